"""``pyfilo noise``: from an array's continuous records to a dispersion curve."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import (
    ConfigSource,
    Display,
    Workers,
    load_settings,
    random_stream,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo.runtime import write_result
from pyfilo_dc.continuous._segments import DROPPED_COLUMNS, USED, counts_by_outcome
from pyfilo_dc.noise._blocks import BlockSource, blocks_in_memory, blocks_on_disk, stored_block_segments
from pyfilo_dc.noise._clock import ClockDrift, estimate_clock_drift
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._paths import check_periods, measure_paths
from pyfilo_dc.noise._picking import PickedCurve, for_sampling, pick_curves, with_frequencies
from pyfilo_dc.noise._plan import CorrelationPlan, plan_correlation
from pyfilo_dc.noise._result import NoiseResult
from pyfilo_dc.noise._settings import NoiseSettings
from pyfilo_dc.noise._stacking import measure_convergence, stack_blocks
from pyfilo_dc.noise._traces import read_correlations, write_correlations
from pyfilo_dc.noise._unlabelled import pick_unlabelled
from pyfilo_dc.noise._wavenumbers import VirtualLinearArray

_DAY = 86400  # s
_LEAST_PICKS = 10  # for a job with no curve to have succeeded
_CURVE_FILES = {
    (wave, mode): f"{stem}_mode{mode}.csv" if mode else f"{stem}.csv"
    for wave, stem in (("rayleigh", "dispersion"), ("love", "dispersion_love"))
    for mode in range(4)
}
_TABLES = (*_CURVE_FILES.values(), "picks.csv", "paths.csv")
_MARKS_OF_COMPLETION = ("summary.json", "result.npz")
_RESULTS = (*_TABLES, "report.html", *_MARKS_OF_COMPLETION, "correlations", "blocks")


@dataclass(frozen=True)
class _RecordQuality:
    """What the records tell of each station. `qc_counts` is (substack, station, `OUTCOMES`)."""

    names: list[str]
    qc_counts: Any
    drift: ClockDrift


def noise(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> NoiseResult:
    """Correlate an array's records, correct its clocks, and pick the dispersion of its surface waves.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables. ``waveforms`` may be an ObsPy Stream and ``stations`` an Inventory;
        ``correlations`` may be a Stream or an earlier result.
    output : path, optional
        A folder for the results. Without it, nothing is written.
    workers : int, optional
        Local processes; by default one for each core. Under MPI, the ranks are the workers.
    resume : bool
        Use the blocks in `output`. The records may have grown, and anything but the ``[correlation]`` table and the
        stations may have changed.
    overwrite : bool
        Replace the results in `output`.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    NoiseResult
        The summary as a dict, with the correlations, curves and figures. It is empty on all MPI ranks but the first.

    Raises
    ------
    InputError
        For bad input; and if there is a folder but nothing can be picked and no path measured, once the rest is
        written. Without a folder that is a warning, so that the correlations are not lost.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return NoiseResult()
        if resume and overwrite:
            raise InputError("resume cannot go with overwrite")
        if resume and output is None:
            raise InputError("resume needs the folder of the earlier run as output")
        settings, source, warnings = _prepare(load_settings(config, NoiseSettings))
        with Display(progress) as display:
            if output is not None:
                return _run_in_folder(Path(output), settings, source, warnings, pool, display, resume, overwrite)
            quality = None
            if isinstance(source, CorrelationPlan):
                source, quality = _stack(source, blocks_in_memory(source, pool, display), settings)
        return _pick(source, quality, settings, warnings)


def check_noise(settings: NoiseSettings) -> list[str]:
    """Return what ``pyfilo check`` says of a config."""
    settings, source, warnings = _prepare(settings)
    if isinstance(source, NoiseCorrelations):
        return [
            f"{max(Counter(source._picked_as()).values())} pairs, out to {source.distances.max():.3g} km",
            *source.warnings,
        ]
    chosen = ", ".join(f"{key} = {getattr(source.settings, key)}" for key in ("rate", "band", "max_lag", "response"))
    return [f"{len(source.stations)} stations and {source.span[1] - source.span[0]:,} segments; {chosen}", *warnings]


