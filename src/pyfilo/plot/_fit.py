"""How sampled models fit a data set."""

from typing import TYPE_CHECKING

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing, plain_log_axis
from pyfilo.plot._colours import BLUE, GREY, RED
from pyfilo.plot._density import padded_range, shade_density

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADED_POINTS = 500
_LONGEST_TITLE = 50
_MODE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294")


def plot_predictions(
    ax: "Axes | None",
    x: Floats,
    observed: Floats,
    predicted: Floats,
    errors: Floats | None,
    *,
    name: str,
    x_label: str,
    y_label: str,
) -> "Axes":
    """Draw data over the density of (model, point) predictions: as a trace, or with `errors` as points with bars."""
    distinct_x, first = np.unique(x, return_index=True)
    low, high = padded_range(np.concatenate([predicted, np.tile(observed, (len(predicted), 1))]))
    with drawing(ax, (8.0, 3.3)) as ax:
        if distinct_x.size > 1:
            fine_x = np.union1d(distinct_x, np.linspace(distinct_x[0], distinct_x[-1], _SHADED_POINTS))
            curves = np.array([np.interp(fine_x, distinct_x, prediction[first]) for prediction in predicted])
            shade_density(ax, fine_x, curves, (low, high), vertical=False)
        mean, marker = np.nanmean(predicted, axis=0)[first], "_" if distinct_x.size == 1 else ""
        ax.plot(distinct_x, mean, color=BLUE, lw=0.8, marker=marker, label="Mean prediction")
        if errors is None:
            ax.plot(x, observed, color=RED, lw=1.1, label="Data")
        else:
            ax.errorbar(x, observed, errors, fmt="o", color=RED, ms=3, elinewidth=0.5, label="Data, ±1 noise level")
            margin = min(float(np.median(errors)), high - low)
            low, high = low - margin, high + margin
            if distinct_x[0] > 0 and distinct_x[-1] > 20 * distinct_x[0]:
                ax.set_xscale("log")
                plain_log_axis(ax.xaxis)
            ax.use_sticky_edges = False
            ax.margins(x=0.02)
        ax.set(xlabel=x_label, ylabel=y_label, ylim=(low, high))
        ax.set_title(name[:_LONGEST_TITLE], loc="left")
        ax.legend(loc="best", fontsize="small")
    return ax


def plot_picks(
    ax: "Axes | None",
    x: Floats,
    observed: Floats,
    predicted: Floats,
    modes: np.ndarray,
    *,
    name: str,
    x_label: str,
    y_label: str,
) -> "Axes":
    """Draw picks in a colour for each mode, with their predictions. A mode of -1 marks a false pick."""
    size, is_false = (22 if x.size < 500 else 6), modes < 0
    with drawing(ax, (8.0, 5.5)) as ax:
        numbers = np.unique(modes[~is_false])
        for mode in numbers:
            of_mode, colour = np.flatnonzero(modes == mode), _MODE_COLOURS[mode % len(_MODE_COLOURS)]
            is_listed = mode < numbers[0] + len(_MODE_COLOURS)
            label = f"Mode {mode}" + ", …" * bool(np.any(numbers == mode + len(_MODE_COLOURS)))
            ax.scatter(x[of_mode], observed[of_mode], size, colour, linewidths=0, label=label if is_listed else None)
        ax.scatter(x[is_false], observed[is_false], size, GREY, marker="x", linewidths=0.7, label="Outlier")
        ax.scatter(x[~is_false], predicted[~is_false], size / 6, "black", linewidths=0, label="Prediction")
        if observed.max() > 8 * observed.min():
            ax.set_yscale("log")
            plain_log_axis(ax.yaxis)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.set_title(name[:_LONGEST_TITLE], loc="left")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=(22 / size) ** 0.5)
    return ax


def plot_autocorrelation(ax: "Axes | None", residual: Floats, expected: Floats, standard_error: float) -> "Axes":
    """Draw a residual's autocorrelation, by lag, over the band of two standard errors about the noise model's."""
    lags, half_width = np.arange(expected.size), 2 * standard_error
    band = expected - half_width, expected + half_width
    with drawing(ax, (4.5, 3.3)) as ax:
        ax.fill_between(lags, *band, color=GREY, alpha=0.35, lw=0, label="Noise model, 95 %")
        ax.plot(lags, residual, color=RED, lw=1.1, label="Residual")
        ax.set(xlabel="Lag (points)", ylabel="Autocorrelation", ylim=(-1, 1.05))
        ax.locator_params(axis="x", integer=True)
        ax.legend(loc="lower right", frameon=False)
    return ax
