"""Earthquakes paired with their records at each station."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.records._components import Components, resample
from pyfilo.records._errors import UnusableRecord
from pyfilo.records._event_groups import IndexedTrace, event_name, group_by_event, read_cached
from pyfilo.records._geometry import geodesic
from pyfilo.records._response import match_responses
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.metadata._events import Event, EventSource, event_conflicts, event_in_headers, read_events
from pyfilo.records.metadata._precedence import StationMetadata
from pyfilo.records.metadata._stations import StationSource
from pyfilo.records.traces._codes import Patterns, preference, sensor_pattern, station_names
from pyfilo.records.traces._reading import WaveformSource, find_files, sources_of
from pyfilo.records.traces._sensor_ranking import choice_warnings, rank_sensors
from pyfilo.records.traces._waveform import Waveform

_COMPONENT_SETS = ("ZRT", "ZR", "ZNE", "Z12", "312", "3NE", "UVW", "ZXY")
_LONGEST_WAIT = 7200.0  # s from an origin to the last wave that is used
_DAY = 86400.0  # s


@dataclass
class Recording:
    """One earthquake as one station recorded it. A number that is unknown is NaN.

    Attributes
    ----------
    name : str
        The event's name, which is unique at this station unless `fault` says otherwise.
    station : str
    event : Event
    site : Channel
        The vertical of the station's best sensor, with its position and water depth at the time.
    distance, back_azimuth : float
        In degrees.
    fault : str
        Why it cannot be used; empty if it can.
    warnings : list of str
        Conflicts and assumptions in the event and in the station's position.
    """

    name: str
    station: str
    event: Event
    site: Channel
    distance: float
    back_azimuth: float
    fault: str
    warnings: list[str]
    _traces: Sequence[IndexedTrace] = field(repr=False)
    _metadata: StationMetadata = field(repr=False)
    _patterns: Patterns = field(repr=False)

    @property
    def traces(self) -> list[Waveform]:
        """Its traces without their samples, for their headers; the best sensor's vertical comes first."""
        return _by_preference(self._traces, self._patterns)

    def cut(self, zero: float, span: tuple[float, float], dt: float | None = None, coarsest: float = 0.0) -> Components:
        """Return the components of the best sensor that covers a window, at whole multiples of `dt` from `zero`.

        Parameters
        ----------
        zero : float
            A time on the clock of `Waveform.first_time`, such as that of the direct wave.
        span : tuple of float
            The window's start and end, in s after `zero`.
        dt : float, optional
            The sample interval in s; by default the vertical's. A faster record is decimated.
        coarsest : float
            A slower record is interpolated if its interval is at most this many s.

        Raises
        ------
        UnusableRecord
            If no sensor has its components throughout the window.
        """
        near = [trace for trace in self._traces if trace.end > zero + span[0] and trace.start < zero + span[1]]
        sensors = rank_sensors([trace.description for trace in near], self._patterns)
        complete = [channels for sensor in sensors if (channels := _component_set(sensor))]
        if not complete and (mixed := _component_set([trace.description for trace in near])):
            complete = [mixed]  # such as a short-period vertical beside broadband horizontals
        if not complete:
            held = ", ".join(sorted({trace.description.component for trace in near}))
            raise UnusableRecord(f"only the components {held} are recorded" if held else "there are no records of it")
        faults = []
        for chosen in complete:
            groups = [[trace for trace in near if _same_channel(trace.description, channel)] for channel in chosen]
            try:
                components = self._cut_sensor(groups, zero, span, dt, coarsest)
            except UnusableRecord as fault:
                faults.append(fault)
                continue
            for other in (other for other in complete if other is not chosen):
                example = f'channels = "{sensor_pattern(other[0].channel)}"'
                components.warnings.extend(choice_warnings(self.station, chosen[0], other[0], self._patterns, example))
            return components
        raise faults[0]

    def _cut_sensor(
        self,
        groups: list[list[IndexedTrace]],
        zero: float,
        span: tuple[float, float],
        dt: float | None,
        coarsest: float,
    ) -> Components:
        time = zero if groups[0][0].description.is_dated else None
        channels = [self._metadata.channel(group[0].description, time, station=self.station) for group in groups]
        order = sorted(range(len(groups)), key=lambda row: not channels[row].is_vertical)
        groups, channels = [groups[row] for row in order], [channels[row] for row in order]
        dt = dt or groups[0][0].description.dt
        slowest = max((trace.description for group in groups for trace in group), key=lambda trace: trace.dt)
        if slowest.dt > max(dt, coarsest) * (1 + 1e-4):
            raise UnusableRecord(f"{slowest.component} is sampled every {slowest.dt:g} s, too slowly for the low-pass")
        times = zero + dt * np.arange(math.ceil(span[0] / dt - 1e-6), math.floor(span[1] / dt + 1e-6) + 1)
        resampled = [resample([trace.load() for trace in group], times, dt) for group in groups]
        samples, warnings = match_responses(np.array([row for row, _ in resampled]), dt, channels)
        return Components(samples, dt, channels, [*warnings, *(text for _, texts in resampled for text in texts)])


