"""One event's records at each station, whether observed or simulated."""

import math
from dataclasses import dataclass, field

from pyfilo import InputError
from pyfilo_envelope._series import Series


class UnusableError(Exception):
    """Why one station is left out."""


@dataclass(frozen=True)
class Place:
    """Where a station is, in degrees and km. What is unknown is NaN. `below` is the source's depth under it."""

    latitude: float = math.nan
    longitude: float = math.nan
    water_depth: float = math.nan
    distance: float = math.nan
    azimuth: float = math.nan
    below: float = math.nan

    @property
    def range(self) -> float:
        """The hypocentral distance."""
        return math.hypot(self.distance, self.below)


@dataclass(frozen=True)
class Record:
    """A station's components as rows, in m/s if `physical`. If `ready`, they are envelopes."""

    name: str
    motion: Series
    place: Place
    physical: bool
    ready: bool = False


@dataclass
class Records:
    """Times count from `zero`, in POSIX seconds, which is the origin if `timed`. `depth` is the source's."""

    stations: list[Record] = field(default_factory=list)
    zero: float = 0.0
    timed: bool = False
    depth: float = math.nan
    resolved_hz: float = math.inf
    left_out: list[tuple[str, str]] = field(default_factory=list)

    def require(self, kept: int, what: object) -> None:
        if not kept:
            reasons = "; ".join(f"{name}: {why}" for name, why in self.left_out[::-1][:3])
            raise InputError(f"no station of {what} can be used. {reasons or 'Check station and channels'}")
