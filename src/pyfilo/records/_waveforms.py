"""The one reader of waveforms, and a SAC writer."""

import functools
import io
import math
import struct
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from fnmatch import fnmatch
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_WAVEFORM_BYTES
from pyfilo._types import Floats
from pyfilo.io._atomic import atomic_path
from pyfilo.io._tables import Column, read_table
from pyfilo.io._text import read_bytes

_SAC_HEADER_BYTES = 632
_SAC_UNSET = -12345
_TEXT_COLUMNS = (
    Column("time", ("t", "times", "lag"), Column.SECONDS),
    Column("amplitude", ("amp", "value", "data", "radial", "rf", "y")),
)


@dataclass(frozen=True)
class Waveform:
    """An evenly sampled trace.

    Attributes
    ----------
    path : pathlib.Path
    samples : numpy.ndarray
    dt : float
        In s.
    start : float or None
        The time of the first sample in s, from the file's own zero; None if its format has no such zero.
    header : mapping
        The SAC headers that are set, in lower case.
    station, channel : str
        The codes, or empty. A location code comes before the channel's, with a dot.
    epoch_time : float or None
        The first sample's time in POSIX seconds, if the file gives it.
    """

    path: Path
    samples: Floats
    dt: float
    start: float | None
    header: Mapping[str, Any] = field(default_factory=dict)
    station: str = ""
    channel: str = ""
    epoch_time: float | None = None

    @property
    def time(self) -> Floats:
        return (self.start or 0.0) + self.dt * np.arange(self.samples.size)

    def cut(self, first: float, last: float) -> "Waveform":
        """Return the samples from `first` to `last` s, both included. They must all exist and be finite."""
        start = self.start or 0.0
        low, high = math.ceil((first - start) / self.dt - 0.01), math.floor((last - start) / self.dt + 0.01)
        if low < 0 or high >= self.samples.size:
            raise InputError(
                f"{self.path} runs from {start:g} to {self.time[-1]:g} s, so it does not hold the window "
                f"{first:g} to {last:g} s; shorten the window, or check the time of the direct arrival"
            )
        later = None if self.epoch_time is None else self.epoch_time + low * self.dt
        part = replace(self, samples=self.samples[low : high + 1], start=start + low * self.dt, epoch_time=later)
        if part.samples.size < 2:
            raise InputError(f"{self.path} has fewer than two samples from {first:g} to {last:g} s; widen the window")
        if not np.isfinite(part.samples).all():
            when = part.time[np.argmin(np.isfinite(part.samples))]
            raise InputError(
                f"{self.path} has a NaN or a gap at {when:g} s, inside the window; mend it or move the window"
            )
        return part


def read_waveform(path: str | Path, channel: str | None = None) -> Waveform:
    """Read one trace from SAC, any other format that ObsPy reads, or two columns of text.

    `channel` picks from a file with several, by a pattern such as "*R".
    """
    waveforms = read_waveforms(path)
    chosen = [one for one in waveforms if not (channel and one.channel) or fnmatch(one.channel.split(".")[-1], channel)]
    names = sorted({f"{one.station}.{one.channel}" for one in chosen or waveforms})
    if len(chosen) > 1 and len(names) == 1:
        raise InputError(f"{path} has gaps or overlaps; give one continuous trace")
    if len(chosen) != 1:
        raise InputError(f"{path} holds {', '.join(names)}; set channel to pick one")
    return chosen[0]


def read_waveforms(path: str | Path) -> list[Waveform]:
    """Read every continuous trace of a file, in the formats of `read_waveform`."""
    return [replace(one, samples=one.samples.astype(float)) for one in _read(Path(path))]


def survey(path: Path) -> list[tuple[Waveform, int]]:
    """Return a file's traces with their lengths, reading no samples where the format allows."""
    return [(one, one.samples.size) for one in _read(path, headonly=True)]


def read_stretch(path: Path, start: float, end: float) -> list[Waveform]:
    """Return a file's dated traces, cut a sample outside two POSIX times, with the samples' own type."""
    from obspy import UTCDateTime

    parts = []
    for one in _read(path, starttime=UTCDateTime(start - 1), endtime=UTCDateTime(end + 1)):
        if one.epoch_time is not None:
            first, last = (max(math.floor((time - one.epoch_time) / one.dt), 0) for time in (start, end))
            parts.append(
                replace(one, samples=one.samples[first : last + 2], epoch_time=one.epoch_time + first * one.dt)
            )
    return parts


def _read(path: Path, **selection: Any) -> list[Waveform]:
    """`selection` is for ObsPy's miniSEED reader. A SAC file's samples are mapped, and so read only when used."""
    raw = read_bytes(path, MAX_WAVEFORM_BYTES, 2000)
    order = next((one for one in "<>" if raw[304:308] in (struct.pack(one + "i", 6), struct.pack(one + "i", 7))), "")
    waveforms = [_read_sac(path, raw, order)] if order else _read_with_obspy(path, selection)
    if waveforms is None:
        if b"\0" in raw and not raw.startswith((b"\xff\xfe", b"\xfe\xff")) and raw[:200].count(0) != 100:
            raise InputError(f"{path} is in no waveform format that ObsPy knows; is it cut short?")
        waveforms = [_read_columns(path)]
    for one in waveforms:
        if not 0 < one.dt < math.inf or not math.isfinite(one.start or 0):
            raise InputError(
                f"{path} has the sample interval {one.dt:g} s and starts at {one.start} s; mend its header"
            )
    return waveforms


