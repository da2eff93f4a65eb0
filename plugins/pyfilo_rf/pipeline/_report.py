"""The reports of ``pyfilo rf`` and ``pyfilo orient``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pyfilo.plugin_api import Link, Report, folder_name
from pyfilo_rf.methods._water_reverberation import Echo
from pyfilo_rf.pipeline._arrivals import Arrival
from pyfilo_rf.pipeline._settings import RfSettings
from pyfilo_rf.pipeline._station import Station

_MOST_LABELS = 30


def station_report(name: str, station: Station, settings: RfSettings) -> Report:
    what = "Green's functions" if settings.is_multichannel else "receiver functions"
    report = Report(f"{settings.input.phase} {what}: {name}")
    report.text(f"{len(station.kept)} of {len(station.arrivals)} events were kept.", "good" if station.kept else "bad")
    for warning in station.warnings:
        report.text(warning, "warning")
    label = f"Time after direct {settings.input.phase} (s)"
    if settings.input.phase == "S" and not settings.is_multichannel:
        label = "Time before direct S (s); sign reversed"
    if station.stacks:
        report.heading("Stacks")
        with report.figure(
            "Stacks, shaded to two bootstrap standard errors. The direct wave is 1.",
            11,
            0.9 + 2.2 * len(station.stacks),
        ) as figure:
            _draw_stacks(figure, station, label)
    if station.traces:
        report.heading("Traces")
        caption = "By back azimuth, with no moveout and one scale per panel; positive is red. Dropped traces are grey."
        with report.figure(caption, 11, min(3 + 0.17 * len(station.traces), 14)) as figure:
            _draw_traces(figure, station, label)
    if station.echo:
        echo = station.echo.filter
        report.heading("Water")
        use = "was applied to the verticals" if settings.filters_water else "is only shown here, and was not applied"
        report.text(
            f"The two-way time is {echo.delay:.2f} s, or {0.75 * echo.delay:.2f} km of water at 1.5 km/s, and the "
            f"seafloor's reflection coefficient is {echo.reflection:.2f}. The inverse filter {use}."
        )
        with report.figure(
            "Whitened autocorrelations of the verticals. The filter should remove the peak at the delay.", 11, 3.6
        ) as figure:
            _draw_echo(figure, station.echo)
    _list_events(report, station.arrivals, {"slowness_s_km": "Slowness (s/km)", "snr": "SNR"})
    return report


def index_report(summaries: Mapping[str, Mapping[str, Any]]) -> Report:
    report = Report("Receiver functions of a network")
    rows = [
        [
            name,
            one["kept"],
            one["dropped"],
            one["water_delay_s"],
            Link("open", f"stations/{folder_name(name)}/report.html"),
        ]
        for name, one in summaries.items()
    ]
    report.table(["Station", "Kept", "Dropped", "Water delay (s)", "Report"], rows)
    for warning in dict.fromkeys(text for one in summaries.values() for text in one["warnings"]):
        report.text(warning, "warning")
    return report


def orientation_report(
    rows: Sequence[Mapping[str, Any]],
    groups: Sequence[Sequence[Arrival]],
    every: Sequence[Arrival],
    faults: Sequence[str],
) -> Report:
    report = Report("Sensor orientation")
    for fault in faults:
        report.text(f"Passed over: {fault}", "warning")
    for row in (row for row in rows if row["events"] < 3):
        verdict = f"{row['events']} usable event(s), too few to trust"
        if not row["events"]:
            verdict = "no usable event, and keeps any azimuth that was given"
        report.text(f"{row['station']} {row['start']} has {verdict}.", "warning")
    report.text(
        "Azimuths are clockwise from north. A vertical that is upside down, and not declared so, turns them by 180°."
    )
    keys = ("station", "start", "azimuth_deg", "error_95_deg", "azimuth_2_deg", "events")
    report.table(
        ["Station", "From", "First horizontal (°)", "± 95 % (°)", "Second (°)", "Events"],
        [[None if row[key] == "" else row[key] for key in keys] for row in rows],
    )
    for row, arrivals in ((row, group) for row, group in zip(rows, groups, strict=True) if row["events"]):
        with report.figure(
            f"{row['station']} {row['start']}: each event's estimate. A trend would mean bent paths.", 8, 3.2
        ) as figure:
            axes, centre = figure.subplots(), row["azimuth_deg"]
            error = np.nan_to_num(row["error_95_deg"])
            axes.axhspan(centre - error, centre + error, color=Report.BLUE, alpha=0.2, lw=0, label="Mean, 95 %")
            for dropped, colour, label in ((False, Report.BLUE, "Kept"), (True, Report.RED, "Outlier")):
                own = [one for one in arrivals if "azimuth_deg" in one.measured and bool(one.reason) == dropped]
                azimuths = [centre + (one.measured["azimuth_deg"] - centre + 180) % 360 - 180 for one in own]
                axes.plot([one.back_azimuth for one in own], azimuths, "o", color=colour, label=label if own else None)
            axes.set(
                xlabel="Back azimuth (°)",
                ylabel="Azimuth of the first horizontal (°)",
                xlim=(0, 360),
                xticks=range(0, 361, 45),
            )
            figure.legend(loc="outside right upper", frameon=False)
    _list_events(report, every, {"station": "Station", "correlation": "Correlation", "azimuth_deg": "Azimuth (°)"})
    return report


def _list_events(report: Report, arrivals: Sequence[Arrival], extra: Mapping[str, str]) -> None:
    report.heading("Events")
    columns = {
        "event": "Event",
        "magnitude": "M",
        "distance_deg": "Distance (°)",
        "back_azimuth_deg": "Back azimuth (°)",
        **extra,
    }
    rows = [[arrival.row().get(key) for key in columns] + [arrival.reason or "kept"] for arrival in arrivals]
    report.table([*columns.values(), "Kept, or why not"], rows)


def _draw_stacks(figure: Figure, station: Station, label: str) -> None:
    names = list(station.stacks[0].components)
    panels = figure.subplots(len(station.stacks), len(names), sharex=True, sharey="col", squeeze=False)
    for row, stack in zip(panels, station.stacks, strict=True):
        for axes, name in zip(row, names, strict=True):
            mean, error = stack.components[name]
            axes.axhline(0, color=Report.GREY, lw=0.5)
            axes.fill_between(station.time, mean - 2 * error, mean + 2 * error, color=Report.BLUE, alpha=0.3, lw=0)
            axes.plot(station.time, mean, color="black", lw=0.9)
            where = f"back azimuths {stack.label}°" if stack.label else "all back azimuths"
            axes.set(
                title=f"{name.capitalize()}, {where}: {stack.events} events",
                ylabel="Amplitude",
                xlim=station.time[[0, -1]],
            )
    for axes in panels[-1]:
        axes.set_xlabel(label)


def _draw_traces(figure: Figure, station: Station, label: str) -> None:
    shown = sorted(
        (one for one in station.arrivals if one.name in station.traces), key=lambda one: np.nan_to_num(one.back_azimuth)
    )
    names = list(station.traces[shown[0].name].components)
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        traces = [station.traces[one.name].components.get(name, 0 * station.time) for one in shown]
        scale = np.median([np.abs(one).max() for one in traces]) / 1.2 or 1.0
        for row, (arrival, trace) in enumerate(zip(shown, traces, strict=True)):
            curve = row + np.clip(trace / scale, -3, 3)
            for side, colour in ((np.maximum, Report.RED), (np.minimum, Report.BLUE)):
                axes.fill_between(station.time, row, side(curve, row), color="0.8" if arrival.reason else colour, lw=0)
            axes.plot(station.time, curve, color=Report.GREY if arrival.reason else "black", lw=0.4)
        axes.set(title=f"{name.capitalize()}; one row is {scale:.2g}", xlabel=label, xlim=station.time[[0, -1]])
    ticks = range(0, len(shown), -(-len(shown) // _MOST_LABELS))
    panels[0].set_yticks(ticks, [f"{shown[row].back_azimuth:.0f}".replace("nan", "?") for row in ticks])
    panels[0].set(ylabel="Back azimuth (°)", ylim=(-1.5, len(shown) + 1))


def _draw_echo(figure: Figure, echo: Echo) -> None:
    panels = figure.subplots(1, 3, width_ratios=[2, 2, 1.3])
    for axes, curves, title in zip(panels, (echo.before, echo.after), ("Before the filter", "After"), strict=False):
        axes.plot(echo.lag, curves.T, color=Report.GREY, lw=0.3, alpha=0.6)
        axes.plot(echo.lag, curves.mean(axis=0), color="black", lw=1.2, label="Mean of the events")
        axes.axvline(echo.filter.delay, color=Report.RED, lw=0.8, ls="--", label="Delay")
        axes.set(title=title, xlabel="Lag (s)", ylabel="Autocorrelation", ylim=(-0.7, 1), xlim=(0, echo.lag[-1]))
    panels[0].legend(loc="upper right")
    panels[2].fill_between([0, 1], [0, -1], [0, 1], color=Report.BLUE, alpha=0.12, lw=0, label="Weakened")
    panels[2].plot(*echo.at_delay(), "o", color=Report.BLUE, ms=3)
    panels[2].set(title="At the delay", xlabel="Before", ylabel="After", xlim=(-0.2, 0.8), ylim=(-0.6, 0.6))
    panels[2].legend(loc="upper left")
