"""A network's results, as a section and as a map."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import GREY, RED
from pyfilo.plot._profiles import depth_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40
_MOST_LEVEL_LABELS = 10


def plot_velocity_section(
    ax: "Axes | None",
    names: Sequence[str],
    positions: Floats,
    profiles: Sequence[tuple[Floats, Floats]],
    water_depths: Floats,
    interfaces: Mapping[str, Floats],
    x_label: str,
) -> "Axes":
    """Draw a column of mean Vs beneath each station.

    `profiles` holds each station's depths in km and Vs in km/s. `interfaces` holds, by its label, the depth of each
    interface as (median, low or high end of the 68 % interval, station).
    """
    from matplotlib.colors import Normalize

    gaps = np.diff(np.unique(positions))
    half_width = max(0.45 * np.percentile(gaps, 25), np.ptp(positions) / 400) if gaps.size else 0.4
    scale = Normalize(min(vs.min() for _, vs in profiles), max(vs.max() for _, vs in profiles))
    at_sea, shallowest = bool(water_depths.any()), water_depths.min()
    bottom = max(depths[-1] for depths, _ in profiles)
    with drawing(ax, (10.0, 5.5)) as ax:
        for x, (depths, vs) in zip(positions, profiles, strict=True):
            sides = [x - half_width, x + half_width]
            mesh = ax.pcolormesh(sides, depths, vs[:-1, None], cmap="viridis_r", norm=scale, rasterized=True)
        if at_sea:
            order = np.argsort(positions)
            ax.plot(positions[order], water_depths[order], color=GREY, lw=1.2, label="Seafloor")
        for (label, (median, low, high)), marker in zip(interfaces.items(), cycle("osD^v")):
            bars = [median - low, high - median]
            ax.errorbar(positions, median, bars, fmt=marker, color=RED, mec="white", capsize=3, label=f"{label}, 68 %")
        if len(names) <= _MOST_LABELS:
            ax.secondary_xaxis("top").set_xticks(positions, names, rotation=90 * (len(names) > _MOST_LEVEL_LABELS))
        depth_axis(ax, max(shallowest - 0.05 * (bottom - shallowest), 0), bottom, at_sea)
        ax.set_xlabel(x_label)
        _add_colour_bar(ax, mesh, "Mean Vs (km/s)")
        if at_sea or interfaces:
            ax.legend(loc="lower center", fontsize="x-small", framealpha=0.9)
    return ax


def plot_station_values(
    ax: "Axes | None", names: Sequence[str], longitudes: Floats, latitudes: Floats, values: Floats, label: str
) -> "Axes":
    """Draw a map of stations, in degrees, coloured by their values. A station whose value is NaN stays hollow."""
    aspect = 1 / max(np.cos(np.radians(latitudes.mean())), 0.05)  # a degree of latitude over one of longitude
    half_height = 0.7 * max(np.ptp(latitudes), np.ptp(longitudes) / aspect) or 0.01
    sides = half_height * np.array([-1, 1])
    with drawing(ax, (7.0, 5.5)) as ax:
        ax.scatter(longitudes, latitudes, s=130, facecolors="none", edgecolors="black")
        dots = ax.scatter(longitudes, latitudes, s=110, c=values, cmap="viridis")
        if len(names) <= _MOST_LABELS:
            for name, longitude, latitude in zip(names, longitudes, latitudes, strict=True):
                ax.annotate(name, (longitude, latitude), (8, 6), textcoords="offset points")
        ax.set_xlim(*(longitudes.min() + longitudes.max()) / 2 + aspect * sides)
        ax.set_ylim(*(latitudes.min() + latitudes.max()) / 2 + sides)
        ax.set_aspect(aspect)
        ax.locator_params(nbins=6)
        ax.ticklabel_format(useOffset=False)
        ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
        _add_colour_bar(ax, dots, label)
    return ax


def _add_colour_bar(ax: "Axes", colours: Any, label: str) -> None:
    """The bar is an inset, so that it belongs to the Axes and leaves the rest of the caller's figure alone."""
    ax.figure.colorbar(colours, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=label)
