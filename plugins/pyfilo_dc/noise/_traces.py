"""Correlations as SAC files: ours out, and any program's in."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from pyfilo import InputError
from pyfilo.plugin_api import (
    StationEpoch,
    Waveform,
    epochs_of,
    find_files,
    folder_name,
    read_stations,
    read_waveform,
    write_sac,
)
from pyfilo_dc.noise._array import Station, separation
from pyfilo_dc.noise._settings import ArrayInput
from pyfilo_dc.noise._stacks import MOST_EPOCHS, Stacks


def write_correlations(folder: Path, stacks: Stacks, stations: Sequence[Station]) -> None:
    """The first station of a pair stands as the event."""
    folder.mkdir(exist_ok=True)
    places = {one.name: one.epochs[0] for one in stations}
    for pair, distance, mean, count in zip(
        stacks.pairs, stacks.distances, stacks.means, stacks.counts.sum(axis=0), strict=True
    ):
        header: dict[str, Any] = {"dist": distance, "user0": count, "lcalda": False}
        for name, (key, width, prefix) in zip(pair, (("kevnm", 16, "ev"), ("kstnm", 8, "st")), strict=True):
            header[key] = name.encode("ascii", "replace").decode()[:width]
            if math.isfinite(places[name].latitude):
                header |= {f"{prefix}la": places[name].latitude, f"{prefix}lo": places[name].longitude}
        if count:
            write_sac(folder / f"{'__'.join(map(folder_name, pair))}.sac", mean, stacks.dt, stacks.lags[0], **header)


def read_correlations(settings: ArrayInput) -> tuple[Stacks, list[str]]:
    """Several files of one pair, in the order of their names, are taken as times."""
    assert settings.correlations
    epochs = read_stations(settings.stations, settings.columns) if settings.stations else []
    groups: dict[tuple[tuple[str, str], float], list[Path]] = {}
    warnings, dt, reach = [], 0.0, math.inf
    for path in find_files(settings.correlations):
        try:
            trace = read_waveform(path)
            lags = _lags(trace)
            groups.setdefault(_pair(trace, epochs), []).append(path)
            dt, reach = max(dt, trace.dt), min(reach, lags[-1], -lags[0] if lags[0] < -1.5 * trace.dt else math.inf)
        except InputError as error:
            warnings.append(f"Passed over: {error}")
    if not groups:
        raise InputError(f"no correlation can be used. {warnings[0]}")
    lags = dt * np.arange(-int(reach / dt + 1e-3), int(reach / dt + 1e-3) + 1)
    count = min(max(map(len, groups.values())), MOST_EPOCHS)
    sums, counts = np.zeros((count, len(groups), lags.size), np.float32), np.zeros((count, len(groups)))
    scale = 0.0
    for column, paths in enumerate(groups.values()):
        for index, path in enumerate(paths):
            trace = read_waveform(path)
            own, scale = _lags(trace), scale or np.abs(trace.samples).max()
            values = CubicSpline(own, trace.samples / scale)(lags if own[0] < -1.5 * trace.dt else np.abs(lags))
            sums[index * count // len(paths), column] += values
            counts[index * count // len(paths), column] += 1
    distances = np.array([distance for _, distance in groups])
    return Stacks([pair for pair, _ in groups], distances, dt, sums, counts, np.full(count, np.nan)), warnings


def _lags(trace: Waveform) -> Any:
    if not np.isfinite(trace.samples).all() or not trace.samples.any():
        raise InputError(f"{trace.path} is zero, or has a NaN")
    if trace.start is None:  # a format with no zero can only be taken as two-sided
        return trace.time - trace.time[-1] / 2
    power = trace.samples**2
    if abs(trace.start) <= 1.5 * trace.dt and power[power.size // 3 : -power.size // 3].sum() > 0.7 * power.sum():
        raise InputError(f"{trace.path} starts at lag 0 but has its energy in the middle; if it is two-sided, set b")
    if not trace.start <= 1.5 * trace.dt < trace.time[-1] - 4 * trace.dt:
        raise InputError(
            f"{trace.path} runs from {trace.start:g} to {trace.time[-1]:g} s, so it does not start at or before lag 0"
        )
    return trace.time


def _pair(trace: Waveform, epochs: Sequence[StationEpoch]) -> tuple[tuple[str, str], float]:
    """Return the names and the distance: by a station table if there is one, and otherwise by the headers."""
    header = trace.header
    names = header.get("kevnm", ""), trace.station
    if epochs:
        words = [word for word in (*names, *re.split(r"[-_.]+", trace.path.stem)) if word and epochs_of(word, epochs)]
        found = list(dict.fromkeys(epochs_of(word, epochs)[0].station for word in words))
        if len(found) != 2:
            raise InputError(f"{trace.path} does not name two stations of the table, in its headers or its name")
        return (min(found), max(found)), separation(*(epochs_of(name, epochs)[0] for name in found))
    if header.get("dist", 0) > 0:
        return names, header["dist"]
    if not {"evla", "evlo", "stla", "stlo"} <= header.keys():
        raise InputError(f"{trace.path} has no distance in its header dist, and no positions; give stations")
    return names, separation(*(StationEpoch("", header[f"{end}la"], header[f"{end}lo"]) for end in ("ev", "st")))
