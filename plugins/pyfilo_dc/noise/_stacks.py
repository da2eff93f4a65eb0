"""Correlations stacked into a few epochs, whatever the length of the deployment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft

from pyfilo.plugin_api import Floats
from pyfilo_dc.noise._correlator import Block

MOST_EPOCHS = 24


@dataclass(frozen=True)
class Stacks:
    """`sums` is (epoch, pair, lag), with lags as far before zero as after, over (epoch, pair) `counts` of segments."""

    pairs: Sequence[tuple[str, str]]
    distances: Floats
    dt: float
    sums: Any
    counts: Floats
    times: Floats
    """Of each epoch, in POSIX seconds; NaN if unknown."""

    @property
    def lags(self) -> Floats:
        return self.dt * (np.arange(self.sums.shape[2]) - self.sums.shape[2] // 2)

    @property
    def means(self) -> Floats:
        return self.sums.sum(axis=0, dtype=float) / np.maximum(self.counts.sum(axis=0), 1)[:, None]


def stack_blocks(
    blocks: Iterable[tuple[float, Block]], count: int, dt: float, drift: tuple[Floats, float] | None = None
) -> tuple[Any, Floats, Floats, Any]:
    """Return the sums, counts, times and fates of up to `MOST_EPOCHS` runs of `count` blocks.

    `drift` is each pair's gain of lag per second, and the time from which it counts.
    """
    epochs, totals = min(count, MOST_EPOCHS), list[Any]()
    for index, (time, block) in enumerate(blocks):
        sums = block.sums if drift is None else advanced(block.sums, drift[0] * (time - drift[1]) / dt)
        parts = (sums, block.counts.astype(float), np.array([time, 1.0]), block.fates)
        totals = totals or [np.zeros((epochs, *part.shape), part.dtype) for part in parts]
        for total, part in zip(totals, parts, strict=True):
            total[index * epochs // count] += part
    return totals[0], totals[1], totals[2][:, 0] / totals[2][:, 1], totals[3]


def advanced(traces: Any, samples: Floats) -> Any:
    """Return each trace earlier by its own number of samples, which need not be whole."""
    length = 2 * traces.shape[-1]
    phase = np.exp(2j * np.pi * np.outer(samples, np.arange(length // 2 + 1)) / length)
    return irfft(rfft(traces, length) * phase, length)[..., : traces.shape[-1]].astype(traces.dtype)
