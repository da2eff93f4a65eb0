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

    def alike(listed: str, wanted: str) -> bool:
        bare = re.split(r"[._]", listed, maxsplit=1)[-1]
        return wanted in (listed, bare) or wanted.endswith(f".{listed}") or listed.endswith(f".{wanted}")

    exact = [epoch for epoch in epochs if name in (epoch.station, f"{epoch.network}.{epoch.station}")]
    return exact or [epoch for epoch in epochs if alike(epoch.station.upper(), name.upper())]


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
