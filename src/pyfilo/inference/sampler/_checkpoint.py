"""Saving a run to a checkpoint, and resuming it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo._kernels import BUILD
from pyfilo.config.kinds._config_types import DataType
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._ladder_arrays import SEARCH_STATE, SURROGATE_STATE, is_valid_state
from pyfilo.inference.sampler._run import LadderProgress, Run
from pyfilo.runtime._checkpoints import CheckpointFormat

CHECKPOINT = "checkpoint.npz"
_FORMAT = CheckpointFormat("pyfilo-checkpoint", 3, compressed=True)
# What the file calls a ladder's arrays, where that is not their name in the code.
_STORED_NAMES = {
    "step_sizes": "steps",
    "depth_proposal_weights": "focus",
    "layer_counts": "layers",
    "boundaries": "depths",
    "layer_values": "values",
    "noise_levels": "levels",
    "move_counts": "tallies",
    "jump_counts": "jumps",
    "swap_counts": "swaps",
    "round_trip_state": "journeys",
}
_CODE_NAMES = {stored: name for name, stored in _STORED_NAMES.items()}


def save_checkpoint(path: Path, run: Run) -> None:
    header = {"kernels": BUILD, "identity": run.problem.identity(), "burn_in": run.problem.sampler.burn_in}
    arrays: dict[str, np.ndarray] = {}
    for index, ladder in enumerate(run.ladders):
        if ladder.state is not None:
            arrays |= {f"{index}/{_STORED_NAMES.get(name, name)}": array for name, array in ladder.state.items()}
            arrays[f"{index}/samples"] = np.concatenate(ladder.samples)
    _FORMAT.save(path, header, arrays)


def load_checkpoint(path: Path, problem: Problem) -> tuple[Run, list[str]]:
    """Return the stored run of this problem, and notes for the user. A checkpoint of another problem is refused."""
    with _FORMAT.open(path) as (header, file):
        arrays = dict(file)
    problem = _with_earlier_noise(_with_burn_in(path, problem, header["burn_in"]), header["identity"])
    problem = _with_earlier_modes(problem, header["identity"])
    identity = problem.identity()
    changed = [name for name, digest in header["identity"].items() if identity.get(name) != digest]
    if changed:
        raise InputError(
            f"{path} is of another job: {', '.join(changed[:4])} changed. Undo that to resume, or start again "
            "with --overwrite or in another folder"
        )
    template = Ladder(problem)
    ladders = [_restore_ladder(path, arrays, index, template) for index in range(problem.sampler.ladders)]
    reached = max(ladder.iteration for ladder in ladders)
    if reached > problem.sampler.last_iteration:
        raise InputError(f"{path} has already reached iteration {reached}; a resumed run cannot be shorter")
    notes = []
    if header["kernels"] != BUILD:
        notes.append(
            f"the run began on the {header['kernels']} kernels: "
            "its samples stay valid, but differ from an unbroken run's"
        )
    return Run(problem, ladders), notes


def _with_burn_in(path: Path, problem: Problem, burn_in: int) -> Problem:
    """A default burn-in follows the run's length, so an extended run keeps the one that it had."""
    if problem.sampler.burn_in == burn_in:
        return problem
    if problem.burn_in_given or problem.sampler.last_iteration <= burn_in + 4 * (problem.sampler.keep_every or 8):
        raise InputError(f"{path} had burn_in = {burn_in}; keep that, and a longer run, to resume it")
    config = problem.config | {"sampler": problem.config["sampler"] | {"burn_in": burn_in}}
    return replace(problem, sampler=problem.sampler.model_copy(update={"burn_in": burn_in}), config=config)


def _with_earlier_noise(problem: Problem, stored_identity: Mapping[str, str]) -> Problem:
    """A run that began with the noise of a trace's filter keeps it, although its correlation would now be estimated."""
    terms = list(problem.terms)
    for index, term in enumerate(terms):
        is_new = term.data.autocorrelation is not None and f"the noise of {term.data.name}" not in stored_identity
        if is_new and isinstance(term.noise, GaussianNoise):
            data = replace(term.data, autocorrelation=None)
            noise = GaussianNoise(data, (term.noise.low, term.noise.high), DataType.model_fields["rank_cutoff"].default)
            terms[index] = replace(term, data=data, noise=noise)
    return replace(problem, terms=terms)


def _with_earlier_modes(problem: Problem, stored_identity: Mapping[str, str]) -> Problem:
    """A run that began by numbering all modes, observable or not, goes on so, since its samples must be of one kind."""
    terms = list(problem.terms)
    for index, term in enumerate(terms):
        with_all_modes = getattr(term.forward, "with_all_modes", None)
        if with_all_modes and f"the modes of {term.data.name}" not in stored_identity:
            terms[index] = replace(term, forward=with_all_modes)
    return replace(problem, terms=terms)


def _restore_ladder(path: Path, arrays: dict[str, np.ndarray], index: int, template: Ladder) -> LadderProgress:
    stored = {key.partition("/")[2]: array for key, array in arrays.items() if key.startswith(f"{index}/")}
    state = {_CODE_NAMES.get(name, name): array for name, array in stored.items()}
    if not state:
        return LadderProgress()
    samples = state.pop("samples", np.empty(0))
    # Format version 1 had no search for the optimum, and versions 1 and 2 had no surrogate.
    state = {name: np.zeros_like(template.arrays[name]) for name in SURROGATE_STATE} | state
    unsearched = SEARCH_STATE | {"burn_in_end": template.problem.sampler.burn_in}
    state = {name: np.array(value) for name, value in unsearched.items()} | state
    if samples.dtype != template.sample_dtype or not is_valid_state(template.arrays, state):
        raise InputError(f"{path} is damaged: ladder {index + 1} does not fit this job; start again with --overwrite")
    return LadderProgress(state, (samples,))
