"""The report of an H-κ stack."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyfilo import LayeredModel
from pyfilo.plugin_api import Floats, Report
from pyfilo_hk.stacking._method import PHASES, SIGNS, Layer, Stack
from pyfilo_hk.stacking._traces import Traces

_MOST_TRACES = 80


def hk_report(
    verdict: str,
    summary: Mapping[str, Any],
    stack: Stack,
    layer: Layer,
    traces: Traces,
    samples: Sequence[Floats],
    model: LayeredModel,
    synthetic: Floats,
) -> Report:
    """`samples` are the traces as stacked, and `synthetic` is (time, prediction, mean of the data)."""
    report = Report("H-κ stack")
    report.text(verdict, "good" if summary["resolved"] else "bad")
    report.text(summary["caveat"])
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    weights = ", ".join(
        f"{name} {one:g}" for name, one in zip(PHASES, summary["config"]["weights"], strict=True) if one
    )
    water = f", under water with a two-way time of {summary['water_delay_s']:.2f} s" if model.water_depth else ""
    report.text(
        f"{summary['traces']} traces, with Vp {layer.vp:g} km/s{water}. Weights: {weights}. Errors are half of the "
        "bootstrap's 68 % interval."
    )
    for note in summary["notes"]:
        report.text(note)
    report.heading("Stack")
    with report.figure("The weighted sum of the phases' amplitudes, averaged over the traces.", 9, 5.5) as figure:
        _draw_stack(figure, stack, summary)
    rows = [[one["vp_vs"], one["thickness_km"], f"{one['share_of_peak']:.0%}"] for one in summary["fixed_vp_vs"]]
    report.table(["Fixed Vp/Vs", "Best thickness (km)", "Height, against the peak"], rows)
    report.heading("Traces")
    caption = "In order of slowness, with the best model's arrivals: red where positive, blue where negative."
    with report.figure(caption, 10, min(3 + 0.2 * len(samples), 12)) as figure:
        _draw_traces(figure.subplots(), summary, layer, traces, samples)
    rows = [[name, one["delay_s"], one["error_s"]] for name, one in summary["phases"].items()]
    report.table(["Phase", f"Delay at {summary['slowness_s_km']:.4f} s/km (s)", "Error (s)"], rows)
    report.heading("Synthetic")
    caption = (
        f"The best model, processed like the data, over the half-space that fits best (Vp {model.vp[-1]:.2g} and Vs "
        f"{model.vs[-1]:.2g} km/s). What it misses comes from other structure."
    )
    with report.figure(caption, 10, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(synthetic[0], synthetic[2], color="black", lw=1.2, label="Mean of the data")
        axes.plot(synthetic[0], synthetic[1], color=Report.RED, lw=1, label="Synthetic")
        for name, one in summary["phases"].items():
            axes.axvline(one["delay_s"], color=Report.GREY, lw=0.7, ls="-" if SIGNS[PHASES.index(name)] > 0 else "--")
        _name_phases(axes, summary)
        axes.set(xlabel="Time after direct P (s)", ylabel="Amplitude", xlim=synthetic[0, [0, -1]])
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return report


def _name_phases(axes: Axes, summary: Mapping[str, Any]) -> None:
    """A name that would touch the one before it goes a line higher."""
    delays, names = zip(*sorted((one["delay_s"], name) for name, one in summary["phases"].items()), strict=True)
    lifts = [0]
    for gap in np.diff(delays):
        lifts.append(lifts[-1] + 1 if gap < 0.06 * np.ptp(axes.get_xlim()) else 0)
    labels = [name + "\n" * lift for name, lift in zip(names, lifts, strict=True)]
    axes.secondary_xaxis("top").set_xticks(delays, labels)


def _draw_stack(figure: Figure, stack: Stack, summary: Mapping[str, Any]) -> None:
    axes, limit = figure.subplots(), np.abs(stack.amplitude).max()
    mesh = axes.pcolormesh(stack.thickness, stack.vp_vs, stack.amplitude.T, cmap="RdBu_r", vmin=-limit, vmax=limit)
    if stack.draws.size:
        axes.plot(*stack.at(np.unique(stack.draws)), ".", color="#e69f00", ms=3, label="Peaks of bootstrap stacks")
    fixed = [[one[key] for one in summary["fixed_vp_vs"]] for key in ("thickness_km", "vp_vs")]
    axes.plot(*fixed, "o", mfc="none", mec="black", ms=9, label="Best at a fixed Vp/Vs")
    axes.plot(*stack.best, "*", color="white", mec="black", ms=13, label="Best", clip_on=False)
    axes.set(xlabel="Thickness (km)", ylabel="Vp/Vs", xlim=stack.thickness[[0, -1]], ylim=stack.vp_vs[[0, -1]])
    figure.colorbar(mesh, label="Stacked amplitude")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)


def _draw_traces(
    axes: Axes, summary: Mapping[str, Any], layer: Layer, traces: Traces, samples: Sequence[Floats]
) -> None:
    shown = np.argsort(traces.slowness)[:: -(-len(samples) // _MOST_TRACES)]
    scale = 3.5 * np.median([samples[index].std() for index in shown])
    used = [PHASES.index(name) for name in summary["phases"]]
    colours = [Report.RED if SIGNS[phase] > 0 else Report.BLUE for phase in used]
    for row, index in enumerate(shown):
        time, curve = traces.sets[index].x, row + np.clip(samples[index] / scale, -2.5, 2.5)
        axes.fill_between(time, row, np.maximum(curve, row), color="0.75", lw=0)
        axes.plot(time, curve, color="black", lw=0.5)
        delays = layer.delays(
            summary["thickness_km"], summary["vp_vs"], traces.slowness[index], traces.water_delay[index]
        )
        axes.scatter(delays[used], np.full(len(used), row), s=14, c=colours, marker="s", zorder=3)
    ticks = range(0, len(shown), -(-len(shown) // 25))
    axes.set_yticks(ticks, [f"{traces.slowness[shown[row]]:.4f}" for row in ticks])
    axes.set(xlabel=f"Time after direct P (s); one row is an amplitude of {scale:.2g}", ylabel="Slowness (s/km)")
    axes.margins(x=0, y=0.02)
    _name_phases(axes, summary)
