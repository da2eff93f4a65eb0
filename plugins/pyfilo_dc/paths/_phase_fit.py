"""The phase-matched pass: the real spectrum along a ridge is fitted by A(f) cos θ(f), with splines for A and θ.

Diffuse noise gives a spectrum of exactly that form, since a Bessel function is the real part of a Hankel function.
So nothing is cut at zero lag, and dispersion within a filter's band causes no bias.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import dct, dst, next_fast_len
from scipy.interpolate import BSpline
from scipy.ndimage import maximum_filter1d

from pyfilo.plugin_api import Floats
from pyfilo_dc.paths._ftan import FEWEST_CYCLES, Ridge

TAPER = 0.1  # of the lags, at their far end
_ITERATIONS = 8
_CONVERGED = 0.02  # radians
_SNR_ALPHA = 25.0  # of the Gaussian filter in which the signal-to-noise ratio is stated
_LEAST_NOISE_BINS = 12
_ENVELOPE_POINTS = 5  # of the grid, which steps by 4 %
_KNOT_SPACINGS = (0.85, 0.6)  # of the coarse and the fine fit, in units of the frequency over √(periods in group time)


@dataclass(frozen=True)
class Correlation:
    """A correlation's even and odd parts from zero lag on.

    `scatter` is (substack, lag): even parts that hold no signal, and whose powers add up to that of the stack's noise.
    """

    even: Floats
    odd: Floats
    scatter: Floats
    dt: float

    @property
    def max_lag(self) -> float:
        """In s."""
        return self.dt * (self.even.size - 1)

    def real_spectrum(self) -> tuple[float, Floats]:
        """Return the frequency step in Hz, and the real spectrum over all lags."""
        return 0.5 / self.max_lag, dct(self.even * _taper(self.even.size), 1)

    def spectra(self, max_lag: float) -> tuple[float, Floats, Floats, Floats]:
        """Return the frequency step, the real and imaginary spectra, and the power of `scatter`, up to a lag in s."""
        count = min(next_fast_len(round(max_lag / self.dt), real=True) + 1, self.even.size)
        taper = _taper(count)
        real = dct(self.even[:count] * taper, 1)
        imaginary = np.concatenate([[0], dst((self.odd[:count] * taper)[1:-1], 1), [0]])
        power = np.square(dct(self.scatter[:, :count] * taper.astype(np.float32), 1), dtype=float).sum(axis=0)
        return 0.5 / (self.dt * (count - 1)), real, imaginary, power


@dataclass(frozen=True)
class PhaseCurve:
    """θ in radians, but for a multiple of 2π, and dθ/dω in s, with standard errors, at rising frequencies in Hz."""

    frequency: Floats
    phase: Floats
    phase_error: Floats
    delay: Floats
    delay_error: Floats
    snr: Floats
    on_ridge: Any
    """False below the ridge, where the curve is good enough only to choose its branch."""

    @property
    def cycles(self) -> Floats:
        """The path's length in wavelengths in the far field, but for a whole number."""
        return self.phase / (2 * np.pi) + 1 / 8

    def __getitem__(self, part: slice) -> "PhaseCurve":
        return PhaseCurve(*(values[part] for values in vars(self).values()))


def fit_phase(correlation: Correlation, ridge: Ridge, frequencies: Floats) -> PhaseCurve | None:
    """Return the curve at those of `frequencies` that the ridge spans, or None if the lags are too few to fit it."""
    low, high = ridge.frequency[[0, -1]]
    lowest_measured = ridge.frequency[1]  # a ridge often begins where the group time jumps
    if low * ridge.group_time[0] < 1.3 * FEWEST_CYCLES:  # the fit can follow the wave nearer to zero lag
        low *= 0.4
    frequencies = frequencies[(frequencies >= low) & (frequencies <= high)]
    df, real, imaginary, power = correlation.spectra(max(4 * ridge.group_time.max(), 20 / ridge.frequency[0]))
    bins = np.arange(max(int(0.88 * low / df), 1), min(int(1.12 * high / df) + 2, real.size - 1))
    frequency: Floats = df * bins.astype(float)
    level = np.exp(np.interp(frequency, ridge.frequency, np.log(ridge.amplitude)))
    level *= np.sqrt(2 * np.mean((real[bins] / level) ** 2))
    real, imaginary, power = real[bins] / level, imaginary[bins] / level, power[bins] / level**2
    group_time = np.interp(frequency, ridge.frequency, ridge.group_time)
    phase = 2 * np.pi * df * (np.cumsum(group_time) - group_time / 2)
    phase += np.interp(frequency, ridge.frequency, ridge.phase - np.interp(ridge.frequency, frequency, phase))

    fits = []
    for spacing in _KNOT_SPACINGS:
        splines = _splines(frequency, group_time, spacing)
        if not frequencies.size or bins.size < 2 * len(splines.c) + 4:
            return None
        fits.append(_Fit(splines, frequency, real, phase))
        phase = fits[-1].phase
    coarse, fine = fits
    variance = _noise_variance(fine, frequency, power, len(correlation.scatter))
    count = len(fine.splines.c)
    covariance = ((fine.inverse * variance) @ fine.inverse.T)[count:, count:]
    values, slopes = fine.splines(frequencies), fine.splines(frequencies, 1) / (2 * np.pi)
    phase, delay = values @ fine.phase_coefficients, slopes @ fine.phase_coefficients
    phase_variance, delay_variance = (np.sum(basis @ covariance * basis, axis=1) for basis in (values, slopes))

    # Uneven noise or a clock's error gives the two sides unequal phases. Half the difference is then the imaginary
    # spectrum's part in step with cos θ, over A. What exceeds its own noise counts as an error.
    amplitude = np.maximum(values @ fine.amplitude_coefficients, 1e-6)
    asymmetry = (fine.inverse @ imaginary)[:count]
    phase_variance += np.maximum((values @ asymmetry / amplitude) ** 2 - 4 * phase_variance, 0)
    # What the knots' spacing changes is the measure of the error from smoothing.
    phase_variance += _largest_nearby(phase - coarse.splines(frequencies) @ coarse.phase_coefficients) ** 2 / 2
    coarse_delay = coarse.splines(frequencies, 1) @ coarse.phase_coefficients / (2 * np.pi)
    delay_variance += _largest_nearby(delay - coarse_delay) ** 2 / 2

    bins_in_filter = frequencies / df * np.sqrt(np.pi / _SNR_ALPHA)
    snr = amplitude * np.sqrt(bins_in_filter / np.sqrt(2) / np.interp(frequencies, frequency, variance))
    on_ridge = frequencies >= lowest_measured
    return PhaseCurve(frequencies, phase, np.sqrt(phase_variance), delay, np.sqrt(delay_variance), snr, on_ridge)


