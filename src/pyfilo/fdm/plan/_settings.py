"""The config of a simulation."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from pyfilo.config._inputs import StationInput
from pyfilo.config._loading import Range, Settings
from pyfilo.fdm.plan._inputs import PulseInput, TableInput
from pyfilo.fdm.plan._model_settings import StructureSettings

Shape = Literal["kupper", "triangle", "boxcar", "cosine", "herrmann", "texp", "gaussian"]
Quantity = Literal["velocity", "displacement", "pressure", "strain", "stress"]
_Vector = tuple[float, float, float]
_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-360, le=360)]


def _per_axis(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _utc_by_default(time: datetime) -> datetime:
    return time.replace(tzinfo=time.tzinfo or UTC)


class FrameSettings(Settings):
    latitude: _Latitude
    longitude: _Longitude
    rotation: float = 0.0
    true_north: bool = True


class GridSettings(Settings):
    x: Range
    y: Range
    bottom: float
    spacing: Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(_per_axis)]
    dz: PositiveFloat | None = None
    top: float | None = None
    grow_below: float | None = None
    growth: Annotated[float, Field(gt=1, le=1.2)] = 1.06
    dz_max: PositiveFloat | None = None
    absorber: Annotated[int, Field(ge=4, le=200)] = 12
    lossy_absorber: Annotated[int, Field(ge=0, le=300)] = 300
    sponge: Annotated[float, Field(ge=0, le=20)] = 1.0
    skip_quiet: bool = True


class TimeSettings(Settings):
    duration: PositiveFloat
    start: float = 0.0
    dt: PositiveFloat | None = None
    origin: Annotated[datetime, AfterValidator(_utc_by_default)] = datetime(1970, 1, 1, tzinfo=UTC)
    checkpoint_minutes: Annotated[float, Field(ge=0)] = 15.0


class AttenuationSettings(Settings):
    band: Range | None = None
    reference: PositiveFloat = 1.0
    tolerance: Annotated[float, Field(ge=0.005, le=0.5)] = 0.03

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.band and not 0 < self.band[1] <= 1e4 * self.band[0]:
            raise ValueError("the band must be positive, and at most four decades wide")
        return self


class SolverSettings(Settings):
    """The tables that say where and for how long waves are computed."""

    frame: FrameSettings | None = None
    grid: GridSettings
    model: StructureSettings
    time: TimeSettings
    attenuation: AttenuationSettings = AttenuationSettings()


class PositionSettings(Settings):
    """Where a source or a station is."""

    x: float | None = None
    y: float | None = None
    latitude: _Latitude | None = None
    longitude: _Longitude | None = None
    depth: float | None = None
    on: str | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        present = [coordinate is not None for coordinate in (self.x, self.y, self.latitude, self.longitude)]
        if present not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give x and y, or latitude and longitude")
        return self


class PointSourceSettings(PositionSettings):
    moment: PositiveFloat | None = None
    magnitude: Annotated[float, Field(ge=-10, le=10)] | None = None
    tensor: tuple[float, float, float, float, float, float] | None = None
    strike: float | None = None
    dip: Annotated[float, Field(ge=0, le=90)] | None = None
    rake: float | None = None
    force: _Vector | None = None
    impulse: _Vector | None = None
    shape: Shape = "kupper"
    duration: PositiveFloat | None = None
    rate_file: PulseInput | None = None
    start: float = 0.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        angles = [angle is not None for angle in (self.strike, self.dip, self.rake)]
        vectors = [vector for vector in (self.tensor, self.force, self.impulse) if vector is not None]
        sizes = (self.moment is not None) + (self.magnitude is not None)
        faults = {
            "give one of tensor; strike, dip and rake; force; or impulse": len(vectors) + all(angles) != 1
            or any(angles) != all(angles),
            "give moment or magnitude, and not both": sizes > 1 or (all(angles) and not sizes),
            "a force has no moment or magnitude": sizes and (self.force or self.impulse),
            "the source is zero": vectors and not any(vectors[0]),
            "give duration or rate_file": (self.duration is None) == (self.rate_file is None),
            "give depth": self.depth is None and self.on is None,
        }
        for fault in (fault for fault, applies in faults.items() if applies):
            raise ValueError(fault)
        return self


class FaultSettings(Settings):
    table: TableInput
    shape: Shape = "kupper"


class ReceiverSettings(PositionSettings):
    name: Annotated[str, Field(min_length=1, max_length=60)]


class ReceiverArraySettings(Settings):
    table: StationInput | None = None
    spacing: PositiveFloat | None = None


class OutputSettings(Settings):
    dt: PositiveFloat | None = None
    quantities: Annotated[list[Quantity], Field(min_length=1)] = Field(default=["velocity"])


class SnapshotSettings(Settings):
    plane: Literal["x", "y", "z", "floor", "surface"]
    at: float | None = None
    interval: PositiveFloat
    spacing: PositiveFloat | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.at is None) == (self.plane in ("x", "y", "z")):
            raise ValueError("the planes x, y and z need at, and the others take none")
        return self


class SimulateSettings(SolverSettings):
    source: list[PointSourceSettings] = Field(default=[])
    fault: FaultSettings | None = None
    station: list[ReceiverSettings] = Field(default=[])
    stations: ReceiverArraySettings = ReceiverArraySettings()
    output: OutputSettings = OutputSettings()
    snapshot: list[SnapshotSettings] = Field(default=[])

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not (self.source or self.fault):
            raise ValueError("give a [[source]] or a [fault]")
        if not (self.station or self.stations.table or self.stations.spacing or self.snapshot):
            raise ValueError("nothing would be recorded; give a [[station]], [stations] or a [[snapshot]]")
        return self
