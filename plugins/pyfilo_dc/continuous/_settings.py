"""The config keys that ``pyfilo noise`` and ``pyfilo seafloor`` have in common."""

import math
from datetime import UTC, date, datetime
from fnmatch import fnmatch
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pyfilo.config import StationInput
from pyfilo.plugin_api import Range, Settings
from pyfilo.records import Archive


def _positive(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] <= 0:
        raise ValueError("both numbers must be positive")
    return pair


def _as_datetime(value: Any) -> Any:
    if type(value) is date:
        return datetime(value.year, value.month, value.day)
    return getattr(value, "datetime", value)  # ObsPy's UTCDateTime holds one


def _in_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or UTC)


Band = Annotated[Range, AfterValidator(_positive)]
Moment = Annotated[datetime, BeforeValidator(_as_datetime), AfterValidator(_in_utc)]
Share = Annotated[float, Field(ge=0, lt=1)]
SegmentLength = Annotated[float, Field(gt=0, le=86400)]


class ContinuousInput(Settings):
    """Which stations and times of the records are used."""

    stations: StationInput | None = None
    station: str = "*"
    start: Moment | None = None
    end: Moment | None = None

    @property
    def span(self) -> tuple[float, float]:
        """`start` and `end` in POSIX seconds."""
        return self.start.timestamp() if self.start else -math.inf, self.end.timestamp() if self.end else math.inf

    def chosen_stations(self, archive: Archive) -> list[str]:
        """Return the stations that match `station`, with or without the network that their name may carry."""
        return [
            name
            for name in archive.stations
            if fnmatch(name, self.station)
            or fnmatch(archive.describe((name, archive.channels(name)[0])).station, self.station)
        ]


class SegmentSettings(Settings):
    """How continuous records are cut into segments, and which of those are used."""

    segment: SegmentLength = 3600.0
    max_gap: Share = 0.1
    glitch: Annotated[float, Field(ge=5)] | Literal[False] = 30.0
