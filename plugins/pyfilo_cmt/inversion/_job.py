"""``pyfilo cmt``: from records to a catalogue of centroid moment tensors."""

import json
import math
from collections.abc import Container
from datetime import UTC
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pyfilo import InputError, PyfiloError
from pyfilo.plugin_api import (
    Archive,
    ConfigSource,
    Display,
    Event,
    StationEpoch,
    Workers,
    load_settings,
    read_events,
    read_stations,
    read_text,
    results_folder,
    write_summary,
)
from pyfilo_cmt.catalogue._formats import FILES, write_catalogue
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, moment_at
from pyfilo_cmt.inversion._settings import CmtSettings

_RESULTS = ("summary.json", "report.html", *FILES)
_SAME_EVENT = 5.0  # s between two runs' origin times


def cmt(
    config: ConfigSource,
    output: str | Path,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Invert each event's records. Return the summary; it is empty on other MPI ranks.

    The arguments are as in `pyfilo.invert`. The summary's "events" describe each; a lone event's keys are also at
    its top. An event that fails does not stop the rest, but `InputError` is raised at the end if all did.
    """
    from pyfilo_cmt.inversion._event import run_event
    from pyfilo_cmt.inversion._report import catalogue_report

    with Workers(workers) as pool:
        if not pool.directs:
            return {}
        settings = load_settings(config, CmtSettings)
        events, archive, epochs, others = _inputs(settings)
        inputs = dict.fromkeys(FILES, settings.input.events)
        with (
            results_folder(output, () if overwrite else (*_RESULTS, "events"), inputs=inputs) as folder,
            Display(progress) as display,
        ):
            tasks = {
                name: (settings, name, event, _part(settings, archive, event), epochs, _of_event(others, event))
                for name, event in events.items()
            }
            outcomes: dict[str, Any] = {}
            if len(tasks) == 1:
                ((name, task),) = tasks.items()
                with threadpool_limits(1):  # as in a worker, so that an event gives the same alone and in a catalogue
                    outcomes[name] = run_event(*task, folder, lambda: _clear(folder))
            else:
                for name, task in tasks.items():
                    pool.submit(name, run_event, *task, folder / "events" / name)
            while pool.pending:
                name, outcome = pool.collect()
                outcomes[name] = outcome
                if not isinstance(outcome, Exception):  # the earlier results are no longer whole
                    (folder / "summary.json").unlink(missing_ok=True)
                display.show("Events", len(outcomes), len(tasks), f"{len(outcomes)} of {len(tasks)}")
            entries, kept = _sorted_out({name: outcomes[name] for name in events})
            solved = {one["name"] for one in entries if "failure" not in one}
            if not solved and (folder / FILES[0]).exists():
                raise InputError(
                    f"every event failed; the earlier results are kept. The first: {entries[0]['failure']}"
                )
            if len(tasks) > 1:
                _clear(folder, solved)
            write_catalogue(folder, kept)
            summary = (entries[0] if len(tasks) == 1 else {}) | {"events": entries, "warnings": archive.faults}
            summary["config"] = settings.model_dump(mode="json")
            if len(tasks) > 1:
                catalogue_report(summary).write(folder / "report.html")
            write_summary(folder, summary)
        if not solved:
            raise InputError(f"every event failed; see {folder / 'report.html'}. The first: {entries[0]['failure']}")
        return summary


def check_cmt(settings: CmtSettings) -> list[str]:
    from pyfilo_cmt.inversion._centroid import prepare

    events, archive, epochs, _ = _inputs(settings)
    lines, faults = list(archive.faults), []
    for name, event in events.items():
        try:
            found = prepare(settings, event, archive, epochs)
        except InputError as error:
            faults.append(f"{name}: {error}")
            continue
        nodes = " x ".join(str(last - first + 1) for first, last in found.box)
        lines.append(f"{name}: {len(found.records)} stations; {nodes} nodes x {settings.trial_times.size} in time")
        lines += [f"  left out {trace}: {why}" for trace, why in found.dropped.items()]
    if len(faults) == len(events):
        raise InputError(faults[0])
    return lines + faults


def describe(summary: dict[str, Any]) -> list[str]:
    lines = []
    for one in summary["events"]:
        if "failure" in one:
            lines.append(f"{one['name']} failed: {one['failure']}")
            continue
        planes = " or ".join("{:.0f}/{:.0f}/{:.0f}".format(*plane) for plane in one["planes"])
        text = "{name}: Mw {mw:.2f} at {depth_km:g} km, {0}, variance reduction {variance_reduction_percent:.1f} %"
        lines.append(text.format(planes, **one) + ", kept out of the catalogue" * (not one["in_catalogue"]))
        lines += [f"Warning: {flag}" for flag in one["flags"]]
    return lines + [f"Warning: {one}" for one in summary["warnings"]]


def _inputs(settings: CmtSettings) -> tuple[dict[str, Event], Archive, list[StationEpoch], list[dict[str, Any]]]:
    if given := settings.event:
        time = given.time.replace(tzinfo=given.time.tzinfo or UTC).timestamp()
        magnitude = math.nan if given.magnitude is None else given.magnitude
        listed = [Event(time, given.latitude, given.longitude, given.depth, magnitude)]
    elif not (listed := read_events(settings.input.events or "")):
        raise InputError(f"{settings.input.events} holds no event; add one")
    events: dict[str, Event] = {}
    for event in listed:
        stem = f"{moment_at(event.time):%Y%m%dT%H%M%S}"
        twins = sum(name.startswith(stem) for name in events)
        events[stem + f"_{twins + 1}" * bool(twins)] = event
    archive = Archive(settings.input.waveforms)
    if not archive.stations:
        raise InputError(f"input.waveforms holds no dated record. {' '.join(archive.faults[:1])}")
    for key, names in (("selection.weights", settings.selection.weights), ("search.shifts", settings.search.shifts)):
        for name in names.keys() - archive.stations:
            raise InputError(f"{key} names {name!r}, which has no record; give a station's code without its network")
    for pattern in settings.selection.exclude:
        if not any(fnmatchcase(name, one) for name in archive.stations for one in (pattern, pattern.partition(".")[0])):
            raise InputError(f"selection.exclude has {pattern!r}, which is no station; write it as STA or STA.Z")
    epochs = read_stations(settings.input.stations) if settings.input.stations else []
    return events, archive, epochs, [one for folder in settings.compare or () for one in _other_run(folder)]


def _other_run(folder: Path) -> list[dict[str, Any]]:
    text = read_text(folder / "summary.json")
    try:
        return [
            {"run": folder.name, "origin_time_s": float(one["origin_time_s"])}
            | {key: float(one[key]) for key in ("depth_km", "variance_reduction_percent", "latitude", "longitude")}
            | {"tensor": [float(one["tensor_n_m"][key]) for key in ELEMENTS]}
            | {"by_depth": np.array(one["by_depth"], float).reshape(-1, 8)}
            for one in json.loads(text)["events"]
            if "failure" not in one
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"compare: {folder} holds no results of pyfilo cmt; name the folder given to its -o") from None


def _of_event(others: list[dict[str, Any]], event: Event) -> list[dict[str, Any]]:
    return [one for one in others if abs(one["origin_time_s"] - event.time) <= _SAME_EVENT]


def _part(settings: CmtSettings, archive: Archive, event: Event) -> Archive:
    from pyfilo_cmt.inversion._records import stretch

    keys = [(station, channel) for station in archive.stations for channel in archive.channels(station)]
    part = archive.part(keys, *stretch(settings, event))
    part.faults = archive.faults
    return part


def _sorted_out(outcomes: dict[str, Any]) -> tuple[list[dict[str, Any]], list[Solution]]:
    entries, kept = [], []
    for name, outcome in outcomes.items():
        if isinstance(outcome, Exception):
            entries.append(
                {"name": name, "failure": str(outcome) if isinstance(outcome, PyfiloError) else repr(outcome)}
            )
        else:
            entries.append(outcome[1])
            kept += [outcome[0]] * outcome[1]["in_catalogue"]
    return entries, kept


def _clear(folder: Path, keep: Container[str] = ()) -> None:
    """Remove results, but for the reports of the events in `keep`."""
    for path in [path for pattern in (*_RESULTS, "events/*/report.html") for path in folder.glob(pattern)]:
        if path.parent == folder or path.parent.name not in keep:
            path.unlink()
    for path in [*folder.glob("events/*"), folder / "events"]:
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
