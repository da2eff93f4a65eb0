"""A centroid moment tensor, as a catalogue lists it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo.records import Event
from pyfilo.source import decompose_tensor, magnitude_of, nodal_planes, principal_axes, scalar_moment

ELEMENTS = ("mxx", "myy", "mzz", "myz", "mxz", "mxy")


@dataclass(frozen=True, eq=False)
class Solution:
    """A centroid moment tensor. A number that is unknown is NaN, as is the position in a Cartesian job.

    Attributes
    ----------
    name : str
    time : float
        The centroid time, in POSIX seconds.
    latitude, longitude : float
        Of the centroid, in degrees.
    depth : float
        Of the centroid, in km below sea level.
    tensor : array
        The elements xx, yy, zz, yz, xz, xy in N m, with x north, y east and z down.
    variance_reduction : float
        In per cent.
    duration : float
        The whole duration of the source, in s.
    origin : pyfilo.records.Event or None
        The hypocentre that the search began from.
    stations : int
        How many stations were fitted.
    errors : mapping
        Standard deviations. Catalogues know time_s, north_km, east_km, depth_km, mw, kagan_deg and mxx_n_m to mxy_n_m;
        CSV takes any other key too.
    flags : tuple of str
        Reasons to doubt it.
    """

    name: str
    time: float
    latitude: float
    longitude: float
    depth: float
    tensor: Floats
    variance_reduction: float
    duration: float = 0.0
    origin: Event | None = None
    stations: int = 0
    errors: Mapping[str, float] = field(default_factory=dict)
    flags: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "tensor", np.array(self.tensor, float))

    @property
    def moment(self) -> float:
        """The scalar moment, in N m."""
        return float(scalar_moment(self.tensor))

    @property
    def mw(self) -> float:
        """The moment magnitude."""
        return float(magnitude_of(self.moment)) if self.moment else np.nan

    @property
    def planes(self) -> list[tuple[float, float, float]]:
        """The two nodal planes' (strike, dip, rake) in degrees, the plane of lesser dip first."""
        return nodal_planes(self.tensor)

    @property
    def axes(self) -> dict[str, tuple[float, float, float]]:
        """The eigenvalue in N m, and the plunge and azimuth in degrees, of "T", "N" and "P"."""
        return principal_axes(self.tensor)

    @property
    def parts(self) -> tuple[float, float, float]:
        """The isotropic, CLVD and double-couple percentages; see `pyfilo.source.decompose_tensor`."""
        return decompose_tensor(self.tensor)

    def as_summary(self) -> dict[str, Any]:
        """Return the solution as ``summary.json`` gives it."""
        return {
            "name": self.name,
            "time": utc_text(self.time),
            "latitude": self.latitude,
            "longitude": self.longitude,
            "depth_km": self.depth,
            "mw": self.mw,
            "moment_n_m": self.moment,
            "tensor_n_m": dict(zip(ELEMENTS, self.tensor.tolist(), strict=True)),
            "planes": [list(plane) for plane in self.planes],
            "axes": {
                name: dict(zip(("value_n_m", "plunge_deg", "azimuth_deg"), axis, strict=True))
                for name, axis in self.axes.items()
            },
            **dict(zip(("isotropic_percent", "clvd_percent", "double_couple_percent"), self.parts, strict=True)),
            "variance_reduction_percent": self.variance_reduction,
            "duration_s": self.duration,
            "stations": self.stations,
            "errors": dict(self.errors),
            "flags": list(self.flags),
        }


def utc_datetime(time: float, digits: int = 3) -> datetime:
    """Return a POSIX time as a date, rounded first so that no format shows a 60th second."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(time, digits))


def utc_text(time: float) -> str:
    """Return a POSIX time in ISO 8601, to the millisecond."""
    return utc_datetime(time).isoformat(timespec="milliseconds").replace("+00:00", "Z")
