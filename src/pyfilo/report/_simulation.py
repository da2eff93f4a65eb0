"""The report of a 3-D simulation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyfilo.fdm._simulation import Simulation, SimulationPlan
from pyfilo.report._page import Report

_MOST_TRACES, _FRAMES = 25, 4
_LABELS = {"x": "x ({})", "y": "y ({})", "depth": "Depth ({})"}
_WATER = "#cfe3f3"


def simulation_report(job: SimulationPlan, simulation: Simulation) -> Report:
    report, summary, setup = Report("3-D simulation"), simulation.summary, job.setup
    unit = ("m", 1000) if max(np.ptp(setup.grid.x.interior), np.ptp(setup.grid.y.interior)) < 1 else ("km", 1)
    report.text(
        f"{setup.steps:,} steps took {summary['loop_seconds']:,.1f} s, at {summary['cell_updates_per_s'] / 1e6:.0f} "
        "million cell updates a second.",
        "good",
    )
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    lines = setup.describe()
    report.text(". ".join([lines[0], *lines[2:]]) + ".")
    report.heading("Model")
    turn = setup.frame.rotation if setup.frame else 0
    pointing = f"x points {turn:g}° east of north" if turn else "x is north and y east"
    with report.figure(
        f"The floor, and sections through the source with the stations near them; {pointing}.", 11, 6
    ) as figure:
        _draw_model(figure, job, summary["source"], unit)
    for name, film in simulation.snapshots.items():
        report.heading(f"Snapshots: {name}")
        caption = "Divergence shows P waves, and rotation S waves. Each row keeps one scale, which is clipped."
        with report.figure(caption, 11, 5.5) as figure:
            _draw_film(figure, film, unit)
    for quantity in job.quantities:
        report.heading(quantity.capitalize())
        caption = "Each station's components share one scale, whose peak is printed on the right."
        caption += " Stations that would overlap are left out." * (len(job.names) > _MOST_TRACES)
        with report.figure(caption, 11, min(3 + 0.2 * len(job.names), 8)) as figure:
            _draw_section(figure, simulation.traces[quantity], unit)
    if len(summary["kinetic_energy"]["time_s"]) > 2:
        report.heading("Energy")
        with report.figure("It should fall once the sources have ended.", 8, 2.8) as figure:
            axes = figure.subplots(subplot_kw={"xlabel": "Time (s)", "ylabel": "Kinetic energy (J)"})
            axes.plot(summary["kinetic_energy"]["time_s"], summary["kinetic_energy"]["joules"], ".-", color=Report.BLUE)
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:.0e}")
            axes.yaxis.set_minor_formatter("")
    return report


def _draw_model(figure: Figure, job: SimulationPlan, source: dict[str, Any], unit: tuple[str, float]) -> None:
    setup, (name, scale), stations, points = job.setup, unit, job.stations, job.sources.points
    x, y = setup.grid.x.samples(300), setup.grid.y.samples(300)
    left, right = np.ravel(np.array(figure.subfigures(1, 2, width_ratios=[2, 3])))
    panels = {"m": left.subplots()} | dict(zip("xy", right.subplots(2), strict=True))
    floor = scale * setup.surfaces(x[:, None], y)[1]
    mesh = panels["m"].pcolormesh(scale * y, scale * x, floor, cmap="Blues", shading="nearest")
    if np.ptp(floor) > 0:
        left.colorbar(mesh, label=f"Depth of the floor ({name})", location="bottom", shrink=0.8)
    small = 5 if len(stations) < 100 else 1.5
    panels["m"].plot(
        scale * stations.y, scale * stations.x, "^", color="black", mec="white", mew=0.3, ms=small + 1, label="Station"
    )
    panels["m"].plot(
        scale * points.y, scale * points.x, "*", color=Report.RED, ms=12 if len(points) < 9 else 3, label="Source"
    )
    panels["m"].set(xlabel=_LABELS["y"].format(name), ylabel=_LABELS["x"].format(name), aspect="equal")
    left.legend(loc="outside upper center", ncols=2, frameon=False)
    depth = np.linspace(setup.grid.faces[0], setup.grid.bottom, 400)
    lines = {"x": (x, np.full(x.size, source["y_km"])), "y": (np.full(y.size, source["x_km"]), y)}
    sections = {}
    for axis, line in lines.items():
        columns = setup.structure.columns(*line, setup.grid.faces)
        piece = np.array([np.searchsorted(top, depth, "right") - 1 for top in columns.top])
        sections[axis] = np.where(piece < 0, np.nan, np.take_along_axis(columns.vs, piece, 1)).T
    solid = np.concatenate([one[one > 0] for one in sections.values()])
    for (axis, vs), along, across in zip(sections.items(), (x, y), "yx", strict=True):
        axes, style = panels[axis], {"vmin": 0.999 * solid.min(), "vmax": 1.001 * solid.max(), "shading": "nearest"}
        mesh = axes.pcolormesh(scale * along, scale * depth, vs, cmap="viridis_r", **style)
        mesh.set_cmap(mesh.cmap.with_extremes(under=_WATER))
        near = np.abs(getattr(stations, across) - source[f"{across}_km"]) < 0.1 * np.ptp({"x": x, "y": y}[across])
        axes.plot(
            scale * getattr(stations, axis)[near],
            scale * stations.depth[near],
            "^",
            color="black",
            ms=small,
            clip_on=False,
            in_layout=False,
        )
        axes.plot(scale * source[f"{axis}_km"], scale * source["depth_km"], "*", color=Report.RED, mec="white", ms=14)
        axes.set(xlabel=_LABELS[axis].format(name), ylabel=_LABELS["depth"].format(name), ylim=scale * depth[[-1, 0]])
    right.colorbar(mesh, ax=[panels["x"], panels["y"]], label="Vs (km/s); water is pale blue", shrink=0.8)


def _draw_film(figure: Figure, film: Any, unit: tuple[str, float]) -> None:
    (name, scale), (rows, columns) = unit, film["divergence"].dims[1:]
    chosen = film.isel(time=np.unique(np.linspace(0, film.sizes["time"] - 1, _FRAMES + 2)[1:-1].round().astype(int)))
    rotation = np.sqrt(sum(chosen[f"rotation_{one}"].astype(float) ** 2 for one in "nez"))
    fields = {"Divergence (1/s)": np.abs(chosen["divergence"]), "Rotation (rad/s)": rotation}
    panels = figure.subplots(2, chosen.sizes["time"], sharex=True, sharey=True, squeeze=False)
    for row, (label, frames), colours in zip(panels, fields.items(), ("Reds", "Greens"), strict=True):
        most = float(np.nan_to_num(frames).max() and np.nanpercentile(frames, 99.5)) or 1.0
        for axes, frame in zip(row, frames, strict=True):
            mesh = axes.pcolormesh(scale * film[columns], scale * film[rows], frame, cmap=colours, vmin=0, vmax=most)
            axes.set(title=f"{float(frame['time']):.3g} s", aspect="auto" if rows == "depth" else "equal")
        row[0].set_ylabel(_LABELS[rows].format(name))
        figure.colorbar(mesh, ax=row, label=label, format="{x:.1e}", shrink=0.8)
    for axes in panels[1]:
        axes.set_xlabel(_LABELS[columns].format(name))
    if rows == "depth":
        panels[0, 0].invert_yaxis()


def _apart(distances: Any) -> Any:
    """Return stations whose traces do not overlap. Earlier ones win, so the named go before a virtual grid's."""
    gap, kept, free = np.ptp(distances) / (_MOST_TRACES + 5), [], np.ones(distances.size, bool)
    while free.any():
        kept.append(int(free.argmax()))
        free &= np.abs(distances - distances[kept[-1]]) > gap
    return np.array(kept)


