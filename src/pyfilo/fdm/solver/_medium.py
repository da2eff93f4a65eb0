"""A block's materials, as the kernels hold them. Arrays are (j, i, ..., row), with the halo."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._kernels import load_kernels
from pyfilo.fdm.plan._grid import HALO, VECTOR, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup

fortran = load_kernels("pyfilo._kernels._fdm").fdm
_CELLS_AT_ONCE = 60_000
_CONTRAST = 3


@dataclass(frozen=True)
class Medium:
    """`lossy` is the first and last row with a Q. `jumps` are as `SeafloorBoundary` takes them."""

    words: Any
    lossy: Any
    jumps: list[Any]


def build_medium(setup: SolverSetup, block: Subdomain) -> Medium:
    """Densities stand where the buoyancies will."""
    j, i = np.meshgrid(*(np.arange(one.start - HALO, one.stop + HALO) for one in (block.j, block.i)), indexing="ij")
    rows, shape = setup.grid.rows, i.shape
    words, lossy = aligned_zeros((i.size, rows // VECTOR, 7, VECTOR), np.int32), np.empty((i.size, 2), np.int32)
    jumps: list[list[Any]] = [[], []]
    for start in range(0, i.size, step := max(_CELLS_AT_ONCE // rows, 1)):
        part = slice(start, start + step)
        a, b = i.ravel()[part], j.ravel()[part]
        centres = fortran.centres(rows, *_pieces(setup, a + 0.5, b + 0.5))
        x, y, edge = (fortran.sides(rows, *_pieces(setup, a + da, b + db)) for da, db in ((0, 0.5), (0.5, 0), (0, 0)))
        c33, beta, bulk, mu, loss_p, loss_s, density = centres.swapaxes(0, 1)
        pairs = [(x[:, 0], y[:, 0]), (density, y[:, 2]), (c33, 1 + beta), (bulk, mu), (edge[:, 3], loss_s)]
        for word, pair in enumerate([*pairs, (x[:, 1], y[:, 1]), (loss_p, x[:, 2])]):
            words[part, :, word] = fortran.pack_pairs(*pair).T.reshape(a.size, -1, VECTOR)
        for found, rigidity in zip(jumps, (x[:, 1], y[:, 1]), strict=True):
            upper, lower = rigidity[:-1], rigidity[1:]
            row, column = np.nonzero((np.maximum(upper, lower) > _CONTRAST * np.minimum(upper, lower)) & (upper > 0))
            found.append([*np.unravel_index(start + column, shape)[::-1], row + 1])
        loses = np.maximum.reduce([loss_p, loss_s, x[:, 2], y[:, 2]]) > 1e-5
        lossy[part] = np.where(loses.any(axis=0), [loses.argmax(axis=0), rows - loses[::-1].argmax(axis=0)], 0).T
    whole = [np.concatenate(found, axis=1).astype(np.int32) for found in jumps]
    return Medium(words.reshape(*shape, -1, 7, VECTOR), lossy.reshape(*shape, 2), whole)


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
        outer = axis.absorber - lossy_cells
        lossy &= ((np.floor(index) >= outer) & (np.floor(index) < axis.cells - outer))[:, None]
    density, vp, vs, qp, qs = (
        np.take_along_axis(one, kept, 1) for one in (columns.density, columns.vp, columns.vs, columns.qp, columns.qs)
    )
    loss = 1 / np.array([qp, np.where(vs > 0, qs, np.inf)]) * bool(zener.shares.size)
    moduli = density * (np.array([vp, vs]) * zener.speed_at_centre(loss)) ** 2 * zener.stiffening(loss * lossy)
    return top.T, np.array([density, *moduli, *zener.strength(loss * lossy)]).T


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float32) -> Any:
    """Return an array of 4-byte numbers that starts on a cache line."""
    size = int(np.prod(shape))
    spare = np.full(size + 16, 0, dtype)  # written now, so that too little memory shows before the run
    start = -spare.ctypes.data // 4 % 16
    return spare[start : start + size].reshape(shape)
