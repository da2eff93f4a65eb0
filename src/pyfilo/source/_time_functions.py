"""Source time functions. Each is the integral of a pulse of unit area, so it rises from 0 to 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import erf

from pyfilo._errors import InputError
from pyfilo._types import Floats


def _mirrored(first_half: Any) -> Any:
    return lambda u: np.where(u < 0.5, first_half(u), 1 - first_half(1 - u))


SHAPES = {  # the integral of each pulse, at the fraction u of its duration
    "boxcar": lambda u: u,
    "triangle": _mirrored(lambda u: 2 * u**2),
    "herrmann": _mirrored(lambda u: 16 / 3 * (u**3 - 2 * np.maximum(u - 0.25, 0) ** 3)),
    "cosine": lambda u: u - np.sin(2 * np.pi * u) / (2 * np.pi),
    "kupper": lambda u: 0.5 - 0.75 * np.cos(np.pi * u) + 0.25 * np.cos(np.pi * u) ** 3,
    "gaussian": lambda u: 0.5 + 0.5 * erf(6 * (u - 0.5)) / erf(3),
    "texp": lambda u: 1 - (1 + 2 * np.pi * u) * np.exp(-2 * np.pi * u),
}


def moment_function(time: ArrayLike, duration: ArrayLike, shape: str = "kupper") -> Floats:
    """Return the fraction of the moment that a source has released, M(t)/M0.

    Its derivative is the moment rate, a pulse of unit area. With u = time/duration, the pulses are proportional to:

    ========  ======================================================
    boxcar    1
    triangle  1 - abs(2u - 1)
    herrmann  a triangle convolved with a boxcar, made of parabolas
    cosine    1 - cos(2πu)
    kupper    sin³(πu)
    gaussian  exp(-36 (u - 1/2)²)
    texp      u exp(-2πu), which alone goes on after u = 1
    ========  ======================================================

    Parameters
    ----------
    time : array_like
        In s after the source starts.
    duration : array_like
        Of the pulse, in s. It broadcasts with `time`.
    shape : str, default "kupper"
        One of the names above.

    Returns
    -------
    numpy.ndarray
        It rises from 0 at time 0 to 1.

    Examples
    --------
    >>> moment_function([-1, 0.5, 1, 3], duration=2, shape="triangle")
    array([0.   , 0.125, 0.5  , 1.   ])
    """
    if shape not in SHAPES:
        raise InputError(f"there is no pulse shape {shape!r}; choose from {', '.join(SHAPES)}")
    if not np.all(np.greater(duration, 0)):
        raise InputError(f"duration is {duration!r}; give a positive time in s")
    return SHAPES[shape](np.clip(np.divide(time, duration), 0, None if shape == "texp" else 1))


@dataclass(frozen=True)
class SampledPulse:
    """A moment rate given by samples. `integral` takes the fraction of the `duration` (s) that has passed."""

    integral: Any
    duration: float
    highest_frequency: float  # Hz, below which it has 99.8 % of its power

    def moment_function(self, time: Floats) -> Floats:
        """Return the fraction that has been released at these times, in s after the first sample."""
        return self.integral(np.clip(time / self.duration, 0, 1))


def sampled_pulse(rate: Floats, dt: float, label: str) -> SampledPulse:
    """Interpolate a moment rate, sampled every `dt` s, by a cubic spline. `label` names it in an error.

    It is scaled to unit area. A wavelet with almost no area, such as Ricker's, is scaled so that its integral peaks
    at 1.
    """
    if rate.size < 3 or not np.isfinite(rate).all() or not rate.any():
        raise InputError(f"{label} must hold three samples or more of the source's rate, all finite and not all zero")
    fractions = np.linspace(0, 1, rate.size)
    released = CubicSpline(fractions, rate).antiderivative()(fractions)
    area, peak = released[-1], np.abs(released).max()
    scale = area if abs(area) > 0.1 * peak else peak
    padded_size = 8 * rate.size
    cumulative_power = np.cumsum(np.abs(np.fft.rfft(rate, padded_size)) ** 2)
    highest_frequency = max(np.searchsorted(cumulative_power, 0.998 * cumulative_power[-1]), 1) / (padded_size * dt)
    integral = CubicSpline(fractions, rate / scale).antiderivative()
    return SampledPulse(integral, dt * (rate.size - 1), float(highest_frequency))
