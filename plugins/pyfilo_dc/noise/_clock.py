"""Clock drift, from how the correlations shift over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import rfft

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._stacks import Stacks

_LEAST_EPOCHS = 6
_SIGNIFICANT = 5.0  # standard errors


@dataclass(frozen=True)
class Drift:
    """By station: the seconds that its clock gains per second, NaN if unknown, and the part of that to correct."""

    rate: Floats
    error: Floats
    corrected: Floats
    offsets: Floats
    """(epoch, station): how far ahead each clock was, in s from its mean."""


def find_drift(
    stacks: Stacks, stations: int, band: tuple[float, float], max_shift: float, reference: int | None
) -> Drift:
    """Fit a steady rate to each pair, and then the stations' rates to those.

    Only differences show, so the `reference` station, or else the median clock, is taken as right.
    """
    length = 2 * stacks.sums.shape[2]
    omega = 2 * np.pi * np.arange(length // 2 + 1) / (length * stacks.dt)
    inside = (omega >= 2 * np.pi * band[0]) & (omega <= 2 * np.pi * band[1])
    duration = max(np.ptp(stacks.times), 1.0)
    share = (stacks.times - stacks.times.mean()) / duration
    trials = np.linspace(-max_shift, max_shift, 2 * min(int(4 * band[1] * max_shift) + 1, 200) + 1)
    phases = np.exp(1j * omega[inside, None, None] * trials[:, None] * share).astype(np.complex64)
    window = np.hanning(stacks.sums.shape[2]).astype(np.float32)
    found = np.full((len(stacks.pairs), 2 + share.size), np.nan)
    for pair in np.flatnonzero(np.count_nonzero(stacks.counts, axis=0) >= _LEAST_EPOCHS):
        spectra = rfft(stacks.sums[:, pair] * window, length)[:, inside]
        spectra /= np.abs(spectra).max() or 1
        start = trials[np.sum(np.abs(phases @ spectra.T[..., None]) ** 2, axis=(0, 2)).argmax()]
        found[pair] = _refined(spectra, stacks.counts[:, pair], omega[inside], share, start)
    first, second = np.triu_indices(stations, 1)
    design = np.eye(stations)[second] - np.eye(stations)[first]
    shift, error, weights = _by_station(design, found[:, 0], found[:, 1])
    known = np.isfinite(shift)
    if known.any():
        shift -= shift[reference] if reference is not None and known[reference] else np.median(shift[known])
    offsets = np.full((share.size, stations), np.nan)
    for epoch, own in enumerate(found[:, 2:].T if known.any() else ()):
        offsets[epoch] = _solved(design, own, weights * np.isfinite(own))[0]
        offsets[epoch] -= np.nanmedian(np.append(offsets[epoch] - shift * share[epoch], [-np.inf, np.inf]))
    corrected = np.where(np.abs(shift) > _SIGNIFICANT * error, shift, 0)
    return Drift(shift / duration, error / duration, corrected / duration, offsets)


def _refined(spectra: Any, counts: Floats, omega: Floats, share: Floats, shift: float) -> list[float]:
    """Return one pair's shift over the whole deployment, its error, and each epoch's own shift."""
    weights = counts / counts.sum()
    centred = share - weights @ share
    for _ in range(4):
        aligned = spectra * np.exp(1j * omega * shift * share[:, None])
        others = aligned.sum(axis=0) - aligned  # so that an epoch's noise does not vouch for itself
        cross = aligned * others.conj()
        # Frequencies at which the epochs do not agree carry only noise.
        trust = np.clip(cross.real.sum(axis=0) / (np.abs(cross).sum(axis=0) + 1e-30), 0, 1) ** 2
        stiffness = cross.real.sum(axis=0) @ (trust * omega**2)
        if not stiffness > 0:
            return [np.nan] * (2 + share.size)
        with np.errstate(invalid="ignore", divide="ignore"):
            left = np.where(counts > 0, -(cross.imag @ (trust * omega)) / (stiffness * weights), 0)
        step = weights @ (centred * left) / (weights @ centred**2)
        shift, left = shift + step, left - step * centred
    error = np.sqrt(weights @ left**2 / (np.count_nonzero(counts) - 2) / (weights @ centred**2))
    return [shift, max(error, 1e-9), *np.where(counts > 0, shift * share + left, np.nan)]


def _by_station(design: Floats, shifts: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the stations' shifts, their errors, and the pairs' weights: low where a triangle does not close."""
    given = np.nan_to_num(errors**-2.0)
    weights = given
    for _ in range(10):
        values, variances = _solved(design, shifts, weights)
        misfit = np.nan_to_num(np.abs(shifts - design @ np.nan_to_num(values)) / errors)
        scale = max(1.48 * np.median(misfit[given > 0]), 1) if given.any() else 1
        weights = given / np.maximum(misfit / (2 * scale), 1) ** 2
    # A station's pairs all share its noise, so they are not as many independent measurements.
    return values, scale * np.sqrt(variances * np.maximum(np.abs(design).T @ (given > 0) / 2, 1)), weights


def _solved(design: Floats, shifts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    normal = design.T @ (weights[:, None] * design)
    inverse = np.linalg.pinv(normal, hermitian=True, rtol=1e-12)
    unknown = np.where(np.diag(normal) > 0, 0, np.nan)
    return inverse @ (design.T @ (weights * np.nan_to_num(shifts))) + unknown, np.diag(inverse) + unknown
