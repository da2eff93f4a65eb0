"""The report of a model's synthetics."""

from pyfilo.jobs.forward._result import CURVE_COLUMNS, Synthetics
from pyfilo.report._page import Report


def synthetics_report(synthetics: Synthetics) -> Report:
    """Arrange the figures of the model, its traces and its curves."""
    report = Report(f"Synthetics of {synthetics['config']['model']}")
    with report.figure(f"The model, and its response to {synthetics._incident_wave()}.", 11, 5.5) as figure:
        panels = figure.subplot_mosaic([["model", "greens"], ["model", "ratio"]], width_ratios=[1, 2.5])
        synthetics.plot_model(panels["model"])
        synthetics.plot_greens_function(panels["greens"]).set_xlabel("")
        synthetics.plot_receiver_function(panels["ratio"])
    quantities = [name for name in CURVE_COLUMNS if name != "admittance" or synthetics.model.water_depth]
    with report.figure("Surface waves. A curve ends where its mode does.", 11, 3.6) as figure:
        axes = figure.subplots(1, len(quantities))
        for ax, quantity in zip(axes, quantities, strict=True):
            synthetics.plot_dispersion(ax, quantity=quantity, legend=False)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    return report
