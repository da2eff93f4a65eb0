"""The joint inversion of a network, station by station on one pool of workers."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pyfilo._errors import PyfiloError
from pyfilo._signals import uninterrupted
from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.inference.posterior._assembly import FinishedRun, assemble
from pyfilo.inference.posterior._netcdf import POSTERIOR
from pyfilo.inference.posterior._network import NetworkResult
from pyfilo.inference.posterior._posterior import verdict_line
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._checkpoint import CHECKPOINT
from pyfilo.inference.sampler._run import Run
from pyfilo.io._tables import write_table
from pyfilo.jobs.invert._network_table import StationOutcome, summarise_network, summary_of
from pyfilo.jobs.invert._output import RESULT_FILES, write_posterior
from pyfilo.jobs.invert._scheduler import StationJob, drive
from pyfilo.jobs.invert._setup import (
    check_resume_flags,
    outcome_of,
    remove_earlier_results,
    repeatable_problem,
    start_or_resume,
)
from pyfilo.jobs.invert._stations import NetworkStation, network_stations, station_file
from pyfilo.runtime._folders import results_folder, to_json, write_summary
from pyfilo.runtime._progress import Display
from pyfilo.runtime._result import RESULT_FILE, write_result
from pyfilo.runtime._tasks import Shared
from pyfilo.runtime._workers import Workers

_NETWORK_MARK = ".network"  # tells a rerun that the folder is its own
_REPLACE_MARK = ".replace"  # in a station's folder, so that a run that resumes goes on overwriting
_NETWORK_FILES = (*RESULT_FILES, "stations.csv", "stations", RESULT_FILE)


def invert_network(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> NetworkResult:
    """Invert every station of a config that has a ``[stations]`` table. A station that fails does not stop the rest.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or the same tables built in Python. There ``[stations] table`` may also be an ObsPy Inventory,
        or a mapping of columns such as a DataFrame.
    output : path, optional
        The folder for results, with each station's in ``stations/NAME``. A station that is done there is skipped,
        and one that was interrupted goes on. By default nothing is written, and all the posteriors stay in memory.
    workers, progress
        As in `invert`.
    resume : bool
        It changes nothing, since a network always resumes.
    overwrite : bool
        Sample every station afresh, and replace the results in `output`.

    Returns
    -------
    NetworkResult
        A list of the rows of stations.csv, in which a station that failed has its message under "error".
        It also has the posteriors, a section and maps. It is empty on all MPI ranks but the first.
    """
    with Workers(workers) as pool, contextlib.ExitStack() as stack:
        if not pool.directs:
            return NetworkResult()
        source = read_config(config)
        if "stations" not in source.table:
            raise source.error("a network needs a [stations] table; for one station call pyfilo.invert")
        check_resume_flags(output, resume, overwrite)
        stations = network_stations(source)
        folder = None
        if output is not None:
            guarded = () if overwrite or (Path(output) / _NETWORK_MARK).exists() else _NETWORK_FILES
            inputs = {"stations.csv": station_file(source)}
            folder = stack.enter_context(results_folder(output, guarded, inputs=inputs))
            _begin(folder, stations, overwrite)
        display = stack.enter_context(Display(progress))
        outcomes = _invert_stations(source, stations, folder, pool, display)
        network = summarise_network(stations, outcomes, folder)
        if folder is not None:
            _write_network(folder, network)
        return network


def _begin(folder: Path, stations: Sequence[NetworkStation], overwrite: bool) -> None:
    """Mark the folder as an unfinished network's. A station's old results stay until its new job is known to start."""
    with uninterrupted():
        (folder / _NETWORK_MARK).touch()
        (folder / "summary.json").unlink(missing_ok=True)
        for station in stations:
            if overwrite and (folder / station.folder).is_dir():
                (folder / station.folder / _REPLACE_MARK).touch()


def _invert_stations(
    config: Config,
    stations: Sequence[NetworkStation],
    folder: Path | None,
    pool: Workers,
    display: Display,
) -> dict[str, StationOutcome]:
    outcomes: dict[str, StationOutcome] = {}

    def record(name: str, outcome: StationOutcome, remark: str = "") -> None:
        outcomes[name] = outcome
        verdict = f"failed: {outcome}" if isinstance(outcome, Exception) else verdict_line(summary_of(outcome))
        display.say(f"[{len(outcomes)}/{len(stations)}] {name}: {remark}{verdict}")

    def unfinished_jobs() -> Iterator[StationJob]:
        """Read each station's data only when the workers are ready for it."""
        for station in stations:
            station_folder = None if folder is None else folder / station.folder
            overwrite = station_folder is not None and (station_folder / _REPLACE_MARK).exists()
            try:
                problem = repeatable_problem(station.config(config))
                if station_folder and not overwrite and (summary := _finished_summary(station_folder, problem)):
                    record(station.name, summary, "already done; ")
                    continue
                job = _station_job(station.name, problem, station_folder, overwrite, display)
            except PyfiloError as error:
                record(station.name, error)
            else:
                yield job

    for job in drive(unfinished_jobs(), pool, display):
        record(job.name, job.error or job.result)
    return outcomes


def _finished_summary(folder: Path, problem: Problem) -> dict[str, Any] | None:
    """Return the summary in a station's folder, if the same problem was sampled there with the same settings."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        settings = json.loads(to_json({key: problem.config[key] for key in ("sampler", "measure")}))
        same_settings = all(summary["config"][key] == table for key, table in settings.items())
        if (folder / POSTERIOR).exists() and same_settings and summary["identity"] == problem.identity():
            return summary
    return None


def _station_job(name: str, problem: Problem, folder: Path | None, overwrite: bool, display: Display) -> StationJob:
    def last_task(run: Run) -> tuple[Any, ...]:
        return _finish_station, run.shared, outcome_of(run), folder and folder.absolute(), name

    if folder is None:
        return StationJob(name, Run(problem), None, last_task)
    with results_folder(folder, () if overwrite or (folder / CHECKPOINT).exists() else RESULT_FILES):
        if overwrite:
            remove_earlier_results(folder, problem)
            (folder / _REPLACE_MARK).unlink()
        return StationJob(name, start_or_resume(problem, folder, display), folder, last_task)


def _finish_station(problem: Shared[Problem], outcome: FinishedRun, folder: Path | None, name: str) -> StationOutcome:
    """Make a station's posterior on a worker. If it goes into a folder, only its summary travels back."""
    with threadpool_limits(1):
        posterior = assemble(problem.value, outcome)
    posterior.summary["station"] = name
    if folder is None:
        return posterior
    write_posterior(folder, posterior)
    return posterior.summary


def _write_network(folder: Path, network: NetworkResult) -> None:
    from pyfilo.report._network import network_report

    write_table(folder / "stations.csv", {key: [row[key] for row in network] for key in network[0]})
    network_report(network).write(folder / "report.html")
    write_result(folder, network)
    write_summary(folder, network.summary)
