"""A channel's traces on one time axis, whatever their gaps and overlaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.records._errors import UnusableRecord
from pyfilo.records.traces._waveform import Waveform

_MOST_SAMPLES = 500_000_000


@dataclass(frozen=True)
class Merged:
    """One channel's samples between two times.

    Attributes
    ----------
    samples : numpy.ndarray
        With NaN where nothing was recorded.
    dt : float
        The sample interval in s.
    start : float
        The first sample's time, on the clock of `Waveform.first_time`.
    overlapping : int
        How many samples were recorded twice.
    warnings : list of str
        Says if overlapping traces disagree.
    is_complete : bool
        True if one trace of whole numbers gave every sample, so that none can be NaN.
    """

    samples: Any
    dt: float
    start: float
    overlapping: int
    warnings: list[str]
    is_complete: bool = False


def merge(
    traces: Sequence[Waveform], start: float | None = None, end: float | None = None, dtype: Any = float
) -> Merged:
    """Lay the traces of one channel on one time axis.

    The axis is that of the trace that covers most of the span, and the others go to its nearest samples. Where traces
    overlap, the one that covers more wins. A trace with another sample interval counts as a gap.

    Parameters
    ----------
    traces : sequence of Waveform
    start, end : float, optional
        On the clock of `Waveform.first_time`; by default the traces' whole span. The result starts at the sample
        nearest `start`, and has round((end - start) / dt) + 1 samples.
    dtype : numpy dtype, default float
        A floating type for the samples.

    Returns
    -------
    Merged
    """
    if not traces:
        raise UnusableRecord("there are no records of it")
    first = min(trace.first_time for trace in traces) if start is None else start
    last = max(trace.last_time for trace in traces) if end is None else end
    by_coverage = sorted(traces, key=lambda trace: min(trace.last_time, last) - max(trace.first_time, first))
    dt = by_coverage[-1].dt
    count = max(round((last - first) / dt) + 1, 0)
    if count > _MOST_SAMPLES:
        raise UnusableRecord(f"its traces span {(last - first) / 86400:.3g} days; choose a shorter time")
    axis_start = first + math.remainder(by_coverage[-1].first_time - first, dt)
    if len(traces) == 1 and traces[0].samples.dtype.kind in "iu":
        skipped = -round((traces[0].first_time - axis_start) / dt)
        if 0 <= skipped <= traces[0].samples.size - count:
            return Merged(traces[0].samples[skipped : skipped + count].astype(dtype), dt, axis_start, 0, [], True)
    samples = np.full(count, np.nan, dtype)
    overlapping, warnings = 0, list[str]()
    for number, trace in enumerate(trace for trace in by_coverage if math.isclose(trace.dt, dt, rel_tol=1e-6)):
        offset = round((trace.first_time - axis_start) / dt)
        new = trace.samples[max(-offset, 0) : max(count - offset, 0)]
        old = samples[max(offset, 0) :][: new.size]
        twice = np.isfinite(old) if number else None
        if twice is None or not twice.any():
            old[:] = new
            continue
        twice &= np.isfinite(new)
        overlapping += int(np.count_nonzero(twice))
        if np.count_nonzero(old[twice] != new[twice].astype(dtype)) > 1:  # files often share their last sample
            warnings.append(f"{trace.path} overlaps another trace of its channel, with other samples; remove one")
        np.copyto(old, new, where=np.isfinite(new))
    return Merged(samples, dt, axis_start, overlapping, warnings)


def stretches(samples: Floats) -> list[slice]:
    """Return the runs of finite samples, between the gaps."""
    edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
    return [slice(int(first), int(stop)) for first, stop in zip(edges[::2], edges[1::2], strict=True)]
