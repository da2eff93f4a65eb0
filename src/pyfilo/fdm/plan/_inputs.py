"""Keys of a simulation that take a file, or the object that the file would hold."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from pyfilo.config._loading import resolve_path
from pyfilo.earth.layered._model import EARTH_RADIUS, LayeredModel
from pyfilo.io._grids import GridInMemory
from pyfilo.records._reading import read_waveform
from pyfilo.records._waveform import Waveform


def fingerprint(source: Any) -> Any:
    """Return a path or a number as it is, and for an object a short text that changes with its contents.

    The text stands for the object in summary.json, and in the identity of a checkpoint.
    """
    if isinstance(source, Path | float):
        return source
    source, digest = source.dataset if isinstance(source, GridInMemory) else source, hashlib.sha256()
    if isinstance(source, Waveform):
        digest.update(np.append(source.samples, source.dt).tobytes())
    elif isinstance(source, LayeredModel):
        water = np.array([source.water_depth, source.water_vp, source.water_density])
        columns = [source.thickness, source.vp, source.vs, source.density, source.qp, source.qs, water]
        digest.update(np.concatenate([column for column in columns if column is not None]).tobytes())
    else:
        for name, variable in source.variables.items():
            digest.update(repr((name, variable.dims, variable.attrs)).encode() + variable.values.tobytes())
    return f"{type(source).__name__} {digest.hexdigest()[:16]}"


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


def _path_or_pulse(value: Any, info: ValidationInfo) -> Path | Waveform:
    if isinstance(value, str | Path):
        return resolve_path(Path(value), info)
    if isinstance(value, Waveform) or hasattr(value, "stats") or hasattr(value, "traces"):
        return read_waveform(value)
    try:
        time, rate = np.array(value, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise ValueError("give a waveform file, an ObsPy Trace, or two arrays of one length, (time, rate)") from None
    steps = np.diff(time)
    if not (steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)):
        raise ValueError("the times must rise in equal steps")
    return Waveform(Path("rate_file"), rate, float(steps.mean()), float(time[0]), in_memory=True)


_Grid = Annotated[Path | GridInMemory, "a file, or its contents"]
DepthInput = Annotated[float | _Grid, PlainValidator(_depth_or_grid), PlainSerializer(fingerprint)]
"""A depth in km, a grid file, or an xarray DataArray or Dataset."""
VolumeInput = Annotated[Any, PlainValidator(_path_or_dataset), PlainSerializer(fingerprint)]
"""A netCDF file, or an xarray Dataset."""
LayeredModelInput = Annotated[Path | LayeredModel, PlainValidator(_path_or_model), PlainSerializer(fingerprint)]
"""A model file, or a LayeredModel."""
PulseInput = Annotated[Path | Waveform, PlainValidator(_path_or_pulse), PlainSerializer(fingerprint)]
"""A waveform file, an ObsPy Trace, or the arrays (time, rate)."""
