"""A run on disk."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo._kernels import BUILD
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._run import Progress, Run
from pyfilo.runtime._checkpoints import CheckpointFormat

CHECKPOINT = "checkpoint.npz"
_FORMAT = CheckpointFormat("pyfilo-checkpoint", 1, compressed=True)


def save_checkpoint(path: Path, run: Run) -> None:
    header = {"kernels": BUILD, "identity": run.problem.identity(), "burn_in": run.problem.sampler.burn_in}
    arrays: dict[str, np.ndarray] = {}
    for index, ladder in enumerate(run.ladders):
        if ladder.state is not None:
            arrays |= {f"{index}/{name}": array for name, array in ladder.state.items()}
            arrays[f"{index}/samples"] = np.concatenate(ladder.samples)
    _FORMAT.save(path, header, arrays)


def load_checkpoint(path: Path, problem: Problem) -> tuple[Run, list[str]]:
    """Return the run that this problem left, and notes for the user. Refuse another problem's."""
    with _FORMAT.open(path) as (header, file):
        arrays = dict(file)
    problem = _with_burn_in(path, problem, header["burn_in"])
    identity = problem.identity()
    changed = [name for name, digest in header["identity"].items() if identity.get(name) != digest]
    if changed:
        raise InputError(
            f"{path} is of another job: {', '.join(changed[:4])} changed. Undo that to resume, or start again "
            "with --overwrite or in another folder"
        )
    template = Ladder(problem)
    ladders = [_ladder(path, arrays, index, template) for index in range(problem.sampler.ladders)]
    reached = max(ladder.iteration for ladder in ladders)
    if reached > problem.sampler.last_iteration:
        raise InputError(f"{path} has already reached iteration {reached}; a resumed run cannot be shorter")
    note = (
        f"the run began on the {header['kernels']} kernels: its samples stay valid, but differ from an unbroken run's"
    )
    return Run(problem, ladders), [note] * (header["kernels"] != BUILD)


def _with_burn_in(path: Path, problem: Problem, burn_in: int) -> Problem:
    """A default burn-in follows the run's length, so an extended run keeps the one that it had."""
    if problem.sampler.burn_in == burn_in:
        return problem
    if problem.burn_in_given or problem.sampler.last_iteration <= burn_in + 4 * (problem.sampler.keep_every or 8):
        raise InputError(f"{path} had burn_in = {burn_in}; keep that, and a longer run, to resume it")
    config = problem.config | {"sampler": problem.config["sampler"] | {"burn_in": burn_in}}
    return replace(problem, sampler=problem.sampler.model_copy(update={"burn_in": burn_in}), config=config)


def _ladder(path: Path, arrays: dict[str, np.ndarray], index: int, template: Ladder) -> Progress:
    state = {name.partition("/")[2]: array for name, array in arrays.items() if name.startswith(f"{index}/")}
    if not state:
        return Progress()
    samples = state.pop("samples", np.empty(0))
    if samples.dtype != template.sample_type or not template.accepts(state):
        raise InputError(f"{path} is damaged: ladder {index + 1} does not fit this job; start again with --overwrite")
    return Progress(state, (samples,))
