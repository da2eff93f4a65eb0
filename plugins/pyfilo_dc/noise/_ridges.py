"""Joining each frequency's peaks in wavenumber into the ridges of modes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._peaks import WavenumberPeak

_LEAST_POINTS = 4
_GROUP_SLOWNESS = (0.6, 5.0)  # over the phase slowness. Passing to a faster mode would take it below this
_STRONG = 0.25  # of the power: what a slower ridge needs to count as the fundamental


@dataclass
class Ridge:
    """Peaks that continue each other, by their index in `frequencies`."""

    frequencies: Floats
    peaks: dict[int, WavenumberPeak] = field(default_factory=dict)

    @property
    def power(self) -> float:
        """The sum of its shares of each frequency's power."""
        return sum(peak.share for peak in self.peaks.values())

    def is_continued_by(self, index: int, peak: WavenumberPeak, resolution: float) -> bool:
        """Say whether a peak at a later frequency lies where the ridge leads, at a possible group velocity."""
        recent = list(self.peaks)[-4:]
        if index - recent[-1] > 2:  # one frequency may be missing
            return False
        first, last = self.peaks[recent[0]], self.peaks[recent[-1]]
        span, step = np.diff(np.log(self.frequencies[[recent[0], recent[-1], index]]))
        slope = np.clip(np.log(last.wavenumber / first.wavenumber) / span, 1, _GROUP_SLOWNESS[1]) if span else 1.3
        slack = 3 * np.hypot(last.error, peak.error)
        least, most = last.wavenumber * np.exp(step * np.array(_GROUP_SLOWNESS))
        if not least - slack <= peak.wavenumber <= most + slack:
            return False
        predicted = last.wavenumber * np.exp(slope * step)
        return bool(abs(peak.wavenumber - predicted) <= resolution / 3 + 0.3 * step * last.wavenumber)


def follow_ridges(frequencies: Floats, peaks: Sequence[Sequence[WavenumberPeak]], resolution: float) -> list[Ridge]:
    """Return the ridges of accepted peaks, strongest first. A ridge ends where two peaks could continue it."""
    ridges: list[Ridge] = []
    for index, candidates in enumerate(peaks):
        accepted = [peak for peak in candidates if not peak.rejection]
        continues = np.array(
            [[ridge.is_continued_by(index, peak, resolution) for ridge in ridges] for peak in accepted], bool
        )
        for peak, row in zip(accepted, continues, strict=True):
            if row.sum() == 1 and continues[:, row].sum() == 1:
                ridges[row.argmax()].peaks[index] = peak
            else:
                ridges.append(Ridge(frequencies, {index: peak}))
    return sorted((ridge for ridge in ridges if len(ridge.peaks) >= _LEAST_POINTS), key=lambda ridge: -ridge.power)


def number_modes(ridges: Sequence[Ridge]) -> list[Ridge]:
    """Return the strongest ridge and those that share frequencies with it, slowest first. Others have no known mode."""

    def wavenumber_ratio(ridge: Ridge, other: Ridge) -> float:
        shared = ridge.peaks.keys() & other.peaks.keys()
        ratios = [ridge.peaks[index].wavenumber / other.peaks[index].wavenumber for index in shared]
        return float(np.median(ratios)) if len(ratios) >= _LEAST_POINTS else np.nan

    modes = list(ridges[:1])
    for ridge in ridges[1:]:
        ratios = np.array([wavenumber_ratio(ridge, mode) for mode in modes])
        if np.isfinite(ratios).all() and (ratios[0] < 1 or ridge.power > _STRONG * len(ridge.peaks)):
            modes.insert(int(np.sum(ratios < 1)), ridge)
    return modes


def reasons_for_ending(ridge: Ridge, peaks: Sequence[Sequence[WavenumberPeak]]) -> list[str]:
    """Return why a ridge ends at its lowest frequency, and why at its highest."""
    reasons = []
    for end, step in ((min(ridge.peaks), -1), (max(ridge.peaks), 1)):
        if not 0 <= end + step < len(peaks):
            reasons.append("the requested frequencies stop")
            continue
        wavenumber = ridge.peaks[end].wavenumber
        nearest = min(peaks[end + step], key=lambda peak: abs(peak.wavenumber - wavenumber), default=None)
        reasons.append((nearest.rejection or "the ridge breaks") if nearest else "there is no signal")
    return reasons
