"""The filters that data and synthetics share. Angular frequencies are in rad/s, with NumPy's sign."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats


@dataclass(frozen=True)
class LowPass:
    """The Gaussian exp(-ω²/4a²), or a squared cosine that reaches zero at `corner` Hz.

    `gauss` is a. For a squared cosine it is the a of the nearest Gaussian, which is twice `corner`.
    """

    gauss: float
    corner: float | None = None

    @classmethod
    def of(cls, gauss: float, cosine: float | None) -> Self:
        """Return the squared cosine if its corner is given, and else the Gaussian."""
        return cls(2 * cosine, cosine) if cosine else cls(gauss)

    def __call__(self, omega: Floats) -> Floats:
        if self.corner is None:
            return np.exp(-((omega / (2 * self.gauss)) ** 2))
        return np.cos(np.minimum(omega / (4 * self.corner), np.pi / 2)) ** 2

    @property
    def coarsest(self) -> float:
        """The longest sample interval, in s, at which the filtered signal is not aliased."""
        return 0.8 / self.gauss

    def limit(self, dt: float) -> str:
        """Return the widest filter that records at this interval allow, in the words of the config."""
        return f"cosine at most {0.4 / dt:.3g} Hz" if self.corner else f"gauss at most {0.8 / dt:.3g}"

    def unit_peak(self, length: int, dt: float) -> Floats:
        """Return the gain at the bins of a real transform of even length, such that a unit spike has peak 1."""
        gain = self(angular_frequencies(length, dt))
        return gain * (length / (2 * gain.sum() - gain[0] - gain[-1]))


@dataclass(frozen=True)
class InverseWaterFilter:
    """The regularised inverse of the water reverberation (1 + z)/(1 + R z), with z = exp(-iωτ)."""

    delay: float
    reflection: float
    regularisation: float

    def __call__(self, omega: Floats) -> Any:
        z = np.exp(-1j * omega * self.delay)
        reverberation = (1 + z) / (1 + self.reflection * z)
        return reverberation.conj() / (np.abs(reverberation) ** 2 + self.regularisation)


def band_pass(records: Floats, dt: float, band: tuple[float, float]) -> Floats:
    """Return (..., sample) tapered, and filtered both ways by a two-pole Butterworth band-pass in Hz."""
    from scipy.signal import butter, sosfiltfilt
    from scipy.signal.windows import tukey

    if band[1] >= 0.5 / dt:
        raise InputError(f"band reaches {band[1]:g} Hz, but the records' Nyquist frequency is {0.5 / dt:g} Hz")
    sections = butter(2, band, "bandpass", fs=1 / dt, output="sos")
    return sosfiltfilt(sections, records * tukey(records.shape[-1], 0.05))


def angular_frequencies(length: int, dt: float) -> Floats:
    """Return the frequencies of a real transform of this length, in rad/s."""
    return np.arange(length // 2 + 1, dtype=float) * (2 * np.pi / (length * dt))


def transform_length(samples: int) -> int:
    """Return an even length with room for every lag, so that nothing wraps round."""
    from scipy.fft import next_fast_len

    return 2 * int(next_fast_len(samples, real=True))
