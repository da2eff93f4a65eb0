"""The opening text and the closing tables, which the reports of ``envelope`` and ``stf`` share."""

from collections.abc import Mapping
from typing import Any

from pyfilo.plugin_api import Report

_MOST_ROWS = 300
_UNIT_SYMBOLS = {"s": "s", "km": "km", "deg": "°", "j": "J"}


def start_report(title: str, summary: Mapping[str, Any]) -> Report:
    report = Report(title)
    for line in summary["description"]:
        report.text(line)
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    return report


def add_station_tables(report: Report, summary: Mapping[str, Any], file: str) -> None:
    """Add the stations' rows, all of which are in `file`, and what was left out."""
    rows = summary["stations"]
    report.heading("Stations")
    if len(rows) > _MOST_ROWS:
        report.text(f"These are the nearest {_MOST_ROWS}; all are in {file}.")
    keys = [key for key in rows[0] if any(row[key] == row[key] for row in rows)]  # not all NaN
    report.table(list(map(_heading, keys)), ([_cell(row[key]) for key in keys] for row in rows[:_MOST_ROWS]))
    if summary["left_out"]:
        report.heading("Left out")
        by_reason: dict[str, list[str]] = {}
        for name, reason in summary["left_out"]:
            by_reason.setdefault(reason, []).append(name)
        report.table(["What", "Why"], ((", ".join(names), reason) for reason, names in by_reason.items()))


def _heading(key: str) -> str:
    words, _, suffix = key.rpartition("_")
    unit = _UNIT_SYMBOLS.get(suffix)
    return (words if unit else key).replace("_", " ").capitalize() + (f" ({unit})" if unit else "")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3g}" if isinstance(value, float) and abs(value) > 1e6 else value
