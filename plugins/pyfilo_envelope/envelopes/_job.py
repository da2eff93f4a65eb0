"""``pyfilo envelope``: envelopes, their measures, and their likeness to others."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import folder_name, load_settings, results_folder, write_sac, write_summary, write_table
from pyfilo_envelope.envelopes._processing import Envelope, Envelopes, load_envelopes
from pyfilo_envelope.envelopes._series import correlate
from pyfilo_envelope.envelopes._settings import EnvelopeSettings, RecordSettings
from pyfilo_envelope.envelopes._simulated import simulation_folder
from pyfilo_envelope.envelopes._spectra import spectra, spectral_axis

_RESULTS = ("summary.json", "report.html", "durations.csv", "spectra.csv", "comparison.csv", "envelopes")
_Paths = str | Path | Sequence[str | Path]


def envelope(
    files: _Paths,
    output: str | Path,
    *,
    band: tuple[float, float] = (1.0, 5.0),
    smooth: float = 1.0,
    method: str = "rms",
    compare: _Paths = (),
    shift: float = 3.0,
    vs: float = 3.5,
    medium: tuple[float, float] = (0.03, 1.0),
    overwrite: bool = False,
    **records: Any,
) -> dict[str, Any]:
    """Make and measure envelopes, and return the summary, whose ``stations`` are the rows of durations.csv.

    The arguments are the command's options. Those in `records` are also the keys of ``pyfilo stf``'s ``[records]``.
    """
    from pyfilo_envelope.envelopes._report import envelope_report

    given = {"records": records | {"waveforms": files}, "envelope": {"band": band, "smooth": smooth, "method": method}}
    compare = [compare] if isinstance(compare, str | Path) else compare
    settings = load_settings(given | {"compare": compare, "shift": shift, "vs": vs, "medium": medium}, EnvelopeSettings)
    for path in (*settings.records.waveforms, *settings.compare):
        if (
            path.resolve().is_relative_to(Path(output).resolve() / "envelopes")
            or path.resolve() == Path(output).resolve()
        ):
            raise InputError(f"the results would mix with the input {path}; choose another folder with -o")
    found = load_envelopes(settings.records, settings.envelope)
    others = _load_others(settings, found)
    rows = [_measure(one, settings.vs, found.records.timed) for one in found.stations.values()]
    pairs = [row for label, other in others.items() for row in _compare(found, label, other, settings.shift)]
    densities = {
        name: spectra(one, settings.envelope, found.records.timed)
        for name, one in found.stations.items()
        if not one.record.ready
    }
    summary = _summarise(settings, found, others, rows, pairs)
    report = envelope_report(settings, found, others, densities, summary)
    with results_folder(output, () if overwrite else _RESULTS) as folder:
        for path in (*(folder / name for name in _RESULTS[:-1]), *folder.glob("envelopes/*.ENV.sac")):
            path.unlink(missing_ok=True)
        _write_envelopes(folder / "envelopes", found)
        axis = spectral_axis(settings.envelope)
        spectral = [
            {"station": name, "frequency_hz": frequency, "signal": signal, "noise": noise}
            for name, both in densities.items()
            for frequency, signal, noise in zip(axis, *both, strict=True)
        ]
        for name, table in (("durations", rows), ("comparison", pairs), ("spectra", spectral)):
            write_rows(folder / f"{name}.csv", table)
        report.write(folder / "report.html")
        write_summary(folder, summary)
    return summary


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    if rows:
        write_table(path, {key: [row[key] for row in rows] for key in rows[0]})


def _load_others(settings: EnvelopeSettings, found: Envelopes) -> dict[str, Envelopes]:
    others, own = {}, settings.records
    short = len({path.name for path in settings.compare}) == len(settings.compare)
    for path in settings.compare:
        if simulation_folder(path):
            records = RecordSettings(waveforms=[path], station=own.station, window=own.window)
        else:
            records = own.model_copy(update={"waveforms": [path], "ready": False, "unit": None, "distance": None})
        other = load_envelopes(records, settings.envelope, zero=found.records.zero, like=found, unit=own.unit)
        if not other.stations.keys() & found.stations.keys():
            raise InputError(f"{path} has none of the stations, such as {next(iter(found.stations))}; name them alike")
        if other.records.timed and not found.records.timed:
            raise InputError(f"{path} counts from an origin time, and the records have none; give it with --events")
        others[path.name if short else str(path)] = other
    return others


def _measure(one: Envelope, vs: float, timed: bool) -> dict[str, Any]:
    curve, place = one.curve, one.record.place
    return {
        "station": one.record.name,
        "peak": curve.peak,
        "half_value_width_s": curve.half_value_width(),
        "peak_time_s": curve.peak_time,
        "peak_delay_s": curve.peak_time - place.range / vs if timed else math.nan,
        "distance_km": round(place.distance, 6),
        "azimuth_deg": place.azimuth,
        "unit": "m/s" if one.record.physical else "unknown",
        "components": len(one.record.motion.values),
        "gap_s": curve.dt * int(np.isnan(curve.values).sum()),
        "cut_short": curve.is_cut_short(),
    }


def _compare(found: Envelopes, label: str, other: Envelopes, shift: float) -> list[dict[str, Any]]:
    rows, reasons = [], dict(other.records.left_out)
    for name, one in found.stations.items():
        if name not in other.stations:
            found.records.left_out.append((f"{name} of {label}", reasons.get(name, "it has no such station")))
            continue
        curve = other.stations[name].curve
        coefficient, lag = correlate(one.curve, curve, shift)
        rows.append(
            {"model": label, "station": name, "distance_km": one.record.place.distance, "correlation": coefficient}
            | {"shift_s": lag, "peak": curve.peak, "half_value_width_s": curve.half_value_width()}
        )
    return rows


def _summarise(
    settings: EnvelopeSettings,
    found: Envelopes,
    others: dict[str, Envelopes],
    rows: list[dict[str, Any]],
    pairs: list[dict[str, Any]],
) -> dict[str, Any]:
    def median(table: list[dict[str, Any]], key: str) -> float:
        values = [row[key] for row in table if math.isfinite(row[key])]
        return float(np.median(values)) if values else math.nan

    width, models = median(rows, "half_value_width_s"), {}
    lines = [f"{len(rows)} station(s); the median half-value width is {width:.3g} s."]
    for label in others:
        own = [row for row in pairs if row["model"] == label]
        models[label] = {f"median_{key}": median(own, key) for key in ("half_value_width_s", "correlation")}
        lines.append("{}: {:.3g} s, and a median correlation of {:.3f}.".format(label, *models[label].values()))
    counts = {
        "have amplitudes in no known unit; give responses with --stations, or --unit": sum(
            row["unit"] == "unknown" for row in rows
        ),
        "have gaps": sum(row["gap_s"] > settings.envelope.smooth for row in rows),
        "are above half their peak at an end or a gap, so their widths are lower bounds": sum(
            row["cut_short"] for row in rows
        ),
    }
    warnings = [warning for one in (found, *others.values()) for warning in one.warnings]
    warnings += [f"{count} station(s) {what}." for what, count in counts.items() if count]
    if found.records.left_out:
        warnings.append(
            f"{len(found.records.left_out)} file(s), channel(s) or station(s) are left out; see the report."
        )
    summary = {"description": lines, "warnings": warnings, "median_half_value_width_s": width, "models": models}
    summary |= {"stations": rows, "comparison": pairs, "left_out": found.records.left_out}
    return summary | {"command": "envelope", "config": settings.model_dump(mode="json")}


def _write_envelopes(folder: Path, found: Envelopes) -> None:
    folder.mkdir(exist_ok=True)
    taken: set[str] = set()
    for name, one in found.stations.items():
        stem, place, curve = folder_name(name), one.record.place, one.curve
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        numbers = {"stla": place.latitude, "stlo": place.longitude, "stel": -1e3 * place.water_depth}
        numbers |= {"dist": place.distance, "az": place.azimuth, "evdp": found.records.depth}
        header: dict[str, Any] = {key: value for key, value in numbers.items() if math.isfinite(value)}
        header |= {"kcmpnm": "ENVELOPE", "kuser1": "envelope", "lcalda": False}
        if name.isascii() and len(name) <= 8:  # else the file's name tells it from others
            header["kstnm"] = name
        header |= ({"kuser0": "m/s"} if one.record.physical else {}) | ({"o": 0.0} if found.records.timed else {})
        epoch_time = found.records.zero + curve.start
        write_sac(folder / f"{stem}.ENV.sac", curve.values, curve.dt, curve.start, epoch_time=epoch_time, **header)
