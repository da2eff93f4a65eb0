"""One event's records at each station, whether observed or simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pyfilo import InputError
from pyfilo_envelope.envelopes._series import TimeSeries

_HORIZONTALS = set("NE12RTXY")
_MOST_NAMED = 4


@dataclass(frozen=True)
class StationGeometry:
    """Where a station is, and where it is from the source, in degrees and km. What is unknown is NaN."""

    latitude: float = math.nan
    longitude: float = math.nan
    water_depth: float = math.nan
    distance: float = math.nan  # from the epicentre
    azimuth: float = math.nan
    source_below: float = math.nan  # the source's depth under the station

    @property
    def hypocentral_distance(self) -> float:
        return math.hypot(self.distance, self.source_below)


@dataclass(frozen=True)
class StationMotion:
    """A station's ground velocity as (component, time), in m/s if `in_si_units`.

    If `is_envelope`, the rows are envelopes already. `components` has each row's orientation letter, if known.
    """

    name: str
    motion: TimeSeries
    geometry: StationGeometry
    in_si_units: bool
    is_envelope: bool = False
    components: str = ""
    warnings: Sequence[str] = ()

    def with_components_of(self, other: "StationMotion") -> "StationMotion":
        """Return this record with only the components that `other` has, if it has those and more."""
        wanted = other.components
        if len(wanted) == 2 and set(wanted) <= _HORIZONTALS:  # any two orthogonal horizontals hold the same power
            wanted = self.components.replace("Z", "")
        if not (wanted and set(wanted) < set(self.components)):
            return self
        rows = self.motion.values[[self.components.index(letter) for letter in wanted]]
        return replace(self, motion=replace(self.motion, values=rows), components=wanted)


@dataclass
class EventRecords:
    """Every station's record of one event. `label` names their source in messages.

    Times count from `reference_time`, in POSIX seconds, which is the origin time if `from_origin`.
    """

    label: str
    stations: list[StationMotion] = field(default_factory=list)
    reference_time: float = 0.0
    from_origin: bool = False
    source_depth: float = math.nan  # km
    resolved_frequency: float = math.inf  # Hz, of a simulation
    left_out: list[tuple[str, str]] = field(default_factory=list)  # what, and why
    warnings: list[str] = field(default_factory=list)

    def require_some(self, kept_count: int) -> None:
        """Raise an InputError with up to three of the reasons if nothing was kept."""
        if not kept_count:
            examples = {reason: name for name, reason in self.left_out[::-1]}
            reasons = "; ".join([f"{name}: {reason}" for reason, name in examples.items()][:3])
            raise InputError(f"no station of {self.label} can be used. {reasons or 'Check station and channels'}")


def short_list(names: Sequence[str]) -> str:
    """Return the first few names, and how many more there are."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def station_warnings(records: Sequence[StationMotion]) -> list[str]:
    """Return the stations' warnings. One that many stations share is given once, with the others' names."""
    by_wording: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for record in records:
        for warning in record.warnings:
            wording = tuple(word for word in warning.split() if word.islower() and word != record.name)
            by_wording.setdefault(wording, {}).setdefault(record.name, []).append(warning)
    warnings = []
    for by_station in by_wording.values():
        alike = list(dict.fromkeys(warning for listed in by_station.values() for warning in listed))
        if len(alike) > _MOST_NAMED and len(by_station) > 1:
            alike = [f"{alike[0]} The like holds for {short_list(list(by_station)[1:])}."]
        warnings += alike
    return warnings
