"""Radial and transverse correlations, from the two horizontals of each station.

Both horizontals are whitened by one spectrum and normalised by one amplitude. Neither step then depends on the axes, so
each station is prepared once, as north and east, and only the sums are rotated to each pair's path.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.fft import irfft

from pyfilo.plugin_api import Floats
from pyfilo.records import Channel, Waveform, are_independent, geodesic
from pyfilo_dc.continuous._segments import SegmentDropped
from pyfilo_dc.noise._array import ArrayStation
from pyfilo_dc.noise._correlator import Correlator
from pyfilo_dc.noise._settings import CorrelationSettings

_TINY = np.finfo(np.float32).tiny


class HorizontalCorrelator(Correlator):
    """Correlates all pairs as RR, and then all as TT. R points from the first station to the second, at both."""

    def __init__(self, settings: CorrelationSettings, stations: Sequence[ArrayStation]) -> None:
        super().__init__(settings, stations)
        azimuths = np.radians([path_azimuths(first.site, second.site) for first, second in combinations(stations, 2)])
        cosine, sine = np.cos(azimuths.T), np.sin(azimuths.T)
        self._rotations = np.array([[cosine, sine], [-sine, cosine]], np.float32)  # (R or T, N or E, end, pair)

    def _preprocess(
        self, station: ArrayStation, traces: Sequence[Sequence[Waveform]], start: float, warnings: list[str]
    ) -> tuple[Floats, set[str]]:
        axes = zip(station.axes, traces, strict=True)
        recorded, channels, outcomes = zip(
            *(self._spectrum(axis.ranges, records, start, warnings) for axis, records in axes), strict=True
        )
        directions = [channel.direction[:2] for channel in channels]
        if not (np.isfinite(directions).all() and are_independent(directions)):
            warnings.append(
                f"The azimuths of {station.name} are unknown or nearly alike for part of its records, which counts as "
                "not recorded; give them in stations."
            )
            raise SegmentDropped("absent")
        spectra = np.linalg.inv(directions).astype(np.float32) @ np.array(recorded)
        if self._settings.whiten:
            spectra /= np.maximum(np.hypot(*np.abs(spectra)), _TINY) * np.float32(np.sqrt(self._samples))
        series = irfft(spectra * self._band_pass, self._samples, norm="forward")
        if self._settings.one_bit:
            series /= np.maximum(np.hypot(*series), _TINY)
        return series, set.union(*outcomes)

    def _sum_pairs(self, spectra: Any, used: Any) -> Any:
        north_and_east = np.moveaxis(spectra, 2, 0)
        sums = [[self._correlate(first, second, used) for second in north_and_east] for first in north_and_east]
        at_first, at_second = self._rotations[:, :, 0], self._rotations[:, :, 1]
        return np.concatenate(np.einsum("cip,cjp,ijpl->cpl", at_first, at_second, np.array(sums)))


def path_azimuths(first: Channel, second: Channel) -> tuple[float, float]:
    """Return the direction of travel from one site to another, at each of the two, in degrees clockwise from north."""
    if np.isfinite(first.x + second.x):
        azimuth = float(np.degrees(np.arctan2(second.x - first.x, second.y - first.y)))
        return azimuth, azimuth
    path = geodesic((first.latitude, first.longitude), (second.latitude, second.longitude))
    return float(path.azimuth), float(path.back_azimuth) + 180
