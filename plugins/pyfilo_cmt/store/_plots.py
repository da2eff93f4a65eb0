"""The figures of a store. Each draws on one Axes."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo.plot import BLUE, GREY, RED, drawing
from pyfilo.plugin_api import Floats, SourceGrid
from pyfilo_cmt.store._station_file import COMPONENTS, ELEMENTS, NODE_STATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACES, _MOST_LABELS = 40, 60
_STATE_COLOURS = ("k", BLUE, "#e69f00", RED, GREY)
_STAR: dict[str, Any] = {"marker": "*", "linestyle": "none", "color": "gold", "mec": "k", "ms": 13}
_Index = tuple[int, int, int]


def plot_map(
    ax: "Axes | None",
    grid: SourceGrid,
    stations: Mapping[str, tuple[float, float, float]],
    star: _Index,
    solid_top: Floats | None,
) -> "Axes":
    north, east = np.meshgrid(grid.north, grid.east, indexing="ij")
    has_solid = grid.usable.any(axis=2)
    with drawing(ax, (6.5, 5)) as ax:
        if solid_top is not None:
            _draw_solid_top(ax, *solid_top)
        ax.plot(east[has_solid], north[has_solid], ".", color="k", ms=3 if has_solid.size < 1000 else 1)
        for name, (latitude, longitude, _) in stations.items():
            station_north, station_east = grid.frame.to_xy(latitude, longitude) if grid.frame else (latitude, longitude)
            point = float(station_east), float(station_north)
            ax.plot(*point, "^", color=RED, mec="k", ms=8)
            if len(stations) <= _MOST_LABELS:
                ax.annotate(name, point, (5, 4), textcoords="offset points", fontsize=8)
        ax.plot(grid.east[star[1]], grid.north[star[0]], **_STAR)
        north_label, east_label = _axis_labels(grid)
        aspect = 1 if grid.frame else 1 / math.cos(math.radians(grid.north[star[0]]))
        ax.set(xlabel=east_label, ylabel=north_label, aspect=aspect)
    return ax


def plot_section(ax: "Axes | None", grid: SourceGrid, states: Any, star: _Index, solid_top: Floats | None) -> "Axes":
    section = states[:, star[1]]
    with drawing(ax, (5.5, 5)) as ax:
        if solid_top is not None:
            ax.plot(grid.north, solid_top, color=GREY, label="solid's top")
        for state in np.unique(section):
            columns, levels = np.nonzero(section == state)
            ax.plot(grid.north[columns], grid.depth[levels], ".", color=_STATE_COLOURS[state], label=NODE_STATES[state])
        ax.plot(grid.north[star[0]], grid.depth[star[2]], **_STAR)
        ax.set(xlabel=_axis_labels(grid)[0], ylabel="Depth (km)")
        ax.yaxis.set_inverted(True)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    return ax


def shown_stations(distances: Mapping[str, float]) -> list[str]:
    """Return as many stations as a figure of traces can show, evenly from the nearest outward."""
    return sorted(distances, key=distances.__getitem__)[:: math.ceil(len(distances) / _MOST_TRACES)]


def traces_height(station_count: int) -> float:
    """Return the height in inches of a figure of so many stations' traces."""
    return 1.8 + 0.45 * station_count


def plot_traces(
    ax: "Axes | None", times: Floats, traces: Mapping[str, Floats], distances: Mapping[str, float], component: str
) -> "Axes":
    """Draw one component of each station's (component, element, time) traces, with a colour for each element."""
    names = shown_stations(distances)
    with drawing(ax, (7, traces_height(len(names)))) as ax:
        for row, name in enumerate(names):
            scaled = 0.6 * traces[name][COMPONENTS.index(component)] / (np.abs(traces[name]).max() or 1)
            for index, (element, trace) in enumerate(zip(ELEMENTS, scaled, strict=True)):
                ax.plot(times, row - trace, color=f"C{index}", lw=0.8, label=None if row else element)
        ax.set(title=component, xlabel="Time (s)", xlim=times[[0, -1]], ylim=(len(names) - 0.3, -0.7))
        ax.set_yticks(range(len(names)), [f"{name}, {distances[name]:.3g} km" for name in names])
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _axis_labels(grid: SourceGrid) -> tuple[str, str]:
    return ("x (km)", "y (km)") if grid.frame else ("Latitude (°)", "Longitude (°)")


def _draw_solid_top(ax: "Axes", north: Floats, east: Floats, depth: Floats) -> None:
    """Shade the depth, unless it is the same everywhere, and outline the simulated region."""
    if np.ptp(depth) > 1e-6:
        limit = 1.6 * np.abs(depth).max()
        shades = ax.contourf(east, north, depth, 16, cmap="BrBG", vmin=-limit, vmax=limit)
        bar = ax.figure.colorbar(
            shades, cax=ax.inset_axes((1.04, 0.1, 0.04, 0.8)), label="Depth of the solid's top (km)"
        )
        bar.ax.invert_yaxis()
    corners = [0, 0, -1, -1, 0], [0, -1, -1, 0, 0]
    ax.plot(east[corners], north[corners], color=GREY, lw=0.8)
