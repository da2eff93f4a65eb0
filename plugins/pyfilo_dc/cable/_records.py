"""A cable's records, read some channels and a stretch of time at once. A missing sample is NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyfilo import InputError
from pyfilo.records import Archive, StationMetadata, Waveform, read_waveforms
from pyfilo_dc.cable._layout import Channels, some_of
from pyfilo_dc.cable._settings import CableInput

_FEW_CHANNELS = 4  # in one file, for them to be read one by one


class Stretch(Protocol):
    """Some time of the records, in a form that is cheap to send to a worker."""

    def read(self, rows: Any) -> Any:
        """Return these channels as (channel, sample)."""


@dataclass(frozen=True)
class CableRecords:
    """Records of any origin. `spans` holds the first and last times of what was recorded, in s."""

    channels: Channels
    dt: float
    spans: list[tuple[float, float]]
    warnings: list[str]

    def stretch(self, start: float, samples: int) -> Stretch:
        raise NotImplementedError


@dataclass(frozen=True)
class ArrayStretch:
    samples: Any

    def read(self, rows: Any) -> Any:
        return np.ma.filled(self.samples[rows].astype(float), np.nan)


@dataclass(frozen=True)
class _ArrayRecords(CableRecords):
    strain: Any

    def stretch(self, start: float, samples: int) -> Stretch:
        first = round(start / self.dt)
        return ArrayStretch(self.strain[:, first : first + samples])


def array_records(strain: Any, dt: float | None) -> CableRecords:
    """Return (channel, sample) as records, with channels numbered from 0."""
    if strain.ndim != 2:
        raise InputError(f"the records must be (channel, sample), and their shape is {strain.shape}")
    if dt is None:
        raise InputError("an array needs cable.dt, its sample interval in s")
    return _ArrayRecords(Channels.numbered(range(len(strain))), dt, [(0, strain.shape[1] * dt)], [], strain)


def paste(target: Any, rows: Any, samples: Any, first: float) -> None:
    """Copy samples into rows of `target`, as far as they fit. `first` is the column of their first."""
    offset = round(first)
    low, high = max(offset, 0), min(offset + samples.shape[-1], target.shape[1])
    if low < high:
        target[rows, low:high] = samples[..., low - offset : high - offset]


@dataclass(frozen=True)
class _ArchiveStretch:
    archive: Archive
    keys: Sequence[tuple[str, str]]
    start: float
    samples: int
    dt: float

    def read(self, rows: Any) -> Any:
        keys, end = [self.keys[row] for row in rows], self.start + self.samples * self.dt
        block = np.full((len(keys), self.samples), np.nan)
        recorded = {row: key for row, key in enumerate(keys) if self.archive.extents(key)}
        files = self.archive.part(list(recorded.values())).files
        readings = [len(self.archive.part([key]).files) for key in recorded.values()]
        if all(readings) and sum(readings) > _FEW_CHANNELS * len(files):
            # A file of many channels is read once, and not once for each of them.
            by_codes = {_codes(self.archive.describe(key)): row for row, key in recorded.items()}
            traces = ((by_codes.get(_codes(trace)), trace) for path in files for trace in read_waveforms(path))
        else:
            traces = (
                (row, trace) for row, key in recorded.items() for trace in self.archive.read(key, self.start, end)
            )
        for row, trace in traces:
            if row is not None:
                paste(block, row, trace.samples, (trace.first_time - self.start) / self.dt)
        return block


def _codes(trace: Waveform) -> tuple[str, str, str]:
    return trace.network, trace.station, trace.channel


@dataclass(frozen=True)
class _ArchiveRecords(CableRecords):
    archive: Archive
    keys: list[tuple[str, str]]

    def stretch(self, start: float, samples: int) -> Stretch:
        part = self.archive.part(self.keys, start, start + samples * self.dt)
        return _ArchiveStretch(part, self.keys, start, samples, self.dt)


def waveform_records(settings: CableInput) -> CableRecords:
    """Index a Stream or waveform files, each of whose channels is one of the cable's."""
    archive = Archive(settings.waveforms)
    keys = [(name, code) for name in archive.stations for code in archive.channels(name, settings.channels)]
    if not keys:
        fault = f" ({archive.faults[0]}); for an interrogator's files, use input.das" if archive.faults else ""
        raise InputError(f"waveforms holds no trace that matches input.channels{fault}")
    by_station = len({name for name, _ in keys})
    if 1 < by_station < len(keys):
        codes = some_of(sorted({code for _, code in keys}))
        raise InputError(f"a place on the cable has several channels ({codes}); set input.channels to one of them")
    names = [key[0 if by_station > 1 else 1] for key in keys]
    extents = {extent for key in keys for extent in archive.extents(key)}
    intervals = [dt for _, _, dt in extents]
    if not math.isclose(min(intervals), max(intervals), rel_tol=1e-6):
        raise InputError(
            f"the channels are sampled at {1 / max(intervals):g} to {1 / min(intervals):g} Hz; use one rate"
        )
    dt, warnings = intervals[0], [f"Passed over: {fault}" for fault in archive.faults]
    starts = np.array([archive.extents(key)[0][0] for key in keys])
    between = np.abs(((starts - starts[0]) / dt + 0.5) % 1 - 0.5) > 0.1
    if between.any():
        warnings.append(
            f"The samples of these channels fall between those of {names[0]}, and are moved to the nearest: "
            f"{some_of(np.array(names)[between])}. That blurs the highest frequencies."
        )
    metadata = StationMetadata(settings.stations)
    channels = Channels.described(names, [metadata.channel(archive.describe(key)) for key in keys])
    return _ArchiveRecords(channels, dt, sorted(extent[:2] for extent in extents), warnings, archive, keys)
