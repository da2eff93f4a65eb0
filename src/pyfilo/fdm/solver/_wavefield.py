"""One rank's block of the wavefield, and its time step."""

import math
from typing import Any

import numpy as np

from pyfilo.fdm.plan._grid import CENTRE, FACE, HALO, VECTOR, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.solver._absorber import horizontal_profile, vertical_profile
from pyfilo.fdm.solver._medium import aligned_zeros, build_medium, fortran
from pyfilo.fdm.solver._seafloor_boundary import SeafloorBoundary
from pyfilo.runtime._team import Team

Box = tuple[int, int, int, int]
"""First and last i, and first and last j, counted from 1 within the block."""

_STRAINS = ((0, 5, 4), (5, 1, 3), (4, 3, 2))
_NOWHERE: Box = (1, 0, 1, 0)


class Wavefield:
    """`state` holds all that changes. `flat` is its field."""

    def __init__(self, setup: SolverSetup, block: Subdomain, team: Team, threads: int) -> None:
        grid, rows, ny, nx = setup.grid, setup.grid.rows, len(block.j), len(block.i)
        self._setup, self._block, self._team = setup, block, team
        medium = build_medium(setup, block)
        (x, slot_x), (y, slot_y) = (
            horizontal_profile(setup, grid.x, block.i),
            horizontal_profile(setup, grid.y, block.j),
        )
        z, self._words = vertical_profile(setup), medium.words
        closure = SeafloorBoundary(setup, block, medium.jumps)
        terms = (*closure.stencils(), *closure.terms())
        lossy = _lossy_groups(medium.lossy[HALO:-HALO, HALO:-HALO])
        zener = setup.zener.recursion(setup.dt) if lossy[..., 1].any() else np.zeros((1, 3), np.float32)
        shapes = {
            "field": (math.prod(block.shape(rows)),),
            "memory": (max(lossy[..., 1].sum(), 1), 6 * VECTOR * len(zener)),
            "past_x": (2, ny, max(slot_x.max(), 1), 3 * rows),
            "past_y": (2, max(slot_y.max(), 1), nx, 3 * rows),
            "past_z": (2, ny, nx, 3 * VECTOR * -(-grid.absorber // VECTOR)),
        }
        self.state = {name: aligned_zeros(shape) for name, shape in shapes.items()}
        self.flat = self.state["field"]
        self._field = self.flat.reshape(block.shape(rows))
        self._columns = [one.reshape(*one.shape[:-3], -1).T for one in (self._words, self._field)]
        self.raised = self._weigh(closure, x[0, 0], y[0, 0], z[:2].T)
        arrays = (x, y, z, slot_x, slot_y, self._columns[0].T, zener, lossy, *terms, *self.state.values())
        self._arrays = [one.T for one in (*arrays, aligned_zeros((threads, 18, rows)))]

    def _weigh(self, closure: SeafloorBoundary, sx: float, sy: float, sz: Any) -> int:
        """Make every node heavy enough for the time step, as `stability` explains. The field serves as scratch."""
        scratch, ties = self.flat.reshape(*self._field.shape[1:3], 9, -1), list(closure.ties())

        def motion(component: int, nodes: Any) -> Any:
            return (sx, sy, sz[nodes[2], FACE])[component]

        for component, axis, stress, velocity, weight, sign in ties:
            place = (stress[1], stress[0], _STRAINS[component][axis], stress[2])
            np.add.at(scratch, place, sign * np.abs(weight) * motion(component, velocity))
        fortran.strain(self._columns[0], scratch.T, sx, sy, sz)
        for component, axis, stress, velocity, weight, sign in ties:
            own = closure.owns(velocity)
            stress, velocity = stress[:, own], velocity[:, own]
            force = sign * np.abs(weight[own]) * closure.reaction(component, stress, velocity)
            force *= scratch[stress[1], stress[0], _STRAINS[component][axis], stress[2]] / motion(component, velocity)
            np.add.at(scratch, (velocity[1], velocity[0], 6 + component, velocity[2]), force)
        return int(fortran.weigh(self._columns[0], scratch.T, sx, sy, sz))

    def response(self, nodes: Any) -> Any:
        """At these places in `flat`: the velocity from a unit force in one step, or the pressure from a unit volume."""
        triple, j, i, group, component, lane = np.unravel_index(nodes, self._field.shape)
        grid, moves = self._setup.grid, triple == 0
        word = self._words[j, i, group, np.where(moves, component // 2, 2), lane].view(np.uint32)
        bits = np.where(moves & (component == 1), word & 65535, word >> 16) << 12
        thickness = grid.thickness[VECTOR * group + lane, np.where(moves & (component == 2), FACE, CENTRE)]
        factor = np.where(moves, self._setup.dt, 1) / (grid.x.step * grid.y.step * thickness)
        return 2.0**107 * bits.view(np.float32).astype(float) * factor

    def energy(self) -> tuple[float, tuple[float, float, float]]:
        """Return the kinetic energy, and where most of it is."""
        grid = self._setup.grid
        total, (k, i, j) = fortran.energy(*self._columns, grid.thickness)
        place = grid.x.at(self._block.i[i - 1] + 0.5), grid.y.at(self._block.j[j - 1] + 0.5), grid.faces[k - 1]
        return total * grid.x.step * grid.y.step, (float(place[0]), float(place[1]), float(place[2]))

    def advance(self, active: tuple[range, range]) -> int:
        """Take one step in these cells of the grid, and return how many columns that was.

        Half of the interior is computed while the velocities' halos travel, and half while the stresses' do.
        """
        i, j = self._block.i, self._block.j
        box = _common((1, len(i), 1, len(j)), _local(active[0], i) + _local(active[1], j))
        if self._team.size == 1:
            self._sweep(box, box)
        else:
            stresses, velocities, middle = self._inset(HALO), self._inset(2 * HALO), (box[2] + box[3]) // 2

            def half(first: int, last: int) -> None:
                own = _common(stresses, box, (1, len(i), first, last))
                self._sweep(own, _common(velocities, box, (1, len(i), first - HALO, last - HALO)))

            with self._team.exchanging(self._halos(([0], [0]))):
                half(1, middle)
            for rim in self._around(stresses):
                self._sweep(_common(rim, box), _NOWHERE)
            with self._team.exchanging(self._halos(([1, 2], [1]))):
                half(middle + 1, len(j) + HALO)
            for rim in self._around(velocities):
                self._sweep(_NOWHERE, _common(rim, box))
        return max(box[1] - box[0] + 1, 0) * max(box[3] - box[2] + 1, 0)

    def _sweep(self, stresses: Box, velocities: Box) -> None:
        filled = [box[0] <= box[1] and box[2] <= box[3] for box in (stresses, velocities)]
        if any(filled):
            some = stresses if filled[0] else velocities
            empty = (some[0], some[0] - 1, some[2], some[2] - 1)  # beside the other, so the sweep is no longer for it
            fortran.advance(*self._arrays, stresses if filled[0] else empty, velocities if filled[1] else empty)

    def _inset(self, width: int) -> Box:
        (south, north), (west, east) = ([width * (rank >= 0) for rank in pair] for pair in self._block.neighbours)
        return 1 + south, len(self._block.i) - north, 1 + west, len(self._block.j) - east

    def _around(self, box: Box) -> list[Box]:
        nx, ny = len(self._block.i), len(self._block.j)
        return [(1, nx, 1, box[2] - 1), (1, nx, box[3] + 1, ny), (1, box[0] - 1, *box[2:]), (box[1] + 1, nx, *box[2:])]

    def _halos(self, triples: tuple[list[int], list[int]]) -> list[tuple[int, Any, tuple[Any, ...], tuple[Any, ...]]]:
        """Return each neighbour's rank, with the field and the indices to send and to receive."""
        inner, sent = slice(HALO, -HALO), (slice(HALO, 2 * HALO), slice(-2 * HALO, -HALO))
        received, halos = (slice(0, HALO), slice(-HALO, None)), []
        for axis, side in np.ndindex(2, 2):
            if (rank := self._block.neighbours[axis][side]) >= 0:
                first, second = ((triples[axis], *(inner, one[side])[:: 1 - 2 * axis]) for one in (sent, received))
                halos.append((rank, self._field, first, second))
        return halos


def _local(cells: range, own: range) -> tuple[int, int]:
    return cells.start - own.start + 1, cells.stop - own.start


def _common(*boxes: Box) -> Box:
    first_i, last_i, first_j, last_j = zip(*boxes, strict=True)
    return max(first_i), min(last_i), max(first_j), min(last_j)


def _lossy_groups(spans: Any) -> Any:
    """Return (j, i, 3): the first group of rows that has a Q, their count, and their place in memory."""
    first = spans[..., 0] // VECTOR
    counts = -(-spans[..., 1] // VECTOR) - first
    return np.stack([first + 1, counts, counts.cumsum().reshape(counts.shape) - counts + 1], axis=-1).astype(np.int32)
