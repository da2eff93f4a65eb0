"""The report of ``pyfilo noise``."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.fft import irfft, rfft, rfftfreq

from pyfilo.plugin_api import Floats, Report
from pyfilo_dc.continuous._segments import DROPPED, FATES, MENDED
from pyfilo_dc.noise._settings import NoiseSettings
from pyfilo_dc.noise._stacks import Stacks

if TYPE_CHECKING:
    from pyfilo_dc.noise._job import Findings

_MOST_TRACES, _MOST_LABELS = 150, 40
_TITLES = {"fk": "f-k, as a virtual linear array", "bessel": "Bessel form"}
_COLOURS = (Report.RED, "#e69f00", Report.GREEN, "#cc79a7")


def noise_report(findings: "Findings", summary: Mapping[str, Any], settings: NoiseSettings, failure: str) -> Report:
    report, stacks = Report("Ambient noise"), findings.stacks
    if failure:
        report.text(f"There is no curve: {failure}.", "bad")
    for one in summary["modes"]:
        report.text(
            f"Mode {one['mode']} is picked from {one['from_hz']:.3g} to {one['to_hz']:.3g} Hz. At the low end "
            f"{one['ends_because'][0]}, and at the high end {one['ends_because'][1]}.",
            "good",
        )
    for warning in findings.warnings:
        report.text(warning, "warning")
    unit, scale = ("m", 1000) if stacks.distances.max() < 1 else ("km", 1)
    if findings.array is not None:
        report.heading("Dispersion")
        caption = (
            f"Spectra, normalised at each frequency. The picks are from the {_TITLES[settings.dispersion.method]}, "
            "with two standard errors. The slowest ridge is taken as the fundamental mode."
        )
        with report.figure(caption, 11, 8) as figure:
            _draw_spectra(figure, findings, settings, unit, scale)
    assert settings.dispersion.frequencies
    band = findings.modes[0].curve[0][[0, -1]] if findings.modes else np.array(settings.dispersion.frequencies)
    if stacks.counts.any():
        report.heading("Correlations")
        caption = f"At {band[0]:.3g}-{band[1]:.3g} Hz, each to its own peak. Positive lags leave the first station."
        with report.figure(caption, 10, 6) as figure:
            _draw_section(figure.subplots(), findings, band, unit, scale)
    if len(stacks.sums) >= 4 and stacks.counts.any():
        caption = "Convergence: how well two stacks with no time in common agree, over the pairs, in that band."
        with report.figure(caption, 8, 3.2) as figure:
            _draw_convergence(figure.subplots(), stacks, band)
    if findings.drift is not None:
        _records(report, findings, summary)
    return report


def list_segments(report: Report, heading: str, counts: Mapping[str, Mapping[str, int]]) -> None:
    """Add a table of what became of each one's segments, with only the columns that apply."""
    labels = {"used": "Used"} | {key: f"Dropped: {text.lower()}" for key, text in DROPPED.items()} | MENDED
    shown = [key for key in FATES if key == "used" or any(one[key] for one in counts.values())]
    rows = [[name, *(one[key] for key in shown)] for name, one in counts.items()]
    report.table([heading, *(labels[key] for key in shown)], rows)


