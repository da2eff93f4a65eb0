"""Measuring each event's Rayleigh wave, and combining the events of one epoch."""

import collections
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo.plugin_api import KM_PER_DEGREE
from pyfilo.records import Channel, Recording, StationMetadata, UnusableRecord
from pyfilo_rf.methods._rayleigh_polarisation import mean_azimuth, radial_direction
from pyfilo_rf.orientation._settings import RayleighSettings
from pyfilo_rf.pipeline._event_log import RecordingOutcome, kept, require_within, try_each

_HORIZONTAL_PAIRS = (("1", "2"), ("N", "E"))


@dataclass(frozen=True)
class MeasuredSensor:
    """The channels on which an event was measured."""

    vertical: Channel
    first: Channel
    second: Channel
    is_polarity_assumed: bool

    @property
    def name(self) -> str:
        return self.first.name

    @property
    def stated_handedness(self) -> int:
        """-1 if the metadata put the second horizontal anticlockwise from the first, even nominally; else 1."""
        first, second = (
            channel.nominal_azimuth if math.isnan(channel.azimuth) else channel.azimuth
            for channel in (self.first, self.second)
        )
        return -1 if math.sin(math.radians(second - first)) < -0.5 else 1


def measure_events(
    outcomes: Sequence[RecordingOutcome], settings: RayleighSettings, advance: Callable[[int, int], None] | None = None
) -> dict[str, MeasuredSensor]:
    """Measure each event that passes the selection, drop the others, and return the sensor of each by its name."""
    sensors = {}

    def measure(outcome: RecordingOutcome) -> None:
        sensors[outcome.name] = _measure(outcome, settings)

    try_each(outcomes, measure, advance)
    return sensors


def _measure(outcome: RecordingOutcome, settings: RayleighSettings) -> MeasuredSensor:
    recording, event = outcome.recording, outcome.recording.event
    require_within("magnitude", event.magnitude, settings.magnitude)
    require_within("distance", recording.distance, settings.distance)
    require_within("depth", event.depth, (-10, settings.max_depth))
    if math.isnan(event.time + recording.distance + recording.back_azimuth):
        raise UnusableRecord("its origin time or position is unknown; give events")
    period, traces = 1 / settings.band[0], recording.traces
    first, last = (recording.distance * KM_PER_DEGREE / velocity for velocity in settings.group_velocity[::-1])
    dt = max([1 / (10 * settings.band[1]), *(trace.dt for trace in traces if trace.sensor == traces[0].sensor)])
    components = recording.cut(
        event.time, (first - 2 * period, last + 2 * period), dt, coarsest=0.25 / settings.band[1]
    )
    if components.is_rotated:
        raise UnusableRecord("the records are already rotated")
    sensor = _sensor(recording, components.channels)
    outcome.record_warnings += components.warnings
    # The horizontals' directions are about to be measured. The water depth is copied into the table.
    outcome.channel_warnings += sensor.vertical.warnings("direction", "water_depth")
    polarity = sensor.vertical.polarity
    angle, correlation = radial_direction(components.samples * [[polarity], [1], [1]], dt, settings.band)
    outcome.measured |= {"correlation": correlation, "vertical_polarity": polarity, "radial_from_first_deg": angle}
    if not correlation >= settings.correlation:
        raise UnusableRecord(
            f"its motion correlates with a Rayleigh wave's at {correlation:.2f}, below {settings.correlation:g}"
        )
    return sensor


def _sensor(recording: Recording, channels: Sequence[Channel]) -> MeasuredSensor:
    traces = {(trace.location, trace.code or trace.component): trace for trace in recording.traces}
    vertical, *horizontals = (traces[channel.location, channel.code] for channel in channels)
    if not channels[0].is_vertical or tuple(trace.component for trace in horizontals) not in _HORIZONTAL_PAIRS:
        codes = ", ".join(channel.code for channel in channels)
        raise UnusableRecord(f"its channels are {codes}, but a vertical with 1 and 2 or with N and E is needed")
    # A doubt that is the same without the station metadata is one that they do not settle.
    without_metadata = StationMetadata().channel(vertical, station=recording.station)
    is_assumed = bool(set(without_metadata.warnings("direction")) & set(channels[0].warnings("direction")))
    return MeasuredSensor(channels[0], channels[1], channels[2], is_assumed)


def combine_events(
    outcomes: Sequence[RecordingOutcome], sensors: dict[str, MeasuredSensor]
) -> tuple[dict[str, Any], MeasuredSensor | None]:
    """Drop an epoch's outliers, and return the columns that its events measure, with the sensor that they describe."""
    if not kept(outcomes):
        return {}, None
    counts = collections.Counter(sensors[outcome.name].name for outcome in kept(outcomes))
    commonest = counts.most_common(1)[0][0]
    for outcome in kept(outcomes):
        if sensors[outcome.name].name != commonest:
            outcome.reason = f"it was measured on {sensors[outcome.name].name}, but most events on {commonest}"
    used = kept(outcomes)
    sensor = sensors[used[0].name]
    back_azimuths = np.array([outcome.recording.back_azimuth for outcome in used])
    radial_angles = np.array([outcome.measured["radial_from_first_deg"] for outcome in used])
    mean = mean_azimuth(back_azimuths, radial_angles, sensor.stated_handedness)
    for index, outcome in enumerate(used):
        outcome.measured["azimuth_deg"] = float(mean.event_azimuths[index])
        if not mean.is_inlier[index]:
            outcome.reason = f"it is {abs(mean.deviations[index]):.0f}° from the others"
    columns = {
        "azimuth_deg": float(mean.azimuth),
        "azimuth_2_deg": float(mean.azimuth + 90 * mean.handedness) % 360,
        "error_95_deg": float(mean.error_95),
        # An assumed polarity stays blank, so that whatever reads the table warns of it again.
        "vertical_polarity": math.nan if sensor.is_polarity_assumed else sensor.vertical.polarity,
        "events": int(mean.is_inlier.sum()),
    }
    return columns, sensor
