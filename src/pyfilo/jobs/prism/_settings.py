"""The config of a prism."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from pyfilo.config._loading import InputPath, resolve_path
from pyfilo.earth.prism._layering import PAPER_LAYERS
from pyfilo.fdm.plan._inputs import DepthInput
from pyfilo.fdm.plan._model_settings import GridFileSettings, MaterialSettings, StructureLayerSettings


def _corners_or_path(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    try:
        corners = np.array(value, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] != (2,) or not np.isfinite(corners).all():
        raise ValueError("give a file, or corners as [[longitude, latitude], ...]")
    return corners.tolist()


def _stations_or_path(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    if not (isinstance(value, list | tuple) and value and all(isinstance(row, Mapping) for row in value)):
        raise ValueError("give a table, a network's folder or result, or a list with a dict for each station")
    return value


def _describe_stations(stations: Any) -> Path | str:
    return stations if isinstance(stations, Path) else f"{len(stations)} stations in memory"


def _paper_layers() -> list[MaterialSettings]:
    return [
        MaterialSettings.model_validate(dict(zip(("vp", "vs", "density", "qp", "qs"), row, strict=True)))
        for row in PAPER_LAYERS
    ]


class PrismSettings(GridFileSettings):
    stations: Annotated[Path | list[Any], PlainValidator(_stations_or_path), PlainSerializer(_describe_stations)]
    polygon: Annotated[Any, PlainValidator(_corners_or_path), PlainSerializer(lambda value: value)]
    seafloor: DepthInput
    prism: list[MaterialSettings] = Field(default_factory=_paper_layers, min_length=2)
    layer: Annotated[list[StructureLayerSettings], Field(min_length=1)] | None = None
    layers: InputPath | None = None
    tension: float = Field(0.25, ge=0.001, lt=1)
    taper: float = Field(5.0, gt=0, le=1000)
    spacing: float | None = Field(None, ge=1e-4)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.layer is None) == (self.layers is None):
            raise ValueError("give the layers from the bedrock down, as either layers or [[layer]] tables")
        if any(layer.random for layer in self.layer or ()):
            raise ValueError("a layer table holds no random media; give them as [[model.random]] when you simulate")
        if any(upper.vs[0] >= lower.vs[0] for upper, lower in pairwise(self.prism)):
            raise ValueError("vs must rise from each [[prism]] layer to the next")
        if any(layer.vs[0] != layer.vs[1] for layer in self.prism):
            raise ValueError("the vs of a [[prism]] layer is one number, which the profiles' averages are to reach")
        return self
