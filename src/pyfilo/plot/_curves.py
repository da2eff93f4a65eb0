"""A dispersion curve against period, and a trace against time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.plot._axes import drawing, plain_log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "phase_velocity": "Phase velocity (km/s)",
    "group_velocity": "Group velocity (km/s)",
    "ellipticity": "Ellipticity H/V",
    "admittance": "Admittance (km/GPa)",
}
_MOST_MARKERS = 20


def plot_dispersion_curve(
    period: ArrayLike, values: ArrayLike, quantity: str = "phase_velocity", *, ax: "Axes | None" = None, **style: Any
) -> "Axes":
    """Draw one surface-wave curve on a logarithmic axis of period. Call it again on the same Axes for another.

    Parameters
    ----------
    period : array_like
        In s, in any order.
    values : array_like
        One for each period, and NaN where the mode does not exist.
    quantity : {"phase_velocity", "group_velocity", "ellipticity", "admittance"}
        What the values are: velocities in km/s, H/V, or km/GPa. An ellipticity's line is broken at its poles.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    **style
        For Matplotlib's ``plot``, such as ``color`` and ``label``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = plot_dispersion_curve([5, 10, 20], [2.9, 3.2, 3.6], label="Rayleigh")
    """
    if quantity not in _LABELS:
        raise InputError(f"quantity is {quantity!r}; choose from {', '.join(_LABELS)}")
    period, values = _paired(period, values, "periods")
    order = np.argsort(period)
    period, values = period[order], values[order]
    defaults = {"linewidth": 1.2, "marker": "." if period.size < _MOST_MARKERS else ""}
    if quantity == "ellipticity":
        poles = 1 + np.flatnonzero(values[1:] * values[:-1] < -1)
        period, values = np.insert(period, poles, np.nan), np.insert(values, poles, np.nan)
    with drawing(ax, (6.0, 4.0)) as ax:
        ax.plot(period, values, **_line_style(defaults, style))
        ax.set(xlabel="Period (s)", ylabel=_LABELS[quantity], xscale="log")
        plain_log_axis(ax.xaxis)
        if quantity == "ellipticity":  # keep the poles from flattening the rest, and let a later curve widen the axis
            ax.set_ylim(*np.clip(ax.get_ylim(), [-5, -4], [4, 5]), auto=None)
    return ax


def plot_trace(time: ArrayLike, amplitude: ArrayLike, *, ax: "Axes | None" = None, **style: Any) -> "Axes":
    """Draw one trace. Call it again on the same Axes for another.

    Parameters
    ----------
    time : array_like
        In s after the direct arrival.
    amplitude : array_like
        One for each time.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    **style
        For Matplotlib's ``plot``, such as ``color`` and ``label``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = plot_trace([-1, 0, 1], [0, 1, 0], color="black")
    """
    time, amplitude = _paired(time, amplitude, "times")
    with drawing(ax, (8.0, 3.0)) as ax:
        ax.plot(time, amplitude, **_line_style({"linewidth": 1.0}, style))
        ax.set(xlabel="Time after the direct arrival (s)", ylabel=ax.get_ylabel() or "Amplitude")
    return ax


def _paired(x: ArrayLike, y: ArrayLike, x_name: str) -> tuple[Floats, Floats]:
    x, y = np.array(x, dtype=float, ndmin=1), np.array(y, dtype=float, ndmin=1)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"the {x_name} have shape {x.shape} and the values {y.shape}; give two lists of one length")
    return x, y


def _line_style(defaults: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """Return the defaults with the caller's style over them, in which ``lw`` may stand for ``linewidth``."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return defaults | normalize_kwargs(style, Line2D)
