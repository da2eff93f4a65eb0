"""The boundary condition at the seafloor, as terms that fit the stencil to it.

Each term couples a stress to a velocity, and the forces get its transpose. Energy is therefore conserved, and
reciprocity is exact, on any relief.

- Down a column, the fourth-order difference is e - (e' - 2e + e'')/24, where e is a node's second-order difference and
  e' and e'' are its neighbours'. Across the seafloor, the sea's surface or a jump in rigidity, e replaces the
  neighbour's.
- Along a row, the solid reads its own velocity extrapolated above the seafloor, and the water its own pressure
  extrapolated below it. They meet only in the seafloor's motion along its normal, so a slope is not a staircase.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo.fdm.plan._grid import CENTRE, FACE, HALO, LANES, STRESS_OF, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup

_MARGIN = 2 * HALO  # the stability of a subdomain's nodes depends on terms in its halo
_INTO_MARGIN = np.array([[HALO], [HALO], [0]], np.int32)
_STENCIL = {-2: 1 / 24, -1: -9 / 8, 0: 9 / 8, 1: -1 / 24}
_STEEPEST = 0.6  # extrapolation reaches no further than this slope needs, since it shortens the stable step
_Couplings = tuple[Any, Any, Any, float]
"""(i, j, row) of stresses and of velocities, weights per cell, and whether those add to a sum of magnitudes (1)
or take from it (-1)."""


@dataclass(frozen=True)
class _FloorNodes:
    """By (j, i) at one kind of node: the floor's depth in rows, and the first rows below the air and the water."""

    depth: Any
    below_air: Any
    first_solid: Any

    @classmethod
    def at(cls, setup: SolverSetup, subdomain: Subdomain, di: float, dj: float) -> "_FloorNodes":
        i, j = (np.arange(cells.start - _MARGIN, cells.stop + _MARGIN) for cells in (subdomain.i, subdomain.j))
        top, floor = map(setup.grid.row, setup.surfaces(setup.grid.x.at(i + di), setup.grid.y.at(j + dj)[:, None]))
        return cls(floor, *(np.ceil(depth - 0.5 - 1e-6).astype(np.int32) for depth in (top, floor)))


