"""A posterior in its file, posterior.nc."""

import json
import os
from pathlib import Path

import xarray as xr

from pyfilo._errors import InputError
from pyfilo._signals import uninterrupted
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.io._netcdf import write_netcdf
from pyfilo.runtime._folders import to_json

POSTERIOR = "posterior.nc"
_FORMAT, _VERSION = "pyfilo-posterior", 1


def save_posterior(path: Path, posterior: Posterior, profile: xr.Dataset) -> None:
    """Write the groups, with the profile at the root for a plain ``xarray.open_dataset``."""
    root = profile.assign_attrs(format=_FORMAT, format_version=_VERSION, summary=to_json(posterior.summary))
    tree = xr.DataTree.from_dict({"/": root, **posterior.groups})
    packing = {"zlib": True, "complevel": 1}
    encoding = {f"/{name}": dict.fromkeys(group.data_vars, packing) for name, group in posterior.groups.items()}
    write_netcdf(path, tree, encoding)


def load_posterior(path: str | Path) -> Posterior:
    """Read a posterior back from a folder of results, or from its posterior.nc."""
    path = Path(path) / POSTERIOR if Path(path).is_dir() else Path(path)
    if not path.is_file() and (path.parent / "stations").is_dir():
        raise InputError(f"{path.parent} holds a network; give one station's folder, under {path.parent / 'stations'}")
    if not path.is_file():
        raise InputError(f"{path} does not exist; give the folder that pyfilo invert wrote")
    try:
        with (
            uninterrupted(),
            xr.open_datatree(path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False) as tree,
        ):
            attributes = dict(tree.attrs)
            groups = {name: node.to_dataset(inherit=False).load() for name, node in tree.children.items()}
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is damaged or is no netCDF file: {error}") from None
    if attributes.get("format") != _FORMAT:
        raise InputError(f"{path} is not a posterior of pyfilo")
    if attributes["format_version"] > _VERSION:
        raise InputError(f"{path} was written by a newer pyfilo; upgrade to read it")
    return Posterior(groups, json.loads(attributes["summary"]))


def as_posterior(posterior: Posterior | str | Path) -> Posterior:
    """Return a posterior that is given as itself, as its folder or as its file."""
    if isinstance(posterior, Posterior):
        return posterior
    if not isinstance(posterior, str | os.PathLike):
        raise InputError(f"give one station's Posterior, or its folder, and not a {type(posterior).__name__}")
    return load_posterior(posterior)
