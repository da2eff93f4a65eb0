"""The config of ``pyfilo rf``, whose ``[input]`` ``pyfilo orient`` shares."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, WrapSerializer, WrapValidator, model_validator

from pyfilo import LayeredModel
from pyfilo.config import ChannelPatterns, EventInput, StationInput, WaveformInput
from pyfilo.plugin_api import FixedOrRange, InputPath, Range, Settings
from pyfilo.records import NumberOrHeader
from pyfilo_rf.methods._filters import LowPass


def _validate_model(value: Any, as_path: Callable[[Any], Path]) -> Path | LayeredModel:
    return value if isinstance(value, LayeredModel) else as_path(value)


def _dump_model(value: Any, as_path: Callable[[Any], Any]) -> Any:
    return "<LayeredModel in memory>" if isinstance(value, LayeredModel) else as_path(value)


_PathOrModel = Annotated[InputPath, WrapValidator(_validate_model), WrapSerializer(_dump_model)]


def require_positive_range(name: str, pair: tuple[float, float] | None) -> None:
    if pair and pair[0] <= 0:
        raise ValueError(f"{name} must be positive")


class EarthquakeInput(Settings):
    waveforms: WaveformInput
    stations: StationInput | None = None
    events: EventInput | None = None
    station: str | None = None
    channels: ChannelPatterns = "*"


class TeleseismicInput(EarthquakeInput):
    phase: Literal["P", "S"] = "P"
    onset: NumberOrHeader | None = None
    slowness: NumberOrHeader | None = None


class EventSelectionSettings(Settings):
    magnitude: Range = (5.5, 10.0)
    distance: Range | None = None
    snr: NonNegativeFloat = 2.5
    snr_window: PositiveFloat = 30.0


class ReverberationSettings(Settings):
    delay: FixedOrRange | None = None
    reflection: Annotated[float, Field(ge=0, lt=1)] | None = None
    band: Range = (0.1, 2.0)
    filter: bool | None = None
    regularisation: PositiveFloat = 0.05

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_positive_range("delay", self.delay)
        return self


class MultichannelSettings(Settings):
    length: PositiveFloat = 30.0
    earliest: PositiveFloat | None = None
    restore: bool = True
    pulses: Annotated[int, Field(ge=1, le=1000)] = 200
    amplitude: PositiveFloat = 1.5
    steps: Annotated[int, Field(ge=800, le=10**9)] = 100_000
    chains: Annotated[int, Field(ge=1, le=200)] = 6
    max_temperature: Annotated[float, Field(gt=1)] = 20.0


class DeconvolutionSettings(Settings):
    method: Literal["water_level", "iterative", "multitaper", "multichannel"] = "iterative"
    records: Range | None = None
    band: Range | None = None
    window: Range = (-5.0, 30.0)
    gauss: PositiveFloat = 2.5
    cosine: PositiveFloat | None = None
    water_level: Annotated[float, Field(gt=0, le=1)] = 0.01
    iterations: Annotated[int, Field(ge=1, le=100_000)] = 400
    taper: PositiveFloat = 50.0
    multichannel: MultichannelSettings = MultichannelSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_positive_range("band", self.band)
        if self.cosine and "gauss" in self.model_fields_set:
            raise ValueError("give gauss or cosine, not both")
        for name, pair in (("records", self.records), ("window", self.window)):
            if pair and not -3600 <= pair[0] <= 0 < pair[1] <= 3600:
                raise ValueError(f"{name} counts in s from the direct arrival, so it must hold 0, within an hour")
        return self

    @property
    def lowpass(self) -> LowPass:
        return LowPass.of(self.gauss, self.cosine)


class StackingSettings(Settings):
    back_azimuths: list[tuple[float, float]] = Field(default_factory=list)
    coherence: Annotated[float, Field(gt=0, lt=1)] | None = None
    moveout: Annotated[float, Field(gt=0, lt=0.2)] | None = None
    moveout_model: _PathOrModel | None = None
    weighted: bool = False
    bootstrap: Annotated[int, Field(ge=10, le=20_000)] = 2000


class RfSettings(Settings):
    input: TeleseismicInput
    select: EventSelectionSettings = EventSelectionSettings()
    water: ReverberationSettings | None = None
    deconvolution: DeconvolutionSettings = DeconvolutionSettings()
    stack: StackingSettings = StackingSettings()
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.water and self.water.filter and (self.is_multichannel or self.input.phase == "S"):
            raise ValueError("the water filter is for P receiver functions; a Green's function keeps its echoes")
        if self.water and self.input.phase == "S":
            raise ValueError("the water's echo is measured on P waves; remove [water]")
        if self.stack.moveout and self.is_multichannel and self.input.phase == "S":
            raise ValueError("moveout is for conversions after time zero, which S Green's functions do not have")
        if self.deconvolution.window[1] - self.deconvolution.window[0] > self.records[1] - self.records[0]:
            raise ValueError("deconvolution.window cannot be longer than deconvolution.records")
        return self

    def for_workers(self, earliest: float | None) -> Self:
        """Return a copy with `multichannel.earliest` set, and without the input, which may be a whole Stream."""
        multichannel = self.deconvolution.multichannel.model_copy(update={"earliest": earliest})
        tables: dict[str, Any] = {
            "input": self.input.model_copy(update={"waveforms": [], "stations": None, "events": None}),
            "deconvolution": self.deconvolution.model_copy(update={"multichannel": multichannel}),
        }
        return self.model_copy(update=tables)

    @property
    def is_multichannel(self) -> bool:
        return self.deconvolution.method == "multichannel"

    @property
    def filters_water(self) -> bool:
        return self.water is not None and (not self.is_multichannel if self.water.filter is None else self.water.filter)

    @property
    def records(self) -> tuple[float, float]:
        """The span that is deconvolved, in s after the direct wave."""
        return self.deconvolution.records or ((-10.0, 70.0) if self.input.phase == "P" else (-50.0, 30.0))

    @property
    def distance(self) -> tuple[float, float]:
        """The epicentral distances that are used, in degrees."""
        return self.select.distance or ((30.0, 90.0) if self.input.phase == "P" else (55.0, 85.0))
