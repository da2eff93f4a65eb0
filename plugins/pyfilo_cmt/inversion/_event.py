"""One event's task: its inversion, its result, and its folder within a catalogue's."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyfilo.runtime import write_result
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.inversion._centroid import Centroid, find_centroid
from pyfilo_cmt.inversion._event_inversion import EventInversion, SearchGrids, StationFit
from pyfilo_cmt.inversion._grid_search import MOMENT_UNIT
from pyfilo_cmt.inversion._inputs import CmtSources
from pyfilo_cmt.inversion._problem import CentroidProblem, prepare_event
from pyfilo_cmt.inversion._result import CmtResult
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._warnings import RecordWarning, summarise_warnings


class SolvedEvent(NamedTuple):
    """What a task hands back. `inversion` is None if it was written to the event's folder."""

    solution: Solution
    entry: dict[str, Any]
    warnings: list[RecordWarning]
    inversion: EventInversion | None


def invert_event(settings: CmtSettings, sources: CmtSources, folder: Path | None = None) -> SolvedEvent:
    """Invert the one event of `sources`. With a folder, write its report and result there, and return no arrays."""
    ((name, event),) = sources.events.items()
    problem = prepare_event(settings, event, sources.archive, sources.metadata)
    centroid = find_centroid(settings, problem, name)
    entry = _summary_entry(settings, problem, centroid)
    fits, grids = _station_fits(settings, problem, centroid, entry), _grids(settings, problem, centroid)
    other_runs = [run for _, run in sources.other_runs]
    inversion = EventInversion(centroid.solution, fits, grids, centroid.bootstrap_tensors, other_runs)
    outcome = SolvedEvent(centroid.solution, entry, problem.warnings, inversion)
    if folder is None:
        return outcome
    from pyfilo_cmt.inversion._report import event_report

    result = lone_result(sources, outcome)
    report = event_report(result)
    folder.mkdir(parents=True, exist_ok=True)
    report.write(folder / "report.html")
    write_result(folder, result)
    return outcome._replace(inversion=None)


def lone_result(sources: CmtSources, outcome: SolvedEvent) -> CmtResult:
    """Return the result of one event, whose entry's keys are also at the top of the summary."""
    entry, warnings = outcome.entry, [*sources.archive.faults, *summarise_warnings(outcome.warnings)]
    summary = entry | {"events": [entry], "warnings": warnings, "config": sources.config}
    solutions = [outcome.solution] if entry["in_catalogue"] else []
    return CmtResult(summary, solutions=solutions, inversions={entry["name"]: outcome.inversion})


def _summary_entry(settings: CmtSettings, problem: CentroidProblem, centroid: Centroid) -> dict[str, Any]:
    scan, solution, fits = centroid.scans[0], centroid.solution, {}
    for record, lag, observed, predicted in zip(problem.records, scan.lags, scan.observed, scan.predicted, strict=True):
        fits[record.name] = {
            "distance_km": record.distance,
            "azimuth_deg": record.azimuth,
            "components": record.components,
            "snr": record.snr.tolist(),
            "weight": float(record.weight),
            "shift_s": float(settings.search.shifts.get(record.name, 0) + lag * settings.filter.step),
            "variance_reduction_percent": float(100 - 100 * np.sum((observed - predicted) ** 2) / np.sum(observed**2)),
        }
    depths = problem.offsets[scan.nodes, 2]
    best_nodes = [np.where(depths == depth, scan.reduction, -np.inf).argmax() for depth in np.unique(depths)]
    return solution.as_summary() | {
        "origin_time_s": problem.event.time,
        "centroid_delay_s": round(solution.time - problem.event.time, 4),
        "in_catalogue": solution.variance_reduction >= settings.search.min_variance_reduction,
        "nodes": scan.nodes.size,
        "widened": centroid.widened,
        "by_depth": np.column_stack([depths, scan.reduction, MOMENT_UNIT * scan.tensors])[best_nodes].tolist(),
        "fits": fits,
        "dropped": problem.dropped,
    }


def _station_fits(
    settings: CmtSettings, problem: CentroidProblem, centroid: Centroid, entry: dict[str, Any]
) -> list[StationFit]:
    scan = centroid.scans[0]
    return [
        StationFit(
            name=record.name,
            sensor=record.sensor,
            components=record.components,
            latitude=float(record.station.latitude),
            longitude=float(record.station.longitude),
            distance=record.distance,
            azimuth=record.azimuth,
            start=centroid.solution.time + entry["fits"][record.name]["shift_s"],
            dt=settings.filter.step,
            observed=observed.astype(np.float32),
            predicted=predicted.astype(np.float32),
            variance_reduction=entry["fits"][record.name]["variance_reduction_percent"],
        )
        for record, observed, predicted in zip(problem.records, scan.observed, scan.predicted, strict=True)
    ]


def _grids(settings: CmtSettings, problem: CentroidProblem, centroid: Centroid) -> SearchGrids:
    """Return the variance reductions, cut to the nodes that were searched."""
    scan, grid = centroid.scans[0], problem.greens.grid
    shape = grid.usable.shape
    by_node = np.full(shape, np.nan)
    by_node.flat[scan.nodes] = scan.reduction
    north, east, down = (slice(indices.min(), indices.max() + 1) for indices in np.unravel_index(scan.nodes, shape))
    latitude, longitude = grid.geographic()
    offsets = problem.offsets.reshape(*shape, 3)[north, east, 0]
    by_duration = sorted(centroid.scans, key=lambda scan: scan.duration)
    by_time = np.array([scan.reduction_by_time for scan in by_duration])
    return SearchGrids(
        latitude=np.array(latitude[north, east]),
        longitude=np.array(longitude[north, east]),
        north=offsets[..., 0].copy(),
        east=offsets[..., 1].copy(),
        depths=np.array(grid.depth[down], float),
        by_node=by_node[north, east, down].copy(),
        durations=np.array([scan.duration for scan in by_duration]),
        times=settings.trial_times,
        by_time=np.where(np.isfinite(by_time), by_time, np.nan),
        normal_matrix=scan.normal[:, 0].sum(axis=0) / MOMENT_UNIT**2,
        right_side=scan.right_side[:, 0].sum(axis=0) / MOMENT_UNIT,
        energy=float(scan.energy[:, 0].sum()),
    )
