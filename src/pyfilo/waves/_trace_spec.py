"""Which plane-wave trace is wanted, at which times, and how it is filtered."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_SLOWNESS, MAX_WINDOW_SAMPLES
from pyfilo._types import Floats
from pyfilo.earth.layered._model import KM_PER_DEGREE

TraceKind = Literal["radial", "vertical", "ratio"]


@dataclass(frozen=True)
class Processing:
    """What was done to a recorded trace beyond a Gaussian and a water level. The functions take rad/s.

    Attributes
    ----------
    lowpass : callable, optional
        The gain of another low-pass than the Gaussian. It is scaled so that a unit spike has peak 1.
    divisor : callable, optional
        The complex response of a filter that a ratio's denominator went through.
    self_scaled : bool
        A ratio was divided by the peak of its denominator's own deconvolution.
    response : callable, optional
        The complex response of a further filter of the result. It must hold at complex frequencies too, as the
        transform of a finite impulse response does.
    lead : float
        How long before time zero that filter's impulse response starts, in s.
    rotation : 2 by 2 array_like, optional
        Takes (radial, vertical) to the components that were used in their place, such as (Q, L) or (SV, P).
    """

    lowpass: Callable[[Floats], Floats] | None = None
    divisor: Callable[[Floats], Any] | None = None
    self_scaled: bool = False
    response: Callable[[Any], Any] | None = None
    lead: float = 0.0
    rotation: Sequence[Sequence[float]] | None = None


@dataclass(frozen=True)
class TraceSpec:
    """A trace of `samples` values, every `dt` s from `start` s. The other fields are as in `PlaneWaveForward`."""

    trace: TraceKind
    phase: str
    slowness: float
    gauss: float
    start: float
    dt: float
    samples: int
    water_level: float = 0.0
    unit_direct: bool = False
    processing: Processing = Processing()

    @property
    def end(self) -> float:
        return self.start + (self.samples - 1) * self.dt

    @property
    def time(self) -> Floats:
        return self.start + self.dt * np.arange(self.samples)


def checked_spec(
    trace: TraceKind,
    phase: str,
    slowness: float,
    gauss: float,
    window: tuple[float, float],
    dt: float,
    water_level: float | None = None,
) -> TraceSpec:
    """Return the trace that a user's arguments ask for, or raise an InputError about the first that is wrong."""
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
