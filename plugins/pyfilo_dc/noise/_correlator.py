"""Correlating all pairs of an array over one block of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from pyfilo import InputError
from pyfilo.plugin_api import Archive, Floats, Waveform
from pyfilo_dc.continuous._segments import FATES, Dropped, assemble, spectrum
from pyfilo_dc.noise._array import Station
from pyfilo_dc.noise._settings import Correlation

_TAPER = 0.05
_SLOWEST = 0.1  # km/s, for the default lag
_MOST_VALUES = 20_000_000  # pairs times lags
_MOST_SAMPLES = 20_000_000  # of a segment


@dataclass(frozen=True)
class Block:
    """`sums` is (pair, lag) over `counts` segments, and `fates` counts segments by (station, `FATES`)."""

    sums: Any
    counts: Any
    fates: Any


def resolve(settings: Correlation, stations: Sequence[Station], archive: Archive, aperture: float) -> Correlation:
    """Return the settings with every default filled in, or refuse them."""
    intervals = [dt for one in stations for channel in one.channels for *_, dt in archive.extents((one.name, channel))]
    rates = [1 / min(dt for *_, dt in archive.extents((one.name, one.channels[0]))) for one in stations]
    usual = min([one for one in rates if not settings.band or one >= 2 * settings.band[1]] or [max(rates)])
    rate = settings.rate or usual
    if settings.rate is None:  # no shorter waves than a twentieth of the array are likely to be coherent
        rate = min(usual, 5 * settings.band[1] if settings.band else 40 / aperture if aperture < 4 else 10)
    rate = 2 * math.ceil(rate * settings.segment / 2 - 1e-6) / settings.segment
    band = settings.band or (max(10 / settings.segment, min(0.05 / aperture, rate / 100)), 0.4 * min(rate, usual))
    if band[1] > 0.5 * min(rate, 1 / min(intervals)):
        raise InputError(
            f"band reaches {band[1]:g} Hz, above the Nyquist frequency of {0.5 * min(rate, 1 / min(intervals)):g} Hz"
        )
    lag = settings.max_lag or min(max(aperture / _SLOWEST, 3 / band[0]), settings.segment / 2)
    if not (4 / rate <= lag <= settings.segment / 2 and 2 / settings.segment <= band[0] < band[1]):
        raise InputError(
            "segment must be twice max_lag, and two of the band's longest periods; max_lag is 4 samples or more"
        )
    values = len(stations) * (len(stations) - 1) * lag * rate
    if values > _MOST_VALUES or settings.segment * max(rate, 1 / min(intervals)) > _MOST_SAMPLES:
        raise InputError(
            f"the limits are {_MOST_VALUES:,} lags over all pairs, and {_MOST_SAMPLES:,} samples in a segment; "
            "lower rate, max_lag or segment"
        )
    lacking = [one.name for one in stations if one.epochs[-1].response(one.channels[-1], np.ones(1)) is None]
    response = len(lacking) < len(stations) if settings.response is None else settings.response
    if response and lacking:
        raise InputError(
            f"{', '.join(lacking[:5])} has no response; give StationXML that has it, or set response = false"
        )
    return settings.model_copy(
        update={"rate": rate, "band": band, "max_lag": round(lag * rate) / rate, "response": response}
    )


class Correlator:
    """`settings` must be resolved."""

    def __init__(self, settings: Correlation, stations: Sequence[Station]) -> None:
        assert settings.rate
        assert settings.band
        assert settings.max_lag
        self._settings, self._stations, self._highest = settings, stations, settings.band[1]
        self._samples, self.lags = round(settings.segment * settings.rate), round(settings.max_lag * settings.rate)
        self._length = 2 * next_fast_len(-(-(self._samples + self.lags) // 2), real=True)
        self._frequency = np.arange(self._samples // 2 + 1) / settings.segment
        low, high = settings.band
        edges = np.interp(
            self._frequency, [0.7 * low, low, high, min(1.25 * high, 0.501 * settings.rate)], [0, 1, 1, 0]
        )
        self._gain = (np.sin(np.pi / 2 * edges) ** 2).astype(np.float32)
        self._inverses: dict[tuple[str, str, float], Any] = {}

    def __call__(self, archive: Archive, start: float, segments: int) -> Block:
        """A correlation is positive in lag for a wave from the first station of its pair to the second."""
        count, seconds = len(self._stations), self._settings.segment
        spectra = np.zeros((count, segments, self._length // 2 + 1), np.complex64)
        used, fates = np.zeros((count, segments), int), np.zeros((count, len(FATES)), int)
        for row, station in enumerate(self._stations):
            try:
                keys = [(station.name, channel) for channel in station.channels]
                traces = [one for key in keys for one in archive.read(key, start, start + segments * seconds)]
            except InputError:
                fates[row, FATES.index("unreadable")] = segments
                continue
            series = np.zeros((segments, self._samples), np.float32)
            for column in range(segments):
                try:
                    series[column], happened = self._prepare(station, traces, start + column * seconds)
                    used[row, column] = 1
                except Dropped as reason:
                    happened = {str(reason)}
                fates[row, [FATES.index(one) for one in happened]] += 1
            spectra[row] = rfft(series, self._length)
        sums, lags = [], np.arange(-self.lags, self.lags + 1)
        for row in range(count - 1):
            cross, first = np.zeros((count - row - 1, spectra.shape[2]), np.complex64), spectra[row].conj()
            for segment in np.flatnonzero(used[row]):
                cross += spectra[row + 1 :, segment] * first[segment]
            sums.append(irfft(cross, self._length)[:, lags] / self._samples)
        return Block(np.concatenate(sums), (used @ used.T)[np.triu_indices(count, 1)], fates)

    def _prepare(self, station: Station, traces: Sequence[Waveform], start: float) -> tuple[Floats, set[str]]:
        settings = self._settings
        segment = assemble(traces, start, settings.segment, settings)
        if segment.dt * self._highest > 0.5:
            raise Dropped("slow")
        values = spectrum(segment, self._frequency.size, _TAPER, detrend=settings.detrend)
        channel = next(one.channel for one in traces[::-1] if (one.epoch_time or 0) < start + settings.segment)
        values *= station.polarity(channel, station.at(start + settings.segment / 2))
        if settings.response:
            values *= self._inverse_response(station, channel, start + settings.segment / 2)
        if settings.whiten:
            values /= np.maximum(np.abs(values), np.finfo(np.float32).tiny) * np.float32(np.sqrt(self._samples))
        series = irfft(values * self._gain, self._samples, norm="forward")
        resampled = {"resampled"} if segment.samples.size != self._samples else set()
        return np.sign(series) if settings.one_bit else series, {"used", *segment.mended, *resampled}

    def _inverse_response(self, station: Station, channel: str, time: float) -> Any:
        """Return the factor from counts to nm/s, a unit whose products single precision holds."""
        epoch = station.at(time)
        key = (station.name, channel, epoch.start if epoch else math.nan)
        if key not in self._inverses:
            inside = self._gain > 0
            response = epoch.response(channel, self._frequency[inside]) if epoch else None
            if response is None:
                raise Dropped("no_response")
            self._inverses[key] = np.zeros(inside.size, np.complex64)
            self._inverses[key][inside] = (
                1e9 * response.conj() / (np.abs(response) ** 2 + 1e-12 * np.abs(response).max() ** 2)
            )
        return self._inverses[key]
