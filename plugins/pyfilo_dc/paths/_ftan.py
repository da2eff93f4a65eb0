"""Frequency-time analysis of a correlation: where its strongest wave can be followed, and its rough phase there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import ifft, next_fast_len

from pyfilo.plugin_api import Floats

FEWEST_CYCLES = 1.4  # periods in the group time; an earlier arrival merges with its mirror image at negative lags
_FREQUENCY_STEP = 1.04
_BROADEST, _NARROWEST = 16.0, 200.0  # alpha of the Gaussian filters exp(-alpha (f / centre - 1)²)
_STRONGEST_RIVAL = 0.7  # of the envelope's peak
_LEAST_CONTRAST = 2.5  # of that peak, over the lower quartile of the envelope
_FEWEST_POINTS = 6


@dataclass(frozen=True)
class Ridge:
    """An arrival over rising frequencies in Hz, with its group time in s, and unwrapped phase delay in radians."""

    frequency: Floats
    group_time: Floats
    phase: Floats
    amplitude: Floats


def find_ridges(spectrum: Floats, df: float, band: tuple[float, float], times: tuple[float, float]) -> list[Ridge]:
    """Return the stretches of frequency over which one arrival is clearly the strongest.

    `spectrum` is the real spectrum of the correlation at multiples of `df` Hz. Arrivals are sought in `band`, and
    between two `times` in s.
    """
    if band[1] < band[0] * _FREQUENCY_STEP**_FEWEST_POINTS:
        return []
    centres = np.geomspace(*band, round(np.log(band[1] / band[0]) / np.log(_FREQUENCY_STEP)) + 1)
    spectrum = spectrum[: int(1.6 * band[1] / df) + 2].astype(np.float32)
    length = next_fast_len(max(round(2.5 * band[1] / df), spectrum.size))
    lags = np.arange(length // 2) / (length * df)
    allowed = (lags >= np.maximum(times[0], 0.8 * FEWEST_CYCLES / centres)[:, None]) & (lags <= times[1])
    offsets = np.square(np.outer(df / centres, np.arange(spectrum.size)) - 1, dtype=np.float32)

    def filtered(alpha: Floats, rows: Any) -> Any:
        gains = np.exp(np.maximum(-alpha.astype(np.float32)[:, None] * offsets[rows], -30))
        return ifft((gains * spectrum / gains.sum(axis=1, keepdims=True)).astype(np.complex64), length, norm="forward")

    # A dispersed arrival is sharpest in a filter whose alpha is a few times the number of periods in its group time.
    analytic = filtered(np.full(centres.size, _BROADEST), slice(None))[:, : lags.size]
    cycles = centres * lags[(np.abs(analytic) * allowed).argmax(axis=1)]
    cycles = np.convolve(np.pad(cycles, 3, "edge"), np.full(7, 1 / 7), "valid")
    alpha = np.clip(4 * cycles, _BROADEST, _NARROWEST)
    narrower = alpha > _BROADEST
    analytic[narrower] = filtered(alpha[narrower], narrower)[:, : lags.size]

    envelope, rows = np.abs(analytic), np.arange(centres.size)
    peak = np.clip((envelope * allowed).argmax(axis=1), 1, lags.size - 2)
    before, height, after = (envelope[rows, peak + shift].astype(float) for shift in (-1, 0, 1))
    is_peak = (height > before) & (height >= after) & allowed[rows, peak]
    group_time = lags[peak] + lags[1] * (after - before) / np.where(is_peak, 2 * (2 * height - before - after), np.inf)
    strong = (envelope > _STRONGEST_RIVAL * height[:, None]) & allowed
    arrivals = np.count_nonzero(strong[:, 1:] & ~strong[:, :-1], axis=1)
    quiet = np.partition(envelope, lags.size // 4, axis=1)[:, lags.size // 4]
    clear = is_peak & (arrivals <= 1) & (height > _LEAST_CONTRAST * quiet) & (centres * group_time >= FEWEST_CYCLES)
    joined = strong[rows[1:], peak[:-1]] | strong[rows[:-1], peak[1:]]

    phase = 2 * np.pi * centres * lags[peak] - np.angle(analytic[rows, peak])
    expected = np.append(0, np.cumsum(np.pi * np.diff(centres) * (group_time[1:] + group_time[:-1])))  # ∫ t dω
    phase = expected + np.unwrap(phase - expected)
    return [
        Ridge(centres[run], group_time[run], phase[run], 2 * height[run])
        for run in runs(clear, joined)
        if run.stop - run.start >= _FEWEST_POINTS
    ]


def runs(valid: Any, joined: Any = True) -> list[slice]:
    """Return the runs of valid points. `joined` says whether each point may be in one run with the next."""
    linked = valid[:-1] & valid[1:] & joined
    starts, ends = np.flatnonzero(valid & np.append(True, ~linked)), np.flatnonzero(valid & np.append(~linked, True))
    return [slice(int(start), int(end) + 1) for start, end in zip(starts, ends, strict=True)]
