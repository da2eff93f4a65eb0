"""``pyfilo seafloor``: admittance and compliance from pressure and the vertical."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import (
    Archive,
    ConfigSource,
    Display,
    Workers,
    folder_name,
    load_settings,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_dc.continuous._segments import DROPPED, FATES
from pyfilo_dc.seafloor import _spectra as transfer
from pyfilo_dc.seafloor._cleaning import clean, noise_filters
from pyfilo_dc.seafloor._curves import Selection, select_curves
from pyfilo_dc.seafloor._settings import SeafloorSettings, Spectra
from pyfilo_dc.seafloor._stations import LEAST_SEGMENTS, Sensor, find_sensors

_FILES = ("summary.json", "report.html", "admittance.csv", "compliance.csv")
_UNITS = {"admittance": "km_per_gpa", "compliance": "per_gpa"}
_EPOCHS = 32  # runs of segments, for the jackknife
_DAY = 86400.0


@dataclass(frozen=True)
class _Measured:
    """`total` is the sum of the cross-spectra, and `channels` counts each one's segments by `FATES`."""

    sensor: Sensor
    total: Any
    segments: int
    channels: Mapping[str, Mapping[str, int]]
    curves: Mapping[str, Selection]
    warnings: list[str]


def seafloor(
    config: ConfigSource,
    output: str | Path,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Measure admittance and compliance, and clean verticals. Return the summary; it is empty on other MPI ranks.

    One station's files go into `output`, and several stations' into ``output/stations/NAME``.
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return {}
        settings = load_settings(config, SeafloorSettings)
        archive, sensors, warnings = find_sensors(settings)
        dirty = Archive(settings.clean.waveforms if settings.clean else ())
        warnings += [fault for one in dirty.faults if (fault := f"Passed over: {one}") not in warnings]
        names = () if overwrite else (*_FILES, "cleaned", "stations")
        with results_folder(output, names) as folder, Display(progress) as display:
            earlier = _earlier_results(folder, settings)
            found = [_measure(sensor, archive, settings.spectra, pool, display) for sensor in sensors]
            if not any(one.curves for one in found):
                raise InputError(_too_few(found[0]))
            for path in earlier:
                path.unlink()
            if len(found) == 1:
                return _write_station(folder, found[0], dirty, settings, warnings)
            return _write_network(folder, found, dirty, settings, warnings)


def check_seafloor(settings: SeafloorSettings) -> list[str]:
    _, sensors, warnings = find_sensors(settings)
    lines = [f"{one.name}: {', '.join(key[1] for key in one.keys)}; {one.starts.size} segments" for one in sensors]
    return lines + warnings


def _earlier_results(folder: Path, settings: SeafloorSettings) -> list[Path]:
    """Return the files that this run replaces. None may be among its records."""
    patterns = [f"{place}{name}" for place in ("", "stations/*/") for name in (*_FILES, "cleaned/*.cleaned.sac")]
    paths = [path for pattern in patterns for path in folder.glob(pattern)]
    for source in (*settings.input.waveforms, *(settings.clean.waveforms if settings.clean else ())):
        for path in (one.resolve() for one in paths if one.suffix == ".sac"):
            if path.is_relative_to(source.resolve()) or path.match(str(source.resolve())):
                raise InputError(f"{path} is both a record and an earlier result; choose a folder outside {source}")
    return paths


def _measure(sensor: Sensor, archive: Archive, spectra: Spectra, pool: Workers, display: Display) -> _Measured:
    epochs, fates = _accumulate(sensor, archive, spectra, pool, display)
    rows = dict(zip(sensor.keys, fates, strict=True))
    sound = sensor.starts.size - fates[:, 1 : 1 + len(DROPPED)].sum(axis=1)
    failed = [key for key, count in zip(sensor.keys[2:], sound[2:], strict=True) if count < sound[:2].min() / 2]
    if failed:
        sensor = replace(sensor, keys=[key for key in sensor.keys if key not in failed])
        epochs, fates = _accumulate(sensor, archive, spectra, pool, display)
        rows |= dict(zip(sensor.keys, fates, strict=True))
        for key in failed:
            rows[key][FATES.index("used")] = 0
    warnings = [f"{key[1]} is mostly unusable, so it is left out, and its share of the tilt stays." for key in failed]
    channels = {key[1]: dict(zip(FATES, map(int, row), strict=True)) for key, row in rows.items()}
    found = _Measured(sensor, epochs.sum(axis=0), int(fates[0, FATES.index("used")]), channels, {}, warnings)
    if found.segments < LEAST_SEGMENTS:
        return replace(found, warnings=[*warnings, f"{_too_few(found)}."])
    curves, doubts = select_curves(sensor, epochs, spectra, found.segments)
    return replace(found, curves=curves, warnings=warnings + doubts)


def _too_few(found: _Measured) -> str:
    reasons = [
        f"{channel}: {text.lower()} in {fates[key]}"
        for channel, fates in found.channels.items()
        for key, text in DROPPED.items()
        if fates[key]
    ]
    return (
        f"{found.sensor.name} has {found.segments} usable segments and needs {LEAST_SEGMENTS} ({'; '.join(reasons)}); "
        "choose other records, or change segment or max_gap"
    )


def _accumulate(sensor: Sensor, archive: Archive, spectra: Spectra, pool: Workers, display: Display) -> tuple[Any, Any]:
    """Return the cross-spectra of up to `_EPOCHS` runs of segments, and (channel, `FATES`) counts."""
    keys, bins = sensor.keys, sensor.frequency.size
    days = np.split(sensor.starts, np.flatnonzero(np.diff(sensor.starts // _DAY)) + 1)
    tasks = ((archive.part(keys, day[0], day[-1] + spectra.segment), keys, day, bins, spectra) for day in days)
    epochs = np.zeros((_EPOCHS, bins, len(keys), len(keys)), complex)
    fates = np.zeros((len(keys), len(FATES)), int)
    for done, (segments, happened) in enumerate(pool.map(transfer.cross_spectra, tasks), 1):
        for number, one in enumerate(segments, fates[0, FATES.index("used")]):
            epochs[number * _EPOCHS // sensor.starts.size] += one.conj()[:, :, None] * one[:, None]
        fates += happened
        display.show(sensor.name, done, len(days), f"{done} of {len(days)} days")
    display.remove(sensor.name)
    return epochs[epochs.any(axis=(1, 2, 3))], fates


def _write_station(
    folder: Path, found: _Measured, dirty: Archive, settings: SeafloorSettings, warnings: list[str]
) -> dict[str, Any]:
    from pyfilo_dc.seafloor._report import station_report

    folder.mkdir(parents=True, exist_ok=True)
    sensor, spectra, warnings = found.sensor, settings.spectra, warnings + found.warnings
    summary: dict[str, Any] = {"station": sensor.name, "water_depth_km": sensor.depth, "segments": found.segments}
    summary |= {"admittance_points": 0, "compliance_points": 0, "cleaned": [], "channels": found.channels}
    for name, (curve, kept) in found.curves.items():
        summary[f"{name}_points"], unit = int(kept.sum()), _UNITS[name]
        columns = {"frequency_hz": curve.frequency, f"{name}_{unit}": curve.value, f"sigma_{unit}": curve.error}
        columns["coherence"] = curve.coherence
        if kept.any():
            write_table(folder / f"{name}.csv", {key: one[kept] for key, one in columns.items()})
    filters = None
    if found.curves:
        cutoff = transfer.highest_infragravity(sensor.depth)
        filters = noise_filters(found.total, sensor.frequency, cutoff, spectra.tilt_below)
        if settings.clean:
            summary["cleaned"], skipped = clean(folder / "cleaned", dirty, sensor.keys, sensor.frequency, filters)
            warnings += skipped
    summary |= {"warnings": warnings, "config": settings.model_dump(mode="json")}
    station_report(summary, found.curves, sensor.frequency, found.total, filters, spectra).write(folder / "report.html")
    write_summary(folder, summary)
    return summary


def _write_network(
    folder: Path, found: list[_Measured], dirty: Archive, settings: SeafloorSettings, warnings: list[str]
) -> dict[str, Any]:
    from pyfilo_dc.seafloor._report import network_report

    stations = {
        one.sensor.name: _write_station(folder / "stations" / folder_name(one.sensor.name), one, dirty, settings, [])
        for one in found
    }
    summary = {"stations": stations, "warnings": warnings, "config": settings.model_dump(mode="json")}
    network_report(summary).write(folder / "report.html")
    write_summary(folder, summary)
    return summary
