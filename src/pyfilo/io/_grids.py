"""Surfaces and volumes in netCDF, as GMT and xarray write them."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._signals import uninterrupted
from pyfilo._types import Floats
from pyfilo.earth.layered._model import EARTH_RADIUS
from pyfilo.earth.volume._gridded import MapAxes, Surface, Volume
from pyfilo.earth.volume._structure import solid_conditions
from pyfilo.io._columns import Column, as_words
from pyfilo.io._netcdf import write_netcdf
from pyfilo.io._text import read_bytes

MAX_GRID_NODES = 100_000_000  # every rank holds each grid whole
_HIGHEST = 10.0  # km above sea level
_NORTH = ("lat", "latitude", "y", "north", "northing")
_EAST = ("lon", "long", "longitude", "x", "east", "easting")
_VARIABLES = {
    "density": (("density", "rho"), Column.DENSITY),
    "vp": (("vp",), Column.VELOCITY),
    "vs": (("vs",), Column.VELOCITY),
    "qp": (("qp",), {}),
    "qs": (("qs", "qmu"), {}),
}


@dataclass(frozen=True)
class GridConventions:
    """The keys grid_unit ("km", "m"), grid_positive ("down", "up") and grid_axes ("degrees", "km", "m")."""

    unit: str | None = None
    positive: str | None = None
    axes: str | None = None


@dataclass(frozen=True, eq=False)
class GridInMemory:
    """An xarray Dataset that stands for a grid file. Unlike a Dataset, it compares as one value, as a config needs."""

    dataset: Any

    def __str__(self) -> str:
        return f"the xarray grid {', '.join(map(str, self.dataset.data_vars))}"


def read_surface(source: Path | GridInMemory, stated: GridConventions, fallback: GridConventions) -> Surface:
    """Read a grid of depths or heights. `stated` overrules the grid, and `fallback` fills in what it leaves unsaid."""
    label = str(source)
    with _opened(source) if isinstance(source, Path) else contextlib.nullcontext(source.dataset) as dataset:
        array, axes = _on_map(_only_map(dataset, label), label, stated, fallback)
        depth = _depth(array, label, stated, fallback)
    return Surface(axes, depth)


def read_depth_grid(
    path: str | Path, unit: str | None = None, positive: str | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return a geographic grid's rising latitudes and longitudes, and its depths in km, which are NaN where blank.

    `unit` ("km", "m") and `positive` ("down", "up") overrule the file. If neither gives a unit, it is km.
    """
    stated, fallback = GridConventions(unit, positive), GridConventions("km", axes="degrees")
    with _opened(Path(path)) as dataset:
        array, axes = _on_map(_only_map(dataset, str(path)), str(path), stated, fallback)
        if not axes.geographic:
            raise InputError(f"{path} has axes of length; give a grid in longitude and latitude")
        depth = _depth(array.fillna(0).assign_attrs(array.attrs), str(path), stated, fallback)
        return axes.north, axes.east, np.where(array.isnull(), np.nan, depth)


