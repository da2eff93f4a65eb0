"""The posteriors of a network's stations, with their table, section and maps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.inference.posterior._netcdf import load_posterior
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.io._columns import Column
from pyfilo.io._tables import read_table
from pyfilo.io._text import nearest_name
from pyfilo.plot._network import plot_station_values, plot_velocity_section
from pyfilo.plot._note import plot_note
from pyfilo.runtime._result import ResultList

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURE_COLUMNS = ("median", "low_68", "high_68")  # a row holds each as STATISTIC_NAME
NEEDS_POSITIONS = "For a map, give every station a latitude and a longitude in the station table."
_ALL_FAILED = "Every station failed."
_PROFILE_COLUMNS = (Column("depth", (), Column.LENGTH), Column("vs_mean", (), Column.VELOCITY))

_Rows = Sequence[Mapping[str, Any]]


class NetworkResult(ResultList):
    """The result of `invert_network`: a list with a dict for each station, as in stations.csv.

    Each ``plot_*`` method draws on the Matplotlib Axes `ax`, or by default on a new figure, and returns the Axes.
    Stations that failed are left out of the figures, and those that have not converged are marked with *.

    Attributes
    ----------
    posteriors : mapping
        Each station's `Posterior` by its name, except for those that failed.
    summary : dict
        What summary.json holds.
    measure_labels : dict
        What each ``[[measure]]`` is, with its unit, by the name that ends its columns.
    warnings : list of str
        Why each station that failed did so.
    """

    kind = "network"

    def __init__(
        self,
        rows: Iterable[dict[str, Any]] = (),
        summary: Mapping[str, Any] | None = None,
        measure_labels: Mapping[str, str] | None = None,
        posteriors: Mapping[str, Posterior] | Path | None = None,
    ) -> None:
        """`posteriors` may be the network's folder, in which the rows say where each one is."""
        super().__init__(rows)
        self.warnings = [f"{row['station']}: {row['error']}" for row in self if row["status"] == "failed"]
        self.summary, self.measure_labels = dict(summary or {}), dict(measure_labels or {})
        if isinstance(posteriors, Path):
            folder = posteriors.absolute()
            posteriors = _PosteriorsOnDisk({row["station"]: folder / row["folder"] for row in self._finished_rows()})
        self._posteriors: Mapping[str, Posterior] = posteriors or {}

    @property
    def posteriors(self) -> Mapping[str, Posterior]:
        """Each station's `Posterior`. With a folder it is read at each look-up, to save memory."""
        return self._posteriors

    def describe(self) -> list[str]:
        """Return how many stations converged, did not converge, and failed."""
        return [", ".join(f"{count} {status}" for status, count in self._status_counts().items()) + "."]

    def plot_section(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean Vs beneath each station, with the seafloor and the interfaces that were measured.

        The stations stand at the table's ``distance_km``, or else along the line that best fits their positions, or
        without those in the table's order.
        """
        rows = self._finished_rows()
        if not rows:
            return plot_note(ax, _ALL_FAILED)
        positions, x_label = np.arange(1.0, len(rows) + 1), "Station, in the table's order"
        if all(row.get("distance_km") is not None for row in rows):
            positions, x_label = _column(rows, "distance_km"), "Distance along the line (km)"
        elif self._is_located():
            distances, azimuth = _distances_along_line(rows)
            if distances.any():
                positions, x_label = distances, f"Distance toward azimuth {azimuth:.0f}° (km)"
        interfaces = {
            label: np.array([_column(rows, f"{statistic}_{name}") for statistic in MEASURE_COLUMNS])
            for name, label in self.measure_labels.items()
            if "_largest_" in name
        }
        profiles = [self._mean_vs(row["station"]) for row in rows]
        water_depths = _column(rows, "water_depth_km")
        return plot_velocity_section(ax, _marked_names(rows), positions, profiles, water_depths, interfaces, x_label)

    def plot_map(self, ax: "Axes | None" = None, *, measure: str | None = None) -> "Axes":
        """Draw a map of the stations, coloured by a measure's median.

        `measure` is a key of `measure_labels`, or "water_depth_km". By default it is the first of those.
        """
        labels = self.measure_labels | {"water_depth_km": "Water depth (km)"}
        measure = measure or next(iter(labels))
        if measure not in labels:
            raise InputError(f"there is no measure {measure!r}; {nearest_name(measure, labels)}")
        rows = self._finished_rows()
        if not rows or not self._is_located():
            return plot_note(ax, NEEDS_POSITIONS if rows else _ALL_FAILED)
        values = _column(rows, f"median_{measure}" if measure in self.measure_labels else measure)
        latitudes = _column(rows, "latitude_deg")
        return plot_station_values(ax, _marked_names(rows), _longitudes(rows), latitudes, values, labels[measure])

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        return cls(contents, data["summary"], data["measure_labels"], folder)

    def _status_counts(self) -> dict[str, int]:
        statuses = [row["status"] for row in self]
        return {status: statuses.count(status) for status in ("converged", "not converged", "failed")}

    def _finished_rows(self) -> list[dict[str, Any]]:
        return [row for row in self if row["status"] != "failed"]

    def _is_located(self) -> bool:
        return all(None not in (row["latitude_deg"], row["longitude_deg"]) for row in self._finished_rows())

    def _mean_vs(self, station: str) -> tuple[Floats, Floats]:
        """Return depths and the mean Vs at each. In a folder, profile.csv saves reading the samples."""
        if isinstance(self._posteriors, _PosteriorsOnDisk):
            table = read_table(self._posteriors.folders[station] / "profile.csv", _PROFILE_COLUMNS)
            return table.numbers("depth"), table.numbers("vs_mean")
        posterior = self._posteriors[station]
        depths = posterior._depth_grid()
        return depths, posterior.values("vs", depths).mean(axis=0)


class _PosteriorsOnDisk(Mapping[str, Posterior]):
    """Posteriors by station, each read from its folder when it is asked for, and not kept."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self.folders = folders

    def __getitem__(self, station: str) -> Posterior:
        return load_posterior(self.folders[station])

    def __contains__(self, station: object) -> bool:
        return station in self.folders

    def __iter__(self) -> Iterator[str]:
        return iter(self.folders)

    def __len__(self) -> int:
        return len(self.folders)

    def __repr__(self) -> str:
        return f"<the posteriors of {', '.join(self.folders)}, on disk>"


def _column(rows: _Rows, key: str) -> Floats:
    return np.array([row.get(key) for row in rows], dtype=float)


def _marked_names(rows: _Rows) -> list[str]:
    return [row["station"] + ("" if row["status"] == "converged" else "*") for row in rows]


def _longitudes(rows: _Rows) -> Floats:
    """Return longitudes that do not jump at the date line."""
    longitudes = _column(rows, "longitude_deg")
    return longitudes[0] + (longitudes - longitudes[0] + 180) % 360 - 180


def _distances_along_line(rows: _Rows) -> tuple[Floats, float]:
    """Return each station's distance in km along the line that best fits them all, and that line's azimuth."""
    latitudes = _column(rows, "latitude_deg")
    points = KM_PER_DEGREE * np.column_stack([_longitudes(rows) * np.cos(np.radians(latitudes.mean())), latitudes])
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False).Vh[0]
    direction *= 1 if direction[0] >= 0 else -1  # eastward
    distances = points @ direction
    return distances - distances.min(), float(np.degrees(np.arctan2(*direction)))
