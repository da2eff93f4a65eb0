"""The steps before and after sampling that one station and a network share."""

from pathlib import Path

from threadpoolctl import threadpool_limits

from pyfilo._errors import InputError
from pyfilo._signals import uninterrupted
from pyfilo.config._loading import Config
from pyfilo.inference.posterior._assembly import FinishedRun
from pyfilo.inference.problem._problem import Problem, build_problem
from pyfilo.inference.sampler._checkpoint import CHECKPOINT, load_checkpoint
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._run import Run
from pyfilo.jobs.invert._output import RESULT_FILES
from pyfilo.runtime._progress import Display


def check_resume_flags(output: str | Path | None, resume: bool, overwrite: bool) -> None:
    if resume and (overwrite or output is None):
        raise InputError("resume needs an output folder, and cannot go with overwrite")


def repeatable_problem(config: Config) -> Problem:
    """Build the problem on one BLAS thread, so that no rounding depends on the number of cores."""
    with threadpool_limits(1):
        return build_problem(config)


def remove_earlier_results(folder: Path, problem: Problem) -> None:
    """Remove an earlier run's files, so that two runs never share a folder, once the new one is known to start."""
    earlier = [folder / name for name in (*RESULT_FILES, CHECKPOINT) if (folder / name).exists()]
    if earlier:
        Ladder(problem).start(0)
    with uninterrupted():
        for path in earlier:
            path.unlink()


def start_or_resume(problem: Problem, resume_from: Path | None, display: Display) -> Run:
    """Return the run in that folder's checkpoint, or a new run if there is none."""
    if resume_from is None or not (resume_from / CHECKPOINT).exists():
        return Run(problem)
    run, notes = load_checkpoint(resume_from / CHECKPOINT, problem)
    for note in [f"Resuming {resume_from} after {run.chain_steps:,} chain steps", *notes]:
        display.say(note)
    return run


def outcome_of(run: Run) -> FinishedRun:
    assert run.diagnosis is not None
    return FinishedRun(run.samples(), run.states, run.diagnosis)
