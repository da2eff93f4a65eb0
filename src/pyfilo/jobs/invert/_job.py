"""The joint inversion, of one station or a network."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pyfilo._errors import InputError, PyfiloError
from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.inference.posterior._assembly import Outcome, assemble
from pyfilo.inference.posterior._netcdf import POSTERIOR
from pyfilo.inference.posterior._posterior import Posterior, verdict_line
from pyfilo.inference.problem._likelihood_terms import data_notes
from pyfilo.inference.problem._problem import Problem, build_problem
from pyfilo.inference.sampler._checkpoint import CHECKPOINT, load_checkpoint
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._run import Run
from pyfilo.jobs.invert._network import Station, read_stations
from pyfilo.jobs.invert._output import RESULT_FILES, write_network, write_posterior
from pyfilo.jobs.invert._scheduler import Job, drive
from pyfilo.runtime._folders import results_folder, to_json
from pyfilo.runtime._progress import Display
from pyfilo.runtime._tasks import Shared
from pyfilo.runtime._workers import Workers

_NETWORK_MARK = ".network"  # tells a rerun that the folder is its own


def invert(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior of one station.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or the same tables built in Python.
    output : path, optional
        The folder for results and checkpoints. By default nothing is written.
    workers : int, optional
        Processes; by default one per core. Under MPI the ranks are the workers. The samples do not depend on it.
    resume : bool
        Go on from the checkpoint in `output`, if there is one. This also extends a finished run.
    overwrite : bool
        Replace the results in `output`.
    progress : bool
        Show notes and progress on standard error.

    Returns
    -------
    Posterior
        Under MPI, only on the first rank; the others get None.
    """
    with Workers(workers) as pool, contextlib.ExitStack() as stack:
        if not pool.directs:
            return None  # type: ignore[return-value]
        source = read_config(config)
        if "stations" in source.table:
            raise source.error("this config is for a network; call pyfilo.invert_network", "stations")
        _check_flags(output, resume, overwrite)
        problem = _build(source)
        folder = None
        if output is not None:
            has_checkpoint = (Path(output) / CHECKPOINT).exists()
            guarded = () if overwrite or (resume and has_checkpoint) else (*RESULT_FILES, CHECKPOINT)
            cure = "--resume or --overwrite" if has_checkpoint else "--overwrite"
            folder = stack.enter_context(results_folder(output, guarded, cure))
        display = stack.enter_context(Display(progress))
        for line in data_notes(problem.terms):
            display.say(line)
        if pool.size > problem.sampler.ladders:
            display.say(
                f"{pool.size - problem.sampler.ladders} of {pool.size} workers will be idle; raise ladders to use them"
            )
        if overwrite and folder is not None:
            _clear(folder, problem)
        run = _begin(problem, folder if resume else None, display)
        [job] = drive(iter([Job("Sampling", run, folder)]), pool, display)
        if job.error:
            raise job.error
        with threadpool_limits(1):
            posterior = assemble(run.problem, _outcome(run))
        if folder is not None:
            write_posterior(folder, posterior)
        return posterior


