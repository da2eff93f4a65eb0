"""Telling apart the separate optima among a posterior's samples."""

import numpy as np

from pyfilo._types import Floats

_LEAST_SHARE = 0.02  # of all samples, for a group to count as an optimum
_MOST_OPTIMA = 4


def s_delays(top_depth: Floats, vs: Floats, depths: Floats) -> Floats:
    """Return the vertical S time in s down to each depth in km, as (sample, depth), from layers given as (sample, row).

    Unlike Vs at a depth, it changes smoothly as an interface moves, so one optimum gives it one cluster.
    """
    thickness = np.diff(top_depth, axis=1, append=np.inf)
    return np.column_stack([(np.clip(depth - top_depth, 0, thickness) / vs).sum(axis=1) for depth in depths])


def separate_optima(features: Floats) -> list[np.ndarray]:
    """Return the samples of each optimum, the commonest first, from features given as (sample, feature).

    Two groups are separate optima if some feature has an empty gap between them that is wider than the standard
    deviation of either.
    """
    fewest = max(int(_LEAST_SHARE * len(features)), 10)
    optima, pending = list[np.ndarray](), [np.arange(len(features))]
    while pending:
        group = pending.pop()
        is_upper = _split(features[group], fewest) if len(optima) + len(pending) + 1 < _MOST_OPTIMA else None
        if is_upper is None:
            optima.append(group)
        else:
            pending += [group[is_upper], group[~is_upper]]
    return sorted(optima, key=len, reverse=True)


def _split(features: Floats, fewest: int) -> np.ndarray | None:
    """Return which samples lie above the clearest gap that leaves `fewest` on each side, or None if there is none."""
    if len(features) < 2 * fewest:
        return None
    clearest, is_upper = 1.0, None
    for values in features.T:
        ordered = np.sort(values)
        gaps = np.diff(ordered)[fewest - 1 : len(ordered) - fewest]
        edge = fewest + int(gaps.argmax())
        deviation = max(ordered[:edge].std(), ordered[edge:].std())
        if gaps.max() > clearest * deviation > 0:
            clearest, is_upper = gaps.max() / deviation, values >= ordered[edge]
    return is_upper
