"""The models of a finished search, and which of them are preferable."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.inference.neighbourhood._problem import SearchProblem
from pyfilo.inference.neighbourhood._settings import Phase
from pyfilo.inference.problem._likelihood_terms import double_counting_warnings, variable_name

_NEAR_BOUND = 0.01  # of a range
_PROPERTIES = {"top_depth": "top_km", "thickness": "thickness_km", "vp": "vp_km_s", "vs": "vs_km_s"}


@dataclass(frozen=True)
class Ensemble:
    """What `pyfilo.search` found. Its preferable models are those that fit well, and are not a posterior.

    Attributes
    ----------
    columns : dict of numpy.ndarray
        As in models.csv, one value per model tried: "round", "misfit", "preferable", each unknown, and each
        property of a layer that follows from them.
    best : LayeredModel
    summary : dict
        As in summary.json.
    """

    columns: dict[str, np.ndarray]
    best: LayeredModel
    summary: dict[str, Any]


def gather(problem: SearchProblem, points: Floats, misfits: Floats) -> Ensemble:
    schedule, rule = problem.settings.search, problem.settings.preferable
    batch, possible = problem.space.models(points)

    def of_all(values: Floats) -> Floats:
        spread = np.full(len(points), np.nan)
        spread[possible] = values
        return spread

    best = int(np.argmin(misfits))
    [best_model] = problem.space.models(points[[best]])[0]
    threshold = np.sort(misfits[: schedule.initial])[math.ceil(rule.percentile / 100 * schedule.initial - 1e-9) - 1]
    preferable = np.isfinite(misfits) & (misfits <= threshold)
    fitting, phases = int(preferable.sum()), list[dict[str, Any]]()
    for phase in rule.phase:
        observed, predicted = _observed_time(problem, phase, best_model), of_all(_delays(problem, phase, batch))
        preferable &= np.abs(predicted - observed) <= phase.tolerance
        phases.append({"layer": phase.layer, "side": phase.side, "data": problem.trace_of(phase).data.name})
        phases[-1] |= {"observed_s": observed, "best_s": predicted[best], "tolerance_s": phase.tolerance}
    values = problem.space.values(points)
    for row, name in enumerate(problem.names):
        for field, label in _PROPERTIES.items():
            column = of_all(getattr(batch, field)[:, row])
            if np.nanmax(column) - np.nanmin(column) > 1e-9 and not any(
                np.allclose(column[possible], other[possible]) for other in values.values()
            ):
                values[f"{variable_name(name)}_{label}"] = column
    ranges = {name: {"best": column[best]} | _ends(column[preferable]) for name, column in values.items()}
    rounds = np.maximum((np.arange(len(points)) - schedule.initial) // (schedule.cells * schedule.per_cell) + 1, 0)
    summary = {"best_misfit": misfits[best], "models": len(points), "without_answer": int(np.isinf(misfits).sum())}
    summary |= {"threshold": threshold, "preferable": int(preferable.sum()), "ranges": ranges, "phases": phases}
    summary["warnings"] = double_counting_warnings(problem.terms) + _warnings(
        problem, points[best], fitting, preferable
    )
    columns = {"round": rounds, "misfit": misfits, "preferable": preferable, **values}
    return Ensemble(columns, best_model, summary | {"config": problem.config})


def _ends(values: Floats) -> dict[str, float]:
    return {"low": values.min() if values.size else math.nan, "high": values.max() if values.size else math.nan}


def _is_reversed(problem: SearchProblem, phase: Phase) -> bool:
    """Return whether the conversion comes before time zero, as in the Green's function of an S wave."""
    return problem.trace_of(phase).data.conversions_precede


def _delays(problem: SearchProblem, phase: Phase, batch: ModelBatch) -> Floats:
    delays = batch.leg_times(problem.trace_of(phase).data.details["slowness"])
    return (delays[1] - delays[0])[:, problem.row_below(phase)] * (-1 if _is_reversed(problem, phase) else 1)


def _observed_time(problem: SearchProblem, phase: Phase, best: LayeredModel) -> float:
    """Return the given time, or that of the peak with the sign that the best model's step of Vs would give."""
    data, row = problem.trace_of(phase).data, problem.row_below(phase)
    if phase.time[0] == phase.time[1]:
        return phase.time[0]
    rises = (best.vs[row] > best.vs[row - 1]) != _is_reversed(problem, phase)
    trace = data.observed if rises else -data.observed
    inside = np.flatnonzero((data.x >= phase.time[0]) & (data.x <= phase.time[1]))
    peak = inside[np.argmax(trace[inside])]
    if not inside[0] < peak < inside[-1]:
        return float(data.x[peak])
    before, at, after = trace[peak - 1 : peak + 2]
    return float(data.x[peak] + (data.x[1] - data.x[0]) * (before - after) / (2 * (before - 2 * at + after)))


def _warnings(problem: SearchProblem, best: Floats, fitting: int, preferable: np.ndarray) -> list[str]:
    warnings = [
        f"The best {unknown.name} is at its bound of {unknown.low if share < 0.5 else unknown.high:g}; widen its range."
        for unknown, share in zip(problem.space.unknowns, best, strict=True)
        if min(share, 1 - share) < _NEAR_BOUND
    ]
    if not preferable.any():
        warnings.append(f"No model is preferable: none of the {fitting:,} that fit well has the phases' times.")
    return warnings
