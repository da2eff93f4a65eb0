"""An array's stations: their channels and where they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import combinations, groupby, pairwise

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive, Channel, StationMetadata, separation
from pyfilo_dc.continuous._epochs import (
    SegmentRange,
    best_described,
    channels_of,
    move_warnings,
    require_distinct_files,
    segment_ranges,
    split_by_place,
)
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.continuous._segments import Key
from pyfilo_dc.noise._settings import ArrayInput

SAME_PLACE = 1e-3  # km
_HORIZONTAL_AXES = (("N", "1", "Y"), ("E", "2", "X"))  # by the component's letter
_NEGLIGIBLE_MOVE = 0.005  # of the distance to the nearest station, and so the most that it changes a velocity


@dataclass(frozen=True)
class SensorAxis:
    """One component of a sensor. `keys` has several channels only if they follow each other in time."""

    keys: Sequence[Key]
    ranges: Sequence[SegmentRange]


@dataclass(frozen=True)
class ArrayStation:
    """A station at one place. It has one axis, or two for horizontals."""

    name: str
    site: Channel
    axes: Sequence[SensorAxis]
    polarities: list[int]
    """Each polarity that it has over time."""

    @property
    def keys(self) -> list[Key]:
        """The channels that are read."""
        return [key for axis in self.axes for key in axis.keys]

    @property
    def channels(self) -> list[Channel]:
        """The epochs of its channels at this place."""
        return channels_of(segments for axis in self.axes for segments in axis.ranges) or [self.site]


def find_array(settings: ArrayInput, archive: Archive, seconds: float) -> tuple[list[ArrayStation], list[str]]:
    """Return the stations that have records and a position, and warnings. `seconds` is the length of a segment."""
    metadata = StationMetadata(settings.stations, settings.columns)
    warnings = [f"Passed over: {fault}" for fault in archive.faults]
    doubts: list[str] = []
    located: dict[str, tuple[list[SensorAxis], Channel]] = {}
    for name in settings.chosen_stations(archive):
        keys_by_axis, choice_warnings = _choose_sensor(archive, name, settings)
        if lack := _what_is_lacking(archive, keys_by_axis, metadata, settings):
            warnings.append(f"{name} was left out: {lack}.")
            continue
        # A station that is silent between start and end still belongs to the array.
        for span in (settings.span, (-math.inf, math.inf)):
            axes = [SensorAxis(keys, segment_ranges(archive, keys, metadata, seconds, span)) for keys in keys_by_axis]
            sites = channels_of(axes[0].ranges)
            sites = [site for site in sites if site.has_position and (site.listed or not metadata.epochs)]
            if sites:
                located[name] = axes, sites[0]
                doubts += choice_warnings
                break
        else:
            warnings.append(f"{name} was left out: it has no position; give it in stations.")
    if len(located) < 2:
        raise InputError(" ".join([f"an array needs two stations, and there are {len(located)}.", *warnings[-3:]]))
    stations = []
    for name, (axes, _) in located.items():
        neighbours = [site for other, (_, site) in located.items() if other != name]
        places, place_warnings = _places_of_station(
            name, axes, neighbours, _polarities(archive, axes[0].keys, metadata)
        )
        stations += places
        warnings += place_warnings
        channels = channels_of(segments for axis in axes for segments in axis.ranges)
        doubts += [doubt for channel in channels for doubt in channel.warnings("position", "direction")]
    require_distinct_files([station.name for station in stations])
    return stations, warnings + _unused_warnings(stations, archive, metadata, settings.station) + shortened(doubts)


def pair_distances(stations: Sequence[ArrayStation]) -> Floats:
    """Return the distance in km between the stations of each pair, in the order of `numpy.triu_indices`."""
    pairs = list(combinations(stations, 2))
    distances = np.array([separation(first.site, second.site) for first, second in pairs])
    if np.isnan(distances).any():
        names = " and ".join(station.name for station in pairs[np.isnan(distances).argmax()])
        raise InputError(f"of {names}, one has only x and y and the other only a latitude; give both the same kind")
    if distances.max() < SAME_PLACE:
        raise InputError("the stations are all within a metre; x and y are in m unless the header says km")
    return distances


def _choose_sensor(archive: Archive, name: str, settings: ArrayInput) -> tuple[list[list[Key]], list[str]]:
    """Return the channels of each axis of a station's best sensor, with any that took their place, and warnings."""
    channels, warnings = archive.choose_channels(name, settings.channels)
    by_axis = [channels]
    if settings.component == "horizontal":
        traces = {channel: archive.describe((name, channel)) for channel in archive.channels(name)}
        letters = {channel: trace.component for channel, trace in traces.items() if trace.measurand == "motion"}
        by_axis = [[channel for channel in channels if letters.get(channel) in axis] for axis in _HORIZONTAL_AXES]
        if sum(letter in axis for letter in letters.values() for axis in _HORIZONTAL_AXES) <= 2:
            warnings = []  # the other sensors, such as a pressure gauge, were no choice
    for channels in by_axis:
        extents = [archive.extents((name, channel)) for channel in channels]
        lifetimes = sorted((spans[0][0], max(end for _, end, _ in spans)) for spans in extents)
        if any(later[0] < earlier[1] - 1 for earlier, later in pairwise(lifetimes)):
            cure = f'one, as in channels = "{channels[0]}"' if len(by_axis) == 1 else 'two, as in channels = "*[12]"'
            raise InputError(f"{name} has {' and '.join(channels)} at once; choose {cure}")
    return [[(name, channel) for channel in sorted(channels)] for channels in by_axis], warnings


