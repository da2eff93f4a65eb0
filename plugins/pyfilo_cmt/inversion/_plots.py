"""The figures of a centroid moment tensor inversion."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pyfilo.plot import BLUE, GREEN, GREY, RED, drawing, panels, plot_beachball
from pyfilo.source import as_matrix, magnitude_of, scalar_moment
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.inversion._event_inversion import EventInversion, OtherRun, SearchGrids, StationFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REDUCTION = "Variance reduction (%)"
_UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}
_STAR: Any = {"marker": "*", "color": RED, "markersize": 13, "markeredgecolor": "w", "linestyle": "none"}
_MAP_LABELS = {"xlabel": "East of the epicentre (km)", "ylabel": "North (km)"}
_PALE_BLUE = "#9dbde0"


def plot_mechanism(ax: "Axes | None", inversion: EventInversion) -> "Axes":
    with drawing(ax, (4, 4)) as ax:
        plot_beachball(inversion.solution.tensor, colour=_PALE_BLUE, ax=ax, zorder=1)
        eigenvectors = np.linalg.eigh(as_matrix(inversion.bootstrap_tensors))[1]
        for column, colour, label in ((0, "k", "P"), (2, RED, "T")):
            north, east, down = eigenvectors[:, :, column].T
            equal_area = np.where(down < 0, -1, 1) / np.sqrt(1 + np.abs(down))
            ax.plot(east * equal_area, north * equal_area, ".", color=colour, markersize=2.5, label=label)
        if len(eigenvectors):
            ax.legend(loc="lower right", frameon=False, markerscale=3, handletextpad=0, borderaxespad=0, borderpad=0)
    return ax


def plot_stations(ax: "Axes | None", inversion: EventInversion) -> "Axes":
    with drawing(ax, (5, 4.5)) as ax:
        for fit in inversion.stations:
            position = fit.distance * np.sin(np.radians(fit.azimuth)), fit.distance * np.cos(np.radians(fit.azimuth))
            ax.plot(*position, "^", color=GREY)
            ax.annotate(fit.name, position, xytext=(0, 5), textcoords="offset points", ha="center", fontsize=7)
        ax.plot(*_centroid_position(inversion.grids), **_STAR)
        ax.update_datalim(ax.dataLim.padded(0.07 * max(ax.dataLim.size)).get_points())  # room for the names
        ax.set(**_MAP_LABELS, aspect="equal", adjustable="datalim")
    return ax


def plot_fit_by_depth(ax: "Axes | None", by_depth: Any, other_runs: Sequence[OtherRun]) -> "Axes":
    runs = [("this run", np.array(by_depth), BLUE)]
    runs += [(run.name, run.by_depth, colour) for run, colour in zip(other_runs, cycle([RED, GREEN, GREY]))]
    with drawing(ax, (10, 3.8)) as ax:
        width = 72 * ax.get_window_extent().width / ax.figure.dpi  # in points
        for number, (name, rows, colour) in enumerate(runs):
            ax.plot(rows[:, 0], rows[:, 1], color=colour, linewidth=1, label=f" {name}")
            size = float(np.clip(0.86 * width / len(rows), 6, 26))
            label_offset = -size / 2 - 9 if number else size / 2 + 3
            style: Any = {"ha": "center", "fontsize": 7.5, "color": colour, "textcoords": "offset points"}
            label_step = int(np.ceil(19 * len(rows) / width))  # so that the magnitudes do not touch
            rows = rows[rows[:, 2:].any(axis=1)]
            for index, row in enumerate(rows):
                position, tensor = row[:2], row[2:]
                plot_beachball(tensor, position, size=size, colour=colour, ax=ax, zorder=3 if number else 4)
                if (index - rows[:, 1].argmax()) % label_step == 0:
                    ax.annotate(f"{magnitude_of(scalar_moment(tensor)):.2f}", position, (0, label_offset), **style)
        ax.margins(0.06, 0.22)
        ax.autoscale_view()
        ax.set(xlabel="Depth (km)", ylabel=_REDUCTION)
        if other_runs:
            ax.legend()
    return ax


def plot_fit_by_position(ax: "Axes | None", inversion: EventInversion) -> "Axes":
    grids = inversion.grids
    best = np.ma.masked_invalid(np.fmax.reduce(grids.by_node, axis=2))
    with drawing(ax, (5.2, 4)) as ax:
        colours: Any
        if min(best.shape) > 1:
            colours = ax.pcolormesh(grids.east, grids.north, best, shading="nearest")
            ax.set_aspect("equal")
        else:
            colours = ax.scatter(grids.east, grids.north, 200, best, marker="s")
            ax.set_aspect("equal", "datalim")
        _colour_bar(ax, colours)
        ax.plot(0, 0, "k+", markersize=11)
        ax.plot(*_centroid_position(grids), **_STAR)
        ax.set(**_MAP_LABELS)
    return ax


def plot_fit_by_time(ax: "Axes | None", grids: SearchGrids) -> "Axes":
    with drawing(ax, (5.5, 4)) as ax:
        for duration, reduction in zip(grids.durations, grids.by_time, strict=True):
            ax.plot(grids.times, reduction, ".-", markersize=3, label=f"{duration:g} s")
        ax.set(xlabel="Centroid time after the origin (s)", ylabel=_REDUCTION)
        if grids.durations.size > 1:
            ax.legend(title="Duration")
    return ax


def plot_fit_by_angle(ax: "Axes | None", inversion: EventInversion, angle: Literal["dip", "rake"]) -> "Axes":
    strike, dip, rake = inversion.solution.planes[0]
    strikes = np.arange(0, 361, 2.0)
    if angle == "dip":
        values, best, title = np.arange(0, 90.5, 1), dip, f"At rake {rake:.0f}°"
        reduction = inversion.grids.by_mechanism(strikes, values[:, None], rake)
    else:
        values, best, title = np.arange(-180, 181, 2.0), rake, f"At dip {dip:.0f}°"
        reduction = inversion.grids.by_mechanism(strikes, dip, values[:, None])
    with drawing(ax, (5.5, 3.7)) as ax:
        colours = ax.pcolormesh(strikes, values, reduction, vmin=0, vmax=inversion.solution.variance_reduction)
        levels = reduction.max() - np.array([5, 1])
        ax.contour(strikes, values, reduction, levels, colors="w", linewidths=0.7, linestyles="solid")
        ax.plot(strike, best, **_STAR | {"markersize": 9, "markeredgewidth": 0.5})
        ax.set(xlabel="Strike (°)", ylabel=f"{angle.capitalize()} (°)", title=title)
        ax.set(xticks=range(0, 361, 90), yticks=np.linspace(values[0], values[-1], 7))
        _colour_bar(ax, colours)
    return ax


def plot_waveforms(ax: Any, fits: Sequence[StationFit], components: str, quantity: str) -> Any:
    from matplotlib.lines import Line2D

    time, labels = fits[0].dt * np.arange(fits[0].observed.shape[1]), []
    with panels(ax, 1, 3, (10, waveforms_height(len(fits))), sharex=True, sharey=True) as (columns,):
        for row, fit in enumerate(fits):
            peak = np.abs(fit.observed).max()
            size = f"{peak:.2g} {_UNITS[quantity]}, {fit.variance_reduction:.0f} %"
            labels.append(f"{fit.name}, {fit.distance:.0f} km\n{size}")
            # A channel that could not be rotated goes in a panel that the station leaves free.
            free_panels = [columns[index] for index, letter in enumerate(components) if letter not in fit.components]
            for index, letter in enumerate(fit.components):
                panel = columns[components.index(letter)] if letter in components else free_panels.pop(0)
                panel.plot(time, 0.48 * fit.observed[index] / peak - row, "k", linewidth=1)
                panel.plot(time, 0.48 * fit.predicted[index] / peak - row, color=RED, linewidth=1)
                if letter not in components:
                    panel.text(time[-1], 0.15 - row, f"channel {letter}", ha="right", fontsize=8)
        for panel, letter in zip(columns, components, strict=True):
            panel.set(title=letter, xlim=(0, time[-1]), ylim=(0.4 - len(fits), 0.6))
            panel.set_yticks(-np.arange(len(fits)), labels, fontsize=8)
            panel.tick_params(labelleft=panel is columns[0])
        columns[1].set_xlabel("Time after the centroid (s)")
        keys = [Line2D([], [], color=colour, linewidth=1) for colour in ("k", RED)]
        columns[-1].legend(keys, ["Observed", "Predicted"], loc="upper right", fontsize=7, frameon=False, borderpad=0)
    return columns


def waveforms_height(station_count: int) -> float:
    """Return the height in inches that the waveforms of so many stations need."""
    return 0.9 + 0.62 * station_count


def plot_catalogue(ax: "Axes | None", solutions: Sequence[Solution]) -> "Axes":
    with drawing(ax, (7, 6)) as ax:
        for solution in solutions:
            longitude = solutions[0].longitude + (solution.longitude - solutions[0].longitude + 180) % 360 - 180
            size = max(4 * solution.mw, 8)
            plot_beachball(solution.tensor, (longitude, solution.latitude), size=size, colour=BLUE, ax=ax)
        if solutions:
            low, high = ax.dataLim.get_points()
            ax.update_datalim([low - 0.05, high + 0.05])  # so that a lone event has a map of some size
            ax.margins(0.15)
            ax.set_aspect(1 / np.cos(np.radians(solutions[0].latitude)), "datalim")
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        ax.locator_params(axis="x", nbins=4)  # longitudes have long labels
    return ax


def _centroid_position(grids: SearchGrids) -> tuple[float, float]:
    """Return the best node's km east and north of the epicentre."""
    node = np.unravel_index(np.nanargmax(grids.by_node), grids.by_node.shape)[:2]
    return float(grids.east[node]), float(grids.north[node])


def _colour_bar(ax: "Axes", colours: Any) -> None:
    ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=_REDUCTION)
