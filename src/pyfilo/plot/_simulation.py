"""Figures of a 3-D simulation. Lengths are given in km, and drawn in the `unit` "km" or "m"."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._colours import BLUE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_TRACES = 25  # that a record section shows one to a line
_PER_KM = {"km": 1, "m": 1000}
_AXIS_NAMES = {"x": "x", "y": "y", "depth": "Depth"}
_COMPONENT_NAMES = {"Z": "Up", "N": "North", "E": "East", "P": "Pressure"}
_WATER = "#cfe3f3"


def draw_floor_map(
    ax: "Axes", x: Floats, y: Floats, floor: Floats, stations: Floats, sources: Floats, unit: str
) -> None:
    """Map `floor` (x, y), with x upward. Each row of `stations` and `sources` starts with x and y."""
    scale = _PER_KM[unit]
    mesh = ax.pcolormesh(scale * y, scale * x, scale * floor, cmap="Blues", shading="nearest", rasterized=True)
    if np.ptp(floor) > 0:
        _colour_bar(ax, mesh, f"Depth of the floor ({unit})", width=0.04)
    if len(stations):
        size = 6 if len(stations) < 100 else 2.5
        ax.plot(*scale * stations.T[[1, 0]], "^", color="black", mec="white", mew=0.3, ms=size, label="Station")
    ax.plot(*scale * sources.T[[1, 0]], "*", color=RED, ms=12 if len(sources) < 9 else 3, label="Source")
    ax.set(xlabel=f"y ({unit})", ylabel=f"x ({unit})", aspect="equal")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def draw_vs_section(
    ax: "Axes",
    along: str,
    position: Floats,
    depth: Floats,
    vs: Floats,
    *,
    vs_range: tuple[float, float],
    stations: Floats,
    source: tuple[float, float],
    unit: str,
) -> None:
    """Draw `vs` (depth, position), with water in pale blue. The `stations` and the `source` are (position, depth)."""
    from matplotlib import colormaps

    scale, colours = _PER_KM[unit], colormaps["viridis_r"].with_extremes(under=_WATER)
    style: dict[str, Any] = {"vmin": 0.999 * vs_range[0], "vmax": 1.001 * vs_range[1], "shading": "nearest"}
    mesh = ax.pcolormesh(scale * position, scale * depth, vs, cmap=colours, rasterized=True, **style)
    size = 5 if len(stations) < 30 else 2
    ax.plot(*scale * stations.T, "^", color="black", ms=size, clip_on=False, in_layout=False)
    ax.plot(scale * source[0], scale * source[1], "*", color=RED, mec="white", ms=14)
    ax.set(xlabel=f"{along} ({unit})", ylabel=f"Depth ({unit})", ylim=scale * depth[[-1, 0]])
    _colour_bar(ax, mesh, "Vs (km/s)", width=0.025)


def spread_times(times: Floats, most: int = 4) -> list[float]:
    """Return a few of the snapshots' times, spread over the run."""
    return times[np.unique(np.linspace(0, times.size - 1, most + 2)[1:-1].round().astype(int))].tolist()


def draw_snapshots(
    grid: Any, times: Floats, axes: Mapping[str, Floats], divergence: Floats, rotation: Floats, unit: str
) -> None:
    """Draw two fields of (time, vertical axis, horizontal axis) on a (2, time) `grid` of Axes."""
    scale, ((vertical, rows), (horizontal, columns)) = _PER_KM[unit], axes.items()
    fields = [("Divergence (1/s)", divergence, "Reds"), ("Rotation (rad/s)", rotation, "Greens")]
    for panel_row, (label, frames, colours) in zip(grid, fields, strict=True):
        clip = float(np.nan_to_num(frames).max() and np.nanpercentile(frames, 99.5)) or 1.0
        for ax, time, frame in zip(panel_row, times, frames, strict=True):
            mesh = ax.pcolormesh(scale * columns, scale * rows, frame, cmap=colours, vmin=0, vmax=clip, rasterized=True)
            ax.set(title=f"{time:.3g} s", aspect="auto" if vertical == "depth" else "equal")
            ax.yaxis.set_inverted(vertical == "depth")
        panel_row[0].set_ylabel(f"{_AXIS_NAMES[vertical]} ({unit})")
        _colour_bar(panel_row[-1], mesh, label, width=0.06, format="{x:.1e}")
    for ax in grid[1]:
        ax.set_xlabel(f"{_AXIS_NAMES[horizontal]} ({unit})")


