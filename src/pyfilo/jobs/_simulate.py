"""``pyfilo simulate``: waves in a 3-D model."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo._signals import collected_signals
from pyfilo.config._inputs import dump_input
from pyfilo.config._loading import Config, ConfigSource, digests, read_config, table_of
from pyfilo.fdm._assembly import assemble
from pyfilo.fdm._simulation import SNAPSHOTS_FOLDER, TRACES_FILE, Simulation
from pyfilo.fdm._simulation_plan import SimulationPlan, plan_simulation
from pyfilo.fdm._streams import as_stream
from pyfilo.fdm._time_loop import SolverOutput, run_solver
from pyfilo.fdm.plan._grid import subdomain_of
from pyfilo.fdm.plan._settings import SimulateSettings
from pyfilo.fdm.solver._checkpoint import WavefieldCheckpoints
from pyfilo.io._names import folder_name
from pyfilo.io._netcdf import write_netcdf
from pyfilo.records.traces._sac import write_sac
from pyfilo.runtime._folders import results_folder, write_summary
from pyfilo.runtime._progress import Display
from pyfilo.runtime._result import RESULT_FILE, write_result
from pyfilo.runtime._team import Team

_QUANTITIES = ("velocity", "displacement", "pressure", "strain", "stress")
_RESULTS = ("summary.json", "report.html", RESULT_FILE, TRACES_FILE, SNAPSHOTS_FOLDER, *_QUANTITIES)
_MAX_SAC_STATIONS = 2000


def simulate(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Simulation | None:
    """Compute the waves of a config's sources in its 3-D model. Under MPI the ranks share the grid.

    Parameters
    ----------
    config : path or mapping
        A mapping may hold objects in place of files: a `LayeredModel` as ``model.file``, a `Prism` as ``model.layers``,
        xarray objects as grids, an Inventory as ``stations.table``, and a Trace or ``(time, rate)`` as ``rate_file``.
        ``fault.table`` may be a mapping of columns.
    output : path, optional
        A folder for traces, snapshots, the report and checkpoints. Without it nothing is written.
    threads : int, optional
        For each rank; by default OMP_NUM_THREADS, or else its share of the cores.
    resume : bool
        Go on from the folder's checkpoint, if it has one.
    overwrite : bool
        Replace the results that the folder holds.
    progress : bool, optional
        Whether to show the run's size and progress. By default they are shown in a notebook only.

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
                plan = plan_simulation(read_config(config).validate(SimulateSettings))
                subdomain_of(plan.setup.grid, team.size, team.rank)
                plan.setup.require_memory(team.on_machine / team.size, plan.result_bytes)
                if output is not None and not team.rank:
                    stack.enter_context(_results_folder(Path(output), resume, overwrite))
            display = stack.enter_context(Display(False if team.rank else progress))
            display.say("\n".join(_describe(plan, team.size, threads)))
            checkpoints = (
                WavefieldCheckpoints(Path(output) / "checkpoint", _identity(plan.settings), team) if output else None
            )
            steps = plan.setup.steps
            solved = run_solver(
                plan.setup,
                plan.sources,
                plan.requests,
                team,
                threads,
                checkpoints,
                lambda step: display.show("Stepping", step, steps, f"{step:,} of {steps:,} steps"),
            )
            if team.rank:
                return None
            simulation = assemble(
                plan, solved.values, _summary(plan, solved) | {"ranks": team.size, "threads": threads}
            )
            if output is not None:
                with collected_signals():  # the run is over, so it only remains to keep its result
                    _write(Path(output), plan, simulation)
            return simulation
    except InputError:
        if team.rank:  # the first rank reports it
            return None
        raise


def check_simulation(source: Config) -> list[str]:
    plan = plan_simulation(source.validate(SimulateSettings))
    lines = [
        f"{len(plan.sources.points)} source(s), {len(plan.names)} station(s), {len(plan.planes)} snapshot plane(s)"
    ]
    try:
        plan.setup.require_memory(1, plan.result_bytes)
    except InputError as error:  # a cluster's job may be checked on a laptop
        plan.warnings.append(str(error))
    return lines + _describe(plan, 1, solver_threads(None, Team(alone=True)))


def _describe(plan: SimulationPlan, ranks: int, threads: int) -> list[str]:
    return plan.setup.describe(ranks, threads, plan.result_bytes) + [f"Warning: {warning}" for warning in plan.warnings]


