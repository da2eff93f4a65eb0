"""One event's records at each station, whether observed or simulated."""

import math
from dataclasses import dataclass, field, replace

from pyfilo import InputError
from pyfilo_envelope.envelopes._series import Series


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
    """A station's components as rows, in m/s if `physical`. If `ready`, they are envelopes.

    `letters` end the rows' channels, if those are known.
    """

    name: str
    motion: Series
    place: Place
    physical: bool
    ready: bool = False
    letters: str = ""

    def like(self, other: "Record") -> "Record":
        """Return this record with only the components that `other` has, if it has them and more."""
        wanted = other.letters
        if len(wanted) == 2 and set(wanted) <= set("NE12RTXY"):  # any two horizontals hold the same power
            wanted = self.letters.replace("Z", "")
        if not (wanted and set(wanted) < set(self.letters)):
            return self
        rows = self.motion.values[[self.letters.index(one) for one in wanted]]
        return replace(self, motion=replace(self.motion, values=rows), letters=wanted)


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
            examples = {why: name for name, why in self.left_out[::-1]}
            reasons = "; ".join([f"{name}: {why}" for why, name in examples.items()][:3])
            raise InputError(f"no station of {what} can be used. {reasons or 'Check station and channels'}")
