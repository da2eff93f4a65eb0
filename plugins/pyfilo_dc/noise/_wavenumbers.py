"""The array's spectrum in frequency and wavenumber. Wavenumbers are in rad/km."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import j0, j1

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._settings import PickingSettings

STEPS = 24  # of the wavenumber grid, in one cycle over the aperture
WAVE_OF_COMPONENT = {"ZZ": "rayleigh", "RR": "rayleigh", "TT": "love"}  # the one that dominates at long distances
_LEAST_DISTANCES = 3
_MOST_DISTANCES = 400  # beyond this, pairs at like distances are stacked
_LONGEST_WAVELENGTH = {"bessel": 3.0, "fk": 2.0}  # in apertures
_SLOWEST_GROUP = 0.3  # of the corridor's least phase velocity


def bessel_kernel(component: str, wave: str, phase: Floats) -> Floats:
    """Return the real spectrum at kr = `phase` of a wave that comes from all sides (Aki 1957).

    It is J0 on ZZ. A Rayleigh wave has (J0 - J2)/2 on RR and (J0 + J2)/2 on TT, and a Love wave the reverse.
    """
    if component == "ZZ":
        return j0(phase)
    phase = np.maximum(np.abs(phase), 1e-9)
    across = j1(phase) / phase  # (J0 + J2)/2
    return j0(phase) - across if WAVE_OF_COMPONENT[component] == wave else across


class VirtualLinearArray:
    """The symmetric parts of the correlations in order of distance, as if one source had sent them all.

    Attributes
    ----------
    distances : numpy.ndarray
        Of each row, in km. Horizontal correlations have the rows of RR and then those of TT.
    rows : dict
        The slice of rows that each pair of components has.
    waves : list of str
        Those that can be picked.
    resolution : float
        The wavenumber of one cycle over the aperture.
    least_wavenumber, aliasing_wavenumber : float
        The limits for picking.
    wavenumbers : numpy.ndarray
        The grid that is searched.
    """

    def __init__(self, correlations: NoiseCorrelations, settings: PickingSettings) -> None:
        self.settings = settings
        pairs = np.flatnonzero((correlations.counts.sum(axis=0) > 0) & (correlations.distances > 0))
        distances = correlations.distances[pairs]
        aperture = distances.max(initial=0)
        if np.unique(np.round(distances / (aperture or 1), 3)).size < _LEAST_DISTANCES:
            raise InputError(f"a curve needs correlations at {_LEAST_DISTANCES} distances or more")
        bins, self.rows = _assign_rows(distances, correlations._picked_as()[pairs])
        self.waves = [WAVE_OF_COMPONENT[component] for component in self.rows]
        self.distances = np.bincount(bins, distances) / np.bincount(bins)
        zero_lag = correlations.sums.shape[2] // 2
        self._lags = correlations.lags[zero_lag:]
        self.substacks = len(correlations.sums)
        self._sums = np.zeros((self.distances.size, self.substacks, zero_lag + 1), np.float32)
        self._counts = np.zeros(self._sums.shape[:2])
        for pair, row in zip(pairs, bins, strict=True):
            self._sums[row] += correlations.sums[:, pair, zero_lag:] + correlations.sums[:, pair, zero_lag::-1]
            self._counts[row] += correlations.counts[:, pair]
        self._sums[..., 0] /= 2
        gaps = np.diff(np.sort(self.distances), prepend=0)
        gaps = gaps if self.distances.size < 6 * len(self.rows) else gaps[1:]
        self.resolution = 2 * np.pi / aperture
        longest_wavelength = settings.longest_wavelength or _LONGEST_WAVELENGTH[settings.method] * aperture
        self.least_wavenumber = 2 * np.pi / longest_wavelength
        self.aliasing_wavenumber = np.pi * gaps.sum() / (gaps @ gaps)  # Nyquist's, for the gap a wave typically meets
        cycles = max(1.2 * self.aliasing_wavenumber / self.resolution, 2)
        self.wavenumbers = np.arange(1, cycles * STEPS) * self.resolution / STEPS
        self._bases: dict[tuple[str, str], Any] = {}

    @property
    def component(self) -> str:
        """What the sensors recorded: "vertical" or "horizontal"."""
        return "vertical" if "ZZ" in self.rows else "horizontal"

    def power(self, frequency: float, method: str, wave: str = "rayleigh") -> Floats:
        """Return the share of the power that one wave of each wavenumber explains."""
        spectra = self.spectra(frequency, method)
        return explained_power(self.grid_basis(method, wave), spectra)[0] / max(np.sum(np.abs(spectra) ** 2), 1e-300)

    def spectra(self, frequency: float, method: str, weights: Floats | None = None) -> Any:
        """Return (stack, row) at one frequency, for stacks with these (stack, substack) weights, or the whole stack."""
        weights = np.ones((1, self.substacks)) if weights is None else weights
        last_lag = np.full(self.distances.size, self._lags[-1])
        if self.settings.velocity:
            slowest_arrival = self.distances / (_SLOWEST_GROUP * self.settings.velocity[0])
            last_lag = np.minimum(last_lag, slowest_arrival + 4 / frequency)
        window = np.sin(np.pi / 2 * np.clip(4 * (1 - self._lags / last_lag[:, None]), 0, 1)) ** 2
        phase = 2 * np.pi * frequency * self._lags
        kernel = (window[..., None] * np.array([np.cos(phase), -np.sin(phase)]).T).astype(np.float32)
        real, imaginary = (self._sums @ kernel).T
        by_substack = real if method == "bessel" else (real + 1j * imaginary) * np.sqrt(self.distances)
        return weights @ by_substack / np.maximum(weights @ self._counts.T, 1e-9)

    def basis(self, method: str, wave: str, wavenumbers: Floats | Sequence[float]) -> Any:
        """Return (wavenumber, row): the spectrum of a wave of unit power."""
        phases = {component: np.outer(wavenumbers, self.distances[rows]) for component, rows in self.rows.items()}
        if method == "bessel":
            return np.hstack([bessel_kernel(component, wave, phase) for component, phase in phases.items()])
        return np.hstack(
            [np.exp(-1j * phase) * (WAVE_OF_COMPONENT[component] == wave) for component, phase in phases.items()]
        )

    def grid_basis(self, method: str, wave: str) -> Any:
        """Return `basis` for all of `wavenumbers`."""
        if (method, wave) not in self._bases:
            self._bases[method, wave] = self.basis(method, wave, self.wavenumbers)
        return self._bases[method, wave]


def explained_power(basis: Any, spectra: Any) -> Floats:
    """Return (stack, wavenumber): the power of each basis function's best multiple, which for J0 must be positive."""
    overlap = spectra @ basis.conj().T
    overlap = np.abs(overlap) if np.iscomplexobj(overlap) else np.maximum(overlap, 0)
    return overlap**2 / np.maximum(np.sum(np.abs(basis) ** 2, axis=1), 1e-12)


def _assign_rows(distances: Floats, components: Any) -> tuple[Any, dict[str, slice]]:
    """Return the row of each correlation, in order of components and then of distance, and each component's rows."""
    bins, rows, count = np.zeros(distances.size, int), {}, 0
    for component in np.unique(components).tolist():
        chosen = distances[components == component]
        if chosen.size > _MOST_DISTANCES:
            ranks = np.unique(np.round(chosen / distances.max() * _MOST_DISTANCES), return_inverse=True)[1]
        else:
            ranks = np.argsort(np.argsort(chosen))
        bins[components == component] = count + ranks
        rows[component] = slice(count, count + int(ranks.max()) + 1)
        count = rows[component].stop
    return bins, rows
