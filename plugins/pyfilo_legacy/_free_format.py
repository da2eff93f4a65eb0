"""Files that Fortran's list-directed input reads, with comments after #."""

import re
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import numbered_lines, read_text
from pyfilo_legacy._fortran_values import parse_value

_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")


class FreeFormatFile:
    """A file that is read line by line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = iter(uncommented_lines(path))
        self.where = str(path)

    def read(self, what: str, *kinds: type) -> list[Any]:
        """Return the next line's first items, as these types."""
        number, line = next(self._lines, (0, ""))
        if not number:
            raise InputError(f"{self.path} ends where {what} should follow; is it cut short?")
        self.where = f"{self.path}, line {number}"
        items = []
        for match in _ITEM.finditer(line if kinds[0] is str else line.partition("/")[0]):
            repeat = re.fullmatch(r"(\d{1,2})\*(.+)", match[0])
            items += [repeat[2]] * int(repeat[1]) if repeat else [match[match.lastindex or 0]]
        if len(items) < len(kinds):
            raise InputError(f"{self.where}: expected {what}")
        return [
            parse_value(item, kind, f"{self.where}: an item of {what}")
            for item, kind in zip(items, kinds, strict=False)
        ]

    def require(self, holds: bool, cure: str) -> None:
        """Refuse the line that was read last, unless the condition holds."""
        if not holds:
            raise InputError(f"{self.where}: {cure}")


def uncommented_lines(path: Path) -> list[tuple[int, str]]:
    """Return each line's number and text, without comments and blank lines."""
    stripped = ((number, line.partition("#")[0].strip()) for number, line in numbered_lines(read_text(path)))
    return [(number, line) for number, line in stripped if line]