def _prepare(settings: NoiseSettings) -> tuple[NoiseSettings, CorrelationPlan | NoiseCorrelations, list[str]]:
    """Return the settings with their defaults filled in, the work to do or the correlations given, and warnings."""
    if settings.input.correlations:
        correlations = read_correlations(settings.input)
        check_periods(settings.paths, correlations.dt, correlations.lags[-1])
        return (
            settings.model_copy(update={"dispersion": for_sampling(settings.dispersion, correlations)}),
            correlations,
            [],
        )
    plan, warnings = plan_correlation(settings.input, settings.correlation)
    if settings.clock.reference not in (None, *plan.names):
        raise InputError(
            f"clock.reference is {settings.clock.reference!r}, which is no station of the array: "
            f"{', '.join(plan.names[:20])}"
        )
    assert plan.settings.band
    assert plan.settings.rate
    assert plan.settings.max_lag
    check_periods(settings.paths, 1 / plan.settings.rate, plan.settings.max_lag)
    picking = with_frequencies(settings.dispersion, plan.settings.band, plan.settings.band)
    return settings.model_copy(update={"correlation": plan.settings, "dispersion": picking}), plan, warnings


def _run_in_folder(
    output: Path,
    settings: NoiseSettings,
    source: CorrelationPlan | NoiseCorrelations,
    warnings: list[str],
    pool: Workers,
    display: Display,
    resume: bool,
    overwrite: bool,
) -> NoiseResult:
    from pyfilo_dc.noise._report import noise_report

    has_begun = (output / ("blocks" if isinstance(source, CorrelationPlan) else "summary.json")).exists()
    resumes, cure = resume and has_begun, "--resume or --overwrite" if has_begun else "--overwrite"
    with results_folder(output, () if overwrite or resumes else _RESULTS, cure) as folder:
        quality = None
        if isinstance(source, CorrelationPlan):
            if resumes:
                source = replace(source, block_segments=stored_block_segments(folder / "blocks", source))
            _remove(folder, *_MARKS_OF_COMPLETION, *([] if resumes else ["blocks/*.npz"]))
            blocks = blocks_on_disk(source, settings.input, folder / "blocks", pool, display)
            source, quality = _stack(source, blocks, settings)
            _remove(folder, "correlations/*__*.sac")
            write_correlations(folder / "correlations", source)
        _remove(folder, *_TABLES, *_MARKS_OF_COMPLETION)
        result = _pick(source, quality, settings, warnings)
        for mode, curve in zip(result["modes"], result.curves, strict=True):
            write_table(folder / mode["file"], curve.columns())
        if result["picks"]:
            write_table(folder / "picks.csv", result.picks)
        if result.paths is not None:
            write_table(folder / "paths.csv", result.paths.columns())
        noise_report(result).write(folder / "report.html")
        write_result(folder, result)
        write_summary(folder, result)
        result._has_files = True
    if result.failure and result["picks"] < _LEAST_PICKS and not result["paths"]:
        for warning in result.warnings[:-1]:  # the command gets no result to print them from
            display.say(f"Warning: {warning}")
        raise InputError(
            f"{result.failure}; look at {folder / 'report.html'}, change [dispersion], and run again with --resume"
        )
    return result


def _remove(folder: Path, *patterns: str) -> None:
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        path.unlink()


