"""One flat-layered model, checked when it is made."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._limits import MAX_DENSITY, MAX_LAYERS, MAX_VELOCITY, MAX_WATER_DEPTH
from pyfilo._types import Floats

EARTH_RADIUS = 6371.0  # km
KM_PER_DEGREE = 111.195
WATER_VP = 1.5  # km/s
WATER_DENSITY = 1.0  # g/cm³
MIN_VP_VS = (4 / 3) ** 0.5  # below it the bulk modulus is negative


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
        The solid rows alone, read-only. `qp` and `qs` are None in an elastic model.
    water_depth, water_vp, water_density : float
        The water, however it was given.

    Examples
    --------
    >>> LayeredModel([3, 1, 0], vp=[1.5, 2, 6], vs=[0, 0.5, 3.5], density=[1, 1.9, 2.7]).top_depth
    array([3., 4.])
    """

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
        table.flags.writeable = False
        self._table = table
        self.thickness: Floats = table[0]
        self.vp: Floats = table[1]
        self.vs: Floats = table[2]
        self.density: Floats = table[3]
        self.qp: Floats | None = None if qp is None else table[4]
        self.qs: Floats | None = None if qs is None else table[5]
        self.water_depth = float(water_depth)
        self.water_vp = float(water_vp)
        self.water_density = float(water_density)
        setting = np.array([water_depth, water_vp, water_density, 0.0])
        self._kernel_arguments = (table[None].T, np.array([table.shape[1]], np.int32), setting)

    @property
    def top_depth(self) -> Floats:
        """Depth in km of the top of each solid row: below sea level at sea, below the surface on land."""
        return self.water_depth + np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])

    def __repr__(self) -> str:
        water = f", under {self.water_depth:g} km of water" if self.water_depth else ""
        return f"<LayeredModel: {self.vs.size - 1} layers over a half-space at {self.top_depth[-1]:g} km{water}>"


def check_water(depth: float, vp: float, density: float) -> None:
    """Refuse a water column that is impossible or in the wrong units."""
    if not 0 <= depth <= MAX_WATER_DEPTH:
        raise InputError(f"the water depth is {depth:g}; give it in km, positive down, from 0 to {MAX_WATER_DEPTH:g}")
    if not (0 < vp <= MAX_VELOCITY and 0 < density <= MAX_DENSITY):
        raise InputError(f"the water has Vp {vp:g} and density {density:g}; give them in km/s and g/cm³")


def _stack(columns: dict[str, Any]) -> Floats:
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
    for holds, cure in rules:
        if not holds.all():
            row = int(np.argmin(holds))
            values = f"thickness {thickness[row]:g}, Vp {vp[row]:g}, Vs {vs[row]:g}, density {density[row]:g}"
            raise InputError(f"row {row + first_row} of the model ({values}): {cure}")
