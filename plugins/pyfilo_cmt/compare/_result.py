"""What `pyfilo_cmt.compare` returns."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from pyfilo import InputError
from pyfilo.runtime import Result
from pyfilo_cmt.catalogue._formats import read_catalogue
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.compare import _plots
from pyfilo_cmt.compare._layout import MapLayout
from pyfilo_cmt.compare._plate import Plate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(Result):
    """One or two catalogues against each other and against a plate, as the dict that ``summary.json`` holds.

    The catalogues are labelled "A" and "B". A figure that has no data says so on its Axes.

    Attributes
    ----------
    pairs : dict
        The columns of ``pairs.csv``, which describe the matched events. It is empty if there is one catalogue.
    classes : dict
        For each catalogue, the columns that give its events' "class" and their place against the plate. It is empty
        if there is no plate.
    plate : object or None
        The `latitude`, `longitude` and `depth` (km) of the part of the plate's grid that the figures show.
    """

    kind = "compare"
    stored_types: ClassVar[Mapping[str, type]] = {"plate": Plate}
    pairs: dict[str, Any]
    classes: dict[str, dict[str, Any]]
    plate: Plate | None
    _catalogues: dict[str, list[Solution]]

    @property
    def catalogues(self) -> dict[str, list[Solution]]:
        """Each catalogue's solutions in order of time, which is the order of its `classes`."""
        return self._catalogues

    def describe(self) -> list[str]:
        """Return a line for each catalogue, and one for the matched events."""
        lines = []
        for label, entry in self["catalogues"].items():
            counts = ", ".join(f"{count} {name}" for name, count in entry.get("classes", {}).items() if count)
            line = f"{label} is {entry['file']}: {entry['events']} event{'s' * (entry['events'] > 1)}"
            line += f" ({counts})." if counts else "."
            if np.isfinite(excess := entry.get("median_dip_minus_plate_deg", np.nan)):
                line += f" Interplate dip minus the plate's: median {excess:+.1f}°."
            lines.append(line)
        if self.get("pairs"):
            lines.append(
                "Matched: {pairs}. Medians: P-radiation correlation {median_radiation_correlation:.2f}, Kagan angle "
                "{median_kagan_deg:.0f}°; A minus B: depth {median_depth_a_minus_b_km:+.1f} km, "
                "Mw {median_mw_a_minus_b:+.2f}.".format(**self)
            )
        return lines

    def plot_map(self, ax: "Axes | None" = None, *, catalogue: str = "A", legend: bool = True) -> "Axes":
        """Map a catalogue's beachballs, with the plate's depth in km as contours and the sections as numbered lines.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        catalogue : {"A", "B"}, default "A"
        legend : bool, default True
            Whether to explain the colours and sizes beside the map.
        """
        solutions = self._solutions(catalogue)
        return _plots.plot_map(ax, self._layout, catalogue, solutions, self.classes, self.plate, legend)

    def plot_section(self, ax: "Axes | None" = None, *, catalogue: str = "A", section: int = 1) -> "Axes":
        """Draw the events of a section's swath as far hemispheres seen from the side.

        The line is the plate, and the band is its range across the swath.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        catalogue : {"A", "B"}, default "A"
        section : int, default 1
            Its number on the map.
        """
        solutions, count = self._solutions(catalogue), self._layout.edges.size - 1
        if section not in range(1, count + 1):
            raise InputError(f"section must be a number from 1 to {count}; got {section!r}")
        return _plots.plot_section(ax, self._layout, catalogue, solutions, self.classes, self.plate, section)

    def plot_interplate_dips(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each interplate event's dip against the plate's."""
        return _plots.plot_interplate_dips(ax, self.classes, self["config"]["max_dip"])

    def plot_interplate_offsets(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how far below the plate each interplate centroid is, against the plate's depth."""
        return _plots.plot_interplate_offsets(ax, self.classes)

    def plot_correlation_map(self, ax: "Axes | None" = None) -> "Axes":
        """Map the correlation of matched events' P radiation, at A's centroids."""
        return _plots.plot_pairs_on_map(ax, self._layout, self.pairs, "radiation_correlation")

    def plot_depth_difference_map(self, ax: "Axes | None" = None) -> "Axes":
        """Map matched events' depth in A minus that in B, at A's centroids."""
        return _plots.plot_pairs_on_map(ax, self._layout, self.pairs, "depth_a_minus_b_km")

    def plot_correlations(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of the correlation of matched events' P radiation."""
        correlations = self.pairs.get("radiation_correlation", ())
        return _plots.plot_histogram(ax, correlations, np.linspace(-1, 1, 41), "P-radiation correlation")

    def plot_kagan_angles(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of the Kagan angles between matched events."""
        return _plots.plot_histogram(ax, self.pairs.get("kagan_deg", ()), np.linspace(0, 120, 25), "Kagan angle (°)")

    def plot_depths(self, ax: "Axes | None" = None) -> "Axes":
        """Draw matched events' depths in A against those in B."""
        in_a, in_b = self.pairs.get("depth_a_km", ()), self.pairs.get("depth_b_km", ())
        return _plots.plot_a_against_b(ax, in_a, in_b, "Depth in {} (km)", 2, self._layout.ball_size)

    def plot_magnitudes(self, ax: "Axes | None" = None) -> "Axes":
        """Draw matched events' Mw in A against that in B."""
        in_a, in_b = self.pairs.get("mw_a", ()), self.pairs.get("mw_b", ())
        return _plots.plot_a_against_b(ax, in_a, in_b, "Mw in {}", 0.1, self._layout.ball_size)

    @functools.cached_property
    def _layout(self) -> MapLayout:
        return MapLayout(self.catalogues, self.plate, self["config"]["azimuth"], self["config"]["sections"])

    def _solutions(self, label: str) -> list[Solution]:
        if label not in self.catalogues:
            raise InputError(f"catalogue must be {' or '.join(map(repr, self.catalogues))}; got {label!r}")
        return self.catalogues[label]

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result = super()._restore(contents, data, folder)
        result._catalogues = {label: read_catalogue(folder / events_file(label)) for label in contents["catalogues"]}
        return result


def events_file(label: str) -> str:
    """Return the name of the file that holds a catalogue's events."""
    return f"events_{label.lower()}.csv"
