"""The [model] table of a 3-D config, and the structure that it describes."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from pyfilo._errors import InputError
from pyfilo._limits import MAX_DENSITY, MAX_LAYERS, MAX_VELOCITY, MAX_WATER_DEPTH
from pyfilo.config._loading import Config, InputPath, Settings, _doubled, _listed, _resolve
from pyfilo.earth.layered._model import EARTH_RADIUS, LayeredModel
from pyfilo.earth.volume._gridded import MapAxes, Surface
from pyfilo.earth.volume._projection import Frame
from pyfilo.earth.volume._random_media import RandomMedium
from pyfilo.earth.volume._structure import LayerStack, Seawater, StructureLayer, solid_conditions
from pyfilo.io._grids import GridConventions, read_surface, read_volume
from pyfilo.io._layer_tables import read_layer_table
from pyfilo.io._models import read_model
from pyfilo.io._text import nearest_name


def _depth_or_path(value: Any, info: ValidationInfo) -> float | Path:
    if isinstance(value, str | Path):
        return _resolve(Path(value), info)
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not -10 <= value < EARTH_RADIUS:
        raise ValueError("give a depth in km below sea level, or a grid file")
    return float(value)


def _path_or_dataset(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return _resolve(Path(value), info)
    if not hasattr(value, "data_vars"):
        raise ValueError("give a netCDF file, or an xarray Dataset")
    return value


def _described(volume: Any) -> Any:
    """Return a path, or for a Dataset a text that changes with its contents."""
    if isinstance(volume, Path):
        return volume
    digest = hashlib.sha256()
    for name, one in volume.variables.items():
        digest.update(repr((name, one.dims, one.attrs)).encode() + one.values.tobytes())
    return f"Dataset {digest.hexdigest()[:16]}"


def _three(value: Any) -> Any:
    lengths = list(_listed(value))
    if not 1 <= len(lengths) <= 3:
        raise ValueError("give one length, [horizontal, vertical] or [x, y, z]")
    return lengths[:1] * (3 - len(lengths)) + lengths


Depth = Annotated[float | Path, PlainValidator(_depth_or_path), PlainSerializer(lambda top: top)]
_Arrays = Annotated[Any, PlainValidator(_path_or_dataset), PlainSerializer(_described)]
_Graded = Annotated[tuple[float, float], BeforeValidator(_doubled)]
_Length = Annotated[float, Field(ge=1e-6, le=1e6)]


class GridFileSettings(Settings):
    """What a grid file's numbers mean."""

    grid_unit: Literal["km", "m"] | None = None
    grid_positive: Literal["down", "up"] | None = None
    grid_axes: Literal["degrees", "km", "m"] | None = None

    def conventions(self) -> GridConventions:
        return GridConventions(self.grid_unit, self.grid_positive, self.grid_axes)


class RandomSettings(Settings):
    spectrum: Literal["exponential", "gaussian", "von_karman"] = "exponential"
    rms: float
    lengths: Annotated[tuple[_Length, _Length, _Length], BeforeValidator(_three)]
    hurst: float | None = Field(None, gt=0, le=1)
    shortest: _Length | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 <= self.rms <= 0.25:
            raise ValueError("rms is a fraction from 0 to 0.25, such as 0.03 for 3 %")
        if (self.hurst is None) == (self.spectrum == "von_karman"):
            raise ValueError('give hurst with spectrum = "von_karman", and with no other')
        if self.shortest and self.spectrum == "gaussian":
            raise ValueError("a Gaussian spectrum is kept whole; remove shortest")
        return self

    def medium(self, seed: int, name: str) -> RandomMedium | None:
        """Seed by the layer's name, so that adding another layer changes nothing here."""
        hurst = 0.5 if self.spectrum == "exponential" else self.hurst
        shortest = self.shortest or min(self.lengths) / 4
        medium = RandomMedium(self.rms, self.lengths, hurst, shortest, (seed, zlib.crc32(name.encode())))
        return medium if self.rms else None


class SharedRandomSettings(RandomSettings):
    """One field through several layers; by default all."""

    layers: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] | None = None


class MaterialSettings(Settings):
    name: str | None = None
    density: _Graded
    vp: _Graded
    vs: _Graded
    qp: _Graded | None = None
    qs: _Graded | None = None

    def ends(self) -> list[tuple[float, ...]]:
        """Return density, Vp, Vs, Qp and Qs at the top, and at the bottom."""
        lossless = (np.inf, np.inf)
        return list(zip(self.density, self.vp, self.vs, self.qp or lossless, self.qs or lossless, strict=True))

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.qp is None) != (self.qs is None):
            raise ValueError("give both qp and qs, or neither")
        for holds, cure in solid_conditions(*np.transpose(self.ends())):
            if not holds.all():
                raise ValueError(cure)
        return self


class LayerSettings(GridFileSettings, MaterialSettings):
    top: Depth
    random: RandomSettings | None = None


class StructureSettings(GridFileSettings):
    file: InputPath | None = None
    layer: Annotated[list[LayerSettings], Field(min_length=1)] | None = None
    layers: InputPath | None = None
    volume: _Arrays | None = None
    seafloor: Depth | None = None
    water_vp: float | None = Field(None, gt=0, le=MAX_VELOCITY)
    water_density: float | None = Field(None, gt=0, le=MAX_DENSITY)
    munk: bool = False
    sea: bool = True
    min_vs: float = Field(0.0, ge=0, le=MAX_VELOCITY)
    replace: dict[str, str] = Field(default_factory=dict)
    flatten: bool = False
    random: Annotated[list[SharedRandomSettings], BeforeValidator(_listed)] = Field(default_factory=list)
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(one is not None for one in (self.file, self.layer, self.layers, self.volume)) != 1:
            raise ValueError("give exactly one of file, layers, volume and [[model.layer]] tables")
        if self.seafloor is not None and self.volume is None:
            raise ValueError("seafloor goes with volume; otherwise the first layer's top is the seafloor")
        return self

    def files(self) -> list[Path]:
        """Return every file that the model is read from."""
        tops = [layer.top for layer in listed_layers(self.layer, self.layers)]
        named = [self.file, self.layers, self.volume, self.seafloor, *tops]
        return list(dict.fromkeys(one for one in named if isinstance(one, Path)))


