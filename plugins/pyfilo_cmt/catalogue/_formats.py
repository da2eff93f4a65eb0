"""Catalogues of moment tensors, in four formats."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import atomic_path, read_text
from pyfilo_cmt.catalogue._csv import read_csv, write_csv
from pyfilo_cmt.catalogue._gcmt import as_cmtsolution, as_ndk, read_cmtsolution, read_ndk
from pyfilo_cmt.catalogue._quakeml import as_obspy_catalog, as_quakeml, read_quakeml
from pyfilo_cmt.catalogue._solution import Solution

_GEOGRAPHIC = {"catalogue.xml": as_quakeml, "catalogue.ndk": as_ndk, "CMTSOLUTION": as_cmtsolution}
CATALOGUE_FILES = ("catalogue.csv", *_GEOGRAPHIC)


def write_catalogue(folder: str | Path, solutions: Iterable[Solution]) -> list[str]:
    """Write or replace the catalogue in a folder, and return its files. Only CSV takes events with no latitude."""
    folder, solutions = Path(folder), list(solutions)
    for one in solutions:
        _check(one, f"the event {one.name!r}")
    placed = _with_codes([one for one in solutions if np.isfinite(one.latitude + one.longitude)])
    texts = {name: form(placed) for name, form in _GEOGRAPHIC.items() if placed}
    write_csv(folder / CATALOGUE_FILES[0], solutions)
    for name in _GEOGRAPHIC:
        if placed:
            with atomic_path(folder / name) as temporary:
                temporary.write_text(texts[name], encoding="utf-8")
        else:  # an earlier catalogue's file would contradict the CSV
            (folder / name).unlink(missing_ok=True)
    return [CATALOGUE_FILES[0], *texts]


def read_catalogue(path: str | Path) -> list[Solution]:
    """Read QuakeML, ndk, CMTSOLUTION or a table, told apart by content, or the folder that `pyfilo cmt` wrote."""
    path = Path(path) / CATALOGUE_FILES[0] if Path(path).is_dir() else Path(path)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        found = read_quakeml(path, text)
    elif re.search(r"^CENTROID:", text, re.MULTILINE) or path.suffix == ".ndk":
        found = read_ndk(path, text)
    elif re.search(r"^ *(event name|time shift) *:", text, re.MULTILINE | re.IGNORECASE):
        found = read_cmtsolution(path, text)
    else:
        found = read_csv(path)
    if not found:
        raise InputError(f"{path} has no moment tensor; export the catalogue with its focal mechanisms")
    for place, one in found:
        _check(one, f"{path}, {place}")
    return [one for _, one in found]


def as_catalog(solutions: Iterable[Solution]) -> Any:
    """Return the solutions that have a latitude and longitude as an ObsPy Catalog."""
    return as_obspy_catalog(_with_codes([one for one in solutions if np.isfinite(one.latitude + one.longitude)]))


def _check(one: Solution, place: str) -> None:
    for holds, cure in (
        (one.tensor.shape == (6,) and np.abs(one.tensor).max() < 1e30, "the tensor needs six finite elements, in N m"),
        (one.tensor.any(), "the tensor is zero; correct or remove the event"),
        (not (abs(one.latitude) > 90 or abs(one.longitude) > 360), "give latitude (±90) and longitude in degrees"),
        (-10 < one.depth < 800, "give depth in km, positive down, or say m in a table's header"),
        (-3e10 < one.time < 2e11, "the time must lie in the years 1020 to 8300"),
        (0 <= one.duration < 2000, "the duration must be 0 to 2000 s"),
    ):
        if not holds:
            raise InputError(f"{place}: {cure}")


def _with_codes(solutions: list[Solution]) -> list[tuple[str, Solution]]:
    """Pair each with a unique code of up to 16 plain characters, and bring its longitudes within ±180°."""
    coded: dict[str, Solution] = {}
    for one in solutions:
        stem = re.sub(r"[^\w.-]", "_", one.name, flags=re.ASCII) or "event"
        code, count = stem[:16], 1
        while code in coded:
            count += 1
            code = f"{stem[: 15 - len(str(count))]}_{count}"
        start = one.origin
        if start and np.isfinite([start.time, start.latitude, start.longitude, start.depth]).all():
            start = replace(start, longitude=_wrapped(start.longitude))
        else:
            start = None
        coded[code] = replace(one, longitude=_wrapped(one.longitude), origin=start)
    return list(coded.items())


def _wrapped(longitude: float) -> float:
    return longitude - 360 * round(longitude / 360)
