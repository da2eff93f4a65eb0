"""How far a faster mode that the array cannot separate may have moved a peak in wavenumber.

Two modes less than a cycle apart across the array look like one wave between them, and leave almost no misfit. So the
scatter about the fit says nothing of that bias. Instead the spectrum is taken as A [(1 - s) B(k) + s B(k')], for a
hidden mode of wavenumber k' with the share s of the power, and k' and s are integrated out on a grid.
A mode's share changes slowly with frequency, so what the rest of a ridge shows of s is the prior at each of its points.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats

REACH = 1.5  # cycles over the aperture. A mode farther away than this is fitted as a wave of its own
_FASTEST = 3.0  # of the hidden mode's phase velocity, over the peak's
_SHARES = np.linspace(0, 0.8, 41)
_IS_WEAK = _SHARES < 0.35  # up to about half the amplitude of the peak's own mode
_DENSITY = np.where(_IS_WEAK, 1, 0.1)[1:]
_PRIOR = np.append(0.5, 0.5 * _DENSITY / _DENSITY.sum())  # half of it is on there being no second mode
_PERSISTENCE = 0.7  # in ln(frequency): how far a share lasts on average, which is an octave
_DRIFT = 0.1  # meanwhile it wanders by this much over a factor of e in frequency
_INDEPENDENT_STEP = 0.05  # in ln(frequency). Points that are closer share their noise, and count for less
_CLEARLY_PRESENT = 0.9  # the probability of a second mode, above which a pick is corrected for it
_DECISIVE_ODDS = 100.0  # which one point within an octave of it must also have on its own
_LEAST_MISFIT = 1e-4  # of the power: what the grid's own steps may leave
_NODES, _HIDDEN_NODES = 81, 40


@dataclass(frozen=True)
class HiddenMode:
    """What one peak says for each share of a hidden mode: its likelihood, and the wavenumber's mean and variance."""

    fitted: float
    error: float
    """Of `fitted`, the least-squares wavenumber."""
    likelihood: Floats
    mean: Floats
    variance: Floats

    @property
    def odds(self) -> float:
        """On there being a second mode, from this peak alone."""
        return float(_PRIOR[1:] @ self.likelihood[1:] / (_PRIOR[0] * self.likelihood[0]))

    def estimate(self, prior: Floats = _PRIOR, *, corrects: bool) -> tuple[float, float]:
        """Return the wavenumber and its rms error. If it `corrects`, a clear second mode moves it from `fitted`."""
        weights = prior * self.likelihood / (prior @ self.likelihood)
        wavenumber = float(weights @ self.mean) if corrects and 1 - weights[0] > _CLEARLY_PRESENT else self.fitted
        return wavenumber, max(self.error, float(weights @ (self.variance + (self.mean - wavenumber) ** 2)) ** 0.5)


def marginalise_hidden_mode(
    spectrum: Any,
    basis: Callable[[Floats], Any],
    wavenumber: float,
    error: float,
    resolution: float,
    independent_values: float,
    *,
    is_seen: bool,
) -> HiddenMode:
    """Integrate over both modes' wavenumbers, given one frequency's spectrum by distance.

    `basis` gives (wavenumber, distance). `wavenumber` and `error` are those of the least-squares fit. The noise's
    variance is the least misfit over `independent_values`. `is_seen` says that the fit itself found a second mode
    nearby; only then may that be the stronger one.
    """
    # The nodes are dense within the fit's error, and sparse beyond it.
    below, above = np.minimum(0.6 * resolution + 3 * error, [0.5 * wavenumber, wavenumber])
    stretched = np.linspace(-np.arcsinh(below / error), np.arcsinh(above / error), _NODES)
    slower = wavenumber + error * np.sinh(stretched)
    edges = np.linspace(max(wavenumber - REACH * resolution, wavenumber / _FASTEST), wavenumber, _HIDDEN_NODES + 1)
    allowed = _IS_WEAK | is_seen
    misfit = _misfits(spectrum, basis(slower), basis((edges[1:] + edges[:-1]) / 2), _SHARES[allowed])
    noise = max(misfit.min(), _LEAST_MISFIT * np.sum(np.abs(spectrum) ** 2), 1e-300) / independent_values
    joint = np.full((_SHARES.size, _NODES), 1e-100)
    joint[allowed] += np.exp((misfit.min() - misfit) / (2 * noise)).mean(axis=2) * np.cosh(stretched)
    likelihood = joint.sum(axis=1)
    mean = joint @ slower / likelihood
    variance = np.sum(joint * (slower - mean[:, None]) ** 2, axis=1) / likelihood
    return HiddenMode(wavenumber, error, likelihood, mean, variance)


def estimate_along_ridge(frequencies: Floats, peaks: Sequence[HiddenMode], *, corrects: bool) -> Floats:
    """Return (wavenumber or error, point), with the hidden mode's share as a Markov chain along rising frequencies."""

    def priors(order: Any) -> Floats:
        """Return (point, share): the prior at each point, given the points before it in this order."""
        given = np.tile(_PRIOR, (len(peaks), 1))
        for earlier, point in pairwise(order):
            step = abs(np.log(frequencies[point] / frequencies[earlier]))
            posterior = given[earlier] * peaks[earlier].likelihood ** min(step / _INDEPENDENT_STEP, 1)
            lasts = np.exp(-step / _PERSISTENCE)
            drifts = np.exp(-((_SHARES[:, None] - _SHARES) ** 2) / (2 * _DRIFT**2 * step))
            drifts[0, 1:] = drifts[1:, 0] = 0  # a mode does not drift into being
            drifted = posterior / posterior.sum() @ (drifts / drifts.sum(axis=1, keepdims=True))
            given[point] = lasts * drifted + (1 - lasts) * _PRIOR
        return given

    order = np.arange(len(peaks))
    both_sides = priors(order) * priors(order[::-1]) / _PRIOR
    # Uneven sources give a like misfit at every frequency, so many weak hints widen the errors but move no pick.
    decisive = frequencies[[peak.odds > _DECISIVE_ODDS for peak in peaks]]
    is_corrected = corrects & np.any(np.abs(np.log(frequencies[:, None] / decisive)) < _PERSISTENCE, axis=1)
    points = zip(peaks, both_sides, is_corrected, strict=True)
    return np.array([peak.estimate(prior, corrects=correct) for peak, prior, correct in points]).T


def _misfits(spectrum: Any, slower: Any, faster: Any, shares: Floats) -> Floats:
    """Return (share, slower wavenumber, faster wavenumber): the squared misfit of each mixture's best multiple."""
    hidden = shares[:, None, None]
    overlap = (1 - hidden) * (slower.conj() @ spectrum)[:, None] + hidden * (faster.conj() @ spectrum)
    overlap = np.abs(overlap) if np.iscomplexobj(overlap) else np.maximum(overlap, 0)
    norm = (1 - hidden) ** 2 * np.sum(np.abs(slower) ** 2, axis=1)[:, None]
    norm = norm + hidden**2 * np.sum(np.abs(faster) ** 2, axis=1)
    norm += 2 * hidden * (1 - hidden) * (slower @ faster.conj().T).real
    return np.sum(np.abs(spectrum) ** 2) - overlap**2 / np.maximum(norm, 1e-12)
