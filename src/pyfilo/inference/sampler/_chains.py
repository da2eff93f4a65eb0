"""Chains that advance in lockstep: their arrays, the factors that score them, and the loop over them.

Moves are proposed in src/fortran/sampler/proposals, accepted in acceptance.f90 and swapped in chain_swaps.f90.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler import _tuning as tuning
from pyfilo.inference.sampler._ladder_arrays import allocate_arrays, array_descriptors, fill_noise_models
from pyfilo.inference.sampler._scoring import batch_views, constraint_scorer, data_scorer, scoring_order


class Models(NamedTuple):
    """Models as they are sampled. Each field is the ladder's array of that name, with a row for each model."""

    layer_counts: np.ndarray
    boundaries: Floats
    layer_values: Floats
    scalars: Floats

    def take(self, rows: np.ndarray) -> "Models":
        return Models(*(field[rows] for field in self))

    def joined(self, others: "Models") -> "Models":
        return Models(*(np.concatenate(pair) for pair in zip(self, others, strict=True)))


class Chains:
    """A problem's chains, one on each rung.

    `move_weights` replaces the sampler's own relative frequencies of the moves, to test some of them alone.
    """

    def __init__(self, problem: Problem, move_weights: Mapping[str, float] | None = None) -> None:
        self.problem = problem
        self.terms = [] if problem.sampler.prior_only else [term.as_sampled() for term in problem.terms]
        self.arrays = arrays = allocate_arrays(problem, self.terms)
        self.descriptors = array_descriptors(arrays)
        self.batches = batch_views(arrays, problem.space)
        self.score_by(self.terms)

        n_walking_levels = int(np.count_nonzero(arrays["noise_models"]["step_size"]))
        move_weights = move_weights or tuning.move_weights(problem.space, problem.sampler, n_walking_levels)
        cumulative = np.cumsum([move_weights.get(move, 0.0) for move in layout.MOVES])
        arrays["move_cdf"][:] = cumulative / cumulative[-1]

    def score_by(self, terms: Sequence[LikelihoodTerm]) -> None:
        """Use these forms of the problem's data sets from now on. The present models must then be loaded again."""
        order, constraints = scoring_order(terms), self.problem.constraints
        fill_noise_models(self.arrays, self.problem.sampler, terms, order)
        self.arrays["noise_levels"][:] = self.arrays["noise_models"]["low"]  # which is all that a fixed level can be
        self.scorers = [
            *(constraint_scorer(self.descriptors, self.batches, *named) for named in constraints.items()),
            *(data_scorer(self.descriptors, self.batches, index, terms[index]) for index in order),
        ]

    def iterate(self, n_iterations: int) -> None:
        """Propose, score, accept and swap, with the random numbers that the arrays hold."""
        descriptors, scores = self.descriptors, [scorer.score for scorer in self.scorers]
        propose_moves, accept_and_swap = fortran.sampler.propose_moves, fortran.sampler.accept_and_swap
        for _ in range(n_iterations):
            batch_size = propose_moves(descriptors)
            for score in scores:
                if batch_size:
                    batch_size = score(batch_size)
            accept_and_swap(descriptors)

    def models(self) -> Models:
        """Return a copy of each rung's model."""
        return Models(*(self.arrays[name] for name in Models._fields)).take(self.arrays["slots"][0] - 1)

    def log_likelihoods(self) -> Floats:
        """Return each rung's log-likelihood, untempered."""
        return self.arrays["log_likelihoods"][self.arrays["slots"][0] - 1].sum(axis=1)

    def load(self, models: Models, rungs: np.ndarray) -> None:
        """Score these models and put them on these rungs. A rung keeps its model if the new one is impossible."""
        arrays = self.arrays
        current, spare = arrays["slots"][:, rungs] - 1
        for name, values in models._asdict().items():
            arrays[name][spare] = values
        arrays["noise_levels"][spare] = arrays["noise_levels"][current]
        earlier_counts = arrays["layer_counts"][current]
        arrays["layer_counts"][current] = 0  # which marks a rung as waiting for a model
        batch_size = fortran.sampler.stage_starting_models(self.descriptors)
        for scorer in self.scorers:
            batch_size = batch_size and scorer.score(batch_size)
        fortran.sampler.accept_proposals(self.descriptors)
        arrays["layer_counts"][current] = earlier_counts
