"""The config of ``pyfilo seafloor``."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo.plugin_api import InputPaths, Settings
from pyfilo_dc.noise._settings import Band, Cutting, Records, SegmentLength, Share


class SeafloorInput(Records):
    waveforms: InputPaths
    vertical: str = "*Z"
    pressure: str = "?D?"
    horizontals: str = "?[HLN][12NE]"
    water_depth: Annotated[float, Field(gt=0, le=12)] | None = None
    vertical_gain: float | None = None
    vertical_quantity: Literal["displacement", "velocity", "acceleration"] = "velocity"
    pressure_gain: float | None = None
    flip: bool = False

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if 0 in (self.vertical_gain, self.pressure_gain):
            raise ValueError("a gain cannot be 0")
        return self


class Spectra(Cutting):
    segment: SegmentLength = 1800.0
    max_gap: Share = 0.001  # a gap in one channel alone biases the ratio
    admittance: Band = (0.05, 0.3)
    compliance: Band | None = None
    tilt_below: PositiveFloat = 0.1
    points: Annotated[int, Field(ge=2, le=500)] = 20
    coherence: Share = 0.8
    gravity: bool = False


class Cleaning(Settings):
    waveforms: InputPaths


class SeafloorSettings(Settings):
    input: SeafloorInput
    spectra: Spectra = Spectra()
    clean: Cleaning | None = None
