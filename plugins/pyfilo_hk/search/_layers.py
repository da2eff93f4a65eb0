"""The ``[[layer]]`` tables of a search."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pyfilo import InputError
from pyfilo.plugin_api import FixedOrRange, Floats, ParameterisationType, Settings, Unknown, variable_name
from pyfilo_hk.stacking._phases import MIN_VP_VS
from pyfilo_hk.stacking._stack_summary import StackInput, read_stack_summary, stack_name

_KEYS = {  # the end of an unknown's name, and the least and greatest value
    "thickness": ("thickness_km", 0, 3000),
    "bottom": ("bottom_km", 0, 3000),
    "thickness_fraction": ("thickness_fraction", 0, 1),
    "vp": ("vp_km_s", 1e-3, 20),
    "vs": ("vs_km_s", 1e-3, 20),
    "vp_vs": ("vp_vs", MIN_VP_VS, 200),
    "vs_fraction": ("vs_fraction", 1e-3, 10),
    "density": ("density_g_cm3", 1e-3, 25),
    "qs": ("qs", 1, 1e9),
}


class LayerSettings(Settings):
    """Each number may be a range, which is searched."""

    name: str | None = None
    thickness: FixedOrRange | None = None
    bottom: FixedOrRange | None = None
    """Its depth in km below sea level."""
    thickness_fraction: FixedOrRange | None = None
    """The layer is this top part of the next one."""
    vp: FixedOrRange | None = None
    vs: FixedOrRange | None = None
    vp_vs: FixedOrRange | None = None
    vs_fraction: FixedOrRange | None = None
    """Of the next layer's Vs. With neither vp nor vp_vs, the layer has that one's Vp/Vs."""
    density: FixedOrRange | None = None
    qs: FixedOrRange | None = None
    """Qp is twice this."""
    hk: StackInput | None = None
    """An H-κ stack's folder or result, for thickness, Vp and Vp/Vs. With vp_vs, its best model at that ratio."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        stated = {key for key in _KEYS if getattr(self, key)}
        for key in stated:
            (low, high), (_, least, most) = getattr(self, key), _KEYS[key]
            if not least <= low <= high <= most:
                raise ValueError(f"{key} must be from {least:g} to {most:g}, in km, km/s and g/cm³")
        if self.hk and stated - {"vp_vs", "density", "qs"}:
            raise ValueError("hk gives the thickness and the velocities, so leave those out")
        if len(stated & {"thickness", "bottom", "thickness_fraction"}) > 1:
            raise ValueError("give only one of thickness, bottom and thickness_fraction")
        velocities = stated & {"vp", "vs", "vp_vs", "vs_fraction"}
        if (
            not self.hk
            and velocities != {"vs_fraction"}
            and (len(velocities) != 2 or velocities == {"vs", "vs_fraction"})
        ):
            raise ValueError("give two of vp, vs and vp_vs; vs_fraction may stand for vs, or alone")
        return self

    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return the bounds of each key that is set. A fixed number has equal bounds."""
        ranges = {key: getattr(self, key) for key in _KEYS if getattr(self, key)}
        if self.hk is None:
            return ranges
        summary = read_stack_summary(self.hk, unresolved=bool(self.vp_vs))
        by_ratio = {(estimate.vp_vs, estimate.vp_vs): estimate for estimate in summary.fixed_vp_vs}
        if self.vp_vs and self.vp_vs not in by_ratio:
            ratios = ", ".join(f"{ratio:g}" for ratio, _ in by_ratio)
            raise InputError(
                f"{stack_name(self.hk)} has models at Vp/Vs {ratios} only; "
                "choose one, or stack again with --fixed-vp-vs"
            )
        estimate = by_ratio[self.vp_vs] if self.vp_vs else summary
        fixed = {"thickness": estimate.thickness_km, "vp": summary.vp_km_s, "vp_vs": estimate.vp_vs}
        return ranges | {key: (value, value) for key, value in fixed.items()}


class LayerTables(ParameterisationType):
    """Solid layers from the top down. The last is the half-space."""

    layer: Annotated[list[LayerSettings], Field(min_length=1, max_length=500)]
    takes_layer_tables: ClassVar[bool] = True

    def build(self, water_depth: float) -> "_LayerParameterisation":
        names = [layer.name or f"layer_{number}" for number, layer in enumerate(self.layer, 1)]
        if len(set(map(variable_name, names))) < len(names):
            raise InputError("two layers have the same name, but for case and punctuation; rename one")
        layers = [layer.ranges() for layer in self.layer]
        for name, layer, below in zip(names, layers, [*layers[1:], None], strict=True):
            size_keys = layer.keys() & {"thickness", "bottom", "thickness_fraction"}
            if below is None and (size_keys or "vs_fraction" in layer):
                raise InputError(f"the last layer, {name}, is the half-space; it has no thickness, and none below it")
            if below is not None and not size_keys:
                raise InputError(f"{name} needs a thickness, a bottom or a thickness_fraction")
            if "thickness_fraction" in layer and not (below or {}).keys() & {"thickness", "bottom"}:
                raise InputError(f"{name} is a part of the next layer, which then needs a thickness or a bottom")
        return _LayerParameterisation(names, layers, water_depth)


@dataclass(frozen=True)
class _LayerParameterisation:
    """Turns the values of the searched keys into the layers' thicknesses, velocities, densities and Q."""

    names: list[str]
    layers: list[dict[str, tuple[float, float]]]
    water_depth: float

    @property
    def unknowns(self) -> list[Unknown]:
        return [
            Unknown(_unknown_name(name, key), low, high, log=key == "qs")
            for name, layer in zip(self.names, self.layers, strict=True)
            for key, (low, high) in layer.items()
            if low < high
        ]

    def __call__(self, values: Mapping[str, Floats]) -> dict[str, Any]:
        rows: list[dict[str, Any]] = [
            {key: values[_unknown_name(name, key)] if low < high else low for key, (low, high) in layer.items()}
            for name, layer in zip(self.names, self.layers, strict=True)
        ]
        depth = self.water_depth
        for row in rows:  # a layer with a thickness_fraction has no thickness until the next loop
            row["thickness"] = row["bottom"] - depth if "bottom" in row else row.get("thickness", 0.0)
            depth = depth + row["thickness"]
        for row, below in reversed(list(zip(rows, [*rows[1:], {}], strict=True))):
            if "thickness_fraction" in row:
                row["thickness"] = row["thickness_fraction"] * below["thickness"]
                below["thickness"] = below["thickness"] - row["thickness"]
            if "vs_fraction" in row:
                row["vs"] = row["vs_fraction"] * below["vs"]
                row.setdefault("vp_vs", below["vp"] / below["vs"])
            row["vs"] = row["vs"] if "vs" in row else row["vp"] / row["vp_vs"]
            row["vp"] = row["vp"] if "vp" in row else row["vs"] * row["vp_vs"]
        columns = {key: [row.get(key, np.nan) for row in rows] for key in ("thickness", "vp", "vs", "density")}
        if any("qs" in row for row in rows):
            columns["qs"] = [row.get("qs", np.inf) for row in rows]
            columns["qp"] = [2 * qs for qs in columns["qs"]]
        return columns


def _unknown_name(layer: str, key: str) -> str:
    return f"{variable_name(layer)}_{_KEYS[key][0]}"
