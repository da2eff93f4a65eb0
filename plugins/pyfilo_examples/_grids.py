"""Surfaces for the 3-D examples."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pyfilo.plugin_api import Floats


def write_surface(
    path: Path, depth: Callable[[Floats, Floats], Floats], x: tuple[float, float], y: tuple[float, float]
) -> None:
    """Write a function of km north and km east as a grid in GMT's form, whose own x is east."""
    import xarray

    north, east = np.linspace(*x, 121), np.linspace(*y, 121)
    values = np.broadcast_to(depth(north[:, None], east), (north.size, east.size))
    axes = {"x": ("x", east, {"units": "km"}), "y": ("y", north, {"units": "km"})}
    xarray.Dataset({"z": (("y", "x"), values, {"units": "km", "positive": "down"})}, axes).to_netcdf(path)
