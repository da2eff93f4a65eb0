"""``pyfilo compare``: two catalogues against each other, and each against a plate."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, results_folder, write_summary, write_table
from pyfilo.runtime import write_result
from pyfilo_cmt.catalogue._csv import write_csv
from pyfilo_cmt.catalogue._formats import CATALOGUE_FILES, CatalogueSource, solutions_of
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.compare._layout import MapLayout
from pyfilo_cmt.compare._matching import match_events
from pyfilo_cmt.compare._plate import CLASSES, classify, read_plate
from pyfilo_cmt.compare._result import Comparison, events_file

_FILES = ("summary.json", "report.html", "result.npz", "events_a.csv", "events_b.csv", "pairs.csv")
_MEASURES = ("radiation_correlation", "kagan_deg", "depth_a_minus_b_km", "mw_a_minus_b", "distance_km")


def compare(
    first: CatalogueSource,
    second: CatalogueSource | None = None,
    output: str | Path | None = None,
    *,
    plate: Any = None,
    grid_unit: str | None = None,
    grid_positive: str | None = None,
    max_time: float = 30,
    max_distance: float = 100,
    max_offset: float = 5,
    max_dip: float = 25,
    max_tilt: float = 30,
    azimuth: float | None = None,
    sections: int | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Match two catalogues of moment tensors, and class their events against a plate.

    Parameters
    ----------
    first, second : path, obspy.Catalog, list of Solution, or the result of `cmt`
        The catalogues A and B, of which B is optional. A path is as for `read_catalogue`.
    output : path, optional
        A folder for the tables, the report and the result. Without it, nothing is written.
    plate : path or tuple of array, optional
        The plate's surface: a netCDF grid, or the axes latitude and longitude with the depths as (latitude, longitude).
    grid_unit : {"km", "m"}, optional
        The unit of the plate's depths; by default the file's, or else km.
    grid_positive : {"down", "up"}, optional
        Their positive direction; by default the file's, or else down.
    max_time, max_distance : float, default 30 and 100
        The s and km within which two centroids match.
    max_offset, max_dip, max_tilt : float, default 5, 25 and 30
        An interplate event is a thrust within `max_offset` km of the plate in depth, whose plane dips under
        `max_dip` degrees and lies within `max_tilt` degrees of the plate's.
    azimuth : float, optional
        Of the sections, in degrees; by default down the plate's dip, or east.
    sections : int, optional
        How many there are; by default up to 4.
    overwrite : bool, default False
        Whether to replace results that the folder already holds.

    Returns
    -------
    Comparison
        The summary, with the catalogues, the matched pairs, the classes and the figures.
    """
    limits = {"max_time": max_time, "max_distance": max_distance}
    limits |= {"max_offset": max_offset, "max_dip": max_dip, "max_tilt": max_tilt}
    for holds, cure in (
        *((0 < value < np.inf, f"{name} is {value:g}; give a positive number") for name, value in limits.items()),
        (grid_unit in (None, "km", "m"), 'grid_unit must be "km" or "m"'),
        (grid_positive in (None, "down", "up"), 'grid_positive must be "down" or "up"'),
        (azimuth is None or abs(azimuth) <= 360, "give azimuth in degrees from north"),
        (sections is None or 1 <= sections <= 12, "give 1 to 12 sections"),
    ):
        if not holds:
            raise InputError(cure)
    sources = {"A": first} if second is None else {"A": first, "B": second}
    catalogues = {label: _located_solutions(source) for label, source in sources.items()}
    surface, classes = None, {}
    if plate is not None:
        surface = read_plate(plate, grid_unit, grid_positive)
        classes = {label: classify(catalogues[label], surface, max_offset, max_dip, max_tilt) for label in catalogues}
        longitude, latitude = MapLayout(catalogues, surface, azimuth, sections).outline.T
        surface = surface.cropped(latitude, longitude)
    pairs = match_events(catalogues["A"], catalogues["B"], max_time, max_distance) if "B" in catalogues else {}
    config: dict[str, Any] = {**limits, "plate": None if plate is None else _name_of(plate)}
    config |= {"grid_unit": grid_unit, "grid_positive": grid_positive, "azimuth": azimuth, "sections": sections}
    entries = {label: {"file": _name_of(sources[label]), "events": len(catalogues[label])} for label in sources}
    summary = _summary(entries, classes, pairs, config)
    result = Comparison(summary, pairs=pairs, classes=classes, plate=surface, _catalogues=catalogues)
    if output is not None:
        _write(Path(output), result, [Path(source) for source in sources.values() if _is_path(source)], overwrite)
    return result


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _name_of(source: Any) -> str:
    return str(Path(source)) if _is_path(source) else f"a {type(source).__name__} in memory"


def _located_solutions(source: CatalogueSource) -> list[Solution]:
    """Return a catalogue's solutions in order of time."""
    solutions = solutions_of(source)
    if not solutions:
        raise InputError(f"{_name_of(source)} has no moment tensor to compare")
    for solution in solutions:
        if np.isnan(solution.latitude + solution.longitude):
            raise InputError(
                f"{_name_of(source)}: {solution.name!r} has no latitude or longitude; give both, or remove the event"
            )
    return sorted(solutions, key=lambda solution: solution.time)


def _summary(
    entries: dict[str, dict[str, Any]], classes: dict[str, Any], pairs: dict[str, Any], config: dict[str, Any]
) -> dict[str, Any]:
    warnings: list[str] = []
    summary: dict[str, Any] = {"catalogues": entries, "warnings": warnings, "config": config}
    for label, columns in classes.items():
        counts = {name: columns["class"].count(name) for name in CLASSES}
        excess_dip = _median(columns["dip_minus_plate_deg"][np.array(columns["class"]) == "interplate"])
        entries[label] |= {"classes": counts, "median_dip_minus_plate_deg": excess_dip}
        if counts["outside"] == entries[label]["events"]:
            warnings.append(f"No event of {label} lies within the plate's grid; check its region.")
    if pairs:
        summary |= {"pairs": len(pairs["time"])} | {f"median_{name}": _median(pairs[name]) for name in _MEASURES}
        if not summary["pairs"]:
            warnings.append("No events match; check that both times are UTC, or raise the limits.")
    return summary


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _write(output: Path, result: Comparison, inputs: list[Path], overwrite: bool) -> None:
    from pyfilo_cmt.compare._report import comparison_report

    for path in inputs:
        if path.resolve() in [output.resolve() / name for name in ("", *_FILES, *CATALOGUE_FILES)]:
            raise InputError(f"the results would replace {path} or its report; choose another folder than {output}")
    with results_folder(output, () if overwrite else _FILES) as folder:
        report = comparison_report(result)
        for name in _FILES:
            (folder / name).unlink(missing_ok=True)
        for label, solutions in result.catalogues.items():
            write_csv(folder / events_file(label), solutions, result.classes.get(label))
        if result.pairs:
            write_table(folder / "pairs.csv", result.pairs)
        report.write(folder / "report.html")
        write_result(folder, result)
        write_summary(folder, result)
