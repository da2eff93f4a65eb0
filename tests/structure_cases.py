"""Small 3-D models, and ways to look inside them."""

from dataclasses import astuple

import numpy as np
import xarray as xr

from pyfilo.config._loading import load_settings
from pyfilo.fdm.plan._model_settings import StructureSettings
from pyfilo.fdm.plan._structure import build_structure

MUD = {"name": "mud", "top": 2, "density": 1.8, "vp": 1.7, "vs": 0.3, "qp": 80, "qs": 40}
ROCK = {"name": "rock", "top": 3, "density": 2.7, "vp": 6.0, "vs": 3.5}
ORIGIN, FACES = np.zeros(1), np.arange(-1, 6.1, 0.5)
KM_DOWN = {"grid_unit": "km", "grid_positive": "down", "grid_axes": "km"}


def settings(**keys):
    return load_settings(keys, StructureSettings)


def build(frame=None, **keys):
    return build_structure(settings(**keys), frame)


def at(model, depth, faces=FACES):
    """Return density, Vp, Vs, Qp and Qs at a depth beneath the origin."""
    top, *values = astuple(model.columns(ORIGIN, ORIGIN, faces))
    return [column[0, np.sum(top <= depth) - 1] for column in values]


def grid(path, depth, attributes=None, **axes):
    values = depth(**dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)))
    xr.Dataset({"z": (tuple(axes), values, attributes)}, axes).to_netcdf(path)
    return path
