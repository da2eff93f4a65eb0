"""The configs of ``pyfilo rf`` and ``pyfilo orient``."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pyfilo.plugin_api import FixedOrRange, InputPath, InputPaths, Range, Settings
from pyfilo_rf.data_types._headers import NumberOrHeader
from pyfilo_rf.methods._filters import LowPass


def _positive(name: str, pair: tuple[float, float] | None) -> None:
    if pair and pair[0] <= 0:
        raise ValueError(f"{name} must be positive")


class Input(Settings):
    waveforms: InputPaths
    stations: InputPath | None = None
    events: InputPath | None = None
    station: str | None = None
    channels: str = "*"


class TeleseismicInput(Input):
    phase: Literal["P", "S"] = "P"
    onset: NumberOrHeader | None = None
    slowness: NumberOrHeader | None = None


class Selection(Settings):
    magnitude: Range = (5.5, 10.0)
    distance: Range | None = None
    snr: NonNegativeFloat = 2.5
    snr_window: PositiveFloat = 30.0


class Water(Settings):
    delay: FixedOrRange | None = None
    reflection: Annotated[float, Field(ge=0, lt=1)] | None = None
    band: Range = (0.1, 2.0)
    filter: bool | None = None
    regularisation: PositiveFloat = 0.05

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _positive("delay", self.delay)
        return self


class Multichannel(Settings):
    length: PositiveFloat = 30.0
    earliest: PositiveFloat | None = None
    restore: bool = True
    pulses: Annotated[int, Field(ge=1, le=1000)] = 200
    amplitude: PositiveFloat = 1.5
    steps: Annotated[int, Field(ge=800, le=10**9)] = 100_000
    chains: Annotated[int, Field(ge=1, le=200)] = 6
    max_temperature: Annotated[float, Field(gt=1)] = 20.0


class Deconvolution(Settings):
    method: Literal["water_level", "iterative", "multitaper", "multichannel"] = "iterative"
    records: Range | None = None
    band: Range | None = None
    window: Range = (-5.0, 30.0)
    gauss: PositiveFloat = 2.5
    cosine: PositiveFloat | None = None
    water_level: Annotated[float, Field(gt=0, le=1)] = 0.01
    iterations: Annotated[int, Field(ge=1, le=100_000)] = 400
    taper: PositiveFloat = 50.0
    multichannel: Multichannel = Multichannel()

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _positive("band", self.band)
        if self.cosine and "gauss" in self.model_fields_set:
            raise ValueError("give gauss or cosine, not both")
        for name, pair in (("records", self.records), ("window", self.window)):
            if pair and not -3600 <= pair[0] <= 0 < pair[1] <= 3600:
                raise ValueError(f"{name} counts in s from the direct arrival, so it must hold 0, within an hour")
        return self

    @property
    def lowpass(self) -> LowPass:
        return LowPass(2 * self.cosine, self.cosine) if self.cosine else LowPass(self.gauss)


class Stack(Settings):
    back_azimuths: list[tuple[float, float]] = Field(default_factory=list)
    coherence: Annotated[float, Field(gt=0, lt=1)] | None = None
    moveout: Annotated[float, Field(gt=0, lt=0.2)] | None = None
    moveout_model: InputPath | None = None
    weighted: bool = False
    bootstrap: Annotated[int, Field(ge=10, le=20_000)] = 2000


class RfSettings(Settings):
    input: TeleseismicInput
    select: Selection = Selection()
    water: Water | None = None
    deconvolution: Deconvolution = Deconvolution()
    stack: Stack = Stack()
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.water and self.water.filter and (self.is_multichannel or self.input.phase == "S"):
            raise ValueError("the water filter is for P receiver functions; a Green's function keeps its echoes")
        if self.water and self.input.phase == "S":
            raise ValueError("the water's echo is measured on P waves; remove [water]")
        if self.stack.moveout and self.is_multichannel and self.input.phase == "S":
            raise ValueError("moveout is for conversions after time zero, which S Green's functions do not have")
        if self.deconvolution.window[1] - self.deconvolution.window[0] > self.records[1] - self.records[0]:
            raise ValueError("deconvolution.window cannot be longer than deconvolution.records")
        return self

    def with_earliest(self, seconds: float) -> Self:
        pulses = self.deconvolution.multichannel.model_copy(update={"earliest": seconds})
        return self.model_copy(update={"deconvolution": self.deconvolution.model_copy(update={"multichannel": pulses})})

    @property
    def is_multichannel(self) -> bool:
        return self.deconvolution.method == "multichannel"

    @property
    def filters_water(self) -> bool:
        return self.water is not None and (not self.is_multichannel if self.water.filter is None else self.water.filter)

    @property
    def records(self) -> tuple[float, float]:
        return self.deconvolution.records or ((-10.0, 70.0) if self.input.phase == "P" else (-50.0, 30.0))

    @property
    def distance(self) -> tuple[float, float]:
        return self.select.distance or ((30.0, 90.0) if self.input.phase == "P" else (55.0, 85.0))


class Rayleigh(Settings):
    magnitude: Range = (6.0, 10.0)
    distance: Range = (10.0, 170.0)
    max_depth: PositiveFloat = 150.0
    band: Range = (0.02, 0.04)
    group_velocity: Range = (3.0, 4.3)
    correlation: Annotated[float, Field(gt=0, lt=1)] = 0.6

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _positive("band", self.band)
        _positive("group_velocity", self.group_velocity)
        return self


class OrientSettings(Settings):
    input: Input
    rayleigh: Rayleigh = Rayleigh()
