"""The config of ``pyfilo noise`` for a cable."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PositiveFloat,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from pyfilo.config import ChannelPatterns, StationInput, WaveformInput
from pyfilo.plugin_api import InputPath, InputPaths, Range, Settings
from pyfilo_dc.continuous._settings import Band, Moment, SegmentLength
from pyfilo_dc.noise._settings import NoiseSettings


def is_dascore(value: Any) -> bool:
    """Whether this is a DASCore Patch or spool, or a list of Patches."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    return any(kind.__module__.partition(".")[0] == "dascore" for kind in type(first).__mro__)


def _array_or_waveforms(value: Any, as_waveforms: Callable[[Any], Any]) -> Any:
    if is_dascore(value):
        raise ValueError("give DASCore's objects as das")
    if not isinstance(value, np.ndarray):
        return as_waveforms(value)
    if value.dtype.kind not in "fiu":
        raise ValueError("give an array of real numbers")
    return value


def _dascore_or_paths(value: Any, as_paths: Callable[[Any], Any]) -> Any:
    return value if is_dascore(value) else as_paths(value)


def _columns_or_path(value: Any, as_path: Callable[[Any], Any]) -> Any:
    return value if hasattr(value, "items") and not isinstance(value, os.PathLike) else as_path(value)


def _describe(value: Any) -> Any:
    """Return paths as they are, and a label in place of an object."""
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, list) and all(isinstance(item, Path) for item in value):
        return list(map(str, value))
    return f"<{type(value).__name__} in memory>"


_DUMP = PlainSerializer(_describe)
Traces = Annotated[WaveformInput, WrapValidator(_array_or_waveforms), _DUMP]


class CableInput(Settings):
    waveforms: Traces | None = None
    correlations: Traces | None = None
    das: Annotated[InputPaths, WrapValidator(_dascore_or_paths), _DUMP] | None = None
    stations: StationInput | None = None
    channels: ChannelPatterns = "*"
    start: Moment | None = None
    end: Moment | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.waveforms, self.correlations, self.das)) != 1:
            raise ValueError("give one of waveforms, correlations and das")
        if (self.start or self.end) and (self.correlations is not None or isinstance(self.waveforms, np.ndarray)):
            raise ValueError("start and end select dated records, so they cannot go with correlations or an array")
        return self


class WindowSettings(Settings):
    spacing: PositiveFloat | None = None
    positions: Annotated[InputPath, WrapValidator(_columns_or_path), _DUMP] | None = None
    water_depth: Annotated[float, Field(ge=0, le=11)] | None = None
    stretch: Range | None = None
    window: PositiveFloat | None = None
    step: PositiveFloat | None = None
    segment: SegmentLength | None = None
    band: Band | None = None
    points: Annotated[int, Field(ge=5, le=1000)] = 100
    velocity: Band = (0.07, 4.0)
    gauge_length: Annotated[float, Field(ge=0)] | None = None
    dt: PositiveFloat | None = None
    sources: list[Annotated[int, Field(ge=0)]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _takes_arrays(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and isinstance(table.get("sources"), np.ndarray):
            return {**table, "sources": table["sources"].tolist()}
        return table

    @model_validator(mode="after")
    def _is_in_km(self) -> Self:
        for key in ("spacing", "gauge_length"):
            if (getattr(self, key) or 0) >= 0.25:
                raise ValueError(f"give {key} in km, such as 0.005 for 5 m")
        if self.velocity[1] > 20:
            raise ValueError("give velocity in km/s")
        return self


class CableSettings(Settings):
    input: CableInput
    cable: WindowSettings = WindowSettings()


class _EitherInput(NoiseSettings.model_fields["input"].annotation):  # type: ignore[misc]
    das: InputPaths | None = None


class ArrayOrCableSettings(NoiseSettings):
    """Every key of ``pyfilo noise``. A config is read as `CableSettings` if it is a cable's, or else as an array's."""

    input: _EitherInput
    cable: WindowSettings | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _choose(cls, table: Any, _: Any, info: ValidationInfo) -> Any:
        is_cable = "cable" in table or (isinstance(table.get("input"), Mapping) and "das" in table["input"])
        return TypeAdapter(CableSettings if is_cable else NoiseSettings).validate_python(table, context=info.context)
