"""What a simulation is to compute and record."""

import math
from dataclasses import dataclass

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm.plan._settings import SimulateSettings
from pyfilo.fdm.plan._setup import SolverSetup, plan_solver
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.fdm.recording._positions import find_stations
from pyfilo.fdm.recording._recorders import RecordingRequest
from pyfilo.fdm.recording._snapshots import SNAPSHOT_QUANTITIES, SnapshotPlane, plan_snapshot
from pyfilo.fdm.recording._sources import PointSources, place_sources, read_fault, read_shapes


@dataclass(frozen=True)
class SimulationPlan:
    """A checked config, with its sources and receivers placed on the grid. `times` are the traces'."""

    settings: SimulateSettings
    setup: SolverSetup
    sources: PointSources
    names: list[str]
    stations: Points
    times: Floats
    planes: list[SnapshotPlane]
    warnings: list[str]

    @property
    def quantities(self) -> list[str]:
        """What is recorded at the stations."""
        return list(dict.fromkeys(self.settings.output.quantities)) if self.names else []

    @property
    def requests(self) -> list[RecordingRequest]:
        """The traces, and then the snapshots. Checkpoints store their values in this order."""
        requests = [RecordingRequest(quantity, self.stations, self.times) for quantity in self.quantities]
        for plane in self.planes:
            requests += [
                RecordingRequest(name, plane.points, plane.times, instants=True) for name in SNAPSHOT_QUANTITIES
            ]
        return requests

    @property
    def result_bytes(self) -> int:
        """The memory for the recorded values, which are held twice while they are gathered, and for their weights."""
        total = 0
        for request in self.requests:
            points, components, samples = request.shape
            total += points * components * (8 * samples + (1500 if request.instants else 4000))
        return total


def plan_simulation(settings: SimulateSettings) -> SimulationPlan:
    """Check a config against its model and its grid. Nothing large is allocated."""
    source_tables = settings.source + (read_fault(settings.fault) if settings.fault else [])
    shapes, highest_frequency = read_shapes(source_tables)
    setup = plan_solver(settings, highest_frequency)
    sources = place_sources(setup, source_tables, shapes)
    names, stations, warnings = find_stations(setup, settings)
    time = settings.time
    interval = settings.output.dt or max(_round_interval(min(0.2 / highest_frequency, time.duration)), setup.dt)
    if not setup.dt * (1 - 1e-6) <= interval <= time.duration:
        raise InputError(f"output.dt must be from the time step, {setup.dt:g} s, to time.duration")
    if (sources.starts > time.start + time.duration).any():
        warnings.append("Some sources start after the run ends.")
    top, floor = map(setup.grid.row, setup.surfaces(stations.x, stations.y))
    shallow = [name for name, cells in zip(names, floor - top, strict=True) if 0 < cells < 2]
    if shallow and "pressure" in settings.output.quantities:
        warnings.append(
            f"The sea is under two cells deep at {len(shallow)} station(s), such as {shallow[0]}, "
            "so their pressure is rough."
        )
    rows = setup.grid.row(stations.depth)
    if afloat := [
        name for name, is_above in zip(names, (rows < floor - 1e-6) & (floor > top), strict=True) if is_above
    ]:
        warnings.append(
            f"{len(afloat)} station(s) are in the water, above the seafloor, and record the water's motion: "
            f"{', '.join(afloat[:10])}. Leave depth out to put a station on the floor."
        )
    planes = [plan_snapshot(setup, snapshot) for snapshot in settings.snapshot]
    if len({plane.name for plane in planes}) < len(planes):
        raise InputError("two snapshots are of the same plane; keep one")
    return SimulationPlan(
        settings, setup, sources, names, stations, setup.sample_times(interval), planes, setup.warnings + warnings
    )


def _round_interval(most: float) -> float:
    """Return the largest round sample interval that is no longer than `most`."""
    decade = 10.0 ** math.floor(math.log10(most))
    return max(multiple * decade for multiple in (1, 2, 2.5, 4, 5) if multiple * decade <= most * (1 + 1e-9))
