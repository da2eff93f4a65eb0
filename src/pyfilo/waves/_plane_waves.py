"""Green's functions and receiver functions of layered models under a plane wave."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import BLUE, RED
from pyfilo.plot._curves import plot_trace
from pyfilo.waves._trace_spec import TraceSpec, checked_spec
from pyfilo.waves._transform import InverseTransform, checked_transform, periodic_transform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERANCE = 1e-5  # of the peak: the change at which a transform is long enough
_MAX_DOUBLED_FREQUENCIES = 2**18  # frequencies, after which it stops growing


@dataclass(frozen=True)
class GreensFunction:
    """The displacement at the top of the solid under a plane wave of unit displacement.

    Attributes
    ----------
    time : numpy.ndarray
        In s after the direct arrival.
    radial, vertical : numpy.ndarray
        Positive away from the source, and upward.
    """

    time: Floats
    radial: Floats
    vertical: Floats

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw both components against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        **style
            For Matplotlib's ``plot``, such as ``linestyle``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        with drawing(ax, (8.0, 3.0)) as ax:
            plot_trace(self.time, self.radial, ax=ax, **_labelled("Radial", BLUE, style))
            plot_trace(self.time, self.vertical, ax=ax, **_labelled("Vertical", RED, style))
            ax.set_ylabel("Displacement over incident")
            ax.legend()
        return ax


@dataclass(frozen=True)
class ReceiverFunction:
    """Radial over vertical for an incident P wave; vertical over radial, reversed in time and sign, for S.

    Attributes
    ----------
    time : numpy.ndarray
        In s after the direct arrival.
    amplitude : numpy.ndarray
    """

    time: Floats
    amplitude: Floats

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the receiver function against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        **style
            For Matplotlib's ``plot``, such as ``color`` and ``label``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        with drawing(ax, (8.0, 3.0)) as ax:
            plot_trace(self.time, self.amplitude, ax=ax, **style)
            ax.set_ylabel("Receiver function")
        return ax


def _labelled(component: str, colour: str, style: dict[str, Any]) -> dict[str, Any]:
    """Return a caller's style with the component's name after any label, and its colour unless another is given."""
    label = f"{style['label']}, {component.lower()}" if style.get("label") else component
    return ({} if "c" in style else {"color": colour}) | style | {"label": label}


def greens_function(
    model: LayeredModel,
    slowness: float,
    dt: float = 0.05,
    window: tuple[float, float] = (-5, 25),
    gauss: float = 8,
    phase: str = "P",
    *,
    flatten: bool | float = False,
) -> GreensFunction:
    """Compute the response to a plane wave of unit displacement at the top of the half-space.

    Parameters
    ----------
    model : LayeredModel
    slowness : float
        Horizontal slowness in s/km.
    dt : float
        Sample interval in s.
    window : (float, float)
        First and last time in s, both included; zero is the direct arrival.
    gauss : float
        The a of the filter exp(-ω²/4a²), in 1/s. A unit spike comes out with peak 1.
    phase : {"P", "S"}
        The incident wave.
    flatten : bool or float, default False
        Apply Earth flattening; a number is another planet's radius in km.

    Returns
    -------
    GreensFunction

    Examples
    --------
    >>> rock = LayeredModel([0], [6], [3.5], [2.7])
    >>> greens_function(rock, 0, window=(0, 0)).vertical.round(6)  # a free surface doubles the motion
    array([2.])
    """
    spec = checked_spec("radial", phase, slowness, gauss, window, dt)
    radial = _converged_trace(model, flatten, spec)
    vertical = _converged_trace(model, flatten, replace(spec, trace="vertical"))
    return GreensFunction(spec.time, radial, vertical)


def receiver_function(
    model: LayeredModel,
    slowness: float,
    dt: float = 0.05,
    window: tuple[float, float] = (-5, 25),
    gauss: float = 2.5,
    phase: str = "P",
    water_level: float | None = None,
    *,
    flatten: bool | float = False,
    duration: float | None = None,
) -> ReceiverFunction:
    """Compute a receiver function.

    Parameters
    ----------
    model, slowness, dt, window, gauss, phase, flatten
        As in `greens_function`.
    water_level : float, optional
        The floor of the denominator's power, as a fraction of its peak, applied at real frequencies.
        None gives the plain ratio, which for P is causal.
    duration : float, optional
        Deconvolve over this many seconds at real frequencies, as is done with a record of that length: what
        comes later wraps round. By default nothing does.

    Returns
    -------
    ReceiverFunction

    Examples
    --------
    Over a half-space it is one pulse, whose height is the tangent of the apparent angle of incidence, 2 asin(p Vs).

    >>> rock = LayeredModel([0], [6], [3.5], [2.7])
    >>> receiver_function(rock, 0.06, window=(0, 0)).amplitude.round(4)
    array([0.4504])
    """
    spec = checked_spec("ratio", phase, slowness, gauss, window, dt, water_level)
    if duration is None:
        return ReceiverFunction(spec.time, _converged_trace(model, flatten, spec))
    batch = _checked_batch(model, flatten, spec)
    return ReceiverFunction(spec.time, periodic_transform(spec, duration, 1e-12)(batch)[0])


def _converged_trace(model: LayeredModel, flatten: bool | float, spec: TraceSpec) -> Floats:
    """Return a trace free of wrap-round: by damping if it is causal, and otherwise by a transform that outlasts it."""
    batch = _checked_batch(model, flatten, spec)
    flattening_factor = batch.radius / (batch.radius - model.top_depth[-1]) if batch.radius else 1
    elastic_and_propagating = model.qp is None and spec.slowness * model.vp.max() * flattening_factor < 1
    precursors = np.sum(model.thickness / model.vs) if spec.phase == "S" else 0.0
    period = 2 * (max(spec.end, 0) - min(spec.start, -precursors)) + 12 / spec.gauss
    causal_ratio = spec.trace == "ratio" and spec.phase == "P" and not spec.water_level
    if elastic_and_propagating and (spec.trace != "ratio" or causal_ratio):
        return checked_transform(spec, period, 18, 1e-13)(batch)[0]
    # Start past the first reverberations, or two short transforms might agree by missing the same ones.
    period = max(2 * period, 8 * (np.sum(model.thickness / model.vs) + model.water_depth / model.water_vp))
    decay = 12 if causal_ratio else 0
    trace = checked_transform(spec, period, decay, 1e-10)(batch)[0]
    while True:
        period *= 2
        transform = InverseTransform(spec, period, decay, 1e-10)
        trace, previous = transform(batch)[0], trace
        change = np.abs(trace - previous).max() / max(np.abs(trace).max(), 1e-300)
        if transform.frequencies > _MAX_DOUBLED_FREQUENCIES and change > 100 * _TOLERANCE:
            message = f"this trace rings for over {period:.0f} s, and is uncertain by {change:.1%} of its peak"
            warnings.warn(message + "; give the model Q, or the ratio a water level", RuntimeWarning, stacklevel=3)
        if transform.frequencies > _MAX_DOUBLED_FREQUENCIES or change <= _TOLERANCE:
            return trace


def _checked_batch(model: LayeredModel, flatten: bool | float, spec: TraceSpec) -> ModelBatch:
    batch = ModelBatch.of([model], flatten=flatten)
    speed = (model.vp if spec.phase == "P" else model.vs)[-1]
    if batch.radius:
        speed *= batch.radius / (batch.radius - model.top_depth[-1])
    where = "the half-space"
    if model.water_depth and model.water_vp > speed:
        speed, where = model.water_vp, "the water"
    if spec.slowness * speed >= 1:
        raise InputError(
            f"no {spec.phase} wave has slowness {spec.slowness:g} s/km in {where}; it must be below {1 / speed:.4g}"
        )
    return batch
