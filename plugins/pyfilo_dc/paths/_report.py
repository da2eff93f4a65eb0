"""The part of the report of ``pyfilo noise`` that shows the paths."""

import numpy as np

from pyfilo.plugin_api import Report
from pyfilo_dc.paths._table import PathDispersion


def add_paths(report: Report, paths: PathDispersion | None) -> None:
    """Add a section, unless no paths were asked for."""
    if paths is None:
        return
    report.heading("Paths")
    report.text(f"paths.csv has {paths.path.size} rows, on {np.unique(paths.path).size} of {len(paths.pairs)} paths.")
    for note in paths.notes:
        report.text(note)
    for component in dict.fromkeys(paths.components[path] for path in np.unique(paths.path)):
        with report.figure("The velocities of each pair of stations, from its own correlation.", 11, 4) as figure:
            left, right = figure.subplots(1, 2)
            paths.plot_velocities(left, component=component)
            paths.plot_velocities(right, velocity="group", component=component)
        if paths.positions or paths.local_positions:
            with report.figure("The paths, at the period that has the most.", 11, 4.5) as figure:
                left, right = figure.subplots(1, 2)
                paths.plot_map(left, component=component)
                paths.plot_map(right, velocity="group", component=component)
