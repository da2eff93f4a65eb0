"""The stack over thickness and Vp/Vs, its bootstrap, and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter

from pyfilo import InputError
from pyfilo.plugin_api import Floats

PHASES = ("Ps", "PpPs", "PpSs", "PsSs", "PpPs+w")
SIGNS = np.array([1, 1, -1, -1, 1])
_LEGS = np.array([[-1, 1, 0], [1, 1, 0], [0, 2, 0], [-1, 3, 0], [1, 1, 1]])  # of P, of S, and through the water
_FINER = 8  # the traces are splined to this many points per sample, and linear between those
_MOST_VALUES = 250_000_000  # traces times nodes: 1 GB
_RIVAL_HEIGHT, _RIVAL_DRAWS, _SIGNIFICANT = 0.95, 0.1, 3.0
_CLEAR_SIGN = 2.0  # standard errors
_LEAST_TRACES = 5


@dataclass(frozen=True)
class Layer:
    """The layer that is sought, under known ones of (thickness, Vp, Vs)."""

    vp: float
    above: Sequence[tuple[float, float, float]] = ()

    def delays(self, thickness: Floats | float, vp_vs: Floats | float, slowness: float, water: float) -> Floats:
        """Return (phase, ...) in s after direct P, given the water's two-way time."""
        p_leg = s_leg = 0.0 * np.add(thickness, vp_vs)
        for height, vp, vs in [*self.above, (thickness, self.vp, self.vp / vp_vs)]:
            p_leg = p_leg + height * np.sqrt(vp**-2.0 - slowness**2)
            s_leg = s_leg + height * np.sqrt(vs**-2.0 - slowness**2)
        return np.array([p * p_leg + s * s_leg + w * water for p, s, w in _LEGS])


@dataclass(frozen=True)
class Stack:
    """`amplitude` is (thickness, Vp/Vs). `draws` are the flat nodes at which resampled stacks peak."""

    thickness: Floats
    vp_vs: Floats
    amplitude: Floats
    error: float
    """The standard error of the peak's height; NaN for one trace."""
    draws: np.ndarray
    at_peak: Floats
    """(trace, phase): the amplitudes of Ps and PpPs at the peak's delays."""

    def at(self, node: np.ndarray | np.intp) -> tuple[Floats, Floats]:
        row, column = np.unravel_index(node, self.amplitude.shape)
        return self.thickness[row], self.vp_vs[column]

    @property
    def best(self) -> tuple[float, float]:
        thickness, vp_vs = self.at(self.amplitude.argmax())
        return float(thickness), float(vp_vs)


def stack_traces(
    traces: Sequence[tuple[Floats, Floats, float, float]],
    layer: Layer,
    grid: tuple[Floats, Floats],
    weights: Floats,
    draws: int,
    rng: np.random.Generator,
) -> Stack:
    """Stack traces of (time, samples, slowness, water delay) with unsigned weights, one for each of `PHASES`.

    Each trace's own stack is computed once, so that all the resampled stacks are one product of matrices.
    """
    count, nodes = len(traces), grid[0].size * grid[1].size
    if count * nodes > _MOST_VALUES:
        raise InputError(f"{count} traces on {nodes:,} nodes are too many; narrow the ranges, or stack in bins first")
    single = np.zeros((count, nodes), np.float32)
    for own, (time, samples, slowness, water) in zip(single, traces, strict=True):
        fine = np.linspace(time[0], time[-1], _FINER * (time.size - 1) + 1)
        smooth = CubicSpline(time, samples)(fine)
        delays = layer.delays(grid[0][:, None], grid[1], slowness, water).reshape(len(PHASES), -1)
        for phase in np.flatnonzero(weights):
            own += SIGNS[phase] * weights[phase] * np.interp(delays[phase], fine, smooth)
    mean = single.mean(axis=0, dtype=float)
    row, column = divmod(mean.argmax(), grid[1].size)
    at_peak = np.array(
        [
            np.interp(layer.delays(grid[0][row], grid[1][column], slowness, water)[:2], time, samples)
            for time, samples, slowness, water in traces
        ]
    )
    if count == 1:
        return Stack(*grid, mean.reshape(grid[0].size, -1), np.nan, np.empty(0, int), at_peak)
    picks = rng.multinomial(count, np.full(count, 1 / count), draws).astype(np.float32)
    peaks = [(part @ single).argmax(axis=1) for part in np.array_split(picks, min(1 + draws * nodes // 2**22, draws))]
    error = single[:, mean.argmax()].std(ddof=1) / np.sqrt(count)
    return Stack(*grid, mean.reshape(grid[0].size, -1), float(error), np.concatenate(peaks), at_peak)


def without_ringing(traces: Sequence[tuple[Floats, Floats]], delays: Floats) -> tuple[list[Floats], float]:
    """Take out the S wave that echoes in an overlying layer, by the filter 1 + r exp(-iω delay) of Yu et al. (2015).

    Return the traces and r, which is the value that leaves least power.
    """
    late = [
        np.nan_to_num(CubicSpline(time, samples, extrapolate=False)(time - delay))
        for (time, samples), delay in zip(traces, delays, strict=True)
    ]
    overlap = sum(one @ samples for one, (_, samples) in zip(late, traces, strict=True))
    strength = float(np.clip(-overlap / max(sum(one @ one for one in late), 1e-300), 0, 0.95))
    return [samples + strength * one for one, (_, samples) in zip(late, traces, strict=True)], strength


def doubts(stack: Stack, delays: Floats, half_width: float) -> list[str]:
    """Return why the peak cannot be trusted, given the delays (phase, thickness, Vp/Vs) of the phases in use.

    Another node is another answer if it moves any phase by more than a pulse's width.
    """
    amplitude, best = stack.amplitude, np.unravel_index(stack.amplitude.argmax(), stack.amplitude.shape)
    height, found = amplitude[best], []
    apart = (np.abs(delays - delays[:, best[0], best[1], None, None]) > 2 * half_width).any(axis=0)
    for name, index, values in zip(("thickness", "Vp/Vs"), best, (stack.thickness, stack.vp_vs), strict=True):
        if min(index, values.size - 1 - index) < 0.01 * values.size:
            found.append(f"the peak is on the edge of the range of {name}")
    if not height > _SIGNIFICANT * np.nan_to_num(stack.error):
        found.append("the peak does not stand above the traces' scatter")
    # One strong arrival can make a peak alone, and then nothing fixes its place along that arrival's ridge.
    count = len(stack.at_peak)
    errors = stack.at_peak.std(axis=0) / np.sqrt(max(count - 1, 1))
    for name, mean, error in zip(PHASES, stack.at_peak.mean(axis=0), errors, strict=False):
        if not mean > _CLEAR_SIGN * error:
            found.append(f"{name} is not clearly positive at the peak, as it would be from a rise in Vs")
    rivals = np.where(apart & (amplitude == maximum_filter(amplitude, 3)), amplitude, -np.inf)
    if rivals.max() > _RIVAL_HEIGHT * height > 0:
        thickness, vp_vs = stack.at(rivals.argmax())
        found.append(
            f"a rival at {thickness:.3g} km and Vp/Vs {vp_vs:.3g} has {rivals.max() / height:.0%} of its height"
        )
    if stack.draws.size and (strays := apart.flat[stack.draws].mean()) > _RIVAL_DRAWS:
        found.append(f"{strays:.0%} of the bootstrap's stacks peak elsewhere")
    if count < _LEAST_TRACES:
        found.append(f"{count} trace(s) are too few for a bootstrap (give single traces, not their stack)")
    return found
