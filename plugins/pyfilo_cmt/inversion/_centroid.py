"""One event's centroid: the search over a region that may widen, and the reasons to doubt what it finds."""

from dataclasses import dataclass

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.inversion._bootstrap import bootstrap
from pyfilo_cmt.inversion._grid_search import MOMENT_UNIT, GridSearch, Indices, Scan
from pyfilo_cmt.inversion._problem import CentroidProblem
from pyfilo_cmt.inversion._region import nodes_in, widened_box
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._tensor_fit import is_constrained

_SIDES = (("southern", "northern"), ("western", "eastern"), ("upper", "lower"))


@dataclass(frozen=True)
class Centroid:
    """What the search found.

    Attributes
    ----------
    solution : Solution
    scans : list of Scan
        One for each duration, the best first.
    bootstrap_tensors : numpy.ndarray
        (draw, 6), in N m.
    widened : int
        How many times the region was widened.
    """

    solution: Solution
    scans: list[Scan]
    bootstrap_tensors: Floats
    widened: int


def find_centroid(settings: CmtSettings, problem: CentroidProblem, name: str) -> Centroid:
    """Search places, times and durations, and widen the region while the best node is on its edge."""
    grid, search, box, widened = problem.greens.grid, settings.search, problem.box, 0
    while True:
        nodes = nodes_in(grid, box)
        scans = [
            GridSearch(settings, problem.greens, problem.records, nodes, duration).run()
            for duration in search.durations
        ]
        scans.sort(key=lambda scan: -scan.reduction.max())
        scan = scans[0]
        best = np.array(np.unravel_index(nodes[scan.best], grid.usable.shape))
        wider = widened_box(grid, box, problem.box, best)
        hopeless = scan.reduction.max() < search.min_variance_reduction / 2
        if not (search.widen and search.radius) or hopeless or np.array_equal(wider, box):
            break
        box, widened = wider, widened + 1
    errors, bootstrap_tensors = bootstrap(settings, problem.offsets, scans)
    latitude, longitude = (float(degrees[best[0], best[1]]) for degrees in grid.geographic())
    solution = Solution(
        name=name,
        time=float(problem.event.time + settings.trial_times[scan.times[scan.best]]),
        latitude=latitude,
        longitude=longitude,
        depth=float(grid.depth[best[2]]),
        tensor=MOMENT_UNIT * scan.tensors[scan.best],
        variance_reduction=float(scan.reduction[scan.best]),
        duration=scan.duration,
        origin=problem.event,
        stations=len(problem.records),
        errors=errors,
        flags=tuple(_flags(settings, problem, scan, best, box)),
    )
    return Centroid(solution, scans, bootstrap_tensors, widened)


def _flags(settings: CmtSettings, problem: CentroidProblem, scan: Scan, best: Indices, box: Indices) -> list[str]:
    search, flags = settings.search, []
    if scan.reduction.max() < search.min_variance_reduction:
        flags.append(f"the variance reduction is under {search.min_variance_reduction:g} %")
    for index, ends, sides in zip(best, box, _SIDES, strict=True):
        flags += [
            f"the best node is on the region's {side} edge"
            for end, side in zip(ends, sides, strict=True)
            if index == end and ends[0] < ends[1]
        ]
    if best[2] > box[2, 0] and not problem.greens.grid.usable[best[0], best[1], best[2] - 1]:
        flags.append("the best node is the highest in rock")
    last_time = settings.trial_times.size - 1
    if last_time and scan.times[scan.best] in (0, last_time):
        flags.append("the centroid time is at an end of search.time")
    if len(search.durations) > 1 and scan.duration == max(search.durations):
        flags.append("the duration is the longest of search.durations")
    if 2 * sum(record.peaks_late for record in problem.records) > len(problem.records):
        flags.append("larger waves follow the window at most stations")
    if not is_constrained(scan.normal[:, 0].sum(axis=0), search.tensor):
        flags.append("the records do not constrain every element of the tensor")
    return flags
