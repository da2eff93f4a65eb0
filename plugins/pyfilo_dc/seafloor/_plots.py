"""The figures of ``pyfilo seafloor``, each on one Axes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo.plot import BLUE, GREY, RED, drawing, plain_log_axis
from pyfilo.plugin_api import Floats
from pyfilo_dc.seafloor._curves import MOST_PHASE, TransferCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {"compliance": "Normalised compliance (1/GPa)", "admittance": "Admittance (km/GPa)"}
_LIMIT_STYLE: dict[str, Any] = {"color": RED, "lw": 0.8, "ls": "--"}


def plot_transfer_curve(ax: "Axes | None", curve: TransferCurve) -> "Axes":
    """Draw admittance or compliance with two standard errors."""
    with drawing(ax, (6.0, 4.0)) as ax:
        _draw_points(ax, curve, curve.value, 2 * curve.sigma[curve.kept])
        if curve.kept.any():
            ax.set_ylim(0, 1.15 * (curve.value + 2 * curve.sigma)[curve.kept].max())
        ax.set_ylabel(_LABELS[curve.quantity])
        if not curve.kept.all():
            ax.legend(loc="lower left")
    return ax


def plot_coherence(ax: "Axes | None", curve: TransferCurve, least: float) -> "Axes":
    """Draw a curve's squared coherence, and the least that is kept."""
    with drawing(ax, (6.0, 2.5)) as ax:
        _draw_points(ax, curve, curve.coherence)
        ax.axhline(least, label="Limit for keeping", **_LIMIT_STYLE)
        ax.set(ylabel="Coherence²", ylim=(0, 1.08))
        ax.legend(ncols=3)
    return ax


def plot_phase(ax: "Axes | None", curve: TransferCurve) -> "Axes":
    """Draw a curve's phase, and the limits within which it is kept."""
    with drawing(ax, (6.0, 2.5)) as ax:
        _draw_points(ax, curve, curve.phase)
        ax.axhline(MOST_PHASE, label="Limit for keeping", **_LIMIT_STYLE)
        ax.axhline(-MOST_PHASE, **_LIMIT_STYLE)
        ax.set(ylabel="Phase (°)", ylim=(-90, 90), yticks=[-90, 0, 90])
        ax.legend(ncols=3)
    return ax


def plot_noise_reduction(ax: "Axes | None", frequency: Floats, shares: Mapping[str, Floats], cutoff: float) -> "Axes":
    """Draw the shares of the vertical's power that remain after each step of cleaning, by their labels."""
    with drawing(ax, (8.0, 3.6)) as ax:
        for (label, share), colour in zip(shares.items(), (GREY, BLUE)[-len(shares) :], strict=True):
            ax.semilogx(frequency[2:], 10 * np.log10(np.maximum(share[2:], 1e-10)), color=colour, label=label)
        ax.axvline(cutoff, label="Highest ocean wave felt", **_LIMIT_STYLE)
        ax.set(xlabel="Frequency (Hz)", ylabel="Change of power (dB)", xlim=frequency[[2, -1]])
        plain_log_axis(ax.xaxis)
        ax.legend(loc="lower right")
    return ax


def _draw_points(ax: "Axes", curve: TransferCurve, values: Floats, bars: Floats | None = None) -> None:
    kept = curve.kept
    ax.errorbar(curve.frequency[kept], values[kept], bars, fmt="o", ms=3.5, color=BLUE, label="Kept")
    ax.plot(curve.frequency[~kept], values[~kept], "x", color=GREY, label="Left out")
    ax.set_xlabel("Frequency (Hz)")
