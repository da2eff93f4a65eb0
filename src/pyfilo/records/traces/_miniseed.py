"""Reading an hour from a day's miniSEED file without parsing the other hours.

ObsPy surveys the file, and decides which records make an unbroken trace. If those lie in a row, the ones that hold a
stretch of time are found by bisection. Anything unusual returns None, and ObsPy then reads the whole file.
"""

import bisect
import calendar
import io
import os
import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyfilo._kernels import fortran
from pyfilo.records.traces._streams import from_trace
from pyfilo.records.traces._waveform import Waveform

# A record's fixed header from byte 20: year, day, hour, minute, second, 0.1 ms; activity flags; time correction
_START_TIME = "20xHHBBBxH6xB3xi"
_CORRECTION_APPLIED = 0x02
_TICK = 1e-4  # s
_STEIM_LEVELS = {"STEIM1": 1, "STEIM2": 2}
# Places in the header, in units of two bytes. The layout is the channel's codes, its rate, and where the data begin.
_COUNT_FIELD, _DATA_OFFSET_FIELD = 15, 22
_LAYOUT_FIELDS = [4, 5, 6, 7, 8, 9, 16, 17, _DATA_OFFSET_FIELD]


@dataclass(frozen=True, slots=True)
class RecordRun:
    """The records of one unbroken trace: `count` of `length` bytes each, from the byte `offset` on."""

    offset: int
    length: int
    count: int
    byte_order: str
    start: float
    """Of the first record, in POSIX seconds."""


def record_runs(path: Path, traces: Sequence[Any]) -> list[RecordRun | None]:
    """Return where the ObsPy Traces of a file lie, if it is miniSEED of one channel and holds nothing else."""
    headers, unknown = [trace.stats.get("mseed") for trace in traces], [None] * len(traces)
    if not all(headers) or len({(trace.id, trace.stats.mseed.dataquality) for trace in traces}) != 1:
        return list(unknown)
    runs, offset = list[RecordRun | None](), 0
    for trace, header in zip(traces, headers, strict=True):
        length, count = header.record_length, header.number_of_records
        runs.append(RecordRun(offset, length, count, header.byteorder, trace.stats.starttime.timestamp))
        offset += length * count
    return runs if offset == path.stat().st_size else list(unknown)


def read_records(path: Path, run: RecordRun, start: float, end: float) -> Waveform | None:
    """Return the records of a run that span two POSIX times, or None if they are not as they were surveyed."""
    try:
        with path.open("rb", buffering=0) as file:

            def record_start(number: int) -> float:
                return _start_time(file, run.offset + number * run.length, run.byte_order)

            if abs(record_start(0) - run.start) > 2 * _TICK:
                return None
            first = max(bisect.bisect(range(run.count), start, key=record_start) - 1, 0)
            stop = bisect.bisect(range(run.count), end, lo=first + 1, key=record_start)
            file.seek(run.offset + first * run.length)
            records = np.frombuffer(file.read((stop - first) * run.length), np.int8).reshape(stop - first, run.length)
    except (OSError, ValueError, struct.error):
        return None
    trace = _read_steim(records) if run.byte_order == ">" else None
    if trace is None:
        trace = _read_with_obspy(records)
    return None if trace is None else from_trace(trace, path)


def _start_time(file: BinaryIO, offset: int, byte_order: str) -> float:
    """Return a record's start in POSIX seconds, to 0.1 ms. Raise ValueError if no data record begins there."""
    layout = byte_order + _START_TIME
    header = os.pread(file.fileno(), struct.calcsize(layout), offset)
    year, day, hour, minute, second, ticks, flags, correction = struct.unpack(layout, header)
    if header[6:7] not in b"DRQM":
        raise ValueError("this is no data record")
    ticks += 0 if flags & _CORRECTION_APPLIED else correction
    return calendar.timegm((year, 1, day, hour, minute, second)) + _TICK * ticks


def _read_steim(records: Any) -> Any:
    """Return the ObsPy Trace of big-endian Steim records, which our kernel decodes several times faster than ObsPy.

    Return None unless all the records are laid out alike, and each ends on the sample that it states.
    """
    trace = _read_with_obspy(records[:1], headonly=True)
    if trace is None or trace.stats.mseed.encoding not in _STEIM_LEVELS or trace.stats.mseed.byteorder != ">":
        return None
    fields = records.view(">u2")
    counts, header_bytes = fields[:, _COUNT_FIELD].astype(np.int32), int(fields[0, _DATA_OFFSET_FIELD])
    if header_bytes % 64 or counts.sum() >= 2**31 or (fields[:, _LAYOUT_FIELDS] != fields[0, _LAYOUT_FIELDS]).any():
        return None
    words, level = records.view(">i4").astype(np.int32).T, _STEIM_LEVELS[trace.stats.mseed.encoding]
    samples, is_sound = fortran.records.decode_steim(words, header_bytes // 4, counts, level, counts.sum())
    trace.data = samples
    return trace if is_sound else None


def _read_with_obspy(records: Any, **options: Any) -> Any:
    """Return the one ObsPy Trace that these records make, or None unless it has them all."""
    from obspy.io.mseed.core import _read_mseed

    with warnings.catch_warnings(action="ignore"):
        try:
            stream = _read_mseed(io.BytesIO(records), **options)
        except Exception:
            return None
    is_whole = len(stream) == 1 and stream[0].stats.mseed.number_of_records == len(records)
    return stream[0] if is_whole else None