def _what_is_lacking(
    archive: Archive, keys_by_axis: Sequence[Sequence[Key]], metadata: StationMetadata, settings: ArrayInput
) -> str:
    """Return why a station's channels cannot be correlated, or nothing if they can."""
    if settings.component == "vertical":
        return "" if keys_by_axis[0] else f"it has no channel like {settings.channels}"
    if not all(keys_by_axis):
        return f"it has no two horizontals among the channels like {settings.channels}"
    for keys in keys_by_axis:
        channels = [channel for key in keys for channel in archive.channel_epochs(key, metadata)]
        if not any(np.isfinite(channel.direction).all() for channel in channels):
            return (
                f"the azimuth of {keys[0][1]} is unknown; give it in stations, or run pyfilo orient and give its table"
            )
    return ""


def _polarities(archive: Archive, keys: Sequence[Key], metadata: StationMetadata) -> list[int]:
    channels = best_described([channel for key in keys for channel in archive.channel_epochs(key, metadata)])
    in_order = sorted(channels, key=lambda channel: channel.start)
    return [polarity for polarity, _ in groupby(channel.polarity for channel in in_order)]


def _places_of_station(
    name: str, axes: Sequence[SensorAxis], neighbours: Sequence[Channel], polarities: list[int]
) -> tuple[list[ArrayStation], list[str]]:
    """Return a station of the array for each place at which this one stood, and warnings."""
    keys, ranges = axes[0].keys, axes[0].ranges  # a segment needs every axis, so the first can say where it belongs
    sites = [channel for channel in best_described(channels_of(ranges)) if channel.has_position]
    largest_move = max(separation(sites[0], site) for site in sites)
    tolerance = SAME_PLACE
    if largest_move > SAME_PLACE:
        tolerance = max(SAME_PLACE, _NEGLIGIBLE_MOVE * min(separation(sites[0], site) for site in neighbours))
    deployments = split_by_place(name, ranges, lambda site, channel: separation(site, channel) > tolerance)
    warnings = move_warnings(name, deployments)
    if len(deployments) == 1 and largest_move > SAME_PLACE:
        warnings.append(f"The positions of {name} differ by up to {1000 * largest_move:.3g} m; the first is used.")
    return [
        ArrayStation(place.name, place.site, [SensorAxis(keys, place.ranges), *axes[1:]], polarities)
        for place in deployments
    ], warnings


def _unused_warnings(
    stations: Sequence[ArrayStation], archive: Archive, metadata: StationMetadata, pattern: str
) -> list[str]:
    """Return a warning that names the stations which the metadata list, but which are not in the array."""
    traces = [archive.describe(station.keys[0]) for station in stations]
    used = {epoch.station for trace in traces for epoch in metadata.station_epochs(trace.station, trace.network)}
    unused = sorted({epoch.station for epoch in metadata.epochs if fnmatch(epoch.station, pattern)} - used)
    return [f"No records were used of {', '.join(unused)}."] if unused else []
