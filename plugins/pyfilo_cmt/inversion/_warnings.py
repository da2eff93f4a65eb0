"""Warnings about records, of which a whole network often shares one."""

from collections.abc import Iterable
from typing import NamedTuple

_MOST_ALIKE = 3  # warnings that differ only in their subject and are all shown
_MOST_NAMED = 12


class RecordWarning(NamedTuple):
    """A warning, and the name of the channel or station that it is about, if any."""

    text: str
    subject: str = ""


def summarise_warnings(warnings: Iterable[RecordWarning]) -> list[str]:
    """Return each warning once. Many that differ only in their subject become one, which names the others."""
    by_wording: dict[str, dict[str, str]] = {}
    for text, subject in warnings:
        wording = text.replace(subject, "\0", 1) if subject else text
        by_wording.setdefault(wording, {}).setdefault(text, subject)
    lines = []
    for alike in by_wording.values():
        if len(alike) <= _MOST_ALIKE:
            lines += list(alike)
            continue
        _, *others = alike.values()
        more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        lines.append(f"{next(iter(alike))} The same holds for {', '.join(others[:_MOST_NAMED])}{more}.")
    return list(dict.fromkeys(lines))
