"""The neighbourhood algorithm itself, in the unit cube."""

from collections.abc import Callable

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats
from pyfilo.inference.neighbourhood._settings import SearchSchedule


def explore(
    objective: Callable[[Floats], Floats], axes: int, schedule: SearchSchedule, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return every point tried, as (point, axis), and its misfit. `objective` takes many points at once.

    After the random points, each round walks inside the Voronoi cells of the best points so far (Sambridge 1999).
    """
    points, misfits = np.empty((schedule.models, axes), order="F"), np.empty(schedule.models)
    count, best = 0, np.empty(0, int)
    new_points = rng.random((schedule.initial, axes))
    while True:
        added = np.arange(count, count + len(new_points))
        points[added], misfits[added] = new_points, objective(new_points)
        count += len(new_points)
        if count == schedule.models:
            return points, misfits
        candidates = np.concatenate([added, best])  # on a plateau the newest win, so that the search moves on
        best = candidates[np.argsort(misfits[candidates], kind="stable")[: schedule.cells]]
        uniforms = rng.random((schedule.cells, schedule.per_cell, axes))
        new_points = fortran.search.resample(points, count, best + 1, uniforms.T).T.reshape(-1, axes).clip(0, 1)
