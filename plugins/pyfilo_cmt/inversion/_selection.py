"""An event's records: chosen, corrected, filtered and rotated, with a reason for each that is left out."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from pyfilo.plugin_api import Floats, Greens
from pyfilo.records import (
    Archive,
    Channel,
    Event,
    StationMetadata,
    UnusableRecord,
    Waveform,
    are_independent,
    axis_of,
    direction_of,
    event_conflicts,
    geodesic,
    rank_sensors,
    rotate,
    separation,
)
from pyfilo_cmt.inversion._ground_motion import UnknownMetadata, ground_motion
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._stations import FilteredRecord, locate_station, record_times, signal_to_noise, time_to_read
from pyfilo_cmt.inversion._warnings import RecordWarning

NO_CHANNEL, NO_COMPONENT = "no usable channel", "no component is left"
_EXCLUDED = "in selection.exclude"
_SURFACE_WAVE_SPEED = 3.5  # km/s; faster than most, so a window that they miss is surely too short
_SAME_SITE = 0.05  # km between sensors whose channels may be rotated together


class _ChannelMotion(NamedTuple):
    """A channel that is used. `trace` is the one of its traces whose header describes it."""

    trace: Waveform
    direction: Floats
    samples: Floats
    warnings: list[RecordWarning]


class RecordSelection:
    """Chooses and prepares the records of one event.

    Attributes
    ----------
    records : list of FilteredRecord
        The stations that can be used, nearest first.
    dropped : dict
        Why each other station, channel or component is left out.
    warnings : list of RecordWarning
        About channels that are left out for want of metadata. Each record has its own too.
    """

    def __init__(
        self, settings: CmtSettings, event: Event, archive: Archive, metadata: StationMetadata, greens: Greens
    ) -> None:
        self._settings, self._event, self._archive = settings, event, archive
        self._metadata, self._greens = metadata, greens
        self.records: list[FilteredRecord] = []
        self.dropped: dict[str, str] = {}
        self.warnings: list[RecordWarning] = []
        for name in archive.stations:
            try:
                self.records.append(self._station_record(name))
            except UnusableRecord as reason:
                self.dropped[name] = str(reason)
        self.records.sort(key=lambda record: record.distance)

    def _station_record(self, name: str) -> FilteredRecord:
        """Return the record of a station's best sensor that can be used."""
        code = name.partition(".")[2] or name
        if self._is_excluded({name, code}):
            raise UnusableRecord(_EXCLUDED)
        patterns = self._settings.input.channels
        channels = self._archive.channels(name, patterns)
        if not channels:
            raise UnusableRecord("no channel matches input.channels")
        start, end = time_to_read(self._settings, self._event)
        traces = [trace for channel in channels for trace in self._archive.read((name, channel), start, end)]
        if not traces:
            raise UnusableRecord("no record at the event's time, which is UTC")
        sensors = rank_sensors(traces, patterns)
        sensors.sort(key=lambda sensor: sensor[0].measurand != "motion")
        reasons = []
        while sensors:
            site = self._channel(sensors[0][0])
            # Another sensor at the same site may supply a direction that the best one lacks.
            at_site = [not separation(site, self._channel(sensor[0])) > _SAME_SITE for sensor in sensors]
            site_traces = [trace for sensor, here in zip(sensors, at_site, strict=True) if here for trace in sensor]
            sensors = [sensor for sensor, here in zip(sensors, at_site, strict=True) if not here]
            try:
                record = self._site_record(name, site, site_traces)
            except UnusableRecord as reason:
                reasons.append(reason)
                continue
            passed_over = [self._pass_over(name, trace, site_traces[0]) for sensor in sensors for trace in sensor]
            return replace(record, warnings=[*record.warnings, *(text for texts in passed_over[:1] for text in texts)])
        raise reasons[0]

    def _site_record(self, name: str, site: Channel, traces: list[Waveform]) -> FilteredRecord:
        settings, event, selection = self._settings, self._event, self._settings.selection
        station, site_warnings = locate_station(name, site, event.time, self._metadata, self._greens)
        path = geodesic((event.latitude, event.longitude), (station.latitude, station.longitude))
        if not selection.distance[0] <= path.distance <= selection.distance[1]:
            raise UnusableRecord(f"at {path.distance:.0f} km, outside selection.distance")
        if (arrival := path.distance / _SURFACE_WAVE_SPEED) > settings.filter.window:
            raise UnusableRecord(f"filter.window ends before the surface waves arrive, after {arrival:.0f} s")
        times, fitted = record_times(settings, name)
        channels, choices = self._independent_channels(name, traces, path.back_azimuth, times, fitted)
        components = _rotated(channels, selection.components, path.back_azimuth)
        ratios = {letter: signal_to_noise(settings, times, samples) for letter, (_, samples) in components.items()}
        letters = [letter for letter in components if self._keeps_component(name, site, letter, ratios[letter])]
        if not letters:
            raise UnusableRecord(NO_COMPONENT)
        directions, motion = (np.array([components[letter][part] for letter in letters]) for part in (0, 1))
        later_peak = np.nan_to_num(np.abs(motion[:, fitted.stop :])).max()
        distance_weight = max(path.distance, 1) / 100 if selection.weighting == "distance" else 1
        warnings = [RecordWarning(text, site.station) for text in site_warnings]
        warnings += [warning for channel in channels for warning in channel.warnings]
        warnings += [*choices, *map(RecordWarning, event_conflicts(event, traces))]
        best = channels[0].trace
        return FilteredRecord(
            name=name,
            station=station,
            sensor=f"{best.network}.{best.station}.{best.location}.{best.sensor.rpartition('.')[2]}",
            distance=float(path.distance),
            azimuth=float(path.azimuth),
            components="".join(letters),
            directions=directions,
            samples=motion[:, fitted],
            snr=np.array([ratios[letter] for letter in letters]),
            weight=selection.weights.get(name, 1.0) * distance_weight,
            peaks_late=bool(later_peak > 2 * np.abs(motion[:, fitted]).max()),
            warnings=warnings,
        )

    def _independent_channels(
        self, name: str, traces: list[Waveform], back_azimuth: float, times: Floats, fitted: slice
    ) -> tuple[list[_ChannelMotion], list[RecordWarning]]:
        """Return up to three channels, the best sensor's first, and a warning if a sensor had to be chosen."""
        used: list[_ChannelMotion] = []
        choices: list[RecordWarning] = []
        span, origin_time = times[fitted][[0, -1]], self._event.time
        for code in dict.fromkeys(trace.channel for trace in traces):
            pieces = [trace for trace in traces if trace.channel == code]
            trace = max(pieces, key=lambda piece: _overlap(piece, origin_time + span))
            channel = self._channel(trace)
            try:
                direction = self._direction(name, trace, channel, back_azimuth)
                is_twin = any(other.trace.component == trace.component for other in used)
                if is_twin or not are_independent([direction, *(other.direction for other in used)]):
                    choices += self._pass_over(name, trace, used[0].trace)
                    continue
                samples, doubts = ground_motion(self._settings, channel, pieces, origin_time, span, times)
            except UnusableRecord as reason:
                self.dropped[f"{name}.{code}"] = str(reason)
                if isinstance(reason, UnknownMetadata) and len(used) < 3:
                    cause = str(reason).replace(f" of {channel.name}", "")
                    self.warnings.append(RecordWarning(f"{channel.name} is left out: {cause}.", channel.name))
                continue
            doubts += channel.warnings("direction")
            warnings = [
                RecordWarning(text, channel.name if channel.name in text else channel.station) for text in doubts
            ]
            used.append(_ChannelMotion(trace, direction, samples, warnings))
        if not used:
            raise UnusableRecord(NO_CHANNEL)
        return used, choices[:1]

    def _direction(self, name: str, trace: Waveform, channel: Channel, back_azimuth: float) -> Floats:
        """Return the direction of a channel that the config allows, and that records motion."""
        # A pattern for a fitted component, such as SAO.Z, applies only after the rotation, which needs that channel.
        codes = {trace.channel, trace.code, trace.component} - set(self._settings.selection.components)
        if self._is_excluded((f"{station}.{code}" for station in (name, trace.station) for code in codes), dotted=True):
            raise UnusableRecord(_EXCLUDED)
        if trace.measurand != "motion":
            raise UnusableRecord("its code is not that of ground motion")
        try:
            return direction_of(channel, back_azimuth)
        except UnusableRecord as reason:
            raise UnknownMetadata(str(reason)) from None

    def _pass_over(self, name: str, unused: Waveform, used: Waveform) -> list[RecordWarning]:
        """Leave out a channel that adds no direction. Return a warning, unless input.channels made that choice."""
        self.dropped[f"{name}.{unused.channel}"] = "other channels record this direction; choose with input.channels"
        patterns = self._settings.input.channels
        matches = (self._archive.channels(name, pattern) for pattern in ([] if isinstance(patterns, str) else patterns))
        first_match = next((channels for channels in matches if used.channel in channels), [unused.channel])
        if unused.measurand != "motion" or unused.channel not in first_match:
            return []
        if unused.sensor == used.sensor:
            return [RecordWarning(f"{name} {unused.channel} is left out: other channels record its direction.", name)]
        sensors = f"both {used.sensor}? and {unused.sensor}?, and {used.sensor}? is used"
        return [RecordWarning(f"{name} has {sensors}; to choose, set input.channels.", name)]

    def _keeps_component(self, name: str, site: Channel, letter: str, snr: float) -> bool:
        min_snr = self._settings.selection.min_snr
        if self._is_excluded(f"{station}.{letter}" for station in (name, site.station)):
            self.dropped[f"{name}.{letter}"] = _EXCLUDED
            return False
        if min_snr and not snr >= min_snr:
            measured = "too little noise before the origin to measure" if math.isnan(snr) else f"SNR {snr:.2g}"
            self.dropped[f"{name}.{letter}"] = f"{measured}, against selection.min_snr"
            return False
        return True

    def _is_excluded(self, names: Iterable[str], dotted: bool = False) -> bool:
        """Whether selection.exclude matches any of the names. With `dotted`, only its patterns with a dot count."""
        patterns = [pattern for pattern in self._settings.selection.exclude if "." in pattern or not dotted]
        return any(fnmatchcase(name, pattern) for name in names for pattern in patterns)

    def _channel(self, trace: Waveform) -> Channel:
        return self._metadata.channel(trace, self._event.time)


def _overlap(trace: Waveform, span: Floats) -> float:
    return min(trace.last_time, span[1]) - max(trace.first_time, span[0])


def _rotated(channels: list[_ChannelMotion], components: str, back_azimuth: float) -> dict[str, tuple[Floats, Floats]]:
    """Return the direction and samples of the wanted components; or of the channels, if they give fewer of those."""
    directions = [channel.direction for channel in channels]
    rotated = rotate(np.array([channel.samples for channel in channels]), directions, components, back_azimuth)
    if len(rotated) < len(channels):
        return {channel.trace.component: (channel.direction, channel.samples) for channel in channels}
    return {letter: (axis_of(letter, back_azimuth), samples) for letter, samples in rotated.items()}
