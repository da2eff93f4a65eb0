"""The summary of ``pyfilo envelope``: each station's measures, and their likeness to other envelopes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyfilo_envelope.envelopes._processing import EventEnvelopes, StationEnvelope
from pyfilo_envelope.envelopes._series import best_correlation
from pyfilo_envelope.envelopes._settings import EnvelopeJobSettings

Row = dict[str, Any]


def summarise_envelopes(
    settings: EnvelopeJobSettings, observed: EventEnvelopes, models: Mapping[str, EventEnvelopes]
) -> dict[str, Any]:
    """Return the summary. `models` are the envelopes that are compared, by their labels."""
    rows = [_station_row(station, settings.vs, observed.records.from_origin) for station in observed.stations.values()]
    median_width = _median(rows, "half_value_width_s")
    lines = [f"{len(rows)} station(s); the median half-value width is {median_width:.3g} s."]
    comparison, medians = [], {}
    for label, model in models.items():
        model_rows = _comparison_rows(observed, label, model, settings.shift)
        comparison += model_rows
        width, correlation = _median(model_rows, "half_value_width_s"), _median(model_rows, "correlation")
        medians[label] = {"median_half_value_width_s": width, "median_correlation": correlation}
        lines.append(f"{label}: {width:.3g} s, and a median correlation of {correlation:.3f}.")
    return {
        "description": lines,
        "warnings": _warnings(observed, models, rows, settings.envelope.smooth),
        "median_half_value_width_s": median_width,
        "models": medians,
        "stations": rows,
        "comparison": comparison,
        "left_out": observed.records.left_out,
        "command": "envelope",
        "config": settings.model_dump(mode="json"),
    }


def left_out_warnings(left_out: Sequence[tuple[str, str]]) -> list[str]:
    return [f"{len(left_out)} file(s), channel(s) or station(s) are left out; see the report."] if left_out else []


def _station_row(station: StationEnvelope, vs: float, from_origin: bool) -> Row:
    curve, record, geometry = station.curve, station.record, station.record.geometry
    return {
        "station": record.name,
        "peak": curve.peak,
        "half_value_width_s": curve.half_value_width(),
        "peak_time_s": curve.peak_time,
        "peak_delay_s": curve.peak_time - geometry.hypocentral_distance / vs if from_origin else math.nan,
        "distance_km": round(geometry.distance, 6),
        "azimuth_deg": geometry.azimuth,
        "unit": "m/s" if record.in_si_units else "unknown",
        "components": len(record.motion.values),
        "gap_s": curve.dt * int(np.isnan(curve.values).sum()),
        "cut_short": curve.is_cut_short(),
    }


def _comparison_rows(observed: EventEnvelopes, label: str, model: EventEnvelopes, max_shift: float) -> list[Row]:
    """Return a row for each station that the model has too, and note the others as left out."""
    rows, reasons = [], dict(model.records.left_out)
    for name, station in observed.stations.items():
        if name not in model.stations:
            observed.records.left_out.append((f"{name} of {label}", reasons.get(name, "it has no such station")))
            continue
        curve = model.stations[name].curve
        correlation, shift = best_correlation(station.curve, curve, max_shift)
        rows.append(
            {
                "model": label,
                "station": name,
                "distance_km": station.record.geometry.distance,
                "correlation": correlation,
                "shift_s": shift,
                "peak": curve.peak,
                "half_value_width_s": curve.half_value_width(),
            }
        )
    return rows


def _median(rows: list[Row], key: str) -> float:
    values = [row[key] for row in rows if math.isfinite(row[key])]
    return float(np.median(values)) if values else math.nan


def _warnings(
    observed: EventEnvelopes, models: Mapping[str, EventEnvelopes], rows: list[Row], smooth: float
) -> list[str]:
    warnings = [warning for envelopes in (observed, *models.values()) for warning in envelopes.warnings]
    no_unit = "have amplitudes in no known unit; give responses with --stations, or --unit"
    counts = {
        no_unit: len(observed.without_unit),
        **{f"of {label} {no_unit}": len(model.without_unit) for label, model in models.items()},
        "have gaps": sum(row["gap_s"] > smooth for row in rows),
        "are above half their peak at an end or a gap, so their widths are lower bounds": sum(
            row["cut_short"] for row in rows
        ),
    }
    warnings += [f"{count} station(s) {fault}." for fault, count in counts.items() if count]
    return list(dict.fromkeys(warnings + left_out_warnings(observed.records.left_out)))
