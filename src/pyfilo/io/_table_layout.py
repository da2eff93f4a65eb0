"""Finding a text table's separator, header and rows, past titles, comments and blank lines."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pyfilo._errors import InputError
from pyfilo.io._cells import looks_like_number
from pyfilo.io._columns import Column, as_words, match_headings
from pyfilo.io._text import numbered_lines, read_text

_LONGEST_HEADING = 200  # characters
_HASH = r"#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!)"  # a spreadsheet's error is a bad cell, not a comment
_COMMENT = re.compile(rf"\s*({_HASH}|%|!|//|```)+")
_UNIT_CELL = re.compile(r"|(k?m|s|sec|ms|hz|k?g|deg|degrees|[nsew]|utc?|gmt|jst|yyyy|dd|mm|hh)(_[a-z0-9]+)*")
_NUMBER_WITH_COMMAS = re.compile(r"[-+]?(\d+([.,]\d+)?|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)([eEdD][-+]?\d+)?")
_CELL_WITH_SPACES = re.compile(r"\d:\d\d|°")  # a date and time, or an angle in minutes


@dataclass
class TableLayout:
    """A file's cells. `title` is the last line of text above the rows that was taken for no header."""

    commas_are_decimal: bool
    """Whether that is the likelier use of a comma in a number, given the separator."""
    headings: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    title: list[str] = field(default_factory=list)


def read_layout(path: Path, columns: Sequence[Column], order: Sequence[str] | None, axes: Sequence[str]) -> TableLayout:
    """Split a file into cells. The arguments are those of `read_table`."""
    lines = list(numbered_lines(read_text(path)))
    separator, commas_are_decimal = _separator([_uncommented(line) for _, line in lines if not _COMMENT.match(line)])
    layout = TableLayout(commas_are_decimal)
    is_doubtful = False  # the header is loose words, and might be a title
    for number, line in lines:
        comment = _COMMENT.match(line)
        if comment and layout.rows:
            continue
        text = line[comment.end() :] if comment else _uncommented(line)
        cells, headings = _split(text, separator, path, number), layout.headings
        if not layout.rows and not any(map(looks_like_number, cells)):
            words = [word[:_LONGEST_HEADING] for word in _heading_cells(text, cells, separator)]
            named = [name for name, _, _ in match_headings(words, columns)]
            if comment and axes and not set(axes) & set(named):
                continue
            if len(named) >= max(1, len(match_headings(headings, columns))):
                layout.headings, is_doubtful = words, bool(comment) or not separator
                continue
            if headings and not comment and all(_UNIT_CELL.fullmatch(as_words(word)) for word in words):
                layout.headings = _with_units(headings, words, columns)
                continue
        if comment:
            continue
        follows_header = headings and (not is_doubtful or 2 * len(cells) > len(headings))
        if layout.rows or follows_header or _is_row(cells, bool(headings), len(order or ())):
            layout.rows.append(cells)
            layout.lines.append(number)
        else:
            layout.title = cells
    if not layout.rows:
        wanted = ", ".join(column.name for column in columns)
        raise InputError(f"{path} has no rows of data; it should be a table with columns such as {wanted}")
    # A row's last cells may be empty, as an open epoch's end is, and then only its separators give its width.
    first_line = next(line for number, line in lines if number == layout.lines[0])
    widths = len(layout.rows[0]), first_line.count(separator) + 1 if separator else None
    if is_doubtful and len(layout.headings) not in widths:
        if len(match_headings(layout.headings, columns)) > 1:
            raise InputError(
                f"{path}: the header {' '.join(layout.headings)[:80]!r} has {len(layout.headings)} names for "
                f"{widths[0]} columns; give one name per column, with no spaces inside it"
            )
        layout.headings = []
    return layout


def _is_row(cells: list[str], has_header: bool, expected_width: int) -> bool:
    """Whether a line is mostly numbers, and so the first row of data."""
    numeric = [looks_like_number(cell) for cell in cells]
    if numeric[0] and (len(cells) > 1 or has_header) and (2 * sum(numeric) >= len(cells) or all(numeric[:2])):
        return True
    return not has_header and len(cells) == expected_width > 2 and all(numeric[1:])  # a name first


def _uncommented(line: str) -> str:
    return line if '"' in line else re.split(rf"(?:^|\s)(?:{_HASH}|!|%(?=\s+\w))", line, maxsplit=1)[0]


def _separator(lines: list[str]) -> tuple[str, bool]:
    """Return the separator, or "" for white space, and whether a number may hold a comma. The last rows decide."""
    sample = [line for line in lines[-200:] if re.search(r"\d", line)][-20:] or lines
    sample = sample[len(sample) // 2 :]

    def most(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in sample) > len(sample)

    for separator in ";|":
        if most(re.compile(re.escape(separator)).search):
            return separator, True
    aligned = all("\t\t" in line for line in lines if "\t" in line)  # tabs that line columns up, and mark no blanks
    if not aligned and most(_has_only_tabs):
        return "\t", True
    if most(_are_numbers_between_spaces):
        return "", True
    return ("," if most(lambda line: "," in line) else ""), False


def _has_only_tabs(line: str) -> bool:
    """Whether tabs separate a line's cells, and commas or spaces do not as well."""
    cells = line.strip().split("\t")
    others = "\t".join(cell for cell in cells if not _CELL_WITH_SPACES.search(cell))
    return len(cells) > 1 and not re.search(r",\s|\d +[-\d]", others)


def _are_numbers_between_spaces(line: str) -> bool:
    """Whether a line's commas are all inside its numbers. A name may come first."""
    words = line.split()
    numbers = words[1:] if len(words) > 2 and "," not in words[0] else words
    return len(numbers) > 1 and all(map(_NUMBER_WITH_COMMAS.fullmatch, numbers))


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
    stated = {index for _, index, factor in match_headings(headings, columns) if factor}
    return [
        heading if index in stated else " ".join([heading, *units[index : index + 1]])
        for index, heading in enumerate(headings)
    ]


def _heading_cells(line: str, cells: list[str], separator: str) -> list[str]:
    """Split a header, which may have another separator than its rows, as Geopsy's has."""
    if separator != "|" and line.count("|") > 1:
        return [cell.strip() for cell in line.strip(" \t|").split("|")]
    if separator and len(cells) > 1:
        return cells
    if not separator and line.count(",") > 1 and ", " in line:
        return [cell.strip() for cell in line.split(",")]
    return _attach_units(cells[0].split() if separator else cells)
