"""The table of a network's results, with a row for each station."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyfilo.inference.posterior._network import MEASURE_COLUMNS, NetworkResult
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.jobs.invert._stations import NetworkStation
from pyfilo.runtime._folders import to_json, versions

StationOutcome = Posterior | dict[str, Any] | Exception
"""A station's posterior, or only its summary if the posterior is in a folder, or why it failed."""


def summary_of(outcome: Posterior | dict[str, Any]) -> dict[str, Any]:
    return outcome.summary if isinstance(outcome, Posterior) else outcome


def summarise_network(
    stations: Sequence[NetworkStation], outcomes: Mapping[str, StationOutcome], folder: Path | None
) -> NetworkResult:
    """Gather the stations' outcomes, in the order of `stations`."""
    rows = [_station_row(station, outcomes[station.name], written=folder is not None) for station in stations]
    columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    rows = [{key: row.get(key) for key in columns} for row in rows]
    ordered = {station.name: outcomes[station.name] for station in stations}
    summaries = [summary_of(outcome) for outcome in ordered.values() if not isinstance(outcome, Exception)]
    r_hats = [summary["r_hat_max"] for summary in summaries]
    summary = {
        "converged": all(row["status"] == "converged" for row in rows),
        "r_hat_max": None if None in r_hats else max(r_hats, default=None),
        "ess_min": min((summary["ess_min"] for summary in summaries), default=None),
        "chain_steps": sum(summary["chain_steps"] for summary in summaries),
        "failed": len(rows) - len(summaries),
        "stations": rows,
        "config": summaries[0]["config"] if summaries else None,
        "versions": versions(),
    }
    labels = {name: measure["label"] for summary in summaries for name, measure in summary["measures"].items()}
    posteriors = {name: outcome for name, outcome in ordered.items() if isinstance(outcome, Posterior)}
    return NetworkResult(rows, json.loads(to_json(summary)), labels, posteriors if folder is None else folder)


def _station_row(station: NetworkStation, outcome: StationOutcome, written: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"station": station.name}
    row |= {f"{name}_deg": station.coordinate(name) for name in ("latitude", "longitude")}
    if (distance := station.coordinate("distance_km")) is not None:
        row["distance_km"] = distance
    if isinstance(outcome, Exception):
        return row | {"status": "failed", "error": str(outcome)}
    summary = summary_of(outcome)
    row["status"] = "converged" if summary["converged"] else "not converged"
    row["water_depth_km"] = summary["config"]["model"]["water_depth"]
    row |= {key: summary[key] for key in ("r_hat_max", "ess_min", "chain_steps")}
    for name, measure in summary["measures"].items():
        row |= {f"{statistic}_{name}": measure[statistic] for statistic in MEASURE_COLUMNS}
    return row | {"folder": station.folder if written else None, "error": None}
