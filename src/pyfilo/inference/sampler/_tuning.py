"""How a ladder starts, and how it adapts during burn-in."""

import numpy as np

from pyfilo._types import Floats
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._settings import SamplerSettings

DEPTH_BINS = 12
COVARIANCE_SHARES = (0.002, 0.025)
"""Of the moves in a walk on the surrogate, at first and once a ladder has had to tune again.

A step along the covariance costs some tens of other moves, so it pays only where those are slow.
"""
TUNED_MOVES = {
    "value": 1.0,
    "depth": 0.5,
    "stretch": 1.3,
    "slide": 0.7,
    "seesaw": 0.7,
    "shift": 0.5,
    "ps_stretch": 1.0,
    "ps_slide": 0.7,
    "birth": 0.7,
    "death": 0.7,
    "split": 3.5,
    "merge": 3.5,
}


def move_weights(space: ModelSpace, sampler: SamplerSettings, n_sampled_levels: int) -> dict[str, float]:
    """Return how often each move is tried. A jump and its reverse always have the same weight."""
    if sampler.kind == "plain":
        weights = {"value": len(space.per_layer), "depth": 1.0, "birth": 1.0, "death": 1.0, "noise": n_sampled_levels}
    else:
        weights = TUNED_MOVES | {"value": TUNED_MOVES["value"] * len(space.per_layer)}
    if space.vp_rule == layout.VP_FROM_VS:  # Vp follows, so stretch and slide already keep the Ps delay
        weights |= {"ps_stretch": 0, "ps_slide": 0}
    if space.prior.gradients and sampler.kind == "tuned":  # no other walk leaves a gradient as it is
        weights["depth"] *= 4
    weights["scalar"] = min(len(space.scalars) / 2, 4)
    if space.prior.layers[0] == space.prior.layers[1] and sampler.kind == "tuned":
        weights |= dict.fromkeys(layout.JUMPS, 0)
    if space.prior.layers[1] == 1:
        weights |= dict.fromkeys(layout.INTERFACE_WALKS + layout.JUMPS, 0)
    return weights


def longest_walk(space: ModelSpace) -> int:
    """Return the most moves in a walk on the surrogate, on average. A model with few unknowns gains from only a few."""
    n_unknowns = space.prior.layers[1] * (len(space.per_layer) + 1) + len(space.scalars)
    return min(4 * n_unknowns, 100)


def max_step_sizes(space: ModelSpace) -> Floats:
    """Return the sizes, as (kind of step, 1), beyond which adaptation does not grow a step that the data allow."""
    span = space.site.max_depth - space.site.water_depth
    unknowns = space.unknowns
    widths = np.where(unknowns["sigma"] > 0, 4 * unknowns["sigma"], unknowns["high"] - unknowns["low"])
    walks = {"stretch": 1, "ps_stretch": 1, "seesaw": 2} | dict.fromkeys(
        ("depth", "slide", "ps_slide", "shift"), span / 4
    )
    # The first is for moves of the whole model, since a change of value has a step size for each unknown.
    return np.array([1, *(walks[walk] for walk in layout.INTERFACE_WALKS), *widths])[:, None]


def initial_step_sizes(space: ModelSpace, sampler: SamplerSettings) -> Floats:
    """Return the step sizes at the start, as (rung, kind of step, depth bin)."""
    steps = max_step_sizes(space) / 20
    if sampler.kind == "plain":
        steps[layout.MOVES.index("depth")] = sampler.steps.depth
        velocity_steps = [sampler.steps.vs, sampler.steps.vp][: space.n_velocities]
        steps[layout.FIRST_VALUE_STEP : layout.FIRST_VALUE_STEP + space.n_velocities, 0] = velocity_steps
    return np.tile(steps, (sampler.chains, 1, DEPTH_BINS))


def initial_beta(sampler: SamplerSettings, rng: np.random.Generator) -> Floats:
    """Return each rung's inverse temperature, coldest first."""
    n_hot = sampler.chains - sampler.cold_chains
    exponents = np.sort(1 - rng.random(n_hot)) if sampler.kind == "plain" else np.arange(1, n_hot + 1) / max(n_hot, 1)
    return np.concatenate([np.ones(sampler.cold_chains), sampler.max_temperature**-exponents])


def adaptation_gain(iteration: int, sampler: SamplerSettings) -> float:
    """Return how much one outcome changes its step size: much at first, little at the end, then nothing."""
    if sampler.kind == "plain" or iteration >= sampler.burn_in:
        return 0.0
    return 0.3 - 0.25 * iteration / sampler.burn_in


def depth_proposal_weights(jump_counts: Floats) -> Floats:
    """Return the density of proposals by depth bin, which is greater where the colder rungs seldom accept a jump.

    `jump_counts` is (rung, depth bin, proposed or accepted).
    """
    colder_half = jump_counts[: (len(jump_counts) + 1) // 2]
    proposed, accepted = colder_half.sum(axis=0).T
    density = np.maximum((accepted + 2) / (proposed + 4), 0.02) ** -0.5
    bin_thickness = 2 * np.arange(DEPTH_BINS) + 1
    return density / np.average(density, weights=bin_thickness)
