"""Where events lie against a plate's surface."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, read_depth_grid
from pyfilo_cmt.catalogue._solution import Solution

CLASSES = ("interplate", "above", "near", "below", "outside")
THRUST = (30, 150)  # rakes at which the slip's up-dip part is at least half its length


class Plate:
    """A bilinear surface, which is NaN beyond its grid and where that is blank."""

    def __init__(self, path: Path, unit: str | None, positive: str | None) -> None:
        north, east, depth = read_depth_grid(path, unit, positive)
        if not (depth > 0).any():
            raise InputError(f"{path} has no node below sea level; check grid_positive")
        self._centre = (east[0] + east[-1]) / 2
        to_north, to_east = np.gradient(depth, north * KM_PER_DEGREE, east * KM_PER_DEGREE)
        values = np.stack([depth, to_north, to_east / np.cos(np.radians(north))[:, None]], axis=-1)
        self._at = RegularGridInterpolator((north, east), values, bounds_error=False)

    def at(self, latitude: Any, longitude: Any) -> Floats:
        """Return the depth and its slopes to the north and east, as (3, ...)."""
        return np.moveaxis(self._at((latitude, near(longitude, self._centre))), -1, 0)


def near(longitude: Any, centre: float) -> Any:
    return longitude - 360 * np.round((np.asarray(longitude) - centre) / 360)


def classify(
    events: Sequence[Solution], plate: Plate, max_offset: float, max_dip: float, max_tilt: float
) -> dict[str, Any]:
    """Return each event's class and the measures behind it, as columns."""
    depth, north, east = plate.at(*np.array([(one.latitude, one.longitude) for one in events]).T)
    strike, dip, rake = np.array([one.planes for one in events]).transpose(2, 1, 0)
    down, slope = np.radians(strike + 90), np.radians(dip)
    # The cosine between the poles of each nodal plane and of the plate
    cosine = np.sin(slope) * (north * np.cos(down) + east * np.sin(down)) + np.cos(slope)
    tilt = np.degrees(np.arccos(np.minimum(np.abs(cosine) / np.sqrt(1 + north**2 + east**2), 1)))
    fault = (tilt[1] < tilt[0]).astype(int), np.arange(len(events))
    dip, rake, tilt = dip[fault], rake[fault], tilt[fault]
    offset = np.array([one.depth for one in events]) - depth
    thrust = (rake >= THRUST[0]) & (rake <= THRUST[1]) & (dip < max_dip) & (tilt <= max_tilt)
    plate_dip = np.degrees(np.arctan(np.hypot(north, east)))
    cases = [np.isnan(offset + tilt), offset < -max_offset, offset > max_offset, thrust]
    return {
        "class": np.select(cases, ["outside", "above", "below", "interplate"], "near").tolist(),
        "plate_depth_km": depth,
        "below_plate_km": offset,
        "plate_dip_deg": plate_dip,
        "fault_dip_deg": dip,
        "dip_minus_plate_deg": dip - plate_dip,
        "tilt_from_plate_deg": tilt,
    }
