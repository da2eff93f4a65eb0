"""The source that, passed through simulated paths, gives the observed energy envelopes.

Waves from an incoherent source add in power, so at each station observed = gain × (simulated * source) + noise.
The source is common to all stations, smooth and non-negative. It and the gains are found in turn, by weighted least
squares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, signal

from pyfilo import InputError
from pyfilo.plugin_api import Floats, random_stream
from pyfilo_envelope.envelopes._methods import checked_interval, checked_samples, is_oscillating
from pyfilo_envelope.envelopes._series import TimeSeries, moving_average

_MOST_KNOTS = 120
_WEIGHT_FLOOR = 0.05  # of a station's peak power, below which samples gain no more weight
_REWEIGHTINGS = 3
_ROUNDING = 1e-14


@dataclass(frozen=True)
class DeconvolvedSource:
    """What `deconvolve_envelopes` returns.

    Attributes
    ----------
    rate : numpy.ndarray
        The source time function, with unit area, in 1/s.
    dt, start : float
        Its sample interval and the time of its first sample, in s.
    bootstrap : numpy.ndarray
        The same for each draw over the stations, as (draw, time).
    site_factors : numpy.ndarray
        Each station's amplification of amplitude, scaled to a geometric mean of 1. It is NaN where nothing fits.
    """

    rate: Floats
    dt: float
    start: float
    bootstrap: Floats
    site_factors: Floats

    @property
    def time(self) -> Floats:
        """The time of each sample of `rate`, in s."""
        return self.start + self.dt * np.arange(self.rate.size)


def deconvolve_envelopes(
    observed: Any,
    simulated: Any,
    dt: float,
    span: tuple[float, float],
    *,
    start: float = 0.0,
    low_pass: float = 10.0,
    bootstrap: int = 0,
    seed: int = 0,
) -> DeconvolvedSource:
    """Return the source time function that turns the envelopes of a short pulse into the observed envelopes.

    At all stations together, it fits observed² = site² × (simulated² * source) + steady noise, where * is convolution.
    The source time function is constrained to be non-negative. Smoothing halves its amplitude at the period `low_pass`.

    Parameters
    ----------
    observed : array
        RMS envelopes as (station, time), with NaN in gaps.
    simulated : array
        The RMS envelopes of a short pulse at time 0, at the same stations. They may have another length and unit.
    dt : float
        The sample interval of both, in s.
    span : tuple of float
        The times in s outside which the source is zero.
    start : float, default 0
        The time of the first sample of both, in s.
    low_pass : float, default 10
        A period in s.
    bootstrap : int, default 0
        How many times to fit again with the stations drawn at random. It needs three stations or more.
    seed : int, default 0

    Returns
    -------
    DeconvolvedSource

    Examples
    --------
    >>> time = np.arange(0, 100, 0.25)
    >>> coda = time * np.exp(-time / 5)
    >>> power = np.convolve(coda, np.exp(-((time - 20) ** 2) / 50))[: time.size]
    >>> source = deconvolve_envelopes(np.sqrt(power), np.sqrt(coda), 0.25, span=(0, 40))
    >>> float(source.time[source.rate.argmax()])
    20.0
    """
    dt = checked_interval(dt)
    recorded, paths = _checked_envelopes(observed, "observed"), _checked_envelopes(simulated, "simulated")
    if len(recorded) != len(paths):
        raise InputError(f"observed has {len(recorded)} stations and simulated has {len(paths)}; give the same ones")
    if np.shape(span) != (2,) or not (-math.inf < span[0] < span[1] < math.inf and math.isfinite(start)):
        raise InputError(f"span must be two rising times and start one time, in s; got {span=}, {start=}")
    if not (0 < low_pass < math.inf and bootstrap >= 0 and seed >= 0):
        raise InputError(f"need low_pass > 0 s, bootstrap >= 0 and seed >= 0; got {low_pass=}, {bootstrap=}, {seed=}")
    pairs = [
        (TimeSeries(record**2, dt, start), TimeSeries(path**2, dt, start))
        for record, path in zip(recorded, paths, strict=True)
    ]
    return deconvolve_powers(pairs, span, low_pass, bootstrap, random_stream(seed))


def deconvolve_powers(
    pairs: Sequence[tuple[TimeSeries, TimeSeries]],
    span: tuple[float, float],
    period: float,
    draw_count: int,
    rng: np.random.Generator,
) -> DeconvolvedSource:
    """Do as `deconvolve_envelopes`, from each station's (observed, simulated) mean squares on any time axes."""
    step = max(period / 10, (span[1] - span[0]) / _MOST_KNOTS)
    knots = span[0] + step * np.arange(max(math.ceil((span[1] - span[0]) / step), 8) + 1)
    systems = [_linear_system(observed, simulated, knots) for observed, simulated in pairs]
    penalty = _CurvaturePenalty(knots.size, max(period / step, 4))
    source, expected_powers = np.ones(knots.size), [np.ones(system.data.size) for system in systems]
    for _ in range(_REWEIGHTINGS):
        # Random fluctuations grow with power, so the variance is taken to follow the last fit. Taking it from the
        # data would bias the source low.
        equations = [
            _normal_equations(system, 1 / (expected + _WEIGHT_FLOOR))
            for system, expected in zip(systems, expected_powers, strict=True)
        ]
        matrices, vectors = (np.array(side) for side in zip(*equations, strict=True))
        source = _fit_source(matrices, vectors, np.ones(len(pairs)), source, penalty)
        if not source.any():
            raise InputError(
                "the simulated envelopes explain none of the records; check the origin time and the model, and that "
                "the records are much longer than low_pass"
            )
        gains = _fit_gains(matrices, vectors, source)
        fits = [gain * (system.design @ source) for gain, system in zip(gains, systems, strict=True)]
        expected_powers = [fit + max(np.mean(system.data - fit), 0) for fit, system in zip(fits, systems, strict=True)]
    draws = rng.multinomial(len(pairs), np.full(len(pairs), 1 / len(pairs)), draw_count if len(pairs) > 2 else 0)
    resampled = [_fit_source(matrices, vectors, station_counts, source, penalty) for station_counts in draws]
    rates = np.array([rate / rate.sum() / step for rate in (source, *resampled) if rate.any()])
    log_sites = np.log(np.where(gains > 0, gains, np.nan) * [system.scale for system in systems]) / 2
    return DeconvolvedSource(rates[0], step, float(knots[0]), rates[1:], np.exp(log_sites - np.nanmean(log_sites)))


