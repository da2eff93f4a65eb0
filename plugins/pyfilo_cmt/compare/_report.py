"""The report of a comparison."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import Report
from pyfilo_cmt.catalogue._solution import Solution, utc_text
from pyfilo_cmt.compare._maps import Maps
from pyfilo_cmt.compare._plate import THRUST, Plate, near

_ROWS = 20


def describe(summary: dict[str, Any]) -> list[str]:
    lines = []
    for label, one in summary["catalogues"].items():
        counts = ", ".join(f"{count} {name}" for name, count in one.get("classes", {}).items() if count)
        lines.append(f"{label} is {one['file']}: {one['events']} event{'s' * (one['events'] > 1)}")
        lines[-1] += f" ({counts})." if counts else "."
        if np.isfinite(excess := one.get("median_dip_minus_plate_deg", np.nan)):
            lines[-1] += f" Interplate dip minus the plate's: median {excess:+.1f}°."
    if summary.get("pairs"):
        lines.append(
            "Matched: {pairs}. Medians: P-radiation correlation {median_radiation_correlation:.2f}, Kagan angle "
            "{median_kagan_deg:.0f}°; A minus B: depth {median_depth_a_minus_b_km:+.1f} km, "
            "Mw {median_mw_a_minus_b:+.2f}.".format(**summary)
        )
    return lines


def build_report(
    events: dict[str, list[Solution]],
    pairs: dict[str, Any],
    classes: dict[str, Any],
    plate: Plate | None,
    summary: dict[str, Any],
) -> Report:
    report, config = Report("Two moment tensor catalogues" if pairs else "A moment tensor catalogue"), summary["config"]
    for line in describe(summary):
        report.text(line)
    for line in summary["warnings"]:
        report.text(line, "warning")
    report.heading("Map and sections")
    if plate:
        report.text(
            "Interplate: within {max_offset:g} km of the plate in depth, with a plane that dips under {max_dip:g}°, "
            "lies within {max_tilt:g}° of the plate and has a rake of {0}-{1}°. Near: as close, with another "
            "mechanism. Above and below: farther off. Outside: where the grid has no plate.".format(*THRUST, **config)
        )
    maps = Maps(events, classes, plate, config)
    maps.add_map(report)
    maps.add_sections(report)
    if any("interplate" in one["class"] for one in classes.values()):
        _dips(report, classes, config["max_dip"])
    if summary.get("pairs"):
        report.heading("Matched events")
        left = " and ".join(f"{len(one) - summary['pairs']} of {label}" for label, one in events.items())
        report.text("Matched within {max_time:g} s and {max_distance:g} km; {0} have no match.".format(left, **config))
        _differences(report, pairs, maps)
    for label, catalogue in events.items():
        report.heading(f"Events of {label}")
        if len(catalogue) > _ROWS:
            report.text(f"The {_ROWS} largest; events_{label.lower()}.csv has all.")
        rows = []
        for index in sorted(np.argsort([-one.mw for one in catalogue])[:_ROWS]):
            one, plane = catalogue[index], "/".join(str(round(angle)) for angle in catalogue[index].planes[0])
            rows.append([one.name, utc_text(one.time)[:19], round(one.mw, 2), round(one.depth, 1), plane])
            if classes:
                rows[-1] += [round(classes[label]["below_plate_km"][index], 1), classes[label]["class"][index]]
        headings = ["Event", "Centroid (UTC)", "Mw", "Depth (km)", "Strike/dip/rake", "Below plate (km)", "Class"]
        report.table(headings[: len(rows[0])], rows)
    return report


def _dips(report: Report, classes: dict[str, Any], max_dip: float) -> None:
    report.heading("Interplate events")
    caption = "Each thrust against the plate beneath it. The limits that define the class also cut off these spreads."
    with report.figure(caption, height=3.6) as figure:
        dips, offsets = figure.subplots(1, 2)
        for (label, one), style in zip(classes.items(), ({"c": Report.RED}, {"c": "k", "marker": "+"}), strict=False):
            chosen = np.array(one["class"]) == "interplate"
            dips.scatter(one["plate_dip_deg"][chosen], one["fault_dip_deg"][chosen], 22, label=label, **style)
            offsets.scatter(one["plate_depth_km"][chosen], one["below_plate_km"][chosen], 22, **style)
        dips.plot([0, max_dip], [0, max_dip], color=Report.GREY, linewidth=1, label="equal")
        dips.set(xlabel="Plate's dip (°)", ylabel="Fault's dip (°)")
        dips.legend()
        offsets.axhline(0, color=Report.GREY, linewidth=1)
        offsets.set(xlabel="Plate's depth (km)", ylabel="Centroid below the plate (km)")
        offsets.invert_yaxis()


def _differences(report: Report, pairs: dict[str, Any], maps: Maps) -> None:
    correlation, deeper = pairs["radiation_correlation"], pairs["depth_a_minus_b_km"]
    with report.figure("Where the catalogues differ, at A's centroids.", height=3.8) as figure:
        reach = max(np.abs(deeper).max(), 1)
        for axes, values, label, style in zip(
            figure.subplots(1, 2),
            (correlation, deeper),
            ("P-radiation correlation", "Depth, A minus B (km)"),
            ({"vmin": min(0.5, correlation.min()), "vmax": 1}, {"cmap": "RdBu", "vmin": -reach, "vmax": reach}),
            strict=True,
        ):
            east = near(pairs["longitude"], maps.centre[0])
            dots = axes.scatter(east, pairs["latitude"], 3 * maps.size, values, edgecolors="0.3", lw=0.4, **style)
            figure.colorbar(dots, label=label)
            axes.set_aspect(maps.scale[1] / maps.scale[0], "datalim")
            axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    with report.figure(
        "Mechanisms agree at a correlation of 1 and an angle of 0°. Lines mark equality.", height=2.8
    ) as figure:
        panels = figure.subplots(1, 4)
        panels[0].hist(correlation, np.linspace(-1, 1, 41), color=Report.BLUE)
        panels[1].hist(np.minimum(pairs["kagan_deg"], 120), np.linspace(0, 120, 25), color=Report.BLUE)
        for axes, label in zip(panels, ("P-radiation correlation", "Kagan angle (°)"), strict=False):
            axes.set(xlabel=label, ylabel="Events")
            axes.locator_params(axis="y", integer=True)
        sizes = (panels[2], "depth_{}_km", "Depth in {} (km)", 2), (panels[3], "mw_{}", "Mw in {}", 0.1)
        for axes, key, label, margin in sizes:
            a, b = pairs[key.format("a")], pairs[key.format("b")]
            axes.plot(*[[min(*a, *b) - margin, max(*a, *b) + margin]] * 2, color=Report.GREY, linewidth=1)
            axes.scatter(b, a, maps.size, Report.BLUE)
            axes.set(xlabel=label.format("B"), ylabel=label.format("A"))
    if len(correlation) > _ROWS:
        report.text(f"The {_ROWS} least alike; pairs.csv has all.")
    digits = {"radiation_correlation": 2, "kagan_deg": 1, "depth_a_minus_b_km": 1, "mw_a_minus_b": 2, "distance_km": 1}
    report.table(
        ["A", "B", "Correlation", "Kagan angle (°)", "Depth, A - B (km)", "Mw, A - B", "Distance (km)"],
        (
            [
                pairs["name_a"][row],
                pairs["name_b"][row],
                *(round(pairs[key][row], n) + 0.0 for key, n in digits.items()),
            ]
            for row in np.argsort(correlation)[:_ROWS]
        ),
    )
