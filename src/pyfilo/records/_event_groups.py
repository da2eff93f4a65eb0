"""Traces that were cut by event, sorted into their events without a catalogue."""

import functools
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyfilo.io._names import folder_name
from pyfilo.records.metadata._text_formats import iso_time
from pyfilo.records.traces._reading import read_file
from pyfilo.records.traces._waveform import Waveform


@dataclass(frozen=True, eq=False)
class IndexedTrace:
    """A trace whose samples stay in their file until they are needed.

    `description` is the trace without them, and `source` is its place in the file, or else the trace itself.
    """

    description: Waveform
    end: float
    source: int | Waveform

    @classmethod
    def of(cls, trace: Waveform, source: int | Waveform) -> "IndexedTrace":
        return cls(replace(trace, samples=np.empty(0)), trace.last_time, source)

    @property
    def start(self) -> float:
        return self.description.first_time

    def load(self) -> Waveform:
        return self.source if isinstance(self.source, Waveform) else read_cached(self.description.path)[self.source]


def read_cached(path: Path) -> list[Waveform]:
    """Return a file's traces. One file often holds every component, or every event, so the last few are kept."""
    return _read_version(path, path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=8)
def _read_version(path: Path, _modified: int) -> list[Waveform]:
    return [replace(trace, samples=np.array(trace.samples)) for trace in read_file(path)]


def group_by_event(traces: Sequence[IndexedTrace]) -> dict[str, list[IndexedTrace]]:
    """Return one station's traces by the name of their event.

    Traces belong together if they share a folder and a name. Dated ones must start together, and then need not
    share a name.
    """
    stems = _stems(traces)

    def start_together(first: IndexedTrace, later: IndexedTrace) -> bool:
        dated = first.description.is_dated and later.description.is_dated
        return dated and later.start - first.start < (first.end - first.start) / 2

    by_name: list[list[IndexedTrace]] = []
    latest: dict[tuple[Path, str], list[IndexedTrace]] = {}
    for trace in sorted(traces, key=lambda trace: (trace.description.is_dated * trace.start, trace.description.path)):
        key = trace.description.path.parent, stems[trace]
        if key not in latest or (trace.description.is_dated and not start_together(latest[key][0], trace)):
            latest[key] = []
            by_name.append(latest[key])
        latest[key].append(trace)
    groups = by_name[:1]
    for group in by_name[1:]:
        held = {trace.description.channel or trace.description.component for trace in groups[-1]}
        added = {trace.description.channel or trace.description.component for trace in group}
        if start_together(groups[-1][0], group[0]) and held.isdisjoint(added):
            groups[-1] += group
        else:
            groups.append(group)
    return dict(zip(_distinct_names([group[0] for group in groups], stems), groups, strict=True))


def event_name(time: float) -> str:
    """Return the name of an event at this POSIX time, which can be part of a file's name."""
    return iso_time(time).replace(":", "")


def _stems(traces: Sequence[IndexedTrace]) -> dict[IndexedTrace, str]:
    """Return the name that each trace gives its event: its file's without the component, or else its header's."""
    stems, occurrences = {}, Counter[tuple[str, str]]()
    for trace in traces:
        description = trace.description
        if not description.in_memory:
            stems[trace] = _file_stem(description)
        elif description.is_dated:
            stems[trace] = description.header.get("kevnm") or event_name(trace.start)
        else:  # among events of one name, or of none, only their order in the Stream pairs the components
            name = description.header.get("kevnm", "")
            occurrences[name, description.channel] += 1
            number = occurrences[name, description.channel]
            stems[trace] = name if name and number == 1 else f"{name}.{number:03d}".lstrip(".")
    return stems


def _file_stem(trace: Waveform) -> str:
    name = trace.path.name.removesuffix(".sac").removesuffix(".SAC")
    letter = trace.code[-1:].upper() or name[-1].upper()
    if name.upper().endswith(letter):
        return name[:-1].rstrip("._")
    before, code, after = name.rpartition(trace.code)
    return (before + after.lstrip("._")).rstrip("._") if code else trace.path.stem


def _distinct_names(leaders: Sequence[IndexedTrace], stems: dict[IndexedTrace, str]) -> list[str]:
    """Return the stems, with their folders or else a number if that is needed to give each its own output files."""
    bare = [stems[trace] for trace in leaders]
    folders = [trace.description.path.parent.absolute() for trace in leaders]
    root = os.path.commonpath(folders)
    placed = [
        ".".join([*folder.relative_to(root).parts, stem]).strip(".") for folder, stem in zip(folders, bare, strict=True)
    ]
    for names in (bare, placed):
        if all(names) and len({folder_name(name).lower() for name in names}) == len(names):
            return names
    return [f"{number:03d}.{name}".rstrip(".") for number, name in enumerate(placed, 1)]
