"""The report of a network: a table, maps and a section."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pyfilo._types import Floats
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.io._tables import Column, read_table
from pyfilo.plot._profiles import depth_axis
from pyfilo.report._page import Link, Report

_Rows = Sequence[Mapping[str, Any]]
_MOST_LABELS = 40
_PROFILE = (Column("depth", (), Column.LENGTH), Column("vs_mean", (), Column.VELOCITY))


def network_report(folder: Path, rows: _Rows, measures: Mapping[str, str]) -> Report:
    """`measures` gives each measure's label by its name."""
    report = Report("Joint inversion of a network")
    counts = {
        status: sum(row["status"] == status for row in rows) for status in ("converged", "not converged", "failed")
    }
    tally = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
    report.text(f"Of {len(rows)} stations, {tally}.", "good" if counts["converged"] == len(rows) else "bad")
    for row in (row for row in rows if row["error"]):
        report.text(f"{row['station']}: {row['error']}", "warning")
    done = [row for row in rows if not row["error"]]
    if not done:
        return report
    cells = [
        [Link(row["station"], f"{row['folder']}/report.html"), row["status"], row["r_hat_max"], round(row["ess_min"])]
        + [_with_interval(row, name) for name in measures]
        for row in done
    ]
    report.table(
        ["Station", "Verdict", "R-hat", "ESS", *(f"{label}: median (68 %)" for label in measures.values())], cells
    )
    located = all(row["latitude_deg"] is not None and row["longitude_deg"] is not None for row in done)
    report.heading("Section")
    with report.figure("Mean Vs beneath each station. A name with * has not converged.", 11, 5.5) as figure:
        _draw_section(figure, folder, done, measures, located)
    if not located:
        report.text("For a map, give every station a latitude and a longitude in the station table.")
        return report
    report.heading("Map")
    for key, label in (
        {f"median_{name}": label for name, label in measures.items()} or {"water_depth_km": "Water depth (km)"}
    ).items():
        with report.figure(f"{label}, by station.", 7.5, 5.5) as figure:
            _draw_map(figure, done, key, label)
    return report


def _with_interval(row: Mapping[str, Any], name: str) -> str | None:
    median, low, high = (row.get(f"{part}_{name}") for part in ("median", "low_68", "high_68"))
    return None if median is None else f"{median:.3g} ({low:.3g} to {high:.3g})"


def _numbers(rows: _Rows, key: str) -> Floats:
    return np.array([row.get(key) for row in rows], dtype=float)


def _name(row: Mapping[str, Any]) -> str:
    return row["station"] + "*" * (row["status"] != "converged")


def _longitudes(rows: _Rows) -> Floats:
    """Return longitudes that do not jump at the date line."""
    longitude = _numbers(rows, "longitude_deg")
    return longitude[0] + (longitude - longitude[0] + 180) % 360 - 180


def _along_line(rows: _Rows) -> tuple[Floats, str]:
    """Return each station's distance along the line that best fits them all, and the axis label."""
    latitude = _numbers(rows, "latitude_deg")
    points = KM_PER_DEGREE * np.column_stack([_longitudes(rows) * np.cos(np.radians(latitude.mean())), latitude])
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False).Vh[0]
    direction *= 1 if direction[0] >= 0 else -1
    distance = points @ direction
    return distance - distance.min(), f"Distance toward azimuth {np.degrees(np.arctan2(*direction)):.0f}° (km)"


def _draw_section(figure: Figure, folder: Path, rows: _Rows, measures: Mapping[str, str], located: bool) -> None:
    axes = figure.subplots()
    position, label = np.arange(1.0, len(rows) + 1), "Station, in the table's order"
    if located and np.ptp(_along_line(rows)[0]) > 0:
        position, label = _along_line(rows)
    gaps = np.diff(np.unique(position))
    half_width = max(0.45 * np.percentile(gaps, 25), np.ptp(position) / 400) if gaps.size else 0.4
    tables = [read_table(folder / row["folder"] / "profile.csv", _PROFILE) for row in rows]
    profiles = [(table.numbers("depth"), table.numbers("vs_mean")) for table in tables]
    norm = Normalize(min(vs.min() for _, vs in profiles), max(vs.max() for _, vs in profiles))
    for x, (depth, vs) in zip(position, profiles, strict=True):
        mesh = axes.pcolormesh([x - half_width, x + half_width], depth, vs[:-1, None], cmap="viridis_r", norm=norm)
    order, water = np.argsort(position), _numbers(rows, "water_depth_km")
    if water.any():
        axes.plot(position[order], water[order], color=Report.GREY, lw=1.2, label="Seafloor")
    steps = {name: text for name, text in measures.items() if "_largest_" in name}
    for (name, text), marker in zip(steps.items(), "osD^v" * len(steps), strict=False):
        median, low, high = (_numbers(rows, f"{part}_{name}") for part in ("median", "low_68", "high_68"))
        axes.errorbar(
            position,
            median,
            [median - low, high - median],
            fmt=marker,
            color=Report.RED,
            mec="white",
            capsize=3,
            label=f"{text}, 68 %",
        )
    if len(rows) <= _MOST_LABELS:
        axes.secondary_xaxis("top").set_xticks(position, [_name(row) for row in rows], rotation=90 * (len(rows) > 10))
    bottom = max(depth[-1] for depth, _ in profiles)
    depth_axis(axes, max(water.min() - 0.05 * (bottom - water.min()), 0), bottom, bool(water.any()))
    axes.set_xlabel(label)
    figure.colorbar(mesh, label="Mean Vs (km/s)")
    if water.any() or steps:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _draw_map(figure: Figure, rows: _Rows, key: str, label: str) -> None:
    axes = figure.subplots()
    longitude, latitude = _longitudes(rows), _numbers(rows, "latitude_deg")
    axes.scatter(longitude, latitude, s=130, facecolors="none", edgecolors="black")
    figure.colorbar(axes.scatter(longitude, latitude, s=110, c=_numbers(rows, key), cmap="viridis"), label=label)
    for row, x, y in zip(rows if len(rows) <= _MOST_LABELS else (), longitude, latitude, strict=False):
        axes.annotate(_name(row), (x, y), (8, 6), textcoords="offset points")
    axes.set_aspect(1 / max(np.cos(np.radians(latitude.mean())), 0.05), "datalim")
    axes.margins(0.15)
    axes.locator_params(nbins=6)
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
