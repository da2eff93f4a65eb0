"""Whether a sampler's independent chains agree."""

from typing import TYPE_CHECKING

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import BLUE, RED
from pyfilo.plot._profiles import depth_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHAINS = 8


def plot_chain_histories(ax: "Axes | None", steps: Floats, values: Floats, x_label: str, y_label: str) -> "Axes":
    """Draw (chain, step) values, each of the first few chains in a colour of its own."""
    with drawing(ax, (7.0, 3.0)) as ax:
        ax.plot(steps, values[:_MOST_CHAINS].T, lw=0.4, alpha=0.7)
        ax.set(xlabel=x_label, ylabel=y_label)
        if values.dtype.kind in "iu":
            ax.locator_params(axis="y", integer=True)
    return ax


def plot_diagnostic_profile(
    ax: "Axes | None", depths: Floats, values: Floats, threshold: float, label: str, depth_range: tuple[float, float]
) -> "Axes":
    """Draw a convergence diagnostic against depth, with the threshold that it must pass."""
    with drawing(ax, (3.2, 5.0)) as ax:
        ax.plot(values, depths, ".-", color=BLUE)
        ax.axvline(threshold, color=RED, ls="--", lw=1, label="Threshold")
        ax.set_xlabel(label)
        depth_axis(ax, *depth_range, at_sea=depth_range[0] > 0)
        ax.legend(loc="lower right")
    return ax
