"""The observed and predicted times of the direct conversions that a preferable model must match."""

import numpy as np

from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.inference.neighbourhood._problem import SearchProblem
from pyfilo.inference.neighbourhood._settings import PhaseSettings


def predicted_times(problem: SearchProblem, phase: PhaseSettings, batch: ModelBatch) -> Floats:
    """Return the conversion's time in each model, in s after the direct wave."""
    data = problem.trace_of(phase)
    p_leg, s_leg = batch.leg_times(data.details["slowness"])
    delay = (s_leg - p_leg)[:, problem.row_below(phase)]
    return -delay if data.conversions_precede else delay


def observed_time(problem: SearchProblem, phase: PhaseSettings, best: LayeredModel) -> float:
    """Return the stated time, or that of the peak with the polarity that the best model's step of Vs would give."""
    data, row = problem.trace_of(phase), problem.row_below(phase)
    first, last = phase.time
    if first == last:
        return first
    is_positive = (best.vs[row] > best.vs[row - 1]) != data.conversions_precede
    trace = data.observed if is_positive else -data.observed
    window = np.flatnonzero((data.x >= first) & (data.x <= last))
    peak = window[np.argmax(trace[window])]
    if not window[0] < peak < window[-1]:
        return float(data.x[peak])
    before, at, after = trace[peak - 1 : peak + 2]  # a parabola through these places the peak between samples
    return float(data.x[peak] + (data.x[1] - data.x[0]) * (before - after) / (2 * (before - 2 * at + after)))
