"""Terms that keep the stencil out of the air, and shear out of the water.

The fourth-order difference is e - (e' - 2e + e'')/24, in the second-order differences e at a node and its neighbours.
Where a neighbour bears no stress, the node's own e stands in for the neighbour's. The forces get the transpose of the
same terms, so energy is conserved and reciprocity is exact, on any relief.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pyfilo.fdm._grid import CENTRE, FACE, HALO, STRESS_OF, VECTOR, Block
from pyfilo.fdm._medium import Medium

_KINDS = {3: "xy", 7: "xz", 5: "yz"}


def closure_terms(block: Block, medium: Medium, scales: tuple[float, float, Any]) -> tuple[Any, Any, Any, Any]:
    """Return the kernels' terms, targets, origins and weights. `scales` are the time step over each spacing."""
    (nj, ni), rows = medium.first["normal"].shape, len(scales[2])
    nx, ny, parts = ni - 2 * HALO, nj - 2 * HALO, []
    for component, axis in np.ndindex(3, 3):
        stress, own = STRESS_OF[component][axis], int(component == axis)
        for node, side in _sheared(medium, _KINDS[stress], axis) if stress in _KINDS else _parted(medium.first, axis):
            for offset, weight in zip((-1, 0, 1) if side > 0 else (-2, -1, 0), (1, -2, 1), strict=True):
                velocity = node + np.eye(3, dtype=int)[:, axis, None] * (offset + own)
                for turn, (to, origin, field) in enumerate(((node, velocity, component), (velocity, node, stress))):
                    (i, j, k), place = to, CENTRE if own != turn else FACE
                    inside = (
                        (i >= HALO)
                        & (i < ni - HALO)
                        & (j >= HALO)
                        & (j < nj - HALO)
                        & (k >= 0)
                        & (origin[2] >= 0)
                        & (np.maximum(k, origin[2]) < rows)
                    )
                    (i, j, k), (a, b, c) = to[:, inside], origin[:, inside]
                    scale = scales[2][k, place] if axis == 2 else np.full(k.size, scales[axis])
                    key = (2 * ((j - HALO) * nx + i - HALO) + turn).astype(np.int32)
                    target = ((k // VECTOR * 9 + 3 * axis + component) * VECTOR + k % VECTOR).astype(np.int32)
                    source = block.place(rows, field, a, b, c)
                    parts.append(
                        (key, target, source, (scale * side * weight * (1 - 2 * turn) / 24).astype(np.float32))
                    )
    keys, targets, origins, weights = (np.concatenate(one) for one in zip(*parts, strict=True))
    order, counts = np.argsort(keys, kind="stable"), np.bincount(keys, minlength=2 * nx * ny)
    terms = np.stack([counts.cumsum() - counts + 1, counts.cumsum()], axis=-1).astype(np.int32)
    return terms.reshape(ny, nx, 2, 2), targets[order], origins[order], weights[order]


def _sheared(medium: Medium, kind: str, axis: int) -> Iterator[tuple[Any, int]]:
    """Yield the shear stresses beside water or air, and those on both sides of a jump in rigidity, each with that side.

    A 24th of the basement's stress would be a large one for sediment.
    """
    yield from _exposed(medium.first[kind], axis)
    if axis == 2:
        lower = medium.jumps[kind]
        lower = lower[:, lower[2] > medium.first[kind][lower[1], lower[0]]]
        yield lower, -1
        yield lower - [[0], [0], [1]], 1


def _parted(first: Mapping[str, Any], axis: int) -> Iterator[tuple[Any, int]]:
    """Yield the normal stresses beside air, and those on both sides of the seafloor, each with that side.

    A stencil across the seafloor would tie the solid to eddies in the water, which nothing else resists.
    """
    for node, side in _exposed(first["solid"], axis):
        yield node, side
        beside = node + side * np.eye(3, dtype=int)[:, axis, None]
        yield beside[:, beside[2] >= first["normal"][beside[1], beside[0]]], -side
    for node, side in _exposed(first["normal"], axis):
        yield node[:, node[2] < first["solid"][node[1], node[0]]], side


def _exposed(first: Any, axis: int) -> Iterator[tuple[Any, int]]:
    """Yield (i, j, row) of the stresses whose neighbour on one side bears none, and that side."""
    j, i = np.indices(first.shape).reshape(2, -1)
    if axis == 2:
        yield np.array([i, j, first.ravel()]), -1
        return
    for side in (-1, 1):
        beside = first.take(np.arange(first.shape[1 - axis]) + side, 1 - axis, mode="clip")
        counts = np.maximum(beside - first, 0).ravel()
        node = np.repeat([i, j, first.ravel()], counts, axis=1)
        node[2] += np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        yield node, side
