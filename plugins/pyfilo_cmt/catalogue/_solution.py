"""A centroid moment tensor, and what follows from it. Tensors are (..., 6): xx, yy, zz, yz, xz, xy, north-east-down."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from pyfilo.plugin_api import Event, Floats, as_matrix, magnitude_of, scalar_moment
from pyfilo_cmt.catalogue._beachball import draw_beachball

__all__ = ["Solution", "draw_beachball", "kagan_angle", "radiation_correlation"]
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Solution:
    """A point source, in POSIX seconds, degrees, km and N m. Unknown numbers are NaN, as is a Cartesian job's position.

    Attributes
    ----------
    time : float
        Of the centroid.
    tensor : array
        xx, yy, zz, yz, xz, xy, with x north, y east and z down.
    variance_reduction : float
        In percent.
    duration : float
        The whole duration of the source, in s.
    origin : Event or None
        The hypocentre that the search began from.
    errors : mapping
        Standard deviations. Catalogues know time_s, north_km, east_km, depth_km, mw, kagan_deg and mxx_n_m to mxy_n_m;
        CSV takes any other key too.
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
        return float(scalar_moment(self.tensor))

    @property
    def mw(self) -> float:
        return float(magnitude_of(self.moment)) if self.moment else np.nan

    @property
    def planes(self) -> list[tuple[float, float, float]]:
        """The best double couple's two (strike, dip, rake), the one of lesser dip first."""
        p, _, t = np.linalg.eigh(as_matrix(self.tensor))[1].T
        a, b = (t + p) / np.sqrt(2), (t - p) / np.sqrt(2)
        return sorted([_plane(a, b), _plane(b, a)], key=lambda one: (round(one[1], 6), one[0]))

    @property
    def axes(self) -> dict[str, tuple[float, float, float]]:
        """The (eigenvalue in N m, plunge, azimuth) of "T", "N" and "P"."""
        values, vectors = np.linalg.eigh(as_matrix(self.tensor))
        axes = {}
        for name, value, vector in zip("TNP", values[::-1], vectors.T[::-1], strict=True):
            x, y, z = -vector if vector[2] < 0 else vector
            axes[name] = (float(value), abs(_degrees(z, np.hypot(x, y))), _degrees(y, x) % 360)
        return axes

    @property
    def parts(self) -> tuple[float, float, float]:
        """Isotropic, CLVD and double-couple percentages (Vavryčuk). Two are signed; their sizes add to 100."""
        low, middle, high = np.linalg.eigvalsh(as_matrix(self.tensor))
        skew = high + low - 2 * middle
        parts = np.array([(high + middle + low) / 3, 2 * skew / 3, max(high - low - abs(skew), 0) / 2])
        isotropic, clvd, couple = (100 * parts / (np.abs(parts).sum() or np.nan)).tolist()
        return isotropic, clvd, couple

    def as_summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "time": utc(self.time),
            "latitude": self.latitude,
            "longitude": self.longitude,
            "depth_km": self.depth,
            "mw": self.mw,
            "moment_n_m": self.moment,
            "tensor_n_m": dict(zip(ELEMENTS, self.tensor.tolist(), strict=True)),
            "planes": [list(one) for one in self.planes],
            "axes": {
                name: dict(zip(("value_n_m", "plunge_deg", "azimuth_deg"), one, strict=True))
                for name, one in self.axes.items()
            },
            **dict(zip(("isotropic_percent", "clvd_percent", "double_couple_percent"), self.parts, strict=True)),
            "variance_reduction_percent": self.variance_reduction,
            "duration_s": self.duration,
            "stations": self.stations,
            "errors": dict(self.errors),
            "flags": list(self.flags),
        }


ELEMENTS = ("mxx", "myy", "mzz", "myz", "mxz", "mxy")


def kagan_angle(first: Any, second: Any) -> Any:
    """Return the least rotation, 0-120°, from one tensor's principal axes to the other's; NaN if one has none."""
    (values_a, a), (values_b, b) = (np.linalg.eigh(as_matrix(one)) for one in (first, second))
    cosines = np.sum(a * b, axis=-2) * (np.linalg.det(a) * np.linalg.det(b))[..., None]
    # The rotation's trace is 1 + 2 cos(angle); a half turn about an axis leaves a double couple as it was
    trace = np.max(cosines @ np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]).T, axis=-1)
    sound_a, sound_b = (np.ptp(one, axis=-1) > _ROUNDING * np.abs(one).max(axis=-1) for one in (values_a, values_b))
    return np.where(sound_a & sound_b, np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1))), np.nan)[()]


def radiation_correlation(first: Any, second: Any) -> Any:
    """Return the correlation of two P radiation patterns over the focal sphere, from -1 to 1."""

    def product(a: Floats, b: Floats) -> Any:  # the mean of (n·An)(n·Bn) is (tr A tr B + 2 A:B) / 15
        return np.einsum("...ii,...jj", a, b) + 2 * np.sum(a * b, axis=(-2, -1))

    a, b = as_matrix(first), as_matrix(second)
    with np.errstate(invalid="ignore"):
        return np.clip(product(a, b) / np.sqrt(product(a, a) * product(b, b)), -1, 1)


def moment_at(time: float, digits: int = 3) -> datetime:
    """Return a POSIX time as a date, rounded first so that no format shows a 60th second."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(time, digits))


def utc(time: float) -> str:
    return moment_at(time).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _plane(normal: Floats, slip: Floats) -> tuple[float, float, float]:
    if normal[2] > 0:  # the normal points up, into the hanging wall
        normal, slip = -normal, -slip
    level = np.hypot(normal[0], normal[1])
    strike = np.arctan2(-normal[0], normal[1]) if level > _ROUNDING else np.arctan2(slip[1], slip[0]) + np.pi / 2
    along = np.array([np.cos(strike), np.sin(strike), 0])
    rake = _degrees(slip @ np.cross(normal, along), slip @ along)
    return _degrees(along[1], along[0]) % 360, _degrees(level, -normal[2]), rake


def _degrees(y: float, x: float) -> float:
    return round(float(np.degrees(np.arctan2(y, x))), 9) + 0.0
