"""Checks of a plugin's contract, for its own tests. Each raises `PluginError` at the first breach."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from pyfilo._errors import PluginError
from pyfilo._types import Floats
from pyfilo.config._loading import read_config
from pyfilo.config.kinds._protocols import Constraint, Forward, Noise, Unknown
from pyfilo.earth.layered._batch import ELASTIC_FIELDS, ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._plugin_parts import checked_call
from pyfilo.inference.problem._problem import build_problem

__all__ = ["check_config", "check_constraint", "check_forward", "check_noise", "random_batch"]

_MODELS = 12


def random_batch(
    unknowns: Sequence[Unknown] = (), *, water_depth: float = 2.0, max_depth: float = 10.0, seed: int = 0
) -> ModelBatch:
    """Return models as a sampler proposes them, with values for `unknowns`.

    They have 1 to 12 layers. Every other one rises with depth, and the rest have slow channels and fast lids;
    the last has a half-space so slow that it traps no surface wave.

    Parameters
    ----------
    unknowns : sequence of Unknown
        Each is drawn from its prior.
    water_depth, max_depth : float
        The top and the bottom of the layers, in km.
    seed : int
    """
    rng = np.random.default_rng(seed)
    models = []
    for count in range(1, _MODELS + 1):
        vs = rng.uniform(0.2, 4.5, count + 1)
        vs = np.sort(vs) if count % 2 else vs
        vs[-1] = 0.1 if count == _MODELS else vs[-1]
        thickness = [*rng.dirichlet(np.ones(count)) * (max_depth - water_depth), 0]
        models.append(LayeredModel(thickness, 1.3 + 1.5 * vs, vs, 1.6 + 0.35 * vs, water_depth=water_depth))
    batch = ModelBatch.of(models)

    def draw(unknown: Unknown, *shape: int) -> Floats:
        fraction = rng.random(shape)
        if unknown.log:
            return unknown.low * (unknown.high / unknown.low) ** fraction
        return unknown.low + fraction * (unknown.high - unknown.low)

    layered = [unknown for unknown in dict.fromkeys(unknowns) if unknown.per_layer]
    deepest = np.minimum(np.arange(_MODELS + 1), batch.n_layers[:, None] - 1)
    columns = [np.take_along_axis(draw(unknown, _MODELS, _MODELS), deepest, axis=1)[:, None] for unknown in layered]
    scalars = {unknown.name: draw(unknown, _MODELS) for unknown in unknowns if not unknown.per_layer}
    fields = [*ELASTIC_FIELDS, *(unknown.name for unknown in layered)]
    return ModelBatch(np.concatenate([batch._table, *columns], axis=1), batch._rows, batch._setting, fields, scalars)


def check_forward(forward: Forward, points: int, batch: ModelBatch | None = None, *, rtol: float = 1e-9) -> None:
    """Check a forward model that predicts `points` values, on `batch` or on `random_batch`.

    It must return (model, point); give NaN for no answer, never an exception or an infinity; answer for some model;
    repeat itself; give each model the same alone as in a batch; and survive the trip to a worker.
    Results count as the same if they agree to `rtol`, relative to the largest of them.
    """
    batch = batch or random_batch(getattr(forward, "unknowns", ()))
    values = _check_purity("the forward model", forward, lambda part, _: part, (points,), batch, rtol)
    if np.isinf(values).any():
        raise PluginError("the forward model returned an infinity; give NaN for no answer")
    if not np.isfinite(values).all(axis=1).any():
        raise PluginError("the forward model answered for no model of the batch")


def check_constraint(constraint: Constraint, batch: ModelBatch | None = None, *, rtol: float = 1e-9) -> None:
    """Check a constraint likewise. It forbids a model by -inf, and never gives NaN or +inf."""
    batch = batch or random_batch(getattr(constraint, "unknowns", ()))
    values = _check_purity("the constraint", constraint, lambda part, _: part.log_density, (), batch, rtol)
    if not (values < np.inf).all():
        raise PluginError("the constraint returned NaN or +inf; give -inf to forbid a model")


def check_noise(noise: Noise, points: int, batch: ModelBatch | None = None, *, rtol: float = 1e-9) -> None:
    """Check a noise model likewise, on residuals of `points` values. Its log-likelihood is never NaN or +inf."""
    batch = batch or random_batch(getattr(noise, "unknowns", ()))
    residuals = np.random.default_rng(0).normal(0, 0.1, (len(batch), points))

    def bind(part: Noise, models: list[int]) -> Callable[[ModelBatch], Floats]:
        return lambda subset: part.log_likelihood(residuals[models], subset)

    if not (_check_purity("the noise model", noise, bind, (), batch, rtol) < np.inf).all():
        raise PluginError("the noise model returned NaN or +inf for finite residuals")


def check_config(config: str | Path | Mapping[str, Any], *, rtol: float = 1e-9) -> None:
    """Check every forward model, noise model and constraint of an inversion's config."""
    problem = build_problem(read_config(config))
    space = problem.space
    unknowns = space.per_layer[space.n_velocities :] + space.scalars
    batch = random_batch(unknowns, water_depth=space.site.water_depth, max_depth=space.site.max_depth)
    name = ""
    try:
        for name in problem.constraints:
            check_constraint(problem.constraints[name], batch, rtol=rtol)
        for term in problem.terms:
            name = term.data.name
            check_forward(term.forward, term.data.x.size, batch, rtol=rtol)
            if not isinstance(term.noise, GaussianNoise):
                check_noise(term.noise, term.data.x.size, batch, rtol=rtol)
    except PluginError as error:
        raise PluginError(f"{name}: {error}") from error


def _check_purity(
    label: str, part: Any, bind: Callable[[Any, list[int]], Any], shape: tuple[int, ...], batch: ModelBatch, rtol: float
) -> Floats:
    """Check that a part is pure, treats models independently and can be pickled. Return its result for the batch.

    ``bind(part, models)`` gives the function to call with a batch of those models.
    """

    def run(candidate: Any, models: list[int]) -> Floats:
        scalars = {name: values[models] for name, values in batch._scalars.items()}
        for values in scalars.values():
            values.flags.writeable = False
        subset = ModelBatch(batch._table[models], batch._rows[models], batch._setting, batch._fields, scalars)
        return np.array(checked_call(label, (len(models), *shape), bind(candidate, models), subset), dtype=float)

    all_models = list(range(len(batch)))
    together = run(part, all_models)
    scale = np.abs(together[np.isfinite(together)]).max(initial=0)

    def same(other: Floats) -> bool:
        return np.allclose(other, together, rtol, rtol * scale, equal_nan=True)

    alone = np.concatenate([run(part, [model]) for model in reversed(all_models)])[::-1]
    if not same(run(part, all_models)):
        raise PluginError(f"{label} is not pure: the same batch gave another result the second time")
    if not same(alone) or not same(run(part, all_models[::-1])[::-1]):
        raise PluginError(f"{label} gives a model another result alone, or elsewhere in the batch")
    try:
        unpickled = cloudpickle.loads(cloudpickle.dumps(part))
    except Exception as error:
        raise PluginError(f"{label} cannot be sent to a worker: {error}") from error
    if not same(run(unpickled, all_models)):
        raise PluginError(f"{label} gives another result after it is sent to a worker")
    return together
