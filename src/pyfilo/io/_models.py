"""Layered models and reference profiles, in our format and in other programs'."""

import re
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._limits import MAX_DENSITY, MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.earth.layered._model import EARTH_RADIUS, MIN_VP_VS, LayeredModel
from pyfilo.earth.layered._profile import Profile
from pyfilo.earth.layered._relations import BROCHER_VP, BROCHER_VS, relation
from pyfilo.io._columns import Column
from pyfilo.io._fk_models import fk_columns
from pyfilo.io._tables import Table, read_table, write_table
from pyfilo.io._text import numbered_lines, parse_number, read_text

_COLUMNS = (
    Column("thickness", ("h", "thick", "thk", "layer_thickness", "dz"), Column.LENGTH),
    Column("depth", ("z", "top", "top_depth", "depth_top"), Column.LENGTH),
    Column("vp", ("alpha", "p_velocity", "v_p", "vp_mean"), Column.VELOCITY),
    Column("vs", ("beta", "s_velocity", "v_s", "vs_mean"), Column.VELOCITY),
    Column("vp_vs", ("kappa", "vpvs", "κ")),
    Column("density", ("rho", "dens", "ρ"), Column.DENSITY),
    Column("qp", ("q_p", "qalpha", "q_alpha", "qa")),
    Column("qs", ("q_s", "qbeta", "q_beta", "qb", "qmu", "q_mu")),
)
_GRADIENT_STEP = 0.01  # the most that velocity changes, relatively, between the layers that stand for a gradient

_Lines = list[tuple[int, list[str]]]


def read_model(path: str | Path) -> LayeredModel:
    """Read a layered model. The format is recognised from the file.

    - A table with the columns thickness (or the depth of each top), vp, vs, density, and optionally qp and qs.
      With no header they are taken in that order. The last row is the half-space, and a first row with Vs = 0 is water.
    - FK's, with thickness, Vs, and then Vp or Vp/Vs, if the numbers allow no other reading.
    - SEIS_FILO's and Geopsy's, which start with the number of rows.
    - CPS model96. A spherical one is read as written; pass ``flatten=True`` when computing with it.
    - TauP's .nd and .tvel, down to the core. Gradients become layers that differ by at most 1 %.

    Parameters
    ----------
    path : path
        Its units are km, km/s and g/cm³, unless a table's header states others.

    Returns
    -------
    LayeredModel
    """
    path = Path(path)
    columns = _foreign_columns(path)
    if columns is None:
        table = read_table(path, _COLUMNS, ["thickness", "vp", "vs", "density", "qp", "qs"])
        columns = (None if table.headings else fk_columns(table)) or _table_columns(table)
    return _checked_model(path, columns)


def read_profile(path: str | Path) -> Profile:
    """Read a reference: a table of depth with Vp, Vs or both (in that order if it has no header), or any model.

    A missing velocity follows Brocher (2005). Rows of water, with Vs = 0, are left out.
    """
    path = Path(path)
    columns = _foreign_columns(path)
    if columns is not None:
        return Profile.of(_checked_model(path, columns))
    table = read_table(path, _COLUMNS, ["depth", "vp", "vs"])
    if "thickness" in table and "depth" not in table:
        return Profile.of(_checked_model(path, _table_columns(table)))
    if not table.headings and len(table.rows[0]) != 3:
        raise InputError(f"{path} has no header, so it must have three columns: depth, Vp and Vs; or add a header")
    if table.unread() and not ("vp" in table and "vs" in table):
        raise InputError(f"{path}: the column {table.unread()[0]!r} is not understood; name it vp or vs, or remove it")
    table.warn_of_unread()
    depth = table.numbers("depth")
    vs = table.numbers("vs") if "vs" in table or "vp" not in table else relation(BROCHER_VS, table.numbers("vp"))
    vp = table.numbers("vp") if "vp" in table else relation(BROCHER_VP, vs)
    if depth[0] > depth[-1]:
        raise InputError(f"{path}: depth must be positive downward and increase from row to row")
    table.require(np.diff(depth, prepend=-np.inf) >= 0, "depth must not decrease")
    table.require(depth <= EARTH_RADIUS, "give depth in km, or say m in the header")
    table.require(np.maximum(vp, vs) <= MAX_VELOCITY, "give velocities in km/s, or say m/s in the header")
    solid = np.maximum.accumulate(vs > 0)
    table.require(~solid | ((vs > 0) & (vp > MIN_VP_VS * vs)), f"Vs must be positive and Vp above {MIN_VP_VS:.3f} Vs")
    if not solid.any():
        raise InputError(f"{path} has no row with a positive Vs")
    first = int(np.argmax(solid))
    rows = np.arange(max(first - 1, 0), depth.size)  # the first solid row reaches up to the last row of water
    return Profile(depth[rows], vp[np.maximum(rows, first)], vs[np.maximum(rows, first)])


