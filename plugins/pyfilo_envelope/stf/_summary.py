"""The summary of ``pyfilo stf``: durations, energy and moment."""

import math
from typing import Any

import numpy as np

from pyfilo.plugin_api import magnitude_of
from pyfilo_envelope.envelopes._series import TimeSeries, best_correlation
from pyfilo_envelope.stf._estimates import StfEstimates
from pyfilo_envelope.stf._settings import StfSettings

_LARGEST_TREMOR = 5.0  # Mw


def summarise_stf(estimates: StfEstimates, settings: StfSettings) -> dict[str, Any]:
    corrected, in_si_units = estimates.corrected, estimates.envelopes.in_si_units
    rows = _station_rows(estimates, settings.stacking.shift)
    shapes = {label: _shape(source) for label, source in estimates.sources.items()}
    lines = [f"Conventional: {shapes['conventional']['duration_s']:.1f} s long, from {len(rows)} station(s)."]
    if corrected:
        lines.append(f"Corrected for the path: {shapes['corrected']['duration_s']:.1f} s long.")
    if corrected and corrected.bootstrap.size:
        durations = [_duration(TimeSeries(rate, corrected.dt, corrected.start)) for rate in corrected.bootstrap]
        low, high = np.quantile(durations, [0.025, 0.975])
        shapes["corrected"] |= {"duration_low_s": low, "duration_high_s": high}
        lines[-1] += f" 95 % of draws over the stations give {low:.1f}-{high:.1f} s."
    energy, scaled_energy = float(np.mean([row["energy_j"] for row in rows])), settings.energy.scaled_energy
    moment = energy / scaled_energy
    magnitude = magnitude_of(moment) if in_si_units else math.nan
    if in_si_units:
        lines.append(
            f"Energy in the band: {energy:.3g} J. At a scaled energy of {scaled_energy:g}, "
            f"the moment is {moment:.3g} N m (Mw {magnitude:.1f})."
        )
    warnings = list(dict.fromkeys(estimates.warnings))
    if magnitude > _LARGEST_TREMOR and "scaled_energy" not in settings.energy.model_fields_set:
        warnings.append("The moment assumes a tremor's scaled energy. For an earthquake, set energy.scaled_energy.")
    method = "corrected" if corrected else "conventional"
    return {
        "duration_s": shapes[method]["duration_s"],
        "method": method,
        "radiated_energy_j": energy,
        "moment_n_m": moment,
        "mw": magnitude,
        **shapes,
        "window_s": estimates.conventional.window,
        "description": lines,
        "warnings": warnings,
        "stations": rows,
        "left_out": estimates.envelopes.records.left_out,
        "command": "stf",
        "config": settings.model_dump(mode="json"),
    }


def _duration(rate: TimeSeries) -> float:
    """Return the half-value width of the RMS amplitude, which is the root of the rate, as for an envelope.

    The rate's own half-value width can halve with one burst of a noisy source.
    """
    return TimeSeries(np.sqrt(rate.values), rate.dt, rate.start).half_value_width()


def _shape(source: TimeSeries) -> dict[str, Any]:
    cumulative = np.cumsum(source.values)
    first, last = np.interp([0.05, 0.95], cumulative / cumulative[-1], source.time)
    return {
        "duration_s": _duration(source),
        "rate_half_width_s": source.half_value_width(),
        "duration_5_95_s": last - first,
        "peak_time_s": source.peak_time,
        "centroid_time_s": source.time @ source.values / cumulative[-1],
    }


def _station_rows(estimates: StfEstimates, max_shift: float) -> list[dict[str, Any]]:
    envelopes, corrected, rows = estimates.envelopes, estimates.corrected, []
    sites = dict(zip(estimates.path_powers, corrected.site_factors.tolist(), strict=True)) if corrected else {}
    for name, rate in estimates.conventional.station_rates.items():
        station = envelopes.stations[name]
        row = {"station": name, "distance_km": station.record.geometry.distance, "duration_s": _duration(rate)}
        row["energy_j"] = float(rate.values.sum() * rate.dt) if envelopes.in_si_units else math.nan
        for label, curves in estimates.predicted.items():
            correlation = best_correlation(station.curve, curves[name], max_shift)[0] if name in curves else math.nan
            row[f"correlation_{label}"] = correlation
        if corrected:
            row["site_factor"] = sites.get(name, math.nan)
        rows.append(row)
    return rows
