"""The stations of a prism and their Vs profiles, from a table, a network's inversion, or objects."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import Config, Settings
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.io._columns import Column
from pyfilo.io._models import read_model
from pyfilo.io._tables import read_table
from pyfilo.io._text import read_text
from pyfilo.records.metadata._station_tables import STATION_COLUMNS

_COLUMNS = (*STATION_COLUMNS, Column("profile", ("folder", "model", "file")))
_MAX_STATIONS = 5_000  # the spline's matrix is dense


@dataclass(frozen=True)
class StationProfile:
    """A station at (north, east), and its Vs in km/s from each `top`, in km below its seafloor."""

    name: str
    position: tuple[float, float]
    water_depth: float
    top: Floats
    vs: Floats


@dataclass(frozen=True)
class NetworkProfiles:
    """The stations that have a profile. `label` says where they were listed, and `inputs` are the files read."""

    profiles: list[StationProfile]
    geographic: bool
    label: str
    inputs: list[Path]
    warnings: list[str]


class _StationRow(NamedTuple):
    name: str
    position: tuple[float, float]
    profile: Any  # a path, a LayeredModel or a Posterior; None if the station's inversion failed


class _StationEntry(Settings):
    """One station of a list, with the columns of a table as its keys."""

    station: str
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-360, le=360)
    x: float | None = None
    y: float | None = None
    profile: Any


def read_profiles(source: Config, stations: Any, geographic: bool | None) -> NetworkProfiles:
    """Read the key ``stations``. `geographic` says if positions must be in degrees or in km; with None, either does."""
    from_inversion = stations.is_dir() if isinstance(stations, Path) else "latitude_deg" in stations[0]
    label = str(stations) if isinstance(stations, Path) else f"{source.source}, stations"
    if from_inversion and geographic is False:
        raise InputError(f"the stations of {label} are in degrees, so the seafloor's grid must be too")
    inputs = []
    if from_inversion:
        rows, geographic = _network_rows(stations, label), True
        inputs += [stations / "summary.json"] if isinstance(stations, Path) else []
    elif isinstance(stations, Path):
        rows, geographic = _table_rows(stations, geographic)
        inputs.append(stations)
    else:
        rows, geographic = _listed_rows(source, stations, geographic)
    if len(rows) > _MAX_STATIONS:
        raise InputError(f"{label} has {len(rows)} stations and the limit is {_MAX_STATIONS}")
    profiles, warnings = [], []
    for name, position, model in rows:
        if model is None:
            warnings.append(f"{name} failed in the inversion and is left out")
            continue
        if isinstance(model, Path):
            inputs.append(model / "summary.json" if model.is_dir() else model)
            model = _read_profile(model)
        if isinstance(model, LayeredModel):
            water_depth, top, vs = model.water_depth, model.top_depth - model.water_depth, model.vs
        else:
            water_depth, top, vs = _mean_profile(model)
            if not model.converged:
                warnings.append(f"the posterior of {name} has not converged")
        profiles.append(StationProfile(name, position, water_depth, top, vs))
    if not profiles:
        raise InputError(f"{label}: every station failed; mend the inversion first")
    return NetworkProfiles(profiles, geographic, label, inputs, warnings)


def _read_profile(path: Path) -> Any:
    if not (path.is_dir() or path.suffix == ".nc"):
        return read_model(path)
    from pyfilo.inference.posterior._netcdf import load_posterior

    return load_posterior(path)


def _mean_profile(posterior: Any) -> tuple[float, Floats, Floats]:
    """Return a posterior's water depth, and its mean Vs as uniform pieces with their tops below the seafloor."""
    profile, water_depth = posterior.profile(), posterior.summary["config"]["model"]["water_depth"]
    depth = profile["depth_km"].values
    return water_depth, np.append(0, (depth[1:] + depth[:-1]) / 2 - water_depth), profile["vs_mean_km_s"].values


def _table_rows(path: Path, geographic: bool | None) -> tuple[list[_StationRow], bool]:
    table = read_table(path, _COLUMNS)
    geographic = "latitude" in table if geographic is None else geographic
    north, east = (table.numbers(name).tolist() for name in (("latitude", "longitude") if geographic else ("y", "x")))
    names, profiles = table.text("station"), table.text("profile")
    table.require((np.abs(north) <= 90) | (not geographic), "give latitude in degrees; is it swapped with longitude?")
    table.require([bool(cell) for cell in profiles], "give a layered model or a posterior's folder as profile")
    table.require([name not in names[:row] for row, name in enumerate(names)], "the station is listed twice; keep one")
    files = [path.parent / Path(cell).expanduser() for cell in profiles]
    return list(map(_StationRow, names, zip(north, east, strict=True), files)), geographic


def _listed_rows(
    source: Config, stations: Sequence[Mapping[str, Any]], geographic: bool | None
) -> tuple[list[_StationRow], bool]:
    geographic = "latitude" in stations[0] if geographic is None else geographic
    rows: dict[str, _StationRow] = {}
    for number, table in enumerate(stations):
        part = source.part(table, "stations", number)
        entry = part.validate(_StationEntry)
        north, east = (entry.latitude, entry.longitude) if geographic else (entry.y, entry.x)
        if north is None or east is None:
            raise part.error("give latitude and longitude" if geographic else "give x (east) and y (north), in km")
        if entry.station in rows:
            raise part.error(f"{entry.station} is listed twice; keep one")
        profile = entry.profile
        if isinstance(profile, str | Path):
            profile = source.folder / Path(profile).expanduser()
        elif not (isinstance(profile, LayeredModel) or hasattr(profile, "converged")):
            raise part.error(f"give a LayeredModel, a Posterior or a path, not {type(profile).__name__}", "profile")
        rows[entry.station] = _StationRow(entry.station, (north, east), profile)
    return list(rows.values()), geographic


def _network_rows(network: Any, label: str) -> list[_StationRow]:
    """Return the stations of a network's inversion, from its folder or from its result."""
    text = read_text(network / "summary.json") if isinstance(network, Path) else None
    try:
        if text is None:
            stations, profiles = network, network.posteriors
        else:
            stations = json.loads(text)["stations"]
            profiles = {row["station"]: network / row["folder"] for row in stations if row.get("folder")}
        rows = [
            _StationRow(row["station"], (row["latitude_deg"], row["longitude_deg"]), profiles.get(row["station"]))
            for row in stations
        ]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{label} is not a network's folder of results; give a table of stations") from None
    for name, position, profile in rows:
        if profile is not None and not np.isfinite(np.array(position, dtype=float)).all():
            raise InputError(f"{label} has no position for {name}; give a table with latitude, longitude, profile")
    return rows
