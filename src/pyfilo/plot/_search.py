"""The models of a neighbourhood search: their profiles, their fit, and their misfit by round and by parameter."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.plot._axes import drawing, panels
from pyfilo.plot._colours import BLUE, GREEN, GREY, RED
from pyfilo.plot._profiles import depth_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 20_000


@dataclass(frozen=True)
class ParameterAxis:
    """A parameter's value in each model, its best value, and its preferable range if any model is preferable."""

    label: str
    values: Floats
    best: float
    low: float | None
    high: float | None


def plot_profiles(ax: "Axes | None", top_depth: Floats, velocity: Floats, label: str, *, legend: bool) -> "Axes":
    """Draw (model, layer) velocities as steps against depth. The first model is the best."""
    top, deepest = top_depth.min(), top_depth.max()
    bottom = deepest + 0.12 * (deepest - top or 1)
    boundaries = np.pad(top_depth, ((0, 0), (0, 1)), constant_values=bottom)
    with drawing(ax, (4.0, 5.5)) as ax:
        _draw_models(ax, np.repeat(velocity, 2, axis=1), np.repeat(boundaries, 2, axis=1)[:, 1:-1])
        ax.set(xlabel=label, xlim=(0, None))
        depth_axis(ax, top, bottom, top > 0)
        if legend:
            ax.legend(loc="lower left", fontsize="small")
    return ax


def plot_fit(
    ax: "Axes | None",
    name: str,
    *,
    x: Floats,
    observed: Floats,
    errors: Floats | None,
    predicted: Floats,
    x_label: str,
    y_label: str,
    style: str,
    phase_windows: Sequence[tuple[float, float]],
) -> "Axes":
    """Draw data over (model, point) predictions, the best first. A phase's window is its time and tolerance."""
    order = np.argsort(x, kind="stable")
    with drawing(ax, (8.0, 3.3)) as ax:
        _draw_models(ax, x[order], predicted[:, order])
        ax.errorbar(x, observed, errors, fmt="-" if style == "trace" else "o", color="k", lw=1, ms=4, label="Observed")
        for index, (time, tolerance) in enumerate(phase_windows):
            label = None if index else "Phase times"
            ax.axvspan(time - tolerance, time + tolerance, color=GREEN, alpha=0.15, lw=0, label=label)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.set_title(name, loc="left")
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.15 * (high - low))  # room for the legend
        ax.legend(loc="upper right", ncols=4, fontsize="small")
    return ax


def plot_convergence(
    ax: "Axes | None", rounds: np.ndarray, misfits: Floats, threshold: float | None, misfit_label: str
) -> "Axes":
    """Draw each model's misfit against its round, with the least so far."""
    last_of_round = np.flatnonzero(np.diff(rounds, append=rounds[-1] + 1))
    low, high = misfits.min(), _misfit_scale(rounds, misfits)[1]
    with drawing(ax, (8.0, 3.6)) as ax:
        ax.plot(rounds, misfits, ".", color=GREY, ms=1.5, label="Models", rasterized=True)
        ax.plot(rounds[last_of_round], np.minimum.accumulate(misfits)[last_of_round], color=RED, label="Best so far")
        if threshold is not None:
            ax.axhline(threshold, color=BLUE, ls="--", lw=1, label="Threshold")
        ax.set(xlabel="Round", ylabel=misfit_label, ylim=(low - 0.05 * (high - low), high))
        ax.legend(loc="upper right", markerscale=5)
    return ax


