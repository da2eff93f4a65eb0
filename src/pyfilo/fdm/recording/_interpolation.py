"""The fields at any point, as weights on the grid's nodes. A source is the transpose of the same weights."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import CENTRE, HALO, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup

Term = tuple[int, int | None, Any]
"""A variable of the field, the axis along which it is differentiated if any, and a factor for all points or each."""

_CENTRED = ((0, 1, 1), (1, 0, 1), (1, 1, 0), (0, 0, 1), (1, 1, 1), (1, 0, 0), (1, 1, 1), (0, 1, 0), (1, 1, 1))
_SHEAR_ON_FACES = (5, 7)
_STRONG, _WITHIN = 1.3, 6  # an interface counts from this ratio of rigidities, and within so many rows
_TIE = 1e-6
_WEIGHTS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Points:
    x: Floats
    y: Floats
    depth: Floats

    def __len__(self) -> int:
        return self.x.size

    def __getitem__(self, index: Any) -> "Points":
        return Points(self.x[index], self.y[index], self.depth[index])


def near_block(setup: SolverSetup, block: Subdomain, points: Points) -> Any:
    """Return the numbers of the points that may have weights on this block."""
    near = np.isfinite(points.depth)
    for values, axis, own in ((points.x, setup.grid.x, block.i), (points.y, setup.grid.y, block.j)):
        near &= (values > axis.at(own.start - 4)) & (values < axis.at(own.stop + 4))
    return np.flatnonzero(near)


def probe(
    setup: SolverSetup, block: Subdomain, points: Points, terms: Sequence[Term], width: int = 6, wet: bool = False
) -> Any:
    """Return the sparse (point, node) weights of a sum of terms, on this block's own nodes.

    Polynomials pass through `width` nodes along each axis, and never across the seafloor or into the air. A point
    on the seafloor is in the solid, unless it is `wet`.
    """
    nodes = math.prod(block.shape(setup.grid.rows))
    # Values and derivatives take different nodes beside an interface. Kept apart, a force stays a receiver's transpose.
    groups, step = dict[tuple[int, bool], list[tuple[int | None, Any]]](), _WEIGHTS_AT_ONCE // width**3
    for variable, axis, factor in [term for term in terms if np.any(term[2])] or terms[:1]:
        groups.setdefault((variable, axis is not None), []).append((axis, np.broadcast_to(factor, len(points))))
    columns, values, counts = [np.empty(0, int)], [np.empty(0, np.float32)], [np.zeros(1, int)]
    for start in range(0, len(points), step):
        chosen, found = slice(start, start + step), []
        for (variable, strains), own in groups.items():
            places, weights = _weights(setup, block, points[chosen], variable, width, wet, strains and width == 6)
            found.append((places, sum(factor[chosen, None, None, None] * weights(axis) for axis, factor in own)))
        places, sums = (np.concatenate(one, axis=1) for one in zip(*found, strict=True))
        kept = (places >= 0) & (sums != 0)
        columns.append(places[kept])
        values.append(sums[kept].astype(np.float32))
        counts.append(kept.sum(axis=(1, 2, 3)))
    parts = np.concatenate(values), np.concatenate(columns), np.concatenate(counts).cumsum()
    return sparse.csr_array(parts, (len(points), nodes))


def _weights(
    setup: SolverSetup, block: Subdomain, points: Points, variable: int, width: int, wet: bool, strains: bool
) -> tuple[Any, Any]:
    """Return (point, i, j, row) places in the field, -1 if another block's, and a function for the weights."""
    grid, half = setup.grid, np.array(_CENTRED[variable]) / 2
    sides = []
    for values, axis, offset in ((points.x, grid.x, half[0]), (points.y, grid.y, half[1])):
        position = (values - axis.start) / axis.step - offset
        nodes = np.floor(position + _TIE).astype(int)[:, None] + 1 - width // 2 + np.arange(width)
        value, slope = _lagrange(position, nodes, np.ones(nodes.shape, bool))
        sides.append((nodes, value, slope / axis.step))
    (i, wx, sx), (j, wy, sy) = [one[:, :, None] for one in sides[0]], [one[:, None] for one in sides[1]]
    top, floor = map(grid.row, setup.surfaces(grid.x.at(i + half[0]), grid.y.at(j + half[1])))
    own_top, own_floor = (grid.row(one)[:, None, None] for one in setup.surfaces(points.x, points.y))
    row = grid.row(points.depth)[:, None, None]
    in_water = (row < own_floor + (_TIE if wet else -_TIE)) & (own_floor - own_top > (_TIE if wet else 2 - _TIE))
    # Near the floor each column is read at the same distance from it, so that none is read far beyond its nodes.
    relief, clearance = floor - own_floor, np.abs(row - own_floor)
    follows = (clearance < np.abs(relief).max(axis=(1, 2), keepdims=True) + 1) & (
        ~in_water | (clearance < row - own_top + _TIE)
    )
    shift = relief * follows
    solid = np.ceil(floor - 0.5 - _TIE)  # the first row of it
    first = np.where(in_water, np.ceil(top - 0.5 - _TIE), solid) + (variable in _SHEAR_ON_FACES)
    last = np.where(in_water, np.maximum(solid - 2 * half[2], first), grid.rows - 1)
    if strains:  # they jump at an interface, so a point reads its own layer's nodes alone
        across = grid.x.at(i + half[0]), grid.y.at(j + half[1])
        for side, depth, own in _strong_interfaces(setup, points, *across):
            near = np.abs(row - own) < np.abs(depth - own).max(axis=(1, 2), keepdims=True) + 1
            near &= np.abs(row - own) < clearance
            bounds = (
                np.maximum(first, np.ceil(depth - half[2] - _TIE)),
                np.minimum(last, np.floor(depth - half[2] + _TIE)),
            )
            low, high = (bounds[0], last) if side < 0 else (first, bounds[1])
            kept = (high - low >= 1).all(axis=(1, 2), keepdims=True) & ~in_water & np.isfinite(own)
            first, last = np.where(kept, low, first), np.where(kept, high, last)
            shift, clearance = (
                np.where(kept & near, depth - own, shift),
                np.where(kept & near, np.abs(row - own), clearance),
            )
    if variable < 2:  # the water's last two nodes hold flux
        last -= 2 * (in_water & (last - first > 3))
    position = np.clip(row + shift - half[2], first - 1, last + 1)
    below = np.floor(position + _TIE)
    fits = (below + 1 - width // 2 >= first) & (below + width // 2 <= last)
    count = np.minimum(np.where(fits, width, min(width, 4)), last - first + 1).astype(int)
    # Where a slope adds a row, the top nodes' horizontal motion is uneven. A cubic would magnify that; fit a parabola.
    rough = ~fits & ~in_water & (np.abs(relief).max(axis=(1, 2), keepdims=True) > 0.01) & (variable < 2) & (width > 2)
    start = np.clip(below + 1 - count // 2, first, last - count + 1).astype(int)
    nodes = start[..., None] + np.arange(width, dtype=float)
    if variable == 2:  # the averaging makes the solid's top face move as the floor does, and shifts its neighbours
        beyond, gap = nodes - solid[..., None], (floor - solid)[..., None]
        span = 1 - beyond * gap
        nodes += gap * (beyond == 0) - (np.abs(beyond) == 1) * beyond * (span * (1 - span) / 2 - 1 / 24)
    wz, sz = _lagrange(position, nodes, np.arange(width) < count[..., None])
    if rough.any():
        powers = (nodes - position[..., None])[rough][..., None] ** np.arange(3)
        parabola = np.linalg.pinv(powers * (np.arange(width) < count[rough][:, None])[..., None])
        wz[rough], sz[rough] = parabola[:, 0], parabola[:, 1]
    if wet and (thin := in_water & (solid - first < 3)).any():
        # Pressure in so thin a sea follows the mass above, and the floor is about twice as dense as the water.
        node = np.maximum(solid - 1, np.ceil(top - 0.25))
        mass = np.minimum(node + 0.5, floor) - top + 2 * np.maximum(node + 0.5 - floor, 0)
        start = np.where(thin, node, start).astype(int)
        wz[thin] = ((np.clip(row + shift, top, floor) - top) / mass)[thin][:, None] * (np.arange(width) == 0)
    thickness = np.interp(row, np.arange(grid.rows) + 0.5, grid.thickness[:, CENTRE])[..., None]

    def weights(axis: int | None) -> Floats:
        if axis is None or axis == 2:
            return (wx * wy)[..., None] * (wz if axis is None else sz / thickness)
        along = sx * wy if axis == 0 else wx * sy
        dip = (along * shift).sum(axis=(1, 2), keepdims=True)
        return along[..., None] * wz - (dip * wx * wy)[..., None] * sz

    i, j = i - block.i.start, j - block.j.start
    own = (i >= 0) & (i < len(block.i)) & (j >= 0) & (j < len(block.j))
    places = block.place(
        grid.rows, variable, (i + HALO)[..., None], (j + HALO)[..., None], start[..., None] + np.arange(width)
    )
    return np.where(own[..., None], places, -1), weights


def _strong_interfaces(
    setup: SolverSetup, points: Points, x: Floats, y: Floats
) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield -1 for the nearest above each point and 1 for that below, with its row in the columns and at the point."""
    grid, structure, count = setup.grid, setup.structure, len(setup.structure.layers)
    tops = structure.tops(*grid.clamp(points.x, points.y), count)
    columns = structure.columns(*grid.clamp(points.x, points.y), grid.faces[[0, -1]])
    pieces = [(columns.top[:, None] <= tops[..., None] + step).sum(axis=-1) - 1 for step in (-1e-9, 1e-9)]
    upper, lower = (np.take_along_axis(columns.density * columns.vs**2, one.clip(0), 1) for one in pieces)
    strong = (
        (np.maximum(upper, lower) > _STRONG * np.minimum(upper, lower)) & (tops > tops[:, :1]) & (tops < grid.bottom)
    )
    below = tops - points.depth[:, None]
    x, y = np.broadcast_arrays(*grid.clamp(x, y))
    for side, gaps in (
        (-1, np.where(strong & (below <= 1e-9), -below, np.inf)),
        (1, np.where(strong & (below > 1e-9), below, np.inf)),
    ):
        layer, depth, own = gaps.argmin(axis=1), np.full(x.shape, np.nan), np.full(len(points), np.nan)
        found = np.abs(grid.row(points.depth + side * gaps.min(axis=1)) - grid.row(points.depth)) < _WITHIN
        for number in np.unique(layer[found := found & np.isfinite(gaps.min(axis=1))]):
            some = found & (layer == number)
            depth[some] = structure.tops(x[some].ravel(), y[some].ravel(), number + 1)[:, -1].reshape(x[some].shape)
            own[some] = tops[some, number]
        yield side, grid.row(depth), grid.row(own)[:, None, None]


def _lagrange(position: Floats, nodes: Any, used: Any) -> tuple[Floats, Floats]:
    """Return the weights of the value and of the slope, on the (..., node) places that are used."""
    value, slope = used * 1.0, np.zeros(nodes.shape)
    for other in range(nodes.shape[-1]):
        own, counts = nodes[..., other, None], used & used[..., other, None] & (np.arange(nodes.shape[-1]) != other)
        rate = counts / np.where(counts, nodes - own, 1)
        factor = np.where(counts, (position[..., None] - own) * rate, 1)
        value, slope = value * factor, slope * factor + value * rate
    return np.where(np.abs(value) > 1e-9, value, 0), slope
