"""The reports of ``pyfilo seafloor``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyfilo.plugin_api import Floats, Link, Report, folder_name
from pyfilo_dc.noise._report import list_segments
from pyfilo_dc.seafloor._curves import MOST_PHASE, Selection
from pyfilo_dc.seafloor._settings import Spectra
from pyfilo_dc.seafloor._spectra import highest_infragravity, without_tilt

_LABELS = {"compliance": "Normalised compliance (1/GPa)", "admittance": "Admittance (km/GPa)"}


def network_report(summary: Mapping[str, Any]) -> Report:
    report = Report("Pressure and vertical of a network")
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    keys = ("water_depth_km", "segments", "compliance_points", "admittance_points")
    rows = [
        [Link(name, f"stations/{folder_name(name)}/report.html"), *(one[key] for key in keys), len(one["warnings"])]
        for name, one in summary["stations"].items()
    ]
    report.table(
        ["Station", "Water (km)", "Segments", "Points of compliance", "Points of admittance", "Warnings"], rows
    )
    return report


def station_report(
    summary: Mapping[str, Any],
    curves: Mapping[str, Selection],
    frequency: Floats,
    total: Any,
    filters: Any,
    settings: Spectra,
) -> Report:
    report = Report(f"Pressure and vertical: {summary['station']}")
    report.text(
        f"{summary['segments']} segments of {settings.segment:g} s "
        f"under {summary['water_depth_km']:g} km of water give "
        f"{summary['compliance_points']} points of compliance and {summary['admittance_points']} of admittance.",
        "good" if summary["compliance_points"] or summary["admittance_points"] else "bad",
    )
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    if curves:
        report.heading("Curves")
        caption = (
            "Downward displacement over pressure; for compliance, times the ocean wave's wavenumber, and "
            f"{'' if settings.gravity else 'not '}corrected for its gravity. Bars are two standard errors. They leave "
            "out the calibration, and noise on the pressure, which lowers a value by at most the factor of its squared "
            "coherence. Phase is from the nearer of 0° and 180°."
        )
        with report.figure(caption, 10, 6.5) as figure:
            _draw_curves(figure, curves, settings.coherence)
        report.heading("Noise on the vertical")
        caption = "The power left in the segments that gave the filters, against that recorded."
        with report.figure(caption, 10, 3.6) as figure:
            _draw_cleaning(figure, frequency, total, filters, settings.tilt_below, summary["water_depth_km"])
        if summary["cleaned"]:
            report.text(f"Cleaned verticals, in the folder cleaned: {len(summary['cleaned'])}.")
    report.heading("Records")
    report.text("Segments, by what became of them. One is used only if it is sound on every channel in use.")
    list_segments(report, "Channel", summary["channels"])
    return report


def _draw_curves(figure: Figure, curves: Mapping[str, Selection], least: float) -> None:
    panels = figure.subplots(3, 2, sharex="col", height_ratios=[3, 1, 1])
    limit: dict[str, Any] = {"color": Report.RED, "lw": 0.8, "ls": "--"}
    for (values, coherence, phase), (name, label) in zip(panels.T, _LABELS.items(), strict=True):
        curve, kept = curves[name]
        for axes, y in ((values, curve.value), (coherence, curve.coherence), (phase, curve.phase)):
            bars = 2 * curve.error[kept] if axes is values else None
            used = axes.errorbar(curve.frequency[kept], y[kept], bars, fmt="o", ms=3.5, color=Report.BLUE, label="Kept")
            (unused,) = axes.plot(curve.frequency[~kept], y[~kept], "x", color=Report.GREY, label="Left out")
        if kept.any():
            values.set_ylim(0, 1.15 * (curve.value + 2 * curve.error)[kept].max())
        line = coherence.axhline(least, label="Limit for keeping", **limit)
        for sign in (-1, 1):
            phase.axhline(sign * MOST_PHASE, **limit)
        values.set_ylabel(label)
        coherence.set(ylabel="Coherence²", ylim=(0, 1.08))
        phase.set(xlabel="Frequency (Hz)", ylabel="Phase (°)", ylim=(-90, 90), yticks=[-90, 0, 90])
    figure.align_ylabels()
    figure.legend(handles=[used, unused, line], loc="outside upper center", ncols=3, frameon=False)


def _draw_cleaning(
    figure: Figure, frequency: Floats, total: Any, filters: Any, tilt_below: float, depth: float
) -> None:
    axes, weights = figure.subplots(), np.pad(-filters, ((0, 0), (1, 0)), constant_values=1)

    def draw(power: Any, label: str, colour: str) -> None:
        share = power.real / np.maximum(total[:, 0, 0].real, 1e-300)
        axes.semilogx(frequency[2:], 10 * np.log10(np.maximum(share[2:], 1e-10)), color=colour, label=label)

    tilt = total.shape[-1] > 2
    if tilt:
        draw(without_tilt(total, frequency, tilt_below)[:, 0, 0], "Tilt removed", Report.GREY)
    left = np.einsum("fi,fij,fj->f", weights.conj(), total, weights)
    draw(left, "Tilt and compliance removed" if tilt else "Compliance removed", Report.BLUE)
    axes.axvline(highest_infragravity(depth), color=Report.RED, lw=0.8, ls="--", label="Highest ocean wave felt")
    axes.set(xlabel="Frequency (Hz)", ylabel="Change of power (dB)", xlim=frequency[[2, -1]])
    Report.plain_log_axis(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