def plot_pairs(
    ax: "Axes | Sequence[Axes] | None",
    parameters: Sequence[ParameterAxis],
    rounds: np.ndarray,
    misfits: Floats,
    misfit_label: str,
) -> Any:
    """Draw the misfit against each pair of parameters in a triangle of panels, with better models on top."""
    answered = np.argsort(misfits)[: np.isfinite(misfits).sum()]
    shown = answered[:: math.ceil(misfits.size / _MOST_POINTS)][::-1]
    size = max(len(parameters) - 1, 1)
    low, high = _misfit_scale(rounds, misfits)
    style: Any = {"c": misfits[shown], "vmin": low, "vmax": high, "cmap": "viridis", "s": 4, "lw": 0}
    with panels(ax, size, size, pairs_size(len(parameters))) as grid:
        if len(parameters) == 1:
            grid[0, 0].plot(parameters[0].values[shown], misfits[shown], ".", color=BLUE, ms=2, rasterized=True)
            grid[0, 0].set(xlabel=parameters[0].label, ylabel=misfit_label)
            return grid[0, 0]
        font_size, line_length = _pair_lettering(grid[0, 0])
        for row, column in itertools.product(range(size), repeat=2):
            panel, x, y = grid[row, column], parameters[column], parameters[row + 1]
            if column > row:
                panel.set_axis_off()
                continue
            dots = panel.scatter(x.values[shown], y.values[shown], rasterized=True, **style)
            _mark_preferable(panel, x, y)
            is_bottom, is_left = row == size - 1, column == 0
            panel.set_xlabel(textwrap.fill(x.label, line_length) if is_bottom else "", fontsize=font_size)
            panel.set_ylabel(textwrap.fill(y.label, line_length) if is_left else "", fontsize=font_size)
            panel.tick_params(labelbottom=is_bottom, labelleft=is_left, labelsize=font_size)
            panel.margins(0)
        bar = grid[0, -1].inset_axes((1.03, 0, 0.04, 1) if size == 1 else (0.3, 0, 0.08, 1))
        bar.figure.colorbar(dots, cax=bar, label=misfit_label, extend="max")
    return grid[0, 0] if size == 1 else grid


def _pair_lettering(panel: "Axes") -> tuple[float, int]:
    """Return a font size in points, and the characters on a line, with which a label stays beside its own panel."""
    from matplotlib import rcParams

    side = 72 * min(panel.get_window_extent().size) / panel.figure.dpi  # in points
    font_size = min(rcParams["font.size"], max(side / 8, 5))
    return font_size, max(int(side / (0.45 * font_size)), 10)


def pairs_size(parameters: int) -> tuple[float, float]:
    """Return the width and height in inches that suit `plot_pairs`."""
    return (6.5, 4.4) if parameters < 3 else (min(3 + 1.6 * parameters, 11), min(3 + 1.4 * parameters, 10))


def _draw_models(ax: "Axes", x: Floats, y: Floats) -> None:
    """Draw one curve for each model, of which the first is the best."""
    from matplotlib.collections import LineCollection

    curves = np.stack(np.broadcast_arrays(x, y), axis=-1)
    if len(curves) > 1:
        ax.add_collection(LineCollection(list(curves[1:]), colors=BLUE, linewidths=0.5, alpha=0.25))
        ax.plot([], [], color=BLUE, lw=0.8, label="Preferable")
    ax.plot(*curves[0].T, color=RED, lw=1.3, marker="_" if curves.shape[1] == 1 else "", label="Best")
    ax.autoscale_view()


def _mark_preferable(ax: "Axes", x: ParameterAxis, y: ParameterAxis) -> None:
    from matplotlib.patches import Rectangle

    if not (x.low is None or x.high is None or y.low is None or y.high is None):
        ax.add_patch(Rectangle((x.low, y.low), x.high - x.low, y.high - y.low, fill=False, color=RED))
    ax.plot(x.best, y.best, "*", color="white", mec="black", ms=9)


def _misfit_scale(rounds: np.ndarray, misfits: Floats) -> tuple[float, float]:
    """Return the least misfit of the random models, and the one that 90 % of them beat."""
    random = misfits[(rounds == 0) & np.isfinite(misfits)]
    return random.min(), max(float(np.percentile(random, 90)), random.min() + 1e-9)
