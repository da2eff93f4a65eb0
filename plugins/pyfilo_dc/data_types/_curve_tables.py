"""Reading surface-wave measurements from tables and SURF96 files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Column, Floats, Table, parse_number, read_table, read_text

_SLOWNESS = {"s_km": 1.0, "s_per_km": 1.0, "s_m": 1e3, "s_per_m": 1e3, "ms_m": 1.0}
_ADMITTANCE = {"km_per_gpa": 1.0, "km_gpa": 1.0, "m_per_pa": 1e6, "m_pa": 1e6}
_ERRORS = ("error", "err", "sd", "std", "stddev", "uncertainty")
_WITH_ERRORS = ("phase_velocity", "group_velocity", "velocity", "slowness", "ellipticity", "admittance")
_COLUMNS = (
    Column("period", ("t", "per", "periods"), Column.SECONDS),
    Column("frequency", ("f", "freq"), {"hz": 1.0}),
    Column("phase_velocity", ("phase", "c", "phase_vel", "phvel"), Column.VELOCITY),
    Column("group_velocity", ("group", "u", "group_vel", "grvel"), Column.VELOCITY),
    Column("velocity", ("v", "vel"), Column.VELOCITY),
    Column("slowness", ("phase_slowness",), _SLOWNESS),
    Column("ellipticity", ("hv", "h_v", "ellipticity_hv")),
    Column("admittance", (), _ADMITTANCE),
    Column(
        "sigma",
        [*_ERRORS, *(f"{name}_{error}" for name in _WITH_ERRORS for error in ("sigma", *_ERRORS))],
        Column.VELOCITY | _SLOWNESS | _ADMITTANCE,
    ),
    Column("type", ("kind", "quantity")),
    Column("coherence"),
    Column("wave"),
    Column("mode"),
)
COLUMN_NAMES = tuple(column.name for column in _COLUMNS)
_VELOCITIES = ("phase_velocity", "group_velocity")
_FASTEST = 20.0  # km/s


@dataclass(frozen=True)
class ObservedCurve:
    """Measurements in the file's order, in s and km/s. `by_frequency` tells how the file gave them."""

    quantity: str
    period: Floats
    value: Floats
    sigma: Floats | None
    by_frequency: bool = False
    notes: Sequence[str] = ()


def read_curve(
    source: Path | Mapping[str, Any], quantity: str | None, wave: str, mode: int, columns: Sequence[str] | None
) -> ObservedCurve:
    """Read one curve from a table, its columns or a SURF96 file. With no `quantity`, the source must hold only one."""
    if not isinstance(source, Path):
        return _from_table(read_table(source, _COLUMNS), quantity, wave, mode)
    text = read_text(source)
    if re.search(r"^\s*SURF96\s", text, re.MULTILINE | re.IGNORECASE):
        return _from_surf96(source, text, quantity, wave, mode)
    table = read_table(source, _COLUMNS, columns or (), axes=("period", "frequency"))
    if not table.headings and columns is None:
        raise InputError(f'{source} has no header; add one, or set columns, such as ["period", "velocity"]')
    if not table.headings and columns and len(table.rows[0]) < len(columns):
        raise InputError(f"{source} has {len(table.rows[0])} columns, but columns names {len(columns)}")
    return _from_table(table, quantity, wave, mode)


def _from_table(table: Table, quantity: str | None, wave: str, mode: int) -> ObservedCurve:
    quantities = [name for name in (*_VELOCITIES, "ellipticity", "admittance") if name in table]
    types = [_VELOCITIES[cell[:1].lower() in ("g", "u")] for cell in table.text("type")] if "type" in table else []
    if types:
        table.require(
            [cell[:1].lower() in ("p", "c", "g", "u") for cell in table.text("type")], "type must be phase or group"
        )
    quantity = quantity or _only_quantity(table.path, quantities or sorted(set(types)) or ["phase_velocity"])
    generic_columns = [name for name in ("velocity", "slowness") if name in table and quantity in _VELOCITIES]
    column = quantity if quantity in table or not generic_columns else generic_columns[0]
    by_frequency = "frequency" in table
    abscissa = table.numbers("frequency" if by_frequency else "period")
    table.require(abscissa > 0, "a period or frequency must be positive")
    chosen = np.ones(abscissa.size, bool)
    if types:
        chosen &= np.array(types) == quantity
    if "wave" in table:
        chosen &= [cell[:1].lower() == wave[0] for cell in table.text("wave")]
    if "mode" in table:
        chosen &= table.numbers("mode") == mode
    blank = chosen & [not cell for cell in table.text(column)]
    chosen &= ~blank
    if not chosen.any():
        raise InputError(f"{table.path} has no {column} of {wave} mode {mode}")
    value = table.numbers(column, missing=np.nan)
    table.require(~chosen | np.isfinite(value), f"{column} is not a finite number; correct or remove the line")
    sigma = table.numbers("sigma", missing=np.nan) if "sigma" in table else None
    if sigma is not None:
        table.require(~chosen | (sigma > 0), "sigma must be positive; correct the line, or remove the column")
        if table.unit_factor("sigma") is None:  # an error with no unit has its value's
            sigma = sigma * (table.unit_factor(column) or 1)
    if quantity in _VELOCITIES:
        table.require(~chosen | (value > 0), f"{column} must be positive")
        if column == "slowness":
            value, sigma = 1 / value, None if sigma is None else sigma / value**2
        table.require(
            ~chosen | (value <= _FASTEST), "give velocity in km/s or slowness in s/km, or head it with its unit"
        )
    notes = [f"{blank.sum()} rows with a blank {column} were left out"] * bool(blank.any())
    notes += [f"these columns are not understood, and not used: {', '.join(table.unread())}"] * bool(table.unread())
    period = 1 / abscissa if by_frequency else abscissa
    return ObservedCurve(
        quantity, period[chosen], value[chosen], None if sigma is None else sigma[chosen], by_frequency, notes
    )


def _from_surf96(path: Path, text: str, quantity: str | None, wave: str, mode: int) -> ObservedCurve:
    rows: dict[str, list[list[float]]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        words = line.upper().split()
        if words[:1] != ["SURF96"]:
            continue
        values = [parse_number(word) for word in words[4:8]]
        numbers = [value for value in values if value is not None and 0 <= value < np.inf]
        if len(numbers) < 4 or not min(numbers[1:3]) > 0 or (words[2] in "CU" and numbers[2] > _FASTEST):
            raise InputError(
                f"{path}, line {number}: expected SURF96 R|L C|U X mode period velocity error, in s and km/s"
            )
        if words[1] == wave[0].upper() and numbers[0] == mode and words[2] in ("C", "U"):
            rows.setdefault(_VELOCITIES["CU".index(words[2])], []).append(numbers[1:])
    quantity = quantity or _only_quantity(path, sorted(rows) or ["phase_velocity"])
    if quantity not in rows:
        raise InputError(f"{path} has no {quantity} of {wave} mode {mode}")
    period, value, sigma = np.array(rows[quantity]).T
    if sigma.all():
        return ObservedCurve(quantity, period, value, sigma)
    return ObservedCurve(quantity, period, value, None, notes=["some errors are 0, so none are used"])


def _only_quantity(path: Path, quantities: Sequence[str]) -> str:
    if len(quantities) > 1:
        raise InputError(
            f"{path} holds {' and '.join(quantities)}; set quantity to choose, with one [[data]] table for each"
        )
    return quantities[0]
