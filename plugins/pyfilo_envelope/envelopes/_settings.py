"""The arguments of ``pyfilo envelope``, and the config of ``pyfilo stf``."""

import math
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pyfilo.plugin_api import InputPath, InputPaths, Range, Settings

_Seconds = Annotated[float, Field(ge=1e-3, le=1e4)]
_Shift = Annotated[float, Field(ge=0, le=100)]
_Velocity = Annotated[float, Field(ge=0.05, le=10)]


class RecordSettings(Settings):
    waveforms: InputPaths
    ready: bool = False
    unit: Literal["m/s", "mm/s", "um/s", "nm/s", "unknown"] | None = None
    stations: InputPath | None = None
    events: InputPath | None = None
    event: Annotated[int, Field(ge=1)] | None = None
    station: str = "*"
    channels: str = "*"
    window: Range | None = None
    distance: Range | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.event and not self.events:
            raise ValueError("event picks from a catalogue; give that as events")
        return self


class Recipe(Settings):
    band: Range = (1.0, 5.0)
    smooth: _Seconds = 1.0
    method: Literal["rms", "hilbert"] = "rms"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not (self.band[0] == 0 or self.band[0] >= 1e-3) or self.band[1] < 1e-3:
            raise ValueError("give band in Hz, from 0.001 up, or from 0 for a low-pass")
        return self

    @property
    def centre(self) -> float:
        return math.sqrt(self.band[0] * self.band[1]) or self.band[1] / 2


class SourceSettings(Settings):
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-360, le=360)]
    depth: Annotated[float, Field(ge=-10, le=800)]
    time: datetime | None = None


class EnvelopeSettings(Settings):
    records: RecordSettings
    envelope: Recipe
    compare: list[InputPath]
    shift: _Shift
    vs: _Velocity
    medium: tuple[Annotated[float, Field(gt=0, le=0.25)], Annotated[float, Field(ge=1e-3, le=1e3)]]


class Energy(Settings):
    vs: _Velocity = 3.5
    density: Annotated[float, Field(ge=1, le=6)] = 2.7
    q: Annotated[float, Field(ge=1)] = 400.0
    frequency: Annotated[float, Field(gt=0, le=1e4)] | None = None
    attenuation: InputPath | None = None
    site: Annotated[float, Field(ge=1e-3, le=1e3)] = 2.0
    sites: InputPath | None = None
    scaled_energy: Annotated[float, Field(ge=1e-15, le=1)] = 3e-9
    offshore: bool | None = None


class Stacking(Settings):
    min_correlation: Annotated[float, Field(ge=-1, lt=1)] = 0.6
    shift: _Shift = 3.0
    low_pass: _Seconds = 10.0


class Correction(Settings):
    simulation: InputPath
    deconvolve: bool = True
    bootstrap: Annotated[int, Field(ge=20, le=10_000)] = 200


class StfSettings(Settings):
    records: RecordSettings
    source: SourceSettings | None = None
    envelope: Recipe = Recipe()
    energy: Energy = Energy()
    stacking: Stacking = Stacking()
    correction: Correction | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.source and self.records.events:
            raise ValueError("give [source] or records.events, not both")
        if self.envelope.method != "rms":
            raise ValueError('energy is a mean square, so envelope.method must be "rms"')
        if self.stacking.low_pass < self.envelope.smooth:
            raise ValueError("stacking.low_pass is a period in s, and cannot be under envelope.smooth")
        return self
