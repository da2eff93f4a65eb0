"""``pyfilo envelope``: envelopes, their measures, and their likeness to others."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import load_settings, results_folder, write_summary, write_table
from pyfilo.runtime import write_result
from pyfilo_envelope.envelopes._inputs import is_simulation, paths_among
from pyfilo_envelope.envelopes._processing import EventEnvelopes, load_envelopes
from pyfilo_envelope.envelopes._result import EnvelopeResult
from pyfilo_envelope.envelopes._settings import EnvelopeJobSettings, RecordSettings
from pyfilo_envelope.envelopes._simulated import find_simulation
from pyfilo_envelope.envelopes._spectra import signal_and_noise_spectra, spectral_frequencies
from pyfilo_envelope.envelopes._summary import summarise_envelopes
from pyfilo_envelope.envelopes._traces import write_envelopes

_FILES = ("summary.json", "report.html", "durations.csv", "spectra.csv", "comparison.csv", "result.npz")


def envelope(
    files: Any,
    output: str | Path | None = None,
    *,
    band: tuple[float, float] = (1.0, 5.0),
    smooth: float = 1.0,
    method: str = "rms",
    stations: Any = None,
    events: Any = None,
    compare: Any = (),
    shift: float = 3.0,
    vs: float = 3.5,
    medium: tuple[float, float] = (0.03, 1.0),
    overwrite: bool = False,
    **records: Any,
) -> EnvelopeResult:
    """Make one event's envelopes, measure their peaks and widths, and compare them with others.

    Parameters
    ----------
    files : path, list of paths, obspy.Stream, pyfilo.Simulation or EnvelopeResult
        Ground velocity. A path is a file, a pattern, a folder, or the folder of a simulation.
    output : path, optional
        The folder for the results. Without it, nothing is written.
    band : tuple of float, default (1, 5)
        The filter's corners in Hz. A band from 0 is a low-pass.
    smooth : float, default 1
        The length of the smoothing in s.
    method : {"rms", "hilbert"}
        See `rms_envelope` and `hilbert_envelope`.
    stations : path or obspy.Inventory, optional
        The stations' positions, and the responses to remove.
    events : path or obspy.Catalog, optional
        Gives the source. By default the SAC headers do.
    compare : optional
        Other records, matched by station name: anything that `files` may be, a list of those, or a dict of them by
        label.
    shift : float, default 3
        The greatest shift in s within which envelopes are correlated.
    vs : float, default 3.5
        In km/s, for S onsets and the scattering curve.
    medium : tuple of float, default (0.03, 1)
        That curve's RMS fractional fluctuation, and its correlation length in km.
    overwrite : bool, default False
        Whether to replace earlier results in `output`.
    **records
        `event`, `station`, `channels`, `window`, `distance`, `unit` and `ready`, as the command's options.

    Returns
    -------
    EnvelopeResult
        The summary, whose ``stations`` are the rows of durations.csv, with the envelopes and their figures.

    Examples
    --------
    >>> import obspy
    >>> result = envelope(obspy.read(), stations=obspy.read_inventory())
    >>> result["stations"][0]["unit"]
    'm/s'
    """
    labels, compared = _labels_and_sources(compare)
    options = {
        "records": records | {"waveforms": files, "stations": stations, "events": events},
        "envelope": {"band": band, "smooth": smooth, "method": method},
        "compare": compared,
        "shift": shift,
        "vs": vs,
        "medium": medium,
    }
    settings = load_settings(options, EnvelopeJobSettings)
    if output is not None:
        _require_apart_from_input(Path(output).resolve(), settings)
    observed = load_envelopes(settings.records, settings.envelope)
    models = {
        label: _load_model(sources, settings, observed)
        for label, sources in zip(labels or _default_labels(settings.compare), settings.compare, strict=True)
    }
    result = _assemble(settings, observed, models)
    if output is not None:
        _write(result, output, overwrite)
    return result


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    """Write a table, if it has any rows."""
    if rows:
        write_table(path, {key: [row[key] for row in rows] for key in rows[0]})


def _labels_and_sources(compare: Any) -> tuple[list[str], Any]:
    """Return the labels that the caller gave, if any, and a list of the things to compare."""
    if isinstance(compare, str | Path) or any(hasattr(compare, name) for name in ("stream", "traces", "stats")):
        return [], [compare]
    if isinstance(compare, Mapping):
        return list(map(str, compare)), list(compare.values())
    return [], compare


def _default_labels(compared: Sequence[Sequence[Any]]) -> list[str]:
    """Return a path's name, or the whole path if names repeat. Objects are numbered."""
    names = [sources[0].name for sources in compared if isinstance(sources[0], Path)]
    labels = []
    for number, (source, *_) in enumerate(compared, 1):
        if isinstance(source, Path):
            labels.append(source.name if len(set(names)) == len(names) else str(source))
        else:
            labels.append(f"{'simulation' if is_simulation(source) else 'records'} {number}")
    return labels


