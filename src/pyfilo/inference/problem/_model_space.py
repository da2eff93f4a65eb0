"""The model space: the unknowns of a problem and their base prior, as the Fortran needs them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config.kinds._protocols import Draft, LayerPrior, Site, Unknown
from pyfilo.earth.layered._batch import ELASTIC_FIELDS
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.earth.layered._profile import BROCHER_VP, density_polynomial, relation
from pyfilo.inference.problem import _kernel_layout as records
from pyfilo.inference.problem._settings import ModelSettings

_DEPTH_NODES = 2049
_VS_NODES = 512
_TAIL = 7.0  # standard deviations, past which a Gaussian prior is taken as empty


class ModelSpace:
    """Attributes are in the order of the Fortran's arrays: Vs, Vp if sampled, other per-layer unknowns, scalars."""

    def __init__(self, model: ModelSettings, site: Site, prior: LayerPrior, extra: Sequence[Unknown]) -> None:
        self.site, self.prior = site, prior
        self.ratio = (max(prior.vp_vs[0], MIN_VP_VS), prior.vp_vs[1])
        self.vp_polynomial: tuple[float, ...] = BROCHER_VP
        self.vp_rule = records.VP_FROM_REFERENCE if prior.vs_sigma else records.VP_FROM_VS
        if prior.solve_vp:
            self.vp_rule = records.VP_SAMPLED
        elif prior.vp_vs[0] == prior.vp_vs[1]:
            self.vp_rule, self.vp_polynomial = records.VP_FROM_VS, (0, prior.vp_vs[0], 0, 0, 0, 0)
            self.ratio = (MIN_VP_VS, np.inf)
        velocities = [Unknown("vs", *prior.vs, per_layer=True)]
        velocities += [Unknown("vp", *prior.vp, per_layer=True)] * prior.solve_vp
        self.velocities = len(velocities)
        self.per_layer = velocities + [unknown for unknown in extra if unknown.per_layer]
        self.scalars = [unknown for unknown in extra if not unknown.per_layer]
        self.fields = ELASTIC_FIELDS + tuple(unknown.name for unknown in self.per_layer[self.velocities :])
        self.setting = model.setting
        self.options = self._options(model)
        spreads = {"vs": prior.vs_sigma or 0, "vp": prior.vp_sigma or 0}
        self.unknowns = np.array(
            [
                (*(np.log([one.low, one.high]) if one.log else (one.low, one.high)), spreads.get(one.name, 0), one.log)
                for one in self.per_layer + self.scalars
            ],
            records.UNKNOWN,
        )
        self._depths = np.linspace(site.water_depth, site.max_depth, _DEPTH_NODES)
        self.reference = np.zeros((_DEPTH_NODES, 3))
        if site.reference is not None:
            self.reference[:, 1], self.reference[:, 0] = site.reference.at(self._depths)
        self.reference[:, 2] = self._log_norm()
        counts = np.arange(1, prior.layers[1] + 1)
        self.layer_prior = gammaln(counts) - (counts - 1) * np.log(site.max_depth - site.water_depth)

    def draw(self, rng: np.random.Generator, most_layers: int | None = None) -> tuple[Draft, Floats]:
        """Return a model from the base prior, and its scalars as they are sampled."""
        count = rng.integers(self.prior.layers[0], most_layers or self.prior.layers[1], endpoint=True)
        inner = np.sort(rng.uniform(self.site.water_depth, self.site.max_depth, count - 1))
        boundaries = np.concatenate([[self.site.water_depth], inner, [self.site.max_depth]])
        middle = (boundaries[1:] + boundaries[:-1]) / 2
        centres = [np.interp(middle, self._depths, column) for column in self.reference.T[:2]]
        layered, scalar = self.unknowns[: len(self.per_layer)], self.unknowns[len(self.per_layer) :]
        values = rng.uniform(layered["low"], layered["high"], (count, len(layered))).T
        pending = np.arange(count)
        while pending.size:
            tries = (64, pending.size)
            trial = [
                rng.normal(centre[pending], one["spread"], tries)
                if one["spread"]
                else rng.uniform(one["low"], one["high"], tries)
                for one, centre in zip(layered[: self.velocities], centres, strict=False)
            ]
            allowed = self._allowed(
                trial[0], trial[1] if self.prior.solve_vp else self._vp(trial[0], centres[1][pending])
            )
            values[: self.velocities, pending] = np.array(trial)[:, allowed.argmax(axis=0), np.arange(pending.size)]
            pending = pending[~allowed.any(axis=0)]
        named = {one.name: np.exp(row) if one.log else row for one, row in zip(self.per_layer, values, strict=True)}
        return Draft(boundaries, named), rng.uniform(scalar["low"], scalar["high"])

    def _vp(self, vs: Floats, reference: Floats) -> Floats:
        return reference if self.vp_rule == records.VP_FROM_REFERENCE else relation(self.vp_polynomial, vs)

    def _allowed(self, vs: Floats, vp: Floats) -> np.ndarray:
        (vs_low, vs_high), (vp_low, vp_high) = self.prior.vs, self.prior.vp
        inside = (vs >= vs_low) & (vs <= vs_high) & (vp >= vp_low) & (vp <= vp_high)
        return inside & (vp > self.ratio[0] * vs) & (vp < self.ratio[1] * vs)

    def _log_norm(self) -> Floats:
        """Return, at each depth, the log of the integral of the unnormalised density over what the bounds allow."""
        prior = self.prior
        vs_centre, vp_centre = self.reference[:, :1], self.reference[:, 1:2]
        low, high = self._vs_range(vp_centre)
        if prior.vs_sigma:
            low = np.maximum(low, vs_centre - _TAIL * prior.vs_sigma)
            high = np.minimum(high, vs_centre + _TAIL * prior.vs_sigma)
        width = np.maximum(high - low, 0)
        vs = low + width * (np.arange(_VS_NODES) + 0.5) / _VS_NODES
        density = np.ones_like(vs)
        whole = prior.vs_sigma * np.sqrt(2 * np.pi) if prior.vs_sigma else prior.vs[1] - prior.vs[0]
        if prior.vs_sigma:
            density = np.exp(-(((vs - vs_centre) / prior.vs_sigma) ** 2) / 2)
        if prior.solve_vp:
            ends = np.maximum(self.ratio[0] * vs, prior.vp[0]), np.minimum(self.ratio[1] * vs, prior.vp[1])
            scale = prior.vp_sigma * np.sqrt(2 * np.pi) if prior.vp_sigma else prior.vp[1] - prior.vp[0]
            below, above = (ndtr((end - vp_centre) / prior.vp_sigma) if prior.vp_sigma else end / scale for end in ends)
            density, whole = density * np.maximum(above - below, 0) * scale, whole * scale
        else:
            density = density * self._allowed(vs, self._vp(vs, vp_centre))
        norm = np.broadcast_to(density.mean(axis=1) * width[:, 0], _DEPTH_NODES)
        if not norm.min() > 1e-3 * whole:
            node = int(np.argmin(norm))
            there = f" at {self._depths[node]:.3g} km, where the reference has Vp {vp_centre[node, 0]:.3g} and Vs "
            there = f"{there}{vs_centre[node, 0]:.3g}" if prior.vs_sigma else ""
            raise InputError(f"the bounds on vs, vp and vp_vs allow almost no model{there}; widen them")
        others = self.unknowns[self.velocities : len(self.per_layer)]
        return np.log(norm) + np.log(others["high"] - others["low"]).sum()

    def _vs_range(self, vp_reference: Floats) -> tuple[Floats, Floats]:
        """Return the ends of the allowed Vs as columns, so that the quadrature has no edge inside it."""
        if self.vp_rule == records.VP_FROM_REFERENCE:
            low, high = vp_reference / self.ratio[1], vp_reference / self.ratio[0]
            return np.maximum(low, self.prior.vs[0]), np.minimum(high, self.prior.vs[1])
        vs = np.linspace(*self.prior.vs, 100_001)
        if self.vp_rule == records.VP_FROM_VS:
            vs = vs[self._allowed(vs, relation(self.vp_polynomial, vs))]
        return np.full((1, 1), vs[0] if vs.size else 0.0), np.full((1, 1), vs[-1] if vs.size else 0.0)

    def _options(self, model: ModelSettings) -> np.ndarray:
        options = np.zeros(1, records.OPTIONS)
        half_space = model.half_space
        given: dict[str, Any] = {"vp": half_space.vp, "vs": half_space.vs, "density": half_space.density}
        omitted = {"vp": records.DERIVED if half_space.vs else records.COPIED, "vs": records.COPIED}
        for index, (name, value) in enumerate(given.items()):
            pair = (value, value) if isinstance(value, float) else value
            source = omitted.get(name, records.DERIVED)
            if pair == "deepest":
                source = records.COPIED
            elif pair and pair[0] < pair[1]:
                self.scalars.append(Unknown(f"half_space_{name}_km_s", *pair))
                source = len(self.scalars)
            elif pair:
                options["half_space"][0, index], source = pair[0], records.FIXED
            options["half_space_source"][0, index] = source
        for name, value in {
            "top": model.water_depth,
            "bottom": model.max_depth,
            "vp_range": self.prior.vp,
            "ratio_range": self.ratio,
            "vp_polynomial": self.vp_polynomial,
            "density_polynomial": density_polynomial(model.density),
            "vp_rule": self.vp_rule,
            "velocities": self.velocities,
            "min_layers": self.prior.layers[0],
        }.items():
            options[name] = value
        return options
