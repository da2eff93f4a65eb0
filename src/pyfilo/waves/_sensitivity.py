"""How a surface wave's phase velocity depends on each layer, and how the wave moves with depth."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._kernels import fortran
from pyfilo._limits import MAX_LAYERS
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.plot._mode_profiles import plot_mode_profiles
from pyfilo.waves._surface_waves import Dispersion, _wave_code

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIELDS = ("thickness", "vp", "vs", "density")
_KERNEL_LABELS = {"vs": "∂c/∂Vs (per km)", "vp": "∂c/∂Vp (per km)", "density": "∂c/∂ρ (km/s per g/cm³, per km)"}
_PLOTTED_DEPTHS = 600
_PLOTTED_SHARE = 0.97  # of the kernel for Vs lies above the bottom of a figure


class Sensitivity:
    """The derivatives of one mode's phase velocity. They are NaN at a period where the mode does not exist.

    Attributes
    ----------
    period : numpy.ndarray
        In s.
    wave : {"rayleigh", "love"}
    mode : int
    phase_velocity : numpy.ndarray
        In km/s.
    vs, vp : numpy.ndarray
        The derivatives by each solid row's velocities, as (period, layer), with the half-space last. They have no unit.
    density : numpy.ndarray
        Likewise, in km/s per g/cm³.
    thickness : numpy.ndarray
        Likewise, in 1/s. A thicker layer moves all that is below it down. That of the half-space is 0.
    water_depth : numpy.ndarray
        The derivative by the water's depth in 1/s, for each period. It is 0 on land and for Love waves.
    """

    def __init__(self, model: LayeredModel, periods: ArrayLike, wave: str, mode: int) -> None:
        curve = Dispersion(model, periods, wave, mode, flatten=False)
        self.period, self.wave, self.mode = curve.period, curve.wave, curve.mode
        self.phase_velocity = curve.phase_velocity
        self._table, _, self._water, self._wave_code, _, self._omega = curve._arguments
        derivatives, self.water_depth, _ = self._solve(self._table[:, :, 0])
        self.thickness, self.vp, self.vs, self.density = derivatives

    def eigenfunctions(self, depths: ArrayLike) -> tuple[Floats, Floats]:
        """Return the mode's horizontal and vertical displacement, each as (period, depth).

        The two have one sign where the motion is retrograde, and the vertical at the top of the solid is positive. For
        a Love wave the horizontal is the transverse, and the vertical is 0. They are scaled so that density times the
        squared displacement has an integral over depth of 1 g/cm³ km, the water included.

        Parameters
        ----------
        depths : array_like
            In km below sea level, or below the surface on land. At the seafloor the motion is that of the solid.
        """
        depths = _checked_depths(depths)
        table, tops = self._split_at(depths)
        motion = self._solve(table)[2]
        horizontal, vertical = motion[:, :, np.searchsorted(tops, depths)]
        in_water = depths < tops[0]
        if self.wave == "love":
            horizontal[:, in_water] *= 0
        elif in_water.any():
            horizontal[:, in_water], vertical[:, in_water] = self._water_motion(depths[in_water]) * motion[1, :, :1]
        return horizontal, vertical

    def plot(
        self, ax: "Axes | None" = None, *, quantity: Literal["vs", "vp", "density", "horizontal", "vertical"] = "vs"
    ) -> "Axes":
        """Draw one curve against depth for each period.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        quantity : {"vs", "vp", "density", "horizontal", "vertical"}
            The first three are sensitivity kernels, which are derivatives per km of depth. The others are the
            eigenfunctions.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if quantity not in (*_KERNEL_LABELS, "horizontal", "vertical"):
            raise InputError(f"quantity is {quantity!r}; choose from vs, vp, density, horizontal, vertical")
        if not np.isfinite(self.phase_velocity).any():
            raise InputError(f"{self.wave} mode {self.mode} exists at none of these periods")
        depths = np.linspace(0, self._depth_reached(), _PLOTTED_DEPTHS)
        table, tops = self._split_at(depths)
        if quantity in _KERNEL_LABELS:
            derivatives = self._solve(table)[0][_FIELDS.index(quantity)]
            curves, label = derivatives[:, :-1] / np.diff(tops), _KERNEL_LABELS[quantity]
            shown, middles = tops[1:] <= depths[-1], (tops[1:] + tops[:-1]) / 2
            curves, depths = curves[:, shown], middles[shown]
        else:
            curves = self.eigenfunctions(depths)[quantity == "vertical"]
            label = f"{quantity.capitalize()} displacement (normalised)"
        title = f"{self.wave.capitalize()} mode {self.mode}"
        return plot_mode_profiles(depths, curves, self.period, label=label, title=title, seafloor=tops[0], ax=ax)

    def __repr__(self) -> str:
        return f"<Sensitivity: {self.wave} mode {self.mode} at {self.period.size} periods, to {self.vs.shape[1]} rows>"

    def _solve(self, table: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the derivatives (field, period, row), that by the water's depth, and the motion (2, period, row)."""
        if not self.period.size:
            return np.empty((4, 0, len(table))), np.empty(0), np.empty((2, 0, len(table)))
        derivatives, by_water_depth, motion = fortran.waves.sensitivity(
            table[:, :, None], [len(table)], self._water, self._wave_code, self._omega, self.phase_velocity, False
        )
        return derivatives.transpose(1, 2, 0), by_water_depth, motion.transpose(0, 2, 1)

    def _split_at(self, depths: Floats) -> tuple[Floats, Floats]:
        """Return the model's table with an interface at each depth in the solid, and the tops of its rows."""
        return _split_table(self._table[:, :, 0], self._water[0], depths)

    def _water_motion(self, depths: Floats) -> Floats:
        """Return the motion in the water over the seafloor's vertical. Its potential is sinh(k nu z), 0 at the top."""
        water_depth, water_vp = self._water[:2]
        velocity = self.phase_velocity[:, None]
        nu = np.sqrt(1 - (velocity / water_vp) ** 2 + 0j) + 1e-30
        with np.errstate(invalid="ignore"):  # where the mode does not exist
            decay = nu * self._omega[:, None] / velocity
            scale = np.exp(decay * (depths - water_depth)) / (1 + np.exp(-2 * decay * water_depth))
            image = np.expm1(-2 * decay * depths)
            return np.real([-scale * image / nu, scale * (2 + image)])

    def _depth_reached(self) -> float:
        """Return the depth in km above which nearly all of each period's kernel for Vs lies."""
        seafloor, wavelengths = self._water[0], self.phase_velocity * self.period
        deepest = self._table[:, 0, 0].sum() + 2 * np.nanmax(wavelengths)
        table, tops = self._split_at(seafloor + np.geomspace(np.nanmin(wavelengths) / 10, deepest, _PLOTTED_DEPTHS))
        above = np.cumsum(np.abs(self._solve(table)[0][_FIELDS.index("vs")] * table[:, 2]), axis=1)
        rows = np.sum(above < _PLOTTED_SHARE * above[:, -1:], axis=1)
        return float(tops[min(rows.max() + 1, tops.size - 1)])


def sensitivity(model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0) -> Sensitivity:
    """Compute the derivatives of a surface-wave mode's phase velocity by each layer of a flat, elastic model.

    They are analytic, and each holds all the other properties fixed.

    Parameters
    ----------
    model : LayeredModel
    periods : array_like
        In s, in any order.
    wave : {"rayleigh", "love"}
    mode : int, default 0
        Numbered as in `dispersion`.

    Returns
    -------
    Sensitivity
        With `vs`, `vp`, `density` and `thickness` as (period, layer), the eigenfunctions, and a figure.

    Examples
    --------
    >>> crust = LayeredModel([30, 0], vp=[6.3, 8.1], vs=[3.6, 4.5], density=[2.8, 3.3])
    >>> sensitivity(crust, [5, 100]).vs.argmax(axis=1)
    array([0, 1])
    """
    return Sensitivity(model, periods, wave, mode)


def vs_kernels(batch: ModelBatch, wave: str, periods: Floats, velocities: Floats, tops: Floats) -> Floats:
    """Return (mode, cell): the size of dln c/dln Vs, for modes of a batch's first model with these phase velocities.

    The cells start at `tops`, in km, and the last has no bottom. Slow layers beyond a mode's reach are left out.
    """
    table, rows, setting = batch._kernel_arguments
    table, row_tops = _split_table(table[: rows[0], :4, 0], batch.water_depth, tops)
    arguments = table[:, :, None], [len(table)], setting, _wave_code(wave), 2 * np.pi / periods, velocities, True
    by_row = fortran.waves.sensitivity(*arguments)[0][:, _FIELDS.index("vs")].T * table[:, 2] / velocities[:, None]
    return np.add.reduceat(np.abs(by_row), np.searchsorted(row_tops, tops), axis=1)


def _split_table(table: Floats, seafloor: float, depths: Floats) -> tuple[Floats, Floats]:
    """Return a (row, field) table with an interface at each depth in the solid, and the tops of its rows."""
    interfaces = seafloor + np.append(0, np.cumsum(table[:-1, 0]))
    tops = np.union1d(interfaces, depths[depths > seafloor])
    table = table[np.searchsorted(interfaces, tops, "right") - 1]
    table[:, 0] = np.diff(tops, append=tops[-1])
    return table, tops


def _checked_depths(depths: ArrayLike) -> Floats:
    try:
        checked = np.array(depths, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"depths must be numbers: {error}") from None
    if checked.ndim != 1 or checked.size > MAX_LAYERS:
        raise InputError(f"depths has shape {checked.shape}; give one list of at most {MAX_LAYERS}")
    if not np.all(np.isfinite(checked) & (checked >= 0)):
        raise InputError("each depth must be a finite number of km, positive down from 0")
    return checked
