"""``pyfilo orient``: a sensor's azimuth from the particle motion of Rayleigh waves."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from pyfilo.config import path_of
from pyfilo.plugin_api import ConfigSource, Display, load_settings, results_folder, write_summary, write_table
from pyfilo.records import Recording, StationEpoch, StationMetadata, UnusableRecord
from pyfilo.runtime import write_result
from pyfilo_rf.orientation._measurement import MeasuredSensor, combine_events, measure_events
from pyfilo_rf.orientation._result import SensorOrientations
from pyfilo_rf.orientation._settings import OrientSettings
from pyfilo_rf.orientation._station_table import group_by_epoch, rows_as_given
from pyfilo_rf.pipeline._event_log import (
    find_events,
    metadata_warnings,
    network_warnings,
    start_log,
    write_event_table,
)
from pyfilo_rf.pipeline._publishing import draft_folder, no_event_left, publish

_FILES = ("stations.csv", "events.csv", "report.html", "summary.json", "result.npz")


def orient(
    config: ConfigSource, output: str | Path | None = None, *, overwrite: bool = False, progress: bool | None = None
) -> SensorOrientations:
    """Find the azimuth of each station's first horizontal, epoch by epoch.

    A station or an epoch with no usable event keeps what the input says of it.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables. In a mapping, ``waveforms`` may be an ObsPy Stream, ``stations`` an Inventory and
        ``events`` a Catalog.
    output : path, optional
        The folder for ``stations.csv`` and the report. Without it, nothing is written.
    overwrite : bool
        Whether to replace an earlier run's files.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    SensorOrientations
        The rows of ``stations.csv`` as a list, with azimuths in degrees. It can be given as ``stations``.

    Raises
    ------
    InputError
        If the input is faulty, or no event is left.
    """
    settings = load_settings(config, OrientSettings)
    recordings, faults = find_events(settings.input)
    if output is None:
        result, _ = _orient_stations(recordings, faults, settings, progress)
        if not any(row["events"] for row in result):
            raise no_event_left(result.events)
        return result
    from pyfilo_rf.orientation._report import orientation_report  # only a report needs Matplotlib

    inputs = {"stations.csv": path_of(settings.input.stations), "events.csv": path_of(settings.input.events)}
    with results_folder(output, () if overwrite else _FILES, inputs=inputs) as folder, draft_folder(folder) as draft:
        result, recorded_rows = _orient_stations(recordings, faults, settings, progress)
        write_event_table(draft / "events.csv", result.events)
        orientation_report(result, recorded_rows).write(draft / "report.html")
        failed = not any(row["events"] for row in result)
        if not failed:
            write_table(draft / "stations.csv", {column: [row[column] for row in result] for column in result[0]})
            write_result(draft, result)
            warnings = [*faults, *result.warnings[len(faults) :]]
            write_summary(draft, {"stations": result, "warnings": warnings, "config": settings.model_dump(mode="json")})
        aside = failed and (folder / "stations.csv").exists()
        destination = publish(draft, folder, lambda parent: [parent / name for name in _FILES], aside=aside)
    if failed:
        raise no_event_left(result.events, destination, aside=aside)
    return result


def _orient_stations(
    recordings: Mapping[str, Sequence[Recording]],
    faults: Sequence[str],
    settings: OrientSettings,
    progress: bool | None,
) -> tuple[SensorOrientations, int]:
    """Return the result, and how many of its first rows are of stations that have records."""
    by_station = {name: start_log(station_recordings) for name, station_recordings in recordings.items()}
    sensors = {}
    with Display(progress) as display:
        for name, outcomes in by_station.items():
            sensors[name] = measure_events(outcomes, settings.rayleigh, functools.partial(_show, display, name))
            display.remove(name)
    warnings = {name: metadata_warnings(outcomes) for name, outcomes in by_station.items()}
    groups = group_by_epoch(by_station, StationMetadata(settings.input.stations))
    rows = rows_as_given(groups, settings.input.channels)
    for row, group in zip(rows, groups, strict=True):
        columns, sensor = combine_events(group.outcomes, sensors.get(group.name, {}))
        row |= columns
        if sensor:
            warnings[group.name] += _limits_of_the_table(sensor, group.epoch, settings.rayleigh.band)
    outcomes = [outcome for station_outcomes in by_station.values() for outcome in station_outcomes]
    indices = {id(outcome): index for index, outcome in enumerate(outcomes)}
    result = SensorOrientations(
        rows,
        warnings=[*(f"Passed over: {fault}" for fault in faults), *network_warnings(warnings)],
        events=[outcome.row() for outcome in outcomes],
        event_indices=[[indices[id(outcome)] for outcome in group.outcomes] for group in groups],
    )
    return result, sum(bool(group.name) for group in groups)


def _show(display: Display, station: str, done: int, total: int) -> None:
    display.show(station, done, total, f"{done} of {total} events measured")


def _limits_of_the_table(sensor: MeasuredSensor, epoch: StationEpoch, band: tuple[float, float]) -> Iterator[str]:
    """Yield a warning for each thing in the station metadata that matters, but that a row per station cannot hold."""
    first = sensor.first
    if any(channel.is_vertical and channel.location != sensor.vertical.location for channel in epoch.channels):
        pattern = f"{first.location}.{first.code[:-1]}?".lstrip(".")
        yield (
            f"{first.station} has sensors under several location codes, and its azimuths are those of "
            f'{first.name}; use them only with channels = "{pattern}".'
        )
    try:
        gains = [channel.frequency_response(np.array(band)) for channel in (sensor.vertical, first, sensor.second)]
    except UnusableRecord:
        return
    if all(gain is not None for gain in gains) and not np.allclose(gains, gains[0], rtol=0.01, atol=0):
        yield (
            f"The components of {first.station} have different responses, which the station table cannot hold; "
            "copy its azimuths into the StationXML, and give that as stations."
        )
