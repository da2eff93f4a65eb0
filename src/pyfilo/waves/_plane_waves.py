"""Green's functions and receiver functions of layered models under a plane wave."""

import copy
import math
import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_FREQUENCIES, MAX_SLOWNESS, MAX_WINDOW_SAMPLES
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import KM_PER_DEGREE, LayeredModel
from pyfilo.waves._transform import Processing, Trace, TraceSpec, Transform

_SETTLED = 1e-5  # of the peak: the change at which a transform is long enough
_LONGEST = 2**18  # frequencies, after which it stops growing


@dataclass(frozen=True)
class GreensFunction:
    """Displacement at the top of the solid, away from the source and up. `time` is in s after the direct arrival."""

    time: Floats
    radial: Floats
    vertical: Floats


@dataclass(frozen=True)
class ReceiverFunction:
    """Radial over vertical for P; vertical over radial, reversed in time and sign, for S. `time` is in s."""

    time: Floats
    amplitude: Floats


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

    Examples
    --------
    >>> rock = LayeredModel([0], [6], [3.5], [2.7])
    >>> greens_function(rock, 0, window=(0, 0)).vertical.round(6)  # a free surface doubles the motion
    array([2.])
    """
    spec = _checked_spec("radial", phase, slowness, gauss, window, dt)
    traces = [_settled_trace(model, flatten, one) for one in (spec, replace(spec, trace="vertical"))]
    return GreensFunction(spec.start + spec.dt * np.arange(spec.samples), *traces)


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
    """
    spec = _checked_spec("ratio", phase, slowness, gauss, window, dt, water_level)
    time = spec.start + spec.dt * np.arange(spec.samples)
    if duration is None:
        return ReceiverFunction(time, _settled_trace(model, flatten, spec))
    batch = _checked_batch(model, flatten, spec)
    return ReceiverFunction(time, _periodic(spec, duration, 1e-12)(batch)[0])


class PlaneWaveForward:
    """The batch forward model of one observed trace: ``forward(batch)`` is (model, sample).

    Parameters
    ----------
    trace : {"radial", "vertical", "ratio"}
        A component of the Green's function, scaled so that the filtered direct wave (vertical for P, radial
        for S) is 1 at time zero; or the receiver function.
    slowness, dt, window, gauss, phase, water_level
        As in `receiver_function`.
    duration : float, optional
        As in `receiver_function`. S incidence, attenuation and a water level need real frequencies, and then
        the default is four windows, and at least 100 s; for S, twice that.
    unit_direct : bool, default True
        If false, a component is that of an incident wave of unit displacement.
    processing : Processing, optional
        Its filters need real frequencies too. With a low-pass of its own, `gauss` is the nearest Gaussian's.

    Attributes
    ----------
    refined : PlaneWaveForward or None
        The same with a transform four times as long, unless `duration` was given.
    """

    def __init__(
        self,
        trace: Literal["radial", "vertical", "ratio"],
        slowness: float,
        dt: float,
        window: tuple[float, float],
        gauss: float,
        phase: str = "P",
        water_level: float | None = None,
        *,
        duration: float | None = None,
        unit_direct: bool = True,
        processing: Processing | None = None,
    ) -> None:
        if trace not in ("radial", "vertical", "ratio"):
            raise InputError(f"trace is {trace!r}; choose 'radial', 'vertical' or 'ratio'")
        spec = replace(
            _checked_spec(trace, phase, slowness, gauss, window, dt, water_level),
            unit_direct=unit_direct,
            processing=processing or Processing(),
        )
        span = max(spec.end, 0) - min(spec.start, 0)
        self.refined: PlaneWaveForward | None = None
        if duration is not None:
            self._elastic = self._attenuating = _periodic(spec, duration, 1e-5)
            return
        self._elastic, self._attenuating = _short_transforms(spec, span, 1)
        self.refined = copy.copy(self)
        self.refined._elastic, self.refined._attenuating = _short_transforms(spec, span, 4)

    def __call__(self, batch: ModelBatch, delay: Floats | None = None) -> Floats:
        """Return the traces, each made later by its `delay` in s, which must be small beside the window."""
        return (self._attenuating if "qp" in batch._fields else self._elastic)(batch, delay)