def write_sac(
    path: str | Path, samples: Floats, dt: float, start: float, *, epoch_time: float | None = None, **header: Any
) -> None:
    """Write a trace whose first sample is at `start` s, or in POSIX seconds `epoch_time`, with any further headers."""
    from obspy.io.sac import SACTrace

    if epoch_time is not None:
        milliseconds = round(1000 * (epoch_time - start))
        zero, start = datetime.fromtimestamp(milliseconds // 1000, UTC).timetuple(), epoch_time - milliseconds / 1000
        header |= {"nzyear": zero.tm_year, "nzjday": zero.tm_yday, "nzhour": zero.tm_hour, "nzmin": zero.tm_min}
        header |= {"nzsec": zero.tm_sec, "nzmsec": milliseconds % 1000}
    with atomic_path(path) as temporary:
        SACTrace(data=np.asarray(samples, np.float32), delta=dt, b=start, **header).write(str(temporary))


def _read_sac(path: Path, raw: bytes, order: str) -> Waveform:
    """Read the arrays alone: ObsPy's full reader insists on headers that many programs leave unset."""
    from obspy.io.sac import arrayio
    from obspy.io.sac.header import FLOATHDRS, INTHDRS, STRHDRS

    count = struct.unpack(order + "i", raw[316:320])[0] if len(raw) >= _SAC_HEADER_BYTES else -1
    size = path.stat().st_size
    if count < 1 or size < _SAC_HEADER_BYTES + 4 * count:
        raise InputError(f"{path} is cut short: it has {size} bytes, too few for its SAC header and samples")
    floats, integers, strings, _ = arrayio.read_sac(io.BytesIO(raw), True, "little" if order == "<" else "big")
    header: dict[str, Any] = {name: _as_typed(value) for name, value in zip(FLOATHDRS, floats, strict=True)}
    header |= dict(zip(INTHDRS, map(int, integers), strict=True))
    header |= {name: text.decode("latin-1").strip("\0 ") for name, text in zip(STRHDRS, strings, strict=True)}
    if _SAC_UNSET not in floats:  # a sparse header, with zeros for what is unset
        header = {name: value for name, value in header.items() if value or name == "b"}
    header = {name: value for name, value in header.items() if value not in (_SAC_UNSET, str(_SAC_UNSET), "")}
    if header.get("leven") == 0 and size >= _SAC_HEADER_BYTES + 8 * count:
        raise InputError(f"{path} is unevenly sampled; interpolate it first")
    samples = np.asarray(np.memmap(path, order + "f4", "r", _SAC_HEADER_BYTES, count))
    return Waveform(path, samples, header.get("delta", 0.0), header.get("b"), header, *_identity(header))


def _identity(header: Mapping[str, Any]) -> tuple[str, str, float | None]:
    time = None
    if 1 <= header.get("nzyear", 0) <= 9999 and "nzjday" in header:
        day, hour, minute, second, milli = (
            header.get(f"nz{name}", 0) for name in ("jday", "hour", "min", "sec", "msec")
        )
        time = datetime(header["nzyear"], 1, 1, tzinfo=UTC).timestamp() + header.get("b", 0.0)
        time += 86400 * (day - 1) + 3600 * hour + 60 * minute + second + milli / 1000
    return header.get("kstnm", ""), f"{header.get('khole', '')}.{header.get('kcmpnm', '')}".strip("."), time


def _as_typed(value: float) -> float:
    """Return the decimal that a single-precision header stands for: 0.049999997 is 0.05."""
    short = float(f"{value:.5g}")
    return short if abs(short - float(value)) <= 3e-7 * abs(short) else float(value)


@functools.cache
def _format_functions(name: str) -> Any:
    points = entry_points(group=f"obspy.plugin.waveform.{name}")
    return functools.cache(lambda function: points[function].load())


def _read_with_obspy(path: Path, selection: Mapping[str, Any]) -> list[Waveform] | None:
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
        if any("end of file" in str(one.message) or "Last record" in str(one.message) for one in caught):
            raise InputError(f"{path} is cut short: its last record is incomplete")
        return [
            _from_obspy(path, trace) for trace in stream if trace.stats.sampling_rate and trace.data.dtype.kind in "fiu"
        ]
    return None


def _from_obspy(path: Path, trace: Any) -> Waveform:
    stats, header = trace.stats, dict(trace.stats.get("sac", {}))
    identity = stats.station, f"{stats.location}.{stats.channel}".strip("."), stats.starttime.timestamp
    samples = trace.data if trace.data.size else np.broadcast_to(0.0, stats.npts)  # as long, if only headers were read
    return Waveform(path, samples, _as_typed(stats.delta), header.get("b"), header, *identity)


def _read_columns(path: Path) -> Waveform:
    table = read_table(path, _TEXT_COLUMNS, ["time", "amplitude"])
    if not table.headings and len(table.rows[0]) != 2:
        raise InputError(f"{path} has {len(table.rows[0])} columns; head the two to read 'time' and 'amplitude'")
    time = table.numbers("time")
    dt = (time[-1] - time[0]) / max(time.size - 1, 1)
    usual = np.median(np.diff(time)) if time.size > 1 else 0
    table.require(np.abs(np.diff(time, prepend=time[0] - usual) - usual) < 0.3 * usual, "time must rise in even steps")
    table.require(np.abs(time - time[0] - dt * np.arange(time.size)) < 0.3 * dt, "time must rise in even steps")
    return Waveform(path, table.numbers("amplitude", missing=np.nan), _as_typed(dt), float(time[0]))
