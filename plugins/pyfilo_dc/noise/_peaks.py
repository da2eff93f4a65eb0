"""The waves that make up an array's spectrum at one frequency, with their errors. Wavenumbers are in rad/km."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._hidden_mode import REACH, HiddenMode, marginalise_hidden_mode
from pyfilo_dc.noise._wavenumbers import STEPS, VirtualLinearArray, explained_power

TOO_LONG = "the waves are too long for the array"
TOO_SHORT = "the waves are too short for the array"
_LEAST_SHARE = 0.04  # of the power, for one more wave...
_LEAST_OF_RESIDUAL = (0.2, 0.5)  # ...which must also explain this much of what is left, with many distances and few
_BY_CHANCE = 10.0  # over the number of distances: noise gives one wavenumber such a share once in a thousand times
_CUBIC_TERM = 0.3  # whitening alone gives 1/8, and the arcsine law of one-bit records 1/6
_QUALITY_FACTOR = 40.0


class FittedWave(NamedTuple):
    """One term of the fit. `wave` is "rayleigh" or "love"."""

    wave: str
    wavenumber: float


@dataclass(frozen=True)
class WavenumberPeak:
    """One wave at one frequency. It explains `share` of the power, and `rejection` says why it cannot be picked."""

    wavenumber: float
    error: float
    share: float
    rejection: str
    wave: str
    hidden_mode: HiddenMode | None
    """None for a rejected peak."""


class PeakFitter:
    """Fits an array's spectra by the fewest waves. On horizontals, Rayleigh and Love waves are fitted together."""

    def __init__(self, array: VirtualLinearArray, method: str) -> None:
        self._array, self._method = array, method
        # The Bessel kernels put both waves on RR and on TT, so both are fitted even if only one can be picked.
        self._waves = ["rayleigh", "love"] if array.component == "horizontal" and method == "bessel" else array.waves
        self._least_of_residual = np.clip(_BY_CHANCE / array.distances.size, *_LEAST_OF_RESIDUAL)

    @property
    def corrects(self) -> bool:
        """Whether picks are corrected for a second mode. Plane waves misfit short distances, which passes for one."""
        return self._method == "bessel"

    def peaks(self, frequency: float, rng: np.random.Generator) -> list[WavenumberPeak]:
        """Fit the fewest waves that explain this frequency, and see how each moves as the substacks are resampled."""
        array = self._array
        draws = rng.multinomial(
            array.substacks, np.full(array.substacks, 1 / array.substacks), array.settings.bootstrap
        )
        weights = np.vstack([np.ones(array.substacks), draws])
        spectra = array.spectra(frequency, self._method, weights if array.substacks > 2 else weights[:1])
        total_power = np.sum(np.abs(spectra[0]) ** 2)
        if not total_power > 0:
            return []
        spectra = spectra / np.sqrt(total_power)
        fitted, merged = self._merge_unresolved(spectra[:1], self._fit_fewest_waves(spectra[:1]))
        return [
            self._assess(spectra, frequency, term, fitted[:index] + fitted[index + 1 :], merged[index])
            for index, term in enumerate(fitted)
            if term.wave in array.waves
        ]

    def spectrum_of_wave(self, frequency: float, wave: str) -> Any:
        """Return the spectrum by row, less what the fit gives to the other kind of wave."""
        spectrum = self._array.spectra(frequency, self._method)[0]
        if len(self._waves) == 1 or not spectrum.any():
            return spectrum
        fitted = self._fit_fewest_waves(spectrum[None] / np.linalg.norm(spectrum))
        design = self._design(fitted)
        amplitudes = np.linalg.lstsq(design.T, spectrum)[0]
        return spectrum - (amplitudes * [term.wave != wave for term in fitted]) @ design

    def _design(self, terms: Sequence[FittedWave], *, with_slopes: bool = False) -> Any:
        """Return the terms' spectra as rows, and then their derivatives by wavenumber if those are asked for."""

        def shifted(step: float) -> Any:
            rows = [self._array.basis(self._method, wave, [wavenumber + step]) for wave, wavenumber in terms]
            return np.reshape(rows, (len(terms), self._array.distances.size))

        step = 1e-4 * self._array.resolution
        return np.vstack([shifted(0), (shifted(step) - shifted(-step)) / (2 * step)]) if with_slopes else shifted(0)

    def _added_power(
        self, spectra: Any, wave: str, others: Sequence[FittedWave], *, others_move: bool = False
    ) -> tuple[Floats, float]:
        """Return the power that each wavenumber explains beyond the other waves, and the power that those leave."""
        array, design = self._array, self._design(others, with_slopes=others_move)
        spectra = _project_out(spectra, design)
        power = explained_power(_project_out(array.grid_basis(self._method, wave), design), spectra)
        taken = [other.wavenumber for other in others if other.wave == wave]
        power[:, np.abs(array.wavenumbers[:, None] - taken).min(axis=1, initial=np.inf) < array.resolution / 4] = 0
        return power, float(np.sum(np.abs(spectra[0]) ** 2))

    def _interpolate_peaks(self, power: Floats) -> Floats:
        """Return the wavenumber of each row's peak, from a parabola through the three nodes about it."""
        rows, node = np.arange(len(power)), power.argmax(axis=1).clip(1, power.shape[1] - 2)
        before, at, after = (power[rows, node + step] for step in (-1, 0, 1))
        shift = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-300), -1, 1)
        return self._array.wavenumbers[node] + shift * self._array.resolution / STEPS

    def _best_term(self, spectra: Any, waves: Sequence[str], others: Sequence[FittedWave]) -> FittedWave:
        powers = {wave: self._added_power(spectra, wave, others)[0] for wave in waves}
        wave = max(powers, key=lambda wave: powers[wave].max())
        return FittedWave(wave, float(self._interpolate_peaks(powers[wave])[0]))

    def _misfit(self, spectra: Any, terms: Sequence[FittedWave]) -> float:
        return float(np.sum(np.abs(_project_out(spectra[:1], self._design(terms))) ** 2))

    def _undistorted_misfit(self, spectrum: Any, terms: Sequence[FittedWave]) -> float:
        """Return the misfit without the cubic term of `_distortions`, which would pass for a weak, slow wave."""
        design = np.vstack([self._design(terms), self._distortions(spectrum, terms)[: int(self.corrects)]])
        return float(np.sum(np.abs(_project_out(spectrum, design)) ** 2))

    def _fit_fewest_waves(self, spectra: Any) -> list[FittedWave]:
        """Begin with one wave of each kind, and add one at a time until one more is not significant."""
        fitted = self._refit(spectra, self._first_terms(spectra))
        residual, rows = self._undistorted_misfit(spectra[0], fitted), self._array.distances.size
        while len(fitted) < (self._array.settings.modes + 1) * len(self._waves) and rows >= 6 * (len(fitted) + 1):
            trial = self._refit(spectra, [*fitted, self._best_term(spectra, self._waves, fitted)])
            gain = residual - self._undistorted_misfit(spectra[0], trial)
            if not gain > max(0.002, 20 / (rows + 16) * residual):  # Fisher's F is under 10 for its two unknowns
                break
            fitted, residual = trial, residual - gain
        return fitted

    def _first_terms(self, spectra: Any) -> list[FittedWave]:
        """Return the best single wave, or the best two. Long waves of both kinds look alike, so pairs are tried."""
        singles = [self._best_term(spectra, [wave], []) for wave in self._waves]
        if len(singles) == 1:
            return singles
        array = self._array
        near = np.abs(array.wavenumbers[:, None] - [term.wavenumber for term in singles]).min(axis=1)
        nodes = np.flatnonzero(near < REACH * array.resolution)
        first, second = (array.grid_basis(self._method, wave)[nodes] for wave in self._waves)
        first, second = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (first, second))
        cosine = (first @ second.conj().T).real
        overlaps = (rows.conj() @ spectra[0] for rows in (first, second))
        along_first, along_second = (np.abs(overlap) if self._method == "fk" else overlap for overlap in overlaps)
        amplitudes = along_first[:, None] - cosine * along_second, along_second - cosine * along_first[:, None]
        power = (amplitudes[0] * along_first[:, None] + amplitudes[1] * along_second) / np.maximum(1 - cosine**2, 1e-9)
        best = np.unravel_index(np.argmax(power * (amplitudes[0] > 0) * (amplitudes[1] > 0)), power.shape)
        return [FittedWave(wave, array.wavenumbers[nodes[node]]) for wave, node in zip(self._waves, best, strict=True)]

    def _refit(self, spectra: Any, terms: Sequence[FittedWave]) -> list[FittedWave]:
        """Search for each wave in turn, and then move them together by Gauss-Newton steps, since they trade off."""
        terms, resolution = list(terms), self._array.resolution
        for _ in range(4 * len(terms) - 3):
            terms = [*terms[1:], self._best_term(spectra, [terms[0].wave], terms[1:])]
        for _ in range(20 if len(terms) > 1 else 0):
            solution = np.linalg.lstsq(self._design(terms, with_slopes=True).T, spectra[0])[0]
            amplitudes, slopes = solution.reshape(2, -1)
            steps = (slopes * amplitudes.conj()).real / np.maximum(np.abs(amplitudes) ** 2, 1e-300)
            moved = [term.wavenumber for term in terms] + np.clip(steps, -resolution / 12, resolution / 12)
            moved = np.clip(moved, *self._array.wavenumbers[[0, -1]])
            trial = [FittedWave(term.wave, float(wavenumber)) for term, wavenumber in zip(terms, moved, strict=True)]
            is_physical = self._method == "fk" or np.linalg.lstsq(self._design(trial).T, spectra[0])[0].min() > 0
            if not (is_physical and self._misfit(spectra, trial) < self._misfit(spectra, terms)):
                break
            terms = trial
        return terms

    def _merge_unresolved(self, spectra: Any, fitted: list[FittedWave]) -> tuple[list[FittedWave], list[bool]]:
        """Return the fit with one wave in place of two within half a cycle, and say which waves stand for two."""
        merged = [False] * len(fitted)
        for index, (wave, wavenumber) in enumerate(fitted):
            for later, other in enumerate(fitted[index + 1 :], index + 1):
                if other.wave == wave and abs(other.wavenumber - wavenumber) < self._array.resolution / 2:
                    rest = fitted[:index] + fitted[index + 1 : later] + fitted[later + 1 :]
                    both = self._best_term(spectra, [wave], rest)
                    fitted, merged = self._merge_unresolved(spectra, [*rest, both])
                    return fitted, [was or term == both for was, term in zip(merged, fitted, strict=True)]
        return fitted, merged

    def _assess(
        self, spectra: Any, frequency: float, term: FittedWave, others: list[FittedWave], is_merged: bool
    ) -> WavenumberPeak:
        """Give one wave its error, and any reason to reject it. Rows of `spectra` after the first are resampled."""
        array, wavenumber = self._array, term.wavenumber
        power, unexplained = self._added_power(spectra, term.wave, others)
        near = np.abs(array.wavenumbers - wavenumber) < array.resolution / 2
        share, in_corridor = power[0].max(), np.ones(near.size, bool)
        if array.settings.velocity:
            largest, smallest = 2 * np.pi * frequency / np.array(array.settings.velocity)
            in_corridor = (array.wavenumbers >= smallest) & (array.wavenumbers <= largest)
        peaks_elsewhere = ~near[(power[1:] * (in_corridor | near)).argmax(axis=1)]
        error, independent_values = self._error_of_fit(spectra, term, others, near)
        is_weak = share < max(_LEAST_SHARE / len(self._waves), self._least_of_residual * unexplained)
        has_strong_rival = (power[0] * (in_corridor & ~near)).max() > 0.8 * share
        rejections = {
            TOO_LONG: wavenumber < array.least_wavenumber,
            TOO_SHORT: wavenumber > array.aliasing_wavenumber,
            "the ridge leaves the corridor": not in_corridor[power[0].argmax()],
            "the ridge fades": is_weak or error > 0.1 * wavenumber,
            "two modes are too close": is_merged and not self.corrects,
            "the ridge has a rival": has_strong_rival or peaks_elsewhere.sum() > 0.1 * peaks_elsewhere.size,
        }
        rejection = next((text for text in rejections if rejections[text]), "")
        hidden = None
        if not rejection:
            hidden = self._hidden_mode(spectra[0], term, others, error, independent_values, is_merged)
            wavenumber, error = hidden.estimate(corrects=self.corrects)
        return WavenumberPeak(wavenumber, error, share * len(self._waves), rejection, term.wave, hidden)

    def _error_of_fit(self, spectra: Any, term: FittedWave, others: list[FittedWave], near: Any) -> tuple[float, float]:
        """Return a wavenumber's error, and how many independent values the misfit must have to give that error."""
        array = self._array
        power, unexplained = self._added_power(spectra, term.wave, others, others_move=True)
        resampled = self._interpolate_peaks(power[1:] * near)
        # The scatter of the pairs about the fit bounds the error, since uneven sources do not average out over time.
        node = int(np.clip((power[0] * near).argmax(), 1, near.size - 2))
        curvature = (2 * power[0, node] - power[0, node - 1] - power[0, node + 1]) / (array.resolution / STEPS) ** 2
        degrees_of_freedom = max(array.distances.size * (1 + np.iscomplexobj(spectra)) - 3 * (1 + len(others)), 1)
        misfit = min(self._misfit(spectra, [term, *others]), max(unexplained - power[0, node], 0))
        scatter = max(np.sqrt(2 * misfit / degrees_of_freedom / max(curvature, 1e-300)), 1e-4 * term.wavenumber)
        error = max(resampled.std() if resampled.size else 0, scatter)
        return error, degrees_of_freedom * (scatter / error) ** 2

    def _hidden_mode(
        self,
        spectrum: Any,
        term: FittedWave,
        others: list[FittedWave],
        error: float,
        independent_values: float,
        is_merged: bool,
    ) -> HiddenMode:
        """Return what the peak says of a faster mode that may lie within it."""
        array, (wave, wavenumber) = self._array, term
        reach = REACH * array.resolution
        faster = [other for other in others if other.wave == wave and 0 < wavenumber - other.wavenumber < reach]
        neighbour = max(faster, default=None)  # it takes the place of the hidden mode
        design = self._design([other for other in others if other is not neighbour], with_slopes=True)
        distortions = self._distortions(spectrum, [term, *others])
        noise = np.sqrt(self._undistorted_misfit(spectrum, [term, *others]) / independent_values)
        # A Gaussian prior on a distortion's size is one more datum, of zero, which only that distortion predicts.
        design = np.vstack(
            [_with_zeros(design, len(distortions)), np.hstack([distortions, noise * np.eye(len(distortions))])]
        )

        def beyond_others(rows: Any) -> Any:
            return _project_out(_with_zeros(rows, len(distortions)), design)

        return marginalise_hidden_mode(
            beyond_others(spectrum[None])[0],
            lambda wavenumbers: beyond_others(array.basis(self._method, wave, wavenumbers)),
            wavenumber,
            error,
            array.resolution,
            independent_values,
            is_seen=is_merged or neighbour is not None,
        )

    def _distortions(self, spectrum: Any, terms: Sequence[FittedWave]) -> Any:
        """Return one standard deviation of each change to the fitted spectrum that is not to be taken for a mode.

        Whitening and one-bit normalisation raise high coherences by a cubic term, and attenuation lowers distant ones.
        """
        design = self._design(terms)
        amplitudes = np.linalg.lstsq(design.T, spectrum)[0]
        fit = amplitudes @ design
        coherence = np.abs(fit) / max(np.abs(amplitudes.sum()), np.abs(fit).max())
        decay = terms[0].wavenumber * self._array.distances / (2 * _QUALITY_FACTOR)
        return fit * np.array([_CUBIC_TERM * coherence**2, decay])


def _with_zeros(rows: Any, count: int) -> Any:
    return np.pad(rows, ((0, 0), (0, count)))


def _project_out(rows: Any, design: Any) -> Any:
    """Return each row less its least-squares fit by the rows of `design`."""
    if not len(design):
        return rows
    orthonormal = np.linalg.qr(design.T)[0]
    return rows - rows @ orthonormal.conj() @ orthonormal.T
