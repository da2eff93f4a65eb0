"""A simulation's recorded values, labelled as xarray Datasets."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyfilo.fdm._simulation import ModelSections, Simulation
from pyfilo.fdm._simulation_plan import SimulationPlan
from pyfilo.fdm.recording._recorders import QUANTITIES
from pyfilo.fdm.recording._snapshots import SNAPSHOT_QUANTITIES, SnapshotPlane
from pyfilo.source._tensors import magnitude_of, scalar_moment

_MAP_POINTS, _DEPTH_POINTS = 300, 400  # at most, in the figures of the model


def assemble(plan: SimulationPlan, values: Sequence[Any], summary: dict[str, Any]) -> Simulation:
    """Return the result. `values` answer the plan's requests, in their order."""
    import xarray

    recorded, source, frame = iter(values), _centroid(plan), plan.settings.frame
    azimuth_of_n = frame.rotation if frame and not frame.true_north else 0.0
    attributes = {"origin_time": plan.settings.time.origin.isoformat(), "azimuth_of_n": azimuth_of_n}
    traces = xarray.Dataset(
        coords={"station": np.array(plan.names, str), "time": ("time", plan.times, {"units": "s"})}
        | {name: ("station", column) for name, column in _station_geometry(plan, source, azimuth_of_n).items()},
        attrs=attributes | {"dt_s": float(f"{plan.times[1] - plan.times[0]:.10g}")},
    )
    for quantity in plan.quantities:
        components, unit, _ = QUANTITIES[quantity]
        axis = {1: "scalar", 3: "component", 6: "element"}[len(components)]
        traces = traces.assign_coords({axis: list(components)})
        traces[quantity] = (("station", axis, "time"), next(recorded), {"units": unit})
    snapshots = {plane.name: _snapshots(plane, recorded, attributes) for plane in plan.planes}
    return Simulation(traces, snapshots, summary | {"source": source}, _model_sections(plan, source))


def _centroid(plan: SimulationPlan) -> dict[str, Any]:
    """Return the sources' mean position, weighted by moment, and the magnitude of their sum."""
    setup, points, tensors = plan.setup, plan.sources.points, plan.sources.tensors
    weights = scalar_moment(tensors) if tensors.any() else np.ones(len(points))
    x, y, depth = (np.average(positions, weights=weights) for positions in (points.x, points.y, points.depth))
    latitude, longitude = map(float, setup.frame.to_geographic(x, y)) if setup.frame else (math.nan, math.nan)
    moment = scalar_moment(tensors.sum(axis=0))
    return {
        "x_km": x,
        "y_km": y,
        "depth_km": float(setup.structure.unflattened(np.array(depth))),
        "latitude": latitude,
        "longitude": longitude,
        "mw": magnitude_of(moment) if moment else math.nan,
        "points": len(points),
    }


def _station_geometry(plan: SimulationPlan, source: dict[str, Any], azimuth_of_n: float) -> dict[str, Any]:
    setup, x, y = plan.setup, plan.stations.x, plan.stations.y
    latitude, longitude = setup.frame.to_geographic(x, y) if setup.frame else np.full((2, x.size), np.nan)
    north = np.degrees(setup.north_angle(np.append(x, source["x_km"]), np.append(y, source["y_km"]))) - azimuth_of_n
    north_at_stations, north_at_source = north[:-1], north[-1]
    heading = np.degrees(np.arctan2(y - source["y_km"], x - source["x_km"]))  # from the x axis
    return {
        "x_km": x,
        "y_km": y,
        "depth_km": setup.structure.unflattened(plan.stations.depth),
        "floor_km": setup.structure.unflattened(setup.surfaces(x, y)[1]),
        "latitude": latitude,
        "longitude": longitude,
        "distance_km": np.hypot(x - source["x_km"], y - source["y_km"]),
        "azimuth_deg": (heading - north_at_source) % 360,
        "back_azimuth_deg": (heading + 180 - north_at_stations) % 360,
    }


def _snapshots(plane: SnapshotPlane, recorded: Iterator[Any], attributes: dict[str, Any]) -> Any:
    """Return a plane's Dataset, taking its values from `recorded`."""
    import xarray

    shape = [positions.size for positions in plane.axes.values()]
    nan_in_air = np.where(np.isnan(plane.points.depth), np.nan, 1)
    coordinates = {name: (name, positions, {"units": "km"}) for name, positions in plane.axes.items()}
    dataset = xarray.Dataset(coords=coordinates | {"time": ("time", plane.times, {"units": "s"})}, attrs=attributes)
    for quantity in SNAPSHOT_QUANTITIES:
        components, unit, _ = QUANTITIES[quantity]
        for component, frames in zip(components, next(recorded).transpose(1, 2, 0), strict=True):
            name = f"{quantity}_{component.lower()}".rstrip("_")
            dataset[name] = (
                ("time", *plane.axes),
                np.float32(frames * nan_in_air).reshape(-1, *shape),
                {"units": unit},
            )
    return dataset


def _model_sections(plan: SimulationPlan, source: dict[str, Any]) -> ModelSections:
    grid, structure, points = plan.setup.grid, plan.setup.structure, plan.sources.points
    x, y = grid.x.samples(_MAP_POINTS), grid.y.samples(_MAP_POINTS)
    depth = np.linspace(grid.faces[0], grid.bottom, _DEPTH_POINTS)

    def vs_beneath(line_x: Any, line_y: Any) -> Any:
        line_x, line_y = np.broadcast_arrays(line_x, line_y)
        columns = structure.columns(line_x, line_y, grid.faces)
        piece = np.array([np.searchsorted(tops, depth, "right") - 1 for tops in columns.top])
        return np.where(piece < 0, np.nan, np.take_along_axis(columns.vs, piece, 1)).T.astype(np.float32)

    return ModelSections(
        x=x,
        y=y,
        depth=structure.unflattened(depth),
        floor=structure.unflattened(plan.setup.surfaces(x[:, None], y)[1]).astype(np.float32),
        vs_along_x=vs_beneath(x, source["y_km"]),
        vs_along_y=vs_beneath(source["x_km"], y),
        sources=np.column_stack([points.x, points.y, structure.unflattened(points.depth)]),
    )
