"""The filters that data and synthetics share. Frequencies are in rad/s, with NumPy's sign."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats


@dataclass(frozen=True)
class LowPass:
    """exp(-ω²/4a²), or a squared cosine that reaches zero at `corner` Hz; `gauss` is then its nearest a, 2 `corner`."""

    gauss: float
    corner: float | None = None

    def __call__(self, omega: Floats) -> Floats:
        if self.corner is None:
            return np.exp(-((omega / (2 * self.gauss)) ** 2))
        return np.cos(np.minimum(omega / (4 * self.corner), np.pi / 2)) ** 2

    @property
    def coarsest(self) -> float:
        """The longest sample interval that can carry it, in s."""
        return 0.8 / self.gauss

    def limit(self, dt: float) -> str:
        """Return the most that records at this interval allow, in the config's own terms."""
        return f"cosine at most {0.4 / dt:.3g} Hz" if self.corner else f"gauss at most {0.8 / dt:.3g}"

    def unit_peak(self, length: int, dt: float) -> Floats:
        """Return the gain at the bins of a real transform of even length, such that a unit spike has peak 1."""
        gain = self(angular_frequencies(length, dt))
        return gain * (length / (2 * gain.sum() - gain[0] - gain[-1]))


@dataclass(frozen=True)
class InverseWaterFilter:
    """The regularised inverse of the water's echoes on a seafloor vertical, (1 + z)/(1 + R z) with z = exp(-iωτ)."""

    delay: float
    reflection: float
    regularisation: float

    def __call__(self, omega: Floats) -> Any:
        z = np.exp(-1j * omega * self.delay)
        echoes = (1 + z) / (1 + self.reflection * z)
        return echoes.conj() / (np.abs(echoes) ** 2 + self.regularisation)


def angular_frequencies(length: int, dt: float) -> Floats:
    return np.arange(length // 2 + 1, dtype=float) * (2 * np.pi / (length * dt))


def transform_length(samples: int) -> int:
    """Return an even length with room for every lag, so that nothing wraps round."""
    from scipy.fft import next_fast_len

    return 2 * int(next_fast_len(samples, real=True))
