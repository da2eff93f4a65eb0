"""What a config names: its events, records and stations, and the other runs to show beside it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.config import path_of
from pyfilo.plugin_api import read_text
from pyfilo.records import Archive, Event, StationMetadata
from pyfilo_cmt.catalogue._formats import read_hypocentres
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, utc_datetime
from pyfilo_cmt.inversion._event_inversion import OtherRun
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._stations import time_to_read

_SAME_EVENT = 5.0  # s between two runs' origin times


@dataclass(frozen=True)
class CmtSources:
    """The inputs of a job.

    Attributes
    ----------
    events : dict
        By name.
    archive : Archive
    metadata : StationMetadata
    other_runs : list
        Other runs' solutions, each after its origin time.
    config : dict
        The resolved config, as the summary gives it.
    """

    events: dict[str, Event]
    archive: Archive
    metadata: StationMetadata
    other_runs: list[tuple[float, OtherRun]]
    config: dict[str, Any]

    def of_event(self, settings: CmtSettings, name: str) -> tuple[CmtSettings, "CmtSources"]:
        """Return the settings and inputs without what other events alone need, so that they are cheap to send."""
        event, archive = self.events[name], self.archive
        keys = [(station, channel) for station in archive.stations for channel in archive.channels(station)]
        part = archive.part(keys, *time_to_read(settings, event))
        part.faults = archive.faults
        other_runs = [(time, run) for time, run in self.other_runs if abs(time - event.time) <= _SAME_EVENT]
        without_objects = settings.input.model_copy(update={"waveforms": [], "events": None})
        settings = settings.model_copy(update={"input": without_objects, "compare": None})
        return settings, CmtSources({name: event}, part, self.metadata, other_runs, self.config)


def read_sources(settings: CmtSettings) -> CmtSources:
    """Read the events, the stations and the other runs, and index the records."""
    events = _named_events(settings)
    archive = Archive(settings.input.waveforms)
    if not archive.stations:
        raise InputError(f"input.waveforms holds no dated record. {' '.join(archive.faults[:1])}")
    _check_station_names(settings, archive)
    metadata = StationMetadata(settings.input.stations)
    other_runs = [run for number, source in enumerate(settings.compare or (), 1) for run in _other_run(source, number)]
    return CmtSources(events, archive, metadata, other_runs, settings.model_dump(mode="json"))


def _named_events(settings: CmtSettings) -> dict[str, Event]:
    """Return the events by names that are made of their origin times."""
    source = settings.input.events
    listed = [settings.event.as_event()] if settings.event else read_hypocentres(source)
    if not listed:
        raise InputError(f"{path_of(source) or 'input.events'} holds no event; add one")
    events: dict[str, Event] = {}
    for event in listed:
        stem = f"{utc_datetime(event.time):%Y%m%dT%H%M%S}"
        namesakes = sum(name.startswith(stem) for name in events)
        events[f"{stem}_{namesakes + 1}" if namesakes else stem] = event
    return events


def _check_station_names(settings: CmtSettings, archive: Archive) -> None:
    """Refuse a weight, a shift or an exclusion that is for no station, since it is surely misspelt."""
    codes = {name: name.partition(".")[2] or name for name in archive.stations}
    for key, table in (("selection.weights", settings.selection.weights), ("search.shifts", settings.search.shifts)):
        for unknown in table.keys() - codes.keys():
            if namesakes := [name for name, code in codes.items() if code == unknown]:
                raise InputError(f"{key} names {unknown!r}, which networks share; give {' or '.join(namesakes)}")
            raise InputError(f"{key} names {unknown!r}, which has no record; give a station's code without its network")
    for pattern in settings.selection.exclude:
        station_parts = pattern, pattern.partition(".")[0], ".".join(pattern.split(".")[:2])
        if not any(fnmatchcase(name, part) for name in (*codes, *codes.values()) for part in station_parts):
            raise InputError(f"selection.exclude has {pattern!r}, which is no station; write it as STA or STA.Z")


def _other_run(source: Path | Mapping[str, Any], number: int) -> list[tuple[float, OtherRun]]:
    """Return the origin time and solution of each event in an earlier run's folder or result."""
    text = read_text(source / "summary.json") if isinstance(source, Path) else ""
    name = source.name if isinstance(source, Path) else f"run {number}"
    try:
        entries = (json.loads(text) if isinstance(source, Path) else source)["events"]
        return [
            (float(entry["origin_time_s"]), _from_entry(name, entry)) for entry in entries if "failure" not in entry
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"compare: {path_of(source) or name} holds no results of pyfilo cmt; name the folder given to its -o"
        ) from None


def _from_entry(run_name: str, entry: Mapping[str, Any]) -> OtherRun:
    solution = Solution(
        name=str(entry["name"]),
        time=float(entry["origin_time_s"]) + float(entry["centroid_delay_s"]),
        latitude=float(entry["latitude"]),
        longitude=float(entry["longitude"]),
        depth=float(entry["depth_km"]),
        tensor=np.array([float(entry["tensor_n_m"][element]) for element in ELEMENTS]),
        variance_reduction=float(entry["variance_reduction_percent"]),
    )
    return OtherRun(run_name, solution, np.array(entry["by_depth"], float).reshape(-1, 8))
