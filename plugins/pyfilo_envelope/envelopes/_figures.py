"""What the two reports share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyfilo.plugin_api import Report
from pyfilo_envelope.envelopes._processing import Envelopes
from pyfilo_envelope.envelopes._series import Series

COLOURS = (Report.RED, Report.BLUE, Report.GREEN, "#c98a1b", "#7a4fa3", "#2aa5b8")
_MOST_TRACES, _MOST_ROWS = 17, 300


def begin(title: str, summary: Mapping[str, Any]) -> Report:
    report = Report(title)
    for line in summary["description"]:
        report.text(line)
    for line in summary["warnings"]:
        report.text(line, "warning")
    return report


def finish(report: Report, summary: Mapping[str, Any], file: str) -> None:
    rows = summary["stations"]
    report.heading("Stations")
    if len(rows) > _MOST_ROWS:
        report.text(f"These are the nearest {_MOST_ROWS}; all are in {file}.")
    keys = [key for key in rows[0] if any(row[key] == row[key] for row in rows)]  # not all NaN
    report.table(list(map(_heading, keys)), ([_cell(row[key]) for key in keys] for row in rows[:_MOST_ROWS]))
    if summary["left_out"]:
        report.heading("Left out")
        reasons: dict[str, list[str]] = {}
        for name, why in summary["left_out"]:
            reasons.setdefault(why, []).append(name)
        report.table(["What", "Why"], ((", ".join(names), why) for why, names in reasons.items()))


def _heading(key: str) -> str:
    words, _, last = key.rpartition("_")
    unit = {"s": "s", "km": "km", "deg": "°", "j": "J"}.get(last)
    return (words if unit else key).replace("_", " ").capitalize() + (f" ({unit})" if unit else "")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3g}" if isinstance(value, float) and abs(value) > 1e6 else value


def spread(names: list[str]) -> list[str]:
    """Return as many stations as a section can show, evenly through the list."""
    return [names[round(one)] for one in np.linspace(0, len(names) - 1, min(len(names), _MOST_TRACES))]


def time_label(found: Envelopes) -> str:
    return "Time from the origin (s)" if found.records.timed else "Time from the first sample (s)"


def section(axes: Any, found: Envelopes, names: list[str], overlay: Mapping[str, Series], colour: str = "") -> None:
    """Draw envelopes in grey, each over its own peak, and others upon them."""
    labels = []
    for row, name in enumerate(names):
        time, values = _thinned(found.stations[name].curve)
        axes.fill_between(time, row, row + 0.92 * values, color="#c9ced4", edgecolor="#555b63", linewidth=0.6)
        if name in overlay:
            time, values = _thinned(overlay[name])
            axes.plot(time, row + 0.92 * values, color=colour, linewidth=1.1)
        distance = found.stations[name].record.place.distance
        labels.append(name[:16] + ("" if math.isnan(distance) else f", {distance:.0f} km"))
    curves = [found.stations[name].curve for name in names]
    axes.set(xlim=(min(one.start for one in curves), max(one.end for one in curves)), xlabel=time_label(found))
    axes.set_yticks(np.arange(len(names)) + 0.3, labels)
    axes.set_ylim(-0.1, len(names))
    axes.tick_params(axis="y", length=0)


def _thinned(curve: Series) -> tuple[Any, Any]:
    """Return about 2,000 points, with the peaks kept."""
    starts = np.arange(0, curve.values.size, max(curve.values.size // 2000, 1))
    return curve.time[starts], np.fmax.reduceat(curve.values, starts) / curve.peak
