"""One ladder of tempered chains, advanced in lockstep."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pyfilo._errors import InputError, PluginError
from pyfilo._kernels import fortran
from pyfilo._types import Floats
from pyfilo.config._registry import describe
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference._random_streams import random_stream
from pyfilo.inference.problem import _kernel_layout as records
from pyfilo.inference.problem._gaussian_noise import MARGINAL_NODES, GaussianNoise
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.inference.problem._plugin_parts import checked_call
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler import _tuning as tuning
from pyfilo.inference.sampler._schedule import keep_interval

State = Mapping[str, np.ndarray]
"""All that a ladder needs to go on. Random numbers follow from the seed and the iteration."""

BLOCK = 250  # iterations per draw of random numbers, and per step of tuning
_STARTING_ROUNDS = 400
_STATE = (
    *(
        "steps",
        "focus",
        "beta",
        "slots",
        "layers",
        "depths",
        "values",
        "scalars",
        "levels",
        "misfits",
        "log_likelihoods",
    ),
    *("log_prior", "tallies", "jumps", "swaps", "journeys"),
)
_COMPONENTS = (  # in the order of ladders.f90
    *("options", "unknowns", "noises", "proposals", "reference", "layer_prior", "marginals", "move_shares", *_STATE),
    *("uniforms", "normals", "table", "table_scalars", "table_rows", "table_rungs"),
)


class Ladder:
    """The arrays of a ladder and the loop over them. One object serves any ladder of its problem in turn."""

    def __init__(self, problem: Problem, moves: Mapping[str, float] | None = None) -> None:
        self.problem = problem
        self.terms = [] if problem.sampler.prior_only else list(problem.terms)
        self.arrays = arrays = _allocate(problem, len(self.terms))
        # The data set with most to say goes first, so that most proposals never need the others.
        order = sorted(range(len(self.terms)), key=lambda index: -getattr(self.terms[index].noise, "count", np.inf))
        _describe_noise(problem, self.terms, order, arrays["noises"], arrays["marginals"])
        weights = moves or tuning.move_weights(
            problem.space, problem.sampler, int(np.count_nonzero(arrays["noises"]["step"]))
        )
        shares = np.cumsum([weights.get(move, 0.0) for move in records.MOVES])
        arrays["move_shares"][:] = shares / shares[-1]
        self._located = np.array(
            [(one.ctypes.data, *one.shape[::-1], 0, 0)[:4] for one in map(arrays.__getitem__, _COMPONENTS)], np.int64
        ).ravel()
        self._batches = [self._batch(count) for count in range(problem.sampler.chains + 1)]
        self._scorers = [self._prior_scorer(name, constraint) for name, constraint in problem.constraints.items()]
        self._scorers += [self._data_scorer(index, self.terms[index]) for index in order]
        self._culprits = [f"the constraint {name}" for name in problem.constraints]
        self._culprits += [f"the data set {self.terms[index].data.name}" for index in order]
        self.sample_type = _sample_type(arrays)

    def start(self, index: int) -> State:
        """Return ladder `index` before its first iteration, with a model from the prior on every rung."""
        arrays, sampler = self.arrays, self.problem.sampler
        rng = random_stream(sampler.seed, index)
        for name in _STATE:
            arrays[name][...] = 0
        arrays["options"]["iteration"] = arrays["options"]["round_trips"] = 0
        arrays["steps"][:] = tuning.first_steps(self.problem.space, sampler)
        arrays["focus"][:] = 1
        arrays["beta"][:] = tuning.first_beta(sampler, rng)
        arrays["slots"][:] = np.arange(1, 2 * sampler.chains + 1).reshape(2, -1)
        fewest, most = self.problem.space.prior.layers
        refusals = dict.fromkeys(["the bounds of the prior and the half-space", *self._culprits], 0)
        for attempt in range(_STARTING_ROUNDS):
            empty = arrays["slots"][1, arrays["layers"][arrays["slots"][0] - 1] == 0] - 1
            if not empty.size:
                return self._state()
            for slot in empty:  # simpler models meet constraints more often
                self._draft(slot, rng, fewest + int((most - fewest) * 0.97**attempt))
            counts = [empty.size, fortran.sampler.stage_starts(self._located)]
            for scorer in self._scorers:
                counts.append(counts[-1] and scorer(counts[-1]))
            refusals = {
                name: total + lost for (name, total), lost in zip(refusals.items(), -np.diff(counts), strict=True)
            }
            fortran.sampler.accept(self._located)
        culprit = max(refusals, key=refusals.__getitem__)
        cure = "do they contradict each other?"
        if culprit.startswith("the data"):
            cure = "its forward model has no answer for them. Check that the mode or wave can exist in this prior"
        raise InputError(f"no starting model was found: most were refused by {culprit}; {cure}")

    def advance(self, index: int, state: State, stop: int) -> tuple[State, np.ndarray]:
        """Return the state after iteration `stop`, and the samples kept on the way, as (draw, cold chain)."""
        arrays, sampler = self.arrays, self.problem.sampler
        for name in _STATE:
            arrays[name][...] = state[name]
        iteration, arrays["options"]["round_trips"] = int(state["iteration"]), state["round_trips"]
        arrays["options"]["iteration"] = iteration
        kept, drawn = [], -1
        while iteration < stop:
            block = iteration // BLOCK
            if block != drawn:
                rng, drawn = random_stream(sampler.seed, index, block), block
                rng.random(out=arrays["uniforms"])
                rng.standard_normal(out=arrays["normals"])
            tuned = iteration < sampler.burn_in
            arrays["options"]["gain"] = tuning.adaptation_gain(block * BLOCK, sampler) if tuned else 0
            interval = keep_interval(sampler, iteration + 1)
            next_kept = iteration + interval - (iteration - sampler.burn_in) % interval
            end = min(stop, (block + 1) * BLOCK, sampler.burn_in if tuned else next_kept)
            self._iterate(end - iteration)
            iteration = end
            if tuned:
                self._tune(iteration)
            elif iteration == next_kept:
                kept.append(self._record(iteration))
        samples = np.array(kept, self.sample_type).reshape(-1, sampler.cold_chains)
        self._draw_levels(index, samples)
        return self._state(), samples

    def accepts(self, state: State) -> bool:
        """Return whether a stored state is safe to hand to the Fortran, which indexes by it."""
        shapes = {name: self.arrays[name].shape for name in _STATE} | {"iteration": (), "round_trips": ()}
        if {name: array.shape for name, array in state.items()} != shapes:
            return False
        slots, (fewest, most) = state["slots"].astype(int), self.problem.space.prior.layers
        if sorted(slots.ravel()) != list(range(1, slots.size + 1)):
            return False
        layers = state["layers"][slots[0] - 1]
        finite = all(np.isfinite(state[name][slots[0] - 1]).all() for name in ("depths", "values"))
        finite = finite and all(np.isfinite(state[name]).all() for name in ("focus", "steps"))
        return bool(fewest <= layers.min() <= layers.max() <= most and finite and state["iteration"] >= 0)

    def _iterate(self, iterations: int) -> None:
        located, scorers = self._located, self._scorers
        propose, finish = fortran.sampler.propose, fortran.sampler.finish
        for _ in range(iterations):
            count = propose(located)
            for scorer in scorers:
                if count:
                    count = scorer(count)
            finish(located)

    def _tune(self, iteration: int) -> None:
        arrays, sampler = self.arrays, self.problem.sampler
        if sampler.kind == "tuned" and iteration % BLOCK == 0:
            np.minimum(arrays["steps"], tuning.largest_steps(self.problem.space), out=arrays["steps"])
            # Each window is a third of all that went before, and the last ends early enough for steps to settle.
            if arrays["swaps"][:2, 0].sum() >= iteration / 4 and iteration <= 0.9 * sampler.burn_in:
                arrays["beta"][:] = tuning.equalised_beta(arrays["beta"], arrays["swaps"])
                arrays["focus"][:] = tuning.focus(arrays["jumps"])
                arrays["swaps"][:] = arrays["jumps"][:] = 0
        if iteration == sampler.burn_in:
            arrays["swaps"][:] = arrays["tallies"][:] = arrays["options"]["round_trips"] = 0

    def _record(self, iteration: int) -> np.ndarray:
        arrays, cold = self.arrays, self.problem.sampler.cold_chains
        fortran.sampler.stage_cold(self._located)
        slots = arrays["slots"][0, :cold] - 1
        sample = np.empty(cold, self.sample_type)
        sample["iteration"] = iteration
        sample["rows"], sample["table"] = arrays["table_rows"][:cold], arrays["table"][:cold]
        sample["scalars"] = arrays["table_scalars"][:, :cold].T
        for name in ("levels", "misfits", "log_likelihoods", "log_prior"):
            sample[name] = arrays[name][slots]
        return sample

    def _draw_levels(self, ladder: int, samples: np.ndarray) -> None:
        """Give each sample a draw of the noise levels that the chain integrated out."""
        marginal = np.flatnonzero(self.arrays["noises"]["form"] == records.MARGINAL_LEVEL)
        if marginal.size and samples.size:
            seed, shape = self.problem.sampler.seed, samples["levels"].shape[1:]
            shares = np.array(
                [random_stream(seed, ladder, int(at), 0).random(shape) for at in samples["iteration"][:, 0]]
            )
            for index in marginal:
                noise: Any = self.terms[index].noise
                levels = noise.level_quantile(samples["misfits"][..., index].ravel(), shares[..., index].ravel())
                samples["levels"][..., index] = levels.reshape(samples.shape)

    def _state(self) -> State:
        counters = {name: self.arrays["options"][name][0].copy() for name in ("iteration", "round_trips")}
        return {name: self.arrays[name].copy() for name in _STATE} | counters

    def _draft(self, slot: int, rng: np.random.Generator, most_layers: int) -> None:
        arrays, space = self.arrays, self.problem.space
        draft, arrays["scalars"][slot] = space.draw(rng, most_layers)
        for name, constraint in self.problem.constraints.items():
            try:
                getattr(constraint, "start", lambda *_: None)(draft, rng)
                values = [draft.values[one.name] for one in space.per_layer]
                if np.shape(values)[1] != len(draft.boundaries) - 1:
                    raise ValueError("start left the draft with values for the wrong number of layers")
                if not space.prior.layers[0] <= len(values[0]) <= space.prior.layers[1]:
                    raise ValueError("start left the draft with a number of layers outside the prior")
            except Exception as error:
                raise PluginError(f"the constraint {name} raised {describe(error)}") from error
        count = arrays["layers"][slot] = len(draft.boundaries) - 1
        arrays["depths"][slot, : count + 1] = [space.site.water_depth, *draft.boundaries[1:-1], space.site.max_depth]
        for column, one in zip(arrays["values"][slot].T, space.per_layer, strict=True):
            column[:count] = np.log(draft.values[one.name]) if one.log else draft.values[one.name]
        arrays["levels"][slot] = rng.uniform(arrays["noises"]["low"], arrays["noises"]["high"])

    def _batch(self, count: int) -> ModelBatch:
        arrays, space = self.arrays, self.problem.space
        shown = arrays["table_scalars"][:, :count]
        shown.flags.writeable = False
        scalars = {one.name: row for one, row in zip(space.scalars, shown, strict=True)}
        return ModelBatch(arrays["table"][:count], arrays["table_rows"][:count], space.setting, space.fields, scalars)

    def _prior_scorer(self, name: str, constraint: Any) -> Callable[[int], int]:
        def score(count: int) -> int:
            values = checked_call(f"the constraint {name}", (count,), constraint.log_density, self._batches[count])
            return fortran.sampler.add_prior(self._located, values)

        return score

    def _data_scorer(self, index: int, term: LikelihoodTerm) -> Callable[[int], int]:
        located, batches, forward, noise = self._located, self._batches, term.forward, term.noise
        who, points = f"the forward model of {term.data.name}", term.data.x.size
        add_gaussian = fortran.sampler.add_gaussian

        def score(count: int) -> int:
            predicted = checked_call(who, (count, points), forward, batches[count])
            if type(noise) is GaussianNoise:
                return add_gaussian(located, index + 1, noise.packed, predicted.T)
            arguments = (noise.log_likelihood, predicted - term.data.observed, batches[count])  # type: ignore[union-attr]
            values = checked_call(f"the noise model of {term.data.name}", (count,), *arguments)
            answered = np.isfinite(predicted).all(axis=1)
            return fortran.sampler.add_likelihood(located, index + 1, np.where(answered, values, np.nan))

        return score


def _allocate(problem: Problem, sets: int) -> dict[str, np.ndarray]:
    space, chains = problem.space, problem.sampler.chains
    most, slots, per_layer, scalars = space.prior.layers[1], 2 * chains, len(space.per_layer), len(space.scalars)
    options = space.options.copy()
    options["plain"] = problem.sampler.kind == "plain"
    return {
        "options": options,
        "unknowns": space.unknowns,
        "noises": np.zeros(sets, records.NOISE),
        "proposals": np.zeros(chains, records.PROPOSAL),
        "reference": space.reference,
        "layer_prior": space.layer_prior,
        "marginals": np.zeros((sets, MARGINAL_NODES)),
        "move_shares": np.zeros(len(records.MOVES)),
        "steps": tuning.first_steps(space, problem.sampler),
        "focus": np.ones(tuning.DEPTH_BINS),
        "jumps": np.zeros((chains, tuning.DEPTH_BINS, 2)),
        "beta": np.zeros(chains),
        "slots": np.zeros((2, chains), np.int32),
        "layers": np.zeros(slots, np.int32),
        "depths": np.zeros((slots, most + 1)),
        "values": np.zeros((slots, most, per_layer)),
        "scalars": np.zeros((slots, scalars)),
        **{name: np.zeros((slots, sets)) for name in ("levels", "misfits", "log_likelihoods")},
        "log_prior": np.zeros(slots),
        "tallies": np.zeros((chains, len(records.MOVES) + per_layer + sets, 2)),
        "swaps": np.zeros((chains, 2)),
        "journeys": np.zeros(chains, np.int32),
        "uniforms": np.zeros((BLOCK, chains, records.UNIFORMS_PER_STEP)),
        "normals": np.zeros((BLOCK, chains, per_layer)),
        "table": np.zeros((chains, len(space.fields), most + 1)),
        "table_scalars": np.zeros((scalars, chains)),
        **{name: np.zeros(chains, np.int32) for name in ("table_rows", "table_rungs")},
    }


def _describe_noise(
    problem: Problem, terms: list[LikelihoodTerm], order: list[int], noises: np.ndarray, marginals: Floats
) -> None:
    best_after = 0.0
    for index in reversed(order):
        noise, record = terms[index].noise, noises[index]
        record["best_after"], record["form"], best = best_after, records.FOREIGN_LIKELIHOOD, 1e300
        if isinstance(noise, GaussianNoise):
            record["low"], record["high"], record["count"] = noise.low, noise.high, noise.count
            record["form"], best = records.GIVEN_LEVEL, -noise.count * np.log(noise.low)
            if problem.sampler.kind == "plain":
                record["step"] = problem.sampler.steps.sigma * (noise.high - noise.low)
            elif noise.sampled:
                record["first"], record["spacing"], marginals[index] = noise.marginal_table()
                record["form"], best = records.MARGINAL_LEVEL, marginals[index].max()
        best_after += best


def _sample_type(arrays: Mapping[str, np.ndarray]) -> np.dtype:
    fields = [(name, "f8", arrays[name].shape[1:]) for name in ("table", "scalars", "levels", "misfits")]
    return np.dtype(
        [
            ("iteration", "i8"),
            ("rows", "i4"),
            *fields,
            ("log_likelihoods", "f8", arrays["levels"].shape[1:]),
            ("log_prior", "f8"),
        ]
    )
