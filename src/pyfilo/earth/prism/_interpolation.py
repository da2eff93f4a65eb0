"""The surfaces of an accretionary prism between its stations."""

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats

SAME_PLACE = 1e-3  # km; stations any closer make the spline's matrix singular


def interpolate_prism(
    stations: ArrayLike,
    bottoms: ArrayLike,
    points: ArrayLike,
    polygon: ArrayLike,
    bedrock: ArrayLike,
    *,
    tension: float = 0.25,
    taper: float = 5.0,
) -> Floats:
    """Return the bottoms of a prism's layers at any points, from those beneath its stations.

    Each bottom is a spline in tension through the stations' values, kept below the one before and above the bedrock.
    The last is the bedrock itself. At a distance d outside the polygon all are multiplied by (1 + cos(π d/taper))/2,
    so that the prism thins to nothing.

    Parameters
    ----------
    stations : array_like
        (station, 2): the positions in km. `points` and `polygon` have the same two axes.
    bottoms : array_like
        (station, layer): in km below the seafloor, as `prism_bottoms` returns them.
    points : array_like
        (point, 2): where the layers are wanted, in km.
    polygon : array_like
        (corner, 2): the outline of the prism, in km.
    bedrock : array_like
        The depth of the bedrock in km below the seafloor: one number, or one for each point.
    tension : float, default 0.25
        From near 0, which gives the least curvature, to under 1, which gives a membrane.
    taper : float, default 5
        The width in km over which the prism thins outside the polygon.

    Returns
    -------
    numpy.ndarray
        (point, layer): in km below the seafloor.

    Examples
    --------
    >>> square = [[0, 0], [10, 0], [10, 10], [0, 10]]
    >>> interpolate_prism([[2, 5], [8, 5]], [[1, 4], [2, 4]], [[5, 5], [5, 20]], square, bedrock=4).round(3)
    array([[1.5, 4. ],
           [0. , 0. ]])
    """
    stations, points = _positions(stations, "stations", 1), _positions(points, "points", 1)
    polygon = _positions(polygon, "polygon", 3)
    bottoms, bedrock = np.asarray(bottoms, dtype=float), np.asarray(bedrock, dtype=float)
    if bottoms.ndim != 2 or len(bottoms) != len(stations) or not bottoms.size or not np.isfinite(bottoms).all():
        raise InputError(f"bottoms needs a row of finite depths for each of {len(stations)} stations; it is {bottoms}")
    if bedrock.shape not in ((), (len(points),)) or not (np.isfinite(bedrock) & (bedrock >= 0)).all():
        raise InputError(f"bedrock is {bedrock}; give km below the seafloor, once or for each of {len(points)} points")
    if not (0 < tension < 1 and taper > 0):
        raise InputError(f"need 0 < tension < 1 and taper > 0 km; got {tension=}, {taper=}")
    if pair := coincident_pair(stations):
        raise InputError(f"rows {pair[0]} and {pair[1]} of stations are both at {stations[pair[0]]}; keep one")

    beyond_box = np.abs(points - np.clip(points, polygon.min(axis=0), polygon.max(axis=0)))
    near = (beyond_box < taper).all(axis=1)
    deepest = np.broadcast_to(bedrock, len(points))[near, None]
    inner = np.maximum.accumulate(spline_in_tension(stations, bottoms[:, :-1], points[near], tension), axis=1)
    weight = (1 + np.cos(np.pi * np.minimum(distance_outside(polygon, points[near]) / taper, 1))) / 2
    surfaces = np.zeros((len(points), bottoms.shape[1]))
    surfaces[near] = weight[:, None] * np.hstack([np.clip(inner, 0, deepest), deepest])
    return surfaces


def coincident_pair(stations: Floats) -> tuple[int, int] | None:
    """Return the first two rows of (station, 2) in km that are at the same place, if any are."""
    from scipy.spatial import KDTree

    return min(KDTree(stations).query_pairs(SAME_PLACE), default=None)


def spline_in_tension(known: Floats, values: Floats, wanted: Floats, tension: float) -> Floats:
    """Interpolate `values` (point, surface) from the points `known` to the points `wanted`, both (point, 2).

    This solves (1 - T) L² ∇⁴z = T ∇²z, where T is the tension and L the median distance between neighbours, by its
    Green's function K₀(pr) + ln(pr), with p² = T / ((1 - T) L²). Far from the points each surface levels out.
    """
    from scipy.spatial.distance import cdist
    from scipy.special import k0

    count = len(known)
    if count == 1:
        return np.repeat(values, len(wanted), axis=0)
    neighbour_distance = np.median(np.sort(cdist(known, known), axis=1)[:, 1])
    wavenumber = np.sqrt(tension / (1 - tension)) / neighbour_distance

    def basis(points: Floats) -> Floats:
        distance = np.maximum(wavenumber * cdist(points, known), 1e-9)
        return np.column_stack([k0(distance) + np.log(distance), np.ones(len(points))])

    system = np.vstack([basis(known), np.append(np.ones(count), 0)])  # weights that add up to 0 cancel the logarithms
    weights = np.linalg.solve(system, np.vstack([values, np.zeros(values.shape[1])]))
    return np.concatenate([basis(part) @ weights for part in np.array_split(wanted, 1 + len(wanted) * count // 10**6)])


def distance_outside(polygon: Floats, points: Floats) -> Floats:
    """Return each point's distance from a polygon, which is 0 inside. Both are (point, 2)."""
    inside, nearest = np.zeros(len(points), dtype=bool), np.full(len(points), np.inf)
    for start, end in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        edge, offset = end - start, points - start
        along = np.clip(offset @ edge / max(edge @ edge, 1e-30), 0, 1)
        nearest = np.minimum(nearest, np.hypot(*(offset - along[:, None] * edge).T))
        straddles = (start[1] > points[:, 1]) != (end[1] > points[:, 1])
        inside ^= straddles & ((edge[0] * offset[:, 1] > edge[1] * offset[:, 0]) == (edge[1] > 0))
    return np.where(inside, 0, nearest)


def _positions(values: ArrayLike, name: str, fewest: int) -> Floats:
    positions = np.asarray(values, dtype=float)
    if positions.shape[1:] != (2,) or len(positions) < fewest or not np.isfinite(positions).all():
        raise InputError(f"{name} needs {fewest} or more rows of two finite numbers; its shape is {positions.shape}")
    return positions
