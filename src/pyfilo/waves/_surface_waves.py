"""Rayleigh and Love waves of layered models."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._kernels import fortran
from pyfilo._limits import MAX_MODE, MAX_PERIODS, PERIOD_RANGE
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.plot._curves import plot_dispersion_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Wave = Literal["rayleigh", "love"]
Quantity = Literal["phase_velocity", "group_velocity", "ellipticity", "admittance"]
Component = Literal["motion", "horizontal", "vertical", "pressure", "strain"]

_QUANTITY_CODES = {quantity: code for code, quantity in enumerate(get_args(Quantity), 1)}
_WAVES = get_args(Wave)
_COMPONENT_CODES = {"motion": 1, "horizontal": 2, "vertical": 3, "pressure": 4, "strain": 2}
_PHASE_PRECISION, _FULL_PRECISION = 1e-10, 1e-12
# The root finder's error estimate is that of a secant, while its answer is of higher order and far better.
_FITTING_PRECISION = {"phase_velocity": 1e-5, "group_velocity": 1e-7, "ellipticity": 1e-8, "admittance": 1e-7}
# Looking a routine up in f2py's module takes a tenth as long as a short curve does.
_frequencies, _phase_curve = fortran.waves.frequencies, fortran.waves.phase_curve


class _Curve:
    """An attribute that is computed when first read. Before Python 3.12, cached_property takes a slow lock for this."""

    def __init__(self, compute: Callable[["Dispersion"], Floats]) -> None:
        self._compute = compute

    def __get__(self, curves: "Dispersion | None", owner: type | None = None) -> Floats:
        if curves is None:
            return self  # type: ignore[return-value]
        curve = curves.__dict__[self._compute.__name__] = self._compute(curves)
        return curve


class Dispersion:
    """One mode's curves, in the order of `period`, each computed when first read. NaN is where the mode does not exist.

    Attributes
    ----------
    period : numpy.ndarray
        In s.
    wave : {"rayleigh", "love"}
    mode : int
    phase_velocity, group_velocity : numpy.ndarray
        In km/s.
    ellipticity : numpy.ndarray
        Horizontal over vertical motion at the top of the solid, retrograde positive. NaN for Love waves.
    admittance : numpy.ndarray
        Downward displacement over pressure at the seafloor, in km/GPa. NaN on land and for Love waves.
    """

    period: Floats
    wave: str
    mode: int
    _arguments: tuple[Any, ...]

    def __init__(self, model: LayeredModel, periods: ArrayLike, wave: str, mode: int, flatten: bool | float) -> None:
        period, omega = _checked_periods(periods)
        layers = (ModelBatch.of([model], flatten=flatten) if flatten else model)._kernel_arguments
        wave_code, mode, attributes = _wave_code(wave), _checked_mode(mode), self.__dict__
        attributes["period"], attributes["wave"], attributes["mode"] = period, _WAVES[wave_code - 1], mode
        attributes["_arguments"] = (*layers, wave_code, mode, omega)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("period", "wave", "mode"):
            raise AttributeError(f"the curves would not follow a new {name}; call pyfilo.dispersion again")
        super().__setattr__(name, value)

    @_Curve
    def phase_velocity(self) -> Floats:
        return _phase_curve(*self._arguments) if self.period.size else np.empty(0)

    @_Curve
    def group_velocity(self) -> Floats:
        return self._curve("group_velocity")

    @_Curve
    def ellipticity(self) -> Floats:
        return self._curve("ellipticity")

    @_Curve
    def admittance(self) -> Floats:
        return self._curve("admittance")

    def medium_response(self, component: Component = "motion") -> Floats:
        """Return how strongly the mode shows at a receiver on top of the solid, at each period.

        It is r²/(2 c U I), where r is what the receiver records of the mode, and I is the integral over depth of
        density times squared displacement (Harkrider 1964). A wave in a buried channel has almost none.

        Parameters
        ----------
        component : {"motion", "horizontal", "vertical", "pressure", "strain"}
            For displacement the result is in 1/(GPa km), and "motion" is the sum of the next two. It is in GPa/km³
            for the pressure at the seafloor, and in 1/(GPa km³) for the strain along a cable that lies in the
            direction of travel.

        Returns
        -------
        numpy.ndarray
        """
        _component_code(component)
        table, rows, setting, wave_code, _, omega = self._arguments
        if not omega.size:
            return np.empty(0)
        velocity, is_rayleigh = self.phase_velocity, self.wave == "rayleigh"
        motion = fortran.waves.sensitivity(table, rows, setting, wave_code, omega, velocity, False)[2]
        horizontal, vertical = motion[:, 0] ** 2 / (2 * velocity * self.group_velocity)
        if component == "pressure":
            return vertical / self.admittance**2 if is_rayleigh and setting[0] else 0 * vertical
        if component == "strain":
            return is_rayleigh * horizontal * (omega / velocity) ** 2
        return {"motion": horizontal + vertical, "horizontal": horizontal, "vertical": vertical}[component]

    def plot(self, ax: "Axes | None" = None, *, quantity: Quantity = "phase_velocity", **style: Any) -> "Axes":
        """Draw one quantity against period. The line is labelled with the wave and the mode, for a legend.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        quantity : {"phase_velocity", "group_velocity", "ellipticity", "admittance"}
        **style
            For Matplotlib's ``plot``, such as ``color`` and ``label``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        _check_quantity(quantity)
        style = {"label": f"{self.wave.capitalize()} {self.mode}"} | style
        return plot_dispersion_curve(self.period, getattr(self, quantity), quantity, ax=ax, **style)

    def __repr__(self) -> str:
        return f"<Dispersion: {self.wave} mode {self.mode} at {self.period.size} periods>"

    def _curve(self, quantity: str) -> Floats:
        if not self.period.size:
            return np.empty(0)
        return fortran.waves.dispersion(
            *self._arguments, np.zeros(self.period.size), _FULL_PRECISION, _QUANTITY_CODES[quantity], 0
        ).ravel()


