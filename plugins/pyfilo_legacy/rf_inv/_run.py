"""An RF_INV job, run by pyfilo's plain sampler."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pyfilo
from pyfilo.plugin_api import Column, launched_ranks, read_table, read_waveform, write_sac, write_table
from pyfilo_legacy._output_files import PYFILO_FILES, set_aside
from pyfilo_legacy._toml import write_checked_config
from pyfilo_legacy.rf_inv._parameters import Parameters, read_parameters
from pyfilo_legacy.rf_inv._results import RESULT_PATTERNS, write_results

_WATER_LEVEL = 0.001  # of RF_INV's deconvolution
_LEAST_VP_VS = 2 / np.sqrt(3)


def run_rf_inv(path: Path, resume: bool, say: Callable[[str], None]) -> None:
    """Run a params.in, whose paths count from the working directory. `say` is given each line to tell the user."""
    rank, ranks = launched_ranks()
    if rank:
        pyfilo.invert({})  # only the first rank reads the job; the others serve it
        return
    job = read_parameters(path)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = _model_tables(job, folder) | {"data": _data_tables(job, folder), "sampler": _sampler(job, ranks)}
        config = write_checked_config(folder, tables, "", path)
        if job.bounds["vpvs"][0] < _LEAST_VP_VS:
            say(f"Vp/Vs is kept above {_LEAST_VP_VS:.3f}, below which no solid is stable.")
        if not (resume and (job.output / "checkpoint.npz").exists()):
            for note in set_aside(
                file for pattern in PYFILO_FILES + RESULT_PATTERNS for file in job.output.glob(pattern)
            ):
                say(note)
        posterior = pyfilo.invert(config, job.output, workers=1, resume=resume, progress=True)
    write_results(job, posterior)
    say(f"The run has {'converged' if posterior.converged else 'not converged'}. Report: {job.output / 'report.html'}")
    if ranks < 4:
        say("Convergence is judged across 4 or more ladders: use mpirun -n 4.")


def _model_tables(job: Parameters, folder: Path) -> dict[str, Any]:
    table = read_table(job.reference, [Column("depth"), Column("vp"), Column("vs")], ["depth", "vp", "vs"])
    write_table(folder / "reference.csv", {name: table.numbers(name) for name in ("depth", "vp", "vs")})
    sigmas = {"vs_sigma": job.anomalies["vs"]} | ({"vp_sigma": job.anomalies["vp"]} if job.solve_vp else {})
    bounds = {"vs": job.bounds["vs"], "vp": job.bounds["vp"], "vp_vs": job.bounds["vpvs"]}
    constraints: list[dict[str, Any]] = [{"kind": "laplacian_anomalies", **sigmas}] * job.is_laplacian
    if job.least_thickness:
        constraints.append({"kind": "minimum_thickness", "thickness": job.least_thickness})
    if job.depths[0] > job.water_depth + 1e-6:
        constraints.append({"kind": "interfaces_below", "depth": job.depths[0]})
    return {
        "model": {"water_depth": job.water_depth, "max_depth": job.depths[1], "reference": "reference.csv"},
        "prior": {"kind": "anomaly", "layers": [job.interfaces[0] + 1, job.interfaces[1]], **sigmas, **bounds},
        "constraint": constraints,
    }


def _data_tables(job: Parameters, folder: Path) -> list[dict[str, Any]]:
    """Write each trace's window into `folder`, and return the ``[[data]]`` tables."""
    tables = []
    for index, path in enumerate(job.files):
        trace, name = read_waveform(path).cut(*job.window), f"trace{index + 1}"
        write_sac(folder / f"{name}.sac", trace.samples, trace.dt, trace.time[0])
        table: dict[str, Any] = {"name": name, "kind": "greens_function", "file": f"{name}.sac"}
        table["sigma"] = job.noise_levels[index]
        table |= {"window": trace.time[[0, -1]].round(9).tolist(), "phase": job.phases[index]}
        table |= {"slowness": job.slownesses[index], "gauss": job.gaussians[index]}
        if job.is_deconvolved:
            duration = max(job.transform_length, trace.samples.size) * trace.dt
            table |= {"kind": "receiver_function", "water_level": _WATER_LEVEL, "duration": duration}
        tables.append(table)
    return tables


def _sampler(job: Parameters, ladders: int) -> dict[str, Any]:
    steps = {name: job.steps[name] for name in ("depth", "vs", "vp") if job.steps[name]}
    widths = [high - low for low, high in job.noise_levels if high > low]
    if widths and job.steps["sigma"]:
        steps["sigma"] = min(job.steps["sigma"] / float(np.mean(widths)), 1)
    is_tempered = job.max_temperature > 1
    return {
        "kind": "plain",
        "seed": job.seed,
        "ladders": ladders,
        "chains": job.chains,
        "cold_chains": job.cold_chains if is_tempered else job.chains,
        "max_temperature": job.max_temperature if is_tempered else 2.0,
        "iterations": job.burn_in + job.iterations,
        "burn_in": job.burn_in,
        "keep_every": job.keep_every,
        "steps": steps,
    }
