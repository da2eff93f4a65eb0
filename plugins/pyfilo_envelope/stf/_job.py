"""``pyfilo stf``: a source time function from envelopes, as is conventional and with the path removed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.config import path_of
from pyfilo.plugin_api import ConfigSource, load_settings, results_folder, write_summary, write_table
from pyfilo.runtime import write_result
from pyfilo_envelope.envelopes._inputs import paths_among
from pyfilo_envelope.envelopes._job import write_rows
from pyfilo_envelope.envelopes._processing import EventEnvelopes
from pyfilo_envelope.envelopes._series import TimeSeries
from pyfilo_envelope.envelopes._traces import envelope_stream
from pyfilo_envelope.stf._estimates import StfEstimates, apply_paths, estimate_without_paths
from pyfilo_envelope.stf._result import StfResult
from pyfilo_envelope.stf._settings import StfSettings
from pyfilo_envelope.stf._summary import summarise_stf

_FILES = ("summary.json", "report.html", "stf.csv", "station_fits.csv", "result.npz")


def stf(config: ConfigSource, output: str | Path | None = None, *, overwrite: bool = False) -> StfResult:
    """Estimate a source time function from envelopes, conventionally and with simulated paths removed.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables in Python. There, ``records.waveforms`` and ``correction.simulation`` may be an
        ObsPy Stream, a `pyfilo.Simulation` or an `EnvelopeResult`; ``records.stations`` may be an Inventory, and
        ``records.events`` a Catalog. ``energy.sites`` and ``energy.attenuation`` may be mappings of columns.
    output : path, optional
        The folder for the results. Without it, nothing is written.
    overwrite : bool, default False
        Whether to replace earlier results in `output`.

    Returns
    -------
    StfResult
        The summary, with the functions and their figures.

    Examples
    --------
    >>> import obspy
    >>> records = {"waveforms": obspy.read(), "stations": obspy.read_inventory()}
    >>> result = stf({"records": records, "source": {"latitude": 47.7, "longitude": 12.8, "depth": 3}})
    >>> result.unit
    'N m/s'
    """
    settings = load_settings(config, StfSettings)
    inputs = paths_among(settings.records.waveforms, settings.correction.simulation if settings.correction else [])
    if output is not None and Path(output).resolve() in inputs:
        raise InputError(f"the results would mix with the input in {output}; choose another folder with -o")
    estimates = estimate_without_paths(settings)
    if settings.correction:
        apply_paths(estimates, settings, settings.correction)
    result = _assemble(estimates, summarise_stf(estimates, settings))
    if output is not None:
        _write(result, output, overwrite, path_of(settings.energy.sites))
    return result


def check_stf(settings: StfSettings) -> list[str]:
    estimates = estimate_without_paths(settings)
    first, last = estimates.conventional.window
    return [
        f"{len(estimates.conventional.station_rates)} station(s), {len(estimates.path_powers)} with a simulated path; "
        f"the window is {first:.1f} to {last:.1f} s",
        *(f"Left out: {name}: {reason}" for name, reason in estimates.envelopes.records.left_out[:10]),
        *(f"Warning: {warning}" for warning in dict.fromkeys(estimates.warnings)),
    ]


def _assemble(estimates: StfEstimates, summary: dict[str, Any]) -> StfResult:
    """Return the result, with every function on one time axis and with the moment, or else 1, as its area."""
    envelopes, conventional, corrected = estimates.envelopes, estimates.conventional, estimates.corrected
    sources = estimates.sources
    area = summary["moment_n_m"] if envelopes.in_si_units else 1.0
    start, end = min(source.start for source in sources.values()), max(source.end for source in sources.values())
    time = np.arange(start, end, conventional.stack.dt)

    def resampled(rate: TimeSeries) -> Any:
        return area * (rate.at(time, 0) / (rate.values.sum() * rate.dt))

    band = None
    if corrected and corrected.bootstrap.size:
        limits = np.quantile(corrected.bootstrap, [0.025, 0.975], axis=0)
        band = area * np.array([np.interp(time, corrected.time, limit, 0, 0) for limit in limits])
    used = {name: envelopes.stations[name].curve for name in conventional.station_rates}
    return StfResult(
        summary,
        time=time,
        unit="N m/s" if envelopes.in_si_units else "1/s",
        conventional=resampled(sources["conventional"]),
        corrected=resampled(sources["corrected"]) if corrected else None,
        corrected_band=band,
        station_rates={name: resampled(rate) for name, rate in conventional.station_rates.items()},
        stack_time=conventional.stack.time,
        stack=conventional.stack.values,
        envelopes=_as_stream(used, envelopes),
        predicted={label: _as_stream(curves, envelopes, True) for label, curves in estimates.predicted.items()},
        reference_time=envelopes.records.reference_time,
        from_origin=envelopes.records.from_origin,
    )


def _as_stream(curves: Mapping[str, TimeSeries], observed: EventEnvelopes, normalise: bool = False) -> Any:
    """Return envelopes with the headers of the observed ones. Those that are divided by their peaks have no unit."""
    headers = observed.sac_headers()
    for name, curve in curves.items():
        headers[name] |= {"delta": curve.dt, "b": curve.start}
        if normalise:
            headers[name].pop("kuser0", None)
    samples = {name: curve.values / curve.peak if normalise else curve.values for name, curve in curves.items()}
    return envelope_stream(samples, headers, observed.records.reference_time)


def _write(result: StfResult, output: str | Path, overwrite: bool, sites: Path | None) -> None:
    from pyfilo_envelope.stf._report import stf_report

    report = stf_report(result)
    low, high = (None, None) if result.corrected_band is None else result.corrected_band
    curves = {
        "conventional": result.conventional,
        "corrected": result.corrected,
        "corrected_low": low,
        "corrected_high": high,
    }
    suffix = "n_m_s" if result.unit == "N m/s" else "per_s"
    columns = {f"{label}_{suffix}": values for label, values in curves.items() if values is not None}
    with results_folder(output, () if overwrite else _FILES, inputs={"station_fits.csv": sites}) as folder:
        (folder / "summary.json").unlink(missing_ok=True)
        write_table(folder / "stf.csv", {"time_s": result.time} | columns)
        write_rows(folder / "station_fits.csv", result["stations"])
        report.write(folder / "report.html")
        write_result(folder, result)
        write_summary(folder, result)
