"""A store under construction: each finished run is kept until its station's file is whole."""

import shutil
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Shared, Team, Workers, atomic_path
from pyfilo_cmt.store._plan import StorePlan
from pyfilo_cmt.store._station_file import (
    COMPONENTS,
    ELEMENTS,
    digest,
    read_header,
    station_path,
    station_paths,
    write_station,
)

_CURE = "Undo that, choose another folder with -o, or start again with --overwrite"


class ReciprocalRun(NamedTuple):
    """One simulation, with a force along one component at one station."""

    station: str
    component: str


def _runs_of(station: str) -> list[ReciprocalRun]:
    return [ReciprocalRun(station, component) for component in COMPONENTS]


@dataclass(frozen=True)
class StoreBuilder:
    """Makes a plan's runs, and turns each station's three into its file in `folder`."""

    plan: StorePlan
    folder: Path

    def remaining_runs(self) -> list[ReciprocalRun]:
        """Refuse another job's store, write the stations that need no more runs, and return the runs to make."""
        stored = self._stored_stations()
        for path in (self.folder / "runs").glob("[!.]*"):
            if not path.name.startswith(digest(self.plan.layout.identity)):
                raise InputError(f"{path.parent} holds runs of another model, grid or band. {_CURE}")
        (self.folder / "runs").mkdir(exist_ok=True)
        unfinished = [name for name in self.plan.stations if name not in stored and not self._assemble_station(name)]
        return [run for name in unfinished for run in _runs_of(name) if self._load_run(run) is None]

    def run_in_turn(self, runs: list[ReciprocalRun], team: Team, threads: int, display: Display) -> None:
        """Make one run at a time, with the grid spread over the team."""
        for done, run in enumerate(runs):

            def show(fraction: float, done: int = done) -> None:
                display.show("Runs", done + fraction, len(runs), f"{done} of {len(runs)}")

            traces = self.plan.solver.run(
                *run, self.plan.solid_nodes, team=team, threads=threads, checkpoints=self._checkpoints(run), show=show
            )
            with team.together():
                if not team.rank:
                    self.save_run(run, traces)
                    self._assemble_station(run.station)

    def run_in_parallel(self, runs: list[ReciprocalRun], pool: Workers, threads: int, display: Display) -> None:
        """Give each worker whole runs."""
        builder = Shared(self)
        for done, run in enumerate(pool.map(_run_on_worker, [(builder, run, threads) for run in runs]), 1):
            display.show("Runs", done, len(runs), f"{done} of {len(runs)}")
            self._assemble_station(run.station)

    def save_run(self, run: ReciprocalRun, traces: Any) -> None:
        with atomic_path(self._run_path(run)) as temporary, temporary.open("wb") as file:
            np.save(file, traces)
        shutil.rmtree(self._checkpoints(run), ignore_errors=True)

    def _stored_stations(self) -> set[str]:
        """Return the stations that have their files, which must all be of this job."""
        planned, names = self.plan.stations, set()
        name_by_file = {station_path(self.folder, name).name.lower(): name for name in planned}
        for path in station_paths(self.folder):
            layout, stored = read_header(path)
            if changed := layout.differences(self.plan.layout):
                raise InputError(f"{path} is of another job: {', '.join(changed)} changed. {_CURE}")
            if (claimant := name_by_file.get(path.name.lower(), stored.name)) != stored.name:
                raise InputError(f"{path} holds the station {stored.name}, and {claimant} would replace it; rename one")
            if not np.allclose(planned.get(stored.name, stored).position, stored.position, 0, 1e-6):
                raise InputError(f"the station {stored.name} has moved since {path} was made; remove that file")
            names.add(stored.name)
        return names

    def _run_path(self, run: ReciprocalRun) -> Path:
        """Return a run's file. Its name holds digests of the job and the station, so no other job takes it up."""
        job, station = digest(self.plan.layout.identity), digest(astuple(self.plan.stations[run.station]))
        return self.folder / "runs" / f"{job}-{station}-{run.component}.npy"

    def _checkpoints(self, run: ReciprocalRun) -> Path:
        return self._run_path(run).with_suffix("")

    def _load_run(self, run: ReciprocalRun) -> Any:
        """Return a finished run's traces, mapped into memory; or None if its file is missing or cut short."""
        try:
            traces = np.load(self._run_path(run), mmap_mode="r")
        except (OSError, ValueError, EOFError):
            return None
        return traces if traces.shape == (self.plan.node_count, len(ELEMENTS), self.plan.layout.times.size) else None

    def _assemble_station(self, name: str) -> bool:
        """Write a station's file if its three runs are finished, and say whether they were."""
        components = [self._load_run(run) for run in _runs_of(name)]
        if any(traces is None for traces in components):
            return False

        def traces_of(nodes: slice) -> Any:
            return np.stack([traces[nodes] for traces in components], 1)

        write_station(self.folder, self.plan.layout, self.plan.stations[name], traces_of)
        for run in _runs_of(name):
            self._run_path(run).unlink()
        return True


def _run_on_worker(builder: Shared[StoreBuilder], run: ReciprocalRun, threads: int) -> ReciprocalRun:
    plan = builder.value.plan
    builder.value.save_run(run, plan.solver.run(*run, plan.solid_nodes, threads=threads))
    return run