def find_recordings(
    waveforms: WaveformSource,
    stations: StationSource | None = None,
    events: EventSource | None = None,
    *,
    station: str | None = None,
    channels: Patterns = "*",
) -> tuple[dict[str, list[Recording]], list[str]]:
    """Pair earthquakes with their records of ground motion.

    Parameters
    ----------
    waveforms : paths or obspy.Stream
        Continuous records, or records that are cut by event.
    stations : path or obspy.Inventory, optional
        By default the SAC headers describe the stations.
    events : path or obspy.Catalog, optional
        By default the records must be cut by event, and their SAC headers describe it.
    station : str, optional
        A pattern of the stations to use. It also names the station of records that name none.
    channels : str or sequence of str
        A pattern such as "BH?", or several in order of preference.

    Returns
    -------
    recordings : dict
        A list of `Recording` for each station's name.
    faults : list of str
        What was wrong with each file or trace that was passed over.
    """
    metadata = StationMetadata(stations)
    catalogue = None if events is None else read_events(events)
    if catalogue == []:
        raise InputError(f"{events if isinstance(events, str | Path) else 'the Catalog'} holds no event")
    faults: list[str] = []
    traces = list(_index(waveforms, channels, faults))
    names = station_names((trace.description.network, trace.description.station) for trace in traces)
    by_station: dict[str, list[IndexedTrace]] = {}
    for trace in traces:
        name = names[trace.description.network, trace.description.station] or station or "station"
        by_station.setdefault(name, []).append(trace)
    recordings = {}
    for name, station_traces in sorted(by_station.items()):
        if not any(fnmatch(spelling, station or "*") for spelling in (name, station_traces[0].description.station)):
            continue
        if catalogue is None:
            groups = group_by_event(station_traces).items()
            recordings[name] = [_from_headers(name, key, group, metadata, channels) for key, group in groups]
        else:
            recordings[name] = list(_from_catalogue(name, catalogue, station_traces, metadata, channels))
        _mark_repeats(recordings[name])
    if not recordings:
        held = (
            f"they hold the stations {', '.join(by_station)}"
            if by_station
            else next(iter(faults), "none has a component")
        )
        raise InputError(f"the waveforms have no usable trace for this station and these channels: {held}")
    return recordings, faults


def _index(waveforms: WaveformSource, channels: Patterns, faults: list[str]) -> Iterator[IndexedTrace]:
    sources = sources_of(waveforms)
    traces = [IndexedTrace.of(source, source) for source in sources if isinstance(source, Waveform)]
    for path in find_files(source for source in sources if isinstance(source, Path)):
        try:
            traces += [IndexedTrace.of(trace, place) for place, trace in enumerate(read_cached(path))]
        except InputError as error:
            faults.append(str(error))
    matching = [trace for trace in traces if preference(trace.description.channel, channels) is not None]
    with_motion = {trace.description.station for trace in matching if trace.description.measurand == "motion"}
    for trace in traces:
        description = trace.description
        if not description.component:
            where = "; set its stats.channel" if description.in_memory else ", in its header or at the end of its name"
            faults.append(f"{description.path} names no component{where}")
    for trace in matching:
        description = trace.description
        if description.measurand == "other":  # a seismometer's code need not be SEED's: "BBZ" would be a creep meter
            if description.station not in with_motion and description.component in "Z3NE12RT":
                yield trace
        elif description.measurand == "motion" and description.component:
            yield trace


