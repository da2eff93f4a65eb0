"""A surface-wave mode's sensitivity kernels or eigenfunctions against depth."""

from typing import TYPE_CHECKING

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing, plain_log_axis
from pyfilo.plot._colours import BLUE, RED
from pyfilo.plot._profiles import depth_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_LEGEND = 8


def plot_mode_profiles(
    depths: Floats, curves: Floats, periods: Floats, *, label: str, title: str, seafloor: float, ax: "Axes | None"
) -> "Axes":
    """Draw `curves`, which is (period, depth), coloured by period. Periods without the mode are left out."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm

    drawn = [index for index in np.argsort(periods) if np.isfinite(curves[index]).all()]
    # The palest yellow would not show on white.
    colours = ScalarMappable(LogNorm(periods.min(), 1.001 * periods.max() * (periods.max() / periods.min()) ** 0.1))
    with drawing(ax, (4.5, 5.5)) as ax:
        if seafloor:
            ax.axhspan(0, seafloor, color="#dcebf5", linewidth=0)
        ax.axvline(0, color="0.6", linewidth=0.6)
        for index in drawn:
            colour = colours.to_rgba(periods[index])
            ax.plot(curves[index], depths, color=colour, linewidth=1.2, label=f"{periods[index]:.3g} s")
        ax.set(xlabel=label, ylabel="Depth (km)", title=title, ylim=(depths[-1], 0))
        if len(drawn) <= _MOST_IN_LEGEND:
            ax.legend(title="Period", frameon=False, loc="lower right")
        else:
            plain_log_axis(ax.figure.colorbar(colours, ax=ax, label="Period (s)").ax.yaxis)
    return ax


def plot_depth_reach(
    ax: "Axes | None", shown: Floats, depths: Floats, mean: Floats, deepest: Floats, reach: float, legend: bool
) -> "Axes":
    """Draw the mean kernel of all waves and that of the deepest, over the depths `shown`, with their reach in km."""
    with drawing(ax, (4.0, 5.5)) as ax:
        ax.fill_betweenx(depths, mean / mean.max(), color=BLUE, alpha=0.35, lw=0, label="All surface waves")
        ax.plot(deepest / deepest.max(), depths, color=RED, lw=1.2, label="The deepest wave")
        ax.axhline(reach, color=RED, lw=0.9, ls=":", label="95 % of its sensitivity")
        depth_axis(ax, shown[0], shown[-1], shown[0] > 0)
        ax.set(xlabel="Sensitivity to Vs, over its peak", xlim=(0, 1.05))
        if legend:
            ax.legend(loc="lower right", frameon=False)
    return ax
