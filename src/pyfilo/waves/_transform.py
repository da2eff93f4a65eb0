"""From a model's spectrum to a window of its trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch

Trace = Literal["radial", "vertical", "ratio"]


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
    """

    lowpass: Callable[[Floats], Floats] | None = None
    divisor: Callable[[Floats], Any] | None = None
    self_scaled: bool = False


@dataclass(frozen=True)
class TraceSpec:
    """Which trace is wanted, and at which times."""

    trace: Trace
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


class Transform:
    """A trace's inverse transform over at least `period` seconds.

    The frequencies are complex, so that what arrives one period late is weakened by exp(-`decay`). Those at which
    the filter is below `floor` are skipped. The window may start at any time, since its shift is a phase.
    """

    def __init__(self, spec: TraceSpec, period: float, decay: float, floor: float, *, exact: bool = False) -> None:
        length = max(math.ceil(period / spec.dt - 1e-6), spec.samples)
        length = length if exact else _fast_length(length)
        step = 2 * math.pi / (length * spec.dt)
        damping = decay / (length * spec.dt)
        highest = 2 * spec.gauss * math.sqrt(-math.log(floor))
        nyquist_bin = length // 2
        # A water level is relative to the peak up to the Nyquist frequency, and like the data it stops there.
        count = nyquist_bin + 1 if spec.water_level else int(highest / step) + 2
        # A filter that is still open at the Nyquist frequency needs a finer grid, of which a part is kept.
        stride = 1 if spec.water_level else math.ceil(count / max(nyquist_bin, 1))
        self._length = length * stride
        omega = step * np.arange(count) - 1j * damping
        unit_peak = np.exp(-(omega**2) / (4 * spec.gauss**2)) * math.sqrt(math.pi) / spec.gauss * step / (2 * math.pi)
        if spec.processing.lowpass:
            gain = spec.processing.lowpass(omega.real)
            unit_peak = gain / (2 * gain.sum() - gain[0])
        divisor = spec.processing.divisor(omega.real) if spec.processing.divisor else np.ones(count)
        at_zero = unit_peak * np.where(np.arange(count) > 0, 2, 1)
        self._weights = np.array([unit_peak * np.exp(1j * omega * spec.start), at_zero, divisor]).T
        self._growth = np.exp(damping * spec.dt * np.arange(spec.samples))
        self._window = slice(0, spec.samples * stride, stride)
        self._numbers = np.array([spec.slowness, step, damping, spec.water_level])
        self._choices = [1 + "PS".index(spec.phase), 1 + ("radial", "vertical", "ratio").index(spec.trace)]
        self._choices.append(int(spec.processing.self_scaled if spec.trace == "ratio" else spec.unit_direct))
        self._elastic = np.array([*self._choices, 0], dtype=np.int32)
        self._omega = omega
        self.frequencies = count

    def __call__(self, batch: ModelBatch, delay: Floats | None = None) -> Floats:
        choices = self._elastic
        if "qp" in batch._fields:
            choices = np.array([*self._choices, batch._fields.index("qp") + 1], dtype=np.int32)
        bins = self._length // 2 + 1
        spectra = fortran.waves.spectra(*batch._kernel_arguments, choices, self._numbers, self._weights, bins).T
        if delay is not None:
            spectra[:, : self.frequencies] *= np.exp(-1j * np.outer(delay, self._omega))
        return np.fft.irfft(spectra, self._length, norm="forward")[:, self._window] * self._growth


def _fast_length(length: int) -> int:
    """Return the first even number from `length` on that has no prime factor above 5."""
    length += length % 2
    while 30**64 % length:
        length += 2
    return length
