"""The conventional source time function: direct S waves in a uniform medium (Takemura, Yabe and Emoto 2020)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Column, Floats, read_table
from pyfilo_envelope.envelopes._processing import Envelope, Envelopes, zero_phase
from pyfilo_envelope.envelopes._series import Series, correlate
from pyfilo_envelope.envelopes._settings import Energy, StfSettings

_NEIGHBOURS = 15  # on each side in distance, so that the work grows only as the number of stations


@dataclass(frozen=True)
class Conventional:
    """Times are at the source. `rates` are each station's low-passed energy rate, in W if the records are in m/s."""

    rates: dict[str, Series]
    stack: Series
    window: tuple[float, float]

    @property
    def rate(self) -> Series:
        first = next(iter(self.rates.values()))
        return replace(first, values=np.mean([one.values for one in self.rates.values()], axis=0))


def energy_factors(found: Envelopes, settings: StfSettings) -> dict[str, float]:
    """Return what turns each station's mean square into an energy rate: 4π r² ρ Vs exp(2π f r/(Q Vs)) / s², in SI."""
    energy, factors = settings.energy, {}
    sites, table = _read_sites(energy), _read_attenuation(energy)
    for name, one in found.stations.items():
        r = one.record.place.range
        loss = 2 * math.pi * (energy.frequency or settings.envelope.centre) * r / (energy.q * energy.vs)
        if table:
            loss = float(np.interp(r, table[0], np.log(table[1]), np.nan, np.nan))
        faults = {
            "its distance is unknown; give records.stations, and [source] or records.events": math.isnan(r),
            "it is at the source; give the source's depth": r == 0,
            f"its distance, {r:.4g} km, is outside energy.attenuation": math.isnan(loss),
            "its correction for attenuation is absurd; check energy.q": loss > 100,
            "it is not in energy.sites": bool(sites) and name not in sites,
        }
        if any(faults.values()):
            found.records.left_out.append((name, next(fault for fault, holds in faults.items() if holds)))
            continue
        # Missing components are taken to carry as much as those there are. A ready envelope is taken as whole.
        share = 1 if one.record.ready else len(one.record.motion.values) / 3
        flux = 4 * math.pi * (1e3 * r) ** 2 * 1e6 * energy.density * energy.vs
        factors[name] = flux * math.exp(loss) / sites.get(name, energy.site) ** 2 / share
    found.records.require(len(factors), settings.records.waveforms[0])
    return factors


def conventional(found: Envelopes, settings: StfSettings) -> Conventional:
    factors, left_out = energy_factors(found, settings), found.records.left_out
    curves = _coherent({name: _at_source(found.stations[name], settings) for name in factors}, found, settings)
    dt = min(max(one.dt for one in curves.values()), settings.stacking.low_pass / 10)
    stack = _stack(list(curves.values()), dt)
    first, last = stack.half_value_window()
    margin = math.ceil(2 * settings.stacking.low_pass / dt)
    inside, rates = first + dt * np.arange(round((last - first) / dt) + 1), {}
    for name, curve in curves.items():
        power = factors[name] * curve.at(inside) ** 2
        if np.isnan(power).any() or not power.any():
            left_out.append((name, f"it has a gap or an end within the window, {first:.1f} to {last:.1f} s"))
            continue
        # The filter's slight undershoot is cut off, and the energy kept.
        smooth = np.maximum(zero_phase(np.pad(power, margin), dt, (0, 1 / settings.stacking.low_pass), 2), 0)
        rates[name] = Series(smooth * power.sum() / smooth.sum(), dt, first - margin * dt)
    found.records.require(len(rates), settings.records.waveforms[0])
    if not found.physical:  # unknown gains must not weigh the stations
        rates = {name: replace(one, values=one.values / one.values.sum() / dt) for name, one in rates.items()}
    return Conventional(rates, stack, (first, last))


def _at_source(one: Envelope, settings: StfSettings) -> Series:
    return replace(one.curve, start=one.curve.start - one.record.place.range / settings.energy.vs)


def _coherent(curves: dict[str, Series], found: Envelopes, settings: StfSettings) -> dict[str, Series]:
    names, least, kept = list(curves), settings.stacking.min_correlation, {}
    for index, name in enumerate(names):
        near = [index + side * step for step in range(1, _NEIGHBOURS + 1) for side in (-1, 1)]
        others = [curves[names[one]] for one in near if 0 <= one < len(names)]
        if not others or any(correlate(curves[name], one, settings.stacking.shift)[0] > least for one in others):
            kept[name] = curves[name]
        else:
            found.records.left_out.append((name, f"it correlates with no other above min_correlation, {least:g}"))
    found.records.require(len(kept), settings.records.waveforms[0])
    return kept


def _stack(curves: list[Series], dt: float) -> Series:
    """Return the mean of the envelopes, each over its peak, where at least half of the most at any time have data."""
    start, end = min(one.start for one in curves), max(one.end for one in curves)
    if (end - start) / dt > 5e7:
        raise InputError(f"the stations' records span {(end - start) / 86400:.3g} days; set records.window")
    time = np.arange(start, end, dt)
    total, count = np.zeros((2, time.size))
    for one in curves:
        values = one.at(time) / one.peak
        total += np.nan_to_num(values)
        count += np.isfinite(values)
    return Series(total / np.where(count >= count.max() / 2, count, np.nan), dt, start)


def _read_sites(energy: Energy) -> dict[str, float]:
    if not energy.sites:
        return {}
    columns = Column("station", ("name", "code")), Column("site", ("factor", "site_factor"))
    table = read_table(energy.sites, columns, ["station", "site"])
    names, factors = table.text("station"), table.numbers("site")
    table.require((factors >= 1e-3) & (factors <= 1e3), "a site factor is a ratio of amplitudes, from 0.001 to 1000")
    rows = {name: row for row, name in enumerate(names)}
    table.require([rows[name] == row for row, name in enumerate(names)], "this station comes again; keep one line")
    return dict(zip(names, factors.tolist(), strict=True))


def _read_attenuation(energy: Energy) -> tuple[Floats, Floats] | None:
    if not energy.attenuation:
        return None
    table = read_table(
        energy.attenuation, (Column("distance", (), Column.LENGTH), Column("factor")), ["distance", "factor"]
    )
    distances, factors = table.numbers("distance"), table.numbers("factor")
    table.require(np.diff(distances, prepend=-1) > 0, "distances must rise, from 0 or more")
    table.require(factors > 0, "a factor multiplies energy, and must be above 0")
    return distances, factors
