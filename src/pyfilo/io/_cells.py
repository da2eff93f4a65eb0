"""Numbers as tables hold them: with decimal commas, thousands separators, units, hemispheres or minutes of arc."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from pyfilo.io._columns import as_words
from pyfilo.io._text import parse_number

_LONGEST_CELL = 60  # characters; a longer one is no number
_SAMPLED_ROWS = 2000
_BLANKS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none"}
_INFINITIES = {"\N{INFINITY}", "half-space", "halfspace", "half space"}
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_ONE_MARK = re.compile(r"[-+]?\d*([.,])\d+([eEdD][-+]?\d+)?")
_WITH_UNIT = re.compile(r"([NSEW]?) ?([-+]?[\d.,' ]*\d) ?([^\d]\D*\d?)?", re.IGNORECASE)
_PLAIN_SIGNS = str.maketrans("\u00ba\u2032\u2019\u2033\u201d\u2212", "°''\"\"-")  # look-alikes of the signs in an angle
_SEXAGESIMAL = re.compile(
    r"([NSEW]?) ?(-?)(\d{1,3})[°d: ]+(\d\d?(?:[.,]\d+)?)(?:['m: ]+(\d\d?(?:[.,]\d+)?))?['\" ]*([NSEW]?)"
)


def looks_like_number(cell: str) -> bool:
    """Whether a cell is a number by either decimal mark."""
    return NumberMarks().number(cell) is not None


@dataclass(frozen=True)
class NumberMarks:
    """What a file means by a number such as 2,039 or 2.039, whose one mark may also separate thousands.

    Attributes
    ----------
    decimal_marks : str
        Those that other cells of the file have shown to be decimal.
    thousands_mark : str
        The one that separates thousands in such a number, if any does.
    comma_is_unclear : bool
    """

    decimal_marks: str = ""
    thousands_mark: str = ""
    comma_is_unclear: bool = False

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], commas_are_decimal: bool) -> Self:
        """Judge a file by its cells. Failing them, `commas_are_decimal` says what its separator suggests."""
        cells = [cell for row in islice(rows, _SAMPLED_ROWS) for cell in row if len(cell) <= _LONGEST_CELL]
        with_one_mark = [match for cell in cells if (match := _ONE_MARK.fullmatch(cell.rstrip("NSEW° ")))]
        marks = {match[1] for match in with_one_mark if not _GROUPED[match[1]].fullmatch(match[0])}
        if not marks and not commas_are_decimal:  # points are the rule in such a file, even before three digits
            marks = {match[1] for match in with_one_mark} - {","}
        return cls("".join(sorted(marks)), "," if marks == {"."} else "")

    def for_column(self, cells: Sequence[str], is_in_small_unit: bool) -> Self:
        """Judge one column. Three decimals are unlikely in a unit such as metres, and thousands in any other."""
        if not is_in_small_unit:
            return self
        if self.decimal_marks == "," and not any(_GROUPED[","].fullmatch(cell) for cell in cells):
            return replace(self, thousands_mark=".")
        return replace(self, comma_is_unclear=not self.decimal_marks)

    def number(self, cell: str) -> float | None:
        """Return a cell that is nothing but a number, or None."""
        if len(cell) > _LONGEST_CELL:
            return None
        if cell.isascii() and "," not in cell and self.thousands_mark != "." and (plain := parse_number(cell)):
            return plain
        text = _SPACE_IN_NUMBER.sub("", unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-"))
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text) and (mark == self.thousands_mark or not _ONE_MARK.fullmatch(text)):
                text = text.replace(mark, "")
                break
        return parse_number(text.replace(",", "."))

    def quantity(self, cell: str, units: Mapping[str, float], factor: float) -> float | None:
        """Return a cell in our units, NaN for a blank, or None. Raise ValueError, with the cure, if it is ambiguous.

        `factor` is that of the heading's unit. It serves unless the cell states one of `units` itself.
        """
        if self.comma_is_unclear and _ONE_MARK.fullmatch(cell) and _GROUPED[","].fullmatch(cell):
            raise ValueError("whose comma may be decimal or may separate thousands; write a point, or no mark")
        value, unit = self.number(cell), ""
        if value is None and cell.lower() in _BLANKS | _INFINITIES:
            return math.nan if cell.lower() in _BLANKS else math.inf
        if value is None and units and len(cell) <= _LONGEST_CELL:
            value, unit = self._with_unit(cell.translate(_PLAIN_SIGNS), is_angle="deg" in units)
        if value is None or (unit and unit not in units):
            return None
        factor = units[unit] if unit else factor
        if value < 0 and factor < 0:
            raise ValueError("which is negative and is also marked as west or south; keep the sign or the letter")
        return value * factor

    def _with_unit(self, cell: str, is_angle: bool) -> tuple[float | None, str]:
        if is_angle and (match := _SEXAGESIMAL.fullmatch(cell)):
            before, sign, *parts, after = match.groups("0")
            degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
            angle = (degrees + minutes / 60 + seconds / 3600) * (-1 if sign else 1)
            return angle if max(minutes, seconds) < 60 else None, (before + after).lower()
        match = _WITH_UNIT.fullmatch(cell)
        if not match:
            return None, ""
        unit = as_words(match[1] + (match[3] or ""))
        return self.number(match[2]) if unit or (is_angle and "°" in match[0]) else None, unit