def _by_preference(traces: Sequence[IndexedTrace], patterns: Patterns) -> list[Waveform]:
    sensors = rank_sensors([trace.description for trace in traces], patterns)
    return [trace for sensor in sensors for trace in sorted(sensor, key=lambda trace: trace.component not in "Z3")]


def _same_channel(first: Waveform, second: Waveform) -> bool:
    return (first.channel, first.component) == (second.channel, second.component)


def _component_set(traces: Sequence[Waveform]) -> list[Waveform]:
    """Return a trace of each component of the first set that these traces complete, each from only one channel."""
    channels: dict[str, dict[str, Waveform]] = {}
    for trace in traces:
        channels.setdefault(trace.component, {})[trace.channel] = trace
    for letters in _COMPONENT_SETS:
        if all(len(channels.get(letter, ())) == 1 for letter in letters):
            return [next(iter(channels[letter].values())) for letter in letters]
    return []


def _from_headers(
    station: str, name: str, traces: list[IndexedTrace], metadata: StationMetadata, patterns: Patterns
) -> Recording:
    event = event_in_headers([trace.description for trace in traces])
    site = _site(station, _by_preference(traces, patterns), metadata)
    recording = _located(name, station, event, site, traces, metadata, patterns)
    if math.isnan(site.latitude + site.longitude + event.latitude + event.longitude):
        header = {key: value for trace in traces for key, value in trace.description.header.items()}
        recording.distance, recording.back_azimuth = header.get("gcarc", math.nan), header.get("baz", math.nan)
    return recording


def _from_catalogue(
    station: str, events: Sequence[Event], traces: Sequence[IndexedTrace], metadata: StationMetadata, patterns: Patterns
) -> Iterator[Recording]:
    starts, ends = np.array([(trace.start, trace.end) for trace in traces]).T
    for event in events:
        rows = np.flatnonzero((ends > event.time) & (starts < event.time + _LONGEST_WAIT))
        near = [traces[row] for row in rows.tolist()]
        descriptions = _by_preference(near or traces[:1], patterns)
        site = _site(station, descriptions, metadata, event.time)
        recording = _located(event_name(event.time), station, event, site, near, metadata, patterns)
        is_out_of_service = not site.listed and metadata.station_epochs(site.station, site.network)
        if math.isnan(site.latitude + site.longitude) or is_out_of_service:
            recording.fault, recording.warnings = "the station has no position at this time; give it in stations", []
        elif near:
            recording.warnings += event_conflicts(event, descriptions)
        yield recording


def _site(station: str, traces: Sequence[Waveform], metadata: StationMetadata, time: float | None = None) -> Channel:
    """Return the first channel that has a position, which is often in the header of only some components."""
    channels = (metadata.channel(trace, time, station=station) for trace in traces)
    first = next(channels)
    return first if first.has_position else next((channel for channel in channels if channel.has_position), first)


def _located(
    name: str,
    station: str,
    event: Event,
    site: Channel,
    traces: Sequence[IndexedTrace],
    metadata: StationMetadata,
    patterns: Patterns,
) -> Recording:
    path = geodesic((event.latitude, event.longitude), (site.latitude, site.longitude))
    fault = "a latitude in the headers is not in degrees" if abs(event.latitude) > 90 or abs(site.latitude) > 90 else ""
    warnings = [*event.warnings, *site.warnings("position")]
    distance, back_azimuth = float(path.distance) / KM_PER_DEGREE, float(path.back_azimuth)
    return Recording(name, station, event, site, distance, back_azimuth, fault, warnings, traces, metadata, patterns)


def _mark_repeats(recordings: Sequence[Recording]) -> None:
    seen: set[str] = set()
    for recording in recordings:
        marks = {recording.name}
        if recording.event.time > _DAY and math.isfinite(recording.distance):  # a copy under another name
            marks.add(f"{recording.event.time:.0f} {recording.distance:.2f} {recording.back_azimuth:.1f}")
        if marks & seen:
            recording.fault = "another event has the same name or origin second"
        seen |= marks
