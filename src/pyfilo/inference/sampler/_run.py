"""One problem's ladders, from their start to a verdict."""

import math
import time
from dataclasses import dataclass

import numpy as np

from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._diagnostics import ConvergenceDiagnosis, diagnose
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._ladder_arrays import LadderState
from pyfilo.inference.sampler._schedule import keep_interval, next_check, warm_up_length
from pyfilo.runtime._tasks import Shared

_FIRST_SEGMENT = 20  # iterations, before the speed is known


@dataclass(frozen=True)
class LadderProgress:
    """One ladder so far. It is replaced whole, so an interruption never sees it half updated."""

    state: LadderState | None = None
    samples: tuple[np.ndarray, ...] = ()

    @property
    def iteration(self) -> int:
        return 0 if self.state is None else int(self.state["iteration"])


def advance_ladder(
    problem: Shared[Problem], index: int, state: LadderState | None, stop: int
) -> tuple[LadderState, np.ndarray, float]:
    """The task that workers run. Return the new state, the new samples and the seconds per iteration."""
    if "ladder" not in problem.cache:
        problem.cache["ladder"] = Ladder(problem.value)
    ladder = problem.cache["ladder"]
    state = state or ladder.start(index)
    began = time.perf_counter()
    new_state, samples = ladder.advance(index, state, stop)
    return new_state, samples, (time.perf_counter() - began) / (stop - int(state["iteration"]))


class Run:
    """Ladders advance in segments of any length, and their convergence is checked at fixed iterations.

    A ladder that has reached the check may run ahead, so that no worker waits. That part counts only if the run
    goes on.
    """

    def __init__(self, problem: Problem, ladders: list[LadderProgress] | None = None) -> None:
        self.problem = problem
        self.shared = Shared(problem)
        self.ladders = ladders or [LadderProgress()] * problem.sampler.ladders
        self.target = next_check(problem.sampler, max(ladder.iteration for ladder in self.ladders))
        self.diagnosis: ConvergenceDiagnosis | None = None
        self.finished = False
        self._ahead: dict[int, LadderProgress] = {}
        self._with_workers: set[int] = set()  # ladders that a worker has
        self._seconds_per_iteration = 0.0

    @property
    def check_is_due(self) -> bool:
        """Whether every ladder has reached the check."""
        return not self.finished and all(ladder.iteration >= self.target for ladder in self.ladders)

    def waiting(self, *, ahead: bool = False) -> list[int]:
        """Return the ladders with work left before this check, or before the one after it; the slowest first."""
        limit = 0 if self.finished else self._check_after_next() if ahead else self.target
        reached = {
            index: self._latest(index).iteration
            for index in range(len(self.ladders))
            if index not in self._with_workers
        }
        return sorted((index for index in reached if reached[index] < limit), key=reached.__getitem__)

    def segment(self, index: int, seconds: float) -> tuple[Shared[Problem], int, LadderState | None, int]:
        """Hand out a ladder: return the arguments of `advance_ladder` for about this much work."""
        ladder = self._latest(index)
        length = int(seconds / self._seconds_per_iteration) + 1 if self._seconds_per_iteration else _FIRST_SEGMENT
        remaining = (self.target if ladder.iteration < self.target else self._check_after_next()) - ladder.iteration
        n_segments = math.ceil(remaining / length)
        self._with_workers.add(index)
        return self.shared, index, ladder.state, ladder.iteration + math.ceil(remaining / n_segments)

    def receive(self, index: int, state: LadderState, samples: np.ndarray, seconds_per_iteration: float) -> None:
        """Take back a ladder with what `advance_ladder` returned, and thin its samples as the run grows."""
        self._seconds_per_iteration = seconds_per_iteration
        self._with_workers.discard(index)
        sampler, ladder = self.problem.sampler, self._latest(index)
        kept = (*ladder.samples, samples)
        interval = keep_interval(sampler, int(state["iteration"]))
        if interval != keep_interval(sampler, ladder.iteration) or len(kept) > 64:
            joined = np.concatenate(kept)
            kept = (joined[(joined["iteration"][:, 0] - sampler.burn_in) % interval == 0],)
        if state["iteration"] > self.target:
            self._ahead[index] = LadderProgress(state, kept)
        else:
            self.ladders[index] = LadderProgress(state, kept)

    def check_convergence(self) -> None:
        """Once the check is due, finish the run or schedule the next check."""
        self.diagnosis = diagnose(self.problem, self.samples())
        self.finished = self.diagnosis.converged or self.target >= self.problem.sampler.last_iteration
        if not self.finished:
            self.target = self._check_after_next()
            self.ladders = [self._ahead.pop(index, ladder) for index, ladder in enumerate(self.ladders)]

    def _check_after_next(self) -> int:
        return next_check(self.problem.sampler, self.target + 1)

    def _latest(self, index: int) -> LadderProgress:
        return self._ahead.get(index, self.ladders[index])

    def samples(self) -> np.ndarray:
        """Return the samples that count, as (ladder, draw, cold chain)."""
        joined = np.array([np.concatenate(ladder.samples) for ladder in self.ladders])
        return joined[:, joined["iteration"][0, :, 0] > warm_up_length(self.problem.sampler, self.target)]

    @property
    def chain_steps(self) -> int:
        return sum(ladder.iteration for ladder in self.ladders) * self.problem.sampler.chains
