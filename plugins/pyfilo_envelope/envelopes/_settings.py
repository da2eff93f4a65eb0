"""The arguments of ``pyfilo envelope``. The config of ``pyfilo stf`` shares its tables of records and envelopes."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pyfilo.config import ChannelPatterns, EventInput, StationInput
from pyfilo.plugin_api import Range, Settings
from pyfilo_envelope.envelopes._inputs import RecordInput, SingleRecordInput

Period = Annotated[float, Field(ge=1e-3, le=1e4)]
MaxShift = Annotated[float, Field(ge=0, le=100)]
ShearVelocity = Annotated[float, Field(ge=0.05, le=10)]


class RecordSettings(Settings):
    waveforms: RecordInput
    ready: bool = False
    unit: Literal["m/s", "mm/s", "um/s", "nm/s", "unknown"] | None = None
    stations: StationInput | None = None
    events: EventInput | None = None
    event: Annotated[int, Field(ge=1)] | None = None
    station: str = "*"
    channels: ChannelPatterns = "*"
    window: Range | None = None
    distance: Range | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.event and not self.events:
            raise ValueError("event picks from a catalogue; give that as events")
        return self


class EnvelopeSettings(Settings):
    band: Range = (1.0, 5.0)
    smooth: Period = 1.0
    method: Literal["rms", "hilbert"] = "rms"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.band[0] == 0 or self.band[0] >= 1e-3) or self.band[1] < 1e-3:
            raise ValueError("give band in Hz, from 0.001 up, or from 0 for a low-pass")
        return self

    @property
    def centre_frequency(self) -> float:
        """The band's geometric mean in Hz, or half the corner of a low-pass."""
        return math.sqrt(self.band[0] * self.band[1]) or self.band[1] / 2


class EnvelopeJobSettings(Settings):
    records: RecordSettings
    envelope: EnvelopeSettings
    compare: list[SingleRecordInput]
    shift: MaxShift
    vs: ShearVelocity
    medium: tuple[Annotated[float, Field(gt=0, le=0.25)], Annotated[float, Field(ge=1e-3, le=1e3)]]
