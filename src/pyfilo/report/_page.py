"""The one report builder."""

import base64
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from pyfilo.io._atomic import atomic_path
from pyfilo.plot import _colours
from pyfilo.plot._axes import literal_text, plain_log_axis

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "legend.fontsize": 9,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
}


@dataclass(frozen=True)
class Link:
    """A table cell that leads to a path relative to the report."""

    text: str
    path: str


class Report:
    """A self-contained HTML page, built from the top down. All text is shown as text."""

    BLUE, RED, GREY, GREEN = _colours.BLUE, _colours.RED, _colours.GREY, _colours.GREEN

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self._parts.append(("heading", text))

    def text(self, text: str, tone: Literal["good", "bad", "warning"] | None = None) -> None:
        self._parts.append(("text", {"text": text, "tone": tone}))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table. Numbers are rounded to four digits, and None or NaN is a dash."""
        self._parts.append(("table", {"headings": headings, "rows": [[_cell(value) for value in row] for row in rows]}))

    def details(self, label: str, text: str) -> None:
        """Add text that is folded away."""
        self._parts.append(("details", {"label": label, "text": text}))

    @contextmanager
    def figure(self, caption: str, width: float = 10, height: float = 4) -> Iterator[Figure]:
        """Yield a Matplotlib figure of this size in inches, and add it when the block ends."""
        with mpl.rc_context(_STYLE), literal_text():
            figure = Figure((width, height), dpi=110)
            yield figure
            png = io.BytesIO()
            figure.savefig(png, format="png", metadata={"Software": None})
        self._parts.append(("figure", {"caption": caption, "png": base64.b64encode(png.getvalue()).decode()}))

    @staticmethod
    def plain_log_axis(axis: Any) -> None:
        """Label a logarithmic axis with ordinary numbers."""
        plain_log_axis(axis)

    def write(self, path: str | Path) -> None:
        source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        with atomic_path(path) as temporary:
            temporary.write_text(template.render(title=self._title, parts=self._parts), encoding="utf-8")


def _cell(value: Any) -> tuple[str, str]:
    if isinstance(value, Link):
        return value.text, value.path
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–", ""
    if isinstance(value, float):
        return (f"{value:.4g}" if abs(value) < 1e4 else f"{value:,.0f}"), ""
    return (f"{value:,}" if type(value) is int else str(value)), ""
