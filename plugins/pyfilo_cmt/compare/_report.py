"""The report of a comparison, which arranges the result's own figures."""

import numpy as np

from pyfilo.plugin_api import Report
from pyfilo_cmt.catalogue._solution import utc_text
from pyfilo_cmt.compare._plate import THRUST_RAKES
from pyfilo_cmt.compare._plots import MOST_BEACHBALLS, has_interplate
from pyfilo_cmt.compare._result import Comparison, events_file

_ROWS = 20
_PAIR_DIGITS = {
    "radiation_correlation": 2,
    "kagan_deg": 1,
    "depth_a_minus_b_km": 1,
    "mw_a_minus_b": 2,
    "distance_km": 1,
}


def comparison_report(result: Comparison) -> Report:
    report = Report("Two moment tensor catalogues" if result.pairs else "A moment tensor catalogue")
    for line in result.describe():
        report.text(line)
    for warning in result.warnings:
        report.text(warning, "warning")
    report.heading("Map and sections")
    if result.plate:
        rule = (
            "Interplate: within {max_offset:g} km of the plate in depth, with a plane that dips under {max_dip:g}°, "
            "lies within {max_tilt:g}° of the plate and has a rake of {0}-{1}°. Near: as close, with another "
            "mechanism. Above and below: farther off. Outside: where the grid has no plate."
        )
        report.text(rule.format(*THRUST_RAKES, **result["config"]))
    _add_maps(report, result)
    _add_sections(report, result)
    if has_interplate(result.classes):
        report.heading("Interplate events")
        caption = "Each thrust against the plate beneath it. The limits that define the class cut off these spreads."
        with report.figure(caption, height=3.6) as figure:
            left, right = figure.subplots(1, 2)
            result.plot_interplate_dips(left)
            result.plot_interplate_offsets(right)
    if result.get("pairs"):
        _add_pairs(report, result)
    for label in result.catalogues:
        _add_events(report, result, label)
    return report


def _add_maps(report: Report, result: Comparison) -> None:
    labels, layout = list(result.catalogues), result._layout
    caption = "Lower hemispheres, filled where P is compressive and sized by Mw. Numbered lines are the sections."
    if result.plate:
        caption += " Contours are the plate's depth in km."
    if max(map(len, result.catalogues.values())) > MOST_BEACHBALLS:
        caption += f" Beyond the {MOST_BEACHBALLS} largest, events are dots."
    width, height = np.ptp(layout.bounds, axis=0) * layout.km_per_degree
    with report.figure(caption, height=min(8 / len(labels) * height / width, 7) + 1) as figure:
        figure.set_layout_engine("compressed")
        panels = figure.subplots(1, len(labels), squeeze=False, sharex=True, sharey=True)[0]
        for ax, label in zip(panels, labels, strict=True):
            result.plot_map(ax, catalogue=label, legend=label == labels[-1]).label_outer()


def _add_sections(report: Report, result: Comparison) -> None:
    layout = result._layout
    caption = (
        f"Sections towards {layout.azimuth}°, each with the events within {np.diff(layout.edges)[0] / 2:.0f} km of it. "
        "Beachballs are far hemispheres seen from the side; they are not stretched as the section is."
    )
    if result.plate:
        caption += " The line is the plate, and the band its range across the swath."
    with report.figure(caption, height=1.2 + 2.1 * len(layout.sections)) as figure:
        rows = figure.subplots(len(layout.sections), len(result.catalogues), squeeze=False, sharex=True, sharey=True)
        for row, section in zip(rows, layout.sections, strict=True):
            for ax, label in zip(row, result.catalogues, strict=True):
                result.plot_section(ax, catalogue=label, section=section).label_outer()


def _add_pairs(report: Report, result: Comparison) -> None:
    pairs, config = result.pairs, result["config"]
    report.heading("Matched events")
    unmatched = (f"{len(solutions) - result['pairs']} of {label}" for label, solutions in result.catalogues.items())
    limits = f"{config['max_time']:g} s and {config['max_distance']:g} km"
    report.text(f"Matched within {limits}; {' and '.join(unmatched)} have no match.")
    with report.figure("Where the catalogues differ, at A's centroids.", height=3.8) as figure:
        left, right = figure.subplots(1, 2)
        result.plot_correlation_map(left)
        result.plot_depth_difference_map(right)
    caption = "Mechanisms agree at a correlation of 1 and an angle of 0°. Lines mark equality."
    with report.figure(caption, height=2.8) as figure:
        plots = result.plot_correlations, result.plot_kagan_angles, result.plot_depths, result.plot_magnitudes
        for ax, plot in zip(figure.subplots(1, 4), plots, strict=True):
            plot(ax)
    if result["pairs"] > _ROWS:
        report.text(f"The {_ROWS} least alike; pairs.csv has all.")
    rows = []
    for row in np.argsort(pairs["radiation_correlation"])[:_ROWS]:
        measures = (round(pairs[column][row], digits) + 0.0 for column, digits in _PAIR_DIGITS.items())
        rows.append([pairs["name_a"][row], pairs["name_b"][row], *measures])
    report.table(["A", "B", "Correlation", "Kagan angle (°)", "Depth, A - B (km)", "Mw, A - B", "Distance (km)"], rows)


def _add_events(report: Report, result: Comparison, label: str) -> None:
    solutions, columns = result.catalogues[label], result.classes.get(label)
    report.heading(f"Events of {label}")
    if len(solutions) > _ROWS:
        report.text(f"The {_ROWS} largest; {events_file(label)} has all.")
    rows = []
    for index in sorted(np.argsort([-solution.mw for solution in solutions])[:_ROWS]):
        solution = solutions[index]
        plane = "/".join(str(round(angle)) for angle in solution.planes[0])
        row = [solution.name, utc_text(solution.time)[:19], round(solution.mw, 2), round(solution.depth, 1), plane]
        rows.append([*row, round(columns["below_plate_km"][index], 1), columns["class"][index]] if columns else row)
    headings = ["Event", "Centroid (UTC)", "Mw", "Depth (km)", "Strike/dip/rake", "Below plate (km)", "Class"]
    report.table(headings[: len(rows[0])], rows)
