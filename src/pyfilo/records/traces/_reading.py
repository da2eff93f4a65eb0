"""The one reader of waveforms, from files or from memory."""

import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_WAVEFORM_BYTES
from pyfilo.io._columns import Column
from pyfilo.io._tables import read_table
from pyfilo.io._text import read_bytes
from pyfilo.records.traces._codes import preference
from pyfilo.records.traces._miniseed import RecordRun, record_runs
from pyfilo.records.traces._sac import as_decimal, read_sac, sac_byte_order
from pyfilo.records.traces._streams import from_trace, has_samples
from pyfilo.records.traces._waveform import Waveform

WaveformSource = Any
"""A path, an ObsPy Stream or Trace, a `Waveform`, a result with a ``stream()`` method, or a list of those."""

_TEXT_COLUMNS = (
    Column("time", ("t", "times", "lag"), Column.SECONDS),
    Column("amplitude", ("amp", "value", "data", "radial", "rf", "y")),
)


def read_waveform(path: WaveformSource, channel: str | None = None) -> Waveform:
    """Read one continuous trace.

    Parameters
    ----------
    path : path, obspy.Stream or obspy.Trace
        SAC, any other format that ObsPy reads, or two columns of text.
    channel : str, optional
        Picks from several traces, by a pattern such as "*R".

    Returns
    -------
    Waveform
    """
    waveforms = read_waveforms(path)
    chosen = [
        trace for trace in waveforms if not (channel and trace.channel) or preference(trace.channel, channel) == 0
    ]
    names = sorted({f"{trace.station}.{trace.channel}" for trace in chosen or waveforms})
    source = path if isinstance(path, str | Path) else "the Stream"
    if not waveforms:
        raise InputError(f"{source} holds no samples")
    if len(chosen) > 1 and len(names) == 1:
        raise InputError(f"{source} has gaps or overlaps; give one continuous trace")
    if len(chosen) != 1:
        raise InputError(f"{source} holds {', '.join(names)}; set channel to pick one")
    return chosen[0]


def read_waveforms(path: WaveformSource) -> list[Waveform]:
    """Read every continuous trace, in double precision.

    Parameters
    ----------
    path : path, obspy.Stream or obspy.Trace, or a list of those
        Files may be in the formats of `read_waveform`.

    Returns
    -------
    list of Waveform
    """
    traces = [trace for item in sources_of(path) for trace in (read_file(item) if isinstance(item, Path) else [item])]
    return [replace(trace, samples=trace.samples.astype(float)) for trace in traces]


def sources_of(source: WaveformSource) -> list[Path | Waveform]:
    """Return the paths and the traces in memory that a source consists of. No file is read."""
    if isinstance(source, str | Path):
        return [Path(source)]
    if isinstance(source, Waveform):
        return [source]
    if hasattr(source, "stats"):
        return [_checked(from_trace(source))] if has_samples(source) else []
    if callable(getattr(source, "stream", None)):
        return sources_of(source.stream())
    if isinstance(source, Iterable) and not isinstance(source, bytes | Mapping):
        return [item for part in source for item in sources_of(part)]
    raise InputError(f"waveforms must be paths or an ObsPy Stream, not {type(source).__name__}")


def find_files(patterns: Iterable[Path]) -> list[Path]:
    """Return the files that these paths name: files, patterns, or folders at any depth, such as an SDS archive."""
    paths: set[Path] = set()
    for pattern in patterns:
        root = next(parent for parent in (pattern, *pattern.parents) if parent.exists())
        try:
            matches = list(root.glob(str(pattern.relative_to(root)))) if root != pattern else [root]
        except ValueError:
            raise InputError(f"{pattern} is no valid pattern; ** must stand alone, as in data/**/*.sac") from None
        files = {path for match in matches for path in (match, *match.rglob("*")) if path.is_file()}
        if not files:
            raise InputError(f"no file matches {pattern}")
        paths |= files
    return sorted(paths)


def read_file(path: Path, **selection: Any) -> list[Waveform]:
    """Return a file's traces, whose samples keep their type. `selection` is for ObsPy's miniSEED reader."""
    return [trace for trace, _ in _read_file(path, selection)]


def survey_file(path: Path) -> list[tuple[Waveform, RecordRun | None]]:
    """Return a file's traces, perhaps without their samples, each with its miniSEED records if those are known."""
    return _read_file(path, {"headonly": True})


def _read_file(path: Path, selection: Mapping[str, Any]) -> list[tuple[Waveform, RecordRun | None]]:
    head = read_bytes(path, MAX_WAVEFORM_BYTES, 2000)
    if order := sac_byte_order(head):
        return [(_checked(read_sac(path, head, order)), None)]
    traces = _read_with_obspy(path, selection)
    if traces is None:
        is_utf16 = head.startswith((b"\xff\xfe", b"\xfe\xff")) or head[:200].count(0) == 100
        if b"\0" in head and not is_utf16:
            raise InputError(f"{path} is in no waveform format that ObsPy knows; is it cut short?")
        return [(_checked(_read_columns(path)), None)]
    runs = record_runs(path, traces) if selection.get("headonly") else [None] * len(traces)
    return [(_checked(from_trace(trace, path)), run) for trace, run in zip(traces, runs, strict=True)]


def _checked(trace: Waveform) -> Waveform:
    if not 0 < trace.dt < math.inf or not math.isfinite(trace.start or 0):
        raise InputError(
            f"{trace.path} has the sample interval {trace.dt:g} s and starts at {trace.start} s; mend its header"
        )
    return trace


@functools.cache
def _format_functions(name: str) -> Any:
    points = entry_points(group=f"obspy.plugin.waveform.{name}")
    return functools.cache(lambda function: points[function].load())


def _read_with_obspy(path: Path, selection: Mapping[str, Any]) -> list[Any] | None:
    from obspy.core.util.base import ENTRY_POINTS

    # ObsPy's own detection would unpickle the file, and would expand patterns and URLs in its name.
    for name in ENTRY_POINTS["waveform"]:
        functions = _format_functions(name)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                if name == "PICKLE" or not functions("isFormat")(str(path)):
                    continue
            except Exception:
                continue
            try:
                stream = functions("readFormat")(str(path), **(selection if name == "MSEED" else {}))
                if not selection:
                    stream.merge(-1)
            except Exception as error:
                raise InputError(f"{path} looks like {name} but cannot be read: {error}") from None
        if any("end of file" in str(warning.message) or "Last record" in str(warning.message) for warning in caught):
            raise InputError(f"{path} is cut short: its last record is incomplete")
        return [trace for trace in stream if has_samples(trace)]
    return None


def _read_columns(path: Path) -> Waveform:
    table = read_table(path, _TEXT_COLUMNS, ["time", "amplitude"])
    if not table.headings and len(table.rows[0]) != 2:
        raise InputError(f"{path} has {len(table.rows[0])} columns; head the two to read 'time' and 'amplitude'")
    time = table.numbers("time")
    dt = (time[-1] - time[0]) / max(time.size - 1, 1)
    usual = np.median(np.diff(time)) if time.size > 1 else 0
    table.require(np.abs(np.diff(time, prepend=time[0] - usual) - usual) < 0.3 * usual, "time must rise in even steps")
    table.require(np.abs(time - time[0] - dt * np.arange(time.size)) < 0.3 * dt, "time must rise in even steps")
    return Waveform(path, table.numbers("amplitude", missing=np.nan), as_decimal(dt), float(time[0]))
