"""Finding channels that are out of order or uncoupled, from their coherence with all the others."""

from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo_dc.cable._layout import some_of

_MOST_VALUES = 600  # of each channel's spectrum
_NEAR = 3  # channels to each side
_MARGIN = 0.25  # of coherence, by which a distant partner must beat the channels on the way to it
_MOST_MISPLACED = 0.05
_ROWS = 512


def check_order(spectra: Any, names: Any) -> tuple[Any, list[str]]:
    """Return which channels seem to be in their place, and warnings. `spectra` is (value, channel), whitened.

    A channel is most like its two neighbours. One that is more like a distant channel than like the second best of
    those near it, and than those between, has a true neighbour elsewhere.
    """
    # Low frequencies come first, and are those at which neighbours are most alike.
    spectra = spectra[: max(len(spectra) // 2, _MOST_VALUES)]
    spectra = spectra[:: -(-len(spectra) // _MOST_VALUES)]
    values = np.concatenate([spectra.real, spectra.imag]).T
    live = np.flatnonzero(values.any(axis=1))
    is_in_place = np.ones(len(names), bool)
    if live.size <= 4 * _NEAR:
        return is_in_place, []
    values = values[live] / np.linalg.norm(values[live], axis=1, keepdims=True)
    by_chance, best = 6 / np.sqrt(values.shape[1]), np.zeros(live.size)
    for first in range(0, live.size, _ROWS):
        for row, coherence in enumerate(values[first : first + _ROWS] @ values.T, first):
            coherence[row] = -1
            partner_values, near = coherence.copy(), slice(max(row - _NEAR, 0), row + _NEAR + 1)
            partner_values[near], best[row] = -1, coherence.max()
            partner = int(partner_values.argmax())
            if coherence[partner] > max(by_chance, np.sort(coherence[near])[-2]):
                between = np.median(coherence[min(row, partner) + 1 : max(row, partner)])
                is_in_place[live[row]] = coherence[partner] < between + _MARGIN
    misplaced, warnings = names[~is_in_place], []
    if misplaced.size > max(_MOST_MISPLACED * live.size, 8):
        raise InputError(
            f"the channels are out of order: {some_of(misplaced)} each record the same as a distant channel. Give them "
            "in their order along the cable (names that are sorted as text put 10 before 2), or give their positions. "
            "If the fibre doubles back, choose one way with cable.stretch"
        )
    if misplaced.size:
        warnings.append(
            f"These channels seem out of order, since each records the same as a distant one: {some_of(misplaced)}. "
            "They are left out; check the order about them."
        )
    if np.median(best) > 1.5 * by_chance and (is_alone := best < by_chance).any():
        warnings.append(
            "These channels share no signal with any other in a sample of the records, as if they were not coupled to "
            f"the ground: {some_of(names[live[is_alone]])}. They add only noise."
        )
    return is_in_place, warnings
