"""The report of a network: a table, a section and maps."""

from collections.abc import Mapping
from typing import Any

from pyfilo.inference.posterior._network import MEASURE_COLUMNS, NEEDS_POSITIONS, NetworkResult
from pyfilo.report._page import Link, Report


def network_report(network: NetworkResult) -> Report:
    """Arrange a network's verdict, table and figures. The table links to each station's own report."""
    report = Report("Joint inversion of a network")
    tally = ", ".join(f"{count} {status}" for status, count in network._status_counts().items() if count)
    report.text(f"Of {len(network)} stations, {tally}.", "good" if network.summary["converged"] else "bad")
    for warning in network.warnings:
        report.text(warning, "warning")
    rows, labels = network._finished_rows(), network.measure_labels
    if not rows:
        return report
    headings = ["Station", "Verdict", "R-hat", "ESS", *(f"{label}: median (68 %)" for label in labels.values())]
    report.table(headings, [_cells(row, labels) for row in rows])
    report.heading("Section")
    with report.figure("Mean Vs beneath each station. A name with * has not converged.", 11, 5.5) as figure:
        legend = network.plot_section(figure.subplots()).get_legend()
        if legend:
            legend.remove()
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
    if not network._is_located():
        report.text(NEEDS_POSITIONS)
        return report
    report.heading("Map")
    for measure, label in (labels or {"water_depth_km": "Water depth (km)"}).items():
        with report.figure(f"{label}, by station.", 7.5, 5.5) as figure:
            network.plot_map(figure.subplots(), measure=measure)
    return report


def _cells(row: Mapping[str, Any], measures: Mapping[str, str]) -> list[Any]:
    link = Link(row["station"], f"{row['folder']}/report.html")
    cells = [link, row["status"], row["r_hat_max"], round(row["ess_min"])]
    for name in measures:
        median, low, high = (row.get(f"{statistic}_{name}") for statistic in MEASURE_COLUMNS)
        cells.append(None if median is None else f"{median:.3g} ({low:.3g} to {high:.3g})")
    return cells
