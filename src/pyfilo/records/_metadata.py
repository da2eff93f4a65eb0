"""Stations and earthquakes, from StationXML, QuakeML or plain tables."""

import copy
import io
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_TEXT_BYTES
from pyfilo._types import Floats
from pyfilo.io._tables import Column, Table, read_table
from pyfilo.io._text import read_bytes

_DEGREES = {"deg": 1.0, "degrees": 1.0}
_LATITUDE = Column("latitude", ("lat", "evla"), _DEGREES | {"n": 1.0})
_LONGITUDE = Column("longitude", ("lon", "long", "evlo"), _DEGREES | {"e": 1.0})
STATION_COLUMNS = (
    Column("station", ("name", "code", "sta", "station_code", "station_name")),
    _LATITUDE,
    _LONGITUDE,
    Column("x", ("east", "easting"), Column.LENGTH),
    Column("y", ("north", "northing"), Column.LENGTH),
    Column("water_depth", (), Column.LENGTH),
    Column("start", ("start_time", "starttime"), {"utc": 1.0}),
    Column("end", ("end_time", "endtime"), {"utc": 1.0}),
    Column("azimuth", ("azimuth_1",), _DEGREES),
    Column("azimuth_2", (), _DEGREES),
    Column("vertical_polarity"),
)
_EVENT_COLUMNS = (
    Column("time", ("origin", "origin_time", "datetime"), {"utc": 1.0}),
    Column("date"),
    _LATITUDE,
    _LONGITUDE,
    Column("depth", ("evdp",), Column.LENGTH),
    Column("magnitude", ("mag", "mw", "m")),
)
_DEEPEST_EVENT = 800.0  # km
_SENSED = {  # a unit's size, and how many derivatives of velocity it is
    f"{length}{rate}": (scale, derivatives)
    for length, scale in (("M", 1.0), ("CM", 1e-2), ("MM", 1e-3), ("UM", 1e-6), ("NM", 1e-9))
    for rate, derivatives in (("", -1), ("/S", 0), ("/S2", 1))
} | {"PA": (1.0, 0), "PASCAL": (1.0, 0), "PASCALS": (1.0, 0), "HPA": (100.0, 0), "MBAR": (100.0, 0), "KPA": (1e3, 0)}


@dataclass(frozen=True)
class StationEpoch:
    """A station while nothing about it changed. Times are POSIX seconds, and what is unknown is NaN.

    Attributes
    ----------
    orientations : mapping
        (azimuth clockwise from north, dip below horizontal) in degrees, by a channel's code or its last letter.
    x, y : float
        East and north in km, if a table gives local coordinates.
    """

    station: str
    latitude: float
    longitude: float
    water_depth: float = math.nan
    start: float = -math.inf
    end: float = math.inf
    orientations: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    x: float = math.nan
    y: float = math.nan
    _responses: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def response(self, channel: str, frequencies: Floats) -> Any:
        """Return a channel's counts per m/s, or per Pa if it records pressure; None if that is not known."""
        response = self._responses.get(channel) or self._responses.get(channel.rpartition(".")[2])
        if response is None or not (response.response_stages or response.instrument_sensitivity):
            return None
        stated = (response.response_stages or [response.instrument_sensitivity])[0].input_units
        unit = str(stated).upper().replace("SEC", "S").replace("**", "").replace("^", "").replace("/S/S", "/S2")
        if unit not in _SENSED:
            raise InputError(f"the response of {self.station} {channel} is to {stated}, not to motion or pressure")
        if not response.response_stages:
            values = np.full(frequencies.size, response.instrument_sensitivity.value, complex)
        else:
            try:
                with warnings.catch_warnings(action="ignore"):
                    values = _in_stated_units(response, frequencies)
            except Exception as error:
                raise InputError(f"the response of {self.station} {channel} cannot be computed: {error}") from None
        scale, derivatives = _SENSED[unit]
        return values / scale * (2j * np.pi * np.maximum(frequencies, 1e-12)) ** derivatives


