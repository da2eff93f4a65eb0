"""The neighbourhood algorithm, from a config to its files."""

import contextlib
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.inference._random_streams import random_stream
from pyfilo.inference.neighbourhood._algorithm import explore
from pyfilo.inference.neighbourhood._ensemble import Ensemble, gather
from pyfilo.inference.neighbourhood._problem import SearchProblem, build_search
from pyfilo.inference.problem._likelihood_terms import data_notes
from pyfilo.io._models import write_model
from pyfilo.io._tables import write_table
from pyfilo.runtime._folders import results_folder, to_json, write_summary
from pyfilo.runtime._progress import Display
from pyfilo.runtime._tasks import Shared
from pyfilo.runtime._workers import Workers

_FILES = ("models.csv", "ranges.csv", "best_model.csv", "report.html", "summary.json")
_PIECE = 10  # models per forward call; fixed, so that no rounding depends on the workers
_WORTH_SENDING = 0.02  # s of work in a round


def search(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Ensemble:
    """Search a few parameters by the neighbourhood algorithm. The arguments are as in `invert`.

    Under MPI, only the first rank gets the result; the others get None.
    """
    with Workers(workers) as pool, contextlib.ExitStack() as stack:
        if not pool.directs:
            return None  # type: ignore[return-value]
        stack.enter_context(threadpool_limits(1))
        problem = build_search(read_config(config))
        folder = None if output is None else stack.enter_context(results_folder(output, () if overwrite else _FILES))
        display = stack.enter_context(Display(progress))
        for line in data_notes(problem.terms):
            display.say(line)
        schedule = problem.settings.search
        objective = _Objective(problem, pool, display)
        points, misfits = explore(objective, len(problem.space.unknowns), schedule, random_stream(schedule.seed))
        ensemble = gather(problem, points, misfits)
        ensemble = replace(ensemble, summary=json.loads(to_json(ensemble.summary)))
        if folder is not None:
            _write(folder, problem, points, ensemble)
        return ensemble


def check_search(source: Config) -> list[str]:
    problem = build_search(source)
    unknowns = problem.space.unknowns
    answered = np.isfinite(problem.misfits(random_stream(0).random((100, len(unknowns))))).sum()
    lines = [f"{problem.settings.search.models:,} models; unknowns: {', '.join(one.name for one in unknowns)}"]
    return [*lines, f"{answered} of 100 random models can be predicted", *data_notes(problem.terms)]


class _Objective:
    """Misfits, from the workers if the forward models are slow enough to repay the sending."""

    def __init__(self, problem: SearchProblem, pool: Workers, display: Display) -> None:
        self._shared, self._pool, self._display = Shared(problem), pool, display
        self._done, self._best, self._seconds_per_model = 0, np.inf, 0.0

    def __call__(self, points: Floats) -> Floats:
        schedule, found = self._shared.value.settings.search, []
        length = _PIECE * max(-(-schedule.cells * schedule.per_cell // _PIECE), self._pool.size)
        for part in np.split(points, range(length, len(points), length)):
            found.append(self._evaluate(part))
            self._done, self._best = self._done + len(part), min(self._best, found[-1].min())
            self._display.show("Searching", self._done, schedule.models, f"best misfit {self._best:.4g}")
        if self._best == np.inf:
            raise InputError("the forward models have no answer for any random model; check that the waves can exist")
        return np.concatenate(found)

    def _evaluate(self, points: Floats) -> Floats:
        shares = [points]
        if self._pool.size > 1 and self._seconds_per_model * len(points) > _WORTH_SENDING:
            length = _PIECE * -(-len(points) // (_PIECE * self._pool.size))
            shares = np.split(points, range(length, len(points), length))
        tasks = [(self._shared, share) for share in shares]
        outcomes = list(self._pool.map(_timed_misfits, tasks)) if len(tasks) > 1 else [_timed_misfits(*tasks[0])]
        self._seconds_per_model = sum(seconds for _, seconds in outcomes) / len(points)
        return np.concatenate([misfits for misfits, _ in outcomes])


def _timed_misfits(problem: Shared[SearchProblem], points: Floats) -> tuple[Floats, float]:
    began = time.perf_counter()
    misfits = [problem.value.misfits(piece) for piece in np.split(points, range(_PIECE, len(points), _PIECE))]
    return np.concatenate(misfits), time.perf_counter() - began


def _write(folder: Path, problem: SearchProblem, points: Floats, ensemble: Ensemble) -> None:
    from pyfilo.report._search import search_report

    report, ranges = search_report(problem, points, ensemble), ensemble.summary["ranges"]
    write_table(folder / "models.csv", ensemble.columns | {"preferable": ensemble.columns["preferable"].astype(int)})
    ends = {key: [one[key] for one in ranges.values()] for key in ("best", "low", "high")}
    write_table(folder / "ranges.csv", {"parameter": ranges, **ends})
    write_model(folder / "best_model.csv", ensemble.best)
    report.write(folder / "report.html")
    write_summary(folder, ensemble.summary)
