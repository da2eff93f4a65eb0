"""The 3-D model that a [model] table describes, read from its files and checked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_LAYERS, MAX_WATER_DEPTH
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.earth.volume._gridded import MapAxes, Surface
from pyfilo.earth.volume._projection import Frame
from pyfilo.earth.volume._structure import LayerStack, Seawater, StructureLayer
from pyfilo.fdm.plan._model_settings import StructureLayerSettings, StructureSettings, listed_layers
from pyfilo.io._grids import GridConventions, GridInMemory, read_surface, read_volume
from pyfilo.io._models import read_model
from pyfilo.io._text import nearest_name


def build_structure(settings: StructureSettings, frame: Frame | None) -> LayerStack:
    """Read and check the 3-D model that a ``[model]`` table describes.

    Parameters
    ----------
    settings : StructureSettings
    frame : Frame or None
        The map projection, which grids in latitude and longitude need.

    Returns
    -------
    LayerStack
        Its ``columns(x, y, faces)``, ``surfaces(x, y)`` and ``interface(name, x, y)`` take and return km.
    """
    water, volume, fallback = Seawater(), None, settings.conventions()
    if settings.file is not None:
        model = read_model(settings.file) if isinstance(settings.file, Path) else settings.file
        layers, water = _flat_layers(model), Seawater(model.water_vp, model.water_density)
    elif settings.volume is not None:
        volume = read_volume(settings.volume, fallback, fill=settings.seafloor is not None)
        _check_place(volume.axes, frame, settings.volume if isinstance(settings.volume, Path) else "model.volume")
        top = float(volume.depth[0]) if settings.seafloor is None else settings.seafloor
        layers = [StructureLayer("volume", read_top(top, GridConventions(), fallback, frame), (), ())]
    else:
        listed = listed_layers(settings.layer, settings.layers)
        layers = build_layers(listed, fallback, frame, settings.seed, str(settings.layers or "model.layer"))
    floor = layers[0].top
    deepest = floor.depth.max() if isinstance(floor, Surface) else floor
    if deepest > MAX_WATER_DEPTH:
        raise InputError(
            f"model: the top of {layers[0].name} is the seafloor, but reaches {deepest:g} km; is that in metres?"
        )
    water = Seawater(settings.water_vp or water.vp, settings.water_density or water.density, settings.munk)
    has_sea = settings.sea and (isinstance(floor, Surface) or floor > 0)
    layers = _with_shared_media(layers, settings)
    material = _materials([layer.name for layer in layers], settings.replace)
    return LayerStack(layers, material, water if has_sea else None, frame, volume, settings.min_vs, settings.flatten)


def build_layers(
    tables: Sequence[StructureLayerSettings], fallback: GridConventions, frame: Frame | None, seed: int, label: str
) -> list[StructureLayer]:
    """Read the layers' grids. `label` says where the layers were given."""
    if len(tables) > MAX_LAYERS:
        raise InputError(f"{label} has {len(tables)} layers and the limit is {MAX_LAYERS}; merge thin layers")
    layers: list[StructureLayer] = []
    level = -np.inf
    for number, table in enumerate(tables, 1):
        name = table.name or f"layer{number}"
        if any(layer.name == name for layer in layers):
            raise InputError(f"{label}: two layers are named {name!r}; rename one")
        if isinstance(table.top, float):
            if table.top < level:
                raise InputError(
                    f"{label}: the top of {name} is above an earlier one; list the layers from the top down, "
                    "with depths positive down"
                )
            level = table.top
        upper, lower = table.top_and_bottom()
        top = read_top(table.top, table.conventions(), fallback, frame)
        layers.append(
            StructureLayer(name, top, upper, lower, table.random.medium(seed, name) if table.random else None)
        )
    if layers[-1].upper != layers[-1].lower:
        raise InputError(f"{label}: the last layer is a half-space and can have no gradient; add a layer beneath it")
    return layers


def read_top(
    top: float | Path | GridInMemory, stated: GridConventions, fallback: GridConventions, frame: Frame | None
) -> float | Surface:
    """Return a depth as it is, or read a grid and check that it lies near the model's origin."""
    if isinstance(top, float):
        return top
    surface = read_surface(top, stated, fallback)
    _check_place(surface.axes, frame, str(top))
    return surface


def _check_place(axes: MapAxes, frame: Frame | None, label: str | Path) -> None:
    if not axes.geographic:
        return
    if frame is None:
        raise InputError(f"{label} is in latitude and longitude, so give those of the model's origin too")
    # Far from a grid every point would get the value at its edge, which is never meant.
    origin = axes.locate(np.zeros(1), np.zeros(1), frame)
    for position, nodes in zip(origin, (axes.north, axes.east), strict=True):
        if abs(position[0] - np.clip(position[0], nodes[0], nodes[-1])) > 10:
            raise InputError(
                f"{label} covers latitudes {axes.north[0]:g} to {axes.north[-1]:g} and longitudes {axes.east[0]:g} to "
                f"{axes.east[-1]:g}, far from the origin at {frame.latitude:g}, {frame.longitude:g}; correct the origin"
            )


def _flat_layers(model: LayeredModel) -> list[StructureLayer]:
    qp, qs = (np.full(model.vs.size, np.inf) if q is None else q for q in (model.qp, model.qs))
    rows = np.column_stack([model.top_depth, model.density, model.vp, model.vs, qp, qs]).tolist()
    return [StructureLayer(f"layer{number}", top, tuple(row), tuple(row)) for number, (top, *row) in enumerate(rows, 1)]


def _with_shared_media(layers: list[StructureLayer], settings: StructureSettings) -> list[StructureLayer]:
    by_name = {layer.name: layer for layer in layers}
    for shared in settings.random:
        names = shared.layers or list(by_name)
        for name in names:
            _check_name(name, list(by_name), "model.random")
            if by_name[name].random:
                raise InputError(f"model.random: {name} is given two random media; remove one")
            by_name[name] = replace(by_name[name], random=shared.medium(settings.seed, min(names)))
    return list(by_name.values())


def _materials(names: list[str], replacements: dict[str, str]) -> list[int]:
    """Return, for each layer, the number of the layer whose material it takes."""
    for name in (*replacements, *replacements.values()):
        _check_name(name, names, "model.replace")
    return [names.index(replacements.get(name, name)) for name in names]


def _check_name(name: str, names: list[str], key: str) -> None:
    if name not in names:
        raise InputError(f"{key}: there is no layer {name!r}; {nearest_name(name, names)}")
