"""Whether a stack resolves its layer."""

import numpy as np
from scipy.ndimage import maximum_filter

from pyfilo.plugin_api import Floats
from pyfilo_hk.stacking._method import HKappaStack
from pyfilo_hk.stacking._phases import PHASES

_EDGE = 0.01  # of an axis
_SIGNIFICANT_PEAK, _SIGNIFICANT_PHASE = 3.0, 2.0  # standard errors
_SECOND_PEAK_HEIGHT = 0.95  # of the highest
_MOST_STRAY_DRAWS = 0.1  # of the bootstrap's
_FEWEST_TRACES = 5


def doubts_about(stack: HKappaStack, delays: Floats, half_width: float) -> list[str]:
    """Return the reasons not to trust the peak, given the delays (phase, thickness, Vp/Vs) of the phases in use.

    A node counts as a different model if it moves any phase by more than a pulse's width, 2 `half_width` s.
    """
    amplitude, doubts = stack.amplitude, []
    peak = np.unravel_index(amplitude.argmax(), amplitude.shape)
    height, count = amplitude[peak], len(stack.phase_amplitudes)
    for name, index, size in zip(("thickness", "Vp/Vs"), peak, amplitude.shape, strict=True):
        if min(index, size - 1 - index) < _EDGE * size:
            doubts.append(f"the peak is on the edge of the range of {name}")
    if not height > _SIGNIFICANT_PEAK * np.nan_to_num(stack.standard_error):
        doubts.append("the peak does not stand above the traces' scatter")

    # One strong arrival can make a peak alone, and then nothing fixes its place along that arrival's ridge.
    errors = stack.phase_amplitudes.std(axis=0) / np.sqrt(max(count - 1, 1))
    for name, mean, error in zip(PHASES, stack.phase_amplitudes.mean(axis=0), errors, strict=False):
        if not mean > _SIGNIFICANT_PHASE * error:
            doubts.append(f"{name} is not clearly positive at the peak, as it would be from a rise in Vs")

    is_different = np.abs(delays - delays[:, peak[0], peak[1], None, None]).max(axis=0) > 2 * half_width
    other_peaks = np.where(is_different & (amplitude == maximum_filter(amplitude, 3)), amplitude, -np.inf)
    if other_peaks.max() > _SECOND_PEAK_HEIGHT * height > 0:
        row, column = np.unravel_index(other_peaks.argmax(), amplitude.shape)
        doubts.append(
            f"a rival at {stack.thickness_grid[row]:.3g} km and Vp/Vs {stack.vp_vs_grid[column]:.3g} "
            f"has {other_peaks.max() / height:.0%} of its height"
        )
    rows = np.searchsorted(stack.thickness_grid, stack.bootstrap[:, 0])
    columns = np.searchsorted(stack.vp_vs_grid, stack.bootstrap[:, 1])
    if rows.size and (stray_share := is_different[rows, columns].mean()) > _MOST_STRAY_DRAWS:
        doubts.append(f"{stray_share:.0%} of the bootstrap's stacks peak elsewhere")
    if count < _FEWEST_TRACES:
        doubts.append(f"{count} trace(s) are too few for a bootstrap (give single traces, not their stack)")
    return doubts
