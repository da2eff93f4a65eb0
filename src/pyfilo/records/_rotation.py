"""Rotating a sensor's channels to other axes."""

import math
from collections.abc import Sequence

import numpy as np

from pyfilo._types import Floats
from pyfilo.records._errors import UnusableRecord
from pyfilo.records.metadata._channel import Channel

_LEAST_INDEPENDENCE = 0.3  # the smallest singular value of unit vectors that can be told apart
_CODED_BY_PATH = ("R", "T")


def axis_of(component: str, back_azimuth: float = math.nan) -> Floats:
    """Return the unit vector of a component, as (north, east, up).

    Parameters
    ----------
    component : {"Z", "N", "E", "R", "T"}
        Z is up, R is away from the source, and T is 90° clockwise from R.
    back_azimuth : float
        In degrees; R and T need it.
    """
    if component == "Z":
        return np.array([0.0, 0.0, 1.0])
    azimuth = math.radians({"N": 0.0, "E": 90.0, "R": back_azimuth + 180, "T": back_azimuth + 270}[component])
    return np.array([math.cos(azimuth), math.sin(azimuth), 0.0])


def direction_of(channel: Channel, back_azimuth: float = math.nan) -> Floats:
    """Return the unit vector of a channel's positive motion, as (north, east, up).

    Parameters
    ----------
    channel : Channel
    back_azimuth : float
        In degrees, for a channel that is already radial or transverse.

    Raises
    ------
    UnusableRecord
        If the direction is unknown.
    """
    letter = channel.code[-1:].upper()
    if letter in _CODED_BY_PATH:
        return axis_of(letter, back_azimuth)
    if not np.isfinite(channel.direction).all():
        raise UnusableRecord(
            f"the azimuth of {channel.name} is unknown; give it in stations, or run pyfilo orient and give its table"
        )
    return channel.direction


def are_independent(directions: Sequence[Floats]) -> bool:
    """Whether these unit vectors differ enough for their records to be rotated."""
    return len(directions) <= 3 and np.linalg.svd(np.array(directions))[1].min() >= _LEAST_INDEPENDENCE


def rotate(
    samples: Floats, directions: Sequence[Floats], components: str, back_azimuth: float = math.nan
) -> dict[str, Floats]:
    """Return the motion along each of the wanted components that the channels determine.

    Parameters
    ----------
    samples : array
        (channel, sample), for one to three channels that need not be orthogonal.
    directions : sequence of array
        Each channel's unit vector, from `direction_of`.
    components : str
        Letters among Z, N, E, R and T; see `axis_of`.
    back_azimuth : float
        In degrees; R and T need it.

    Returns
    -------
    dict
        The samples by letter. A component that lies outside the channels' span is absent.

    Examples
    --------
    >>> rotate(np.array([[1.0], [0.0]]), [axis_of("N"), axis_of("E")], "ZR", back_azimuth=180)
    {'R': array([1.])}
    """
    if math.isnan(back_azimuth) and set(components) & set(_CODED_BY_PATH):
        raise UnusableRecord("there is no back azimuth to rotate to")
    if not are_independent(directions):
        raise UnusableRecord("the channels' stated directions are nearly alike; mend them, or run pyfilo orient")
    recorded = np.array(directions)
    inverse = np.linalg.pinv(recorded)
    rotated = {}
    for component in components:
        axis = axis_of(component, back_azimuth)
        weights = axis @ inverse
        if np.allclose(weights @ recorded, axis, atol=1e-6):
            rotated[component] = weights @ np.asarray(samples)
    return rotated
