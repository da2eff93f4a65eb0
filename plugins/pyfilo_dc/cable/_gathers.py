"""The coherency of strain against offset in each window, from correlations with virtual sources."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Floats, Workers, find_files
from pyfilo.records import StationMetadata, Waveform, read_waveforms
from pyfilo_dc.cable._coherency import SUBSTACKS, Coherency
from pyfilo_dc.cable._layout import PLACE_KEYS, CableLayout, Channels, number_in, some_of
from pyfilo_dc.cable._plan import WindowPlan, plan_windows
from pyfilo_dc.cable._settings import CableSettings
from pyfilo_dc.noise._traces import _lags

_LEAST_PERIODS = 4  # of the band's longest, in the lags to each side


@dataclass(frozen=True)
class Gather:
    """Correlations as (pair, lag). `sources` and `receivers` are channel numbers, and `lags` is in s."""

    sources: Any
    receivers: Any
    lags: Floats
    samples: Any


@dataclass(frozen=True)
class Gathers:
    """Correlations that are read one gather or file at a time. `pairs` is (pair, source or receiver), as numbers."""

    channels: Channels
    pairs: Any
    dt: float
    longest_lag: float
    parts: list[Gather | Path | Waveform]
    warnings: list[str]

    def read(self) -> Iterator[Gather]:
        for part in self.parts:
            yield from [part] if isinstance(part, Gather) else (gather for _, gather in _gathers_in(part, []))


def array_gathers(correlations: Any, sources: list[int] | None, dt: float | None) -> Gathers:
    """Take (source, channel, lag) or (channel, lag), with lag 0 in the middle."""
    if dt is None or sources is None:
        raise InputError(
            "an array of correlations needs cable.dt in s, and cable.sources: each virtual source's channel"
        )
    correlations = correlations[None] if correlations.ndim == 2 else correlations
    if correlations.ndim != 3 or len(correlations) != len(sources) or correlations.shape[2] % 2 == 0:
        raise InputError(
            f"the correlations must be (source, channel, lag), with {len(sources)} sources and lag 0 in the middle of "
            f"an odd count; their shape is {correlations.shape}"
        )
    receivers, lags = (
        np.arange(correlations.shape[1]),
        dt * (np.arange(correlations.shape[2]) - correlations.shape[2] // 2),
    )
    if max(sources, default=receivers.size) >= receivers.size:
        raise InputError(f"cable.sources must be channels from 0 to {receivers.size - 1}")
    parts = [
        Gather(np.full(receivers.size, source), receivers, lags, gather)
        for source, gather in zip(sources, correlations, strict=True)
    ]
    pairs = np.concatenate([np.transpose([part.sources, part.receivers]) for part in parts])
    return Gathers(Channels.numbered(receivers), pairs, dt, lags[-1], list(parts), [])


def trace_gathers(config: CableSettings) -> Gathers:
    """Survey a Stream or files of correlations."""
    given, metadata = config.input.correlations or [], StationMetadata(config.input.stations)
    parts: list[Any] = find_files(part for part in given if isinstance(part, Path))
    parts += [part for part in given if not isinstance(part, Path)]
    faults: list[str] = []
    pairs, places, dt, longest_lag = [], {}, 0.0, np.inf
    for trace, gather in (item for part in parts for item in _gathers_in(part, faults)):
        pairs.append((gather.sources[0], gather.receivers[0]))
        dt, longest_lag = max(dt, trace.dt), min(longest_lag, gather.lags[-1])
        if pairs[-1][1] not in places:
            places[pairs[-1][1]] = metadata.channel(trace)
    if not pairs:
        raise InputError(f"no correlation can be used: {''.join(faults[:1])}")
    numbers = np.unique(pairs)
    known = {key: np.array([getattr(places.get(number), key, np.nan) for number in numbers]) for key in PLACE_KEYS}
    warnings = [f"{len(faults):,} correlations are passed over. The first: {faults[0]}."] if faults else []
    return Gathers(Channels.numbered(numbers, **known), np.array(pairs), dt, longest_lag, parts, warnings)


def _gathers_in(source: Path | Waveform, faults: list[str]) -> Iterator[tuple[Waveform, Gather]]:
    """Yield each trace as a gather of one pair, whose numbers are in its headers or its file's name."""
    try:
        traces = read_waveforms(source)
    except InputError as error:
        traces = []
        faults.append(str(error))
    for trace in traces:
        pair: Any = [number_in(str(trace.header.get("kevnm", ""))), number_in(trace.station)]
        if None in pair and not trace.in_memory:
            pair = [int(digits) for digits in re.findall(r"[0-9]{1,15}", trace.path.stem)]
        try:
            if None in pair or len(pair) != 2:
                raise InputError(
                    f"{trace.path} does not name its two channels; put the source's number in the SAC header kevnm and "
                    "the receiver's in the station code, or those two numbers alone in the file's name"
                )
            yield trace, Gather(np.array(pair[:1]), np.array(pair[1:]), _lags(trace), trace.samples[None])
        except InputError as error:
            faults.append(str(error))


