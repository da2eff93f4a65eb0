"""The stations that record pressure and the vertical: their channels, bands and responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Archive, Floats, StationEpoch, epochs_of, folder_name, read_stations
from pyfilo_dc.noise._array import from_headers
from pyfilo_dc.seafloor import _spectra as transfer
from pyfilo_dc.seafloor._settings import SeafloorInput, SeafloorSettings

LEAST_SEGMENTS = 8  # with fewer, four unrelated channels can seem coherent
_SLIVER = 0.01  # of a segment; a trace that reaches no further into one does not make it count
_LOWEST_COMPLIANCE = 0.004  # Hz


@dataclass(frozen=True)
class Sensor:
    """One station, ready to measure. `to_admittance` takes vertical over pressure from counts to km/GPa."""

    name: str
    keys: list[transfer.Key]
    depth: float
    bands: dict[str, tuple[float, float]]
    frequency: Floats
    to_admittance: Any
    starts: Floats


def find_sensors(settings: SeafloorSettings) -> tuple[Archive, list[Sensor], list[str]]:
    """Return the records, the stations that can be measured, and why each other station or file was left out."""
    source = settings.input
    archive, epochs = Archive(source.waveforms), read_stations(source.stations) if source.stations else []
    sensors, faults = [], []
    for name in (name for name in archive.stations if fnmatch(name, source.station)):
        try:
            keys = _keys(name, archive, source)
            sensors.append(_sensor(keys, archive, epochs_of(name, epochs) or from_headers(archive, keys[0]), settings))
        except InputError as error:
            faults.append(str(error))
    if not sensors:
        held = ", ".join(archive.stations) or "none"
        raise InputError([*faults, *archive.faults, f"no station is like {source.station}; there are: {held}"][0])
    if len({folder_name(one.name).lower() for one in sensors}) < len(sensors):
        raise InputError("two stations' names differ only in case or punctuation, so their files would clash")
    return archive, sensors, [f"Passed over: {fault}" for fault in (*faults, *archive.faults)]


def _keys(name: str, archive: Archive, source: SeafloorInput) -> list[transfer.Key]:
    pressure = archive.channels(name, source.pressure)
    vertical = [one for one in archive.channels(name, source.vertical) if one not in pressure]
    horizontals = [one for one in archive.channels(name, source.horizontals) if one not in (*vertical, *pressure)]
    for key, channels in {"vertical": vertical, "pressure": pressure, "horizontals": horizontals}.items():
        if len(channels) > 1 + (key == "horizontals"):
            raise InputError(f"{name} has {', '.join(channels)}; choose with a narrower pattern in {key}")
        if not channels and key != "horizontals":
            raise InputError(f"{name} has {', '.join(archive.channels(name))}; set {key} to match one of them")
    return [(name, channel) for channel in (*vertical, *pressure, *horizontals)]


def _sensor(
    keys: list[transfer.Key], archive: Archive, epochs: Sequence[StationEpoch], settings: SeafloorSettings
) -> Sensor:
    name, spectra, (first, last) = keys[0][0], settings.spectra, settings.input.span
    extents = np.array(archive.extents(keys[0]))[:, :2] / spectra.segment
    numbers = {n for start, end in extents for n in range(math.floor(start + _SLIVER), math.ceil(end - _SLIVER))}
    starts = spectra.segment * np.array(sorted(numbers), float)
    starts = starts[(first <= starts) & (starts + spectra.segment <= last)]
    if starts.size < LEAST_SEGMENTS:
        raise InputError(
            f"{name} has under {LEAST_SEGMENTS} segments of {spectra.segment:g} s; change segment, start or end"
        )
    epochs = [one for one in epochs if one.start < starts[-1] and starts[0] + spectra.segment < one.end]
    depth = settings.input.water_depth or (epochs[0].water_depth if epochs else math.nan)
    if not 0 < depth <= 12:
        raise InputError(f"the water depth at {name} is not known; give it in stations, or as water_depth")
    cutoff = transfer.highest_infragravity(depth)
    bands = {
        "admittance": spectra.admittance,
        "compliance": spectra.compliance or (min(_LOWEST_COMPLIANCE, cutoff / 3), cutoff),
    }
    nyquist = 0.5 / max(archive.extents(key)[0][2] for key in keys)
    for key, (low, high) in bands.items():
        if low < 3 / spectra.segment or high > 0.9 * nyquist or (high - low) * spectra.segment < 2:
            raise InputError(
                f"{key} is {low:.3g} to {high:.3g} Hz, but the segments and the sampling of {name} allow "
                f"{3 / spectra.segment:.3g} to {0.9 * nyquist:.3g} Hz; change it, or lengthen segment"
            )
    highest = min(1.1 * max(bands["admittance"][1], bands["compliance"][1], spectra.tilt_below, cutoff), nyquist)
    frequency = np.arange(int(highest * spectra.segment) + 1) / spectra.segment
    factors = [_to_admittance(keys, one, frequency, settings.input) for one in epochs or [StationEpoch(name, 0, 0)]]
    if not all(np.allclose(one, factors[0], rtol=1e-3) for one in factors):
        raise InputError(f"the responses of {name} change while it records; set start and end to one epoch")
    return Sensor(name, keys, depth, bands, frequency, factors[0], starts)


def _to_admittance(keys: Sequence[transfer.Key], epoch: StationEpoch, frequency: Floats, source: SeafloorInput) -> Any:
    frequency = np.maximum(frequency, frequency[1])
    derivative, responses = 2j * np.pi * frequency, []
    order = ("displacement", "velocity", "acceleration").index(source.vertical_quantity) - 1
    given = (source.vertical_gain and source.vertical_gain * derivative**order, source.pressure_gain)
    for (name, channel), gain, key in zip(keys, given, ("vertical_gain", "pressure_gain"), strict=False):
        responses.append(epoch.response(channel, frequency) if gain is None else gain)
        if responses[-1] is None:
            raise InputError(f"{name} {channel} has no response; give StationXML as stations, or set {key}")
    code = keys[0][1].rpartition(".")[2]
    dip = (epoch.orientations.get(code) or epoch.orientations.get(code[-1:]) or (0, -90))[1]
    downward = 1 if (dip > 0) != source.flip else -1
    return downward * 1e6 * responses[1] / (responses[0] * derivative)  # 1 m/Pa is 1e6 km/GPa