def write_model(path: str | Path, model: LayeredModel) -> None:
    """Write a model as the CSV that `read_model` reads.

    Parameters
    ----------
    path : path
        The file, which is replaced if it exists.
    model : LayeredModel
        Its water becomes a first row with Vs = 0.
    """
    model = model.replace()  # which checks any values that were assigned into its arrays
    columns = {
        "thickness_km": [model.water_depth, *model.thickness],
        "vp_km_s": [model.water_vp, *model.vp],
        "vs_km_s": [0.0, *model.vs],
        "density_g_cm3": [model.water_density, *model.density],
    }
    if model.qp is not None and model.qs is not None:
        columns |= {"qp": [np.inf, *model.qp], "qs": [np.inf, *model.qs]}
    write_table(path, {name: values[0 if model.water_depth else 1 :] for name, values in columns.items()})


def _checked_model(path: Path, columns: list[Floats]) -> LayeredModel:
    thickness, vs = columns[0][:-1], columns[2][:-1]
    too_thick = (thickness > 20) & (vs > 0) & (vs < 1)
    if too_thick.any():
        raise InputError(
            f"{path}: row {too_thick.argmax() + 1} is soft and over 20 km thick; if that is in m, say so in the header"
        )
    q_columns = dict(zip(("qp", "qs"), columns[4:], strict=False))
    try:
        return LayeredModel(*columns[:4], qp=q_columns.get("qp"), qs=q_columns.get("qs"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _table_columns(table: Table) -> list[Floats]:
    if "depth" in table and "thickness" not in table:
        depth = table.numbers("depth")
        table.require(np.diff(depth, prepend=0) >= 0, "depth must start at 0 and not decrease")
        table.require(depth[:1] == 0, "the first top must be at depth 0; give water as a row with Vs = 0")
        thickness = np.diff(depth, append=depth[-1])
    else:
        thickness = table.numbers("thickness", missing=np.nan)
        thickness[-1] = thickness[-1] if np.isfinite(thickness[-1]) else 0
        table.require(np.isfinite(thickness[:-1]), "only the last row, the half-space, may lack a thickness")
    q_columns = [table.numbers(name, missing=np.inf) for name in ("qp", "qs") if name in table]
    vs = table.numbers("vs")
    vp = vs * table.numbers("vp_vs") if "vp_vs" in table and "vp" not in table else table.numbers("vp")
    columns = [thickness, vp, vs, table.numbers("density"), *_elastic_if_zero(q_columns)]
    table.warn_of_unread()
    if len(table.rows[0]) > 6 and not table.headings:
        warn_of_input(f"{table.path}: only the first six columns are used")
    return columns


def _elastic_if_zero(q_columns: list[Floats]) -> list[Floats]:
    """Take a Q of 0 to mean no attenuation, and return no columns if nothing attenuates."""
    q_columns = [np.where(q == 0, np.inf, q) for q in q_columns]
    return q_columns if np.isfinite(q_columns).any() else []


def _foreign_columns(path: Path) -> list[Floats] | None:
    """Return thickness, Vp, Vs, density and perhaps Qp and Qs, or None if the file is a plain table."""
    text = read_text(path)
    numbered = ((number, re.split(r"#|//", line)[0].replace(",", " ").split()) for number, line in numbered_lines(text))
    lines = [(number, words) for number, words in numbered if words]
    if not lines:
        return None
    if lines[0][1][0].upper().startswith("MODEL.") or "CONSTANT VELOCITY" in text[:2000].upper():
        return _model96_columns(path, lines)
    if path.suffix.lower() == ".tvel":
        return _taup_columns(path, [line for line in lines if line[0] > 2], 4)
    if path.suffix.lower() == ".nd":
        return _taup_columns(path, [line for line in lines if len(line[1]) > 1 or line[1][0][0].isdigit()], 6)
    if len(lines[0][1]) == 1 and lines[0][1][0].isdecimal() and len(lines[0][1][0]) < 10:
        return _counted_columns(path, lines)
    return None


def _numeric_columns(path: Path, lines: _Lines, most_columns: int, names: str) -> Floats:
    """Return (column, row): the first four numbers of each line, or `most_columns` if every line has that many."""
    if not lines:
        raise InputError(f"{path} has no rows of {names}")
    width = most_columns if all(len(words) >= most_columns for _, words in lines) else 4
    rows = [[parse_number(word) for word in words[:width]] for _, words in lines]
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) < width or None in row:
            raise InputError(f"{path}, line {number}: expected the numbers {names}")
    return np.array(rows, dtype=float).T


def _counted_columns(path: Path, lines: _Lines) -> list[Floats]:
    """Read SEIS_FILO's format, or Geopsy's, which is told from it by its units of m, m/s and kg/m³."""
    count = int(lines[0][1][0])
    if len(lines) - 1 < count:
        raise InputError(f"{path} announces {count} rows but has {len(lines) - 1}; is it cut short?")
    columns = _numeric_columns(path, lines[1 : count + 1], 6, "Vp, Vs, density, thickness")
    if len(lines) > count + 1:
        warn_of_input(f"{path}: only the first {count} rows are used, as its first line says")
    if (columns[1] > MAX_VELOCITY).all() and (columns[3] > MAX_DENSITY).all():
        return [*columns[:4] / 1000, *_elastic_if_zero(list(columns[4:]))]
    vp, vs, density, thickness, *q_columns = columns
    vs[0] = max(vs[0], 0)
    return [thickness, vp, vs, density, *_elastic_if_zero(q_columns)]


def _model96_columns(path: Path, lines: _Lines) -> list[Floats]:
    header = next((index for index, (_, words) in enumerate(lines) if words[0].upper() in ("H", "H(KM)")), None)
    words = {word.upper() for _, line in lines[2:header] for word in line}
    if header is None or "TRANSVERSE" in words or "VARIABLE" in words:
        raise InputError(f"{path}: a model96 file must be isotropic, with constant layers under a line H(KM) VP VS RHO")
    thickness, vp, vs, density, *q_columns = _numeric_columns(path, lines[header + 1 :], 6, "H, VP, VS, RHO")
    with np.errstate(divide="ignore"):
        q_columns = [np.where(q < 1, 1 / q, q) for q in q_columns]  # CPS takes a value below 1 as 1/Q
    return [np.abs(thickness), vp, vs, density, *_elastic_if_zero(q_columns)]


def _taup_columns(path: Path, lines: _Lines, most_columns: int) -> list[Floats]:
    """Return the mantle and crust of a model that is linear between nodes, with each gradient as thin layers."""
    nodes = _numeric_columns(path, lines, most_columns, "depth, Vp, Vs, density")
    core = np.flatnonzero(np.maximum.accumulate(nodes[2] > 0) & (nodes[2] <= 0))
    nodes = nodes[:, : core[0]] if core.size else nodes
    if not np.isfinite(nodes).all() or (np.diff(nodes[0]) < 0).any():
        raise InputError(f"{path}: every value must be finite, and depth must not decrease")
    layers = []
    for top, bottom in zip(nodes.T[:-1], nodes.T[1:], strict=True):
        if bottom[0] > top[0]:
            change = np.max(np.abs(bottom[1:3] - top[1:3]) / np.maximum(top[1:3], 0.1)) if top[2] > 0 else 0
            count = int(np.clip(np.ceil(change / _GRADIENT_STEP), 1, 50))
            for share in (np.arange(count) + 0.5) / count:
                layers.append([(bottom[0] - top[0]) / count, *(top + share * (bottom - top))[1:]])
    columns = list(np.array([*layers, [0, *nodes[1:, -1]]]).T)
    return [*columns[:4], *_elastic_if_zero(columns[4:])]
