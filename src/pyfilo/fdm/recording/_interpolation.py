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

FieldTerm = tuple[int, int | None, Any]
"""A variable of the field, the axis along which it is differentiated if any, and a factor for all points or each."""

# For each of the nine variables, whether it lies at the cell's centre (1) or on its low face (0) along x, y and z.
_CENTRED = ((0, 1, 1), (1, 0, 1), (1, 1, 0), (0, 0, 1), (1, 1, 1), (1, 0, 0), (1, 1, 1), (0, 1, 0), (1, 1, 1))
_SHEAR_ON_FACES = (5, 7)  # the stresses yz and xz
_STRONG_CONTRAST = 1.3  # the ratio of rigidities from which strains are not interpolated across an interface
_NEARBY_ROWS = 6  # a more distant interface is beyond the polynomial's nodes
_ROUNDING = 1e-6
_WEIGHTS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Points:
    """Positions in km. Depths are the grid's, which are flattened if the model is."""

    x: Floats
    y: Floats
    depth: Floats

    def __len__(self) -> int:
        return self.x.size

    def __getitem__(self, index: Any) -> "Points":
        return Points(self.x[index], self.y[index], self.depth[index])


def near_subdomain(setup: SolverSetup, subdomain: Subdomain, points: Points) -> Any:
    """Return the numbers of the points that may have weights on this subdomain."""
    near = np.isfinite(points.depth)
    for values, axis, cells in ((points.x, setup.grid.x, subdomain.i), (points.y, setup.grid.y, subdomain.j)):
        near &= (values > axis.at(cells.start - 4)) & (values < axis.at(cells.stop + 4))
    return np.flatnonzero(near)


def sampling_matrix(
    setup: SolverSetup,
    subdomain: Subdomain,
    points: Points,
    terms: Sequence[FieldTerm],
    width: int = 6,
    wet: bool = False,
) -> Any:
    """Return the sparse (point, node) weights that read a sum of terms from this subdomain's nodes.

    Polynomials pass through `width` nodes along each axis, and never across the seafloor or into the air. A point
    on the seafloor is in the solid, unless `wet` is true.
    """
    nodes = math.prod(subdomain.shape(setup.grid.rows))
    # Values and derivatives take different nodes beside an interface. Kept apart, a force stays a receiver's transpose.
    groups, step = dict[tuple[int, bool], list[tuple[int | None, Any]]](), _WEIGHTS_AT_ONCE // width**3
    for variable, axis, factor in [term for term in terms if np.any(term[2])] or terms[:1]:
        groups.setdefault((variable, axis is not None), []).append((axis, np.broadcast_to(factor, len(points))))
    columns, values, counts = [np.empty(0, int)], [np.empty(0, np.float32)], [np.zeros(1, int)]
    for start in range(0, len(points), step):
        chosen, by_variable = slice(start, start + step), []
        for (variable, strains), group_terms in groups.items():
            indices, weights = _node_weights(
                setup, subdomain, points[chosen], variable, width, wet, strains and width == 6
            )
            by_variable.append(
                (indices, sum(factor[chosen, None, None, None] * weights(axis) for axis, factor in group_terms))
            )
        indices, sums = (np.concatenate(arrays, axis=1) for arrays in zip(*by_variable, strict=True))
        kept = (indices >= 0) & (sums != 0)
        columns.append(indices[kept])
        values.append(sums[kept].astype(np.float32))
        counts.append(kept.sum(axis=(1, 2, 3)))
    parts = np.concatenate(values), np.concatenate(columns), np.concatenate(counts).cumsum()
    return sparse.csr_array(parts, (len(points), nodes))


