"""A subdomain's materials, as the kernels hold them. Arrays are (j, i, ..., row), with the halo."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._kernels import load_kernels
from pyfilo.fdm.plan._grid import HALO, LANES, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup

fortran = load_kernels("pyfilo._kernels._fdm").fdm
_CELLS_AT_ONCE = 60_000
_JUMP_RATIO = 3  # of rigidities, from which the vertical stencil stops at an interface


@dataclass(frozen=True)
class Medium:
    material: Any  # (j, i, group of rows, word, row), packed as `cells.f90` explains
    lossy_rows: Any  # (j, i, 2): the first row that attenuates, and the one after the last
    rigidity_jumps: list[Any]  # as `SeafloorBoundary` takes them


def build_medium(setup: SolverSetup, subdomain: Subdomain) -> Medium:
    """Average the model onto the nodes. The densities become buoyancies later, when the masses are scaled."""
    with_halo = (np.arange(cells.start - HALO, cells.stop + HALO) for cells in (subdomain.j, subdomain.i))
    all_j, all_i = np.meshgrid(*with_halo, indexing="ij")
    rows, shape = setup.grid.rows, all_i.shape
    material = aligned_zeros((all_i.size, rows // LANES, 7, LANES), np.int32)
    lossy_rows = np.empty((all_i.size, 2), np.int32)
    jumps: list[list[Any]] = [[], []]
    for start in range(0, all_i.size, step := max(_CELLS_AT_ONCE // rows, 1)):
        part = slice(start, start + step)
        i, j = all_i.ravel()[part], all_j.ravel()[part]
        centre = fortran.average_at_centres(rows, *_pieces(setup, i + 0.5, j + 0.5)).swapaxes(0, 1)
        x_side, y_side, edge = (
            fortran.average_at_sides(rows, *_pieces(setup, i + di, j + dj)).swapaxes(0, 1)
            for di, dj in ((0, 0.5), (0.5, 0), (0, 0))
        )
        c33, beta, bulk, mu, loss_p, loss_s, density_z = centre
        density_x, mu_xz, loss_xz, _ = x_side
        density_y, mu_yz, loss_yz, _ = y_side
        mu_xy = edge[3]
        pairs = [
            (density_x, density_y),
            (density_z, loss_yz),
            (c33, 1 + beta),
            (bulk, mu),
            (mu_xy, loss_s),
            (mu_xz, mu_yz),
            (loss_p, loss_xz),
        ]
        for word, pair in enumerate(pairs):
            material[part, :, word] = fortran.pack_pairs(*pair).T.reshape(i.size, -1, LANES)
        for axis_jumps, rigidity in zip(jumps, (mu_xz, mu_yz), strict=True):
            upper, lower = rigidity[:-1], rigidity[1:]
            row, column = np.nonzero((np.maximum(upper, lower) > _JUMP_RATIO * np.minimum(upper, lower)) & (upper > 0))
            axis_jumps.append([*np.unravel_index(start + column, shape)[::-1], row + 1])
        lossy = np.maximum.reduce([loss_p, loss_s, loss_xz, loss_yz]) > 1e-5
        lossy_rows[part] = np.where(lossy.any(axis=0), [lossy.argmax(axis=0), rows - lossy[::-1].argmax(axis=0)], 0).T
    rigidity_jumps = [np.concatenate(axis_jumps, axis=1).astype(np.int32) for axis_jumps in jumps]
    return Medium(material.reshape(*shape, -1, 7, LANES), lossy_rows.reshape(*shape, 2), rigidity_jumps)


def _pieces(setup: SolverSetup, i: Any, j: Any) -> tuple[Any, Any]:
    """Return the pieces' tops in rows, and their density, unrelaxed moduli and strengths, in Fortran's order."""
    grid, zener, lossy_cells = setup.grid, setup.zener, setup.settings.grid.lossy_absorber
    columns = setup.structure.columns(*grid.clamp(grid.x.at(i), grid.y.at(j)), grid.faces)
    inside = columns.top < grid.bottom - 1e-9
    kept = np.minimum(np.arange(inside.shape[1] + 1), inside.sum(axis=1, keepdims=True) - 1)
    elastic_from = grid.rows - grid.absorber + min(lossy_cells, grid.absorber)
    top = np.where(inside, grid.row(columns.top), elastic_from)
    top = np.append(top, np.full((i.size, 1), elastic_from), axis=1)
    lossy = top < elastic_from
    for index, axis in ((i, grid.x), (j, grid.y)):
        elastic_rim = axis.absorber - lossy_cells
        lossy &= ((np.floor(index) >= elastic_rim) & (np.floor(index) < axis.cells - elastic_rim))[:, None]
    density, vp, vs, qp, qs = (
        np.take_along_axis(values, kept, 1)
        for values in (columns.density, columns.vp, columns.vs, columns.qp, columns.qs)
    )
    loss = 1 / np.array([qp, np.where(vs > 0, qs, np.inf)]) * bool(zener.shares.size)
    moduli = density * (np.array([vp, vs]) * zener.dispersion_factor(loss)) ** 2 * zener.unrelaxed_ratio(loss * lossy)
    return top.T, np.array([density, *moduli, *zener.strength(loss * lossy)]).T


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float32) -> Any:
    """Return an array of 4-byte numbers that starts on a cache line."""
    size = int(np.prod(shape))
    spare = np.full(size + 16, 0, dtype)  # written now, so that too little memory shows before the run
    start = -spare.ctypes.data // 4 % 16
    return spare[start : start + size].reshape(shape)
