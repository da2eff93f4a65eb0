"""The one reader and the one writer of tables."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_TABLE_ROWS
from pyfilo._types import Floats
from pyfilo.io._atomic import atomic_path
from pyfilo.io._text import parse_number, read_text

_FORMULA = re.compile(r"'*\s*[-=+@]")  # written after an apostrophe, so that a spreadsheet shows it as text
_HASH = r"#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!)"  # a spreadsheet's error is a bad cell, not a comment
_COMMENT = re.compile(rf"\s*({_HASH}|%|!|//|```)+")
_UNIT_CELL = re.compile(r"|(k?m|s|sec|ms|hz|k?g|deg)(_\w+)*")
_DECIMAL_COMMAS = re.compile(r"\s*[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?(\s+[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?)+\s*")


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for: its name, its other spellings, and the units that a header may state.

    Case and punctuation do not count, so ``Column("vs", units={"m_s": 1e-3})`` matches "Vs (m/s)".
    `LENGTH`, `VELOCITY`, `DENSITY` and `SECONDS` are the usual spellings, with their factors to our units.
    """

    LENGTH: ClassVar[dict[str, float]] = {"km": 1.0, "m": 1e-3}
    VELOCITY: ClassVar[dict[str, float]] = {
        **dict.fromkeys(("km_s", "kms", "km_per_s", "km_sec", "km_s_1"), 1.0),
        **dict.fromkeys(("m_s", "mps", "m_per_s", "m_sec", "m_s_1"), 1e-3),
    }
    DENSITY: ClassVar[dict[str, float]] = {
        **dict.fromkeys(("g_cm3", "g_cc", "gcc", "gm_cc", "g_cm_3"), 1.0),
        **dict.fromkeys(("kg_m3", "kg_m_3"), 1e-3),
    }
    SECONDS: ClassVar[dict[str, float]] = {"s": 1.0, "sec": 1.0, "ms": 1e-3}

    name: str
    aliases: Sequence[str] = ()
    units: Mapping[str, float] = field(default_factory=dict)

    def _factor(self, heading: str) -> float | None:
        """Return the factor of the unit that a heading states, 0 if it states none, or None for another column."""
        for spelling in (self.name, *self.aliases):
            if heading == spelling:
                return 0.0
            unit = heading.removeprefix(spelling + "_").removeprefix("in_")
            if heading.startswith(spelling + "_") and unit in self.units:
                return self.units[unit]
        return None


