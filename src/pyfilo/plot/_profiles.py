"""Velocity against depth."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import BLUE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WATER_COLOUR = "#d6ebf7"


def depth_axis(ax: "Axes", top: float, bottom: float, at_sea: bool) -> None:
    """Make the y axis a depth that increases downward.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    top, bottom : float
        The limits in km. The data are always in km, but an axis that ends above 1 km is labelled in metres.
    at_sea : bool
        Whether the label says "below sea level".
    """
    ax.set_ylim(bottom, top)
    unit = "m" if bottom < 1 else "km"
    if unit == "m":
        ax.yaxis.set_major_formatter(lambda depth, _: f"{1000 * depth:g}")
    ax.set_ylabel(f"Depth{' below sea level' if at_sea else ''} ({unit})")


def plot_velocity_model(
    top_depth: ArrayLike, vs: ArrayLike, vp: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the velocities of flat layers as steps against depth.

    Parameters
    ----------
    top_depth : array_like
        The depth in km of each solid layer's top, the half-space included. Above the first there is water.
    vs, vp : array_like
        In km/s, one for each layer. `vp` is optional.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = plot_velocity_model([2, 3], vs=[0.5, 3.5], vp=[1.8, 6])
    """
    tops = np.array(top_depth, dtype=float, ndmin=1)
    velocities = {name: np.ravel(values) for name, values in (("Vs", vs), ("Vp", vp)) if values is not None}
    for name, values in velocities.items():
        if values.shape != tops.shape or not tops.size:
            raise InputError(
                f"there are {tops.size} depths and {values.size} values of {name}; give one for each layer"
            )
    seafloor, half_space = tops[0], tops[-1]
    bottom = half_space + (0.15 * (half_space - seafloor) or 1)
    edges = np.append(tops, bottom)
    with drawing(ax, (4.0, 5.5)) as ax:
        for (name, values), colour in zip(velocities.items(), (BLUE, RED), strict=False):
            ax.stairs(values, edges, orientation="horizontal", baseline=None, color=colour, lw=1.5, label=name)
        if seafloor > 0:
            ax.axhspan(0, seafloor, color=_WATER_COLOUR, label="Water")
        depth_axis(ax, 0, bottom, seafloor > 0)
        ax.set(xlabel="Velocity (km/s)", xlim=(0, None))
        ax.legend()
    return ax
