"""The figures of a comparison: catalogues on a map and on sections, against a plate, and against each other."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo.plot import BLUE, GREEN, GREY, RED, drawing, plot_beachball, plot_note
from pyfilo.plugin_api import Floats
from pyfilo.source import rotate_tensor
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.compare._layout import MapLayout
from pyfilo_cmt.compare._plate import Plate, unwrap_longitude

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Columns = Mapping[str, Any]

MOST_BEACHBALLS = 400  # in a panel
_CLASS_COLOURS = {"interplate": RED, "above": GREEN, "near": "#d99a1c", "below": BLUE, "outside": GREY}
_CATALOGUE_STYLES: dict[str, Any] = {"A": {"c": RED}, "B": {"c": "k", "marker": "+"}}
_NO_PAIRS = "No events are matched."
_NO_INTERPLATE = "No event is classed as interplate."


def seen_from_side(tensor: Floats, azimuth: float) -> Floats:
    """Return the tensor whose lower hemisphere is the far one of a section that has `azimuth` to the right."""
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return rotate_tensor(tensor, [[0, 0, -1], [cos, sin, 0], [sin, -cos, 0]])


def plot_map(
    ax: "Axes | None",
    layout: MapLayout,
    label: str,
    solutions: Sequence[Solution],
    classes: Mapping[str, Columns],
    plate: Plate | None,
    legend: bool,
) -> "Axes":
    low, high = layout.bounds
    is_new_figure = ax is None
    with drawing(ax, (7.5, 6)) as ax:
        if is_new_figure:  # with a fixed aspect, the usual layout can push the labels out of the figure
            ax.figure.set_layout_engine("compressed")  # type: ignore[union-attr]
        if plate:
            longitude, latitude = np.meshgrid(*np.linspace(low, high, 120).T)
            depth = plate.depth_and_slopes(latitude, longitude)[0]
            if np.isfinite(depth).any() and np.nanmax(depth) - np.nanmin(depth) > 0.01:
                contours = ax.contour(longitude, latitude, depth, colors="0.6", linewidths=0.7)
                ax.clabel(contours, fontsize=8, fmt="%g", zorder=2)
        for number, line in enumerate(layout.section_lines, 1):
            ax.plot(*line.T, "k--", linewidth=0.7)
            for (x, y), text in zip(line, (f"{number}", f"{number}'"), strict=True):
                ax.text(x, y, text, ha="center", va="center", bbox={"fc": "w", "ec": "none", "pad": 1})
        _add_events(ax, layout, solutions, layout.positions[label], _colours(classes, label, len(solutions)))
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=layout.aspect)
        ax.set(title=f"Catalogue {label}", xlabel="Longitude (°)", ylabel="Latitude (°)")
        if legend:
            present = {name for columns in classes.values() for name in columns["class"]}
            keys = [_legend_key(name, colour, 9) for name, colour in _CLASS_COLOURS.items() if name in present]
            magnitudes = sorted({round(mw, 1) for mw in layout.mw_range})
            keys += [_legend_key(f"Mw {mw:.1f}", "w", layout.diameter(mw)) for mw in magnitudes]
            spacing = max(0.7, layout.diameter(magnitudes[-1]) / 16)
            style: Any = {"frameon": False, "labelspacing": spacing, "handletextpad": spacing, "borderpad": spacing}
            ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), **style)
    return ax


def plot_section(
    ax: "Axes | None",
    layout: MapLayout,
    label: str,
    solutions: Sequence[Solution],
    classes: Mapping[str, Columns],
    plate: Plate | None,
    section: int,
) -> "Axes":
    members = np.flatnonzero(layout.swaths[label] == section - 1)
    positions = np.column_stack([layout.along[label], [solution.depth for solution in solutions]])[members]
    colours = _colours(classes, label, len(solutions))[members]
    with drawing(ax, (8, 3.2)) as ax:
        if plate:
            along = np.linspace(layout.ends[0], layout.ends[1], 100)
            across = np.linspace(layout.edges[section - 1], layout.edges[section], 9)
            lines = np.array([layout.to_map(along, offset) for offset in across])
            depth = plate.depth_and_slopes(lines[..., 1], lines[..., 0])[0]
            ax.fill_between(along - along[0], np.fmin.reduce(depth), np.fmax.reduce(depth), color="0.88")
            ax.plot(along - along[0], depth[across.size // 2], "k", linewidth=1)
        _add_events(ax, layout, [solutions[index] for index in members.tolist()], positions, colours, from_side=True)
        shallowest, deepest = layout.depth_range
        margin = 2 + 0.15 * abs(deepest)
        ax.set(xlim=(0, np.ptp(layout.ends)), ylim=(deepest + margin, min(0, shallowest - margin / 2)))
        ax.set(xlabel="Distance along the section (km)", ylabel="Depth (km)")
        ax.set_title(f"{label}: {section}-{section}'", loc="left")
    return ax


def plot_interplate_dips(ax: "Axes | None", classes: Mapping[str, Columns], max_dip: float) -> "Axes":
    if not has_interplate(classes):
        return plot_note(ax, _NO_INTERPLATE)
    with drawing(ax, (5, 4)) as ax:
        _add_interplate(ax, classes, "plate_dip_deg", "fault_dip_deg")
        ax.plot([0, max_dip], [0, max_dip], color=GREY, linewidth=1, label="equal")
        ax.set(xlabel="Plate's dip (°)", ylabel="Fault's dip (°)")
        ax.legend()
    return ax


def plot_interplate_offsets(ax: "Axes | None", classes: Mapping[str, Columns]) -> "Axes":
    if not has_interplate(classes):
        return plot_note(ax, _NO_INTERPLATE)
    with drawing(ax, (5, 4)) as ax:
        _add_interplate(ax, classes, "plate_depth_km", "below_plate_km")
        ax.axhline(0, color=GREY, linewidth=1)
        ax.set(xlabel="Plate's depth (km)", ylabel="Centroid below the plate (km)")
        ax.yaxis.set_inverted(True)
        if len(classes) > 1:
            ax.legend()
    return ax


def has_interplate(classes: Mapping[str, Columns]) -> bool:
    return any("interplate" in columns["class"] for columns in classes.values())


def plot_pairs_on_map(ax: "Axes | None", layout: MapLayout, pairs: Columns, column: str) -> "Axes":
    """Map the correlation of matched events, or the difference of their depths."""
    if not len(values := pairs.get(column, ())):
        return plot_note(ax, _NO_PAIRS)
    style: Any
    if column == "radiation_correlation":
        label, style = "P-radiation correlation", {"vmin": min(0.5, np.min(values)), "vmax": 1}
    else:
        largest = max(np.abs(values).max(), 1)
        label, style = "Depth, A minus B (km)", {"cmap": "RdBu", "vmin": -largest, "vmax": largest}
    with drawing(ax, (5.5, 4)) as ax:
        longitude = unwrap_longitude(pairs["longitude"], layout.centre[0])
        dots = ax.scatter(longitude, pairs["latitude"], 3 * layout.ball_size, values, edgecolors="0.3", lw=0.4, **style)
        ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
        ax.set_aspect(layout.aspect, "datalim")
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    return ax


def plot_histogram(ax: "Axes | None", values: Any, bins: Floats, label: str) -> "Axes":
    if not len(values):
        return plot_note(ax, _NO_PAIRS)
    with drawing(ax, (4.5, 3.5)) as ax:
        ax.hist(np.clip(values, bins[0], bins[-1]), bins.tolist(), color=BLUE)
        ax.set(xlabel=label, ylabel="Events")
        ax.locator_params(axis="x", nbins=4, steps=[1, 3, 5, 10])
        ax.locator_params(axis="y", integer=True)
    return ax


def plot_a_against_b(ax: "Axes | None", in_a: Any, in_b: Any, label: str, margin: float, size: float) -> "Axes":
    """Draw a quantity of matched events in one catalogue against the other. `label` has {} for the catalogue."""
    if not len(in_a):
        return plot_note(ax, _NO_PAIRS)
    with drawing(ax, (4.2, 4)) as ax:
        limits = [np.min([in_a, in_b]) - margin, np.max([in_a, in_b]) + margin]
        ax.plot(limits, limits, color=GREY, linewidth=1)
        ax.scatter(in_b, in_a, size, BLUE)
        ax.set(xlabel=label.format("B"), ylabel=label.format("A"))
    return ax


def _colours(classes: Mapping[str, Columns], label: str, count: int) -> Any:
    return np.array([_CLASS_COLOURS[name] for name in classes[label]["class"]] if classes else [BLUE] * count)


def _add_events(
    ax: "Axes",
    layout: MapLayout,
    solutions: Sequence[Solution],
    positions: Floats,
    colours: Any,
    from_side: bool = False,
) -> None:
    """Draw the largest events as beachballs, with the smaller on top, and the rest as dots."""
    magnitudes = np.array([solution.mw for solution in solutions])
    balls, dots = np.split(np.argsort(-magnitudes, kind="stable"), [MOST_BEACHBALLS])
    if dots.size:
        ax.scatter(positions[dots, 0], positions[dots, 1], 4, colours[dots].tolist())
    for index in balls:
        tensor = seen_from_side(solutions[index].tensor, layout.azimuth) if from_side else solutions[index].tensor
        size = layout.diameter(magnitudes[index])
        plot_beachball(tensor, positions[index], size=size, colour=str(colours[index]), ax=ax, in_layout=False)


def _add_interplate(ax: "Axes", classes: Mapping[str, Columns], x: str, y: str) -> None:
    for label, columns in classes.items():
        interplate = np.array(columns["class"]) == "interplate"
        ax.scatter(columns[x][interplate], columns[y][interplate], 22, label=label, **_CATALOGUE_STYLES[label])


def _legend_key(label: str, colour: str, size: float) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], linestyle="", marker="o", mfc=colour, mec="0.15", mew=0.5, ms=size, label=label)
