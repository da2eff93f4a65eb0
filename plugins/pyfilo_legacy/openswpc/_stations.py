"""OpenSWPC's station file as [[station]] tables."""

import re
from typing import Any

import numpy as np

from pyfilo_legacy.openswpc._region import SLACK, Region
from pyfilo_legacy.openswpc._syntax import Parameters, Row

_LEVELS = {"dep": None, "fsb": "surface", "obb": "floor", "oba": "floor"}
_NAME_LENGTH = 8
_OBA_HEIGHT = 1.5  # cells, to the centre of the second one above the solid


def station_tables(job: Parameters, region: Region) -> list[dict[str, Any]]:
    """Leave out, with a warning, the stations that could record nothing of use."""
    geographic = job.choice("st_format", ("xy", "ll")) == "ll"
    rows = job.rows("fn_stloc", f"{'lon lat' if geographic else 'x y'} z name code", ["name", "code"])
    points, (low, high) = region.positions(rows, geographic), region.whole.T
    inside = ((points > low - SLACK) & (points < high + SLACK)).all(axis=1)
    notes: dict[str, list[str]] = {}
    tables: dict[str, dict[str, Any]] = {}
    for row, point, within in zip(rows, points, inside, strict=True):
        name = row.values[3][:_NAME_LENGTH]
        place, remarks = _place(row, point, region) if within else (None, ["are outside the grid, and were left out"])
        if place:
            row.require(
                re.fullmatch(r"[!-.0-~]+", name), "a name goes into files' names; use ASCII, with no / or blank"
            )
            row.require(name.lower() not in tables, f"an earlier station is also named {name}; rename one")
            tables[name.lower()] = {"name": name} | place
            remarks += [f"have their names cut to {_NAME_LENGTH} characters"] * (name != row.values[3])
        for remark in remarks:
            notes.setdefault(remark, []).append(row.values[3])
    job.warnings += [f"These stations {remark}: {', '.join(names)}." for remark, names in notes.items()]
    return list(tables.values())


def _place(row: Row, point: Any, region: Region) -> tuple[dict[str, Any] | None, list[str]]:
    (x, y, depth), code, remarks = point.tolist(), row.values[4], []
    level = _LEVELS.get(code)
    if re.fullmatch(r"bd\d", code):
        level = region.level(code)
        row.require(level, f"the model has no interface {code}; give a row of fn_grdlst that id, or change the code")
    elif code not in _LEVELS:
        remarks.append(f"have the unknown code {code[:20]!r}, which is read as dep")
    place: dict[str, Any] = {"depth": depth}
    if level:
        offset = -_OBA_HEIGHT * region.steps[2] * (code == "oba")
        place = {"on": level} | ({"depth": offset} if offset else {})
        depth = region.depths(level, point[None])[0] + offset
    if region.absorbing(np.array([[x, y, depth]]))[0]:
        return None, ["are in the absorber, and were left out"]
    if depth < region.depths("surface", point[None])[0] - 1e-9:
        place, remarks = {"on": "surface"}, [*remarks, "are in the air, and were moved down to the surface"]
    return {"x": x, "y": y} | place, remarks
