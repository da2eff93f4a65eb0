"""Drawing a starting model from the prior for every rung of a ladder."""

from collections.abc import Sequence

import numpy as np

from pyfilo._errors import InputError, PluginError
from pyfilo._kernels import fortran
from pyfilo.config._registry import describe
from pyfilo.config.kinds._protocols import Draft
from pyfilo.earth.layered._relations import relation
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._ladder_arrays import LadderArrays
from pyfilo.inference.sampler._scoring import Scorer

_MAX_ATTEMPTS = 400
_SIMPLE_LAYERS = (2, 4)
_LARGEST_LOG_RISE = 3.5  # of Vs through sediment, as from 30 m/s to 1 km/s


def draw_starting_models(
    problem: Problem, arrays: LadderArrays, descriptors: np.ndarray, scorers: Sequence[Scorer], rng: np.random.Generator
) -> None:
    """Draw models until each rung has one that the constraints allow and every forward model can predict."""
    min_layers, max_layers = problem.space.prior.layers
    rejections = np.zeros(1 + len(scorers), int)  # by the base prior, then by each scorer
    for attempt in range(_MAX_ATTEMPTS):
        current_slots, spare_slots = arrays["slots"] - 1
        slots_to_fill = spare_slots[arrays["layer_counts"][current_slots] == 0]
        if not slots_to_fill.size:
            return
        layer_limit = min_layers + int((max_layers - min_layers) * 0.97**attempt)  # fewer meet constraints more often
        for slot in slots_to_fill:
            _draw_into_slot(problem, arrays, slot, rng, layer_limit)
        survivors = [slots_to_fill.size, fortran.sampler.stage_starting_models(descriptors)]
        for scorer in scorers:
            survivors.append(scorer.score(survivors[-1]) if survivors[-1] else 0)
        rejections -= np.diff(survivors)
        fortran.sampler.accept_proposals(descriptors)
    strictest = [None, *scorers][int(rejections.argmax())]
    name = strictest.name if strictest else "the bounds of the prior and the half-space"
    cure = "do they contradict each other?"
    if strictest and strictest.is_data_set:
        cure = "its forward model has no answer for them. Check that the mode or wave can exist in this prior"
    raise InputError(f"no starting model was found: most were refused by {name}; {cure}")


def draw_simple_models(space: ModelSpace, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the layer counts, boundaries, layer values and scalars of models that are like a seafloor.

    They have few layers, most of them near the top. Where the prior is uniform, velocity rises with depth, and low
    velocities are as likely as in a log-uniform prior. Some may lie outside the prior.
    """
    fewest, most = space.prior.layers
    low, high = np.clip(_SIMPLE_LAYERS, fewest, most)
    layer_counts = rng.integers(low, high, count, endpoint=True)
    is_unused = np.arange(most) >= layer_counts[:, None]
    fractions = np.where(is_unused[:, 1:], 1, rng.random((count, most - 1)) ** rng.uniform(1, 3, (count, 1)))
    fractions = np.column_stack([np.zeros(count), np.sort(fractions, axis=1), np.ones(count)])
    top, bottom = space.site.water_depth, space.site.max_depth
    boundaries = np.where(fractions < 1, top + (bottom - top) * fractions, bottom)
    layer_priors, scalar_priors = np.split(space.unknowns, [len(space.per_layer)])
    values = rng.uniform(layer_priors["low"], layer_priors["high"], (count, most, len(layer_priors)))
    mid_depths = (boundaries[:, 1:] + boundaries[:, :-1]) / 2
    for column, prior in enumerate(layer_priors[: space.n_velocities]):
        if prior["sigma"]:
            reference = np.interp(
                mid_depths, np.linspace(top, bottom, len(space.reference)), space.reference[:, column]
            )
            values[..., column] = rng.normal(reference, prior["sigma"])
            continue
        lowest = max(prior["low"], prior["high"] / 100)
        log_uniform = lowest * (prior["high"] / lowest) ** rng.random((count, most))
        is_log_uniform = (rng.random((count, most)) < 0.5) | (np.arange(most) == 0)
        velocities = np.where(is_log_uniform, log_uniform, values[..., column])
        values[..., column] = np.sort(np.where(is_unused, prior["high"], velocities), axis=1)
    if space.prior.vp_scatter:
        values[..., 1] = relation(space.vp_polynomial, values[..., 0])
    if space.prior.gradients:  # only sediment is likely to have a steep one
        values[:, 1:, -1] *= 0.25
        log_rise = rng.uniform(0, _LARGEST_LOG_RISE, count)
        gradient = log_rise * values[:, 0, 0] / (boundaries[:, 1] - top)
        values[:, 0, -1] = np.minimum(np.cbrt(gradient / 4), 1)  # the inverse of gradient_of in gradients.f90
    scalars = rng.uniform(scalar_priors["low"], scalar_priors["high"], (count, len(scalar_priors)))
    return layer_counts, boundaries, values, scalars


def _draw_into_slot(
    problem: Problem, arrays: LadderArrays, slot: int, rng: np.random.Generator, layer_limit: int
) -> None:
    """Draw a model from the base prior, let each constraint edit it, and store it as it is sampled."""
    space = problem.space
    draft, arrays["scalars"][slot] = space.draw(rng, layer_limit)
    for name, constraint in problem.constraints.items():
        try:
            if hasattr(constraint, "start"):
                constraint.start(draft, rng)
                _check_draft(draft, space)
        except Exception as error:
            raise PluginError(f"the constraint {name} raised {describe(error)}") from error
    n_layers = arrays["layer_counts"][slot] = len(draft.boundaries) - 1
    arrays["boundaries"][slot, : n_layers + 1] = [space.site.water_depth, *draft.boundaries[1:-1], space.site.max_depth]
    for column, unknown in zip(arrays["layer_values"][slot].T, space.per_layer, strict=True):
        values = draft.values[unknown.name]
        column[:n_layers] = np.log(values) if unknown.log else values
    arrays["noise_levels"][slot] = rng.uniform(arrays["noise_models"]["low"], arrays["noise_models"]["high"])


def _check_draft(draft: Draft, space: ModelSpace) -> None:
    n_layers = len(draft.boundaries) - 1
    if np.shape([draft.values[unknown.name] for unknown in space.per_layer])[1] != n_layers:
        raise ValueError("start left the draft with values for the wrong number of layers")
    if not space.prior.layers[0] <= n_layers <= space.prior.layers[1]:
        raise ValueError("start left the draft with a number of layers outside the prior")
