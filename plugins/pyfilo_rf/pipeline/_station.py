"""One station's events, from selection to stacks."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from pyfilo import InputError, read_model
from pyfilo.plugin_api import Floats, Workers, random_stream
from pyfilo_rf.methods._restoration import colour_time
from pyfilo_rf.methods._stacking import coherent, move_out, stack
from pyfilo_rf.methods._water_reverberation import Echo, find_echo
from pyfilo_rf.pipeline._arrivals import Arrival, Unusable
from pyfilo_rf.pipeline._events import Records, Traces, deconvolve, output_lags, prepare, restored
from pyfilo_rf.pipeline._settings import RfSettings

_WATER_VP = 1.5  # km/s
_LEAST_TO_RESTORE = 8  # events, for their sources' spectra to average out
_ANY_DELAY = (1.0, 10.0)  # s: from 0.75 to 7.5 km of water
_LEAST_FOR_SNR = 4  # samples


@dataclass(frozen=True)
class Stack:
    """The mean and standard error of each component. `label` is empty for all back azimuths."""

    label: str
    events: int
    slowness: float
    components: dict[str, tuple[Floats, Floats]]
    stretched: Sequence[str] = ()
    """The components that moveout has stretched."""


@dataclass
class Station:
    arrivals: Sequence[Arrival]
    dt: float = math.nan
    time: Floats = field(default_factory=lambda: np.empty(0))
    echo: Echo | None = None
    earliest: float | None = None
    traces: dict[str, Traces] = field(default_factory=dict)
    """By event and never stretched, with those that the water filter or the coherence test dropped."""
    stacks: list[Stack] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def kept(self) -> list[Arrival]:
        return [arrival for arrival in self.arrivals if not arrival.reason]


def select(arrivals: Sequence[Arrival], settings: RfSettings) -> dict[str, Records]:
    """Return the usable events' records, all at one interval, and give each other arrival its reason."""
    dt, records = _interval(arrivals, settings), {}
    for arrival in (one for one in arrivals if not one.reason):
        try:
            records[arrival.name] = prepare(arrival, settings, dt)
        except Unusable as reason:
            arrival.reason = str(reason)
    return records


def _interval(arrivals: Sequence[Arrival], settings: RfSettings) -> float | None:
    """Return the median of the verticals' intervals that can carry the low-pass, decimated above 20 Hz."""
    lowpass = settings.deconvolution.lowpass
    intervals = [one.trace.dt for arrival in arrivals for one in arrival.segments if one.letter in "Z3"]
    if not intervals:
        return None
    usable = [one for one in intervals if one <= lowpass.coarsest * (1 + 1e-9)]
    if not usable:
        raise InputError(
            f"{arrivals[0].station}'s records, sampled every {min(intervals):g} s, cannot carry this low-pass; "
            f"keep {lowpass.limit(min(intervals))}"
        )
    dt = statistics.median_high(usable)
    dt *= max(math.floor(lowpass.coarsest / (2 * dt) + 1e-6), 1) if dt < 0.05 else 1
    if settings.select.snr_window < _LEAST_FOR_SNR * dt:
        raise InputError(
            f"select.snr_window is in s, and must hold {_LEAST_FOR_SNR} samples; give at least {_LEAST_FOR_SNR * dt:g}"
        )
    return dt


def unmeasured_water(arrivals: Sequence[Arrival], settings: RfSettings) -> list[str]:
    """Return a warning if the station is on the seafloor and the config ignores that."""
    depths = [one.epoch.water_depth for one in arrivals if one.epoch and one.epoch.water_depth > 0]
    if settings.water or settings.input.phase == "S" or not depths:
        return []
    return [
        f"The station is {depths[0]:.3g} km below sea level, but there is no [water] table, so the water's echo is "
        "not measured and pyfilo hk would take it for land. If it is on the seafloor, add [water]."
    ]


def process_station(arrivals: Sequence[Arrival], settings: RfSettings, workers: Workers) -> Station:
    station, records = Station(arrivals), select(arrivals, settings)
    station.warnings += unmeasured_water(arrivals, settings)
    if not records:
        return station
    dt = next(iter(records.values())).dt
    station.dt, station.time = dt, dt * output_lags(settings, dt)
    tried = station.kept  # the report also draws what the water filter drops
    if settings.water:
        _measure_water(station, records, settings)
    if settings.is_multichannel:
        direct = [
            one.samples[int(settings.input.phase == "S"), one.span(*settings.records)] for one in records.values()
        ]
        station.earliest = settings.deconvolution.multichannel.earliest or colour_time(
            np.array(direct), dt, settings.deconvolution.lowpass
        )
        settings = settings.with_earliest(station.earliest)
    inverse = station.echo.filter if station.echo and settings.filters_water else None
    tasks = [(records[arrival.name], settings, inverse) for arrival in tried]
    for arrival, traces in zip(tried, workers.map(deconvolve, tasks), strict=True):
        station.traces[arrival.name] = traces
        arrival.measured |= traces.measured or {}
    agreement = [arrival.measured.get("ladder_agreement", 1) for arrival in station.kept]
    if agreement and not np.nanmedian(agreement) > 0.8:
        station.warnings.append("The two ladders of most events disagree; raise multichannel.steps.")
    if settings.is_multichannel and settings.deconvolution.multichannel.restore and settings.input.phase == "P":
        _restore(station, records, settings)
    _stack(station, settings)
    return station


