"""The report of a prism."""

import math

from pyfilo.jobs.prism._result import Prism
from pyfilo.report._page import Report


def prism_report(prism: Prism) -> Report:
    report, names = Report("Accretionary prism"), prism["prism_layers"]
    report.text(f"{prism.describe()[0]} To use the model, give layers.csv as layers in [model].")
    for warning in prism.warnings:
        report.text(warning, "warning")
    caption = (
        "The seafloor, and each layer's thickness. Circles hold the stations' own values. "
        "The solid line is the polygon, and the dashed lines are the sections."
    )
    rows = math.ceil((len(names) + 1) / 3)
    with report.figure(caption, 11, 3 * rows) as figure:
        figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)  # parts a colour bar from the next map's label
        prism.plot_seafloor(figure.add_subplot(rows, 3, 1))
        for panel, name in enumerate(names, 2):
            prism.plot_thickness(figure.add_subplot(rows, 3, panel), layer=name)
    with report.figure("Sections through the station nearest the middle, which the triangle marks.", 11, 5.5) as figure:
        upper, lower = figure.subplots(2, 1)
        prism.plot_section(upper, towards="east")
        prism.plot_section(lower, towards="north")
    report.heading("Thickness at the stations (km)")
    report.table(["Station", *names], ([station, *row] for station, row in prism["thickness_km"].items()))
    report.heading("Layers, at their tops")
    report.table(
        ["Layer", "Density (g/cm³)", "Vp (km/s)", "Vs (km/s)", "Qp", "Qs"],
        (
            [name, *(value if value < math.inf else None for value in material[0].tolist())]
            for name, material in prism.materials.items()
        ),
    )
    return report
