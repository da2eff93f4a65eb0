"""SAC files and their headers."""

import io
import re
import struct
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._types import Floats
from pyfilo.io._atomic import atomic_path
from pyfilo.records.traces._waveform import Waveform

_HEADER_BYTES = 632
_UNSET = -12345
_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0]|MS\x03")
_SPECTRA = (2, 3)  # values of iftype
# Version 7 repeats these headers after the samples, in double precision.
_FOOTER = ("delta", "b", "e", "o", "a", *(f"t{pick}" for pick in range(10)), "f", "evlo", "evla", "stlo", "stla")


def sac_byte_order(head: bytes) -> str:
    """Return "<" or ">" if a file's first bytes are a SAC header, and else nothing."""
    if _MINISEED.match(head) or len(head) < 308:
        return ""
    for order in "<>":
        integers = struct.unpack(f"{order}40i", head[280:440].ljust(160, b"\0"))
        version, file_type, is_even = integers[6], integers[15], integers[35]
        # Another format's samples may happen to hold the version's value, but hardly these two as well.
        if version in (6, 7) and file_type in (_UNSET, 0, 1, 2, 3, 4, 51) and is_even in (_UNSET, -1, 0, 1):
            return order
    return ""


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
    texts = {name: text.decode("latin-1") for name, text in zip(STRHDRS, strings, strict=True)}
    second_half = texts.pop("kevnm2").replace(str(_UNSET), "")
    texts["kevnm"] = texts["kevnm"].ljust(8) + second_half
    header |= {name: text.partition("\0")[0].strip() for name, text in texts.items()}
    if header["nvhdr"] == 7:
        header |= _footer(path, order, _HEADER_BYTES + 4 * count)
    header = set_headers(header)
    if header.get("iftype") in _SPECTRA:
        raise InputError(f"{path} holds a spectrum; give a time series")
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


def _footer(path: Path, order: str, offset: int) -> dict[str, float]:
    values = np.fromfile(path, order + "f8", len(_FOOTER), offset=offset)
    if values.size < len(_FOOTER):
        warn_of_input(f"{path} is SAC version 7 but has no footer, so its times have only single precision")
        return {}
    # A value that only ever had single precision stands for its decimal, as in the header.
    return {
        name: as_decimal(value) if name == "delta" and value == float(np.float32(value)) else value
        for name, value in zip(_FOOTER, values.tolist(), strict=True)
    }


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
