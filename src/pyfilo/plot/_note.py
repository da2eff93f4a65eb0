"""A note in place of a figure."""

import textwrap
from typing import TYPE_CHECKING

from pyfilo.plot._axes import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_note(ax: "Axes | None", text: str) -> "Axes":
    """Say on the Axes why a result has nothing to draw there."""
    with drawing(ax, (4.5, 1.5)) as ax:
        ax.text(0.5, 0.5, textwrap.fill(text, 40), ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
    return ax
