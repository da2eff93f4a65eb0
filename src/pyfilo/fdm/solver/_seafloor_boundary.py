"""Terms that fit the stencil to the floor. Each ties a stress to a velocity, and the forces get its transpose.

So energy is conserved and reciprocity is exact on any relief.

- Down a column, the fourth-order difference is e - (e' - 2e + e'')/24 in the second-order ones. Across the floor, the
  sea's surface or a jump in rigidity, a node's own e stands in for its neighbour's.
- Along a row, the solid reads its own velocity extrapolated above the floor, and the water its own pressure
  extrapolated below it. They meet only in the floor's motion along its normal. A slope is then no staircase.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo.fdm.plan._grid import CENTRE, FACE, HALO, STRESS_OF, VECTOR, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup

_MARGIN = 2 * HALO  # the stability of a block's nodes depends on terms in its halo
_INTO_MARGIN = np.array([[HALO], [HALO], [0]], np.int32)
_STENCIL = {-2: 1 / 24, -1: -9 / 8, 0: 9 / 8, 1: -1 / 24}
_STEEPEST = 0.6  # extrapolation reaches no further than this slope needs, since it shortens the stable step
_Ties = tuple[Any, Any, Any, float]
"""(i, j, row) of stresses and of velocities, weights per cell, and whether those add to a sum of magnitudes (1)
or take from it (-1)."""


@dataclass(frozen=True)
class _Floor:
    """By (j, i) at one kind of node: the floor's depth in rows, and the first rows below the air and the water."""

    depth: Any
    live: Any
    solid: Any

    @classmethod
    def at(cls, setup: SolverSetup, block: Subdomain, di: float, dj: float) -> "_Floor":
        i, j = (np.arange(one.start - _MARGIN, one.stop + _MARGIN) for one in (block.i, block.j))
        top, floor = map(setup.grid.row, setup.surfaces(setup.grid.x.at(i + di), setup.grid.y.at(j + dj)[:, None]))
        return cls(floor, *(np.ceil(one - 0.5 - 1e-6).astype(np.int32) for one in (top, floor)))


