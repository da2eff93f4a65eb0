"""Where each channel lies along the cable. Lengths are in km."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Column, Floats, read_table
from pyfilo.records import Channel, geodesic
from pyfilo_dc.cable._settings import WindowSettings

LEAST_CHANNELS = 24
_COLUMNS = (
    Column("channel", ("channel_number", "number")),
    Column("distance", ("cable_distance",), Column.LENGTH),
    Column("latitude", ("lat",), Column.DEGREES_NORTH),
    Column("longitude", ("lon", "long"), Column.DEGREES_EAST),
    Column("x", ("east", "easting"), Column.LENGTH),
    Column("y", ("north", "northing"), Column.LENGTH),
    Column("water_depth", ("depth", "seafloor_depth"), Column.LENGTH),
)
PLACE_KEYS = tuple(column.name for column in _COLUMNS[2:])


@dataclass(frozen=True)
class Channels:
    """What the records say of their channels, in their own order.

    `known` holds, for each channel or as NaN, any of "channel" (its number), "distance" and `PLACE_KEYS`.
    """

    names: list[str]
    known: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def numbered(cls, numbers: Any, **known: Floats) -> "Channels":
        return cls([str(number) for number in numbers], {"channel": np.asarray(numbers, float), **known})

    @classmethod
    def described(cls, names: list[str], channels: Sequence[Channel]) -> "Channels":
        """Take each number from the station, location or channel code: the first of them that tells all apart."""
        known = {key: np.array([getattr(channel, key) for channel in channels]) for key in PLACE_KEYS}
        for key in ("station", "location", "code"):
            numbers = np.array([number_in(getattr(channel, key)) for channel in channels], float)
            if np.isfinite(numbers).all() and np.unique(numbers).size == numbers.size:
                return cls(names, known | {"channel": numbers})
        return cls(names, known)


def number_in(code: str) -> int | None:
    """Return the last whole number in a code."""
    digits = re.findall(r"[0-9]{1,15}", code)
    return int(digits[-1]) if digits else None


@dataclass(frozen=True)
class CableLayout:
    """The channels in use, in their order along the cable. Unknown values are NaN.

    Attributes
    ----------
    rows : numpy.ndarray
        Each one's place in the records.
    nodes : numpy.ndarray
        Its place on an even grid along the cable, which has gaps where channels are missing.
    plane : numpy.ndarray
        Its place on a local map, as east + i north.
    """

    names: Any
    rows: Any
    nodes: Any
    distance: Floats
    latitude: Floats
    longitude: Floats
    plane: Any
    water_depth: Floats

    @property
    def spacing(self) -> float:
        return float((self.distance[-1] - self.distance[0]) / (self.nodes[-1] - self.nodes[0]))

    def select(self, chosen: Any) -> "CableLayout":
        if np.count_nonzero(chosen) < LEAST_CHANNELS:
            raise InputError(
                f"a cable needs {LEAST_CHANNELS} channels or more, and {np.count_nonzero(chosen)} can be used; check "
                "the records and cable.stretch. An array is (channel, sample)"
            )
        part = CableLayout(*(getattr(self, column.name)[chosen] for column in fields(self)))
        return replace(part, nodes=part.nodes - part.nodes[0])


def some_of(names: Any) -> str:
    """Return the first few names, and how many more there are."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def lay_out(channels: Channels, settings: WindowSettings) -> tuple[CableLayout, list[str]]:
    """Order the channels by their distances, positions or numbers, and return them with any warnings."""
    names, warnings = np.array(channels.names, object), []
    if names.size < LEAST_CHANNELS:
        raise InputError(
            f"a cable needs {LEAST_CHANNELS} channels or more, not {names.size}. An array is (channel, sample)"
        )
    known = {column.name: np.full(names.size, np.nan) for column in _COLUMNS} | channels.known
    if settings.spacing:
        known["distance"] = settings.spacing * known["channel"]
    if settings.positions is not None:
        known |= _from_table(settings.positions, known)
    if settings.water_depth is not None:
        known["water_depth"] = np.full(names.size, settings.water_depth)
    plane, numbers = _local_map(known), known["channel"]
    has_distances = np.isfinite(known["distance"]).any()
    placed = np.isfinite(known["distance"] if has_distances else plane)
    if not placed.any():
        cure = "cable.spacing in km, cable.positions or " if np.isfinite(numbers).all() else "their positions as "
        raise InputError(f"nothing says where the channels lie; give {cure}input.stations")
    if not placed.all():
        warnings.append(f"These channels have no position, and are left out: {some_of(names[~placed])}.")
    rows = np.flatnonzero(placed)
    by_number = rows[np.argsort(numbers[rows], kind="stable")]
    rows = rows[np.argsort(known["distance"][rows], kind="stable")] if has_distances else _along_map(plane, by_number)
    steps = np.diff(numbers[rows])
    if (steps < 0).any() and (steps > 0).any():
        jumps = rows[1:][steps * np.median(steps) <= 0]
        warnings.append(
            f"The channels' numbers are out of order along the cable, at {some_of(names[jumps])}. Their positions "
            "decide the order; check that those are right."
        )
    distance = known["distance"][rows] if has_distances else _path_length(plane[rows])
    nodes = _grid(distance, np.abs(steps))
    columns = known["latitude"], known["longitude"], plane, known["water_depth"]
    layout = CableLayout(names[rows], rows, nodes, distance, *(column[rows] for column in columns))
    is_first = np.diff(nodes, prepend=-1) > 0
    if not is_first.all():
        warnings.append(f"These channels lie where another does, and are left out: {some_of(layout.names[~is_first])}.")
    first, last = settings.stretch or (-np.inf, np.inf)
    return layout.select(is_first & (distance >= first) & (distance <= last)), warnings


