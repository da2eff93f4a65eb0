"""The result of `greens` and `import_greens`."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pyfilo import InputError
from pyfilo.plugin_api import Floats, SourceGrid
from pyfilo.runtime import Result
from pyfilo_cmt.store import _plots
from pyfilo_cmt.store._preview import NodePreview, central_node, preview_central_node
from pyfilo_cmt.store._provider import StoredGreens
from pyfilo_cmt.store._station_file import COMPONENTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GreensStore(Result):
    """A store of Green's functions. As a dict it is the summary, and as a path it is the store's folder.

    It can therefore be the ``path`` of an inversion's ``[greens]`` table. The traces stay in the folder's files until
    they are asked for. Each ``plot_*`` method draws on `ax`, or on a new figure, and returns the Axes.

    Parameters
    ----------
    summary : mapping, optional
    folder : path

    Attributes
    ----------
    folder : pathlib.Path
    grid : pyfilo.plugin_api.SourceGrid
        The source nodes.
    stations : dict
        Each station's latitude and longitude in degrees and depth in km below sea level, by its name.
    times : numpy.ndarray
        Of the traces' samples, in s after the source's time zero.
    solid_top : numpy.ndarray or None
        The seafloor or land surface over the simulated region, as (3, 80, 80): the north and east coordinates, in the
        units of `grid`, and the depth in km. An imported store has none.
    solid_top_section : numpy.ndarray or None
        Its depth in km at each of ``grid.north``, along the line of nodes that `plot_section` shows.
    """

    kind = "greens"

    solid_top: Floats | None = None
    solid_top_section: Floats | None = None

    def __init__(self, summary: Mapping[str, Any] | None = None, *, folder: str | os.PathLike[str]) -> None:
        super().__init__(summary)
        self._set_folder(Path(folder))

    def __fspath__(self) -> str:
        return str(self._folder)

    @property
    def folder(self) -> Path:
        """The store's folder."""
        return self._folder

    @property
    def grid(self) -> SourceGrid:
        """The source nodes."""
        return self._reader.grid

    @property
    def stations(self) -> dict[str, tuple[float, float, float]]:
        """Each station's latitude, longitude and depth."""
        return {name: station.position for name, station in self._reader.places.items()}

    @property
    def times(self) -> Floats:
        """The times of the traces' samples, in s."""
        return self._reader.layout.times

    def traces(self, name: str, nodes: Any) -> Any:
        """Return a station's velocity in m/s per N m as (node, component, element, time); see `StoredGreens.traces`."""
        return self._reader.traces(name, nodes)

    def describe(self) -> list[str]:
        """Return the store's size and place, as the command prints them."""
        if not self:
            return []
        return [f"{len(self['stations'])} station(s) and {self['nodes']['solid']:,} nodes are in {self._given_folder}"]

    def plot_map(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the stations, the columns of nodes and the seafloor's depth. A star marks the central node."""
        return _plots.plot_map(ax, self.grid, self.stations, central_node(self.grid), self.solid_top)

    def plot_section(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the nodes in the vertical section through the central one, coloured by the medium that they are in."""
        states = self._reader.layout.states
        return _plots.plot_section(ax, self.grid, states, central_node(self.grid), self.solid_top_section)

    def plot_traces(self, ax: "Axes | None" = None, *, component: str = "Z") -> "Axes":
        """Draw the central node's six Green's functions at up to 40 stations, causally filtered to the valid band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        component : {"Z", "N", "E"}
            Each station is scaled to its peak over all three.
        """
        if component not in COMPONENTS:
            raise InputError(f"component is {component!r}; choose from {', '.join(COMPONENTS)}")
        return _plots.plot_traces(ax, self.times, self._preview.traces, self._preview.distances, component)

    @functools.cached_property
    def _reader(self) -> StoredGreens:
        return StoredGreens(self._folder)

    @functools.cached_property
    def _preview(self) -> NodePreview:
        return preview_central_node(self._reader)

    def _set_folder(self, folder: Path) -> None:
        self._given_folder, self._folder = folder, folder.absolute()

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        store = super()._restore(contents, data, folder)
        store._set_folder(folder)
        return store
