"""From a config to a checked inverse problem."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.config._loading import Config
from pyfilo.config.kinds._protocols import Constraint, LayerPrior, Site
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm, build_terms, declared_unknowns
from pyfilo.inference.problem._measures import Measure
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._plain_values import as_plain_values
from pyfilo.inference.problem._plugin_parts import build_part, config_error_context, load_registry
from pyfilo.inference.problem._settings import InvertSettings, ModelSettings, SamplerSettings
from pyfilo.io._models import read_profile


@dataclass(frozen=True)
class Problem:
    """All that a ladder samples: the model space with its base prior, the constraints and the likelihood."""

    space: ModelSpace
    constraints: Mapping[str, Constraint]
    terms: Sequence[LikelihoodTerm]
    sampler: SamplerSettings
    config: dict[str, Any]
    """The config as plain values, with every default filled in."""
    measures: Sequence[Measure] = ()
    burn_in_given: bool = False

    def identity(self) -> dict[str, str]:
        """Return a digest of each thing that the samples depend on, by the name that a user knows it by."""
        may_change = {"iterations", "max_iterations", "r_hat", "ess", "burn_in"}
        parts: dict[str, Any] = {
            f"sampler.{key}": value for key, value in self.config["sampler"].items() if key not in may_change
        }
        parts |= {f"[{key}]": self.config[key] for key in ("model", "prior", "constraint", "data", "plugins")}
        parts = {name: _without_folders(value) for name, value in parts.items()}
        reference = self.space.site.reference
        parts["the reference"] = reference and [reference.depth, reference.vp, reference.vs]
        for term in self.terms:
            data = term.data
            parts[f"the data of {data.name}"] = [data.x, data.observed, data.errors, dict(data.details)]
        texts = {name: json.dumps(value, sort_keys=True, default=_rounded_for_digest) for name, value in parts.items()}
        return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}


def build_problem(config: Config) -> Problem:
    """Check a config, read its files, and assemble the problem."""
    settings = config.validate(InvertSettings)
    registry, plugins = load_registry(config, settings.plugins)
    resolved = as_plain_values(settings) | {"plugins": plugins, "constraint": []}
    with config_error_context(config, "the reference", "model", "reference"):
        site = _build_site(settings.model)
    prior, resolved["prior"] = build_part(registry, "pyfilo_priors", config.part(settings.prior, "prior"), site)
    if not isinstance(prior, LayerPrior):
        raise config.error("this kind only constrains a prior; put it in a [[constraint]] table", "prior", "kind")
    constraints = {
        f"{resolved['prior']['kind']} {number}": constraint for number, constraint in enumerate(prior.constraints, 1)
    }
    for index, table in enumerate(settings.constraint):
        constraint, table = build_part(registry, "pyfilo_priors", config.part(table, "constraint", index), site)
        if not hasattr(constraint, "log_density"):
            raise config.error("this kind is not a constraint; it belongs in [prior]", "constraint", index, "kind")
        constraints[f"{table['kind']} {len(constraints) + 1}"] = constraint
        resolved["constraint"].append(table)
    terms, resolved["data"] = build_terms(registry, config, settings.data, site)
    parts = [*constraints.values(), *(term.forward for term in terms), *(term.noise for term in terms)]
    with config_error_context(config, "the prior", "prior"):
        if (prior.vs_sigma or prior.vp_sigma) and site.reference is None:
            raise InputError("anomalies need a reference; name its file as reference in [model]")
        space = ModelSpace(settings.model, site, prior, declared_unknowns(parts, terms))
    for index, measure in enumerate(settings.measure):
        if measure.depths[1] <= site.water_depth or measure.depths[0] >= site.max_depth:
            raise config.error("these depths, from sea level, miss the layers", "measure", index, "depths")
    burn_in_given = "burn_in" in config.table.get("sampler", ())
    return Problem(space, constraints, terms, settings.sampler, resolved, settings.measure, burn_in_given)


def _build_site(model: ModelSettings) -> Site:
    reference = read_profile(model.reference) if model.reference else None
    tolerance = 0.01 * (model.max_depth - model.water_depth)
    if reference and (
        reference.depth[0] > model.water_depth + tolerance or reference.depth[-1] < model.max_depth - tolerance
    ):
        ends = f"{reference.depth[0]:g} km" + (
            f" to {reference.depth[-1]:g} km" if reference.depth[-1] < 1e5 else " down"
        )
        raise InputError(
            f"{model.reference} covers {ends}, but the layers reach from {model.water_depth:g} to "
            f"{model.max_depth:g} km below sea level; extend it, or change water_depth or max_depth"
        )
    if reference and 100 * model.max_depth < reference.depth[reference.depth > reference.depth[0]][0] < 1e5:
        raise InputError(
            f"{model.reference} has no second depth anywhere near the layers; is it in m? Say so in its header"
        )
    return Site(model.water_depth, model.max_depth, model.water_vp, model.water_density, reference)


def _without_folders(value: Any) -> Any:
    """Drop folders, so that a job can be moved and resumed, and unset keys, so that releases can add some."""
    if isinstance(value, dict):
        return {name: _without_folders(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_folders(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def _rounded_for_digest(value: Any) -> Any:
    return [f"{number:.10g}" for number in value.ravel()] if isinstance(value, np.ndarray) else as_plain_values(value)
