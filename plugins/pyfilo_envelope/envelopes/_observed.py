"""From waveforms, stations and events to each station's record."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from pyfilo import InputError
from pyfilo.config import path_of
from pyfilo.plugin_api import find_files
from pyfilo.records import (
    Channel,
    Event,
    StationMetadata,
    UnusableRecord,
    Waveform,
    event_conflicts,
    event_in_headers,
    geodesic,
    rank_sensors,
    read_events,
    read_waveforms,
)
from pyfilo_envelope.envelopes._components import (
    WHOLE_RECORD,
    align_components,
    choose_sensor,
    group_by_station,
    station_code,
)
from pyfilo_envelope.envelopes._inputs import label_of
from pyfilo_envelope.envelopes._records import EventRecords, StationGeometry, StationMotion
from pyfilo_envelope.envelopes._settings import RecordSettings
from pyfilo_envelope.envelopes._traces import is_marked_as_envelope
from pyfilo_envelope.envelopes._velocity import convert_to_velocity

_AROUND_ORIGIN = (-120.0, 600.0)  # s


def read_observed(
    settings: RecordSettings, event: Event | None, reference_time: float | None, default_unit: str | None
) -> EventRecords:
    """Read one event's records.

    `event` stands in for ``settings.events``. If no origin time is known, times count from `reference_time`, or by
    default from the first sample. `default_unit` is that of records which state none.
    """
    records = EventRecords(label_of(settings.waveforms))
    stations = _select_stations(_read_traces(settings, records), settings)
    records.require_some(len(stations))
    traces = [trace for station_traces in stations.values() for trace in station_traces]
    event = event or _recorded_event(settings, traces)
    _set_origin(records, event, traces, reference_time)
    window = settings.window or (_AROUND_ORIGIN if event and math.isfinite(event.time) else WHOLE_RECORD)
    settings = settings.model_copy(update={"window": window})
    metadata = StationMetadata(settings.stations)
    for name, station_traces in stations.items():
        try:
            record = _station_record(name, station_traces, metadata, event, settings, default_unit, records)
        except UnusableRecord as reason:
            records.left_out.append((name, str(reason)))
        else:
            records.stations.append(record)
    return records


def _read_traces(settings: RecordSettings, records: EventRecords) -> list[Waveform]:
    """Read every trace. A file that cannot be read is left out, unless it was asked for by name."""
    paths = [source for source in settings.waveforms if isinstance(source, Path)]
    traces = [source for source in settings.waveforms if isinstance(source, Waveform)]
    for path in find_files(paths):
        try:
            traces += read_waveforms(path)
        except InputError as error:
            if path in paths:
                raise
            records.left_out.append((path.name, str(error)))
    return traces


def _select_stations(traces: list[Waveform], settings: RecordSettings) -> dict[str, list[Waveform]]:
    matching = [trace for trace in traces if rank_sensors([trace], settings.channels)]
    return {
        name: station_traces
        for name, station_traces in group_by_station(matching).items()
        if fnmatch(name, settings.station) or fnmatch(station_code(station_traces[0]), settings.station)
    }


def _overlaps(trace: Waveform, reference_time: float, window: tuple[float, float]) -> bool:
    return window[0] - trace.dt * trace.samples.size < trace.first_time - reference_time < window[1]


def _recorded_event(settings: RecordSettings, traces: list[Waveform]) -> Event | None:
    """Return the event of ``settings.events`` that was asked for, or the only one that the traces hold."""
    if settings.events is None:
        return None
    catalogue = path_of(settings.events) or "the Catalog"
    recorded = {
        number: event
        for number, event in enumerate(read_events(settings.events), 1)
        if any(_overlaps(trace, event.time, settings.window or _AROUND_ORIGIN) for trace in traces)
    }
    if not recorded:
        raise InputError(f"no event of {catalogue} is in the records; check that its times are UTC")
    chosen = settings.event or (next(iter(recorded)) if len(recorded) == 1 else 0)
    if chosen not in recorded:
        choices = [
            f"{number} ({datetime.fromtimestamp(event.time, UTC):%Y-%m-%d %H:%M})" for number, event in recorded.items()
        ]
        raise InputError(f"{catalogue}: set event to one that is in the records: {', '.join(choices[:10])}")
    return recorded[chosen]


def _set_origin(
    records: EventRecords, event: Event | None, traces: list[Waveform], reference_time: float | None
) -> None:
    """Set the time to count from and the source's depth. A given event wins over the traces' headers."""
    in_headers = [event_in_headers([trace]) for trace in traces]
    origins = [stated.time for stated in in_headers if math.isfinite(stated.time)]
    if event and math.isfinite(event.time):
        origins = [event.time]
    elif origins and max(origins) - min(origins) > 1:
        raise InputError("the SAC headers give several origin times; give one event's files, or name it with events")
    if reference_time is None:
        reference_time = min(trace.first_time for trace in traces)
    records.from_origin = bool(origins)
    records.reference_time = origins[0] if origins else reference_time
    if event:
        records.source_depth = event.depth
        records.warnings += [*event.warnings, *event_conflicts(replace(event, time=records.reference_time), traces)]
    else:
        records.source_depth = next((stated.depth for stated in in_headers if math.isfinite(stated.depth)), math.nan)


def _station_record(
    name: str,
    traces: list[Waveform],
    metadata: StationMetadata,
    event: Event | None,
    settings: RecordSettings,
    default_unit: str | None,
    records: EventRecords,
) -> StationMotion:
    window = settings.window or WHOLE_RECORD
    traces = [trace for trace in traces if _overlaps(trace, records.reference_time, window)]
    if not traces:
        raise UnusableRecord(f"it has no samples from {window[0]:g} to {window[1]:g} s; check window")
    choice = choose_sensor(traces, settings.channels)
    records.left_out += [(f"{name} {channel}", reason) for channel, reason in choice.unused.items()]
    traces, motion = align_components(choice.traces, records.reference_time, window)
    start, end = records.reference_time + motion.start, records.reference_time + motion.end
    channels = [metadata.channel(trace, (start + end) / 2, station=name) for trace in traces]
    is_envelope = settings.ready or is_marked_as_envelope(traces[0])
    in_si_units, warnings = convert_to_velocity(motion, channels, settings.unit, default_unit, is_envelope)
    located = next((row for row, channel in enumerate(channels) if channel.has_position), 0)
    warnings += channels[located].warnings("position", "water_depth")
    if any(channel.start > start + motion.dt or channel.end < end - motion.dt for channel in channels):
        warnings.append(f"{name} has an epoch that starts or ends within its record; the one at the middle is used.")
    if choice.had_alternatives and isinstance(settings.channels, str):
        warnings.append(f"{name} has several sensors, and {traces[0].sensor}? is used; to choose, set channels.")
    letters = ["Z" if channel.is_vertical else trace.component for trace, channel in zip(traces, channels, strict=True)]
    geometry = _geometry(traces[located], channels[located], event)
    return StationMotion(
        name, motion, geometry, in_si_units, is_envelope, "" if is_envelope else "".join(letters), warnings
    )


def _geometry(trace: Waveform, channel: Channel, event: Event | None) -> StationGeometry:
    """Return the station's place. Without coordinates or a given event, SAC's ``dist`` and ``az`` serve."""
    source = event or event_in_headers([trace])
    ends = (source.latitude, source.longitude), (channel.latitude, channel.longitude)
    if all(abs(latitude) <= 90 and abs(longitude) <= 360 for latitude, longitude in ends):
        distance, azimuth, _ = map(float, geodesic(*ends))
    elif event:
        distance = azimuth = math.nan
    else:
        distance, azimuth = trace.header.get("dist", math.nan), trace.header.get("az", math.nan)
    source_below = float(np.nan_to_num(source.depth - np.nan_to_num(channel.water_depth)))
    return StationGeometry(channel.latitude, channel.longitude, channel.water_depth, distance, azimuth, source_below)
