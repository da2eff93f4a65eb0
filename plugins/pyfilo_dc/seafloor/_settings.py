"""The config of ``pyfilo seafloor``."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo.config import ChannelPatterns, WaveformInput
from pyfilo.plugin_api import Settings
from pyfilo_dc.continuous._settings import Band, ContinuousInput, SegmentLength, SegmentSettings, Share


class SeafloorInput(ContinuousInput):
    waveforms: WaveformInput
    vertical: ChannelPatterns = "*Z"
    pressure: ChannelPatterns = "?D?"
    horizontals: ChannelPatterns = "?[HLN][12NE]"
    water_depth: Annotated[float, Field(gt=0, le=12)] | None = None
    vertical_gain: float | None = None
    vertical_quantity: Literal["displacement", "velocity", "acceleration"] = "velocity"
    pressure_gain: float | None = None
    flip: bool = False

    @model_validator(mode="after")
    def _has_no_zero_gain(self) -> Self:
        if 0 in (self.vertical_gain, self.pressure_gain):
            raise ValueError("a gain cannot be 0")
        return self


class SpectraSettings(SegmentSettings):
    segment: SegmentLength = 1800.0
    max_gap: Share = 0.001  # a gap in one channel alone biases the ratio
    admittance: Band = (0.05, 0.3)
    compliance: Band | None = None
    tilt_below: PositiveFloat = 0.1
    points: Annotated[int, Field(ge=2, le=500)] = 20
    coherence: Share = 0.8
    gravity: bool = False


class CleaningSettings(Settings):
    waveforms: WaveformInput


class SeafloorSettings(Settings):
    input: SeafloorInput
    spectra: SpectraSettings = SpectraSettings()
    clean: CleaningSettings | None = None
