"""The model space: the unknowns of a problem and their base prior, as the Fortran needs them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config.kinds._protocols import Draft, LayerPrior, Site, Unknown
from pyfilo.earth.layered._batch import ELASTIC_FIELDS, GRADIENT_FIELD
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.earth.layered._relations import BROCHER_VP, density_polynomial, relation
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._settings import ModelSettings

_DEPTH_NODES = 2049
_VS_NODES = 512
_SUBLAYER_ROWS = 50  # that gradients may add to a model
_GRADIENT = Unknown(GRADIENT_FIELD, -0.4, 1.0, per_layer=True)  # gradients.f90 turns this into -0.26 to 4 per second
_INTERFACE_OFFSET = 0.03  # km, as in prior.f90
_TAIL = 7.0  # standard deviations, past which a Gaussian prior is taken as empty


class ModelSpace:
    """The unknowns, in the order of the Fortran's arrays: Vs, Vp if sampled, other per-layer unknowns, scalars.

    Attributes
    ----------
    per_layer, scalars : list of Unknown
    n_velocities : int
        How many of `per_layer` are velocities: 1 for Vs, or 2 for Vs and Vp.
    max_rows : int
        Of a model in a batch, with its sublayers and the half-space.
    fields : tuple of str
        Of each row of a model in a batch.
    options, unknowns, reference, log_interface_prior : numpy.ndarray
        As in ladder_arrays.f90.
    """

    def __init__(self, model: ModelSettings, site: Site, prior: LayerPrior, extra: Sequence[Unknown]) -> None:
        self.site, self.prior = site, prior
        self.vp_vs_range = (max(prior.vp_vs[0], MIN_VP_VS), prior.vp_vs[1])
        self.vp_polynomial: tuple[float, ...] = prior.vp_trend or BROCHER_VP
        self.vp_rule = layout.VP_FROM_REFERENCE if prior.vs_sigma else layout.VP_FROM_VS
        if prior.solve_vp:
            self.vp_rule = layout.VP_SAMPLED
        elif prior.vp_vs[0] == prior.vp_vs[1]:
            self.vp_rule, self.vp_polynomial = layout.VP_FROM_VS, (0, prior.vp_vs[0], 0, 0, 0, 0)
            self.vp_vs_range = (MIN_VP_VS, np.inf)
        velocities = [Unknown("vs", *prior.vs, per_layer=True)]
        velocities += [Unknown("vp", *prior.vp, per_layer=True)] * prior.solve_vp
        self.n_velocities = len(velocities)
        if prior.gradients and any(unknown.name == GRADIENT_FIELD for unknown in extra):
            raise InputError(f"the name {GRADIENT_FIELD!r} is taken by the prior; give the unknown another")
        self.per_layer = (
            velocities + [unknown for unknown in extra if unknown.per_layer] + [_GRADIENT] * prior.gradients
        )
        self.max_rows = prior.layers[1] + 1 + _SUBLAYER_ROWS * prior.gradients
        self.scalars = [unknown for unknown in extra if not unknown.per_layer]
        self.fields = ELASTIC_FIELDS + tuple(unknown.name for unknown in self.per_layer[self.n_velocities :])
        self.setting = model.setting
        self.options = self._options(model)
        sigmas = {"vs": prior.vs_sigma or 0, "vp": prior.vp_sigma or 0}
        self.unknowns = np.zeros(len(self.per_layer) + len(self.scalars), layout.UNKNOWN_PRIOR)
        for index, unknown in enumerate(self.per_layer + self.scalars):
            bounds = np.log([unknown.low, unknown.high]) if unknown.log else (unknown.low, unknown.high)
            self.unknowns[index] = (*bounds, sigmas.get(unknown.name, 0), unknown.log)
        self._depths = np.linspace(site.water_depth, site.max_depth, _DEPTH_NODES)
        self.reference = np.zeros((_DEPTH_NODES, 4))
        if prior.vs_exponent:
            self.reference[:, 3] = prior.vs_exponent(self._depths - site.water_depth)
        if site.reference is not None:
            self.reference[:, 1], self.reference[:, 0] = site.reference.at(self._depths)
        self.reference[:, 2] = self._log_norm()
        layer_counts = np.arange(1, prior.layers[1] + 1)
        self._interface_range = (_INTERFACE_OFFSET, _INTERFACE_OFFSET + site.max_depth - site.water_depth)
        power = prior.interface_exponent + 1
        interface_norm = np.ptp(np.power(self._interface_range, power)) / power
        self.log_interface_prior = gammaln(layer_counts) - (layer_counts - 1) * np.log(interface_norm)

    def draw(self, rng: np.random.Generator, max_layers: int) -> tuple[Draft, Floats]:
        """Return a model of at most `max_layers` from the base prior less its `vs_decrease`, and its scalars."""
        n_layers = rng.integers(self.prior.layers[0], max_layers, endpoint=True)
        interfaces = np.sort(rng.uniform(self.site.water_depth, self.site.max_depth, n_layers - 1))
        if self.prior.interface_exponent:
            shares = (interfaces - self.site.water_depth) / np.ptp(self._interface_range)
            offset_depths = _power_law_quantile(shares, np.array(self.prior.interface_exponent), *self._interface_range)
            interfaces = self.site.water_depth + offset_depths - _INTERFACE_OFFSET
        boundaries = np.concatenate([[self.site.water_depth], interfaces, [self.site.max_depth]])
        layer_priors, scalar_priors = np.split(self.unknowns, [len(self.per_layer)])
        sampled = rng.uniform(layer_priors["low"], layer_priors["high"], (n_layers, len(layer_priors))).T
        sampled[: self.n_velocities] = self._draw_velocities(rng, (boundaries[1:] + boundaries[:-1]) / 2)
        values = {
            unknown.name: np.exp(row) if unknown.log else row
            for unknown, row in zip(self.per_layer, sampled, strict=True)
        }
        return Draft(boundaries, values), rng.uniform(scalar_priors["low"], scalar_priors["high"])

    def _draw_velocities(self, rng: np.random.Generator, mid_depths: Floats) -> Floats:
        """Return (Vs and perhaps Vp, layer) by rejection: each layer takes its first candidate inside the bounds."""
        references = [np.interp(mid_depths, self._depths, column) for column in self.reference.T[:2]]
        exponents = np.interp(mid_depths, self._depths, self.reference[:, 3])
        velocities = np.empty((self.n_velocities, mid_depths.size))
        pending = np.arange(mid_depths.size)
        while pending.size:
            shape = (64, pending.size)
            candidates = [
                rng.normal(reference[pending], prior["sigma"], shape)
                if prior["sigma"]
                else rng.uniform(prior["low"], prior["high"], shape)
                for prior, reference in zip(self.unknowns[: self.n_velocities], references, strict=False)
            ]
            if self.prior.vs_exponent:
                candidates[0] = _power_law_quantile(rng.random(shape), exponents[pending], *self.prior.vs)
            vs = candidates[0]
            if self.prior.vp_scatter:
                candidates[1] = relation(self.vp_polynomial, vs) * rng.lognormal(0, self.prior.vp_scatter, shape)
            vp = candidates[1] if self.prior.solve_vp else self._vp(vs, references[1][pending])
            allowed = self._allowed(vs, vp)
            velocities[:, pending] = np.array(candidates)[:, allowed.argmax(axis=0), np.arange(pending.size)]
            pending = pending[~allowed.any(axis=0)]
        return velocities

    def _vp(self, vs: Floats, reference: Floats) -> Floats:
        return reference if self.vp_rule == layout.VP_FROM_REFERENCE else relation(self.vp_polynomial, vs)

    def _allowed(self, vs: Floats, vp: Floats) -> np.ndarray:
        (vs_low, vs_high), (vp_low, vp_high) = self.prior.vs, self.prior.vp
        inside = (vs >= vs_low) & (vs <= vs_high) & (vp >= vp_low) & (vp <= vp_high)
        return inside & (vp > self.vp_vs_range[0] * vs) & (vp < self.vp_vs_range[1] * vs)

    def _log_norm(self) -> Floats:
        """Return, at each depth, the log of the integral of the unnormalised density over what the bounds allow."""
        prior = self.prior
        vs_reference, vp_reference = self.reference[:, :1], self.reference[:, 1:2]
        low, high = self._vs_range(vp_reference)
        if prior.vs_sigma:
            low = np.maximum(low, vs_reference - _TAIL * prior.vs_sigma)
            high = np.minimum(high, vs_reference + _TAIL * prior.vs_sigma)
        width = np.maximum(high - low, 0)
        quantiles = (np.arange(_VS_NODES) + 0.5) / _VS_NODES
        vs = low + width * quantiles
        density = np.ones_like(vs)
        unbounded_norm = prior.vs_sigma * np.sqrt(2 * np.pi) if prior.vs_sigma else prior.vs[1] - prior.vs[0]
        if prior.vs_sigma:
            density = np.exp(-(((vs - vs_reference) / prior.vs_sigma) ** 2) / 2)
        if prior.vs_exponent:  # the nodes then lie as densely as the power law does
            vs = _power_law_quantile(quantiles, self.reference[:, 3:], low, high)
            power = _off_zero(self.reference[:, 3:] + 1)
            density = np.ones_like(vs) * (high**power - low**power) / (power * width)
        ends = np.maximum(self.vp_vs_range[0] * vs, prior.vp[0]), np.minimum(self.vp_vs_range[1] * vs, prior.vp[1])
        if prior.vp_scatter:
            scale, trend = prior.vp_scatter * np.sqrt(2 * np.pi), relation(self.vp_polynomial, vs)
            below, above = (ndtr(np.log(end / trend) / prior.vp_scatter) for end in ends)
            density, unbounded_norm = density * np.maximum(above - below, 0) * scale, unbounded_norm * scale
        elif prior.solve_vp:
            scale = prior.vp_sigma * np.sqrt(2 * np.pi) if prior.vp_sigma else prior.vp[1] - prior.vp[0]
            below, above = (
                ndtr((end - vp_reference) / prior.vp_sigma) if prior.vp_sigma else end / scale for end in ends
            )
            density, unbounded_norm = density * np.maximum(above - below, 0) * scale, unbounded_norm * scale
        else:
            density = density * self._allowed(vs, self._vp(vs, vp_reference))
        norm = np.broadcast_to(density.mean(axis=1) * width[:, 0], _DEPTH_NODES)
        if not norm.min() > 1e-3 * unbounded_norm:
            node = int(np.argmin(norm))
            reference = f"Vp {vp_reference[node, 0]:.3g} and Vs {vs_reference[node, 0]:.3g}"
            place = f" at {self._depths[node]:.3g} km, where the reference has {reference}" if prior.vs_sigma else ""
            raise InputError(f"the bounds on vs, vp and vp_vs allow almost no model{place}; widen them")
        others = self.unknowns[self.n_velocities : len(self.per_layer)]
        return np.log(norm) + np.log(others["high"] - others["low"]).sum()

    def _vs_range(self, vp_reference: Floats) -> tuple[Floats, Floats]:
        """Return the ends of the allowed Vs as columns, so that the quadrature has no edge inside it."""
        if self.vp_rule == layout.VP_FROM_REFERENCE:
            low, high = vp_reference / self.vp_vs_range[1], vp_reference / self.vp_vs_range[0]
            return np.maximum(low, self.prior.vs[0]), np.minimum(high, self.prior.vs[1])
        vs = np.linspace(*self.prior.vs, 100_001)
        if self.vp_rule == layout.VP_FROM_VS:
            vs = vs[self._allowed(vs, relation(self.vp_polynomial, vs))]
        return np.full((1, 1), vs[0] if vs.size else 0.0), np.full((1, 1), vs[-1] if vs.size else 0.0)

    def _options(self, model: ModelSettings) -> np.ndarray:
        """Return the Fortran's options, and add the half-space's and the sediment's unknowns to the scalars."""
        options = np.zeros(1, layout.SAMPLER_OPTIONS)
        half_space = model.half_space
        properties: dict[str, Any] = {"vp": half_space.vp, "vs": half_space.vs, "density": half_space.density}
        default_sources = {"vp": layout.DERIVED if half_space.vs else layout.COPIED, "vs": layout.COPIED}
        for index, (name, value) in enumerate(properties.items()):
            pair = (value, value) if isinstance(value, float) else value
            source = default_sources.get(name, layout.DERIVED)
            if pair == "deepest":
                source = layout.COPIED
            elif pair and pair[0] < pair[1]:
                self.scalars.append(Unknown(f"half_space_{name}_km_s", *pair))
                source = len(self.scalars)
            elif pair:
                options["half_space"][0, index], source = pair[0], layout.FIXED
            options["half_space_source"][0, index] = source
        if self.prior.sediment_density and isinstance(model.density, str):
            self.scalars.append(Unknown("sediment_density_factor", *self.prior.sediment_density))
            options["density_scalar"] = len(self.scalars)
        for name, value in {
            "top": model.water_depth,
            "bottom": self.site.max_depth,
            "vp_range": self.prior.vp,
            "vp_vs_range": self.vp_vs_range,
            "vp_polynomial": self.vp_polynomial,
            "density_polynomial": density_polynomial(model.density),
            "vp_rule": self.vp_rule,
            "n_velocities": self.n_velocities,
            "min_layers": self.prior.layers[0],
            "vp_scatter": self.prior.vp_scatter or 0,
            "interface_exponent": self.prior.interface_exponent,
            "decrease_penalty": 1 / (self.prior.vs_decrease or np.inf),
            "has_gradients": self.prior.gradients,
        }.items():
            options[name] = value
        return options


def _power_law_quantile(probability: Floats, exponent: Floats, low: Any, high: Any) -> Floats:
    """Return quantiles of a density that is proportional to x**exponent from `low` to `high`."""
    power = _off_zero(exponent + 1)
    return (low**power + probability * (high**power - low**power)) ** (1 / power)


def _off_zero(power: Floats) -> Floats:
    """Step round the logarithmic case of a power law's integral."""
    return np.where(np.abs(power) < 1e-6, 1e-6, power)
