"""Continuous records in many files or in a Stream, read a stretch at a time."""

import bisect
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.metadata._epochs import StationEpoch
from pyfilo.records.metadata._precedence import StationMetadata
from pyfilo.records.metadata._sac_headers import HEADERS
from pyfilo.records.traces._codes import Patterns, other_verticals, preference, sensor_pattern, station_names
from pyfilo.records.traces._merging import stretches
from pyfilo.records.traces._miniseed import RecordRun, read_records
from pyfilo.records.traces._reading import WaveformSource, find_files, read_file, sources_of, survey_file
from pyfilo.records.traces._sensor_ranking import choice_warnings, rank_sensors
from pyfilo.records.traces._waveform import Waveform, trimmed

Key = tuple[str, str]
"""A station's name, and a channel with any location code before it."""

_CLOCK_SLACK = 1.0  # s by which records may pass the end of an epoch, or of another sensor's records


@dataclass(frozen=True, order=True, slots=True)
class _Span:
    """A trace in the index. `description` has its codes and headers; `trace` is set if it has no file."""

    start: float
    end: float
    path: str
    dt: float
    description: Waveform = field(compare=False)
    trace: Waveform | None = field(compare=False)
    records: RecordRun | None = field(default=None, compare=False)
    """Where it lies in a miniSEED file, if that is known."""


class Archive:
    """An index of dated traces, by (station, channel). It holds no samples of files. Times are POSIX seconds.

    A station is named by its code, or as "XX.OBS1" where two networks share that code.

    Parameters
    ----------
    patterns : paths or obspy.Stream
        Files, patterns, folders at any depth, or traces in memory.

    Attributes
    ----------
    faults : list of str
        What was wrong with each file that was passed over.
    """

    def __init__(self, patterns: WaveformSource = ()) -> None:
        self.faults: list[str] = []
        self._spans: dict[Key, list[_Span]] = {}
        spans = list(self._survey(sources_of(patterns)))
        names = station_names((span.description.network, span.description.station) for span in spans)
        for span in spans:
            key = names[span.description.network, span.description.station], span.description.channel
            bisect.insort(self._spans.setdefault(key, []), span)
        self._channels = _channels_by_station(self._spans)

    @property
    def stations(self) -> list[str]:
        """The stations' names, in order."""
        return sorted({station for station, _ in self._spans})

    @property
    def files(self) -> list[Path]:
        """The files that hold the traces."""
        return sorted({Path(span.path) for spans in self._spans.values() for span in spans if span.trace is None})

    def channels(self, station: str, pattern: Patterns = "*") -> list[str]:
        """Return a station's channels that match a pattern, or any of several, with or without their location code."""
        channels = self._channels.get(station, ())
        return [channel for channel in channels if preference(channel, pattern) is not None]

    def describe(self, key: Key) -> Waveform:
        """Return a channel's first trace with no samples: its codes, its interval, and its headers about the sensor."""
        return self._spans[key][0].description

    def choose_channels(self, station: str, patterns: Patterns, key: str = "channels") -> tuple[list[str], list[str]]:
        """Return the matching channels of a station's best sensor, by `rank_sensors`, and any warnings.

        Another sensor's channels follow if they recorded at other times, as after a change of instrument.
        If nothing matches a pattern that ends in Z, a vertical that is named 3, U or UD serves.
        `key` is the config key that holds `patterns`, for the warning that a choice was made.
        """
        if not self.channels(station, patterns):
            patterns = other_verticals(patterns)
        descriptions = [self.describe((station, channel)) for channel in self.channels(station, patterns)]
        chosen: list[Waveform] = []
        warnings = []
        for sensor in rank_sensors(descriptions, patterns):
            overlapping = next((used for used in chosen if self._simultaneous(station, used, sensor[0])), None)
            if overlapping is None:
                chosen += sensor
            else:
                example = f'{key} = ["{sensor_pattern(sensor[0].channel)}", "{sensor_pattern(overlapping.channel)}"]'
                if len(sensor) == 1:
                    example = f'{key} = ["{sensor[0].channel}", "{overlapping.channel}"]'
                warnings += choice_warnings(station, overlapping, sensor[0], patterns, example)
        return [trace.channel for trace in chosen], warnings

    def channel_epochs(
        self, key: Key, metadata: StationMetadata, start: float = -math.inf, end: float = math.inf
    ) -> list[Channel]:
        """Return each description that a channel has while it records between two times, in order."""
        channels: dict[tuple[str, int], Channel] = {}
        edges = {edge for epoch in self._station_epochs(key, metadata) for edge in (epoch.start, epoch.end)}
        sorted_edges, seen = sorted(edges), set()
        for span in self._spans[key]:
            first, last = max(span.start, start), min(span.end, end)
            if first >= last:
                continue
            slack = min(_CLOCK_SLACK + span.dt, (last - first) / 4)
            first, last = first + slack, last - slack
            # Most of a long deployment's traces are alike, and lie between the same two edges.
            likeness = id(span.description), bisect.bisect(sorted_edges, first), bisect.bisect(sorted_edges, last)
            if likeness not in seen:
                seen.add(likeness)
                for channel in metadata.channel_epochs(span.description, first, last):
                    channels.setdefault((repr(channel), id(channel.response)), channel)
        return list(channels.values())

    def extents(self, key: Key) -> list[tuple[float, float, float]]:
        """Return the start, end and sample interval of each of a channel's traces, in order."""
        return [(span.start, span.end, span.dt) for span in self._spans.get(key, ())]

    def part(self, keys: Sequence[Key], start: float = -math.inf, end: float = math.inf) -> "Archive":
        """Return the index of these channels and times alone, which is cheap to send to a worker."""
        part = Archive()
        for key in keys:
            part._spans[key] = [
                span if span.trace is None else replace(span, trace=trimmed(span.trace, start, end))
                for span in self._spans[key]
                if span.end > start and span.start < end
            ]
        part._channels = _channels_by_station(part._spans)
        return part

    def digest(self) -> str:
        """Return a mark of what is recorded, which does not depend on where the files are."""
        extents = [(key, self.extents(key)) for key in sorted(self._spans)]
        return hashlib.sha256(repr(extents).encode()).hexdigest()[:16]

    def read(self, key: Key, start: float, end: float) -> list[Waveform]:
        """Return a channel's traces between two times, in order. The samples keep their files' type of number."""
        spans = [span for span in self._spans.get(key, ()) if span.end > start and span.start < end]
        codes = {_codes(span.description) for span in spans}
        traces = [span.trace for span in spans if span.trace is not None]
        for path in sorted({span.path for span in spans if span.trace is None}):
            in_file = _read_part(Path(path), [span for span in spans if span.path == path], start - 1, end + 1)
            traces += [trace for trace in in_file if _codes(trace) in codes and trace.epoch_time is not None]
        parts = (trimmed(trace, start, end) for trace in traces)
        return sorted((part for part in parts if part.samples.size), key=lambda part: part.first_time)

    def _survey(self, sources: Sequence[Path | Waveform]) -> Iterator[_Span]:
        descriptions: dict[object, Waveform] = {}  # traces that are alike share one
        responses: dict[tuple[str, str, str], list[Any]] = {}  # and so do equal responses of one channel

        def span_of(trace: Waveform, in_memory: bool, records: RecordRun | None = None) -> _Span:
            if trace.epoch_time is None:
                raise InputError(f"{trace.path} has no date")
            header = {name: trace.header[name] for name in HEADERS if name in trace.header}
            response = trace.response
            if response is not None:
                known = responses.setdefault(_codes(trace), [])
                if response not in known:
                    known.append(response)
                response = known[known.index(response)]
            likeness = *_codes(trace), trace.dt, trace.component, id(response), *header.items()
            if likeness not in descriptions:
                descriptions[likeness] = replace(trace, samples=np.empty(0), header=header, response=response)
            end = trace.epoch_time + trace.samples.size * trace.dt
            held = trace if in_memory else None
            return _Span(trace.epoch_time, end, str(trace.path), trace.dt, descriptions[likeness], held, records)

        for source in sources:
            if isinstance(source, Waveform):
                yield from (span_of(trace, True) for trace in _split_at_gaps(source))
        for path in find_files(source for source in sources if isinstance(source, Path)):
            try:
                yield from (span_of(trace, False, records) for trace, records in survey_file(path))
            except InputError as error:
                self.faults.append(str(error))

    def _station_epochs(self, key: Key, metadata: StationMetadata) -> Iterator[StationEpoch]:
        for network, station in {(span.description.network, span.description.station) for span in self._spans[key]}:
            yield from metadata.station_epochs(station, network)

    def _simultaneous(self, station: str, first: Waveform, second: Waveform) -> bool:
        """Whether the time from one channel's first sample to its last overlaps the other's."""
        spans = [self._spans[station, trace.channel] for trace in (first, second)]
        latest_start = max(channel[0].start for channel in spans)
        earliest_end = min(max(span.end for span in channel) for channel in spans)
        return latest_start < earliest_end - _CLOCK_SLACK


