"""The figures of an H-κ stack, from arrays."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyfilo.plot import BLUE, GREY, RED, drawing
from pyfilo.plugin_api import Floats
from pyfilo_hk.stacking._phases import PHASES, POLARITIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACES, _MOST_LABELS = 80, 25
_LETTER_WIDTH = 0.1  # inch
_ORANGE = "#e69f00"


def plot_stack(
    ax: "Axes | None",
    thickness: Floats,
    vp_vs: Floats,
    amplitude: Floats,
    best: tuple[float, float],
    bootstrap: Floats,
    at_fixed_ratios: Sequence[tuple[float, float]] = (),
) -> "Axes":
    """Draw the (thickness, Vp/Vs) amplitudes. The other arguments are points, each a thickness and a Vp/Vs."""
    limit = np.abs(amplitude).max()
    with drawing(ax, (7.5, 5.0)) as ax:
        mesh = ax.pcolormesh(thickness, vp_vs, amplitude.T, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
        if bootstrap.size:
            ax.plot(*np.unique(bootstrap, axis=0).T, ".", color=_ORANGE, ms=3, label="Bootstrap peaks")
        if at_fixed_ratios:
            ax.plot(*np.transpose(at_fixed_ratios), "o", mfc="none", mec="black", ms=9, label="Best at a fixed Vp/Vs")
        ax.plot(*best, "*", color="white", mec="black", ms=13, label="Best", clip_on=False)
        ax.set(xlabel="Thickness (km)", ylabel="Vp/Vs")
        for set_limits, grid in ((ax.set_xlim, thickness), (ax.set_ylim, vp_vs)):
            if grid.size > 1:
                set_limits(grid[0], grid[-1])
        ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label="Stacked amplitude")
        spacing = {"handletextpad": 0.2, "columnspacing": 1.0, "borderaxespad": 0.1}
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small", **spacing)
    return ax


def plot_record_section(
    ax: "Axes | None",
    times: Sequence[Floats],
    traces: Sequence[Floats],
    slowness: Floats,
    delays: Mapping[str, Floats],
    mean_delays: Mapping[str, float],
) -> "Axes":
    """Draw traces in order of slowness. `delays` marks each phase on each trace, and `mean_delays` places its name."""
    shown = np.argsort(slowness)[:: math.ceil(len(traces) / _MOST_TRACES)]
    scale = 3.5 * np.median([traces[index].std() for index in shown])
    with drawing(ax, (9.0, min(3 + 0.15 * len(shown), 10))) as ax:
        for row, index in enumerate(shown):
            curve = row + np.clip(traces[index] / scale, -2.5, 2.5)
            ax.fill_between(times[index], row, np.maximum(curve, row), color="0.75", lw=0)
            ax.plot(times[index], curve, color="black", lw=0.5)
        for phase, delay in delays.items():
            colour = RED if _is_positive(phase) else BLUE
            ax.scatter(delay[shown], np.arange(shown.size), s=14, color=colour, marker="s", zorder=3)
        rows = range(0, len(shown), math.ceil(len(shown) / _MOST_LABELS))
        ax.set_yticks(rows, [f"{slowness[shown[row]]:.4f}" for row in rows])
        ax.set(xlabel=f"Time after direct P (s); one row is an amplitude of {scale:.2g}", ylabel="Slowness (s/km)")
        ax.margins(x=0, y=0.02)
        _name_phases(ax, mean_delays)
    return ax


def plot_synthetic(
    ax: "Axes | None", time: Floats, observed: Floats, predicted: Floats, delays: Mapping[str, float]
) -> "Axes":
    """Draw the mean trace and the synthetic, with a line at each phase that is dashed if the phase is negative."""
    with drawing(ax, (9.0, 3.4)) as ax:
        ax.plot(time, observed, color="black", lw=1.2, label="Mean of the data")
        ax.plot(time, predicted, color=RED, lw=1, label="Synthetic")
        for phase, delay in delays.items():
            ax.axvline(delay, color=GREY, lw=0.7, ls="-" if _is_positive(phase) else "--")
        ax.set(xlabel="Time after direct P (s)", ylabel="Amplitude", xlim=time[[0, -1]])
        _name_phases(ax, delays)
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.15 * (high - low))  # room for the legend
        ax.legend(loc="upper right", ncols=2, fontsize="small")
    return ax


def _is_positive(phase: str) -> bool:
    return bool(POLARITIES[PHASES.index(phase)] > 0)


def _name_phases(ax: "Axes", delays: Mapping[str, float]) -> None:
    """Name the phases along the top. A name that would touch the one before it goes a line higher."""
    names = sorted(delays, key=delays.__getitem__)
    times = [delays[name] for name in names]
    seconds_per_letter = _LETTER_WIDTH * np.ptp(ax.get_xlim()) * ax.figure.dpi / ax.bbox.width
    raised_lines = [0]
    for earlier, later in itertools.pairwise(names):
        touches = delays[later] - delays[earlier] < seconds_per_letter * len(earlier + later) / 2
        raised_lines.append(raised_lines[-1] + 1 if touches else 0)
    labels = [name + "\n" * lines for name, lines in zip(names, raised_lines, strict=True)]
    ax.secondary_xaxis("top").set_xticks(times, labels)
