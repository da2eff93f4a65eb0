"""Tables of stations, with a row for each epoch or for each channel."""

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._types import Floats
from pyfilo.io._columns import Column, IncidentalColumn
from pyfilo.io._coordinates import DEGREES, EASTING, LATITUDE, LONGITUDE, NORTHING, require_degrees
from pyfilo.io._tables import Table, is_columns, read_table, table_of_columns
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.metadata._epochs import StationEpoch, epochs_of_stations
from pyfilo.records.metadata._station_xml import DEEPEST_WATER, ground_elevation, water_depth
from pyfilo.records.traces._codes import component_of, measurand_of

_METRES = {unit: 1e3 * factor for unit, factor in Column.LENGTH.items()}
STATION_COLUMNS = (
    IncidentalColumn(
        "station", ("station_code", "code", "sta", "stn", "kstnm", "station_id", "station_name", "name", "site")
    ),
    LATITUDE,
    LONGITUDE,
    EASTING,
    NORTHING,
    Column("water_depth", ("waterdepth", "seafloor_depth", "bathymetry"), Column.LENGTH),
    IncidentalColumn("elevation", ("elev", "stel", "altitude", "alt", "height"), _METRES),
    Column("start", ("start_time", "starttime"), Column.TIME),
    Column("end", ("end_time", "endtime"), Column.TIME),
    IncidentalColumn("start_date", ("startdate",), Column.TIME),
    IncidentalColumn("end_date", ("enddate",), Column.TIME),
    Column("azimuth", ("azimuth_1",), DEGREES),
    Column("azimuth_2", (), DEGREES),
    Column("vertical_polarity"),
    IncidentalColumn("network", ("net", "network_code", "knetwk")),
    # These count only in a table with a row for each channel, such as the FDSN's text format.
    IncidentalColumn("location", ("loc", "location_code")),
    IncidentalColumn("channel", ("cha", "chan", "channel_code")),
    IncidentalColumn("dip", (), DEGREES),
    IncidentalColumn("depth", (), _METRES),
    IncidentalColumn("scale"),
    IncidentalColumn("scalefreq", ("scalefrequency",)),
    IncidentalColumn("scaleunits"),
)
_STEMS_THAT_MATTER = (
    *("azim", "orient", "heading", "cmpaz", "dip", "polar", "vertical", "elev", "depth", "water"),
    *("start", "end", "deploy", "recover", "gain", "sensitiv", "drift", "skew"),
)
_SHALLOWEST_WATER = 50.0  # m; a lesser depth of no stated kind may be a sensor's burial
_CHANNEL_CODE = re.compile(r"[A-Za-z0-9]{1,3}")
_DAY = 86400.0  # s


def station_table(source: Any, columns: Sequence[str] | None = None) -> Table:
    """Return a table of stations whose names and coordinates are sound, from a path or a mapping of columns."""
    if is_columns(source):
        table = table_of_columns(source, STATION_COLUMNS, "the table of stations")
    else:
        table = read_table(source, STATION_COLUMNS, columns)
    names = table.text("station")
    table.require([bool(name) for name in names], "the station has no name")
    table.require(
        [name.isprintable() and '"' not in name for name in names], "the name has a quote or a hidden character"
    )
    for column in ("water_depth", "azimuth"):
        if column not in table and table.unread(column):
            raise InputError(f"{table.path}: the column {table.unread(column)[0]!r} has no known unit")
    require_degrees(table)
    table.warn_of_unread(*_STEMS_THAT_MATTER)
    return table


