"""The config of ``pyfilo stf``."""

import math
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from pyfilo.plugin_api import InputPath, Settings
from pyfilo.records import Event
from pyfilo_envelope.envelopes._inputs import SingleRecordInput
from pyfilo_envelope.envelopes._settings import EnvelopeSettings, MaxShift, Period, RecordSettings, ShearVelocity


def _path_or_columns(source: Any, validate: Any) -> Any:
    if isinstance(source, str | os.PathLike):
        return validate(Path(source))
    if not hasattr(source, "items") or not len(source):
        raise ValueError("give a path, or a mapping of columns")
    return {str(heading): np.asarray(column).tolist() for heading, column in source.items()}


_TableInput = Annotated[InputPath | dict[str, Any], WrapValidator(_path_or_columns)]


class HypocentreSettings(Settings):
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-360, le=360)]
    depth: Annotated[float, Field(ge=-10, le=800)]
    time: datetime | None = None

    def as_event(self) -> Event:
        time = self.time.replace(tzinfo=self.time.tzinfo or UTC).timestamp() if self.time else math.nan
        return Event(time, self.latitude, self.longitude, self.depth, math.nan)


class EnergySettings(Settings):
    vs: ShearVelocity = 3.5
    density: Annotated[float, Field(ge=1, le=6)] = 2.7
    q: Annotated[float, Field(ge=1)] = 400.0
    frequency: Annotated[float, Field(gt=0, le=1e4)] | None = None
    attenuation: _TableInput | None = None
    site: Annotated[float, Field(ge=1e-3, le=1e3)] = 2.0
    sites: _TableInput | None = None
    scaled_energy: Annotated[float, Field(ge=1e-15, le=1)] = 3e-9
    offshore: bool | None = None


class EnvelopeStackSettings(Settings):
    min_correlation: Annotated[float, Field(ge=-1, lt=1)] = 0.6
    shift: MaxShift = 3.0
    low_pass: Period = 10.0


class PathCorrectionSettings(Settings):
    simulation: SingleRecordInput
    deconvolve: bool = True
    bootstrap: Annotated[int, Field(ge=20, le=10_000)] = 200


class StfSettings(Settings):
    records: RecordSettings
    source: HypocentreSettings | None = None
    envelope: EnvelopeSettings = EnvelopeSettings()
    energy: EnergySettings = EnergySettings()
    stacking: EnvelopeStackSettings = EnvelopeStackSettings()
    correction: PathCorrectionSettings | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source and self.records.events:
            raise ValueError("give [source] or records.events, not both")
        if self.envelope.method != "rms":
            raise ValueError('energy is a mean square, so envelope.method must be "rms"')
        if self.stacking.low_pass < self.envelope.smooth:
            raise ValueError("stacking.low_pass is a period in s, and cannot be under envelope.smooth")
        return self
