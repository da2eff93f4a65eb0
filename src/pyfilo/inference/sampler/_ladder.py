"""One ladder of tempered chains: its search for the optimum, its tuning, and the samples that it keeps."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyfilo._kernels import fortran
from pyfilo.inference._random_streams import random_stream
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler import _tuning as tuning
from pyfilo.inference.sampler._chains import Chains
from pyfilo.inference.sampler._diagnostics import significant_gap
from pyfilo.inference.sampler._ladder_arrays import (
    SEARCH_STATE,
    STATE_ARRAYS,
    LadderState,
    copy_state,
    restore_state,
    sample_dtype,
)
from pyfilo.inference.sampler._optimum_search import OptimumSearch
from pyfilo.inference.sampler._schedule import (
    BLOCK_ITERATIONS,
    first_search_rounds,
    is_training_due,
    keep_interval,
    next_kept_iteration,
)
from pyfilo.inference.sampler._starting_models import draw_starting_models
from pyfilo.inference.sampler._surrogate_training import train_surrogate
from pyfilo.inference.sampler._tempering import equalised_beta

_BLOCKED = 0.9  # the share of swaps that are rejected


class Ladder(Chains):
    """The chains of a ladder, at their temperatures. One object serves any ladder of its problem in turn."""

    def __init__(self, problem: Problem, move_weights: Mapping[str, float] | None = None) -> None:
        super().__init__(problem, move_weights)
        self.sample_dtype = sample_dtype(self.arrays)
        self._search_state: dict[str, Any] = {}

    def start(self, index: int) -> LadderState:
        """Return ladder `index` before its first iteration, with a model from the prior on every rung."""
        arrays, sampler = self.arrays, self.problem.sampler
        rng = random_stream(sampler.seed, index)
        for name in STATE_ARRAYS:
            arrays[name][...] = 0
        arrays["options"]["iteration"] = arrays["options"]["round_trips"] = 0
        arrays["step_sizes"][:] = tuning.initial_step_sizes(self.problem.space, sampler)
        arrays["depth_proposal_weights"][:] = 1
        arrays["beta"][:] = tuning.initial_beta(sampler, rng)
        arrays["slots"][:] = np.arange(1, 2 * sampler.chains + 1).reshape(2, -1)
        draw_starting_models(self.problem, arrays, self.descriptors, self.scorers, rng)
        rounds = first_search_rounds(sampler) if self.terms else 0
        self._search_state = SEARCH_STATE | {"burn_in_end": sampler.burn_in, "rounds_due": rounds}
        return self._state()

    def advance(
        self, index: int, state: LadderState, stop: int, history: np.ndarray | None = None
    ) -> tuple[LadderState, np.ndarray]:
        """Return the state after iteration `stop`, and the samples kept on the way, as (draw, cold chain).

        `history` is the ladder's samples so far. Only a burn-in after the first needs it.
        """
        arrays, sampler = self.arrays, self.problem.sampler
        restore_state(arrays, state)
        self._search_state = {name: state[name].item() for name in SEARCH_STATE}
        while self._search_state["rounds_due"]:
            self._search_for_optimum(index)
        burn_in_end = self._search_state["burn_in_end"]
        burn_in_start = burn_in_end - sampler.burn_in
        arrays["options"]["covariance_share"] = tuning.COVARIANCE_SHARES[burn_in_start > 0]
        iteration, drawn_block, kept = int(state["iteration"]), -1, []
        while iteration < stop:
            block = iteration // BLOCK_ITERATIONS
            if block != drawn_block:
                rng, drawn_block = random_stream(sampler.seed, index, block), block
                rng.random(out=arrays["uniforms"])
                rng.standard_normal(out=arrays["normals"])
            in_burn_in = iteration < burn_in_end
            tuned_for = max(block * BLOCK_ITERATIONS - burn_in_start, 0)
            arrays["options"]["adaptation_gain"] = tuning.adaptation_gain(tuned_for, sampler) if in_burn_in else 0
            # Every ladder records at the same iterations. The run drops what was recorded in a later burn-in.
            next_kept = next_kept_iteration(sampler, iteration)
            end = min(stop, (block + 1) * BLOCK_ITERATIONS, next_kept, burn_in_end if in_burn_in else stop)
            self.iterate(end - iteration)
            iteration = end
            if iteration % BLOCK_ITERATIONS == 0:
                self._note_best_fit(self.log_likelihoods())
            if in_burn_in:
                self._tune(iteration, iteration - burn_in_start)
                if is_training_due(sampler, iteration, burn_in_start):
                    self._train_surrogate(index, iteration, history)
            if iteration == next_kept:
                kept.append(self._record_cold_chains(iteration))
        samples = np.array(kept, self.sample_dtype).reshape(-1, sampler.cold_chains)
        self._draw_noise_levels(index, samples)
        return self._state(), samples

    def _state(self) -> LadderState:
        return {**copy_state(self.arrays), **{name: np.array(value) for name, value in self._search_state.items()}}

    def _note_best_fit(self, log_likelihoods: np.ndarray) -> None:
        self._search_state["best_log_likelihood"] = max(
            self._search_state["best_log_likelihood"], log_likelihoods.max()
        )

    @functools.cached_property
    def _search(self) -> OptimumSearch:
        return OptimumSearch(self.problem)

    def _search_for_optimum(self, index: int) -> None:
        """Run one round. If it fits far better than a cold chain, start the colder rungs from there, and tune again."""
        arrays, sampler, search_state = self.arrays, self.problem.sampler, self._search_state
        iteration, number = int(arrays["options"]["iteration"][0]), search_state["rounds_done"]
        best_first = np.argsort(-self.log_likelihoods(), kind="stable")[: sampler.cold_chains]
        rng = random_stream(sampler.seed, index, number, 1)
        optimum = self._search.run(number, self.models().take(best_first), rng)
        search_state["rounds_due"], search_state["rounds_done"] = search_state["rounds_due"] - 1, number + 1
        self._note_best_fit(optimum.log_likelihoods)
        adequate = np.median(optimum.log_likelihoods) - significant_gap(optimum.log_likelihoods)
        if iteration and self.log_likelihoods()[: sampler.cold_chains].min() > adequate:
            return
        # The hotter rungs stay where they are, so that they can still find a wider optimum of their own.
        rungs = np.arange(max(sampler.cold_chains, sampler.chains // 2))
        self.load(optimum.models.take(rungs % optimum.log_likelihoods.size), rungs)
        widened = optimum.step_sizes / np.sqrt(arrays["beta"][rungs, None, None])
        arrays["step_sizes"][rungs] = np.minimum(widened, tuning.max_step_sizes(self.problem.space))
        arrays["swap_counts"][:] = arrays["jump_counts"][:] = arrays["walk_lengths"][:] = 0
        search_state["burn_in_end"] = iteration + sampler.burn_in

    def _train_surrogate(self, index: int, iteration: int, history: np.ndarray | None) -> None:
        """Fit the surrogate at the end of a block, whose random numbers this overwrites."""
        sampler, burn_in_end = self.problem.sampler, self._search_state["burn_in_end"]
        samples = np.empty((0, sampler.cold_chains), self.sample_dtype) if history is None else history
        # These are the samples that the ladder has wherever its segments end, and however they have been thinned.
        since_first = samples["iteration"][:, 0] - sampler.burn_in
        survives_thinning = since_first % keep_interval(sampler, burn_in_end) == 0
        earlier = samples[survives_thinning & (samples["iteration"][:, 0] <= burn_in_end - sampler.burn_in)]
        rng = random_stream(sampler.seed, index, iteration, 2)
        self._search_state["training_steps"] += train_surrogate(self, earlier, rng)

    def _tune(self, iteration: int, tuned_for: int) -> None:
        """Adapt the temperatures and the depth weights during burn-in, and clear the statistics at its end."""
        arrays, sampler = self.arrays, self.problem.sampler
        if sampler.kind == "tuned" and iteration % BLOCK_ITERATIONS == 0:
            np.minimum(arrays["step_sizes"], tuning.max_step_sizes(self.problem.space), out=arrays["step_sizes"])
            cold_steps = arrays["step_sizes"][: sampler.cold_chains]
            cold_steps[:] = np.exp(
                np.log(cold_steps).mean(axis=0)
            )  # they sample one density, so they pool what they learn
            # Each window is a third of all that went before, and the last ends early enough for steps to settle.
            window_length = arrays["swap_counts"][:2, 0].sum()
            if window_length >= tuned_for / 4 and tuned_for <= 0.9 * sampler.burn_in:
                self._respace_rungs()
                arrays["depth_proposal_weights"][:] = tuning.depth_proposal_weights(arrays["jump_counts"])
                arrays["swap_counts"][:] = arrays["jump_counts"][:] = 0
        if tuned_for == sampler.burn_in:
            arrays["swap_counts"][:] = arrays["move_counts"][:] = arrays["options"]["round_trips"] = 0
            arrays["walk_counts"][:] = 0

    def _respace_rungs(self) -> None:
        """Equalise the rates of swaps. Where two rungs hardly ever swap, the models stay with their temperatures.

        The chains above such a gap have lost the optimum. If they stayed on their rungs, they would be cooled without
        finding it, and each respacing would squeeze the rungs below them further toward a temperature of 1.
        """
        arrays = self.arrays
        earlier = arrays["beta"].copy()
        arrays["beta"][:] = equalised_beta(earlier, arrays["swap_counts"])
        attempts, rejections = arrays["swap_counts"].T
        if np.any(rejections > _BLOCKED * attempts):
            hot = np.flatnonzero(earlier < 1)
            nearest = np.abs(np.log(arrays["beta"][hot, None] / earlier)).argmin(axis=1)
            self.load(self.models().take(nearest), hot)
            for name in ("step_sizes", "walk_lengths"):
                arrays[name][hot] = arrays[name][nearest]

    def _record_cold_chains(self, iteration: int) -> np.ndarray:
        arrays, n_cold = self.arrays, self.problem.sampler.cold_chains
        fortran.sampler.stage_cold_chains(self.descriptors)
        slots = arrays["slots"][0, :n_cold] - 1
        sample = np.empty(n_cold, self.sample_dtype)
        sample["iteration"] = iteration
        sample["rows"], sample["table"] = arrays["batch_rows"][:n_cold], arrays["batch_table"][:n_cold]
        sample["scalars"] = arrays["batch_scalars"][:, :n_cold].T
        sample["levels"] = arrays["noise_levels"][slots]
        for name in ("misfits", "log_likelihoods", "log_prior"):
            sample[name] = arrays[name][slots]
        return sample

    def _draw_noise_levels(self, ladder_index: int, samples: np.ndarray) -> None:
        """Give each sample a draw of the noise levels that the chain integrated out."""
        marginalised = np.flatnonzero(self.arrays["noise_models"]["form"] == layout.MARGINAL_LEVEL)
        if not (marginalised.size and samples.size):
            return
        seed, iterations = self.problem.sampler.seed, samples["iteration"][:, 0].tolist()
        shape = samples["levels"].shape[1:]
        uniforms = np.array([random_stream(seed, ladder_index, iteration, 0).random(shape) for iteration in iterations])
        for index in marginalised:
            noise = self.terms[index].noise
            assert isinstance(noise, GaussianNoise)
            levels = noise.level_quantile(samples["misfits"][..., index].ravel(), uniforms[..., index].ravel())
            samples["levels"][..., index] = levels.reshape(samples.shape)
