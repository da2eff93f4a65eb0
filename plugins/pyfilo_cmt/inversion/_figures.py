"""The figures of one event's inversion."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import Report, as_matrix, double_couple, magnitude_of, scalar_moment
from pyfilo_cmt.catalogue._solution import draw_beachball
from pyfilo_cmt.inversion._centroid import Inversion, Prepared
from pyfilo_cmt.inversion._settings import CmtSettings

_REDUCTION = "Variance reduction (%)"
_UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}
_PAGE = 16  # stations in a figure
_STAR: Any = {"marker": "*", "color": Report.RED, "markersize": 13, "markeredgecolor": "w", "linestyle": "none"}
_MAP = {"xlabel": "East of the epicentre (km)", "ylabel": "North (km)"}


def overview(report: Report, prepared: Prepared, found: Inversion) -> None:
    caption = "The tensor (lower hemisphere) with the bootstrap's T (red) and P (black) axes, and the stations."
    with report.figure(caption, height=4) as figure:
        ball, places = figure.subplots(1, 2)
        ball.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
        ball.axis("off")
        draw_beachball(ball, found.solution.tensor, (0, 0), colour="#9dbde0", transform=ball.transData, zorder=1)
        vectors = np.linalg.eigh(as_matrix(found.draws))[1]
        for column, colour in ((0, "k"), (2, Report.RED)):
            north, east, down = vectors[:, :, column].T
            scale = np.where(down < 0, -1, 1) / np.sqrt(1 + np.abs(down))
            ball.plot(east * scale, north * scale, ".", color=colour, markersize=2.5)
        for one in prepared.records:
            xy = one.distance * np.sin(np.radians(one.azimuth)), one.distance * np.cos(np.radians(one.azimuth))
            places.plot(*xy, "^", color=Report.GREY)
            places.annotate(one.station.station, xy, xytext=(4, 2), textcoords="offset points", fontsize=7)
        places.plot(*prepared.places[found.scans[0].nodes[found.scans[0].best], 1::-1], **_STAR)
        places.set(**_MAP, aspect="equal", adjustable="datalim")


def against_depth(report: Report, entry: dict[str, Any], others: list[dict[str, Any]]) -> None:
    with report.figure("The best tensor at each depth, over all places and times, with its Mw.", height=3.8) as figure:
        axes, colours = figure.subplots(), [Report.RED, Report.GREEN, Report.GREY]
        runs = [("this run", np.array(entry["by_depth"]), Report.BLUE)]
        runs += [(one["run"], one["by_depth"], colours[index % 3]) for index, one in enumerate(others)]
        for name, rows, colour in runs:
            axes.plot(rows[:, 0], rows[:, 1], color=colour, linewidth=1, label=f" {name}")
            size, own = min(26, 480 / len(rows)), colour == Report.BLUE
            for row in rows[rows[:, 2:].any(axis=1)]:
                draw_beachball(axes, row[2:], row[:2], size, colour, zorder=3 + own)
                label = f"{magnitude_of(scalar_moment(row[2:])):.2f}"
                style: Any = {"ha": "center", "fontsize": 7.5, "color": colour, "textcoords": "offset points"}
                axes.annotate(label, row[:2], xytext=(0, size / 2 + 3 if own else -size / 2 - 9), **style)
        axes.margins(0.06, 0.22)
        axes.autoscale_view()
        axes.set(xlabel="Depth (km)", ylabel=_REDUCTION)
        if others:
            axes.legend()


def against_place_and_time(report: Report, settings: CmtSettings, prepared: Prepared, found: Inversion) -> None:
    scan, shape = found.scans[0], prepared.greens.grid.usable.shape
    cube = np.full(shape, -np.inf)
    cube.flat[scan.nodes] = scan.reduction
    box = tuple(slice(one.min(), one.max() + 1) for one in np.unravel_index(scan.nodes, shape)[:2])
    best, places = np.ma.masked_invalid(cube.max(axis=2)[box]), prepared.places.reshape(*shape, 3)[:, :, 0][box]
    mapped, timed = best.size > 1, scan.by_time.size * len(found.scans) > 1
    shown = ["place (the star is the centroid, the cross the epicentre)"] * mapped + ["centroid time"] * timed
    if not shown:
        return
    with report.figure(f"The best fit at each {' and '.join(shown)}.", height=3.9) as figure:
        panels = figure.subplots(1, len(shown), squeeze=False)[0]
        if mapped:
            if min(best.shape) > 1:
                mesh = panels[0].pcolormesh(places[..., 1], places[..., 0], best, shading="nearest")
            else:
                mesh = panels[0].scatter(places[..., 1], places[..., 0], 200, best, "s")
            figure.colorbar(mesh, label=_REDUCTION)
            panels[0].plot(0, 0, "k+", markersize=11)
            panels[0].plot(*prepared.places[scan.nodes[scan.best], 1::-1], **_STAR)
            panels[0].set(**_MAP, aspect="equal")
        if not timed:
            return
        for one in sorted(found.scans, key=lambda one: one.duration):
            panels[-1].plot(settings.trial_times, one.by_time, ".-", markersize=3, label=f"{one.duration:g} s")
        panels[-1].set(xlabel="Centroid time after the origin (s)", ylabel=_REDUCTION)
        if len(found.scans) > 1:
            panels[-1].legend(title="Duration")


def against_angles(report: Report, found: Inversion) -> None:
    scan, (strike, dip, rake) = found.scans[0], found.solution.planes[0]
    normal, right, energy = (one[:, 0].sum(axis=0) for one in (scan.normal, scan.right, scan.energy))
    strikes, dips, rakes = np.arange(0, 361, 2.0), np.arange(0, 90.5, 1), np.arange(-180, 181, 2.0)
    caption = (
        f"Double couples at the centroid, each with its best moment: at rake {rake:.0f}°, and at dip {dip:.0f}°. "
        "White lines lie 1 and 5 points under each panel's peak."
    )
    with report.figure(caption, height=3.7) as figure:
        panels = figure.subplots(1, 2)
        for axes, values, tensors, label, own in (
            (panels[0], dips, double_couple(strikes, dips[:, None], rake), "Dip (°)", dip),
            (panels[1], rakes, double_couple(strikes, dip, rakes[:, None]), "Rake (°)", rake),
        ):
            power = np.sum(tensors @ normal * tensors, axis=-1)
            reduction = 100 * np.maximum(tensors @ right, 0) ** 2 / np.maximum(power, 1e-12 * power.max()) / energy
            mesh = axes.pcolormesh(strikes, values, reduction, vmin=0, vmax=found.solution.variance_reduction)
            style = {"colors": "w", "linewidths": 0.7, "linestyles": "solid"}
            axes.contour(strikes, values, reduction, reduction.max() - np.array([5, 1]), **style)
            axes.plot(strike, own, **_STAR | {"markersize": 8})
            axes.set(xlabel="Strike (°)", ylabel=label, xticks=range(0, 361, 90))
        figure.colorbar(mesh, ax=panels, label=_REDUCTION)


def waveforms(
    report: Report, settings: CmtSettings, prepared: Prepared, found: Inversion, entry: dict[str, Any]
) -> None:
    scan, chosen = found.scans[0], settings.filter
    rows = list(zip(prepared.records, scan.observed, scan.predicted, strict=True))
    caption = (
        f"Observed (black) and predicted (red) {chosen.quantity} at {chosen.band[0]:g}-{chosen.band[1]:g} Hz. "
        "A station's components share one scale; its peak and variance reduction are under its name."
    )
    time = chosen.step * np.arange(chosen.count)
    for first in range(0, len(rows), _PAGE):
        page, labels = rows[first : first + _PAGE], []
        with report.figure(caption, height=0.9 + 0.62 * len(page)) as figure:
            panels = figure.subplots(1, 3, sharey=True, sharex=True)
            for row, (record, observed, predicted) in enumerate(page):
                peak, name = np.abs(observed).max(), record.station.station
                share = entry["fits"][name]["variance_reduction_percent"]
                labels.append(f"{name}, {record.distance:.0f} km\n{peak:.2g} {_UNITS[chosen.quantity]}, {share:.0f} %")
                usual = set(record.components) <= set(settings.selection.components)
                for index, letter in enumerate(record.components):
                    axes = panels[settings.selection.components.index(letter) if usual else index]
                    axes.plot(time, 0.48 * observed[index] / peak - row, "k", linewidth=1)
                    axes.plot(time, 0.48 * predicted[index] / peak - row, color=Report.RED, linewidth=1)
                    if not usual:
                        axes.text(time[-1], 0.15 - row, f"channel {letter}", ha="right", fontsize=8)
            for axes, letter in zip(panels, settings.selection.components, strict=True):
                axes.set(title=letter, xlabel="Time after the centroid (s)", xlim=(0, time[-1]))
            panels[0].set_yticks(-np.arange(len(page)), labels, fontsize=8)
            panels[0].set_ylim(0.4 - len(page), 0.6)
