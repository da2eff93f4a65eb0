"""The last step of both jobs: the result, report and summary of all that a store now holds."""

from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats, write_summary
from pyfilo.runtime import write_result
from pyfilo_cmt.store._plan import StorePlan
from pyfilo_cmt.store._preview import central_node
from pyfilo_cmt.store._report import store_report
from pyfilo_cmt.store._result import GreensStore
from pyfilo_cmt.store._station_file import NODE_STATES, VERSION, station_paths

_LARGEST_END_AMPLITUDE = 0.3  # of a trace's peak
_MAP_POINTS = 80  # along each side


def complete_store(folder: Path, job_summary: dict[str, Any], plan: StorePlan | None = None) -> GreensStore:
    """Describe the store in `folder`, and return it. An imported store has no plan."""
    store = GreensStore(folder=folder)
    layout = store._reader.layout
    end_amplitudes = store._preview.end_amplitudes()
    if cut_short := [name for name, fraction in end_amplitudes.items() if not fraction <= _LARGEST_END_AMPLITUDE]:
        warning = f"The waves have not passed {', '.join(cut_short)} when the traces end; run for longer."
        job_summary["warnings"].append(warning)
    node_counts = np.bincount(layout.states.ravel(), minlength=len(NODE_STATES)).tolist()
    store.update(
        format_version=VERSION,
        stations={
            name: {"latitude": latitude, "longitude": longitude, "depth_km": depth}
            for name, (latitude, longitude, depth) in store.stations.items()
        },
        nodes=dict(zip(NODE_STATES, node_counts, strict=True)),
        band_hz=list(layout.band),
        dt_s=layout.dt,
        samples=layout.times.size,
        bytes=sum(path.stat().st_size for path in station_paths(folder)),
        **job_summary,
    )
    if plan:
        store.solid_top, store.solid_top_section = _solid_top(plan), _solid_top_section(plan)
    store_report(store, plan.describe() if plan else []).write(folder / "report.html")
    write_result(folder, store)
    write_summary(folder, store)
    return store


def _solid_top(plan: StorePlan) -> Floats:
    """Return the north and east coordinates, in the nodes' units, and the depth, over the grid's interior."""
    solver = plan.solver
    x, y = np.meshgrid(*(np.linspace(*span, _MAP_POINTS) for span in solver.interior[:2]), indexing="ij")
    north, east = solver.frame.to_geographic(x, y) if solver.frame and not plan.layout.frame else (x, y)
    return np.array([north, east, solver.floor(x, y)])


def _solid_top_section(plan: StorePlan) -> Floats:
    grid = plan.layout.grid
    line = grid.north, np.full(grid.north.size, grid.east[central_node(grid)[1]])
    return np.asarray(plan.solver.floor(*(line if grid.frame else plan.solver.to_xy(*line))))
