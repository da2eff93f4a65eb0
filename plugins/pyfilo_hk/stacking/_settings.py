"""The arguments of an H-κ stack."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, NonNegativeFloat, PositiveFloat, Tag, model_validator

from pyfilo.config import WaveformInput
from pyfilo.plugin_api import Range, Settings, parse_number
from pyfilo.records import NumberOrHeader
from pyfilo_hk.stacking._phases import MIN_VP_VS
from pyfilo_hk.stacking._stack_summary import read_stack_summary

_Velocity = Annotated[float, Field(gt=0, le=20)]


def _number_or_text(value: Any) -> Any:
    number = parse_number(value) if isinstance(value, str) else None
    return value if number is None else number


def _numbers(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _sources(value: Any) -> list[Any]:
    """Return a list of paths and traces. A result stands for its single traces, and not for its stacks."""
    is_collection = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    sources = list(value) if is_collection else [value]
    return [getattr(source, "traces", source) for source in sources]


def _known_layer(value: Any) -> Any:
    """Return the thickness, Vp and Vs of a layer above, from three numbers or from its own stack."""
    is_path = isinstance(value, str) and (Path(value).exists() or len(_numbers(value)) == 1)
    if is_path or isinstance(value, Path | Mapping):
        summary = read_stack_summary(Path(value) if is_path else value)
        return summary.thickness_km, summary.vp_km_s, summary.vp_km_s / summary.vp_vs
    if not isinstance(value, Iterable) or len(list(_numbers(value))) != 3:
        raise ValueError("give thickness, Vp and Vs, as in 0.8,1.7,0.4")
    return _numbers(value)


def _form_of(sources: Any) -> str:
    """Tell paths, which the summary records as they were typed, from a list that holds objects or nothing."""
    return "as paths" if sources and all(isinstance(source, str | os.PathLike) for source in sources) else "as objects"


_Sources = Annotated[
    Annotated[list[Path], Tag("as paths")] | Annotated[WaveformInput, Tag("as objects")],
    Discriminator(_form_of),
    BeforeValidator(_sources),
]
_Header = Annotated[NumberOrHeader | None, BeforeValidator(_number_or_text)]


class HkSettings(Settings):
    files: _Sources
    vp: _Velocity
    thickness: Range
    vp_vs: Range
    water_depth: Annotated[float, Field(ge=0, le=12)] | None
    water_delay: Annotated[float, Field(gt=0, le=16)] | None
    weights: Annotated[list[NonNegativeFloat], BeforeValidator(_numbers)] | None
    above: list[Annotated[tuple[PositiveFloat, _Velocity, _Velocity], BeforeValidator(_known_layer)]]
    fixed_vp_vs: list[float] | None
    bootstrap: Annotated[int, Field(ge=20, le=100_000)]
    seed: Annotated[int, Field(ge=0)]
    slowness: _Header
    gauss: _Header
    onset: _Header

    @model_validator(mode="after")
    def _possible(self) -> Self:
        faults = {
            "give thickness in km, above 0": not 0 < self.thickness[0] < self.thickness[1] <= 1000,
            f"vp_vs must be from {MIN_VP_VS} to 100": not MIN_VP_VS <= self.vp_vs[0] < self.vp_vs[1] <= 100,
            "give the water's depth or its delay, not both": None not in (self.water_depth, self.water_delay),
            "give 3 or 5 weights, not all 0, with commas and no spaces between them": self.weights is not None
            and not (len(self.weights) in (3, 5) and any(self.weights)),
            "a layer above has Vp too low for its Vs": any(vp < MIN_VP_VS * vs for _, vp, vs in self.above),
            "each fixed_vp_vs must lie within vp_vs": any(
                not self.vp_vs[0] <= ratio <= self.vp_vs[1] for ratio in self.fixed_vp_vs or ()
            ),
        }
        for fault in (fault for fault, is_present in faults.items() if is_present):
            raise ValueError(fault)
        return self
