"""The traces of one source node, by which a store is checked and shown."""

from dataclasses import dataclass

import numpy as np

from pyfilo.plugin_api import Floats, SourceGrid
from pyfilo.records import geodesic
from pyfilo_cmt.store._provider import StoredGreens


@dataclass(frozen=True)
class NodePreview:
    """A node's place, and by station its epicentral distance in km and its (component, element, time) traces."""

    latitude: float
    longitude: float
    depth: float
    distances: dict[str, float]
    traces: dict[str, Floats]

    def end_amplitudes(self) -> dict[str, float]:
        """Return each station's largest amplitude in the last twentieth of its traces, as a fraction of their peak."""
        fractions = {}
        for name, traces in self.traces.items():
            amplitudes = np.abs(traces)
            tail = amplitudes[..., -max(traces.shape[-1] // 20, 1) :]
            fractions[name] = tail.max() / (amplitudes.max() or np.nan)
        return fractions


def central_node(grid: SourceGrid) -> tuple[int, int, int]:
    """Return the (north, east, depth) indices of the solid node that is nearest the middle of them all."""
    solid = np.argwhere(grid.usable)
    i, j, k = solid[np.argmin(np.sum((solid - solid.mean(axis=0)) ** 2, axis=1))].tolist()
    return i, j, k


def preview_central_node(store: StoredGreens) -> NodePreview:
    """Read the central node's traces, and filter them causally to the store's valid band."""
    from scipy.signal import butter, sosfilt

    grid, (i, j, k) = store.grid, central_node(store.grid)
    node = np.ravel_multi_index((i, j, k), grid.usable.shape)
    latitude, longitude = (float(coordinates[i, j]) for coordinates in grid.geographic())
    band_pass = butter(2, np.minimum(store.band, 0.45 / store.dt), "bandpass", fs=1 / store.dt, output="sos")
    distances, traces = {}, {}
    for name, station in store.places.items():
        distances[name] = float(geodesic((latitude, longitude), (station.latitude, station.longitude)).distance)
        traces[name] = sosfilt(band_pass, store.traces(name, [node])[0].astype(float))
    return NodePreview(latitude, longitude, float(grid.depth[k]), distances, traces)
