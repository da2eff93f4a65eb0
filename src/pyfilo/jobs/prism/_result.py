"""The result of the prism builder."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.volume._gridded import Surface
from pyfilo.earth.volume._projection import Frame, km_per_unit, longitude_near, to_km
from pyfilo.earth.volume._structure import LayerStack, StructureLayer
from pyfilo.io._grids import GridConventions, read_surface, surface_array
from pyfilo.io._names import folder_name
from pyfilo.plot._axes import drawing
from pyfilo.plot._prism import draw_prism_map, draw_prism_section, name_stations
from pyfilo.runtime._result import Result

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_PROPERTIES = ("density", "vp", "vs", "qp", "qs")
_MAP_POINTS, _SECTION_POINTS = 200, 400


class Prism(Result):
    """The result of `pyfilo.prism`: a dict like summary.json, with the layers as attributes.

    A simulation takes it in place of its layers.csv, as ``{"model": {"layers": result}}``.

    Attributes
    ----------
    surfaces : dict of xarray.DataArray
        The depth of each gridded layer's top, in km below sea level.
    flat_tops : dict of float
        The same for the layers whose top is level.
    materials : dict of numpy.ndarray
        For each layer, its density (g/cm³), Vp and Vs (km/s), Qp and Qs, in a row for its top and one for its bottom.
    layer_tables : list of dict
        All of that as ``[[model.layer]]`` tables, which may be edited and given to a simulation as ``layer``.
    stations : list of str
    positions, polygon : numpy.ndarray
        (station, 2) and (corner, 2): longitude and latitude if `geographic`, or else km east and north.
    geographic : bool
    thickness : numpy.ndarray
        (station, prism layer), in km.
    """

    kind = "prism"
    stations: list[str]
    positions: Floats
    polygon: Floats
    geographic: bool
    thickness: Floats
    materials: dict[str, Floats]
    flat_tops: dict[str, float]
    _layers: list[StructureLayer]

    @property
    def surfaces(self) -> dict[str, "xarray.DataArray"]:
        return {layer.name: surface_array(layer.top).copy() for layer in self._layers if isinstance(layer.top, Surface)}

    @property
    def layer_tables(self) -> list[dict[str, Any]]:
        tops, tables = {**self.flat_tops, **self.surfaces}, []
        for name, material in self.materials.items():
            pairs = zip(_PROPERTIES, material.T.tolist(), strict=True)
            properties = {key: pair for key, pair in pairs if np.isfinite(pair).all()}  # an elastic layer has no Q
            tables.append({"name": name, "top": tops[name], **properties})
        return tables

    def describe(self) -> list[str]:
        """Return the number of layers and their total thickness."""
        total = self.thickness.sum(axis=1)
        return [
            f"{len(self.stations)} stations made {self.thickness.shape[1]} layers, "
            f"{total.min():.3g} to {total.max():.3g} km thick in all beneath them."
        ]

    def plot_seafloor(self, ax: "Axes | None" = None) -> "Axes":
        """Map the seafloor, with the stations, the polygon and the lines of `plot_section`. Return the Axes."""
        with drawing(ax, (6.0, 5.0)) as ax:
            self._draw_map(ax, None)
            name_stations(ax, self.stations, self._station_points())
            ax.set_title("Seafloor")
        return ax

    def plot_thickness(self, ax: "Axes | None" = None, *, layer: str | None = None) -> "Axes":
        """Map the thickness of a layer of the prism, with the stations' own values in circles.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        layer : str, optional
            One of ``result["prism_layers"]``; by default the first that is present beneath a station.

        Returns
        -------
        matplotlib.axes.Axes
        """
        names = self["prism_layers"]
        name = names[self.thickness.any(axis=0).argmax()] if layer is None else layer
        if name not in names:
            raise InputError(f"the prism has no layer {layer!r}; choose from {', '.join(names)}")
        with drawing(ax, (6.0, 5.0)) as ax:
            self._draw_map(ax, names.index(name))
            ax.set_title(f"{name}, Vs {self.materials[name][0, 2]:g} km/s")
        return ax

    def plot_section(
        self, ax: "Axes | None" = None, *, towards: str = "east", station: str | None = None, legend: bool = True
    ) -> "Axes":
        """Draw the layers in a vertical section through a station.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        towards : {"east", "north"}
            The direction of the section.
        station : str, optional
            By default the one nearest the middle of the polygon.
        legend : bool
            Whether to name the layers, to the right of the Axes.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if towards not in ("north", "east"):
            raise InputError(f'towards is {towards!r}; give "east" or "north"')
        if station is not None and station not in self.stations:
            raise InputError(f"the prism has no station {station!r}; choose from {', '.join(self.stations)}")
        row = self._central_station() if station is None else self.stations.index(station)
        centre, along = self._station_points()[row], ("north", "east").index(towards)
        line = np.tile(centre, (_SECTION_POINTS, 1))
        first, last = self._extent()[:, along]
        line[:, along] = np.linspace(first, last, _SECTION_POINTS)
        distance = (line[:, along] - centre[along]) * km_per_unit(self._frame())[along]
        with drawing(ax, (9.0, 3.5)) as ax:
            tops = self._tops(line, len(self._layers))
            draw_prism_section(ax, distance, tops, self["layers"], self.thickness.shape[1], legend)
            ax.set_xlabel(f"{towards.capitalize()} of {self.stations[row]} (km)")
        return ax

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result = super()._restore(contents, data, folder)
        result._layers = []
        for name, (upper, lower) in result.materials.items():
            top: float | Surface | None = result.flat_tops.get(name)
            if top is None:
                top = read_surface(folder / grid_file(name), GridConventions(), GridConventions())
            result._layers.append(StructureLayer(name, top, tuple(upper), tuple(lower)))
        return result

    # The methods below take and return points as (north, east), as the model does.

    def _frame(self) -> Frame | None:
        return Frame(*map(float, self.polygon.mean(axis=0)[::-1])) if self.geographic else None

    def _station_points(self) -> Floats:
        east, north = self.positions.T
        return np.column_stack([north, longitude_near(east, self.polygon[:, 0].mean()) if self.geographic else east])

    def _extent(self) -> Floats:
        """Return the south-west and north-east corners of a map that holds the polygon and its taper."""
        margin = 1.5 * self["config"]["taper"] / km_per_unit(self._frame())
        return np.array([self.polygon.min(axis=0)[::-1] - margin, self.polygon.max(axis=0)[::-1] + margin])

    def _central_station(self) -> int:
        offsets = (self._station_points() - self._extent().mean(axis=0)) * km_per_unit(self._frame())
        return int(np.argmin(np.hypot(*offsets.T)))

    def _tops(self, points: Floats, count: int) -> Floats:
        """Return (layer, point): the depths of the tops of the first `count` layers."""
        frame = self._frame()
        x, y = to_km(frame, points).T
        return LayerStack(self._layers, range(len(self._layers)), None, frame).tops(x, y, count).T

    def _draw_map(self, ax: "Axes", layer: int | None) -> None:
        """Map the thickness of a layer, or with None the seafloor."""
        south_west, north_east = self._extent()
        north, east = np.linspace(south_west, north_east, _MAP_POINTS).T
        nodes = np.stack(np.meshgrid(north, east, indexing="ij"), axis=-1).reshape(-1, 2)
        tops = self._tops(nodes, 1 if layer is None else layer + 2).reshape(-1, north.size, east.size)
        stations, km = self._station_points(), km_per_unit(self._frame())
        draw_prism_map(
            ax,
            north,
            east,
            tops[0] if layer is None else tops[-1] - tops[-2],
            polygon=self.polygon[:, ::-1],
            stations=stations,
            station_thickness=None if layer is None else self.thickness[:, layer],
            section_centre=stations[self._central_station()],
        )
        xlabel, ylabel = ("Longitude (°)", "Latitude (°)") if self.geographic else ("East (km)", "North (km)")
        ax.set(aspect=km[0] / km[1], xlabel=xlabel, ylabel=ylabel)


def grid_file(layer: str) -> str:
    """Return the name of the file that holds a layer's top."""
    return f"{folder_name(layer)}.nc"
