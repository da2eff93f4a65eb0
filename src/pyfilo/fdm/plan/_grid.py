"""The cells, and each rank's share of them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm.plan._settings import GridSettings

HALO = 2  # cells around a subdomain, which is how far the stencil reaches
LANES = 8  # the kernels hold rows in groups of so many
STRESS_OF = ((6, 3, 7), (3, 4, 5), (7, 5, 8))  # [velocity component][axis]: its stress's place among 9 variables
FACE, CENTRE = 0, 1
_MAX_ROWS, _MAX_WIDTH = 20_000, 200_000
_NARROWEST_SUBDOMAIN = 10  # cells: the two rims that wait for halos, and some between


@dataclass(frozen=True)
class GridAxis:
    """A horizontal axis of equal cells, `step` km wide, from `start`. The first and last `absorber` cells absorb."""

    start: float
    step: float
    cells: int
    absorber: int

    def at(self, index: Any) -> Floats:
        """Return the position of a face, or of a centre if `index` has a half."""
        return self.start + self.step * np.asarray(index, float)

    @property
    def interior(self) -> tuple[float, float]:
        return float(self.at(self.absorber)), float(self.at(self.cells - self.absorber))

    def samples(self, most: int) -> Floats:
        """Return the faces of the interior, or `most` evenly spaced positions if those are fewer."""
        return np.linspace(*self.interior, min(self.cells - 2 * self.absorber + 1, most))


@dataclass(frozen=True)
class Grid:
    """`faces` are the depths of the rows' tops, and of the bottom. The last `absorber` rows absorb."""

    x: GridAxis
    y: GridAxis
    faces: Floats
    absorber: int

    @property
    def rows(self) -> int:
        return self.faces.size - 1

    @property
    def cells(self) -> int:
        return self.x.cells * self.y.cells * self.rows

    @property
    def bottom(self) -> float:
        return float(self.faces[-1 - self.absorber])

    def row(self, depth: Any) -> Floats:
        """Return a depth in cells from the top."""
        return np.interp(depth, self.faces, np.arange(self.faces.size))

    @cached_property
    def thickness(self) -> Floats:
        """(row, FACE or CENTRE): the stencil applied to depth itself, so that a uniform strain is exact."""
        faces = np.pad(self.faces, 2, "reflect", reflect_type="odd")
        centres = (faces[1:] + faces[:-1]) / 2
        slopes = [
            9 / 8 * (depths[2:-1] - depths[1:-2]) - (depths[3:] - depths[:-3]) / 24 for depths in (centres, faces[1:-1])
        ]
        return np.array([slopes[FACE][:-1], slopes[CENTRE]]).T

    def clamp(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """Return the nearest points of the interior, from which the absorber takes its material.

        A PML is matched only to a medium that does not change across it.
        """
        return np.clip(x, *self.x.interior), np.clip(y, *self.y.interior)


@dataclass(frozen=True)
class Subdomain:
    """A rank's cells, as ranges of the grid's, and its neighbours' ranks by (axis, side); -1 is none."""

    i: range
    j: range
    neighbours: tuple[tuple[int, int], tuple[int, int]] = ((-1, -1), (-1, -1))

    def shape(self, rows: int) -> tuple[int, ...]:
        """The wavefield's: (triple of variables, j, i, group of rows, variable, row), with the halo."""
        return 3, len(self.j) + 2 * HALO, len(self.i) + 2 * HALO, rows // LANES, 3, LANES

    def flat_index(self, rows: int, variable: int, i: Any, j: Any, row: Any) -> Any:
        """Return where a node is in the flattened wavefield. `i` and `j` count from the halo."""
        _, nj, ni, groups, *_ = self.shape(rows)
        return ((((variable // 3 * nj + j) * ni + i) * groups + row // LANES) * 3 + variable % 3) * LANES + row % LANES


def horizontal_axes(settings: GridSettings) -> tuple[GridAxis, GridAxis]:
    axes = []
    for (low, high), step in zip((settings.x, settings.y), settings.spacing, strict=True):
        if (high - low) / step > _MAX_WIDTH:
            raise InputError(f"the grid is over {_MAX_WIDTH:,} cells wide, which is the limit; lengths are in km")
        inner = max(math.ceil((high - low) / step - 1e-6), 2)
        axes.append(GridAxis(low - settings.absorber * step, step, inner + 2 * settings.absorber, settings.absorber))
    return axes[0], axes[1]


def build_grid(settings: GridSettings, highest: float) -> Grid:
    """Return the grid. Its rows start at the last face above the `highest` rock or water, since air needs none."""
    step, anchor = settings.dz or min(settings.spacing), settings.top or 0.0
    if settings.top is not None and settings.top > highest + 1e-6:
        raise InputError(f"grid.top is {settings.top:g} km, below the model's surface at {highest:g} km")
    faces = [anchor + step * math.floor((highest - anchor) / step + 1e-6)]
    largest = settings.dz_max or max(*settings.spacing, step)
    while faces[-1] < settings.bottom - 1e-6 * step:
        if settings.grow_below is not None and faces[-1] >= settings.grow_below - 1e-6 * step:
            step = max(min(step * settings.growth, largest), step)
        faces.append(faces[-1] + step)
        if len(faces) > _MAX_ROWS:
            raise InputError(f"the grid is over {_MAX_ROWS:,} cells deep, which is the limit; lengths are in km")
    if len(faces) < 5:
        raise InputError(f"grid.bottom is {settings.bottom:g} km, under 4 cells below the surface at {highest:g} km")
    absorber = settings.absorber + -(len(faces) - 1 + settings.absorber) % LANES
    return Grid(*horizontal_axes(settings), np.append(faces, faces[-1] + step * np.arange(1, absorber + 1)), absorber)


def subdomain_of(grid: Grid, ranks: int, rank: int) -> Subdomain:
    """Return a rank's subdomain, in the division of the grid that has the shortest boundaries."""
    nx, ny = grid.x.cells, grid.y.cells
    divisions = [(n, ranks // n) for n in range(1, ranks + 1) if ranks % n == 0]
    divisions = [(px, py) for px, py in divisions if min(nx // px, ny // py) >= _NARROWEST_SUBDOMAIN]
    if not divisions:
        raise InputError(
            f"{nx} by {ny} columns make no {ranks} blocks of {_NARROWEST_SUBDOMAIN} a side; use fewer ranks"
        )
    px, py = min(divisions, key=lambda division: division[0] * ny + division[1] * nx)
    rank_j, rank_i = divmod(rank, px)
    neighbours = (
        (rank - 1 if rank_i else -1, rank + 1 if rank_i < px - 1 else -1),
        (rank - px if rank_j else -1, rank + px if rank_j < py - 1 else -1),
    )
    return Subdomain(
        range(rank_i * nx // px, (rank_i + 1) * nx // px), range(rank_j * ny // py, (rank_j + 1) * ny // py), neighbours
    )
