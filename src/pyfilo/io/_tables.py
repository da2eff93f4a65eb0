"""The one reader and the one writer of tables."""

import csv
import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._types import Floats
from pyfilo.io._atomic import atomic_path
from pyfilo.io._cells import NumberMarks
from pyfilo.io._columns import Column, IncidentalColumn, as_words, match_headings
from pyfilo.io._table_layout import read_layout
from pyfilo.io._times import UnreadableTime, is_time_of_day, parse_times

_FORMULA = re.compile(r"'*\s*[-=+@]")  # written after an apostrophe, so that a spreadsheet shows it as text
_TIME_PARTS = (
    Column("year", ("yr", "yyyy")),
    Column("month", ("mo", "mon")),
    Column("day", ("dy", "dd")),
    Column("day_of_year", ("jday", "julday", "doy")),
    Column("hour", ("hr", "hh"), {"utc": 1.0}),
    Column("minute", ("min", "mi", "mn")),
    Column("second", ("sec", "seconds", "ss")),
)


@dataclass(frozen=True)
class Table:
    """A table's cells. ``name in table`` says whether a wanted column was found.

    Attributes
    ----------
    path : pathlib.Path
    headings : list of str
        As written; empty if the file has none.
    rows : list of list of str
    lines : list of int
        Each row's line in the file.
    """

    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    _found: dict[str, tuple[int, float, Column]]  # by name: the place, the heading's unit as a factor, and the column
    _decimal_comma: bool  # whether that is the likelier use of a comma in a number, given the separator

    @functools.cached_property
    def _marks(self) -> NumberMarks:
        return NumberMarks.of(self.rows, self._decimal_comma)

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def text(self, name: str) -> list[str]:
        """Return a column's cells."""
        if name not in self._found:
            has = ", ".join(map(repr, self.headings))[:300] or f"{len(self.rows[0])} columns"
            raise InputError(f"{self.path} has no column {name!r} in a known unit; it has {has}")
        index = self._found[name][0]
        cells = [row[index] if index < len(row) else "" for row in self.rows]
        return [cell.removeprefix("'") if _FORMULA.match(cell) else cell for cell in cells]

    def numbers(self, name: str, *, missing: float | None = None) -> Floats:
        """Return a column in our units. A cell may state its own unit, as "2000 m" and "33.5N" do.

        A blank, a dash or a NaN is an error, unless `missing` stands in for it.
        """
        cells, (_, factor, column) = self.text(name), self._found[name]
        marks = self._marks.for_column(cells, is_in_small_unit=factor == 1e-3 or self._is_in_metres(name))
        values = []
        for line, cell in zip(self.lines, cells, strict=True):
            try:
                value = marks.quantity(cell, column.units, factor or 1)
            except ValueError as doubt:
                raise InputError(f"{self.path}, line {line}: {name} is {cell[:40]!r}, {doubt}") from None
            if value is not None and math.isnan(value) and missing is not None:
                value = missing
            elif value is None or not (math.isfinite(value) or missing is not None):
                what = f"{cell[:40]!r}, not a finite number" if cell else "blank"
                raise InputError(f"{self.path}, line {line}: {name} is {what}; correct or remove the line")
            values.append(value)
        return np.array(values)

    def times(self, name: str, *, missing: float | None = None) -> list[float]:
        """Return a column of dates and times in POSIX seconds. `missing` stands in for a blank or an absent column.

        A time of day takes its date from the column NAME_date. For "time" that is "date", and either may instead be
        split into year, month, day, hour, minute and second.
        """
        parts = {part: index for part, index, _ in match_headings(self.headings, _TIME_PARTS)} if name == "time" else {}
        date_name = "date" if name == "time" else f"{name}_date"
        if name not in self and missing is not None:
            return [missing] * len(self.rows)

        def joined(mark: str, *names: str) -> list[str]:
            indices = [parts[part] for part in names if part in parts]
            return [mark.join(row[index] for index in indices if index < len(row)) for row in self.rows]

        dates = self.text(date_name) if date_name in self else joined("-", "year", "month", "day")
        if "day_of_year" in parts and not ("day" in parts or date_name in self):
            dates = [
                f"{year}-{day:0>3}" for year, day in zip(joined("", "year"), joined("", "day_of_year"), strict=True)
            ]
        clocks = joined(":", "hour", "minute", "second") if name not in self and any(dates) else self.text(name)
        cells = [
            f"{date} {clock}".strip() if is_time_of_day(clock) or name not in self else clock
            for date, clock in zip(dates, clocks, strict=True)
        ]
        headings = [self.headings[self._found[key][0]] for key in (date_name, name) if key in self and self.headings]
        try:
            return parse_times(cells, "_".join(map(as_words, headings)), missing)
        except UnreadableTime as fault:
            cell = cells[fault.row][:40]
            raise InputError(f"{self.path}, line {self.lines[fault.row]}: {name} is {cell!r}; {fault}") from None

    def unit_factor(self, name: str) -> float | None:
        """Return what `numbers` multiplies a column by, or None if the header states no unit for it."""
        return self._found[name][1] or None

    def number(self, cell: str) -> float | None:
        """Return a cell as a number, by this file's decimal mark, or None."""
        return self._marks.number(cell)

    def _is_in_metres(self, name: str) -> bool:
        _, factor, column = self._found[name]
        return factor in (0, 1) and column.units.get("m") == 1

    def unread(self, name: str = "") -> list[str]:
        """Return the headings that were not understood, or those of them that begin with `name`."""
        read = {index for index, _, _ in self._found.values()}
        return [
            heading
            for index, heading in enumerate(self.headings)
            if heading and index not in read and as_words(heading).startswith(name)
        ]

    def warn_of_unread(self, *beginnings: str) -> None:
        """Name the columns that were not understood in an `InputWarning`, or only those that begin like this."""
        unread = dict.fromkeys(heading for name in beginnings or [""] for heading in self.unread(name))
        if unread:
            warn_of_input(f"{self.path}: not understood, and so ignored: {', '.join(map(repr, unread))[:300]}")

    def require(self, holds: Any, cure: str) -> None:
        """Refuse the first row at which the array `holds` is false."""
        if not np.all(holds):
            raise InputError(f"{self.path}, line {self.lines[int(np.argmin(holds))]}: {cure}")


