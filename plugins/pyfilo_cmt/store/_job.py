"""``pyfilo greens``: three reciprocal runs for each station fill a store."""

import contextlib
import os
from pathlib import Path

from pyfilo import InputError
from pyfilo.plugin_api import ConfigSource, Display, Team, Workers, load_settings
from pyfilo_cmt.store._folder import mark_incomplete, store_folder
from pyfilo_cmt.store._plan import StorePlan, plan_store
from pyfilo_cmt.store._result import GreensStore
from pyfilo_cmt.store._runs import StoreBuilder
from pyfilo_cmt.store._settings import GreensSettings


def greens(
    config: ConfigSource,
    output: str | os.PathLike[str],
    *,
    workers: int | None = None,
    threads: int = 1,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> GreensStore:
    """Build a store of 3-D Green's functions, by reciprocity.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables in Python.
    output : path
        The store's folder. It is required because a store is its folder: the traces often exceed memory, so they are
        written station by station and read node by node.
    workers : int, optional
        Processes that each make whole runs; by default one per core, as far as memory allows.
    threads : int, default 1
        Of each process or rank.
    resume : bool, default False
        Keep the runs that are done, and make the rest. Stations may have been added to the config.
    overwrite : bool, default False
        Start again in a folder that holds a store.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    GreensStore
        The summary, which also stands for the folder's path. As a dict it is empty on all MPI ranks but the first.
    """
    team, output = Team(), Path(output)
    try:
        with contextlib.ExitStack() as stack:
            with team.together():
                _check_options(workers, threads, resume, overwrite)
                plan = plan_store(load_settings(config, GreensSettings))
            shares_grid = _ranks_share_grid(plan, team)
            builder, runs = StoreBuilder(plan, output.absolute()), []
            with team.together():
                if shares_grid:
                    plan.solver.require_memory(plan.node_count, team.on_machine / team.size, 1)
                else:
                    plan.solver.require_memory(plan.node_count, team.on_machine, team.on_machine)
                if not team.rank:
                    stack.enter_context(store_folder(output, resume, overwrite))
                    runs = builder.remaining_runs()
                    mark_incomplete(output)
            runs = team.share(runs)[0]
            display = stack.enter_context(Display(False if team.rank else progress))
            display.say("\n".join(plan.describe(team.size if shares_grid else 1, threads)))
            worker_count = team.size if team.size > 1 else _process_count(plan, workers, threads, len(runs))
            if shares_grid or worker_count == 1:
                builder.run_in_turn(runs, team, threads, display)
            else:
                with Workers(worker_count) as pool:
                    if pool.directs:
                        builder.run_in_parallel(runs, pool, threads, display)
            if team.rank:
                return GreensStore(folder=output)
            with contextlib.suppress(OSError):  # runs of a station that left the config are kept
                (output / "runs").rmdir()
            from pyfilo_cmt.store._summary import complete_store

            job_summary = {
                "runs": len(runs),
                "workers": worker_count,
                "spread": "grid" if shares_grid else "runs",
                "warnings": plan.warnings,
                "config": plan.settings.model_dump(mode="json", exclude_none=True),
            }
            return complete_store(output, job_summary, plan)
    except InputError:
        if team.rank:  # the first rank reports it
            return GreensStore(folder=output)
        raise


def check_greens(settings: GreensSettings) -> list[str]:
    plan = plan_store(settings)
    try:
        plan.solver.require_memory(plan.node_count)
    except InputError as error:  # a cluster's job may be checked on a laptop
        plan.warnings.append(str(error))
    return plan.describe()


def _check_options(workers: int | None, threads: int, resume: bool, overwrite: bool) -> None:
    if resume and overwrite:
        raise InputError("resume cannot go with overwrite")
    for name, count in (("workers", 1 if workers is None else workers), ("threads", threads)):
        if not (isinstance(count, int) and 1 <= count <= 1024):
            raise InputError(f"{name} is {count!r}; give a whole number from 1 to 1024")


def _ranks_share_grid(plan: StorePlan, team: Team) -> bool:
    """Say whether MPI ranks work on one run together, and not on a run each. All ranks must call it."""
    each_has_room = all(team.share(_fits_in_memory(plan, team.on_machine)))
    spread = plan.settings.store.spread
    return team.size > 1 and (spread == "grid" or (spread == "auto" and not each_has_room))


def _fits_in_memory(plan: StorePlan, run_count: int) -> bool:
    try:
        plan.solver.require_memory(plan.node_count, run_count, run_count)
    except InputError:
        return False
    return True


def _process_count(plan: StorePlan, workers: int | None, threads: int, run_count: int) -> int:
    from loky import cpu_count

    most = min(workers or cpu_count() // threads, run_count)
    return next((count for count in range(most, 1, -1) if _fits_in_memory(plan, count)), 1)
