"""OpenSWPC's velocity models as a [model] table."""

from itertools import pairwise
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import StructureSettings, load_settings
from pyfilo_legacy.openswpc._syntax import Parameters, Row

_PROPERTIES = ("density", "vp", "vs", "qp", "qs")
_LOSSLESS = 1e6  # the Q that its inputs give for no attenuation, which then costs us nothing


def model_table(job: Parameters) -> dict[str, Any]:
    """An interface that has an id is the top of the layer named as its code, such as bd1."""
    cure = "pyfilo reads no random volumes; use the plain type with swpc_convert, and add a [[model.random]]"
    job.require(not job["vmodel_type"].endswith("_rmed"), "vmodel_type", cure)
    kind = job.choice("vmodel_type", ("uni", "lhm", "lgm", "grd"))
    model = {"munk": job["munk_profile"], "flatten": job["earth_flattening"]}
    if kind == "uni":
        values = [job["topo0"], job["rho0"], job["vp0"], job.get("vs0", job["vp0"] / 3**0.5), job["qp0"], job["qs0"]]
        return model | {"layer": _layers([Row(f"{job.path}, topo0, rho0, vp0, vs0, qp0 and qs0", values)], 0, False)}
    if kind == "grd":
        return model | _gridded(job)
    rows = job.rows("fn_lhm", "depth rho vp vs Qp Qs")
    for above, row in pairwise(rows):
        row.require(row.values[0] >= above.values[0], "this depth is above the one before; list the shallowest first")
    depth, density, vp, vs, qp, _ = rows[0].values
    if vs == 0 and len(rows) > 1:
        rows[0].require(kind == "lhm" and depth == 0, "a row of water must be at depth 0, in an lhm model")
        rows[0].require(qp >= _LOSSLESS, "pyfilo's sea has no attenuation; give Qp = 1e6")
        rows[0].require(0 < vp < 10 and 0 < density < 10, "give the water's Vp in km/s and its density in g/cm³")
        model |= {"water_vp": vp, "water_density": density, "munk": False}  # Munk's profile is for its own sea
        rows = rows[1:]
    return model | {"layer": _layers(rows, job["vcut"], kind == "lgm")}


def _gridded(job: Parameters) -> dict[str, Any]:
    job.require(not job["topo_flatten"], "topo_flatten", "pyfilo does not shift columns; flatten the grids themselves")
    rows = job.rows("fn_grdlst", "file rho vp vs Qp Qs id", ["file"])
    for row in rows:
        row.values[0] = str((job.folder / job["dir_grd"] / row.values[0]).absolute())
    layers = _layers(rows, job["vcut"], False)
    for row, layer in zip(rows, layers, strict=True):
        layer |= {"grid_unit": "m", "grid_positive": "down", "grid_axes": "degrees"}
        row.require(row.values[6] in range(10), "the id must be a whole number from 0 to 9")
        if row.values[6]:
            name = f"bd{row.values[6]:.0f}"
            row.require(all(other.get("name") != name for other in layers), "an earlier row has this id; change one")
            layer["name"] = name
    return {"sea": job["is_ocean"], "layer": layers}


def _layers(rows: list[Row], vcut: float, graded: bool) -> list[dict[str, Any]]:
    """Go upward, since a layer slower than `vcut` takes the values that the next one ends up with."""
    layers, below = [], None
    for row in reversed(rows):
        top, values = row.values[0], row.values[1:6]
        if below and 0 < min(values[1:3]) < vcut:
            values = below
        try:
            load_settings({"layer": [{"top": top, **dict(zip(_PROPERTIES, values, strict=True))}]}, StructureSettings)
        except InputError as error:
            raise InputError(f"{row.where}: {str(error).partition(': ')[2]}") from None
        lower = below if graded and below else values
        layer = {name: a if a == b else [a, b] for name, a, b in zip(_PROPERTIES, values, lower, strict=True)}
        if min(*values[3:], *lower[3:]) >= _LOSSLESS:
            del layer["qp"], layer["qs"]
        layers.append({"top": top} | layer)
        below = values
    return layers[::-1]