@dataclass(frozen=True)
class Event:
    """An earthquake: POSIX seconds, degrees and km. An unknown magnitude is NaN."""

    time: float
    latitude: float
    longitude: float
    depth: float
    magnitude: float


def read_stations(path: str | Path, columns: Sequence[str] | None = None) -> list[StationEpoch]:
    """Read StationXML, or a table with station, and latitude and longitude or x and y (by default in m).

    A table may add water_depth, start and end, azimuth (of channel 1 or N), azimuth_2 (by default 90° more) and
    vertical_polarity (-1 if it is upside down), with one row per epoch. `columns` stands in for a missing header.
    """
    inventory = _read_xml(Path(path), "read_inventory", "STATIONXML")
    if inventory is not None:
        return [epoch for network in inventory for station in network for epoch in _epochs(station)]
    table = station_table(Path(path), columns)
    names = table.text("station")
    latitude = longitude = x = y = np.full(len(names), np.nan)
    if "x" in table and "latitude" not in table:
        x, y = (table.numbers(axis) * (1 if table.unit_factor(axis) else 1e-3) for axis in "xy")
    else:
        latitude, longitude = table.numbers("latitude"), table.numbers("longitude")
    water, first, second, polarity = (
        table.numbers(name, missing=np.nan) if name in table else np.full(len(names), np.nan)
        for name in ("water_depth", "azimuth", "azimuth_2", "vertical_polarity")
    )
    table.require(~((water < 0) | (water > 12)), "give water_depth in km, positive down, or say m in the header")
    table.require(np.isnan(polarity) | (np.abs(polarity) == 1), "vertical_polarity must be 1 or -1")
    starts, ends = _times(table, "start", -math.inf), _times(table, "end", math.inf)
    epochs = []
    for row, name in enumerate(names):
        azimuths = [first[row], first[row] + 90 if np.isnan(second[row]) else second[row]]
        axes = {letter: (one, 0.0) for letters, one in zip(("1N", "2E"), azimuths, strict=True) for letter in letters}
        axes |= dict.fromkeys("Z3", (0.0, -90 * polarity[row]))
        known = {letter: axis for letter, axis in axes.items() if np.isfinite(axis).all()}
        epochs.append(
            StationEpoch(name, latitude[row], longitude[row], water[row], starts[row], ends[row], known, x[row], y[row])
        )
    return epochs


def epochs_of(name: str, epochs: Sequence[StationEpoch]) -> list[StationEpoch]:
    """Return a station's epochs. Failing its exact name, case is ignored, and either may have a network before it."""

    def alike(own: str, wanted: str) -> bool:
        bare = re.split(r"[._]", own, maxsplit=1)[-1]
        return wanted in (own, bare) or wanted.endswith(f".{own}") or own.endswith(f".{wanted}")

    exact = [one for one in epochs if one.station == name]
    return exact or [one for one in epochs if alike(one.station.upper(), name.upper())]


def station_table(path: Path, columns: Sequence[str] | None = None) -> Table:
    """Return a table of stations whose names and coordinates are sound."""
    table = read_table(path, STATION_COLUMNS, columns)
    names = table.text("station")
    table.require([bool(name) for name in names], "the station has no name")
    table.require(
        [name.isprintable() and '"' not in name for name in names], "the name has a quote or a hidden character"
    )
    for column in ("water_depth", "azimuth"):
        if column not in table and table.unread(column):
            raise InputError(f"{path}: the column {table.unread(column)[0]!r} has no known unit")
    _check_coordinates(table)
    return table


