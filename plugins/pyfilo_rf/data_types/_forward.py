"""A trace's forward model, with the unknowns that it may add."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pyfilo.plugin_api import Floats, ModelBatch, PlaneWaveForward, Processing, Site, Unknown
from pyfilo.records import Deconvolution, DeconvolvedTrace
from pyfilo_rf._stack_errors import StackErrors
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
    processing = _processing(trace.deconvolution) if trace.deconvolution else Processing(rotation=trace.rotation)
    return PlaneWaveForward(quantity, *arguments, duration=duration, processing=processing)


def stack_forwards(
    trace: DeconvolvedTrace, errors: StackErrors, site: Site, duration: float | None
) -> list[tuple[float, PlaneWaveForward]]:
    """Return the weighted forward models whose sum predicts a simultaneous deconvolution.

    On land, moveout smears the crust's multiples. Two slownesses with the events' mean and spread imitate that.
    """
    assert trace.deconvolution
    time, is_marine = trace.waveform.time, bool(trace.deconvolution.water_delay)
    delay = 2 * site.water_depth * math.sqrt(max(site.water_vp**-2 - trace.slowness**2, 0)) if is_marine else None
    lead = errors.dt * (errors.response.size // 2)
    low_pass = _processing(trace.deconvolution).lowpass
    processing = Processing(low_pass, response=_StackResponse(errors.response, errors.dt, delay), lead=lead)
    spread = min(errors.slowness_spread, trace.slowness / 2)
    slownesses = [trace.slowness] if is_marine or spread < 0.003 else [trace.slowness - spread, trace.slowness + spread]
    arguments = (trace.waveform.dt, (time[0], time[-1]), trace.gauss)
    return [
        (
            (trace.slowness / slowness if slowness else 1) / len(slownesses),
            PlaneWaveForward("ratio", slowness, *arguments, duration=duration, processing=processing),
        )
        for slowness in slownesses
    ]


@dataclass(frozen=True, eq=False)
class _StackResponse:
    """A stack's own filter. Under water it is times 1 + z with the model's delay, which cancels the ratio's poles."""

    impulse_response: Floats
    dt: float
    water_delay: float | None

    def __call__(self, omega: Any) -> Any:
        lead = self.dt * (self.impulse_response.size // 2)
        response = np.polynomial.polynomial.polyval(np.exp(-1j * omega * self.dt), self.impulse_response)
        water = 1 + np.exp(-1j * omega * self.water_delay) if self.water_delay else 1
        return response * np.exp(1j * omega * lead) * water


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
    """Weighted plane waves. `sediment_q`, `time_shift` and `scale` are each an unknown, a number or None."""

    plane_waves: Sequence[tuple[float, PlaneWaveForward]]
    sediment_q: Unknown | float | None
    sediment_vs: float
    time_shift: Unknown | float | None
    scale: Unknown | float | None

    @property
    def unknowns(self) -> list[Unknown]:
        return [setting for setting in (self.sediment_q, self.time_shift, self.scale) if isinstance(setting, Unknown)]

    @property
    def refined(self) -> "TraceForward | None":
        refined = [(weight, forward.refined) for weight, forward in self.plane_waves if forward.refined]
        return replace(self, plane_waves=refined) if refined else None

    def __call__(self, batch: ModelBatch) -> Floats:
        if self.sediment_q is not None:
            qs = np.where(batch.vs < self.sediment_vs, _values(batch, self.sediment_q)[:, None], np.inf)
            batch = batch.with_q(2 * qs, qs)
        delay = None if self.time_shift is None else _values(batch, self.time_shift)
        traces = np.sum([weight * forward(batch, delay) for weight, forward in self.plane_waves], axis=0)
        if self.scale is None or (isinstance(self.scale, Unknown) and self.scale.name not in batch):
            return traces  # models that no sampler drew have no scale
        return traces * _values(batch, self.scale)[:, None]


def unknown_or_number(name: str, bounds: tuple[float, float] | None, **options: bool) -> Unknown | float | None:
    """Return an unknown for a range, and the number itself for a range of no width."""
    if bounds is None:
        return None
    return bounds[0] if bounds[0] == bounds[1] else Unknown(name, *bounds, **options)


def _values(batch: ModelBatch, source: Unknown | float) -> Floats:
    return batch[source.name] if isinstance(source, Unknown) else np.full(len(batch), source)
