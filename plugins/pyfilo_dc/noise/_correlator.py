"""Correlating all pairs of an array over one block of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive, Channel, Waveform, inverse_response
from pyfilo_dc.continuous._epochs import EpochKey, SegmentRange, channels_in_segment, epoch_key
from pyfilo_dc.continuous._segments import OUTCOMES, SegmentDropped, cut_segment, keep_freed_memory, outcome_columns
from pyfilo_dc.continuous._spectrum import segment_spectrum
from pyfilo_dc.noise._array import ArrayStation
from pyfilo_dc.noise._settings import CorrelationSettings

_TAPER = 0.05  # of a segment
_FFT_BATCH = 4  # transforms that the FFT takes at once, in a vector register
_NM_PER_M = 1e9  # single precision holds the products of velocities in nm/s


@dataclass(frozen=True)
class CorrelationBlock:
    """`sums` is (pair, lag), each over `counts` segments. `qc_counts` is (station, `OUTCOMES`)."""

    sums: Any
    counts: Any
    qc_counts: Any
    warnings: list[str]


class Correlator:
    """Prepares each station's segments and correlates all pairs. `settings` must have its defaults filled in."""

    def __init__(self, settings: CorrelationSettings, stations: Sequence[ArrayStation]) -> None:
        assert settings.rate
        assert settings.band
        assert settings.max_lag
        self._settings, self._stations, self._band = settings, stations, settings.band
        self._samples, self._lags = round(settings.segment * settings.rate), round(settings.max_lag * settings.rate)
        self._fft_length = 2 * next_fast_len(-(-(self._samples + self._lags) // 2), real=True)
        low, high = settings.band
        corners = [0.7 * low, low, high, min(1.25 * high, 0.501 * settings.rate)]
        bins = min(int(corners[-1] * settings.segment), self._samples // 2) + 1  # the band-pass leaves no others
        self._frequency = np.arange(bins) / settings.segment
        trapezium = np.interp(self._frequency, corners, [0, 1, 1, 0])
        self._band_pass = (np.sin(np.pi / 2 * trapezium) ** 2).astype(np.float32)
        self._inverse_responses: dict[EpochKey, Any] = {}

    def __call__(self, archive: Archive, start: float, segments: int) -> CorrelationBlock:
        """Correlate one block. A wave from the first station of a pair to the second has a positive lag."""
        count, seconds = len(self._stations), self._settings.segment
        axes = len(self._stations[0].axes)
        keep_freed_memory()
        spectra = np.zeros((count, segments, axes, self._fft_length // 2 + 1), np.complex64)
        series = spectra.view(np.float32)[..., : self._samples]  # each is held where its spectrum will be
        used, qc_counts = np.zeros((count, segments), int), np.zeros((count, len(OUTCOMES)), int)
        warnings: list[str] = []
        for row, station in enumerate(self._stations):
            try:
                traces = [
                    [trace for key in axis.keys for trace in archive.read(key, start, start + segments * seconds)]
                    for axis in station.axes
                ]
            except InputError:
                qc_counts[row, OUTCOMES.index("unreadable")] = segments
                continue
            for column in range(segments):
                try:
                    series[row, column], outcomes = self._preprocess(
                        station, traces, start + column * seconds, warnings
                    )
                    used[row, column] = 1
                except SegmentDropped as dropped:
                    outcomes = {dropped.reason}
                qc_counts[row, outcome_columns(outcomes)] += 1
        step = -(-_FFT_BATCH // segments)
        for row in range(0, count, step):
            spectra[row : row + step] = rfft(series[row : row + step], self._fft_length)
        pair_counts = np.tile((used @ used.T)[np.triu_indices(count, 1)], axes)
        return CorrelationBlock(self._sum_pairs(spectra, used), pair_counts, qc_counts, list(dict.fromkeys(warnings)))

    def _sum_pairs(self, spectra: Any, used: Any) -> Any:
        """Return the correlations as (pair, lag), given spectra as (station, segment, axis, frequency)."""
        return self._correlate(spectra[:, :, 0], spectra[:, :, 0], used)

    def _correlate(self, first: Any, second: Any, used: Any) -> Any:
        """Return (pair, lag), summed over segments. Each pair takes one station from `first` and one from `second`."""
        sums, lags = [], np.arange(-self._lags, self._lags + 1)
        for row in range(len(first) - 1):
            conjugate = first[row].conj()
            cross_spectra = second[row + 1 :, 0] * conjugate[0]
            for segment in 1 + np.flatnonzero(used[row, 1:]):
                cross_spectra += second[row + 1 :, segment] * conjugate[segment]
            sums.append(irfft(cross_spectra, self._fft_length)[:, lags] / self._samples)
        return np.concatenate(sums)

    def _preprocess(
        self, station: ArrayStation, traces: Sequence[Sequence[Waveform]], start: float, warnings: list[str]
    ) -> tuple[Floats, set[str]]:
        """Return a segment that is ready to correlate, with its outcomes, and add to `warnings`. Traces are by axis."""
        spectrum, _, outcomes = self._spectrum(station.axes[0].ranges, traces[0], start, warnings)
        if self._settings.whiten:
            spectrum /= np.maximum(np.abs(spectrum), np.finfo(np.float32).tiny) * np.float32(np.sqrt(self._samples))
        series = irfft(spectrum * self._band_pass, self._samples, norm="forward")
        return np.sign(series) if self._settings.one_bit else series, outcomes

    def _spectrum(
        self, ranges: Sequence[SegmentRange], traces: Sequence[Waveform], start: float, warnings: list[str]
    ) -> tuple[Any, Channel, set[str]]:
        """Return one channel's spectrum over a segment, corrected for its response, with its epoch and outcomes."""
        settings = self._settings
        epochs = channels_in_segment(ranges, round(start / settings.segment))
        if not epochs:  # it was silent, or stood somewhere else
            raise SegmentDropped("absent")
        segment = cut_segment(traces, start, settings.segment, settings)
        warnings += segment.warnings
        if segment.dt * self._band[1] > 0.5:
            raise SegmentDropped("slow")
        channel = _main_epoch(epochs, segment.channel, start + settings.segment / 2)
        spectrum = segment_spectrum(segment, self._frequency.size, _TAPER, detrend=settings.detrend)
        spectrum *= channel.polarity
        if settings.response:
            spectrum *= self._counts_to_velocity(channel)
        resampled = {"resampled"} if segment.samples.size != self._samples else set()
        return spectrum, channel, {"used", *segment.repairs, *resampled}

    def _counts_to_velocity(self, channel: Channel) -> Any:
        """Return the factor that takes a channel's spectrum to nm/s, wherever the band-pass leaves anything."""
        if not channel.has_response:
            raise SegmentDropped("no_response")
        epoch = epoch_key(channel)
        if epoch not in self._inverse_responses:
            passed = self._band_pass > 0
            factor = np.zeros(passed.size, np.complex64)
            factor[passed] = _NM_PER_M * inverse_response(channel, self._frequency[passed], self._band)
            self._inverse_responses[epoch] = factor
        return self._inverse_responses[epoch]


def _main_epoch(epochs: Sequence[Channel], channel: str, middle: float) -> Channel:
    """Return the epoch of a segment that may span a change: that of its main trace, at its middle."""

    def fit(epoch: Channel) -> tuple[bool, bool, float]:
        return channel == f"{epoch.location}.{epoch.code}".lstrip("."), epoch.start <= middle < epoch.end, epoch.start

    return max(epochs, key=fit)
