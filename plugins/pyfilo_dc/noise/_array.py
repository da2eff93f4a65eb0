"""An array's stations: their channels and where they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import combinations, pairwise

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Archive, Floats, StationEpoch, epochs_of, folder_name, read_stations
from pyfilo_dc.noise._settings import ArrayInput

_NEAREST = 1e-4  # km; stations closer than this are at one place


@dataclass(frozen=True)
class Station:
    name: str
    channels: Sequence[str]
    epochs: Sequence[StationEpoch]

    def at(self, time: float) -> StationEpoch | None:
        return next((one for one in self.epochs if one.start <= time < one.end), None)

    @staticmethod
    def polarity(channel: str, epoch: StationEpoch | None) -> int:
        """Return -1 for a vertical that points down."""
        code, axes = channel.rpartition(".")[2], epoch.orientations if epoch else {}
        return -1 if (axes.get(code) or axes.get(code[-1:]) or (0, -90))[1] > 45 else 1


def one_sensor(archive: Archive, station: str, pattern: str, key: str) -> list[str]:
    """Return the channels that match. There may be several only if they follow each other in time."""
    channels = archive.channels(station, pattern)
    spans = sorted(
        (one[0][0], max(end for _, end, _ in one)) for one in (archive.extents((station, c)) for c in channels)
    )
    if any(later[0] < earlier[1] - 1 for earlier, later in pairwise(spans)):
        raise InputError(f'{station} has {" and ".join(channels)} at once; choose one, as in {key} = "{channels[0]}"')
    return channels


def find_array(settings: ArrayInput, archive: Archive) -> tuple[list[Station], list[str]]:
    """Return the stations that have records and a position, and why each other one was left out."""
    epochs = read_stations(settings.stations, settings.columns) if settings.stations else []
    stations, warnings = [], [f"Passed over: {fault}" for fault in archive.faults]
    for name in (name for name in archive.stations if fnmatch(name, settings.station)):
        channels = one_sensor(archive, name, settings.channels, "channels")
        own = epochs_of(name, epochs) if epochs or not channels else from_headers(archive, (name, channels[0]))
        extents = [one for channel in channels for one in archive.extents((name, channel))]
        own = [one for one in own if any(one.start < end and start < one.end for start, end, _ in extents)]
        if not own:
            lack = "position; give it in stations" if channels else f"channel like {settings.channels}"
            warnings.append(f"{name} was left out: it has no {lack}.")
        elif max(separation(own[0], one) for one in own) > 10 * _NEAREST:
            raise InputError(f"{name} moved while it recorded; give it one position, or two names")
        else:
            stations.append(Station(name, channels, own))
    if len(stations) < 2:
        raise InputError(" ".join([f"an array needs two stations, and there are {len(stations)}.", *warnings[-3:]]))
    if len({folder_name(one.name).lower() for one in stations}) < len(stations):
        raise InputError("two stations' names differ only in case or punctuation, so their files would clash")
    used = {epoch.station for one in stations for epoch in one.epochs}
    idle = sorted({one.station for one in epochs if fnmatch(one.station, settings.station)} - used)
    return stations, warnings + [f"No records were used of {', '.join(idle)}."] * bool(idle)


def from_headers(archive: Archive, key: tuple[str, str]) -> list[StationEpoch]:
    start, _, dt = archive.extents(key)[0]
    header = archive.read(key, start, start + 2 * dt)[0].header
    if "stla" not in header or "stlo" not in header:
        return []
    return [StationEpoch(key[0], header["stla"], header["stlo"], -header.get("stel", math.nan) / 1000)]


def separation(first: StationEpoch, second: StationEpoch) -> float:
    """Return the distance in km."""
    if math.isfinite(first.x):
        return math.hypot(first.x - second.x, first.y - second.y)
    from obspy.geodetics import gps2dist_azimuth

    if not max(abs(first.latitude), abs(second.latitude)) <= 90:
        raise InputError(f"the latitude of {first.station} or {second.station} is not in degrees")
    return gps2dist_azimuth(first.latitude, first.longitude, second.latitude, second.longitude)[0] / 1000


def distances(stations: Sequence[Station]) -> Floats:
    """Return each pair's, in the order of `numpy.triu_indices`."""
    found = np.array([separation(first.epochs[0], second.epochs[0]) for first, second in combinations(stations, 2)])
    if found.max() < 10 * _NEAREST:
        raise InputError("the stations are all within a metre; x and y are in m unless the header says km")
    return found
