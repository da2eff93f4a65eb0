"""From waveform files and metadata to each station's record."""

import math
from collections import defaultdict
from datetime import UTC, datetime
from fnmatch import fnmatch

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import (
    Event,
    StationEpoch,
    Waveform,
    epochs_of,
    find_files,
    read_events,
    read_stations,
    read_waveforms,
)
from pyfilo_envelope.envelopes._components import choose_sensor, join, remove_response
from pyfilo_envelope.envelopes._records import Place, Record, Records, UnusableError
from pyfilo_envelope.envelopes._settings import RecordSettings, SourceSettings

_AROUND_EVENT = (-120.0, 600.0)  # s
_UNITS = {"m/s": 1.0, "mm/s": 1e-3, "um/s": 1e-6, "nm/s": 1e-9}
_VELOCITY, _NOT_VELOCITY = 7, {6: "displacement", 8: "acceleration"}  # SAC's idep


def read_observed(
    settings: RecordSettings, source: SourceSettings | None, zero: float | None, unit: str | None = None
) -> Records:
    """`zero` is the time to count from if no origin is known; by default that of the first sample.

    `unit` is that of files which state none.
    """
    found = Records()
    traces = _read_files(settings, found)
    event = _given_event(settings, source, traces)
    window = settings.window or (_AROUND_EVENT if event and math.isfinite(event.time) else (-math.inf, math.inf))
    origins = [_start(one) - (one.start or 0) + one.header["o"] for one in traces if "o" in one.header]
    if event and math.isfinite(event.time):
        origins = [event.time]
    elif origins and max(origins) - min(origins) > 1:
        raise InputError("the SAC headers give several origin times; give one event's files, or name it with events")
    found.timed = bool(origins)
    found.zero = origins[0] if origins else min(map(_start, traces)) if zero is None else zero
    found.depth = event.depth if event else next((_depth(one) for one in traces if "evdp" in one.header), math.nan)
    epochs, grouped = read_stations(settings.stations) if settings.stations else [], defaultdict(list)
    for one in traces:
        grouped[_name(one)].append(one)
    for name, own in grouped.items():
        try:
            found.stations.append(_record(name, own, epochs_of(name, epochs), event, window, settings, found, unit))
        except UnusableError as reason:
            found.left_out.append((name, str(reason)))
    return found


def _read_files(settings: RecordSettings, found: Records) -> list[Waveform]:
    traces: list[Waveform] = []
    for path in find_files(settings.waveforms):
        try:
            traces += read_waveforms(path)
        except InputError as error:
            if path in settings.waveforms:
                raise
            found.left_out.append((path.name, str(error)))
    traces = [
        one
        for one in traces
        if fnmatch(_name(one), settings.station)
        and any(fnmatch(code, settings.channels) for code in (one.channel, one.channel.rpartition(".")[2]))
    ]
    found.require(len(traces), settings.waveforms[0])
    return traces


def _name(trace: Waveform) -> str:
    return trace.station or trace.path.stem.removesuffix(".ENV")


def _start(trace: Waveform) -> float:
    return (trace.start or 0.0) if trace.epoch_time is None else trace.epoch_time


def _depth(trace: Waveform) -> float:
    depth = float(trace.header.get("evdp", math.nan))
    return depth / 1000 if depth > 800 else depth  # older SAC files have metres


def _overlaps(trace: Waveform, zero: float, window: tuple[float, float]) -> bool:
    return window[0] - trace.dt * trace.samples.size < _start(trace) - zero < window[1]


def _given_event(settings: RecordSettings, source: SourceSettings | None, traces: list[Waveform]) -> Event | None:
    if source:
        time = source.time.replace(tzinfo=source.time.tzinfo or UTC).timestamp() if source.time else math.nan
        return Event(time, source.latitude, source.longitude, source.depth, math.nan)
    if not settings.events:
        return None
    recorded = {
        number: event
        for number, event in enumerate(read_events(settings.events), 1)
        if any(_overlaps(one, event.time, settings.window or _AROUND_EVENT) for one in traces)
    }
    if not recorded:
        raise InputError(f"no event of {settings.events} is in the records; check that its times are UTC")
    number = settings.event or (next(iter(recorded)) if len(recorded) == 1 else 0)
    if number not in recorded:
        listed = [f"{key} ({datetime.fromtimestamp(one.time, UTC):%Y-%m-%d %H:%M})" for key, one in recorded.items()]
        raise InputError(f"{settings.events}: set event to one that is in the records: {', '.join(listed[:10])}")
    return recorded[number]


def _record(
    name: str,
    traces: list[Waveform],
    epochs: list[StationEpoch],
    event: Event | None,
    window: tuple[float, float],
    settings: RecordSettings,
    found: Records,
    unstated: str | None,
) -> Record:
    traces = [one for one in traces if _overlaps(one, found.zero, window)]
    if not traces:
        raise UnusableError(f"it has no samples from {window[0]:g} to {window[1]:g} s; check window")
    traces, others = choose_sensor(traces)
    found.left_out += [(f"{name} {channel}", why) for channel, why in others.items()]
    channels, motion = join([(_start(one) - found.zero, one) for one in traces], window)
    epoch = next((one for one in epochs if one.start <= found.zero + motion.start < one.end), None)
    header = traces[0].header
    ready = settings.ready or header.get("kuser1") == "envelope"
    if header.get("kuser0") in ("m", "Pa"):
        raise UnusableError(f"it is in {header['kuser0']}; give velocity")
    if kind := _NOT_VELOCITY.get(header.get("idep", 0)):
        raise UnusableError(f"its SAC header idep says that it is {kind}; give velocity")
    # SAC's velocity is in nm/s by its manual and in m/s by common use, so it gives no unit; but it is not counts.
    unit = settings.unit or (header["kuser0"] if header.get("kuser0") in _UNITS else unstated)
    if unit in _UNITS:
        np.multiply(motion.values, _UNITS[unit], out=motion.values)
    counts = not (ready or unit or header.get("idep") == _VELOCITY)
    physical = unit in _UNITS or (counts and epoch is not None and remove_response(motion, channels, epoch))
    letters = "" if ready else "".join(one[-1:].upper() for one in channels).replace("U", "Z")
    return Record(name, motion, _place(traces[0], epoch, event), physical, ready, letters)


def _place(trace: Waveform, epoch: StationEpoch | None, event: Event | None) -> Place:
    from obspy.geodetics import gps2dist_azimuth

    own = {key: trace.header.get(key, math.nan) for key in ("stla", "stlo", "stel", "evla", "evlo", "dist", "az")}
    station = own["stla"], own["stlo"]
    water = float(np.maximum(-own["stel"] / 1000, 0))
    if epoch:
        station = (epoch.latitude, epoch.longitude) if math.isfinite(epoch.latitude) else station
        water = epoch.water_depth if math.isfinite(epoch.water_depth) else water
    source = (event.latitude, event.longitude) if event else (own["evla"], own["evlo"])
    distance, azimuth = (math.nan, math.nan) if event else (own["dist"], own["az"])
    if all(abs(latitude) <= 90 and abs(longitude) <= 360 for latitude, longitude in (source, station)):
        metres, azimuth, _ = gps2dist_azimuth(*source, *station)
        distance = metres / 1000
    depth = event.depth if event else _depth(trace)
    return Place(*station, water, distance, azimuth, float(np.nan_to_num(depth - np.nan_to_num(water))))
