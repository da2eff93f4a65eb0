"""The figures of envelopes. Each draws on one Axes."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyfilo.plot import BLUE, GREEN, GREY, RED, drawing, plain_log_axis, plot_note
from pyfilo.plugin_api import Floats
from pyfilo.records import stretches
from pyfilo_envelope.envelopes._series import TimeSeries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODEL_COLOURS = (RED, BLUE, GREEN, "#c98a1b", "#7a4fa3", "#2aa5b8")
_MODEL_MARKERS = "s^Dv"
_MOST_TRACES = 17
_MOST_POINTS = 2000  # of one curve
_TRACE_HEIGHT = 0.92  # of the space between stations
_DISTANCE_LABEL = "Epicentral distance (km)"
_Rows = Sequence[Mapping[str, Any]]


class Overlay(NamedTuple):
    """Envelopes to draw over a section, with a number to write beside any of them."""

    title: str
    curves: Mapping[str, TimeSeries]
    colour: str
    correlations: Mapping[str, float] = {}


def model_colour(index: int) -> str:
    return _MODEL_COLOURS[index % len(_MODEL_COLOURS)]


def shown_stations(names: Sequence[str]) -> list[str]:
    """Return as many stations as a figure can show, evenly through the list."""
    return [names[round(index)] for index in np.linspace(0, len(names) - 1, min(len(names), _MOST_TRACES))]


def section_height(station_count: int) -> float:
    """Return the height in inches of a section of so many stations."""
    return 1.5 + 0.3 * min(station_count, _MOST_TRACES)


def time_label(from_origin: bool) -> str:
    return "Time from the origin (s)" if from_origin else "Time from the first sample (s)"


def plot_section(
    ax: "Axes | None",
    curves: Mapping[str, TimeSeries],
    distances: Mapping[str, float],
    from_origin: bool,
    overlay: Overlay | None = None,
) -> "Axes":
    """Draw envelopes in grey, each divided by its peak, and others in colour over them."""
    from matplotlib.collections import PolyCollection

    names = shown_stations(list(curves))
    with drawing(ax, (7, section_height(len(names)))) as ax:
        outlines = [outline for row, name in enumerate(names) for outline in _outlines(curves[name], row)]
        ax.add_collection(PolyCollection(outlines, facecolor="#c9ced4", edgecolor="#555b63", linewidth=0.6))
        for row, name in enumerate(names):
            if overlay and name in overlay.curves:
                time, heights = _decimated(overlay.curves[name])
                ax.plot(time, row + heights, color=overlay.colour, linewidth=1.1)
            if overlay and name in overlay.correlations:
                text = f"{overlay.correlations[name]:.2f}"
                ax.text(0.01, row + 0.4, text, color=overlay.colour, transform=ax.get_yaxis_transform())
        labels = [name[:16] + ("" if math.isnan(distances[name]) else f", {distances[name]:.0f} km") for name in names]
        ax.set_yticks(np.arange(len(names)) + 0.3, labels)
        ax.tick_params(axis="y", length=0)
        span = min(curves[name].start for name in names), max(curves[name].end for name in names)
        ax.set(xlim=span, ylim=(-0.1, len(names)), xlabel=time_label(from_origin))
        if overlay:
            ax.set_title(overlay.title)
    return ax


def _outlines(curve: TimeSeries, baseline: float) -> list[Floats]:
    """Return a polygon, (corner, time or height), for each stretch of a curve between its gaps."""
    time, heights = _decimated(curve)
    return [
        np.column_stack([np.pad(time[stretch], 1, "edge"), baseline + np.pad(heights[stretch], 1)])
        for stretch in stretches(heights)
    ]


def plot_widths(
    ax: "Axes | None", stations: _Rows, label: str, models: Mapping[str, _Rows], theory: tuple[Floats, Sequence[float]]
) -> "Axes":
    if not _is_known(stations, "distance_km"):
        return plot_note(ax, "No station's distance is known; give stations and events.")
    with drawing(ax, (6, 4.2)) as ax:
        # The space keeps a name that starts with an underscore in the legend.
        _against_distance(ax, stations, "half_value_width_s", "ko", label=f" {label[-30:]}")
        _models_against_distance(ax, models, "half_value_width_s")
        ax.plot(*theory, color=GREY, linewidth=2, label=" scattering theory")
        ax.set(xlabel=_DISTANCE_LABEL, ylabel="Half-value width (s)")
        ax.legend()
    return ax


def plot_peak_delays(ax: "Axes | None", stations: _Rows, vs: float) -> "Axes":
    if not _is_known(stations, "peak_delay_s"):
        return plot_note(ax, "Delays need the origin time and the stations' distances.")
    with drawing(ax, (6, 4.2)) as ax:
        _against_distance(ax, stations, "peak_delay_s", "ko")
        ax.set(xlabel=_DISTANCE_LABEL, ylabel=f"Peak's delay after S at {vs:g} km/s (s)")
    return ax


def plot_correlations(ax: "Axes | None", models: Mapping[str, _Rows], max_shift: float) -> "Axes":
    if not any(_is_known(rows, "distance_km") for rows in models.values()):
        return plot_note(ax, "Nothing was compared at a station of known distance.")
    with drawing(ax, (6, 4.2)) as ax:
        _models_against_distance(ax, models, "correlation")
        ax.set(xlabel=_DISTANCE_LABEL, ylabel=f"Correlation within ±{max_shift:g} s")
        ax.legend()
    return ax


def has_positions(headers: _Rows, *keys: str) -> bool:
    """Say whether any of these SAC headers has all of these keys."""
    return any(all(key in header for key in keys) for header in headers)


def plot_map(ax: "Axes | None", headers: _Rows, values: Floats, label: str, *, logarithmic: bool = False) -> "Axes":
    """Draw a value at each station, whose SAC header places it: about the epicentre if possible."""
    distance, azimuth, x, y = (
        np.array([header.get(key, math.nan) for header in headers]) for key in ("dist", "az", "stlo", "stla")
    )
    about_epicentre = has_positions(headers, "dist", "az")
    if about_epicentre:
        x, y = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
    elif has_positions(headers, "stla", "stlo"):
        x = (x - np.nanmax(x) + 180) % 360 + np.nanmax(x) - 180  # in one piece across the date line
    else:
        return plot_note(ax, "No station has a position; give stations.")
    with drawing(ax, (5.5, 4.5)) as ax:
        dots = ax.scatter(x, y, 60, values, norm="log" if logarithmic else None, edgecolors="k", linewidths=0.4)
        bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
        if logarithmic:
            plain_log_axis(bar.ax.yaxis)
        if about_epicentre:
            ax.plot(0, 0, "*", color=RED, markersize=10)
            ax.set(xlabel="East (km)", ylabel="North (km)")
        else:
            ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
            ax.locator_params(axis="x", nbins=4)
        ax.set_aspect(1 if about_epicentre else 1 / max(math.cos(math.radians(np.nanmean(y))), 0.05), "datalim")
    return ax


def plot_spectra(
    ax: "Axes | None",
    frequencies: Floats,
    spectra: Mapping[str, Mapping[str, Floats]],
    band: Sequence[float],
    in_si_units: bool,
) -> "Axes":
    """Draw the "signal" and "noise" spectra, each of which is by station."""
    levels = np.array([list(by_station.values()) for by_station in spectra.values()])
    levels = levels[levels > 0]
    if not levels.size:
        return plot_note(ax, "There are no spectra: the records were envelopes already, or too short.")
    with drawing(ax, (7, 3.6)) as ax:
        for label, colour in (("signal", BLUE), ("noise", GREY)):
            shown = [spectra[label][name] for name in shown_stations(list(spectra[label]))]
            for index, spectrum in enumerate(spectrum for spectrum in shown if (spectrum > 0).any()):
                positive = np.where(spectrum > 0, spectrum, np.nan)
                ax.plot(frequencies, positive, color=colour, linewidth=0.8, label=None if index else label)
        ax.axvspan(max(band[0], frequencies[0]), band[1], color="#eef1f4", zorder=0, label="pass band")
        unit = "m/s/√Hz" if in_si_units else "record's unit/√Hz"
        ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel=f"Spectral amplitude ({unit})")
        # A simulation's silence is far below anything of interest.
        ax.set(yscale="log", ylim=(max(levels.min() / 2, 1e-6 * levels.max()), 2 * levels.max()))
        plain_log_axis(ax.xaxis)
        plain_log_axis(ax.yaxis)
        ax.legend()
    return ax


def _decimated(curve: TimeSeries) -> tuple[Floats, Floats]:
    """Return few enough times and heights to draw, with the peaks kept."""
    starts = np.arange(0, curve.values.size, max(curve.values.size // _MOST_POINTS, 1))
    return curve.time[starts], _TRACE_HEIGHT * np.fmax.reduceat(curve.values, starts) / curve.peak


def _is_known(rows: _Rows, key: str) -> bool:
    return any(math.isfinite(row[key]) for row in rows)


def _against_distance(ax: "Axes", rows: _Rows, key: str, marker: str, **style: Any) -> None:
    ax.plot([row["distance_km"] for row in rows], [row[key] for row in rows], marker, markersize=5, **style)


def _models_against_distance(ax: "Axes", models: Mapping[str, _Rows], key: str) -> None:
    for index, (label, rows) in enumerate(models.items()):
        marker = _MODEL_MARKERS[index % len(_MODEL_MARKERS)]
        _against_distance(ax, rows, key, marker, color=model_colour(index), fillstyle="none", label=f" {label[-30:]}")
