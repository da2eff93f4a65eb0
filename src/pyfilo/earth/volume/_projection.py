"""The map projection of 3-D models."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats


@dataclass(frozen=True)
class Frame:
    """A transverse Mercator projection (GRS80, scale 0.9999) about an origin, in degrees.

    x is north and y is east, in km, until `rotation` turns both clockwise.
    """

    latitude: float
    longitude: float
    rotation: float = 0.0

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 360 and abs(self.rotation) <= 360):
            raise InputError(
                f"the origin has latitude {self.latitude:g}, longitude {self.longitude:g} and rotation "
                f"{self.rotation:g}; give degrees, with the latitude within ±90"
            )

    def to_xy(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        east, north = self._project(longitude, latitude, inverse=False)
        return rotate_axes(north, east, self.rotation)

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return latitude and longitude. The longitude is within 180° of the origin's, so it never jumps."""
        north, east = rotate_axes(x, y, -self.rotation)
        longitude, latitude = self._project(east, north, inverse=True)
        return latitude, longitude_near(longitude, self.longitude)

    def _project(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        a, b = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
        # pyproj would take an array of one element for a number.
        given = (a.item(), b.item()) if a.size == 1 else (a.ravel(), b.ravel())
        one, two = _projection(float(self.latitude), float(self.longitude))(*given, inverse=inverse)
        return np.reshape(one, a.shape), np.reshape(two, a.shape)


def rotate_axes(x: ArrayLike, y: ArrayLike, degrees: float) -> tuple[Floats, Floats]:
    """Return coordinates along axes that are turned clockwise."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return x * cos + y * sin, y * cos - x * sin


def longitude_near(longitude: Floats, centre: float) -> Floats:
    return longitude - 360 * np.round((longitude - centre) / 360)


@lru_cache(maxsize=16)
def _projection(latitude: float, longitude: float) -> Any:
    import pyproj

    return pyproj.Proj(proj="tmerc", lat_0=latitude, lon_0=longitude, k_0=0.9999, ellps="GRS80", units="km")