def predict_envelope(simulated_power: TimeSeries, source: TimeSeries) -> TimeSeries:
    """Return the RMS envelope that a source time function gives along a simulated path. Its scale is arbitrary."""
    rate = source.at(np.arange(source.start, source.end, simulated_power.dt), 0)  # rounding may pass the end
    power = signal.fftconvolve(np.nan_to_num(simulated_power.values) / simulated_power.peak, rate / source.peak)
    return TimeSeries(np.sqrt(np.maximum(power, 0)), simulated_power.dt, simulated_power.start + source.start)


def _checked_envelopes(envelopes: Any, name: str) -> Floats:
    rows = np.atleast_2d(checked_samples(envelopes, name, (1, 2)))
    for number, row in enumerate(rows):
        if not (row > 0).any() or is_oscillating(row):
            raise InputError(f"row {number} of {name} is no envelope: it is often negative, or never above 0")
    return rows


class _StationSystem(NamedTuple):
    """One station's design matrix and data, each with a peak of 1, and the ratio of their original peaks."""

    design: Floats
    data: Floats
    scale: float


def _linear_system(observed: TimeSeries, simulated: TimeSeries, knots: Floats) -> _StationSystem:
    step = knots[1] - knots[0]
    observed, simulated = (
        TimeSeries(moving_average(power.values, step / power.dt), power.dt, power.start)
        for power in (observed, simulated)
    )
    time = np.arange(knots[0], knots[-1] + simulated.end, step)
    data = observed.at(time)
    time, data = time[np.isfinite(data)], data[np.isfinite(data)]
    if not data.any():
        raise InputError(f"an observed envelope is empty after a source from {knots[0]:g} to {knots[-1]:g} s")
    design = np.nan_to_num(simulated.at(time[:, None] - knots, 0)) / simulated.peak
    return _StationSystem(design, data / data.max(), float(data.max() / simulated.peak))


def _normal_equations(system: _StationSystem, weights: Floats) -> tuple[Floats, Floats]:
    """Return the matrix and the vector. Removing each column's weighted mean fits a steady noise."""
    centred = system.design - weights @ system.design / weights.sum()
    return centred.T @ (weights[:, None] * centred), centred.T @ (weights * system.data)


class _CurvaturePenalty:
    """A penalty on curvature that is as strong as the data at one period, which is given in knots."""

    def __init__(self, size: int, period: float) -> None:
        curvature = np.diff(np.eye(size + 4), 2, axis=0)[:, 2:-2]  # the source is 0 outside its span
        self._matrix = curvature.T @ curvature
        self._wave = np.hanning(size) * np.exp(2j * np.pi * np.arange(size) / period)

    def added_to(self, normal_matrix: Floats) -> Floats:
        data_strength, penalty_strength = (
            (self._wave.conj() @ matrix @ self._wave).real for matrix in (normal_matrix, self._matrix)
        )
        weight = data_strength / penalty_strength + 1e-9 * np.trace(normal_matrix)
        return np.asarray(normal_matrix + weight * self._matrix)


def _fit_gains(matrices: Floats, vectors: Floats, source: Floats) -> Floats:
    """Return each station's gain. It is 0 where the source predicts a steady power, which noise explains as well."""
    variances = matrices @ source @ source
    varies = variances > _ROUNDING * np.trace(matrices, axis1=1, axis2=2) * (source @ source)
    return np.asarray(np.maximum(vectors @ source, 0) / np.where(varies, variances, np.inf))


def _fit_source(
    matrices: Floats, vectors: Floats, station_counts: Floats, source: Floats, penalty: _CurvaturePenalty
) -> Floats:
    """Fit the gains and the source in turn, starting from `source`. Each station counts `station_counts` times."""
    for _ in range(30):
        gains = _fit_gains(matrices, vectors, source)
        if not (station_counts * gains).any():
            return np.zeros(source.size)
        factor = linalg.cholesky(penalty.added_to(np.tensordot(station_counts * gains**2, matrices, 1)))
        target = linalg.solve_triangular(factor, (station_counts * gains) @ vectors, trans="T")
        previous, source = source, optimize.nnls(factor, target, maxiter=30 * source.size)[0]
        source = source / (source.max() or 1)
        if np.abs(source - previous).max() < 3e-3:
            break
    return source
