"""The report of ``pyfilo noise``."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyfilo.plugin_api import Report
from pyfilo_dc.continuous._reporting import add_segment_table
from pyfilo_dc.noise._clock import ClockDrift
from pyfilo_dc.noise._plots import METHOD_TITLES, POWER_LABEL, availability_height, curve_name
from pyfilo_dc.noise._result import NoiseResult
from pyfilo_dc.paths._report import add_paths


def noise_report(result: NoiseResult) -> Report:
    """Arrange a result's findings and figures as a page."""
    report = Report("Ambient noise")
    for mode, curve in zip(result["modes"], result.curves, strict=True):
        report.text(
            f"{curve_name(curve)} is picked from {mode['from_hz']:.3g} to {mode['to_hz']:.3g} Hz. At the low end "
            f"{mode['ends_because'][0]}, and at the high end {mode['ends_because'][1]}.",
            "good",
        )
    for warning in result.warnings:
        report.text(warning, "bad" if result.failure and result.failure in warning else "warning")
    if (array := result._linear_array()) is not None:
        report.heading("Dispersion")
        method = METHOD_TITLES[result["config"]["dispersion"]["method"]]
        caption = (
            f"Spectra, normalised at each frequency. The picks are from the {method}, with two standard errors. "
            "The slowest ridge is taken as the fundamental mode, and one whose mode is unknown is not written."
        )
        with report.figure(caption, 11, 8) as figure:
            _arrange_spectra(figure, result, array.waves)
    if result.get("picks"):
        caption = (
            'Every significant wave of the sparse frequency-Bessel transform, as in picks.csv for mode = "any". The '
            "bands are the curves, with two standard errors. Two modes that the array cannot separate give one pick "
            "between them."
        )
        with report.figure(caption, 8, 4.5) as figure:
            result.plot_picks(figure.subplots())
    add_paths(report, result.paths)
    if result.segments.any():
        report.heading("Correlations")
        low, high = result.band
        caption = f"At {low:.3g}-{high:.3g} Hz, each to its own peak. Positive lags leave the first station."
        for components in sorted(set(result.components)) or ["ZZ"]:
            with report.figure(f"{components}. {caption}" if result.components else caption, 10, 6) as figure:
                result.plot_correlations(figure.subplots(), components=components)
    if result.convergence is not None:
        caption = "Convergence: how well two stacks with no time in common agree, over the pairs, in that band."
        with report.figure(caption, 8, 3.2) as figure:
            result.plot_convergence(figure.subplots())
    if result.clock_drift is not None:
        _add_records(report, result)
        _add_clocks(report, result, result.clock_drift)
    return report


def _arrange_spectra(figure: Figure, result: NoiseResult, waves: list[str]) -> None:
    """Give a column to each wave, or to each method if there is only one wave."""
    columns: dict[str, dict[str, Any]] = {title: {"method": method} for method, title in METHOD_TITLES.items()}
    if len(waves) > 1:
        columns = {f"{wave.capitalize()} waves": {"wave": wave} for wave in waves}
    panels = figure.subplots(2, 2, sharex=True, sharey="row" if len(waves) == 1 else False)
    legend: dict[str, Any] = {}
    for (upper, lower), (title, keywords) in zip(panels.T, columns.items(), strict=True):
        result.plot_spectrum(upper, legend=False, **keywords).set_title(title)
        result.plot_spectrum(lower, domain="wavenumber", legend=False, **keywords)
        handles, labels = upper.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
        upper.set_xlabel("")
    for ax in panels[:, 1]:
        ax.set_ylabel("")
    figure.legend(list(legend.values()), list(legend), loc="outside upper center", ncols=5, frameon=False)
    figure.colorbar(panels[1, 1].collections[0], ax=panels, label=POWER_LABEL, shrink=0.5)


def _add_records(report: Report, result: NoiseResult) -> None:
    stations = result["stations"]
    report.heading("Records")
    report.text("Segments, by what became of them. Those that were mended or resampled count as used too.")
    add_segment_table(report, "Station", {name: station["segments"] for name, station in stations.items()})
    caption = "Availability. Times with no record at any station are left out."
    with report.figure(caption, 10, availability_height(len(stations))) as figure:
        result.plot_availability(figure.subplots())


def _add_clocks(report: Report, result: NoiseResult, drift: ClockDrift) -> None:
    report.heading("Clocks")
    if np.isnan(drift.rate).all():
        report.text("The records are too short or too incoherent to show a drift.")
        return
    rows = [
        [name, station["drift_s_per_day"], station["drift_error_s_per_day"], "yes" if rate else "no"]
        for (name, station), rate in zip(result["stations"].items(), drift.significant_rate, strict=True)
    ]
    report.table(["Station", "Gain (s a day)", "Standard error", "Significant"], rows)
    caption = "How far ahead each clock ran, before any correction. Only a steady drift is corrected, and not a jump."
    with report.figure(caption, 9, 3.4) as figure:
        result.plot_clock_drift(figure.subplots())
