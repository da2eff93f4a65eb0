"""The water's echo on seafloor verticals."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar
from scipy.signal.windows import tukey

from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._filters import InverseWaterFilter, angular_frequencies, transform_length

_PERIODS = 2
_FINER = 8  # lags per sample


@dataclass(frozen=True)
class Echo:
    """Whitened autocorrelations are (event, lag), before and after the inverse filter."""

    filter: InverseWaterFilter
    lag: Floats
    before: Floats
    after: Floats
    is_clear: bool
    """The stack's peak or the spectra's zeros stand out, inside the range searched."""

    def at_delay(self) -> tuple[Floats, Floats]:
        index = np.argmin(np.abs(self.lag - self.filter.delay))
        return self.before[:, index], self.after[:, index]


def find_echo(
    verticals: Floats,
    dt: float,
    delays: tuple[float, float],
    reflection: float | None,
    band: tuple[float, float],
    regularisation: float,
) -> Echo:
    """Estimate the two-way time and the reflection coefficient from (event, sample).

    The echoes' autocorrelation has a positive peak at the delay and a trough at twice that. The coefficient is the one
    whose inverse filter leaves least at that lag and at its next two multiples.
    """
    length = transform_length(verticals.shape[1])
    omega = angular_frequencies(length, dt)
    power = np.abs(rfft(verticals * tukey(verticals.shape[1], 0.1), length)) ** 2
    lag = np.arange(length * _FINER // 2) * dt / _FINER
    inside = np.flatnonzero((omega >= 2 * np.pi * band[0]) & (omega <= 2 * np.pi * band[1]))
    weights = np.zeros(omega.size)
    weights[inside] = tukey(inside.size, 0.5)

    def whitened(spectra: Floats, delay: float) -> Floats:
        # Averaging over whole periods of the echoes' comb takes out the source's colour and leaves the comb.
        smooth = uniform_filter1d(spectra, max(round(_PERIODS * length * dt / delay), 1), mode="mirror")
        return spectra / np.maximum(smooth, 1e-12 * smooth.max(axis=1, keepdims=True))

    def autocorrelation(spectra: Floats, delay: float) -> Floats:
        found = irfft(weights * whitened(spectra, delay), length * _FINER)
        return found[:, : lag.size] / found[:, :1]

    searched = np.flatnonzero((lag >= delays[0] - dt / _FINER) & (lag <= delays[1] + dt / _FINER))
    delay = (delays[0] + delays[1]) / 2
    for _ in range(2 * (delays[0] < delays[1])):
        mean = autocorrelation(power, delay).mean(axis=0)
        delay = float(lag[searched[np.argmax(mean[searched] - mean[2 * searched] / 2)]])
    has_notches = False
    if delays[0] < delays[1]:
        near = lag[searched][np.abs(lag[searched] - delay) <= 0.25 / band[1]]
        delay, has_notches = _deepest_notches(omega[inside], whitened(power, delay)[:, inside], near)
    before = autocorrelation(power, delay)
    stack = before.mean(axis=0)
    first = np.interp(delay, lag, stack)

    def left_over(trial: float) -> float:
        after = autocorrelation(power * np.abs(InverseWaterFilter(delay, trial, regularisation)(omega)) ** 2, delay)
        return float(np.sum(np.interp(delay * np.arange(1, 4), lag, after.mean(axis=0)) ** 2))

    if reflection is None:
        reflection = float(minimize_scalar(left_over, bounds=(0, 0.95), method="bounded", options={"xatol": 0.005}).x)
    inverse = InverseWaterFilter(delay, reflection, regularisation)
    shown = lag <= 3.5 * delay
    scatter = 1.48 * np.median(np.abs(stack[shown & (lag > delay / 2)]))
    is_clear = (has_notches or first > 4 * scatter) and (
        delays[0] == delays[1] or delays[0] + dt < delay < delays[1] - dt
    )
    return Echo(
        inverse,
        lag[shown],
        before[:, shown],
        autocorrelation(power * np.abs(inverse(omega)) ** 2, delay)[:, shown],
        bool(is_clear),
    )


def _deepest_notches(omega: Floats, power: Floats, delays: Floats) -> tuple[float, bool]:
    """Return the delay whose zeros, at ω delay = π, 3π..., are deepest, and whether they stand out.

    Unlike the autocorrelation's peak, they are not moved by echoes in the sediment.
    """
    level = np.log(power + 1e-12).mean(axis=0)
    zeros = np.pi * np.arange(1, omega[-1] * delays.min() / np.pi + 1e-9, 2)
    zeros = zeros[zeros >= omega[0] * delays.max()]
    if not zeros.size:
        return float(np.median(delays)), False
    depth = level.mean() - np.interp(zeros / delays[:, None], omega, level).mean(axis=1)
    by_chance = 1.3 / np.sqrt(zeros.size * len(power))  # the scatter of the logarithm of a random power
    return float(delays[depth.argmax()]), bool(depth.max() > max(1.5, 5 * by_chance))


def remove_echo(vertical: Floats, dt: float, inverse: InverseWaterFilter) -> Floats:
    length = 2 * transform_length(vertical.size)
    return irfft(rfft(vertical, length) * inverse(angular_frequencies(length, dt)), length)[: vertical.size]
