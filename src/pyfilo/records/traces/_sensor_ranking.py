"""Choosing among a station's sensors."""

from collections.abc import Iterable

import numpy as np

from pyfilo.records.traces._codes import Patterns, preference
from pyfilo.records.traces._waveform import Waveform


def rank_sensors(traces: Iterable[Waveform], channels: Patterns = "*") -> list[list[Waveform]]:
    """Return the traces of one station that match `channels`, grouped by sensor, with the best sensor first.

    The order of the patterns decides. Among sensors that match the same one, the best has the most live components;
    then a seismometer comes before an accelerometer, a higher sampling rate before a lower, and the codes decide last.

    Parameters
    ----------
    traces : iterable of Waveform
        A trace with no samples, as an index holds it, counts as live.
    channels : str or sequence of str
        A pattern such as "BH?" or "00.BH?", or several in order of preference.
    """
    sensors: dict[str, list[Waveform]] = {}
    for trace in traces:
        if preference(trace.channel, channels) is not None:
            sensors.setdefault(trace.sensor, []).append(trace)

    def rank(sensor: str) -> tuple[int, int, bool, float, str]:
        members = sensors[sensor]
        place = min(preference(trace.channel, channels) or 0 for trace in members)
        live = {trace.component for trace in members if not trace.samples.size or is_live(trace)}
        return place, -len(live), sensor.endswith("N"), min(trace.dt for trace in members), sensor

    if len(sensors) == 1:  # which is usual, and needs no look at the samples
        return list(sensors.values())
    return [sensors[sensor] for sensor in sorted(sensors, key=rank)]


def is_live(trace: Waveform) -> bool:
    """Whether a trace has finite samples that are not all alike."""
    return bool(trace.samples.size and np.fmin.reduce(trace.samples) < np.fmax.reduce(trace.samples))


def choice_warnings(station: str, used: Waveform, unused: Waveform, channels: Patterns, example: str) -> list[str]:
    """Return a warning that one of two sensors was chosen, unless the order of the patterns made the choice."""
    if preference(used.channel, channels) != preference(unused.channel, channels):
        return []
    return [
        f"{station} has both {used.channel} and {unused.channel}, and {used.channel} is used; to choose, set {example}."
    ]