def _short_transforms(spec: TraceSpec, span: float, stretch: int) -> tuple[Transform, Transform]:
    """Return the transforms that an inversion can afford, for elastic and for attenuating models."""
    causal = spec.phase == "P" and not (spec.water_level or spec.processing.lowpass or spec.processing.divisor)
    # Under water a plain ratio rings for ever, so it is damped even with Q.
    decay = 6 if causal and spec.trace == "ratio" else 0
    real = _limited(spec, stretch * max(4 * span, 100) * (2 if spec.phase == "S" else 1), decay, 1e-5)
    return _limited(spec, stretch * (1.3 * span + 5 / spec.gauss), 8, 1e-5) if causal else real, real


def _settled_trace(model: LayeredModel, flatten: bool | float, spec: TraceSpec) -> Floats:
    """Return a trace free of wrap-round: by damping if it is causal, and otherwise by a transform that outlasts it."""
    batch = _checked_batch(model, flatten, spec)
    stretch = batch.radius / (batch.radius - model.top_depth[-1]) if batch.radius else 1
    plain = model.qp is None and spec.slowness * model.vp.max() * stretch < 1
    precursors = np.sum(model.thickness / model.vs) if spec.phase == "S" else 0.0
    period = 2 * (max(spec.end, 0) - min(spec.start, -precursors)) + 12 / spec.gauss
    causal_ratio = spec.trace == "ratio" and spec.phase == "P" and not spec.water_level
    if plain and (spec.trace != "ratio" or causal_ratio):
        return _limited(spec, period, 18, 1e-13)(batch)[0]
    # Start past the first echoes, or two short transforms might agree by missing the same ones.
    period = max(2 * period, 8 * (np.sum(model.thickness / model.vs) + model.water_depth / model.water_vp))
    decay = 12 if causal_ratio else 0
    trace = _limited(spec, period, decay, 1e-10)(batch)[0]
    while True:
        period *= 2
        transform = Transform(spec, period, decay, 1e-10)
        trace, previous = transform(batch)[0], trace
        change = np.abs(trace - previous).max() / max(np.abs(trace).max(), 1e-300)
        if transform.frequencies > _LONGEST and change > 100 * _SETTLED:
            message = f"this trace rings for over {period:.0f} s, and is uncertain by {change:.1%} of its peak"
            warnings.warn(message + "; give the model Q, or the ratio a water level", RuntimeWarning, stacklevel=3)
        if transform.frequencies > _LONGEST or change <= _SETTLED:
            return trace


def _periodic(spec: TraceSpec, duration: float, floor: float) -> Transform:
    if not spec.samples * spec.dt <= duration * (1 + 1e-9):
        raise InputError(f"duration is {duration:g} s; it must hold the window, {spec.samples * spec.dt:g} s")
    return _limited(spec, duration, 0, floor, exact=True)


def _limited(spec: TraceSpec, period: float, decay: float, floor: float, *, exact: bool = False) -> Transform:
    if not period * max(0.5 / spec.dt, 0 if spec.water_level else 2 * spec.gauss) <= MAX_FREQUENCIES:
        raise InputError(
            f"a transform over {period:.3g} s with dt {spec.dt:g} s and gauss {spec.gauss:g} needs more than "
            f"{MAX_FREQUENCIES} frequencies; bring the window nearer to zero, raise dt or lower gauss"
        )
    return Transform(spec, period, decay, floor, exact=exact)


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


def _checked_spec(
    trace: Trace,
    phase: str,
    slowness: float,
    gauss: float,
    window: tuple[float, float],
    dt: float,
    water_level: float | None = None,
) -> TraceSpec:
    if not isinstance(phase, str) or phase.upper() not in ("P", "S"):
        raise InputError(f"phase is {phase!r}; choose 'P' or 'S'")
    if not 0 <= slowness <= MAX_SLOWNESS:
        raise InputError(
            f"slowness is {slowness:g}; give it in s/km, from 0 to {MAX_SLOWNESS:g} (divide s/deg by {KM_PER_DEGREE:g})"
        )
    for name, value in (("dt", dt), ("gauss", gauss)):
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}; it must be a positive number")
    if water_level is not None and not 0 <= water_level <= 1:
        raise InputError(f"water_level is {water_level:g}; give a fraction of the peak power, such as 0.001")
    if len(window) != 2 or not -math.inf < window[0] <= window[1] < math.inf:
        raise InputError(f"window is {window!r}; give the first and last time in s, in that order")
    samples = math.floor((window[1] - window[0]) / dt + 1e-3) + 1
    if samples > MAX_WINDOW_SAMPLES:
        raise InputError(f"the window has {samples} samples and the limit is {MAX_WINDOW_SAMPLES}; raise dt")
    return TraceSpec(trace, phase.upper(), slowness, gauss, float(window[0]), dt, samples, water_level or 0.0)
