"""Clock drift, from how the correlations shift over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import rfft

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._correlations import NoiseCorrelations

_LEAST_SUBSTACKS = 6
_SIGNIFICANT = 5.0  # standard errors
_MAD_TO_DEVIATION = 1.48


@dataclass(frozen=True, eq=False)
class ClockDrift:
    """The steady drift of each station's clock.

    Attributes
    ----------
    rate, error : numpy.ndarray
        The seconds that each clock gains per second, and the standard error; NaN if unknown.
    significant_rate : numpy.ndarray
        The rate where it is over five standard errors, and 0 elsewhere.
    offsets : numpy.ndarray
        (substack, station): how far ahead each clock was, in s from its mean.
    """

    rate: Floats
    error: Floats
    significant_rate: Floats
    offsets: Floats


def estimate_clock_drift(
    correlations: NoiseCorrelations, stations: int, band: tuple[float, float], max_shift: float, reference: int | None
) -> ClockDrift:
    """Fit a steady rate to each pair, and then the stations' rates to those.

    Only differences between clocks show, so the `reference` station, or else the median clock, is taken as right.
    """
    duration = max(np.ptp(correlations.times), 1.0)
    elapsed = (correlations.times - correlations.times.mean()) / duration  # in units of the deployment's length
    pair_shifts, pair_errors, substack_shifts = _fit_pairs(correlations, band, max_shift, elapsed)
    first, second = np.triu_indices(stations, 1)
    design = np.tile(np.eye(stations)[second] - np.eye(stations)[first], (pair_shifts.size // first.size, 1))
    shift, error, weights = _fit_stations(design, pair_shifts, pair_errors)
    known = np.isfinite(shift)
    offsets = np.full((elapsed.size, stations), np.nan)
    if known.any():
        shift -= shift[reference] if reference is not None and known[reference] else np.median(shift[known])
        for substack, shifts in enumerate(substack_shifts.T):
            offsets[substack] = _weighted_least_squares(design, shifts, weights * np.isfinite(shifts))[0]
            residuals = offsets[substack] - shift * elapsed[substack]
            offsets[substack] -= np.nanmedian(np.append(residuals, [-np.inf, np.inf]))  # never of NaN alone
    significant = np.where(np.abs(shift) > _SIGNIFICANT * error, shift, 0)
    return ClockDrift(shift / duration, error / duration, significant / duration, offsets)


def _fit_pairs(
    correlations: NoiseCorrelations, band: tuple[float, float], max_shift: float, elapsed: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each pair's shift in s over the whole deployment, its error, and its shift in each substack.

    A grid search finds the steady drift that gives the strongest stack, and `_refine_shift` improves on it.
    """
    length = 2 * correlations.sums.shape[2]
    omega = 2 * np.pi * np.arange(length // 2 + 1) / (length * correlations.dt)
    in_band = (omega >= 2 * np.pi * band[0]) & (omega <= 2 * np.pi * band[1])
    trials = np.linspace(-max_shift, max_shift, 2 * min(int(4 * band[1] * max_shift) + 1, 200) + 1)
    phases = np.exp(1j * omega[in_band, None, None] * trials[:, None] * elapsed).astype(np.complex64)
    window = np.hanning(correlations.sums.shape[2]).astype(np.float32)
    fits = np.full((len(correlations.pairs), 2 + elapsed.size), np.nan)
    for pair in np.flatnonzero(np.count_nonzero(correlations.counts, axis=0) >= _LEAST_SUBSTACKS):
        spectra = rfft(correlations.sums[:, pair] * window, length)[:, in_band]
        spectra /= np.abs(spectra).max() or 1
        stack_power = np.sum(np.abs(phases @ spectra.T[..., None]) ** 2, axis=(0, 2))
        best_trial = trials[stack_power.argmax()]
        fits[pair] = _refine_shift(spectra, correlations.counts[:, pair], omega[in_band], elapsed, best_trial)
    return fits[:, 0], fits[:, 1], fits[:, 2:]


def _refine_shift(spectra: Any, counts: Floats, omega: Floats, elapsed: Floats, shift: float) -> list[float]:
    """Return one pair's shift over the whole deployment, its error, and then its shift in each substack."""
    weights = counts / counts.sum()
    centred = elapsed - weights @ elapsed
    for _ in range(4):
        aligned = spectra * np.exp(1j * omega * shift * elapsed[:, None])
        others = aligned.sum(axis=0) - aligned  # so that a substack's noise is not correlated with itself
        cross = aligned * others.conj()
        # Frequencies at which the substacks do not agree carry only noise.
        coherence = np.clip(cross.real.sum(axis=0) / (np.abs(cross).sum(axis=0) + 1e-30), 0, 1) ** 2
        curvature = cross.real.sum(axis=0) @ (coherence * omega**2)
        if not curvature > 0:
            return [np.nan] * (2 + elapsed.size)
        with np.errstate(invalid="ignore", divide="ignore"):
            residuals = np.where(counts > 0, -(cross.imag @ (coherence * omega)) / (curvature * weights), 0)
        step = weights @ (centred * residuals) / (weights @ centred**2)
        shift, residuals = shift + step, residuals - step * centred
    error = np.sqrt(weights @ residuals**2 / (np.count_nonzero(counts) - 2) / (weights @ centred**2))
    return [shift, max(error, 1e-9), *np.where(counts > 0, shift * elapsed + residuals, np.nan)]


def _fit_stations(design: Floats, pair_shifts: Floats, pair_errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the stations' shifts, their errors, and the pairs' weights, which are low where a loop does not close."""
    prior_weights = np.nan_to_num(pair_errors**-2.0)
    measured, weights = prior_weights > 0, prior_weights
    for _ in range(10):
        shifts, variances = _weighted_least_squares(design, pair_shifts, weights)
        misfit = np.nan_to_num(np.abs(pair_shifts - design @ np.nan_to_num(shifts)) / pair_errors)
        scale = max(_MAD_TO_DEVIATION * np.median(misfit[measured]), 1) if measured.any() else 1
        weights = prior_weights / np.maximum(misfit / (2 * scale), 1) ** 2
    # A station's pairs all share its noise, so they are not as many independent measurements.
    redundancy = np.maximum(np.abs(design).T @ measured / 2, 1)
    return shifts, scale * np.sqrt(variances * redundancy), weights


def _weighted_least_squares(design: Floats, pair_shifts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the stations' shifts and their variances, which are NaN for a station in no weighted pair."""
    normal = design.T @ (weights[:, None] * design)
    inverse = np.linalg.pinv(normal, hermitian=True, rtol=1e-12)
    unknown = np.where(np.diag(normal) > 0, 0, np.nan)
    return inverse @ (design.T @ (weights * np.nan_to_num(pair_shifts))) + unknown, np.diag(inverse) + unknown
