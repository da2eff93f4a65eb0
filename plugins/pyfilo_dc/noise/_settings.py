"""The config of ``pyfilo noise``."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo.config import ChannelPatterns, WaveformInput
from pyfilo.plugin_api import Settings
from pyfilo_dc.continuous._settings import Band, ContinuousInput, Moment, SegmentSettings
from pyfilo_dc.paths._settings import PathSettings


class ArrayInput(ContinuousInput):
    waveforms: WaveformInput | None = None
    correlations: WaveformInput | None = None
    columns: list[Literal["station", "x", "y", "latitude", "longitude", "skip"]] | None = None
    channels: ChannelPatterns = "*Z"
    component: Literal["vertical", "horizontal"] = "vertical"

    @model_validator(mode="before")
    @classmethod
    def _with_horizontal_channels(cls, table: Any) -> Any:
        if (
            isinstance(table, Mapping)
            and table.get("component") == "horizontal"
            and table.get("channels", "*Z") == "*Z"
        ):
            return {**table, "channels": ["RR", "TT"] if table.get("waveforms") is None else "*"}
        return table

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.waveforms is None) == (self.correlations is None):
            raise ValueError("give either waveforms or correlations")
        if self.correlations and (self.start or self.end or self.station != "*"):
            raise ValueError("station, start and end select waveforms; choose correlations by their files' patterns")
        return self


class CorrelationSettings(SegmentSettings):
    rate: PositiveFloat | Literal[False] | None = None
    band: Band | None = None
    detrend: bool = True
    response: bool | None = None
    whiten: bool = True
    one_bit: bool = True
    max_lag: PositiveFloat | None = None


class ClockSettings(Settings):
    correct: bool = True
    synchronised: Moment | None = None
    reference: str | None = None
    max_shift: PositiveFloat | None = None


class PickingSettings(Settings):
    method: Literal["bessel", "fk"] = "bessel"
    frequencies: Band | None = None
    points: Annotated[int, Field(ge=5, le=1000)] = 40
    velocity: Band | None = None
    modes: Annotated[int, Field(ge=1, le=4)] = 2
    longest_wavelength: PositiveFloat | None = None
    bootstrap: Annotated[int, Field(ge=20, le=5000)] = 200

    @model_validator(mode="after")
    def _is_in_km_per_s(self) -> Self:
        if self.velocity and self.velocity[1] > 20:
            raise ValueError("give velocity in km/s")
        return self


class NoiseSettings(Settings):
    input: ArrayInput
    correlation: CorrelationSettings = CorrelationSettings()
    clock: ClockSettings = ClockSettings()
    dispersion: PickingSettings = PickingSettings()
    paths: PathSettings = PathSettings()
    seed: Annotated[int, Field(ge=0)] = 0
