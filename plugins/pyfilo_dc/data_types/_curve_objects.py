"""Curves that are given as objects in place of a file, turned into the columns that the file would have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyfilo import Dispersion
from pyfilo_dc.noise._picking import PickedCurve
from pyfilo_dc.noise._result import NoiseResult
from pyfilo_dc.seafloor._curves import TransferCurve
from pyfilo_dc.seafloor._result import SeafloorResult
from pyfilo_dc.seafloor._transfer_functions import TransferFunctions

_QUANTITIES = ("phase_velocity", "group_velocity", "ellipticity", "admittance")


def defaults_of(source: Any) -> dict[str, Any]:
    """Return the keys of a ``[[data]]`` table that an object knows of itself."""
    if isinstance(source, Dispersion):
        return {"wave": source.wave, "mode": source.mode}
    if isinstance(source, PickedCurve) and source.mode is not None:
        return {"mode": source.mode}
    return {}


def as_columns(source: Any, quantity: Any, names: Any) -> dict[str, Any]:
    """Return an object's columns by their headings, or raise ValueError. `names` are those of bare arrays."""
    if isinstance(source, Dispersion):
        quantity = quantity if quantity in _QUANTITIES else "phase_velocity"
        labels = {"wave": [source.wave] * source.period.size, "mode": [source.mode] * source.period.size}
        return {"period": source.period, quantity: getattr(source, quantity), **labels}
    if isinstance(source, NoiseResult):
        return _modes_as_columns(source)
    if isinstance(source, SeafloorResult):
        stations = getattr(source, "transfer_functions", {})
        if len(stations) != 1:
            raise ValueError(f"choose one of {', '.join(stations)}, as result.transfer_functions[name]")
        (source,) = stations.values()
    if isinstance(source, TransferFunctions):
        source = source.admittance
    if isinstance(source, TransferCurve):
        if source.quantity != "admittance" or not source.kept.any():
            raise ValueError("it has no point of admittance that was kept")
        return source.columns()
    if isinstance(source, PickedCurve):
        return source.columns()
    if isinstance(source, Mapping) or hasattr(source, "items"):  # a pandas DataFrame has them too
        return {str(heading): np.array(values) for heading, values in source.items()}
    if isinstance(source, np.ndarray | list | tuple):
        return _arrays_as_columns(source, names)
    raise ValueError("give a path, arrays, a mapping of columns, a Dispersion, or the result of noise or seafloor")


def _modes_as_columns(result: NoiseResult) -> dict[str, Any]:
    curves = getattr(result, "curves", [])
    if not curves:
        raise ValueError("no curve was picked in it")
    tables = [curve.columns() | {"mode": np.full(curve.frequency.size, curve.mode)} for curve in curves]
    return {heading: np.concatenate([table[heading] for table in tables]) for heading in tables[0]}


def _arrays_as_columns(source: Any, names: Any) -> dict[str, Any]:
    """One array has a row for each point, as a file does. A list or tuple has an array for each column."""
    if not isinstance(names, list | tuple):
        raise ValueError('arrays have no header; set columns, such as ["period", "velocity"]')
    arrays = list(np.atleast_2d(source).T if isinstance(source, np.ndarray) else source)
    if len(arrays) != len(names):
        raise ValueError(
            f"columns names {len(names)} columns, but there are {len(arrays)}; give a list with an array for each "
            "column, or one array with a row for each point"
        )
    return {name: np.array(values) for name, values in zip(names, arrays, strict=True) if name != "skip"}
