"""The events that two catalogues share, and how their solutions differ."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import KM_PER_DEGREE, Floats
from pyfilo.source import kagan_angle, radiation_correlation
from pyfilo_cmt.catalogue._solution import Solution, utc_text


def match_events(first: list[Solution], second: list[Solution], max_time: float, max_distance: float) -> dict[str, Any]:
    """Match two catalogues that are in order of time, and return the pairs' differences as columns.

    Each event matches once. The pairs that are nearest in time and place are made first.
    """
    first_times, second_times = _values(first, "time"), _values(second, "time")
    starts = np.searchsorted(second_times, first_times - max_time)
    stops = np.searchsorted(second_times, first_times + max_time, "right")
    candidates = [(a, b) for a, (start, stop) in enumerate(zip(starts, stops, strict=True)) for b in range(start, stop)]
    distances = _distances([first[a] for a, _ in candidates], [second[b] for _, b in candidates])
    ranked = sorted(
        (np.hypot((first_times[a] - second_times[b]) / max_time, distance / max_distance), a, b)
        for (a, b), distance in zip(candidates, distances, strict=True)
        if distance <= max_distance
    )
    partners: dict[int, int] = {}
    taken = set()
    for _, a, b in ranked:
        if a not in partners and b not in taken:
            partners[a] = b
            taken.add(b)
    return _differences([first[a] for a in sorted(partners)], [second[partners[a]] for a in sorted(partners)])


def _differences(first: list[Solution], second: list[Solution]) -> dict[str, Any]:
    tensors = [_values(side, "tensor").reshape(-1, 6) for side in (first, second)]
    depth_a, depth_b = _values(first, "depth"), _values(second, "depth")
    mw_a, mw_b = _values(first, "mw"), _values(second, "mw")
    return {
        "time": [utc_text(solution.time) for solution in first],
        "name_a": [solution.name for solution in first],
        "name_b": [solution.name for solution in second],
        "radiation_correlation": radiation_correlation(*tensors),
        "kagan_deg": kagan_angle(*tensors),
        "depth_a_km": depth_a,
        "depth_b_km": depth_b,
        "depth_a_minus_b_km": depth_a - depth_b,
        "mw_a": mw_a,
        "mw_b": mw_b,
        "mw_a_minus_b": mw_a - mw_b,
        "time_a_minus_b_s": (_values(first, "time") - _values(second, "time")).round(3),
        "distance_km": _distances(first, second),
        "latitude": _values(first, "latitude"),
        "longitude": _values(first, "longitude"),
    }


def _distances(first: list[Solution], second: list[Solution]) -> Floats:
    """Return the km between pairs of centroids, on the sphere."""
    from obspy.geodetics import locations2degrees

    coordinates = (_values(side, name) for side in (first, second) for name in ("latitude", "longitude"))
    return KM_PER_DEGREE * locations2degrees(*coordinates)


def _values(solutions: list[Solution], name: str) -> Floats:
    return np.array([getattr(solution, name) for solution in solutions], float)
