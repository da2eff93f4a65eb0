"""Point sources: reading them, and placing them on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._inputs import dump_input
from pyfilo.fdm.plan._settings import FaultSettings, PointSourceSettings
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import Points
from pyfilo.fdm.recording._positions import locate
from pyfilo.io._columns import Column
from pyfilo.io._coordinates import LATITUDE, LONGITUDE
from pyfilo.io._tables import read_table
from pyfilo.records.traces._reading import read_waveform
from pyfilo.source._tensors import double_couple, moment_of, rotate_tensor, rotation_matrix, scalar_moment
from pyfilo.source._time_functions import SampledPulse, sampled_pulse

_DEGREES, _NEWTON_METRES = {"deg": 1.0}, {"nm": 1.0, "n_m": 1.0, "dyn_cm": 1e-7, "dyne_cm": 1e-7}
_ELEMENTS = ("mxx", "myy", "mzz", "myz", "mxz", "mxy")
_FAULT_COLUMNS = (
    *(Column(name, (), Column.LENGTH) for name in ("x", "y", "depth")),
    LATITUDE,
    LONGITUDE,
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
    """Return a point source for each row of a fault's table that slips."""
    table = read_table(fault.table, _FAULT_COLUMNS)
    if unread := [
        heading for name in ("start", "moment", "depth") if name not in table for heading in table.unread(name)
    ]:
        raise InputError(f"{table.path}: the column {unread[0]!r} has no known unit")
    table.warn_of_unread()
    columns = {column.name: table.numbers(column.name) for column in _FAULT_COLUMNS if column.name in table}
    if set(_ELEMENTS) & set(columns):
        columns["tensor"] = np.array([table.numbers(name) for name in _ELEMENTS]).T
    sources = []
    for row, line in enumerate(table.lines):
        keys = {name: values[row].tolist() for name, values in columns.items() if name not in _ELEMENTS}
        try:
            if keys.get("moment") != 0:  # a patch that does not slip
                sources.append(PointSourceSettings(**keys, shape=fault.shape))
        except ValidationError as error:
            problem = error.errors()[0]
            message = " ".join([*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")])
            raise InputError(f"{table.path}, line {line}: {message}") from None
    table.require(bool(sources), "every moment is 0")
    return sources


def read_shapes(sources: Sequence[PointSourceSettings]) -> tuple[list[str | SampledPulse], float]:
    """Return each source's time function, and the highest frequency in Hz that any has."""
    pulses: dict[Any, SampledPulse] = {}  # sources that share a pulse share its spline
    shapes: list[str | SampledPulse] = []
    for source in sources:
        if source.rate_file is None:
            shapes.append(source.shape)
            continue
        if (key := dump_input(source.rate_file)) not in pulses:
            waveform = read_waveform(source.rate_file)
            pulses[key] = sampled_pulse(waveform.samples, waveform.dt, str(waveform.path))
        shapes.append(pulses[key])
    highest_frequency = max(
        2 / (source.duration or 1) if isinstance(shape, str) else shape.highest_frequency
        for source, shape in zip(sources, shapes, strict=True)
    )
    return shapes, highest_frequency


def place_sources(
    setup: SolverSetup, sources: Sequence[PointSourceSettings], shapes: Sequence[str | SampledPulse]
) -> PointSources:
    """Check that each source is in the rock or the sea, and rotate its tensor or force into the grid's axes."""
    points, time = locate(setup, sources), setup.settings.time
    for number, reason in enumerate(setup.position_faults(points.x, points.y, points.depth)):
        if reason:
            where = ", ".join(f"{values[number]:.6g}" for values in (points.x, points.y, points.depth))
            raise InputError(f"source {number + 1}, at ({where}) km, {reason}")
    for number in np.flatnonzero(points.depth < setup.surfaces(points.x, points.y)[1] - 1e-6).tolist():
        tensor, deep = tensor_of(sources[number]), in_water(setup, points[[number]])[0]
        if not deep or sources[number].force or np.ptp(tensor[:3]) or tensor[3:].any():
            raise InputError(
                f"source {number + 1} is in the sea, which takes only an explosion or an impulse, and only where it is "
                'two cells deep; depths count from sea level, unless on = "floor"'
            )
    starts = np.array([source.start for source in sources])
    if not time.start <= starts.min() < time.start + time.duration:
        raise InputError(f"a source starts at {starts.min():g} s, outside the run; set time.start or time.duration")
    north = setup.north_angle(points.x, points.y)
    forces = np.einsum(
        "nij,nj->ni", rotation_matrix(north), [source.force or source.impulse or (0, 0, 0) for source in sources]
    )
    durations = [
        source.duration if isinstance(shape, str) else shape.duration
        for source, shape in zip(sources, shapes, strict=True)
    ]
    impulsive = np.array([source.impulse is not None for source in sources])
    tensors = rotate_tensor([tensor_of(source) for source in sources], rotation_matrix(north))
    return PointSources(points, tensors, forces, impulsive, starts, np.array(durations), shapes)


def in_water(setup: SolverSetup, points: Points) -> Any:
    """Return which points are in the sea. Water under two cells deep counts as the solid's surface."""
    top, floor = map(setup.grid.row, setup.surfaces(points.x, points.y))
    return (setup.grid.row(points.depth) < floor - 1e-6) & (floor - top >= 2)


def tensor_of(source: PointSourceSettings) -> Floats:
    """Return a source's tensor in N m. `moment` multiplies it as it is written, and `magnitude` scales it to size."""
    if source.force or source.impulse:
        return np.zeros(6)
    tensor = np.array(source.tensor) if source.tensor else double_couple(source.strike, source.dip, source.rake)
    if source.magnitude is not None:
        return tensor * moment_of(source.magnitude) / scalar_moment(tensor)
    return tensor * (source.moment or 1)
