"""OpenSWPC's source file as [[source]] tables."""

import math
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats, double_couple
from pyfilo_legacy.openswpc._region import SLACK, Region
from pyfilo_legacy.openswpc._syntax import Parameters, Row

_TENSOR, _ANGLES = "mxx myy mzz myz mxz mxy", "strike dip rake"
_COLUMNS = {
    "m0ij": f"t0 T M0 {_TENSOR}",
    "mwij": f"t0 T Mw {_TENSOR}",
    "m0dc": f"t0 T M0 {_ANGLES}",
    "mwdc": f"t0 T Mw {_ANGLES}",
    "dsdc": f"t0 T slip area {_ANGLES}",
    "psmeca": "mrr mtt mff mrt mrf mtf exponent",
    "force": "t0 T fx fy fz",
}
_FORMATS = [*(place + kind for place in ("xy", "ll") for kind in _COLUMNS if len(kind) == 4), "psmeca"]
_SHAPES = ("boxcar", "triangle", "herrmann", "cosine", "kupper", "texp")


def source_tables(job: Parameters, region: Region) -> list[dict[str, Any]]:
    """Return a table for every row, even those of no size. Tensors and forces are in the grid's axes."""
    if job["bf_mode"]:
        layout, kind = job["stf_format"], "force"
        job.require(layout[:2] in ("xy", "ll"), "stf_format", "with bf_mode it must start with xy or ll")
    else:
        layout = job.choice("stf_format", _FORMATS)
        kind = layout if layout == "psmeca" else layout[2:]
    if kind == "psmeca" and job["phi"]:
        job.warnings.append("As in OpenSWPC, psmeca tensors are not turned by phi: their north is the grid's x.")
    geographic, shape = layout[:2] != "xy", job.choice("stftype", _SHAPES)
    rows = job.rows("fn_stf", f"{'lon lat' if geographic else 'x y'} z {_COLUMNS[kind]}")
    points, level = region.positions(rows, geographic), None
    if job["sdep_fit"] != "asis":
        level = region.level(job["sdep_fit"])
        job.require(bool(level), "sdep_fit", "give asis, bd0, or bd and the id of an interface in fn_grdlst")
        points[:, 2] = region.depths(str(level), points)
    _check_places(rows, points, region)
    rigidity = _rigidity(points, region) if kind == "dsdc" else np.zeros(len(rows))
    tables = []
    for row, (x, y, depth), modulus in zip(rows, points.tolist(), rigidity.tolist(), strict=True):
        table = {"x": x, "y": y} | ({"on": level} if level else {"depth": depth}) | {"shape": shape}
        table |= _psmeca(row) if kind == "psmeca" else _mechanism(row, kind, job["phi"], modulus)
        row.require(table["start"] >= job["tbeg"], f"the source starts before tbeg, {job['tbeg']:g} s; lower tbeg")
        tables.append(table)
    job.require(any(map(radiates, tables)), "fn_stf", "every source in it is zero")
    return tables


def radiates(table: dict[str, Any]) -> bool:
    return any(table["impulse"]) if "impulse" in table else table["moment"] > 0 and any(table["tensor"])


def _check_places(rows: list[Row], points: Floats, region: Region) -> None:
    (south, north), (west, east), (_, bottom) = region.interior
    cure = (
        f"the source is in the absorber or outside the grid; keep x from {south:g} to {north:g}, y from {west:g} to "
        f"{east:g} and z under {bottom:g} km"
    )
    for row, outside in zip(rows, region.absorbing(points), strict=True):
        row.require(not outside, cure)
    for row, aloft in zip(rows, points[:, 2] < region.depths("surface", points) - SLACK, strict=True):
        row.require(not aloft, "the source is in the air; deepen it, or set sdep_fit = 'bd0'")


def _rigidity(points: Floats, region: Region) -> Floats:
    """Return Pa. A point on an interface has the layer beneath."""
    rigidity = np.empty(len(points))
    for depth in np.unique(points[:, 2]):
        at_depth = points[:, 2] == depth
        columns = region.structure.columns(points[at_depth, 0], points[at_depth, 1], depth + np.array([0, 4 * SLACK]))
        piece = (columns.top <= depth + 2 * SLACK).sum(axis=1) - 1
        rigidity[at_depth] = 1e9 * (columns.density * columns.vs**2)[np.arange(piece.size), piece]
    return rigidity


def _mechanism(row: Row, kind: str, phi: float, rigidity: float) -> dict[str, Any]:
    start, duration, size, *rest = row.values[3:]
    row.require(duration > 0, "the duration T must be positive")
    times = {"start": start, "duration": duration}
    if kind == "force":
        return times | {"impulse": [size, *rest]}
    if kind.startswith("mw"):
        row.require(abs(size) <= 12, f"Mw is {size:g}; for a moment, use an stf_format with m0")
        size = 10 ** (1.5 * size + 9.05)
    elif kind == "dsdc":
        row.require(rigidity > 0, "the source is in water, where slip has no moment; deepen it")
        size *= rest.pop(0) * rigidity
    tensor = np.array(rest) if kind.endswith("ij") else double_couple(rest[0] - phi, *rest[1:])
    return times | {"moment": abs(size), "tensor": (math.copysign(1, size) * tensor).tolist()}


def _psmeca(row: Row) -> dict[str, Any]:
    rr, tt, ff, rt, rf, tf, exponent = row.values[3:]
    size = math.hypot(math.hypot(rr, tt, ff) / 2**0.5, rt, rf, tf)
    row.require(size > 0 and 0 <= exponent <= 35, "give a tensor that is not zero, and its exponent in dyn cm")
    moment, tensor = size * 10**exponent, [element / size for element in (tt, ff, rr, -rf, rt, -tf)]
    return {"start": 0.0, "duration": 2.1e-8 * moment ** (1 / 3), "moment": 1e-7 * moment, "tensor": tensor}
