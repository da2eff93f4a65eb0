"""Earthquakes, from QuakeML, an ObsPy Catalog, a table or SAC headers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo.io._columns import Column, IncidentalColumn
from pyfilo.io._coordinates import LATITUDE, LONGITUDE, require_degrees
from pyfilo.io._tables import Table, is_columns, read_table, table_of_columns
from pyfilo.records._geometry import DEEPEST_EVENT, geodesic
from pyfilo.records.metadata._text_formats import iso_time, number_or_nan, read_xml
from pyfilo.records.traces._waveform import Waveform

EventSource = Any
"""A path, an ObsPy Catalog or Event, a mapping of columns, or a list of `Event`."""

_COLUMNS = (
    Column("time", ("origin", "origin_time", "origintime", "datetime", "date_time", "otime", "timestamp"), Column.TIME),
    Column("date", ("origin_date",), Column.TIME),
    LATITUDE,
    LONGITUDE,
    Column("depth", ("evdp", "dep", "focal_depth"), Column.LENGTH),
    IncidentalColumn("magnitude", ("mw", "mag", "m", "mj", "mjma", "ms", "mb", "ml")),
)
_SAME_EVENT = 60.0  # s between a header's origin and a catalogue's
_SAME_EPICENTRE = 50.0  # km; agencies differ by less


@dataclass(frozen=True)
class Event:
    """An earthquake. A number that is unknown is NaN.

    Attributes
    ----------
    time : float
        The origin time in POSIX seconds.
    latitude, longitude : float
        Of the epicentre, in degrees.
    depth : float
        Of the hypocentre, in km below sea level.
    magnitude : float
    warnings : tuple of str
        What was assumed in reading it.
    """

    time: float
    latitude: float
    longitude: float
    depth: float
    magnitude: float
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)


def read_events(path: EventSource) -> list[Event]:
    """Read earthquakes, in order of time.

    An event with several origins is placed at its hypocentre, even if a centroid is its preferred origin, since that
    is where the first waves leave.

    Parameters
    ----------
    path : path, obspy.Catalog, mapping of columns or list of Event
        QuakeML, or a table with time (UTC by default), latitude, longitude, depth and magnitude.

    Returns
    -------
    list of Event
    """
    if isinstance(path, str | Path):
        catalogue = read_xml(Path(path), "read_events", "QUAKEML")
        events = (
            _from_table(read_table(path, _COLUMNS))
            if catalogue is None
            else [_from_obspy(event, path) for event in catalogue]
        )
    elif is_columns(path) and not hasattr(path, "origins"):  # ObsPy's Event is a mapping too
        events = _from_table(table_of_columns(path, _COLUMNS, "the table of events"))
    else:
        listed = path if isinstance(path, Iterable) and not hasattr(path, "origins") else [path]
        events = [event if isinstance(event, Event) else _from_obspy(event, "the Catalog") for event in listed]
    return sorted(events, key=lambda event: event.time)


def event_in_headers(traces: Sequence[Waveform]) -> Event:
    """Return the earthquake that its traces' SAC headers describe, on the clock of `Waveform.first_time`."""
    header = {name: value for trace in traces for name, value in trace.header.items()}
    origin = next((trace.header_time("o") for trace in traces if "o" in trace.header), math.nan)
    latitude, longitude, depth, magnitude = (header.get(name, math.nan) for name in ("evla", "evlo", "evdp", "mag"))
    depth = depth / 1000 if depth > DEEPEST_EVENT else depth  # older SAC files have metres
    return Event(origin, latitude, longitude, depth, magnitude)


def event_conflicts(event: Event, traces: Sequence[Waveform]) -> list[str]:
    """Return a warning if the SAC headers of an event's traces put it somewhere else. The event wins."""
    # Traces that were cut for another earthquake may overlap this one's.
    stated = event_in_headers([trace for trace in traces if abs(trace.header_time("o") - event.time) < _SAME_EVENT])
    apart = geodesic((event.latitude, event.longitude), (stated.latitude, stated.longitude)).distance
    if apart > _SAME_EPICENTRE:
        name = iso_time(event.time)
        return [f"The SAC headers put the event of {name} {apart:.0f} km from its given place, which is used."]
    return []


def _from_table(table: Table) -> list[Event]:
    require_degrees(table)
    depth = table.numbers("depth")
    table.require((depth > -10) & (depth < DEEPEST_EVENT), "give depth in km, positive down, or say m in the header")
    times = table.times("time")
    if len(times) > 2 and not any(time % 60 for time in times):
        warn_of_input(f"{table.path}: no time has seconds; a spreadsheet may have dropped them")
    table.warn_of_unread("time", "zone", "tz", "utc", "msec", *["sec"] * ("time" in table))
    magnitude = table.numbers("magnitude", missing=np.nan) if "magnitude" in table else np.full(depth.size, np.nan)
    columns = (times, table.numbers("latitude"), table.numbers("longitude"), depth, magnitude)
    return [Event(*(float(value) for value in row)) for row in zip(*columns, strict=True)]  # type: ignore[arg-type]


def _from_obspy(event: Any, source: object) -> Event:
    if not hasattr(event, "origins"):
        raise InputError(f"events must be a path or an ObsPy Catalog, not {type(event).__name__}")
    located = [
        origin
        for origin in event.origins
        if all(value is not None for value in (origin.time, origin.latitude, origin.longitude, origin.depth))
    ]
    if not located:
        raise InputError(f"{source}: the event {event.resource_id} has no origin with a time, position and depth")
    tensors = [mechanism.moment_tensor for mechanism in event.focal_mechanisms if mechanism.moment_tensor]
    derived = {str(tensor.derived_origin_id) for tensor in tensors}

    def is_centroid(origin: Any) -> bool:
        return bool(origin.origin_type == "centroid")

    def rank(origin: Any) -> tuple[bool, ...]:
        """Origins need not state their type, so one that a moment tensor was derived at is a likely centroid."""
        likely_centroid = origin.origin_type is None and str(origin.resource_id) in derived
        is_preferred = str(origin.resource_id) == str(event.preferred_origin_id)
        rejected = origin.evaluation_status == "rejected"
        return rejected, is_centroid(origin), likely_centroid, not is_preferred, origin.origin_type != "hypocenter"

    origin = min(located, key=rank)
    time = origin.time.timestamp
    warnings = []
    if is_centroid(origin):
        warnings.append(
            f"The event of {iso_time(time)} has only a centroid, which is later than its origin; times count from it."
        )
    if event.event_type == "not existing":
        warnings.append(f"The catalogue marks the event of {iso_time(time)} as not existing.")
    preferred = (
        magnitude for magnitude in event.magnitudes if str(magnitude.resource_id) == str(event.preferred_magnitude_id)
    )
    magnitude = getattr(next(preferred, None) or next(iter(event.magnitudes), None), "mag", None)
    place = float(origin.latitude), float(origin.longitude), float(origin.depth) / 1000
    return Event(time, *place, number_or_nan(magnitude), tuple(warnings))
