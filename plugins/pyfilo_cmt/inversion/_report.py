"""The reports of one event's inversion, and of a catalogue's. They arrange the result's own figures."""

import json

import numpy as np

from pyfilo.plugin_api import Link, Report
from pyfilo.source import kagan_angle, radiation_correlation
from pyfilo_cmt.inversion._event_inversion import EventInversion
from pyfilo_cmt.inversion._plots import waveforms_height
from pyfilo_cmt.inversion._result import CmtResult, planes_text

_STATIONS_PER_FIGURE = 16


def event_report(result: CmtResult) -> Report:
    """Return the report of a result that has one event."""
    inversion, config = result.inversion(), result["config"]
    solution, report = inversion.solution, Report(f"Centroid moment tensor of {result['name']}")
    trials = result["nodes"] * inversion.grids.by_time.size
    report.text(
        f"Mw {solution.mw:.2f} at {solution.depth:g} km, {planes_text(solution.planes)}. The variance reduction is "
        f"{solution.variance_reduction:.1f} % at {solution.stations} stations, the best of {trials:,} trials with the "
        f"Green's functions of kind {config['greens']['kind']}." + " The region was widened." * bool(result["widened"]),
        None if solution.flags or result.warnings else "good",
    )
    if not result["in_catalogue"]:
        report.text("The fit is too poor for the catalogue. Check the origin time, orientations and band.", "bad")
    for warning in [*(f"{flag[0].upper()}{flag[1:]}." for flag in solution.flags), *result.warnings]:
        report.text(warning, "warning")
    _add_solution(report, result, inversion)
    caption = "The tensor (lower hemisphere) with the bootstrap's T (red) and P (black) axes, and the stations."
    with report.figure(caption, height=4) as figure:
        left, right = figure.subplots(1, 2)
        result.plot_mechanism(left)
        result.plot_stations(right)
    if inversion.other_runs:
        _add_other_runs(report, inversion)
    elif config["compare"]:
        report.text("No run in compare has a result for this event.", "warning")
    _add_resolution(report, result, inversion)
    _add_waveforms(report, result)
    report.details("The resolved config", json.dumps(config, indent=2, ensure_ascii=False))
    return report


def catalogue_report(result: CmtResult) -> Report:
    """Return the page that lists a catalogue's events, and links to their reports."""
    report, entries, kept = Report("Centroid moment tensors"), result["events"], len(result.solutions)
    report.text(f"{kept} of {len(entries)} events are in the catalogue.", "good" if kept == len(entries) else "warning")
    for warning in result.warnings:
        report.text(warning, "warning")
    if kept:
        with report.figure("The catalogue's centroids; size grows with Mw.", height=6) as figure:
            result.plot_catalogue(figure.subplots())
    report.table(
        ["Event", "Mw", "Depth (km)", "Planes", "Variance reduction (%)", "Notes"],
        [
            (entry["name"], None, None, None, None, f"failed: {entry['failure']}")
            if "failure" in entry
            else (
                Link(entry["name"], f"events/{entry['name']}/report.html"),
                f"{entry['mw']:.2f}",
                entry["depth_km"],
                planes_text(entry["planes"]),
                f"{entry['variance_reduction_percent']:.1f}",
                "; ".join(entry["flags"]),
            )
            for entry in entries
        ],
    )
    return report


def _add_solution(report: Report, result: CmtResult, inversion: EventInversion) -> None:
    solution, grids = inversion.solution, inversion.grids
    counts = {"north_km": grids.north, "depth_km": grids.depths, "time_s": grids.times, "duration_s": grids.durations}

    def deviation(template: str, *keys: str) -> str | None:
        if keys[0] in counts and counts[keys[0]].size == 1:
            return "fixed"
        return template.format(*(solution.errors[key] for key in keys)) if solution.errors else None

    time = f"{result['time']}, origin {result['centroid_delay_s']:+g} s"
    position = f"{solution.latitude:.4f}, {solution.longitude:.4f}"
    axes = ", ".join(f"{name} {plunge:.0f}/{azimuth:.0f}" for name, (_, plunge, azimuth) in solution.axes.items())
    parts = "{}, {}, {} % ({} fit)".format(*map(round, solution.parts), result["config"]["search"]["tensor"])
    rows = [
        ("Centroid time", time, deviation("{:.1f} s", "time_s")),
        ("Latitude, longitude", position, deviation("{:.1f} km north, {:.1f} km east", "north_km", "east_km")),
        ("Depth", f"{solution.depth:g} km", deviation("{:.1f} km", "depth_km")),
        ("Duration", f"{solution.duration:g} s", deviation("{:.1f} s", "duration_s")),
        ("Mw, moment", f"{solution.mw:.2f}, {solution.moment:.3g} N m", deviation("{:.3f}", "mw")),
        ("Strike/dip/rake", planes_text(solution.planes), deviation("{:.1f}° (RMS Kagan angle)", "kagan_deg")),
        ("Axes, plunge/azimuth", axes, None),
        ("Isotropic, CLVD, double couple", parts, None),
    ]
    report.table(["", "Value", "Standard deviation"], rows)
    report.text(
        "Deviations come from drawing stations with replacement. They leave out errors of the model that all stations "
        "share, and 0 means that every draw chose the same step of the search."
        if solution.errors
        else "There are no deviations: the bootstrap needs three stations, and search.bootstrap above 1."
    )


