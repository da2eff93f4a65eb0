"""The joint inversion of one station."""

import contextlib
from pathlib import Path

from threadpoolctl import threadpool_limits

from pyfilo.config._loading import ConfigSource, read_config
from pyfilo.inference.posterior._assembly import assemble
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.problem._likelihood_terms import data_notes
from pyfilo.inference.sampler._checkpoint import CHECKPOINT
from pyfilo.jobs.invert._output import RESULT_FILES, write_posterior
from pyfilo.jobs.invert._scheduler import StationJob, drive
from pyfilo.jobs.invert._setup import (
    check_resume_flags,
    outcome_of,
    remove_earlier_results,
    repeatable_problem,
    start_or_resume,
)
from pyfilo.runtime._folders import results_folder
from pyfilo.runtime._progress import Display
from pyfilo.runtime._workers import Workers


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
    progress : bool, optional
        Show notes and progress: in a notebook's cell, or else on standard error. By default only a notebook does.

    Returns
    -------
    Posterior
        Under MPI, only on the first rank; the others get None.

    See Also
    --------
    invert_network : The same for many stations.
    save : Write a posterior that was sampled without a folder.
    """
    with Workers(workers) as pool, contextlib.ExitStack() as stack:
        if not pool.directs:
            return None  # type: ignore[return-value]
        source = read_config(config)
        if "stations" in source.table:
            raise source.error("this config is for a network; call pyfilo.invert_network", "stations")
        check_resume_flags(output, resume, overwrite)
        problem = repeatable_problem(source)
        folder = None
        if output is not None:
            has_checkpoint = (Path(output) / CHECKPOINT).exists()
            guarded = () if overwrite or (resume and has_checkpoint) else (*RESULT_FILES, CHECKPOINT)
            cure = "--resume or --overwrite" if has_checkpoint else "--overwrite"
            folder = stack.enter_context(results_folder(output, guarded, cure))
        display = stack.enter_context(Display(progress))
        for line in data_notes(problem.terms):
            display.say(line)
        if (idle := pool.size - problem.sampler.ladders) > 0:
            display.say(f"{idle} of {pool.size} workers will be idle; raise ladders to use them")
        if overwrite and folder is not None:
            remove_earlier_results(folder, problem)
        run = start_or_resume(problem, folder if resume else None, display)
        [job] = drive(iter([StationJob("Sampling", run, folder)]), pool, display)
        if job.error:
            raise job.error
        with threadpool_limits(1):
            posterior = assemble(run.problem, outcome_of(run))
        if folder is not None:
            write_posterior(folder, posterior)
        return posterior
