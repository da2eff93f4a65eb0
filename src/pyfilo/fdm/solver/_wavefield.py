"""One rank's subdomain of the wavefield, and its time step."""

import math
from typing import Any

import numpy as np

from pyfilo.fdm.plan._grid import CENTRE, FACE, HALO, LANES, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.solver._absorber import horizontal_coefficients, vertical_coefficients
from pyfilo.fdm.solver._medium import aligned_zeros, build_medium, fortran
from pyfilo.fdm.solver._seafloor_boundary import SeafloorBoundary
from pyfilo.runtime._team import Team

Box = tuple[int, int, int, int]
"""First and last i, and first and last j, counted from 1 within the subdomain."""

_VOIGT_INDEX = ((0, 5, 4), (5, 1, 3), (4, 3, 2))
_EMPTY_BOX: Box = (1, 0, 1, 0)


class Wavefield:
    """Velocities and stresses in one subdomain, with the medium and the absorber that step them.

    Attributes
    ----------
    state : dict of numpy.ndarray
        All that changes from step to step, under the names that checkpoints store.
    flat : numpy.ndarray
        The velocities and stresses, which `Subdomain.flat_index` indexes.
    raised_nodes : int
        How many nodes were made over a tenth heavier, to keep the time step stable.
    """

    def __init__(self, setup: SolverSetup, subdomain: Subdomain, team: Team, threads: int) -> None:
        grid, rows, ny, nx = setup.grid, setup.grid.rows, len(subdomain.j), len(subdomain.i)
        self._setup, self._subdomain, self._team = setup, subdomain, team
        medium = build_medium(setup, subdomain)
        axis_x, pml_slot_x = horizontal_coefficients(setup, grid.x, subdomain.i)
        axis_y, pml_slot_y = horizontal_coefficients(setup, grid.y, subdomain.j)
        axis_z = vertical_coefficients(setup)
        boundary = SeafloorBoundary(setup, subdomain, medium.rigidity_jumps)
        seafloor = (*boundary.stencils(), *boundary.terms())
        lossy_groups = _lossy_groups(medium.lossy_rows[HALO:-HALO, HALO:-HALO])
        lossy_count = lossy_groups[..., 1].sum()
        zener = setup.zener.recursion(setup.dt) if lossy_count else np.zeros((1, 3), np.float32)

        self.flat = aligned_zeros((math.prod(subdomain.shape(rows)),))
        zener_memory = aligned_zeros((max(lossy_count, 1), 6 * LANES * len(zener)))
        pml_memory_x = aligned_zeros((2, ny, max(pml_slot_x.max(), 1), 3 * rows))
        pml_memory_y = aligned_zeros((2, max(pml_slot_y.max(), 1), nx, 3 * rows))
        pml_memory_z = aligned_zeros((2, ny, nx, 3 * LANES * math.ceil(grid.absorber / LANES)))
        self.state = {  # these keys are part of the checkpoints' format
            "field": self.flat,
            "memory": zener_memory,
            "past_x": pml_memory_x,
            "past_y": pml_memory_y,
            "past_z": pml_memory_z,
        }

        self._material, self._field = medium.material, self.flat.reshape(subdomain.shape(rows))
        self._material_by_column, self._field_by_column = (
            array.reshape(*array.shape[:-3], -1).T for array in (self._material, self._field)
        )
        self.raised_nodes = self._apply_mass_scaling(boundary, axis_x[0, 0], axis_y[0, 0], axis_z[:2].T)
        absorber = (axis_x, axis_y, axis_z, pml_slot_x, pml_slot_y)
        materials = (self._material_by_column.T, zener, lossy_groups)
        scratch = aligned_zeros((threads, 18, rows))
        # In the order of `advance` in bindings/fdm.f90, and transposed into Fortran's order without a copy.
        self._kernel_arguments = [
            array.T for array in (*absorber, *materials, *seafloor, *self.state.values(), scratch)
        ]

    def _apply_mass_scaling(
        self, boundary: SeafloorBoundary, dt_over_dx: float, dt_over_dy: float, dt_over_dz: Any
    ) -> int:
        """Make every node heavy enough for the time step, as `stability.f90` explains. The field is the work array."""
        work, couplings = self.flat.reshape(*self._field.shape[1:3], 9, -1), list(boundary.couplings())

        def motion(component: int, nodes: Any) -> Any:
            return (dt_over_dx, dt_over_dy, dt_over_dz[nodes[2], FACE])[component]

        for component, axis, stress, velocity, weight, sign in couplings:
            index = (stress[1], stress[0], _VOIGT_INDEX[component][axis], stress[2])
            np.add.at(work, index, sign * np.abs(weight) * motion(component, velocity))
        fortran.bound_stresses(self._material_by_column, work.T, dt_over_dx, dt_over_dy, dt_over_dz)
        for component, axis, stress, velocity, weight, sign in couplings:
            interior = boundary.is_interior(velocity)
            stress, velocity = stress[:, interior], velocity[:, interior]
            force = sign * np.abs(weight[interior]) * boundary.volume_ratio(component, stress, velocity)
            force *= work[stress[1], stress[0], _VOIGT_INDEX[component][axis], stress[2]] / motion(component, velocity)
            np.add.at(work, (velocity[1], velocity[0], 6 + component, velocity[2]), force)
        return int(fortran.apply_mass_scaling(self._material_by_column, work.T, dt_over_dx, dt_over_dy, dt_over_dz))

    def unit_response(self, nodes: Any) -> Any:
        """At these places in `flat`: the velocity from a unit force in one step, or the pressure from a unit volume."""
        triple, j, i, group, component, lane = np.unravel_index(nodes, self._field.shape)
        grid, is_velocity = self._setup.grid, triple == 0
        # Unpack a buoyancy, or c33 at a stress, as high_half and low_half in cells.f90 do.
        word = self._material[j, i, group, np.where(is_velocity, component // 2, 2), lane].view(np.uint32)
        bits = np.where(is_velocity & (component == 1), word & 65535, word >> 16) << 12
        thickness = grid.thickness[LANES * group + lane, np.where(is_velocity & (component == 2), FACE, CENTRE)]
        factor = np.where(is_velocity, self._setup.dt, 1) / (grid.x.step * grid.y.step * thickness)
        return 2.0**107 * bits.view(np.float32).astype(float) * factor

    def kinetic_energy(self) -> tuple[float, tuple[float, float, float]]:
        """Return the kinetic energy, and where most of it is."""
        grid = self._setup.grid
        total, (k, i, j) = fortran.kinetic_energy(self._material_by_column, self._field_by_column, grid.thickness)
        peak = grid.x.at(self._subdomain.i[i - 1] + 0.5), grid.y.at(self._subdomain.j[j - 1] + 0.5), grid.faces[k - 1]
        return total * grid.x.step * grid.y.step, (float(peak[0]), float(peak[1]), float(peak[2]))

    def advance(self, active: tuple[range, range]) -> int:
        """Take one step in these cells of the grid, and return how many columns that was.

        Half of the interior is computed while the velocities' halos travel, and half while the stresses' do.
        """
        i, j = self._subdomain.i, self._subdomain.j
        box = _intersection((1, len(i), 1, len(j)), _local_span(active[0], i) + _local_span(active[1], j))
        if self._team.size == 1:
            self._sweep(box, box)
        else:
            stresses, velocities, middle = self._inset(HALO), self._inset(2 * HALO), (box[2] + box[3]) // 2

            def sweep_half(first: int, last: int) -> None:
                stress_half = _intersection(stresses, box, (1, len(i), first, last))
                self._sweep(stress_half, _intersection(velocities, box, (1, len(i), first - HALO, last - HALO)))

            with self._team.exchanging(self._halos(([0], [0]))):
                sweep_half(1, middle)
            for rim in self._rims(stresses):
                self._sweep(_intersection(rim, box), _EMPTY_BOX)
            with self._team.exchanging(self._halos(([1, 2], [1]))):
                sweep_half(middle + 1, len(j) + HALO)
            for rim in self._rims(velocities):
                self._sweep(_EMPTY_BOX, _intersection(rim, box))
        return max(box[1] - box[0] + 1, 0) * max(box[3] - box[2] + 1, 0)

    def _sweep(self, stresses: Box, velocities: Box) -> None:
        filled = [box[0] <= box[1] and box[2] <= box[3] for box in (stresses, velocities)]
        if any(filled):
            other = stresses if filled[0] else velocities
            empty = (
                other[0],
                other[0] - 1,
                other[2],
                other[2] - 1,
            )  # beside the other box, so the sweep covers no more
            fortran.advance(
                *self._kernel_arguments, stresses if filled[0] else empty, velocities if filled[1] else empty
            )

    def _inset(self, width: int) -> Box:
        """Return the subdomain without a rim of this width along each side that has a neighbour."""
        (south, north), (west, east) = ([width * (rank >= 0) for rank in pair] for pair in self._subdomain.neighbours)
        return 1 + south, len(self._subdomain.i) - north, 1 + west, len(self._subdomain.j) - east

    def _rims(self, box: Box) -> list[Box]:
        """Return the four boxes that fill the subdomain around this one."""
        nx, ny = len(self._subdomain.i), len(self._subdomain.j)
        return [(1, nx, 1, box[2] - 1), (1, nx, box[3] + 1, ny), (1, box[0] - 1, *box[2:]), (box[1] + 1, nx, *box[2:])]

    def _halos(self, triples: tuple[list[int], list[int]]) -> list[tuple[int, Any, tuple[Any, ...], tuple[Any, ...]]]:
        """Return each neighbour's rank, with the field and the indices to send and to receive."""
        inner, sent = slice(HALO, -HALO), (slice(HALO, 2 * HALO), slice(-2 * HALO, -HALO))
        received, halos = (slice(0, HALO), slice(-HALO, None)), []
        for axis, side in np.ndindex(2, 2):
            if (rank := self._subdomain.neighbours[axis][side]) >= 0:
                to_send, to_fill = (
                    (triples[axis], *(inner, slices[side])[:: 1 - 2 * axis]) for slices in (sent, received)
                )
                halos.append((rank, self._field, to_send, to_fill))
        return halos


def _local_span(cells: range, subdomain_cells: range) -> tuple[int, int]:
    return cells.start - subdomain_cells.start + 1, cells.stop - subdomain_cells.start


def _intersection(*boxes: Box) -> Box:
    first_i, last_i, first_j, last_j = zip(*boxes, strict=True)
    return max(first_i), min(last_i), max(first_j), min(last_j)


def _lossy_groups(spans: Any) -> Any:
    """Return (j, i, 3): the first group of rows that has a Q, their count, and their place in memory."""
    first = spans[..., 0] // LANES
    counts = -(-spans[..., 1] // LANES) - first
    return np.stack([first + 1, counts, counts.cumsum().reshape(counts.shape) - counts + 1], axis=-1).astype(np.int32)
