"""An event's records: chosen, corrected, filtered and turned, with a reason for each that is left out."""

import math
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from pyfilo.plugin_api import Archive, Event, Floats, Greens, StationEpoch, Waveform, epochs_of
from pyfilo_cmt.greens._fundamental_faults import path_between
from pyfilo_cmt.inversion._channel import Unfit, ground_motion
from pyfilo_cmt.inversion._settings import CmtSettings

_SURFACE_WAVES = 3.5  # km/s; faster than most, so a window that they miss is surely too short


@dataclass(frozen=True)
class Record:
    """A station's traces (component, time) in SI units, along `directions` (component, north east up).

    The window of trial time i, with a fitted shift of k samples, starts at sample ``settings.slack + i + k``.
    """

    station: StationEpoch
    distance: float
    azimuth: float
    components: str
    directions: Floats
    samples: Floats
    snr: Floats
    weight: float
    late: bool
    """Whether the largest waves come after every window."""


def stretch(settings: CmtSettings, event: Event) -> tuple[float, float]:
    """Return the POSIX times to read: the windows, noise before them, and room for the filter."""
    search, window = settings.search, settings.filter.window
    room = 3 / settings.filter.band[0] + search.max_shift + max(map(abs, [0, *search.shifts.values()]))
    return event.time + min(search.time[0], -window) - room, event.time + search.time[1] + window + room


def gather(
    settings: CmtSettings, event: Event, archive: Archive, epochs: list[StationEpoch], greens: Greens
) -> tuple[list[Record], dict[str, str]]:
    """Return the usable stations, nearest first, and the reason for each station or trace that is not."""
    records, dropped = [], dict[str, str]()
    for name in archive.stations:
        try:
            if any(fnmatchcase(name, one) for one in settings.selection.exclude):
                raise Unfit("in selection.exclude")
            channels = archive.channels(name, settings.input.channels)
            if not channels:
                raise Unfit("no channel matches input.channels")
            traces = {one: archive.read((name, one), *stretch(settings, event)) for one in channels}
            if not any(traces.values()):
                raise Unfit("no record at the event's time, which is UTC")
            station = _locate(name, event, epochs, greens, next(one[0] for one in traces.values() if one))
            records.append(_record(settings, event, station, traces, dropped))
        except Unfit as reason:
            dropped[name] = str(reason)
    return sorted(records, key=lambda one: one.distance), dropped


def _locate(name: str, event: Event, epochs: list[StationEpoch], greens: Greens, trace: Waveform) -> StationEpoch:
    if greens.stations is not None and name not in greens.stations:
        raise Unfit("no Green's functions")
    station = next((one for one in epochs_of(name, epochs) if one.start <= event.time < one.end), None)
    if epochs and station is None:
        raise Unfit("not in input.stations at the event's time")
    station = replace(station, station=name) if station else StationEpoch(name, math.nan, math.nan)
    computed = (greens.stations or {}).get(name, (math.nan, math.nan))
    header = trace.header.get("stla", math.nan), trace.header.get("stlo", math.nan)
    known = [one for one in ((station.latitude, station.longitude), computed, header) if np.isfinite(one).all()]
    if not known:
        raise Unfit("no latitude and longitude; give input.stations")
    if (apart := path_between(computed, known[0])[0]) > 1:
        raise Unfit(f"its Green's functions are for a place {apart:.1f} km away")
    return replace(station, latitude=known[0][0], longitude=known[0][1])


