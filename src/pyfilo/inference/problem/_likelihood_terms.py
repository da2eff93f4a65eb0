"""The data sets of a config, each with its forward model and its noise."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.config._loading import Config
from pyfilo.config._registry import Registry, installed
from pyfilo.config.kinds._config_types import DataType
from pyfilo.config.kinds._protocols import DataSet, Forward, Noise, Site, Unknown
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._plain_values import as_plain_values
from pyfilo.inference.problem._plugin_parts import build_part, config_error_context, validate_kind

_MEASURED_CUTOFF = 1e-3  # a covariance that was measured says little of directions with less variance
_RESERVED_NAMES = re.compile(
    r"thickness|vp|vs|density|n_layers|chain|draw|row|(monitored_)?depth_km|(top_depth|vp|vs|density|half_space_v.)_(km|g).*"
)


@dataclass(frozen=True)
class LikelihoodTerm:
    """One data set's part of the likelihood. `key` is its name as a variable in result files."""

    key: str
    data: DataSet
    forward: Forward
    noise: GaussianNoise | Noise
    kind: str

    def as_sampled(self) -> "LikelihoodTerm":
        """Return the term that chains score. Scaled residuals are fitted to zero, with Gaussian noise of level 1."""
        noise: Any = self.noise
        if not hasattr(noise, "scaled_residuals"):
            return self
        data = DataSet(name=self.data.name, x=np.zeros(noise.count), observed=np.zeros(noise.count), sigma=(1, 1))
        return replace(self, data=data, forward=noise.scaled_residuals, noise=GaussianNoise(data, (1, 1), 0))


def build_terms(
    registry: Registry, config: Config, tables: Sequence[Mapping[str, Any]], site: Site
) -> tuple[list[LikelihoodTerm], list[dict[str, Any]]]:
    """Return the terms of a config's ``[[data]]`` tables, and those tables with their defaults filled in."""
    terms: list[LikelihoodTerm] = []
    resolved = [_add_terms(terms, registry, config.part(table, "data", n), site) for n, table in enumerate(tables)]
    return terms, resolved


def load_data(table: Mapping[str, Any], site: Site) -> list[DataSet]:
    """Read data as a ``[[data]]`` table with these keys would, whichever installed plugin offers its kind.

    Parameters
    ----------
    table : mapping
        The table's keys, ``kind`` among them. Paths are relative to the working directory.
    site : Site
        The water and the depth range that the data belong to.
    """
    loaded = validate_kind(installed(), "pyfilo_data_types", Config(table, ""))[0].load(site)
    return [loaded] if isinstance(loaded, DataSet) else list(loaded)


def data_notes(terms: Sequence[LikelihoodTerm]) -> list[str]:
    """Return what a user should read before a run."""
    notes = [f"{term.data.name}: {note}" for term in terms for note in term.data.notes]
    return notes + [f"Warning: {warning}" for warning in double_counting_warnings(terms)]


def double_counting_warnings(terms: Sequence[LikelihoodTerm]) -> list[str]:
    """Return a warning for each pair of kinds of data that were measured from the same records."""
    pairs = {
        (first.kind, second.kind): (first.data.name, second.data.name)
        for first, second in itertools.combinations(terms, 2)
        if first.kind != second.kind and set(first.data.sources) & set(second.data.sources)
    }
    return [
        f"{first} and {second} come from the same traces, which then count twice and make the result look too certain."
        for first, second in pairs.values()
    ]


