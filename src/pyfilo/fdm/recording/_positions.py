"""Where sources and stations are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.config._inputs import path_of
from pyfilo.fdm.plan._settings import PositionSettings, ReceiverSettings, SimulateSettings
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.io._names import folder_name
from pyfilo.records._geometry import separation
from pyfilo.records.metadata._stations import read_stations
from pyfilo.records.traces._codes import station_names

_MAX_STATIONS = 200_000
_MOVED = 0.01  # km between two epochs' positions, from which the user is told which one is used


def locate(setup: SolverSetup, positions: Sequence[PositionSettings]) -> Points:
    """Return positions on the grid. A depth is below sea level, or below what it is `on`; by default on the floor."""
    x, y, latitude, longitude, depth = (
        np.array([getattr(position, key) for position in positions], float)
        for key in ("x", "y", "latitude", "longitude", "depth")
    )
    if (geographic := np.isnan(x)).any():
        x[geographic], y[geographic] = setup.to_xy(latitude[geographic], longitude[geographic])
    levels = np.array([position.on or ("floor" if position.depth is None else "") for position in positions], str)
    base, structure = np.zeros(depth.size), setup.structure
    for level in set(levels) - {""}:
        chosen = levels == level
        if level in ("surface", "floor"):
            base[chosen] = setup.surfaces(x[chosen], y[chosen])[int(level == "floor")]
        else:
            base[chosen] = structure.interface(str(level), x[chosen], y[chosen])
    return Points(x, y, structure.flattened(structure.unflattened(base) + np.nan_to_num(depth)))


def find_stations(setup: SolverSetup, settings: SimulateSettings) -> tuple[list[str], Points, list[str]]:
    """Return the names and positions of the listed stations, the table's and the virtual grid's, and warnings."""
    stations, warnings = list(settings.station), list[str]()
    points = locate(setup, stations)
    for station, fault in zip(stations, setup.position_faults(points.x, points.y, points.depth), strict=True):
        if fault:
            raise InputError(f"the station {station.name} {fault}")
    if settings.stations.table is not None:
        network, warnings = _stations_of_network(setup, settings.stations.table)
        stations += network
    if settings.stations.spacing:
        stations += _virtual_stations(setup, settings.stations.spacing)
    by_file: dict[str, ReceiverSettings] = {}
    for station in stations:
        if (other := by_file.setdefault(folder_name(station.name).lower(), station)) is not station:
            raise InputError(f"the stations {other.name} and {station.name} would share a file; rename one")
    return [station.name for station in stations], locate(setup, stations), warnings


def _stations_of_network(setup: SolverSetup, table: Any) -> tuple[list[ReceiverSettings], list[str]]:
    """Return the stations on the grid, each where its last listed epoch is, and warnings about the rest."""
    epochs, label = read_stations(table), path_of(table) or "stations.table"
    if any(np.isfinite(epoch.x) for epoch in epochs):
        raise InputError(
            f"{label} has x and y, which in a table of stations are east and north; give "
            "latitude and longitude, or [[station]] tables with the grid's x and y"
        )
    names = station_names((epoch.network, epoch.station) for epoch in epochs)
    named_epochs = [(names[epoch.network, epoch.station], epoch) for epoch in epochs]
    last = dict(named_epochs)
    listed = [
        ReceiverSettings(name=name, latitude=epoch.latitude, longitude=epoch.longitude) for name, epoch in last.items()
    ]
    points = locate(setup, listed)
    faults = dict(zip(last, setup.position_faults(points.x, points.y, points.depth), strict=True))
    if all(faults.values()):
        raise InputError(f"no station of {label} is on the grid")
    warnings = []
    if outside := [name for name, fault in faults.items() if fault]:
        warnings.append(f"These stations are off the grid, and were left out: {', '.join(outside)}.")
    if moved := {name for name, epoch in named_epochs if not faults[name] and separation(epoch, last[name]) > _MOVED}:
        warnings.append(f"These stations moved, and are where their last epoch is: {', '.join(sorted(moved))}.")
    return [station for station in listed if not faults[station.name]], warnings


def _virtual_stations(setup: SolverSetup, spacing: float) -> list[ReceiverSettings]:
    """Return a station wherever x and y are multiples of `spacing` km."""
    spans = [axis.interior for axis in (setup.grid.x, setup.grid.y)]
    if np.prod(np.diff(spans) / spacing + 1) > _MAX_STATIONS:
        raise InputError(f"stations.spacing gives over {_MAX_STATIONS:,} stations, which is the limit")
    x, y = (spacing * np.arange(np.ceil(low / spacing - 1e-9), high / spacing + 1e-9) for low, high in spans)
    if not x.size * y.size:
        raise InputError("no multiple of stations.spacing lies on the grid; make it smaller")
    return [ReceiverSettings(name=f"G{i * y.size + j:06d}", x=x[i], y=y[j]) for i, j in np.ndindex(x.size, y.size)]
