"""The report of a prism."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch

from pyfilo._types import Floats
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.fdm.plan._prism import Prism
from pyfilo.report._page import Report

_NAMED = 20  # stations, beyond which their names would hide the map


def prism_report(prism: Prism) -> Report:
    report, layers = Report("Accretionary prism"), prism.model.layers
    count, thickness = prism.bottoms.shape[1], np.diff(prism.bottoms, prepend=0)
    report.text(
        f"{count} layers from {len(prism.sites)} stations, {prism.bottoms[:, -1].min():.3g} to "
        f"{prism.bottoms[:, -1].max():.3g} km thick beneath them. To use it, give layers.csv as layers in [model]."
    )
    for warning in prism.warnings:
        report.text(warning, "warning")
    frame = prism.model.frame
    km = KM_PER_DEGREE * np.array([1, np.cos(np.radians(frame.latitude))]) if frame else np.ones(2)
    margin = 1.5 * prism.settings.taper / km
    low, high = prism.polygon.min(axis=0) - margin, prism.polygon.max(axis=0) + margin
    places = np.array([site.place for site in prism.sites])
    if frame:
        places[:, 1] = np.unwrap([frame.longitude, *places[:, 1]], period=360)[1:]
    centre = places[np.argmin(np.hypot(*((places - (low + high) / 2) * km).T))]
    caption = (
        "The seafloor, and each layer's thickness. Circles hold the stations' own values. "
        "The solid line is the polygon, and the dashed lines are the sections."
    )
    rows = -(-(count + 1) // 3)
    with report.figure(caption, 11, 3 * rows) as figure:
        north, east = np.linspace(low, high, 200).T
        tops = _tops(prism, np.stack(np.meshgrid(north, east, indexing="ij"), axis=-1).reshape(-1, 2), count + 1)
        for number, values in enumerate([tops[0], *np.diff(tops, axis=0)]):
            axis = figure.add_subplot(rows, 3, number + 1)
            limits = {"vmin": 0, "vmax": max(values.max(), 1e-3)} if number else {}
            colours = "YlOrBr" if number else "Blues"
            image = axis.pcolormesh(east, north, values.reshape(north.size, -1), cmap=colours, **limits)
            own: Any = {"c": thickness[:, number - 1], "cmap": colours, **limits} if number else {"c": "white"}
            axis.scatter(places[:, 1], places[:, 0], s=28, edgecolors="black", linewidths=0.7, zorder=3, **own)
            axis.fill(*prism.polygon.T[::-1], fill=False, linewidth=1)
            axis.axhline(centre[0], color=Report.GREY, linestyle="--", linewidth=0.8)
            axis.axvline(centre[1], color=Report.GREY, linestyle="--", linewidth=0.8)
            title = f"{layers[number - 1].name}, Vs {layers[number - 1].upper[2]:g} km/s" if number else "Seafloor"
            across, up = ("Longitude", "Latitude") if frame else ("East (km)", "North (km)")
            axis.set(title=title, aspect=km[0] / km[1], xlabel=across, ylabel=up)
            figure.colorbar(image, ax=axis, label="Thickness (km)" if number else "Depth (km)", shrink=0.8)
            for site, place in zip(prism.sites if not number and len(places) <= _NAMED else (), places, strict=False):
                axis.annotate(site.name, place[::-1], (3, 3), textcoords="offset points", fontsize=7)
    with report.figure("Sections through the station nearest the middle, which the triangle marks.", 11, 5.5) as figure:
        for axis, along in zip(figure.subplots(2, 1), (1, 0), strict=True):
            line = np.tile(centre, (400, 1))
            line[:, along] = np.linspace(low[along], high[along], len(line))
            shown = _section(axis, prism, line, (line[:, along] - centre[along]) * km[along])
            axis.set(xlabel=f"{('North', 'East')[along]} of the station (km)", ylabel="Depth (km)")
        figure.legend(handles=shown, loc="outside right upper")
    report.heading("Thickness at the stations (km)")
    names = [layer.name for layer in layers[:count]]
    report.table(
        ["Station", *names], ([site.name, *row] for site, row in zip(prism.sites, thickness.tolist(), strict=True))
    )
    report.heading("Layers, at their tops")
    headings = ["Layer", "Density (g/cm³)", "Vp (km/s)", "Vs (km/s)", "Qp", "Qs"]
    report.table(headings, ([one.name, *(value if value < np.inf else None for value in one.upper)] for one in layers))
    return report


def _tops(prism: Prism, places: Floats, count: int) -> Floats:
    x, y = prism.in_km(places).T
    return prism.model.tops(x, y, count).T


def _section(axis: Any, prism: Prism, line: Floats, distance: Floats) -> list[Patch]:
    layers, count = prism.model.layers, prism.bottoms.shape[1]
    tops = _tops(prism, line, len(layers))
    highest = min(tops[0].min(), 0)
    deepest = tops[count].max() + 0.2 * (tops[count].max() - highest)
    colours = [*colormaps["YlOrBr"](np.linspace(0.15, 0.9, count)), *["0.75", "0.6", "0.45"] * len(layers)]
    shown = [axis.fill_between(distance, 0, np.maximum(tops[0], 0), color="#cfe3f5", linewidth=0, label="sea")]
    for layer, top, colour in zip(layers, tops, colours, strict=False):
        if top.min() < deepest:
            shown.append(axis.fill_between(distance, top, deepest, color=colour, linewidth=0, label=layer.name))
    axis.plot(0, np.interp(0, distance, tops[0]), "v", color="black")
    axis.set(xlim=distance[[0, -1]], ylim=(deepest, highest))
    return shown