def _add_terms(terms: list[LikelihoodTerm], registry: Registry, config: Config, site: Site) -> dict[str, Any]:
    """Append the terms of one ``[[data]]`` table, and return that table with its defaults filled in."""
    settings: DataType
    settings, plugin = validate_kind(registry, "pyfilo_data_types", config)
    with config_error_context(config, f"the plugin {plugin}"):
        loaded = settings.load(site)
        data_sets = [loaded] if isinstance(loaded, DataSet) else list(loaded)
    resolved = as_plain_values(settings)
    for data in data_sets:
        name = f"{settings.name} {data.name}" if settings.name and len(data_sets) > 1 else settings.name or data.name
        sigma = settings.sigma or data.sigma or ((1.0, 1.0) if data.errors is not None else None)
        if sigma is None or sigma[0] <= 0:
            raise config.error("give a positive noise level, or a range such as [0.01, 0.1] to sample it", "sigma")
        data = replace(data, name=_unique_name(name, [term.data.name for term in terms], " "), sigma=sigma)
        forward, noise = data.forward, data.noise
        if settings.forward is not None:
            part = config.part(_forward_table(settings.forward, registry, config), "forward")
            forward, resolved["forward"] = build_part(registry, "pyfilo_forward_models", part, data, site)
        if not callable(forward):
            raise config.error('this kind needs a forward model, such as "physics.py:predict"', "forward")
        if settings.noise not in (None, "gaussian"):
            part = config.part(_as_table(settings.noise, config, "noise"), "noise")
            noise, resolved["noise"] = build_part(registry, "pyfilo_noise_models", part, data, site)
        key = _unique_name(variable_name(data.name), [term.key for term in terms], "_")
        is_measured = data.autocorrelation is not None and "rank_cutoff" not in settings.model_fields_set
        noise = noise or GaussianNoise(data, sigma, _MEASURED_CUTOFF if is_measured else settings.rank_cutoff)
        terms.append(LikelihoodTerm(key, data, forward, noise, settings.kind))
    return resolved | {"sigma": list(terms[-1].data.sigma or ())} if len(data_sets) == 1 else resolved


def variable_name(text: str) -> str:
    """Return a user's text as a name that is safe in netCDF and as an `Unknown`."""
    name = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:60]
    return name if name[:1].isalpha() else f"data_{name}".rstrip("_")


def _unique_name(name: str, taken: Sequence[str], separator: str) -> str:
    numbered = (f"{name}{separator}{number}" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(candidate for candidate in numbered if candidate not in taken)


def _forward_table(value: Any, registry: Registry, config: Config) -> Mapping[str, Any]:
    """Return ``forward`` as a table with a kind. A function that names no kind goes to the kind that takes one."""
    if callable(value) or (isinstance(value, str) and ".py" in value):
        value = {"function": value}
    if not isinstance(value, Mapping) or "kind" in value or "function" not in value:
        return _as_table(value, config, "forward")
    kinds = [
        kind
        for kind, offers in registry.offers("pyfilo_forward_models").items()
        if any(getattr(offer.value, "takes_function", False) for offer in offers)
    ]
    if not kinds:
        raise config.error("no plugin that loaded takes a function as a forward model; see pyfilo plugins", "forward")
    if len(kinds) > 1:
        raise config.error(
            f"{' and '.join(kinds)} each take a function; give a table with kind and function", "forward"
        )
    return {"kind": kinds[0], **value}


def _as_table(value: Any, config: Config, key: str) -> Mapping[str, Any]:
    if isinstance(value, Mapping):
        return value
    if not isinstance(value, str):
        raise config.error("give a name, or a table with kind", key)
    return {"kind": value}


def declared_unknowns(parts: Sequence[Any], terms: Sequence[LikelihoodTerm]) -> list[Unknown]:
    """Return the unknowns that these constraints, forward models and noise models declare, each of them once."""
    declared: dict[str, Unknown] = {}
    levels = {f"sigma_{term.key}" for term in terms if isinstance(term.noise, GaussianNoise)}
    for unknown in (unknown for part in parts for unknown in getattr(part, "unknowns", ())):
        if _RESERVED_NAMES.fullmatch(unknown.name) or unknown.name in levels:
            raise InputError(f"the name {unknown.name!r} is taken; give the unknown another")
        if unknown.name in declared and not unknown.shared:
            raise InputError(f"two data sets would share the unknown {unknown.name}; give each a name of its own")
        if declared.setdefault(unknown.name, unknown) != unknown:
            raise InputError(f"the unknown {unknown.name} is declared twice, differently; make the two agree")
    # The kernels take Q from two neighbouring fields.
    quality = [declared.pop(name) for name in ("qp", "qs") if name in declared]
    if [unknown.per_layer for unknown in quality] not in ([], [True, True]):
        raise InputError("the unknowns qp and qs must both be declared, per layer")
    return [*declared.values(), *quality]