def read_volume(source: Any, fallback: GridConventions, fill: bool) -> Volume:
    """Read a file or an xarray Dataset. With `fill`, water and blanks take the values of the solid beneath."""
    label = str(source) if isinstance(source, Path) else "model.volume"
    with _opened(source) if isinstance(source, Path) else contextlib.nullcontext(source) as dataset:
        names = {str(name).lower(): name for name in dataset.data_vars}
        variables = {
            key: dataset[names[alias]]
            for key, (aliases, _) in _VARIABLES.items()
            for alias in aliases
            if alias in names
        }
        if not {"density", "vp", "vs"} <= variables.keys() or ("qp" in variables) != ("qs" in variables):
            raise InputError(f"{label} needs vp, vs, density, and both or neither of qp and qs; it has {list(names)}")
        if any(array.ndim != 3 or set(array.dims) != set(variables["vp"].dims) for array in variables.values()):
            raise InputError(f"{label}: {', '.join(variables)} must all have the same three dimensions")
        if unused := [name for name, array in dataset.data_vars.items() if array.ndim == 3 and not _is_known(name)]:
            warn_of_input(f"{label}: not understood, and so ignored: {', '.join(map(str, unused))}")
        arrays = []
        for key, variable in variables.items():
            array, axes = _on_map(variable, label, GridConventions(), fallback)
            unit, units = as_words(str(array.attrs.get("units", ""))), _VARIABLES[key][1]
            if units and unit and unit not in units:
                raise InputError(f"{label}: {key} is in {array.attrs['units']!r}; use km/s, m/s, g/cm3 or kg/m3")
            arrays.append(np.asarray(array, dtype=float) * units.get(unit, 1))
        depth = _depth(_coordinate(array, array.dims[2], label), label, GridConventions(), fallback)
    order = np.argsort(depth)
    values = np.stack(arrays + [np.full_like(arrays[0], np.inf)] * (5 - len(arrays)))[..., order]
    depth = depth[order]
    values = _without_blank_columns(values, label)
    solid = np.maximum.accumulate(values[2] > 0, axis=-1)
    if fill:
        first_solid = np.take_along_axis(values, solid.argmax(axis=-1)[None, :, :, None], axis=-1)
        values = np.where(solid, values, first_solid)
    elif not solid.all():
        raise InputError(f"{label} has water or blanks at its top; give `seafloor`, which places the sea")
    for holds, cure in solid_conditions(*values):
        if not holds.all():
            i, j, k = np.unravel_index(np.argmin(holds), holds.shape)
            if np.isnan(values[:, i, j, k]).any():
                cure = "a value is missing; fill it, or cut the volume off above that depth"
            raise InputError(f"{label}, at {axes.north[i]:g} north, {axes.east[j]:g} east, {depth[k]:g} km: {cure}")
    values[3:] = 1 / values[3:]
    return Volume(axes, depth, values)


def _without_blank_columns(values: Floats, label: str) -> Floats:
    """Give each place that is blank at every depth, as an EMC model's corners are, the nearest column."""
    from scipy.ndimage import distance_transform_edt

    is_blank = np.isnan(values[2]).all(axis=-1)
    if is_blank.all():
        raise InputError(f"{label} has no Vs: every value is missing")
    if not is_blank.any():
        return values
    warn_of_input(f"{label}: {is_blank.sum():,} of its {is_blank.size:,} columns are missing, and copy the nearest one")
    north, east = distance_transform_edt(is_blank, return_distances=False, return_indices=True)
    return values[:, north, east]


def surface_array(surface: Surface) -> Any:
    """Return depths as an xarray DataArray that states all its conventions, in the form that GMT reads."""
    import xarray as xr

    axes, depth = surface.axes, surface.depth
    names, units = (("lat", "lon"), ("degrees_north", "degrees_east")) if axes.geographic else ("yx", ("km", "km"))
    coordinates = {
        name: (name, nodes, {"long_name": name, "units": unit, "actual_range": nodes[[0, -1]]})
        for name, unit, nodes in zip(names, units, (axes.north, axes.east), strict=True)
    }
    about = {"long_name": "depth", "units": "km", "positive": "down", "actual_range": [depth.min(), depth.max()]}
    return xr.DataArray(depth, coordinates, tuple(names), "z", about)


def write_surface(path: Path, surface: Surface) -> None:
    """Write depths as a netCDF grid."""
    dataset = surface_array(surface).to_dataset().assign_attrs(Conventions="CF-1.7")
    write_netcdf(path, dataset, {name: {"_FillValue": None} for name in dataset.dims})


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import xarray as xr

    read_bytes(path, 2**62, 1)
    try:
        with (
            uninterrupted(),
            xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, AttributeError, KeyError):
        raise InputError(f"{path} is not netCDF, or is damaged; `gmt grdconvert` or `gmt xyz2grd` makes it") from None


def _is_known(name: object) -> bool:
    return any(str(name).lower() in aliases for aliases, _ in _VARIABLES.values())


def _only_map(dataset: Any, label: str) -> Any:
    names = [name for name, variable in dataset.data_vars.items() if variable.ndim == 2]
    if len(names) != 1:
        raise InputError(f"{label} has {len(names)} 2-D variables; it needs one, as `gmt grdconvert` writes")
    return dataset[names[0]]


