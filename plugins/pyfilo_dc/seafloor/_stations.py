"""The stations that record pressure and the vertical: their segments, water depth, bands and calibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, compress
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive, Channel, StationMetadata, separation
from pyfilo_dc.continuous._epochs import (
    Deployment,
    SegmentRange,
    best_described,
    channels_in_segment,
    distinct_channels,
    move_warnings,
    require_distinct_files,
    segment_ranges,
    split_by_place,
)
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.continuous._segments import Key
from pyfilo_dc.seafloor._channels import choose_station_channels, counts_to_admittance
from pyfilo_dc.seafloor._ocean_waves import infragravity_cutoff
from pyfilo_dc.seafloor._settings import SeafloorInput, SeafloorSettings, SpectraSettings

LEAST_SEGMENTS = 8  # with fewer, four unrelated channels can seem coherent
_SLIVER = 0.01  # of a segment; a trace that reaches no further into one does not make it count
_LOWEST_COMPLIANCE = 0.004  # Hz
_SAME_PLACE, _SAME_DEPTH = 0.05, 0.02  # km


@dataclass(frozen=True)
class SeafloorStation:
    """A station at one place, ready to measure. `keys` are its vertical, its pressure and any horizontals."""

    name: str
    keys: list[Key]
    site: Channel
    water_depth: float
    bands: dict[str, tuple[float, float]]
    frequency: Floats
    counts_to_admittance: Any
    starts: Floats
    """Of its segments, in POSIX seconds."""
    uncalibrated: Any
    """(segment, vertical or pressure): whether the channel records with no known response."""
    warnings: list[str]

    @property
    def has_moved(self) -> bool:
        """Whether it is one of several places of a station."""
        return self.name != self.keys[0][0]


@dataclass(frozen=True)
class SeafloorNetwork:
    """The records, the stations that can be measured, and why each other station or file was left out."""

    archive: Archive
    metadata: StationMetadata
    stations: list[SeafloorStation]
    warnings: list[str]


def is_elsewhere(site: Channel, channel: Channel) -> bool:
    """Whether a channel is known to stand at another place than a site."""
    return separation(site, channel) > _SAME_PLACE or abs(site.water_depth - channel.water_depth) > _SAME_DEPTH


def find_stations(settings: SeafloorSettings) -> SeafloorNetwork:
    """Index the records and prepare each station. Refuse them only if no station can be measured."""
    source, seconds = settings.input, settings.spectra.segment
    archive, metadata = Archive(source.waveforms), StationMetadata(source.stations)
    stations, faults, warnings = [], [], []
    for name in source.chosen_stations(archive):
        try:
            keys, choice_warnings = choose_station_channels(archive, name, source)
            vertical_ranges, pressure_ranges = (
                segment_ranges(archive, [key], metadata, seconds, source.span) for key in keys[:2]
            )
            deployments = split_by_place(name, vertical_ranges, is_elsewhere)
            if not deployments:
                raise _too_short(name, seconds)
        except InputError as error:
            faults.append(str(error))
            continue
        warnings += move_warnings(name, deployments)
        for deployment in deployments:
            try:
                stations.append(_prepare(deployment, keys, pressure_ranges, archive, settings, choice_warnings))
            except InputError as error:
                faults.append(str(error))
    if not stations:
        held = ", ".join(archive.stations) or "none"
        raise InputError([*faults, *archive.faults, f"no station is like {source.station}; there are: {held}"][0])
    require_distinct_files([station.name for station in stations])
    passed_over = [f"Passed over: {fault}" for fault in (*faults, *archive.faults)]
    return SeafloorNetwork(archive, metadata, stations, passed_over + warnings)


def _prepare(
    deployment: Deployment,
    keys: list[Key],
    pressure_ranges: Sequence[SegmentRange],
    archive: Archive,
    settings: SeafloorSettings,
    warnings: Sequence[str],
) -> SeafloorStation:
    name, source, spectra = deployment.name, settings.input, settings.spectra
    numbers = _segment_numbers(archive.extents(keys[0]), deployment.ranges, spectra.segment, source.span)
    if len(numbers) < LEAST_SEGMENTS:
        raise _too_short(name, spectra.segment)
    depth = source.water_depth or deployment.site.water_depth
    if not 0 < depth <= 12:
        raise InputError(f"the water depth at {name} is not known; give it in stations, or as water_depth")
    nyquist = 0.5 / max(archive.extents(key)[0][2] for key in keys)
    bands, frequency = _bands_and_frequencies(name, spectra, depth, nyquist)
    epochs = [
        [channels_in_segment(ranges, number) for number in numbers] for ranges in (deployment.ranges, pressure_ranges)
    ]
    uncalibrated, (verticals, gauges), warnings = _calibrated_epochs(keys, epochs, source, warnings)
    if not source.water_depth:
        warnings += deployment.site.warnings("water_depth")
    factor = counts_to_admittance(verticals, gauges, frequency, source) if gauges else np.full(frequency.size, np.nan)
    starts = spectra.segment * np.array(numbers, float)
    return SeafloorStation(
        name, keys, deployment.site, depth, bands, frequency, factor, starts, uncalibrated, shortened(warnings)
    )


def _too_short(name: str, seconds: float) -> InputError:
    return InputError(f"{name} has under {LEAST_SEGMENTS} segments of {seconds:g} s; change segment, start or end")


def _segment_numbers(
    extents: Sequence[tuple[float, float, float]],
    ranges: Sequence[SegmentRange],
    seconds: float,
    span: tuple[float, float],
) -> list[int]:
    """Return the segments that the vertical records at one place, and that lie wholly within the span."""
    recorded = {
        number
        for start, end, _ in extents
        for number in range(math.floor(start / seconds + _SLIVER), math.ceil(end / seconds - _SLIVER))
    }
    in_span = (number for number in recorded if span[0] <= number * seconds and number * seconds + seconds <= span[1])
    return sorted(number for number in in_span if channels_in_segment(ranges, number))


def _bands_and_frequencies(
    name: str, spectra: SpectraSettings, depth: float, nyquist: float
) -> tuple[dict[str, tuple[float, float]], Floats]:
    """Return the band of each curve, and the frequencies at which spectra are needed, in Hz."""
    cutoff = infragravity_cutoff(depth)
    bands = {
        "admittance": spectra.admittance,
        "compliance": spectra.compliance or (min(_LOWEST_COMPLIANCE, cutoff / 3), cutoff),
    }
    for quantity, (low, high) in bands.items():
        if low < 3 / spectra.segment or high > 0.9 * nyquist or (high - low) * spectra.segment < 2:
            raise InputError(
                f"{quantity} is {low:.3g} to {high:.3g} Hz, but the segments and the sampling of {name} allow "
                f"{3 / spectra.segment:.3g} to {0.9 * nyquist:.3g} Hz; change it, or lengthen segment"
            )
    highest = min(1.1 * max(bands["admittance"][1], bands["compliance"][1], spectra.tilt_below, cutoff), nyquist)
    return bands, np.arange(int(highest * spectra.segment) + 1) / spectra.segment


def _calibrated_epochs(
    keys: Sequence[Key],
    epochs: Sequence[Sequence[tuple[Channel, ...]]],
    source: SeafloorInput,
    earlier_warnings: Sequence[str],
) -> tuple[Any, list[list[Channel]], list[str]]:
    """Find the segments in which both the vertical and the pressure have a response, given their epochs by segment.

    Return which of the two lacks one in each segment, the epochs of each in the other segments, and all the warnings.
    Each channel has epochs of its own, so one that ends early costs only the segments after its end.
    """
    gains = {"vertical_gain": source.vertical_gain, "pressure_gain": source.pressure_gain}
    uncalibrated, warnings = np.zeros((len(epochs[0]), 2), bool), list(earlier_warnings)
    for column, ((name, code), (gain_key, gain)) in enumerate(zip(keys, gains.items(), strict=False)):
        if gain is None:
            uncalibrated[:, column] = [not all(epoch.has_response for epoch in segment) for segment in epochs[column]]
        lacking = np.count_nonzero(uncalibrated[:, column])
        if lacking and lacking == sum(map(bool, epochs[column])):
            raise InputError(f"{name} {code} has no response; give StationXML as stations, or set {gain_key}")
        if lacking:
            warnings.append(f"{name} {code} has no response in {lacking} segments, which are left out.")
    usable = ~uncalibrated.any(axis=1) & np.array([bool(segment) for segment in epochs[1]])
    in_use = [distinct_channels(chain.from_iterable(compress(by_segment, usable))) for by_segment in epochs]
    for channels, gain in zip(in_use, gains.values(), strict=True):
        for channel in channels:
            warnings += channel.warnings("direction") + (channel.warnings("response") if gain is None else [])
    for channel in best_described(in_use[0]):
        if not channel.is_vertical:
            warnings.append(f"{channel.name} is not known to be vertical, and is taken as positive up.")
    return uncalibrated, in_use, warnings