def record_section_height(stations: int) -> float:
    """Return the height in inches that suits a record section of so many stations."""
    return min(3 + 0.2 * stations, 8)


def draw_record_section(
    panels: Sequence["Axes"],
    time: Floats,
    samples: Floats,
    *,
    stations: Any,
    distances: Floats,
    components: Sequence[str],
    amplitude_unit: str,
    unit: str,
) -> None:
    """Draw `samples` (station, component, time) in order of distance, with one panel for each component."""
    # A few stations go one to a line, since their distances may be alike; so does a ring of many.
    one_to_a_line = distances.size <= MAX_TRACES or (shown := _spaced_stations(distances)).size < 4
    if one_to_a_line:
        shown = np.arange(0, distances.size, -(-distances.size // MAX_TRACES))
    shown = shown[np.argsort(distances[shown], kind="stable")]
    distances, samples = _PER_KM[unit] * distances[shown], samples[shown]
    names, peaks = [name[:16] for name in stations[shown]], np.abs(samples).max(axis=(1, 2))
    baselines = np.arange(shown.size) if one_to_a_line else distances
    height = 0.6 if one_to_a_line else 0.7 * np.median(np.diff(distances))
    lines = baselines[:, None, None] + height * samples / np.maximum(peaks, 1e-37)[:, None, None]
    for number, (ax, component) in enumerate(zip(panels, components, strict=True)):
        ax.plot(time, lines[:, number].T, color="black", lw=0.6)
        ax.set(title=_COMPONENT_NAMES.get(component, component), xlabel="Time (s)")
        ax.margins(x=0)
        ax.set_ylim(lines.min() - 0.5 * height, lines.max() + 0.5 * height)
    peak_labels = [f"{peak:.1e} {amplitude_unit.removeprefix('1')}" for peak in peaks]
    if one_to_a_line:
        labels = [f"{name}, {round(distance, 6):.3g} {unit}" for name, distance in zip(names, distances, strict=True)]
        panels[0].set_yticks(baselines, labels)
    else:
        panels[0].set_ylabel(f"Distance ({unit})")
        peak_labels = [f"{name}, {label}" for name, label in zip(names, peak_labels, strict=True)]
    panels[-1].secondary_yaxis("right").set_yticks(baselines, peak_labels, size=8)


def draw_kinetic_energy(ax: "Axes", time: Sequence[float], joules: Sequence[float]) -> None:
    ax.plot(time, joules, ".-", color=BLUE)
    ax.set(xlabel="Time (s)", ylabel="Kinetic energy (J)", yscale="log")
    ax.yaxis.set_major_formatter("{x:.0e}")
    ax.yaxis.set_minor_formatter("")


def _spaced_stations(distances: Floats) -> Any:
    """Return stations whose traces do not overlap. Earlier ones win, so named stations go before a virtual grid's."""
    gap, kept, free = np.ptp(distances) / (MAX_TRACES + 5), [], np.ones(distances.size, bool)
    while free.any():
        kept.append(int(free.argmax()))
        free &= np.abs(distances - distances[kept[-1]]) > gap
    return np.array(kept)


def _colour_bar(ax: "Axes", mesh: Any, label: str, width: float, **options: Any) -> None:
    """Put a colour bar beside an Axes as its inset, so that no other Axes of the figure moves."""
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label, **options)
