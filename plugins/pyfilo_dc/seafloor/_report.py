"""The reports of ``pyfilo seafloor``."""

from matplotlib.figure import Figure

from pyfilo.plugin_api import Link, Report, folder_name
from pyfilo_dc.continuous._reporting import add_segment_table
from pyfilo_dc.seafloor._result import SeafloorResult


def network_report(result: SeafloorResult) -> Report:
    """Return a page that lists the stations and links to their reports."""
    report = Report("Pressure and vertical of a network")
    for warning in result["warnings"]:
        report.text(warning, "warning")
    keys = ("water_depth_km", "segments", "compliance_points", "admittance_points")
    rows = []
    for name, summary in result["stations"].items():
        link = Link(name, f"stations/{folder_name(name)}/report.html")
        rows.append([link, *(summary[key] for key in keys), len(summary["warnings"])])
    report.table(
        ["Station", "Water (km)", "Segments", "Points of compliance", "Points of admittance", "Warnings"], rows
    )
    return report


def station_report(result: SeafloorResult) -> Report:
    """Arrange one station's findings and figures as a page."""
    report, settings = Report(f"Pressure and vertical: {result['station']}"), result["config"]["spectra"]
    report.text(
        f"{result['segments']} segments of {settings['segment']:g} s "
        f"under {result['water_depth_km']:g} km of water give "
        f"{result['compliance_points']} points of compliance and {result['admittance_points']} of admittance.",
        "good" if result["compliance_points"] or result["admittance_points"] else "bad",
    )
    for warning in result.warnings:
        report.text(warning, "warning")
    if result.transfer_functions:
        report.heading("Curves")
        caption = (
            "Downward displacement over pressure; for compliance, times the ocean wave's wavenumber, and "
            f"{'' if settings['gravity'] else 'not '}corrected for its gravity. Bars are two standard errors. They "
            "leave out the calibration, and noise on the pressure, which lowers a value by at most the factor of its "
            "squared coherence. Phase is from the nearer of 0° and 180°."
        )
        with report.figure(caption, 10, 6.5) as figure:
            _arrange_curves(figure, result)
        report.heading("Noise on the vertical")
        caption = "The power left in the segments that gave the filters, against that recorded."
        with report.figure(caption, 10, 3.6) as figure:
            result.plot_noise_reduction(figure.subplots())
        if result["cleaned"]:
            report.text(f"Cleaned verticals, in the folder cleaned: {len(result['cleaned'])}.")
    report.heading("Records")
    report.text("Segments, by what became of them. One is used only if it is sound on every channel in use.")
    add_segment_table(report, "Channel", result["channels"])
    return report


def _arrange_curves(figure: Figure, result: SeafloorResult) -> None:
    values, coherences, phases = panels = figure.subplots(3, 2, sharex="col", height_ratios=[3, 1, 1])
    result.plot_compliance(values[0])
    result.plot_admittance(values[1])
    for column, curve in enumerate(("compliance", "admittance")):
        result.plot_coherence(coherences[column], curve=curve)  # type: ignore[arg-type]
        result.plot_phase(phases[column], curve=curve)  # type: ignore[arg-type]
    for ax in panels.flat:
        if legend := ax.get_legend():
            legend.remove()
    for ax in panels[:2].flat:
        ax.set_xlabel("")
    figure.align_ylabels()
    figure.legend(*coherences[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
