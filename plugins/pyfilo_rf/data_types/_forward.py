"""A trace's forward model, with the unknowns that it may add."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyfilo.plugin_api import Floats, ModelBatch, PlaneWaveForward, Processing, Unknown
from pyfilo.records import Deconvolution, DeconvolvedTrace
from pyfilo_rf.methods._filters import InverseWaterFilter, LowPass


def plane_wave_forward(
    quantity: Literal["radial", "vertical", "ratio"],
    trace: DeconvolvedTrace,
    water_level: float | None,
    duration: float | None,
) -> PlaneWaveForward:
    """Return the forward model that samples and filters its synthetics as this trace was."""
    time = trace.waveform.time
    arguments = (trace.slowness, trace.waveform.dt, (time[0], time[-1]), trace.gauss, trace.phase or "P", water_level)
    processing = _processing(trace.deconvolution) if trace.deconvolution else None
    return PlaneWaveForward(quantity, *arguments, duration=duration, processing=processing)


def _processing(deconvolution: Deconvolution) -> Processing:
    corner, delay = deconvolution.cosine_corner, deconvolution.water_delay
    reflection, regularisation = deconvolution.water_reflection, deconvolution.water_regularisation
    low_pass = LowPass(deconvolution.gauss, corner) if corner else None
    water_filter = None
    if delay is not None and reflection is not None and regularisation is not None:
        water_filter = InverseWaterFilter(delay, reflection, regularisation)
    return Processing(low_pass, water_filter, deconvolution.water_level is not None)


@dataclass(frozen=True)
class TraceForward:
    """`sediment_q` and `time_shift` are each an unknown, a fixed number, or None."""

    plane_wave: PlaneWaveForward
    sediment_q: Unknown | float | None
    sediment_vs: float
    time_shift: Unknown | float | None

    @property
    def unknowns(self) -> list[Unknown]:
        return [setting for setting in (self.sediment_q, self.time_shift) if isinstance(setting, Unknown)]

    @property
    def refined(self) -> "TraceForward | None":
        return replace(self, plane_wave=self.plane_wave.refined) if self.plane_wave.refined else None

    def __call__(self, batch: ModelBatch) -> Floats:
        if self.sediment_q is not None:
            qs = np.where(batch.vs < self.sediment_vs, _values(batch, self.sediment_q)[:, None], np.inf)
            batch = batch.with_q(2 * qs, qs)
        return self.plane_wave(batch, None if self.time_shift is None else _values(batch, self.time_shift))


def unknown_or_number(name: str, bounds: tuple[float, float] | None, **options: bool) -> Unknown | float | None:
    """Return an unknown for a range, and the number itself for a range of no width."""
    if bounds is None:
        return None
    return bounds[0] if bounds[0] == bounds[1] else Unknown(name, *bounds, **options)


def _values(batch: ModelBatch, source: Unknown | float) -> Floats:
    return batch[source.name] if isinstance(source, Unknown) else np.full(len(batch), source)
