"""One flat-layered model, checked when it is made and whenever it is changed."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._limits import MAX_DENSITY, MAX_LAYERS, MAX_VELOCITY, MAX_WATER_DEPTH
from pyfilo._types import Floats, Integers
from pyfilo.plot._profiles import plot_velocity_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EARTH_RADIUS = 6371.0  # km
KM_PER_DEGREE = 111.195
WATER_VP = 1.5  # km/s
WATER_DENSITY = 1.0  # g/cm³
MIN_VP_VS = (4 / 3) ** 0.5  # below it the bulk modulus is negative

_COLUMNS = ("thickness", "vp", "vs", "density", "qp", "qs")
_WATER = ("water_depth", "water_vp", "water_density")
_MOST_ROWS_SHOWN = 30


class LayeredModel:
    """Flat, isotropic layers over a half-space, on land or under water.

    Parameters
    ----------
    thickness : array_like
        Layer thicknesses in km, top first. The last row is the half-space, whose thickness is ignored.
    vp, vs : array_like
        Velocities in km/s. A first row with ``vs = 0`` is water.
    density : array_like
        In g/cm³.
    qp, qs : array_like, optional
        Quality factors, one per row; ``inf`` is elastic. They damp body waves in the solid layers above the half-space.
    water_depth : float, default 0
        Depth of the sea in km, in place of a water row.
    water_vp, water_density : float, default 1.5 and 1.0
        Of the water given by `water_depth`, in km/s and g/cm³.

    Attributes
    ----------
    thickness, vp, vs, density, qp, qs : numpy.ndarray
        The solid rows alone. `qp` and `qs` are None in an elastic model.
    water_depth, water_vp, water_density : float
        The water, however it was given.

    Notes
    -----
    Every assignment takes effect. One to an attribute, as in ``model.water_depth = 4``, is checked at once.
    One into an array, as in ``model.vs[1] = 0.6``, is checked when the model is next used.
    Results that were computed earlier do not change. `replace` changes several attributes together, in a copy.

    Examples
    --------
    >>> LayeredModel([3, 1, 0], vp=[1.5, 2, 6], vs=[0, 0.5, 3.5], density=[1, 1.9, 2.7]).top_depth
    array([3., 4.])
    """

    thickness: Floats
    vp: Floats
    vs: Floats
    density: Floats
    qp: Floats | None
    qs: Floats | None
    water_depth: float
    water_vp: float
    water_density: float

    _columns: list[Any]  # the arrays among the attributes, which the user may write into
    _checked_bytes: bytes  # their contents when they were last checked
    _checked_arguments: tuple[Floats, Integers, Floats]  # a read-only copy of those contents, for the kernels

    def __init__(
        self,
        thickness: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        *,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        water_depth: float = 0.0,
        water_vp: float = WATER_VP,
        water_density: float = WATER_DENSITY,
    ) -> None:
        if (qp is None) != (qs is None):
            raise InputError("give both qp and qs, or neither")
        columns = {"thickness": thickness, "vp": vp, "vs": vs, "density": density}
        if qp is not None and qs is not None:
            columns |= {"qp": qp, "qs": qs}
        table = _stack(columns)
        table[0, -1] = 0.0
        first_row = 1
        if table[2, 0] == 0 and table.shape[1] > 1:
            if water_depth:
                raise InputError("the water is given twice: drop water_depth, or the first row, whose vs is 0")
            water_depth, water_vp, _, water_density = table[:4, 0]
            table, first_row = table[:, 1:].copy(), 2
        check_water(water_depth, water_vp, water_density)
        _check_solid(table, first_row)
        water = (float(water_depth), float(water_vp), float(water_density))
        arrays = list(table.copy())
        table.flags.writeable = False
        attributes = vars(self)
        attributes.update(qp=None, qs=None, _columns=arrays, _checked_bytes=table.tobytes())
        attributes.update(zip(columns, arrays, strict=True))
        attributes.update(zip(_WATER, water, strict=True))
        attributes["_checked_arguments"] = (table[None].T, np.array([table.shape[1]], np.int32), np.array([*water, 0]))

    @property
    def top_depth(self) -> Floats:
        """Depth in km of the top of each solid row: below sea level at sea, below the surface on land.

        It is computed anew at each use. To move an interface, change `thickness`.
        """
        return self.water_depth + np.concatenate([[0.0], np.cumsum(self._table[0, :-1])])

    def replace(self, **changes: Any) -> "LayeredModel":
        """Return a new model with some of the constructor's arguments changed.

        Examples
        --------
        >>> rock = LayeredModel([0], [6], [3.5], [2.7])
        >>> rock.replace(vp=[8], vs=[4.5], water_depth=2)
        <LayeredModel: 0 layers over a half-space at 2 km, under 2 km of water>
        """
        return LayeredModel(**self._arguments() | changes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Vs and Vp in km/s against depth, on `ax` or on a new figure, and return the Axes."""
        return plot_velocity_model(self.top_depth, self.vs, self.vp, ax=ax)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _COLUMNS and name not in _WATER:
            super().__setattr__(name, value)
            return
        changes = {} if value is getattr(self, name) else {name: value}  # model.vs *= 2 keeps the array
        if name in ("qp", "qs"):  # a model has both or neither, and the one that is missing is elastic
            partner = "qs" if name == "qp" else "qp"
            partner_q, elastic = getattr(self, partner), np.full(self.vs.size, np.inf)
            if value is not None and partner_q is None:
                changes[partner] = elastic
            elif value is None and partner_q is not None:
                changes = {"qp": None, "qs": None} if np.isinf(partner_q).all() else {name: elastic}
        self._update(changes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a copy, or an unpickled model, arrays of its own."""
        vars(self).update({name: value for name, value in state.items() if not name.startswith("_")})
        vars(self).update(vars(self.replace()))

    def __repr__(self) -> str:
        water = f", under {self.water_depth:g} km of water" if self.water_depth else ""
        depth = self.water_depth + self.thickness[:-1].sum()
        return f"<LayeredModel: {self.vs.size - 1} layers over a half-space at {depth:g} km{water}>"

    def _repr_html_(self) -> str:
        headings = ["Top (km)", "Thickness (km)", "Vp (km/s)", "Vs (km/s)", "Density (g/cm³)", "Qp", "Qs"]
        headings = headings[: 1 + len(self._columns)]
        rows = [[f"{value:.4g}" for value in row] for row in np.vstack([self.top_depth, self._table]).T]
        rows[-1][1] = "half-space"
        if len(rows) > _MOST_ROWS_SHOWN:
            rows[_MOST_ROWS_SHOWN - 2 : -1] = [["…"] * len(headings)]
        if self.water_depth:
            water = (0, self.water_depth, self.water_vp, 0, self.water_density, np.inf, np.inf)
            rows.insert(0, [f"{value:.4g}" for value in water[: len(headings)]])
        header = "".join(f"<th>{heading}</th>" for heading in headings)
        body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
        return f"<table><caption>{repr(self)[1:-1]}</caption><tr>{header}</tr>{body}</table>"

    @property
    def _kernel_arguments(self) -> tuple[Floats, Integers, Floats]:
        """The table, its row count and the water, as the kernels take a batch. They are always checked values."""
        if b"".join(self._columns) != self._checked_bytes:
            self._update({})
        return self._checked_arguments

    @property
    def _table(self) -> Floats:
        """(column, row), read-only."""
        return self._kernel_arguments[0].T[0]

    def _arguments(self) -> dict[str, Any]:
        """Return the keywords from which the constructor makes this model."""
        return {name: getattr(self, name) for name in (*_COLUMNS, *_WATER)}

    def _update(self, changes: dict[str, Any]) -> None:
        """Check the model with these changes, and then adopt them. The other arrays stay the same objects."""
        changed = self.replace(**changes)
        if changed.vs.size != self.vs.size:
            raise InputError("a model's arrays hold its solid rows, whose Vs must be positive; set water_depth instead")
        vars(self).update({name: getattr(changed, name) for name in changes})
        self.thickness[-1] = 0.0
        columns = [getattr(self, name) for name in _COLUMNS[: len(changed._columns)]]
        vars(self).update(
            _columns=columns, _checked_bytes=changed._checked_bytes, _checked_arguments=changed._checked_arguments
        )


def check_water(depth: float, vp: float, density: float) -> None:
    """Refuse a water column that is impossible or in the wrong units."""
    if not 0 <= depth <= MAX_WATER_DEPTH:
        raise InputError(f"the water depth is {depth:g}; give it in km, positive down, from 0 to {MAX_WATER_DEPTH:g}")
    if not (0 < vp <= MAX_VELOCITY and 0 < density <= MAX_DENSITY):
        raise InputError(f"the water has Vp {vp:g} and density {density:g}; give them in km/s and g/cm³")


def _stack(columns: dict[str, Any]) -> Floats:
    """Return the columns as one new table, (column, row)."""
    try:
        arrays = [np.atleast_1d(np.asarray(values, dtype=float)) for values in columns.values()]
    except (TypeError, ValueError) as error:
        raise InputError(f"a model's columns must be lists of numbers: {error}") from None
    if any(array.ndim != 1 or array.size != arrays[0].size or not array.size for array in arrays):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(columns, arrays, strict=True))
        raise InputError(f"a model needs one value per row in each column, the half-space included; got {shapes}")
    if arrays[0].size > MAX_LAYERS:
        raise InputError(f"the model has {arrays[0].size} rows and the limit is {MAX_LAYERS}; merge thin layers")
    return np.array(arrays)


def _check_solid(table: Floats, first_row: int) -> None:
    """Refuse the first impossible row. `first_row` is the number that the user gives the table's first."""
    thickness, vp, vs, density = table[:4]
    rules = [
        (np.isfinite(table[:4]).all(axis=0), "every value must be a finite number"),
        (thickness >= 0, "a thickness cannot be negative"),
        (np.cumsum(thickness) < EARTH_RADIUS, "that is deeper than the Earth's centre; give thickness in km, not m"),
        (vs > 0, "Vs must be positive; only the first row may be water, with Vs = 0"),
        ((vp <= MAX_VELOCITY) & (vs <= MAX_VELOCITY), "give velocities in km/s, not m/s"),
        (vp > MIN_VP_VS * vs, f"Vp must exceed {MIN_VP_VS:.3f} Vs; are the two columns swapped?"),
        ((density > 0) & (density <= MAX_DENSITY), "density must be positive and in g/cm³, not kg/m³"),
        ((table[4:] >= 1).all(axis=0), "Qp and Qs must be at least 1; give Q, not 1/Q, and inf for no attenuation"),
    ]
    holds = np.array([holds_by_row for holds_by_row, _ in rules])
    if not holds.all():
        rule, row = np.argwhere(~holds)[0]
        values = f"thickness {thickness[row]:g}, Vp {vp[row]:g}, Vs {vs[row]:g}, density {density[row]:g}"
        raise InputError(f"row {row + first_row} of the model ({values}): {rules[rule][1]}")