class SeafloorBoundary:
    """`jumps` are the (i, j, row) of shear stresses whose rigidity is unlike the one above, for x and for y."""

    def __init__(self, setup: SolverSetup, block: Subdomain, jumps: list[Any]) -> None:
        self._grid, self._block, self._dt = setup.grid, block, setup.dt
        self._jumps = [one + _INTO_MARGIN for one in jumps]
        *self._floors, self._edge = (_Floor.at(setup, block, *at) for at in ((0, 0.5), (0.5, 0), (0.5, 0.5), (0, 0)))

    def ties(self) -> Iterator[tuple[int, int, Any, Any, Any, float]]:
        """Yield the component and axis with their ties, in the block's indices and with the time step over spacing."""
        for component, axis in np.ndindex(3, 2):
            for stress, velocity, weight, sign in self._along(component, axis):
                stress, velocity = (one - _INTO_MARGIN for one in (stress, velocity))
                rows, weight = np.array([stress[2], velocity[2]]), np.broadcast_to(weight, stress.shape[1])
                kept = self._within(stress, 0) & (rows >= 0).all(axis=0) & (rows < self._grid.rows).all(axis=0)
                kept &= np.abs(weight) > 1e-6
                stress, velocity = stress[:, kept], velocity[:, kept]
                spacing = (self._grid.x, self._grid.y)[axis].step
                yield component, axis, stress, velocity, weight[kept] * self._dt / spacing, sign

    def reaction(self, component: int, stress: Any, velocity: Any) -> Any:
        """Return the ratio of the nodes' volumes, which turns a weight in a strain into one in a force."""
        thickness, on_face = self._grid.thickness, component == 2
        return (
            thickness[stress[2], FACE if on_face else CENTRE]
            / thickness[velocity[2], FACE if component == 2 else CENTRE]
        )

    def owns(self, nodes: Any) -> Any:
        return self._within(nodes, HALO)

    def terms(self) -> tuple[Any, Any, Any, Any]:
        """Return the kernels' terms, targets, origins and weights."""
        nx, ny, parts = len(self._block.i), len(self._block.j), []
        for component, axis, stress, velocity, weight, _ in self.ties():
            back = -weight * self.reaction(component, stress, velocity)
            passes = ((stress, velocity, component, weight), (velocity, stress, STRESS_OF[component][axis], back))
            for turn, (to, origin, variable, values) in enumerate(passes):
                own = self.owns(to)
                (i, j, k), origin = to[:, own], origin[:, own].astype(np.int64)
                key = (2 * ((j - HALO) * nx + i - HALO) + turn).astype(np.int32)
                target = ((k // VECTOR * 6 + 3 * axis + component) * VECTOR + k % VECTOR).astype(np.int32)
                parts.append(
                    (key, target, self._block.place(self._grid.rows, variable, *origin), np.float32(values[own]))
                )
        keys, targets, origins, weights = (np.concatenate(one) for one in zip(*parts, strict=True))
        order, counts = np.argsort(keys, kind="stable"), np.bincount(keys, minlength=2 * nx * ny)
        terms = np.stack([counts.cumsum() - counts + 1, counts.cumsum()], axis=-1).astype(np.int32)
        if not keys.size:  # the kernels take no empty array
            return terms.reshape(ny, nx, 2, 2), np.zeros(1, np.int32), np.zeros(1, np.int64), np.zeros(1, np.float32)
        return terms.reshape(ny, nx, 2, 2), targets[order], origins[order], weights[order]

    def stencils(self) -> tuple[Any, Any, Any]:
        """Return the kernels' stencils, cuts and kinds."""
        nx, ny, groups = len(self._block.i), len(self._block.j), self._grid.rows // VECTOR
        marks = np.zeros((ny, nx, groups, 3), np.int32)  # two bits for each row of a group and of its halo
        for component in range(3):
            for (i, j, row), side in self._cut(component):
                for group in ((row + shift) // VECTOR for shift in (-HALO, HALO)):
                    own = (group >= 0) & (group < groups)
                    bit = 2 * (row - VECTOR * group + HALO) + side
                    np.bitwise_or.at(marks, (j[own] - _MARGIN, i[own] - _MARGIN, group[own], component), 1 << bit[own])
        whole = marks.reshape(ny * nx, -1).view(f"V{12 * groups}")
        _, firsts, kinds = np.unique(whole, return_index=True, return_inverse=True)
        columns = marks.reshape(-1, groups, 3)[firsts]
        forms, cuts = np.unique(2 * columns + [0, 0, 1], return_inverse=True)
        cuts = (cuts.reshape(columns.shape) + 1) * columns.any(axis=-1, keepdims=True)
        stencils = np.array([_stencil(one >> 1, one & 1) for one in forms], np.float32).swapaxes(0, 1)
        return (
            stencils.reshape(2, forms.size, -1).copy(),
            cuts.reshape(len(cuts), -1).astype(np.int32),
            (kinds.reshape(ny, nx) + 1).astype(np.int32),
        )

    def _within(self, nodes: Any, inset: int) -> Any:
        ends = np.array([[len(self._block.i)], [len(self._block.j)]]) + 2 * HALO - inset
        return ((nodes[:2] >= inset) & (nodes[:2] < ends)).all(axis=0)

    def _cut(self, component: int) -> Iterator[tuple[Any, int]]:
        """Yield the stresses whose vertical stencil stops above (0) or below (1) them."""
        floor = self._floors[component]
        if component == 2:  # across the seafloor, the stencil would tie the solid to eddies, which nothing resists
            lower = _rows(floor.solid, floor.solid + (floor.solid > floor.live))
            first = _rows(floor.live, floor.live + 1)
        else:  # a 24th of the basement's stress would be a large one for sediment
            lower, first = self._jumps[component], _rows(floor.solid + 1, floor.solid + 2)
        for nodes, side in ((first, 0), (lower, 0), (_moved(lower, 2, -1), 1)):
            yield nodes[:, self.owns(nodes - _INTO_MARGIN)], side

    def _along(self, component: int, axis: int) -> Iterator[_Ties]:
        own, moving, centre = int(component == axis), self._floors[component], self._floors[2]
        first = centre.solid if own else self._floors[axis].solid + 1 if component == 2 else self._edge.solid
        reach = 1 + _STEEPEST * (self._grid.x, self._grid.y)[axis].step / self._grid.thickness[:, CENTRE]
        for offset, weight in ((offset + own, weight) for offset, weight in _STENCIL.items()):
            there = _Floor(*(_beside(one, axis, offset) for one in (moving.depth, moving.live, moving.solid)))
            stress = _rows(first, there.solid + (component == 2))
            i, j, row = stress
            velocity, top = _moved(stress, axis, offset), there.solid[j, i]
            start = there.depth[j, i] if component == 2 else top  # the top face of the solid moves as the floor does
            share = np.maximum((row - start) / (top + 1 - start), -reach[top])
            yield stress, velocity, -weight, -1
            yield from ((stress, _at(velocity, top + n), weight * part, 1) for n, part in enumerate((1 - share, share)))
            if not own:
                continue
            stress = _rows(np.maximum(there.solid, centre.live), centre.solid)
            yield stress, _moved(stress, axis, offset), -weight, -1
            below = _rows(np.maximum(centre.solid, there.live), there.solid)
            i, j, row = below
            last, count = centre.solid[j, i] - 1, (centre.solid - centre.live)[j, i]
            share = np.minimum(row - last, reach[last]) * (count > 1)
            for n, part in enumerate(((1 + share) * (count > 0), -share)):
                yield _at(below, last - n), _moved(below, axis, offset), weight * part, 1
            if offset in (0, 1):  # the slope turns the floor's horizontal motion into flux
                stress = _rows(np.maximum(centre.solid - 1, centre.live), centre.solid)
                i, j, row = stress
                drop = np.clip(there.depth[j, i] - centre.depth[j, i], -reach[row], reach[row]) * (1 - 2 * offset)
                share, velocity = (there.depth - 0.5 - there.solid)[j, i], _moved(stress, axis, offset)
                for n, part in enumerate((1 - share, share)):
                    yield stress, _at(velocity, there.solid[j, i] + n), drop * part, 1


def _stencil(marks: int, forward: int) -> Any:
    """Return (pass, 4 nodes, row): a group's differences, given where they stop, and their transposes."""
    size = VECTOR + 4 * HALO
    smoothing, lanes = np.eye(size), np.arange(VECTOR) + 2 * HALO
    for row, side in np.ndindex(VECTOR + 2 * HALO, 2):
        if not marks >> (2 * row + side) & 1:
            smoothing[row + HALO, [row + HALO, row + HALO + 2 * side - 1]] += 1 / 24, -1 / 24
    strain = smoothing @ (np.eye(size, k=forward) - np.eye(size, k=forward - 1))
    passes = ((strain, forward), (-strain.T, 1 - forward))
    return [[matrix[lanes, lanes + ahead + offset] for offset in _STENCIL] for matrix, ahead in passes]


def _rows(first: Any, stop: Any) -> Any:
    """Return (i, j, row) of the nodes from `first` to before `stop` in each (j, i) column."""
    j, i = np.nonzero(stop > first)
    counts = (stop - first)[j, i]
    nodes = np.repeat(np.array([i, j, first[j, i]], np.int32), counts, axis=1)
    nodes[2] += np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return nodes


def _beside(values: Any, axis: int, offset: int) -> Any:
    return values.take(np.arange(values.shape[1 - axis]) + offset, 1 - axis, mode="clip")


def _moved(nodes: Any, axis: int, offset: int) -> Any:
    return nodes + offset * np.eye(3, dtype=np.int32)[:, axis, None]


def _at(nodes: Any, rows: Any) -> Any:
    return np.array([nodes[0], nodes[1], rows], np.int32)