class SeafloorBoundary:
    """The seafloor's terms in one subdomain. Nodes are columns of (i, j, row).

    `rigidity_jumps` are the xz and the yz stresses whose rigidity is very unlike that of the node above.
    """

    def __init__(self, setup: SolverSetup, subdomain: Subdomain, rigidity_jumps: list[Any]) -> None:
        self._grid, self._subdomain, self._dt = setup.grid, subdomain, setup.dt
        self._rigidity_jumps = [nodes + _INTO_MARGIN for nodes in rigidity_jumps]
        *self._floors, self._edge = (
            _FloorNodes.at(setup, subdomain, *offsets) for offsets in ((0, 0.5), (0.5, 0), (0.5, 0.5), (0, 0))
        )

    def couplings(self) -> Iterator[tuple[int, int, Any, Any, Any, float]]:
        """Yield a velocity component, an axis and their `_Couplings`, with weights times the time step over spacing."""
        for component, axis in np.ndindex(3, 2):
            for stress, velocity, weight, sign in self._horizontal_couplings(component, axis):
                stress, velocity = (nodes - _INTO_MARGIN for nodes in (stress, velocity))
                rows, weight = np.array([stress[2], velocity[2]]), np.broadcast_to(weight, stress.shape[1])
                kept = self._within(stress, 0) & (rows >= 0).all(axis=0) & (rows < self._grid.rows).all(axis=0)
                kept &= np.abs(weight) > 1e-6
                stress, velocity = stress[:, kept], velocity[:, kept]
                spacing = (self._grid.x, self._grid.y)[axis].step
                yield component, axis, stress, velocity, weight[kept] * self._dt / spacing, sign

    def volume_ratio(self, component: int, stress: Any, velocity: Any) -> Any:
        """Return the ratio of the nodes' volumes, which turns a weight in a strain into one in a force."""
        thickness = self._grid.thickness[:, FACE if component == 2 else CENTRE]
        return thickness[stress[2]] / thickness[velocity[2]]

    def is_interior(self, nodes: Any) -> Any:
        """Return which nodes belong to the subdomain itself, and not to its halo."""
        return self._within(nodes, HALO)

    def terms(self) -> tuple[Any, Any, Any, Any]:
        """Return the kernels' term_range, term_target, term_source and term_weight."""
        nx, ny, parts = len(self._subdomain.i), len(self._subdomain.j), []
        for component, axis, stress, velocity, weight, _ in self.couplings():
            transposed = -weight * self.volume_ratio(component, stress, velocity)
            passes = ((stress, velocity, component, weight), (velocity, stress, STRESS_OF[component][axis], transposed))
            for pass_number, (updated, source, variable, values) in enumerate(passes):
                interior = self.is_interior(updated)
                (i, j, k), source = updated[:, interior], source[:, interior].astype(np.int64)
                key = (2 * ((j - HALO) * nx + i - HALO) + pass_number).astype(np.int32)
                target = ((k // LANES * 6 + 3 * axis + component) * LANES + k % LANES).astype(np.int32)
                parts.append(
                    (
                        key,
                        target,
                        self._subdomain.flat_index(self._grid.rows, variable, *source),
                        np.float32(values[interior]),
                    )
                )
        keys, targets, sources, weights = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        order, counts = np.argsort(keys, kind="stable"), np.bincount(keys, minlength=2 * nx * ny)
        terms = np.stack([counts.cumsum() - counts + 1, counts.cumsum()], axis=-1).astype(np.int32)
        if not keys.size:  # the kernels take no empty array
            return terms.reshape(ny, nx, 2, 2), np.zeros(1, np.int32), np.zeros(1, np.int64), np.zeros(1, np.float32)
        return terms.reshape(ny, nx, 2, 2), targets[order], sources[order], weights[order]

    def stencils(self) -> tuple[Any, Any, Any]:
        """Return the kernels' stencils, stencil_index and column_kind."""
        nx, ny, groups = len(self._subdomain.i), len(self._subdomain.j), self._grid.rows // LANES
        stops = np.zeros((ny, nx, groups, 3), np.int32)  # two bits for each row of a group and of its halo
        for component in range(3):
            for (i, j, row), side in self._stencil_stops(component):
                for group in ((row + shift) // LANES for shift in (-HALO, HALO)):
                    exists = (group >= 0) & (group < groups)
                    bit = 2 * (row - LANES * group + HALO) + side
                    np.bitwise_or.at(
                        stops, (j[exists] - _MARGIN, i[exists] - _MARGIN, group[exists], component), 1 << bit[exists]
                    )
        column_bytes = stops.reshape(ny * nx, -1).view(f"V{12 * groups}")
        _, examples, column_kind = np.unique(column_bytes, return_index=True, return_inverse=True)
        columns = stops.reshape(-1, groups, 3)[examples]
        patterns, stencil_index = np.unique(2 * columns + [0, 0, 1], return_inverse=True)
        stencil_index = (stencil_index.reshape(columns.shape) + 1) * columns.any(axis=-1, keepdims=True)
        stencils = np.array(
            [_vertical_stencil(pattern >> 1, pattern & 1) for pattern in patterns], np.float32
        ).swapaxes(0, 1)
        return (
            stencils.reshape(2, patterns.size, -1).copy(),
            stencil_index.reshape(len(stencil_index), -1).astype(np.int32),
            (column_kind.reshape(ny, nx) + 1).astype(np.int32),
        )

    def _within(self, nodes: Any, inset: int) -> Any:
        ends = np.array([[len(self._subdomain.i)], [len(self._subdomain.j)]]) + 2 * HALO - inset
        return ((nodes[:2] >= inset) & (nodes[:2] < ends)).all(axis=0)

    def _stencil_stops(self, component: int) -> Iterator[tuple[Any, int]]:
        """Yield the stresses whose vertical stencil stops above (0) or below (1) them."""
        floor = self._floors[component]
        if component == 2:  # across the seafloor, the stencil would tie the solid to eddies, which nothing resists
            lower = _nodes_between(floor.first_solid, floor.first_solid + (floor.first_solid > floor.below_air))
            first = _nodes_between(floor.below_air, floor.below_air + 1)
        else:  # a 24th of the basement's stress would be a large one for sediment
            lower, first = self._rigidity_jumps[component], _nodes_between(floor.first_solid + 1, floor.first_solid + 2)
        for nodes, side in ((first, 0), (lower, 0), (_shifted(lower, 2, -1), 1)):
            yield nodes[:, self.is_interior(nodes - _INTO_MARGIN)], side

    def _horizontal_couplings(self, component: int, axis: int) -> Iterator[_Couplings]:
        """Yield the corrections to the derivative of one velocity component along one horizontal axis."""
        is_normal_strain, velocity_floor, centre = int(component == axis), self._floors[component], self._floors[2]
        first = (
            centre.first_solid
            if is_normal_strain
            else self._floors[axis].first_solid + 1
            if component == 2
            else self._edge.first_solid
        )
        max_extrapolation = 1 + _STEEPEST * (self._grid.x, self._grid.y)[axis].step / self._grid.thickness[:, CENTRE]
        for offset, weight in ((offset + is_normal_strain, weight) for offset, weight in _STENCIL.items()):
            neighbour = _FloorNodes(
                *(
                    _in_neighbour_column(values, axis, offset)
                    for values in (velocity_floor.depth, velocity_floor.below_air, velocity_floor.first_solid)
                )
            )
            stress = _nodes_between(first, neighbour.first_solid + (component == 2))
            i, j, row = stress
            velocity, top = _shifted(stress, axis, offset), neighbour.first_solid[j, i]
            start = (
                neighbour.depth[j, i] if component == 2 else top
            )  # the top face of the solid moves as the floor does
            fraction = np.maximum((row - start) / (top + 1 - start), -max_extrapolation[top])
            # The solid's stresses: drop the velocity above the neighbour's floor, and extrapolate the solid's own.
            yield stress, velocity, -weight, -1
            yield from (
                (stress, _in_rows(velocity, top + n), weight * factor, 1)
                for n, factor in enumerate((1 - fraction, fraction))
            )
            if not is_normal_strain:
                continue
            # The water's pressure: drop the solid's velocities beside it, and extend it to the flux below its floor.
            stress = _nodes_between(np.maximum(neighbour.first_solid, centre.below_air), centre.first_solid)
            yield stress, _shifted(stress, axis, offset), -weight, -1
            below = _nodes_between(np.maximum(centre.first_solid, neighbour.below_air), neighbour.first_solid)
            i, j, row = below
            last, count = centre.first_solid[j, i] - 1, (centre.first_solid - centre.below_air)[j, i]
            fraction = np.minimum(row - last, max_extrapolation[last]) * (count > 1)
            for n, factor in enumerate(((1 + fraction) * (count > 0), -fraction)):
                yield _in_rows(below, last - n), _shifted(below, axis, offset), weight * factor, 1
            if offset in (0, 1):  # the slope turns the floor's horizontal motion into flux
                stress = _nodes_between(np.maximum(centre.first_solid - 1, centre.below_air), centre.first_solid)
                i, j, row = stress
                drop = np.clip(
                    neighbour.depth[j, i] - centre.depth[j, i], -max_extrapolation[row], max_extrapolation[row]
                ) * (1 - 2 * offset)
                fraction, velocity = (
                    (neighbour.depth - 0.5 - neighbour.first_solid)[j, i],
                    _shifted(stress, axis, offset),
                )
                for n, factor in enumerate((1 - fraction, fraction)):
                    yield stress, _in_rows(velocity, neighbour.first_solid[j, i] + n), drop * factor, 1


def _vertical_stencil(stops: int, forward: int) -> Any:
    """Return (pass, 4 nodes, row): a group's differences, given where they stop, and their transposes."""
    size = LANES + 4 * HALO
    smoothing, lanes = np.eye(size), np.arange(LANES) + 2 * HALO
    for row, side in np.ndindex(LANES + 2 * HALO, 2):
        if not stops >> (2 * row + side) & 1:
            smoothing[row + HALO, [row + HALO, row + HALO + 2 * side - 1]] += 1 / 24, -1 / 24
    strain = smoothing @ (np.eye(size, k=forward) - np.eye(size, k=forward - 1))
    passes = ((strain, forward), (-strain.T, 1 - forward))
    return [[matrix[lanes, lanes + ahead + offset] for offset in _STENCIL] for matrix, ahead in passes]


def _nodes_between(first: Any, stop: Any) -> Any:
    """Return (i, j, row) of the nodes from `first` to before `stop` in each (j, i) column."""
    j, i = np.nonzero(stop > first)
    counts = (stop - first)[j, i]
    nodes = np.repeat(np.array([i, j, first[j, i]], np.int32), counts, axis=1)
    nodes[2] += np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return nodes


def _in_neighbour_column(values: Any, axis: int, offset: int) -> Any:
    return values.take(np.arange(values.shape[1 - axis]) + offset, 1 - axis, mode="clip")


def _shifted(nodes: Any, axis: int, offset: int) -> Any:
    return nodes + offset * np.eye(3, dtype=np.int32)[:, axis, None]


def _in_rows(nodes: Any, rows: Any) -> Any:
    return np.array([nodes[0], nodes[1], rows], np.int32)
