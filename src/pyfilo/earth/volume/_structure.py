"""A 3-D model as layers between surfaces, under air and sea."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_DENSITY, MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.earth.layered._model import EARTH_RADIUS, MIN_VP_VS, WATER_DENSITY, WATER_VP
from pyfilo.earth.volume._columns import Columns
from pyfilo.earth.volume._gridded import Surface, Volume
from pyfilo.earth.volume._projection import Frame
from pyfilo.earth.volume._random_media import RandomMedium

_DENSITY_SHARE = 0.8  # of a perturbation of velocity, by Birch's law


@dataclass(frozen=True)
class StructureLayer:
    """`upper` and `lower` are density, Vp, Vs, Qp and Qs at its top and bottom."""

    name: str
    top: float | Surface
    upper: tuple[float, ...]
    lower: tuple[float, ...]
    random: RandomMedium | None = None


@dataclass(frozen=True)
class Seawater:
    """The sea's speed of sound in km/s and density in g/cm³. With `munk` it has Munk's sound channel."""

    vp: float = WATER_VP
    density: float = WATER_DENSITY
    munk: bool = False


@dataclass(frozen=True)
class LayerStack:
    """Layers between surfaces, which is the `Structure` that the solver reads.

    Layer i is made of the material of layer ``material[i]``. If there is a `volume`, it gives the material of all.
    """

    layers: Sequence[StructureLayer]
    material: Sequence[int]
    water: Seawater | None
    frame: Frame | None = None
    volume: Volume | None = None
    min_vs: float = 0.0
    flatten: bool = False

    def surfaces(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the depths in km of the air's base and of the solid's top."""
        floor = self.tops(x, y, 1)[..., 0]
        return np.minimum(floor, 0) if self.water else floor.copy(), floor

    def interface(self, name: str, x: Floats, y: Floats) -> Floats:
        """Return the depth of a layer's top."""
        names = [layer.name for layer in self.layers]
        if name not in names:
            raise InputError(f"the model has no layer {name!r}; choose from {', '.join(names)}")
        return self.tops(x, y, names.index(name) + 1)[..., -1]

    def flattened(self, depth: Floats) -> Floats:
        """Return where a true depth lies in this model, which is deeper if the Earth is flattened."""
        return -EARTH_RADIUS * np.log1p(-depth / EARTH_RADIUS) if self.flatten else depth

    def columns(self, x: Floats, y: Floats, faces: Floats) -> Columns:
        """Return the uniform pieces beneath these points. Whatever varies continuously is cut at the depths `faces`."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        tops = self.tops(x, y, len(self.layers))
        top, layer_number = self._pieces(tops, np.asarray(faces, dtype=float))
        middle = np.column_stack([(top[:, :-1] + top[:, 1:]) / 2, top[:, -1]])
        depth, solid = self.unflattened(middle), layer_number >= 0
        material = np.asarray(self.material)[np.maximum(layer_number, 0)]
        density, vp, vs, qp, qs = self._properties(x, y, depth, material, self.unflattened(tops))
        media = [layer.random for layer in self.layers]
        for medium in filter(None, dict.fromkeys(media)):
            inside = np.array([other == medium for other in media])[material] & solid
            perturbation = medium.at(x, y, np.nonzero(inside)[0], depth[inside])
            density[inside] *= 1 + _DENSITY_SHARE * perturbation
            vp[inside] *= 1 + perturbation
            vs[inside] *= 1 + perturbation
        too_slow = vs < self.min_vs
        vp[too_slow] = np.maximum(
            vp[too_slow], self.min_vs * np.minimum(vp[too_slow] / vs[too_slow], 2**0.5)
        )  # a positive bulk modulus
        vs[too_slow] = self.min_vs
        if self.water:
            in_water = ~solid
            vp[in_water] = self.water.vp * (_munk(depth[in_water]) if self.water.munk else 1)
            density[in_water], vs[in_water], qp[in_water], qs[in_water] = self.water.density, 0, np.inf, np.inf
        if self.flatten:
            vp, vs = (speed * np.exp(middle / EARTH_RADIUS) for speed in (vp, vs))
        return Columns(*map(np.ascontiguousarray, (top, density, vp, vs, qp, qs)))

    def unflattened(self, z: Floats) -> Floats:
        """Return the true depth of a depth in this model."""
        return -EARTH_RADIUS * np.expm1(-z / EARTH_RADIUS) if self.flatten else z

    def tops(self, x: Floats, y: Floats, count: int) -> Floats:
        """Return the first layers' tops along a last axis, each pushed down to the one before."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        tops = np.empty((*x.shape, count))
        for number, layer in enumerate(self.layers[:count]):
            top = layer.top
            tops[..., number] = top.at(*top.axes.locate(x, y, self.frame)) if isinstance(top, Surface) else top
        return self.flattened(np.maximum.accumulate(tops, axis=-1))

    def _pieces(self, tops: Floats, faces: Floats) -> tuple[Floats, np.ndarray]:
        """Return each piece's top and the number of its layer, which is -1 for water."""
        edges = np.column_stack([np.minimum(tops[:, 0], 0), tops]) if self.water else tops
        count, first_number = edges.shape[1], -1 if self.water else 0
        graded = any(
            self.layers[number].random or self.layers[number].upper != self.layers[number].lower
            for number in self.material
        )
        if not (graded or self.volume or self.flatten or (self.water and self.water.munk)):
            return edges, np.broadcast_to(first_number + np.arange(count), edges.shape)
        edges = np.column_stack([edges, np.maximum(faces, edges[:, :1])])
        order = np.argsort(edges, axis=1, kind="stable")
        return np.take_along_axis(edges, order, axis=1), first_number - 1 + np.cumsum(order < count, axis=1)

    def _properties(self, x: Floats, y: Floats, depth: Floats, material: np.ndarray, tops: Floats) -> list[Floats]:
        """Return density, Vp, Vs, Qp and Qs as (point, piece), before any random medium is applied."""
        if self.volume:
            values = self.volume.at(*self.volume.axes.locate(x, y, self.frame), depth)
            with np.errstate(divide="ignore"):
                return [*values[:3], *1 / values[3:]]
        upper = np.array([layer.upper for layer in self.layers]).T
        lower = np.array([layer.lower for layer in self.layers]).T
        change = np.subtract(lower, upper, out=np.zeros_like(upper), where=lower != upper)  # Q may be inf
        if not change.any():
            return [at_top[material] for at_top in upper]
        # A layer that takes the material of a graded layer gets the value at that layer's nearer end.
        start = np.take_along_axis(tops, material, axis=1)
        thickness = np.take_along_axis(np.diff(tops, append=np.inf), material, axis=1)
        fraction = np.clip((depth - start) / np.maximum(thickness, 1e-12), 0, 1)
        return [at_top[material] + fraction * step[material] for at_top, step in zip(upper, change, strict=True)]


def solid_conditions(density: Floats, vp: Floats, vs: Floats, qp: Floats, qs: Floats) -> list[tuple[np.ndarray, str]]:
    """Return where each condition on a solid holds, with the message for where it does not."""
    return [
        (vs > 0, "Vs must be positive; leave the sea out, since it fills the space between sea level and the solid"),
        ((vp <= MAX_VELOCITY) & (vs <= MAX_VELOCITY), "give velocities in km/s, not m/s"),
        (vp > MIN_VP_VS * vs, f"Vp must exceed {MIN_VP_VS:.3f} Vs; are the two swapped?"),
        ((density > 0) & (density <= MAX_DENSITY), "density must be positive and in g/cm³, not kg/m³"),
        ((qp >= 1) & (qs >= 1), "Qp and Qs must be at least 1; give Q, not 1/Q, or none for no attenuation"),
    ]


def _munk(depth: Floats) -> Floats:
    """Return the speed of sound over that on the axis of Munk's channel, at 1.3 km."""
    e = 2 * (depth - 1.3) / 1.3
    return 1 + 0.00737 * (e - 1 + np.exp(-e))