def _draw_section(figure: Figure, traces: Any, unit: tuple[str, float]) -> None:
    every = traces["distance_km"].values
    # Few stations go one to a line, since their distances may be alike; so does a ring of them.
    by_row = every.size <= _MOST_TRACES or (shown := _apart(every)).size < 4
    if by_row:
        shown = np.arange(0, every.size, -(-every.size // _MOST_TRACES))
    traces = traces.isel(station=shown[np.argsort(every[shown], kind="stable")])
    distances, peaks = unit[1] * traces["distance_km"].values, np.abs(traces.values).max(axis=(1, 2))
    places = np.arange(distances.size) if by_row else distances
    height = 0.6 if by_row else 0.7 * np.median(np.diff(distances))
    panels: list[Axes] = figure.subplots(1, traces.shape[1], sharex=True, sharey=True, squeeze=False)[0]
    for axes, component, samples in zip(
        panels, traces[traces.dims[1]].values, traces.values.swapaxes(0, 1), strict=True
    ):
        axes.plot(
            traces["time"],
            (places[:, None] + height * samples / np.maximum(peaks, 1e-37)[:, None]).T,
            color="black",
            lw=0.6,
        )
        axes.set(title={"Z": "Up", "N": "North", "E": "East", "P": ""}.get(component, component), xlabel="Time (s)")
        axes.margins(x=0)
    names, suffix = [one[:16] for one in traces["station"].values], traces.attrs["units"].removeprefix("1")
    sizes = [f"{one:.1e} {suffix}" for one in peaks]
    if by_row:
        panels[0].set_yticks(places, [f"{one}, {far:.3g} {unit[0]}" for one, far in zip(names, distances, strict=True)])
    else:
        panels[0].set_ylabel(f"Distance ({unit[0]})")
        sizes = [f"{name}, {size}" for name, size in zip(names, sizes, strict=True)]
    panels[-1].secondary_yaxis("right").set_yticks(places, sizes, size=8)
