"""The plan of a correlation: its settings with every default filled in, and the blocks of time to compute."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.continuous._segments import Key
from pyfilo_dc.noise._array import ArrayStation, find_array, pair_distances
from pyfilo_dc.noise._correlator import Correlator
from pyfilo_dc.noise._horizontals import HorizontalCorrelator
from pyfilo_dc.noise._settings import ArrayInput, CorrelationSettings

_DAY = 86400  # s
_SLOWEST_WAVE = 0.1  # km/s, for the default lag
_MOST_LAGS = 20_000_000  # over all pairs
_MOST_SAMPLES = 20_000_000  # of a segment
_WANTED_BLOCKS = 24  # at least, for resampling over time
_MOST_HELD = 30_000_000  # samples in a worker: one station's as recorded, or all stations' after decimation


@dataclass(frozen=True)
class CorrelationPlan:
    """Blocks are whole numbers of segments, counted from 1970, so that later records leave earlier blocks alone."""

    settings: CorrelationSettings
    stations: Sequence[ArrayStation]
    distances: Floats
    archive: Archive
    span: tuple[int, int]
    """The first segment, and the one after the last."""
    block_segments: int

    @property
    def keys(self) -> list[Key]:
        """The channels that are read."""
        return _keys_of(self.stations)

    @property
    def names(self) -> list[str]:
        """The stations' names."""
        return [station.name for station in self.stations]

    @property
    def components(self) -> list[str]:
        """Those that are correlated. The correlations list all pairs for each in turn."""
        return ["ZZ"] if len(self.stations[0].axes) == 1 else ["RR", "TT"]

    def correlator(self) -> Correlator:
        """Return what correlates a `task`."""
        return (Correlator if self.components == ["ZZ"] else HorizontalCorrelator)(self.settings, self.stations)

    def blocks(self) -> list[int]:
        """Return the numbers of the blocks in which anything is recorded."""
        seconds, recorded = self.block_segments * self.settings.segment, set[int]()
        for key in self.keys:
            for start, end, _ in self.archive.extents(key):
                recorded.update(range(math.floor(start / seconds), math.ceil(end / seconds)))
        first, last = self.span[0] // self.block_segments, (self.span[1] - 1) // self.block_segments
        return sorted(block for block in recorded if first <= block <= last)

    def task(self, block: int) -> tuple[Archive, float, int]:
        """Return a block's records, its start in POSIX seconds, and how many segments it has."""
        first = max(block * self.block_segments, self.span[0])
        stop = min((block + 1) * self.block_segments, self.span[1])
        start, end = first * self.settings.segment, stop * self.settings.segment
        return self.archive.part(self.keys, start, end), start, stop - first

    def middle(self, block: int) -> float:
        """Return the middle of a block, in POSIX seconds."""
        return (block + 0.5) * self.block_segments * self.settings.segment


def plan_correlation(source: ArrayInput, settings: CorrelationSettings) -> tuple[CorrelationPlan, list[str]]:
    """Index the records, find the array, and check the settings against both. Return the plan and warnings."""
    archive = Archive(source.waveforms)
    stations, warnings = find_array(source, archive, settings.segment)
    distances = pair_distances(stations)
    settings = _with_sampling(settings, stations, archive, distances.max())
    removes_responses, response_warnings = _decide_on_responses(settings.response, stations)
    settings = settings.model_copy(update={"response": removes_responses})
    archive = archive.part(_keys_of(stations), *source.span)
    span, block_segments = _divide_time(settings, stations, archive, source.span)
    return CorrelationPlan(settings, stations, distances, archive, span, block_segments), warnings + response_warnings


def _keys_of(stations: Sequence[ArrayStation]) -> list[Key]:
    return list(dict.fromkeys(key for station in stations for key in station.keys))


