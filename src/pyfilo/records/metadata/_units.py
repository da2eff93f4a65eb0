"""Units of ground motion and pressure, as metadata spell them."""

import re
import unicodedata
from typing import Literal, NamedTuple

Quantity = Literal["displacement", "velocity", "acceleration", "pressure"]

_PREFIXES = {"": 1.0, "N": 1e-9, "U": 1e-6, "M": 1e-3, "C": 1e-2, "D": 0.1, "H": 100.0, "K": 1e3}
_BASES: dict[str, tuple[Quantity, float]] = {
    "M": ("displacement", 1.0),
    "M/S": ("velocity", 1.0),
    "M/S2": ("acceleration", 1.0),
    "GAL": ("acceleration", 0.01),
    "PA": ("pressure", 1.0),
    "BAR": ("pressure", 1e5),
    "PSI": ("pressure", 6894.757),
}
_SPELLINGS = {
    r"[\s()*^]": "",
    "PER": "/",
    "MET(ER|RE)S?": "M",
    "SEC(ONDS?)?": "S",
    "PASCALS?": "PA",
    "NANO": "N",
    "MICRO|\N{GREEK CAPITAL LETTER MU}": "U",
    "MILLI": "M",
    "CENTI": "C",
    "HECTO": "H",
    "KILO": "K",
    r"/S/S$|/SS$|/SSQUARED$|\.?S-2$": "/S2",
    r"\.?S-1$": "/S",
}


class Unit(NamedTuple):
    """A unit: what it measures, and its size in m, m/s, m/s² or Pa."""

    quantity: Quantity
    size: float


def parse_unit(text: str) -> Unit | None:
    """Return a unit such as "nm/s", "M/(SEC**2)" or "hPa", or None if it is of neither motion nor pressure."""
    text = unicodedata.normalize("NFKC", text).partition(" - ")[0].strip()  # SEED adds a description after a dash
    if text == "MPa":
        return Unit("pressure", 1e6)
    if text == "MPA":  # milli or mega
        return None
    spelling = text.upper()
    for pattern, replacement in _SPELLINGS.items():
        spelling = re.sub(pattern, replacement, spelling)
    for base, (quantity, size) in _BASES.items():
        if spelling.endswith(base) and (prefix := spelling.removesuffix(base)) in _PREFIXES:
            return Unit(quantity, size * _PREFIXES[prefix])
    return None
