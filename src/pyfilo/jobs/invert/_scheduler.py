"""Keeping the workers busy with the ladders of one or many stations."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyfilo._errors import PyfiloError
from pyfilo.inference.sampler._checkpoint import CHECKPOINT, save_checkpoint
from pyfilo.inference.sampler._run import Run, advance_ladder
from pyfilo.runtime._progress import Display
from pyfilo.runtime._workers import Workers

_CHECKPOINT_SECONDS = (5.0, 300.0)  # the first wait, which doubles up to the second


@dataclass(eq=False)
class StationJob:
    """A station under way. It ends with `result` or `error` set."""

    name: str
    run: Run
    folder: Path | None
    finish: Callable[[Run], tuple[Any, ...]] | None = None
    """Gives a last task for the workers, whose value is `result`."""
    result: Any = None
    error: Exception | None = None
    saved_at: float = field(default_factory=time.monotonic)
    save_after: float = _CHECKPOINT_SECONDS[0]

    def save(self) -> None:
        """Write a checkpoint if there is a folder, and wait longer before the next one."""
        if self.folder is not None and any(ladder.state for ladder in self.run.ladders):
            save_checkpoint(self.folder / CHECKPOINT, self.run)
        self.saved_at, self.save_after = time.monotonic(), min(2 * self.save_after, _CHECKPOINT_SECONDS[1])


def drive(jobs: Iterator[StationJob], workers: Workers, display: Display) -> Iterator[StationJob]:
    """Run the jobs, taking on only as many at once as the workers need, and yield each as it ends."""
    # Longer segments for more workers, so that the one directing them keeps up.
    segment_seconds = min(max(2.0, workers.size / 20), 30) if workers.size > 1 else 1.0
    active: list[StationJob] = []

    def submit_segments(job: StationJob, ladders: list[int]) -> None:
        for index in ladders:
            workers.submit((job, index), advance_ladder, *job.run.segment(index, segment_seconds))

    def proceed(job: StationJob) -> None:
        """Submit the ladders that can go on, judge convergence when it is due, and save now and then."""
        while True:
            submit_segments(job, job.run.waiting())
            if workers.size > 1 and len(active) == 1:
                submit_segments(job, job.run.waiting(ahead=True)[: max(workers.size - workers.pending, 0)])
            if not job.run.check_is_due:
                break
            job.run.check_convergence()
        if job.run.finished or time.monotonic() - job.saved_at > job.save_after:
            job.save()
        display.show(job.name, *_progress(job.run))
        if job.run.finished and job.finish:
            workers.submit((job, None), *job.finish(job.run))

    def has_ended(job: StationJob) -> bool:
        return job.error is not None or job.result is not None or (job.run.finished and job.finish is None)

    try:
        while True:
            job = next(jobs, None) if workers.pending <= workers.size or not active else None
            try:
                if job is not None:
                    active.append(job)
                    proceed(job)
                elif not active:
                    return
                else:
                    (job, index), outcome = workers.collect()
                    if job not in active or (job.run.finished and index is not None):  # work that ran ahead in vain
                        continue
                    if isinstance(outcome, Exception):
                        job.error = outcome
                        _save_quietly(job)
                    elif index is None:
                        job.result = outcome
                    else:
                        job.run.receive(index, *outcome)
                        proceed(job)
            except PyfiloError as error:
                assert job is not None
                job.error = error
            if has_ended(job):
                active.remove(job)
                display.remove(job.name)
                yield job
    except KeyboardInterrupt:
        for job in active:
            _save_quietly(job)
        raise


def _progress(run: Run) -> tuple[float, float, str]:
    """Return the iterations done, those expected in all, and a line of status."""
    sampler, diagnosis = run.problem.sampler, run.diagnosis
    done = sum(ladder.iteration for ladder in run.ladders) / sampler.ladders
    status, total = "tuning" if done < sampler.burn_in else "sampling", float(run.target)
    if diagnosis is not None:
        status = f"R-hat {diagnosis.r_hat.max():.3f}, ESS {diagnosis.ess.min():.0f} of {sampler.ess:.0f}"
        projected = sampler.burn_in + (done - sampler.burn_in) * sampler.ess / max(diagnosis.ess.min(), 1)
        total = max(total, min(projected, sampler.last_iteration))
    return done, total, f"{run.chain_steps / 1e6:.2f} M steps, {status}"


def _save_quietly(job: StationJob) -> None:
    """The fault that stopped the job is the one to report, and the last checkpoint is still whole."""
    with contextlib.suppress(PyfiloError):
        job.save()
