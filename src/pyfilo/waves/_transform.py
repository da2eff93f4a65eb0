"""From a model's spectrum to a window of its trace."""

import math
from typing import get_args

import numpy as np

from pyfilo._errors import InputError
from pyfilo._kernels import fortran
from pyfilo._limits import MAX_FREQUENCIES
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.waves._trace_spec import TraceKind, TraceSpec


class InverseTransform:
    """A trace's inverse transform over at least `period` seconds.

    The frequencies are complex, so that what arrives one period late is weakened by exp(-`decay`). Those at which
    the filter is below `floor` are skipped. The window may start at any time, since its shift is a phase.
    """

    def __init__(self, spec: TraceSpec, period: float, decay: float, floor: float, *, exact: bool = False) -> None:
        length = max(math.ceil(period / spec.dt - 1e-6), spec.samples)
        length = length if exact else _fast_length(length)
        step = 2 * math.pi / (length * spec.dt)
        damping = decay / (length * spec.dt)
        max_omega = 2 * spec.gauss * math.sqrt(-math.log(floor))
        nyquist_bin = length // 2
        # A water level is relative to the peak up to the Nyquist frequency, and like the data it stops there.
        n_frequencies = nyquist_bin + 1 if spec.water_level else int(max_omega / step) + 2
        # A filter that is still open at the Nyquist frequency needs a finer grid, of which a part is kept.
        stride = 1 if spec.water_level else math.ceil(n_frequencies / max(nyquist_bin, 1))
        self._length = length * stride
        omega = step * np.arange(n_frequencies) - 1j * damping
        unit_peak = np.exp(-(omega**2) / (4 * spec.gauss**2)) * math.sqrt(math.pi) / spec.gauss * step / (2 * math.pi)
        if spec.processing.lowpass:
            gain = spec.processing.lowpass(omega.real)
            unit_peak = gain / (2 * gain.sum() - gain[0])
        divisor = spec.processing.divisor(omega.real) if spec.processing.divisor else np.ones(n_frequencies)
        at_zero = unit_peak * np.where(np.arange(n_frequencies) > 0, 2, 1)
        # The filters, parameters and codes are explained at `spectra` in src/fortran/bindings/waves.f90.
        response = spec.processing.response(omega) if spec.processing.response else 1
        self._filters = np.array([unit_peak * response * np.exp(1j * omega * spec.start), at_zero, divisor]).T
        self._undamping = np.exp(damping * spec.dt * np.arange(spec.samples))
        self._window = slice(0, spec.samples * stride, stride)
        rotation = np.eye(2) if spec.processing.rotation is None else np.array(spec.processing.rotation, dtype=float)
        self._parameters = np.array([spec.slowness, step, damping, spec.water_level, *rotation.T.flat])
        wave_code, trace_code = 1 + "PS".index(spec.phase), 1 + get_args(TraceKind).index(spec.trace)
        unit_direct = spec.processing.self_scaled if spec.trace == "ratio" else spec.unit_direct
        self._elastic_codes = np.array([wave_code, trace_code, unit_direct, 0], dtype=np.int32)
        self._omega = omega
        self.frequencies = n_frequencies

    def __call__(self, batch: ModelBatch, delay: Floats | None = None) -> Floats:
        """Return (model, sample), with each trace made later by its `delay` in s."""
        codes = self._elastic_codes
        if "qp" in batch._fields:
            codes = np.array([*codes[:3], batch._fields.index("qp") + 1], dtype=np.int32)
        bins = self._length // 2 + 1
        spectra = fortran.waves.spectra(*batch._kernel_arguments, codes, self._parameters, self._filters, bins).T
        if delay is not None:
            spectra[:, : self.frequencies] *= np.exp(-1j * np.outer(delay, self._omega))
        return np.fft.irfft(spectra, self._length, norm="forward")[:, self._window] * self._undamping


def periodic_transform(spec: TraceSpec, duration: float, floor: float) -> InverseTransform:
    """Return the undamped transform over exactly `duration` s, in which later arrivals wrap round as in a record."""
    if not spec.samples * spec.dt <= duration * (1 + 1e-9):
        raise InputError(f"duration is {duration:g} s; it must hold the window, {spec.samples * spec.dt:g} s")
    return checked_transform(spec, duration, 0, floor, exact=True)


def checked_transform(
    spec: TraceSpec, period: float, decay: float, floor: float, *, exact: bool = False
) -> InverseTransform:
    """Return a transform, or raise an InputError if it would need too many frequencies."""
    if not period * max(0.5 / spec.dt, 0 if spec.water_level else 2 * spec.gauss) <= MAX_FREQUENCIES:
        raise InputError(
            f"a transform over {period:.3g} s with dt {spec.dt:g} s and gauss {spec.gauss:g} needs more than "
            f"{MAX_FREQUENCIES} frequencies; bring the window nearer to zero, raise dt or lower gauss"
        )
    return InverseTransform(spec, period, decay, floor, exact=exact)


def _fast_length(length: int) -> int:
    """Return the first even number from `length` on that has no prime factor above 5."""
    length += length % 2
    while 30**64 % length:
        length += 2
    return length
