"""What `pyfilo_cmt.cmt` returns."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pyfilo
from pyfilo import InputError
from pyfilo.records import Event
from pyfilo.runtime import Result
from pyfilo_cmt.catalogue._formats import as_catalog
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.inversion import _plots
from pyfilo_cmt.inversion._event_inversion import EventInversion, OtherRun, SearchGrids, StationFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Catalog, Stream

EventChoice = str | int | None


class CmtResult(Result):
    """The centroid moment tensors of one event or a catalogue, as the dict that ``summary.json`` holds.

    Its "events" describe each event, and a lone event's keys are also at the top. Where a method takes `event`, that
    is an event's name or its index in "events"; by default it is the first that was solved.

    Attributes
    ----------
    solutions : list of Solution
        Those that fit well enough for the catalogue.
    inversions : mapping
        By name, each solved event's `solution`, `observed` and `predicted` Streams, `stations`, `grids` and
        `bootstrap_tensors`. A catalogue that has a folder reads each from there when it is asked for.
    """

    kind = "cmt"
    stored_types: ClassVar[Mapping[str, type]] = {
        "solution": Solution,
        "event": Event,
        "event_inversion": EventInversion,
        "station_fit": StationFit,
        "search_grids": SearchGrids,
        "other_run": OtherRun,
    }
    solutions: list[Solution]
    inversions: Mapping[str, EventInversion]

    @property
    def catalog(self) -> "Catalog":
        """The `solutions` as an ObsPy Catalog, as in ``catalogue.xml``."""
        return as_catalog(self.solutions)

    @property
    def observed(self) -> "Stream":
        """The first solved event's filtered and rotated records, in SI units."""
        return self.inversion().observed

    @property
    def predicted(self) -> "Stream":
        """The first solved event's synthetics, with the same identifiers and times as `observed`."""
        return self.inversion().predicted

    @property
    def grids(self) -> SearchGrids:
        """The first solved event's variance reduction `by_node`, `by_time` and `by_mechanism`, with their axes."""
        return self.inversion().grids

    def inversion(self, event: EventChoice = None) -> EventInversion:
        """Return one of the `inversions`, by the event's name or its index in "events"."""
        return self.inversions[self._entry(event)["name"]]

    def describe(self) -> list[str]:
        """Return a line for each event, and one for each of its flags."""
        lines = []
        for entry in self.get("events", ()):
            if "failure" in entry:
                lines.append(f"{entry['name']} failed: {entry['failure']}")
                continue
            source = f"Mw {entry['mw']:.2f} at {entry['depth_km']:g} km, {planes_text(entry['planes'])}"
            line = f"{entry['name']}: {source}, variance reduction {entry['variance_reduction_percent']:.1f} %"
            lines.append(line if entry["in_catalogue"] else f"{line}, kept out of the catalogue")
            lines += [f"Warning: {flag}" for flag in entry["flags"]]
        return lines

    def plot_mechanism(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Draw the tensor's lower hemisphere, with the bootstrap's T (red) and P (black) axes."""
        return _plots.plot_mechanism(ax, self.inversion(event))

    def plot_stations(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Map the fitted stations and the centroid, in km from the epicentre."""
        return _plots.plot_stations(ax, self.inversion(event))

    def plot_fit_by_depth(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Draw the best tensor and its Mw at each depth, against variance reduction, with any runs in ``compare``."""
        return _plots.plot_fit_by_depth(ax, self._entry(event)["by_depth"], self.inversion(event).other_runs)

    def plot_fit_by_position(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Map the best variance reduction under each place. The star is the centroid, and the cross the epicentre."""
        return _plots.plot_fit_by_position(ax, self.inversion(event))

    def plot_fit_by_time(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Draw the best variance reduction at each centroid time, for each duration."""
        return _plots.plot_fit_by_time(ax, self.inversion(event).grids)

    def plot_fit_by_dip(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Draw the variance reduction of double couples at the centroid over strike and dip, at the best rake.

        White lines lie 1 and 5 points under the peak.
        """
        return _plots.plot_fit_by_angle(ax, self.inversion(event), "dip")

    def plot_fit_by_rake(self, ax: "Axes | None" = None, *, event: EventChoice = None) -> "Axes":
        """Draw the same as `plot_fit_by_dip` over strike and rake, at the best dip."""
        return _plots.plot_fit_by_angle(ax, self.inversion(event), "rake")

    def plot_waveforms(
        self, ax: Any = None, *, event: EventChoice = None, stations: str | Sequence[str] | None = None
    ) -> Any:
        """Draw observed (black) and predicted (red) traces, with a row for each station and a panel for each component.

        A station's components share one scale. Its peak and variance reduction are under its name.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or three of them, optional
        event : str or int, optional
        stations : str or sequence of str, optional
            The stations to draw; by default all, nearest first.

        Returns
        -------
        numpy.ndarray
            The three Axes.
        """
        fits = {fit.name: fit for fit in self.inversion(event).stations}
        names = list(fits) if stations is None else [stations] if isinstance(stations, str) else list(stations)
        if not names or not fits.keys() >= set(names):
            raise InputError(f"stations must be among those that were fitted, {', '.join(fits)}; got {names}")
        components, quantity = self["config"]["selection"]["components"], self["config"]["filter"]["quantity"]
        return _plots.plot_waveforms(ax, [fits[name] for name in names], components, quantity)

    def plot_catalogue(self, ax: "Axes | None" = None) -> "Axes":
        """Map the `solutions` as beachballs, whose size grows with Mw."""
        return _plots.plot_catalogue(ax, self.solutions)

    def _entry(self, event: EventChoice) -> dict[str, Any]:
        entries = self.get("events", [])
        if event is None:
            matches = [entry for entry in entries if "failure" not in entry] or entries
        elif isinstance(event, str):
            matches = [entry for entry in entries if entry["name"] == event]
        else:
            matches = [entries[event]] if -len(entries) <= event < len(entries) else []
        if not matches:
            raise InputError(
                f"there is no event {event!r}; give a name in inversions, or an index under {len(entries)}"
            )
        if "failure" in matches[0]:
            raise InputError(f"{matches[0]['name']} failed: {matches[0]['failure']}")
        return matches[0]

    def _store(self, folder: Path) -> None:
        stored = copy.copy(self)
        if isinstance(self.inversions, StoredInversions):  # each is in its event's folder already
            del stored.inversions
        Result._store(stored, folder)

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        return super()._restore(contents, {"inversions": StoredInversions(folder, contents["events"]), **data}, folder)


class StoredInversions(Mapping[str, EventInversion]):
    """The solved events of a catalogue, which stay in their folders so that memory does not grow with their number."""

    def __init__(self, folder: Path, entries: list[dict[str, Any]]) -> None:
        self._folder = folder.absolute() / "events"
        self._tensors = {entry["name"]: entry["tensor_n_m"] for entry in entries if "failure" not in entry}

    def __getitem__(self, name: str) -> EventInversion:
        tensor, path = self._tensors[name], self._folder / name / "result.npz"
        stored = pyfilo.load(path) if path.is_file() else {}
        if stored.get("tensor_n_m") != tensor:
            raise InputError(f"{path} has been removed or replaced since this result was made; load its folder again")
        return stored.inversions[name]  # type: ignore[union-attr]

    def __contains__(self, name: object) -> bool:
        return name in self._tensors

    def __iter__(self) -> Iterator[str]:
        return iter(self._tensors)

    def __len__(self) -> int:
        return len(self._tensors)

    def __repr__(self) -> str:
        return f"<the inversions of {len(self)} events, in {self._folder}>"


def planes_text(planes: Any) -> str:
    """Return nodal planes as strike/dip/rake."""
    return " or ".join("{:.0f}/{:.0f}/{:.0f}".format(*plane) for plane in planes)
