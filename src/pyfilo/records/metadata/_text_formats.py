"""What the readers of stations and of events share: reading through ObsPy, and times as text."""

import io
import math
import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo._limits import MAX_METADATA_BYTES
from pyfilo.io._text import read_bytes


def read_xml(path: Path, reader: str, form: str) -> Any:
    """Return what ObsPy reads from a file, or None if it is no XML."""
    head = read_bytes(path, MAX_METADATA_BYTES, 200)
    if not head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return None
    return read_with_obspy(path, reader, form)


def read_with_obspy(path: Path, reader: str, form: str) -> Any:
    """Return what one of ObsPy's readers makes of a file. It gets the bytes, so that it takes no name for a URL."""
    import obspy

    raw = read_bytes(path, MAX_METADATA_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            return getattr(obspy, reader)(io.BytesIO(raw), format=form)
    except Exception as error:
        raise InputError(f"{path} cannot be read as {form}: {str(error)[:200]}") from None


def iso_time(time: float) -> str:
    """Return POSIX seconds as ISO 8601 in UTC, to the second; an open end of an epoch is empty."""
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S") if abs(time) < 1e11 else ""


def number_or_nan(value: Any) -> float:
    """Return an optional number of ObsPy's as a plain float."""
    return math.nan if value is None else float(value)
