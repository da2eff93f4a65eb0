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
from pyfilo.config._registry import Registry
from pyfilo.config.kinds._protocols import Constraint, LayerPrior, Site
from pyfilo.earth.layered._profile import Profile
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm, build_terms, declared_unknowns
from pyfilo.inference.problem._measures import Measure
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._plain_values import ArrayDescription, as_plain_values
from pyfilo.inference.problem._plugin_parts import build_part, config_error_context, load_registry
from pyfilo.inference.problem._settings import InvertSettings, ModelSettings, SamplerSettings
from pyfilo.io._models import read_profile

_DEEPEST_REACH = 400.0  # km
_ENDLESS = 1e5  # km: a depth beyond this stands for the bottom of a half-space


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
        # How modes are numbered has a digest of its own below, which runs of earlier releases lack.
        parts["[data]"] = [table | {"buried_modes": None} for table in parts["[data]"]]
        parts = {name: _for_digest(value) for name, value in parts.items()}
        reference = self.space.site.reference
        parts["the reference"] = reference and [reference.depth, reference.vp, reference.vs]
        for term in self.terms:
            data = term.data
            parts[f"the data of {data.name}"] = [data.x, data.observed, data.errors, dict(data.details)]
            if data.autocorrelation is not None:
                parts[f"the noise of {data.name}"] = data.autocorrelation
            if getattr(term.forward, "with_all_modes", None):
                parts[f"the modes of {data.name}"] = "observable"
        texts = {name: json.dumps(value, sort_keys=True, default=_rounded_for_digest) for name, value in parts.items()}
        return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}


def build_problem(config: Config) -> Problem:
    """Check a config, read its files, and assemble the problem."""
    settings = config.validate(InvertSettings)
    registry, plugins = load_registry(config, settings.plugins)
    if settings.model.max_depth is None:
        model = settings.model.model_copy(update={"max_depth": _reach_of_data(registry, config, settings)})
        settings = settings.model_copy(update={"model": model})
    # The tables that plugins define are filled in as each is built.
    resolved = as_plain_values(dict(settings) | {"prior": {}, "constraint": [], "data": [], "plugins": plugins})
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


def _reach_of_data(registry: Registry, config: Config, settings: InvertSettings) -> float:
    """Return the default max_depth in km: as deep as any data set can see, but no deeper than the reference."""
    model = settings.model
    with config_error_context(config, "the reference", "model", "reference"):
        reference = read_profile(model.reference) if isinstance(model.reference, Path) else model.reference
    site = Site(model.water_depth, model.water_depth + _DEEPEST_REACH, model.water_vp, model.water_density, reference)
    reaches = [term.data.depth_reach for term in build_terms(registry, config, settings.data, site)[0]]
    reach = max((reach for reach in reaches if reach), default=None)
    if reach is None:
        raise config.error("this key is required, since these data do not say how deep they see", "model", "max_depth")
    max_depth = float(f"{min(reach, _DEEPEST_REACH):.2g}") + model.water_depth
    if reference is not None and reference.depth[-1] > model.water_depth:
        max_depth = min(max_depth, float(reference.depth[-1]))
    return round(max_depth, 6)


def _build_site(model: ModelSettings) -> Site:
    assert model.max_depth
    reference = read_profile(model.reference) if isinstance(model.reference, Path) else model.reference
    if reference is not None:
        _check_reference(reference, model)
    return Site(model.water_depth, model.max_depth, model.water_vp, model.water_density, reference)


def _check_reference(reference: Profile, model: ModelSettings) -> None:
    """Refuse a reference that does not span the layers, or whose depths look like metres."""
    assert model.max_depth
    from_file = isinstance(model.reference, Path)
    name = model.reference if from_file else "the reference model"
    top, bottom = reference.depth[0], reference.depth[-1]
    tolerance = 0.01 * (model.max_depth - model.water_depth)
    if top > model.water_depth + tolerance or bottom < model.max_depth - tolerance:
        extent = f"{top:g} km to {bottom:g} km" if bottom < _ENDLESS else f"{top:g} km down"
        raise InputError(
            f"{name} covers {extent}, but the layers reach from {model.water_depth:g} to "
            f"{model.max_depth:g} km below sea level; extend it, or change water_depth or max_depth"
        )
    second_depth = reference.depth[reference.depth > top][0]
    if 100 * model.max_depth < second_depth < _ENDLESS:
        cure = "Say so in its header" if from_file else "Give it in km"
        raise InputError(f"{name} has no second depth anywhere near the layers; is it in m? {cure}")


def _for_digest(value: Any) -> Any:
    """Drop folders, so that a job can be moved and resumed, and unset keys, so that releases can add some."""
    if isinstance(value, ArrayDescription):
        return _for_digest(value.array.tolist())
    if isinstance(value, dict):
        return {name: _for_digest(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_for_digest(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def _rounded_for_digest(value: Any) -> Any:
    return [f"{number:.10g}" for number in value.ravel()] if isinstance(value, np.ndarray) else as_plain_values(value)
