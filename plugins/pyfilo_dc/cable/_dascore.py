"""A cable's records through DASCore: Patches, spools and the interrogators' own files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, find_files
from pyfilo_dc.cable._layout import Channels, some_of
from pyfilo_dc.cable._records import CableRecords, Stretch, paste
from pyfilo_dc.cable._settings import is_dascore

_UNPICKLING_FORMATS = {"PICKLE", "DASDAE", "H5SIMPLE"}  # PyTables opens the last two, and unpickles attributes


@dataclass(frozen=True)
class _File:
    path: Path
    file_format: str
    version: str
    start: float
    end: float


def _seconds(time: Any) -> float:
    """Return a date in POSIX seconds; a time with no date counts from 0."""
    time = np.asarray(time)
    if time.dtype.kind == "M":
        time = time - np.datetime64(0, "s")
    return float(time / np.timedelta64(1, "s") if time.dtype.kind == "m" else time)


def _between(start: float, end: float, like: Any) -> tuple[Any, Any]:
    """Return two times in s as the kind of time that `like` is."""
    kind = {"M": np.datetime64, "m": np.timedelta64}.get(np.asarray(like).dtype.kind)
    return (start, end) if kind is None else (kind(round(start * 1e9), "ns"), kind(round(end * 1e9), "ns"))


@dataclass(frozen=True)
class _DascoreStretch:
    """`source` is files, or a spool that has been cut to these times. `distances` is in the records' own unit."""

    source: Any
    times: tuple[Any, Any]
    distances: Floats
    start: float
    samples: int
    dt: float

    def read(self, rows: Any) -> Any:
        import dascore

        wanted, block = self.distances[rows], np.full((len(rows), self.samples), np.nan)
        margin = np.median(np.abs(np.diff(self.distances))) / 4
        limits = {"time": self.times, "distance": (wanted.min() - margin, wanted.max() + margin)}
        if isinstance(self.source, list):
            spools = (dascore.read(file.path, file.file_format, file.version, **limits) for file in self.source)
        else:
            spools = (spool.select(**limits) for spool in [self.source])
        for patch in (patch for spool in spools for patch in spool if patch.data.size):
            distances = patch.get_coord("distance").values
            order = np.argsort(distances)
            nearest = order[np.searchsorted(distances[order], wanted - margin).clip(max=order.size - 1)]
            present = np.abs(distances[nearest] - wanted) <= margin
            first = (_seconds(patch.get_coord("time").min()) - self.start) / self.dt
            paste(block, present, np.asarray(patch.transpose("distance", "time").data)[nearest[present]], first)
        return block


@dataclass(frozen=True)
class _DascoreRecords(CableRecords):
    source: Any
    distances: Floats
    first_time: Any

    def stretch(self, start: float, samples: int) -> Stretch:
        end = start + samples * self.dt
        times = _between(start - self.dt / 2, end, self.first_time)
        if isinstance(self.source, list):
            source = [file for file in self.source if file.end > start and file.start < end]
        else:
            source = self.source.select(time=times)
        return _DascoreStretch(source, times, self.distances, start, samples, self.dt)


def dascore_records(given: Any) -> CableRecords:
    """Index Patches, a spool or files. The channels are those of the first Patch, numbered from 0."""
    try:
        import dascore
    except ImportError:
        raise InputError("input.das needs DASCore; install it with: pip install 'pyfilo-seismic[das]'") from None

    warnings: list[str] = []
    if is_dascore(given):
        source = dascore.spool(given)
        contents = [row._asdict() for row in source.get_contents().itertuples()]
    else:
        source, contents, warnings = _scan(find_files(given))
    if not contents:
        raise InputError(f"input.das holds no records. {''.join(warnings[:1])}".strip())
    if any(set(str(row["dims"]).split(",")) != {"distance", "time"} for row in contents):
        raise InputError("every Patch must have the dimensions distance and time; rename them with rename_coords")
    contents = [row | {key: _plain(row[key]) for key in ("time_min", "time_max", "time_step")} for row in contents]
    intervals = np.array([_seconds(row["time_step"]) for row in contents])
    if not np.allclose(intervals, intervals[0], rtol=1e-5, atol=0):
        raise InputError("the Patches are not evenly sampled at one rate; resample them, or choose those of one rate")
    dt, first_time = float(intervals[0]), contents[0]["time_min"]
    spans = [(_seconds(row["time_min"]), _seconds(row["time_max"]) + dt) for row in contents]
    opening = _between(spans[0][0] - dt / 2, spans[0][0] + 2 * dt, first_time)
    if isinstance(source, list):
        first = dascore.read(source[0].path, source[0].file_format, source[0].version, time=opening)[0]
    else:
        first = source.select(time=opening)[0]
    along = first.get_coord("distance")
    if len({(row.get("distance_min"), row.get("distance_max")) for row in contents}) > 1:
        warnings.append("The Patches cover different distances. Only the channels of the first are used.")
    kilometres = along.convert_units("km").values if along.units else along.values / 1000
    channels = Channels.numbered(range(len(along)), distance=np.asarray(kilometres, float))
    return _DascoreRecords(channels, dt, sorted(spans), warnings, source, np.asarray(along.values, float), first_time)


def _plain(time: Any) -> Any:
    return time.to_numpy() if hasattr(time, "to_numpy") else time  # pandas has its own times


def _scan(paths: Sequence[Path]) -> tuple[list[_File], list[dict[str, Any]], list[str]]:
    """Return the files, a description of each Patch in them, and warnings. Nothing is unpickled, or written."""
    import dascore
    from dascore.io import FiberIO

    formats = sorted(name for name in FiberIO.manager.known_formats if name.upper() not in _UNPICKLING_FORMATS)
    files, contents, unread = [], [], []
    for path in (path for path in paths if not path.name.startswith(".")):
        for name in formats:
            try:
                file_format, version = dascore.get_format(path, file_format=name)
                rows = [attrs.flat_dump() for attrs in dascore.scan(path, file_format, version, progress=None)]
                start, end = min(row["time_min"] for row in rows), max(row["time_max"] for row in rows)
            except Exception:  # each format's reader fails in its own way
                continue
            files.append(_File(path, file_format, version, _seconds(start), _seconds(end)))
            contents += rows
            formats = [name, *(other for other in formats if other != name)]
            break
        else:
            unread.append(str(path))
    warning = (
        f"These files are passed over: {some_of(unread)}. They are damaged, unknown to DASCore, or in a format that "
        "can run code (Pickle, DASDAE or H5Simple); if you trust those, give dascore.spool(path) as das in Python."
    )
    return files, contents, [warning] * bool(unread)
