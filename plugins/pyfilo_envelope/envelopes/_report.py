"""The report of ``pyfilo envelope``."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from pyfilo.plugin_api import Floats, Report
from pyfilo_envelope.envelopes._figures import COLOURS, begin, finish, section, spread
from pyfilo_envelope.envelopes._processing import Envelopes
from pyfilo_envelope.envelopes._scattering import broadening
from pyfilo_envelope.envelopes._settings import EnvelopeSettings
from pyfilo_envelope.envelopes._spectra import spectral_axis

_THEORY_AT = 0.8  # of the band's top: the paper's 4 Hz for 1-5 Hz


def envelope_report(
    settings: EnvelopeSettings,
    found: Envelopes,
    others: Mapping[str, Envelopes],
    densities: Mapping[str, tuple[Floats, Floats]],
    summary: Mapping[str, Any],
) -> Report:
    report, recipe, names = begin("Envelopes", summary), settings.envelope, spread(list(found.stations))
    kind = "RMS envelopes" if recipe.method == "rms" else "Hilbert envelopes"
    made = f"{kind} at {recipe.band[0]:g}-{recipe.band[1]:g} Hz, smoothed over {recipe.smooth:g} s"
    caption = f"{made if densities else 'The envelopes as given'}, each over its own peak, "
    caption += f"at {len(names)} of {len(found.stations)} stations."
    labels, height = list(others), 1.5 + 0.3 * len(names)
    for group in [labels[first : first + 4] for first in range(0, len(labels), 4)] or [[]]:
        with report.figure(
            caption + " Grey is the input, and colour what is compared." * bool(group), 10, height
        ) as figure:
            panels = figure.subplots(1, len(group) or 1, sharey=True, squeeze=False)[0]
            if not group:
                section(panels[0], found, names, {})
            for axes, label in zip(panels, group, strict=False):
                curves = {name: one.curve for name, one in others[label].stations.items()}
                section(axes, found, names, curves, _colour(labels.index(label)))
                axes.set_title(label[-30:])
    if any(math.isfinite(row["distance_km"]) for row in summary["stations"]):
        _distance(report, settings, found, summary)
    _maps(report, found, summary)
    if densities:
        _spectra(report, settings, found, densities)
    finish(report, summary, "durations.csv")
    return report


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _distance(report: Report, settings: EnvelopeSettings, found: Envelopes, summary: Mapping[str, Any]) -> None:
    frequency, rows = _THEORY_AT * settings.envelope.band[1], summary["stations"]
    caption = (
        f"Widths against distance. The line is t_q, from the S onset to half the peak, at {frequency:.3g} Hz in an "
        f"exponential random medium of {100 * settings.medium[0]:g} % and {settings.medium[1]:g} km: the Markov "
        "approximation for a point source, with a parabolic structure function. It is 0 where most of the wave is not "
        "yet scattered. Unlike the widths, it includes neither the source nor the smoothing."
    )

    def column(table: list[dict[str, Any]], key: str) -> Floats:
        return np.array([row[key] for row in table])

    with report.figure(caption, 10, 4.2) as figure:
        left, right = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2))
        distances = column(rows, "distance_km")
        name = settings.records.waveforms[0].name[-30:] if len(settings.records.waveforms) == 1 else "input"
        left.plot(distances, column(rows, "half_value_width_s"), "ko", markersize=5, label=f" {name}")
        for index, label in enumerate(summary["models"]):
            own = [row for row in summary["comparison"] if row["model"] == label]
            for axes, key in ((left, "half_value_width_s"), (right, "correlation")):
                style = {"color": _colour(index), "markersize": 5, "fillstyle": "none", "label": f" {label[-30:]}"}
                axes.plot(column(own, "distance_km"), column(own, key), "s^Dv"[index % 4], **style)
        below = np.nanmedian([one.record.place.below for one in found.stations.values()])
        along = np.linspace(0, np.nanmax(distances), 60)
        theory = [broadening(math.hypot(one, below), frequency, settings.vs, *settings.medium) for one in along]
        left.plot(along, theory, color=Report.GREY, linewidth=2, label=" scattering theory")
        left.set(xlabel="Epicentral distance (km)", ylabel="Half-value width (s)")
        figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
        if summary["models"]:
            right.set(ylabel=f"Correlation within ±{settings.shift:g} s")
        else:
            right.plot(distances, column(rows, "peak_delay_s"), "ko", markersize=5)
            right.set(ylabel=f"Peak's delay after S at {settings.vs:g} km/s (s)")
        right.set(xlabel="Epicentral distance (km)")


def _maps(report: Report, found: Envelopes, summary: Mapping[str, Any]) -> None:
    keys = "distance", "azimuth", "longitude", "latitude"
    distance, azimuth, x, y = (
        np.array([getattr(one.record.place, key) for one in found.stations.values()]) for key in keys
    )
    centred = np.isfinite(distance + azimuth).any()
    if centred:
        x, y = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
    elif np.isfinite(x + y).any():
        x = (x - np.nanmax(x) + 180) % 360 + np.nanmax(x) - 180
    else:
        report.text("There are no maps, since no station has a position; give --stations.")
        return
    titles = {"peak": "Peak" + " (m/s)" * found.physical, "half_value_width_s": "Half-value width (s)"}
    with report.figure(
        "Peak and width at each station." + " The star is the epicentre." * bool(centred), 10, 4.5
    ) as figure:
        for axes, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
            values = [row[key] for row in summary["stations"]]
            dots = axes.scatter(
                x, y, 60, values, norm=LogNorm() if key == "peak" else None, edgecolors="k", linewidths=0.4
            )
            bar = figure.colorbar(dots, label=title)
            if key == "peak":
                Report.plain_log_axis(bar.ax.yaxis)
            if centred:
                axes.plot(0, 0, "*", color=Report.RED, markersize=10)
                axes.set(xlabel="East (km)", ylabel="North (km)")
            else:
                axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
                axes.locator_params(axis="x", nbins=4)
            axes.set_aspect(1 if centred else 1 / max(math.cos(math.radians(np.nanmean(y))), 0.05), "datalim")


def _spectra(
    report: Report, settings: EnvelopeSettings, found: Envelopes, densities: Mapping[str, tuple[Floats, Floats]]
) -> None:
    caption = "Amplitude spectra of the half-value window, and of the noise before the event if there is enough of it."
    with report.figure(caption + " The band is shaded.", 10, 3.6) as figure:
        axes, frequencies = figure.subplots(), spectral_axis(settings.envelope)
        for name in spread(list(densities)):
            for values, colour, label in zip(
                densities[name], (Report.BLUE, Report.GREY), ("signal", "noise"), strict=True
            ):
                values = np.where(values > 0, values, np.nan)
                if np.isfinite(values).any():
                    named = label in axes.get_legend_handles_labels()[1]
                    axes.plot(frequencies, values, color=colour, linewidth=0.8, label=None if named else label)
        axes.axvspan(
            max(settings.envelope.band[0], frequencies[0]), settings.envelope.band[1], color="#eef1f4", zorder=0
        )
        axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel="m/s/√Hz" if found.physical else "Amplitude/√Hz")
        levels = np.array(list(densities.values()))
        if (levels := levels[levels > 0]).size:  # a simulation's silence is far below anything of interest
            axes.set(yscale="log", ylim=(max(levels.min() / 2, 1e-6 * levels.max()), 2 * levels.max()))
            Report.plain_log_axis(axes.yaxis)
        Report.plain_log_axis(axes.xaxis)
        axes.legend()
