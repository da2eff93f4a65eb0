"""Where a comparison's map and sections lie. The map is equirectangular, so the sections are straight on it."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyfilo.plugin_api import KM_PER_DEGREE, Floats
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.compare._plate import Plate, unwrap_longitude


class MapLayout:
    """One map and one set of parallel sections, for all catalogues.

    Attributes
    ----------
    centre, km_per_degree : numpy.ndarray
        The map's centre and its scale, each as (longitude, latitude).
    positions : dict
        Each catalogue's (event, longitude and latitude), with no jump at the date line.
    azimuth : int
        Of the sections, in degrees.
    ends : numpy.ndarray
        Where the sections start and end, in km along them from the centre.
    edges : numpy.ndarray
        The edges of the sections' swaths, in km across them from the centre.
    along, swaths : dict
        Each catalogue's km along the sections from their start, and the index of each event's swath.
    ball_size, median_mw : float
        The diameter in points of a beachball, and the magnitude at which it has that size.
    """

    def __init__(
        self,
        catalogues: Mapping[str, Sequence[Solution]],
        plate: Plate | None,
        azimuth: float | None,
        sections: int | None,
    ) -> None:
        solutions = [solution for catalogue in catalogues.values() for solution in catalogue]
        latitude, longitude, mw = np.array([(event.latitude, event.longitude, event.mw) for event in solutions]).T
        mean_longitude = np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True)
        positions = np.column_stack([unwrap_longitude(longitude, mean_longitude), latitude])
        self.centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
        self.km_per_degree = KM_PER_DEGREE * np.array([max(np.cos(np.radians(self.centre[1])), 0.02), 1])
        if azimuth is None:
            slopes = np.nansum(plate.depth_and_slopes(latitude, longitude)[1:], axis=1) if plate else np.zeros(2)
            azimuth = np.degrees(np.arctan2(slopes[1], slopes[0])) if slopes.any() else 90
        self.azimuth = round(azimuth) % 360
        cos, sin = np.cos(np.radians(self.azimuth)), np.sin(np.radians(self.azimuth))
        self._rotation = np.array([[sin, cos], [-cos, sin]])
        along, across = self._rotation @ ((positions - self.centre) * self.km_per_degree).T
        margin = 10 + 0.06 * np.ptp(along)
        self.ends = np.array([along.min() - margin, along.max() + margin])
        sizes = [len(catalogue) for catalogue in catalogues.values()]
        self.edges = np.linspace(across.min() - 1, across.max() + 1, (sections or min(4, 1 + max(sizes) // 40)) + 1)
        self.positions, self.along, self.swaths = (
            dict(zip(catalogues, np.split(values, np.cumsum(sizes)[:-1]), strict=True))
            for values in (positions, along - self.ends[0], np.searchsorted(self.edges, across) - 1)
        )
        self.ball_size, self.median_mw = float(np.clip(150 / np.sqrt(max(sizes)), 9, 24)), float(np.median(mw))
        self.mw_range = float(mw.min()), float(mw.max())
        depths = [solution.depth for solution in solutions]
        self.depth_range = min(depths), max(depths)

    @property
    def sections(self) -> list[int]:
        """The numbers, from 1, of the sections that hold an event."""
        return (np.unique(np.concatenate(list(self.swaths.values()))) + 1).tolist()

    @property
    def section_lines(self) -> list[Floats]:
        """The two ends of each section, as longitude and latitude."""
        return [self.to_map(self.ends, middle) for middle in (self.edges[1:] + self.edges[:-1]) / 2]

    @property
    def bounds(self) -> Floats:
        """The map's south-western and north-eastern corners, as longitude and latitude."""
        points = np.vstack([*self.positions.values(), *self.section_lines])
        extent = np.ptp(points, axis=0) * self.km_per_degree
        half_size = 0.58 * np.maximum(extent, 0.6 * extent.max()) / self.km_per_degree
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        return np.array([middle - half_size, middle + half_size])

    @property
    def outline(self) -> Floats:
        """Points whose bounds hold the map and all swaths, as longitude and latitude."""
        return np.vstack([self.bounds, self.to_map(self.ends, self.edges[0]), self.to_map(self.ends, self.edges[-1])])

    @property
    def aspect(self) -> float:
        """The length of a degree of latitude over that of a degree of longitude."""
        return float(self.km_per_degree[1] / self.km_per_degree[0])

    def to_map(self, along: Floats, across: float) -> Floats:
        """Return the longitude and latitude of points at these km along and across the sections."""
        return self.centre + np.column_stack([along, np.full_like(along, across)]) @ self._rotation / self.km_per_degree

    def diameter(self, mw: float) -> float:
        """Return the size in points of an event's beachball."""
        return float(self.ball_size * np.clip(1 + 0.3 * (mw - self.median_mw), 0.5, 2))
