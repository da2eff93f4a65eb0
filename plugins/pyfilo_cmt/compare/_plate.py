"""Where events lie against a plate's surface."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, read_depth_grid
from pyfilo_cmt.catalogue._solution import Solution

CLASSES = ("interplate", "above", "near", "below", "outside")
THRUST_RAKES = (30, 150)  # between these, the slip's up-dip part is at least half its length


@dataclass(frozen=True, eq=False, repr=False)
class Plate:
    """A plate's surface, which is bilinear between the nodes of a grid.

    Attributes
    ----------
    latitude, longitude : numpy.ndarray
        Rising axes, in degrees.
    depth : numpy.ndarray
        (latitude, longitude), in km below sea level; NaN where the grid is blank.
    """

    latitude: Floats
    longitude: Floats
    depth: Floats

    def depth_and_slopes(self, latitude: Any, longitude: Any) -> Floats:
        """Return the depth and its slopes to the north and east, as (3, ...). They are NaN off the grid."""
        return np.moveaxis(self._interpolator((latitude, unwrap_longitude(longitude, self._centre))), -1, 0)

    def cropped(self, latitude: Floats, longitude: Floats) -> "Plate":
        """Return the part of the grid that gives the same depths and slopes within the bounds of these points."""
        rows = _nodes_around(self.latitude, latitude)
        turns = np.round((np.array([longitude.min(), longitude.max()]) - self._centre) / 360)
        columns = _nodes_around(self.longitude, longitude - 360 * turns[0]) if turns[0] == turns[1] else slice(None)
        return Plate(self.latitude[rows].copy(), self.longitude[columns].copy(), self.depth[rows, columns].copy())

    @property
    def _centre(self) -> float:
        return float(self.longitude[0] + self.longitude[-1]) / 2

    @functools.cached_property
    def _interpolator(self) -> Any:
        from scipy.interpolate import RegularGridInterpolator

        to_north, to_east = np.gradient(self.depth, self.latitude * KM_PER_DEGREE, self.longitude * KM_PER_DEGREE)
        values = np.stack([self.depth, to_north, to_east / np.cos(np.radians(self.latitude))[:, None]], axis=-1)
        return RegularGridInterpolator((self.latitude, self.longitude), values, bounds_error=False)


def read_plate(source: Any, unit: str | None, positive: str | None) -> Plate:
    """Return the plate in a grid file, or in the arrays (latitude, longitude, depth)."""
    if isinstance(source, str | os.PathLike):
        plate, label = Plate(*read_depth_grid(os.fspath(source), unit, positive)), str(source)
    else:
        plate, label = _from_arrays(source, (1e-3 if unit == "m" else 1) * (-1 if positive == "up" else 1)), "plate"
    if not (plate.depth > 0).any():
        raise InputError(f"{label} has no node below sea level; check grid_positive")
    return plate


def unwrap_longitude(longitude: Any, centre: float) -> Any:
    """Return longitudes within 180° of a centre."""
    return longitude - 360 * np.round((np.asarray(longitude) - centre) / 360)


def classify(
    solutions: Sequence[Solution], plate: Plate, max_offset: float, max_dip: float, max_tilt: float
) -> dict[str, Any]:
    """Return each event's class and the measures behind it, as columns."""
    latitude, longitude, depth = np.array([(event.latitude, event.longitude, event.depth) for event in solutions]).T
    plate_depth, north_slope, east_slope = plate.depth_and_slopes(latitude, longitude)
    strike, dip, rake = np.array([solution.planes for solution in solutions]).transpose(2, 1, 0)
    dip_direction = np.radians(strike + 90)
    plate_slope = north_slope * np.cos(dip_direction) + east_slope * np.sin(dip_direction)
    # The cosine between the poles of each nodal plane and of the plate
    cosine = np.sin(np.radians(dip)) * plate_slope + np.cos(np.radians(dip))
    tilt = np.degrees(np.arccos(np.minimum(np.abs(cosine) / np.sqrt(1 + north_slope**2 + east_slope**2), 1)))
    fault_plane = (tilt[1] < tilt[0]).astype(int), np.arange(len(solutions))
    dip, rake, tilt = dip[fault_plane], rake[fault_plane], tilt[fault_plane]
    offset = depth - plate_depth
    is_thrust = (rake >= THRUST_RAKES[0]) & (rake <= THRUST_RAKES[1]) & (dip < max_dip) & (tilt <= max_tilt)
    plate_dip = np.degrees(np.arctan(np.hypot(north_slope, east_slope)))
    cases = [np.isnan(offset + tilt), offset < -max_offset, offset > max_offset, is_thrust]
    return {
        "class": np.select(cases, ["outside", "above", "below", "interplate"], "near").tolist(),
        "plate_depth_km": plate_depth,
        "below_plate_km": offset,
        "plate_dip_deg": plate_dip,
        "fault_dip_deg": dip,
        "dip_minus_plate_deg": dip - plate_dip,
        "tilt_from_plate_deg": tilt,
    }


def _from_arrays(arrays: Any, factor: float) -> Plate:
    try:
        latitude, longitude, depth = map(_with_blanks, arrays)
    except (TypeError, ValueError):
        raise InputError("plate must be a grid file, or the three arrays (latitude, longitude, depth)") from None
    if latitude.ndim != 1 or longitude.ndim != 1 or depth.shape != (latitude.size, longitude.size):
        shapes = f"{latitude.shape}, {longitude.shape} and {depth.shape}"
        raise InputError(f"plate needs two axes, and depths as (latitude, longitude); got the shapes {shapes}")
    rows, columns = np.argsort(latitude), np.argsort(longitude)
    for name, axis, limit in (("latitude", latitude[rows], 90), ("longitude", longitude[columns], 360)):
        if axis.size < 2 or not (np.diff(axis) > 0).all() or np.abs(axis).max() > limit:
            raise InputError(f"the plate's {name} must be two or more different degrees within ±{limit}; got {axis}")
    return Plate(latitude[rows], longitude[columns], factor * depth[rows][:, columns])


def _with_blanks(array: Any) -> Floats:
    return np.ma.filled(np.ma.array(array, float), np.nan)


def _nodes_around(axis: Floats, points: Floats) -> slice:
    """Return the nodes that span the points, with the further ones that centred slopes need."""
    first, last = np.searchsorted(axis, [points.min(), points.max()])
    return slice(max(min(first, axis.size - 1) - 3, 0), last + 3)
