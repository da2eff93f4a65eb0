"""The Axes that a figure draws on: the caller's own, or a new one. Matplotlib's settings are left as they were."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pyfilo._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LITERAL_TEXT: Any = {"text.parse_math": False, "text.usetex": False}  # a $ in a station's name is a dollar
_PANEL_GAP = 0.22  # between panels inside one Axes, as a share of a panel


@contextmanager
def drawing(ax: "Axes | None", size: tuple[float, float] = (7.0, 4.0)) -> Iterator["Axes"]:
    """Yield the Axes to draw on. Text that is drawn inside the block is shown as it is, never as mathematics.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
        With None, a new pyplot figure is made, which a notebook shows.
    size : tuple of float
        The width and height of a new figure, in inches.

    Examples
    --------
    >>> with drawing(None) as ax:
    ...     lines = ax.plot([0, 1], [2, 3])
    """
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    elif not hasattr(ax, "plot"):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    with _literal_labels([ax]):
        yield ax


@contextmanager
def panels(
    ax: "Axes | Sequence[Axes] | None",
    rows: int,
    columns: int,
    size: tuple[float, float] = (10.0, 4.0),
    *,
    sharex: bool = False,
    sharey: bool = False,
) -> Iterator[Any]:
    """Yield an array of Axes, (row, column), for a figure of several panels.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, sequence of Axes or None
        One Axes for each panel; or a single one, which is divided among them; or None for a new pyplot figure.
    rows, columns : int
    size : tuple of float
        The width and height of a new figure, in inches.
    sharex, sharey : bool
        Whether the panels that are made here share that axis.
    """
    import numpy as np

    if ax is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=size, layout="constrained")
        grid = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False)
    else:
        axes = np.array(ax, dtype=object).ravel()
        if axes.size == rows * columns:
            grid = axes.reshape(rows, columns)
        elif axes.size == 1:
            grid = np.array(_divide(axes[0], rows, columns, sharex, sharey), dtype=object).reshape(rows, columns)
        else:
            raise InputError(f"this figure has {rows * columns} panels; give that many Axes, or one, not {axes.size}")
    with _literal_labels(list(grid.flat)):
        yield grid


def plain_log_axis(axis: Any) -> None:
    """Label a logarithmic axis, such as ``ax.xaxis``, with ordinary numbers in place of powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


@contextmanager
def literal_text() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_LITERAL_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def _literal_labels(axes: Sequence["Axes"]) -> Iterator[None]:
    """Keep new text literal. An Axes' titles and labels exist before the block, so the setting alone misses them."""
    from matplotlib.text import Text

    def labels() -> list[Text]:
        titles = [child for ax in axes for child in ax.get_children() if isinstance(child, Text)]
        scales = [axis for ax in axes for axis in (ax.xaxis, ax.yaxis)]
        ticks = [tick.label1 for axis in scales if axis.get_scale() == "linear" for tick in axis.majorTicks]
        return [*titles, *(axis.label for axis in scales), *ticks]

    before = {label: label.get_text() for label in labels()}  # the caller's own mathematics stays
    with literal_text():
        yield
    for label in labels():
        if label.get_text() != before.get(label):
            label.set_parse_math(False)


def _divide(parent: "Axes", rows: int, columns: int, sharex: bool, sharey: bool) -> list["Axes"]:
    """Return panels inside an Axes, row by row, and hide its own frame."""
    parent.set_axis_off()
    width, height = (1 / (count + _PANEL_GAP * (count - 1)) for count in (columns, rows))
    insets: list[Axes] = []
    for row in range(rows):
        for column in range(columns):
            left, top = column * width * (1 + _PANEL_GAP), 1 - row * height * (1 + _PANEL_GAP)
            first = insets[0] if insets else None
            shared = {"sharex": first if sharex else None, "sharey": first if sharey else None}
            inset = parent.inset_axes((left, top - height, width, height), **shared)  # type: ignore[arg-type]
            inset.tick_params(labelbottom=not sharex or row == rows - 1, labelleft=not sharey or column == 0)
            insets.append(inset)
    return insets
