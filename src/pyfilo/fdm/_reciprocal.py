"""The solver as plugins may use it: a force at a station gives that station's response to every source."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import digests, table_of
from pyfilo.fdm._time_loop import run_solver
from pyfilo.fdm.plan._grid import subdomain_of
from pyfilo.fdm.plan._settings import (
    PointSourceSettings,
    ReceiverArraySettings,
    ReceiverSettings,
    SimulateSettings,
    SolverSettings,
)
from pyfilo.fdm.plan._setup import plan_solver
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.fdm.recording._positions import find_stations
from pyfilo.fdm.recording._recorders import RecordingRequest
from pyfilo.fdm.recording._sources import place_sources
from pyfilo.fdm.solver._checkpoint import WavefieldCheckpoints
from pyfilo.runtime._team import Team

_FORCES = {"N": (1, 0, 0), "E": (0, 1, 0), "Z": (0, 0, -1)}
_BOTH_TERMS = np.array([1, 1, 1, 2, 2, 2], np.float32)[:, None]  # an off-diagonal element stands for two


class ReciprocalSettings(SolverSettings):
    """The solver's tables, with stations as in a simulation. Subclass it to add your own."""

    station: list[ReceiverSettings] = Field(default=[])
    stations: ReceiverArraySettings = ReceiverArraySettings()


class Reciprocal:
    """A planned grid. Nothing large is allocated until `run`, so it can be sent to workers.

    Parameters
    ----------
    settings : ReciprocalSettings
    band : tuple
        In Hz. Q is held over it, unless the settings give another.
    rise : float
        The duration in s of the Küpper moment rate, which is centred on time zero.
    dt : float
        The results' sample interval. They run from ``-rise / 2`` to ``time.duration``.

    Attributes
    ----------
    frame : Frame or None
    times : numpy.ndarray
    stations : dict
        x, y and depth in km, by name.
    resolved_frequency : float
    identity : dict
        A digest of each table that shapes the waves. Files count by their contents.
    warnings : list of str
    """

    STATES = ("solid", "water", "air", "absorber")

    def __init__(self, settings: ReciprocalSettings, band: tuple[float, float], rise: float, dt: float) -> None:
        if settings.time.start:
            raise InputError("reciprocal runs start with their pulse; leave time.start out")
        if settings.frame and not settings.frame.true_north:
            raise InputError("Green's functions are in true north and east; leave frame.true_north out")
        time = settings.time.model_copy(update={"start": -rise / 2, "duration": settings.time.duration + rise / 2})
        attenuation = settings.attenuation.model_copy(update={"band": settings.attenuation.band or band})
        setup = self._setup = plan_solver(
            settings.model_copy(update={"time": time, "attenuation": attenuation}), 2 / rise
        )
        if not setup.dt <= dt <= time.duration / 4:
            raise InputError(
                f"dt is {dt:g} s, and must be from the time step, {setup.dt:g} s, to a quarter of the run; check "
                "time.duration, and that the band is in Hz"
            )
        self.frame, self.resolved_frequency, self._rise = setup.frame, float(setup.resolved_frequency), rise
        self.times = time.start + dt * np.arange(math.floor(time.duration / dt + 1e-6) + 1)
        self._stride = max(int(min(dt / 2, rise / 10) / setup.dt), 1)  # the pulse has nothing left to alias
        network = SimulateSettings.model_construct(None, **dict(settings))
        names, points, self.warnings = find_stations(setup, network)
        self.stations = dict(zip(names, np.array([points.x, points.y, points.depth]).T.tolist(), strict=True))
        self.warnings += setup.attenuation_warnings
        tables = table_of(settings, {"time": {"checkpoint_minutes", "origin"}})
        solver_tables = {name: tables[name] for name in SolverSettings.model_fields}
        self.identity = digests(solver_tables | {"the model's files": settings.model.files()})

    @property
    def interior(self) -> tuple[tuple[float, float], tuple[float, float], float]:
        """The spans of x and y, and the bottom, within the absorber."""
        return self._setup.grid.x.interior, self._setup.grid.y.interior, self._setup.grid.bottom

    def describe(self, ranks: int = 1, threads: int = 1) -> list[str]:
        """Return the size and cost of one run."""
        return self._setup.describe(ranks, threads)

    def require_memory(self, nodes: int, grids: float = 1, results: int = 1) -> None:
        """Refuse to hold so many grids on this machine, with so many runs' results at `nodes` points."""
        self._setup.require_memory(grids, results * nodes * 6 * (12 * self.times.size + 4000))

    def to_xy(self, latitude: Any, longitude: Any) -> tuple[Floats, Floats]:
        """Return x and y in km, from latitude and longitude in degrees."""
        return self._setup.to_xy(latitude, longitude)

    def floor(self, x: Any, y: Any) -> Floats:
        """Return the depth in km of the solid's top at x and y, in km."""
        return self._setup.surfaces(x, y)[1]

    def states(self, x: Floats, y: Floats, depth: Floats) -> Any:
        """Return the index in `STATES` of what each point is in. Positions are in km."""
        (top, floor), depth = self._setup.surfaces(x, y), self._setup.structure.flattened(depth)
        outside = self._setup.position_faults(x, y, np.maximum(depth, top)) != ""
        return np.select([outside, depth < top - 1e-6, depth < floor - 1e-6], [3, 2, 1], 0).astype(np.int8)

    def run(
        self,
        station: str,
        component: str,
        nodes: Floats,
        *,
        team: Team | None = None,
        threads: int = 1,
        checkpoints: Path | None = None,
        show: Callable[[float], None] = lambda _: None,
    ) -> Any:
        """Return the station's velocity in m/s per N m, as (node, element, time).

        Parameters
        ----------
        component : {"N", "E", "Z"}
        nodes : numpy.ndarray
            (3, node): x, y and depth. The elements are as in `Greens.read`.
        team : Team, optional
            Ranks that share the grid; only the first gets the result. By default this process works alone.
        checkpoints : pathlib.Path, optional
            A folder of this run's own, to save in and to go on from.
        show : callable
            Takes the share that is done.
        """
        setup, team, (x, y, depth) = self._setup, team or Team(alone=True), self.stations[station]
        subdomain_of(setup.grid, team.size, team.rank)
        # A station's depth is already flattened, and a depth below the floor is taken as it is.
        position = {"x": x, "y": y, "on": "floor", "depth": depth - float(self.floor(x, y))}
        force = PointSourceSettings(**position, force=_FORCES[component], duration=self._rise, start=-self._rise / 2)
        points = Points(nodes[0], nodes[1], setup.structure.flattened(nodes[2]))
        values = run_solver(
            setup,
            place_sources(setup, [force], ["kupper"]),
            [RecordingRequest("strain_rate", points, self.times, stride=self._stride)],
            team,
            threads,
            WavefieldCheckpoints(checkpoints, self.identity, team) if checkpoints else None,
            lambda step: show(step / setup.steps),
        ).values[0]
        return None if team.rank else np.multiply(values, _BOTH_TERMS, out=values)