def epochs_of_table(table: Table) -> list[StationEpoch]:
    """Return the epochs that a table from `station_table` describes."""
    sites, orientations = _sites(table), _orientations(table)
    if not _has_a_row_per_channel(table):
        return [StationEpoch(**site, orientations=axes) for site, axes in zip(sites, orientations, strict=True)]
    table.require(
        [bool(_CHANNEL_CODE.fullmatch(code)) for code in table.text("channel")],
        "the other rows each describe one channel, so give this row's code too, such as BHZ",
    )
    angles = _floats(_numbers(table, "azimuth")), _dips(table, orientations)
    columns = _texts(table, "location"), table.text("channel"), *angles
    channels = []
    for site, response, location, code, azimuth, dip in zip(sites, _sensitivities(table), *columns, strict=True):
        channel = Channel(**site, location=location.strip("-"), code=code, azimuth=azimuth, dip=dip, response=response)
        channels.append(channel)
    return epochs_of_stations(channels)


def _has_a_row_per_channel(table: Table) -> bool:
    """A station's row may also have a column that only notes its channels, as "BH?", "BH" or "BHZ"."""
    codes: dict[tuple[str, str], set[str]] = {}
    for network, station, code in zip(
        *(_texts(table, name) for name in ("network", "station", "channel")), strict=True
    ):
        if _CHANNEL_CODE.fullmatch(code):
            codes.setdefault((network, station), set()).add(code)
    if any(len({component_of(code) for code in station_codes}) > 1 for station_codes in codes.values()):
        return True
    if not codes or not all(_CHANNEL_CODE.fullmatch(code) for code in table.text("channel")):
        return False
    describes_sensors = any(name in table for name in ("azimuth", "azimuth_2", "vertical_polarity"))
    return "dip" in table or (not describes_sensors and any(len(station_codes) > 1 for station_codes in codes.values()))


def _dips(table: Table, orientations: Sequence[dict[str, tuple[float, float]]]) -> list[float]:
    """Return each channel's dip. A blank one follows from a vertical's polarity, or from a horizontal's azimuth."""
    dips = _numbers(table, "dip")
    table.require(~(np.abs(dips) > 90), "give dip in degrees below the horizontal, from -90 (up) to 90 (down)")
    for row, (code, axes) in enumerate(zip(table.text("channel"), orientations, strict=True)):
        if math.isnan(dips[row]) and measurand_of(code) != "pressure" and component_of(code) in axes:
            dips[row] = axes[component_of(code)][1]
    return _floats(dips)


