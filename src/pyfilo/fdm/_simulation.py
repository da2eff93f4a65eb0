"""What a simulation is to record, and what it recorded."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm.plan._settings import SimulateSettings, SnapshotSettings
from pyfilo.fdm.plan._setup import SolverSetup, plan_solver
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.fdm.recording._positions import find_stations
from pyfilo.fdm.recording._recorders import QUANTITIES, RecordingRequest
from pyfilo.fdm.recording._sources import PointSources, place_sources, read_fault, read_shapes

if TYPE_CHECKING:
    import xarray

_FILMED = ("velocity", "divergence", "rotation")
_SNAPSHOT_SIDE = 160  # points, by default
_MOST_SNAPSHOT_POINTS = 4_000_000


@dataclass(frozen=True)
class SnapshotPlane:
    """A snapshot's points, as (first, second) of two named axes. Those in the air have no depth."""

    name: str
    axes: dict[str, Floats]
    points: Points
    times: Floats


@dataclass(frozen=True)
class SimulationPlan:
    settings: SimulateSettings
    setup: SolverSetup
    sources: PointSources
    names: list[str]
    stations: Points
    times: Floats
    planes: list[SnapshotPlane]
    warnings: list[str]

    @property
    def requests(self) -> list[RecordingRequest]:
        traces = [RecordingRequest(one, self.stations, self.times) for one in self.quantities]
        return traces + [
            RecordingRequest(one, plane.points, plane.times, True) for plane in self.planes for one in _FILMED
        ]

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(self.settings.output.quantities)) if self.names else []

    @property
    def result_bytes(self) -> int:
        """The values, held twice while they are gathered, and the weights that read them."""
        return sum(
            math.prod(one.shape[:2]) * (8 * one.times.size + (1500 if one.instants else 4000)) for one in self.requests
        )


def plan_simulation(settings: SimulateSettings) -> SimulationPlan:
    described = settings.source + (read_fault(settings.fault) if settings.fault else [])
    shapes, highest = read_shapes(described)
    setup = plan_solver(settings, highest)
    sources, (names, stations, warnings) = place_sources(setup, described, shapes), find_stations(setup, settings)
    interval = settings.output.dt or max(_round_interval(min(0.2 / highest, settings.time.duration)), setup.dt)
    if not setup.dt * (1 - 1e-6) <= interval <= settings.time.duration:
        raise InputError(f"output.dt must be from the time step, {setup.dt:g} s, to time.duration")
    if (sources.starts > settings.time.start + settings.time.duration).any():
        warnings.append("Some sources start after the run ends.")
    top, floor = map(setup.grid.row, setup.surfaces(stations.x, stations.y))
    shallow = [name for name, cells in zip(names, floor - top, strict=True) if 0 < cells < 2]
    if shallow and "pressure" in settings.output.quantities:
        warnings.append(
            f"The sea is under two cells deep at {len(shallow)} station(s), such as {shallow[0]}, "
            "so their pressure is rough."
        )
    planes = [_plane(setup, one) for one in settings.snapshot]
    if len({one.name for one in planes}) < len(planes):
        raise InputError("two snapshots are of the same plane; keep one")
    return SimulationPlan(
        settings, setup, sources, names, stations, _times(setup, interval), planes, setup.warnings + warnings
    )


def _round_interval(most: float) -> float:
    decade = 10.0 ** math.floor(math.log10(most))
    return max(one * decade for one in (1, 2, 2.5, 4, 5) if one * decade <= most * (1 + 1e-9))


def _times(setup: SolverSetup, interval: float) -> Floats:
    time = setup.settings.time
    return time.start + interval * np.arange(math.floor(time.duration / interval + 1e-6) + 1)


