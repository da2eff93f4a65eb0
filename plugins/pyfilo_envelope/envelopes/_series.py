"""Evenly sampled curves with gaps, and what is measured on them."""

import math
from dataclasses import dataclass

import numpy as np

from pyfilo.plugin_api import Floats


@dataclass(frozen=True)
class Series:
    """Values from `start` s at intervals of `dt`, along their last axis. A gap is NaN."""

    values: Floats
    dt: float
    start: float

    @property
    def time(self) -> Floats:
        return self.start + self.dt * np.arange(self.values.shape[-1])

    @property
    def end(self) -> float:
        return self.start + self.dt * (int(self.values.shape[-1]) - 1)

    @property
    def peak(self) -> float:
        return float(np.nanmax(self.values))

    @property
    def peak_time(self) -> float:
        return self.start + self.dt * int(np.nanargmax(self.values))

    def at(self, times: Floats, outside: float = math.nan) -> Floats:
        return np.asarray(np.interp(times, self.time, self.values, outside, outside))

    def squared(self) -> "Series":
        return Series(self.values**2, self.dt, self.start)

    def half_value_width(self) -> float:
        """Return the whole time above half the peak, taking the curve as straight between samples."""
        excess = self.values - self.peak / 2
        high, low = np.maximum(excess[1:], excess[:-1]), np.minimum(excess[1:], excess[:-1])
        crossing = (high > 0) & (low <= 0)
        return self.dt * float(np.sum(low > 0) + np.sum(high[crossing] / (high - low)[crossing]))

    def half_value_window(self) -> tuple[float, float]:
        first, last = self.time[self.values > self.peak / 2][[0, -1]]
        return float(first), float(last)

    def is_cut_short(self) -> bool:
        """Say whether the curve is above half its peak at an end or beside a gap."""
        return any(max(self.values[one][[0, -1]]) > self.peak / 2 for one in stretches(self.values))


def stretches(values: Floats) -> list[slice]:
    """Return the runs of samples at which every row is finite."""
    whole = np.isfinite(np.atleast_2d(values)).all(axis=0)
    edges = np.flatnonzero(np.diff(whole, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2)]


def moving_average(values: Floats, samples: float) -> Floats:
    """Return the centred mean over any number of samples. It takes what there is at ends and gaps, which stay."""
    result = np.full(values.size, np.nan)
    for part in stretches(values):
        total = np.append(0, np.cumsum(values[part]))
        edges = np.arange(total.size)
        low, high = (np.clip(edges[1:] - 0.5 + side * max(samples, 1) / 2, 0, edges[-1]) for side in (-1, 1))
        result[part] = np.maximum(np.interp(high, edges, total) - np.interp(low, edges, total), 0) / (high - low)
    return result


def correlate(first: Series, second: Series, shift: float) -> tuple[float, float]:
    """Return the best correlation coefficient within a shift, and by how many s `first` is then the later.

    Both are NaN if the curves share too little time.
    """
    dt = max(first.dt, second.dt)
    lags, start = math.floor(shift / dt + 1e-9), max(first.start, second.start)
    count = math.floor((min(first.end, second.end) - start) / dt + 1e-9) + 1
    if count < 8:
        return math.nan, math.nan
    x = first.at(start + dt * np.arange(-lags, count + lags)) / first.peak
    y = second.at(start + dt * np.arange(count)) / second.peak
    powers_x, powers_y = ([1.0 * np.isfinite(one), np.nan_to_num(one), np.nan_to_num(one) ** 2] for one in (x, y))
    n, sx, sy, sxx, syy, sxy = (
        np.correlate(powers_x[i], powers_y[j]) for i, j in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
    )
    spreads = n * sxx - sx**2, n * syy - sy**2
    sound = (n >= max(8, n.max() / 2)) & (np.minimum(*spreads) > 1e-12 * n**2)
    if not sound.any():
        return math.nan, math.nan
    coefficients = (n * sxy - sx * sy)[sound] / np.sqrt((spreads[0] * spreads[1])[sound])
    return min(float(coefficients.max()), 1.0), dt * float(np.flatnonzero(sound)[coefficients.argmax()] - lags)
