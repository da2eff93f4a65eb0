"""The marginal distributions of sampled models: against depth, and of one unknown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import BLUE, GREEN, GREY, RED
from pyfilo.plot._density import padded_range, shade_density
from pyfilo.plot._profiles import depth_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODE_COLOUR = "#e69f00"
_PROFILE_SIZE = (4.5, 6.0)
_HISTOGRAM_BINS = 40


def plot_marginal_profile(
    ax: "Axes | None",
    depths: Floats,
    values: Floats,
    statistics: dict[str, Floats],
    label: str,
    *,
    reference: tuple[Floats, Floats] | None = None,
    tail_percent: float = 0.5,
    legend: bool = True,
) -> "Axes":
    """Shade the density of `values`, which are (sample, depth), under their "mode", "mean", "low" and "high".

    `reference` is a curve's depths and values. The axis leaves out `tail_percent` of the samples on either side.
    """
    limits = padded_range(values, tail_percent)
    with drawing(ax, _PROFILE_SIZE) as ax:
        shade_density(ax, depths, values, limits, vertical=True)
        ax.plot(statistics["mode"], depths, ".", color=_MODE_COLOUR, ms=2, label="Mode")
        ax.plot(statistics["mean"], depths, color=RED, lw=1.4, label="Mean")
        ax.plot(statistics["low"], depths, color="black", lw=0.7, label="95 % interval")
        ax.plot(statistics["high"], depths, color="black", lw=0.7)
        if reference is not None:
            ax.plot(reference[1], reference[0], "--", color=GREEN, lw=1.2, label="Reference")
        ax.set(xlabel=label, xlim=limits)
        _fit_depth_axis(ax, depths)
        if legend:
            ax.legend(loc="lower left", markerscale=4, fontsize="small")
    return ax


def plot_interface_probability(ax: "Axes | None", depths: Floats, interfaces_per_km: Floats) -> "Axes":
    """Draw the probability of an interface in each step of evenly spaced depths."""
    step = depths[1] - depths[0]
    with drawing(ax, (3.0, 6.0)) as ax:
        ax.fill_betweenx(depths, np.minimum(interfaces_per_km * step, 1), step="mid", color=BLUE, lw=0)
        ax.set(xlabel=f"Interface probability\nper {1000 * step:g} m", xlim=(0, None))
        _fit_depth_axis(ax, depths)
    return ax


def plot_intervals(
    ax: "Axes | None", depths: Floats, prior: Floats, posterior: Floats, label: str, *, legend: bool = True
) -> "Axes":
    """Draw the posterior's 95 % interval over the prior's. Each is (low, median or high, depth)."""
    with drawing(ax, _PROFILE_SIZE) as ax:
        ax.fill_betweenx(depths, prior[0], prior[2], color=GREY, alpha=0.35, lw=0, label="Prior, 95 %")
        ax.fill_betweenx(depths, posterior[0], posterior[2], color=BLUE, alpha=0.5, lw=0, label="Posterior, 95 %")
        ax.plot(posterior[1], depths, color="black", lw=1, label="Posterior median")
        ax.set_xlabel(label)
        _fit_depth_axis(ax, depths)
        if legend:
            ax.legend(loc="lower left", fontsize="small")
    return ax


def plot_optima(ax: "Axes | None", depths: Floats, optima: Sequence[tuple[float, Floats]], label: str) -> "Axes":
    """Draw each optimum, given as its share and its (low, median or high, depth)."""
    with drawing(ax, _PROFILE_SIZE) as ax:
        colours = (BLUE, RED, GREEN, _MODE_COLOUR)
        for number, ((share, (low, median, high)), colour) in enumerate(zip(optima, colours, strict=False), 1):
            ax.fill_betweenx(depths, low, high, color=colour, alpha=0.25, lw=0)
            ax.plot(median, depths, color=colour, lw=1.2, label=f"Optimum {number}: {100 * share:.0f} % of the models")
        ax.set_xlabel(label)
        _fit_depth_axis(ax, depths)
        ax.legend(loc="lower left", fontsize="small")
    return ax


def plot_width_ratio(ax: "Axes | None", depths: Floats, ratio: Floats, *, legend: bool = True) -> "Axes":
    """Draw the width of the posterior's interval over that of the prior's. Below a half, a depth is resolved."""
    with drawing(ax, _PROFILE_SIZE) as ax:
        ax.plot(ratio, depths, color=BLUE, lw=1)
        ax.axvspan(0, 0.5, color=GREEN, alpha=0.12, lw=0, label="Resolved")
        ax.axvline(1, color=GREY, lw=1)
        ax.set(xlabel="Width of the posterior over that of the prior", xlim=(0, 1.5))
        _fit_depth_axis(ax, depths)
        if legend:
            ax.legend(loc="upper right", fontsize="small")
    return ax


def plot_marginal_histogram(
    ax: "Axes | None", posterior: Floats, prior: Floats | None, label: str, *, integer: bool = False
) -> "Axes":
    """Draw the histogram of one unknown's samples, under the outline of the prior's if there are any."""
    bins: Any = _HISTOGRAM_BINS
    if integer:
        counts = posterior if prior is None else np.concatenate([posterior, prior])
        bins = np.arange(counts.min() - 0.5, counts.max() + 1)
    with drawing(ax, (4.5, 3.2)) as ax:
        ax.hist(posterior, bins, density=True, color=BLUE, label="Posterior")
        if prior is not None:
            ax.hist(prior, bins, density=True, histtype="step", color=GREY, lw=1.5, label="Prior")
            ax.legend(frameon=False)
        ax.locator_params(axis="x", nbins=5, integer=integer)
        ax.set(xlabel=label, ylabel="Probability" if integer else "Probability density")
    return ax


def _fit_depth_axis(ax: "Axes", depths: Floats) -> None:
    depth_axis(ax, depths[0], depths[-1], at_sea=depths[0] > 0)
