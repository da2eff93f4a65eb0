"""Reading surface-wave measurements from tables, and from the files of CPS, Geopsy and swprepost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Column, Floats, Table, numbered_lines, parse_number, read_table, read_text
from pyfilo_dc.data_types._geopsy import gpdc_columns, stated_modes, target_columns

_SLOWNESS = {"s_km": 1.0, "s_per_km": 1.0, "s_m": 1e3, "s_per_m": 1e3, "ms_m": 1.0}
_ADMITTANCE = {"km_per_gpa": 1.0, "km_gpa": 1.0, "m_per_pa": 1e6, "m_pa": 1e6}
_ERRORS = ("error", "err", "sd", "std", "stddev", "stdev", "std_dev", "standard_deviation", "uncertainty")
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
    Column("valid"),
)
COLUMN_NAMES = tuple(column.name for column in _COLUMNS)
_VELOCITIES = ("phase_velocity", "group_velocity")
ANY_MODE = -1
"""Stands for all the modes of a wave, whatever their numbers."""
_FASTEST = 20.0  # km/s
_MOST_S_PER_M = 1 / _FASTEST  # as s/km, a smaller slowness would be too fast


@dataclass(frozen=True)
class ObservedCurve:
    """Measurements in the file's order, in s and km/s. `by_frequency` tells how the file gave them."""

    quantity: str
    wave: str
    mode: int
    period: Floats
    value: Floats
    sigma: Floats | None
    by_frequency: bool = False
    notes: Sequence[str] = ()


def read_curve(
    source: Path | Mapping[str, Any],
    quantity: str | None,
    wave: str | None,
    mode: int | None,
    columns: Sequence[str] | None,
) -> ObservedCurve:
    """Read one curve. Where `quantity`, `wave` or `mode` is None, it is the only one that the source holds.

    Of several waves and modes, the fundamental Rayleigh mode is the default.
    """
    if not isinstance(source, Path):
        return _from_table(read_table(source, _COLUMNS), quantity, wave, mode)
    if source.suffix.lower() == ".target" and source.is_file():
        return _from_table(_table_of(source, target_columns(source)), quantity, wave, mode)
    text = read_text(source)
    if any(line.upper().split()[:1] == ["SURF96"] for _, line in numbered_lines(text)):
        return _from_table(_surf96_table(source, text), quantity, wave, mode)
    if (modes := gpdc_columns(text)) is not None:
        return _from_table(_table_of(source, modes), quantity, wave, mode)
    if stated := stated_modes(text):
        wave, mode = _choose_mode(source, stated, wave, mode)
    table = read_table(source, _COLUMNS, columns or (), axes=("period", "frequency"))
    if not table.headings and columns is None:
        raise InputError(f'{source} has no header; add one, or set columns, such as ["period", "velocity"]')
    if not table.headings and columns and len(table.rows[0]) < len(columns):
        raise InputError(f"{source} has {len(table.rows[0])} columns, but columns names {len(columns)}")
    return _from_table(table, quantity, wave, mode)


def is_column_name(name: str) -> bool:
    """Whether a heading, such as "velocity (m/s)", is that of a column that is read."""
    return not read_table({name: [0]}, _COLUMNS).unread()


def _table_of(path: Path, columns: Mapping[str, Any]) -> Table:
    if not all(columns.values()):
        raise InputError(f"{path} has no rows of data")
    return replace(read_table(columns, _COLUMNS), path=path)


def _choose_mode(path: Path, held: Sequence[tuple[str, int]], wave: str | None, mode: int | None) -> tuple[str, int]:
    """Return the one of a file's (wave, mode) pairs that the config means."""
    if mode == ANY_MODE:
        held = [(name, ANY_MODE) for name, _ in held]
    matching = sorted({pair for pair in held if wave in (None, pair[0]) and mode in (None, pair[1])})
    default = (wave or "rayleigh", mode or 0)
    if default in matching or len(matching) == 1:
        return default if default in matching else matching[0]
    if mode == ANY_MODE:
        raise InputError(f"{path} has no {default[0]} wave; set wave to the one that it holds")
    listed = ", ".join(f"{name} mode {number}" for name, number in sorted(set(held))[:12])
    lacking = "" if matching else f"has no {default[0]} mode {default[1]}, but "
    raise InputError(f"{path} {lacking}holds {listed}; set wave and mode to choose")


def _modes_of_rows(table: Table, wave: str | None, mode: int | None) -> list[tuple[str, int]]:
    """Return each row's wave and mode. Where the table has no such column, they are the config's."""
    waves, modes = [wave or "rayleigh"] * len(table.rows), [mode or 0] * len(table.rows)
    if "wave" in table:
        waves = [
            {"r": "rayleigh", "s": "rayleigh", "l": "love"}.get(cell[:1].lower(), "") for cell in table.text("wave")
        ]
        table.require([bool(name) for name in waves], "wave must be Rayleigh, Scholte or Love")
    if "mode" in table and mode != ANY_MODE:
        numbers = table.numbers("mode")
        table.require((numbers % 1 == 0) & (numbers >= 0), "mode must be a whole number, and 0 for the fundamental")
        modes = [int(number) for number in numbers]
    return list(zip(waves, modes, strict=True))


