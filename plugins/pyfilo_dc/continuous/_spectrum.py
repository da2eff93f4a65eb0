"""The spectrum of a segment, which does not depend on its sampling rate or on the time of its first sample."""

import functools
from typing import Any

import numpy as np
from scipy.fft import rfft

from pyfilo_dc.continuous._segments import Segment

_TAPS = 12  # of the anti-alias filter, in samples after decimation
_MOST_DECIMATION = 50


def segment_spectrum(segment: Segment, bins: int, taper: float, *, detrend: bool = True) -> Any:
    """Return the first `bins` Fourier coefficients, at multiples of the inverse of the segment's length.

    Phases count from the segment's nominal start. `taper` is the share of the segment that the Tukey window tapers.
    """
    samples, count = segment.samples, segment.samples.size
    largest_factor = min(count // (4 * bins - 4), _MOST_DECIMATION)
    decimation = next((factor for factor in range(largest_factor, 1, -1) if count % factor == 0), 1)
    if decimation > 1:
        some = samples[:: count // 200 | 1]
        if abs(some.mean()) > some.std():  # a large offset would cost the filter's sums their precision
            samples = samples - some.mean()
        samples = _decimate(samples, decimation)
    samples = samples - samples.mean(dtype=float).astype(np.float32)
    ramp, window = _ramp_and_window(samples.size, taper)
    if detrend:
        samples = samples - ramp * (ramp @ samples)
    spectrum = np.zeros(bins, np.complex64)
    below_nyquist = rfft(samples * window, norm="forward")[:bins]
    spectrum[: below_nyquist.size] = below_nyquist
    offset = segment.offset + segment.dt * (decimation - 1) / 2
    return spectrum * _phase_delay(bins, round(offset / (count * segment.dt), 12)) if offset else spectrum


def _decimate(samples: Any, factor: int) -> Any:
    """Low-pass and keep every `factor`th sample. The new band's lower half is exact.

    The record is cut into rows that give `_TAPS` samples each. The filter then spans two rows, so the whole convolution
    is one matrix product. Beyond its ends, the record repeats its first and its last `factor` samples.
    """
    weights, width, half = _anti_alias_matrix(factor), _TAPS * factor, _TAPS // 2
    rows = max(samples.size // width - 1, 0)
    begin = half * factor  # of the rows that need no padding
    first, last = samples[:factor], samples[-factor:]
    head = np.concatenate([np.tile(first, half), samples[:begin], np.tile(last, half)])[:width]
    tail = np.concatenate([samples[begin + rows * width :], np.tile(last, 3 * _TAPS)])[: 3 * width]
    body = samples[begin : begin + rows * width]
    products = np.concatenate([part.reshape(-1, width) @ weights for part in (head, body, tail)])
    return (products[:-1, :_TAPS] + products[1:, _TAPS:]).ravel()[: samples.size // factor]


@functools.lru_cache(maxsize=16)
def _anti_alias_matrix(factor: int) -> Any:
    """Return what a row of samples adds to its own outputs, and beside that, to the outputs of the row before."""
    offsets = np.arange((_TAPS + 1) * factor) - ((_TAPS + 1) * factor - 1) / 2
    taps = np.sinc(offsets / factor) * np.kaiser(offsets.size, 9.5)
    weights = np.zeros((2 * _TAPS * factor, _TAPS), np.float32)
    for output in range(_TAPS):
        weights[output * factor : output * factor + taps.size, output] = taps / taps.sum()
    return np.hstack(np.split(weights, 2))


@functools.lru_cache(maxsize=16)
def _ramp_and_window(count: int, taper: float) -> tuple[Any, Any]:
    """Return a ramp of unit norm, and a Tukey window that is the same function of time at any sampling rate."""
    position = (np.arange(count) + 0.5) / count
    window = np.sin(np.pi * np.minimum(np.minimum(position, 1 - position) / max(taper, 1e-9), 0.5)) ** 2
    ramp = (position - 0.5) / np.linalg.norm(position - 0.5)
    return ramp.astype(np.float32), window.astype(np.float32)


@functools.lru_cache(maxsize=64)
def _phase_delay(bins: int, share_of_segment: float) -> Any:
    return np.exp(-2j * np.pi * share_of_segment * np.arange(bins)).astype(np.complex64)
