"""A trace's forward model, with the unknowns that it may add."""

from dataclasses import dataclass, replace

import numpy as np

from pyfilo.plugin_api import Floats, ModelBatch, PlaneWaveForward, Unknown


@dataclass(frozen=True)
class TraceForward:
    """`sediment_q` and `time_shift` are each an unknown, a fixed number, or None."""

    traces: PlaneWaveForward
    sediment_q: Unknown | float | None
    sediment_vs: float
    time_shift: Unknown | float | None

    @property
    def unknowns(self) -> list[Unknown]:
        return [one for one in (self.sediment_q, self.time_shift) if isinstance(one, Unknown)]

    @property
    def refined(self) -> "TraceForward | None":
        return replace(self, traces=self.traces.refined) if self.traces.refined else None

    def __call__(self, batch: ModelBatch) -> Floats:
        if self.sediment_q is not None:
            qs = np.where(batch.vs < self.sediment_vs, _values(batch, self.sediment_q)[:, None], np.inf)
            batch = batch.with_q(2 * qs, qs)
        return self.traces(batch, None if self.time_shift is None else _values(batch, self.time_shift))


def unknown_or_number(name: str, ends: tuple[float, float] | None, **options: bool) -> Unknown | float | None:
    if ends is None:
        return None
    return ends[0] if ends[0] == ends[1] else Unknown(name, *ends, **options)


def _values(batch: ModelBatch, source: Unknown | float) -> Floats:
    return batch[source.name] if isinstance(source, Unknown) else np.full(len(batch), source)
