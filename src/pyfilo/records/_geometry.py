"""Paths between sources and stations, and the times of direct waves."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from pyfilo._errors import InputError
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.records._errors import UnusableRecord

DEEPEST_EVENT = 800.0  # km


class Geodesic(NamedTuple):
    """The shortest path from a source to a station on the WGS84 ellipsoid.

    Attributes
    ----------
    distance : float or array
        In km.
    azimuth : float or array
        Of the station as seen from the source, in degrees clockwise from north.
    back_azimuth : float or array
        Of the source as seen from the station.
    """

    distance: Any
    azimuth: Any
    back_azimuth: Any


def geodesic(source: tuple[Any, Any], station: tuple[Any, Any]) -> Geodesic:
    """Return the distance and the azimuths between two places.

    Parameters
    ----------
    source, station : tuple
        (latitude, longitude) in degrees, as numbers or as arrays that broadcast. An unknown place gives NaN.

    Examples
    --------
    >>> print(geodesic((0, 0), (0, 1)).distance.round(2))
    111.32
    """
    ends = np.broadcast_arrays(source[1], source[0], station[1], station[0])
    azimuth, back_azimuth, metres = _ellipsoid().inv(*(end.tolist() for end in ends))
    return Geodesic(np.divide(metres, 1000), np.mod(azimuth, 360), np.mod(back_azimuth, 360))


def separation(first: Any, second: Any) -> float:
    """Return the distance in km between two channels or station epochs, by local coordinates if both have them."""
    if math.isfinite(first.x + second.x):
        return math.hypot(first.x - second.x, first.y - second.y)
    if abs(first.latitude) > 90 or abs(second.latitude) > 90:
        raise InputError(f"the latitude of {first.station} or {second.station} is not in degrees")
    return float(geodesic((first.latitude, first.longitude), (second.latitude, second.longitude)).distance)


def direct_wave(phase: str, depth: float, distance: float) -> tuple[float, float]:
    """Return the travel time in s and the slowness in s/km of the first direct wave in iasp91.

    Parameters
    ----------
    phase : {"P", "S"}
    depth : float
        Of the hypocentre, in km.
    distance : float
        In degrees.

    Raises
    ------
    UnusableRecord
        In the wave's shadow.
    """
    arrivals = _iasp91().get_travel_times(min(max(depth, 0), DEEPEST_EVENT), distance, [phase])
    if not arrivals:
        raise UnusableRecord(f"there is no direct {phase} at {distance:.1f}°")
    return arrivals[0].time, arrivals[0].ray_param_sec_degree / KM_PER_DEGREE


@functools.cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


@functools.cache
def _iasp91() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")
