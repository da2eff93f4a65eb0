"""The report of a store, which arranges its result's figures."""

import json

from pyfilo.plugin_api import Report
from pyfilo_cmt.store._plots import shown_stations, traces_height
from pyfilo_cmt.store._result import GreensStore
from pyfilo_cmt.store._station_file import COMPONENTS


def store_report(store: GreensStore, run_description: list[str]) -> Report:
    report, (low, high) = Report("Green's functions"), store["band_hz"]
    report.text(
        f"{len(store.stations)} station(s) and {store['nodes']['solid']:,} source nodes, in "
        f"{store['bytes'] / 1e6:,.2f} MB. They are valid at {low:.3g}-{high:.3g} Hz, up to {store.times[-1]:.4g} s "
        "after the source.",
        "good",
    )
    for warning in store.warnings:
        report.text(warning, "warning")
    _add_nodes(report, store)
    _add_traces(report, store)
    if run_description:
        report.details("The runs", "\n".join(run_description))
    report.details("The job", json.dumps(store._reader.layout.model, indent=2, ensure_ascii=False))
    return report


def _add_nodes(report: Report, store: GreensStore) -> None:
    report.heading("Stations and nodes")
    caption = (
        "Triangles are stations, and dots are columns with a node in the solid. The star's traces are below. "
        "The section passes through it."
    )
    with report.figure(caption, 11, 5) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(1.2, 1))
        store.plot_map(left)
        store.plot_section(right)
    report.table(["Nodes in", *store["nodes"]], [["Count", *store["nodes"].values()]])


def _add_traces(report: Report, store: GreensStore) -> None:
    node = store._preview
    report.heading("Traces")
    caption = (
        f"Velocity, causally filtered to the valid band, for the six elements at {node.latitude:.3f}°, "
        f"{node.longitude:.3f}°, {node.depth:g} km. Each station is scaled to its own peak."
    )
    with report.figure(caption, 11, traces_height(len(shown_stations(node.distances)))) as figure:
        axes = figure.subplots(1, len(COMPONENTS), sharey=True)
        for ax, component in zip(axes, COMPONENTS, strict=True):
            store.plot_traces(ax, component=component)
            ax.get_legend().remove()
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    end_amplitudes = node.end_amplitudes()
    rows = [
        # Adding 0 turns a rounded -0 into 0.
        [name, f"{latitude:.4f}", f"{longitude:.4f}", round(depth, 3) + 0.0, node.distances[name], end_amplitudes[name]]
        for name, (latitude, longitude, depth) in store.stations.items()
    ]
    headings = ["Station", "Latitude", "Longitude", "Depth (km)", "From the star (km)", "Last twentieth over peak"]
    report.table(headings, rows)