def _restore(station: Station, records: dict[str, Records], settings: RfSettings) -> None:
    names = list(station.traces)
    if len(names) < _LEAST_TO_RESTORE:
        station.warnings.append(
            f"With under {_LEAST_TO_RESTORE} events, reverberations that both components share cannot be restored, "
            "so these are not yet the true Green's functions."
        )
        return
    traces = restored([records[name] for name in names], list(station.traces.values()), settings)
    station.traces = dict(zip(names, traces, strict=True))


def water_search(
    arrivals: Sequence[Arrival], records: Records, settings: RfSettings
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the delays to search and the band, if records like these can show the echo."""
    assert settings.water
    water, epoch = settings.water, next(one.epoch for one in arrivals if not one.reason)
    depth = epoch.water_depth if epoch else math.nan
    delays = water.delay or ((1.7 * depth / _WATER_VP, 2.3 * depth / _WATER_VP) if depth > 0 else _ANY_DELAY)
    if 3 * delays[1] > records.samples[0, records.span(*settings.records)].size * records.dt:
        raise InputError(f"a water delay of up to {delays[1]:.3g} s needs deconvolution.records three times as long")
    band = (water.band[0], min(water.band[1], 0.4 / records.dt))
    if (band[1] - band[0]) * delays[1] < 1:
        need = f"a water delay of up to {delays[1]:.3g} s needs a water.band at least {1 / delays[1]:.2g} Hz wide"
        if band[1] < water.band[1]:
            need = f"records at {records.dt:g} s are usable only below {band[1]:.3g} Hz, and there {need}"
        raise InputError(need)
    return delays, band


def _measure_water(station: Station, records: dict[str, Records], settings: RfSettings) -> None:
    assert settings.water
    water, kept = settings.water, station.kept
    delays, band = water_search(kept, records[kept[0].name], settings)
    verticals = np.array([records[one.name].samples[0, records[one.name].span(*settings.records)] for one in kept])
    station.echo = find_echo(verticals, station.dt, delays, water.reflection, band, water.regularisation)
    if not station.echo.is_clear:
        station.warnings.append(
            "The water's echo does not stand out; look at its figure, and set water.delay if you know it."
        )
    for arrival, before, after in zip(kept, *station.echo.at_delay(), strict=True):
        arrival.measured |= {"echo_before": before, "echo_after": after}
        if settings.filters_water and not abs(after) < before:
            arrival.reason = f"the water filter does not weaken the echo ({before:.2f} before, {after:.2f} after)"


def _moved_out(station: Station, settings: RfSettings) -> dict[str, Traces]:
    """Return the kept events' traces as they are stacked."""
    options, aligned = settings.stack, {one.name: station.traces[one.name] for one in station.kept}
    if options.moveout:
        model = read_model(options.moveout_model or Path(str(files("obspy.taup"))) / "data" / "iasp91.tvel")
        for arrival in station.kept:
            own, slowness = aligned[arrival.name], arrival.measured["slowness_s_km"]
            moved = {
                name: move_out(own.components[name], station.time, slowness, options.moveout, model)
                for name in _stretched(own.components, settings)
            }
            aligned[arrival.name] = replace(own, components=own.components | moved)
    return aligned


def _stretched(components: Iterable[str], settings: RfSettings) -> list[str]:
    """A vertical Green's function holds no conversions."""
    return [
        one for one in components if settings.stack.moveout and not (settings.is_multichannel and one == "vertical")
    ]


def _stack(station: Station, settings: RfSettings) -> None:
    options, aligned = settings.stack, _moved_out(station, settings)
    bins = {
        f"{first:g}-{last:g}": [
            one for one in station.kept if (one.back_azimuth - first) % 360 < ((last - first) % 360 or 360)
        ]
        for first, last in options.back_azimuths
    }
    if options.coherence:
        passed: set[str] = set()
        for members in bins.values() or [station.kept]:
            converted = np.array([next(iter(aligned[one.name].components.values())) for one in members])
            passed |= {
                one.name for one, alike in zip(members, coherent(converted, options.coherence), strict=True) if alike
            }
        for arrival in (one for one in station.kept if one.name not in passed):
            arrival.reason = (
                f"it correlates above {options.coherence:g} with under half of its back-azimuth bin, or is in none"
            )
    for index, (label, members) in enumerate({"": station.kept, **bins}.items()):
        members = [one for one in members if not one.reason]
        if members:
            station.stacks.append(_one_stack(aligned, label, members, settings, random_stream(settings.seed, index)))
        elif label:
            station.warnings.append(f"No event is left at back azimuths {label}°.")


def _one_stack(
    aligned: dict[str, Traces], label: str, members: list[Arrival], settings: RfSettings, rng: np.random.Generator
) -> Stack:
    traces = [aligned[one.name] for one in members]
    snr = np.array([one.measured["snr"] for one in members])
    components = {}
    for name in (name for name in traces[0].components if all(name in one.components for one in traces)):
        variances = None
        if settings.stack.weighted:
            variances = np.array(
                [one.variances[name] if one.variances else [ratio**-2] for one, ratio in zip(traces, snr, strict=True)]
            )
        components[name] = stack(
            np.array([one.components[name] for one in traces]), variances, settings.stack.bootstrap, rng
        )
    slowness = np.average(
        [one.measured["slowness_s_km"] for one in members], weights=snr**2 if settings.stack.weighted else None
    )
    return Stack(
        label, len(members), settings.stack.moveout or float(slowness), components, _stretched(components, settings)
    )
