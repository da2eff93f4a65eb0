"""Two catalogues against each other, and each against a plate."""

from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, results_folder, write_summary, write_table
from pyfilo.source import kagan_angle, radiation_correlation
from pyfilo_cmt.catalogue._csv import write_csv
from pyfilo_cmt.catalogue._formats import CATALOGUE_FILES, read_catalogue
from pyfilo_cmt.catalogue._solution import Solution, utc_text
from pyfilo_cmt.compare._plate import CLASSES, Plate, classify
from pyfilo_cmt.compare._report import build_report

_FILES = ("summary.json", "report.html", "events_a.csv", "events_b.csv", "pairs.csv")
_MEASURES = ("radiation_correlation", "kagan_deg", "depth_a_minus_b_km", "mw_a_minus_b", "distance_km")


def compare(
    first: str | Path,
    second: str | Path | None = None,
    output: str | Path = "out",
    *,
    plate: str | Path | None = None,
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
) -> dict[str, Any]:
    """Match two catalogues, class their events against a plate, draw them, and return the summary.

    Events match within `max_time` s and `max_distance` km. An interplate event is a thrust within `max_offset` km of
    the plate, whose plane dips under `max_dip` degrees and lies within `max_tilt` degrees of the plate's.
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
    paths = {label: Path(path) for label, path in (("A", first), ("B", second)) if path is not None}
    events = {label: _read(path) for label, path in paths.items()}
    surface = None if plate is None else Plate(Path(plate), grid_unit, grid_positive)
    classes = {key: classify(one, surface, max_offset, max_dip, max_tilt) for key, one in events.items() if surface}
    pairs = _pairs(events["A"], events["B"], max_time, max_distance) if "B" in events else {}
    summary: dict[str, Any] = {
        "catalogues": {key: {"file": str(paths[key]), "events": len(one)} for key, one in events.items()},
        "warnings": [],
        "config": limits | {"plate": plate and str(plate), "grid_unit": grid_unit, "grid_positive": grid_positive},
    }
    summary["config"] |= {"azimuth": azimuth, "sections": sections}
    for label, columns in classes.items():
        counts = {name: columns["class"].count(name) for name in CLASSES}
        excess = _median(columns["dip_minus_plate_deg"][np.array(columns["class"]) == "interplate"])
        summary["catalogues"][label] |= {"classes": counts, "median_dip_minus_plate_deg": excess}
        if counts["outside"] == len(events[label]):
            summary["warnings"].append(f"No event of {label} lies within the plate's grid; check its region.")
    if pairs:
        summary |= {"pairs": len(pairs["time"])} | {f"median_{key}": _median(pairs[key]) for key in _MEASURES}
        if not summary["pairs"]:
            summary["warnings"].append("No events match; check that both times are UTC, or raise the limits.")
    for path in paths.values():
        if path.resolve() in [Path(output).resolve() / name for name in ("", *_FILES, *CATALOGUE_FILES)]:
            raise InputError(f"the results would replace {path} or its report; choose another folder than {output}")
    with results_folder(output, () if overwrite else _FILES) as folder:
        report = build_report(events, pairs, classes, surface, summary)
        for name in _FILES:
            (folder / name).unlink(missing_ok=True)
        for label, catalogue in events.items():
            write_csv(folder / f"events_{label.lower()}.csv", catalogue, classes.get(label))
        if pairs:
            write_table(folder / "pairs.csv", pairs)
        report.write(folder / "report.html")
        write_summary(folder, summary)
    return summary


def _read(path: Path) -> list[Solution]:
    events = read_catalogue(path)
    for one in events:
        if np.isnan(one.latitude + one.longitude):
            raise InputError(f"{path}: {one.name!r} has no latitude or longitude; give both, or remove the event")
    return sorted(events, key=lambda one: one.time)


def _pairs(first: list[Solution], second: list[Solution], max_time: float, max_distance: float) -> dict[str, Any]:
    """Match one to one, the nearest in time and place first, and return the differences as columns."""
    times, candidates = np.array([one.time for one in second]), []
    for i, one in enumerate(first):
        for j in range(
            np.searchsorted(times, one.time - max_time), np.searchsorted(times, one.time + max_time, "right")
        ):
            if (distance := _distance(one, second[j])) <= max_distance:
                candidates.append((np.hypot((one.time - times[j]) / max_time, distance / max_distance), i, j))
    partner: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates):
        if i not in partner and j not in taken:
            partner[i] = j
            taken.add(j)
    a, b = [first[i] for i in sorted(partner)], [second[partner[i]] for i in sorted(partner)]

    def values(name: str) -> Floats:
        return np.array([[getattr(one, name) for one in side] for side in (a, b)], float)

    tensors, depth, mw = values("tensor").reshape(2, len(a), 6), values("depth"), values("mw")
    return {
        "time": [utc_text(one.time) for one in a],
        "name_a": [one.name for one in a],
        "name_b": [one.name for one in b],
        "radiation_correlation": radiation_correlation(*tensors),
        "kagan_deg": kagan_angle(*tensors),
        "depth_a_km": depth[0],
        "depth_b_km": depth[1],
        "depth_a_minus_b_km": depth[0] - depth[1],
        "mw_a": mw[0],
        "mw_b": mw[1],
        "mw_a_minus_b": mw[0] - mw[1],
        "time_a_minus_b_s": np.subtract(*values("time")).round(3),
        "distance_km": np.array(list(map(_distance, a, b))),
        "latitude": values("latitude")[0],
        "longitude": values("longitude")[0],
    }


def _distance(a: Solution, b: Solution) -> float:
    one, two, east = np.radians([a.latitude, b.latitude, a.longitude - b.longitude])
    haversine = np.sin((one - two) / 2) ** 2 + np.cos(one) * np.cos(two) * np.sin(east / 2) ** 2
    return float(KM_PER_DEGREE * np.degrees(2 * np.arcsin(np.sqrt(min(haversine, 1)))))


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
