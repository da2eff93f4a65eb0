"""A layered prism from 1-D profiles: its config, and its surfaces."""

import json
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from pyfilo._errors import InputError
from pyfilo._limits import MAX_WATER_DEPTH
from pyfilo._types import Floats
from pyfilo.config._loading import Config, InputPath, _resolve
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.earth.prism._layering import distance_outside, layer_bottoms, spline_in_tension
from pyfilo.earth.volume._gridded import MapAxes, Surface
from pyfilo.earth.volume._projection import Frame, longitude_near
from pyfilo.earth.volume._structure import LayerStack, Seawater, StructureLayer
from pyfilo.fdm.plan._model import Depth, GridFileSettings, LayerSettings, MaterialSettings, build_layers, listed_layers
from pyfilo.io._grids import GridConventions, read_surface
from pyfilo.io._models import read_model
from pyfilo.io._outlines import read_outline
from pyfilo.io._tables import Column, read_table
from pyfilo.io._text import read_text
from pyfilo.records._metadata import STATION_COLUMNS

_TABLE_1 = (  # of Takemura, Yabe and Emoto (2020): Vp, Vs, density, Qp, Qs
    (1.8, 0.5, 1.95, 170, 100),
    (2.2, 0.8, 2.07, 272, 160),
    (2.4, 1.0, 2.15, 340, 200),
    (3.0, 1.5, 2.25, 510, 300),
    (3.5, 2.0, 2.35, 680, 400),
)
_COLUMNS = (*STATION_COLUMNS, Column("profile", ("folder", "model", "file")))
_MAX_NODES = 10_000_000
_MAX_STATIONS = 5_000  # the spline's matrix is dense
_SEAFLOOR_GAP = 0.3  # km between a profile's water depth and the map's, beyond which a position is in doubt

_Listed = list[tuple[str, tuple[float, float], str | None]]  # name, place and profile


def _corners_or_path(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return _resolve(Path(value), info)
    try:
        corners = np.array(value, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] != (2,) or not np.isfinite(corners).all():
        raise ValueError("give a file, or corners as [[longitude, latitude], ...]")
    return corners.tolist()


def _paper_layers() -> list[MaterialSettings]:
    return [
        MaterialSettings.model_validate(dict(zip(("vp", "vs", "density", "qp", "qs"), row, strict=True)))
        for row in _TABLE_1
    ]


class PrismSettings(GridFileSettings):
    stations: InputPath
    polygon: Annotated[Any, PlainValidator(_corners_or_path), PlainSerializer(lambda value: value)]
    seafloor: Depth
    prism: list[MaterialSettings] = Field(default_factory=_paper_layers, min_length=2)
    layer: Annotated[list[LayerSettings], Field(min_length=1)] | None = None
    layers: InputPath | None = None
    tension: float = Field(0.25, ge=0.001, lt=1)
    taper: float = Field(5.0, gt=0, le=1000)
    spacing: float | None = Field(None, ge=1e-4)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.layer is None) == (self.layers is None):
            raise ValueError("give the layers from the bedrock down, as either layers or [[layer]] tables")
        if any(one.random for one in self.layer or ()):
            raise ValueError("a layer table holds no random media; give them as [[model.random]] when you simulate")
        if any(upper.vs[0] >= lower.vs[0] for upper, lower in pairwise(self.prism)):
            raise ValueError("vs must rise from each [[prism]] layer to the next")
        if any(one.vs[0] != one.vs[1] for one in self.prism):
            raise ValueError("the vs of a [[prism]] layer is one number, which the profiles' averages are to reach")
        return self


@dataclass(frozen=True)
class Site:
    """A station at (north, east), and its Vs from each `top`, in km below its seafloor."""

    name: str
    place: tuple[float, float]
    water_depth: float
    top: Floats
    vs: Floats


@dataclass(frozen=True)
class Prism:
    """`bottoms` is (site, prism layer), in km below the seafloor. `polygon` is (corner, north and east)."""

    settings: PrismSettings
    model: LayerStack
    axes: MapAxes
    polygon: Floats
    sites: list[Site]
    bottoms: Floats
    inputs: list[Path]
    warnings: list[str]

    def in_km(self, places: Floats) -> Floats:
        return _in_km(self.model.frame, places)


