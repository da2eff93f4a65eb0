"""What ``pyfilo stf`` found, as a summary and as a table."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyfilo.plugin_api import (
    magnitude_of,
)
from pyfilo_envelope.envelopes._processing import Envelopes
from pyfilo_envelope.envelopes._series import Series, correlate
from pyfilo_envelope.envelopes._settings import StfSettings
from pyfilo_envelope.stf._conventional import Conventional
from pyfilo_envelope.stf._deconvolution import Deconvolved

_LARGEST_TREMOR = 5.0  # Mw


@dataclass
class Findings:
    """`paths` are simulated mean squares. `predicted` has, by estimate and station, the source passed through them."""

    found: Envelopes
    usual: Conventional
    paths: dict[str, Series]
    warnings: list[str]
    corrected: Deconvolved | None = None
    predicted: dict[str, dict[str, Series]] = field(default_factory=dict)

    @property
    def sources(self) -> dict[str, Series]:
        return {"conventional": self.usual.rate} | ({"corrected": self.corrected.source} if self.corrected else {})


def duration(rate: Series) -> float:
    """Return the half-value width of the RMS amplitude, the root of a rate, as for an envelope.

    The rate's own half-value width can halve with one burst of a noisy source.
    """
    return Series(np.sqrt(rate.values), rate.dt, rate.start).half_value_width()


def _shape(source: Series) -> dict[str, Any]:
    total = np.cumsum(source.values)
    first, last = np.interp([0.05, 0.95], total / total[-1], source.time)
    shape = {
        "duration_s": duration(source),
        "rate_half_width_s": source.half_value_width(),
        "duration_5_95_s": last - first,
        "peak_time_s": source.peak_time,
    }
    return shape | {"centroid_time_s": source.time @ source.values / total[-1]}


def summarise(findings: Findings, settings: StfSettings) -> dict[str, Any]:
    found, corrected = findings.found, findings.corrected
    sites = dict(zip(findings.paths, corrected.sites.tolist(), strict=True)) if corrected else {}
    rows = []
    for name, rate in findings.usual.rates.items():
        one = found.stations[name]
        row = {"station": name, "distance_km": one.record.place.distance, "duration_s": duration(rate)}
        row["energy_j"] = float(rate.values.sum() * rate.dt) if found.physical else math.nan
        for label, curves in findings.predicted.items():
            fit = correlate(one.curve, curves[name], settings.stacking.shift)[0] if name in curves else math.nan
            row[f"correlation_{label}"] = fit
        rows.append(row | ({"site_factor": sites.get(name, math.nan)} if corrected else {}))
    estimates = {label: _shape(source) for label, source in findings.sources.items()}
    lines = [f"Conventional: {estimates['conventional']['duration_s']:.1f} s long, from {len(rows)} station(s)."]
    if corrected:
        lines.append(f"Corrected for the path: {estimates['corrected']['duration_s']:.1f} s long.")
        if corrected.draws:
            low, high = np.quantile([duration(one) for one in corrected.draws], [0.025, 0.975])
            estimates["corrected"] |= {"duration_low_s": low, "duration_high_s": high}
            lines[-1] += f" 95 % of draws over the stations give {low:.1f}-{high:.1f} s."
    energy = float(np.array([row["energy_j"] for row in rows], float).mean())
    moment = energy / settings.energy.scaled_energy
    size = {
        "radiated_energy_j": energy,
        "moment_n_m": moment,
        "mw": magnitude_of(moment) if found.physical else math.nan,
    }
    if found.physical:
        line = "Energy in the band: {:.3g} J. At a scaled energy of {scaled:g}, the moment is {:.3g} N m (Mw {:.1f})."
        lines.append(line.format(*size.values(), scaled=settings.energy.scaled_energy))
    if size["mw"] > _LARGEST_TREMOR and "scaled_energy" not in settings.energy.model_fields_set:
        findings.warnings.append(
            "The moment assumes a tremor's scaled energy. For an earthquake, set energy.scaled_energy."
        )
    method = "corrected" if corrected else "conventional"
    summary = {"duration_s": estimates[method]["duration_s"], "method": method, **size, **estimates}
    summary |= {"window_s": findings.usual.window, "description": lines, "warnings": findings.warnings}
    summary |= {"stations": rows, "left_out": found.records.left_out}
    return summary | {"command": "stf", "config": settings.model_dump(mode="json")}


def curves_table(findings: Findings, moment: float) -> dict[str, Any]:
    """Return the columns of stf.csv. Each function's area is the moment, or 1 if that is unknown."""
    sources, corrected = findings.sources, findings.corrected
    area, unit = (moment, "n_m_s") if findings.found.physical else (1.0, "per_s")
    dt = findings.usual.stack.dt
    time = np.arange(min(one.start for one in sources.values()), max(one.end for one in sources.values()), dt)
    curves = {label: one.at(time, 0) / (one.values.sum() * one.dt) for label, one in sources.items()}
    if corrected and corrected.draws:
        band = np.quantile([one.values for one in corrected.draws], [0.025, 0.975], axis=0)
        for side, values in zip(("low", "high"), band, strict=True):
            curves[f"corrected_{side}"] = np.interp(time, corrected.source.time, values, 0, 0)
    return {"time_s": time} | {f"{label}_{unit}": area * values for label, values in curves.items()}