def _record(
    settings: CmtSettings,
    event: Event,
    station: StationEpoch,
    traces: dict[str, list[Waveform]],
    dropped: dict[str, str],
) -> Record:
    name, selection, step = station.station, settings.selection, settings.filter.step
    distance, leaving, arriving = path_between((event.latitude, event.longitude), (station.latitude, station.longitude))
    if not selection.distance[0] <= distance <= selection.distance[1]:
        raise Unfit(f"at {distance:.0f} km, outside selection.distance")
    if distance / _SURFACE_WAVES > settings.filter.window:
        raise Unfit(f"filter.window ends before the surface waves arrive, after {distance / _SURFACE_WAVES:.0f} s")
    first = settings.search.time[0] + settings.search.shifts.get(name, 0) - settings.slack * step
    times = first + step * np.arange(settings.trial_times.size + settings.filter.count + 2 * settings.slack - 1)
    axes = {"Z": np.array([0.0, 0, 1]), "N": _level(0), "E": _level(np.pi / 2)}
    axes |= {"R": _level(arriving), "T": _level(arriving + np.pi / 2)}
    extra = math.ceil((settings.filter.window + max(first, 0)) / step)
    wide = first + step * np.arange(-extra, times.size + math.ceil(2 / settings.filter.band[0] / step))
    found: dict[str, tuple[Floats, Floats]] = {}
    for channel, pieces in traces.items():
        try:
            # A wanted component is excluded once it is made; any other would be turned into those
            codes = {channel, channel.rpartition(".")[2], channel[-1:]} - set(selection.components)
            if any("." in one and fnmatchcase(f"{name}.{code}", one) for one in selection.exclude for code in codes):
                raise Unfit("in selection.exclude")
            samples = ground_motion(settings, station, pieces, event.time, times[[0, -1]], wide)
            direction = _direction(station, pieces[0], axes)
            if np.linalg.svd([direction, *(one[0] for one in found.values())])[1].min() < 0.3 or len(found) == 3:
                raise Unfit("other channels record this direction; choose with input.channels")
            found[channel[-1]] = direction, samples
        except Unfit as reason:
            dropped[f"{name}.{channel}"] = str(reason)
    if not found:
        raise Unfit("no usable channel")
    kept, inside = {}, slice(extra, extra + times.size)
    for letter, (direction, samples) in _turned(found, {one: axes[one] for one in selection.components}).items():
        noise = samples[(wide < 0) & np.isfinite(samples)]
        signal = samples[(wide >= 0) & (wide < settings.filter.window) & np.isfinite(samples)]
        long_enough = noise.size * step * settings.filter.band[1] >= 1 and signal.size
        snr = np.sqrt(np.mean(signal**2) / (np.mean(noise**2) or 1e-200)) if long_enough else math.nan
        if any(fnmatchcase(f"{name}.{letter}", one) for one in selection.exclude):
            dropped[f"{name}.{letter}"] = "in selection.exclude"
        elif selection.min_snr and not snr >= selection.min_snr:
            why = f"SNR {snr:.2g}" if long_enough else "too little noise before the origin to measure"
            dropped[f"{name}.{letter}"] = f"{why}, against selection.min_snr"
        else:
            kept[letter] = direction, samples, snr
    if not kept:
        raise Unfit("no component is left")
    directions, motion, ratios = (np.array(one) for one in zip(*kept.values(), strict=True))
    late = bool(np.nan_to_num(np.abs(motion[:, inside.stop :])).max() > 2 * np.abs(motion[:, inside]).max())
    weight = selection.weights.get(name, 1.0) * (max(distance, 1) / 100 if selection.weighting == "distance" else 1)
    azimuth = np.degrees(leaving) % 360
    return Record(station, distance, azimuth, "".join(kept), directions, motion[:, inside], ratios, weight, late)


def _level(azimuth: float) -> Floats:
    return np.array([np.cos(azimuth), np.sin(azimuth), 0.0])


def _direction(station: StationEpoch, trace: Waveform, axes: dict[str, Floats]) -> Floats:
    code = trace.channel.rpartition(".")[2]
    angles = station.orientations.get(code) or station.orientations.get(code[-1:])
    # Other values of cmpinc contradict the channel's name, and are mostly SEED's dips
    incidence = trace.header.get("cmpinc", 90)
    if angles is None and code[-1:] in ("N", "E") and incidence == 90 and "cmpaz" in trace.header:
        angles = trace.header["cmpaz"], 0
    if angles is None and code[-1:] == "Z" and incidence == 180:
        angles = 0, 90
    if angles is None and code[-1:] in axes:
        return axes[code[-1]]
    if angles is None and {"cmpaz", "cmpinc"} <= trace.header.keys() and code[-1:] in ("1", "2", "3"):
        angles = trace.header["cmpaz"], trace.header["cmpinc"] - 90
    if angles is None or (len(code) == 3 and code[1] == "D"):
        raise Unfit("not motion in a known direction; give its azimuth in input.stations")
    azimuth, dip = np.radians(angles)
    return np.cos(dip) * _level(azimuth) - [0, 0, np.sin(dip)]


def _turned(found: dict[str, tuple[Floats, Floats]], wanted: dict[str, Floats]) -> dict[str, tuple[Floats, Floats]]:
    """Return the wanted components, or if the channels do not span as many, the channels as they are."""
    directions, samples = (np.array(one) for one in zip(*found.values(), strict=True))
    mixes = {letter: axis @ np.linalg.pinv(directions) for letter, axis in wanted.items()}
    turned = {
        letter: (wanted[letter], mix @ samples)
        for letter, mix in mixes.items()
        if np.allclose(mix @ directions, wanted[letter], atol=1e-6)
    }
    return turned if len(turned) == len(found) else found
