"""``pyfilo greens``: three reciprocal runs for each station fill a store."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import ConfigSource, Display, Team, Workers, load_settings, results_folder
from pyfilo_cmt.store._plan import GreensSettings, Plan, plan_store
from pyfilo_cmt.store._runs import Building
from pyfilo_cmt.store._station_file import station_paths


def greens(
    config: ConfigSource,
    output: str | Path,
    *,
    workers: int | None = None,
    threads: int = 1,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Build a store of Green's functions in the folder `output`. Return the summary; it is empty on other MPI ranks.

    Parameters
    ----------
    workers : int, optional
        Processes that each make whole runs; by default one per core, as far as memory allows.
    threads : int
        Of each process or rank.
    resume : bool
        Keep the runs that are done, and make the rest. Stations may have been added.
    """
    team, folder = Team(), Path(output).absolute()
    try:
        with contextlib.ExitStack() as stack:
            runs = []
            with team.together():
                if resume and overwrite:
                    raise InputError("resume cannot go with overwrite")
                for name, count in (("workers", 1 if workers is None else workers), ("threads", threads)):
                    if not (isinstance(count, int) and 1 <= count <= 1024):
                        raise InputError(f"{name} is {count!r}; give a whole number from 1 to 1024")
                plan = plan_store(load_settings(config, GreensSettings))
            fits = all(team.share(_fits(plan, team.on_machine)))
            spread = plan.settings.store.spread
            shares = team.size > 1 and (spread == "grid" or (spread == "auto" and not fits))
            building = Building(plan, folder)
            with team.together():
                grids = team.on_machine / team.size if shares else team.on_machine
                plan.solver.require_memory(plan.points.shape[1], grids, 1 if shares else team.on_machine)
                if not team.rank:
                    stack.enter_context(store_folder(Path(output), resume, overwrite))
                    runs = building.remaining()
                    (folder / "summary.json").unlink(missing_ok=True)
            runs = team.share(runs)[0]
            display = stack.enter_context(Display(progress and not team.rank))
            display.say("\n".join(plan.describe(team.size if shares else 1, threads)))
            count = team.size if team.size > 1 else _processes(plan, workers, threads, len(runs))
            if shares or count == 1:
                building.in_turn(runs, team, threads, display)
            else:
                with Workers(count) as pool:
                    if pool.directs:
                        building.side_by_side(runs, pool, threads, display)
            if team.rank:
                return {}
            with contextlib.suppress(OSError):  # runs of a station that left the config are kept
                (folder / "runs").rmdir()
            from pyfilo_cmt.store._report import finish

            summary = {"runs": len(runs), "workers": count, "spread": "grid" if shares else "runs"}
            config = plan.settings.model_dump(mode="json", exclude_none=True)
            return finish(folder, summary | {"warnings": plan.warnings, "config": config}, plan)
    except (InputError, KeyboardInterrupt):
        if team.rank:  # the first rank reports it
            return {}
        raise


def check_greens(settings: GreensSettings) -> list[str]:
    plan = plan_store(settings)
    try:
        plan.solver.require_memory(plan.points.shape[1])
    except InputError as error:  # a cluster's job may be checked on a laptop
        plan.warnings.append(str(error))
    return plan.describe()


@contextlib.contextmanager
def store_folder(folder: Path, resume: bool, overwrite: bool) -> Iterator[None]:
    """Hold a store's folder. With `overwrite`, empty it of Green's functions."""
    begun = bool(station_paths(folder)) or (folder / "runs").is_dir()
    taken = () if overwrite or (resume and begun) else ("summary.json", "report.html", "stations", "runs")
    with results_folder(folder, taken, "--resume or --overwrite" if begun else "--overwrite"):
        if overwrite:
            runs = (folder / "runs").glob(f"{'[0-9a-f]' * 16}-*-[NEZ]*")
            for path in (*(folder / name for name in ("summary.json", "report.html")), *station_paths(folder), *runs):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        yield


def _fits(plan: Plan, copies: int) -> bool:
    try:
        plan.solver.require_memory(plan.points.shape[1], copies, copies)
    except InputError:
        return False
    return True


def _processes(plan: Plan, asked: int | None, threads: int, runs: int) -> int:
    from loky import cpu_count

    most = min(asked or cpu_count() // threads, runs)
    return next((count for count in range(most, 1, -1) if _fits(plan, count)), 1)