def dispersion(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, *, flatten: bool | float = False
) -> Dispersion:
    """Compute one surface-wave mode of an elastic model.

    Parameters
    ----------
    model : LayeredModel
    periods : array_like
        In s, in any order. No value depends on the other periods.
    wave : {"rayleigh", "love"}
    mode : int, default 0
        0 is the fundamental. Mode n is the (n + 1)-th branch at a fixed wavenumber, Scholte waves included.
        Where a branch folds back and has three velocities at one period, the slowest is returned.
    flatten : bool or float, default False
        Apply Earth flattening; a number is another planet's radius in km.

    Returns
    -------
    Dispersion

    Examples
    --------
    >>> poisson_solid = LayeredModel([0], [3**0.5], [1], [2.7])
    >>> dispersion(poisson_solid, [10]).phase_velocity.round(6)
    array([0.919402])
    """
    return Dispersion(model, periods, wave, mode, flatten)


class SurfaceWaveForward:
    """The batch forward model of one surface-wave quantity: ``forward(batch)`` is (model, period).

    Parameters
    ----------
    periods : array_like
        In s. A repeated period is solved once.
    quantity : {"phase_velocity", "group_velocity", "ellipticity", "admittance"}
    wave, mode
        As in `dispersion`.
    guess : array_like, optional
        Rough phase velocities in km/s. They only save time: each root is confirmed by counting modes.
    component : {"motion", "horizontal", "vertical", "pressure", "strain"}, optional
        What was recorded. If it is given, only the modes that show in it are numbered: a wave that is trapped under
        a lid is passed over, and slow layers beyond the wave's reach are left out.

    Attributes
    ----------
    with_all_modes : SurfaceWaveForward or None
        The same without `component`, if that was given.
    """

    def __init__(
        self,
        periods: ArrayLike,
        quantity: str = "phase_velocity",
        wave: str = "rayleigh",
        mode: int = 0,
        *,
        guess: ArrayLike | None = None,
        component: Component | None = None,
    ) -> None:
        _check_quantity(quantity)
        period, omega = _checked_periods(periods)
        distinct, inverse, repeats = np.unique(omega, return_inverse=True, return_counts=True)
        mean_guess = np.bincount(inverse, np.broadcast_to(0.0 if guess is None else guess, period.shape)) / repeats
        self._order = None if np.array_equal(inverse, np.arange(period.size)) else inverse
        self._arguments = (
            _wave_code(wave),
            _checked_mode(mode),
            distinct,
            mean_guess,
            _FITTING_PRECISION[quantity],
            _QUANTITY_CODES[quantity],
        )
        self._wave, self._component_code = wave.lower(), 0
        self.with_all_modes: SurfaceWaveForward | None = None
        if component is not None:
            self.with_all_modes, self._component_code = copy.copy(self), _component_code(component)

    def __call__(self, batch: ModelBatch) -> Floats:
        curves = fortran.waves.dispersion(*batch._kernel_arguments, *self._arguments, self._component_code).T
        return curves if self._order is None else curves.take(self._order, axis=1)

    def surface_waves(self, batch: ModelBatch) -> tuple[str, Floats, Floats]:
        """Return the wave, the distinct periods in s, and the first model's phase velocities there in km/s."""
        wave_code, mode, omega, guess, *_ = self._arguments
        arguments = wave_code, mode, omega, guess, _PHASE_PRECISION, _QUANTITY_CODES["phase_velocity"]
        velocities = fortran.waves.dispersion(*batch._kernel_arguments, *arguments, self._component_code)
        return self._wave, 2 * np.pi / omega, velocities[:, 0]


def _component_code(component: str) -> int:
    if not isinstance(component, str) or component not in _COMPONENT_CODES:
        raise InputError(f"component is {component!r}; choose from {', '.join(_COMPONENT_CODES)}")
    return _COMPONENT_CODES[component]


def _check_quantity(quantity: str) -> None:
    if quantity not in get_args(Quantity):
        raise InputError(f"quantity is {quantity!r}; choose from {', '.join(get_args(Quantity))}")


def _wave_code(wave: str) -> int:
    try:
        return _WAVES.index(wave.lower()) + 1
    except (AttributeError, ValueError):
        raise InputError(f"wave is {wave!r}; choose 'rayleigh' or 'love'") from None


def _checked_mode(mode: int) -> int:
    if (type(mode) is not int and not isinstance(mode, int | np.integer)) or not 0 <= mode <= MAX_MODE:
        raise InputError(f"mode is {mode!r}; give a whole number from 0, the fundamental, to {MAX_MODE}")
    return int(mode)


def _checked_periods(periods: ArrayLike) -> tuple[Floats, Floats]:
    """Return the periods and their angular frequencies."""
    try:
        period = np.array(periods, float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"periods must be numbers: {error}") from None
    if period.ndim != 1 or period.size > MAX_PERIODS:
        raise InputError(f"periods has shape {period.shape}; give one list of at most {MAX_PERIODS}")
    shortest, longest = PERIOD_RANGE
    omega, first_outside = _frequencies(period, shortest, longest) if period.size else (period, 0)
    if first_outside:
        raise InputError(f"a period is {period[first_outside - 1]:g}; each must be from {shortest:g} to {longest:g} s")
    return period, omega