def _read_part(path: Path, spans: Sequence[_Span], start: float, end: float) -> list[Waveform]:
    """Return a file's traces over at least these times. Where the index allows, no other bytes are read."""
    from obspy import UTCDateTime

    parts = [read_records(path, span.records, start, end) for span in spans if span.records]
    traces = [part for part in parts if part is not None]
    if len(traces) == len(spans):
        return traces
    return read_file(path, starttime=UTCDateTime(start), endtime=UTCDateTime(end))


def _split_at_gaps(trace: Waveform) -> list[Waveform]:
    """Return the unbroken traces that a file would hold for one that was merged across its gaps."""
    if trace.epoch_time is None or np.isfinite(trace.samples).all():
        return [trace]
    parts = []
    for stretch in stretches(trace.samples):
        skipped = stretch.start * trace.dt
        start = None if trace.start is None else trace.start + skipped
        parts.append(replace(trace, samples=trace.samples[stretch], start=start, epoch_time=trace.epoch_time + skipped))
    return parts or [trace]


def _channels_by_station(keys: Iterable[Key]) -> dict[str, list[str]]:
    channels: dict[str, list[str]] = {}
    for station, channel in sorted(keys):
        channels.setdefault(station, []).append(channel)
    return channels


def _codes(trace: Waveform) -> tuple[str, str, str]:
    return trace.network, trace.station, trace.channel
