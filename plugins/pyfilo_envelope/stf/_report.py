"""The report of ``pyfilo stf``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyfilo.plugin_api import Report
from pyfilo_envelope.envelopes._figures import begin, finish, section, spread, time_label
from pyfilo_envelope.stf._summary import Findings

_COLOURS = {"conventional": Report.RED, "corrected": Report.BLUE}


def stf_report(findings: Findings, columns: Mapping[str, Any], summary: Mapping[str, Any]) -> Report:
    report, found = begin("Source time function", summary), findings.found
    _functions(report, findings, columns)
    keys = "duration_s", "rate_half_width_s", "duration_5_95_s", "peak_time_s", "centroid_time_s"
    report.table(
        [
            "Estimate",
            "Duration: above half the peak amplitude (s)",
            "Above half the peak rate (s)",
            "From 5 to 95 % (s)",
            "Peak (s)",
            "Centroid (s)",
        ],
        ([label, *(round(float(summary[label][key]), 1) for key in keys)] for label in findings.sources),
    )
    report.text("The amplitude is the root of the rate, so the duration is the time above a quarter of the peak rate.")
    names = spread(list(findings.paths or findings.usual.rates))
    caption = "Observed envelopes in grey, each over its own peak."
    if findings.predicted:
        caption += " In colour, each function convolved in power with the simulated envelope, and their correlation."
    rows = {row["station"]: row for row in summary["stations"]}
    with report.figure(caption, 10, 1.5 + 0.3 * len(names)) as figure:
        panels = figure.subplots(1, len(findings.predicted) or 1, sharey=True, squeeze=False)[0]
        if not findings.predicted:
            section(panels[0], found, names, {})
        for axes, (label, curves) in zip(panels, findings.predicted.items(), strict=False):
            section(axes, found, names, curves, _COLOURS[label])
            axes.set_title(label.capitalize())
            for row, name in enumerate(names):
                text = f"{rows[name][f'correlation_{label}']:.2f}"
                axes.text(0.01, row + 0.4, text, color=_COLOURS[label], transform=axes.get_yaxis_transform())
    finish(report, summary, "station_fits.csv")
    return report


def _functions(report: Report, findings: Findings, columns: Mapping[str, Any]) -> None:
    usual, physical = findings.usual, findings.found.physical
    unit, time = "n_m_s" if physical else "per_s", columns["time_s"]
    caption = (
        "Left: the envelopes stacked at the source's time, and the half-value window that the conventional method "
    )
    caption += "uses. Right: the source time function. Thin lines are single stations, scaled to its area."
    if findings.corrected:
        caption += " The corrected function is given the same area. Its band holds 95 % of draws over the stations, and"
        caption += " leaves out errors of the model that they share."
    with report.figure(caption, 10, 4) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(2, 3))
        left.plot(usual.stack.time, usual.stack.values, "k", linewidth=1)
        left.axvspan(*usual.window, color=Report.RED, alpha=0.12, linewidth=0)
        left.set(xlabel=time_label(findings.found), ylabel="Mean of the envelopes over their peaks", ylim=(0, None))
        area = columns[f"conventional_{unit}"].sum()
        for name in spread(list(usual.rates)):
            values = usual.rates[name].at(time, 0)
            right.plot(time, values * area / np.sum(values), color=Report.GREY, linewidth=0.5, alpha=0.6)
        for label in findings.sources:
            right.plot(time, columns[f"{label}_{unit}"], color=_COLOURS[label], linewidth=2.2, label=label)
        if f"corrected_low_{unit}" in columns:
            band = columns[f"corrected_low_{unit}"], columns[f"corrected_high_{unit}"]
            right.fill_between(time, *band, color=Report.BLUE, alpha=0.25, linewidth=0)
        label = "Moment rate (N m/s)" if physical else "Shape alone, with unit area (1/s)"
        right.set(xlabel=time_label(findings.found), ylabel=label, ylim=(0, None))
        right.legend()