def invert_network(
    config: ConfigSource,
    output: str | Path,
    *,
    workers: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> list[dict[str, Any]]:
    """Invert every station of a config that has a ``[stations]`` table, each into ``output/stations/NAME``.

    A station that fails does not stop the rest. Unless `overwrite` is set, one that is done is skipped and one that
    was interrupted goes on, so `resume` changes nothing. The other arguments are as in `invert`.

    Returns
    -------
    list of dict
        The rows of stations.csv; a station that failed has its message under "error". Empty on other MPI ranks.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return []
        source = read_config(config)
        if "stations" not in source.table:
            raise source.error("a network needs a [stations] table; for one station call pyfilo.invert")
        _check_flags(output, resume, overwrite)
        stations = read_stations(source)
        table = source.table["stations"].get("table")
        ours = overwrite or (Path(output) / _NETWORK_MARK).exists()
        with (
            results_folder(
                output,
                () if ours else (*RESULT_FILES, "stations.csv", "stations"),
                inputs={"stations.csv": table and source.folder / table},
            ) as folder,
            Display(progress) as display,
        ):
            (folder / _NETWORK_MARK).touch()
            outcomes: dict[str, dict[str, Any] | Exception] = {}

            def record(name: str, outcome: dict[str, Any] | Exception, remark: str = "") -> None:
                outcomes[name] = outcome
                said = f"failed: {outcome}" if isinstance(outcome, Exception) else verdict_line(outcome)
                display.say(f"[{len(outcomes)}/{len(stations)}] {name}: {remark}{said}")

            def jobs() -> Iterator[Job]:
                for station in stations:
                    try:
                        prepared = _prepare(source, station, folder / "stations" / station.folder, overwrite, display)
                    except PyfiloError as error:
                        record(station.name, error)
                        continue
                    if isinstance(prepared, Job):
                        yield prepared
                    else:
                        record(station.name, prepared, "already done; ")

            for job in drive(jobs(), pool, display):
                record(job.name, job.error or job.result)
            return write_network(folder, stations, outcomes)


def check_inversion(source: Config) -> list[str]:
    if "stations" not in source.table:
        return _checked(source)
    lines, faults = [], []
    for station in read_stations(source):
        try:
            lines += [f"{station.name}: {line}" for line in _checked(station.config(source))]
        except PyfiloError as error:
            faults.append(f"{station.name}: {error}")
    if faults:
        raise InputError(f"{len(faults)} station(s) have faults\n" + "\n".join(faults))
    return lines


def _checked(source: Config) -> list[str]:
    problem = _build(source)
    Ladder(problem).start(0)
    site, (fewest, most) = problem.space.site, problem.space.prior.layers
    unknowns = ", ".join(unknown.name for unknown in problem.space.per_layer + problem.space.scalars)
    lines = [f"{fewest} to {most} layers from {site.water_depth:g} to {site.max_depth:g} km; unknowns: {unknowns}"]
    return (
        lines + [f"{term.data.name}: {term.data.x.size} points" for term in problem.terms] + data_notes(problem.terms)
    )


def _check_flags(output: str | Path | None, resume: bool, overwrite: bool) -> None:
    if resume and (overwrite or output is None):
        raise InputError("resume needs an output folder, and cannot go with overwrite")


def _build(source: Config) -> Problem:
    with threadpool_limits(1):  # so that no rounding depends on the number of cores
        return build_problem(source)


def _clear(folder: Path, problem: Problem) -> None:
    """Remove an earlier run's files, so that two runs never share a folder, once the new one is known to start."""
    earlier = [folder / name for name in (*RESULT_FILES, CHECKPOINT) if (folder / name).exists()]
    if earlier:
        Ladder(problem).start(0)
    for path in earlier:
        path.unlink()


def _begin(problem: Problem, resume_from: Path | None, display: Display) -> Run:
    if resume_from is None or not (resume_from / CHECKPOINT).exists():
        return Run(problem)
    run, notes = load_checkpoint(resume_from / CHECKPOINT, problem)
    for note in [f"Resuming {resume_from} after {run.chain_steps:,} chain steps", *notes]:
        display.say(note)
    return run


def _outcome(run: Run) -> Outcome:
    assert run.diagnosis is not None
    return Outcome(run.samples(), [ladder.state for ladder in run.ladders if ladder.state], run.diagnosis)


def _prepare(source: Config, station: Station, folder: Path, overwrite: bool, display: Display) -> Job | dict[str, Any]:
    """Return the station's job, or its summary if it is done."""
    problem = _build(station.config(source))
    if not overwrite and (folder / POSTERIOR).exists():
        with contextlib.suppress(OSError, ValueError, KeyError):
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            same = (
                summary["config"][key] == json.loads(to_json(problem.config[key])) for key in ("sampler", "measure")
            )
            if summary["identity"] == problem.identity() and all(same):
                return summary
    with results_folder(folder, () if overwrite or (folder / CHECKPOINT).exists() else RESULT_FILES):
        if overwrite:
            _clear(folder, problem)
        run = _begin(problem, folder, display)
    return Job(
        station.name, run, folder, lambda run: (_finish, run.shared, _outcome(run), folder.absolute(), station.name)
    )


def _finish(problem: Shared[Problem], outcome: Outcome, folder: Path, name: str) -> dict[str, Any]:
    posterior = assemble(problem.value, outcome)
    posterior.summary["station"] = name
    write_posterior(folder, posterior)
    return posterior.summary
