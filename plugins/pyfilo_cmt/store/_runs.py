"""A store under construction: each finished run is kept until its station's file is whole."""

import shutil
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Shared, Team, Workers, atomic_path
from pyfilo_cmt.store._plan import Plan, mark
from pyfilo_cmt.store._station_file import COMPONENTS, read_header, station_path, station_paths, write_station

Run = tuple[str, str]
"""A station and a component."""


@dataclass(frozen=True)
class Building:
    plan: Plan
    folder: Path

    def part(self, run: Run) -> Path:
        """The name holds marks of the job and of the station, so that no other's run is ever taken up."""
        station = self.plan.stations[run[0]]
        return self.folder / "runs" / f"{mark(self.plan.layout.identity)}-{mark(astuple(station))}-{run[1]}.npy"

    def remaining(self) -> list[Run]:
        """Refuse another job's store, finish what needs no run, and return the runs to make."""
        stations, done = self.plan.stations, set()
        cure = "Undo that, choose another folder with -o, or start again with --overwrite"
        owners = {station_path(self.folder, name).name.lower(): name for name in stations}
        for path in station_paths(self.folder):
            layout, stored = read_header(path)
            if changed := layout.differences(self.plan.layout):
                raise InputError(f"{path} is of another job: {', '.join(changed)} changed. {cure}")
            if (owner := owners.get(path.name.lower(), stored.name)) != stored.name:
                raise InputError(f"{path} holds the station {stored.name}, and {owner} would replace it; rename one")
            if not np.allclose(astuple(stations.get(stored.name, stored))[1:], astuple(stored)[1:], 0, 1e-6):
                raise InputError(f"the station {stored.name} has moved since {path} was made; remove that file")
            done.add(stored.name)
        for path in (self.folder / "runs").glob("[!.]*"):
            if not path.name.startswith(mark(self.plan.layout.identity)):
                raise InputError(f"{path.parent} holds runs of another model, grid or band. {cure}")
        (self.folder / "runs").mkdir(exist_ok=True)
        wanted = [name for name in stations if name not in done and not self.assemble(name)]
        return [(name, one) for name in wanted for one in COMPONENTS if self._kept((name, one)) is None]

    def _kept(self, run: Run) -> Any:
        """A run that is missing or cut short is simply made again."""
        try:
            values = np.load(self.part(run), mmap_mode="r")
        except (OSError, ValueError, EOFError):
            return None
        return values if values.shape == (self.plan.points.shape[1], 6, self.plan.layout.times.size) else None

    def keep(self, run: Run, values: Any) -> None:
        with atomic_path(self.part(run)) as temporary, temporary.open("wb") as file:
            np.save(file, values)
        shutil.rmtree(self.part(run).with_suffix(""), ignore_errors=True)

    def assemble(self, name: str) -> bool:
        """Write the station's file if its three runs are there."""
        parts = [self._kept((name, one)) for one in COMPONENTS]
        if any(one is None for one in parts):
            return False
        station = self.plan.stations[name]
        write_station(self.folder, self.plan.layout, station, lambda own: np.stack([one[own] for one in parts], 1))
        for one in COMPONENTS:
            self.part((name, one)).unlink()
        return True

    def in_turn(self, runs: list[Run], team: Team, threads: int, display: Display) -> None:
        """Make one run at a time, with the grid spread over the team."""
        for done, run in enumerate(runs):

            def show(share: float, done: int = done) -> None:
                display.show("Runs", done + share, len(runs), f"{done} of {len(runs)}")

            saved = self.part(run).with_suffix("")
            values = self.plan.solver.run(
                *run, self.plan.points, team=team, threads=threads, checkpoints=saved, show=show
            )
            with team.together():
                if not team.rank:
                    self.keep(run, values)
                    self.assemble(run[0])

    def side_by_side(self, runs: list[Run], pool: Workers, threads: int, display: Display) -> None:
        """Give each worker whole runs."""
        shared = Shared(self)
        for done, run in enumerate(pool.map(_run_alone, [(shared, run, threads) for run in runs]), 1):
            display.show("Runs", done, len(runs), f"{done} of {len(runs)}")
            self.assemble(run[0])


def _run_alone(shared: Shared[Building], run: Run, threads: int) -> Run:
    plan = shared.value.plan
    shared.value.keep(run, plan.solver.run(*run, plan.points, threads=threads))
    return run
