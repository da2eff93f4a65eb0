"""The table of a 3-D model's layers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.earth.volume._structure import StructureLayer
from pyfilo.io._columns import Column
from pyfilo.io._tables import Table, read_table, write_table

_PROPERTIES = {
    "density": (("rho", "dens", "ρ"), Column.DENSITY, "_g_cm3"),
    "vp": (("alpha", "p_velocity", "v_p"), Column.VELOCITY, "_km_s"),
    "vs": (("beta", "s_velocity", "v_s"), Column.VELOCITY, "_km_s"),
    "qp": (("q_p",), {}, ""),
    "qs": (("q_s",), {}, ""),
}
_TEXTS = ("name", "grid_unit", "grid_positive", "grid_axes")
_COLUMNS = (
    Column("name", ("layer", "layer_name")),
    *map(Column, _TEXTS[1:]),
    Column("top", ("depth", "top_depth", "depth_top"), Column.LENGTH),
    *(Column(name, aliases, units) for name, (aliases, units, _) in _PROPERTIES.items()),
    *(Column(f"{name}_bottom", (), units) for name, (_, units, _) in _PROPERTIES.items()),
)


def read_layer_table(path: Path) -> dict[int, dict[str, Any]]:
    """Return each row, by its line, with the keys of a [[model.layer]] table."""
    table = read_table(path, _COLUMNS)
    tops = [table.number(cell) for cell in table.text("top")]
    for name in (name for name in ("q", "vp", "vs", "density", "rho", "grid") if table.unread(name)):
        known = ", ".join(column.name for column in _COLUMNS)
        raise InputError(f"{path}: the column {table.unread(name)[0]!r} is not understood; choose from {known}")
    table.warn_of_unread()
    table.require([bool(cell) for cell in table.text("top")], "top is blank; give a depth or a grid file")
    factor = table.unit_factor("top") or 1
    columns: dict[str, list[Any]] = {
        "top": [cell if top is None else top * factor for cell, top in zip(table.text("top"), tops, strict=True)]
    }
    columns |= {name: table.text(name) for name in _TEXTS if name in table}
    columns |= {name: _property(table, name) for name in _PROPERTIES if name in table or name[0] != "q"}
    rows = zip(table.lines, zip(*columns.values(), strict=True), strict=True)
    return {line: {key: cell for key, cell in zip(columns, row, strict=True) if cell != ""} for line, row in rows}


def write_layer_table(path: Path, layers: Sequence[StructureLayer], tops: Sequence[float | str]) -> None:
    """Write layers whose `tops` are depths, or the names of their grid files."""
    columns: dict[str, Any] = {"name": [layer.name for layer in layers], "top": tops}
    for index, (name, (_, _, unit)) in enumerate(_PROPERTIES.items()):
        upper, lower = [layer.upper[index] for layer in layers], [layer.lower[index] for layer in layers]
        columns[name + unit] = upper
        if upper != lower:
            columns[f"{name}_bottom{unit}"] = lower
    write_table(path, columns)


def _property(table: Table, name: str) -> list[Any]:
    """Return each layer's values at its top and bottom, or a blank for a Q that is infinite at both."""
    upper = table.numbers(name, missing=np.inf if name[0] == "q" else None)
    lower = table.numbers(f"{name}_bottom", missing=np.nan) if f"{name}_bottom" in table else upper
    pairs = np.column_stack([upper, np.where(np.isnan(lower), upper, lower)]).tolist()
    return ["" if pair == [np.inf, np.inf] else pair for pair in pairs]
