"""SAC files and their headers."""

import io
import struct
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.io._atomic import atomic_path
from pyfilo.records.traces._waveform import Waveform

_HEADER_BYTES = 632
_UNSET = -12345


def sac_byte_order(head: bytes) -> str:
    """Return "<" or ">" if a file's first bytes are a SAC header, and else nothing."""
    return next(
        (order for order in "<>" if head[304:308] in (struct.pack(order + "i", 6), struct.pack(order + "i", 7))), ""
    )


def read_sac(path: Path, head: bytes, order: str) -> Waveform:
    """Read the arrays alone, since ObsPy's full reader insists on headers that many programs leave unset.

    The samples are mapped into memory, and so are read only when they are used.
    """
    from obspy.io.sac import arrayio
    from obspy.io.sac.header import FLOATHDRS, INTHDRS, STRHDRS

    count = struct.unpack(order + "i", head[316:320])[0] if len(head) >= _HEADER_BYTES else -1
    size = path.stat().st_size
    if count < 1 or size < _HEADER_BYTES + 4 * count:
        raise InputError(f"{path} is cut short: it has {size} bytes, too few for its SAC header and samples")
    floats, integers, strings, _ = arrayio.read_sac(io.BytesIO(head), True, "little" if order == "<" else "big")
    header: dict[str, Any] = {name: as_decimal(value) for name, value in zip(FLOATHDRS, floats, strict=True)}
    header |= dict(zip(INTHDRS, map(int, integers), strict=True))
    header |= {name: text.decode("latin-1").strip("\0 ") for name, text in zip(STRHDRS, strings, strict=True)}
    header = set_headers(header)
    if header.get("leven") == 0 and size >= _HEADER_BYTES + 8 * count:
        raise InputError(f"{path} is unevenly sampled; interpolate it first")
    samples = np.asarray(np.memmap(path, order + "f4", "r", _HEADER_BYTES, count))
    zero = reference_time(header)
    return Waveform(
        path,
        samples,
        header.get("delta", 0.0),
        header.get("b"),
        header,
        station=header.get("kstnm", ""),
        channel=f"{header.get('khole', '')}.{header.get('kcmpnm', '')}".strip("."),
        epoch_time=None if zero is None else zero + header.get("b", 0.0),
        network=header.get("knetwk", ""),
    )


def write_sac(
    path: str | Path, samples: Floats, dt: float, start: float, *, epoch_time: float | None = None, **header: Any
) -> None:
    """Write a SAC file, whole or not at all.

    Parameters
    ----------
    path : path
    samples : array
    dt : float
        The sample interval in s.
    start : float
        The first sample's time in s after the reference time, which is SAC's ``b``.
    epoch_time : float, optional
        The first sample's time in POSIX seconds.
    **header
        Any further SAC headers.
    """
    from obspy.io.sac import SACTrace

    if epoch_time is not None:
        milliseconds = round(1000 * (epoch_time - start))
        zero, start = datetime.fromtimestamp(milliseconds // 1000, UTC).timetuple(), epoch_time - milliseconds / 1000
        header |= {"nzyear": zero.tm_year, "nzjday": zero.tm_yday, "nzhour": zero.tm_hour, "nzmin": zero.tm_min}
        header |= {"nzsec": zero.tm_sec, "nzmsec": milliseconds % 1000}
    with atomic_path(path) as temporary:
        SACTrace(data=np.asarray(samples, np.float32), delta=dt, b=start, **header).write(str(temporary))


def set_headers(header: Mapping[str, Any]) -> dict[str, Any]:
    """Return the headers that are not marked as unset. Where no number has that mark, zeros stand for it."""
    from obspy.io.sac.header import FLOATHDRS

    if all(header.get(name, _UNSET) != _UNSET for name in FLOATHDRS):
        header = {name: value for name, value in header.items() if value or name == "b"}
    return {name: value for name, value in header.items() if value not in (_UNSET, str(_UNSET), "", None)}


def reference_time(header: Mapping[str, Any]) -> float | None:
    """Return the time that ``b`` and the picks count from, in POSIX seconds, or None if the header has no date."""
    if not (1 <= header.get("nzyear", 0) <= 9999 and "nzjday" in header):
        return None
    day, hour, minute, second, millisecond = (
        header.get(f"nz{name}", 0) for name in ("jday", "hour", "min", "sec", "msec")
    )
    year = header["nzyear"] + (1900 if header["nzyear"] < 100 else 0)  # as ObsPy reads two digits
    new_year = datetime(year, 1, 1, tzinfo=UTC).timestamp()
    return new_year + 86400 * (day - 1) + 3600 * hour + 60 * minute + second + millisecond / 1000


def as_decimal(value: float) -> float:
    """Return the decimal that a single-precision header stands for: 0.049999997 is 0.05."""
    short = float(f"{value:.5g}")
    return short if abs(short - float(value)) <= 3e-7 * abs(short) else float(value)
