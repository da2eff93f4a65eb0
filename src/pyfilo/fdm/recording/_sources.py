"""Point sources: reading them, and the forces that they put on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import STRESS_OF, Subdomain
from pyfilo.fdm.plan._settings import FaultSettings, PointSourceSettings
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.plan._time_functions import SampledPulse, read_pulse, rise
from pyfilo.fdm.recording._interpolation import Points, Term, near_block, probe
from pyfilo.fdm.recording._positions import locate
from pyfilo.fdm.solver._wavefield import Wavefield
from pyfilo.io._tables import Column, read_table
from pyfilo.source._tensors import as_matrix, double_couple, moment_of, rotate_tensor, rotation_matrix, scalar_moment

MOMENT_UNIT, FORCE_UNIT = 1e18, 1e15  # N m in GPa km³, and N in GPa km²
_DEGREES, _NEWTON_METRES = {"deg": 1.0}, {"nm": 1.0, "n_m": 1.0, "dyn_cm": 1e-7, "dyne_cm": 1e-7}
_ELEMENTS = ("mxx", "myy", "mzz", "myz", "mxz", "mxy")
_FAULT_COLUMNS = (
    *(Column(name, (), Column.LENGTH) for name in ("x", "y", "depth")),
    Column("latitude", ("lat",), _DEGREES),
    Column("longitude", ("lon",), _DEGREES),
    *(Column(name, (), _DEGREES) for name in ("strike", "dip", "rake")),
    *(Column(name, (), _NEWTON_METRES) for name in _ELEMENTS),
    Column("moment", ("m0",), _NEWTON_METRES),
    Column("magnitude", ("mw",)),
    Column("start", (), Column.SECONDS),
    Column("duration", ("rise_time",), Column.SECONDS),
)


@dataclass(frozen=True)
class PointSources:
    """Tensors (N m) and forces (N, or N s if `impulsive`) are in the grid's axes."""

    points: Points
    tensors: Floats
    forces: Floats
    impulsive: Any
    starts: Floats
    durations: Floats
    shapes: Sequence[str | SampledPulse]


def read_fault(fault: FaultSettings) -> list[PointSourceSettings]:
    table = read_table(fault.table, _FAULT_COLUMNS)
    if unread := [one for name in ("start", "moment", "depth") if name not in table for one in table.unread(name)]:
        raise InputError(f"{table.path}: the column {unread[0]!r} has no known unit")
    columns = {one.name: table.numbers(one.name) for one in _FAULT_COLUMNS if one.name in table}
    if set(_ELEMENTS) & set(columns):
        columns["tensor"] = np.array([table.numbers(name) for name in _ELEMENTS]).T
    sources = []
    for row, line in enumerate(table.lines):
        given = {name: values[row].tolist() for name, values in columns.items() if name not in _ELEMENTS}
        try:
            if given.get("moment") != 0:  # a patch that does not slip
                sources.append(PointSourceSettings(**given, shape=fault.shape))
        except ValidationError as error:
            fault_found = error.errors()[0]
            message = " ".join([*map(str, fault_found["loc"]), fault_found["msg"].removeprefix("Value error, ")])
            raise InputError(f"{table.path}, line {line}: {message}") from None
    table.require(bool(sources), "every moment is 0")
    return sources


def read_shapes(sources: Sequence[PointSourceSettings]) -> tuple[list[str | SampledPulse], float]:
    """Return each source's time function, and the highest frequency that any has."""
    read = {path: read_pulse(path) for path in {one.rate_file for one in sources} if path}
    highest = max(
        read[one.rate_file].highest_frequency if one.rate_file else 2 / (one.duration or 1) for one in sources
    )
    return [read[one.rate_file] if one.rate_file else one.shape for one in sources], highest


