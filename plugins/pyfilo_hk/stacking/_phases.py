"""The phases that are stacked, and their delays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats

PHASES = ("Ps", "PpPs", "PpSs", "PsSs", "PpPs+w")
POLARITIES = np.array([1, 1, -1, -1, 1])
"""Of each phase, from a rise in Vs with depth."""
MIN_VP_VS = 1.16  # just above that of a solid with no bulk modulus
WATER_VP = 1.5  # km/s

# How many more legs each phase has than direct P: as P, as S, and down and up through the water.
_LEGS = np.array([[-1, 1, 0], [1, 1, 0], [0, 2, 0], [-1, 3, 0], [1, 1, 1]])
_LAND_WEIGHTS, _SEA_WEIGHTS = (0.7, 0.2, 0.1), (0.5, 0.05, 0.05, 0.2, 0.2)


@dataclass(frozen=True)
class TargetLayer:
    """The layer that is sought, with its Vp in km/s, under known layers of (thickness, Vp, Vs)."""

    vp: float
    above: Sequence[Sequence[float]] = ()

    def delays(self, thickness: Floats | float, vp_vs: Floats | float, slowness: float, water_delay: float) -> Floats:
        """Return (phase, ...) in s after direct P, given the water's two-way time."""
        p_leg = s_leg = 0.0 * np.add(thickness, vp_vs)
        for height, vp, vs in [*self.above, (thickness, self.vp, self.vp / vp_vs)]:
            p_leg = p_leg + height * np.sqrt(vp**-2.0 - slowness**2)
            s_leg = s_leg + height * np.sqrt(vs**-2.0 - slowness**2)
        return np.array([p * p_leg + s * s_leg + w * water_delay for p, s, w in _LEGS])

    @property
    def fastest_vp(self) -> float:
        """Of this layer and those above it, in km/s."""
        return max([self.vp, *(vp for _, vp, _ in self.above)])


def phase_weights(weights: Sequence[float] | Floats | None, at_sea: bool) -> Floats:
    """Return one weight for each of `PHASES`, from three, five or the default."""
    stated = np.array((_SEA_WEIGHTS if at_sea else _LAND_WEIGHTS) if weights is None else weights, dtype=float)
    if stated.shape not in ((3,), (5,)) or not (np.isfinite(stated).all() and stated.min() >= 0 and stated.any()):
        raise InputError(f"weights is {stated.tolist()}; give 3 or 5 weights, none negative and not all 0")
    padded = np.pad(stated, (0, len(PHASES) - stated.size))
    if padded[-1] and not at_sea:
        raise InputError("PpPs+w has a weight, but there is no water; give water_depth or water_delay")
    return padded