def _plane(setup: SolverSetup, snapshot: SnapshotSettings) -> SnapshotPlane:
    grid, axes = setup.grid, {}
    spans: dict[str, Any] = {
        "depth": setup.structure.unflattened(np.array([grid.faces[0], grid.bottom])),
        "x": grid.x.interior,
        "y": grid.y.interior,
    }
    steps = {"depth": grid.faces[1] - grid.faces[0], "x": grid.x.step, "y": grid.y.step}
    fixed = snapshot.plane if snapshot.plane in ("x", "y") else "depth"
    if snapshot.at is not None and not spans[fixed][0] - 1e-6 <= snapshot.at <= spans[fixed][1] + 1e-6:
        raise InputError(f"the snapshot at {snapshot.plane} = {snapshot.at:g} km is outside the grid")
    counts = {
        name: math.floor((high - low) / (snapshot.spacing or max(steps[name], (high - low) / _SNAPSHOT_SIDE)) + 1e-6)
        + 1
        for name, (low, high) in spans.items()
        if name != fixed
    }
    if not (min(counts.values()) > 1 and math.prod(counts.values()) <= _MOST_SNAPSHOT_POINTS):
        raise InputError(f"a snapshot needs 2 points a side, and at most {_MOST_SNAPSHOT_POINTS:,}; change its spacing")
    if snapshot.interval < setup.dt * (1 - 1e-6):
        raise InputError(f"a snapshot's interval cannot be under the time step, {setup.dt:g} s")
    axes = {name: np.linspace(spans[name][0], spans[name][1], count) for name, count in counts.items()}
    places = dict(zip(axes, (one.ravel() for one in np.meshgrid(*axes.values(), indexing="ij")), strict=True))
    places[fixed] = np.full(math.prod(counts.values()), snapshot.at or 0.0)
    places["depth"] = setup.structure.flattened(places["depth"])
    top, floor = setup.surfaces(places["x"], places["y"])
    depth = {"floor": floor, "surface": top}.get(
        snapshot.plane, np.where(places["depth"] < top - 1e-9, np.nan, places["depth"])
    )
    start = setup.settings.time.start
    times = start + setup.dt * np.round((_times(setup, snapshot.interval) - start) / setup.dt)
    name = snapshot.plane + (f"{snapshot.at:g}" if snapshot.at is not None else "")
    return SnapshotPlane(name, axes, Points(places["x"], places["y"], depth), times)


@dataclass(frozen=True)
class Simulation:
    """The result of `pyfilo.simulate`.

    Attributes
    ----------
    traces : xarray.Dataset
        Each quantity by station, component and time, in SI units, with the stations' places as coordinates.
    snapshots : mapping of xarray.Dataset
        Velocity, divergence and rotation, by the plane's name, such as "floor" or "y2.5".
    summary : dict
        As in summary.json.
    """

    traces: "xarray.Dataset"
    snapshots: Mapping[str, "xarray.Dataset"]
    summary: dict[str, Any]

    def stream(self, quantity: str = "velocity") -> Any:
        """Return one quantity's traces as an ObsPy Stream, with their SAC headers."""
        import obspy

        if quantity not in self.traces:
            raise InputError(f"{quantity} was not recorded; add it to output.quantities")
        found, time = self.traces[quantity], self.traces["time"].values
        interval, origin = self.traces.attrs["dt_s"], obspy.UTCDateTime(self.traces.attrs["origin_time"])
        clock = {"nzyear": origin.year, "nzjday": origin.julday, "nzhour": origin.hour, "nzmin": origin.minute}
        clock |= {"nzsec": origin.second, "nzmsec": origin.microsecond // 1000, "o": origin.microsecond % 1000 / 1e6}
        band = next(
            code for code, least in (("H", 80), ("B", 10), ("M", 1.01), ("L", 0.3), ("V", 0)) if 1 / interval >= least
        )
        traces = []
        for station, samples, header in zip(found["station"].values, found.values, self._headers(), strict=True):
            for component, values in zip(found[found.dims[1]].values, samples, strict=True):
                channel = band + {"P": "DH", "N": "XN", "E": "XE", "Z": "XZ"}.get(component, component.upper())
                sac = header | clock | {"kuser0": found.attrs["units"], "b": time[0] + clock["o"]}
                if component in ("N", "E", "Z"):
                    sac["cmpinc"] = 90.0 * (component != "Z")
                    sac["cmpaz"] = (
                        (self.traces.attrs["azimuth_of_n"] + 90 * (component == "E")) % 360 * (component != "Z")
                    )
                stats = {"station": str(station), "channel": channel, "delta": interval, "starttime": origin + time[0]}
                traces.append(obspy.Trace(values.copy(), stats | {"sac": sac}))
        return obspy.Stream(traces)

    def _headers(self) -> list[dict[str, Any]]:
        source, headers = self.summary["source"], []
        columns = {name: one.values.tolist() for name, one in self.traces.coords.items() if one.dims == ("station",)}
        for own in (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)):
            header = {"user0": own["x_km"], "user1": own["y_km"], "stel": -1e3 * own["floor_km"], "lcalda": False}
            header |= {"stdp": 1e3 * (own["depth_km"] - own["floor_km"]), "dist": own["distance_km"]}
            header |= {"az": own["azimuth_deg"], "baz": own["back_azimuth_deg"], "evdp": source["depth_km"]}
            header |= {"stla": own["latitude"], "stlo": own["longitude"], "mag": source["mw"]}
            header |= {"evla": source["latitude"], "evlo": source["longitude"]}
            headers.append({key: value for key, value in header.items() if not math.isnan(value)})
        return headers