def _from_table(source: Any, known: dict[str, Floats]) -> dict[str, Floats]:
    """Return the table's columns at every channel. Channels between its rows are interpolated."""
    table = read_table(source, _COLUMNS)
    table.warn_of_unread()
    key = "channel" if "channel" in table or "distance" not in table else "distance"
    listed = table.numbers(key)
    if not np.isfinite(known[key]).any():
        lack = "codes hold no numbers; give input.stations" if key == "channel" else "spacing is unknown; give it too"
        raise InputError(f"{table.path} lists places by {key}, but the channels' {lack}")
    order = np.argsort(listed, kind="stable")
    table.require(np.diff(listed[order], prepend=-np.inf)[np.argsort(order)] > 0, f"this {key} is listed twice")
    columns = {}
    for name in (column.name for column in _COLUMNS[1:] if column.name in table and column.name != key):
        values = table.numbers(name) * (1e-3 if name in "xy" and not table.unit_factor(name) else 1)
        if name == "water_depth":
            table.require(
                (values >= 0) & (values <= 11), "give water_depth in km, positive down, or say m in the header"
            )
        if name in ("latitude", "longitude"):
            table.require(np.abs(values) <= (90 if name == "latitude" else 360), f"give {name} in degrees")
        values = np.unwrap(values[order], period=360) if name == "longitude" else values[order]
        columns[name] = np.interp(known[key], listed[order], values, np.nan, np.nan)
    return columns


def _local_map(known: dict[str, Floats]) -> Any:
    located = np.flatnonzero(np.isfinite(known["latitude"] + known["longitude"]))
    plane = known["x"] + 1j * known["y"]
    if located.size and not np.isfinite(plane).any():
        places = known["latitude"][located], known["longitude"][located]
        path = geodesic((places[0][0], places[1][0]), places)
        plane[located] = path.distance * 1j * np.exp(-1j * np.radians(path.azimuth))
    return plane


def _along_map(plane: Any, by_number: Any) -> Any:
    """Return the order of the numbers, unless that along the cable's main direction makes a shorter path."""
    places = plane[by_number] - plane[by_number].mean()
    by_place = by_number[np.argsort((places / np.exp(0.5j * np.angle(np.sum(places**2)))).real, kind="stable")]
    number_steps, place_steps = (np.abs(np.diff(plane[order])) for order in (by_number, by_place))
    return by_place if place_steps.sum() < number_steps.sum() - 3 * np.median(place_steps) else by_number


def _path_length(plane: Any) -> Floats:
    """Measure each step along the mean heading about it, since rounded positions would lengthen the path."""
    step = np.arange(plane.size - 1)
    heading = plane[np.minimum(step + 6, plane.size - 1)] - plane[np.maximum(step - 5, 0)]
    return np.concatenate([[0], np.cumsum((np.diff(plane) * np.exp(-1j * np.angle(heading))).real)])


def _grid(distance: Floats, number_steps: Floats) -> Any:
    """Return each channel's node: by the steps of the numbers if the distances bear those out, or else by distance."""
    steps = np.diff(distance)
    if not steps.size or not np.median(steps) > 0:
        raise InputError("most channels share a position with their neighbour; give cable.spacing, or finer positions")
    if np.median(steps) >= 0.25:
        raise InputError(f"the channels are {np.median(steps):g} km apart; if that is m, head the column distance_m")
    counts = np.round(steps / np.median(steps))
    if np.isfinite(number_steps).all():
        by_number = np.round(number_steps / np.median(number_steps))
        if np.abs(steps / steps.sum() * by_number.sum() - by_number).max() < 0.75:
            counts = by_number
    if counts.sum() > 100 * counts.size:
        raise InputError(f"the channels have a gap of {steps.max():g} km; check their numbers and positions")
    return np.concatenate([[0], np.cumsum(np.maximum(counts, 0))]).astype(int)