def place_sources(
    setup: SolverSetup, sources: Sequence[PointSourceSettings], shapes: Sequence[str | SampledPulse]
) -> PointSources:
    points, time = locate(setup, sources), setup.settings.time
    for number, reason in enumerate(setup.misplaced(points.x, points.y, points.depth)):
        if reason:
            where = ", ".join(f"{one[number]:.6g}" for one in (points.x, points.y, points.depth))
            raise InputError(f"source {number + 1}, at ({where}) km, {reason}")
    for number in np.flatnonzero(points.depth < setup.surfaces(points.x, points.y)[1] - 1e-6).tolist():
        tensor, deep = tensor_of(sources[number]), in_water(setup, points[[number]])[0]
        if not deep or sources[number].force or np.ptp(tensor[:3]) or tensor[3:].any():
            raise InputError(
                f"source {number + 1} is in the sea, which takes only an explosion or an impulse, and only where it is "
                'two cells deep; depths count from sea level, unless on = "floor"'
            )
    starts = np.array([one.start for one in sources])
    if not time.start <= starts.min() < time.start + time.duration:
        raise InputError(f"a source starts at {starts.min():g} s, outside the run; set time.start or time.duration")
    north = setup.north(points.x, points.y)
    forces = np.einsum("nij,nj->ni", rotation_matrix(north), [one.force or one.impulse or (0, 0, 0) for one in sources])
    durations = [
        one.duration if isinstance(shape, str) else shape.duration for one, shape in zip(sources, shapes, strict=True)
    ]
    impulsive = np.array([one.impulse is not None for one in sources])
    tensors = rotate_tensor([tensor_of(one) for one in sources], rotation_matrix(north))
    return PointSources(points, tensors, forces, impulsive, starts, np.array(durations), shapes)


def in_water(setup: SolverSetup, points: Points) -> Any:
    """Water under two cells deep counts as the solid's surface."""
    top, floor = map(setup.grid.row, setup.surfaces(points.x, points.y))
    return (setup.grid.row(points.depth) < floor - 1e-6) & (floor - top >= 2)


def tensor_of(source: PointSourceSettings) -> Floats:
    """`moment` multiplies a tensor as it is written, and `magnitude` scales it to that size."""
    if source.force or source.impulse:
        return np.zeros(6)
    tensor = np.array(source.tensor) if source.tensor else double_couple(source.strike, source.dip, source.rake)
    if source.magnitude is not None:
        return tensor * moment_of(source.magnitude) / scalar_moment(tensor)
    return tensor * (source.moment or 1)


class Forcing:
    """The sources' push on one block. The fields are held in multiples of `unit`, which single precision suits."""

    def __init__(self, setup: SolverSetup, block: Subdomain, sources: PointSources, wavefield: Wavefield) -> None:
        tensors, forces, step = as_matrix(sources.tensors) / MOMENT_UNIT, sources.forces / FORCE_UNIT, setup.grid.x.step
        self.unit = 1e-6 * float(max(np.abs(tensors).max() / step, np.abs(forces).max())) / step**2
        self._sources, self._near, self._dt = sources, near_block(setup, block, sources.points), setup.dt
        points = sources.points[self._near]
        self._wet = in_water(setup, points)
        dry = tensors[self._near] / self.unit * ~self._wet[:, None, None]
        terms: list[Term] = [(c, axis, dry[:, c, axis]) for c, axis in np.ndindex(3, 3)]
        terms += [(c, None, forces[self._near, c] / self.unit) for c in range(3)]
        # In water a moment enters as pressure. As forces, what is no exact gradient of them would stir eddies for ever.
        if self._wet.any():
            water = setup.structure.columns(points.x, points.y, setup.grid.faces)
            volume = self._wet * tensors[self._near, 0, 0] / (self.unit * water.density[:, 0] * water.vp[:, 0] ** 2)
            terms += [(STRESS_OF[c][c], None, -volume) for c in range(3)]
        weights = probe(setup, block, points, terms).tocoo()
        self._nodes, place = np.unique(weights.col, return_inverse=True)
        values = weights.data * wavefield.response(self._nodes)[place]
        self._push = type(weights)((values, (place, weights.row)), (self._nodes.size, self._near.size)).tocsr()
        self._wet &= ~sources.impulsive[self._near]
        self._flat, self._groups = wavefield.flat, dict[int, list[int]]()
        for column, number in enumerate(self._near):
            shape = sources.shapes[number]
            self._groups.setdefault(hash(shape) if isinstance(shape, str) else id(shape), []).append(column)

    def amplitudes(self, times: Floats) -> Floats:
        """Return (time, source) for `push`."""
        sources, found = self._sources, np.empty((times.size, self._near.size))
        for columns in self._groups.values():
            own = self._near[columns]
            shape, offsets = sources.shapes[own[0]], self._dt * np.array([-0.5, 0, 0.5, 1])[:, None, None]
            shares = (times[:, None] + offsets - sources.starts[own]) / sources.durations[own]
            before, now, after, later = rise(shape, shares) if isinstance(shape, str) else shape(shares)
            now = np.where(self._wet[columns], later - now, now)  # stresses are stepped before the next velocities
            found[:, columns] = np.where(sources.impulsive[own], (after - before) / self._dt, now)
        return found

    def push(self, amplitudes: Floats) -> None:
        self._flat[self._nodes] += self._push @ amplitudes