def assemble(job: SimulationPlan, values: Sequence[Any], summary: dict[str, Any]) -> Simulation:
    """`values` answer the job's requests."""
    import xarray

    from pyfilo.source._tensors import magnitude_of, scalar_moment

    setup, stations, sources, given = job.setup, job.stations, job.sources, iter(values)
    true = setup.structure.unflattened
    weights = scalar_moment(sources.tensors) if sources.tensors.any() else np.ones(len(sources.points))
    x, y, depth = (
        np.average(one, weights=weights) for one in (sources.points.x, sources.points.y, sources.points.depth)
    )
    moment = scalar_moment(sources.tensors.sum(axis=0))
    places = np.append(stations.x, x), np.append(stations.y, y)
    latitude, longitude = setup.frame.to_geographic(*places) if setup.frame else np.full((2, places[0].size), np.nan)
    source = {
        "x_km": x,
        "y_km": y,
        "depth_km": float(true(np.array(depth))),
        "latitude": latitude[-1],
        "longitude": longitude[-1],
    }
    source |= {"mw": magnitude_of(moment) if moment else math.nan, "points": len(sources.points)}
    frame = setup.settings.frame
    turn = frame.rotation if frame and not frame.true_north else 0.0
    north, heading = np.degrees(setup.north(*places)) - turn, np.degrees(np.arctan2(stations.y - y, stations.x - x))
    columns = {"x_km": stations.x, "y_km": stations.y, "depth_km": true(stations.depth)}
    columns |= {"floor_km": true(setup.surfaces(stations.x, stations.y)[1]), "latitude": latitude[:-1]}
    columns |= {"longitude": longitude[:-1], "distance_km": np.hypot(stations.x - x, stations.y - y)}
    columns |= {"azimuth_deg": (heading - north[-1]) % 360, "back_azimuth_deg": (heading + 180 - north[:-1]) % 360}
    attributes = {"origin_time": setup.settings.time.origin.isoformat(), "azimuth_of_n": turn}
    traces = xarray.Dataset(
        coords={"station": np.array(job.names, str), "time": ("time", job.times, {"units": "s"})}
        | {name: ("station", one) for name, one in columns.items()},
        attrs=attributes | {"dt_s": float(f"{job.times[1] - job.times[0]:.10g}")},
    )
    for quantity in job.quantities:
        components, unit, _ = QUANTITIES[quantity]
        axis = {1: "scalar", 3: "component", 6: "element"}[len(components)]
        traces = traces.assign_coords({axis: list(components)})
        traces[quantity] = (("station", axis, "time"), next(given), {"units": unit})
    snapshots = {}
    for plane in job.planes:
        shape, air = [one.size for one in plane.axes.values()], np.where(np.isnan(plane.points.depth), np.nan, 1)
        coordinates = {name: (name, one, {"units": "km"}) for name, one in plane.axes.items()}
        film = xarray.Dataset(coords=coordinates | {"time": ("time", plane.times, {"units": "s"})}, attrs=attributes)
        for quantity in _FILMED:
            components, unit, _ = QUANTITIES[quantity]
            for component, frames in zip(components, next(given).transpose(1, 2, 0), strict=True):
                name = f"{quantity}_{component.lower()}".rstrip("_")
                film[name] = (("time", *plane.axes), np.float32(frames * air).reshape(-1, *shape), {"units": unit})
        snapshots[plane.name] = film
    return Simulation(traces, snapshots, summary | {"source": source})
