"""The array's spectrum in frequency and wavenumber, and the waves that make it up. Wavenumbers are in rad/km."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import j0

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._settings import Picking
from pyfilo_dc.noise._stacks import Stacks

LEAST_DISTANCES = 3
_MOST_DISTANCES = 400  # beyond this, pairs at like distances are stacked
_STEPS = 24  # of the wavenumber grid, in one cycle over the aperture
_LONGEST = {"bessel": 3.0, "fk": 2.0}  # wavelengths, in apertures
_SLOWEST_GROUP = 0.3  # of the corridor's least phase velocity
_LEAST_SHARE = 0.04  # of the power, for one more wave...
_LEAST_OF_REST = (0.2, 0.5)  # ...which must also explain this much of what is left, with many distances and with few
_BY_CHANCE = 10.0  # over the number of distances: noise gives one wavenumber such a share once in a thousand times


@dataclass(frozen=True)
class Wave:
    """One wave at one frequency. `share` of the power is its own, and `doubt` says why it cannot be picked."""

    wavenumber: float
    error: float
    share: float
    doubt: str


class LinearArray:
    """The correlations in order of distance, as if they had one source."""

    def __init__(self, stacks: Stacks, settings: Picking) -> None:
        self._settings = settings
        live = np.flatnonzero((stacks.counts.sum(axis=0) > 0) & (stacks.distances > 0))
        distances = stacks.distances[live]
        aperture = distances.max(initial=0)
        many = live.size > _MOST_DISTANCES
        groups = np.unique(
            np.round(distances / aperture * _MOST_DISTANCES) if many else np.argsort(np.argsort(distances)),
            return_inverse=True,
        )[1]
        if np.unique(np.round(distances / (aperture or 1), 3)).size < LEAST_DISTANCES:
            raise InputError(f"a curve needs correlations at {LEAST_DISTANCES} distances or more")
        self.distances = np.bincount(groups, distances) / np.bincount(groups)
        middle = stacks.sums.shape[2] // 2
        self._lags = stacks.lags[middle:]
        self._sums = np.zeros((self.distances.size, len(stacks.sums), middle + 1), np.float32)
        self._counts = np.zeros(self._sums.shape[:2])
        for pair, group in zip(live, groups, strict=True):
            self._sums[group] += stacks.sums[:, pair, middle:] + stacks.sums[:, pair, middle::-1]
            self._counts[group] += stacks.counts[:, pair]
        self._sums[..., 0] /= 2
        gaps = np.diff(self.distances, prepend=0 if self.distances.size < 6 else self.distances[0])
        self.resolution = 2 * np.pi / aperture
        self.least = 2 * np.pi / (settings.longest_wavelength or _LONGEST[settings.method] * aperture)
        self.aliasing = np.pi * gaps.sum() / (gaps @ gaps)  # Nyquist's, for the gap that a wave typically meets
        self.wavenumbers = (
            np.arange(1, max(1.2 * self.aliasing / self.resolution, 2) * _STEPS) * self.resolution / _STEPS
        )
        self._least_of_rest = np.clip(_BY_CHANCE / self.distances.size, *_LEAST_OF_REST)
        self._bases = {method: self._basis(method, self.wavenumbers) for method in _LONGEST}

    def spectra(self, frequency: float, method: str, weights: Floats) -> Any:
        """Return (stack, distance) for stacks of the epochs with these (stack, epoch) weights."""
        end = np.full(self.distances.size, self._lags[-1])
        if self._settings.velocity:
            end = np.minimum(end, self.distances / (_SLOWEST_GROUP * self._settings.velocity[0]) + 4 / frequency)
        window = np.sin(np.pi / 2 * np.clip(4 * (1 - self._lags / end[:, None]), 0, 1)) ** 2
        phase = 2 * np.pi * frequency * self._lags
        kernel = (window[..., None] * np.array([np.cos(phase), -np.sin(phase)]).T).astype(np.float32)
        real, imaginary = (self._sums @ kernel).T
        epochs = real if method == "bessel" else (real + 1j * imaginary) * np.sqrt(self.distances)
        return weights @ epochs / np.maximum(weights @ self._counts.T, 1e-9)

    def image(self, frequency: float, method: str) -> Floats:
        """Return the share of the power that one wave of each wavenumber explains."""
        data = self.spectra(frequency, method, np.ones((1, self._sums.shape[1])))
        return _explained(self._bases[method], data)[0] / max(np.sum(np.abs(data) ** 2), 1e-300)

    def waves(self, frequency: float, rng: np.random.Generator) -> list[Wave]:
        """Fit the fewest waves that explain this frequency, and see how each moves as the epochs are resampled."""
        settings, epochs = self._settings, self._sums.shape[1]
        weights = np.vstack([np.ones(epochs), rng.multinomial(epochs, np.full(epochs, 1 / epochs), settings.bootstrap)])
        data = self.spectra(frequency, settings.method, weights if epochs > 2 else weights[:1])
        total = np.sum(np.abs(data[0]) ** 2)
        if not total > 0:
            return []
        found = self._fewest(data[:1] / np.sqrt(total))
        return [
            self._judged(data / np.sqrt(total), frequency, one, [other for other in found if other != one])
            for one in found
        ]

    def _basis(self, method: str, wavenumbers: Any) -> Any:
        phase = np.outer(wavenumbers, self.distances)
        return j0(phase) if method == "bessel" else np.exp(-1j * phase)

    def _beside(self, data: Any, others: list[float]) -> tuple[Floats, float]:
        """Return the power that each wavenumber explains beside the other waves, and the power that they leave."""
        basis = self._bases[self._settings.method]
        if others:
            taken = np.linalg.qr(self._basis(self._settings.method, others).T)[0]
            basis, data = (one - one @ taken.conj() @ taken.T for one in (basis, data))
        power = _explained(basis, data)
        power[:, np.abs(self.wavenumbers[:, None] - others).min(axis=1, initial=np.inf) < self.resolution / 4] = 0
        return power, float(np.sum(np.abs(data[0]) ** 2))

    def _peaks(self, power: Floats) -> Floats:
        """Return the wavenumber of each row's peak, between the nodes."""
        rows, node = np.arange(len(power)), power.argmax(axis=1).clip(1, power.shape[1] - 2)
        before, at, after = (power[rows, node + step] for step in (-1, 0, 1))
        shift = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-300), -1, 1)
        return self.wavenumbers[node] + shift * self.resolution / _STEPS

    def _fewest(self, data: Any) -> list[float]:
        found, left = list[float](), 1.0
        while len(found) <= self._settings.modes and (not found or self.distances.size >= 6 * (len(found) + 1)):
            trial = [*found, float(self._peaks(self._beside(data, found)[0])[0])]
            for _ in range(4 * len(trial) - 3):
                trial.pop(0)
                power, rest = self._beside(data, trial)
                trial.append(float(self._peaks(power)[0]))
            gain = left - (rest - power.max())
            if found and not self._is_better(gain, left):
                break
            found, left = trial, left - gain
        return found

    def _is_better(self, gain: float, left: float) -> bool:
        """Say whether one more wave is worth its two unknowns: Fisher's F is above 10."""
        return gain > max(0.002, 20 / (self.distances.size + 16) * left)

    def _judged(self, data: Any, frequency: float, wavenumber: float, others: list[float]) -> Wave:
        power, rest = self._beside(data, others)
        near = np.abs(self.wavenumbers - wavenumber) < self.resolution / 2
        share, drawn = power[0].max(), self._peaks(power[1:] * near)
        allowed = np.ones(near.size, bool)
        if self._settings.velocity:
            slow, fast = 2 * np.pi * frequency / np.array(self._settings.velocity)
            allowed = (self.wavenumbers >= fast) & (self.wavenumbers <= slow)
        strays = ~near[(power[1:] * (allowed | near)).argmax(axis=1)]
        # The scatter of the pairs about the fit gives a floor, since uneven sources do not average out over time.
        node = int(np.clip(power[0].argmax(), 1, near.size - 2))
        curvature = (2 * power[0, node] - power[0, node - 1] - power[0, node + 1]) / (self.resolution / _STEPS) ** 2
        freedom = self.distances.size * (1 + np.iscomplexobj(data)) - 3 * (1 + len(others))
        floor = np.sqrt(2 * max(rest - share, 0) / max(freedom, 1) / max(curvature, 1e-300))
        error = max(drawn.std() if drawn.size else 0, floor, 1e-4 * wavenumber)
        doubts = {
            "the waves are too long for the array": wavenumber < self.least,
            "the waves are too short for the array": wavenumber > self.aliasing,
            "the ridge leaves the corridor": not allowed[node],
            "the ridge fades": share < max(_LEAST_SHARE, self._least_of_rest * rest) or error > 0.1 * wavenumber,
            "two modes are too close": any(abs(wavenumber - one) < self.resolution / 2 for one in others),
            "the ridge has a rival": (power[0] * (allowed & ~near)).max() > 0.8 * share
            or strays.sum() > 0.1 * strays.size,
        }
        return Wave(wavenumber, error, share, next((doubt for doubt, found in doubts.items() if found), ""))


def _explained(basis: Any, data: Any) -> Floats:
    """Return (stack, wavenumber): the power of each basis function's best multiple. A Bessel function's is positive."""
    overlap = data @ basis.conj().T
    overlap = np.abs(overlap) if np.iscomplexobj(overlap) else np.maximum(overlap, 0)
    return overlap**2 / np.maximum(np.sum(np.abs(basis) ** 2, axis=1), 1e-12)
