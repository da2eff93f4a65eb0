"""The search itself, in the unit cube."""

from collections.abc import Callable

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats
from pyfilo.inference.neighbourhood._settings import Schedule


def explore(
    objective: Callable[[Floats], Floats], axes: int, schedule: Schedule, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return every point tried, as (point, axis), and its misfit. `objective` takes many points at once.

    After the random points, each round walks inside the Voronoi cells of the best points so far (Sambridge 1999).
    """
    points, misfits = np.empty((schedule.models, axes), order="F"), np.empty(schedule.models)
    count, best = 0, np.empty(0, int)
    new = rng.random((schedule.initial, axes))
    while True:
        added = np.arange(count, count + len(new))
        points[added], misfits[added] = new, objective(new)
        count += len(new)
        if count == schedule.models:
            return points, misfits
        rivals = np.concatenate([added, best])  # on a plateau the newest win, so that the search moves on
        best = rivals[np.argsort(misfits[rivals], kind="stable")[: schedule.cells]]
        uniforms = rng.random((schedule.cells, schedule.per_cell, axes))
        new = fortran.search.resample(points, count, best + 1, uniforms.T).T.reshape(-1, axes).clip(0, 1)