def build_prism(source: Config) -> Prism:
    settings = source.validate(PrismSettings)
    fallback, floor = settings.conventions(), settings.seafloor
    seafloor = read_surface(floor, GridConventions(), fallback) if isinstance(floor, Path) else floor
    if np.max(seafloor.depth if isinstance(seafloor, Surface) else seafloor) > MAX_WATER_DEPTH:
        raise source.error(f"it is over {MAX_WATER_DEPTH:g} km deep; is that in metres?", "seafloor")
    sites, geographic, inputs, warnings = _read_sites(settings.stations, seafloor)
    polygon = _polygon(source, settings, geographic)
    frame = Frame(*map(float, polygon.mean(axis=0))) if geographic else None
    outline = _in_km(frame, polygon)
    within = distance_outside(outline, _in_km(frame, np.array([site.place for site in sites]))) < 1e-6
    if not within.any():
        raise source.error("no station is inside it; give each corner's longitude, or its km east, first", "polygon")
    warnings += [f"{sites[one].name} is outside the polygon and is left out" for one in np.flatnonzero(~within)]
    sites = [sites[one] for one in np.flatnonzero(within)]
    listed = listed_layers(settings.layer, settings.layers)
    deeper = build_layers(listed, fallback, frame, 0, str(settings.layers or f"{source.source}, layer"))
    for layer in deeper:
        if isinstance(layer.top, Surface) and layer.top.axes.geographic != geographic:
            raise source.error(f"the top of {layer.name} is in km and the stations are in degrees; use one kind")
    names = [one.name or f"prism{number}" for number, one in enumerate(settings.prism, 1)]
    _check_names(source, names + [layer.name for layer in deeper])

    def ground(points: Floats) -> tuple[Floats, Floats]:
        """Return the seafloor's depth, and the bedrock's below it."""
        top, rock = (_depth_at(one, points, frame) for one in (seafloor, deeper[0].top))
        return top, np.maximum(rock - top, 0)

    known = _in_km(frame, np.array([site.place for site in sites]))
    water, sediment = ground(known)
    if not sediment.any():
        raise source.error(
            f"the top of {deeper[0].name} is the bedrock, but is not below the seafloor at any station; "
            "give its depth below sea level"
        )
    _check_apart(settings.stations, sites, known)
    warnings += [
        f"{site.name} has {site.water_depth:g} km of water but the seafloor there is at {depth:.3g} km; "
        "its profile is hung from the seafloor"
        for site, depth in zip(sites, water, strict=True)
        if site.water_depth and abs(site.water_depth - depth) > _SEAFLOOR_GAP
    ]
    targets = [one.vs[0] for one in settings.prism[:-1]]
    bottoms = np.minimum([layer_bottoms(site.top, site.vs, targets) for site in sites], sediment[:, None])

    axes = _grid(source, settings, seafloor, polygon, frame)
    nodes = _in_km(frame, np.stack(np.meshgrid(axes.north, axes.east, indexing="ij"), axis=-1).reshape(-1, 2))
    top, fill = ground(nodes)
    near = (np.abs(nodes - np.clip(nodes, outline.min(axis=0), outline.max(axis=0))) < settings.taper).all(axis=1)
    inner = np.maximum.accumulate(spline_in_tension(known, bottoms, nodes[near], settings.tension), axis=1)
    weight = (1 + np.cos(np.pi * np.minimum(distance_outside(outline, nodes[near]) / settings.taper, 1))) / 2
    depths = np.tile(top, (len(names) + 1, 1))
    depths[1:, near] += weight * np.vstack([np.clip(inner.T, 0, fill[near]), fill[near]])
    tops = [Surface(axes, depth.reshape(axes.north.size, -1)) for depth in depths]
    layers = [
        StructureLayer(name, at, one.ends()[0], one.ends()[1])
        for name, at, one in zip(names, tops, settings.prism, strict=False)
    ]
    layers += [replace(deeper[0], top=tops[-1]), *deeper[1:]]
    model = LayerStack(layers, range(len(layers)), Seawater(), frame)
    named = [settings.polygon, floor, settings.layers, *(one.top for one in listed)]
    inputs += [one for one in named if isinstance(one, Path)]
    return Prism(settings, model, axes, polygon, sites, np.column_stack([bottoms, sediment]), inputs, warnings)


def _in_km(frame: Frame | None, places: Floats) -> Floats:
    return np.column_stack(frame.to_xy(*places.T)) if frame else places


def _depth_at(top: float | Surface, points: Floats, frame: Frame | None) -> Floats:
    x, y = points.T
    return top.at(*top.axes.locate(x, y, frame)) if isinstance(top, Surface) else np.full(x.size, top)


def _read_sites(path: Path, seafloor: float | Surface) -> tuple[list[Site], bool, list[Path], list[str]]:
    """Return the stations, whether they are in degrees, the files read, and warnings."""
    geographic = seafloor.axes.geographic if isinstance(seafloor, Surface) else None
    if path.is_dir():
        if geographic is False:
            raise InputError(f"the stations of {path} are in degrees, so the seafloor's grid must be too")
        path, geographic = path / "summary.json", True
        listed = _network_stations(path)
    else:
        listed, geographic = _table_stations(path, geographic)
    if len(listed) > _MAX_STATIONS:
        raise InputError(f"{path} has {len(listed)} stations and the limit is {_MAX_STATIONS}")
    sites, inputs, warnings = [], [path], []
    for name, place, cell in listed:
        if not cell:
            warnings.append(f"{name} failed in the inversion and is left out")
            continue
        file = path.parent / Path(cell).expanduser()
        inputs.append(file / "summary.json" if file.is_dir() else file)
        if file.is_dir() or file.suffix == ".nc":
            from pyfilo.inference.posterior._netcdf import load_posterior

            posterior = load_posterior(file)
            profile, water = posterior.profile(), posterior.summary["config"]["model"]["water_depth"]
            depth = profile["depth_km"].values
            top = np.append(0, (depth[1:] + depth[:-1]) / 2 - water)
            sites.append(Site(name, place, water, top, profile["vs_mean_km_s"].values))
            warnings += [f"the posterior of {name} has not converged"] * (not posterior.summary["converged"])
        else:
            model = read_model(file)
            sites.append(Site(name, place, model.water_depth, model.top_depth - model.water_depth, model.vs))
    if not sites:
        raise InputError(f"{path}: every station failed; mend the inversion first")
    return sites, geographic, inputs, warnings


