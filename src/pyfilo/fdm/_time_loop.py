"""The time loop."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pyfilo._errors import PyfiloError
from pyfilo.fdm.plan._grid import split
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._recorders import Recorder, RecordingRequest
from pyfilo.fdm.recording._sources import Forcing, PointSources
from pyfilo.fdm.solver._checkpoint import WavefieldCheckpoints
from pyfilo.fdm.solver._wavefield import Wavefield
from pyfilo.runtime._team import Team

_STRETCH = 100  # steps between looks at the energy, the clock and the other ranks
_UPDATES_TO_STOP = 20_000_000  # of a rank, between looks for an interrupt
_AHEAD = 10  # cells before the fastest wave, into which the stencil leaks
_GROWTH = 30.0  # of the kinetic energy once the sources have ended, which no exchange with strain energy explains


@dataclass
class RunStatistics:
    """`energy` pairs times with the kinetic energy in J. `updates` and `seconds` are the time loop's."""

    updates: int = 0
    seconds: float = 0.0
    energy: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class SolverOutput:
    """`values` are (point, component, time) for each request, on the first rank alone."""

    values: list[Any]
    progress: RunStatistics
    raised_nodes: int


def run(
    setup: SolverSetup,
    sources: PointSources,
    requests: Sequence[RecordingRequest],
    team: Team,
    threads: int,
    checkpoints: WavefieldCheckpoints | None = None,
    show: Callable[[int], None] = lambda _: None,
) -> SolverOutput:
    """Run to the end, from the last checkpoint if there is one. An interrupt saves one first."""
    with team.together():
        block = split(setup.grid, team.size, team.rank)
        wavefield = Wavefield(setup, block, team, threads)
        forcing = Forcing(setup, block, sources, wavefield)
        recorders = [Recorder(setup, block, request) for request in requests]
    state = wavefield.state | {f"{n}/{key}": one for n, own in enumerate(recorders) for key, one in own.state.items()}
    step, stored = checkpoints.load(state) if checkpoints else (0, {})
    progress, saved, reach = RunStatistics(**stored), time.monotonic(), _Reach(setup, sources)
    patience = max(_UPDATES_TO_STOP * team.size // setup.grid.cells, 1)
    with _interrupts(checkpoints is not None) as interrupts:
        while step < setup.steps:
            began, columns, steps = (
                time.perf_counter(),
                0,
                np.arange(step, min((step // _STRETCH + 1) * _STRETCH, setup.steps)),
            )
            times = setup.settings.time.start + setup.dt * (steps + 0.5)
            for now, amplitudes in zip(times, forcing.amplitudes(times), strict=True):
                columns += wavefield.advance(reach(now))
                forcing.push(amplitudes)
                step += 1
                for recorder in recorders:
                    recorder.read(step, wavefield.flat)
                if checkpoints and step % patience == 0 and any(team.share(bool(interrupts))):
                    break
            for recorder in recorders:
                recorder.flush()
            due = time.monotonic() - saved >= 60 * setup.settings.time.checkpoint_minutes
            energies, counts, dues, stops = zip(
                *team.share((wavefield.energy(), columns, due, bool(interrupts))), strict=True
            )
            progress.updates += sum(counts) * setup.grid.rows
            progress.seconds += time.perf_counter() - began
            progress.energy.append((now + setup.dt / 2, 1e18 * forcing.unit**2 * sum(one for one, _ in energies)))
            _require_bounded(setup, sources, progress, max(energies)[1])
            if checkpoints and step < setup.steps and (dues[0] or any(stops)):
                checkpoints.save(step, state, asdict(progress))
                saved = time.monotonic()
                if any(stops):
                    raise KeyboardInterrupt
            show(step)
    values = [np.zeros(request.shape if not team.rank else 0, np.float32) for request in requests]
    for whole, recorder in zip(values, recorders, strict=True):
        for points, part in team.collect((recorder.points, recorder.result(forcing.unit))):
            whole[points] += part
    return SolverOutput(values, progress, sum(team.share(wavefield.raised)))


class _Reach:
    """The cells that a wave can have reached by a time."""

    def __init__(self, setup: SolverSetup, sources: PointSources) -> None:
        self._setup, self._start = setup, sources.starts.min()
        self._spans = [(one.min(), one.max()) for one in (sources.points.x, sources.points.y)]

    def __call__(self, now: float) -> tuple[range, range]:
        setup, cells = self._setup, []
        for (low, high), axis in zip(self._spans, (setup.grid.x, setup.grid.y), strict=True):
            far = 1.05 * setup.fastest * max(now - self._start, 0) + _AHEAD * axis.step
            first, last = (math.floor((one - axis.start) / axis.step) for one in (low - far, high + far))
            cells.append(range(first, last + 1) if setup.settings.grid.skip_quiet else range(axis.cells))
        return cells[0], cells[1]


def _require_bounded(
    setup: SolverSetup, sources: PointSources, progress: RunStatistics, place: tuple[float, float, float]
) -> None:
    (now, energy), quiet = progress.energy[-1], (sources.starts + sources.durations).max()
    # The first look after the sources, and all before it, set the scale.
    early = [
        one for number, (_, one) in enumerate(progress.energy) if not number or progress.energy[number - 1][0] < quiet
    ]
    if math.isfinite(energy) and energy <= _GROWTH * max(early):
        return
    absorbing = "absorber" in setup.misplaced(*np.array(place)[:, None])[0]
    cause = (
        "That is in the absorber: raise grid.sponge, or move that edge away from thin slow layers"
        if absorbing
        else "The time step is too long for the material there: set a shorter time.dt"
    )
    where = "x = {:.4g}, y = {:.4g} and depth {:.4g} km".format(*place)
    raise PyfiloError(f"the wavefield grows without bound by {now:.4g} s, most of all at {where}. {cause}")


@contextlib.contextmanager
def _interrupts(deferred: bool) -> Iterator[list[int]]:
    """Collect Ctrl-C and a scheduler's stop, so that every rank halts at one step."""
    caught: list[int] = []
    numbers = (
        (signal.SIGINT, signal.SIGTERM) if deferred and threading.current_thread() is threading.main_thread() else ()
    )
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
