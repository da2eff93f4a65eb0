"""Cutting one segment from a channel's traces: gaps are bridged, glitches removed, and what happened is recorded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo.records import Waveform, merge
from pyfilo_dc.continuous._settings import SegmentSettings

Key = tuple[str, str]
"""A station's name and a channel, as `pyfilo.records.Archive` indexes them."""

DROPPED = {
    "absent": "Not recorded",
    "gaps": "Gaps too long",
    "dead": "Dead",
    "transient": "Disturbed",
    "slow": "Sampled too slowly",
    "unreadable": "Unreadable",
    "no_response": "No response",
}
MENDED = {
    "filled": "Gaps filled",
    "overlap": "Overlaps",
    "glitch": "Steps or spikes removed",
    "resampled": "Resampled",
    "shifted": "Between samples",
}
OUTCOMES = ("used", *DROPPED, *MENDED)
"""The columns of an array of quality-control counts. Stored blocks depend on this order."""
USED = OUTCOMES.index("used")
DROPPED_COLUMNS = slice(1, 1 + len(DROPPED))

_MOST_GLITCHES = 0.02  # of the samples; more jumps than this are a disturbance, and not glitches
_CACHED_SAMPLES = 100_000  # few enough that their differences stay in the processor's cache
_GAUSSIAN_90TH_PERCENTILE = 1.645  # of the absolute value, in standard deviations


class SegmentDropped(Exception):
    """A segment cannot be used. `reason` is a key of `DROPPED`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of one channel, in single precision."""

    samples: Any
    dt: float
    offset: float
    """The time in s of the first sample after the segment's nominal start."""
    channel: str
    """Of the trace that gave most of the samples."""
    repairs: set[str]
    """Keys of `MENDED`."""
    warnings: list[str]


def outcome_columns(outcomes: Iterable[str]) -> list[int]:
    """Return where these outcomes are counted."""
    return [OUTCOMES.index(outcome) for outcome in outcomes]


def counts_by_outcome(qc_counts: Iterable[int]) -> dict[str, int]:
    """Return a row of quality-control counts as a summary holds it."""
    return dict(zip(OUTCOMES, map(int, qc_counts), strict=True))


def cut_segment(traces: Sequence[Waveform], start: float, seconds: float, settings: SegmentSettings) -> Segment:
    """Return the segment that begins at a POSIX time, or raise `SegmentDropped`."""

    def coverage(trace: Waveform) -> float:
        return min(trace.last_time + trace.dt, start + seconds) - max(trace.first_time, start)

    inside = [trace for trace in traces if coverage(trace) > 1.5 * trace.dt]
    if not inside:
        raise SegmentDropped("absent")
    longest = max(inside, key=coverage)
    merged = merge(inside, start, start + seconds - longest.dt, np.float32)
    samples, offset = merged.samples, merged.start - start
    recorded = None if merged.is_complete else np.isfinite(samples)
    present = samples.size if recorded is None else int(np.count_nonzero(recorded))
    if present < max((1 - settings.max_gap) * samples.size - 1, 2):
        raise SegmentDropped("gaps")
    if recorded is not None and present < samples.size:
        samples[~recorded] = np.interp(np.flatnonzero(~recorded), np.flatnonzero(recorded), samples[recorded])
    happened = {
        "filled": present < samples.size - 1,
        "overlap": merged.overlapping > 1,
        "shifted": abs(offset) > 0.01 * merged.dt,
        "glitch": _remove_glitches(samples, settings.glitch),
    }
    repairs = {repair for repair in happened if happened[repair]}
    return Segment(samples, merged.dt, offset, longest.channel, repairs, [f"{text}." for text in merged.warnings])


def _remove_glitches(samples: Any, threshold: float) -> bool:
    """Remove, in place, each jump between samples that is over `threshold` standard deviations. Say if any was."""
    stride = max((samples.size - 1) // 2000, 1) | 1
    some_jumps = np.sort(np.abs(samples[1::stride] - samples[:-1:stride]))
    percentile_90 = some_jumps[int(0.9 * some_jumps.size)]
    if not percentile_90:
        raise SegmentDropped("dead")
    limit = threshold * percentile_90 / _GAUSSIAN_90TH_PERCENTILE
    if not threshold or _largest_jump(samples) <= limit:
        return False
    jumps = np.diff(samples)
    glitches = np.flatnonzero(np.abs(jumps) > limit)
    if glitches.size > max(_MOST_GLITCHES * jumps.size, 4):
        raise SegmentDropped("transient")
    steps = np.zeros(samples.size)
    steps[glitches + 1] = samples[glitches + 1].astype(float) - samples[glitches]
    samples -= np.cumsum(steps)
    return True


def _largest_jump(samples: Any) -> float:
    pieces = (samples[first : first + _CACHED_SAMPLES + 1] for first in range(0, samples.size - 1, _CACHED_SAMPLES))
    return max(max(jumps.max(), -jumps.min()) for jumps in (piece[1:] - piece[:-1] for piece in pieces))


def keep_freed_memory() -> None:
    """Let one segment's work arrays serve the next, so that the system need not clear fresh pages for each.

    glibc keeps freed memory up to twice the largest block, of under 32 MB, that it has had to unmap. This block is
    never touched, so it occupies nothing.
    """
    np.empty(16_000_000, np.uint8)
