"""A station's epochs, and finding those that belong to a name."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pyfilo._types import Floats
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.traces._codes import measurand_of


@dataclass(frozen=True)
class StationEpoch:
    """A station while nothing about it changed. A number that is unknown is NaN.

    Attributes
    ----------
    station, network : str
    latitude, longitude : float
        Of its seismometer, in degrees.
    water_depth : float
        In km; 0 on land.
    start, end : float
        In POSIX seconds.
    orientations : mapping
        (azimuth clockwise from north, dip below horizontal) in degrees, by a channel's code or its last letter.
    x, y : float
        East and north in km, if a table gives local coordinates.
    channels : tuple of Channel
        Those that run throughout the epoch, if the metadata list channels.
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
    network: str = ""
    channels: tuple[Channel, ...] = field(default=(), repr=False, compare=False)

    def response(self, channel: str, frequencies: Floats) -> Any:
        """Return a channel's counts per m/s, or per Pa if it records pressure; None if that is not known."""
        location, _, code = channel.rpartition(".")
        response = self._responses.get(channel) or self._responses.get(code)
        return Channel(self.network, self.station, location, code, response=response).frequency_response(frequencies)


def epochs_of(name: str, epochs: Sequence[StationEpoch]) -> list[StationEpoch]:
    """Return a station's epochs. Failing its exact name, case is ignored, and either may have a network before it."""
    return EpochIndex(epochs).find(name)


class EpochIndex:
    """Epochs by every spelling of their station's name, so that a search takes no longer in a large network."""

    def __init__(self, epochs: Sequence[StationEpoch]) -> None:
        self._epochs = epochs
        self._exact: dict[str, list[int]] = {}
        self._upper_case: dict[str, list[int]] = {}
        self._without_network: dict[str, list[int]] = {}
        for row, epoch in enumerate(epochs):
            listed = epoch.station.upper()
            for name in (epoch.station, f"{epoch.network}.{epoch.station}"):
                self._exact.setdefault(name, []).append(row)
            self._upper_case.setdefault(listed, []).append(row)
            for name in {re.split(r"[._]", listed, maxsplit=1)[-1], *_endings(listed)}:
                self._without_network.setdefault(name, []).append(row)

    def find(self, name: str) -> list[StationEpoch]:
        """Return a station's epochs in their given order, as `epochs_of` does."""
        rows = self._exact.get(name)
        if not rows:
            alike = {row for ending in _endings(name.upper()) for row in self._upper_case.get(ending, ())}
            rows = sorted(alike.union(self._without_network.get(name.upper(), ())))
        return [self._epochs[row] for row in rows]


def _endings(name: str) -> list[str]:
    """Return a name, and what follows each of its dots."""
    parts = name.split(".")
    return [".".join(parts[first:]) for first in range(len(parts))]


def epochs_of_stations(channels: Sequence[Channel]) -> list[StationEpoch]:
    """Return the epochs of all the stations that these channels belong to."""
    by_station: dict[tuple[str, str], list[Channel]] = {}
    for channel in channels:
        by_station.setdefault((channel.network, channel.station), []).append(channel)
    return [epoch for of_station in by_station.values() for epoch in epochs_from_channels(of_station)]


def epochs_from_channels(channels: Sequence[Channel]) -> list[StationEpoch]:
    """Return one station's epochs: a new one begins whenever a channel starts or ends."""
    edges = sorted({edge for channel in channels for edge in (channel.start, channel.end)})
    epochs = []
    for start, end in pairwise(edges):
        active = tuple(channel for channel in channels if channel.start <= start and end <= channel.end)
        if not active:
            continue
        site = next((channel for channel in active if measurand_of(channel.code) == "motion"), active[0])
        oriented = [channel for channel in active if math.isfinite(channel.azimuth + channel.dip)]
        responses = {
            key: channel.response for channel in active for key in (channel.code, f"{channel.location}.{channel.code}")
        }
        epochs.append(
            StationEpoch(
                site.station,
                site.latitude,
                site.longitude,
                site.water_depth,
                start,
                end,
                {channel.code: (channel.azimuth, channel.dip) for channel in oriented},
                site.x,
                site.y,
                responses,
                site.network,
                active,
            )
        )
    return epochs
