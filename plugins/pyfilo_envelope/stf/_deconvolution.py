"""The source that, passed through simulated paths, gives the observed energy envelopes.

Waves from an incoherent source add in power, so at each station observed = gain × (simulated * source) + noise.
The source is common, smooth and not negative. It is found in turn with the gains, by weighted least squares.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, signal

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_envelope.envelopes._series import Series, moving_average

_MOST_KNOTS = 120
_FLOOR = 0.05  # of a station's peak power, below which samples gain no more weight


@dataclass(frozen=True)
class Deconvolved:
    """The source and its bootstrap draws have unit area. `sites` are amplitudes, with a geometric mean of 1."""

    source: Series
    draws: list[Series]
    sites: Floats


def deconvolve(
    pairs: list[tuple[Series, Series]], span: tuple[float, float], period: float, draws: int, rng: np.random.Generator
) -> Deconvolved:
    """Find the source within `span` from (observed, simulated) mean squares. Its detail is halved at `period`."""
    step = max(period / 10, (span[1] - span[0]) / _MOST_KNOTS)
    knots = span[0] + step * np.arange(max(math.ceil((span[1] - span[0]) / step), 8) + 1)
    systems = [_system(observed, simulated, knots) for observed, simulated in pairs]
    smoothness = _Smoothness(knots.size, max(period / step, 4))
    source, expected = np.ones(knots.size), [np.ones(data.size) for _, data, _ in systems]
    for _ in range(3):
        # Speckle grows with power, so variance is taken to follow the last fit. The data's own would bias it low.
        reduced = [_normal(*one[:2], 1 / (fit + _FLOOR)) for one, fit in zip(systems, expected, strict=True)]
        matrices, vectors = (np.array(part) for part in zip(*reduced, strict=True))
        source = _alternate(matrices, vectors, np.ones(len(pairs)), source, smoothness)
        if not source.any():
            raise InputError("the simulated envelopes explain none of the records; check the origin time and the model")
        gains = _gains(matrices, vectors, source)
        fits = [gain * (design @ source) for gain, (design, _, _) in zip(gains, systems, strict=True)]
        expected = [fit + max(np.mean(data - fit), 0) for fit, (_, data, _) in zip(fits, systems, strict=True)]
    counts = rng.multinomial(len(pairs), np.full(len(pairs), 1 / len(pairs)), draws if len(pairs) > 2 else 0)
    again = [_alternate(matrices, vectors, one, source, smoothness) for one in counts]
    levels = np.log(np.where(gains > 0, gains, np.nan) * [scale for _, _, scale in systems]) / 2
    best, *others = (Series(one / one.sum() / step, step, knots[0]) for one in (source, *again) if one.any())
    return Deconvolved(best, others, np.exp(levels - np.nanmean(levels)))


def convolve(simulated: Series, source: Series) -> Series:
    """Return the RMS envelope that a source's rate gives, from a simulated mean square. Its scale is arbitrary."""
    rate = source.at(np.arange(source.start, source.end, simulated.dt), 0)  # rounding may pass the end
    power = signal.fftconvolve(np.nan_to_num(simulated.values) / simulated.peak, rate / source.peak)
    return Series(np.sqrt(np.maximum(power, 0)), simulated.dt, simulated.start + source.start)


def _system(observed: Series, simulated: Series, knots: Floats) -> tuple[Floats, Floats, float]:
    """Return the design matrix and the data, each with a peak of 1, and the ratio of their scales."""
    step = knots[1] - knots[0]
    observed, simulated = (
        Series(moving_average(one.values, step / one.dt), one.dt, one.start) for one in (observed, simulated)
    )
    time = np.arange(knots[0], knots[-1] + simulated.end, step)
    data = observed.at(time)
    time, data = time[np.isfinite(data)], data[np.isfinite(data)]
    design = np.nan_to_num(simulated.at(time[:, None] - knots, 0)) / simulated.peak
    return design, data / data.max(), float(data.max() / simulated.peak)


def _normal(design: Floats, data: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the normal equations. Taking out the mean fits a steady noise."""
    centred = design - weights @ design / weights.sum()
    return centred.T @ (weights[:, None] * centred), centred.T @ (weights * data)


class _Smoothness:
    """A penalty on curvature, as strong as the data at one period, which is given in knots."""

    def __init__(self, size: int, period: float) -> None:
        curvature = np.diff(np.eye(size + 4), 2, axis=0)[:, 2:-2]  # the source is 0 outside its span
        self._penalty = curvature.T @ curvature
        self._wave = np.hanning(size) * np.exp(2j * np.pi * np.arange(size) / period)

    def added_to(self, matrix: Floats) -> Floats:
        data, own = ((self._wave.conj() @ one @ self._wave).real for one in (matrix, self._penalty))
        return np.asarray(matrix + (data / own + 1e-9 * np.trace(matrix)) * self._penalty)


def _gains(matrices: Floats, vectors: Floats, source: Floats) -> Floats:
    return np.asarray(np.maximum(vectors @ source, 0) / np.maximum(matrices @ source @ source, 1e-300))


def _alternate(matrices: Floats, vectors: Floats, counts: Floats, source: Floats, smoothness: _Smoothness) -> Floats:
    for _ in range(30):
        gains = _gains(matrices, vectors, source)
        if not (counts * gains).any():
            return np.zeros(source.size)
        root = linalg.cholesky(smoothness.added_to(np.tensordot(counts * gains**2, matrices, 1)))
        target = linalg.solve_triangular(root, (counts * gains) @ vectors, trans="T")
        last, source = source, optimize.nnls(root, target, maxiter=30 * source.size)[0]
        source = source / (source.max() or 1)
        if np.abs(source - last).max() < 3e-3:
            break
    return source
