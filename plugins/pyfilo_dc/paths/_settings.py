"""The ``[paths]`` table of ``pyfilo noise``."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo.plugin_api import Settings
from pyfilo_dc.continuous._settings import Band

ReferencePoints = Annotated[list[tuple[PositiveFloat, PositiveFloat]], Field(min_length=2)]


class PathSettings(Settings):
    measure: bool = True
    periods: Annotated[list[PositiveFloat], Field(min_length=1, max_length=1000)] | None = None
    group_velocity: Band | None = None
    min_wavelengths: Annotated[float, Field(ge=1)] = 2.0
    min_snr: Annotated[float, Field(ge=6)] = 8.0
    rayleigh_reference: ReferencePoints | None = None
    love_reference: ReferencePoints | None = None
    tolerance: Annotated[float, Field(gt=0, le=0.5)] = 0.2

    @model_validator(mode="after")
    def _is_in_km_per_s(self) -> Self:
        if self.group_velocity and self.group_velocity[1] > 20:
            raise ValueError("give group_velocity in km/s")
        for points in (self.rayleigh_reference, self.love_reference):
            if points and (max(velocity for _, velocity in points) > 20 or len(dict(points)) < len(points)):
                raise ValueError("a reference is pairs of a period in s and a velocity in km/s, with no period twice")
        return self
