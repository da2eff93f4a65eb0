"""Continuous records in many files, read a stretch at a time."""

import bisect
import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from pyfilo._errors import InputError
from pyfilo.records._waveforms import Waveform, read_stretch, survey


@dataclass(frozen=True, order=True, slots=True)
class _Span:
    start: float
    end: float
    path: str
    dt: float


def find_files(patterns: Iterable[Path]) -> list[Path]:
    """Return the files that these absolute paths name: files, patterns, or folders at any depth, such as SDS's."""
    paths: set[Path] = set()
    for pattern in patterns:
        root = next(parent for parent in (pattern, *pattern.parents) if parent.exists())
        found = root.glob(str(pattern.relative_to(root))) if root != pattern else [root]
        files = {path for one in found for path in (one, *one.rglob("*")) if path.is_file()}
        if not files:
            raise InputError(f"no file matches {pattern}")
        paths |= files
    return sorted(paths)


class Archive:
    """An index of dated traces, by (station, channel). It holds no samples. Times are POSIX seconds.

    Attributes
    ----------
    faults : list of str
        What was wrong with each file that was passed over.
    """

    def __init__(self, patterns: Iterable[Path] = ()) -> None:
        self.faults: list[str] = []
        self._spans: dict[tuple[str, str], list[_Span]] = {}
        for path in find_files(patterns):
            try:
                for trace, count in survey(path):
                    if trace.epoch_time is None:
                        raise InputError(f"{path} has no date")
                    span = _Span(trace.epoch_time, trace.epoch_time + count * trace.dt, str(path), trace.dt)
                    bisect.insort(self._spans.setdefault((trace.station, trace.channel), []), span)
            except InputError as error:
                self.faults.append(str(error))

    @property
    def stations(self) -> list[str]:
        return sorted({station for station, _ in self._spans})

    @property
    def files(self) -> list[Path]:
        return sorted({Path(span.path) for spans in self._spans.values() for span in spans})

    def channels(self, station: str, pattern: str = "*") -> list[str]:
        """Return a station's channels that match, with or without their location code."""
        own = sorted(channel for name, channel in self._spans if name == station)
        return [one for one in own if fnmatch(one, pattern) or fnmatch(one.rpartition(".")[2], pattern)]

    def extents(self, key: tuple[str, str]) -> list[tuple[float, float, float]]:
        """Return the start, end and sample interval of each of a channel's traces, in order."""
        return [(span.start, span.end, span.dt) for span in self._spans.get(key, ())]

    def part(self, keys: Sequence[tuple[str, str]], start: float = -math.inf, end: float = math.inf) -> "Archive":
        """Return the index of these channels and times alone, which is cheap to send to a worker."""
        part = Archive()
        part._spans = {key: [one for one in self._spans[key] if one.end > start and one.start < end] for key in keys}
        return part

    def digest(self) -> str:
        """Return a mark of what is recorded, which does not depend on where the files are."""
        extents = [(key, self.extents(key)) for key in sorted(self._spans)]
        return hashlib.sha256(repr(extents).encode()).hexdigest()[:16]

    def read(self, key: tuple[str, str], start: float, end: float) -> list[Waveform]:
        """Return a channel's traces between two times, in order. The samples keep their files' type of number."""
        paths = sorted({span.path for span in self._spans.get(key, ()) if span.end > start and span.start < end})
        found = [trace for path in paths for trace in read_stretch(Path(path), start, end)]
        own = [trace for trace in found if (trace.station, trace.channel) == key and trace.samples.size]
        return sorted(own, key=lambda trace: trace.epoch_time or 0)