def _table_stations(path: Path, geographic: bool | None) -> tuple[_Listed, bool]:
    table = read_table(path, _COLUMNS)
    geographic = "latitude" in table if geographic is None else geographic
    north, east = (table.numbers(name).tolist() for name in (("latitude", "longitude") if geographic else ("y", "x")))
    names, profiles = table.text("station"), table.text("profile")
    table.require((np.abs(north) <= 90) | (not geographic), "give latitude in degrees; is it swapped with longitude?")
    table.require([bool(cell) for cell in profiles], "give a layered model or a posterior's folder as profile")
    table.require([name not in names[:row] for row, name in enumerate(names)], "the station is listed twice; keep one")
    return list(zip(names, zip(north, east, strict=True), profiles, strict=True)), geographic


def _network_stations(path: Path) -> _Listed:
    text = read_text(path)
    try:
        rows = json.loads(text)["stations"]
        listed = [(one["station"], (one["latitude_deg"], one["longitude_deg"]), one.get("folder")) for one in rows]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path.parent} is not a network's folder of results; give a table of stations") from None
    for name, place, folder in listed:
        if folder and None in place:
            raise InputError(
                f"{path.parent} has no position for {name}; give a table with latitude, longitude, profile"
            )
    return listed


def _polygon(source: Config, settings: PrismSettings, geographic: bool) -> Floats:
    given = settings.polygon
    corners = (read_outline(given, geographic) if isinstance(given, Path) else np.array(given))[:, ::-1].copy()
    if geographic:
        if (np.abs(corners) > [90, 360]).any():
            raise source.error("give each corner as longitude and then latitude, in degrees", "polygon")
        corners[:, 1] = longitude_near(corners[:, 1], corners[0, 1])
    if np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise source.error("it needs three corners that are not in line", "polygon")
    return corners


def _check_names(source: Config, names: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"\w[\w .-]{0,59}", name) or [one.lower() for one in names].count(name.lower()) > 1:
            raise source.error(f"the layer {name!r} needs a name of its own, of letters and digits, to name its file")


def _check_apart(path: Path, sites: list[Site], known: Floats) -> None:
    from scipy.spatial import KDTree

    for one, other in sorted(KDTree(known).query_pairs(1e-3))[:1]:
        raise InputError(f"{path}: {sites[one].name} and {sites[other].name} are at the same place; keep one")


def _grid(
    source: Config, settings: PrismSettings, seafloor: float | Surface, polygon: Floats, frame: Frame | None
) -> MapAxes:
    """Return the seafloor's grid, subdivided. Only on one grid do the surfaces meet exactly where there is no prism."""
    km = KM_PER_DEGREE * np.array([1, np.cos(np.radians(frame.latitude))]) if frame else np.ones(2)
    low, high = polygon.min(axis=0), polygon.max(axis=0)
    if isinstance(seafloor, Surface):
        coarse = [seafloor.axes.north, seafloor.axes.east]
        centre = np.ravel(seafloor.axes.locate(np.zeros(1), np.zeros(1), frame)) if frame else (low + high) / 2
        if any(not nodes[0] <= at <= nodes[-1] for at, nodes in zip(centre, coarse, strict=True)):
            raise source.error("the middle of the polygon is off this grid; check both, and grid_axes", "seafloor")
    else:
        coarse = list(np.column_stack([low - 2 * settings.taper / km, high + 2 * settings.taper / km]))
    area = np.prod([np.ptp(nodes) for nodes in coarse] * km)
    spacing = settings.spacing or max(min(np.max((high - low) * km) / 100, settings.taper / 5), np.sqrt(area / 1e6))
    parts = [int(np.ceil(np.diff(nodes).max() * size / spacing - 1e-9)) for nodes, size in zip(coarse, km, strict=True)]
    sizes = [(nodes.size - 1) * part + 1 for nodes, part in zip(coarse, parts, strict=True)]
    if sizes[0] * sizes[1] > _MAX_NODES:
        raise source.error(
            f"the surfaces would have {sizes[0] * sizes[1]:,} nodes and the limit is {_MAX_NODES:,}; "
            "raise spacing, or cut the seafloor's grid to the region"
        )
    north, east = (
        np.interp(np.arange(size) / part, np.arange(nodes.size), nodes)
        for nodes, part, size in zip(coarse, parts, sizes, strict=True)
    )
    return MapAxes(north, east, frame is not None)
