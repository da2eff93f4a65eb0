"""Joining each frequency's waves into the ridges of modes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._wavenumbers import Wave

_LEAST_POINTS = 4
_GROUP_SLOWNESS = (0.6, 5.0)  # over the phase slowness. Passing to a faster mode would take it below this
_STRONG = 0.25  # of the power: what a slower ridge needs to count as the fundamental


@dataclass
class Ridge:
    """Waves by their frequency's index."""

    frequencies: Floats
    waves: dict[int, Wave] = field(default_factory=dict)

    @property
    def curve(self) -> tuple[Floats, Floats, Floats]:
        """Frequency, phase velocity and its error."""
        frequency = self.frequencies[list(self.waves)]
        wavenumber, error = np.array([(one.wavenumber, one.error) for one in self.waves.values()]).T
        return frequency, 2 * np.pi * frequency / wavenumber, 2 * np.pi * frequency * error / wavenumber**2

    @property
    def power(self) -> float:
        return sum(one.share for one in self.waves.values())

    def miss(self, index: int, wave: Wave, resolution: float) -> float:
        """Return how far a wave is from where the ridge leads; above 1, it is not the same mode."""
        recent = list(self.waves)[-4:]
        if index - recent[-1] > 2:  # one frequency may be missing
            return np.inf
        first, last = self.waves[recent[0]], self.waves[recent[-1]]
        span, step = np.diff(np.log(self.frequencies[[recent[0], recent[-1], index]]))
        slope = np.clip(np.log(last.wavenumber / first.wavenumber) / span, 1, _GROUP_SLOWNESS[1]) if span else 1.3
        slack = 3 * np.hypot(last.error, wave.error)
        least, most = last.wavenumber * np.exp(step * np.array(_GROUP_SLOWNESS))
        if not least - slack <= wave.wavenumber <= most + slack:
            return np.inf
        return abs(wave.wavenumber - last.wavenumber * np.exp(slope * step)) / (
            resolution / 3 + 0.3 * step * last.wavenumber
        )


def follow(frequencies: Floats, waves: Sequence[Sequence[Wave]], resolution: float) -> list[Ridge]:
    """Return every ridge of clear waves, strongest first. One ends where two waves could continue it."""
    ridges: list[Ridge] = []
    for index, found in enumerate(waves):
        clear = [wave for wave in found if not wave.doubt]
        fits = np.array([[ridge.miss(index, wave, resolution) <= 1 for ridge in ridges] for wave in clear], bool)
        for wave, row in zip(clear, fits, strict=True):
            if row.sum() == 1 and fits[:, row].sum() == 1:
                ridges[row.argmax()].waves[index] = wave
            else:
                ridges.append(Ridge(frequencies, {index: wave}))
    return sorted((one for one in ridges if len(one.waves) >= _LEAST_POINTS), key=lambda one: -one.power)


def number_modes(ridges: Sequence[Ridge]) -> list[Ridge]:
    """Return the strongest ridge with those beside it, slowest first. Nothing tells the mode of any other."""

    def wavenumber_over(one: Ridge, other: Ridge) -> float:
        ratios = [
            one.waves[index].wavenumber / other.waves[index].wavenumber
            for index in one.waves.keys() & other.waves.keys()
        ]
        return float(np.median(ratios)) if len(ratios) >= _LEAST_POINTS else np.nan

    modes = list(ridges[:1])
    for ridge in ridges[1:]:
        ratios = np.array([wavenumber_over(ridge, one) for one in modes])
        if np.isfinite(ratios).all() and (ratios[0] < 1 or ridge.power > _STRONG * len(ridge.waves)):
            modes.insert(int(np.sum(ratios < 1)), ridge)
    return modes


def why_it_ends(ridge: Ridge, waves: Sequence[Sequence[Wave]]) -> list[str]:
    """Return the reasons at its lowest and its highest frequency."""
    reasons = []
    for end, step in ((min(ridge.waves), -1), (max(ridge.waves), 1)):
        if not 0 <= end + step < len(waves):
            reasons.append("the requested frequencies stop")
            continue
        nearest = min(
            waves[end + step], key=lambda one: abs(one.wavenumber - ridge.waves[end].wavenumber), default=None
        )
        reasons.append((nearest.doubt or "the ridge breaks") if nearest else "there is no signal")
    return reasons
