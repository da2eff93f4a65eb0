"""Evenly sampled curves with gaps, and what is measured on them."""

import math
from dataclasses import dataclass

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo.records import stretches

FEWEST_SAMPLES = 8
"""The shortest curve on which anything is measured."""


@dataclass(frozen=True)
class TimeSeries:
    """Values from `start` s at intervals of `dt` s, along their last axis. A gap is NaN."""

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
        """Return the values at other times, by linear interpolation."""
        return np.asarray(np.interp(times, self.time, self.values, outside, outside))

    def squared(self) -> "TimeSeries":
        return TimeSeries(self.values**2, self.dt, self.start)

    def half_value_width(self) -> float:
        """Return the total time above half the peak, with linear interpolation between samples."""
        excess = self.values - self.peak / 2
        high, low = np.maximum(excess[1:], excess[:-1]), np.minimum(excess[1:], excess[:-1])
        crossing = (high > 0) & (low <= 0)
        return self.dt * float(np.sum(low > 0) + np.sum(high[crossing] / (high - low)[crossing]))

    def half_value_window(self) -> tuple[float, float]:
        """Return the first and last times above half the peak."""
        first, last = self.time[self.values > self.peak / 2][[0, -1]]
        return float(first), float(last)

    def is_cut_short(self) -> bool:
        """Say whether the curve is above half its peak at an end or beside a gap."""
        return any(max(self.values[stretch][[0, -1]]) > self.peak / 2 for stretch in stretches(self.values))


def shared_stretches(components: Floats) -> list[slice]:
    """Return the runs of samples in which no row of (component, time) has a gap."""
    return stretches(np.where(np.isfinite(components).all(axis=0), 0.0, np.nan))


def moving_average(values: Floats, length: float) -> Floats:
    """Return the centred mean over `length` samples, which need not be whole. It is shorter at ends and gaps."""
    averaged = np.full(values.size, np.nan)
    for stretch in stretches(values):
        integral = np.append(0, np.cumsum(values[stretch]))
        edges = np.arange(integral.size)
        centres = edges[1:] - 0.5
        low, high = (np.clip(centres + side * max(length, 1) / 2, 0, edges[-1]) for side in (-1, 1))
        sums = np.interp(high, edges, integral) - np.interp(low, edges, integral)
        averaged[stretch] = np.maximum(sums, 0) / (high - low)
    return averaged


def best_correlation(first: TimeSeries, second: TimeSeries, max_shift: float) -> tuple[float, float]:
    """Return the largest correlation coefficient within `max_shift` s, and the delay of `first` that gives it.

    Gaps are left out of the sums. Both numbers are NaN if the curves share too little time.
    """
    dt = max(first.dt, second.dt)
    max_lag, start = math.floor(max_shift / dt + 1e-9), max(first.start, second.start)
    count = math.floor((min(first.end, second.end) - start) / dt + 1e-9) + 1
    if count < FEWEST_SAMPLES:
        return math.nan, math.nan
    x = _powers(first.at(start + dt * np.arange(-max_lag, count + max_lag)) / first.peak)
    y = _powers(second.at(start + dt * np.arange(count)) / second.peak)
    n, sum_x, sum_y, sum_xx, sum_yy, sum_xy = (
        np.correlate(x[i], y[j]) for i, j in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
    )
    variance_x, variance_y = n * sum_xx - sum_x**2, n * sum_yy - sum_y**2  # times n², as the covariance is
    usable = (n >= max(FEWEST_SAMPLES, n.max() / 2)) & (np.minimum(variance_x, variance_y) > 1e-12 * n**2)
    if not usable.any():
        return math.nan, math.nan
    coefficients = (n * sum_xy - sum_x * sum_y)[usable] / np.sqrt((variance_x * variance_y)[usable])
    lag = np.flatnonzero(usable)[coefficients.argmax()] - max_lag
    return min(float(coefficients.max()), 1.0), dt * float(lag)


def _powers(values: Floats) -> list[Floats]:
    """Return the values to the powers 0, 1 and 2, each with zeros in the gaps."""
    filled = np.nan_to_num(values)
    return [1.0 * np.isfinite(values), filled, filled**2]
