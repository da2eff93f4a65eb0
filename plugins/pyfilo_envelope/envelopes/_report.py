"""The report of ``pyfilo envelope``, which arranges its result's figures."""

import math

from pyfilo.plugin_api import Report
from pyfilo_envelope.envelopes._plots import has_positions, section_height, shown_stations
from pyfilo_envelope.envelopes._report_parts import add_station_tables, start_report
from pyfilo_envelope.envelopes._result import THEORY_FREQUENCY, EnvelopeResult

_SECTIONS_PER_FIGURE = 4


def envelope_report(result: EnvelopeResult) -> Report:
    report = start_report("Envelopes", result)
    _add_sections(report, result)
    if any(math.isfinite(row["distance_km"]) for row in result["stations"]):
        _add_widths(report, result)
    _add_maps(report, result)
    if result.signal_spectra:
        caption = (
            "Amplitude spectra of the half-value window, and of the noise before the event if there is enough of it. "
            "The band is shaded."
        )
        with report.figure(caption, 10, 3.6) as figure:
            result.plot_spectra(figure.subplots())
    add_station_tables(report, result, "durations.csv")
    return report


def _add_sections(report: Report, result: EnvelopeResult) -> None:
    settings, names = result["config"]["envelope"], list(result.sac_headers)
    caption = "The envelopes as given"
    if result.signal_spectra:
        kind, (low, high) = "RMS" if settings["method"] == "rms" else "Hilbert", settings["band"]
        caption = f"{kind} envelopes at {low:g}-{high:g} Hz, smoothed over {settings['smooth']:g} s"
    caption += f", each divided by its peak, at {len(shown_stations(names))} of {len(names)} stations."
    if result.compared:
        caption += " Grey is the input, and colour what is compared."
    models: list[str | None] = [*result.compared] or [None]
    for first in range(0, len(models), _SECTIONS_PER_FIGURE):
        group = models[first : first + _SECTIONS_PER_FIGURE]
        with report.figure(caption, 10, section_height(len(names))) as figure:
            for ax, model in zip(figure.subplots(1, len(group), sharey=True, squeeze=False)[0], group, strict=True):
                result.plot_section(ax, model=model)


def _add_widths(report: Report, result: EnvelopeResult) -> None:
    frequency = THEORY_FREQUENCY * result["config"]["envelope"]["band"][1]
    fluctuation, correlation_length = result["config"]["medium"]
    caption = (
        f"Widths against distance. The line is t_q, from the S onset to half the peak, at {frequency:.3g} Hz in an "
        f"exponential random medium of {100 * fluctuation:g} % and {correlation_length:g} km: the Markov "
        "approximation for a point source, with a parabolic structure function. It is 0 where most of the wave is not "
        "yet scattered. Unlike the widths, it includes neither the source nor the smoothing."
    )
    with report.figure(caption, 10, 4.2) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        result.plot_widths(left)
        (result.plot_correlations if result.compared else result.plot_peak_delays)(right)
        if right.lines:
            right.set_xlim(left.get_xlim())
        for ax in (left, right):
            if legend := ax.get_legend():
                legend.remove()
        figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)


def _add_maps(report: Report, result: EnvelopeResult) -> None:
    headers = list(result.sac_headers.values())
    about_epicentre = has_positions(headers, "dist", "az")
    if not (about_epicentre or has_positions(headers, "stla", "stlo")):
        report.text("There are no maps, since no station has a position; give --stations.")
        return
    caption = "Peak and width at each station." + (" The star is the epicentre." if about_epicentre else "")
    with report.figure(caption, 10, 4.5) as figure:
        left, right = figure.subplots(1, 2)
        result.plot_peak_map(left)
        result.plot_width_map(right)
