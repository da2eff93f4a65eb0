"""From a correlation's phase to the number of wavelengths on its path, which it gives but for a whole number."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import h1vp, hankel1

from pyfilo.plugin_api import Floats
from pyfilo_dc.paths._phase_fit import PhaseCurve

_PHASE_OVER_GROUP = (0.85, 8.0)  # from strong inverse dispersion to the Airy phase of soft sediment on rock
_SLACK = 0.05  # cycles, for what the standard error leaves out
_DOUBTFUL_CYCLES = 0.7
_DECIDING_POINTS = 4
_FEWEST_PATHS = 3  # for a consensus


@dataclass(frozen=True)
class Reference:
    """Phase velocities in km/s at rising frequencies in Hz. NaN is unknown."""

    frequency: Floats
    velocity: Floats

    def at(self, frequency: Floats) -> Floats:
        """Return NaN outside the curve."""
        return np.exp(np.interp(np.log(frequency), np.log(self.frequency), np.log(self.velocity), np.nan, np.nan))


@functools.cache
def _hankel_table(is_vertical: bool) -> tuple[Floats, Floats, Floats]:
    """Return θ, kr - θ and dθ/d(kr), where θ is the phase of H0(kr) on verticals and of H1'(kr) on horizontals."""
    kr = np.geomspace(1.05, 1e5, 3000)
    excess = np.angle((hankel1(0, kr) if is_vertical else h1vp(1, kr)) * np.exp(-1j * kr))  # tends to -π/4
    return kr + excess, -excess, 1 + np.gradient(excess, kr)


def wavelengths_of(phase: Floats, component: str) -> tuple[Floats, Floats]:
    """Return the number of wavelengths kr / 2π at which the correlation has this phase θ, and dθ/d(kr) there."""
    phases, lead, slope = _hankel_table(component == "ZZ")
    return (phase + np.interp(phase, phases, lead)) / (2 * np.pi), np.interp(phase, phases, slope)


def possible_branches(curve: PhaseCurve, expected: Floats, tolerance: float) -> range:
    """Return the whole numbers that could be added to the curve's cycles.

    `expected` is a reference's number of wavelengths at each frequency, or NaN. The branches lie furthest apart at
    the lowest frequencies, so those decide. The group velocity bounds the phase velocity too, at every frequency.
    """
    slack = 3 * curve.phase_error / (2 * np.pi) + np.where(curve.on_ridge, _SLACK, 3 * _SLACK)
    fewest = curve.frequency * np.maximum(curve.delay - 3 * curve.delay_error, 0) / _PHASE_OVER_GROUP[1]
    # On a path of under 0.4 wavelengths the spectrum does not oscillate, and the fitted phase can fall too low.
    fewest[curve.cycles < curve.cycles[0] + _DOUBTFUL_CYCLES] = -_DOUBTFUL_CYCLES / 3
    # Below the ridge the slope is doubtful, but longer waves are no slower in phase than those on it.
    longest = (curve.delay + 3 * curve.delay_error)[np.maximum(np.arange(slack.size), curve.on_ridge.argmax())]
    most = curve.frequency * longest / _PHASE_OVER_GROUP[0]
    known = np.flatnonzero(np.isfinite(expected))
    if known.size:
        # Another mode may meet some branch of the reference, but it gains cycles at another rate.
        gained, due = (cycles[known[-1]] - cycles[known[0]] for cycles in (curve.cycles, expected))
        if abs(gained - due) > 2 * tolerance * abs(due) + slack[known[0]] + slack[known[-1]]:
            return range(0)
        deciding = known[:_DECIDING_POINTS]
        fewest[deciding] = np.maximum(fewest, expected / (1 + tolerance))[deciding]
        most[deciding] = np.minimum(most, expected / (1 - tolerance))[deciding]
    lowest, highest = (fewest - slack - curve.cycles).max(), (most + slack - curve.cycles).min()
    return range(math.ceil(lowest), math.floor(highest) + 1)


def consensus(frequencies: Floats, velocities: Sequence[Floats], tolerance: float) -> Floats:
    """Return the paths' median velocity at each frequency where enough of them agree, and elsewhere NaN."""
    median = np.full(frequencies.size, np.nan)
    for index, column in enumerate(np.reshape(velocities, (-1, frequencies.size)).T):
        known = column[np.isfinite(column)]
        if known.size >= _FEWEST_PATHS and np.mean(np.abs(known / np.median(known) - 1) < tolerance) >= 0.9:
            median[index] = np.median(known)
    return median
