"""A station's file of Green's functions: netCDF-4, with one uncompressed chunk for each node."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Frame, SourceGrid, atomic_path, folder_name
from pyfilo_cmt.store._pulses import PULSE_SPECTRA

FORMAT, VERSION = "pyfilo-greens", 1
NODE_STATES = ("solid", "water", "air", "absorber", "absent")
SOLID = NODE_STATES.index("solid")
COMPONENTS, ELEMENTS = ("N", "E", "Z"), ("xx", "yy", "zz", "yz", "xz", "xy")
MOST_NODES = 5_000_000
_AXES = ("north", "east", "depth")
_BYTES_AT_ONCE = 64e6


@dataclass(frozen=True, eq=False)
class StoreLayout:
    """What the files of one store share. Axes are as in `SourceGrid`, and `states` index `NODE_STATES` on them.

    `shape` and `rise` are the moment rate's form and its duration in s; a `rise` of 0 is a step in moment. `identity`
    has a digest of each part of the job, and `model` describes the job for people.
    """

    north: Floats
    east: Floats
    depth: Floats
    states: Any
    times: Floats
    band: tuple[float, float]
    rise: float = 0.0
    shape: str = "kupper"
    frame: Frame | None = None
    identity: Mapping[str, str] = field(default_factory=dict)
    model: Mapping[str, Any] = field(default_factory=dict)

    @property
    def grid(self) -> SourceGrid:
        return SourceGrid(self.north, self.east, self.depth, self.states == SOLID, self.frame)

    @property
    def nodes(self) -> Any:
        """The numbers of the nodes that have traces."""
        return np.flatnonzero(self.states == SOLID)

    @property
    def dt(self) -> float:
        return float(f"{self.times[1] - self.times[0]:.10g}")

    @property
    def node_bytes(self) -> int:
        return 4 * len(COMPONENTS) * len(ELEMENTS) * self.times.size

    def differences(self, other: "StoreLayout") -> list[str]:
        """Return the parts of the job, or failing that the arrays, in which two stores differ."""
        names = {**self.identity, **other.identity}
        changed = [name for name in names if self.identity.get(name) != other.identity.get(name)]
        arrays = (*_AXES, "states", "times")
        return changed or [name for name in arrays if not np.array_equal(getattr(self, name), getattr(other, name))]


@dataclass(frozen=True)
class StoreStation:
    """Where a station's force was, in degrees and in km below sea level. Its fields name the files of its runs."""

    name: str
    latitude: float
    longitude: float
    depth: float = 0.0

    @property
    def position(self) -> tuple[float, float, float]:
        return self.latitude, self.longitude, self.depth


