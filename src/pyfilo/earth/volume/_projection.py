"""The map projection of 3-D models."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._model import KM_PER_DEGREE


@dataclass(frozen=True)
class Frame:
    """A transverse Mercator projection (GRS80, scale 0.9999) about an origin.

    Parameters
    ----------
    latitude, longitude : float
        The origin, x = y = 0, in degrees.
    rotation : float, default 0
        The azimuth of the x axis in degrees. With 0, x is north and y is east.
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
        """Return x and y in km, from latitude and longitude in degrees."""
        east, north = self._project(longitude, latitude, inverse=False)
        return rotate_axes(north, east, self.rotation)

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return latitude and longitude in degrees, from km. The longitude is within 180° of the origin's."""
        north, east = rotate_axes(x, y, -self.rotation)
        longitude, latitude = self._project(east, north, inverse=True)
        return latitude, longitude_near(longitude, self.longitude)

    def _project(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        a, b = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
        # pyproj would take an array of one element for a number.
        coordinates = (a.item(), b.item()) if a.size == 1 else (a.ravel(), b.ravel())
        projected_first, projected_second = _projection(float(self.latitude), float(self.longitude))(
            *coordinates, inverse=inverse
        )
        return np.reshape(projected_first, a.shape), np.reshape(projected_second, a.shape)


def rotate_axes(x: ArrayLike, y: ArrayLike, degrees: float) -> tuple[Floats, Floats]:
    """Return the coordinates of the same points along axes that are rotated clockwise."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return x * cos + y * sin, y * cos - x * sin


def to_km(frame: Frame | None, positions: Floats) -> Floats:
    """Return (point, north and east) in km. With a frame the positions are in degrees, and without one in km."""
    return np.column_stack(frame.to_xy(*positions.T)) if frame else positions


def km_per_unit(frame: Frame | None) -> Floats:
    """Return the km in a degree northward and eastward at a frame's origin, or ones if there is no frame."""
    return KM_PER_DEGREE * np.array([1, np.cos(np.radians(frame.latitude))]) if frame else np.ones(2)


def longitude_near(longitude: Floats, centre: float) -> Floats:
    """Return the same longitudes, written within 180° of `centre`."""
    return longitude - 360 * np.round((longitude - centre) / 360)


@lru_cache(maxsize=16)
def _projection(latitude: float, longitude: float) -> Any:
    import pyproj

    return pyproj.Proj(proj="tmerc", lat_0=latitude, lon_0=longitude, k_0=0.9999, ellps="GRS80", units="km")
