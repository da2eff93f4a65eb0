"""Choosing a station's vertical, pressure gauge and horizontals, and calibrating the ratio of the first two."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive, Channel
from pyfilo_dc.continuous._epochs import best_described
from pyfilo_dc.continuous._segments import Key
from pyfilo_dc.seafloor._settings import SeafloorInput

_KM_PER_GPA = 1e6  # in 1 m/Pa
_TIME_DERIVATIVES = {"displacement": -1, "velocity": 0, "acceleration": 1}  # of velocity


def choose_station_channels(archive: Archive, name: str, source: SeafloorInput) -> tuple[list[Key], list[str]]:
    """Return the vertical, the pressure and up to two horizontals, in that order, and warnings."""
    gauges = archive.channels(name, source.pressure)
    verticals = [channel for channel in archive.channels(name, source.vertical) if channel not in gauges]
    if not verticals:  # the archive knows the other names of a vertical, such as 3
        verticals = [channel for channel in archive.choose_channels(name, source.vertical)[0] if channel not in gauges]
    keys, warnings = [], []
    for role, candidates in (("vertical", verticals), ("pressure", gauges)):
        if not candidates:
            raise InputError(f"{name} has {', '.join(archive.channels(name))}; set {role} to match one of them")
        channels, choice_warnings = _best_sensor(archive, name, candidates, source, role, 1)
        keys.append((name, channels[0]))
        warnings += choice_warnings
    horizontals = archive.channels(name, source.horizontals)
    horizontals = [channel for channel in horizontals if channel not in (*verticals, *gauges)]
    if not horizontals and "horizontals" not in source.model_fields_set:  # the default pattern knows only SEED's codes
        sensor = archive.describe(keys[0]).sensor
        traces = (archive.describe((name, channel)) for channel in archive.channels(name))
        horizontals = [trace.channel for trace in traces if trace.sensor == sensor and trace.component in set("12NE")]
    if len(horizontals) > 2 and isinstance(source.horizontals, str):  # the vertical's own sensor feels the same tilt
        sensor = archive.describe(keys[0]).sensor
        beside_vertical = [channel for channel in horizontals if archive.describe((name, channel)).sensor == sensor]
        horizontals = beside_vertical or horizontals
    if len(horizontals) > 2:
        horizontals, choice_warnings = _best_sensor(archive, name, horizontals, source, "horizontals", 2)
        warnings += choice_warnings
    return [*keys, *((name, channel) for channel in horizontals)], warnings


def _best_sensor(
    archive: Archive, name: str, candidates: Sequence[str], source: SeafloorInput, role: str, most: int
) -> tuple[list[str], list[str]]:
    """Return at most `most` channels of the best sensor that records between start and end, and warnings."""
    keys = [(name, channel) for channel in candidates]
    in_span = archive.part(keys, *source.span)
    recording = archive.part([key for key in keys if in_span.extents(key)] or keys)
    patterns = getattr(source, role)
    if most == 1 and not isinstance(patterns, str):  # the order also decides among the channels of one sensor
        patterns = next((pattern for pattern in patterns if recording.channels(name, pattern)), patterns)
    chosen, warnings = recording.choose_channels(name, patterns, role)
    sensor = recording.describe((name, chosen[0])).sensor
    channels = [channel for channel in chosen if recording.describe((name, channel)).sensor == sensor]
    if len(channels) > most:
        raise InputError(f"{name} has {', '.join(channels)}; choose with a narrower pattern in {role}")
    if unused := [channel for channel in chosen if channel not in channels]:
        warnings.append(
            f"{name} has {', '.join(unused)} at other times than {channels[0]}, and those times are not used; "
            "choose them with start and end."
        )
    return channels, warnings


def counts_to_admittance(
    verticals: Sequence[Channel], gauges: Sequence[Channel], frequency: Floats, source: SeafloorInput
) -> Any:
    """Return the factor from the ratio of counts to downward displacement over pressure, in km/GPa.

    `verticals` and `gauges` are the channels' epochs, which must agree. A gain in the config wins over a response.
    """
    frequency = np.maximum(frequency, frequency[1])
    derivative = 2j * np.pi * frequency
    vertical_gain = None
    if source.vertical_gain is not None:
        vertical_gain = source.vertical_gain * derivative ** _TIME_DERIVATIVES[source.vertical_quantity]
    per_upward_velocity = _signed_response(verticals, frequency, vertical_gain)
    per_pascal = _signed_response(gauges, frequency, source.pressure_gain)
    downward = 1 if source.flip else -1
    return downward * _KM_PER_GPA * per_pascal / (per_upward_velocity * derivative)


def _signed_response(epochs: Sequence[Channel], frequency: Floats, gain: Any) -> Any:
    """Return a channel's response times its polarity. Epochs that say nothing of the polarity share the others'."""
    epochs = best_described(epochs)
    epochs = [epoch for epoch in epochs if not math.isnan(epoch.dip) or gain is None] or epochs
    responses = [epoch.polarity * (epoch.frequency_response(frequency) if gain is None else gain) for epoch in epochs]
    if not all(np.allclose(response, responses[0], rtol=1e-3, atol=0) for response in responses):
        raise InputError(
            f"the responses of {epochs[0].station} change while it records; set start and end to one epoch"
        )
    return responses[0]
