"""Which epoch of a channel each segment lies in, and at which place the station then stood.

Segments are numbered from 1970, so segment n of length T starts at the POSIX time nT.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyfilo import InputError
from pyfilo.plugin_api import folder_name
from pyfilo.records import Archive, Channel, StationMetadata
from pyfilo_dc.continuous._segments import Key

EpochKey = tuple[str, int]


@dataclass(frozen=True)
class SegmentRange:
    """The segments from `first` to before `stop`. There are several `channels` only in one that spans a change."""

    first: int
    stop: int
    channels: tuple[Channel, ...]


@dataclass(frozen=True)
class Deployment:
    """A station at one place. `site` is the first channel there, and `ranges` hold the segments recorded there."""

    name: str
    site: Channel
    ranges: list[SegmentRange]


def segment_ranges(
    archive: Archive, keys: Sequence[Key], metadata: StationMetadata, seconds: float, span: tuple[float, float]
) -> list[SegmentRange]:
    """Divide the segments that these channels record within a span of time by their epochs, in order of time."""
    extents = [extent for key in keys for extent in archive.extents(key)]
    start = max(min(extent[0] for extent in extents), span[0])
    end = min(max(extent[1] for extent in extents), span[1])
    known: dict[EpochKey, Channel] = {}  # equal epochs become one object, so that a response is computed once

    def bisected(first: int, stop: int) -> Iterator[SegmentRange]:
        times = max(first * seconds, start), min(stop * seconds, end)
        epochs = [epoch for key in keys for epoch in archive.channel_epochs(key, metadata, *times)]
        if len(epochs) > 1 and stop - first > 1:
            yield from bisected(first, (first + stop) // 2)
            yield from bisected((first + stop) // 2, stop)
        elif epochs:
            yield SegmentRange(first, stop, tuple(known.setdefault(epoch_key(epoch), epoch) for epoch in epochs))

    return list(bisected(math.floor(start / seconds), math.ceil(end / seconds)))


def epoch_key(channel: Channel) -> EpochKey:
    """Return what equal epochs share. Responses that are attached to traces may differ while all else is alike."""
    return repr(channel), id(channel.response)


def channels_in_segment(ranges: Sequence[SegmentRange], number: int) -> tuple[Channel, ...]:
    """Return the epochs that a segment lies in, which are none if it is outside the ranges."""
    index = bisect.bisect(ranges, number, key=lambda segments: segments.first) - 1
    return ranges[index].channels if index >= 0 and number < ranges[index].stop else ()


def distinct_channels(channels: Iterable[Channel]) -> list[Channel]:
    """Return each epoch once, in order."""
    return list({id(channel): channel for channel in channels}.values())


def channels_of(ranges: Iterable[SegmentRange]) -> list[Channel]:
    """Return the epochs of these ranges, each once."""
    return distinct_channels(channel for segments in ranges for channel in segments.channels)


def best_described(channels: Sequence[Channel]) -> Sequence[Channel]:
    """Return the epochs that the station metadata list, or all of them if they list none."""
    return [channel for channel in channels if channel.listed] or channels


def split_by_place(
    name: str, ranges: Sequence[SegmentRange], is_elsewhere: Callable[[Channel, Channel], bool]
) -> list[Deployment]:
    """Return a deployment for each place of a station. If there are several, they are NAME@1, NAME@2 and so on.

    A segment that spans a move belongs to none. Nor does one whose place is unknown, if there are several.
    """
    candidates = best_described(channels_of(ranges))
    candidates = [channel for channel in candidates if channel.has_position] or candidates
    sites: list[Channel] = []
    for channel in candidates:
        if all(is_elsewhere(site, channel) for site in sites):
            sites.append(channel)

    def place_of(channel: Channel) -> int | None:
        possible = [index for index, site in enumerate(sites) if not is_elsewhere(site, channel)]
        is_located = any(channel is candidate for candidate in candidates)
        return possible[0] if is_located or len(possible) == 1 else None

    places = [{place_of(channel) for channel in segments.channels} for segments in ranges]
    return [
        Deployment(
            f"{name}@{index + 1}" if len(sites) > 1 else name,
            site,
            [segments for segments, place in zip(ranges, places, strict=True) if place == {index}],
        )
        for index, site in enumerate(sites)
    ]


def move_warnings(name: str, deployments: Sequence[Deployment]) -> list[str]:
    """Return a warning if a station was divided among several places."""
    if len(deployments) < 2:
        return []
    return [
        f"{name} moved while it recorded, so its {len(deployments)} places are separate stations, "
        f"{deployments[0].name} to {deployments[-1].name} in order of time. If it did not move, give it one "
        "position in stations."
    ]


def require_distinct_files(names: Sequence[str]) -> None:
    """Refuse stations whose results would have the same file."""
    if len({folder_name(name).lower() for name in names}) < len(names):
        raise InputError("two stations' names differ only in case or punctuation, so their files would clash")
