"""The ``[[layer]]`` tables of a search."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pyfilo import InputError
from pyfilo.plugin_api import FixedOrRange, Floats, InputPath, ParameterisationType, Settings, Unknown, variable_name
from pyfilo_hk.stacking._settings import LEAST_VP_VS
from pyfilo_hk.stacking._stack_summary import read_result

_KEYS = {  # the end of an unknown's name, and the least and greatest value
    "thickness": ("thickness_km", 0, 3000),
    "bottom": ("bottom_km", 0, 3000),
    "thickness_fraction": ("thickness_fraction", 0, 1),
    "vp": ("vp_km_s", 1e-3, 20),
    "vs": ("vs_km_s", 1e-3, 20),
    "vp_vs": ("vp_vs", LEAST_VP_VS, 200),
    "vs_fraction": ("vs_fraction", 1e-3, 10),
    "density": ("density_g_cm3", 1e-3, 25),
    "qs": ("qs", 1, 1e9),
}


class Layer(Settings):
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
    hk: InputPath | None = None
    """The folder of an H-κ stack, for thickness, Vp and Vp/Vs. With vp_vs, its best model at that fixed ratio."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given = {key for key in _KEYS if getattr(self, key)}
        for key in given:
            (low, high), (_, least, most) = getattr(self, key), _KEYS[key]
            if not least <= low <= high <= most:
                raise ValueError(f"{key} must be from {least:g} to {most:g}, in km, km/s and g/cm³")
        if self.hk and given - {"vp_vs", "density", "qs"}:
            raise ValueError("hk gives the thickness and the velocities, so leave those out")
        if len(given & {"thickness", "bottom", "thickness_fraction"}) > 1:
            raise ValueError("give only one of thickness, bottom and thickness_fraction")
        speeds = given & {"vp", "vs", "vp_vs", "vs_fraction"}
        if not self.hk and speeds != {"vs_fraction"} and (len(speeds) != 2 or speeds == {"vs", "vs_fraction"}):
            raise ValueError("give two of vp, vs and vp_vs; vs_fraction may stand for vs, or alone")
        return self

    def ranges(self) -> dict[str, tuple[float, float]]:
        ranges = {key: getattr(self, key) for key in _KEYS if getattr(self, key)}
        if self.hk is None:
            return ranges
        result = read_result(self.hk, unresolved=bool(self.vp_vs))
        offered = {(one.vp_vs, one.vp_vs): one for one in result.fixed_vp_vs}
        if self.vp_vs and self.vp_vs not in offered:
            raise InputError(
                f"{self.hk} has models at Vp/Vs {', '.join(f'{one:g}' for one, _ in offered)} only; "
                "choose one, or stack again with --fixed-vp-vs"
            )
        model = offered[self.vp_vs] if self.vp_vs else result
        fixed = {"thickness": model.thickness_km, "vp": result.vp_km_s, "vp_vs": model.vp_vs}
        return ranges | {key: (value, value) for key, value in fixed.items()}


class Layers(ParameterisationType):
    """Solid layers from the top down. The last is the half-space."""

    layer: Annotated[list[Layer], Field(min_length=1, max_length=500)]

    def build(self, water_depth: float) -> "_Models":
        names = [one.name or f"layer_{number}" for number, one in enumerate(self.layer, 1)]
        if len(set(map(variable_name, names))) < len(names):
            raise InputError("two layers have the same name, but for case and punctuation; rename one")
        layers = [one.ranges() for one in self.layer]
        for name, layer, below in zip(names, layers, [*layers[1:], None], strict=True):
            sized = layer.keys() & {"thickness", "bottom", "thickness_fraction"}
            if below is None and (sized or "vs_fraction" in layer):
                raise InputError(f"the last layer, {name}, is the half-space; it has no thickness, and none below it")
            if below is not None and not sized:
                raise InputError(f"{name} needs a thickness, a bottom or a thickness_fraction")
            if "thickness_fraction" in layer and not (below or {}).keys() & {"thickness", "bottom"}:
                raise InputError(f"{name} is a part of the next layer, which then needs a thickness or a bottom")
        return _Models(names, layers, water_depth)


@dataclass(frozen=True)
class _Models:
    names: list[str]
    layers: list[dict[str, tuple[float, float]]]
    top: float

    @property
    def unknowns(self) -> list[Unknown]:
        return [
            Unknown(_unknown(name, key), low, high, log=key == "qs")
            for name, layer in zip(self.names, self.layers, strict=True)
            for key, (low, high) in layer.items()
            if low < high
        ]

    def __call__(self, values: Mapping[str, Floats]) -> dict[str, Any]:
        rows: list[dict[str, Any]] = [
            {key: values[_unknown(name, key)] if low < high else low for key, (low, high) in layer.items()}
            for name, layer in zip(self.names, self.layers, strict=True)
        ]
        depth = self.top
        for row in rows:  # a part takes no room yet
            row["thickness"] = row["bottom"] - depth if "bottom" in row else row.get("thickness", 0.0)
            depth = depth + row["thickness"]
        for row, below in zip(rows[::-1], [{}, *rows[:0:-1]], strict=True):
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
            columns |= {key: [factor * row.get("qs", np.inf) for row in rows] for key, factor in (("qp", 2), ("qs", 1))}
        return columns


def _unknown(layer: str, key: str) -> str:
    return f"{variable_name(layer)}_{_KEYS[key][0]}"
