"""What follows from the config of ``pyfilo greens`` before any run: the grid, the source nodes and the stations."""

from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Frame, Reciprocal
from pyfilo_cmt.store._settings import GreensSettings
from pyfilo_cmt.store._station_file import NODE_STATES, SOLID, StoreLayout, StoreStation, digest

_SLOW_WAVE = 3.0  # km/s


@dataclass(frozen=True)
class StorePlan:
    """A store to be built. `solid_nodes` is (3, node): the x, y and depth in km of the nodes that get traces."""

    settings: GreensSettings
    solver: Reciprocal
    layout: StoreLayout
    solid_nodes: Floats
    stations: dict[str, StoreStation]
    warnings: list[str]

    @property
    def node_count(self) -> int:
        return int(self.solid_nodes.shape[1])

    def describe(self, ranks: int = 1, threads: int = 1) -> list[str]:
        layout, count = self.layout, len(self.stations)
        gigabytes = count * self.node_count * layout.node_bytes / 1e9
        return [
            f"{count} station(s) in {3 * count} runs; {self.node_count:,} of {layout.states.size:,} nodes are solid",
            f"The store takes {gigabytes:.3g} GB: {layout.times.size:,} samples of {layout.dt:g} s, valid at "
            f"{layout.band[0]:.3g}-{layout.band[1]:.3g} Hz. Each run:",
            *self.solver.describe(ranks, threads),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


def plan_store(settings: GreensSettings) -> StorePlan:
    low, high = settings.store.band
    rise, dt = settings.store.rise or 1 / high, settings.store.dt or float(f"{0.125 / high:.2g}")
    solver = Reciprocal(settings, (low, high), rise, dt)
    warnings, resolved = list(solver.warnings), solver.resolved_frequency
    if resolved <= low:
        raise InputError(f"the grid resolves only {resolved:.3g} Hz; refine it, or lower store.band, which is in Hz")
    valid_band = (low, high if high <= 1.05 * resolved else resolved)
    if valid_band[1] < high:
        warnings.append(f"The grid resolves only {resolved:.3g} Hz, so the valid band ends there; refine the grid.")

    north, east, depths = settings.nodes.axes()
    x, y, depth = np.meshgrid(north, east, depths, indexing="ij")
    if settings.nodes.latitude:
        x, y = solver.to_xy(x, y)
    states = solver.states(x.ravel(), y.ravel(), depth.ravel()).reshape(x.shape)
    solid_nodes = np.array([x, y, depth])[:, states == SOLID]
    if not solid_nodes.size:
        media = " or ".join(NODE_STATES[state] for state in np.unique(states))
        raise InputError(f"every node is in the {media}; move [nodes] into the solid, within the grid")
    if outside_count := np.count_nonzero(states == NODE_STATES.index("absorber")):
        warnings.append(f"{outside_count:,} nodes are in the absorber or beyond it, and have no Green's functions.")
    if unreached := _unreached_stations(solver, solid_nodes, settings.time.duration):
        warnings.append(
            f"Waves of {_SLOW_WAVE:g} km/s reach {', '.join(unreached)} from no node in time; lengthen time.duration."
        )

    frame = solver.frame or Frame(0.0, 0.0)
    stations = {}
    for name, (station_x, station_y, station_depth) in solver.stations.items():
        latitude, longitude = frame.to_geographic(station_x, station_y)
        stations[name] = StoreStation(name, float(latitude), float(longitude), station_depth)
    is_geographic = settings.nodes.x is None
    identity = solver.identity | {
        "nodes": digest([north.tolist(), east.tolist(), depths.tolist(), is_geographic]),
        "store": digest([low, high, rise, dt]),
    }
    model = settings.model_dump(mode="json", exclude_none=True, exclude={"station", "stations"})
    node_frame = None if is_geographic else frame
    layout = StoreLayout(
        north, east, depths, states, solver.times, valid_band, rise, "kupper", node_frame, identity, model
    )
    return StorePlan(settings, solver, layout, solid_nodes, stations, warnings)


def _unreached_stations(solver: Reciprocal, nodes: Floats, duration: float) -> list[str]:
    """Return the stations that a slow wave from the nearest node does not reach within the run."""
    return [
        name
        for name, (x, y, _) in solver.stations.items()
        if np.hypot(nodes[0] - x, nodes[1] - y).min() > _SLOW_WAVE * duration
    ]
