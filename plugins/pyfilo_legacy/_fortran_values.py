"""One value, as Fortran's list-directed input spells it."""

import math
import re
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import parse_number

_TYPE_NAMES = {int: "a whole number", float: "a number", bool: "T or F", str: "text"}


def parse_value(text: str, kind: type, where: str) -> Any:
    """Return text as an int, float, bool or str, or raise an InputError that begins with `where`."""
    if kind is str:
        return text
    if kind is bool and (flag := re.match(r"\.?([tf])", text.lower())):
        return flag[1] == "t"
    number = parse_number(text)
    if kind is not bool and number is not None and math.isfinite(number) and (kind is float or number % 1 == 0):
        return kind(number)
    raise InputError(f"{where} is {text[:40]!r}; give {_TYPE_NAMES[kind]}")
