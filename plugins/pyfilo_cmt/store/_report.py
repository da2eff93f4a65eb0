"""The report and summary of a store."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import butter, sosfilt

from pyfilo.plugin_api import Frame, Report, write_summary
from pyfilo_cmt.store._plan import Plan
from pyfilo_cmt.store._provider import StoredGreens
from pyfilo_cmt.store._station_file import COMPONENTS, STATES, VERSION, station_paths

_MOST_TRACES, _MOST_LABELS = 40, 60
_LOUD_END = 0.3  # of a trace's peak
_COLOURS = ("k", Report.BLUE, "#e69f00", Report.RED, Report.GREY)


def finish(folder: Path, summary: dict[str, Any], plan: Plan | None = None) -> dict[str, Any]:
    """Write the report and summary of all that the store now holds. An imported one has no plan."""
    store = StoredGreens(folder)
    layout, solid = store.layout, np.argwhere(store.grid.usable)
    i, j, k = solid[np.argmin(np.sum((solid - solid.mean(axis=0)) ** 2, axis=1))]
    node = np.ravel_multi_index((i, j, k), layout.states.shape)
    latitude, longitude = (float(one[i, j]) for one in store.grid.geographic())
    around = Frame(latitude, longitude)
    distances = {
        name: float(np.hypot(*around.to_xy(one.latitude, one.longitude))) for name, one in store.places.items()
    }
    band = butter(2, np.minimum(layout.band, 0.45 / layout.dt), "bandpass", fs=1 / layout.dt, output="sos")
    traces = {name: sosfilt(band, store.traces(name, [node])[0].astype(float)) for name in distances}
    tail = max(layout.times.size // 20, 1)
    ends = {name: np.abs(one[..., -tail:]).max() / (np.abs(one).max() or np.nan) for name, one in traces.items()}
    if cut := [name for name, share in ends.items() if not share <= _LOUD_END]:
        summary["warnings"].append(f"The waves have not passed {', '.join(cut)} when the traces end; run for longer.")
    held: dict[str, Any] = {
        "format_version": VERSION,
        "stations": {
            name: {"latitude": one.latitude, "longitude": one.longitude, "depth_km": one.depth}
            for name, one in store.places.items()
        },
        "nodes": dict(zip(STATES, np.bincount(layout.states.ravel(), minlength=len(STATES)).tolist(), strict=True)),
        "band_hz": list(layout.band),
        "dt_s": layout.dt,
        "samples": layout.times.size,
        "bytes": sum(path.stat().st_size for path in station_paths(folder)),
    }
    summary = held | summary
    report = Report("Green's functions")
    report.text(
        f"{len(distances)} station(s) and {len(solid):,} source nodes, in {summary['bytes'] / 1e6:,.2f} MB. They are "
        f"valid at {layout.band[0]:.3g}-{layout.band[1]:.3g} Hz, up to {layout.times[-1]:.4g} s after the source.",
        "good",
    )
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    report.heading("Stations and nodes")
    caption = "Triangles are stations, and dots are columns with a node in the solid. The star's traces are below."
    with report.figure(caption + " The section passes through it.", 11, 5) as figure:
        _draw_places(figure, store, plan, (i, j, k))
    report.table(["Nodes in", *STATES], [["Count", *summary["nodes"].values()]])
    report.heading("Traces")
    caption = (
        f"Velocity, causally filtered to the valid band, for the six elements at {latitude:.3f}°, {longitude:.3f}°, "
        f"{layout.depth[k]:g} km. Each station is scaled to its own peak."
    )
    order = sorted(distances, key=distances.__getitem__)
    shown = order[:: -(-len(order) // _MOST_TRACES)]
    with report.figure(caption, 11, 1.8 + 0.45 * len(shown)) as figure:
        _draw_traces(figure, layout.times, {f"{name}, {distances[name]:.3g} km": traces[name] for name in shown})
    report.table(
        ["Station", "Latitude", "Longitude", "Depth (km)", "From the star (km)", "Last twentieth over peak"],
        [
            [
                name,
                f"{one.latitude:.4f}",
                f"{one.longitude:.4f}",
                round(one.depth, 3) + 0.0,
                distances[name],
                ends[name],
            ]
            for name, one in store.places.items()
        ],
    )
    if plan:
        report.details("The runs", "\n".join(plan.describe()))
    report.details("The job", json.dumps(layout.model, indent=2, ensure_ascii=False))
    report.write(folder / "report.html")
    write_summary(folder, summary)
    return summary


def _draw_places(figure: Figure, store: StoredGreens, plan: Plan | None, star: tuple[int, int, int]) -> None:
    layout, (i, j, k) = store.layout, star
    frame, (chart, section) = layout.frame, figure.subplots(1, 2, width_ratios=(1.2, 1))
    north, east = np.meshgrid(layout.north, layout.east, indexing="ij")
    labels = ("x (km)", "y (km)") if frame else ("Latitude (°)", "Longitude (°)")
    if plan:
        x, y = np.meshgrid(*(np.linspace(*span, 80) for span in plan.solver.interior[:2]), indexing="ij")
        floor, own = plan.solver.floor(x, y), plan.solver.frame
        x, y = own.to_geographic(x, y) if own and not frame else (x, y)
        if np.ptp(floor) > 1e-6:
            most = np.abs(floor).max()
            shades = chart.contourf(y, x, floor, 16, cmap="BrBG", vmin=-1.6 * most, vmax=1.6 * most)
            figure.colorbar(shades, label="Depth of the solid's top (km)", shrink=0.8).ax.invert_yaxis()
        edge = [0, 0, -1, -1, 0], [0, -1, -1, 0, 0]
        chart.plot(y[edge], x[edge], color=Report.GREY, lw=0.8)
        line = (north[:, j], east[:, j]) if frame else plan.solver.to_xy(north[:, j], east[:, j])
        section.plot(layout.north, plan.solver.floor(*line), color=Report.GREY, label="solid's top")
    used = store.grid.usable.any(axis=2)
    chart.plot(east[used], north[used], ".", color="k", ms=3 if used.size < 1000 else 1)
    for name, one in store.places.items():
        place = (frame.to_xy(one.latitude, one.longitude) if frame else (one.latitude, one.longitude))[::-1]
        chart.plot(*place, "^", color=Report.RED, mec="k", ms=8)
        if len(store.places) <= _MOST_LABELS:
            chart.annotate(name, place, (5, 4), textcoords="offset points", fontsize=8)
    chart.plot(east[i, j], north[i, j], "*", color="gold", mec="k", ms=13)
    chart.set(xlabel=labels[1], ylabel=labels[0], aspect=1 if frame else 1 / np.cos(np.radians(north[i, j])))
    for state in np.unique(layout.states[:, j]):
        rows, depths = np.nonzero(layout.states[:, j] == state)
        section.plot(layout.north[rows], layout.depth[depths], ".", color=_COLOURS[state], label=STATES[state])
    section.plot(layout.north[i], layout.depth[k], "*", color="gold", mec="k", ms=13)
    section.set(xlabel=labels[0], ylabel="Depth (km)")
    section.invert_yaxis()
    section.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _draw_traces(figure: Figure, times: Any, traces: dict[str, Any]) -> None:
    panels = figure.subplots(1, 3, sharey=True)
    for number, axes in enumerate(panels):
        for row, one in enumerate(traces.values()):
            axes.set_prop_cycle(None)
            lines = axes.plot(times, row - 0.6 * one[number].T / (np.abs(one).max() or 1), lw=0.8)
        axes.set(title=COMPONENTS[number], xlabel="Time (s)", xlim=times[[0, -1]], ylim=(len(traces) - 0.3, -0.7))
    panels[0].set_yticks(range(len(traces)), list(traces))
    figure.legend(lines, ["xx", "yy", "zz", "yz", "xz", "xy"], loc="outside upper center", ncols=6, frameon=False)
