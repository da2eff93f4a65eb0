"""The sparse frequency-Bessel transform: the few waves that explain each frequency. Wavenumbers are in rad/km.

A spectrum is modelled as the sum over waves of ``amplitude * kernel(k r) * exp(-decay * r)``, with amplitudes and
decays that are not negative. Matching pursuit adds one wave at a time and refits them all, so side lobes leave with
their wave. All frequencies advance together. Inside, distances are in apertures, so one cycle is k = 2 pi.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from pyfilo.plugin_api import Floats

_CYCLE = 2 * np.pi
_NODES_PER_CYCLE = 10
_TABLE_STEP = 0.02  # of k r; linear interpolation is then good to 5e-5
_MOST_WAVES = 36
_MOST_DECAY = 5.0  # over the aperture
_FALSE_ALARM = 0.002  # the chance that noise alone gives a wave at one frequency
_WEAKEST = 0.02  # of the strongest wave; the kernel is seldom truer than that
_UNRESOLVED = 0.35 * _CYCLE
_NOISE_REACH = 4 * _CYCLE  # the noise about a wave is measured over this much of the wavenumber axis to each side
_FEW_WAVES, _COMB = 4, 2 * _CYCLE  # a comb has more waves than that, and closer
_CANDIDATE = 9.0  # a wave's squared size over the variance of the noise, for it to be tried
_BATCH_VALUES = 2_000_000


def sparse_wavenumbers(
    spectra: ArrayLike,
    distances: ArrayLike,
    kernel: Callable[[Floats], Floats],
    least: ArrayLike,
    most: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    noise: ArrayLike | None = None,
) -> list[tuple[Floats, Floats]]:
    """Return the wavenumbers, in rising order, and the amplitudes of the significant waves at each frequency.

    Parameters
    ----------
    spectra : array_like
        Real cross-spectra, as (frequency, distance).
    distances : array_like
        In km, in any order.
    kernel : callable
        One wave's spectrum as a function of k r, such as J0 for vertical motion.
    least, most : array_like
        The bounds on the wavenumber in rad/km, for all frequencies or for each. Longer waves are fitted, so that they
        bias no other, but are not returned.
    weights : array_like, optional
        For each distance, in proportion to 1 over its standard error.
    noise : array_like, optional
        Samples of the error of `spectra`, as (sample, frequency, distance), such as half the difference of two
        independent stacks. A wave must stand above them as well as above the misfit.
    """
    spectra, distances = np.atleast_2d(np.asarray(spectra, float)), np.asarray(distances, float)
    aperture = distances.max()
    weights = np.ones(distances.size) if weights is None else np.asarray(weights, float)
    least, most = (np.broadcast_to(np.asarray(bound, float) * aperture, len(spectra)) for bound in (least, most))
    pursuit = _Pursuit(distances / aperture, weights, kernel, most.max() + _CYCLE / 2)
    scales = np.linalg.norm(spectra * weights, axis=1)
    usable = np.flatnonzero(np.isfinite(scales) & (scales > 0))
    waves = [(np.empty(0), np.empty(0)) for _ in spectra]
    batch = max(_BATCH_VALUES // (distances.size * max(pursuit.most_waves, 1)), 1)
    for rows in (usable[start : start + batch] for start in range(0, usable.size, batch)):
        data = spectra[rows] * weights / scales[rows, None]
        errors = np.zeros((1, *data.shape)) if noise is None else np.asarray(noise)[:, rows] / scales[rows, None]
        variances = pursuit.noise_variances(errors * weights)
        fits = pursuit.fit(data, most[rows] + _CYCLE / 2, variances)
        for row, spectrum, fit, variance in zip(rows, data, fits, variances, strict=True):
            if fit.size:
                wavenumbers, amplitudes = pursuit.significant(spectrum, fit, most[row], variance)
                inside = (wavenumbers >= least[row]) & (wavenumbers <= most[row])
                waves[row] = wavenumbers[inside] / aperture, amplitudes[inside] * scales[row]
    return waves


class _Pursuit:
    """Fits of spectra with unit norm. A fit is (3, wave): the amplitudes, wavenumbers and decays."""

    def __init__(self, distances: Floats, weights: Floats, kernel: Callable[[Floats], Floats], most: float) -> None:
        self.distances, self.weights, self.most = distances, weights, most
        self.most_waves = min(_MOST_WAVES, (distances.size - 2) // 4)
        self._table = kernel(np.arange(1e-9, most + 3 * _TABLE_STEP, _TABLE_STEP))
        self._slopes = np.diff(self._table) / _TABLE_STEP
        self.grid = np.arange(1, most / _CYCLE * _NODES_PER_CYCLE) * _CYCLE / _NODES_PER_CYCLE
        atoms = self._shapes(self.grid, np.zeros(self.grid.size))[0]
        self._norms = np.maximum(np.linalg.norm(atoms, axis=1), 1e-150)
        self._atoms = atoms / self._norms[:, None]

    def noise_variances(self, errors: Floats) -> Floats:
        """Return (spectrum, node): the variance of a wave's size, from errors as (sample, spectrum, distance)."""
        return _running_mean(np.mean((errors @ self._atoms.T) ** 2, axis=0), _CYCLE)

    def fit(self, data: Floats, most: Floats, noise: Floats) -> list[Floats]:
        """Return for each spectrum the fit whose likelihood, less a penalty for each wave, is greatest."""
        best = [np.empty((3, 0))] * len(data)
        rows, fits, residual = np.arange(len(data)), np.empty((len(data), 3, 0)), data
        lead, failures = np.zeros(len(data)), np.zeros(len(data))  # the latest fit's score less the best one's
        for count in range(1, self.most_waves + 1):
            overlap = (residual @ self._atoms.T) * (self.grid <= most[rows, None])
            # Waves overlap positively and noise with either sign, which tells many waves of like size from noise.
            is_one_sided = overlap.max(axis=1) > -1.5 * overlap.min(axis=1)
            if count > _FEW_WAVES:
                # Noise that is itself made of waves could be fitted without end, by a comb of waves that cancel. So a
                # further wave must stand above the given noise, and if beside another, above the negative overlaps.
                is_beside = (np.abs(fits[:, 1, :, None] - self.grid) < _COMB).any(axis=1)
                negative = 2 * _running_mean(np.minimum(overlap, 0) ** 2, _NOISE_REACH)
                overlap *= overlap**2 > _CANDIDATE * np.maximum(noise[rows], is_beside * negative)
            goes_on = ((failures[rows] < 2 + count // 3) | is_one_sided) & (overlap.max(axis=1) > _WEAKEST / 8)
            rows, fits, residual, overlap = rows[goes_on], fits[goes_on], residual[goes_on], overlap[goes_on]
            if not rows.size:
                break
            node, misfit = overlap.argmax(axis=1), np.sum(residual**2, axis=1)
            added = np.stack([overlap.max(axis=1) / self._norms[node], self.grid[node], np.zeros(rows.size)], axis=1)
            fits, residual = self._refine(data[rows], np.concatenate([fits, added[..., None]], axis=2))
            gain = self._freedom(count) * np.log(misfit / np.maximum(np.sum(residual**2, axis=1), 1e-12))
            lead[rows] += gain - _threshold(most[rows])
            failures[rows] += 1
            for row, fit in zip(rows[lead[rows] > 0], fits[lead[rows] > 0], strict=True):
                best[row], lead[row], failures[row] = fit, 0, 0
        return best

    def significant(self, spectrum: Floats, fit: Floats, most: float, noise: Floats) -> tuple[Floats, Floats]:
        """Return the wavenumbers and amplitudes of those waves of a fit that neither noise nor misfit could give."""
        fit = fit[:, fit[0] > 0]
        amplitudes, wavenumbers, _ = fit = fit[:, np.argsort(fit[1])]
        residual, jacobian = (part[0] for part in self._linearise(spectrum[None], fit[None]))
        shapes = jacobian[: amplitudes.size]
        norms = np.linalg.norm(shapes, axis=1)
        sizes, apart = amplitudes * norms, np.abs(wavenumbers[:, None] - self.grid)

        # The noise of a correlation is made of waves too, so it is not white: measure it about each wavenumber.
        overlap, near = self._atoms @ residual, apart < _NOISE_REACH
        unfitted = 1 - np.sum((self._atoms @ np.linalg.qr(jacobian[: 2 * amplitudes.size].T)[0]) ** 2, axis=1)
        white = residual @ residual / self._freedom(amplitudes.size)
        variance = np.maximum(white, near @ overlap**2 / np.maximum(near @ unfitted, 1e-9))
        variance = np.maximum(variance, np.interp(wavenumbers, self.grid, noise))

        # Waves closer than the array resolves are one wave, such as one whose velocity changes along the array.
        group = np.cumsum(np.diff(wavenumbers, prepend=-np.inf) > _UNRESOLVED) - 1
        members = (group == np.arange(group.max(initial=-1) + 1)[:, None]).astype(float)
        mean = members * sizes / (members @ sizes)[:, None]
        wavenumbers, variance, waves = mean @ wavenumbers, mean @ variance, (members * amplitudes) @ shapes
        gram = waves @ waves.T
        sizes = np.sqrt(gram.diagonal())
        gain = 1 / np.linalg.inv(gram + 1e-12 * np.eye(sizes.size)).diagonal()  # the misfit that only this wave removes

        # With few distances, a distant wavenumber may explain the same part of the spectrum almost as well.
        elsewhere = (np.abs(wavenumbers[:, None] - self.grid) > 0.75 * _CYCLE) & (self.grid <= most)
        rival = np.max((waves + residual) @ self._atoms.T * elsewhere, axis=1, initial=0)
        # What the kernel misses of a strong wave lies under the envelope of its side lobes, 1 / (k - k0).
        gaps = np.abs(wavenumbers[:, None] - wavenumbers) + np.diag(np.full(sizes.size, np.inf))
        floor = np.max(sizes * np.maximum(1 / gaps, _WEAKEST), axis=1, initial=0)
        keep = (gain > _threshold(most) * variance) & (sizes**2 - rival**2 > 6 * variance) & (sizes > floor)
        return wavenumbers[keep], (members @ amplitudes)[keep]

    def _freedom(self, waves: int) -> float:
        """Return the degrees of freedom left. A decay counts as a half, since it often stays at its bound."""
        return self.distances.size - 2.5 * waves

    def _shapes(self, wavenumbers: Floats, decays: Floats) -> tuple[Floats, Floats]:
        """Return (..., distance): waves of unit amplitude, and their derivatives by k r."""
        phase = wavenumbers[..., None] * self.distances
        node = (phase / _TABLE_STEP).astype(np.intp)
        slope, envelope = self._slopes[node], self.weights * np.exp(-decays[..., None] * self.distances)
        return (self._table[node] + slope * (phase - node * _TABLE_STEP)) * envelope, slope * envelope

    def _linearise(self, data: Floats, fits: Floats) -> tuple[Floats, Floats]:
        """Return the residuals, and the derivatives as (spectrum, unknown, distance)."""
        shapes, slopes = self._shapes(fits[:, 1], fits[:, 2])
        lever = fits[:, 0, :, None] * self.distances
        return data - (fits[:, :1] @ shapes)[:, 0], np.concatenate([shapes, lever * slopes, -lever * shapes], axis=1)

    def _refine(self, data: Floats, fits: Floats) -> tuple[Floats, Floats]:
        """Improve all waves together by Levenberg-Marquardt steps within the bounds; return fits and residuals."""
        residual, jacobian = self._linearise(data, fits)
        damping, rows = np.full(len(data), 1e-3), np.arange(len(data))
        diagonal = np.arange(jacobian.shape[1])
        upper, longest_step = np.array([[[np.inf], [self.most], [_MOST_DECAY]], [[np.inf], [_CYCLE / 4], [2.0]]])
        for _ in range(8):
            derivatives = jacobian[rows]
            gradient = (derivatives @ residual[rows, :, None])[..., 0]
            free: Any = (fits[rows].reshape(rows.size, -1) > 0) | (gradient > 0)
            normal = derivatives @ derivatives.transpose(0, 2, 1) * (free[:, None] & free[..., None])
            normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + damping[rows, None]) + 1e-14
            step = np.linalg.solve(normal, (gradient * free)[..., None]).reshape(rows.size, 3, -1)
            trial = np.clip(fits[rows] + np.clip(step, -longest_step, longest_step), 0, upper)
            trial_residual, trial_jacobian = self._linearise(data[rows], trial)
            ratio = np.sum(trial_residual**2, axis=1) / np.maximum(np.sum(residual[rows] ** 2, axis=1), 1e-300)
            better, moved = ratio < 1, rows[ratio < 1]
            fits[moved], residual[moved], jacobian[moved] = (
                trial[better],
                trial_residual[better],
                trial_jacobian[better],
            )
            damping[rows] *= np.where(better, 0.3, 30)
            rows = rows[np.abs(ratio - 1) > max(1 / self.distances.size, 0.01)]
            if not rows.size:
                break
        return fits, residual


def _running_mean(values: Floats, reach: float) -> Floats:
    """Return the mean of (spectrum, node) over the wavenumbers within `reach` of each node."""
    return np.asarray(uniform_filter1d(values, 2 * round(reach / _CYCLE * _NODES_PER_CYCLE) + 1, axis=1))


def _threshold(most: Any) -> Any:
    """Return the chi-square that the best of all wavenumbers passes by chance (Rice's count of upcrossings)."""
    return 2 * np.log((1 + most / _CYCLE) / _FALSE_ALARM)
