"""The layers of an accretionary prism, by the rule of Takemura, Yabe and Emoto (2020)."""

from collections.abc import Sequence

import numpy as np

from pyfilo._types import Floats


def layer_bottoms(top: Floats, vs: Floats, targets: Sequence[float]) -> Floats:
    """Return the depths at which Vs, averaged from the seafloor down, first rises to each of the rising targets.

    That is 0 if it is never below, and inf if it stays below. A fast skin on slow sediment therefore ends no layer.
    The profile is uniform from each `top` to the next. Its first is 0, and its last piece has no end.
    """
    thickness, bottoms = np.diff(top), []
    for target in targets:
        # ∫(Vs - target) dz is linear within a piece, and is back at 0 where the average is the target.
        deficit = np.concatenate([[0], np.cumsum((target - vs[:-1]) * thickness)])
        needed = np.divide(deficit, vs - target, out=np.full(vs.size, np.inf), where=vs > target)
        needed[deficit <= 0] = np.inf
        rises = np.isfinite(needed) & (needed <= np.append(thickness, np.inf) + 1e-12)
        never = np.inf if (deficit > 0).any() or vs[-1] < target else 0
        bottoms.append((top + needed)[rises][0] if rises.any() else never)
    return np.maximum.accumulate(bottoms)


def spline_in_tension(known: Floats, values: Floats, wanted: Floats, tension: float) -> Floats:
    """Interpolate values (point, surface) from points (point, 2). Far from them each surface levels out.

    This solves (1 - T) L² ∇⁴z = T ∇²z, where L is the median distance between neighbours, by its Green's function
    K₀(pr) + ln(pr), with p² = T / ((1 - T) L²).
    """
    from scipy.spatial.distance import cdist
    from scipy.special import k0

    count = len(known)
    if count == 1:
        return np.repeat(values, len(wanted), axis=0)
    p = np.sqrt(tension / (1 - tension)) / np.median(np.sort(cdist(known, known), axis=1)[:, 1])

    def basis(points: Floats) -> Floats:
        r = np.maximum(p * cdist(points, known), 1e-9)
        return np.column_stack([k0(r) + np.log(r), np.ones(len(points))])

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
