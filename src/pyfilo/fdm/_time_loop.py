"""The time loop."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pyfilo._errors import PyfiloError
from pyfilo._signals import collected_signals
from pyfilo.fdm.plan._grid import subdomain_of
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._forcing import Forcing
from pyfilo.fdm.recording._recorders import Recorder, RecordingRequest
from pyfilo.fdm.recording._sources import PointSources
from pyfilo.fdm.solver._checkpoint import WavefieldCheckpoints
from pyfilo.fdm.solver._wavefield import Wavefield
from pyfilo.runtime._team import Team

_CHECK_INTERVAL = 100  # steps between checks of the energy, the clock and the other ranks
_UPDATES_BETWEEN_STOPS = 20_000_000  # a rank's cell updates between checks for an interrupt
_PRECURSOR_CELLS = 10  # ahead of the fastest wave, into which the stencil leaks
_MAX_ENERGY_GROWTH = 30.0  # after the sources have ended; no exchange with strain energy explains so much


@dataclass
class RunStatistics:
    """The time loop's cell `updates` and `seconds`, and its kinetic `energy` as pairs of s and J.

    Checkpoints store these fields by name.
    """

    updates: int = 0
    seconds: float = 0.0
    energy: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class SolverOutput:
    """`values` are (point, component, time) for each request, on the first rank alone."""

    values: list[Any]
    statistics: RunStatistics
    raised_nodes: int


def run_solver(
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
        subdomain = subdomain_of(setup.grid, team.size, team.rank)
        wavefield = Wavefield(setup, subdomain, team, threads)
        forcing = Forcing(setup, subdomain, sources, wavefield)
        recorders = [Recorder(setup, subdomain, request) for request in requests]
    state = dict(wavefield.state)
    for number, recorder in enumerate(recorders):
        state |= {f"{number}/{key}": array for key, array in recorder.state.items()}
    step, stored = checkpoints.load(state) if checkpoints else (0, {})
    statistics, last_saved, active_region = RunStatistics(**stored), time.monotonic(), _ActiveRegion(setup, sources)
    stop_interval = max(_UPDATES_BETWEEN_STOPS * team.size // setup.grid.cells, 1)
    with collected_signals(enabled=checkpoints is not None) as interrupts:
        while step < setup.steps:
            began, columns = time.perf_counter(), 0
            next_check = min((step // _CHECK_INTERVAL + 1) * _CHECK_INTERVAL, setup.steps)
            times = setup.settings.time.start + setup.dt * (np.arange(step, next_check) + 0.5)
            for now, amplitudes in zip(times, forcing.amplitudes(times), strict=True):
                columns += wavefield.advance(active_region(now))
                forcing.inject(amplitudes)
                step += 1
                for recorder in recorders:
                    recorder.read(step, wavefield.flat)
                if checkpoints and step % stop_interval == 0 and any(team.share(bool(interrupts))):
                    break
            for recorder in recorders:
                recorder.flush()

            save_due = time.monotonic() - last_saved >= 60 * setup.settings.time.checkpoint_minutes
            by_rank = team.share((wavefield.kinetic_energy(), columns, save_due, bool(interrupts)))
            energies, column_counts, saves_due, interrupted = zip(*by_rank, strict=True)
            statistics.updates += sum(column_counts) * setup.grid.rows
            statistics.seconds += time.perf_counter() - began
            joules = 1e18 * forcing.unit**2 * sum(energy for energy, _ in energies)
            statistics.energy.append((now + setup.dt / 2, joules))
            _require_bounded(setup, sources, statistics, max(energies)[1])
            if checkpoints and step < setup.steps and (saves_due[0] or any(interrupted)):
                checkpoints.save(step, state, asdict(statistics))
                last_saved = time.monotonic()
                if any(interrupted):
                    raise KeyboardInterrupt
            show(step)
    values = [np.zeros(request.shape if not team.rank else 0, np.float32) for request in requests]
    for whole, recorder in zip(values, recorders, strict=True):
        for points, part in team.collect((recorder.points, recorder.result(forcing.unit))):
            whole[points] += part
    return SolverOutput(values, statistics, sum(team.share(wavefield.raised_nodes)))


class _ActiveRegion:
    """The cells that a wave can have reached by a time."""

    def __init__(self, setup: SolverSetup, sources: PointSources) -> None:
        self._setup, self._start = setup, sources.starts.min()
        self._spans = [(positions.min(), positions.max()) for positions in (sources.points.x, sources.points.y)]

    def __call__(self, now: float) -> tuple[range, range]:
        setup, cells = self._setup, []
        for (low, high), axis in zip(self._spans, (setup.grid.x, setup.grid.y), strict=True):
            travelled = 1.05 * setup.fastest * max(now - self._start, 0) + _PRECURSOR_CELLS * axis.step
            first, last = (
                math.floor((position - axis.start) / axis.step) for position in (low - travelled, high + travelled)
            )
            cells.append(range(first, last + 1) if setup.settings.grid.skip_quiet else range(axis.cells))
        return cells[0], cells[1]


def _require_bounded(
    setup: SolverSetup, sources: PointSources, statistics: RunStatistics, peak: tuple[float, float, float]
) -> None:
    """Stop a run that has become unstable, and say why. `peak` is where the energy is largest."""
    (now, energy), sources_end = statistics.energy[-1], (sources.starts + sources.durations).max()
    # The scale is the largest energy up to the first check after the sources have ended.
    driven = [
        joules
        for number, (_, joules) in enumerate(statistics.energy)
        if not number or statistics.energy[number - 1][0] < sources_end
    ]
    if math.isfinite(energy) and energy <= _MAX_ENERGY_GROWTH * max(driven):
        return
    absorbing = "absorber" in setup.position_faults(*np.array(peak)[:, None])[0]
    cause = (
        "That is in the absorber: raise grid.sponge, or move that edge away from thin slow layers"
        if absorbing
        else "The time step is too long for the material there: set a shorter time.dt"
    )
    where = "x = {:.4g}, y = {:.4g} and depth {:.4g} km".format(*peak)
    raise PyfiloError(f"the wavefield grows without bound by {now:.4g} s, most of all at {where}. {cause}")
