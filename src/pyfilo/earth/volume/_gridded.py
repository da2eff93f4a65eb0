"""Surfaces and volumes that are known at the nodes of a grid."""

from dataclasses import dataclass

import numpy as np

from pyfilo._types import Floats
from pyfilo.earth.volume._projection import Frame, longitude_near, rotate_axes


@dataclass(frozen=True)
class MapAxes:
    """A map's rising nodes: latitude and longitude, or km north and east of the origin."""

    north: Floats
    east: Floats
    geographic: bool

    def locate(self, x: Floats, y: Floats, frame: Frame | None) -> tuple[Floats, Floats]:
        """Return the model's points (x, y) in this map's coordinates, as (north, east)."""
        if frame is None:
            return x, y
        if not self.geographic:
            return rotate_axes(x, y, -frame.rotation)
        latitude, longitude = frame.to_geographic(x, y)
        return latitude, longitude_near(longitude, (self.east[0] + self.east[-1]) / 2)


class Surface:
    """Depths in km, (north, east): a bicubic spline, which keeps its edge's values beyond the grid."""

    def __init__(self, axes: MapAxes, depth: Floats) -> None:
        from scipy.interpolate import RectBivariateSpline

        self.axes, self.depth = axes, depth
        north, east = (min(3, size - 1) for size in depth.shape)
        self._spline = RectBivariateSpline(axes.north, axes.east, depth, kx=north, ky=east)

    def at(self, north: Floats, east: Floats) -> Floats:
        axes = self.axes
        return self._spline.ev(np.clip(north, *axes.north[[0, -1]]), np.clip(east, *axes.east[[0, -1]]))


@dataclass(frozen=True)
class Volume:
    """Density, Vp, Vs, 1/Qp and 1/Qs, as (5, north, east, depth): trilinear, and constant beyond the grid."""

    axes: MapAxes
    depth: Floats
    values: Floats

    def at(self, north: Floats, east: Floats, z: Floats) -> Floats:
        """Return (5, points, pieces) at the depths `z`, (points, pieces)."""
        (i, u), (j, v), (k, w) = (
            _bracket(self.axes.north, north),
            _bracket(self.axes.east, east),
            _bracket(self.depth, z),
        )
        u, v, values = u[:, None], v[:, None], self.values
        south = _blend(values[:, i, j], values[:, i, j + 1], v)
        beneath = _blend(south, _blend(values[:, i + 1, j], values[:, i + 1, j + 1], v), u)
        rows = np.arange(len(z))[:, None]
        return _blend(beneath[:, rows, k], beneath[:, rows, k + 1], w)


def _bracket(nodes: Floats, at: Floats) -> tuple[np.ndarray, Floats]:
    """Return the node before each position, and the fraction of the way from there to the next."""
    index = np.clip(np.searchsorted(nodes, at) - 1, 0, nodes.size - 2)
    return index, np.clip((at - nodes[index]) / (nodes[index + 1] - nodes[index]), 0, 1)


def _blend(first: Floats, second: Floats, fraction: Floats) -> Floats:
    return first + fraction * (second - first)
