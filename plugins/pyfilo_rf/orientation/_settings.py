"""The config of ``pyfilo orient``."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo.plugin_api import Range, Settings
from pyfilo_rf.pipeline._settings import EarthquakeInput, require_positive_range


class RayleighSettings(Settings):
    magnitude: Range = (6.0, 10.0)
    distance: Range = (10.0, 170.0)
    max_depth: PositiveFloat = 150.0
    band: Range = (0.02, 0.04)
    group_velocity: Range = (3.0, 4.3)
    correlation: Annotated[float, Field(gt=0, lt=1)] = 0.6

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_positive_range("band", self.band)
        require_positive_range("group_velocity", self.group_velocity)
        return self


class OrientSettings(Settings):
    input: EarthquakeInput
    rayleigh: RayleighSettings = RayleighSettings()