def _add_other_runs(report: Report, inversion: EventInversion) -> None:
    tensor = inversion.solution.tensor
    runs = [("this one", inversion.solution), *((run.name, run.solution) for run in inversion.other_runs)]
    report.heading("Beside other runs")
    report.table(
        ["Run", "Mw", "Depth (km)", "Planes", "Variance reduction (%)", "Kagan angle (°)", "Radiation correlation"],
        [
            (
                name,
                f"{solution.mw:.2f}",
                solution.depth,
                planes_text(solution.planes),
                f"{solution.variance_reduction:.1f}",
                f"{kagan_angle(solution.tensor, tensor):.1f}",
                f"{radiation_correlation(solution.tensor, tensor):.3f}",
            )
            for name, solution in runs
        ],
    )


def _add_resolution(report: Report, result: CmtResult, inversion: EventInversion) -> None:
    report.heading("How well the source is resolved")
    with report.figure("The best tensor at each depth, over all places and times, with its Mw.", height=3.8) as figure:
        result.plot_fit_by_depth(figure.subplots())
    searched = {}
    if inversion.grids.north.size > 1:
        searched["place (the star is the centroid, the cross the epicentre)"] = result.plot_fit_by_position
    if inversion.grids.by_time.size > 1:
        searched["centroid time"] = result.plot_fit_by_time
    if searched:
        with report.figure(f"The best fit at each {' and '.join(searched)}.", height=3.9) as figure:
            for ax, plot in zip(figure.subplots(1, len(searched), squeeze=False)[0], searched.values(), strict=True):
                plot(ax)
    caption = (
        "Double couples at the centroid, each with its best moment. "
        "White lines lie 1 and 5 points under each panel's peak."
    )
    with report.figure(caption, height=3.7) as figure:
        left, right = figure.subplots(1, 2)
        result.plot_fit_by_dip(left)
        result.plot_fit_by_rake(right)


def _add_waveforms(report: Report, result: CmtResult) -> None:
    report.heading("Waveforms")
    quantity, (low, high) = result["config"]["filter"]["quantity"], result["config"]["filter"]["band"]
    caption = (
        f"Observed (black) and predicted (red) {quantity} at {low:g}-{high:g} Hz. "
        "A station's components share one scale; its peak and variance reduction are under its name."
    )
    names = list(result["fits"])
    for first in range(0, len(names), _STATIONS_PER_FIGURE):
        page = names[first : first + _STATIONS_PER_FIGURE]
        with report.figure(caption, height=waveforms_height(len(page))) as figure:
            result.plot_waveforms(figure.subplots(1, 3, sharex=True, sharey=True), stations=page)
    rows = []
    for name, fit in result["fits"].items():
        ratios = (f"{snr:.3g}" if np.isfinite(snr) else "–" for snr in fit["snr"])
        snr_text = ", ".join(f"{letter} {ratio}" for letter, ratio in zip(fit["components"], ratios, strict=True))
        path = round(fit["distance_km"]), round(fit["azimuth_deg"])
        rows.append((name, *path, snr_text, fit["weight"], fit["shift_s"], f"{fit['variance_reduction_percent']:.1f}"))
    headings = ["Station", "Distance (km)", "Azimuth (°)", "SNR", "Weight", "Shift (s)", "Variance reduction (%)"]
    report.table(headings, rows)
    if result["dropped"]:
        report.table(["Left out", "Why"], sorted(result["dropped"].items()))
