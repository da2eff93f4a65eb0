"""From a channel's traces to the spectrum of one segment, whatever is wrong with them."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import rfft

from pyfilo.plugin_api import Waveform
from pyfilo_dc.noise._settings import Cutting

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
FATES = ("used", *DROPPED, *MENDED)
_MOST_GLITCHES = 0.02  # of the samples; beyond that, it is no glitch
_TAPS = 12  # of the anti-alias filter, in samples after decimation


class Dropped(Exception):
    """A segment cannot be used. The message is a key of `DROPPED`."""


@dataclass(frozen=True)
class Segment:
    """`late` is the time of the first sample after the segment's start, and `mended` holds keys of `MENDED`."""

    samples: Any
    dt: float
    late: float
    mended: set[str]


def assemble(traces: Sequence[Waveform], start: float, seconds: float, cutting: Cutting) -> Segment:
    """Return one stretch in single precision, with short gaps bridged and glitches taken out."""

    def cover(trace: Waveform) -> float:
        begin = trace.epoch_time or 0.0
        return min(begin + trace.samples.size * trace.dt, start + seconds) - max(begin, start)

    near = [trace for trace in traces if cover(trace) > 1.5 * trace.dt]
    if not near:
        raise Dropped("absent")
    main = max(near, key=cover)
    dt, count, mended = main.dt, round(seconds / main.dt), set()
    late = math.remainder((main.epoch_time or 0.0) - start, dt)
    samples, filled = np.full(count, np.nan, np.float32), 0
    for trace in (one for one in sorted(near, key=cover) if math.isclose(one.dt, dt, rel_tol=1e-6)):
        offset = round(((trace.epoch_time or 0.0) - start - late) / dt)
        part = trace.samples[max(-offset, 0) : count - offset]
        samples[max(offset, 0) : max(offset, 0) + part.size] = part
        filled += part.size
    known = np.isfinite(samples)
    present = int(np.count_nonzero(known))
    if present < max((1 - cutting.max_gap) * count - 1, 2):
        raise Dropped("gaps")
    if present < count:
        samples[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), samples[known])
    found = {"filled": present < count - 1, "overlap": len(near) > 1 and filled > present + 1}
    found |= {"shifted": abs(late) > 0.01 * dt, "glitch": _remove_glitches(samples, cutting.glitch)}
    mended |= {name for name, happened in found.items() if happened}
    return Segment(samples, dt, late, mended)


def _remove_glitches(samples: Any, threshold: float) -> bool:
    """Take out, in place, every jump between samples that is `threshold` times the usual one."""
    jumps = np.abs(np.diff(samples))
    usual = np.sort(jumps[:: max(jumps.size // 2000, 1) | 1])
    if not usual[int(0.9 * usual.size)]:
        raise Dropped("dead")
    limit = threshold * usual[int(0.9 * usual.size)] / 1.645  # a Gaussian's deviation, from its 90th percentile
    if not threshold or jumps.max() <= limit:
        return False
    places = np.flatnonzero(jumps > limit)
    if places.size > max(_MOST_GLITCHES * jumps.size, 4):
        raise Dropped("transient")
    steps = np.zeros(samples.size)
    steps[places + 1] = samples[places + 1].astype(float) - samples[places]
    samples -= np.cumsum(steps)
    return True


def spectrum(segment: Segment, bins: int, taper: float, *, detrend: bool = True) -> Any:
    """Return the first `bins` Fourier coefficients, at multiples of one over the segment's length, from its start.

    They do not depend on the sampling rate, so keeping only these is the decimation. `taper` is Tukey's share.
    """
    samples, count = segment.samples, segment.samples.size
    factor = next((one for one in range(min(count // (4 * bins - 4), 50), 1, -1) if count % one == 0), 1)
    samples = samples - samples.mean(dtype=float).astype(np.float32)
    if factor > 1:
        samples = _decimated(samples, factor)
    ramp, window = _shapes(samples.size, taper)
    if detrend:
        samples = samples - ramp * (ramp @ samples)
    found = np.zeros(bins, np.complex64)
    kept = rfft(samples * window, norm="forward")[:bins]
    found[: kept.size] = kept
    late = segment.late + segment.dt * (factor - 1) / 2
    return found * _delay(bins, round(late / (count * segment.dt), 12)) if late else found


def _decimated(samples: Any, factor: int) -> Any:
    """Low-pass and keep every `factor`th sample, as one matrix product. The new band's lower half is exact."""
    parts = _anti_alias(factor) @ samples.reshape(-1, factor).T
    edge, count = _TAPS // 2, parts.shape[1]
    parts = np.pad(parts, ((0, 0), (edge, edge)), "edge")
    return sum(part[shift : shift + count] for shift, part in enumerate(parts))


@functools.lru_cache(maxsize=16)
def _anti_alias(factor: int) -> Any:
    offsets = np.arange((_TAPS + 1) * factor) - ((_TAPS + 1) * factor - 1) / 2
    taps = np.sinc(offsets / factor) * np.kaiser(offsets.size, 9.5)
    return (taps / taps.sum()).reshape(-1, factor).astype(np.float32)


@functools.lru_cache(maxsize=16)
def _shapes(count: int, taper: float) -> tuple[Any, Any]:
    """Return a unit ramp, and a window that is the same function of time at any sampling rate."""
    share = (np.arange(count) + 0.5) / count
    window = np.sin(np.pi * np.minimum(np.minimum(share, 1 - share) / max(taper, 1e-9), 0.5)) ** 2
    return ((share - 0.5) / np.linalg.norm(share - 0.5)).astype(np.float32), window.astype(np.float32)


@functools.lru_cache(maxsize=64)
def _delay(bins: int, share: float) -> Any:
    return np.exp(-2j * np.pi * share * np.arange(bins)).astype(np.complex64)
