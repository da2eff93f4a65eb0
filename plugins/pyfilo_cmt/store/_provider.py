"""The provider of Green's functions that reads a store."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyfilo import InputError
from pyfilo.plugin_api import Event, Floats, Greens, GreensType, InputPath, StationEpoch
from pyfilo_cmt.store._pulses import PULSE_SPECTRA
from pyfilo_cmt.store._station_file import NODE_STATES, read_header, read_nodes, station_paths


class Store(GreensType):
    path: InputPath
    """The folder that ``pyfilo greens`` wrote, or in Python that job's result."""

    def open(self, event: Event, band: tuple[float, float], duration: float) -> Greens:
        return StoredGreens(self.path)


class StoredGreens(Greens):
    """A store of Green's functions, open for reading. It has the attributes of `pyfilo.plugin_api.Greens` too.

    Parameters
    ----------
    folder : path or GreensStore
        What `greens` or `import_greens` wrote.

    Attributes
    ----------
    layout
        What all stations share: the nodes' axes and `states`, the `times` in s, and the pulse.
    places : dict
        Each station's `latitude` and `longitude` in degrees and `depth` in km below sea level, by its name.
    """

    quantity = "velocity"

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = Path(folder)
        paths = station_paths(folder)
        if not paths:
            raise InputError(f"{folder} holds no Green's functions; give the folder that pyfilo greens wrote")
        headers = [read_header(path) for path in paths]
        layout = self.layout = headers[0][0]
        self._paths: dict[str, Path] = {}
        for path, (station_layout, station) in zip(paths, headers, strict=True):
            if changed := layout.differences(station_layout):
                raise InputError(f"{path} and {paths[0].name} differ in {', '.join(changed)}; keep one job's files")
            if (first := self._paths.setdefault(station.name, path)) != path:
                raise InputError(f"{path} and {first.name} are both of the station {station.name}; remove one")
        self.places = {station.name: station for _, station in headers}
        self.stations = {name: (station.latitude, station.longitude) for name, station in self.places.items()}
        self.grid, self.dt, self.start, self.band = layout.grid, layout.dt, float(layout.times[0]), layout.band

    def pulse(self, frequencies: Floats) -> Any:
        """Return the spectrum of the moment rate that the traces hold, at frequencies in Hz."""
        return PULSE_SPECTRA[self.layout.shape](frequencies * self.layout.rise)

    def read(self, station: StationEpoch, nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        """Return `traces` for a station's epoch."""
        return self.traces(station.station, nodes)

    def traces(self, name: str, nodes: Any) -> NDArray[np.float32]:
        """Return a station's Green's functions for some source nodes.

        Parameters
        ----------
        name : str
            The station.
        nodes : sequence of int
            Places in ``grid.usable.ravel()``. The nodes must be in the solid.

        Returns
        -------
        numpy.ndarray
            Velocity in m/s per N m, as (node, component, element, time). The components are north, east and up, and
            the elements xx, yy, zz, yz, xz and xy, with x north and z down.
        """
        if name not in self._paths:
            raise InputError(f"the store has no station {name}; add it to the config, and run pyfilo greens --resume")
        nodes = np.asarray(nodes, np.intp)
        if (states := self.layout.states.ravel()[nodes]).any():
            state = NODE_STATES[states.max()]
            raise InputError(f"the node {nodes[states.argmax()]} is marked {state}, and has no traces")
        return read_nodes(self._paths[name], nodes)
