"""Keys of a 3-D model that take a file, or the object that the file would hold."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from pyfilo.config._loading import resolve_path
from pyfilo.earth.layered._model import EARTH_RADIUS, LayeredModel
from pyfilo.io._grids import GridInMemory


def fingerprint(source: Any) -> Any:
    """Return a path or a number as it is, and for an object a short text that changes with its contents.

    The text stands for the object in summary.json, and in the identity of a checkpoint.
    """
    if isinstance(source, Path | float):
        return source
    if isinstance(source, LayeredModel):
        columns = [source.thickness, source.vp, source.vs, source.density, source.qp, source.qs]
        water = [source.water_depth, source.water_vp, source.water_density]
        numbers = np.concatenate([*(column for column in columns if column is not None), water])
        return f"LayeredModel {hashlib.sha256(numbers.tobytes()).hexdigest()[:16]}"
    dataset = source.dataset if isinstance(source, GridInMemory) else source
    digest = hashlib.sha256()
    for name, variable in dataset.variables.items():
        digest.update(repr((name, variable.dims, variable.attrs)).encode() + variable.values.tobytes())
    return f"Dataset {digest.hexdigest()[:16]}"


def _depth_or_grid(value: Any, info: ValidationInfo) -> float | Path | GridInMemory:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    if isinstance(value, GridInMemory):
        return value
    if hasattr(value, "data_vars"):
        return GridInMemory(value)
    if hasattr(value, "to_dataset"):
        return GridInMemory(value.to_dataset(name="z" if value.name in (None, *value.coords) else value.name))
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not -10 <= value < EARTH_RADIUS:
        raise ValueError("give a depth in km below sea level, or a grid file")
    return float(value)


def _path_or_dataset(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    if not hasattr(value, "data_vars"):
        raise ValueError("give a netCDF file, or an xarray Dataset")
    return value


def _path_or_model(value: Any, info: ValidationInfo) -> Path | LayeredModel:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    if not isinstance(value, LayeredModel):
        raise ValueError("give a model file, or a LayeredModel")
    return value


DepthInput = Annotated[Any, PlainValidator(_depth_or_grid), PlainSerializer(fingerprint)]
"""A depth in km, a grid file, or an xarray DataArray or Dataset."""
VolumeInput = Annotated[Any, PlainValidator(_path_or_dataset), PlainSerializer(fingerprint)]
"""A netCDF file, or an xarray Dataset."""
LayeredModelInput = Annotated[Any, PlainValidator(_path_or_model), PlainSerializer(fingerprint)]
"""A model file, or a LayeredModel."""
