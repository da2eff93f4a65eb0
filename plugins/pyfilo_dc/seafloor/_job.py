"""``pyfilo seafloor``: admittance, compliance and cleaned verticals, from pressure and the vertical."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import ConfigSource, Display, Workers, load_settings, results_folder, write_summary, write_table
from pyfilo.records import Archive, Channel, StationMetadata, Waveform
from pyfilo.runtime import write_result
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.seafloor._cleaning import as_trace, clean_vertical, find_station, spans_to_clean, write_cleaned
from pyfilo_dc.seafloor._measuring import StationMeasurement, measure_station
from pyfilo_dc.seafloor._result import SeafloorResult, station_folder
from pyfilo_dc.seafloor._settings import SeafloorSettings
from pyfilo_dc.seafloor._stations import SeafloorStation, find_stations, is_elsewhere
from pyfilo_dc.seafloor._transfer_functions import TransferFunctions

_FILES = ("summary.json", "result.npz", "report.html", "admittance.csv", "compliance.csv")


@dataclass(frozen=True)
class _RecordsToClean:
    archive: Archive
    metadata: StationMetadata


def seafloor(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> SeafloorResult:
    """Measure the admittance and compliance of seafloor stations, and clean their verticals.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables. Each ``waveforms`` may be an ObsPy Stream, and ``stations`` an Inventory.
    output : path, optional
        A folder for the results, in which several stations each have ``stations/NAME``. Without it, nothing is written.
    workers : int, optional
        Local processes; by default one for each core. Under MPI, the ranks are the workers.
    overwrite : bool
        Replace the results in `output`.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    SeafloorResult
        The summary as a dict, with the curves, spectra, cleaned verticals and figures. It is empty on all MPI ranks
        but the first.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return SeafloorResult()
        settings = load_settings(config, SeafloorSettings)
        network = find_stations(settings)
        to_clean = _RecordsToClean(Archive(settings.clean.waveforms), network.metadata) if settings.clean else None
        unreadable = [f"Passed over: {fault}" for fault in to_clean.archive.faults] if to_clean else []
        warnings = list(dict.fromkeys(network.warnings + unreadable))
        guarded = () if overwrite else (*_FILES, "cleaned", "stations")
        destination = nullcontext() if output is None else results_folder(output, guarded)
        with destination as folder, Display(progress) as display:
            earlier_files = _earlier_results(folder, settings) if folder else []
            measurements = [
                measure_station(station, network.archive, settings.spectra, pool, display)
                for station in network.stations
            ]
            if not any(measurement.transfer_functions for measurement in measurements):
                raise InputError(measurements[0].why_too_few())
            for path in earlier_files:
                path.unlink()
            resolved = settings.model_dump(mode="json")
            if len(measurements) == 1:
                return _finish_station(measurements[0], to_clean, resolved, warnings, folder)
            return _finish_network(measurements, to_clean, resolved, warnings, folder)


def check_seafloor(settings: SeafloorSettings) -> list[str]:
    """Return what ``pyfilo check`` says of a config."""
    network = find_stations(settings)
    lines = [
        f"{station.name}: {', '.join(channel for _, channel in station.keys)}; {station.starts.size} segments"
        for station in network.stations
    ]
    return lines + network.warnings + shortened(warning for station in network.stations for warning in station.warnings)


def _earlier_results(folder: Path, settings: SeafloorSettings) -> list[Path]:
    """Return the files that this run replaces. None may be among its records."""
    patterns = [f"{place}{name}" for place in ("", "stations/*/") for name in (*_FILES, "cleaned/*.cleaned.sac")]
    paths = [path for pattern in patterns for path in folder.glob(pattern)]
    sources = (*settings.input.waveforms, *(settings.clean.waveforms if settings.clean else ()))
    for source in (source for source in sources if isinstance(source, Path)):
        for path in (path.resolve() for path in paths if path.suffix == ".sac"):
            if path.is_relative_to(source.resolve()) or path.match(str(source.resolve())):
                raise InputError(f"{path} is both a record and an earlier result; choose a folder outside {source}")
    return paths


