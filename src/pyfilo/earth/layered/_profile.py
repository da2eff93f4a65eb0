"""A reference: velocity against depth, with gradients."""

from dataclasses import dataclass

import numpy as np

from pyfilo._types import Floats
from pyfilo.earth.layered._model import LayeredModel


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
