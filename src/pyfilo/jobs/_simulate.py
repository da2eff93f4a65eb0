"""``pyfilo simulate``: waves in a 3-D model."""

import contextlib
import os
import shutil
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo.config._loading import Config, ConfigSource, digests, read_config, table_of
from pyfilo.fdm._simulation import Simulation, SimulationPlan, assemble, plan_simulation
from pyfilo.fdm._time_loop import SolverOutput, run
from pyfilo.fdm.plan._grid import split
from pyfilo.fdm.plan._settings import SimulateSettings
from pyfilo.fdm.solver._checkpoint import WavefieldCheckpoints
from pyfilo.io._atomic import atomic_path
from pyfilo.io._names import folder_name
from pyfilo.records._sac import write_sac
from pyfilo.runtime._folders import results_folder, write_summary
from pyfilo.runtime._progress import Display
from pyfilo.runtime._team import Team

_TRACES = ("velocity", "displacement", "pressure", "strain", "stress")
_RESULTS = ("summary.json", "report.html", "traces.nc", "snapshots", *_TRACES)
_MOST_SAC_STATIONS = 2000


def simulate(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Simulation | None:
    """Compute the waves of a config's sources in its 3-D model. Under MPI the ranks share the grid.

    Parameters
    ----------
    config : path or mapping
    output : path, optional
        A folder for traces, snapshots, the report and checkpoints.
    threads : int, optional
        For each rank; by default OMP_NUM_THREADS, or else its share of the cores.
    resume : bool
        Go on from the folder's checkpoint, if it has one.

    Returns
    -------
    Simulation
        None on all MPI ranks but the first.
    """
    team = Team()
    try:
        with contextlib.ExitStack() as stack:
            with team.together():
                if resume and (overwrite or output is None):
                    raise InputError("resume needs an output folder, and cannot go with overwrite")
                threads = solver_threads(threads, team)
                job = plan_simulation(read_config(config).validate(SimulateSettings))
                split(job.setup.grid, team.size, team.rank)
                job.setup.require_memory(team.on_machine / team.size, job.result_bytes)
                if output is not None and not team.rank:
                    stack.enter_context(_folder(Path(output), resume, overwrite))
            display = stack.enter_context(Display(progress and not team.rank))
            display.say(
                "\n".join(
                    job.setup.describe(team.size, threads, job.result_bytes)
                    + [f"Warning: {one}" for one in job.warnings]
                )
            )
            checkpoints = (
                WavefieldCheckpoints(Path(output) / "checkpoint", _identity(job.settings), team) if output else None
            )
            steps = job.setup.steps
            outcome = run(
                job.setup,
                job.sources,
                job.requests,
                team,
                threads,
                checkpoints,
                lambda step: display.show("Stepping", step, steps, f"{step:,} of {steps:,} steps"),
            )
            if team.rank:
                return None
            simulation = assemble(
                job, outcome.values, _summary(job, outcome) | {"ranks": team.size, "threads": threads}
            )
            if output is not None:
                _write(Path(output), job, simulation)
            return simulation
    except (InputError, KeyboardInterrupt):
        if team.rank:  # the first rank reports it
            return None
        raise


def check_simulation(source: Config) -> list[str]:
    job = plan_simulation(source.validate(SimulateSettings))
    lines = [f"{len(job.sources.points)} source(s), {len(job.names)} station(s), {len(job.planes)} snapshot plane(s)"]
    try:
        job.setup.require_memory(1, job.result_bytes)
    except InputError as error:  # a cluster's job may be checked on a laptop
        job.warnings.append(str(error))
    return (
        lines
        + job.setup.describe(1, solver_threads(None, Team(alone=True)), job.result_bytes)
        + [f"Warning: {one}" for one in job.warnings]
    )


def solver_threads(asked: int | None, team: Team) -> int:
    from loky import cpu_count

    if asked is not None and not (isinstance(asked, int) and 1 <= asked <= 1024):
        raise InputError(f"threads is {asked!r}; give a whole number from 1 to 1024")
    named = os.environ.get("OMP_NUM_THREADS", "")
    share = min(cpu_count(), (os.cpu_count() or 1) // team.on_machine)
    return asked or max(int(named) if named.isdecimal() else share, 1)


@contextlib.contextmanager
def _folder(folder: Path, resume: bool, overwrite: bool) -> Any:
    begun = any((folder / "checkpoint").glob("*.npz"))
    taken = () if overwrite or (resume and begun) else (*_RESULTS, *["checkpoint"] * begun)
    cure = "--resume or --overwrite" if begun else "--overwrite" + ", since a finished run cannot be extended" * resume
    with results_folder(folder, taken, cure):
        if overwrite:
            shutil.rmtree(folder / "checkpoint", ignore_errors=True)
        yield


def _identity(settings: SimulateSettings) -> dict[str, str]:
    return digests({"grids": settings.model.files()} | table_of(settings, {"time": {"checkpoint_minutes"}}))


def _summary(job: SimulationPlan, outcome: SolverOutput) -> dict[str, Any]:
    setup, grid, done = job.setup, job.setup.grid, outcome.progress
    warnings = list(job.warnings)
    if outcome.raised_nodes > 0.2 * grid.x.cells * grid.y.cells:
        warnings.append(f"{outcome.raised_nodes:,} nodes were made heavier to keep the step stable; shorten time.dt.")
    return {
        "cell_updates_per_s": done.updates / done.seconds,
        "loop_seconds": done.seconds,
        "cells": [grid.x.cells, grid.y.cells, grid.rows],
        "skipped_share": 1 - done.updates / (grid.cells * setup.steps),
        "dt_s": setup.dt,
        "steps": setup.steps,
        "resolved_frequency_hz": setup.resolved_frequency,
        "zener_bodies": setup.zener.shares.size,
        "q_band_hz": setup.zener.band,
        "q_error": setup.zener.error,
        "raised_nodes": outcome.raised_nodes,
        "kinetic_energy": dict(zip(("time_s", "joules"), map(list, zip(*done.energy, strict=True)), strict=True)),
        "warnings": warnings,
        "config": job.settings.model_dump(mode="json", exclude_none=True),
    }


def _write(folder: Path, job: SimulationPlan, simulation: Simulation) -> None:
    from pyfilo.report._simulation import simulation_report

    stale = [path for name in _TRACES for path in (folder / name).glob("*.sac")]
    for path in (folder / "summary.json", folder / "traces.nc", *folder.glob("snapshots/*.nc"), *stale):
        path.unlink(missing_ok=True)
    files = {folder / "traces.nc": simulation.traces} if job.names else {}
    for path, dataset in (
        files | {folder / f"snapshots/{name}.nc": one for name, one in simulation.snapshots.items()}
    ).items():
        path.parent.mkdir(exist_ok=True)
        with atomic_path(path) as temporary:
            dataset.to_netcdf(temporary, engine="netcdf4")
    few = Simulation(simulation.traces.isel(station=slice(_MOST_SAC_STATIONS)), {}, simulation.summary)
    if len(job.names) > _MOST_SAC_STATIONS:
        simulation.summary["warnings"].append(f"Only {_MOST_SAC_STATIONS:,} stations are in SAC; all are in traces.nc.")
    for quantity in job.quantities:
        (folder / quantity).mkdir(exist_ok=True)
        for trace in few.stream(quantity):
            stats, header = trace.stats, dict(trace.stats.sac)
            codes = {"kstnm": stats.station.encode("ascii", "replace").decode()[:8], "kcmpnm": stats.channel}
            path = folder / quantity / f"{folder_name(stats.station)}.{stats.channel}.sac"
            write_sac(path, trace.data, stats.delta, header.pop("b"), **codes, **header, iztype="io")
    simulation_report(job, simulation).write(folder / "report.html")
    write_summary(folder, simulation.summary)
    shutil.rmtree(folder / "checkpoint", ignore_errors=True)
