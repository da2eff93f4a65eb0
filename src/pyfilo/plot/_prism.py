"""Maps and sections of an accretionary prism. Points on a map are (north, east)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._colours import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 20  # stations, beyond which their names would hide the map
_SEA = "#cfe3f5"


def draw_prism_map(
    ax: "Axes",
    north: Floats,
    east: Floats,
    values: Floats,
    *,
    polygon: Floats,
    stations: Floats,
    station_thickness: Floats | None,
    section_centre: Floats,
) -> None:
    """Map `values` (north, east) in km: a layer's thickness, or the seafloor if there is no `station_thickness`."""
    scale: dict[str, Any] = {"cmap": "Blues"}
    markers: dict[str, Any] = {"c": "white"}
    if station_thickness is not None:
        scale = {"cmap": "YlOrBr", "vmin": 0, "vmax": max(values.max(), 1e-3)}
        markers = {"c": station_thickness, **scale}
    mesh = ax.pcolormesh(east, north, values, rasterized=True, **scale)
    ax.scatter(stations[:, 1], stations[:, 0], s=28, edgecolors="black", linewidths=0.7, zorder=3, **markers)
    ax.fill(polygon[:, 1], polygon[:, 0], fill=False, linewidth=1)
    ax.axhline(section_centre[0], color=GREY, linestyle="--", linewidth=0.8)
    ax.axvline(section_centre[1], color=GREY, linestyle="--", linewidth=0.8)
    ax.locator_params(nbins=5)
    label = "Depth (km)" if station_thickness is None else "Thickness (km)"
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.045, 1)), label=label)


def name_stations(ax: "Axes", names: Sequence[str], stations: Floats) -> None:
    """Write the stations' names beside them, unless they are too many."""
    if len(names) <= _MOST_NAMES:
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.8}  # deep water is nearly black
        for name, (north, east) in zip(names, stations, strict=True):
            ax.annotate(name, (east, north), (4, 4), textcoords="offset points", fontsize=7, bbox=backing)


def draw_prism_section(
    ax: "Axes", distance: Floats, tops: Floats, names: Sequence[str], prism_layers: int, legend: bool
) -> None:
    """Fill the layers below their `tops` (layer, point), in km, and mark a station at distance 0."""
    from matplotlib import colormaps

    highest, bedrock = min(tops[0].min(), 0), tops[prism_layers].max()
    deepest = bedrock + 0.2 * (bedrock - highest)
    colours = [*colormaps["YlOrBr"](np.linspace(0.15, 0.9, prism_layers)), *["0.75", "0.6", "0.45"] * len(names)]
    fills = [ax.fill_between(distance, 0, np.maximum(tops[0], 0), color=_SEA, linewidth=0, label="sea")]
    for name, top, colour in zip(names, tops, colours, strict=False):
        if top.min() < deepest:
            fills.append(ax.fill_between(distance, top, deepest, color=colour, linewidth=0, label=name))
    ax.plot(0, np.interp(0, distance, tops[0]), "v", color="black")
    ax.set(xlim=distance[[0, -1]], ylim=(deepest, highest), ylabel="Depth (km)")
    if legend:
        ax.legend(handles=fills, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)
