"""The figures of ``pyfilo noise``, each on one Axes."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo.plot import BLUE, GREEN, GREY, RED, drawing, plain_log_axis
from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._clock import ClockDrift
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._picking import PickedCurve
from pyfilo_dc.noise._stacking import StackConvergence, band_pass
from pyfilo_dc.noise._wavenumbers import VirtualLinearArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHOD_TITLES = {"fk": "f-k, as a virtual linear array", "bessel": "Bessel form"}
POWER_LABEL = "Power, over its peak at that frequency"
_MOST_TRACES, _MOST_LABELS = 150, 40
_MODE_COLOURS = {"rayleigh": (RED, "#e69f00", GREEN, "#cc79a7"), "love": ("#7b3294", GREEN, "#cc79a7", "#e69f00")}
_UPSAMPLING = 4  # of the traces in a record section


def curve_name(curve: PickedCurve) -> str:
    """Return what a curve is called in legends and messages."""
    mode = "unknown" if curve.mode is None else curve.mode
    return f"Mode {mode}" if curve.component == "vertical" else f"{curve.wave.capitalize()} mode {mode}"


def plot_curves(ax: "Axes | None", curves: Sequence[PickedCurve], aperture: float) -> "Axes":
    """Draw phase velocities with two standard errors."""
    unit, scale = _length_unit(aperture)
    with drawing(ax, (6.0, 4.0)) as ax:
        _draw_picks(ax, curves, scale, "velocity")
        ax.set(xlabel="Frequency (Hz)", ylabel=f"Phase velocity ({unit}/s)", xscale="log")
        _label_frequencies(ax)
        ax.legend()
    return ax


def plot_picks(ax: "Axes | None", picks: Mapping[str, Any], curves: Sequence[PickedCurve], aperture: float) -> "Axes":
    """Draw the columns of ``picks.csv`` as points, and the curves as bands of two standard errors."""
    unit, scale = _length_unit(aperture)
    frequency, velocity = picks["frequency_hz"], scale * picks["phase_velocity_km_s"]
    waves = np.array(picks.get("wave", [""] * frequency.size))
    with drawing(ax, (6.0, 4.0)) as ax:
        for curve in curves:
            low, high = (scale * (curve.phase_velocity + side * curve.sigma) for side in (-2, 2))
            colour = _curve_colour(curve)
            ax.fill_between(curve.frequency, low, high, color=colour, alpha=0.35, lw=0.8, label=curve_name(curve))
        for wave in dict.fromkeys(waves.tolist()):
            label = f"{wave} picks".strip().capitalize()
            ax.plot(
                frequency[waves == wave],
                velocity[waves == wave],
                ls="",
                ms=3,
                color="black",
                label=label,
                **_marker(wave),
            )
        ax.set(xlabel="Frequency (Hz)", ylabel=f"Phase velocity ({unit}/s)", xscale="log")
        _label_frequencies(ax)
        ax.legend()
    return ax


def plot_spectrum(
    ax: "Axes | None",
    array: VirtualLinearArray,
    wave: str,
    curves: Sequence[PickedCurve],
    method: str,
    domain: str,
    keys: bool,
) -> "Axes":
    """Draw power against frequency and velocity or wavenumber, with the picks. `keys` adds a legend and colour bar."""
    settings = array.settings
    assert settings.frequencies
    unit, scale = _length_unit(array.distances.max())
    frequency = np.geomspace(*settings.frequencies, 150)
    cycles = array.wavenumbers / (2 * np.pi)  # per km
    limits = np.array([array.least_wavenumber, array.aliasing_wavenumber]) / (2 * np.pi)
    power = np.array([array.power(hertz, method, wave) for hertz in frequency])
    power /= np.maximum(power.max(axis=1, keepdims=True), 1e-300)
    if domain == "velocity":
        picked = [curve.phase_velocity for curve in curves if curve.mode is not None]
        shown = np.concatenate(picked) if picked else frequency[[0, -1]] / limits[::-1]
        slowest, fastest = settings.velocity or (0.5 * shown.min(), 1.5 * shown.max())
        velocity = np.linspace(slowest, fastest, 300)
        rows = zip(frequency, power, strict=True)
        power = np.array([np.interp(hertz / velocity, cycles, row, np.nan, np.nan) for hertz, row in rows])
        ordinate, label, bottom = scale * velocity, f"Phase velocity ({unit}/s)", scale * slowest
        limit_lines = [scale * frequency / limit for limit in limits]
    else:
        ordinate, label, bottom = cycles / scale, f"Wavenumber (cycles per {unit})", 0
        limit_lines = [np.full(frequency.size, limit / scale) for limit in limits]
    with drawing(ax, (7.0, 4.5)) as ax:
        mesh = ax.pcolormesh(frequency, ordinate, power.T, cmap="Blues", vmin=0, vmax=1, shading="nearest")
        for line, style, name in zip(limit_lines, ("--", ":"), ("Resolution limit", "Aliasing limit"), strict=True):
            ax.plot(frequency, line, style, color="black", lw=1.2, label=name)
        _draw_picks(ax, curves, scale, domain)
        ax.set(
            xlabel="Frequency (Hz)", xscale="log", xlim=frequency[[0, -1]], ylabel=label, ylim=(bottom, ordinate[-1])
        )
        _label_frequencies(ax)
        if keys:
            ax.legend(loc="upper right" if domain == "velocity" else "upper left")
            _add_colour_bar(ax, mesh, POWER_LABEL)
    return ax


def plot_record_section(
    ax: "Axes | None", correlations: NoiseCorrelations, band: tuple[float, float], slowest: float | None
) -> "Axes":
    """Draw the band-passed stacks against distance, each scaled to its peak, and the moveout of a velocity in km/s."""
    farthest, max_lag = correlations.distances.max(), correlations.lags[-1]
    unit, scale = _length_unit(farthest)
    pairs = [pair for pair in np.argsort(correlations.distances) if correlations.counts[:, pair].any()]
    pairs = pairs[:: math.ceil(len(pairs) / _MOST_TRACES)]
    traces = band_pass(correlations.stacks[pairs], correlations.dt, band, _UPSAMPLING)
    lags = correlations.lags[0] + correlations.dt / _UPSAMPLING * np.arange(traces.shape[1])
    with drawing(ax, (8.0, 5.0)) as ax:
        for distance, trace in zip(correlations.distances[pairs], traces, strict=True):
            ax.plot(lags, scale * (distance + 0.025 * farthest * trace / np.abs(trace).max()), color="black", lw=0.6)
        if slowest:
            max_lag = min(max_lag, 2.5 * farthest / slowest + 1 / band[0])
            sides, label = np.array([-1, 0, 1]), f"{scale * slowest:.3g} {unit}/s, the slowest pick"
            ax.plot(farthest / slowest * sides, scale * farthest * np.abs(sides), color=GREEN, label=label)
            ax.legend(loc="lower right")
        ax.set(xlabel="Lag (s)", xlim=(-max_lag, max_lag))
        ax.set(ylabel=f"Distance ({unit})", ylim=(0, 1.05 * scale * farthest))
    return ax


def plot_stack_convergence(ax: "Axes | None", convergence: StackConvergence) -> "Axes":
    """Draw the correlation coefficient of two independent stacks against their size."""
    low, median, high = convergence.percentiles
    with drawing(ax, (7.0, 3.2)) as ax:
        ax.fill_between(convergence.segments, low, high, color=BLUE, alpha=0.25, lw=0, label="80 % of the pairs")
        ax.plot(convergence.segments, median, "o-", color=BLUE, ms=3, label="Median")
        ax.set(xlabel="Segments in each stack", xlim=(0, None))
        ax.set(ylabel="Correlation coefficient", ylim=(min(low.min(), 0), 1.02))
        ax.legend(loc="lower right")
    return ax


def availability_height(stations: int) -> float:
    """Return the height in inches that the figure of availability needs."""
    return min(2 + 0.22 * stations, 9)


def plot_availability(ax: "Axes | None", names: Sequence[str], times: Floats, availability: Floats) -> "Axes":
    """Draw the share of segments that were used, given as (substack, station), against the substacks' POSIX times."""
    rows = np.arange(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    columns = np.arange(0, times.size, math.ceil(times.size / 6))
    dates = (1e3 * times[columns]).astype("datetime64[ms]")
    with drawing(ax, (9.0, availability_height(len(names)))) as ax:
        mesh = ax.pcolormesh(100 * availability.T, cmap="Blues", vmin=0, vmax=100, edgecolors="white", linewidth=0.3)
        ax.set_yticks(rows + 0.5, [names[row] for row in rows.tolist()])
        ax.set_xticks(columns + 0.5, [str(date)[:16].replace("T", "\n") for date in dates])
        ax.set(xlabel="Time (UTC)", ylim=(len(names), 0))
        _add_colour_bar(ax, mesh, "Segments used (%)")
    return ax


def plot_clock_offsets(ax: "Axes | None", names: Sequence[str], times: Floats, drift: ClockDrift) -> "Axes":
    """Draw how far ahead each clock ran, and name those that drift."""
    hours = (times - times[0]) / 3600
    unit, elapsed = ("days", hours / 24) if hours[-1] > 72 else ("hours", hours)
    with drawing(ax, (8.0, 3.4)) as ax:
        for name, offsets, rate in zip(names, drift.offsets.T, drift.significant_rate, strict=True):
            # The space keeps Matplotlib from hiding a name that starts with an underscore.
            style: dict[str, Any] = {"label": f" {name}", "marker": "."} if rate else {"color": GREY, "lw": 0.6}
            ax.plot(elapsed, offsets, **style)
        ax.plot([], [], color=GREY, lw=0.6, label=" No drift")
        ax.set(xlabel=f"Time ({unit})", ylabel="Offset from its mean (s)")
        columns = 1 + np.count_nonzero(drift.significant_rate) // 14
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns)
    return ax


