"""Evaluating the batch of proposals: one call of each constraint and forward model, handed on to the Fortran."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pyfilo._kernels import fortran
from pyfilo.config.kinds._protocols import Constraint
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._plugin_parts import checked_call
from pyfilo.inference.sampler._ladder_arrays import LadderArrays


class Scorer(NamedTuple):
    """One factor of the posterior. `score` takes the size of the batch, and returns how many models remain in it."""

    name: str
    score: Callable[[int], int]
    is_data_set: bool


def scoring_order(terms: Sequence[LikelihoodTerm]) -> list[int]:
    """Return the data sets with the most degrees of freedom first, so that most proposals never need the others."""
    return sorted(range(len(terms)), key=lambda index: -getattr(terms[index].noise, "count", np.inf))


def batch_views(arrays: LadderArrays, space: ModelSpace) -> list[ModelBatch]:
    """Return a view of the ladder's batch for each size that it can have, so that an iteration builds none."""
    views = []
    for size in range(len(arrays["batch_table"]) + 1):
        scalar_rows = arrays["batch_scalars"][:, :size]
        scalar_rows.flags.writeable = False
        scalars = {unknown.name: row for unknown, row in zip(space.scalars, scalar_rows, strict=True)}
        table, rows = arrays["batch_table"][:size], arrays["batch_rows"][:size]
        views.append(ModelBatch(table, rows, space.setting, space.fields, scalars))
    return views


def constraint_scorer(
    descriptors: np.ndarray, batches: Sequence[ModelBatch], name: str, constraint: Constraint
) -> Scorer:
    label = f"the constraint {name}"

    def score(size: int) -> int:
        log_density = checked_call(label, (size,), constraint.log_density, batches[size])
        return fortran.sampler.add_log_prior(descriptors, log_density)

    return Scorer(label, score, is_data_set=False)


def data_scorer(descriptors: np.ndarray, batches: Sequence[ModelBatch], index: int, term: LikelihoodTerm) -> Scorer:
    forward, noise, n_points = term.forward, term.noise, term.data.x.size
    forward_label, noise_label = (f"the {part} model of {term.data.name}" for part in ("forward", "noise"))
    add_gaussian_likelihood = fortran.sampler.add_gaussian_likelihood

    def score(size: int) -> int:
        predicted = checked_call(forward_label, (size, n_points), forward, batches[size])
        if isinstance(noise, GaussianNoise):
            return add_gaussian_likelihood(descriptors, index + 1, noise.packed, predicted.T)
        residuals = predicted - term.data.observed
        log_likelihood = checked_call(noise_label, (size,), noise.log_likelihood, residuals, batches[size])
        answered = np.isfinite(predicted).all(axis=1)
        return fortran.sampler.add_log_likelihood(descriptors, index + 1, np.where(answered, log_likelihood, np.nan))

    return Scorer(f"the data set {term.data.name}", score, is_data_set=True)
