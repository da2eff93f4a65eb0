"""Coarse forms of the data, whose misfit has few, wide minima. They serve only the search for the best fit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import idct

from pyfilo._types import Floats
from pyfilo.config.kinds._protocols import DataSet, Forward
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference.problem._gaussian_noise import GaussianNoise, noise_correlation
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.inference.problem._plugin_parts import checked_call

_FEWEST_SAMPLES, _FEWEST_COSINES = 8, 3
_TAPER = 0.25  # of a shortened window
_LOOSEST_CURVE = 100.0  # times a curve's stated noise level


@dataclass(frozen=True)
class _ProjectedForward:
    """A trace's forward model, followed by the projection that its data went through."""

    forward: Forward
    projection: Floats
    name: str

    def __call__(self, batch: ModelBatch) -> Floats:
        shape = len(batch), len(self.projection)
        return checked_call(f"the forward model of {self.name}", shape, self.forward, batch) @ self.projection


def coarse_term(term: LikelihoodTerm, band: float, window: float) -> LikelihoodTerm:
    """Return a data set with only a share of its band and of its window, and with a free noise level.

    A trace and its predictions are projected alike onto the lowest cosines of a window round time zero, so this
    works for any forward model. A curve keeps all its points. Since the noise level is free, a poor fit is no
    more peaked than its own misfit warrants.
    """
    data, noise = term.data, term.noise
    assert data.sigma
    if hasattr(noise, "scaled_residuals"):
        coarse_noise = noise.coarse(band, window) if hasattr(noise, "coarse") else noise
        return replace(term, noise=coarse_noise).as_sampled()
    if data.style != "trace" or data.x.size < _FEWEST_SAMPLES:
        if not isinstance(noise, GaussianNoise) or noise.sampled or data.correlation:
            return term
        return replace(term, noise=GaussianNoise(data, (noise.low, _LOOSEST_CURVE * noise.low), 0))
    independent_samples = noise.count if isinstance(noise, GaussianNoise) else data.x.size
    projection = _projection(data.x, band * independent_samples / data.x.size, window)
    weights = np.ones(data.x.size) if data.errors is None else 1 / data.errors
    projection *= weights[:, None]
    projected = DataSet(
        name=data.name, x=np.arange(projection.shape[1], dtype=float), observed=data.observed @ projection
    )
    # Correlated noise has more power at low frequencies than its variance: the sum of its correlations.
    gain = np.sqrt(max(2 * noise_correlation(data).sum() - 1, 1))
    levels = gain * data.sigma[0], gain * max(2 * data.sigma[0], data.sigma[1], np.abs(data.observed * weights).max())
    forward = _ProjectedForward(term.forward, projection, data.name)
    return replace(term, data=projected, forward=forward, noise=GaussianNoise(projected, levels, 0))


def _projection(time: Floats, cosines_per_sample: float, window: float) -> Floats:
    """Return (sample, cosine): a tapered window that holds this share of the trace, and a soft low-pass."""
    zero = int(np.abs(time).argmin())
    length = max(int(window * time.size), _FEWEST_SAMPLES)
    first = min(round(zero * (1 - window)), time.size - length)
    count = max(int(cosines_per_sample * length), _FEWEST_COSINES)
    ramp = np.minimum(np.arange(1, length + 1) / (_TAPER * length), 1)
    taper = (ramp if first > 0 else 1) * (ramp[::-1] if first + length < time.size else 1)
    low_pass = np.minimum(2 * (1 - np.arange(count) / count), 1)
    cosines = idct(np.eye(count, length), norm="ortho", axis=1)
    projection = np.zeros((time.size, count))
    projection[first : first + length] = (cosines * taper * low_pass[:, None]).T
    return projection
