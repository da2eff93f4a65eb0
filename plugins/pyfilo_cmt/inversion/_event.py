"""One event's task: its inversion, its entry in the summary, and its report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.plugin_api import Archive, Event, StationEpoch
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.inversion._centroid import Inversion, Prepared, invert, prepare
from pyfilo_cmt.inversion._grid_search import MOMENT
from pyfilo_cmt.inversion._report import event_report
from pyfilo_cmt.inversion._settings import CmtSettings


def run_event(
    settings: CmtSettings,
    name: str,
    event: Event,
    archive: Archive,
    epochs: list[StationEpoch],
    others: list[dict[str, Any]],
    folder: Path,
    before_writing: Callable[[], None] | None = None,
) -> tuple[Solution, dict[str, Any]]:
    prepared = prepare(settings, event, archive, epochs)
    found = invert(settings, prepared, name)
    entry = _entry(settings, prepared, found)
    report = event_report(settings, prepared, found, entry, others)
    for fault in archive.faults:
        report.text(fault, "warning")
    if before_writing:
        before_writing()
    folder.mkdir(parents=True, exist_ok=True)
    report.write(folder / "report.html")
    return found.solution, entry


def _entry(settings: CmtSettings, prepared: Prepared, found: Inversion) -> dict[str, Any]:
    scan, solution, fits = found.scans[0], found.solution, {}
    for record, shift, observed, predicted in zip(
        prepared.records, scan.shifts, scan.observed, scan.predicted, strict=True
    ):
        fits[record.station.station] = {
            "distance_km": record.distance,
            "azimuth_deg": float(record.azimuth),
            "components": record.components,
            "snr": record.snr.tolist(),
            "weight": record.weight,
            "shift_s": float(settings.search.shifts.get(record.station.station, 0) + shift * settings.filter.step),
            "variance_reduction_percent": float(100 - 100 * np.sum((observed - predicted) ** 2) / np.sum(observed**2)),
        }
    depths = prepared.places[scan.nodes, 2]
    leaders = [np.where(depths == depth, scan.reduction, -np.inf).argmax() for depth in np.unique(depths)]
    return solution.as_summary() | {
        "origin_time_s": prepared.event.time,
        "centroid_delay_s": round(solution.time - prepared.event.time, 4),
        "in_catalogue": solution.variance_reduction >= settings.search.min_variance_reduction,
        "nodes": scan.nodes.size,
        "widened": found.widened,
        "by_depth": np.column_stack([depths, scan.reduction, MOMENT * scan.tensors])[leaders].tolist(),
        "fits": fits,
        "dropped": prepared.dropped,
    }
