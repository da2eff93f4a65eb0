"""The figures of velocities by path, each on one Axes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo.plot import BLUE, drawing, plain_log_axis
from pyfilo.plugin_api import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_WITH_ERRORS, _MOST_LABELS, _MOST_AS_VECTORS = 5, 25, 3000


def plot_velocities(
    ax: "Axes | None", path: Any, distance: Floats, period: Floats, velocity: Floats, sigma: Floats, label: str
) -> "Axes":
    """Draw rows that are in order of path and period. A line joins the neighbouring periods of one path."""
    from matplotlib.collections import LineCollection

    paths, points = np.unique(path).size, np.column_stack([period, velocity])
    joined = (np.diff(path) == 0) & (np.diff(np.unique(period, return_inverse=True)[1]) == 1)
    segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
    is_dense = path.size > _MOST_AS_VECTORS
    with drawing(ax, (6.5, 4.2)) as ax:
        if paths <= _MOST_WITH_ERRORS:
            ax.errorbar(period, velocity, 2 * sigma, fmt="none", ecolor="0.4", elinewidth=0.8, zorder=1)
        lines = LineCollection(list(segments), colors=BLUE, linewidths=0.6, alpha=0.6, rasterized=is_dense)
        if paths > 1:
            dots = ax.scatter(period, velocity, 2 if is_dense else 9, distance, linewidths=0, rasterized=is_dense)
            lines.set_color(dots.to_rgba(distance[1:][joined]))  # type: ignore[arg-type]
            ax.figure.colorbar(dots, ax=ax, label="Distance (km)")
        else:
            ax.scatter(period, velocity, 12, BLUE)
        ax.add_collection(lines)
        ax.set(xlabel="Period (s)", ylabel=label, xscale="log")
        plain_log_axis(ax.xaxis)
        if period.max() < 5 * period.min():
            ax.xaxis.set_minor_formatter("{x:g}")
    return ax


def plot_map(
    ax: "Axes | None",
    positions: Mapping[str, tuple[float, float]],
    is_geographic: bool,
    pairs: Sequence[tuple[str, str]],
    velocity: Floats,
    label: str,
    period: float,
) -> "Axes":
    """Draw each path as a straight line, from red for slow to blue for fast."""
    from matplotlib.collections import LineCollection

    points = np.array(list(positions.values()))
    if is_geographic:
        points = points[:, ::-1]
        points[:, 0] = points[0, 0] + (points[:, 0] - points[0, 0] + 180) % 360 - 180  # across the date line too
    place = dict(zip(positions, points, strict=True))
    middle = float(np.median(velocity))
    reach = max(float(np.percentile(np.abs(velocity - middle), 95)), 0.02 * middle)
    with drawing(ax, (6.0, 5.0)) as ax:
        lines = LineCollection([[place[name] for name in pair] for pair in pairs], array=velocity, cmap="coolwarm_r")
        lines.set(clim=(middle - reach, middle + reach), linewidth=1.8 if len(pairs) < 200 else 0.5)
        ax.add_collection(lines)
        ax.plot(*points.T, "k^", markersize=5)
        for name in place if len(place) <= _MOST_LABELS else ():
            ax.annotate(name, place[name], xytext=(4, 4), textcoords="offset points", fontsize="small")
        ax.margins(0.1)
        ax.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())) if is_geographic else 1, "datalim")
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(nbins=5)
        axes = ("Longitude (°)", "Latitude (°)") if is_geographic else ("East (km)", "North (km)")
        ax.set(xlabel=axes[0], ylabel=axes[1], title=f"{len(pairs)} path{'s' * (len(pairs) > 1)} at {period:.3g} s")
        ax.figure.colorbar(lines, ax=ax, label=label, extend="both")
    return ax
