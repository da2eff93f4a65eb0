"""Writing netCDF files."""

from pathlib import Path
from typing import Any

from pyfilo._signals import uninterrupted
from pyfilo.io._atomic import atomic_path


def write_netcdf(path: Path, contents: Any, encoding: Any = None) -> None:
    """Write an xarray Dataset or DataTree, whole or not at all.

    An interruption inside xarray would leave its lock held, and closing the file would hang. So it is put off.
    """
    with uninterrupted(), atomic_path(path) as temporary:
        try:
            contents.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(str(error)) from error
