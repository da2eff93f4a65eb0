"""How a ladder starts, and how it adapts during burn-in."""

import numpy as np

from pyfilo._types import Floats
from pyfilo.inference.problem import _kernel_layout as records
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._settings import SamplerSettings

DEPTH_BINS = 12
TUNED_MOVES = {
    "value": 1.0,
    "depth": 1.0,
    "stretch": 1.0,
    "slide": 1.0,
    "seesaw": 1.0,
    "shift": 1.0,
    "ps_stretch": 1.0,
    "ps_slide": 1.0,
    "birth": 0.7,
    "death": 0.7,
    "split": 2.0,
    "merge": 2.0,
}


def move_weights(space: ModelSpace, sampler: SamplerSettings, sampled_levels: int) -> dict[str, float]:
    """Return how often each move is tried. A jump and its reverse always have the same weight."""
    if sampler.kind == "plain":
        weights = {"value": len(space.per_layer), "depth": 1.0, "birth": 1.0, "death": 1.0, "noise": sampled_levels}
    else:
        weights = TUNED_MOVES | {"value": TUNED_MOVES["value"] * len(space.per_layer)}
    if space.vp_rule == records.VP_FROM_VS:  # Vp follows, so the plain forms already keep the Ps delay
        weights |= {"ps_stretch": 0, "ps_slide": 0}
    weights["scalar"] = min(len(space.scalars) / 2, 4)
    if space.prior.layers[0] == space.prior.layers[1] and sampler.kind == "tuned":
        weights |= dict.fromkeys(("birth", "death", "split", "merge"), 0)
    if space.prior.layers[1] == 1:
        weights |= dict.fromkeys(records.MOVES[1:12], 0)
    return weights


def largest_steps(space: ModelSpace) -> Floats:
    """Return (kind of step, 1): where adaptation stops growing a step that the data do not resist."""
    span = space.site.max_depth - space.site.water_depth
    unknowns = space.unknowns
    widths = np.where(unknowns["spread"] > 0, 4 * unknowns["spread"], unknowns["high"] - unknowns["low"])
    return np.array([1, span / 4, 1, span / 4, 2, span / 4, 1, span / 4, *widths])[:, None]


def first_steps(space: ModelSpace, sampler: SamplerSettings) -> Floats:
    """Return (rung, kind of step, depth bin)."""
    steps = largest_steps(space) / 20
    if sampler.kind == "plain":
        steps[records.MOVES.index("depth")] = sampler.steps.depth
        steps[records.FIRST_VALUE_STEP :][: space.velocities, 0] = [sampler.steps.vs, sampler.steps.vp][
            : space.velocities
        ]
    return np.tile(steps, (sampler.chains, 1, DEPTH_BINS))


def first_beta(sampler: SamplerSettings, rng: np.random.Generator) -> Floats:
    """Return each rung's inverse temperature, coldest first."""
    hot = sampler.chains - sampler.cold_chains
    exponents = np.sort(1 - rng.random(hot)) if sampler.kind == "plain" else np.arange(1, hot + 1) / max(hot, 1)
    return np.concatenate([np.ones(sampler.cold_chains), sampler.max_temperature**-exponents])


def adaptation_gain(iteration: int, sampler: SamplerSettings) -> float:
    """Return how much one outcome changes its step size: much at first, little at the end, then nothing."""
    if sampler.kind == "plain" or iteration >= sampler.burn_in:
        return 0.0
    return 0.3 - 0.25 * iteration / sampler.burn_in


def focus(jumps: Floats) -> Floats:
    """Return the density of attempts by depth bin: greater where the colder rungs seldom accept a jump."""
    tried, taken = jumps[: -(-len(jumps) // 2)].sum(axis=0).T
    density = np.maximum((taken + 2) / (tried + 4), 0.02) ** -0.5
    return density / np.average(density, weights=2 * np.arange(DEPTH_BINS) + 1)


def equalised_beta(beta: Floats, swaps: Floats) -> Floats:
    """Respace the hot rungs so that every pair of neighbours is refused equally often (Syed et al. 2022)."""
    coldest = np.count_nonzero(beta >= 1) - 1
    attempts, rejections = swaps[coldest:-1].T
    barrier = np.concatenate([[0], np.cumsum(rejections / np.maximum(attempts, 1) + 1e-3)])
    even = np.interp(np.linspace(0, barrier[-1], barrier.size), barrier, np.log(beta[coldest:]))
    return np.concatenate([beta[:coldest], np.exp(even)])
