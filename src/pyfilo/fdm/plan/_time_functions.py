"""Source time functions. Each is the integral of a pulse of unit area, so it rises from 0 to 1."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import erf

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.records._reading import read_waveform


def _mirrored(first_half: Any) -> Any:
    return lambda u: np.where(u < 0.5, first_half(u), 1 - first_half(1 - u))


_RISES = {
    "boxcar": lambda u: u,
    "triangle": _mirrored(lambda u: 2 * u**2),
    "herrmann": _mirrored(lambda u: 16 / 3 * (u**3 - 2 * np.maximum(u - 0.25, 0) ** 3)),
    "cosine": lambda u: u - np.sin(2 * np.pi * u) / (2 * np.pi),
    "kupper": lambda u: 0.5 - 0.75 * np.cos(np.pi * u) + 0.25 * np.cos(np.pi * u) ** 3,
    "gaussian": lambda u: 0.5 + 0.5 * erf(6 * (u - 0.5)) / erf(3),
    "texp": lambda u: 1 - (1 + 2 * np.pi * u) * np.exp(-2 * np.pi * u),
}


def rise(shape: str, share: Floats) -> Floats:
    """Return how much has been released at this share of the duration."""
    return _RISES[shape](np.clip(share, 0, None if shape == "texp" else 1))


@dataclass(frozen=True)
class SampledPulse:
    """A pulse from a file, as a function of the share of its duration."""

    integral: Any
    duration: float
    highest_frequency: float

    def __call__(self, share: Floats) -> Floats:
        return self.integral(np.clip(share, 0, 1))


def read_pulse(path: Path) -> SampledPulse:
    """A pulse is scaled to unit area. A wavelet with next to none, such as Ricker's, is scaled to rise to 1 at most."""
    trace = read_waveform(path)
    if trace.samples.size < 3 or not np.isfinite(trace.samples).all() or not trace.samples.any():
        raise InputError(f"{path} must hold three samples or more of the source's rate, all finite and not all zero")
    shares = np.linspace(0, 1, trace.samples.size)
    released = CubicSpline(shares, trace.samples).antiderivative()(shares)
    scale = released[-1] if abs(released[-1]) > 0.1 * np.abs(released).max() else np.abs(released).max()
    power = np.cumsum(np.abs(np.fft.rfft(trace.samples, 8 * shares.size)) ** 2)
    highest = max(np.searchsorted(power, 0.998 * power[-1]), 1) / (8 * shares.size * trace.dt)
    integral = CubicSpline(shares, trace.samples / scale).antiderivative()
    return SampledPulse(integral, trace.dt * (shares.size - 1), float(highest))
