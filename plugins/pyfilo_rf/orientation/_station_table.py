"""The rows of ``stations.csv``: which epochs there are, and what the input says of each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.records import (
    Channel,
    Recording,
    StationEpoch,
    StationMetadata,
    Waveform,
    rank_sensors,
    separation,
    station_names,
)
from pyfilo_rf.pipeline._event_log import RecordingOutcome

StationRow = dict[str, Any]

_SAME_PLACE = 0.05  # km
_LATEST_DATE = 1e11  # POSIX seconds; beyond this an epoch is open


@dataclass
class EpochEvents:
    """A station's epoch with its events, which becomes a row. `name` is the station's in the records, if it has any."""

    epoch: StationEpoch
    name: str = ""
    outcomes: list[RecordingOutcome] = field(default_factory=list)


def group_by_epoch(
    by_station: Mapping[str, Sequence[RecordingOutcome]], metadata: StationMetadata
) -> list[EpochEvents]:
    """Return the epochs of the recorded stations with their events, and then those of the other listed stations."""
    groups: list[EpochEvents] = []
    recorded: set[int] = set()
    for name, outcomes in by_station.items():
        site = outcomes[0].recording.site
        listed = metadata.station_epochs(site.station, site.network)
        recorded |= {id(epoch) for epoch in listed}
        by_start = {epoch.start: epoch for epoch in reversed(listed or _epochs_in_headers(outcomes))}
        epochs = [EpochEvents(by_start[start], name) for start in sorted(by_start)]
        for outcome in outcomes:
            time = _time_of(outcome.recording)
            active = [group for group in epochs if group.epoch.start <= time < group.epoch.end]
            if active:
                active[-1].outcomes.append(outcome)  # an older epoch was often just left open
            else:
                outcome.reason = outcome.reason or "the station has no position at this time; give it in stations"
        groups += epochs
    return groups + [EpochEvents(epoch) for epoch in metadata.epochs if id(epoch) not in recorded]


def _with_records(outcomes: Sequence[RecordingOutcome]) -> list[Recording]:
    return [outcome.recording for outcome in outcomes if outcome.recording.traces]


def _time_of(recording: Recording) -> float:
    return recording.traces[0].first_time if math.isnan(recording.event.time) else recording.event.time


def _epochs_in_headers(outcomes: Sequence[RecordingOutcome]) -> list[StationEpoch]:
    """Return an epoch for each place at which the records' own headers put a station."""
    located = [recording for recording in _with_records(outcomes) if abs(recording.site.latitude) <= 90]
    sites: list[Channel] = []
    starts: list[float] = []
    for recording in sorted(located, key=_time_of):
        start = math.floor(_time_of(recording)) if sites else -math.inf
        if not sites or (separation(recording.site, sites[-1]) > _SAME_PLACE and start > starts[-1]):
            sites.append(recording.site)
            starts.append(start)
    return [
        StationEpoch(site.station, site.latitude, site.longitude, site.water_depth, start, end, network=site.network)
        for site, start, end in zip(sites, starts, [*starts[1:], math.inf], strict=False)
    ]


def rows_as_given(groups: Sequence[EpochEvents], channels: str | Sequence[str]) -> list[StationRow]:
    """Return each epoch's row before any measurement. A code that two networks share gets its network before it."""
    codes = [(group.epoch.network, group.epoch.station) for group in groups]
    names = station_names(codes)
    rows = []
    for group, code in zip(groups, codes, strict=True):
        is_shared = names[code] != group.epoch.station
        # The sensor that the records come from may be at another place than the station's first.
        sites = [recording.site for recording in _with_records(group.outcomes) if not recording.fault]
        site: Channel | StationEpoch = sites[0] if sites else group.epoch
        (first, _), (second, _), (_, dip) = _stated_directions(group.epoch, sites[:1], channels)
        rows.append(
            {
                "station": names[code] if is_shared or not group.name else group.name,
                "latitude": site.latitude,
                "longitude": site.longitude,
                "water_depth_km": site.water_depth,
                "start": _iso(group.epoch.start),
                "end": _iso(group.epoch.end),
                "azimuth_deg": first % 360,
                "azimuth_2_deg": second % 360,
                "error_95_deg": math.nan,
                "vertical_polarity": (1 if dip < 0 else -1) if abs(dip) > 45 else math.nan,
                "events": 0,
            }
        )
    return rows


def _stated_directions(
    epoch: StationEpoch, recorded: Sequence[Channel], patterns: str | Sequence[str]
) -> list[tuple[float, float]]:
    """Return the (azimuth, dip) that the input states for the two horizontals and the vertical, to be copied."""
    stated = {
        f"{channel.location}.{channel.code}".lstrip("."): (channel.azimuth, channel.dip) for channel in epoch.channels
    } or epoch.orientations
    traces = [Waveform(Path(), np.empty(0), 1.0, None, channel=channel) for channel in stated]
    seismometers = [trace for trace in traces if trace.measurand == "motion"] or traces
    sensors = rank_sensors(seismometers, [*([patterns] if isinstance(patterns, str) else patterns), "*"])
    used = {(site.location, site.code) for site in recorded}
    sensors.sort(key=lambda sensor: used.isdisjoint((trace.location, trace.code) for trace in sensor))
    at_location = [trace for sensor in sensors for trace in sensor if trace.location == sensors[0][0].location]
    return [
        next((stated[trace.channel] for trace in at_location if trace.component in letters), (math.nan, math.nan))
        for letters in (("1", "N"), ("2", "E"), ("Z", "3"))
    ]


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S") if abs(time) < _LATEST_DATE else ""