def read_table(
    path: Any, columns: Sequence[Column], order: Sequence[str] | None = None, *, axes: Sequence[str] = ()
) -> Table:
    """Read a table with any common encoding, separator and decimal mark, past titles, comments and blank rows.

    Parameters
    ----------
    path : path, or mapping of columns
        In memory, the keys are the headings. A pandas DataFrame serves too.
    columns : sequence of Column
        What to look for in the header.
    order : sequence of str, optional
        The columns' names, perhaps with units, for a file with no header. A header always takes precedence.
    axes : sequence of str
        If given, a comment is a header only if it names one of these columns.
    """
    if is_columns(path):
        return table_of_columns(path, columns, "the table")
    path = Path(path)
    layout = read_layout(path, columns, order, axes)
    located = _locate(path, layout.headings, layout.title, layout.rows[0], columns, order)
    _check_widths(path, layout.headings, layout.rows, layout.lines)
    return Table(path, layout.headings, layout.rows, layout.lines, located, layout.commas_are_decimal)


def is_columns(value: object) -> bool:
    """Whether a value is a table in memory: a mapping of columns by heading, or a pandas DataFrame."""
    return isinstance(value, Mapping) or (hasattr(value, "columns") and hasattr(value, "items"))


def table_of_columns(contents: Any, columns: Sequence[Column], label: str) -> Table:
    """Return a table in memory as `read_table` would its file. `label` stands for the path in messages."""
    headings = [str(heading) for heading, _ in contents.items()]
    cells = [_cells_of(values) for _, values in contents.items()]
    lengths = sorted({len(column) for column in cells})
    if len(lengths) != 1 or not lengths[0]:
        raise InputError(f"{label} must have columns of one length, with at least one row; their lengths are {lengths}")
    rows = [list(row) for row in zip(*cells, strict=True)]
    located = _locate(Path(label), headings, [], rows[0], columns, None)
    return Table(Path(label), headings, rows, list(range(1, len(rows) + 1)), located, False)


def _cells_of(values: Any) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "MS":  # as objects, times in ns would be integers
        values = values.astype(str)
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    return [_text_of(value) for value in np.atleast_1d(np.asarray(values, object))]


def _text_of(value: Any) -> str:
    if isinstance(value, float | np.floating):  # pandas makes a code such as 10 a float if its column has a blank
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None or str(value) in ("NaT", "<NA>") else str(value).strip()


def write_table(path: str | Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns as CSV, whole or not at all. NaN is left blank, and no text can become a spreadsheet formula."""
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.8g}"
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    return "" if value is None else str(value)


def _locate(
    path: Path,
    headings: list[str],
    title: list[str],
    first_row: list[str],
    columns: Sequence[Column],
    order: Sequence[str] | None,
) -> dict[str, tuple[int, float, Column]]:
    names = ", ".join(column.name for column in columns)
    if not headings:
        if len(title) == len(first_row) > 1:
            raise InputError(
                f"{path}: the line {' '.join(title)[:80]!r} looks like a header, but names no known column. "
                f"Use names from {names}, or start the line with #"
            )
        if order is None:
            raise InputError(f"{path} has no header that says what its columns are; name them from {names}")
        headings = list(order[: len(first_row)])
    by_name = {column.name: column for column in columns}
    located: dict[str, tuple[int, float, Column]] = {}
    for name, index, factor in match_headings(headings, columns):
        column = by_name[name]
        if name in located:
            earlier = headings[located[name][0]]
            if not isinstance(column, IncidentalColumn):
                raise InputError(f"{path}: both {earlier!r} and {headings[index]!r} give {name}; keep one")
            if column._rank(as_words(earlier)) <= column._rank(as_words(headings[index])):
                continue
        located[name] = index, factor, column
    return located


def _check_widths(path: Path, headings: list[str], rows: list[list[str]], lines: list[int]) -> None:
    width = len(headings) or len(rows[0])
    for line, row in zip(lines, rows, strict=True):
        if len(row) > width or (not headings and len(row) < width):
            raise InputError(
                f"{path}, line {line}: {len(row)} values where the table has {width} columns. "
                "Use one separator throughout, and a decimal point if that is a comma"
            )
