"""The report of a model's synthetics."""

from collections.abc import Sequence

import numpy as np

from pyfilo.earth.layered._model import LayeredModel
from pyfilo.plot._profiles import depth_axis
from pyfilo.report._page import Report
from pyfilo.waves._plane_waves import GreensFunction, ReceiverFunction
from pyfilo.waves._surface_waves import Dispersion


def synthetics_report(
    name: str,
    model: LayeredModel,
    curves: Sequence[Dispersion],
    greens: GreensFunction,
    ratio: ReceiverFunction,
    wave: str,
) -> Report:
    """`wave` describes the incident wave."""
    report = Report(f"Synthetics of {name}")
    with report.figure(f"The model, and its response to {wave}.", 11, 5.5) as figure:
        panels = figure.subplot_mosaic([["model", "greens"], ["model", "ratio"]], width_ratios=[1, 2.5])
        bottom = model.top_depth[-1] + (0.15 * (model.top_depth[-1] - model.water_depth) or 1)
        for values, colour, label in ((model.vs, Report.BLUE, "Vs"), (model.vp, Report.RED, "Vp")):
            edges = np.append(model.top_depth, bottom)
            panels["model"].stairs(
                values, edges, orientation="horizontal", baseline=None, color=colour, lw=1.5, label=label
            )
        if model.water_depth:
            panels["model"].axhspan(0, model.water_depth, color="#d6ebf7", label="Water")
        depth_axis(panels["model"], 0, bottom, model.water_depth > 0)
        panels["model"].set(xlabel="Velocity (km/s)", xlim=(0, None))
        panels["model"].legend()
        panels["greens"].plot(greens.time, greens.radial, color=Report.BLUE, lw=1, label="Radial")
        panels["greens"].plot(greens.time, greens.vertical, color=Report.RED, lw=1, label="Vertical")
        panels["greens"].set_ylabel("Displacement over incident")
        panels["greens"].legend()
        panels["ratio"].plot(ratio.time, ratio.amplitude, color="black", lw=1)
        panels["ratio"].set(xlabel="Time after the direct arrival (s)", ylabel="Receiver function")
    labels = {
        "phase_velocity": "Phase velocity (km/s)",
        "group_velocity": "Group velocity (km/s)",
        "ellipticity": "Ellipticity H/V",
    }
    labels |= {"admittance": "Admittance (km/GPa)"} if model.water_depth else {}
    with report.figure("Surface waves. A curve ends where its mode does.", 11, 3.6) as figure:
        for axes, (quantity, label) in zip(figure.subplots(1, len(labels)), labels.items(), strict=True):
            for curve in curves:
                order, style = np.argsort(curve.period), "-" if curve.wave == "rayleigh" else "--"
                text = f"{curve.wave.capitalize()} {curve.mode}" if quantity == "phase_velocity" else None
                values = getattr(curve, quantity)[order]
                poles = 1 + np.flatnonzero((values[1:] * values[:-1] < -1) & (quantity == "ellipticity"))
                axes.plot(
                    np.insert(curve.period[order], poles, np.nan),
                    np.insert(values, poles, np.nan),
                    style,
                    marker="." * (order.size < 20),
                    color=f"C{curve.mode % 10}",
                    lw=1.2,
                    label=text,
                )
            axes.set(xlabel="Period (s)", ylabel=label, xscale="log")
            Report.plain_log_axis(axes.xaxis)
            if quantity == "ellipticity":
                axes.set_ylim(np.clip(axes.get_ylim(), [-5, -4], [4, 5]))  # it has poles
        figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return report
