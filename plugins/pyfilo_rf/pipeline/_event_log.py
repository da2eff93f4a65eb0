"""What became of each earthquake at each station: its measurements, or the reason why it was dropped."""

import collections
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyfilo.plugin_api import write_table
from pyfilo.records import Recording, UnusableRecord, find_recordings
from pyfilo_rf.pipeline._settings import EarthquakeInput

EventRow = dict[str, Any]
"""A row of ``events.csv``."""

_MAX_SIMILAR_WARNINGS = 5


@dataclass
class RecordingOutcome:
    """One earthquake at one station, as a job works on it."""

    recording: Recording
    reason: str
    """Why it was dropped; empty while it is kept."""
    measured: dict[str, Any] = field(default_factory=dict)
    """Further columns of ``events.csv``."""
    channel_warnings: list[str] = field(default_factory=list)
    """The conflicts and assumptions in those aspects of its channels that the result depends on."""
    record_warnings: list[str] = field(default_factory=list)
    """What was chosen or assumed in cutting its records."""

    @property
    def name(self) -> str:
        return self.recording.name

    def row(self) -> EventRow:
        recording = self.recording
        return {
            "event": recording.name,
            "station": recording.station,
            "status": "dropped" if self.reason else "kept",
            "reason": self.reason,
            "magnitude": recording.event.magnitude,
            "distance_deg": recording.distance,
            "back_azimuth_deg": recording.back_azimuth,
            "depth_km": recording.event.depth,
            **self.measured,
        }


def find_events(settings: EarthquakeInput) -> tuple[dict[str, list[Recording]], list[str]]:
    """Return each station's recordings, and what was wrong with any file that was passed over."""
    return find_recordings(
        settings.waveforms, settings.stations, settings.events, station=settings.station, channels=settings.channels
    )


def start_log(recordings: Iterable[Recording]) -> list[RecordingOutcome]:
    """Return an outcome for each recording, with those that cannot be used already dropped."""
    return [RecordingOutcome(recording, recording.fault) for recording in recordings]


def kept(outcomes: Iterable[RecordingOutcome]) -> list[RecordingOutcome]:
    """Return those that have not been dropped so far."""
    return [outcome for outcome in outcomes if not outcome.reason]


def try_each(
    outcomes: Sequence[RecordingOutcome],
    step: Callable[[RecordingOutcome], None],
    advance: Callable[[int, int], None] | None,
) -> None:
    """Apply a step to each kept event, and drop those for which it raises `UnusableRecord`.

    `advance` is told how many events are done, and of how many.
    """
    remaining = kept(outcomes)
    for done, outcome in enumerate(remaining, 1):
        try:
            step(outcome)
        except UnusableRecord as reason:
            outcome.reason = str(reason)
        if advance:
            advance(done, len(remaining))


def require_within(name: str, value: float, limits: tuple[float, float]) -> None:
    """Raise `UnusableRecord` for a value outside its limits. An unknown value passes."""
    if value < limits[0] or value > limits[1]:
        raise UnusableRecord(f"{name} {value:.4g} is outside {limits[0]:g} to {limits[1]:g}")


def metadata_warnings(outcomes: Sequence[RecordingOutcome]) -> list[str]:
    """Return each warning about one station's channels, records and events once. Long lists are shortened."""
    warnings = list(dict.fromkeys(text for outcome in outcomes for text in outcome.channel_warnings))
    about_records = [text for outcome in outcomes for text in outcome.record_warnings]
    about_events = [text for outcome in outcomes for text in outcome.recording.warnings]
    for subject, texts in (("records", about_records), ("events and position", about_events)):
        new = [text for text in dict.fromkeys(texts) if text not in warnings]
        warnings += new[:_MAX_SIMILAR_WARNINGS]
        if (more := len(new) - _MAX_SIMILAR_WARNINGS) > 0:
            warnings.append(f"{outcomes[0].recording.station} has {more} more such warning(s) about its {subject}.")
    return warnings


def network_warnings(by_station: Mapping[str, Sequence[str]]) -> list[str]:
    """Return several stations' warnings, giving those that differ only in the station's name once."""
    alike: dict[tuple[str, ...], dict[str, str]] = {}
    for station, warnings in by_station.items():
        for text in warnings:
            without_name = tuple(re.split(rf"(?<!\w){re.escape(station)}(?!\w)", text))
            alike.setdefault(without_name, {})[station] = text
    merged = []
    for without_name, texts in alike.items():
        (_, text), *others = texts.items()
        if len(without_name) > 1:
            merged.append(f"{text} The same holds for {', '.join(dict(others))}." if others else text)
        else:
            merged.append(text if len(texts) == len(by_station) else f"{', '.join(texts)}: {text}")
    return merged


def commonest_reason(rows: Iterable[EventRow]) -> str:
    """Return the reason for which most events were dropped."""
    return collections.Counter(row["reason"] for row in rows).most_common(1)[0][0]


def write_event_table(path: Path, rows: Sequence[EventRow]) -> None:
    """Write ``events.csv``, with blanks for what was not measured."""
    columns = dict.fromkeys(column for row in rows for column in row)
    write_table(path, {column: [row.get(column) for row in rows] for column in columns})