def _sites(table: Table) -> list[dict[str, Any]]:
    """Return each row's codes, place and dates, under the names that `StationEpoch` and `Channel` share."""
    latitude = longitude = x = y = np.full(len(table.rows), np.nan)
    if "x" in table and "latitude" not in table:
        x, y = (table.numbers(axis) * (1 if table.unit_factor(axis) else 1e-3) for axis in "xy")
    else:
        latitude, longitude = table.numbers("latitude"), table.numbers("longitude")
    starts, ends = _spans(table)
    columns = {
        "network": _texts(table, "network"),
        "station": table.text("station"),
        "latitude": _floats(latitude),
        "longitude": _floats(longitude),
        "x": _floats(x),
        "y": _floats(y),
        "water_depth": _floats(water_depths(table)),
        "start": starts,
        "end": ends,
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _spans(table: Table) -> tuple[list[float], list[float]]:
    """Return each row's start and end. Failing those columns, start_date and end_date serve if they can be read."""
    starts, ends = table.times("start", missing=-math.inf), table.times("end", missing=math.inf)
    try:
        first_days = starts if "start" in table else table.times("start_date", missing=-math.inf)
        last_days = ends if "end" in table else table.times("end_date", missing=math.inf)
    except InputError as fault:  # rows of one station that disagree are then reported as overlapping
        warn_of_input(f"start_date and end_date are ignored, since in {fault}")
        return starts, ends
    if "end" not in table:  # a bare last day is included, unless the station's next epoch begins on it
        names = table.text("station")
        begun = {(name, start // _DAY) for name, start in zip(names, first_days, strict=True)}
        for row, (name, cell) in enumerate(zip(names, _texts(table, "end_date"), strict=True)):
            is_followed = (name, last_days[row] // _DAY) in begun and first_days[row] < last_days[row]
            if len(cell) <= len("2011-02-25") and not is_followed:
                last_days[row] += _DAY
    return first_days, last_days


def water_depths(table: Table) -> Floats:
    """Return the column water_depth, or where it is blank what follows from the elevation."""
    stated = _numbers(table, "water_depth")
    table.require(
        ~((stated < 0) | (stated > DEEPEST_WATER)), "give water_depth in km, positive down, or say m in the header"
    )
    if depth_is_of_water(table):
        warn_of_input(f"{table.path}: depth is taken to be that of the water; if it is not, add water_depth")
        return np.abs(_numbers_if_any(table, "depth")) / 1000
    if "latitude" not in table:  # beside local coordinates, an elevation has a local zero
        return stated
    elevations = _numbers_if_any(table, "elevation")
    burials = _numbers_if_any(table, "depth") if _has_a_row_per_channel(table) else np.zeros(stated.size)
    implied = np.array([water_depth(ground_elevation(*row)) for row in zip(elevations, burials, strict=True)])
    return np.where(np.isnan(stated), implied, stated)


def depth_is_of_water(table: Table) -> bool:
    """Whether a column that is headed only as depth is all that places the stations, and suits the seafloor."""
    if "depth" not in table or "water_depth" in table or "elevation" in table or _has_a_row_per_channel(table):
        return False
    depths = np.abs(_numbers_if_any(table, "depth"))
    if _SHALLOWEST_WATER <= np.nan_to_num(depths).max() <= 1000 * DEEPEST_WATER:
        return True
    if np.nan_to_num(depths).any():
        warn_of_input(f'{table.path}: depth is ignored; if it is that of the water, head it "water_depth (km)" or m')
    return False


def _orientations(table: Table) -> list[dict[str, tuple[float, float]]]:
    """Return each row's (azimuth, dip) by orientation letter."""
    first, second, polarity = (_numbers(table, name) for name in ("azimuth", "azimuth_2", "vertical_polarity"))
    table.require(np.isnan(polarity) | (np.abs(polarity) == 1), "vertical_polarity must be 1 or -1")
    table.require(~(np.isinf(first) | np.isinf(second)), "give an azimuth in degrees, or leave it blank")
    second = np.where(np.isnan(second), first + 90, second)
    rows = []
    for first_azimuth, second_azimuth, sign in zip(first, second, polarity, strict=True):
        axes = dict.fromkeys("1N", (first_azimuth, 0.0)) | dict.fromkeys("2E", (second_azimuth, 0.0))
        axes |= dict.fromkeys("Z3", (0.0, -90 * sign))
        rows.append({letter: axis for letter, axis in axes.items() if np.isfinite(axis).all()})
    return rows


def _sensitivities(table: Table) -> list[Any]:
    """Return each row's sensitivity as an ObsPy Response with no stages, or None."""
    from obspy.core.inventory import InstrumentSensitivity, Response

    columns = _numbers_if_any(table, "scale"), _numbers_if_any(table, "scalefreq"), _texts(table, "scaleunits")
    return [
        Response(instrument_sensitivity=InstrumentSensitivity(scale, frequency, unit, "COUNTS"))
        if unit and math.isfinite(scale)
        else None
        for scale, frequency, unit in zip(*columns, strict=True)
    ]


def _floats(column: Floats) -> list[float]:
    """Return plain numbers whose every NaN is `math.nan` itself, since only then do equal epochs compare equal."""
    return [math.nan if math.isnan(value) else value for value in column.tolist()]


def _texts(table: Table, name: str) -> list[str]:
    return table.text(name) if name in table else [""] * len(table.rows)


def _numbers(table: Table, name: str) -> Floats:
    return table.numbers(name, missing=np.nan) if name in table else np.full(len(table.rows), np.nan)


def _numbers_if_any(table: Table, name: str) -> Floats:
    """Return a column in which a cell that is no number, such as "n/a", is unknown."""
    with contextlib.suppress(InputError):
        return _numbers(table, name)
    numbers = np.array([table.number(cell) for cell in _texts(table, name)], dtype=float)
    return numbers * ((name in table and table.unit_factor(name)) or 1)
