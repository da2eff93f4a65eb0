"""Keys of a simulation that take a file, or the object that the file would hold."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer

from pyfilo.config._inputs import dump_input, path_or
from pyfilo.earth.layered._model import EARTH_RADIUS
from pyfilo.io._grids import GridInMemory
from pyfilo.io._tables import is_columns
from pyfilo.records.traces._reading import read_waveform
from pyfilo.records.traces._waveform import Waveform


def _depth_or_grid(value: Any) -> float | GridInMemory:
    if isinstance(value, GridInMemory):
        return value
    if hasattr(value, "data_vars"):
        return GridInMemory(value)
    if hasattr(value, "to_dataset"):
        return GridInMemory(value.to_dataset(name="z" if value.name in (None, *value.coords) else value.name))
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not -10 <= value < EARTH_RADIUS:
        raise ValueError("give a depth in km below sea level, or a grid file")
    return float(value)


def _dataset(value: Any) -> Any:
    if not hasattr(value, "data_vars"):
        raise ValueError("give a netCDF file, or an xarray Dataset")
    return value


def _columns(value: Any) -> dict[str, Any]:
    if not is_columns(value):
        raise ValueError("give a file, or a mapping of columns")
    return {str(heading): np.asarray(column).tolist() for heading, column in value.items()}


def _pulse(value: Any) -> Waveform:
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
DepthInput = Annotated[float | _Grid, path_or(_depth_or_grid), PlainSerializer(dump_input)]
"""A depth in km, a grid file, or an xarray DataArray or Dataset."""
VolumeInput = Annotated[Any, path_or(_dataset), PlainSerializer(dump_input)]
"""A netCDF file, or an xarray Dataset."""
PulseInput = Annotated[Path | Waveform, path_or(_pulse), PlainSerializer(dump_input)]
"""A waveform file, an ObsPy Trace, or the arrays (time, rate)."""
TableInput = Annotated[Path | dict[str, Any], path_or(_columns), PlainSerializer(dump_input)]
"""A table's file, or its columns by heading, such as a DataFrame."""
