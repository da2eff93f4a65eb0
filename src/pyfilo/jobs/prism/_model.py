"""The layers of the prism that a config describes, as a 3-D model."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_WATER_DEPTH
from pyfilo._types import Floats
from pyfilo.config._loading import Config
from pyfilo.earth.prism._interpolation import coincident_pair, distance_outside, interpolate_prism
from pyfilo.earth.prism._layering import prism_bottoms
from pyfilo.earth.volume._gridded import MapAxes, Surface
from pyfilo.earth.volume._projection import Frame, km_per_unit, longitude_near, to_km
from pyfilo.earth.volume._structure import StructureLayer
from pyfilo.fdm.plan._model_settings import listed_layers
from pyfilo.fdm.plan._structure import build_layers
from pyfilo.io._grids import GridConventions, read_surface
from pyfilo.io._outlines import read_outline
from pyfilo.jobs.prism._settings import PrismSettings
from pyfilo.jobs.prism._stations import StationProfile, read_profiles

_MAX_NODES = 10_000_000
_SEAFLOOR_GAP = 0.3  # km between a profile's water depth and the map's, beyond which a position is in doubt


@dataclass(frozen=True)
class PrismModel:
    """A prism, with what it was built from."""

    settings: PrismSettings
    layers: list[StructureLayer]  # the prism's own, and then those from the bedrock down
    axes: MapAxes  # of the prism's surfaces
    polygon: Floats  # (corner, north and east)
    profiles: list[StationProfile]
    bottoms: Floats  # (station, prism layer), in km below the seafloor
    inputs: list[Path]
    warnings: list[str]


def build_prism(source: Config) -> PrismModel:
    """Read the stations and grids, find the layers beneath each station, and join them into surfaces."""
    settings = source.validate(PrismSettings)
    grid = settings.seafloor
    seafloor = grid if isinstance(grid, float) else read_surface(grid, GridConventions(), settings.conventions())
    if np.max(seafloor.depth if isinstance(seafloor, Surface) else seafloor) > MAX_WATER_DEPTH:
        raise source.error(f"it is over {MAX_WATER_DEPTH:g} km deep; is that in metres?", "seafloor")
    network = read_profiles(
        source, settings.stations, seafloor.axes.geographic if isinstance(seafloor, Surface) else None
    )
    polygon = _read_polygon(source, settings, network.geographic)
    frame = Frame(*map(float, polygon.mean(axis=0))) if network.geographic else None
    outline = to_km(frame, polygon)
    profiles, warnings = _inside_polygon(source, network.profiles, outline, frame)

    deeper_tables = listed_layers(settings.layer, settings.layers)
    label = str(settings.layers or f"{source.source}, layer")
    bedrock, *deeper = build_layers(deeper_tables, settings.conventions(), frame, 0, label)
    for layer in (bedrock, *deeper):
        if isinstance(layer.top, Surface) and layer.top.axes.geographic != network.geographic:
            raise source.error(f"the top of {layer.name} is in km and the stations are in degrees; use one kind")
    names = [material.name or f"prism{number}" for number, material in enumerate(settings.prism, 1)]
    _check_names(source, names + [layer.name for layer in (bedrock, *deeper)])

    def seafloor_and_sediment(points: Floats) -> tuple[Floats, Floats]:
        """Return the depth of the seafloor, and the thickness from there to the bedrock."""
        floor = _depth_at(seafloor, points, frame)
        return floor, np.maximum(_depth_at(bedrock.top, points, frame) - floor, 0)

    stations = to_km(frame, np.array([profile.position for profile in profiles]))
    water_depths, sediment = seafloor_and_sediment(stations)
    if not sediment.any():
        raise source.error(
            f"the top of {bedrock.name} is the bedrock, but is not below the seafloor at any station; "
            "give its depth below sea level"
        )
    if pair := coincident_pair(stations):
        first, second = (profiles[number].name for number in pair)
        raise InputError(f"{network.label}: {first} and {second} are at the same place; keep one")
    warnings = network.warnings + warnings + _water_depth_warnings(profiles, water_depths)
    layer_vs = [material.vs[0] for material in settings.prism]
    bottoms = np.array(
        [
            prism_bottoms((profile.top, profile.vs), thickness, layer_vs)
            for profile, thickness in zip(profiles, sediment, strict=True)
        ]
    )

    axes = _surface_axes(source, settings, seafloor, polygon, frame)
    nodes = to_km(frame, np.stack(np.meshgrid(axes.north, axes.east, indexing="ij"), axis=-1).reshape(-1, 2))
    floor, sediment = seafloor_and_sediment(nodes)
    depths = interpolate_prism(
        stations, bottoms, nodes, outline, sediment, tension=settings.tension, taper=settings.taper
    )
    depths += floor[:, None]
    *tops, bedrock_top = (Surface(axes, depth.reshape(axes.north.size, -1)) for depth in (floor, *depths.T))
    layers = []
    for name, top, material in zip(names, tops, settings.prism, strict=True):
        upper, lower = material.top_and_bottom()
        layers.append(StructureLayer(name, top, upper, lower))
    layers += [replace(bedrock, top=bedrock_top), *deeper]

    sources = [settings.polygon, settings.seafloor, settings.layers, *(table.top for table in deeper_tables)]
    inputs = network.inputs + [path for path in sources if isinstance(path, Path)]
    return PrismModel(settings, layers, axes, polygon, profiles, bottoms, inputs, warnings)


def _inside_polygon(
    source: Config, profiles: list[StationProfile], outline: Floats, frame: Frame | None
) -> tuple[list[StationProfile], list[str]]:
    """Return the stations inside the polygon, and a warning for each of the others."""
    inside = distance_outside(outline, to_km(frame, np.array([profile.position for profile in profiles]))) < 1e-6
    if not inside.any():
        raise source.error("no station is inside it; give each corner's longitude, or its km east, first", "polygon")
    warnings = [f"{profiles[row].name} is outside the polygon and is left out" for row in np.flatnonzero(~inside)]
    return [profiles[row] for row in np.flatnonzero(inside)], warnings


def _water_depth_warnings(profiles: list[StationProfile], seafloor: Floats) -> list[str]:
    return [
        f"{profile.name} has {profile.water_depth:g} km of water but the seafloor there is at {depth:.3g} km; "
        "its profile is hung from the seafloor"
        for profile, depth in zip(profiles, seafloor, strict=True)
        if profile.water_depth and abs(profile.water_depth - depth) > _SEAFLOOR_GAP
    ]


def _depth_at(top: float | Surface, points: Floats, frame: Frame | None) -> Floats:
    x, y = points.T
    return top.at(*top.axes.locate(x, y, frame)) if isinstance(top, Surface) else np.full(x.size, top)


def _read_polygon(source: Config, settings: PrismSettings, geographic: bool) -> Floats:
    """Return the corners as (north, east), with longitudes that do not jump."""
    polygon = settings.polygon
    corners = (read_outline(polygon, geographic) if isinstance(polygon, Path) else np.array(polygon))[:, ::-1].copy()
    if geographic:
        if (np.abs(corners) > [90, 360]).any():
            raise source.error("give each corner as longitude and then latitude, in degrees", "polygon")
        corners[:, 1] = longitude_near(corners[:, 1], corners[0, 1])
    if np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise source.error("it needs three corners that are not in line", "polygon")
    return corners


def _check_names(source: Config, names: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"\w[\w .-]{0,59}", name) or [other.lower() for other in names].count(name.lower()) > 1:
            raise source.error(f"the layer {name!r} needs a name of its own, of letters and digits, to name its file")


def _surface_axes(
    source: Config, settings: PrismSettings, seafloor: float | Surface, polygon: Floats, frame: Frame | None
) -> MapAxes:
    """Return the seafloor's grid, subdivided. Only on one grid do the surfaces meet exactly where there is no prism."""
    km = km_per_unit(frame)
    low, high = polygon.min(axis=0), polygon.max(axis=0)
    if isinstance(seafloor, Surface):
        coarse = [seafloor.axes.north, seafloor.axes.east]
        centre = np.ravel(seafloor.axes.locate(np.zeros(1), np.zeros(1), frame)) if frame else (low + high) / 2
        if any(not nodes[0] <= position <= nodes[-1] for position, nodes in zip(centre, coarse, strict=True)):
            raise source.error("the middle of the polygon is off this grid; check both, and grid_axes", "seafloor")
    else:
        coarse = list(np.column_stack([low - 2 * settings.taper / km, high + 2 * settings.taper / km]))
    area = np.prod([np.ptp(nodes) for nodes in coarse] * km)
    spacing = settings.spacing or max(min(np.max((high - low) * km) / 100, settings.taper / 5), np.sqrt(area / 1e6))
    divisions = [
        int(np.ceil(np.diff(nodes).max() * size / spacing - 1e-9)) for nodes, size in zip(coarse, km, strict=True)
    ]
    sizes = [(nodes.size - 1) * division + 1 for nodes, division in zip(coarse, divisions, strict=True)]
    if sizes[0] * sizes[1] > _MAX_NODES:
        raise source.error(
            f"the surfaces would have {sizes[0] * sizes[1]:,} nodes and the limit is {_MAX_NODES:,}; "
            "raise spacing, or cut the seafloor's grid to the region"
        )
    north, east = (
        np.interp(np.arange(size) / division, np.arange(nodes.size), nodes)
        for nodes, division, size in zip(coarse, divisions, sizes, strict=True)
    )
    return MapAxes(north, east, frame is not None)
