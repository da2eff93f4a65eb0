"""Correlations as traces: writing ours as SAC files, and reading any program's from files or a Stream."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from pyfilo import InputError
from pyfilo.plugin_api import Floats, find_files, folder_name, write_sac
from pyfilo.records import (
    StationEpoch,
    StationMetadata,
    Waveform,
    event_in_headers,
    geodesic,
    read_waveform,
    separation,
)
from pyfilo_dc.noise._array import SAME_PLACE
from pyfilo_dc.noise._correlations import MOST_SUBSTACKS, NoiseCorrelations
from pyfilo_dc.noise._exports import components_of, is_hdf5, is_wanted, read_noisepy, require_one_kind_of_stack
from pyfilo_dc.noise._settings import ArrayInput

_Pair = tuple[str, str]
_HORIZONTAL = ("RR", "TT")


def sac_name(pair: _Pair, components: str = "") -> str:
    """Return the name of a pair's file."""
    return ".".join(filter(None, ["__".join(map(folder_name, pair)), components, "sac"]))


def write_correlations(folder: Path, correlations: NoiseCorrelations) -> None:
    """Write a SAC file for each pair that has a stack."""
    folder.mkdir(exist_ok=True)
    for pair, stack, header in correlations._with_sac_headers():
        path = folder / sac_name(pair, header.get("kcmpnm", ""))
        write_sac(path, stack, correlations.dt, correlations.lags[0], **header)


def read_correlations(settings: ArrayInput) -> NoiseCorrelations:
    """Read correlations onto one axis of lags. Several of one pair are taken as consecutive times.

    Files are in the order of their names, and are read twice so that only one is held at a time.
    """
    assert settings.correlations
    metadata = StationMetadata(settings.stations, settings.columns)
    files = find_files([source for source in settings.correlations if isinstance(source, Path)])
    in_memory = [source for source in settings.correlations if not isinstance(source, Path)]
    groups: dict[tuple[str, _Pair, float], list[Path | Waveform]] = {}
    require_one_kind_of_stack(files)
    warnings, dt, max_lag = [], 0.0, math.inf
    positions: dict[str, tuple[float, float]] = {}
    used, unused = set[str](), set[str]()  # pairs of components
    channels = _wanted_components(settings, files, in_memory)
    for source in list[Path | Waveform]([*files, *in_memory]):
        try:
            is_asdf = isinstance(source, Path) and is_hdf5(source)
            for trace in read_noisepy(source) if isinstance(source, Path) and is_asdf else [read_waveform(source)]:
                components = components_of(trace)
                if not is_wanted(components, channels):
                    unused.add(components)
                    continue
                lags, picked_as = _lags(trace), _picked_as(trace, components, settings)
                key = picked_as, *_pair_and_distance(trace, metadata)
                groups.setdefault(key, []).append(trace if is_asdf else source)
                used.add(components)
                positions |= {} if metadata.epochs else _positions_in_headers(trace)
                dt = max(dt, trace.dt)
                max_lag = min(max_lag, lags[-1], -lags[0] if _is_two_sided(lags) else math.inf)
        except InputError as error:
            warnings.append(f"Passed over: {error}")
    warnings += _component_warnings(used - {""}, unused)
    if not groups:
        raise InputError(f"no correlation can be used. {warnings[0]}")
    reach = int(max_lag / dt + 1e-3)
    sums, counts, scale = _stack_groups(list(groups.values()), dt * np.arange(-reach, reach + 1, dtype=float))
    by_row, pairs, distances = map(list, zip(*groups, strict=True))
    if "ZZ" in by_row and len(set(by_row)) > 1:
        raise InputError("some correlations are of RR or TT, and others do not say; leave one kind out")
    times = np.full(len(sums), np.nan)
    return NoiseCorrelations(
        pairs,
        np.array(distances),
        dt,
        sums,
        counts,
        times,
        positions,
        scale,
        warnings,
        () if "ZZ" in by_row else by_row,
    )


def _wanted_components(settings: ArrayInput, files: Sequence[Path], traces: Sequence[Waveform]) -> str | Sequence[str]:
    """Return `channels`. A Stream of only RR and TT, such as a result for horizontals, needs no key to say so."""
    is_horizontal = not files and all(components_of(trace) in _HORIZONTAL for trace in traces)
    return _HORIZONTAL if is_horizontal and "channels" not in settings.model_fields_set else settings.channels


def _picked_as(trace: Waveform, components: str, settings: ArrayInput) -> str:
    """Return the components whose kernel fits a correlation. One that does not state them has those of `channels`."""
    asked = [name for name in ("ZZ", *_HORIZONTAL) if is_wanted(name, settings.channels)]
    components = components or (asked[0] if len(asked) == 1 else "")
    if components not in _HORIZONTAL and settings.component == "horizontal":
        raise InputError(f'{trace.path} is not marked as RR or TT; if all are of one, set channels = "TT" or "RR"')
    return components if components in _HORIZONTAL else "ZZ"