def _stack(
    plan: CorrelationPlan, blocks: BlockSource, settings: NoiseSettings
) -> tuple[NoiseCorrelations, _RecordQuality]:
    """Stack the blocks, and stack them again without the clocks' drift if they have one."""
    names, clock = plan.names, settings.clock
    correlations, qc_counts = stack_blocks(plan, blocks())
    assert settings.dispersion.frequencies
    reference = names.index(clock.reference) if clock.reference else None
    max_shift = clock.max_shift or correlations.lags[-1] / 4
    drift = estimate_clock_drift(correlations, len(names), settings.dispersion.frequencies, max_shift, reference)
    rates = drift.significant_rate
    if rates.any() and clock.correct:
        first, second = np.triu_indices(len(names), 1)
        synchronised = clock.synchronised.timestamp() if clock.synchronised else plan.span[0] * plan.settings.segment
        gains = np.tile(rates[second] - rates[first], len(plan.components))
        correlations, _ = stack_blocks(plan, blocks(), (gains, synchronised))
    if rates.any():
        drifting = [f"{name} ({_DAY * rate:+.3g} s a day)" for name, rate in zip(names, rates, strict=True) if rate]
        when = "at clock.synchronised" if clock.synchronised else "when the records start"
        action = f"That was corrected, taking them as right {when}." if clock.correct else "That was not corrected."
        correlations.warnings.insert(0, f"These clocks drift: {', '.join(drifting)}. {action}")
    return correlations, _RecordQuality(names, qc_counts, drift)


def _pick(
    correlations: NoiseCorrelations, quality: _RecordQuality | None, settings: NoiseSettings, warnings: list[str]
) -> NoiseResult:
    """Pick the curves, and return everything that the job has found."""
    try:
        curves, unassigned, failure = pick_curves(correlations, settings.dispersion, settings.seed)
        picks = pick_unlabelled(VirtualLinearArray(correlations, settings.dispersion), random_stream(settings.seed))
    except InputError as error:
        curves, unassigned, failure, picks = [], [], str(error), {}
    warnings = warnings + correlations.warnings
    if curves and len(correlations.sums) < 3:
        warnings.append("There are too few times to resample, so the errors come from the pairs' scatter alone.")
    if failure:
        warnings.append(f"There is no curve: {failure}.")
    segments = correlations.counts.sum(axis=0)
    pairs = max(Counter(correlations._picked_as()[segments > 0]).values(), default=0)
    summary: dict[str, Any] = {"modes": list(map(_summarise_mode, curves)), "pairs": pairs}
    summary["picks"] = len(picks.get("frequency_hz", ()))
    paths = measure_paths(correlations, settings.paths, settings.input, settings.dispersion, curves)
    summary["paths"] = np.unique(paths.path).size if paths else 0
    availability = None
    if quality:
        summary["stations"] = _summarise_stations(quality)
        used, dropped = quality.qc_counts[..., USED], quality.qc_counts[..., DROPPED_COLUMNS].sum(axis=-1)
        availability = used / np.maximum(used + dropped, 1)
    band = (curves[0].frequency[0], curves[0].frequency[-1]) if curves else settings.dispersion.frequencies
    assert band
    return NoiseResult(
        summary | {"warnings": warnings, "config": settings.model_dump(mode="json")},
        curves=curves,
        unassigned_curves=unassigned,
        picks=picks,
        paths=paths,
        failure=failure,
        pairs=list(correlations.pairs),
        components=list(correlations.components),
        distances=correlations.distances,
        stacks=correlations.stacks.astype(np.float32),
        dt=correlations.dt,
        segments=segments,
        positions=dict(correlations.positions),
        band=band,
        convergence=measure_convergence(correlations, band),
        times=correlations.times,
        availability=availability,
        clock_drift=quality.drift if quality else None,
    )


def _summarise_mode(curve: PickedCurve) -> dict[str, Any]:
    return {
        "mode": curve.mode,
        "wave": curve.wave,
        "file": _CURVE_FILES[curve.wave, curve.mode or 0],
        "points": curve.frequency.size,
        "from_hz": curve.frequency[0],
        "to_hz": curve.frequency[-1],
        "ends_because": list(curve.ends_because),
    }


def _summarise_stations(quality: _RecordQuality) -> dict[str, Any]:
    rows = zip(quality.names, quality.qc_counts.sum(axis=0), quality.drift.rate, quality.drift.error, strict=True)
    return {
        name: {
            "segments": counts_by_outcome(qc_counts),
            "drift_s_per_day": _DAY * rate,
            "drift_error_s_per_day": _DAY * error,
        }
        for name, qc_counts, rate, error in rows
    }
