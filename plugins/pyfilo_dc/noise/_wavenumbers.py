"""The array's spectrum in frequency and wavenumber, and the waves that make it up. Wavenumbers are in rad/km."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import j0

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._settings import PickingSettings

_LEAST_DISTANCES = 3
_MOST_DISTANCES = 400  # beyond this, pairs at like distances are stacked
_STEPS = 24  # of the wavenumber grid, in one cycle over the aperture
_LONGEST_WAVELENGTH = {"bessel": 3.0, "fk": 2.0}  # in apertures
_SLOWEST_GROUP = 0.3  # of the corridor's least phase velocity
_LEAST_SHARE = 0.04  # of the power, for one more wave...
_LEAST_OF_RESIDUAL = (0.2, 0.5)  # ...which must also explain this much of what is left, with many distances and few
_BY_CHANCE = 10.0  # over the number of distances: noise gives one wavenumber such a share once in a thousand times


@dataclass(frozen=True)
class WavenumberPeak:
    """One wave at one frequency. It explains `share` of the power, and `rejection` says why it cannot be picked."""

    wavenumber: float
    error: float
    share: float
    rejection: str


class VirtualLinearArray:
    """The symmetric parts of the correlations in order of distance, as if one source had sent them all.

    Attributes
    ----------
    resolution : float
        The wavenumber of one cycle over the aperture.
    least_wavenumber, aliasing_wavenumber : float
        The limits for picking.
    wavenumbers : numpy.ndarray
        The grid that is searched.
    """

    def __init__(self, correlations: NoiseCorrelations, settings: PickingSettings) -> None:
        self._settings = settings
        pairs = np.flatnonzero((correlations.counts.sum(axis=0) > 0) & (correlations.distances > 0))
        distances = correlations.distances[pairs]
        aperture = distances.max(initial=0)
        if np.unique(np.round(distances / (aperture or 1), 3)).size < _LEAST_DISTANCES:
            raise InputError(f"a curve needs correlations at {_LEAST_DISTANCES} distances or more")
        if pairs.size > _MOST_DISTANCES:
            bins = np.unique(np.round(distances / aperture * _MOST_DISTANCES), return_inverse=True)[1]
        else:
            bins = np.argsort(np.argsort(distances))
        self.distances = np.bincount(bins, distances) / np.bincount(bins)
        zero_lag = correlations.sums.shape[2] // 2
        self._lags = correlations.lags[zero_lag:]
        self._sums = np.zeros((self.distances.size, len(correlations.sums), zero_lag + 1), np.float32)
        self._counts = np.zeros(self._sums.shape[:2])
        for pair, row in zip(pairs, bins, strict=True):
            self._sums[row] += correlations.sums[:, pair, zero_lag:] + correlations.sums[:, pair, zero_lag::-1]
            self._counts[row] += correlations.counts[:, pair]
        self._sums[..., 0] /= 2
        gaps = np.diff(self.distances, prepend=0 if self.distances.size < 6 else self.distances[0])
        self.resolution = 2 * np.pi / aperture
        longest_wavelength = settings.longest_wavelength or _LONGEST_WAVELENGTH[settings.method] * aperture
        self.least_wavenumber = 2 * np.pi / longest_wavelength
        self.aliasing_wavenumber = np.pi * gaps.sum() / (gaps @ gaps)  # Nyquist's, for the gap a wave typically meets
        cycles = max(1.2 * self.aliasing_wavenumber / self.resolution, 2)
        self.wavenumbers = np.arange(1, cycles * _STEPS) * self.resolution / _STEPS
        self._least_of_residual = np.clip(_BY_CHANCE / self.distances.size, *_LEAST_OF_RESIDUAL)
        self._bases = {method: self._basis(method, self.wavenumbers) for method in _LONGEST_WAVELENGTH}

    def power(self, frequency: float, method: str) -> Floats:
        """Return the share of the power that one wave of each wavenumber explains."""
        spectra = self._spectra(frequency, method, np.ones((1, self._sums.shape[1])))
        return _explained_power(self._bases[method], spectra)[0] / max(np.sum(np.abs(spectra) ** 2), 1e-300)

    def peaks(self, frequency: float, rng: np.random.Generator) -> list[WavenumberPeak]:
        """Fit the fewest waves that explain this frequency, and see how each moves as the substacks are resampled."""
        settings, substacks = self._settings, self._sums.shape[1]
        draws = rng.multinomial(substacks, np.full(substacks, 1 / substacks), settings.bootstrap)
        weights = np.vstack([np.ones(substacks), draws])
        spectra = self._spectra(frequency, settings.method, weights if substacks > 2 else weights[:1])
        total_power = np.sum(np.abs(spectra[0]) ** 2)
        if not total_power > 0:
            return []
        spectra = spectra / np.sqrt(total_power)
        fitted = self._fit_fewest_waves(spectra[:1])
        return [
            self._assess(spectra, frequency, wavenumber, [other for other in fitted if other != wavenumber])
            for wavenumber in fitted
        ]

    def _spectra(self, frequency: float, method: str, weights: Floats) -> Any:
        """Return (stack, distance) at one frequency, for stacks with these (stack, substack) weights."""
        last_lag = np.full(self.distances.size, self._lags[-1])
        if self._settings.velocity:
            slowest_arrival = self.distances / (_SLOWEST_GROUP * self._settings.velocity[0])
            last_lag = np.minimum(last_lag, slowest_arrival + 4 / frequency)
        window = np.sin(np.pi / 2 * np.clip(4 * (1 - self._lags / last_lag[:, None]), 0, 1)) ** 2
        phase = 2 * np.pi * frequency * self._lags
        kernel = (window[..., None] * np.array([np.cos(phase), -np.sin(phase)]).T).astype(np.float32)
        real, imaginary = (self._sums @ kernel).T
        by_substack = real if method == "bessel" else (real + 1j * imaginary) * np.sqrt(self.distances)
        return weights @ by_substack / np.maximum(weights @ self._counts.T, 1e-9)

    def _basis(self, method: str, wavenumbers: Any) -> Any:
        phase = np.outer(wavenumbers, self.distances)
        return j0(phase) if method == "bessel" else np.exp(-1j * phase)

    def _added_power(self, spectra: Any, others: list[float]) -> tuple[Floats, float]:
        """Return the power that each wavenumber explains beyond the other waves, and the power that those leave."""
        basis = self._bases[self._settings.method]
        if others:
            orthonormal = np.linalg.qr(self._basis(self._settings.method, others).T)[0]
            basis, spectra = (rows - rows @ orthonormal.conj() @ orthonormal.T for rows in (basis, spectra))
        power = _explained_power(basis, spectra)
        power[:, np.abs(self.wavenumbers[:, None] - others).min(axis=1, initial=np.inf) < self.resolution / 4] = 0
        return power, float(np.sum(np.abs(spectra[0]) ** 2))

    def _interpolate_peaks(self, power: Floats) -> Floats:
        """Return the wavenumber of each row's peak, from a parabola through the three nodes about it."""
        rows, node = np.arange(len(power)), power.argmax(axis=1).clip(1, power.shape[1] - 2)
        before, at, after = (power[rows, node + step] for step in (-1, 0, 1))
        shift = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-300), -1, 1)
        return self.wavenumbers[node] + shift * self.resolution / _STEPS

    def _fit_fewest_waves(self, spectra: Any) -> list[float]:
        """Add one wave at a time, and refit each in turn, until one more is not significant."""
        fitted, residual = list[float](), 1.0
        while len(fitted) <= self._settings.modes and (not fitted or self.distances.size >= 6 * (len(fitted) + 1)):
            trial = [*fitted, float(self._interpolate_peaks(self._added_power(spectra, fitted)[0])[0])]
            for _ in range(4 * len(trial) - 3):
                trial.pop(0)
                power, unexplained = self._added_power(spectra, trial)
                trial.append(float(self._interpolate_peaks(power)[0]))
            gain = residual - (unexplained - power.max())
            if fitted and not self._is_significant(gain, residual):
                break
            fitted, residual = trial, residual - gain
        return fitted

    def _is_significant(self, gain: float, residual: float) -> bool:
        """Say whether one more wave is worth its two unknowns: Fisher's F is above 10."""
        return gain > max(0.002, 20 / (self.distances.size + 16) * residual)

    def _assess(self, spectra: Any, frequency: float, wavenumber: float, others: list[float]) -> WavenumberPeak:
        """Give one wave its error, and any reason to reject it. Rows of `spectra` after the first are resampled."""
        power, unexplained = self._added_power(spectra, others)
        near = np.abs(self.wavenumbers - wavenumber) < self.resolution / 2
        share, resampled = power[0].max(), self._interpolate_peaks(power[1:] * near)
        in_corridor = np.ones(near.size, bool)
        if self._settings.velocity:
            largest, smallest = 2 * np.pi * frequency / np.array(self._settings.velocity)
            in_corridor = (self.wavenumbers >= smallest) & (self.wavenumbers <= largest)
        peaks_elsewhere = ~near[(power[1:] * (in_corridor | near)).argmax(axis=1)]
        # The scatter of the pairs about the fit bounds the error, since uneven sources do not average out over time.
        node = int(np.clip(power[0].argmax(), 1, near.size - 2))
        curvature = (2 * power[0, node] - power[0, node - 1] - power[0, node + 1]) / (self.resolution / _STEPS) ** 2
        degrees_of_freedom = self.distances.size * (1 + np.iscomplexobj(spectra)) - 3 * (1 + len(others))
        scatter = np.sqrt(2 * max(unexplained - share, 0) / max(degrees_of_freedom, 1) / max(curvature, 1e-300))
        error = max(resampled.std() if resampled.size else 0, scatter, 1e-4 * wavenumber)
        is_weak = share < max(_LEAST_SHARE, self._least_of_residual * unexplained)
        has_strong_rival = (power[0] * (in_corridor & ~near)).max() > 0.8 * share
        rejections = {
            "the waves are too long for the array": wavenumber < self.least_wavenumber,
            "the waves are too short for the array": wavenumber > self.aliasing_wavenumber,
            "the ridge leaves the corridor": not in_corridor[node],
            "the ridge fades": is_weak or error > 0.1 * wavenumber,
            "two modes are too close": any(abs(wavenumber - other) < self.resolution / 2 for other in others),
            "the ridge has a rival": has_strong_rival or peaks_elsewhere.sum() > 0.1 * peaks_elsewhere.size,
        }
        return WavenumberPeak(wavenumber, error, share, next((text for text in rejections if rejections[text]), ""))


def _explained_power(basis: Any, spectra: Any) -> Floats:
    """Return (stack, wavenumber): the power of each basis function's best multiple, which for J0 must be positive."""
    overlap = spectra @ basis.conj().T
    overlap = np.abs(overlap) if np.iscomplexobj(overlap) else np.maximum(overlap, 0)
    return overlap**2 / np.maximum(np.sum(np.abs(basis) ** 2, axis=1), 1e-12)
