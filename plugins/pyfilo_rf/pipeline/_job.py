"""``pyfilo rf``: from local records to stacks that an inversion reads."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.plugin_api import (
    ConfigSource,
    Workers,
    folder_name,
    load_settings,
    results_folder,
    write_sac,
    write_summary,
)
from pyfilo_rf.data_types._headers import Treatment
from pyfilo_rf.pipeline._arrivals import find_arrivals
from pyfilo_rf.pipeline._output import commonest_reason, draft_folder, no_event_left, publish, write_arrivals
from pyfilo_rf.pipeline._report import index_report, station_report
from pyfilo_rf.pipeline._settings import RfSettings
from pyfilo_rf.pipeline._station import Station, process_station

_FILES = ("events.csv", "report.html", "summary.json", "traces", "stations")
_PATTERNS = (*_FILES[:3], "stack_*.sac", *(f"traces/*.{one}.sac" for one in ("radial", "transverse", "vertical")))
_NOMINAL_LEVEL = 0.001  # for synthetics of a seafloor ratio whose own method has no water level


def process(
    config: ConfigSource, output: str | Path, *, workers: int | None = None, overwrite: bool = False
) -> dict[str, Any]:
    """Make receiver functions or Green's functions, and stack them. Return the summary; it is empty on other MPI ranks.

    One station's files go into `output`, and several stations' into ``output/stations/NAME``.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return {}
        settings = load_settings(config, RfSettings)
        arrivals, faults = find_arrivals(settings.input)
        resolved = settings.model_dump(mode="json")
        guarded = [*_FILES, *(path.name for path in Path(output).glob("stack_*.sac"))]
        inputs = {"events.csv": settings.input.events}
        with (
            results_folder(output, () if overwrite else guarded, inputs=inputs) as folder,
            draft_folder(folder) as draft,
        ):
            summaries = {}
            for name, own in arrivals.items():
                station = process_station(own, settings, pool)
                station.warnings += [f"Passed over: {fault}" for fault in faults]
                if not station.kept:
                    station.warnings.append(f"No event is left at {name}. For example: {commonest_reason(own)}.")
                place = draft if len(arrivals) == 1 else draft / "stations" / folder_name(name)
                summaries[name] = _write_station(place, name, station, settings, resolved)
            summary = next(iter(summaries.values()))
            if len(summaries) > 1:
                index_report(summaries).write(draft / "report.html")
                summary = {"stations": summaries, "config": resolved}
                write_summary(draft, summary)
            failed = not any(one["kept"] for one in summaries.values())
            aside = failed and any(path.suffix == ".sac" for path in _results(folder))
            place = publish(draft, folder, _results, aside=aside)
        if failed:
            raise no_event_left((one for own in arrivals.values() for one in own), place, aside=aside)
        return summary


def _results(folder: Path) -> list[Path]:
    """Return what an earlier run wrote. Its events.csv tells a station's folder from an inversion's."""
    places = [folder, *(path.parent for path in folder.glob("stations/*/events.csv"))]
    return [path for place in places for pattern in _PATTERNS for path in place.glob(pattern)]


def _write_station(folder: Path, name: str, station: Station, settings: RfSettings, resolved: Any) -> dict[str, Any]:
    (folder / "traces").mkdir(parents=True, exist_ok=True)
    treatment = _treatment(station, settings)

    def write(path: Path, samples: Any, slowness: float, error: float = math.nan, **header: Any) -> None:
        header |= treatment.header(slowness, error) | {"kstnm": name.encode("ascii", "replace").decode()[:8]}
        known = {key: value for key, value in header.items() if isinstance(value, str) or math.isfinite(value)}
        write_sac(path, samples, station.dt, station.time[0], **known)

    for arrival in station.kept:
        geometry = {
            "baz": arrival.back_azimuth,
            "gcarc": arrival.distance,
            "evdp": arrival.depth,
            "mag": arrival.magnitude,
        }
        for component, samples in station.traces[arrival.name].components.items():
            path = folder / "traces" / f"{folder_name(arrival.name)}.{component}.sac"
            write(path, samples, arrival.measured["slowness_s_km"], **geometry)
    stacks = {}
    for one in station.stacks:
        for component, (mean, error) in one.components.items():
            stem = "_".join(filter(None, ["stack", component, one.label]))
            level = float(np.sqrt(np.mean(error**2)))
            mark = one.slowness if component in one.stretched else math.nan
            write(folder / f"{stem}.sac", mean, one.slowness, level, user8=mark)
            if one.events > 1:
                write(folder / f"{stem}_error.sac", error, one.slowness, user8=mark)
            stacks[f"{stem}.sac"] = {"events": one.events, "slowness_s_km": one.slowness, "standard_error": level}
    write_arrivals(folder / "events.csv", station.arrivals)
    station_report(name, station, settings).write(folder / "report.html")
    echo = station.echo.filter if station.echo else None
    summary = {"station": name, "kept": len(station.kept), "dropped": len(station.arrivals) - len(station.kept)}
    summary |= {"water_delay_s": echo and echo.delay, "water_reflection": echo and echo.reflection}
    summary |= {"earliest_pulse_s": station.earliest}
    summary |= {"stacks": stacks, "warnings": station.warnings, "config": resolved}
    write_summary(folder, summary)
    return summary


def _treatment(station: Station, settings: RfSettings) -> Treatment:
    options, echo = settings.deconvolution, station.echo.filter if station.echo else None
    level = options.water_level if options.method == "water_level" else None
    if level is None and not settings.is_multichannel and echo and (settings.filters_water or options.cosine):
        level = _NOMINAL_LEVEL
    return Treatment(
        kind="greens_function" if settings.is_multichannel else "receiver_function",
        phase=settings.input.phase,
        lowpass=options.lowpass,
        water_level=level,
        water_delay=echo.delay if echo else None,
        inverse=echo if settings.filters_water else None,
    )