class IncidentalColumn(Column):
    """A column that a table may hold only as a note, and so under two headings. The first of them is read."""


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
    _found: dict[str, tuple[int, float]]
    _decimal_comma: bool

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def text(self, name: str) -> list[str]:
        """Return a column's cells."""
        if name not in self._found:
            has = ", ".join(map(repr, self.headings)) or f"{len(self.rows[0])} columns"
            raise InputError(f"{self.path} has no column {name!r} in a known unit; it has {has}")
        index = self._found[name][0]
        cells = [row[index] if index < len(row) else "" for row in self.rows]
        return [cell.removeprefix("'") if _FORMULA.match(cell) else cell for cell in cells]

    def numbers(self, name: str, *, missing: float | None = None) -> Floats:
        """Return a column in our units. A blank or NaN cell is an error, unless `missing` stands in for it."""
        values = []
        for line, cell in zip(self.lines, self.text(name), strict=True):
            value = self.number(cell) if cell else math.nan
            if value is not None and not math.isfinite(value) and missing is not None:
                value = missing if math.isnan(value) else value
            elif value is None or not math.isfinite(value):
                what = f"{cell[:40]!r}, not a finite number" if cell else "blank"
                raise InputError(f"{self.path}, line {line}: {name} is {what}; correct or remove the line")
            values.append(value)
        return np.array(values) * (self.unit_factor(name) or 1)

    def unit_factor(self, name: str) -> float | None:
        """Return what `numbers` multiplies a column by, or None if the header states no unit for it."""
        return self._found[name][1] or None

    def number(self, cell: str) -> float | None:
        """Return a cell as a number, by this file's decimal mark, or None."""
        return parse_number(cell.replace(",", ".") if self._decimal_comma else cell)

    def unread(self, name: str = "") -> list[str]:
        """Return the headings that were not understood, or those of them that begin with `name`."""
        read = {index for index, _ in self._found.values()}
        return [
            heading
            for index, heading in enumerate(self.headings)
            if heading and index not in read and _words(heading).startswith(name)
        ]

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
        The columns' names, from the left, for a file with no header. A header always takes precedence.
    axes : sequence of str
        If given, a comment is a header only if it names one of these columns.
    """
    if is_columns(path):
        return table_of_columns(path, columns, "the table")
    path = Path(path)
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > MAX_TABLE_ROWS:
        raise InputError(f"{path} has {len(lines)} lines and the limit is {MAX_TABLE_ROWS}")
    separator, decimal_comma = _dialect([_uncommented(line) for _, line in lines if not _COMMENT.match(line)])
    headings: list[str] = []
    rows: list[list[str]] = []
    numbers: list[int] = []
    last_text: list[str] = []
    doubtful = False  # the header is loose words, and might be a title
    for number, line in lines:
        comment = _COMMENT.match(line)
        if comment and rows:
            continue
        cells = _split(line[comment.end() :] if comment else _uncommented(line), separator, path, number)
        numeric = [parse_number(cell.replace(",", ".")) is not None for cell in cells]
        if not rows and not any(numeric):
            cells = cells if separator and len(cells) > 1 else _attach_units(cells[0].split() if separator else cells)
            named = [name for name, _, _ in _match(cells, columns)]
            if comment and axes and not set(axes) & set(named):
                continue
            if len(named) >= max(1, len(_match(headings, columns))):
                headings, doubtful = cells, bool(comment) or not separator
                continue
            if headings and not comment and all(_UNIT_CELL.fullmatch(_words(cell)) for cell in cells):
                headings = _with_units(headings, cells, columns)
                continue
        is_row = (
            numeric[0] and (len(cells) > 1 or bool(headings)) and (2 * sum(numeric) >= len(cells) or all(numeric[:2]))
        )
        is_row |= not headings and len(cells) == len(order or ()) > 2 and all(numeric[1:])  # a name first
        if not comment and (rows or is_row or (headings and (not doubtful or 2 * len(cells) > len(headings)))):
            rows.append(cells)
            numbers.append(number)
        elif not comment:
            last_text = cells
    if not rows:
        wanted = ", ".join(column.name for column in columns)
        raise InputError(f"{path} has no rows of data; it should be a table with columns such as {wanted}")
    # A row's last cells may be empty, as an open epoch's end is, and then only its separators give its width.
    first_line = next(line for number, line in lines if number == numbers[0])
    if doubtful and len(headings) not in (len(rows[0]), first_line.count(separator) + 1 if separator else None):
        if len(_match(headings, columns)) > 1:
            raise InputError(
                f"{path}: the header {' '.join(headings)[:80]!r} has {len(headings)} names for {len(rows[0])} columns; "
                "give one name per column, with no spaces inside it"
            )
        headings = []
    located = _locate(path, headings, last_text, rows[0], columns, order)
    _check_widths(path, headings, rows, numbers)
    return Table(path, headings, rows, numbers, located, decimal_comma)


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


def _words(heading: str) -> str:
    heading = unicodedata.normalize("NFKC", heading).lower().replace("^", "").replace("**", "").replace("%", " percent")
    return re.sub(r"[\W_]+", "_", heading).strip("_")


def _uncommented(line: str) -> str:
    return line if '"' in line else re.split(rf"(?:^|\s)(?:{_HASH}|!|%(?=\s+\w))", line, maxsplit=1)[0]


def _dialect(lines: list[str]) -> tuple[str, bool]:
    """Return the separator ("" for white space) and whether a comma is the decimal mark, judged by the last rows."""
    sample = [line for line in lines if re.search(r"\d", line)][-20:] or lines
    sample = sample[len(sample) // 2 :]

    def most(test: Any) -> bool:
        return 2 * sum(bool(test(line)) for line in sample) > len(sample)

    for separator in ";|":
        if most(lambda line, separator=separator: separator in line):
            return separator, True
    aligned = all("\t\t" in line for line in lines if "\t" in line)  # tabs that line columns up, and mark no blanks
    if not aligned and most(lambda line: "\t" in line.strip() and not re.search(r",\s|\d +[-\d]", line)):
        return "\t", True
    if most(_DECIMAL_COMMAS.fullmatch):
        return "", True
    if most(lambda line: "," in line):
        return ",", most(lambda line: re.search(r'"[-+]?\d+,\d+"', line))
    return "", False


def _split(line: str, separator: str, path: Path, number: int) -> list[str]:
    try:
        text = line if separator else " ".join(line.split())
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells or [""]


def _attach_units(words: list[str]) -> list[str]:
    """Join "Vs", "(m/s)" into one heading."""
    headings: list[str] = []
    for word in words:
        if headings and word.startswith(("(", "[")):
            headings[-1] += " " + word
        else:
            headings.append(word)
    return headings


def _with_units(headings: list[str], units: list[str], columns: Sequence[Column]) -> list[str]:
    """Add a row of units to the headings that state none of their own."""
    stated = {index for _, index, factor in _match(headings, columns) if factor}
    return [
        heading if index in stated else " ".join([heading, *units[index : index + 1]])
        for index, heading in enumerate(headings)
    ]


def _match(headings: list[str], columns: Sequence[Column]) -> list[tuple[str, int, float]]:
    words = [_words(heading) for heading in headings]
    factors = ((column.name, index, column._factor(word)) for index, word in enumerate(words) for column in columns)
    return [(name, index, factor) for name, index, factor in factors if factor is not None]


def _locate(
    path: Path,
    headings: list[str],
    last_text: list[str],
    first_row: list[str],
    columns: Sequence[Column],
    order: Sequence[str] | None,
) -> dict[str, tuple[int, float]]:
    names = ", ".join(column.name for column in columns)
    if not headings:
        if len(last_text) == len(first_row) > 1:
            raise InputError(
                f"{path}: the line {' '.join(last_text)[:80]!r} looks like a header, but names no known column. "
                f"Use names from {names}, or start the line with #"
            )
        if order is None:
            raise InputError(f"{path} has no header that says what its columns are; name them from {names}")
        return {name: (index, 0.0) for index, name in enumerate(order[: len(first_row)])}
    located: dict[str, tuple[int, float]] = {}
    incidental = {column.name for column in columns if isinstance(column, IncidentalColumn)}
    for name, index, factor in _match(headings, columns):
        if name in located and name not in incidental:
            raise InputError(
                f"{path}: both {headings[located[name][0]]!r} and {headings[index]!r} give {name}; keep one"
            )
        located.setdefault(name, (index, factor))
    return located


def _check_widths(path: Path, headings: list[str], rows: list[list[str]], lines: list[int]) -> None:
    width = len(headings) or len(rows[0])
    for line, row in zip(lines, rows, strict=True):
        if len(row) > width or (not headings and len(row) < width):
            raise InputError(
                f"{path}, line {line}: {len(row)} values where the table has {width} columns. "
                "Use one separator throughout, and a decimal point if that is a comma"
            )
