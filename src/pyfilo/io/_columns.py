"""The columns that a reader looks for, and finding them among a table's headings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from pyfilo.io._times import HEADING_UNITS


def _hemispheres(positive: str, negative: str) -> dict[str, float]:
    sides = {"": 1.0, positive: 1.0, positive[0]: 1.0, negative: -1.0, negative[0]: -1.0}
    degrees = ("", "deg", "degree", "degrees", "dd", "decimal_degrees")
    return {f"{unit}_{side}".strip("_"): sign for unit in degrees for side, sign in sides.items() if unit or side}


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for: its name, its other spellings, and the units that a header may state.

    Case and punctuation do not count, so ``Column("vs", units={"m_s": 1e-3})`` matches "Vs (m/s)".
    `LENGTH`, `VELOCITY`, `DENSITY`, `SECONDS`, `DEGREES_NORTH` and `DEGREES_EAST` are the usual spellings, with their
    factors to our units. `TIME` lets a heading state the zone and the order of a date's parts, for `Table.times`.
    """

    LENGTH: ClassVar[dict[str, float]] = {
        **dict.fromkeys(("km", "kilometres", "kilometers"), 1.0),
        **dict.fromkeys(("m", "metres", "meters"), 1e-3),
    }
    VELOCITY: ClassVar[dict[str, float]] = {
        **dict.fromkeys(("km_s", "kms", "km_per_s", "km_sec", "km_s_1"), 1.0),
        **dict.fromkeys(("m_s", "mps", "m_per_s", "m_sec", "m_s_1"), 1e-3),
    }
    DENSITY: ClassVar[dict[str, float]] = {
        **dict.fromkeys(("g_cm3", "g_cc", "gcc", "gm_cc", "g_cm_3"), 1.0),
        **dict.fromkeys(("kg_m3", "kg_m_3"), 1e-3),
    }
    SECONDS: ClassVar[dict[str, float]] = {"s": 1.0, "sec": 1.0, "ms": 1e-3}
    DEGREES_NORTH: ClassVar[dict[str, float]] = _hemispheres("north", "south")
    DEGREES_EAST: ClassVar[dict[str, float]] = _hemispheres("east", "west")
    TIME: ClassVar[dict[str, float]] = dict.fromkeys(HEADING_UNITS, 1.0)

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
    """A column that a table may hold under several headings. The one whose spelling is listed first is read."""

    def _rank(self, heading: str) -> int:
        spellings = (self.name, *self.aliases)
        return next(
            rank for rank, name in enumerate(spellings) if Column(name, (), self.units)._factor(heading) is not None
        )


def as_words(heading: str) -> str:
    """Return a heading in lower case, with an underscore for each run of punctuation."""
    heading = unicodedata.normalize("NFKC", heading).lower().replace("^", "").replace("**", "").replace("%", " percent")
    return re.sub(r"[\W_]+", "_", heading).strip("_")


def match_headings(headings: Sequence[str], columns: Sequence[Column]) -> list[tuple[str, int, float]]:
    """Return the name, the place and the unit's factor of each heading that is one of these columns."""
    words = [as_words(heading) for heading in headings]
    factors = ((column.name, index, column._factor(word)) for index, word in enumerate(words) for column in columns)
    return [(name, index, factor) for name, index, factor in factors if factor is not None]
