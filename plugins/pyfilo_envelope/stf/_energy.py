"""From a station's mean-square velocity to the source's energy rate, for direct S waves in a uniform medium."""

import math

import numpy as np

from pyfilo.plugin_api import Column, Floats, read_table
from pyfilo_envelope.envelopes._processing import EventEnvelopes
from pyfilo_envelope.stf._settings import EnergySettings, StfSettings


def energy_factors(envelopes: EventEnvelopes, settings: StfSettings) -> dict[str, float]:
    """Return each station's 4π r² ρ Vs exp(2π f r/(Q Vs)) / s² in SI units, where s is its site factor.

    Stations that have none are noted as left out.
    """
    energy, factors = settings.energy, {}
    sites, attenuation_table = _read_sites(energy), _read_attenuation(energy)
    frequency = energy.frequency or settings.envelope.centre_frequency
    for name, station in envelopes.stations.items():
        record, distance = station.record, station.record.geometry.hypocentral_distance
        log_attenuation = 2 * math.pi * frequency * distance / (energy.q * energy.vs)
        if attenuation_table:
            distances, multipliers = attenuation_table
            log_attenuation = float(np.interp(distance, distances, np.log(multipliers), np.nan, np.nan))
        faults = {
            "its distance is unknown; give records.stations, and [source] or records.events": math.isnan(distance),
            "it is at the source; give the source's depth": distance == 0,
            f"its distance, {distance:.4g} km, is outside energy.attenuation": math.isnan(log_attenuation),
            "its correction for attenuation is absurd; check energy.q": log_attenuation > 100,
            "it is not in energy.sites": bool(sites) and name not in sites,
        }
        if any(faults.values()):
            envelopes.records.left_out.append((name, next(fault for fault, holds in faults.items() if holds)))
            continue
        # Missing components are taken to carry as much energy as the recorded ones. An envelope is taken as whole.
        recorded_share = 1 if record.is_envelope else len(record.motion.values) / 3
        area_times_impedance = 4 * math.pi * (1e3 * distance) ** 2 * 1e6 * energy.density * energy.vs
        site = sites.get(name, energy.site)
        factors[name] = area_times_impedance * math.exp(log_attenuation) / site**2 / recorded_share
    envelopes.records.require_some(len(factors))
    return factors


def _read_sites(energy: EnergySettings) -> dict[str, float]:
    if not energy.sites:
        return {}
    columns = Column("station", ("name", "code")), Column("site", ("factor", "site_factor"))
    table = read_table(energy.sites, columns, ["station", "site"])
    names, factors = table.text("station"), table.numbers("site")
    table.require((factors >= 1e-3) & (factors <= 1e3), "a site factor is a ratio of amplitudes, from 0.001 to 1000")
    last_rows = {name: row for row, name in enumerate(names)}
    table.require([last_rows[name] == row for row, name in enumerate(names)], "this station comes again; keep one line")
    return dict(zip(names, factors.tolist(), strict=True))


def _read_attenuation(energy: EnergySettings) -> tuple[Floats, Floats] | None:
    if not energy.attenuation:
        return None
    columns = Column("distance", (), Column.LENGTH), Column("factor")
    table = read_table(energy.attenuation, columns, ["distance", "factor"])
    distances, factors = table.numbers("distance"), table.numbers("factor")
    table.require(np.diff(distances, prepend=-1) > 0, "distances must rise, from 0 or more")
    table.require(factors > 0, "a factor multiplies energy, and must be above 0")
    return distances, factors
