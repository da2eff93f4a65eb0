"""Stacking blocks into a few substacks, whatever the length of the deployment, and how the stacks converge."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from pyfilo.plugin_api import Floats
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.continuous._segments import OUTCOMES, USED
from pyfilo_dc.noise._correlations import MOST_SUBSTACKS, NoiseCorrelations
from pyfilo_dc.noise._correlator import CorrelationBlock
from pyfilo_dc.noise._plan import CorrelationPlan

_LEAST_SUBSTACKS = 4  # to judge convergence
_MOST_PAIRS = 150  # that convergence is judged on


@dataclass(frozen=True, eq=False)
class StackConvergence:
    """How well two stacks with no time in common agree, as both grow."""

    segments: Floats
    """In each stack."""
    percentiles: Floats
    """(10th, 50th and 90th, size of stack): of the correlation coefficient, over the pairs."""


def stack_blocks(
    plan: CorrelationPlan, blocks: Iterable[CorrelationBlock], drift: tuple[Floats, float] | None = None
) -> tuple[NoiseCorrelations, Any]:
    """Return the correlations, and the segments' counts as (substack, station, `OUTCOMES`).

    `drift` is to be removed: each row's gain of lag per second, and the POSIX time from which it counts.
    """
    assert plan.settings.rate
    assert plan.settings.max_lag
    middles, dt = np.array([plan.middle(block) for block in plan.blocks()]), 1 / plan.settings.rate
    size = min(middles.size, MOST_SUBSTACKS)
    substacks = np.arange(middles.size) * size // middles.size
    lags = 2 * round(plan.settings.max_lag * plan.settings.rate) + 1
    distances = np.tile(plan.distances, len(plan.components))
    sums, counts = np.zeros((size, distances.size, lags), np.float32), np.zeros((size, distances.size))
    qc_counts = np.zeros((size, len(plan.stations), len(OUTCOMES)), int)
    warnings: list[str] = []
    for substack, middle, block in zip(substacks, middles, blocks, strict=True):
        sums[substack] += block.sums if drift is None else _advance(block.sums, drift[0] * (middle - drift[1]) / dt)
        counts[substack] += block.counts
        qc_counts[substack] += block.qc_counts
        warnings += block.warnings
    warnings = shortened(warnings)
    for name, totals in zip(plan.names, qc_counts.sum(axis=0), strict=True):
        if not totals[USED]:
            warnings.append(f"No segment of {name} could be used; see the table of segments.")
        elif totals[OUTCOMES.index("unreadable")]:
            warnings.append(f"Some files of {name} could not be read.")
    positions = {
        station.name: (station.site.latitude, station.site.longitude)
        for station in plan.stations
        if math.isfinite(station.site.latitude)
    }
    times = np.bincount(substacks, middles) / np.bincount(substacks)
    pairs = list(combinations(plan.names, 2))
    components = [name for name in plan.components if name != "ZZ" for _ in pairs]
    pairs *= len(plan.components)
    return NoiseCorrelations(pairs, distances, dt, sums, counts, times, positions, 1.0, warnings, components), qc_counts


def measure_convergence(correlations: NoiseCorrelations, band: tuple[float, float]) -> StackConvergence | None:
    """Compare the growing stacks of the even and of the odd substacks in a band, if there are enough of them."""
    if len(correlations.sums) < _LEAST_SUBSTACKS or not correlations.counts.any():
        return None
    pairs = np.flatnonzero(correlations.counts.any(axis=0))[:: math.ceil(len(correlations.pairs) / _MOST_PAIRS)]
    half = len(correlations.sums) // 2
    even, odd = (
        np.cumsum(band_pass(correlations.sums[first::2, pairs][:half], correlations.dt, band), axis=0)
        for first in (0, 1)
    )
    norms = np.linalg.norm(even, axis=-1) * np.linalg.norm(odd, axis=-1)
    coefficients = np.sum(even * odd, axis=-1) / np.maximum(norms, 1e-300)
    segments = np.cumsum(correlations.counts[::2][:half].max(axis=1))
    return StackConvergence(segments, np.percentile(coefficients, [10, 50, 90], axis=1))


def band_pass(traces: Any, dt: float, band: tuple[float, float], upsampling: int = 1) -> Floats:
    """Return traces filtered with zero phase to a band in Hz."""
    length = 2 * traces.shape[-1]
    gain = np.interp(rfftfreq(length, dt), [0.7 * band[0], *band, 1.3 * band[1]], [0, 1, 1, 0])
    return irfft(rfft(traces, length) * gain, upsampling * length)[..., : upsampling * traces.shape[-1]]


def _advance(traces: Any, samples: Floats) -> Any:
    """Return each trace earlier by its own number of samples, which need not be whole."""
    length = 2 * traces.shape[-1]
    phase = np.exp(2j * np.pi * np.outer(samples, np.arange(length // 2 + 1)) / length)
    return irfft(rfft(traces, length) * phase, length)[..., : traces.shape[-1]].astype(traces.dtype)
