"""A station's file of Green's functions: netCDF-4, with one uncompressed chunk for each node."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Frame, SourceGrid, atomic_path, folder_name

FORMAT, VERSION = "pyfilo-greens", 1
STATES = ("solid", "water", "air", "absorber", "absent")
COMPONENTS, ELEMENTS = ("N", "E", "Z"), ("xx", "yy", "zz", "yz", "xz", "xy")
MOST_NODES = 5_000_000
_AXES = ("north", "east", "depth")
_BYTES_AT_ONCE = 64e6

# Spectra of the moment rates, against frequency times duration. Each begins half its duration before time zero.
PULSES: dict[str, Callable[[Floats], Any]] = {
    "kupper": lambda x: 3 * np.pi / 32 * (3 * _pair(x, 0.5) + _pair(x, 1.5)),
    "boxcar": np.sinc,
    "triangle": lambda x: np.sinc(x / 2) ** 2,
    "herrmann": lambda x: np.sinc(x / 4) ** 2 * np.sinc(x / 2),
    "cosine": lambda x: np.sinc(x) + _pair(x, 1) / 2,
    "texp": lambda x: np.exp(1j * np.pi * x) / (1 + 1j * x) ** 2,
}


def _pair(x: Floats, offset: float) -> Floats:
    return np.sinc(x - offset) + np.sinc(x + offset)


@dataclass(frozen=True, eq=False)
class Layout:
    """What the files of one store share. Axes are as in `SourceGrid`, and `states` index `STATES` on them.

    `identity` has a mark of each part of the job, and `model` describes it for people. A `rise` of 0 is a step.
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
        return SourceGrid(self.north, self.east, self.depth, self.states == 0, self.frame)

    @property
    def nodes(self) -> Any:
        """The numbers of the nodes that have traces."""
        return np.flatnonzero(self.states == 0)

    @property
    def dt(self) -> float:
        return float(f"{self.times[1] - self.times[0]:.10g}")

    @property
    def node_bytes(self) -> int:
        return 4 * len(COMPONENTS) * len(ELEMENTS) * self.times.size

    def differences(self, other: "Layout") -> list[str]:
        names = {**self.identity, **other.identity}
        changed = [name for name in names if self.identity.get(name) != other.identity.get(name)]
        arrays = (*_AXES, "states", "times")
        return changed or [name for name in arrays if not np.array_equal(getattr(self, name), getattr(other, name))]


@dataclass(frozen=True)
class Station:
    """Degrees, and km below sea level."""

    name: str
    latitude: float
    longitude: float
    depth: float = 0.0


def station_path(store: Path, name: str) -> Path:
    return store / "stations" / f"{folder_name(name)}.nc"


def station_paths(store: Path) -> list[Path]:
    return sorted(path for path in (store / "stations").glob("*.nc") if not path.name.startswith("."))


def write_station(store: Path, layout: Layout, station: Station, traces: Callable[[slice], Any]) -> None:
    """`traces` gives velocity in m/s per N m as (node, component, element, time), for a slice of `layout.nodes`."""
    import netCDF4

    path = station_path(store, station.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        try:
            with netCDF4.Dataset(temporary, "w") as file:
                variable = _define(file, layout, station)
                for own, nodes in _stretches(layout.nodes, max(int(_BYTES_AT_ONCE / layout.node_bytes), 1)):
                    variable[nodes] = traces(own)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from error


def read_header(path: Path) -> tuple[Layout, Station]:
    with _opened(path) as file:
        frame, (low, high) = json.loads(file.frame), file.band_hz.tolist()
        north, east, depth, states, times = (file[name][:] for name in (*_AXES, "state", "time"))
        if file.pulse not in PULSES or file["velocity"].shape != (states.size, 3, 6, times.size):
            raise ValueError("its parts do not agree")
        pulse = float(file.pulse_duration_s), file.pulse
        job = json.loads(file.identity), json.loads(file.model)
        layout = Layout(north, east, depth, states, times, (low, high), *pulse, frame and Frame(**frame), *job)
        return layout, Station(file.station, float(file.latitude), float(file.longitude), float(file.depth_km))


def read_nodes(path: Path, nodes: Any) -> Any:
    """Return (node, component, element, time), and read nothing else."""
    with _opened(path) as file:
        variable = file["velocity"]
        variable.set_var_chunk_cache(0)  # chunks then go straight to the array
        found = np.empty((len(nodes), *variable.shape[1:]), np.float32)
        # Pieces that fit the processor's cache are copied fastest.
        for own, stored in _stretches(nodes, max(2**19 // int(np.prod(variable.shape[1:])), 1)):
            found[own] = variable[stored]
        return found


def _stretches(nodes: Any, most: int) -> Iterator[tuple[slice, slice]]:
    """Yield runs of consecutive numbers, as their place in `nodes` and as themselves."""
    breaks = (np.flatnonzero(np.diff(nodes) != 1) + 1).tolist()
    for first, end in zip([0, *breaks], [*breaks, len(nodes)], strict=True):
        for start in range(first, end, most):
            stop = min(start + most, end)
            yield slice(start, stop), slice(int(nodes[start]), int(nodes[stop - 1]) + 1)


def _define(file: Any, layout: Layout, station: Station) -> Any:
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
    file["state"].setncatts({"flag_values": np.arange(len(STATES), dtype="i1"), "flag_meanings": " ".join(STATES)})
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