def _records(report: Report, findings: "Findings", summary: Mapping[str, Any]) -> None:
    assert findings.drift
    report.heading("Records")
    report.text("Segments, by what became of them. Those that were mended or resampled count as used too.")
    list_segments(report, "Station", {name: one["segments"] for name, one in summary["stations"].items()})
    times, names = (1e3 * findings.stacks.times).astype("datetime64[ms]"), findings.stations
    with report.figure(
        "Availability. Times with no record at any station are left out.", 10, min(2 + 0.22 * len(names), 9)
    ) as figure:
        axes = figure.subplots()
        share = findings.fates[..., 0] / np.maximum(findings.fates[..., : 1 + len(DROPPED)].sum(axis=-1), 1)
        mesh = axes.pcolormesh(100 * share.T, cmap="Blues", vmin=0, vmax=100, edgecolors="white", linewidth=0.3)
        rows, columns = (
            np.arange(0, len(names), -(-len(names) // _MOST_LABELS)),
            np.arange(0, times.size, -(-times.size // 6)),
        )
        axes.set_yticks(rows + 0.5, [names[row] for row in rows])
        axes.set_xticks(columns + 0.5, [str(one)[:16].replace("T", "\n") for one in times[columns]])
        axes.set(xlabel="Time (UTC)", ylim=(len(names), 0))
        figure.colorbar(mesh, label="Segments used (%)")
    report.heading("Clocks")
    drift = findings.drift
    if np.isnan(drift.rate).all():
        report.text("The records are too short or too incoherent to show a drift.")
        return
    gains = [
        [name, one["drift_s_per_day"], one["drift_error_s_per_day"], "yes" if rate else "no"]
        for (name, one), rate in zip(summary["stations"].items(), drift.corrected, strict=True)
    ]
    report.table(["Station", "Gain (s a day)", "Standard error", "Significant"], gains)
    caption = "How far ahead each clock ran, before any correction. Only a steady drift is corrected, and not a jump."
    with report.figure(caption, 9, 3.4) as figure:
        axes, hours = figure.subplots(), (findings.stacks.times - findings.stacks.times[0]) / 3600
        unit, elapsed = ("days", hours / 24) if hours[-1] > 72 else ("hours", hours)
        for name, offsets, rate in zip(names, drift.offsets.T, drift.corrected, strict=True):
            axes.plot(
                elapsed,
                offsets,
                **({"label": f" {name}", "marker": "."} if rate else {"color": Report.GREY, "lw": 0.6}),
            )
        axes.plot([], [], color=Report.GREY, lw=0.6, label=" No drift")
        axes.set(xlabel=f"Time ({unit})", ylabel="Offset from its mean (s)")
        figure.legend(loc="outside right upper", frameon=False, ncols=1 + np.count_nonzero(drift.corrected) // 14)


def _draw_spectra(figure: Figure, findings: "Findings", settings: NoiseSettings, unit: str, scale: float) -> None:
    array, corridor = findings.array, settings.dispersion.velocity
    assert array
    frequency = np.geomspace(findings.frequencies[0], findings.frequencies[-1], 150)
    cycles = array.wavenumbers / (2 * np.pi)
    limits = np.array([array.least, array.aliasing]) / (2 * np.pi)
    picked = (
        np.concatenate([one.curve[1] for one in findings.modes])
        if findings.modes
        else frequency[[0, -1]] / limits[::-1]
    )
    slowest, fastest = corridor or (0.5 * picked.min(), 1.5 * picked.max())
    speeds = np.linspace(slowest, fastest, 300)
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for (upper, lower), (method, title) in zip(panels.T, _TITLES.items(), strict=True):
        image = np.array([array.image(one, method) for one in frequency])
        image /= np.maximum(image.max(axis=1, keepdims=True), 1e-300)
        style = {"cmap": "Blues", "vmin": 0, "vmax": 1, "shading": "nearest"}
        mesh = lower.pcolormesh(frequency, cycles / scale, image.T, **style)
        by_speed = [
            np.interp(one / speeds, cycles, row, np.nan, np.nan) for one, row in zip(frequency, image, strict=True)
        ]
        upper.pcolormesh(frequency, scale * speeds, np.transpose(by_speed), **style)
        for limit, line, label in zip(limits, ("--", ":"), ("Resolution limit", "Aliasing limit"), strict=True):
            upper.plot(frequency, scale * frequency / limit, line, color="black", lw=1.2, label=label)
            lower.axhline(limit / scale, ls=line, color="black", lw=1.2)
        marks = [(one, _COLOURS[number], f"Mode {number}") for number, one in enumerate(findings.modes)]
        marks += [
            (one, Report.GREY, "" if index else "Mode unknown; not written")
            for index, one in enumerate(findings.others)
        ]
        for ridge, colour, label in marks:
            hertz, velocity, error = ridge.curve
            upper.errorbar(hertz, scale * velocity, 2 * scale * error, fmt="o", ms=3, lw=1, color=colour, label=label)
            lower.plot(hertz, hertz / velocity / scale, "o", ms=3, color=colour)
        upper.set(title=title, ylim=scale * speeds[[0, -1]], xlim=frequency[[0, -1]], xscale="log")
        lower.set(xlabel="Frequency (Hz)", ylim=(0, cycles[-1] / scale))
        Report.plain_log_axis(lower.xaxis)
    panels[0, 0].set_ylabel(f"Phase velocity ({unit}/s)")
    panels[1, 0].set_ylabel(f"Wavenumber (cycles per {unit})")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    figure.colorbar(mesh, ax=panels, label="Power, over its peak at that frequency", shrink=0.5)


def _filtered(traces: Any, dt: float, band: Floats, finer: int = 1) -> Floats:
    length = 2 * traces.shape[-1]
    gain = np.interp(rfftfreq(length, dt), [0.7 * band[0], *band, 1.3 * band[1]], [0, 1, 1, 0])
    return irfft(rfft(traces, length) * gain, finer * length)[..., : finer * traces.shape[-1]]


def _draw_section(axes: Axes, findings: "Findings", band: Floats, unit: str, scale: float) -> None:
    stacks = findings.stacks
    order = [pair for pair in np.argsort(stacks.distances) if stacks.counts[:, pair].any()]
    order = order[:: -(-len(order) // _MOST_TRACES)]
    traces, farthest = _filtered(stacks.means[order], stacks.dt, band, 4), stacks.distances.max()
    lags, reach = stacks.lags[0] + stacks.dt / 4 * np.arange(traces.shape[1]), stacks.lags[-1]
    for distance, trace in zip(stacks.distances[order], traces, strict=True):
        axes.plot(lags, scale * (distance + 0.025 * farthest * trace / np.abs(trace).max()), color="black", lw=0.6)
    if findings.modes:
        speed = findings.modes[0].curve[1].min()
        reach = min(reach, 2.5 * farthest / speed + 1 / band[0])
        label = f"{scale * speed:.3g} {unit}/s, the slowest pick"
        axes.plot(
            farthest / speed * np.array([-1, 0, 1]),
            scale * farthest * np.array([1, 0, 1]),
            color=Report.GREEN,
            label=label,
        )
        axes.legend(loc="lower right")
    axes.set(xlabel="Lag (s)", ylabel=f"Distance ({unit})", xlim=(-reach, reach), ylim=(0, 1.05 * scale * farthest))


def _draw_convergence(axes: Axes, stacks: Stacks, band: Floats) -> None:
    pairs = np.flatnonzero(stacks.counts.any(axis=0))[:: -(-len(stacks.pairs) // _MOST_TRACES)]
    half = len(stacks.sums) // 2
    first, second = (
        np.cumsum(_filtered(stacks.sums[side::2, pairs][:half], stacks.dt, band), axis=0) for side in (0, 1)
    )
    norms = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    low, median, high = np.percentile(np.sum(first * second, axis=-1) / np.maximum(norms, 1e-300), [10, 50, 90], axis=1)
    segments = np.cumsum(stacks.counts[::2][:half].max(axis=1))
    axes.fill_between(segments, low, high, color=Report.BLUE, alpha=0.25, lw=0, label="80 % of the pairs")
    axes.plot(segments, median, "o-", color=Report.BLUE, ms=3, label="Median")
    axes.set(xlabel="Segments in each stack", ylabel="Correlation", ylim=(min(low.min(), 0), 1.02), xlim=(0, None))
    axes.legend(loc="lower right")