def _node_weights(
    setup: SolverSetup, subdomain: Subdomain, points: Points, variable: int, width: int, wet: bool, strains: bool
) -> tuple[Any, Any]:
    """Return the (point, i, j, row) indices of one variable's nodes in the field, and a function for their weights.

    An index is -1 if the node is another subdomain's. The function takes the axis of a derivative, or None.
    """
    grid, half = setup.grid, np.array(_CENTRED[variable]) / 2
    sides = []
    for values, axis, offset in ((points.x, grid.x, half[0]), (points.y, grid.y, half[1])):
        position = (values - axis.start) / axis.step - offset
        nodes = np.floor(position + _ROUNDING).astype(int)[:, None] + 1 - width // 2 + np.arange(width)
        value, slope = _lagrange(position, nodes, np.ones(nodes.shape, bool))
        sides.append((nodes, value, slope / axis.step))
    i, value_x, slope_x = (array[:, :, None] for array in sides[0])
    j, value_y, slope_y = (array[:, None] for array in sides[1])

    # From here on depths count rows. Find the rows of each column that are on the point's own side of the seafloor.
    top, floor = map(grid.row, setup.surfaces(grid.x.at(i + half[0]), grid.y.at(j + half[1])))
    top_at_point, floor_at_point = (grid.row(surface)[:, None, None] for surface in setup.surfaces(points.x, points.y))
    row = grid.row(points.depth)[:, None, None]
    in_water = (row < floor_at_point + (_ROUNDING if wet else -_ROUNDING)) & (
        floor_at_point - top_at_point > (_ROUNDING if wet else 2 - _ROUNDING)
    )
    # Near the floor each column is read at the same distance from it, so that none is read far beyond its nodes.
    relief, clearance = floor - floor_at_point, np.abs(row - floor_at_point)
    follows_floor = (clearance < np.abs(relief).max(axis=(1, 2), keepdims=True) + 1) & (
        ~in_water | (clearance < row - top_at_point + _ROUNDING)
    )
    shift = relief * follows_floor
    first_solid = np.ceil(floor - 0.5 - _ROUNDING)
    first = np.where(in_water, np.ceil(top - 0.5 - _ROUNDING), first_solid) + (variable in _SHEAR_ON_FACES)
    last = np.where(in_water, np.maximum(first_solid - 2 * half[2], first), grid.rows - 1)
    if strains:  # they jump at an interface, so a point reads its own layer's nodes alone
        across = grid.x.at(i + half[0]), grid.y.at(j + half[1])
        for side, interface, interface_at_point in _strong_interfaces(setup, points, *across):
            near = (
                np.abs(row - interface_at_point)
                < np.abs(interface - interface_at_point).max(axis=(1, 2), keepdims=True) + 1
            )
            near &= np.abs(row - interface_at_point) < clearance
            bounds = (
                np.maximum(first, np.ceil(interface - half[2] - _ROUNDING)),
                np.minimum(last, np.floor(interface - half[2] + _ROUNDING)),
            )
            low, high = (bounds[0], last) if side < 0 else (first, bounds[1])
            kept = (high - low >= 1).all(axis=(1, 2), keepdims=True) & ~in_water & np.isfinite(interface_at_point)
            first, last = np.where(kept, low, first), np.where(kept, high, last)
            shift, clearance = (
                np.where(kept & near, interface - interface_at_point, shift),
                np.where(kept & near, np.abs(row - interface_at_point), clearance),
            )
    if variable < 2:  # the water's last two nodes hold flux
        last -= 2 * (in_water & (last - first > 3))

    # Choose the nodes down each column, and their weights.
    position = np.clip(row + shift - half[2], first - 1, last + 1)
    below = np.floor(position + _ROUNDING)
    fits = (below + 1 - width // 2 >= first) & (below + width // 2 <= last)
    count = np.minimum(np.where(fits, width, min(width, 4)), last - first + 1).astype(int)
    # Where a slope adds a row, the top nodes' horizontal motion is uneven. A cubic would magnify that; fit a parabola.
    rough = ~fits & ~in_water & (np.abs(relief).max(axis=(1, 2), keepdims=True) > 0.01) & (variable < 2) & (width > 2)
    start = np.clip(below + 1 - count // 2, first, last - count + 1).astype(int)
    nodes = start[..., None] + np.arange(width, dtype=float)
    if variable == 2:  # the averaging makes the solid's top face move as the floor does, and shifts its neighbours
        beyond, gap = nodes - first_solid[..., None], (floor - first_solid)[..., None]
        span = 1 - beyond * gap
        nodes += gap * (beyond == 0) - (np.abs(beyond) == 1) * beyond * (span * (1 - span) / 2 - 1 / 24)
    value_z, slope_z = _lagrange(position, nodes, np.arange(width) < count[..., None])
    if rough.any():
        powers = (nodes - position[..., None])[rough][..., None] ** np.arange(3)
        parabola = np.linalg.pinv(powers * (np.arange(width) < count[rough][:, None])[..., None])
        value_z[rough], slope_z[rough] = parabola[:, 0], parabola[:, 1]
    if wet and (thin := in_water & (first_solid - first < 3)).any():
        # Pressure in so thin a sea follows the mass above, and the floor is about twice as dense as the water.
        node = np.maximum(first_solid - 1, np.ceil(top - 0.25))
        mass = np.minimum(node + 0.5, floor) - top + 2 * np.maximum(node + 0.5 - floor, 0)
        start = np.where(thin, node, start).astype(int)
        value_z[thin] = ((np.clip(row + shift, top, floor) - top) / mass)[thin][:, None] * (np.arange(width) == 0)
    thickness = np.interp(row, np.arange(grid.rows) + 0.5, grid.thickness[:, CENTRE])[..., None]

    def weights(axis: int | None) -> Floats:
        if axis is None or axis == 2:
            return (value_x * value_y)[..., None] * (value_z if axis is None else slope_z / thickness)
        along = slope_x * value_y if axis == 0 else value_x * slope_y
        dip = (along * shift).sum(axis=(1, 2), keepdims=True)
        return along[..., None] * value_z - (dip * value_x * value_y)[..., None] * slope_z

    i, j = i - subdomain.i.start, j - subdomain.j.start
    inside = (i >= 0) & (i < len(subdomain.i)) & (j >= 0) & (j < len(subdomain.j))
    indices = subdomain.flat_index(
        grid.rows, variable, (i + HALO)[..., None], (j + HALO)[..., None], start[..., None] + np.arange(width)
    )
    return np.where(inside[..., None], indices, -1), weights


def _strong_interfaces(
    setup: SolverSetup, points: Points, x: Floats, y: Floats
) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield -1 for the nearest above each point and 1 for that below, with its row in the columns and at the point."""
    grid, structure, count = setup.grid, setup.structure, len(setup.structure.layers)
    tops = structure.tops(*grid.clamp(points.x, points.y), count)
    columns = structure.columns(*grid.clamp(points.x, points.y), grid.faces[[0, -1]])
    pieces = [(columns.top[:, None] <= tops[..., None] + step).sum(axis=-1) - 1 for step in (-1e-9, 1e-9)]
    upper, lower = (np.take_along_axis(columns.density * columns.vs**2, piece.clip(0), 1) for piece in pieces)
    strong = (
        (np.maximum(upper, lower) > _STRONG_CONTRAST * np.minimum(upper, lower))
        & (tops > tops[:, :1])
        & (tops < grid.bottom)
    )
    below = tops - points.depth[:, None]
    x, y = np.broadcast_arrays(*grid.clamp(x, y))
    for side, gaps in (
        (-1, np.where(strong & (below <= 1e-9), -below, np.inf)),
        (1, np.where(strong & (below > 1e-9), below, np.inf)),
    ):
        layer, depth, depth_at_point = gaps.argmin(axis=1), np.full(x.shape, np.nan), np.full(len(points), np.nan)
        nearby = np.abs(grid.row(points.depth + side * gaps.min(axis=1)) - grid.row(points.depth)) < _NEARBY_ROWS
        for number in np.unique(layer[nearby := nearby & np.isfinite(gaps.min(axis=1))]):
            chosen = nearby & (layer == number)
            depth[chosen] = structure.tops(x[chosen].ravel(), y[chosen].ravel(), number + 1)[:, -1].reshape(
                x[chosen].shape
            )
            depth_at_point[chosen] = tops[chosen, number]
        yield side, grid.row(depth), grid.row(depth_at_point)[:, None, None]


def _lagrange(position: Floats, nodes: Any, used: Any) -> tuple[Floats, Floats]:
    """Return the weights of Lagrange's polynomial and of its slope, on those of the (..., node) that are `used`."""
    value, slope = used * 1.0, np.zeros(nodes.shape)
    for other in range(nodes.shape[-1]):
        other_node = nodes[..., other, None]
        has_factor = used & used[..., other, None] & (np.arange(nodes.shape[-1]) != other)
        rate = has_factor / np.where(has_factor, nodes - other_node, 1)
        factor = np.where(has_factor, (position[..., None] - other_node) * rate, 1)
        value, slope = value * factor, slope * factor + value * rate
    return np.where(np.abs(value) > 1e-9, value, 0), slope
