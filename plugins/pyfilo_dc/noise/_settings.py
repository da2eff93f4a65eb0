"""The config of ``pyfilo noise``."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from pyfilo.plugin_api import InputPath, InputPaths, Range, Settings


def _positive(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] <= 0:
        raise ValueError("both numbers must be positive")
    return pair


def _with_time(value: Any) -> Any:
    return datetime(value.year, value.month, value.day) if type(value) is date else value


def _in_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or UTC)


Band = Annotated[Range, AfterValidator(_positive)]
_Moment = Annotated[datetime, BeforeValidator(_with_time), AfterValidator(_in_utc)]
Share = Annotated[float, Field(ge=0, lt=1)]
SegmentLength = Annotated[float, Field(gt=0, le=86400)]


class Records(Settings):
    stations: InputPath | None = None
    station: str = "*"
    start: _Moment | None = None
    end: _Moment | None = None

    @property
    def span(self) -> tuple[float, float]:
        return self.start.timestamp() if self.start else -math.inf, self.end.timestamp() if self.end else math.inf


class ArrayInput(Records):
    waveforms: InputPaths | None = None
    correlations: InputPaths | None = None
    columns: list[Literal["station", "x", "y", "latitude", "longitude", "skip"]] | None = None
    channels: str = "*Z"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.waveforms is None) == (self.correlations is None):
            raise ValueError("give either waveforms or correlations")
        if self.correlations and (self.start or self.end or self.station != "*"):
            raise ValueError("station, start and end select waveforms; choose correlations by their files' patterns")
        return self


class Cutting(Settings):
    """How continuous records are cut into segments, and which of those are used."""

    segment: SegmentLength = 3600.0
    max_gap: Share = 0.1
    glitch: Annotated[float, Field(ge=5)] | Literal[False] = 30.0


class Correlation(Cutting):
    rate: PositiveFloat | Literal[False] | None = None
    band: Band | None = None
    detrend: bool = True
    response: bool | None = None
    whiten: bool = True
    one_bit: bool = True
    max_lag: PositiveFloat | None = None


class Clock(Settings):
    correct: bool = True
    synchronised: _Moment | None = None
    reference: str | None = None
    max_shift: PositiveFloat | None = None


class Picking(Settings):
    method: Literal["bessel", "fk"] = "bessel"
    frequencies: Band | None = None
    points: Annotated[int, Field(ge=5, le=1000)] = 40
    velocity: Band | None = None
    modes: Annotated[int, Field(ge=1, le=4)] = 2
    longest_wavelength: PositiveFloat | None = None
    bootstrap: Annotated[int, Field(ge=20, le=5000)] = 200

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.velocity and self.velocity[1] > 20:
            raise ValueError("give velocity in km/s")
        return self


class NoiseSettings(Settings):
    input: ArrayInput
    correlation: Correlation = Correlation()
    clock: Clock = Clock()
    dispersion: Picking = Picking()
    seed: Annotated[int, Field(ge=0)] = 0
