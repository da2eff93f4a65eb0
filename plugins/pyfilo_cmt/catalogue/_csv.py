"""A catalogue as a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Column, Floats, Table, read_table, write_table
from pyfilo.records import Event
from pyfilo.source import double_couple, magnitude_of, moment_of, scalar_moment
from pyfilo_cmt.catalogue._gcmt import DYNE_CM, SPHERICAL, from_spherical
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, utc_text

_DEGREES = {"deg": 1.0, "degrees": 1.0}
_MOMENT = {"n_m": 1.0, "nm": 1.0, "dyne_cm": DYNE_CM, "dyn_cm": DYNE_CM}
_SPHERICAL = [f"m{name}" for name in SPHERICAL]
_ANGLES = ("strike", "dip", "rake")
_ORIGIN = ("origin_latitude", "origin_longitude", "origin_depth", "origin_magnitude")
_COLUMNS = (
    Column("time", ("centroid_time", "datetime"), Column.TIME),
    Column("date", (), Column.TIME),
    Column("name", ("event", "id", "event_name", "event_id")),
    Column("latitude", ("lat",), Column.DEGREES_NORTH),
    Column("longitude", ("lon", "long"), Column.DEGREES_EAST),
    Column("depth", (), Column.LENGTH),
    Column("mw", ("magnitude", "mag")),
    *(Column(name, (f"m_{name[1:]}",), _MOMENT) for name in (*ELEMENTS, *_SPHERICAL)),
    Column("exponent", ("exp", "iexp")),
    *(Column(name, (f"{name}1", f"{name}_1"), _DEGREES) for name in _ANGLES),
    Column("variance_reduction", ("vr",), {"percent": 1.0}),
    Column("duration", (), Column.SECONDS),
    Column("stations"),
    Column("origin_time", (), Column.TIME),
    *(Column(name, (), Column.LENGTH if "depth" in name else _DEGREES) for name in _ORIGIN),
    Column("flags"),
)
_HEADINGS = (
    *("time", "name", "latitude", "longitude", "depth_km", "mw", "moment_n_m"),
    *(f"{name}_n_m" for name in ELEMENTS),
    *(f"{name}_{plane}_deg" for plane in "12" for name in _ANGLES),
    *("isotropic_percent", "clvd_percent", "double_couple_percent", "variance_reduction_percent"),
    *("duration_s", "stations", "origin_time", "origin_latitude", "origin_longitude", "origin_depth_km"),
    *("origin_magnitude", "flags"),
)


def write_csv(path: Path, solutions: Sequence[Solution], more: dict[str, Any] | None = None) -> None:
    """Write a row for each solution. `more` holds further columns."""
    rows = [_row(solution) for solution in solutions]
    columns = {name: [row[index] for row in rows] for index, name in enumerate(_HEADINGS)}
    keys = dict.fromkeys(key for solution in solutions for key in solution.errors)
    errors = {f"error_{key}": [solution.errors.get(key) for solution in solutions] for key in keys}
    write_table(path, columns | errors | (more or {}))


def is_own_table(text: str) -> bool:
    """Whether a file begins with the headings that `write_csv` gives it."""
    return text.startswith(",".join(_HEADINGS))


def read_csv(path: Path) -> list[tuple[str, Solution]]:
    """Return each row's line number and solution."""
    table = read_table(path, _COLUMNS)
    count = len(table.rows)

    def numbers(name: str, blank: float = np.nan) -> list[float]:
        return table.numbers(name, missing=blank).tolist() if name in table else [blank] * count

    def texts(name: str) -> list[str]:
        return table.text(name) if name in table else [""] * count

    origin_times = table.times("origin_time", missing=np.nan)
    times = table.times("origin_time" if "origin_time" in table and "time" not in table else "time")
    latitude, longitude = (table.numbers(name, missing=np.nan).tolist() for name in ("latitude", "longitude"))
    depth, tensors = table.numbers("depth").tolist(), _tensors(table)
    reduction, duration, stations = numbers("variance_reduction"), numbers("duration", 0.0), numbers("stations", 0.0)
    table.require(np.isfinite(stations), "stations must be a count")
    origins = [Event(*row) for row in zip(origin_times, *map(numbers, _ORIGIN), strict=True)]
    names, flags, numbered = texts("name"), texts("flags"), []
    for row, cells in enumerate(table.rows):
        pairs = zip(table.headings, cells, strict=False)
        errors = {key.removeprefix("error_"): table.number(cell) for key, cell in pairs if key.startswith("error_")}
        solution = Solution(
            names[row] or utc_text(times[row])[:19],
            times[row],
            latitude[row],
            longitude[row],
            depth[row],
            tensors[row],
            reduction[row],
            duration[row],
            origins[row] if np.isfinite(origins[row].time + origins[row].depth) else None,
            int(stations[row]),
            {key: value for key, value in errors.items() if value is not None},
            tuple(filter(None, flags[row].split(" / "))),
        )
        numbered.append((f"line {table.lines[row]}", solution))
    return numbered


def _row(solution: Solution) -> list[Any]:
    """Return the cells under `_HEADINGS`."""
    origin, (first_plane, second_plane) = solution.origin, solution.planes
    cells = [utc_text(solution.time), _plain(solution.name), solution.latitude, solution.longitude, solution.depth]
    cells += [solution.mw, solution.moment, *solution.tensor, *first_plane, *second_plane]
    cells += [round(part, 4) + 0.0 for part in solution.parts]
    cells += [solution.variance_reduction, solution.duration, solution.stations]
    if origin:
        cells += [utc_text(origin.time), origin.latitude, origin.longitude, origin.depth, origin.magnitude]
    else:
        cells += [None] * 5
    return [*cells, " / ".join(map(_plain, solution.flags))]


def _plain(text: str) -> str:
    """Return text in which no reader of tables finds a separator or a comment."""
    return re.sub(r" (?=[#!%])", "", re.sub("[;|]", ",", " ".join(text.replace("\0", " ").split())))


def _tensors(table: Table) -> Floats:
    names = next((names for names in (ELEMENTS, _SPHERICAL) if any(name in table for name in names)), None)
    if names is None:
        if "strike" not in table:
            raise InputError(
                f"{table.path} has no mechanisms; give mxx to mxy or mrr to mtp in N m, or strike, dip, rake and mw"
            )
        strike, dip, rake, mw = map(table.numbers, (*_ANGLES, "mw"))
        table.require((dip >= 0) & (dip <= 90), "dip must be 0 to 90 degrees")
        table.require(np.abs(mw) < 11, "mw must be a moment magnitude")
        return double_couple(strike, dip, rake) * moment_of(mw)[:, None]
    tensors = np.column_stack([table.numbers(name) for name in names])
    tensors = tensors if names is ELEMENTS else from_spherical(tensors)
    with np.errstate(all="ignore"):
        if "exponent" in table:
            tensors = tensors * 10 ** table.numbers("exponent")[:, None]
        mw = np.where(tensors.any(axis=1), magnitude_of(scalar_moment(tensors)), np.nan)
    cure = "state the elements' unit, as in mrr_n_m or mrr_dyne_cm, and any power of ten in a column named exponent"
    table.require(~(mw > 10), f"the tensor exceeds Mw 10; {cure}")
    if "mw" in table:
        table.require(~(np.abs(mw - table.numbers("mw", missing=np.nan)) > 1.5), f"mw contradicts the tensor; {cure}")
    return tensors
