"""``pyfilo noise``: from an array's continuous records to a dispersion curve."""

import itertools
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import (
    Archive,
    ConfigSource,
    Display,
    Floats,
    Workers,
    load_settings,
    random_stream,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_dc.continuous._segments import FATES
from pyfilo_dc.noise._array import distances, find_array
from pyfilo_dc.noise._blocks import Plan, correlate, read_blocks, stored_segments
from pyfilo_dc.noise._clock import Drift, find_drift
from pyfilo_dc.noise._correlator import resolve
from pyfilo_dc.noise._ridges import Ridge, follow, number_modes, why_it_ends
from pyfilo_dc.noise._settings import NoiseSettings
from pyfilo_dc.noise._stacks import Stacks, stack_blocks
from pyfilo_dc.noise._traces import read_correlations, write_correlations
from pyfilo_dc.noise._wavenumbers import LinearArray

_CURVES = ("dispersion.csv", "dispersion_mode1.csv", "dispersion_mode2.csv", "dispersion_mode3.csv")
_RESULTS = (*_CURVES, "report.html", "summary.json", "correlations", "blocks")


@dataclass
class Findings:
    """What the report shows. `fates` is (epoch, station, `FATES`)."""

    stacks: Stacks
    warnings: list[str]
    stations: list[str] = field(default_factory=list)
    fates: Any = None
    drift: Drift | None = None
    array: LinearArray | None = None
    frequencies: Floats = field(default_factory=lambda: np.empty(0))
    modes: list[Ridge] = field(default_factory=list)
    others: list[Ridge] = field(default_factory=list)


def noise(
    config: ConfigSource,
    output: str | Path,
    *,
    workers: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Correlate an array's records and pick their dispersion. Return the summary; it is empty on other MPI ranks.

    The arguments are as in `pyfilo.invert`. With `resume`, the records may have grown, and anything but the
    ``[correlation]`` table and the stations may have changed.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return {}
        if resume and overwrite:
            raise InputError("resume cannot go with overwrite")
        settings, source, warnings = _prepare(load_settings(config, NoiseSettings))
        begun = (Path(output) / ("summary.json" if isinstance(source, Stacks) else "blocks")).exists()
        goes_on, cure = resume and begun, "--resume or --overwrite" if begun else "--overwrite"
        with (
            results_folder(output, () if overwrite or goes_on else _RESULTS, cure) as folder,
            Display(progress) as display,
        ):
            if isinstance(source, Stacks):
                findings = Findings(source, warnings)
                _clear(folder, *_CURVES, "summary.json")
            else:
                plan = replace(source, segments=stored_segments(folder / "blocks", source)) if goes_on else source
                _clear(folder, "summary.json", *["blocks/*.npz"] * (not goes_on))
                correlate(plan, folder / "blocks", pool, display, settings.input.stations)
                findings = _stack(plan, folder / "blocks", settings, warnings)
                _clear(folder, *_CURVES, "correlations/*__*.sac")
                write_correlations(folder / "correlations", findings.stacks, plan.stations)
            return _finish(folder, findings, settings)


def check_noise(settings: NoiseSettings) -> list[str]:
    settings, source, warnings = _prepare(settings)
    if isinstance(source, Stacks):
        return [f"{len(source.pairs)} pairs, out to {source.distances.max():.3g} km", *warnings]
    chosen = ", ".join(f"{key} = {getattr(source.settings, key)}" for key in ("rate", "band", "max_lag", "response"))
    return [f"{len(source.stations)} stations and {source.span[1] - source.span[0]:,} segments; {chosen}", *warnings]


def _prepare(settings: NoiseSettings) -> tuple[NoiseSettings, Plan | Stacks, list[str]]:
    """Return the resolved settings, the work to do or the correlations given, and warnings."""
    source: Plan | Stacks
    if settings.input.waveforms:
        archive = Archive(settings.input.waveforms)
        stations, warnings = find_array(settings.input, archive)
        if settings.clock.reference not in (None, *(one.name for one in stations)):
            raise InputError(f"clock.reference is {settings.clock.reference!r}, which is no station of the array")
        correlation = resolve(settings.correlation, stations, archive, distances(stations).max())
        source = Plan.of(correlation, stations, archive, settings.input.span)
        assert correlation.band
        band = correlation.band
    else:
        source, warnings = read_correlations(settings.input)
        correlation, band = settings.correlation, (1 / source.lags[-1], 0.5 / source.dt)
    frequencies = settings.dispersion.frequencies or (
        band if settings.input.waveforms else (3 * band[0], 0.5 * band[1])
    )
    if not band[0] * (1 - 1e-9) <= frequencies[0] < frequencies[1] <= band[1] * (1 + 1e-9):
        raise InputError(
            f"dispersion.frequencies must lie within the correlations' band, {band[0]:.3g} to {band[1]:.3g} Hz"
        )
    picking = settings.dispersion.model_copy(update={"frequencies": frequencies})
    return settings.model_copy(update={"correlation": correlation, "dispersion": picking}), source, warnings


def _clear(folder: Path, *patterns: str) -> None:
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        path.unlink()


def _stack(plan: Plan, folder: Path, settings: NoiseSettings, warnings: list[str]) -> Findings:
    names, clock, dt = [one.name for one in plan.stations], settings.clock, 1 / (plan.settings.rate or 1)
    *sums, fates = stack_blocks(read_blocks(plan, folder), len(plan.blocks()), dt)
    stacks = Stacks(list(itertools.combinations(names, 2)), distances(plan.stations), dt, *sums)
    assert settings.dispersion.frequencies
    reference = names.index(clock.reference) if clock.reference else None
    drift = find_drift(
        stacks, len(names), settings.dispersion.frequencies, clock.max_shift or stacks.lags[-1] / 4, reference
    )
    drifting = ", ".join(
        f"{name} ({86400 * rate:+.3g} s a day)" for name, rate in zip(names, drift.corrected, strict=True) if rate
    )
    if drifting and clock.correct:
        first, second = np.triu_indices(len(names), 1)
        zero = clock.synchronised.timestamp() if clock.synchronised else plan.span[0] * plan.settings.segment
        rates = drift.corrected[second] - drift.corrected[first]
        stacks = replace(stacks, sums=stack_blocks(read_blocks(plan, folder), len(plan.blocks()), dt, (rates, zero))[0])
    if drifting:
        when = "at clock.synchronised" if clock.synchronised else "when the records start"
        done = f"That was corrected, taking them as right {when}." if clock.correct else "That was not corrected."
        warnings.append(f"These clocks drift: {drifting}. {done}")
    for name, counts in zip(names, fates.sum(axis=0), strict=True):
        if not counts[FATES.index("used")]:
            warnings.append(f"No segment of {name} could be used; see the table of segments.")
        elif counts[FATES.index("unreadable")]:
            warnings.append(f"Some files of {name} could not be read.")
    return Findings(stacks, warnings, names, fates, drift)


def _pick(findings: Findings, settings: NoiseSettings) -> list[dict[str, Any]]:
    """Fill in the ridges, and return each mode's entry in the summary."""
    picking = settings.dispersion
    assert picking.frequencies
    findings.frequencies = np.geomspace(*picking.frequencies, picking.points)
    array = findings.array = LinearArray(findings.stacks, picking)
    waves = [array.waves(frequency, random_stream(settings.seed)) for frequency in findings.frequencies]
    ridges = follow(findings.frequencies, waves, array.resolution)
    findings.modes = number_modes(ridges)[: picking.modes]
    findings.others = [one for one in ridges if not any(one is mode for mode in findings.modes)]
    if not findings.modes:
        raise InputError("no ridge is clear enough to pick")
    if len(findings.stacks.sums) < 3:
        findings.warnings.append(
            "There are too few times to resample, so the errors come from the pairs' scatter alone."
        )
    return [
        {"mode": number, "file": f"dispersion{f'_mode{number}' * bool(number)}.csv", "points": len(mode.waves)}
        | {"from_hz": mode.curve[0][0], "to_hz": mode.curve[0][-1], "ends_because": why_it_ends(mode, waves)}
        for number, mode in enumerate(findings.modes)
    ]


def _finish(folder: Path, findings: Findings, settings: NoiseSettings) -> dict[str, Any]:
    from pyfilo_dc.noise._report import noise_report

    summary: dict[str, Any] = {"modes": [], "pairs": int(np.count_nonzero(findings.stacks.counts.sum(axis=0)))}
    failure = ""
    try:
        summary["modes"] = _pick(findings, settings)
    except InputError as error:
        failure = str(error)
    if findings.drift is not None:
        rows = zip(
            findings.stations, findings.fates.sum(axis=0), findings.drift.rate, findings.drift.error, strict=True
        )
        summary["stations"] = {
            name: {"segments": dict(zip(FATES, map(int, counts), strict=True))}
            | {"drift_s_per_day": 86400 * rate, "drift_error_s_per_day": 86400 * error}
            for name, counts, rate, error in rows
        }
    summary |= {"warnings": findings.warnings, "config": settings.model_dump(mode="json")}
    for entry, mode in zip(summary["modes"], findings.modes, strict=True):
        write_table(
            folder / entry["file"],
            dict(zip(("frequency_hz", "phase_velocity_km_s", "sigma_km_s"), mode.curve, strict=True)),
        )
    noise_report(findings, summary, settings, failure).write(folder / "report.html")
    write_summary(folder, summary)
    if failure:
        raise InputError(
            f"{failure}; look at {folder / 'report.html'}, change [dispersion], and run again with --resume"
        )
    return summary