def solver_threads(asked: int | None, team: Team) -> int:
    """Return the threads for each rank: as asked, or OMP_NUM_THREADS, or else the rank's share of the cores."""
    from loky import cpu_count

    if asked is not None and not (isinstance(asked, int) and 1 <= asked <= 1024):
        raise InputError(f"threads is {asked!r}; give a whole number from 1 to 1024")
    from_environment = os.environ.get("OMP_NUM_THREADS", "")
    share = min(cpu_count(), (os.cpu_count() or 1) // team.on_machine)
    return asked or max(int(from_environment) if from_environment.isdecimal() else share, 1)


@contextlib.contextmanager
def _results_folder(folder: Path, resume: bool, overwrite: bool) -> Iterator[None]:
    begun = any((folder / "checkpoint").glob("*.npz"))
    guarded = () if overwrite or (resume and begun) else (*_RESULTS, *["checkpoint"] * begun)
    cure = "--resume or --overwrite" if begun else "--overwrite" + ", since a finished run cannot be extended" * resume
    with results_folder(folder, guarded, cure):
        if overwrite:
            shutil.rmtree(folder / "checkpoint", ignore_errors=True)
        yield


def _identity(settings: SimulateSettings) -> dict[str, str]:
    """Return the digests by which a checkpoint knows its job."""
    tables = {"grids": settings.model.files()} | table_of(settings, {"time": {"checkpoint_minutes"}})
    if hasattr(settings.model.volume, "data_vars"):  # a Dataset passes for the key's default, so the table omits it
        tables["model.volume"] = dump_input(settings.model.volume)
    return digests(tables)


def _summary(plan: SimulationPlan, solved: SolverOutput) -> dict[str, Any]:
    setup, grid, statistics = plan.setup, plan.setup.grid, solved.statistics
    warnings = list(plan.warnings)
    if solved.raised_nodes > 0.2 * grid.x.cells * grid.y.cells:
        warnings.append(f"{solved.raised_nodes:,} nodes were made heavier to keep the step stable; shorten time.dt.")
    return {
        "cell_updates_per_s": statistics.updates / statistics.seconds,
        "loop_seconds": statistics.seconds,
        "cells": [grid.x.cells, grid.y.cells, grid.rows],
        "skipped_share": 1 - statistics.updates / (grid.cells * setup.steps),
        "dt_s": setup.dt,
        "steps": setup.steps,
        "resolved_frequency_hz": setup.resolved_frequency,
        "zener_bodies": setup.zener.shares.size,
        "q_band_hz": setup.zener.band,
        "q_error": setup.zener.error,
        "raised_nodes": solved.raised_nodes,
        "kinetic_energy": dict(zip(("time_s", "joules"), map(list, zip(*statistics.energy, strict=True)), strict=True)),
        "warnings": warnings,
        "config": plan.settings.model_dump(mode="json", exclude_none=True),
    }


def _write(folder: Path, plan: SimulationPlan, simulation: Simulation) -> None:
    from pyfilo.report._simulation import simulation_report

    stale = [folder / name for name in ("summary.json", RESULT_FILE, TRACES_FILE)]
    stale += [
        *folder.glob(f"{SNAPSHOTS_FOLDER}/*.nc"),
        *(path for name in _QUANTITIES for path in folder.glob(f"{name}/*.sac")),
    ]
    for path in stale:
        path.unlink(missing_ok=True)
    datasets = {folder / TRACES_FILE: simulation.traces} if plan.names else {}
    datasets |= {folder / SNAPSHOTS_FOLDER / f"{name}.nc": dataset for name, dataset in simulation.snapshots.items()}
    for path, dataset in datasets.items():
        path.parent.mkdir(exist_ok=True)
        write_netcdf(path, dataset)
    if len(plan.names) > _MAX_SAC_STATIONS:
        simulation.summary["warnings"].append(f"Only {_MAX_SAC_STATIONS:,} stations are in SAC; all are in traces.nc.")
    first_stations = simulation.traces.isel(station=slice(_MAX_SAC_STATIONS))
    for quantity in plan.quantities:
        _write_sac_files(folder / quantity, as_stream(first_stations, quantity, simulation.summary["source"]))
    simulation_report(plan.setup, simulation).write(folder / "report.html")
    write_result(folder, simulation)
    write_summary(folder, simulation.summary)
    shutil.rmtree(folder / "checkpoint", ignore_errors=True)


def _write_sac_files(folder: Path, stream: Any) -> None:
    folder.mkdir(exist_ok=True)
    for trace in stream:
        stats, header = trace.stats, dict(trace.stats.sac)
        codes = {"kstnm": stats.station.encode("ascii", "replace").decode()[:8], "kcmpnm": stats.channel}
        path = folder / f"{folder_name(stats.station)}.{stats.channel}.sac"
        write_sac(path, trace.data, stats.delta, header.pop("b"), **codes, **header, iztype="io")