def _require_apart_from_input(output: Path, settings: EnvelopeJobSettings) -> None:
    for path in paths_among(settings.records.waveforms, *settings.compare):
        if path == output or path.is_relative_to(output / "envelopes"):
            raise InputError(f"the results would mix with the input {path}; choose another folder with -o")


def _load_model(sources: list[Any], settings: EnvelopeJobSettings, observed: EventEnvelopes) -> EventEnvelopes:
    """Return the envelopes of records that are compared, made as the observed ones were."""
    chosen = settings.records
    if find_simulation(sources) is None:
        records = chosen.model_copy(update={"waveforms": sources, "ready": False, "unit": None, "distance": None})
    else:
        records = RecordSettings(waveforms=sources, station=chosen.station, window=chosen.window)
    model = load_envelopes(
        records,
        settings.envelope,
        reference_time=observed.records.reference_time,
        default_unit=chosen.unit,
        components_of=observed,
    )
    label = model.records.label
    if not model.stations.keys() & observed.stations.keys():
        raise InputError(f"{label} has none of the stations, such as {next(iter(observed.stations))}; name them alike")
    if model.records.from_origin and not observed.records.from_origin:
        raise InputError(f"{label} counts from an origin time, and the records have none; give it with --events")
    return model


def _assemble(
    settings: EnvelopeJobSettings, observed: EventEnvelopes, models: Mapping[str, EventEnvelopes]
) -> EnvelopeResult:
    records = observed.records
    spectra = {
        name: signal_and_noise_spectra(station, settings.envelope, records.from_origin)
        for name, station in observed.stations.items()
        if not station.record.is_envelope
    }
    source_below = [station.record.geometry.source_below for station in observed.stations.values()]
    return EnvelopeResult(
        summarise_envelopes(settings, observed, models),
        _envelopes=observed.stream(),
        sac_headers=observed.sac_headers(),
        reference_time=records.reference_time,
        from_origin=records.from_origin,
        compared={label: model.stream() for label, model in models.items()},
        compared_reference_times={label: model.records.reference_time for label, model in models.items()},
        frequencies=spectral_frequencies(settings.envelope),
        signal_spectra={name: signal for name, (signal, _) in spectra.items()},
        noise_spectra={name: noise for name, (_, noise) in spectra.items()},
        source_below_stations=float(np.nanmedian(source_below)),
    )


def _write(result: EnvelopeResult, output: str | Path, overwrite: bool) -> None:
    from pyfilo_envelope.envelopes._report import envelope_report

    report = envelope_report(result)
    spectra = [
        {"station": name, "frequency_hz": frequency, "signal": signal, "noise": noise}
        for name, signals in result.signal_spectra.items()
        for frequency, signal, noise in zip(result.frequencies, signals, result.noise_spectra[name], strict=True)
    ]
    with results_folder(output, () if overwrite else (*_FILES, "envelopes")) as folder:
        for path in (*(folder / name for name in _FILES), *folder.glob("envelopes/*.ENV.sac")):
            path.unlink(missing_ok=True)
        write_envelopes(folder / "envelopes", result.envelopes, result.sac_headers, result.reference_time)
        write_rows(folder / "durations.csv", result["stations"])
        write_rows(folder / "comparison.csv", result["comparison"])
        write_rows(folder / "spectra.csv", spectra)
        report.write(folder / "report.html")
        write_result(folder, result)
        write_summary(folder, result)
