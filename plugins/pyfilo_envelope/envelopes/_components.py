"""Which of a station's traces are used, and their samples as rows on one time axis."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyfilo.records import UnusableRecord, Waveform, is_live, merge, rank_sensors, station_names
from pyfilo_envelope.envelopes._series import TimeSeries

WHOLE_RECORD = (-math.inf, math.inf)
_MOST_SAMPLES = 50_000_000


class SensorChoice(NamedTuple):
    """The traces of the chosen sensor, why each other channel is not used, and whether another sensor could be."""

    traces: list[Waveform]
    unused: dict[str, str]
    had_alternatives: bool


def station_code(trace: Waveform) -> str:
    """Return a trace's station, or failing that the name of its file."""
    return trace.station or ("unnamed" if trace.in_memory else trace.path.stem.removesuffix(".ENV"))


def group_by_station(traces: Sequence[Waveform]) -> dict[str, list[Waveform]]:
    """Return the traces by station name, which includes the network if two networks share a code."""
    names = station_names((trace.network, station_code(trace)) for trace in traces)
    stations = defaultdict(list)
    for trace in traces:
        stations[names[trace.network, station_code(trace)]].append(trace)
    return dict(stations)


def choose_sensor(traces: Sequence[Waveform], channels: str | Sequence[str] = "*") -> SensorChoice:
    """Choose the best of a station's sensors of ground motion, and of its sample intervals."""
    live, unused = [], {}
    for trace in traces:
        if trace.measurand != "motion":
            unused[trace.channel] = "it records no ground motion"
        elif not is_live(trace):
            unused[trace.channel] = "a trace of it is constant or NaN"
        else:
            live.append(trace)
    if not live:
        raise UnusableRecord(next(iter(unused.values())))
    sensor = rank_sensors(live, channels)[0]

    def component_count(dt: float) -> int:
        return len({_channel_key(trace) for trace in sensor if trace.dt == dt})

    dt = max(sorted({trace.dt for trace in sensor}), key=component_count)
    if component_count(dt) > 3:
        raise UnusableRecord("it has more than three components; pick them with channels")
    others = [trace for trace in live if (trace.sensor, trace.dt) != (sensor[0].sensor, dt)]
    unused |= {trace.channel: f"{sensor[0].sensor}? at {1 / dt:g} Hz is used instead" for trace in others}
    return SensorChoice([trace for trace in sensor if trace.dt == dt], unused, bool(others))


def align_components(
    traces: Sequence[Waveform], reference_time: float, window: tuple[float, float] = WHOLE_RECORD
) -> tuple[list[Waveform], TimeSeries]:
    """Return a trace of each of a sensor's channels, and the channels' samples as (component, time).

    `window` and the result's times are in s after `reference_time`.
    """
    by_channel = defaultdict(list)
    for trace in traces:
        by_channel[_channel_key(trace)].append(trace)
    channels = [by_channel[key] for key in sorted(by_channel)]
    dt = traces[0].dt
    start = min(trace.first_time for trace in traces) - reference_time
    start += dt * math.ceil((max(window[0], start) - start) / dt - 1e-6)
    end = min(window[1], max(trace.last_time for trace in traces) - reference_time)
    count = max(math.floor((end - start) / dt + 0.01) + 1, 0)
    if count > _MOST_SAMPLES:
        raise UnusableRecord(
            f"its traces span {(end - start) / 86400:.3g} days; pick an event with events, or a window"
        )
    components = np.empty((len(channels), count))
    for row, pieces in zip(components, channels, strict=True):
        merged = merge(pieces, reference_time + start, reference_time + start + dt * (count - 1))
        if merged.warnings:  # overlaps that disagree
            raise UnusableRecord(merged.warnings[0])
        row[:] = merged.samples
        row[np.isinf(row)] = np.nan
    return [pieces[0] for pieces in channels], TimeSeries(components, dt, start)


def _channel_key(trace: Waveform) -> str:
    """Return what tells a sensor's channels apart. A file with no channel code may have a letter in its name."""
    return trace.channel or trace.component
