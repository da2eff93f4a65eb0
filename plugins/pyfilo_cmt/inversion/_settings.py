"""The config of ``pyfilo cmt``."""

from datetime import datetime
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, SerializeAsAny, model_validator

from pyfilo.plugin_api import FixedOrRange, Floats, GreensType, InputPath, InputPaths, Range, Settings

Quantity = Literal["displacement", "velocity", "acceleration"]
Unit = Literal["m", "cm", "mm", "um", "nm"]
DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}


class Origin(Settings):
    """``[event]``: where and when to start looking."""

    time: datetime
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-360, le=360)]
    depth: Annotated[float, Field(gt=-10, lt=800)]
    magnitude: float | None = None


class Input(Settings):
    waveforms: InputPaths
    """Dated records, whose channels end in Z, and N and E, R and T, or 1 and 2."""
    stations: InputPath | None = None
    """By default positions come from the Green's functions, or from SAC headers."""
    events: InputPath | None = None
    """A catalogue, in place of ``[event]``."""
    channels: str = "*"
    quantity: Quantity | Literal["counts"] | None = None
    """By default counts if `stations` has responses, or else what SAC's idep says."""
    unit: Unit | None = None
    """Of length; needed unless the records are counts."""
    filtered: bool = False
    """Whether the records have already passed the band-pass."""


class Filter(Settings):
    band: Range = (0.01, 0.04)
    corners: Annotated[int, Field(ge=1, le=8)] = 4
    zero_phase: bool = True
    quantity: Quantity = "displacement"
    """What is fitted."""
    dt: PositiveFloat | None = None
    """The step of samples and of centroid times; by default 1 s, or a tenth of the shortest period if that is less."""
    window: Annotated[float, Field(gt=0, le=7200)] = 200.0
    """s from each trial centroid time."""

    @model_validator(mode="after")
    def _is_sampled(self) -> Self:
        if self.band[0] <= 0 or self.band[1] > 20:
            raise ValueError("band is in Hz, above 0 and up to 20: 25-100 s is [0.01, 0.04]")
        if self.step * self.band[1] > 0.25:
            raise ValueError(f"dt must be at most {0.25 / self.band[1]:.3g} s for this band, which is in Hz")
        if not 8 <= self.window / self.step <= 20_000:
            raise ValueError("window must hold 8 to 20,000 samples; change it, dt, or band, which is in Hz")
        return self

    @property
    def step(self) -> float:
        return self.dt or min(1.0, 0.1 / self.band[1])

    @property
    def count(self) -> int:
        return round(self.window / self.step)


class Selection(Settings):
    distance: Range = (0.0, 1000.0)
    min_snr: NonNegativeFloat = 0.0
    exclude: list[str] = Field(default_factory=list)
    """Patterns of stations, or of components such as "OAKV.T"."""
    components: Literal["ZRT", "ZNE"] = "ZRT"
    weighting: Literal["equal", "distance"] = "equal"
    weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Further factors on stations' squared residuals."""


class Search(Settings):
    tensor: Literal["full", "deviatoric", "double-couple"] = "deviatoric"
    radius: NonNegativeFloat = 45.0
    """Half the side of the first region, in km."""
    depth: FixedOrRange | None = None
    widen: bool = True
    time: FixedOrRange = (-10.0, 20.0)
    """Centroid times, in s after the origin time."""
    durations: Annotated[list[NonNegativeFloat], Field(min_length=1, max_length=50)] = Field(default=[0.0])
    """Of a triangular moment rate, in s."""
    shifts: dict[str, float] = Field(default_factory=dict)
    """By how many s each station's records are late."""
    max_shift: NonNegativeFloat = 0.0
    """Of further shifts, which are fitted."""
    min_variance_reduction: Annotated[float, Field(ge=0, le=100)] = 20.0
    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 200

    @model_validator(mode="after")
    def _is_near(self) -> Self:
        if max(map(abs, (*self.time, self.max_shift, *self.shifts.values(), *self.durations))) > 1800:
            raise ValueError("time, shifts, max_shift and durations are in s, and at most 1800")
        return self


class CmtSettings(Settings):
    input: Input
    greens: SerializeAsAny[GreensType]
    event: Origin | None = None
    filter: Filter = Filter()
    selection: Selection = Selection()
    search: Search = Search()
    compare: InputPaths | None = None
    """Other runs' folders of results, to show beside this one's."""
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _has_events(self) -> Self:
        if (self.event is None) == (self.input.events is None):
            raise ValueError("give either an [event] table or input.events")
        if self.trial_times.size > 20_000:
            raise ValueError("search.time holds over 20,000 steps of filter.dt; narrow it")
        return self

    @property
    def trial_times(self) -> Floats:
        first, last = self.search.time
        return first + self.filter.step * np.arange(int((last - first) / self.filter.step + 1e-6) + 1)

    @property
    def slack(self) -> int:
        """The largest fitted shift, in samples."""
        return int(self.search.max_shift / self.filter.step + 1e-6)