def _finish_station(
    measurement: StationMeasurement,
    to_clean: _RecordsToClean | None,
    config: dict[str, Any],
    warnings: Sequence[str],
    folder: Path | None,
) -> SeafloorResult:
    """Clean a station's verticals and return its result, which is also written if there is a folder."""
    station, functions = measurement.station, measurement.transfer_functions
    warnings = [*warnings, *measurement.warnings]
    cleaned: dict[str, Any] = {}  # by file name; a trace is held only if it is not written
    for vertical in _cleaned_verticals(station, functions, to_clean, warnings) if functions and to_clean else ():
        cleaned[vertical.path.name] = None if folder else as_trace(vertical)
        if folder:
            write_cleaned(folder / "cleaned", vertical)
    curves = [functions.admittance, functions.compliance] if functions else []
    summary = {"station": station.name, "water_depth_km": station.water_depth, "segments": measurement.segments}
    summary |= {"admittance_points": 0, "compliance_points": 0}
    summary |= {f"{curve.quantity}_points": int(curve.kept.sum()) for curve in curves}
    summary |= {"cleaned": list(cleaned), "channels": measurement.qc_counts, "warnings": warnings, "config": config}
    result = SeafloorResult(summary, transfer_functions={station.name: functions} if functions else {})
    if folder is None:
        result._cleaned = list(cleaned.values())
        return result
    from pyfilo_dc.seafloor._report import station_report

    folder.mkdir(parents=True, exist_ok=True)
    for curve in curves:
        if curve.kept.any():
            write_table(folder / f"{curve.quantity}.csv", curve.columns())
    station_report(result).write(folder / "report.html")
    return _stored(result, folder)


def _finish_network(
    measurements: Sequence[StationMeasurement],
    to_clean: _RecordsToClean | None,
    config: dict[str, Any],
    warnings: list[str],
    folder: Path | None,
) -> SeafloorResult:
    stations = {}
    for measurement in measurements:
        name = measurement.station.name
        stations[name] = _finish_station(measurement, to_clean, config, [], folder and station_folder(folder, name))
    summary = {"stations": {name: dict(station) for name, station in stations.items()}}
    functions = {
        name: station.transfer_functions[name] for name, station in stations.items() if station.transfer_functions
    }
    result = SeafloorResult({**summary, "warnings": warnings, "config": config}, transfer_functions=functions)
    if folder is None:
        result._cleaned = [trace for station in stations.values() for trace in station._cleaned]
        return result
    from pyfilo_dc.seafloor._report import network_report

    network_report(result).write(folder / "report.html")
    return _stored(result, folder)


def _stored(result: SeafloorResult, folder: Path) -> SeafloorResult:
    result._folder = folder.absolute()
    write_result(folder, result)
    write_summary(folder, result)
    return result


def _cleaned_verticals(
    station: SeafloorStation, functions: TransferFunctions, records: _RecordsToClean, warnings: list[str]
) -> Iterator[Waveform]:
    """Yield each of a station's verticals that can be cleaned, one at a time, and add to `warnings`."""
    name = find_station(records.archive, functions.network, functions.station, functions.channels[0])
    if name is None:
        warnings.append(f"There is no {functions.channels[0]} of {station.keys[0][0]} among the records to clean.")
        return

    def is_at_site(channel: Channel) -> bool:
        return not is_elsewhere(station.site, channel) and (channel.has_position or not station.has_moved)

    keys, filters = [(name, channel) for channel in functions.channels], functions.filters
    elsewhere, overlaps = 0, []
    for span in spans_to_clean(records.archive, keys[0]):
        if not all(map(is_at_site, records.archive.channel_epochs(keys[0], records.metadata, *span))):
            elsewhere += 1
            continue
        try:
            vertical, span_warnings = clean_vertical(records.archive, keys, span, functions.frequency, filters)
        except InputError as error:
            warnings.append(str(error))
            continue
        overlaps += span_warnings
        yield vertical
    warnings += [warning for warning in shortened(overlaps) if warning not in warnings]
    if elsewhere:
        warnings.append(
            f"{elsewhere} of the verticals to clean were not wholly recorded at the place of {station.name}, so its "
            "filters are not applied to them."
        )
