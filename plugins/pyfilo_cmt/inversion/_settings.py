"""The config of ``pyfilo cmt``."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    SerializeAsAny,
    WrapSerializer,
    WrapValidator,
    field_validator,
    model_validator,
)

from pyfilo.config import ChannelPatterns, EventInput, StationInput, WaveformInput
from pyfilo.plugin_api import FixedOrRange, Floats, GreensType, InputPath, Range, Settings
from pyfilo.records import Event, read_events
from pyfilo_cmt.greens._units import LengthUnit, MotionQuantity

TensorKind = Literal["full", "deviatoric", "double-couple"]
_EarlierRun = Annotated[  # the folder of an earlier run, or its result
    InputPath,
    WrapValidator(lambda run, as_path: run if isinstance(run, Mapping) else as_path(run)),
    WrapSerializer(lambda run, as_path: "<a result in memory>" if isinstance(run, Mapping) else as_path(run)),
]
_EarlierRuns = Annotated[
    list[_EarlierRun],
    BeforeValidator(lambda runs: runs if isinstance(runs, list | tuple) else [runs]),
    Field(min_length=1),
]


class Hypocentre(Settings):
    """``[event]``: where and when to start looking."""

    time: datetime
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-360, le=360)]
    depth: Annotated[float, Field(gt=-10, lt=800)]
    magnitude: float | None = None
    _warnings: tuple[str, ...] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _from_object(cls, value: Any, validate: Any) -> Any:
        """Take ObsPy's Event, or a Catalog of one, in place of the table."""
        if not (isinstance(value, Event) or hasattr(value, "origins") or hasattr(value, "events")):
            return validate(value)
        events = read_events(value)
        if len(events) != 1:
            raise ValueError(f"the Catalog holds {len(events)} events; give one, or give it as input.events")
        event = events[0]
        table = {
            "time": datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=event.time),
            "latitude": event.latitude,
            "longitude": event.longitude,
            "depth": event.depth,
            "magnitude": None if math.isnan(event.magnitude) else event.magnitude,
        }
        hypocentre = validate(table)
        hypocentre._warnings = event.warnings
        return hypocentre

    @field_validator("time", mode="before")
    @classmethod
    def _from_obspy_time(cls, time: Any) -> Any:
        return getattr(time, "datetime", time)

    def as_event(self) -> Event:
        time = self.time.replace(tzinfo=self.time.tzinfo or UTC).timestamp()
        magnitude = math.nan if self.magnitude is None else self.magnitude
        return Event(time, self.latitude, self.longitude, self.depth, magnitude, self._warnings)


class CmtInput(Settings):
    waveforms: WaveformInput
    """Dated records, whose channels end in Z, and N and E, R and T, or 1 and 2."""
    stations: StationInput | None = None
    """By default positions come from the Green's functions, or from SAC headers."""
    events: EventInput | None = None
    """A catalogue, in place of ``[event]``."""
    channels: ChannelPatterns = "*"
    """A pattern, or several in order of preference."""
    quantity: MotionQuantity | Literal["counts"] | None = None
    """By default what the SAC headers say, or else counts."""
    unit: LengthUnit | None = None
    """Of length; needed unless the records are counts, or their headers state it."""
    filtered: bool = False
    """Whether the records have already passed the band-pass."""


class CmtFilter(Settings):
    band: Range = (0.01, 0.04)
    corners: Annotated[int, Field(ge=1, le=8)] = 4
    zero_phase: bool = True
    quantity: MotionQuantity = "displacement"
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
        """The sample interval of the fit, in s."""
        return self.dt or min(1.0, 0.1 / self.band[1])

    @property
    def sample_count(self) -> int:
        """The length of the window, in samples."""
        return round(self.window / self.step)


class CmtSelection(Settings):
    distance: Range = (0.0, 1000.0)
    min_snr: NonNegativeFloat = 0.0
    exclude: list[str] = Field(default_factory=list)
    """Patterns of stations, or of components such as "OAKV.T"."""
    components: Literal["ZRT", "ZNE"] = "ZRT"
    weighting: Literal["equal", "distance"] = "equal"
    weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Further factors on stations' squared residuals."""


class CentroidSearch(Settings):
    tensor: TensorKind = "deviatoric"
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
    def _times_are_in_seconds(self) -> Self:
        if max(map(abs, (*self.time, self.max_shift, *self.shifts.values(), *self.durations))) > 1800:
            raise ValueError("time, shifts, max_shift and durations are in s, and at most 1800")
        return self


class CmtSettings(Settings):
    input: CmtInput
    greens: SerializeAsAny[GreensType]
    event: Hypocentre | None = None
    filter: CmtFilter = CmtFilter()
    selection: CmtSelection = CmtSelection()
    search: CentroidSearch = CentroidSearch()
    compare: _EarlierRuns | None = None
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
        """The centroid times that are tried, in s after the origin time."""
        first, last = self.search.time
        return first + self.filter.step * np.arange(int((last - first) / self.filter.step + 1e-6) + 1)

    @property
    def max_lag(self) -> int:
        """The largest fitted shift, in samples."""
        return int(self.search.max_shift / self.filter.step + 1e-6)
