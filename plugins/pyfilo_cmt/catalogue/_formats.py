"""Catalogues of moment tensors, in four formats and as ObsPy's Catalog."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import atomic_path, read_text
from pyfilo.records import Event, read_events
from pyfilo_cmt.catalogue._csv import is_own_table, read_csv, write_csv
from pyfilo_cmt.catalogue._gcmt import as_cmtsolution, as_ndk, read_cmtsolution, read_ndk
from pyfilo_cmt.catalogue._quakeml import as_obspy_catalog, as_quakeml, from_obspy_events, read_quakeml
from pyfilo_cmt.catalogue._solution import Solution, utc_text

if TYPE_CHECKING:
    from obspy import Catalog

CatalogueSource = Any
"""A path, an ObsPy Catalog or Event, some `Solution`, or the result of `cmt`."""

_GEOGRAPHIC_FORMATS = {"catalogue.xml": as_quakeml, "catalogue.ndk": as_ndk, "CMTSOLUTION": as_cmtsolution}
CATALOGUE_FILES = ("catalogue.csv", *_GEOGRAPHIC_FORMATS)
_READERS = {"quakeml": read_quakeml, "ndk": read_ndk, "cmtsolution": read_cmtsolution}


def write_catalogue(folder: str | Path, solutions: CatalogueSource) -> list[str]:
    """Write a catalogue as CSV, QuakeML, ndk and CMTSOLUTION, in place of any that the folder holds.

    Parameters
    ----------
    folder : path
    solutions : iterable of Solution, obspy.Catalog, or the result of `cmt`
        Only the CSV takes those that have no latitude and longitude.

    Returns
    -------
    list of str
        The names of the files that were written.
    """
    folder, solutions = Path(folder), solutions_of(solutions)
    located = _with_codes(solutions)
    texts = {name: as_text(located) for name, as_text in _GEOGRAPHIC_FORMATS.items() if located}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write a catalogue in {folder}: {error.strerror}; choose another folder") from None
    write_csv(folder / CATALOGUE_FILES[0], solutions)
    for name in _GEOGRAPHIC_FORMATS:
        if located:
            with atomic_path(folder / name) as temporary:
                temporary.write_text(texts[name], encoding="utf-8")
        else:  # an earlier catalogue's file would contradict the CSV
            (folder / name).unlink(missing_ok=True)
    return [CATALOGUE_FILES[0], *texts]


def read_catalogue(path: CatalogueSource) -> list[Solution]:
    """Read a catalogue of moment tensors.

    Parameters
    ----------
    path : path or obspy.Catalog
        QuakeML, ndk, CMTSOLUTION or a table, which are told apart by their content; or a folder that `cmt` wrote.

    Returns
    -------
    list of Solution
        In the catalogue's order. An event of QuakeML or a Catalog is left out if it has no mechanism.
    """
    if not isinstance(path, str | os.PathLike):
        return solutions_of(path)
    path = Path(path) / CATALOGUE_FILES[0] if Path(path).is_dir() else Path(path)
    text = read_text(path)
    read = _READERS.get(_format_of(path, text))
    return _checked(path, read(path, text) if read else read_csv(path))


def solutions_of(source: CatalogueSource) -> list[Solution]:
    """Return the checked solutions of any source."""
    if isinstance(source, str | os.PathLike):
        return read_catalogue(source)
    source = getattr(source, "solutions", source)
    members = list(source) if isinstance(source, Iterable) and not hasattr(source, "origins") else [source]
    if members and all(hasattr(member, "focal_mechanisms") for member in members):
        return _checked("the Catalog", from_obspy_events(members, "the Catalog"))
    for member in members:
        if not isinstance(member, Solution):
            raise InputError(
                "a catalogue must be a path, an ObsPy Catalog, a list of Solution or the result of cmt; "
                f"got {type(member).__name__}"
            )
        _check(member, f"the event {member.name!r}")
    return members


def read_hypocentres(source: Any) -> list[Event]:
    """Return the events of anything that `pyfilo.records.read_events` reads, or of a catalogue file that `cmt` writes.

    A moment tensor's event is its hypocentre, and its centroid only if the file has no other origin.
    """
    if isinstance(source, Path):
        text = read_text(source)
        if _format_of(source, text) in ("ndk", "cmtsolution") or is_own_table(text):
            source = [solution.origin or _centroid_as_event(solution) for solution in read_catalogue(source)]
    return read_events(source)


def as_catalog(solutions: Iterable[Solution]) -> "Catalog":
    """Return the solutions that have a latitude and longitude as an ObsPy Catalog."""
    return as_obspy_catalog(_with_codes(solutions))


def _format_of(path: Path, text: str) -> str:
    if text.lstrip().startswith("<"):
        return "quakeml"
    if re.search(r"^CENTROID:", text, re.MULTILINE) or path.suffix == ".ndk":
        return "ndk"
    if re.search(r"^ *(event name|time shift) *:", text, re.MULTILINE | re.IGNORECASE):
        return "cmtsolution"
    return "table"


def _centroid_as_event(solution: Solution) -> Event:
    if np.isnan(solution.latitude + solution.longitude):
        raise InputError(f"the event {solution.name!r} has no latitude or longitude; give both, or remove it")
    warning = f"The event of {utc_text(solution.time)} has only a centroid, and the search starts from that."
    return Event(solution.time, solution.latitude, solution.longitude, solution.depth, solution.mw, (warning,))


def _checked(source: Path | str, numbered: list[tuple[str, Solution]]) -> list[Solution]:
    """Return the solutions, which come with their line or number in the source, if all are sound."""
    if not numbered:
        raise InputError(f"{source} has no moment tensor; export the catalogue with its focal mechanisms")
    for place, solution in numbered:
        _check(solution, f"{source}, {place}")
    return [solution for _, solution in numbered]


def _check(solution: Solution, place: str) -> None:
    tensor, off_the_globe = solution.tensor, abs(solution.latitude) > 90 or abs(solution.longitude) > 360
    for holds, cure in (
        (tensor.shape == (6,) and np.abs(tensor).max() < 1e30, "the tensor needs six finite elements, in N m"),
        (tensor.any(), "the tensor is zero; correct or remove the event"),
        (not off_the_globe, "give latitude (±90) and longitude in degrees"),
        (-10 < solution.depth < 800, "give depth in km, positive down, or say m in a table's header"),
        (-3e10 < solution.time < 2e11, "the time must lie in the years 1020 to 8300"),
        (0 <= solution.duration < 2000, "the duration must be 0 to 2000 s"),
    ):
        if not holds:
            raise InputError(f"{place}: {cure}")


def _with_codes(solutions: Iterable[Solution]) -> list[tuple[str, Solution]]:
    """Pair each located solution with a unique code of up to 16 plain characters, and wrap its longitudes to ±180°."""
    by_code: dict[str, Solution] = {}
    for solution in solutions:
        if not np.isfinite(solution.latitude + solution.longitude):
            continue
        stem = re.sub(r"[^\w.-]", "_", solution.name, flags=re.ASCII) or "event"
        code, count = stem[:16], 1
        while code in by_code:
            count += 1
            code = f"{stem[: 15 - len(str(count))]}_{count}"
        origin = solution.origin
        if origin and np.isfinite([origin.time, origin.latitude, origin.longitude, origin.depth]).all():
            origin = replace(origin, longitude=_wrapped(origin.longitude))
        else:
            origin = None
        by_code[code] = replace(solution, longitude=_wrapped(solution.longitude), origin=origin)
    return list(by_code.items())


def _wrapped(longitude: float) -> float:
    return longitude - 360 * round(longitude / 360)
