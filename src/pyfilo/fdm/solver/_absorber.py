"""The absorber's coefficients along each axis.

A PML amplifies any guided wave whose energy runs against its phase, and slow sediment on rock has such waves. So a
sponge damps the rows that guide them. It spoils the PML's match, and therefore starts only where slow waves have died.
"""

from typing import Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import GridAxis
from pyfilo.fdm.plan._setup import SolverSetup

_REFLECTION = 1e-4  # in theory, at right angles, of the fastest wave


def horizontal_profile(setup: SolverSetup, axis: GridAxis, cells: range) -> tuple[Any, Any]:
    """Return the kernels' (7, cell) coefficients, and each cell's place among those that absorb, or 0."""
    nodes = np.array(cells) + np.array([[0], [0.5]])
    depth = np.maximum(np.maximum(axis.absorber - nodes, nodes - (axis.cells - axis.absorber)), 0) / axis.absorber
    absorbs = depth.any(axis=0)
    slots = (absorbs.cumsum() * absorbs).astype(np.int32)
    return _profile(setup, np.full(depth.shape, axis.step), depth, axis.absorber * axis.step), slots


def vertical_profile(setup: SolverSetup) -> Any:
    grid = setup.grid
    depth = np.maximum(np.arange(grid.rows) + np.array([[0], [0.5]]) - (grid.rows - grid.absorber), 0) / grid.absorber
    profile = _profile(setup, grid.thickness.T, depth, grid.faces[-1] - grid.bottom)
    profile[-1] = setup.contrast**2
    return profile


def _profile(setup: SolverSetup, spacing: Floats, depth: Floats, width: float) -> Any:
    damping = 1.5 * setup.fastest * np.log(1 / _REFLECTION) / width * depth**2
    shift = 0.7 * np.pi * setup.highest_frequency * (1.05 - depth)
    decay = np.exp(-(damping + shift) * setup.dt)
    strength = setup.settings.grid.sponge
    onset = min(2 * (setup.slowest / setup.fastest) ** 0.7, 0.55) / max(strength, 1)  # by trial
    sponge = np.exp(-0.5 * strength * damping[1] * np.maximum(depth[1] - onset, 0) / (1 - onset) * setup.dt)
    return np.array([*setup.dt / spacing, *decay, *(decay - 1) * damping / (damping + shift), sponge], np.float32)
