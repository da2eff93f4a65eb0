"""One station's events, from selection to stacks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

import numpy as np

from pyfilo import InputError, read_model
from pyfilo.plugin_api import Floats, Workers, random_stream
from pyfilo_rf._archive import Arrival, Unusable
from pyfilo_rf._events import Records, Traces, deconvolve, output_lags, prepare, restored
from pyfilo_rf._restoration import colour_time
from pyfilo_rf._settings import RfSettings
from pyfilo_rf._stacking import coherent, move_out, stack
from pyfilo_rf._water import Echo, find_echo

_WATER_VP = 1.5  # km/s
_LEAST_TO_RESTORE = 8  # events, for their sources' spectra to average out
_ANY_DELAY = (1.0, 10.0)  # s: from 0.75 to 7.5 km of water


@dataclass(frozen=True)
class Stack:
    """The mean and standard error of each component. `label` is empty for all back azimuths."""

    label: str
    events: int
    slowness: float
    components: dict[str, tuple[Floats, Floats]]


@dataclass
class Station:
    arrivals: Sequence[Arrival]
    dt: float = math.nan
    time: Floats = field(default_factory=lambda: np.empty(0))
    echo: Echo | None = None
    earliest: float | None = None
    traces: dict[str, Traces] = field(default_factory=dict)
    """By event, with those that the coherence test dropped."""
    stacks: list[Stack] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def kept(self) -> list[Arrival]:
        return [arrival for arrival in self.arrivals if not arrival.reason]


def select(arrivals: Sequence[Arrival], settings: RfSettings) -> dict[str, Records]:
    """Return the usable events' records, all at one interval, and give each other arrival its reason."""
    intervals = [one.trace.dt for arrival in arrivals for one in arrival.segments if one.letter in "Z3"]
    dt = max(intervals, default=1.0)
    dt *= max(math.floor(0.4 / (settings.deconvolution.lowpass.gauss * dt) + 1e-6), 1) if dt < 0.05 else 1
    records = {}
    for arrival in (one for one in arrivals if not one.reason):
        try:
            records[arrival.name] = prepare(arrival, settings, dt)
        except Unusable as reason:
            arrival.reason = str(reason)
    return records


def process_station(arrivals: Sequence[Arrival], settings: RfSettings, workers: Workers) -> Station:
    station, records = Station(arrivals), select(arrivals, settings)
    if not records:
        return station
    dt = next(iter(records.values())).dt
    station.dt, station.time = dt, dt * output_lags(settings, dt)
    if settings.deconvolution.lowpass.gauss * dt > 0.8:
        raise InputError(f"records sampled every {dt:g} s cannot carry this low-pass; keep gauss below {0.8 / dt:.3g}")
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
    tasks = [(records[arrival.name], settings, inverse) for arrival in station.kept]
    for arrival, traces in zip(station.kept, workers.map(deconvolve, tasks), strict=True):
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


def _measure_water(station: Station, records: dict[str, Records], settings: RfSettings) -> None:
    assert settings.water
    water, kept = settings.water, station.kept
    depth = kept[0].epoch.water_depth if kept[0].epoch else math.nan
    delays = water.delay or ((1.7 * depth / _WATER_VP, 2.3 * depth / _WATER_VP) if depth > 0 else _ANY_DELAY)
    verticals = np.array([records[one.name].samples[0, records[one.name].span(*settings.records)] for one in kept])
    band = (water.band[0], min(water.band[1], 0.4 / station.dt))
    if 3 * delays[1] > verticals.shape[1] * station.dt or (band[1] - band[0]) * delays[1] < 1:
        raise InputError(
            f"a water delay of up to {delays[1]:.3g} s needs records three times as long, and a wider water.band"
        )
    station.echo = find_echo(verticals, station.dt, delays, water.reflection, band, water.regularisation)
    if not station.echo.is_clear:
        station.warnings.append(
            "The water's echo does not stand out; look at its figure, and set water.delay if you know it."
        )
    for arrival, before, after in zip(kept, *station.echo.at_delay(), strict=True):
        arrival.measured |= {"echo_before": before, "echo_after": after}
        if settings.filters_water and not abs(after) < before:
            arrival.reason = f"the water filter does not weaken the echo ({before:.2f} before, {after:.2f} after)"


def _stack(station: Station, settings: RfSettings) -> None:
    options = settings.stack
    if options.moveout:
        model = read_model(options.moveout_model or Path(str(files("obspy.taup"))) / "data" / "iasp91.tvel")
        for arrival in station.kept:
            traces = station.traces[arrival.name].components
            for name in traces.keys() - {"vertical"} if settings.is_multichannel else traces:
                traces[name] = move_out(
                    traces[name], station.time, arrival.measured["slowness_s_km"], options.moveout, model
                )
    bins = {
        f"{first:g}-{last:g}": [
            one for one in station.kept if (one.back_azimuth - first) % 360 < ((last - first) % 360 or 360)
        ]
        for first, last in options.back_azimuths
    }
    if options.coherence:
        passed: set[str] = set()
        for members in bins.values() or [station.kept]:
            converted = np.array([next(iter(station.traces[one.name].components.values())) for one in members])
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
            station.stacks.append(_one_stack(station, label, members, settings, random_stream(settings.seed, index)))
        elif label:
            station.warnings.append(f"No event is left at back azimuths {label}°.")


def _one_stack(
    station: Station, label: str, members: list[Arrival], settings: RfSettings, rng: np.random.Generator
) -> Stack:
    traces = [station.traces[one.name] for one in members]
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
    return Stack(label, len(members), settings.stack.moveout or float(slowness), components)
