"""The density of unlabelled picks in slowness, given a model's observable modes.

The range of slowness that was picked near a frequency is divided into cells, one round each mode. A true pick falls in a cell as often as a
uniform number would, and is then gathered onto that cell's mode, with an error from Student's t. A false pick stays
uniform. So the density integrates to 1 whatever the model is, and more modes each get less of it. Unlike equal weights
for all modes, this does not punish a model for modes far from any pick, which the source may never have excited.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import pyfilo
from pyfilo.plugin_api import Floats, ModelBatch

DEGREES = 5
PEAK_OF_STUDENT = 8 / (3 * math.pi * math.sqrt(DEGREES))
_MARGIN = 1.2  # a factor on each end of the picks' range of slowness
_LEAST_SLOWNESS = 0.05  # s/km
_STEEPEST = 10.0  # dln c/dln f
_NO_MODE = 1e3  # s/km: a slowness far from any pick


class ErrorLevels(NamedTuple):
    """Each is (model,). The errors are relative, and the share is that of the false picks."""

    velocity_error: Floats
    frequency_error: Floats
    false_share: Floats


class Mixture(NamedTuple):
    """The terms of each pick's density, over the uniform one. The first four are (model, pick, mode)."""

    slowness: Any
    number: Any
    """Only for each node: (model, node, mode)."""
    scaled_residual: Any
    of_modes: Any
    of_false: Any
    """(model, pick)."""


@dataclass(frozen=True)
class PickDensity:
    """Picks, in Hz and s/km. The modes are solved at the `nodes`, in Hz, and carried to each pick from the nearest."""

    frequency: Floats
    slowness: Floats
    nodes: Floats
    node_of_pick: np.ndarray
    limits: Floats
    """(node, 2): the least and the most slowness."""
    wave: str
    component: Any

    def modes_at_nodes(self, batch: ModelBatch) -> tuple[Floats, Floats, Floats]:
        velocities = 1 / self.limits[:, ::-1]
        return pyfilo.observable_modes(batch, 1 / self.nodes, velocities, self.wave, self.component)

    def mixture(self, batch: ModelBatch, levels: ErrorLevels) -> Mixture:
        phase, group, number = self.modes_at_nodes(batch)
        if not phase.shape[2]:
            phase = group = number = np.full((*phase.shape[:2], 1), np.nan)
        velocity_error, frequency_error, false_share = (level[:, None, None] for level in levels)
        exists, (least, most) = np.isfinite(phase), self.limits.T[..., None]
        at_node = np.where(exists, 1 / phase, _NO_MODE)
        slope = np.where(exists, np.clip(phase / group - 1, -_STEEPEST, _STEEPEST), 0)  # dln slowness/dln f
        error = at_node * np.hypot(velocity_error, frequency_error * slope)
        cell_width = -np.diff(at_node, prepend=np.broadcast_to(most, (*phase.shape[:2], 1))) * exists
        cell_width = np.maximum(cell_width, 0)
        in_cells = cell_width.sum(axis=2) / (most - least)[:, 0]
        height = (1 - false_share) * PEAK_OF_STUDENT * cell_width / error
        by_pick = np.array([at_node**2, at_node**2 * slope, 1 / error, height], np.float32)[:, :, self.node_of_pick]
        squared, squared_slope, precision, height = by_pick
        # In a uniform waveguide the squared slowness is linear in 1/f², which is nearly so in any other.
        step = (1 - (self.nodes[self.node_of_pick] / self.frequency) ** 2).astype(np.float32)[:, None]
        slowness = np.sqrt(np.maximum(squared + squared_slope * step, 0))
        residual = (slowness - self.slowness.astype(np.float32)[:, None]) * precision
        tail = 1 / (1 + residual * residual * np.float32(1 / DEGREES))
        of_false = (1 - (1 - false_share[..., 0]) * np.minimum(in_cells, 1))[:, self.node_of_pick]
        return Mixture(slowness, number, residual * np.sqrt(tail), height * tail * tail * tail, of_false)


def slowness_limits(slowness: Floats, node_of_pick: np.ndarray) -> Floats:
    """Return (node, 2): the range in s/km of the picks at each node, with a margin."""
    at_nodes = (slowness[node_of_pick == node] for node in range(node_of_pick.max() + 1))
    return np.array([(max(picks.min() / _MARGIN, _LEAST_SLOWNESS), picks.max() * _MARGIN) for picks in at_nodes])


def choose_nodes(frequency: Floats, count: int) -> tuple[Floats, np.ndarray]:
    """Return at most `count` of the picks' frequencies, nearly even in their square root, and each pick's nearest."""
    nodes = np.unique(frequency)
    if nodes.size > count:
        edges = np.linspace(nodes[0] ** 0.5, nodes[-1] ** 0.5, count + 1) ** 2
        middles = (edges[1:] + edges[:-1]) / 2
        nodes = np.unique(nodes[np.abs(nodes - middles[:, None]).argmin(axis=1)])
    return nodes, np.searchsorted((nodes[1:] + nodes[:-1]) / 2, frequency)