def _largest_nearby(difference: Floats) -> Floats:
    """Return the envelope of a difference that oscillates about zero."""
    return maximum_filter1d(np.abs(difference), _ENVELOPE_POINTS, mode="nearest")


def _taper(count: int) -> Floats:
    return np.sin(np.pi / 2 * np.minimum(np.arange(count - 1, -1, -1) / (TAPER * count), 1)) ** 2


def _splines(frequency: Floats, group_time: Floats, spacing: float) -> BSpline:
    """Return cubic B-splines whose knots are too far apart for A or θ to mimic the oscillation of cos θ."""
    interval = np.maximum(spacing * np.sqrt(frequency * group_time), 1.3 * spacing) / group_time
    position = np.cumsum((frequency[1] - frequency[0]) / interval)
    knots = np.interp(np.linspace(position[0], position[-1], max(round(position[-1]), 1) + 1), position, frequency)
    knots = np.concatenate([knots[:1].repeat(3), knots, knots[-1:].repeat(3)])
    return BSpline.construct_fast(knots, np.eye(knots.size - 4), 3)


class _Fit:
    """Gauss-Newton from a first phase. `inverse` takes the spectrum to the coefficients of A, and then of θ."""

    def __init__(self, splines: BSpline, frequency: Floats, spectrum: Floats, phase: Floats) -> None:
        basis = splines(frequency)
        count, gram = basis.shape[1], basis.T @ basis
        coefficients = np.concatenate([np.ones(count), np.linalg.solve(gram + 1e-12 * np.eye(count), basis.T @ phase)])
        damping = 1e-4 * np.eye(2 * count)  # for splines over which there is no signal
        for _ in range(_ITERATIONS):
            amplitude, phase = basis @ coefficients[:count], basis @ coefficients[count:]
            cosine = np.cos(phase)
            jacobian = np.hstack([basis * cosine[:, None], basis * (-amplitude * np.sin(phase))[:, None]])
            normal = jacobian.T @ jacobian + damping
            step = np.linalg.solve(normal, jacobian.T @ (spectrum - amplitude * cosine))
            coefficients += np.clip(step, -0.7, 0.7)
            if np.abs(amplitude * (basis @ step[count:])).max() < _CONVERGED:
                break
        self.splines, self._jacobian, self._normal = splines, jacobian, normal
        self.amplitude_coefficients, self.phase_coefficients = coefficients[:count], coefficients[count:]
        self.phase = basis @ self.phase_coefficients
        self.residual = spectrum - basis @ self.amplitude_coefficients * np.cos(self.phase)

    @functools.cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self._normal) @ self._jacobian.T

    @property
    def leverage(self) -> Floats:
        """The share of each frequency's noise that the fit absorbs."""
        return np.einsum("ij,ji->i", self._jacobian, self.inverse)


def _noise_variance(fit: _Fit, frequency: Floats, scatter_power: Floats, substacks: int) -> Floats:
    """Return the variance at each frequency: that of the residuals nearby, and at least that of the substacks.

    The residuals also hold what is the same at all times, such as scattered waves and other modes.
    """
    index = np.arange(frequency.size)
    reach = np.maximum(0.15 * frequency / (frequency[1] - frequency[0]), _LEAST_NOISE_BINS / 2).astype(int)
    first, stop = np.maximum(index - reach, 0), np.minimum(index + reach + 1, index.size)

    def nearby(values: Floats) -> Floats:
        total = np.append(0, np.cumsum(values))
        return total[stop] - total[first]

    freedom = np.maximum(nearby(1 - fit.leverage), 0.1)
    variance = nearby(fit.residual**2) / freedom
    if substacks >= 4:
        variance = np.maximum(variance, nearby(scatter_power) / (stop - first))
    else:  # Student's t has the variance n / (n - 2), for n degrees of freedom
        variance *= freedom / np.maximum(freedom - 2, 1e-6)
    return np.maximum(variance / (1 - 0.625 * TAPER), 1e-12)  # the taper took that share of the noise
