"""The files that an inversion leaves."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyfilo.inference.posterior._netcdf import POSTERIOR, save_posterior
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.sampler._checkpoint import CHECKPOINT
from pyfilo.io._tables import write_table
from pyfilo.jobs.invert._network import Station
from pyfilo.runtime._folders import results_folder, write_summary

RESULT_FILES = (POSTERIOR, "profile.csv", "report.html", "summary.json")


def save(posterior: Posterior, output: str | Path, *, overwrite: bool = False) -> None:
    """Write posterior.nc, profile.csv, report.html and summary.json into a folder."""
    with results_folder(output, () if overwrite else (*RESULT_FILES, CHECKPOINT)) as folder:
        write_posterior(folder, posterior)
        (folder / CHECKPOINT).unlink(missing_ok=True)  # it belongs to the results just replaced


def write_posterior(folder: Path, posterior: Posterior) -> None:
    from pyfilo.report._inversion import inversion_report

    profile = posterior.profile()
    save_posterior(folder / POSTERIOR, posterior, profile)
    write_table(folder / "profile.csv", {str(name): profile[name].values for name in ("depth_km", *profile.data_vars)})
    inversion_report(posterior).write(folder / "report.html")
    write_summary(folder, posterior.summary)


def write_report(posterior: Posterior, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a posterior's report alone, as one HTML file."""
    from pyfilo.report._inversion import inversion_report

    with results_folder(Path(path).parent, () if overwrite else [Path(path).name]):
        inversion_report(posterior).write(path)


def write_network(
    folder: Path, stations: Sequence[Station], outcomes: Mapping[str, Mapping[str, Any] | Exception]
) -> list[dict[str, Any]]:
    """Write the network's table, report and summary, and return the table's rows."""
    from pyfilo.report._network import network_report

    rows: list[dict[str, Any]] = []
    labels, config = {}, None
    for station in stations:
        outcome = outcomes[station.name]
        row: dict[str, Any] = {"station": station.name}
        for name in ("latitude", "longitude"):
            value = station.values.get(name)
            row[f"{name}_deg"] = value if isinstance(value, float) and math.isfinite(value) else None
        if isinstance(outcome, Exception):
            rows.append(row | {"status": "failed", "error": str(outcome)})
            continue
        config = config or outcome["config"]
        row["status"] = "converged" if outcome["converged"] else "not converged"
        row["water_depth_km"] = outcome["config"]["model"]["water_depth"]
        row |= {key: outcome[key] for key in ("r_hat_max", "ess_min", "chain_steps")}
        for name, measure in outcome["measures"].items():
            labels[name] = measure["label"]
            row |= {f"{part}_{name}": measure[part] for part in ("median", "low_68", "high_68")}
        rows.append(row | {"folder": f"stations/{station.folder}", "error": None})
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    rows = [{key: row.get(key) for key in keys} for row in rows]
    write_table(folder / "stations.csv", {key: [row[key] for row in rows] for key in keys})
    network_report(folder, rows, labels).write(folder / "report.html")
    done = [row for row in rows if not row["error"]]
    r_hats = [row["r_hat_max"] for row in done]
    summary = {
        "converged": all(row["status"] == "converged" for row in rows),
        "r_hat_max": None if None in r_hats else max(r_hats, default=None),
        "ess_min": min((row["ess_min"] for row in done), default=None),
        "chain_steps": sum(row["chain_steps"] for row in done),
        "failed": len(rows) - len(done),
    }
    write_summary(folder, summary | {"stations": rows, "config": config})
    return rows
