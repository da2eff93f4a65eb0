"""The numbers that are read from a stack: the layer, its errors, and the delays of its phases."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_hk.stacking._method import HKappaStack
from pyfilo_hk.stacking._phases import PHASES, TargetLayer
from pyfilo_hk.stacking._traces import Gather
from pyfilo_hk.stacking._verdict import doubts_about

_CAVEAT = (
    "The errors are only the bootstrap's scatter. They leave out the error of Vp, and the bias from arrivals that "
    "overlap, which can be many times larger."
)


def summarise(
    stack: HKappaStack, layer: TargetLayer, weights: Floats, gather: Gather, fixed_vp_vs: Sequence[float] | None
) -> dict[str, Any]:
    """Return what summary.json holds, but for the config."""
    slowness, water_delay = gather.mean_ray
    grid_delays = layer.delays(stack.thickness_grid[:, None], stack.vp_vs_grid, slowness, water_delay)
    doubts = doubts_about(stack, grid_delays[weights > 0], gather.half_width)
    thickness, vp_vs = stack.best
    thickness_error, thickness_interval = _error_and_interval(stack.bootstrap[:, 0], stack.thickness_grid)
    vp_vs_error, vp_vs_interval = _error_and_interval(stack.bootstrap[:, 1], stack.vp_vs_grid)
    return {
        "thickness_km": thickness,
        "vp_vs": vp_vs,
        "resolved": not doubts,
        "doubts": doubts,
        "thickness_error_km": thickness_error,
        "thickness_95_km": thickness_interval,
        "vp_vs_error": vp_vs_error,
        "vp_vs_95": vp_vs_interval,
        "phases": _phase_delays(stack, layer, weights, gather),
        "fixed_vp_vs": [_best_at_ratio(stack, ratio) for ratio in fixed_vp_vs or _round_ratios(stack.vp_vs_grid)],
        "vp_km_s": layer.vp,
        "vs_km_s": layer.vp / vp_vs,
        "traces": len(gather.traces),
        "slowness_s_km": slowness,
        "water_delay_s": water_delay or None,
        "sources": sorted({mark for trace in gather.traces for mark in trace.sources}),
        "notes": [f"Note: {note}." for note in gather.notes],
        "warnings": [f"{warning}." for warning in gather.warnings],
        "caveat": _CAVEAT,
    }


def _error_and_interval(draws: Floats, grid: Floats) -> tuple[float | None, list[float] | None]:
    """Return the bootstrap's error, which is at least half of the grid's step, and its 95 % interval."""
    if not draws.size:
        return None, None
    return float(max(_robust_deviation(draws), (grid[1] - grid[0]) / 2)), np.percentile(draws, [2.5, 97.5]).tolist()


def _robust_deviation(draws: Floats) -> Any:
    """Return half of the 68 % interval: a standard deviation that a few draws on another ridge do not swell."""
    return np.ptp(np.percentile(draws, [16, 84], axis=-1), axis=0) / 2


def _phase_delays(stack: HKappaStack, layer: TargetLayer, weights: Floats, gather: Gather) -> dict[str, Any]:
    """Return the delays and errors of the first three phases, and of any other that is stacked."""
    scatter = np.full(len(PHASES), gather.half_width)
    if stack.bootstrap.size:
        scatter = _robust_deviation(layer.delays(stack.bootstrap[:, 0], stack.bootstrap[:, 1], *gather.mean_ray))
    # The traces share errors that no resampling shows, so a delay is never surer than a fifth of a half-width.
    errors = np.hypot(scatter, gather.half_width / 5)
    delays = layer.delays(*stack.best, *gather.mean_ray)
    return {
        name: {"delay_s": float(delays[index]), "error_s": float(errors[index])}
        for index, name in enumerate(PHASES)
        if index < 3 or weights[index]
    }


def _round_ratios(grid: Floats) -> list[float]:
    """Return round values of Vp/Vs near the quarters of its range."""
    low, high = float(grid[0]), float(grid[-1])
    digits = -math.floor(math.log10((high - low) / 4))
    return [round(low + (high - low) * quarter / 4, digits) for quarter in (1, 2, 3)]


def _best_at_ratio(stack: HKappaStack, vp_vs: float) -> dict[str, float]:
    by_thickness = np.array([np.interp(vp_vs, stack.vp_vs_grid, row) for row in stack.amplitude])
    share = by_thickness.max() / max(stack.amplitude.max(), 1e-300)
    thickness = stack.thickness_grid[by_thickness.argmax()]
    return {"vp_vs": vp_vs, "thickness_km": float(thickness), "share_of_peak": float(share)}