def _with_sampling(
    settings: CorrelationSettings, stations: Sequence[ArrayStation], archive: Archive, aperture: float
) -> CorrelationSettings:
    """Return the settings with `rate`, `band` and `max_lag` filled in, or refuse them."""
    fastest = 1 / min(dt for key in _keys_of(stations) for *_, dt in archive.extents(key))
    rates = [1 / min(dt for *_, dt in archive.extents(station.keys[0])) for station in stations]
    sufficient = [rate for rate in rates if not settings.band or rate >= 2 * settings.band[1]]
    common_rate = min(sufficient or [max(rates)])
    rate = settings.rate or common_rate
    if settings.rate is None:  # no shorter waves than a twentieth of the array are likely to be coherent
        rate = min(common_rate, 5 * settings.band[1] if settings.band else 40 / aperture if aperture < 4 else 10)
    rate = 2 * math.ceil(rate * settings.segment / 2 - 1e-6) / settings.segment  # an even number of samples
    lowest = max(10 / settings.segment, min(0.05 / aperture, rate / 100))
    band = settings.band or (lowest, 0.4 * min(rate, common_rate))
    nyquist = 0.5 * min(rate, fastest)
    if band[1] > nyquist:
        raise InputError(f"band reaches {band[1]:g} Hz, above the Nyquist frequency of {nyquist:g} Hz")
    lag = settings.max_lag or min(max(aperture / _SLOWEST_WAVE, 3 / band[0]), settings.segment / 2)
    if not (4 / rate <= lag <= settings.segment / 2 and 2 / settings.segment <= band[0] < band[1]):
        raise InputError(
            "segment must be twice max_lag, and two of the band's longest periods; max_lag is 4 samples or more"
        )
    lags = len(stations[0].axes) * len(stations) * (len(stations) - 1) * lag * rate
    if lags > _MOST_LAGS or settings.segment * max(rate, fastest) > _MOST_SAMPLES:
        raise InputError(
            f"the limits are {_MOST_LAGS:,} lags over all pairs, and {_MOST_SAMPLES:,} samples in a segment; "
            "lower rate, max_lag or segment"
        )
    return settings.model_copy(update={"rate": rate, "band": band, "max_lag": round(lag * rate) / rate})


def _decide_on_responses(requested: bool | None, stations: Sequence[ArrayStation]) -> tuple[bool, list[str]]:
    """Return whether responses are removed, and warnings.

    By default they are if any is known, unless all the records are the same quantity of ground motion already.
    """
    channels = [channel for station in stations for channel in station.channels]
    quantities = {channel.quantity for channel in channels}
    are_corrected_alike = len(quantities) == 1 and None not in quantities
    removes = requested
    if removes is None:
        removes = any(channel.has_response for channel in channels) and not are_corrected_alike
    lacking = [station.name for station in stations if not any(channel.has_response for channel in station.channels)]
    if removes and lacking:
        raise InputError(
            f"{', '.join(lacking[:5])} has no response; give StationXML that has it, or set response = false"
        )
    warnings = [] if requested is False else [doubt for channel in channels for doubt in channel.warnings("response")]
    if removes:
        for channel in channels:
            if channel.frequency_response(np.ones(1)) is None:  # this also refuses one that cannot be computed
                warnings.append(f"{channel.name} has no response for part of its records, which is left out.")
    elif requested is None and not are_corrected_alike:
        sensors = sorted({channel.quantity or _sensor_code(channel.code, stations[0]) for channel in channels})
        if len(sensors) > 1:
            warnings.append(
                f"No response is known, so {' and '.join(sensors)} are taken to have the same phase. If they do not, "
                "the velocities are wrong; give StationXML as stations."
            )
    return removes, shortened(warnings)


def _sensor_code(code: str, station: ArrayStation) -> str:
    """Return a channel's code, without the letters in which the two horizontals of one sensor differ."""
    return code if len(station.axes) == 1 else re.sub("^(NS|EW)|.$", "?", code, count=1)


def _divide_time(
    settings: CorrelationSettings, stations: Sequence[ArrayStation], archive: Archive, limits: tuple[float, float]
) -> tuple[tuple[int, int], int]:
    """Return the first segment with the one after the last, and the number of segments in a block."""
    extents = np.array([extent for key in _keys_of(stations) for extent in archive.extents(key)]).reshape(-1, 3)
    if not extents.size:
        raise InputError("there are no records between start and end")
    start, end = max(extents[:, 0].min(), limits[0]), min(extents[:, 1].max(), limits[1])
    first = math.ceil(start / settings.segment - settings.max_gap - 1e-4)
    stop = math.floor(end / settings.segment + settings.max_gap + 1e-4)
    if stop <= first:
        raise InputError(
            f"the records last {end - start:.0f} s, with no whole segment of {settings.segment:g} s; shorten it"
        )
    samples_per_second = len(stations[0].axes) * max(1 / extents[:, 2].min(), len(stations) * (settings.rate or 0))
    longest = min((end - start) / _WANTED_BLOCKS, _MOST_HELD / samples_per_second, _DAY) / settings.segment
    daily = round(_DAY / settings.segment)  # a block that divides a day reads one file of a daily archive
    return (first, stop), next(count for count in range(max(int(longest), 1), 0, -1) if daily % count == 0)
