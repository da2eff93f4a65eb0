"""What the 3-D solver asks of a model."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from pyfilo._types import Floats


@dataclass(frozen=True)
class Columns:
    """The Earth beneath some points, as uniform pieces from the top down.

    Each array is C-contiguous, of shape (points, pieces), in km, g/cm³ and km/s. `top` never falls along a row; a
    piece may have no thickness, but still holds valid properties. Above the first piece is air, and the last is a
    half-space. Water has ``vs = 0`` and comes only before the solid. Q is inf for no loss.
    """

    top: Floats
    density: Floats
    vp: Floats
    vs: Floats
    qp: Floats
    qs: Floats


@runtime_checkable
class Structure(Protocol):
    """A 3-D model: x north, y east and z down from sea level, in km.

    Its values depend on position alone, never on which other points are asked for.
    """

    def columns(self, x: Floats, y: Floats, faces: Floats) -> Columns:
        """Return the pieces beneath these points.

        Whatever varies continuously is cut at the rising depths `faces`, and valued at each piece's middle.
        Interfaces stay at their exact depths.
        """

    def surfaces(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the depths of the air's base and of the solid's top."""
