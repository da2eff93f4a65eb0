"""Near-constant Q from as few Zener bodies as a band needs.

The modulus is M (1 - s Σ y w / (w + iω)) over bodies of relaxation frequency w. Every cell has the same shares y, and
its own strength s.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from pyfilo._types import Floats

_MOST_BODIES = 7


@dataclass(frozen=True)
class ZenerBodies:
    """`frequencies` are in rad/s, and `error` is the largest relative error of Q over the band and the model."""

    band: tuple[float, float]
    reference: float
    frequencies: Floats
    shares: Floats
    error: float = 0.0

    @property
    def centre(self) -> float:
        """The band's geometric centre, in Hz."""
        return float(np.sqrt(self.band[0] * self.band[1]))

    def relaxation(self, frequency: Any) -> Any:
        """Return Σ y w / (w + iω) at frequencies in Hz."""
        return (self.shares * self.frequencies / np.add.outer(2j * np.pi * frequency, self.frequencies)).sum(axis=-1)

    def strength(self, loss: Any) -> Floats:
        """Return the strength s that gives a `loss` of 1/Q."""
        return loss / (1 + loss * self.relaxation(self.centre).real)

    def dispersion_factor(self, loss: Floats) -> Floats:
        """Return the phase velocity at the band's centre over that at the reference frequency, for constant Q."""
        return (self.centre / self.reference) ** (loss / np.pi)

    def unrelaxed_ratio(self, loss: Floats) -> Floats:
        """Return the unrelaxed modulus over the one that gives the phase velocity at the band's centre."""
        relaxation, strength = self.relaxation(self.centre), self.strength(loss)
        return (1 - 0.75 * (loss * relaxation.imag) ** 2) / (1 - strength * relaxation.real)

    def recursion(self, dt: float) -> Any:
        """Return (body, 3): a memory variable's decay and gain, and the share that acts at once."""
        half = self.frequencies * dt / 2
        decay, instant = (1 - half) / (1 + half), self.shares * half / (1 + half)
        return np.ascontiguousarray(np.array([decay, instant * (1 + decay), instant]).T, np.float32)


def fit_zener(
    band: tuple[float, float], reference: float, losses: tuple[float, float], tolerance: float
) -> ZenerBodies:
    """Return the fewest bodies that hold Q within the tolerance at both the least and the largest loss."""
    best = ZenerBodies(band, reference, np.empty(0), np.empty(0))
    for bodies in range(1, _MOST_BODIES + 1 if losses[1] else 0):
        candidate = _fit_bodies(band, reference, losses, bodies)
        if best.shares.size and candidate.error > 0.85 * best.error:  # the model's range of Q sets the error now
            break
        best = candidate
        if best.error <= tolerance:
            break
    return best


def _fit_bodies(band: tuple[float, float], reference: float, losses: tuple[float, float], bodies: int) -> ZenerBodies:
    """Fit the logarithms of so many bodies' frequencies and shares to a constant Q, by least squares."""
    frequency, loss = np.geomspace(*band, 60), np.array(losses)[:, None]

    def errors(logs: Floats) -> Floats:
        trial = ZenerBodies(band, reference, np.exp(logs[:bodies]), np.exp(logs[bodies:]))
        modulus = 1 - trial.strength(loss) * trial.relaxation(frequency)
        return (loss * modulus.real / modulus.imag - 1).ravel()

    edges = np.log(2 * np.pi * np.array(band))
    logs = np.append(np.interp(np.arange(bodies) + 0.5, [0, bodies], edges), np.zeros(bodies))
    limits = ([edges[0] - 2] * bodies + [-4] * bodies, [edges[1] + 2] * bodies + [1.5] * bodies)
    for power in (1, 3):  # the higher power evens the ripples out
        scale = np.abs(errors(logs)).max()
        logs = least_squares(
            lambda trial_logs, n=power, unit=scale: (errors(trial_logs) / unit) ** n, logs, bounds=limits
        ).x
    return ZenerBodies(band, reference, np.exp(logs[:bodies]), np.exp(logs[bodies:]), float(np.abs(errors(logs)).max()))
