"""The reports of one event's inversion, and of a catalogue's."""

import json
from typing import Any

import numpy as np

from pyfilo.plugin_api import Link, Report
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, draw_beachball, kagan_angle, radiation_correlation
from pyfilo_cmt.inversion import _figures as figures
from pyfilo_cmt.inversion._centroid import Inversion, Prepared
from pyfilo_cmt.inversion._settings import CmtSettings

_COMPARED = ("latitude", "longitude", "depth_km", "tensor", "variance_reduction_percent")


def event_report(
    settings: CmtSettings, prepared: Prepared, found: Inversion, entry: dict[str, Any], others: list[dict[str, Any]]
) -> Report:
    best, report = found.solution, Report(f"Centroid moment tensor of {found.solution.name}")
    report.text(
        f"Mw {best.mw:.2f} at {best.depth:g} km, {_planes(best.planes)}. The variance reduction is "
        f"{best.variance_reduction:.1f} % at {best.stations} stations, the best of "
        f"{entry['nodes'] * settings.trial_times.size * len(found.scans):,} trials with the Green's functions "
        f"of kind {settings.greens.kind}." + " The region was widened." * bool(found.widened),
        None if best.flags else "good",
    )
    if not entry["in_catalogue"]:
        report.text("The fit is too poor for the catalogue. Check the origin time, orientations and band.", "bad")
    for flag in best.flags:
        report.text(f"{flag[0].upper()}{flag[1:]}.", "warning")
    _solution_table(report, settings, best, entry, np.ptp(prepared.places[found.scans[0].nodes], axis=0))
    figures.overview(report, prepared, found)
    if others:
        report.heading("Beside other runs")
        rows = [(one["run"], Solution("", 0, *map(one.__getitem__, _COMPARED))) for one in others]
        report.table(
            ["Run", "Mw", "Depth (km)", "Planes", "Variance reduction (%)", "Kagan angle (°)", "Radiation correlation"],
            [
                (
                    *(name, f"{one.mw:.2f}", one.depth, _planes(one.planes), f"{one.variance_reduction:.1f}"),
                    f"{kagan_angle(one.tensor, best.tensor):.1f}",
                    f"{radiation_correlation(one.tensor, best.tensor):.3f}",
                )
                for name, one in [("this one", best), *rows]
            ],
        )
    elif settings.compare:
        report.text("No run in compare has a result for this event.", "warning")
    report.heading("How well the source is resolved")
    figures.against_depth(report, entry, others)
    figures.against_place_and_time(report, settings, prepared, found)
    figures.against_angles(report, found)
    report.heading("Waveforms")
    figures.waveforms(report, settings, prepared, found, entry)
    report.table(
        ["Station", "Distance (km)", "Azimuth (°)", "SNR", "Weight", "Shift (s)", "Variance reduction (%)"],
        [
            (
                *(name, round(one["distance_km"]), round(one["azimuth_deg"])),
                ", ".join(
                    f"{a} {b:.3g}".replace("nan", "–") for a, b in zip(one["components"], one["snr"], strict=True)
                ),
                *(one["weight"], one["shift_s"], f"{one['variance_reduction_percent']:.1f}"),
            )
            for name, one in entry["fits"].items()
        ],
    )
    if prepared.dropped:
        report.table(["Left out", "Why"], sorted(prepared.dropped.items()))
    report.details("The resolved config", json.dumps(settings.model_dump(mode="json"), indent=2, ensure_ascii=False))
    return report


def catalogue_report(summary: dict[str, Any]) -> Report:
    report, entries = Report("Centroid moment tensors"), summary["events"]
    kept = [one for one in entries if one.get("in_catalogue")]
    report.text(f"{len(kept)} of {len(entries)} events are in the catalogue.", "good" if kept == entries else "warning")
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    if kept:
        with report.figure("The catalogue's centroids; size grows with Mw.", height=6) as figure:
            axes = figure.subplots()
            for one in kept:
                longitude = kept[0]["longitude"] + (one["longitude"] - kept[0]["longitude"] + 180) % 360 - 180
                tensor = [one["tensor_n_m"][key] for key in ELEMENTS]
                draw_beachball(axes, tensor, (longitude, one["latitude"]), max(4 * one["mw"], 8), Report.BLUE)
            axes.margins(0.15)
            axes.set_aspect(1 / np.cos(np.radians(kept[0]["latitude"])), "datalim")
            axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    report.table(
        ["Event", "Mw", "Depth (km)", "Planes", "Variance reduction (%)", "Notes"],
        [
            (one["name"], None, None, None, None, f"failed: {one['failure']}")
            if "failure" in one
            else (
                Link(one["name"], f"events/{one['name']}/report.html"),
                *(f"{one['mw']:.2f}", one["depth_km"], _planes(one["planes"])),
                *(f"{one['variance_reduction_percent']:.1f}", "; ".join(one["flags"])),
            )
            for one in entries
        ],
    )
    return report


def _planes(planes: Any) -> str:
    return " or ".join("{:.0f}/{:.0f}/{:.0f}".format(*one) for one in planes)


def _solution_table(report: Report, settings: CmtSettings, best: Solution, entry: dict[str, Any], extent: Any) -> None:
    searched = {"north_km": extent[:2].any(), "depth_km": extent[2], "time_s": settings.trial_times.size > 1}
    searched["duration_s"] = len(settings.search.durations) > 1

    def error(text: str, *keys: str) -> str | None:
        if not searched.get(keys[0], True):
            return "fixed"
        return text.format(*(best.errors[key] for key in keys)) if best.errors else None

    rows = [
        ("Centroid time", f"{entry['time']}, origin {entry['centroid_delay_s']:+g} s", error("{:.1f} s", "time_s")),
        (
            "Latitude, longitude",
            f"{best.latitude:.4f}, {best.longitude:.4f}",
            error("{:.1f} km north, {:.1f} km east", "north_km", "east_km"),
        ),
        ("Depth", f"{best.depth:g} km", error("{:.1f} km", "depth_km")),
        ("Duration", f"{best.duration:g} s", error("{:.1f} s", "duration_s")),
        ("Mw, moment", f"{best.mw:.2f}, {best.moment:.3g} N m", error("{:.3f}", "mw")),
        ("Strike/dip/rake", _planes(best.planes), error("{:.1f}° (RMS Kagan angle)", "kagan_deg")),
        ("Axes, plunge/azimuth", ", ".join(f"{k} {v[1]:.0f}/{v[2]:.0f}" for k, v in best.axes.items()), None),
        (
            "Isotropic, CLVD, double couple",
            "{}, {}, {} %".format(*map(round, best.parts)) + f" ({settings.search.tensor} fit)",
            None,
        ),
    ]
    report.table(["", "Value", "Standard deviation"], rows)
    report.text(
        "Deviations come from drawing stations with replacement. They leave out errors of the model that all stations "
        "share, and 0 means that every draw chose the same step of the search."
        if best.errors
        else "There are no deviations: the bootstrap needs three stations, and search.bootstrap above 1."
    )
