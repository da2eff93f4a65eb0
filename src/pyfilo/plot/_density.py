"""Many curves drawn as a shaded density."""

from typing import TYPE_CHECKING

import numpy as np

from pyfilo._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 120


def shade_density(ax: "Axes", points: Floats, values: Floats, limits: tuple[float, float], *, vertical: bool) -> None:
    """Shade the density of (sample, point) `values` between `limits`, scaled to its peak at each point.

    The points run along the y axis if `vertical`, and otherwise along the x axis.
    """
    edges = np.linspace(*limits, _BINS + 1)
    counts = np.array([np.histogram(column, edges)[0] for column in values.T], dtype=float)
    counts[counts == 0] = np.nan
    counts /= np.fmax.reduce(counts, axis=1, keepdims=True)
    centres = (edges[1:] + edges[:-1]) / 2
    mesh = (centres, points, counts) if vertical else (points, centres, counts.T)
    ax.pcolormesh(*mesh, cmap="Blues", vmin=0, vmax=1.15, shading="nearest", rasterized=True)


def padded_range(values: Floats, tail_percent: float = 0.5) -> tuple[float, float]:
    """Return axis limits for (sample, point) values, which leave out at most this tail at any point."""
    percentile = np.nanpercentile if np.isnan(values).any() else np.percentile
    lows, highs = percentile(values, [tail_percent, 100 - tail_percent], axis=0)
    low, high = np.nanmin(lows), np.nanmax(highs)
    margin = 0.04 * (high - low) + 0.01 * abs(high) + 1e-12
    return low - margin, high + margin