def _from_table(table: Table, quantity: str | None, wave: str | None, mode: int | None) -> ObservedCurve:
    labels = _modes_of_rows(table, wave, mode)
    wave, mode = _choose_mode(table.path, labels, wave, mode)
    chosen = np.array([label == (wave, mode) for label in labels])
    quantities = [name for name in (*_VELOCITIES, "ellipticity", "admittance") if name in table]
    if "type" in table:
        letters = [cell[:1].lower() for cell in table.text("type")]
        table.require([letter in ("p", "c", "g", "u") for letter in letters], "type must be phase or group")
        types = np.array([_VELOCITIES[letter in ("g", "u")] for letter in letters])
        quantity = quantity or _only_quantity(table.path, quantities or sorted(set(types[chosen].tolist())))
        chosen &= types == quantity
    quantity = quantity or _only_quantity(table.path, quantities or ["phase_velocity"])
    generic_columns = [name for name in ("velocity", "slowness") if name in table and quantity in _VELOCITIES]
    column = quantity if quantity in table or not generic_columns else generic_columns[0]
    by_frequency = "frequency" in table
    abscissa = table.numbers("frequency" if by_frequency else "period")
    table.require(abscissa > 0, "a period or frequency must be positive")
    value = table.numbers(column, missing=np.nan)
    is_blank = np.array([not any(map(str.isalnum, cell)) for cell in table.text(column)])
    left_out = {
        "of other waves, modes or quantities": ~chosen,
        f"with a blank {column}": chosen & is_blank,
        "that are not marked as valid": chosen & ("valid" in table and table.numbers("valid") == 0),
    }
    chosen &= ~np.any(list(left_out.values()), axis=0)
    if not chosen.any():
        raise InputError(f"{table.path} has no {column} of {wave} mode {mode}")
    table.require(~chosen | np.isfinite(value), f"{column} is not a finite number; correct or remove the line")
    notes = [f"{rows.sum()} rows {reason} were left out" for reason, rows in left_out.items() if rows.any()]
    notes += [f"these columns are not understood, and not used: {', '.join(table.unread())}"] * bool(table.unread())
    sigma = _errors(table, column, value, chosen)
    if sigma is None and "sigma" in table:
        notes.append("some errors are 0, so none are used")
    if quantity in _VELOCITIES:
        value, sigma = _as_velocities(table, column, value, sigma, chosen)
    period = 1 / abscissa if by_frequency else abscissa
    sigma = None if sigma is None else sigma[chosen]
    return ObservedCurve(quantity, wave, mode, period[chosen], value[chosen], sigma, by_frequency, notes)


def _errors(table: Table, column: str, value: Floats, chosen: np.ndarray) -> Floats | None:
    """Return the standard errors in the value's unit, or None if there are none."""
    if "sigma" not in table or not table.numbers("sigma", missing=np.nan)[chosen].any():
        return None
    sigma = table.numbers("sigma", missing=np.nan)
    table.require(~chosen | (sigma > 0), "sigma must be positive; correct the line, or remove the column")
    as_written, value_unit = sigma / (table.unit_factor("sigma") or 1), table.unit_factor(column) or 1
    # Geopsy 3 gives the scatter of a slowness as a factor, which is above 1 and so far above any slowness in s/m.
    if column == "slowness" and (as_written[chosen] > 1).all() and (value[chosen] / value_unit < _MOST_S_PER_M).all():
        return value * np.log(np.where(chosen, as_written, 1))
    return sigma if table.unit_factor("sigma") else sigma * value_unit  # an error with no unit has its value's


def _as_velocities(
    table: Table, column: str, value: Floats, sigma: Floats | None, chosen: np.ndarray
) -> tuple[Floats, Floats | None]:
    table.require(~chosen | (value > 0), f"{column} must be positive")
    if column == "slowness":
        is_per_metre = table.unit_factor(column) is None and (value[chosen] < _MOST_S_PER_M).all()
        slowness = np.where(chosen, value, 1)
        value = 1 / slowness / (1000 if is_per_metre else 1)
        sigma = None if sigma is None else sigma / slowness * value
    table.require(~chosen | (value <= _FASTEST), "give velocity in km/s or slowness in s/km, or head it with its unit")
    return value, sigma


def _surf96_table(path: Path, text: str) -> Table:
    rows, lines = [], []
    for number, line in numbered_lines(text):
        words = line.upper().split()
        if words[:1] != ["SURF96"]:
            continue
        values = [parse_number(word) for word in words[4:8]]
        numbers = [value for value in values if value is not None and 0 <= value < np.inf]
        if len(numbers) < 4 or not min(numbers[1:3]) > 0 or (words[2] in "CU" and numbers[2] > _FASTEST):
            raise InputError(
                f"{path}, line {number}: expected SURF96 R|L C|U X mode period velocity error, in s and km/s"
            )
        if words[2] in ("C", "U"):
            rows.append([*words[1:3], *numbers])
            lines.append(number)
    headings = ("wave", "type", "mode", "period", "velocity", "sigma")
    columns = {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}
    if 0 in columns["sigma"]:
        columns["sigma"] = [0] * len(rows)
    return replace(_table_of(path, columns), lines=lines)


def _only_quantity(path: Path, quantities: Sequence[str]) -> str:
    if len(quantities) > 1:
        raise InputError(
            f"{path} holds {' and '.join(quantities)}; set quantity to choose, with one [[data]] table for each"
        )
    return quantities[0]
