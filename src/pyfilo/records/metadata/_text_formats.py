"""What the readers of stations and of events share: XML through ObsPy, and times in tables."""

import io
import math
import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo._limits import MAX_TEXT_BYTES
from pyfilo.io._tables import Table
from pyfilo.io._text import read_bytes

UTC_UNIT = {"utc": 1.0}


def read_xml(path: Path, reader: str, form: str) -> Any:
    """Return what ObsPy reads from the bytes, so that it takes no name for a URL; None if the file is no XML."""
    raw = read_bytes(path, 8 * MAX_TEXT_BYTES)
    if not raw[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return None
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            return getattr(obspy, reader)(io.BytesIO(raw), format=form)
    except Exception as error:
        raise InputError(f"{path} cannot be read as {form}: {error}") from None


def read_times(table: Table, name: str, blank: float | None = None) -> list[float]:
    """Return a column of times in POSIX seconds. `blank` stands in for an empty cell, or for an absent column."""
    if name not in table and blank is not None:
        return [blank] * len(table.rows)
    cells = table.text(name)
    if name == "time" and "date" in table:
        cells = [f"{date} {time}" for date, time in zip(table.text("date"), cells, strict=True)]
    times = []
    for line, cell in zip(table.lines, cells, strict=True):
        try:
            times.append(blank if not cell and blank is not None else _posix_time(cell))
        except ValueError:
            raise InputError(
                f"{table.path}, line {line}: {name} is {cell[:40]!r}; write it as 2011-02-25T13:07:26"
            ) from None
    return times


def iso_time(time: float) -> str:
    """Return POSIX seconds as ISO 8601 in UTC, to the second; an open end of an epoch is empty."""
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S") if abs(time) < 1e11 else ""


def number_or_nan(value: Any) -> float:
    """Return an optional number of ObsPy's as a plain float."""
    return math.nan if value is None else float(value)


def _posix_time(text: str) -> float:
    moment = datetime.fromisoformat(text.upper().replace("/", "-").removesuffix("UTC").strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
