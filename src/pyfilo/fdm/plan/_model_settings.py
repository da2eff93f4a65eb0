"""The [model] table of a 3-D config."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pyfilo._limits import MAX_DENSITY, MAX_VELOCITY
from pyfilo.config._inputs import LayeredModelInput
from pyfilo.config._loading import Config, InputPath, Settings, _doubled, _listed
from pyfilo.earth.volume._random_media import RandomMedium
from pyfilo.earth.volume._structure import solid_conditions
from pyfilo.fdm.plan._inputs import DepthInput, VolumeInput
from pyfilo.io._grids import GridConventions
from pyfilo.io._layer_tables import read_layer_table


def _three_lengths(value: Any) -> Any:
    lengths = list(_listed(value))
    if not 1 <= len(lengths) <= 3:
        raise ValueError("give one length, [horizontal, vertical] or [x, y, z]")
    return lengths[:1] * (3 - len(lengths)) + lengths


_TopAndBottom = Annotated[tuple[float, float], BeforeValidator(_doubled)]
_Length = Annotated[float, Field(ge=1e-6, le=1e6)]


class GridFileSettings(Settings):
    """What a grid file's numbers mean."""

    grid_unit: Literal["km", "m"] | None = None
    grid_positive: Literal["down", "up"] | None = None
    grid_axes: Literal["degrees", "km", "m"] | None = None

    def conventions(self) -> GridConventions:
        return GridConventions(self.grid_unit, self.grid_positive, self.grid_axes)


class RandomSettings(Settings):
    """Random perturbations of a layer's velocities and density."""

    spectrum: Literal["exponential", "gaussian", "von_karman"] = "exponential"
    rms: float
    lengths: Annotated[tuple[_Length, _Length, _Length], BeforeValidator(_three_lengths)]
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
    """One random field that runs through several layers; by default through all."""

    layers: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] | None = None


class MaterialSettings(Settings):
    """A solid. Each property is one number, or its values at the layer's top and bottom."""

    name: str | None = None
    density: _TopAndBottom
    vp: _TopAndBottom
    vs: _TopAndBottom
    qp: _TopAndBottom | None = None
    qs: _TopAndBottom | None = None

    def top_and_bottom(self) -> list[tuple[float, ...]]:
        """Return density, Vp, Vs, Qp and Qs at the top, and at the bottom."""
        lossless = (np.inf, np.inf)
        return list(zip(self.density, self.vp, self.vs, self.qp or lossless, self.qs or lossless, strict=True))

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.qp is None) != (self.qs is None):
            raise ValueError("give both qp and qs, or neither")
        for holds, cure in solid_conditions(*np.transpose(self.top_and_bottom())):
            if not holds.all():
                raise ValueError(cure)
        return self


class StructureLayerSettings(GridFileSettings, MaterialSettings):
    top: DepthInput
    random: RandomSettings | None = None


class StructureSettings(GridFileSettings):
    """The ``[model]`` table of a 3-D config: the solid, given in one of four ways, and the sea above it."""

    file: LayeredModelInput | None = None
    layer: Annotated[list[StructureLayerSettings], Field(min_length=1)] | None = None
    layers: InputPath | None = None
    volume: VolumeInput | None = None
    seafloor: DepthInput | None = None
    water_vp: float | None = Field(None, gt=0, le=MAX_VELOCITY)
    water_density: float | None = Field(None, gt=0, le=MAX_DENSITY)
    munk: bool = False
    sea: bool = True
    min_vs: float = Field(0.0, ge=0, le=MAX_VELOCITY)
    replace: dict[str, str] = Field(default_factory=dict)
    flatten: bool = False
    random: Annotated[list[SharedRandomSettings], BeforeValidator(_listed)] = Field(default_factory=list)
    seed: int = Field(0, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _take_prism(cls, table: Any) -> Any:
        """Take the result of `pyfilo.prism` in place of the layers.csv that it writes."""
        prism = table.get("layers") if isinstance(table, Mapping) else None
        if not hasattr(prism, "layer_tables"):
            return table
        if table.get("layer") is not None:
            raise ValueError("give layers or [[model.layer]] tables, and not both")
        return {**table, "layers": None, "layer": prism.layer_tables}  # type: ignore[union-attr]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(source is not None for source in (self.file, self.layer, self.layers, self.volume)) != 1:
            raise ValueError("give exactly one of file, layers, volume and [[model.layer]] tables")
        if self.seafloor is not None and self.volume is None:
            raise ValueError("seafloor goes with volume; otherwise the first layer's top is the seafloor")
        return self

    def files(self) -> list[Path]:
        """Return every file that the model is read from."""
        tops = [layer.top for layer in listed_layers(self.layer, self.layers)]
        sources = [self.file, self.layers, self.volume, self.seafloor, *tops]
        return list(dict.fromkeys(source for source in sources if isinstance(source, Path)))


def listed_layers(tables: list[StructureLayerSettings] | None, path: Path | None) -> list[StructureLayerSettings]:
    """Return the layers of a config's tables, or of a table file."""
    if path is None:
        return tables or []
    rows = read_layer_table(path)
    return [
        Config(row, f"{path}, line {line}", path.parent).validate(StructureLayerSettings) for line, row in rows.items()
    ]