def _length_unit(aperture: float) -> tuple[str, float]:
    """Return the unit that suits an array of this size in km, and how many of it make a km."""
    return ("m", 1000) if aperture < 1 else ("km", 1)


def _label_frequencies(ax: "Axes") -> None:
    """An array's band is often under a decade wide, which needs more ticks than 1, 2 and 5."""
    from matplotlib.ticker import LogLocator

    plain_log_axis(ax.xaxis)
    low, high = ax.get_xlim()
    if high < 10 * low:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)))


def _curve_colour(curve: PickedCurve) -> str:
    return GREY if curve.mode is None else _MODE_COLOURS[curve.wave][curve.mode]


def _marker(wave: str) -> dict[str, Any]:
    return {"marker": "s", "mfc": "white"} if wave == "love" else {"marker": "o"}


def _draw_picks(ax: "Axes", curves: Sequence[PickedCurve], scale: float, domain: str) -> None:
    labels = set()
    for curve in curves:
        label = curve_name(curve)
        style: dict[str, Any] = {"ms": 3, "color": _curve_colour(curve), "label": "" if label in labels else label}
        style |= _marker(curve.wave)
        labels.add(label)
        if domain == "velocity":
            ax.errorbar(curve.frequency, scale * curve.phase_velocity, 2 * scale * curve.sigma, ls="", lw=1, **style)
        else:
            ax.plot(curve.frequency, curve.frequency / curve.phase_velocity / scale, ls="", **style)


def _add_colour_bar(ax: "Axes", mesh: Any, label: str) -> None:
    """Put a colour bar beside an Axes as part of it, so that the rest of its figure is left alone."""
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label=label)
