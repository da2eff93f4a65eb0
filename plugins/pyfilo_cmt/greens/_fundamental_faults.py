"""The ten fundamental terms that make up any source's motion in flat layers, in Herrmann's convention.

A term's first letter is its component. DD is a 45° dip-slip, DS a vertical dip-slip, SS a vertical strike-slip, and
EX an explosion.
"""

import numpy as np
from numpy.typing import NDArray

from pyfilo.plugin_api import Floats

TERMS = ("ZDD", "RDD", "ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS", "ZEX", "REX")


def combine_terms(terms: Floats, azimuth: Floats, back_azimuth: Floats) -> NDArray[np.float32]:
    """Return (node, north east up, element, time) from (node, term, time) and each node's azimuths in degrees."""
    take_off, radial = np.radians(azimuth), np.radians(back_azimuth + 180)
    cos, sin, cos2, sin2 = np.cos(take_off), np.sin(take_off), np.cos(2 * take_off), np.sin(2 * take_off)
    zero = np.zeros_like(cos)
    p_sv_pattern = {
        "DD": [zero - 1 / 6, zero - 1 / 6, zero + 1 / 3, zero, zero, zero],
        "DS": [zero, zero, zero, sin, cos, zero],
        "SS": [cos2 / 2, -cos2 / 2, zero, zero, zero, sin2],
        "EX": [zero + 1 / 3] * 3 + [zero] * 3,
    }
    sh_pattern = {"DS": [zero, zero, zero, -cos, sin, zero], "SS": [sin2 / 2, -sin2 / 2, zero, zero, zero, -cos2]}
    north, east = np.cos(radial), np.sin(radial)
    directions = {"Z": [zero, zero, zero + 1], "R": [north, east, zero], "T": [-east, north, zero]}
    factors = np.einsum(
        "kcn,ken->ncek",
        [directions[term[0]] for term in TERMS],
        [(sh_pattern if term[0] == "T" else p_sv_pattern)[term[1:]] for term in TERMS],
    )
    return (factors @ terms[:, None]).astype(np.float32)
