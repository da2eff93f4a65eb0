"""Velocity against depth, and the empirical relations that complete it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from pyfilo._types import Floats
from pyfilo.earth.layered._model import LayeredModel

# Polynomial coefficients from the constant up, for km/s and g/cm³.
BROCHER_VP = (0.9409, 2.0947, -0.8206, 0.2683, -0.0251, 0.0)  # of Vs: Brocher (2005), eq. 9
BROCHER_VS = (0.7858, -1.2344, 0.7949, -0.1238, 0.0064, 0.0)  # of Vp: eq. 6
BROCHER_DENSITY = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)  # of Vp: eq. 1
BIRCH_DENSITY = (0.613, 0.328, 0.0, 0.0, 0.0, 0.0)  # of Vp


@dataclass(frozen=True)
class Profile:
    """Vp and Vs in km/s at depths in km, linear between them. A repeated depth is a discontinuity."""

    depth: Floats
    vp: Floats
    vs: Floats

    @classmethod
    def of(cls, model: LayeredModel) -> "Profile":
        """Return a layered model's steps. Its half-space has no end."""
        edges = np.append(model.top_depth, 1e6)
        return cls(np.repeat(edges, 2)[1:-1], np.repeat(model.vp, 2), np.repeat(model.vs, 2))

    def at(self, depth: Floats) -> tuple[Floats, Floats]:
        """Return Vp and Vs at these depths."""
        return np.interp(depth, self.depth, self.vp), np.interp(depth, self.depth, self.vs)


def relation(coefficients: tuple[float, ...], x: Floats) -> Floats:
    return np.asarray(polyval(x, coefficients), dtype=float)


def density_polynomial(rule: str | float) -> tuple[float, ...]:
    return (
        {"brocher": BROCHER_DENSITY, "birch": BIRCH_DENSITY}[rule] if isinstance(rule, str) else (rule, 0, 0, 0, 0, 0)
    )


def density_from_vp(vp: ArrayLike, rule: Literal["brocher", "birch"] | float = "brocher") -> Floats:
    """Return density in g/cm³ from Vp in km/s, which counts as 1.5 where it is less. A number is the density itself."""
    return relation(density_polynomial(rule), np.maximum(vp, 1.5))