def digest(value: Any) -> str:
    """Return a short hash of a JSON value. Stores keep these, so it must never change."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def station_path(store: Path, name: str) -> Path:
    return store / "stations" / f"{folder_name(name)}.nc"


def station_paths(store: Path) -> list[Path]:
    return sorted(path for path in (store / "stations").glob("*.nc") if not path.name.startswith("."))


def write_station(store: Path, layout: StoreLayout, station: StoreStation, traces_of: Callable[[slice], Any]) -> None:
    """Write a file, whole or not at all.

    `traces_of` gives velocity in m/s per N m as (node, component, element, time), for a slice of `layout.nodes`.
    """
    import netCDF4

    path = station_path(store, station.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        try:
            with netCDF4.Dataset(temporary, "w") as file:
                variable = _define_variables(file, layout, station)
                for rows, nodes in _consecutive_nodes(layout.nodes, max(int(_BYTES_AT_ONCE / layout.node_bytes), 1)):
                    variable[nodes] = traces_of(rows)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from error


def read_header(path: Path) -> tuple[StoreLayout, StoreStation]:
    with _opened(path) as file:
        frame, (low, high) = json.loads(file.frame), file.band_hz.tolist()
        north, east, depth, states, times = (file[name][:] for name in (*_AXES, "state", "time"))
        if file.pulse not in PULSE_SPECTRA or file["velocity"].shape != (states.size, 3, 6, times.size):
            raise ValueError("its parts do not agree")
        pulse = float(file.pulse_duration_s), file.pulse
        job = json.loads(file.identity), json.loads(file.model)
        layout = StoreLayout(north, east, depth, states, times, (low, high), *pulse, frame and Frame(**frame), *job)
        return layout, StoreStation(file.station, float(file.latitude), float(file.longitude), float(file.depth_km))


def read_nodes(path: Path, nodes: Any) -> Any:
    """Return (node, component, element, time), and read nothing else."""
    with _opened(path) as file:
        variable = file["velocity"]
        variable.set_var_chunk_cache(0)  # chunks then go straight to the array
        traces = np.empty((len(nodes), *variable.shape[1:]), np.float32)
        # Pieces that fit the processor's cache are copied fastest.
        for rows, stored in _consecutive_nodes(nodes, max(2**19 // int(np.prod(variable.shape[1:])), 1)):
            traces[rows] = variable[stored]
        return traces


def _consecutive_nodes(nodes: Any, most: int) -> Iterator[tuple[slice, slice]]:
    """Yield up to `most` consecutive node numbers at a time, as a slice of `nodes` and as a slice of the file."""
    breaks = (np.flatnonzero(np.diff(nodes) != 1) + 1).tolist()
    for first, end in zip([0, *breaks], [*breaks, len(nodes)], strict=True):
        for start in range(first, end, most):
            stop = min(start + most, end)
            yield slice(start, stop), slice(int(nodes[start]), int(nodes[stop - 1]) + 1)


def _define_variables(file: Any, layout: StoreLayout, station: StoreStation) -> Any:
    file.setncatts(
        {"format": FORMAT, "format_version": VERSION, "station": station.name, "depth_km": station.depth}
        | {"latitude": station.latitude, "longitude": station.longitude, "band_hz": list(layout.band)}
        | {"pulse": layout.shape, "pulse_duration_s": layout.rise, "model": json.dumps(layout.model)}
        | {"frame": json.dumps(layout.frame and asdict(layout.frame)), "identity": json.dumps(layout.identity)}
    )
    units = ("km", "km") if layout.frame else ("degrees_north", "degrees_east")
    axes = (layout.north, layout.east, layout.depth, layout.times)
    for name, values, unit in zip((*_AXES, "time"), axes, (*units, "km", "s"), strict=True):
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", name)[:] = values
        file[name].units = unit
    for name, labels in (("component", COMPONENTS), ("element", ELEMENTS)):
        file.createDimension(name, len(labels))
        file.createVariable(name, str, name)[:] = np.array(labels, object)
    file.createVariable("state", "i1", _AXES)[:] = layout.states
    file["state"].setncatts(
        {"flag_values": np.arange(len(NODE_STATES), dtype="i1"), "flag_meanings": " ".join(NODE_STATES)}
    )
    file.createDimension("node", layout.states.size)
    dimensions, chunk = ("node", "component", "element", "time"), (1, 3, 6, layout.times.size)
    variable = file.createVariable("velocity", "f4", dimensions, chunksizes=chunk, fill_value=np.nan)
    variable.units = "m/s per N m"
    return variable


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with netCDF4.Dataset(path.absolute()) as file:
            file.set_auto_maskandscale(False)
            version = file.format_version if file.getncattr("format") == FORMAT else None
            if version is not None and version <= VERSION:
                yield file
                return
    except (OSError, RuntimeError, AttributeError, IndexError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} is damaged, or holds no Green's functions ({cause}); remove it, and run pyfilo greens --resume"
        ) from None
    fault = "was written by a newer pyfilo; upgrade to read it" if version else "holds no Green's functions; remove it"
    raise InputError(f"{path} {fault}")
