"""The absorber's coefficients along each axis.

A PML amplifies any guided wave whose group and phase velocities are opposed, and slow sediment on rock has such waves.
A sponge therefore damps the rows that guide them. It spoils the PML's match, so it starts only at the distance into
the PML where slow waves have died away.
"""

from typing import Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import GridAxis
from pyfilo.fdm.plan._setup import SolverSetup

_REFLECTION = 1e-4  # the PML's theoretical reflection coefficient, for the fastest wave at normal incidence


def horizontal_coefficients(setup: SolverSetup, axis: GridAxis, cells: range) -> tuple[Any, Any]:
    """Return the kernels' (7, cell) coefficients, and each cell's place among those that absorb, or 0."""
    nodes = np.array(cells) + np.array([[0], [0.5]])
    penetration = np.maximum(np.maximum(axis.absorber - nodes, nodes - (axis.cells - axis.absorber)), 0) / axis.absorber
    absorbs = penetration.any(axis=0)
    slots = (absorbs.cumsum() * absorbs).astype(np.int32)
    return _coefficients(setup, np.full(penetration.shape, axis.step), penetration, axis.absorber * axis.step), slots


def vertical_coefficients(setup: SolverSetup) -> Any:
    """Return the kernels' (7, row) coefficients. The last says how strongly the sponge acts on each row."""
    grid = setup.grid
    penetration = (
        np.maximum(np.arange(grid.rows) + np.array([[0], [0.5]]) - (grid.rows - grid.absorber), 0) / grid.absorber
    )
    coefficients = _coefficients(setup, grid.thickness.T, penetration, grid.faces[-1] - grid.bottom)
    coefficients[-1] = setup.edge_contrast**2
    return coefficients


def _coefficients(setup: SolverSetup, spacing: Floats, penetration: Floats, width: float) -> Any:
    """Return (7, cell) as `layout.f90` lists them. `penetration` is (face or centre, cell), as a share of `width`."""
    damping = 1.5 * setup.fastest * np.log(1 / _REFLECTION) / width * penetration**2
    frequency_shift = 0.7 * np.pi * setup.highest_frequency * (1.05 - penetration)
    decay = np.exp(-(damping + frequency_shift) * setup.dt)
    strength = setup.settings.grid.sponge
    onset = min(2 * (setup.slowest / setup.fastest) ** 0.7, 0.55) / max(strength, 1)  # by trial
    sponge = np.exp(-0.5 * strength * damping[1] * np.maximum(penetration[1] - onset, 0) / (1 - onset) * setup.dt)
    return np.array(
        [*setup.dt / spacing, *decay, *(decay - 1) * damping / (damping + frequency_shift), sponge], np.float32
    )
