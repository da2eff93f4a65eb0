"""The sampling loop: one ladder of tempered chains, advanced in lockstep.

Moves are proposed in src/fortran/sampler/proposals, accepted in acceptance.f90 and swapped in chain_swaps.f90.
"""

from collections.abc import Mapping

import numpy as np

from pyfilo._kernels import fortran
from pyfilo.inference._random_streams import random_stream
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler import _tuning as tuning
from pyfilo.inference.sampler._ladder_arrays import (
    BLOCK_ITERATIONS,
    STATE_ARRAYS,
    LadderState,
    allocate_arrays,
    array_descriptors,
    copy_state,
    fill_noise_models,
    restore_state,
    sample_dtype,
)
from pyfilo.inference.sampler._schedule import keep_interval
from pyfilo.inference.sampler._scoring import batch_views, constraint_scorer, data_scorer, scoring_order
from pyfilo.inference.sampler._starting_models import draw_starting_models
from pyfilo.inference.sampler._tempering import equalised_beta


class Ladder:
    """The arrays of a ladder and the loop over them. One object serves any ladder of its problem in turn.

    `move_weights` replaces the sampler's own relative frequencies of the moves, to test some of them alone.
    """

    def __init__(self, problem: Problem, move_weights: Mapping[str, float] | None = None) -> None:
        self.problem = problem
        self.terms = [] if problem.sampler.prior_only else list(problem.terms)
        self.arrays = arrays = allocate_arrays(problem, len(self.terms))
        self.descriptors = array_descriptors(arrays)
        self.batches = batch_views(arrays, problem.space)
        self.sample_dtype = sample_dtype(arrays)

        order = scoring_order(self.terms)
        fill_noise_models(arrays, problem.sampler, self.terms, order)
        self._scorers = [
            *(constraint_scorer(self.descriptors, self.batches, *named) for named in problem.constraints.items()),
            *(data_scorer(self.descriptors, self.batches, index, self.terms[index]) for index in order),
        ]

        n_walking_levels = int(np.count_nonzero(arrays["noise_models"]["step_size"]))
        move_weights = move_weights or tuning.move_weights(problem.space, problem.sampler, n_walking_levels)
        cumulative = np.cumsum([move_weights.get(move, 0.0) for move in layout.MOVES])
        arrays["move_cdf"][:] = cumulative / cumulative[-1]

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
        draw_starting_models(self.problem, arrays, self.descriptors, self._scorers, rng)
        return copy_state(arrays)

    def advance(self, index: int, state: LadderState, stop: int) -> tuple[LadderState, np.ndarray]:
        """Return the state after iteration `stop`, and the samples kept on the way, as (draw, cold chain)."""
        arrays, sampler = self.arrays, self.problem.sampler
        restore_state(arrays, state)
        iteration, drawn_block, kept = int(state["iteration"]), -1, []
        while iteration < stop:
            block = iteration // BLOCK_ITERATIONS
            if block != drawn_block:
                rng, drawn_block = random_stream(sampler.seed, index, block), block
                rng.random(out=arrays["uniforms"])
                rng.standard_normal(out=arrays["normals"])
            in_burn_in = iteration < sampler.burn_in
            gain = tuning.adaptation_gain(block * BLOCK_ITERATIONS, sampler) if in_burn_in else 0
            arrays["options"]["adaptation_gain"] = gain
            interval = keep_interval(sampler, iteration + 1)
            next_kept = iteration + interval - (iteration - sampler.burn_in) % interval
            end = min(stop, (block + 1) * BLOCK_ITERATIONS, sampler.burn_in if in_burn_in else next_kept)
            self._iterate(end - iteration)
            iteration = end
            if in_burn_in:
                self._tune(iteration)
            elif iteration == next_kept:
                kept.append(self._record_cold_chains(iteration))
        samples = np.array(kept, self.sample_dtype).reshape(-1, sampler.cold_chains)
        self._draw_noise_levels(index, samples)
        return copy_state(arrays), samples

    def _iterate(self, n_iterations: int) -> None:
        descriptors, scores = self.descriptors, [scorer.score for scorer in self._scorers]
        propose_moves, accept_and_swap = fortran.sampler.propose_moves, fortran.sampler.accept_and_swap
        for _ in range(n_iterations):
            batch_size = propose_moves(descriptors)
            for score in scores:
                if batch_size:
                    batch_size = score(batch_size)
            accept_and_swap(descriptors)

    def _tune(self, iteration: int) -> None:
        """Adapt the temperatures and the depth weights during burn-in, and clear the statistics at its end."""
        arrays, sampler = self.arrays, self.problem.sampler
        if sampler.kind == "tuned" and iteration % BLOCK_ITERATIONS == 0:
            np.minimum(arrays["step_sizes"], tuning.max_step_sizes(self.problem.space), out=arrays["step_sizes"])
            # Each window is a third of all that went before, and the last ends early enough for steps to settle.
            window_length = arrays["swap_counts"][:2, 0].sum()
            if window_length >= iteration / 4 and iteration <= 0.9 * sampler.burn_in:
                arrays["beta"][:] = equalised_beta(arrays["beta"], arrays["swap_counts"])
                arrays["depth_proposal_weights"][:] = tuning.depth_proposal_weights(arrays["jump_counts"])
                arrays["swap_counts"][:] = arrays["jump_counts"][:] = 0
        if iteration == sampler.burn_in:
            arrays["swap_counts"][:] = arrays["move_counts"][:] = arrays["options"]["round_trips"] = 0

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
