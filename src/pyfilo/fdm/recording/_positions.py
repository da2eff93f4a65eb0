"""Where sources and stations are."""

from collections.abc import Sequence

import numpy as np

from pyfilo._errors import InputError
from pyfilo.fdm.plan._settings import PositionSettings, ReceiverSettings, SimulateSettings
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.io._names import folder_name
from pyfilo.records._stations import read_stations

_MOST_STATIONS = 200_000


def locate(setup: SolverSetup, places: Sequence[PositionSettings]) -> Points:
    """A depth is below sea level, or below what the place is `on`. With neither, it is on the floor."""
    x, y, latitude, longitude, depth = (
        np.array([getattr(one, key) for one in places], float) for key in ("x", "y", "latitude", "longitude", "depth")
    )
    if (mapped := np.isnan(x)).any():
        x[mapped], y[mapped] = setup.to_xy(latitude[mapped], longitude[mapped])
    levels = np.array([one.on or ("floor" if one.depth is None else "") for one in places], str)
    base, structure = np.zeros(depth.size), setup.structure
    for level in set(levels) - {""}:
        own = levels == level
        if level in ("surface", "floor"):
            base[own] = setup.surfaces(x[own], y[own])[int(level == "floor")]
        else:
            base[own] = structure.interface(str(level), x[own], y[own])
    return Points(x, y, structure.flattened(structure.unflattened(base) + np.nan_to_num(depth)))


def find_stations(setup: SolverSetup, settings: SimulateSettings) -> tuple[list[str], Points, list[str]]:
    """Return names, places and warnings. A table may hold a wider network than the grid."""
    stations, warnings = list(settings.station), []
    points = locate(setup, stations)
    for one, reason in zip(stations, setup.misplaced(points.x, points.y, points.depth), strict=True):
        if reason:
            raise InputError(f"the station {one.name} {reason}")
    if settings.stations.table:
        epochs = {one.station: one for one in read_stations(settings.stations.table)}.values()
        if any(np.isfinite(one.x) for one in epochs):
            raise InputError(
                f"{settings.stations.table} has x and y, which in a table of stations are east and north; give "
                "latitude and longitude, or [[station]] tables with the grid's x and y"
            )
        listed = [ReceiverSettings(name=one.station, latitude=one.latitude, longitude=one.longitude) for one in epochs]
        points = locate(setup, listed)
        outside = setup.misplaced(points.x, points.y, points.depth) != ""
        if outside.all():
            raise InputError(f"no station of {settings.stations.table} is on the grid")
        stations += [one for one, out in zip(listed, outside, strict=True) if not out]
        if outside.any():
            names = ", ".join(one.name for one, out in zip(listed, outside, strict=True) if out)
            warnings.append(f"These stations are off the grid, and were left out: {names}.")
    if spacing := settings.stations.spacing:
        spans = [axis.interior for axis in (setup.grid.x, setup.grid.y)]
        if np.prod(np.diff(spans) / spacing + 1) > _MOST_STATIONS:
            raise InputError(f"stations.spacing gives over {_MOST_STATIONS:,} stations, which is the limit")
        x, y = (spacing * np.arange(np.ceil(low / spacing - 1e-9), high / spacing + 1e-9) for low, high in spans)
        if not x.size * y.size:
            raise InputError("no multiple of stations.spacing lies on the grid; make it smaller")
        stations += [
            ReceiverSettings(name=f"G{i * y.size + j:06d}", x=x[i], y=y[j]) for i, j in np.ndindex(x.size, y.size)
        ]
    seen: dict[str, ReceiverSettings] = {}
    for one in stations:
        if (other := seen.setdefault(folder_name(one.name).lower(), one)) is not one:
            raise InputError(f"the stations {other.name} and {one.name} would share a file; rename one")
    return [one.name for one in stations], locate(setup, stations), warnings