def _on_map(array: Any, label: str, stated: GridConventions, fallback: GridConventions) -> tuple[Any, MapAxes]:
    """Return an array as (north, east, ...) with both rising, and its axes."""
    if array.size > MAX_GRID_NODES:
        raise InputError(f"{label} has {array.size:,} nodes and the limit is {MAX_GRID_NODES:,}; cut out the region")
    north, east = ([name for name in array.dims if str(name).lower() in names] for names in (_NORTH, _EAST))
    if len(north) != 1 or len(east) != 1:
        raise InputError(f"{label} has the axes {list(array.dims)}; name them lon and lat, or x (east) and y (north)")
    axes = [_coordinate(array, name, label) for name in north + east]
    file_units = {_unit(axis) for axis in axes}
    unit = stated.axes or (file_units.pop() if len(file_units) == 1 else None) or fallback.axes
    if unit is None:
        raise InputError(f'{label} does not give the unit of its axes; set grid_axes to "degrees", "km" or "m"')
    nodes = [np.asarray(axis, dtype=float) * Column.LENGTH.get(unit, 1) for axis in axes]
    if unit == "degrees":
        if np.abs(nodes[0]).max() > 90 or np.abs(nodes[1]).max() > 720:
            raise InputError(f"{label}: its axes are not latitude and longitude; correct grid_axes")
        nodes[1] = np.unwrap(nodes[1], period=360)
    # A region that is cut from a global grid may hold the meridian at its seam twice, as -180 and 180.
    orders = [np.unique(positions.round(9), return_index=True)[1] for positions in nodes]
    if min(map(len, orders)) < 2:
        raise InputError(f"{label} needs two or more different coordinates along each axis")
    array = array.transpose(*north, *east, ...).load().isel(dict(zip(north + east, orders, strict=True)))
    return array, MapAxes(nodes[0][orders[0]], nodes[1][orders[1]], unit == "degrees")


def _coordinate(array: Any, name: str, label: str) -> Any:
    nodes = array[name]
    numeric = name in array.coords and nodes.dtype.kind in "fiu" and np.isfinite(nodes).all()
    if not numeric or np.unique(nodes).size < max(nodes.size, 2):
        raise InputError(f"{label}: the axis {name} needs two or more coordinates, all finite and different")
    return nodes


def _unit(array: Any) -> str | None:
    """Return the unit in the attribute, or in a label such as "depth [km]", or that of latitude and longitude."""
    bracket = re.search(r"[\[(](.+)[\])]", str(array.attrs.get("long_name", "")))
    text = str(array.attrs.get("units") or (bracket[1] if bracket else "")).strip().lower()
    if text.startswith("deg") or (not text and str(array.name).lower().startswith(("lat", "lon"))):
        return "degrees"
    return "km" if re.fullmatch("km|kilomet(er|re)s?", text) else "m" if re.fullmatch("m|met(er|re)s?", text) else None


def _depth(array: Any, label: str, stated: GridConventions, fallback: GridConventions) -> Floats:
    unit = stated.unit or _unit(array) or fallback.unit
    if unit not in Column.LENGTH:
        raise InputError(f'{label} does not give the unit of {array.name}; set grid_unit to "km" or "m"')
    words = as_words(f"{array.name} {array.attrs.get('long_name', '')}").split("_")
    down, up = "depth" in words, bool({"elevation", "height", "altitude"} & set(words))
    file_direction = str(array.attrs.get("positive", "")).lower() or (None if down == up else "down" if down else "up")
    positive = stated.positive or file_direction or fallback.positive
    if positive not in ("down", "up"):
        raise InputError(
            f'{label} does not say if {array.name} is depth or height; set grid_positive to "down" or "up"'
        )
    depth = np.asarray(array, dtype=float) * Column.LENGTH[unit] * (1 if positive == "down" else -1)
    if not np.isfinite(depth).all():
        raise InputError(f"{label} has {np.sum(~np.isfinite(depth)):,} blank nodes; fill them, as `gmt grdfill` does")
    if depth.min() < -_HIGHEST or depth.max() >= EARTH_RADIUS:
        raise InputError(
            f"{label} has depths from {depth.min():g} to {depth.max():g} km; check grid_unit and grid_positive"
        )
    return depth
