"""Estimating the correlation of the noise in traces that other programs made."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import toeplitz

from pyfilo.plugin_api import Floats
from pyfilo.records import DeconvolvedTrace

FEWEST_TRACES = 5  # for their scatter to show the noise
_MOST_SAMPLES, _FEWEST_DIRECTIONS = 400, 8
_LEAST_VARIANCE = 1e-5  # of the largest; the directions that a fit sees by default
_WIDTHS = (1.0, 0.7, 0.5, 0.35, 0.25)  # of the noise's band, as a share of the filter's
_WHITE_SHARES = (0.0, 0.001, 0.01, 0.1, 0.5)
_OUT_OF_BAND_SHARE = 0.05  # so that the frequencies which the records lack are not trusted the most
_CLEARLY_LIKELIER = 8.0  # in log-likelihood


def samples_of_noise(traces: Sequence[DeconvolvedTrace]) -> Floats:
    """Return (trace, sample): the traces' departures from their mean, or else what comes before a direct P wave.

    The traces have the same times if there are `FEWEST_TRACES` or more.
    """
    if len(traces) >= FEWEST_TRACES:
        samples = np.array([trace.waveform.samples[:_MOST_SAMPLES] for trace in traces])
        return samples - samples.mean(axis=0)
    trace = traces[0]
    samples = trace.waveform.samples[trace.waveform.time < -3 / trace.gauss][-_MOST_SAMPLES:]
    # Iterative deconvolution leaves nothing there, and an S wave's trace has signal on both sides.
    is_noise = (
        samples.size and trace.phase != "S" and np.abs(samples).max() > 1e-3 * np.abs(trace.waveform.samples).max()
    )
    return samples[None] if is_noise else np.empty((0, 0))


def estimate_correlation(noise: Floats, gauss: float, dt: float, count: int) -> Floats | None:
    """Return the correlation at `count` lags, or None unless it is clearly not that of white noise through the filter.

    It is the likeliest of some mixtures: of a narrower Gaussian, as the records' own band leaves, and of white noise.
    """
    if noise.shape[1] < _FEWEST_DIRECTIONS or not np.isfinite(noise).all():
        return None

    def correlation(width: float, white_share: float, size: int) -> Floats:
        squared_lags = (gauss * dt * np.arange(size)) ** 2
        in_band, filtered = np.exp(-(width**2) * squared_lags / 2), np.exp(-squared_lags / 2)
        coloured = (1 - _OUT_OF_BAND_SHARE) * in_band + _OUT_OF_BAND_SHARE * filtered
        return (1 - white_share) * coloured + white_share * (np.arange(size) == 0)

    variances, directions = np.linalg.eigh(toeplitz(correlation(1, 0, noise.shape[1])))
    directions = directions[:, variances > _LEAST_VARIANCE * variances[-1]]
    components = directions.T @ noise.T
    if len(components) < _FEWEST_DIRECTIONS or not components.any():
        return None

    def log_likelihood(shape: tuple[float, float]) -> float:
        covariance = directions.T @ toeplitz(correlation(*shape, noise.shape[1])) @ directions
        misfit = np.sum(components * np.linalg.solve(covariance, components))
        return float(-components.size * np.log(misfit) - len(noise) * np.linalg.slogdet(covariance)[1]) / 2

    best = max(itertools.product(_WIDTHS, _WHITE_SHARES), key=log_likelihood)
    return correlation(*best, count) if log_likelihood(best) - log_likelihood((1, 0)) > _CLEARLY_LIKELIER else None
