"""Local waveform files, paired with earthquakes."""

import functools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import (
    KM_PER_DEGREE,
    Event,
    StationEpoch,
    Waveform,
    epochs_of,
    find_files,
    folder_name,
    read_events,
    read_stations,
    read_waveforms,
)
from pyfilo_rf.pipeline._settings import Input

LETTERS = "Z3NE12RT"
_LONGEST_WAIT = 7200.0  # s from an origin to the last wave that is used
_DAY = 86400.0  # s


class Unusable(Exception):
    """One event cannot be used at one station; the message is the reason."""


@dataclass(frozen=True)
class Segment:
    """A trace of a file, without its samples. Times are POSIX seconds, or from 0 if the file has no date."""

    trace: Waveform
    index: int
    start: float
    end: float
    letter: str

    @property
    def is_dated(self) -> bool:
        """Programs that have no date to write give 1 January 1970."""
        return abs(self.start) > _DAY

    @property
    def stem(self) -> str:
        """The file's name without its component."""
        name = self.trace.path.name.removesuffix(".sac").removesuffix(".SAC")
        if name.upper().endswith(self.letter):
            return name[:-1].rstrip("._")
        before, code, after = name.rpartition(self.trace.channel.rpartition(".")[2] or self.letter)
        return (before + after.lstrip("._")).rstrip("._") if code else self.trace.path.stem

    def load(self) -> Waveform:
        return _read(self.trace.path, self.trace.path.stat().st_mtime_ns)[self.index]


@dataclass
class Arrival:
    """One earthquake at one station, and what became of it. What is unknown is NaN."""

    name: str
    station: str
    segments: Sequence[Segment]
    epoch: StationEpoch | None = None
    origin: float = math.nan
    depth: float = math.nan
    magnitude: float = math.nan
    distance: float = math.nan
    back_azimuth: float = math.nan
    reason: str = ""
    """Why it was dropped."""
    measured: dict[str, Any] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        geometry = {"distance_deg": self.distance, "back_azimuth_deg": self.back_azimuth, "depth_km": self.depth}
        verdict = {"status": "dropped" if self.reason else "kept", "reason": self.reason}
        return {
            "event": self.name,
            "station": self.station,
            **verdict,
            "magnitude": self.magnitude,
            **geometry,
            **self.measured,
        }

    def require_within(self, name: str, value: float, ends: tuple[float, float]) -> None:
        """An unknown value passes."""
        if value < ends[0] or value > ends[1]:
            raise Unusable(f"{name} {value:.4g} is outside {ends[0]:g} to {ends[1]:g}")


@functools.lru_cache(maxsize=8)
def _read(path: Path, _modified: int) -> list[Waveform]:
    return read_waveforms(path)


def find_arrivals(settings: Input) -> tuple[dict[str, list[Arrival]], list[str]]:
    """Return each station's arrivals, and what was wrong with any file that was passed over."""
    epochs = read_stations(settings.stations) if settings.stations else []
    events = read_events(settings.events) if settings.events else None
    if events == []:
        raise InputError(f"{settings.events} holds no event")
    by_station: dict[str, list[Segment]] = {}
    faults: list[str] = []
    for segment in _segments(settings, faults):
        by_station.setdefault(segment.trace.station or settings.station or "station", []).append(segment)
    names = [name for name in sorted(by_station) if fnmatch(name, settings.station or "*")]
    if not names:
        found = (
            f"they hold the stations {', '.join(by_station)}"
            if by_station
            else next(iter(faults), "none has a component")
        )
        raise InputError(f"the waveform files have no usable trace for this station and these channels: {found}")
    arrivals = {}
    for name in names:
        own = epochs_of(name, epochs)
        if events is None:
            groups = _event_groups(by_station[name])
            named = zip(_event_names(groups), groups, strict=True)
            arrivals[name] = [_from_headers(name, key, group, own) for key, group in named]
        else:
            arrivals[name] = [_from_catalogue(name, event, by_station[name], own) for event in events]
        _mark_repeats(arrivals[name])
    return arrivals, faults


def _segments(settings: Input, faults: list[str]) -> Iterable[Segment]:
    for path in find_files(settings.waveforms):
        try:
            traces = _read(path, path.stat().st_mtime_ns)
        except InputError as error:
            faults.append(str(error))
            continue
        for index, trace in enumerate(traces):
            code = trace.channel.rpartition(".")[2]
            letter = (code or path.name.upper().removesuffix(".SAC"))[-1].upper()
            is_pressure = len(code) == 3 and code[1] == "D"
            if (
                letter in LETTERS
                and not is_pressure
                and (fnmatch(code, settings.channels) or fnmatch(trace.channel, settings.channels))
            ):
                start = trace.epoch_time or 0.0
                yield Segment(
                    replace(trace, samples=np.empty(0)),
                    index,
                    start,
                    start + trace.dt * (trace.samples.size - 1),
                    letter,
                )
            elif not code:
                faults.append(f"{path} names no component, in its header or at the end of its name")


