"""Everything that is settled before a run allocates: the grid, the time step, attenuation and the costs."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.volume._columns import Columns, Structure
from pyfilo.earth.volume._projection import Frame
from pyfilo.earth.volume._structure import LayerStack
from pyfilo.fdm.plan._attenuation import ZenerBodies, fit_zener
from pyfilo.fdm.plan._grid import CENTRE, Grid, GridAxis, build_grid, horizontal_axes
from pyfilo.fdm.plan._settings import SolverSettings
from pyfilo.fdm.plan._structure import build_structure

_SAFETY = 0.92  # of the Courant limit
_POINTS_PER_WAVELENGTH = 6
_MIN_Q = 5
_MAX_STEPS = 10_000_000
_BANDWIDTH = 13e9  # bytes a second that one core of a recent server streams through the solver


@dataclass(frozen=True)
class SolverSetup:
    """The model, the grid and the time step of a run.

    `fastest` and `slowest` are the model's extreme wave speeds in km/s. `highest_frequency` is that of the sources,
    and `resolved_frequency` the highest that the grid carries, in Hz.
    """

    settings: SolverSettings
    frame: Frame | None
    structure: LayerStack
    grid: Grid
    zener: ZenerBodies
    dt: float
    steps: int
    fastest: float
    slowest: float
    edge_contrast: Floats
    """By row: 1 minus the least Vs along the grid's edges over the largest Vs at any depth there."""
    highest_frequency: float
    resolved_frequency: float

    @property
    def bytes_needed(self) -> int:
        x, y, rows = self.grid.x, self.grid.y, self.grid.rows
        elastic_rim = max(x.absorber - self.settings.grid.lossy_absorber, 0)
        lossy_cells = (x.cells - 2 * elastic_rim) * (y.cells - 2 * elastic_rim) * (rows - elastic_rim)
        pml_cells = 2 * x.absorber * rows * (x.cells + y.cells) + self.grid.absorber * x.cells * y.cells
        columns = (x.cells + 4) * (y.cells + 4)
        return columns * (64 * rows + 700) + 24 * (pml_cells + lossy_cells * self.zener.shares.size)

    def describe(self, ranks: int = 1, threads: int = 1, extra: float = 0) -> list[str]:
        """Return the size and cost of the run, with `extra` bytes of results, as lines of text."""
        grid, zener = self.grid, self.zener
        seconds = self.steps * 1.8 * self.bytes_needed / (_BANDWIDTH * ranks * threads**0.7)
        time = f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
        time = f"{seconds:.0f} s" if seconds < 120 else time
        lines = [
            f"{grid.x.cells} × {grid.y.cells} × {grid.rows} cells with the absorber; {self.steps:,} steps of "
            f"{self.dt:.4g} s",
            f"Memory: {(self.bytes_needed + extra) / 1e9:.3g} GB in all. Expected time: about {time} "
            f"on {ranks} rank(s) of {threads} thread(s)",
            f"The grid resolves up to {self.resolved_frequency:.3g} Hz, at {_POINTS_PER_WAVELENGTH} cells per "
            f"wavelength; the source reaches {self.highest_frequency:.3g} Hz",
        ]
        lossy = f"Q is within {zener.error:.1%} at {zener.band[0]:.3g}-{zener.band[1]:.3g} Hz, by {zener.shares.size}"
        return [*lines, f"{lossy} Zener bodies" if zener.shares.size else "The model is elastic"]

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.highest_frequency > 1.05 * self.resolved_frequency:
            warnings.append(
                f"The source reaches {self.highest_frequency:.3g} Hz and the grid resolves "
                f"{self.resolved_frequency:.3g} Hz; low-pass the traces there, or refine the grid."
            )
        return warnings + self.attenuation_warnings

    @property
    def attenuation_warnings(self) -> list[str]:
        if self.zener.error <= max(self.settings.attenuation.tolerance, 0.05):
            return []
        return [f"Q is held only within {self.zener.error:.0%}; narrow attenuation.band."]

    def require_memory(self, share: float, extra: float = 0) -> None:
        """Refuse a grid of which this machine cannot hold its `share`, with `extra` bytes of results."""
        needed, available = share * self.bytes_needed + extra, _memory_limit()
        if needed > 0.95 * available:
            raise InputError(
                f"the run needs {needed / 1e9:,.1f} GB on this machine, which has {available / 1e9:.1f} GB; coarsen or "
                "shrink the grid, record less, or spread it over more machines with mpirun"
            )

    def sample_times(self, interval: float) -> Floats:
        """Return the times in s, this far apart, from the start of the run to its end."""
        time = self.settings.time
        return time.start + interval * np.arange(math.floor(time.duration / interval + 1e-6) + 1)

    def north_angle(self, x: Floats, y: Floats) -> Floats:
        """Return the angle in radians from the x axis to north, towards y."""
        if self.frame is None or not (self.settings.frame and self.settings.frame.true_north):
            return np.zeros(np.shape(x))
        latitude, longitude = self.frame.to_geographic(x, y)
        ahead = self.frame.to_xy(latitude + 1e-4, longitude)
        return np.arctan2(ahead[1] - y, ahead[0] - x)

    def to_xy(self, latitude: Any, longitude: Any) -> tuple[Floats, Floats]:
        if self.frame is None:
            raise InputError("latitudes and longitudes need a [frame], with those of x = y = 0")
        return self.frame.to_xy(latitude, longitude)

    def surfaces(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """Return the depths of the air's base and the solid's top as the grid holds them, in the shape of x and y."""
        x, y = np.broadcast_arrays(*self.grid.clamp(x, y))
        top, floor = (np.maximum(depth, self.grid.faces[0]) for depth in self.structure.surfaces(x.ravel(), y.ravel()))
        return top.reshape(x.shape), floor.reshape(x.shape)

    def position_faults(self, x: Floats, y: Floats, depth: Floats) -> Any:
        """Return why each point cannot be a source or a receiver, or an empty string if it can."""
        (south, north), (west, east), slack = self.grid.x.interior, self.grid.y.interior, 1e-6
        top = self.surfaces(x, y)[0]
        beside = (x < south - slack) | (x > north + slack) | (y < west - slack) | (y > east + slack)
        reasons = [
            f"is in the absorber or beyond it; x runs from {south:g} to {north:g} and y from {west:g} to {east:g} km",
            f"is in the absorber or below it; the grid's bottom is at {self.grid.bottom:g} km",
            'is in the air; give on = "floor" for a depth below the ground',
        ]
        return np.select([beside, depth > self.grid.bottom + slack, depth < top - slack], reasons, "")


def plan_solver(settings: SolverSettings, highest_frequency: float) -> SolverSetup:
    """Choose the grid, the time step and the Zener bodies from a sample of the model. Every rank finds the same."""
    origin = settings.frame
    frame = Frame(origin.latitude, origin.longitude, origin.rotation) if origin else None
    structure, axes = build_structure(settings.model, frame), horizontal_axes(settings.grid)
    top, floor = structure.surfaces(*_sample_points(axes, 400))
    grid = build_grid(settings.grid, float(top.min()))
    if grid.row(floor.max()) > grid.rows - grid.absorber - 3:
        raise InputError(f"grid.bottom must be 3 cells or more below the deepest seafloor, at {floor.max():.4g} km")
    columns = _sample_columns(structure, grid, *_sample_points(axes, 48))
    first, last = _rows_of_pieces(grid, columns)
    present = last >= first
    losses = 1 / np.concatenate([columns.qp[present], columns.qs[present & (columns.vs > 0)]])
    if losses.max() > 1 / _MIN_Q:
        raise InputError(f"the model has a Q of {1 / losses.max():.3g}, and the least allowed is {_MIN_Q}")
    band = settings.attenuation.band or (highest_frequency / 15, highest_frequency)
    extremes = losses[losses > 0].min(initial=losses.max()), losses.max()
    zener = fit_zener(band, settings.attenuation.reference, extremes, settings.attenuation.tolerance)
    unrelaxed = columns.vp * zener.dispersion_factor(1 / columns.qp) * np.sqrt(zener.unrelaxed_ratio(1 / columns.qp))
    thickness, slowest = grid.thickness[:, CENTRE], np.where(columns.vs > 0, columns.vs, columns.vp)
    thinnest, thickest = (thickness[rows[present]] for rows in (first, last))
    courant_rates = unrelaxed[present] * np.sqrt(grid.x.step**-2 + grid.y.step**-2 + thinnest**-2)
    dt = _time_step(settings, 6 / 7 / courant_rates.max())  # the Courant limit of the fourth-order stencil
    resolved = (slowest[present] / np.maximum(thickest, max(settings.grid.spacing))).min() / _POINTS_PER_WAVELENGTH
    steps = math.ceil(settings.time.duration / dt - 1e-6)
    return SolverSetup(
        settings,
        frame,
        structure,
        grid,
        zener,
        dt,
        steps,
        unrelaxed[present].max(),
        slowest[present].min(),
        _edge_contrast(grid, structure),
        highest_frequency,
        resolved,
    )


def _sample_points(axes: tuple[GridAxis, GridAxis], most: int) -> tuple[Floats, Floats]:
    x, y = np.meshgrid(*(axis.samples(most) for axis in axes))
    return x.ravel(), y.ravel()


def _sample_columns(structure: Structure, grid: Grid, x: Floats, y: Floats) -> Columns:
    """Return columns whose gradients and random media are cut at 200 depths or fewer, so a huge grid plans quickly."""
    return structure.columns(x, y, grid.faces[np.unique(np.linspace(0, grid.rows, 200).round().astype(int))])


def _edge_contrast(grid: Grid, structure: Structure) -> Floats:
    x, y = grid.x.samples(100), grid.y.samples(100)
    x, y = np.concatenate([x, x, np.repeat(x[[0, -1]], y.size)]), np.concatenate([np.repeat(y[[0, -1]], x.size), y, y])
    columns = _sample_columns(structure, grid, x, y)
    first, last = _rows_of_pieces(grid, columns)
    largest = columns.vs[last >= first].max()
    least = np.full(grid.rows, largest)
    for piece in range(first.shape[1]):
        rows = np.arange(first[:, piece].min(), last[:, piece].max() + 1)[:, None]
        inside = (first[:, piece] <= rows) & (rows <= last[:, piece])
        least[rows[:, 0]] = np.minimum(least[rows[:, 0]], np.where(inside, columns.vs[:, piece], largest).min(axis=1))
    return 1 - least / largest


def _rows_of_pieces(grid: Grid, columns: Columns) -> tuple[Any, Any]:
    """Return the first and last row of the interior that each piece is in. The last is less if there is none."""
    tops = grid.row(np.minimum(columns.top, grid.bottom))
    bottoms = np.append(tops[:, 1:], np.full((len(tops), 1), grid.rows - grid.absorber), axis=1)
    first = np.floor(tops + 1e-6).astype(int)
    return first, np.where(bottoms > tops + 1e-6, np.ceil(bottoms - 1e-6).astype(int), 0) - 1


def _time_step(settings: SolverSettings, limit: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(limit)) - 2)
    dt = settings.time.dt or float(f"{digit * math.floor(_SAFETY * limit / digit):.3g}")
    if dt > limit:
        raise InputError(f"a time step of {dt:g} s is unstable; the limit is {limit:.4g} s. Leave time.dt out")
    if not 2 <= settings.time.duration / dt <= _MAX_STEPS:
        raise InputError(f"time.duration must be 2 to {_MAX_STEPS:,} steps of {dt:.4g} s")
    return dt


def _memory_limit() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # a container's or a batch job's
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)
