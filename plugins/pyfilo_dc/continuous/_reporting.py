"""What both jobs tell of their records: the table of segments, and warnings that many stations or files share."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from pyfilo_dc.continuous._segments import DROPPED, MENDED, OUTCOMES

if TYPE_CHECKING:
    from pyfilo.plugin_api import Report

_MOST_ALIKE = 3  # warnings of one form that are given in full
_NAME_OR_NUMBER = re.compile(r"\S*[\d/]\S*|\b[A-Z][A-Z._]*\b")


def add_segment_table(report: "Report", heading: str, qc_counts: Mapping[str, Mapping[str, int]]) -> None:
    """Add a table of what became of the segments of each station or channel, with only the columns that apply."""
    labels = {"used": "Used"} | {key: f"Dropped: {text.lower()}" for key, text in DROPPED.items()} | MENDED
    shown = [key for key in OUTCOMES if key == "used" or any(counts[key] for counts in qc_counts.values())]
    rows = [[name, *(counts[key] for key in shown)] for name, counts in qc_counts.items()]
    report.table([heading, *(labels[key] for key in shown)], rows)


def shortened(warnings: Iterable[str]) -> list[str]:
    """Return each warning once. Many that differ only in codes, paths and numbers become the first and a count."""
    by_form: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        by_form.setdefault(_NAME_OR_NUMBER.sub("", warning), []).append(warning)
    short_list = []
    for alike in by_form.values():
        if len(alike) > _MOST_ALIKE:
            short_list.append(f"{alike[0]} The like holds in {len(alike) - 1} more cases.")
        else:
            short_list += alike
    return short_list
