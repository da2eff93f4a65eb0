"""The ten terms that make up any source's motion in flat layers (Herrmann's convention)."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyfilo.plugin_api import Floats

TERMS = ("ZDD", "RDD", "ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS", "ZEX", "REX")


def path_between(source: tuple[Any, Any], station: tuple[float, float]) -> tuple[Any, Any, Any]:
    """From (latitude, longitude) pairs, return km, and the path's azimuth in radians at the source and the station."""
    ends = np.broadcast_arrays(source[1], source[0], station[1], station[0])
    leaving, back, metres = _ellipsoid().inv(*(one.tolist() for one in ends))
    return np.divide(metres, 1000), np.radians(leaving), np.radians(back) + np.pi


def combine(terms: Floats, leaving: Floats, arriving: Floats) -> NDArray[np.float32]:
    """Turn (node, term, time) into (node, north east up, element, time)."""
    cos, sin, cos2, sin2 = np.cos(leaving), np.sin(leaving), np.cos(2 * leaving), np.sin(2 * leaving)
    zero = np.zeros_like(cos)
    either = {
        "DD": [zero - 1 / 6, zero - 1 / 6, zero + 1 / 3, zero, zero, zero],
        "DS": [zero, zero, zero, sin, cos, zero],
        "SS": [cos2 / 2, -cos2 / 2, zero, zero, zero, sin2],
        "EX": [zero + 1 / 3] * 3 + [zero] * 3,
    }
    transverse = {"DS": [zero, zero, zero, -cos, sin, zero], "SS": [sin2 / 2, -sin2 / 2, zero, zero, zero, -cos2]}
    north, east = np.cos(arriving), np.sin(arriving)
    towards = {"Z": [zero, zero, zero + 1], "R": [north, east, zero], "T": [-east, north, zero]}
    factors = np.einsum(
        "kcn,ken->ncek",
        [towards[term[0]] for term in TERMS],
        [(transverse if term[0] == "T" else either)[term[1:]] for term in TERMS],
    )
    return (factors @ terms[:, None]).astype(np.float32)


@functools.cache
def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="GRS80")