def _component_warnings(used: set[str], unused: set[str]) -> list[str]:
    if len(used) > 1 and used != set(_HORIZONTAL):
        raise InputError(
            f'the correlations are of {" and ".join(sorted(used))}; set channels to one, or to ["RR", "TT"]'
        )
    warnings = [f"Correlations of {', '.join(sorted(unused))} are left out; channels chooses."] * bool(unused)
    if used - {"ZZ", *_HORIZONTAL}:
        warnings.append(f"The correlations are of {min(used)}, but the picks take them for Rayleigh waves on ZZ.")
    return warnings


def _stack_groups(groups: Sequence[Sequence[Path | Waveform]], lags: Floats) -> tuple[Any, Floats, float]:
    """Return the sums, counts and scale of `NoiseCorrelations`, given each pair's traces."""
    size = min(max(map(len, groups)), MOST_SUBSTACKS)
    sums, counts = np.zeros((size, len(groups), lags.size), np.float32), np.zeros((size, len(groups)))
    scale = 0.0
    for pair, sources in enumerate(groups):
        for index, source in enumerate(sources):
            trace, substack = read_waveform(source), index * size // len(sources)
            trace_lags, scale = _lags(trace), scale or float(np.abs(trace.samples).max())
            spline = CubicSpline(trace_lags, trace.samples / scale)
            sums[substack, pair] += spline(lags if _is_two_sided(trace_lags) else np.abs(lags))
            counts[substack, pair] += 1
    return sums, counts, scale


def _is_two_sided(lags: Floats) -> bool:
    return bool(lags[0] < -1.5 * (lags[1] - lags[0]))


def _lags(trace: Waveform) -> Floats:
    """Return the lag of each sample in s, or refuse a trace that is no correlation."""
    if not np.isfinite(trace.samples).all() or not trace.samples.any() or trace.samples.size < 2:
        raise InputError(f"{trace.path} is zero, or has a NaN")
    if trace.start is None:  # a format with no zero can only be taken as two-sided
        return trace.time - trace.time[-1] / 2
    length = trace.time[-1] - trace.start
    if trace.epoch_time is not None and abs(trace.epoch_time + length / 2) < trace.dt:  # MSNoise's lag 0 is in 1970
        return trace.time - trace.start + trace.epoch_time
    power = trace.samples**2
    if abs(trace.start) <= 1.5 * trace.dt and power[power.size // 3 : -power.size // 3].sum() > 0.7 * power.sum():
        raise InputError(f"{trace.path} starts at lag 0 but has its energy in the middle; if it is two-sided, set b")
    if not trace.start <= 1.5 * trace.dt < trace.time[-1] - 4 * trace.dt:
        raise InputError(
            f"{trace.path} runs from {trace.start:g} to {trace.time[-1]:g} s, so it does not start at or before lag 0"
        )
    return trace.time


def _pair_and_distance(trace: Waveform, metadata: StationMetadata) -> tuple[_Pair, float]:
    """Return the names and the distance in km: by the station metadata if there are any, and else by the headers."""
    names = trace.header.get("kevnm", ""), trace.station
    if metadata.epochs:
        # A header may be cut short, and so name another station. MSNoise's days are in a folder named for the pair.
        in_name, in_folder = (
            () if trace.in_memory else re.split(r"[-_.]+", text) for text in (trace.path.stem, trace.path.parent.name)
        )
        for words in ((*names, *in_name), in_name, names, in_folder):
            stations = {
                epochs[0].station: epochs for word in words if word and (epochs := metadata.station_epochs(word))
            }
            if len(stations) == 2:
                break
        else:
            raise InputError(f"{trace.path} does not name two stations of the table, in its headers or its name")
        distance = separation(*(_only_place(trace, epochs) for epochs in stations.values()))
        if math.isnan(distance):
            raise InputError(f"stations has no positions for {' and '.join(stations)}, of {trace.path}")
        return (min(stations), max(stations)), distance
    if trace.header.get("dist", 0) > 0:
        return names, trace.header["dist"]
    source, receiver = event_in_headers([trace]), metadata.channel(trace)
    distance = float(geodesic((source.latitude, source.longitude), (receiver.latitude, receiver.longitude)).distance)
    if math.isnan(distance):
        raise InputError(f"{trace.path} has no distance in its header dist, and no positions; give stations")
    return names, distance


def _positions_in_headers(trace: Waveform) -> dict[str, tuple[float, float]]:
    """Return the latitude and longitude of each end that has them and a name."""
    header, ends = trace.header, {trace.header.get("kevnm", ""): "ev", trace.station: "st"}
    return {
        name: (header[f"{end}la"], header[f"{end}lo"])
        for name, end in ends.items()
        if name and f"{end}la" in header and f"{end}lo" in header
    }


def _only_place(trace: Waveform, epochs: Sequence[StationEpoch]) -> StationEpoch:
    """Return where a station stood for a correlation. If it moved, only the correlation's date can tell."""
    if trace.is_dated:
        middle = (trace.first_time + trace.last_time) / 2
        epochs = [epoch for epoch in epochs if epoch.start <= middle < epoch.end] or epochs
    if any(separation(epochs[0], epoch) > SAME_PLACE for epoch in epochs):
        raise InputError(
            f"{epochs[0].station} has several positions in stations, and no date in {trace.path} says which; give it "
            "one, or leave stations out so that the header's distance is used"
        )
    return epochs[0]