def _event_groups(segments: Sequence[Segment]) -> list[list[Segment]]:
    """Group event-cut traces by folder and stem. Dated ones must start together, and then need not share a name."""

    def together(first: Segment, later: Segment) -> bool:
        return first.is_dated and later.is_dated and later.start - first.start < (first.end - first.start) / 2

    named: list[list[Segment]] = []
    latest: dict[tuple[Path, str], list[Segment]] = {}
    for segment in sorted(segments, key=lambda one: (one.start if one.is_dated else 0, one.trace.path)):
        key = segment.trace.path.parent, segment.stem
        if key not in latest or (segment.is_dated and not together(latest[key][0], segment)):
            latest[key] = []
            named.append(latest[key])
        latest[key].append(segment)
    groups = named[:1]
    for group in named[1:]:
        held = {one.letter for one in groups[-1]}
        if together(groups[-1][0], group[0]) and held.isdisjoint(one.letter for one in group):
            groups[-1] += group
        else:
            groups.append(group)
    return groups


def _event_names(groups: Sequence[Sequence[Segment]]) -> list[str]:
    """Return the stems, with their folders or else a number if that is needed to give each its own output files."""
    stems, folders = [one[0].stem for one in groups], [one[0].trace.path.parent for one in groups]
    root = os.path.commonpath(folders)
    placed = [
        ".".join([*one.relative_to(root).parts, stem]).strip(".") for one, stem in zip(folders, stems, strict=True)
    ]
    for names in (stems, placed):
        if all(names) and len({folder_name(name).lower() for name in names}) == len(names):
            return names
    return [f"{number:03d}.{name}".rstrip(".") for number, name in enumerate(placed, 1)]


def _from_headers(station: str, name: str, segments: list[Segment], epochs: Sequence[StationEpoch]) -> Arrival:
    header: dict[str, Any] = {key: value for segment in segments for key, value in segment.trace.header.items()}
    first = segments[0]
    depth = header.get("evdp", math.nan)
    arrival = Arrival(
        name, station, segments, _epoch(epochs, first.start, header), depth=depth / 1000 if depth > 800 else depth
    )
    arrival.magnitude = header.get("mag", math.nan)
    arrival.origin = first.start - first.trace.header.get("b", 0.0) + first.trace.header.get("o", math.nan)
    if arrival.epoch and "evla" in header and "evlo" in header:
        _locate(arrival, header["evla"], header["evlo"])
    else:
        arrival.distance, arrival.back_azimuth = header.get("gcarc", math.nan), header.get("baz", math.nan)
    return arrival


def _from_catalogue(station: str, event: Event, segments: Sequence[Segment], epochs: Sequence[StationEpoch]) -> Arrival:
    near = [one for one in segments if one.end > event.time and one.start < event.time + _LONGEST_WAIT]
    name = datetime.fromtimestamp(event.time, UTC).strftime("%Y-%m-%dT%H%M%S")
    epoch = _epoch(epochs, event.time, (near or segments)[0].trace.header)
    arrival = Arrival(name, station, near, epoch, event.time, event.depth, event.magnitude)
    if epoch:
        _locate(arrival, event.latitude, event.longitude)
    else:
        arrival.reason = "the station has no position at this time; give it in stations"
    return arrival


def _epoch(epochs: Sequence[StationEpoch], time: float, header: Mapping[str, Any]) -> StationEpoch | None:
    if not epochs and "stla" in header and "stlo" in header:
        return StationEpoch("", header["stla"], header["stlo"], max(-header.get("stel", math.nan) / 1000, 0.0))
    return next((epoch for epoch in epochs if epoch.start <= time < epoch.end), None)


def _locate(arrival: Arrival, latitude: float, longitude: float) -> None:
    from obspy.geodetics import gps2dist_azimuth

    assert arrival.epoch
    if not max(abs(latitude), abs(arrival.epoch.latitude)) <= 90:
        arrival.reason = "a latitude in the headers is not in degrees"
        return
    metres, arrival.back_azimuth, _ = gps2dist_azimuth(
        arrival.epoch.latitude, arrival.epoch.longitude, latitude, longitude
    )
    arrival.distance = metres / 1000 / KM_PER_DEGREE


def _mark_repeats(arrivals: Sequence[Arrival]) -> None:
    seen: set[str] = set()
    for arrival in arrivals:
        marks = {arrival.name}
        if arrival.origin > _DAY and math.isfinite(arrival.distance):  # a copy under another name
            marks.add(f"{arrival.origin:.0f} {arrival.distance:.2f} {arrival.back_azimuth:.1f}")
        if marks & seen:
            arrival.reason = "another event has the same name or origin second"
        seen |= marks
