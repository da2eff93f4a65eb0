"""The search for the best fit that starts a ladder's burn-in.

Soft sediment gives a likelihood with one narrow optimum among many poor ones, which tempering seldom finds. So a
population of simple models first fits coarse forms of the data, then finer ones. After each short sweep of the
sampler's own moves, its worst members are replaced by copies of the best. None of this keeps the posterior: it only
chooses where the chains start.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from pyfilo._types import Floats
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler import _tuning as tuning
from pyfilo.inference.sampler._chains import Chains, Models
from pyfilo.inference.sampler._coarse_data import coarse_term
from pyfilo.inference.sampler._starting_models import draw_simple_models, draw_starting_models

POPULATION = 64
SCHEDULES = (
    ((0.3, 0.25), (0.3, 0.4), (0.3, 0.6), (0.5, 1.0)),
    ((0.15, 1.0), (0.25, 1.0), (0.4, 1.0), (0.6, 1.0)),
)
"""The shares of (band, window) in each coarse stage. Rounds take turns, since the two fail on different stations."""
SWEEPS, SWEEP_ITERATIONS = 8, 25  # of each stage
SURVIVORS = 0.8  # the share of the population that is kept after a sweep
LAYER_PENALTY = 2.0  # in the log prior; with many layers, a wrong model can fit coarse data too
_SWEEPS_WITH_INCUMBENTS = 3  # any sooner, they would crowd out models that have not yet been refined
_DRAWS = 20  # for each member of the first population
_ADAPTATION_GAIN, _LARGEST_LOG_CHANGE = 0.1, 0.7  # of the step sizes in one sweep


def steps_of_a_round() -> int:
    """Return the chain steps that one round takes."""
    return POPULATION * (_DRAWS + (len(SCHEDULES[0]) + 1) * SWEEPS * SWEEP_ITERATIONS)


@dataclass(frozen=True)
class Optimum:
    """The better half of a round's last population, best first, and the step sizes that suited it."""

    models: Models
    log_likelihoods: Floats
    step_sizes: Floats


class OptimumSearch:
    """The population's chains, and the coarse forms of the data. One object serves any number of rounds."""

    def __init__(self, problem: Problem) -> None:
        space = copy.copy(problem.space)
        space.log_interface_prior = space.log_interface_prior - LAYER_PENALTY * np.arange(
            space.log_interface_prior.size
        )
        sampler = problem.sampler.model_copy(update={"chains": POPULATION, "cold_chains": POPULATION})
        self._chains = Chains(replace(problem, space=space, sampler=sampler))
        self._everyone = np.arange(POPULATION)
        self._stages = [
            [[coarse_term(term, *shares) for term in problem.terms] for shares in schedule] for schedule in SCHEDULES
        ]

    def run(self, number: int, incumbents: Models, rng: np.random.Generator) -> Optimum:
        """Run one round from new random models. The `incumbents` join near the end, when the data are fitted whole."""
        chains, problem = self._chains, self._chains.problem
        stages = self._stages[number % len(SCHEDULES)]
        step_sizes = tuning.initial_step_sizes(problem.space, problem.sampler)[0]
        chains.score_by(stages[0])
        self._draw_population(rng)
        for terms in [*stages, chains.terms]:
            chains.score_by(terms)
            chains.load(chains.models(), self._everyone)
            for sweep in range(SWEEPS):
                if terms is chains.terms and sweep == SWEEPS - _SWEEPS_WITH_INCUMBENTS:
                    places = self._ranking()[::-1][: min(len(incumbents.layer_counts), POPULATION // 4)]
                    chains.load(incumbents.take(np.arange(places.size)), places)
                self._resample()
                step_sizes = self._sweep(step_sizes, rng)
        better_half = self._ranking()[: POPULATION // 2]
        return Optimum(chains.models().take(better_half), chains.log_likelihoods()[better_half], step_sizes)

    def _draw_population(self, rng: np.random.Generator) -> None:
        """Start from the prior, and let each member take any of a few simple models that fits better."""
        chains, arrays = self._chains, self._chains.arrays
        arrays["beta"][:], arrays["depth_proposal_weights"][:], arrays["layer_counts"][:] = 1, 1, 0
        arrays["slots"][:] = np.arange(1, 2 * POPULATION + 1).reshape(2, -1)
        draw_starting_models(chains.problem, arrays, chains.descriptors, chains.scorers, rng)
        pool, scores = chains.models(), self._scores()
        for _ in range(_DRAWS):
            chains.load(Models(*draw_simple_models(chains.problem.space, POPULATION, rng)), self._everyone)
            pool, scores = pool.joined(chains.models()), np.append(scores, self._scores())
        distinct = np.unique(scores, return_index=True)[1][::-1]  # a member whose draw was impossible is there twice
        chains.load(pool.take(np.resize(distinct, POPULATION)), self._everyone)

    def _scores(self) -> Floats:
        return self._chains.log_likelihoods() - LAYER_PENALTY / 2 * self._chains.models().layer_counts

    def _ranking(self) -> np.ndarray:
        return np.argsort(-self._scores(), kind="stable")

    def _resample(self) -> None:
        survivors, losers = np.split(self._ranking(), [int(SURVIVORS * POPULATION)])
        self._chains.load(self._chains.models().take(survivors[: losers.size]), losers)

    def _sweep(self, step_sizes: Floats, rng: np.random.Generator) -> Floats:
        """Advance every member, and return the step sizes as all of them together have adapted those."""
        arrays = self._chains.arrays
        arrays["step_sizes"][:] = step_sizes
        arrays["options"]["iteration"], arrays["options"]["adaptation_gain"] = 0, _ADAPTATION_GAIN
        rng.random(out=arrays["uniforms"][:SWEEP_ITERATIONS])
        rng.standard_normal(out=arrays["normals"][:SWEEP_ITERATIONS])
        self._chains.iterate(SWEEP_ITERATIONS)
        log_change = np.log(arrays["step_sizes"] / step_sizes).sum(axis=0)
        adapted = step_sizes * np.exp(np.clip(log_change, -_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE))
        return np.minimum(adapted, tuning.max_step_sizes(self._chains.problem.space))