def read_events(path: str | Path) -> list[Event]:
    """Read QuakeML, or a table with time (ISO 8601; UTC by default), latitude, longitude, depth and magnitude."""
    catalogue = _read_xml(Path(path), "read_events", "QUAKEML")
    if catalogue is not None:
        return sorted((_event(Path(path), one) for one in catalogue), key=lambda event: event.time)
    table = read_table(path, _EVENT_COLUMNS)
    _check_coordinates(table)
    depth = table.numbers("depth")
    table.require((depth > -10) & (depth < _DEEPEST_EVENT), "give depth in km, positive down, or say m in the header")
    magnitude = table.numbers("magnitude", missing=np.nan) if "magnitude" in table else np.full(depth.size, np.nan)
    columns = (_times(table, "time", None), table.numbers("latitude"), table.numbers("longitude"), depth, magnitude)
    return sorted((Event(*map(float, row)) for row in zip(*columns, strict=True)), key=lambda event: event.time)


def _check_coordinates(table: Table) -> None:
    for column, limit in (("latitude", 90), ("longitude", 360)):
        if column in table:
            table.require(~(np.abs(table.numbers(column, missing=np.nan)) > limit), f"give {column} in degrees")


def _times(table: Table, name: str, blank: float | None) -> list[float]:
    if name not in table and blank is not None:
        return [blank] * len(table.rows)
    cells = table.text(name)
    if name == "time" and "date" in table:
        cells = [f"{date} {time}" for date, time in zip(table.text("date"), cells, strict=True)]
    times = []
    for line, cell in zip(table.lines, cells, strict=True):
        try:
            if not cell and blank is not None:
                times.append(blank)
                continue
            moment = datetime.fromisoformat(cell.upper().replace("/", "-").removesuffix("UTC").strip())
            times.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        except ValueError:
            raise InputError(
                f"{table.path}, line {line}: {name} is {cell[:40]!r}; write it as 2011-02-25T13:07:26"
            ) from None
    return times


def _read_xml(path: Path, reader: str, form: str) -> Any:
    """Return what ObsPy reads from the bytes, so that it takes no name for a URL; None if the file is no XML."""
    raw = read_bytes(path, 8 * MAX_TEXT_BYTES)
    if not raw[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return None
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            return getattr(obspy, reader)(io.BytesIO(raw), format=form)
    except Exception as error:
        raise InputError(f"{path} cannot be read as {form}: {error}") from None


def _epochs(station: Any) -> list[StationEpoch]:
    def span(one: Any) -> tuple[float, float]:
        return (
            one.start_date.timestamp if one.start_date else -math.inf,
            one.end_date.timestamp if one.end_date else math.inf,
        )

    edges = sorted({edge for one in station.channels or [station] for edge in span(one)})
    epochs = []
    for start, end in pairwise(edges):
        active = [one for one in station.channels if span(one)[0] <= start and end <= span(one)[1]]
        axes = {one.code: (float(one.azimuth), float(one.dip)) for one in active if None not in (one.azimuth, one.dip)}
        water = max(-float(station.elevation) / 1000, 0.0)
        responses = {key: one.response for one in active for key in (one.code, f"{one.location_code}.{one.code}")}
        if active or not station.channels:
            epochs.append(
                StationEpoch(
                    station.code,
                    float(station.latitude),
                    float(station.longitude),
                    water,
                    start,
                    end,
                    axes,
                    _responses=responses,
                )
            )
    return epochs


def _in_stated_units(response: Any, frequencies: Floats) -> Any:
    """ObsPy rescales some units and not others, so it is shown one that it leaves alone."""
    response = copy.deepcopy(response)
    response.response_stages[0].input_units = "M/S"
    return response.get_evalresp_response_for_frequencies(frequencies, "VEL", hide_sensitivity_mismatch_warning=True)


def _event(path: Path, event: Any) -> Event:
    origin = event.preferred_origin() or next(iter(event.origins), None)
    if origin is None or None in (origin.time, origin.latitude, origin.longitude, origin.depth):
        raise InputError(f"{path}: the event {event.resource_id} has no origin with a time, position and depth")
    magnitude = getattr(event.preferred_magnitude() or next(iter(event.magnitudes), None), "mag", None)
    return Event(
        origin.time.timestamp,
        origin.latitude,
        origin.longitude,
        origin.depth / 1000,
        math.nan if magnitude is None else magnitude,
    )
