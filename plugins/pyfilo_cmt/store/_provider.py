"""The provider that reads a store."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyfilo import InputError
from pyfilo.plugin_api import Event, Floats, Greens, GreensType, InputPath, StationEpoch
from pyfilo_cmt.store._station_file import PULSES, STATES, read_header, read_nodes, station_paths


class Store(GreensType):
    path: InputPath
    """The folder that ``pyfilo greens`` wrote."""

    def open(self, event: Event, band: tuple[float, float], duration: float) -> Greens:
        return StoredGreens(self.path)


class StoredGreens(Greens):
    """A folder of Green's functions, open for reading. `layout` describes it, and `places` its stations."""

    quantity = "velocity"

    def __init__(self, folder: str | Path) -> None:
        paths = station_paths(Path(folder))
        if not paths:
            raise InputError(f"{folder} holds no Green's functions; give the folder that pyfilo greens wrote")
        headers = [read_header(path) for path in paths]
        layout = self.layout = headers[0][0]
        self._paths: dict[str, Path] = {}
        for path, (other, station) in zip(paths, headers, strict=True):
            if changed := layout.differences(other):
                raise InputError(f"{path} and {paths[0].name} differ in {', '.join(changed)}; keep one job's files")
            if (first := self._paths.setdefault(station.name, path)) != path:
                raise InputError(f"{path} and {first.name} are both of the station {station.name}; remove one")
        self.places = {station.name: station for _, station in headers}
        self.stations = {name: (one.latitude, one.longitude) for name, one in self.places.items()}
        self.grid, self.dt, self.start, self.band = layout.grid, layout.dt, float(layout.times[0]), layout.band

    def pulse(self, frequencies: Floats) -> Any:
        return PULSES[self.layout.shape](frequencies * self.layout.rise)

    def read(self, station: StationEpoch, nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        return self.traces(station.station, nodes)

    def traces(self, name: str, nodes: Any) -> NDArray[np.float32]:
        """The same as `read`, by the station's name."""
        if name not in self._paths:
            raise InputError(f"the store has no station {name}; add it to the config, and run pyfilo greens --resume")
        nodes = np.asarray(nodes, np.intp)
        if (states := self.layout.states.ravel()[nodes]).any():
            raise InputError(f"the node {nodes[states.argmax()]} is marked {STATES[states.max()]}, and has no traces")
        return read_nodes(self._paths[name], nodes)
