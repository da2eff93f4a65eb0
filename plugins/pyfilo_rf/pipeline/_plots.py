"""The figures of receiver functions and Green's functions. Each draws on one Axes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from obspy import Stream, Trace

from pyfilo.plot import BLUE, GREY, RED, drawing, plot_note
from pyfilo_rf.methods._water_reverberation import WaterReverberation
from pyfilo_rf.pipeline._sac_traces import COMPONENT_NAMES, time_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TICK_LABELS = 30
_NO_WATER = "The water reverberation was not measured; add [water] to the config."


def plot_stack(ax: "Axes | None", stack: Trace, error: Trace | None, events: int) -> "Axes":
    with drawing(ax, (7, 3.2)) as ax:
        time, label = time_of(stack), stack.stats.location
        ax.axhline(0, color=GREY, lw=0.5)
        if error is not None:
            margin = 2 * np.interp(time, time_of(error), error.data)
            ax.fill_between(time, stack.data - margin, stack.data + margin, color=BLUE, alpha=0.3, lw=0)
        ax.plot(time, stack.data, color="black", lw=0.9)
        back_azimuths = f"back azimuths {label}°" if label else "all back azimuths"
        count = f"{events} events" if events > 1 else "1 event"
        ax.set(title=f"{_heading(stack)}, {back_azimuths}: {count}", xlabel=_time_label(stack), ylabel="Amplitude")
        ax.set_xlim(time[0], time[-1])
    return ax


def plot_event_traces(ax: "Axes | None", events: Sequence[Stream], is_dropped: Sequence[bool], code: str) -> "Axes":
    """Give each event a row, which stays empty if it lacks this component, so that components' panels line up."""
    back_azimuths = np.array([event[0].stats.sac.get("baz", math.nan) for event in events])
    order = np.argsort(np.nan_to_num(back_azimuths), kind="stable")
    rows = [
        (row, trace, is_dropped[index])
        for row, index in enumerate(order)
        for trace in events[index].select(channel=code)
    ]
    scale = np.median([np.abs(trace.data).max() for _, trace, _ in rows]) / 1.2 or 1.0
    with drawing(ax, (6.5, section_height(len(events)))) as ax:
        for row, trace, dropped in rows:
            time, curve = time_of(trace), row + np.clip(trace.data / scale, -3, 3)
            for side, colour in ((np.maximum, RED), (np.minimum, BLUE)):
                ax.fill_between(time, row, side(curve, row), color="0.8" if dropped else colour, lw=0)
            ax.plot(time, curve, color=GREY if dropped else "black", lw=0.4)
        ticks = range(0, len(events), math.ceil(len(events) / _MAX_TICK_LABELS))
        ax.set_yticks(ticks, [f"{back_azimuths[order[row]]:.0f}".replace("nan", "?") for row in ticks])
        ax.set(title=f"{_heading(trace)}; one row is {scale:.2g}", xlabel=_time_label(trace), ylabel="Back azimuth (°)")
        ax.set(xlim=time[[0, -1]], ylim=(-1.5, len(events) + 1))
    return ax


def section_height(events: int) -> float:
    """Return the height in inches that suits a row for each event."""
    return min(3 + 0.17 * events, 14)


def plot_autocorrelations(ax: "Axes | None", water: WaterReverberation | None, filtered: bool) -> "Axes":
    if water is None:
        return plot_note(ax, _NO_WATER)
    curves = water.autocorrelation_after if filtered else water.autocorrelation_before
    with drawing(ax, (6, 3.6)) as ax:
        ax.plot(water.lag, curves.T, color=GREY, lw=0.3, alpha=0.6)
        ax.plot(water.lag, curves.mean(axis=0), color="black", lw=1.2, label="Mean of the events")
        ax.axvline(water.delay, color=RED, lw=0.8, ls="--", label=f"Delay, {water.delay:.2f} s")
        ax.set(title=f"{'After' if filtered else 'Before'} the water filter", xlabel="Lag (s)")
        ax.set(ylabel="Autocorrelation", ylim=(-0.7, 1), xlim=(0, water.lag[-1]))
        ax.legend(loc="upper right")
    return ax


def plot_filter_effect(ax: "Axes | None", water: WaterReverberation | None) -> "Axes":
    if water is None:
        return plot_note(ax, _NO_WATER)
    with drawing(ax, (4, 3.6)) as ax:
        ax.fill_between([0, 1], [0, -1], [0, 1], color=BLUE, alpha=0.12, lw=0, label="Weakened")
        ax.plot(water.peak_before, water.peak_after, "o", color=BLUE, ms=3)
        ax.set(title="Autocorrelation at the delay", xlabel="Before the filter", ylabel="After the filter")
        ax.set(xlim=(-0.2, 0.8), ylim=(-0.6, 0.6))
        ax.legend(loc="upper left")
    return ax


def _heading(trace: Trace) -> str:
    return f"{trace.stats.station} {COMPONENT_NAMES[trace.stats.channel]}"


def _time_label(trace: Trace) -> str:
    phase, is_receiver_function = trace.stats.sac.kuser1, trace.stats.sac.kuser2 == "rf"
    if phase == "S" and is_receiver_function:
        return "Time before direct S (s); sign reversed"
    return f"Time after direct {phase} (s)"