def build_structure(settings: StructureSettings, frame: Frame | None) -> LayerStack:
    """Read and check a model."""
    water, volume, fallback = Seawater(), None, settings.conventions()
    if settings.file:
        model = read_model(settings.file)
        layers, water = _flat_layers(model), Seawater(model.water_vp, model.water_density)
    elif settings.volume is not None:
        volume = read_volume(settings.volume, fallback, fill=settings.seafloor is not None)
        _check_place(volume.axes, frame, settings.volume if isinstance(settings.volume, Path) else "model.volume")
        top = float(volume.depth[0]) if settings.seafloor is None else settings.seafloor
        layers = [StructureLayer("volume", _top(top, GridConventions(), fallback, frame), (), ())]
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
    wet = settings.sea and (isinstance(floor, Surface) or floor > 0)
    layers = _with_shared_media(layers, settings)
    material = _materials([layer.name for layer in layers], settings.replace)
    return LayerStack(layers, material, water if wet else None, frame, volume, settings.min_vs, settings.flatten)


def listed_layers(tables: list[LayerSettings] | None, path: Path | None) -> list[LayerSettings]:
    """Return the layers of a config's tables, or of a table file."""
    if path is None:
        return tables or []
    rows = read_layer_table(path)
    return [Config(row, f"{path}, line {line}", path.parent).validate(LayerSettings) for line, row in rows.items()]


def build_layers(
    listed: Sequence[LayerSettings], fallback: GridConventions, frame: Frame | None, seed: int, label: str
) -> list[StructureLayer]:
    """Read the layers' grids. `label` says where the layers were given."""
    if len(listed) > MAX_LAYERS:
        raise InputError(f"{label} has {len(listed)} layers and the limit is {MAX_LAYERS}; merge thin layers")
    layers: list[StructureLayer] = []
    level = -np.inf
    for number, one in enumerate(listed, 1):
        name = one.name or f"layer{number}"
        if any(layer.name == name for layer in layers):
            raise InputError(f"{label}: two layers are named {name!r}; rename one")
        if not isinstance(one.top, Path):
            if one.top < level:
                raise InputError(
                    f"{label}: the top of {name} is above an earlier one; list the layers from the top down, "
                    "with depths positive down"
                )
            level = one.top
        upper, lower = one.ends()
        top = _top(one.top, one.conventions(), fallback, frame)
        layers.append(StructureLayer(name, top, upper, lower, one.random.medium(seed, name) if one.random else None))
    if layers[-1].upper != layers[-1].lower:
        raise InputError(f"{label}: the last layer is a half-space and can have no gradient; add a layer beneath it")
    return layers


def _top(top: float | Path, stated: GridConventions, fallback: GridConventions, frame: Frame | None) -> float | Surface:
    if not isinstance(top, Path):
        return top
    surface = read_surface(top, stated, fallback)
    _check_place(surface.axes, frame, top)
    return surface


def _check_place(axes: MapAxes, frame: Frame | None, label: str | Path) -> None:
    if not axes.geographic:
        return
    if frame is None:
        raise InputError(f"{label} is in latitude and longitude, so give those of the model's origin too")
    # Far from a grid every point would get the value at its edge, which is never meant.
    origin = axes.locate(np.zeros(1), np.zeros(1), frame)
    for at, nodes in zip(origin, (axes.north, axes.east), strict=True):
        if abs(at[0] - np.clip(at[0], nodes[0], nodes[-1])) > 10:
            raise InputError(
                f"{label} covers latitudes {axes.north[0]:g} to {axes.north[-1]:g} and longitudes {axes.east[0]:g} to "
                f"{axes.east[-1]:g}, far from the origin at {frame.latitude:g}, {frame.longitude:g}; correct the origin"
            )


def _flat_layers(model: LayeredModel) -> list[StructureLayer]:
    qp, qs = (np.full(model.vs.size, np.inf) if q is None else q for q in (model.qp, model.qs))
    rows = np.column_stack([model.top_depth, model.density, model.vp, model.vs, qp, qs]).tolist()
    return [StructureLayer(f"layer{number}", top, tuple(row), tuple(row)) for number, (top, *row) in enumerate(rows, 1)]


def _with_shared_media(layers: list[StructureLayer], settings: StructureSettings) -> list[StructureLayer]:
    named = {layer.name: layer for layer in layers}
    for shared in settings.random:
        names = shared.layers or list(named)
        for name in names:
            _check_name(name, list(named), "model.random")
            if named[name].random:
                raise InputError(f"model.random: {name} is given two random media; remove one")
            named[name] = replace(named[name], random=shared.medium(settings.seed, min(names)))
    return list(named.values())


def _materials(names: list[str], replacements: dict[str, str]) -> list[int]:
    for name in (*replacements, *replacements.values()):
        _check_name(name, names, "model.replace")
    return [names.index(replacements.get(name, name)) for name in names]


def _check_name(name: str, names: list[str], key: str) -> None:
    if name not in names:
        raise InputError(f"{key}: there is no layer {name!r}; {nearest_name(name, names)}")
