"""The box of nodes that is searched, as (north east depth, first and last index)."""

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, SourceGrid
from pyfilo_cmt.inversion._grid_search import Indices
from pyfilo_cmt.inversion._settings import CentroidSearch


def first_box(grid: SourceGrid, offsets: Floats, search: CentroidSearch) -> Indices:
    """Return the box within search.radius and search.depth. `offsets` are each node's km north, east and down."""
    from_epicentre = np.abs(offsets[:, :, 0, :2]).max(axis=-1)
    nearest = from_epicentre.min()
    spacing = max(np.linalg.norm(np.diff(offsets[:, :, 0], axis=axis), axis=-1).max(initial=1) for axis in (0, 1))
    if not nearest <= max(search.radius, spacing):
        raise InputError(f"the nearest node is {nearest:.0f} km from the event; check its position, or search.radius")
    top, bottom = search.depth or (-np.inf, np.inf)
    in_depth = (grid.depth >= top - 1e-6) & (grid.depth <= bottom + 1e-6)
    wanted = (from_epicentre <= max(search.radius, nearest) + 1e-6)[..., None] & in_depth
    if not (wanted & grid.usable).any():
        depths = f"{grid.depth[0]:g} to {grid.depth[-1]:g} km"
        raise InputError(f"no node in rock lies within search.depth and search.radius; the nodes span {depths}")
    return np.array([(indices.min(), indices.max()) for indices in np.nonzero(wanted)])


def widened_box(grid: SourceGrid, box: Indices, initial: Indices, best: Indices) -> Indices:
    """Return the box grown sideways, by half its initial width, beyond each edge that the best node is on."""
    growth = (best[:, None] == box) * [-1, 1] * np.maximum(np.diff(initial) // 2, 2)
    wider = np.clip(box + growth, 0, np.array(grid.usable.shape)[:, None] - 1)
    wider[2] = box[2]
    return wider


def nodes_in(grid: SourceGrid, box: Indices) -> Indices:
    """Return the numbers of the box's usable nodes."""
    inside = np.zeros(grid.usable.shape, bool)
    inside[tuple(slice(first, last + 1) for first, last in box)] = True
    return np.flatnonzero(inside & grid.usable)
