"""The planes on which snapshots of the wavefield are taken."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm.plan._settings import SnapshotSettings
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import Points

SNAPSHOT_QUANTITIES = ("velocity", "divergence", "rotation")
_DEFAULT_SIDE = 160  # points
_MAX_POINTS = 4_000_000


@dataclass(frozen=True)
class SnapshotPlane:
    """A snapshot's points, as a flattened (first, second) of two named axes. Those in the air have a depth of NaN."""

    name: str
    axes: dict[str, Floats]
    points: Points
    times: Floats


def plan_snapshot(setup: SolverSetup, snapshot: SnapshotSettings) -> SnapshotPlane:
    """Return the points of a plane, and its times, which are those of the nearest steps."""
    fixed = snapshot.plane if snapshot.plane in ("x", "y") else "depth"
    axes = _free_axes(setup, snapshot, fixed)
    if snapshot.interval < setup.dt * (1 - 1e-6):
        raise InputError(f"a snapshot's interval cannot be under the time step, {setup.dt:g} s")
    first, second = np.meshgrid(*axes.values(), indexing="ij")
    positions = dict(zip(axes, (first.ravel(), second.ravel()), strict=True))
    positions[fixed] = np.full(first.size, snapshot.at or 0.0)
    x, y, depth = positions["x"], positions["y"], setup.structure.flattened(positions["depth"])
    top, floor = setup.surfaces(x, y)
    depth = {"floor": floor, "surface": top}.get(snapshot.plane, np.where(depth < top - 1e-9, np.nan, depth))
    start = setup.settings.time.start
    times = start + setup.dt * np.round((setup.sample_times(snapshot.interval) - start) / setup.dt)
    name = snapshot.plane + (f"{snapshot.at:g}" if snapshot.at is not None else "")
    return SnapshotPlane(name, axes, Points(x, y, depth), times)


def _free_axes(setup: SolverSetup, snapshot: SnapshotSettings, fixed: str) -> dict[str, Floats]:
    """Return the positions in km along the two axes other than the `fixed` one."""
    grid = setup.grid
    spans: dict[str, Any] = {
        "depth": setup.structure.unflattened(np.array([grid.faces[0], grid.bottom])),
        "x": grid.x.interior,
        "y": grid.y.interior,
    }
    cell_sizes = {"depth": grid.faces[1] - grid.faces[0], "x": grid.x.step, "y": grid.y.step}
    low, high = spans.pop(fixed)
    if snapshot.at is not None and not low - 1e-6 <= snapshot.at <= high + 1e-6:
        raise InputError(f"the snapshot at {snapshot.plane} = {snapshot.at:g} km is outside the grid")
    counts = {}
    for name, (low, high) in spans.items():
        spacing = snapshot.spacing or max(cell_sizes[name], (high - low) / _DEFAULT_SIDE)
        counts[name] = math.floor((high - low) / spacing + 1e-6) + 1
    if not (min(counts.values()) > 1 and math.prod(counts.values()) <= _MAX_POINTS):
        raise InputError(f"a snapshot needs 2 points a side, and at most {_MAX_POINTS:,}; change its spacing")
    return {name: np.linspace(low, high, counts[name]) for name, (low, high) in spans.items()}
