"""``pyfilo stf``: a source time function from envelopes, as is conventional and with the path removed."""

import math
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import (
    ConfigSource,
    load_settings,
    random_stream,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_envelope.envelopes._job import write_rows
from pyfilo_envelope.envelopes._processing import load_envelopes
from pyfilo_envelope.envelopes._settings import RecordSettings, StfSettings
from pyfilo_envelope.stf._conventional import conventional
from pyfilo_envelope.stf._deconvolution import Deconvolved, convolve, deconvolve
from pyfilo_envelope.stf._summary import Findings, curves_table, summarise

_RESULTS = ("summary.json", "report.html", "stf.csv", "station_fits.csv")
_SHALLOW, _NEAR = 10.0, 10.0  # km: the paper's tremor was at 6 km, and its earthquake at 11 km was not broadened


def stf(config: ConfigSource, output: str | Path, *, overwrite: bool = False) -> dict[str, Any]:
    """Estimate a source time function, and return the summary. `config` is a TOML file, or its tables in Python."""
    from pyfilo_envelope.stf._report import stf_report

    settings = load_settings(config, StfSettings)
    inputs = [*settings.records.waveforms, *([settings.correction.simulation] if settings.correction else [])]
    if Path(output).resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"the results would mix with the input in {output}; choose another folder with -o")
    findings = _prepare(settings)
    if settings.correction:
        if settings.correction.deconvolve:
            findings.corrected = _correct(findings, settings, settings.correction.bootstrap)
        for label, source in findings.sources.items():
            findings.predicted[label] = {name: convolve(path, source) for name, path in findings.paths.items()}
    summary = summarise(findings, settings)
    columns = curves_table(findings, summary["moment_n_m"])
    report = stf_report(findings, columns, summary)
    tables = {"station_fits.csv": settings.energy.sites}
    with results_folder(output, () if overwrite else _RESULTS, inputs=tables) as folder:
        (folder / "summary.json").unlink(missing_ok=True)
        write_table(folder / "stf.csv", columns)
        write_rows(folder / "station_fits.csv", summary["stations"])
        report.write(folder / "report.html")
        write_summary(folder, summary)
    return summary


def check_stf(settings: StfSettings) -> list[str]:
    findings = _prepare(settings)
    line = "{} station(s), {} with a simulated path; the window is {:.1f} to {:.1f} s"
    return [
        line.format(len(findings.usual.rates), len(findings.paths), *findings.usual.window),
        *(f"Left out: {name}: {why}" for name, why in findings.found.records.left_out[:10]),
        *(f"Warning: {one}" for one in findings.warnings),
    ]


def _prepare(settings: StfSettings) -> Findings:
    found = load_envelopes(settings.records, settings.envelope, settings.source)
    findings = Findings(found, conventional(found, settings), {}, list(found.warnings))
    if settings.correction:
        _add_paths(findings, settings, settings.correction.simulation)
    records = [found.stations[name].record for name in findings.usual.rates]
    offshore = records[0].place.water_depth > 0 if settings.energy.offshore is None else settings.energy.offshore
    far = sum(one.place.distance > _NEAR for one in records)
    few = found.physical and any(len(one.motion.values) < 3 and not one.ready for one in records)
    corrects = settings.correction and settings.correction.deconvolve
    cure = "prefer the corrected one" if corrects else "use nearer stations, or the path's [correction]"
    doubts = {
        f"The source is shallow and offshore, and {far} station(s) are beyond {_NEAR:g} km. Sediment broadens their "
        f"envelopes, so the conventional function is likely too long and too late; {cure}.": offshore
        and found.records.depth < _SHALLOW
        and far,
        "Amplitudes have no physical unit, so only the shape is given. For energy and moment, give every station's "
        "response in records.stations, or records.unit.": not found.physical,
        "Some stations lack components; their energy is scaled up to three.": few,
        "The source's depth is unknown, and distances are epicentral.": math.isnan(found.records.depth),
        "The stack is above half its peak at an end or a gap, so the event may be longer.": (
            findings.usual.stack.is_cut_short()
        ),
        f"{len(found.records.left_out)} file(s), channel(s) or station(s) are left out; see the report.": (
            found.records.left_out
        ),
    }
    findings.warnings += [doubt for doubt, holds in doubts.items() if holds]
    return findings


def _add_paths(findings: Findings, settings: StfSettings, folder: Path) -> None:
    found = findings.found
    simulated = load_envelopes(RecordSettings(waveforms=[folder]), settings.envelope, like=found)
    if not simulated.records.timed:
        raise InputError(f"correction.simulation: {folder} has no origin time; set the SAC header o")
    moved = 0
    for name in findings.usual.rates:
        if name not in simulated.stations:
            why = dict(simulated.records.left_out).get(name, "the simulation has no such station")
            found.records.left_out.append((f"{name}, from the correction", why))
            continue
        findings.paths[name] = simulated.stations[name].curve.squared()
        own, other = (one.stations[name].record.place.distance for one in (found, simulated))
        moved += abs(own - other) > 1 + 0.1 * own
    if not findings.paths:
        raise InputError(f"correction.simulation: {folder} has none of the stations in use; name them alike")
    short = sum(one.values[-1] > 0.1 * one.peak for one in findings.paths.values())
    counts = {"end above a tenth of their peak power; simulate for longer": short, "are at other distances": moved}
    findings.warnings += simulated.warnings
    findings.warnings += [f"{count} simulated envelope(s) {what}." for what, count in counts.items() if count]


def _correct(findings: Findings, settings: StfSettings, draws: int) -> Deconvolved:
    stations, period = findings.found.stations, settings.stacking.low_pass
    # The conventional window is late by as much as the paths' peaks follow the direct wave.
    delays = [
        path.peak_time - stations[name].record.place.range / settings.energy.vs for name, path in findings.paths.items()
    ]
    first, last = findings.usual.window
    span = first - max(*delays, 0) - period, last - min(*delays, 0) + period
    pairs = [(stations[name].curve.squared(), path) for name, path in findings.paths.items()]
    if len(pairs) < 3:
        findings.warnings.append("With fewer than three stations there is no bootstrap band.")
    return deconvolve(pairs, span, period, draws, random_stream(settings.seed))
