"""The forces that point sources put on the grid."""

import numpy as np

from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import STRESS_OF, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import FieldTerm, near_subdomain, sampling_matrix
from pyfilo.fdm.recording._sources import PointSources, in_water
from pyfilo.fdm.solver._wavefield import Wavefield
from pyfilo.source._tensors import as_matrix
from pyfilo.source._time_functions import moment_function

MOMENT_UNIT, FORCE_UNIT = 1e18, 1e15  # N m in GPa km³, and N in GPa km²


class Forcing:
    """What the sources add to one subdomain's wavefield in each step.

    The wavefield is held in multiples of `unit`, which keeps it within the range of single precision.
    """

    def __init__(self, setup: SolverSetup, subdomain: Subdomain, sources: PointSources, wavefield: Wavefield) -> None:
        tensors, forces, step = as_matrix(sources.tensors) / MOMENT_UNIT, sources.forces / FORCE_UNIT, setup.grid.x.step
        self.unit = 1e-6 * float(max(np.abs(tensors).max() / step, np.abs(forces).max())) / step**2
        self._sources, self._near, self._dt = sources, near_subdomain(setup, subdomain, sources.points), setup.dt
        points = sources.points[self._near]
        self._wet = in_water(setup, points)
        in_solid = tensors[self._near] / self.unit * ~self._wet[:, None, None]
        terms: list[FieldTerm] = [(c, axis, in_solid[:, c, axis]) for c, axis in np.ndindex(3, 3)]
        terms += [(c, None, forces[self._near, c] / self.unit) for c in range(3)]
        # In water a moment enters as pressure. Discrete forces are not an exact gradient, and would stir up eddies.
        if self._wet.any():
            water = setup.structure.columns(points.x, points.y, setup.grid.faces)
            volume = self._wet * tensors[self._near, 0, 0] / (self.unit * water.density[:, 0] * water.vp[:, 0] ** 2)
            terms += [(STRESS_OF[c][c], None, -volume) for c in range(3)]
        weights = sampling_matrix(setup, subdomain, points, terms).tocoo()
        self._nodes, node_of_weight = np.unique(weights.col, return_inverse=True)
        values = weights.data * wavefield.unit_response(self._nodes)[node_of_weight]
        self._response = type(weights)(
            (values, (node_of_weight, weights.row)), (self._nodes.size, self._near.size)
        ).tocsr()
        self._wet &= ~sources.impulsive[self._near]
        self._flat, self._columns_by_shape = wavefield.flat, dict[int, list[int]]()
        for column, number in enumerate(self._near):
            shape = sources.shapes[number]
            self._columns_by_shape.setdefault(hash(shape) if isinstance(shape, str) else id(shape), []).append(column)

    def amplitudes(self, times: Floats) -> Floats:
        """Return (time, source) for `inject`, at the middles of some steps."""
        sources, amplitudes = self._sources, np.empty((times.size, self._near.size))
        offsets = self._dt * np.array([-0.5, 0, 0.5, 1])[:, None, None]
        for columns in self._columns_by_shape.values():
            numbers = self._near[columns]
            shape, elapsed = sources.shapes[numbers[0]], times[:, None] + offsets - sources.starts[numbers]
            if isinstance(shape, str):
                before, now, after, later = moment_function(elapsed, sources.durations[numbers], shape)
            else:
                before, now, after, later = shape.moment_function(elapsed)
            now = np.where(self._wet[columns], later - now, now)  # stresses are stepped before the next velocities
            amplitudes[:, columns] = np.where(sources.impulsive[numbers], (after - before) / self._dt, now)
        return amplitudes

    def inject(self, amplitudes: Floats) -> None:
        """Add one step's sources to the wavefield."""
        self._flat[self._nodes] += self._response @ amplitudes