@dataclass(frozen=True)
class GatherPlan:
    """The correlations and what to do with them."""

    gathers: Gathers
    windows: WindowPlan
    warnings: list[str]

    def describe(self) -> str:
        return f"{len(self.gathers.pairs):,} correlations with {np.unique(self.gathers.pairs[:, 0]).size} sources"

    def stack(self, workers: Workers, display: Display) -> Coherency:
        """Add each pair to every window that holds both of its channels."""
        plan, gathers = self.windows, self.gathers
        assert plan.settings.band
        low, high = plan.settings.band
        points = int(np.clip((high - low) * 2 * gathers.longest_lag, 2, plan.settings.points))  # no more are distinct
        coherency = Coherency.empty(plan, np.linspace(low, high, points), may_be_scaled=True)
        nodes, starts = _at_numbers(gathers, plan.layout, plan.layout.nodes), np.array(plan.starts)
        sources, midpoints = np.unique(gathers.pairs[:, 0]), np.zeros(starts.size)
        transforms: dict[tuple[float, float, int], Floats] = {}
        is_live = np.zeros(plan.layout.nodes[-1] + 1, bool)
        for gather in gathers.read():
            key = gather.lags[0], gather.lags[-1], gather.lags.size
            if key not in transforms:
                transforms = {key: _cosine_transform(gather.lags, coherency.frequency)}
            samples = np.ma.filled(gather.samples.astype(float), np.nan)
            ends = np.sort([nodes(gather.sources), nodes(gather.receivers)], axis=0)
            usable = np.isfinite(ends[1]) & np.isfinite(samples).all(axis=1) & samples.any(axis=1)
            spectra, (first, last) = samples[usable] @ transforms[key], ends[:, usable].astype(int)
            is_live[first] = is_live[last] = True
            substack = np.searchsorted(sources, gather.sources[0]) % SUBSTACKS
            holds = (first >= starts[:, None]) & (last < starts[:, None] + plan.width)
            for window in np.flatnonzero(holds.any(axis=1)):
                lags = (last - first)[holds[window]]
                np.add.at(coherency.sums[window, substack].T, lags, spectra[holds[window]])
                np.add.at(coherency.counts[window, substack], lags, 1)
                midpoints[window] += (first + last)[holds[window]].sum() / 2
        counts = coherency.counts.sum(axis=(1, 2))
        centres = np.interp(midpoints / np.maximum(counts, 1), plan.layout.nodes, plan.layout.distance)
        coherency.centres[counts > 0] = centres[counts > 0]
        if (dead := plan.layout.names[~is_live[plan.layout.nodes]]).size:
            coherency.warnings.append(f"These channels are dead (zero or NaN), and are left out: {some_of(dead)}.")
        return coherency


def _cosine_transform(lags: Floats, frequency: Floats) -> Floats:
    """Return (lag, frequency), which gives the real spectrum. A one-sided correlation stands for both sides."""
    dt = lags[1] - lags[0]
    is_two_sided = lags[0] < -1.5 * dt
    reach = min(-lags[0], lags[-1]) if is_two_sided else lags[-1]
    weights = np.sin(np.pi / 2 * np.clip(4 * (1 - np.abs(lags) / reach), 0, 1)) ** 2
    if not is_two_sided:
        weights *= np.clip(1 + 2 * lags / dt, 0, 2)
    return (dt * weights)[:, None] * np.cos(2 * np.pi * np.outer(lags, frequency))


def _at_numbers(gathers: Gathers, layout: CableLayout, values: Any) -> Any:
    """Return a function that gives a value for each channel number, or NaN for a channel that is not in use."""
    numbers = gathers.channels.known["channel"]
    by_row = np.full(numbers.size, np.nan)
    by_row[layout.rows] = values
    return lambda wanted: by_row[np.searchsorted(numbers, wanted)]


def plan_gathers(gathers: Gathers, layout: CableLayout, config: CableSettings) -> GatherPlan:
    offsets = np.abs(np.diff(_at_numbers(gathers, layout, layout.distance)(gathers.pairs)))
    longest = float(np.nan_to_num(offsets).max())
    if not longest:
        raise InputError("no virtual source has a position on the cable in use; check the positions and cable.stretch")
    plan, warnings = plan_windows(layout, config.cable, gathers.dt, gathers.longest_lag / _LEAST_PERIODS, longest)
    return GatherPlan(gathers, plan, gathers.warnings + warnings)
