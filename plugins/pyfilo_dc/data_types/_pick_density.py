"""The density of unlabelled picks in slowness, given a model's observable modes.

The range of slowness that was picked near a frequency is divided into cells, each from one mode to the next slower. A
true pick falls in a cell as often as a uniform number would, and is then gathered onto that cell's mode, with an error
from Student's t. A false pick stays uniform. So the density integrates to 1 whatever the model is, and more modes each
get less of it. Unlike equal weights for all modes, this does not punish a model for modes far from any pick, which the
source may never have excited.

The fastest few picks near each frequency are its fringe, where most picks are taken as false. They are alone in seeing
the deepest layers, so that a model could otherwise be rewarded for a mode through each stray one.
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
_FRINGE, _TRUST_IN_FRINGE = 0.12, 0.25  # the share of the picks in the fringe, and of those that are gathered
_LEAST_SLOWNESS = 0.05  # s/km
_STEEPEST = 10.0  # dln c/dln f
_NO_MODE = 1e3  # s/km: a slowness far from any pick


class ErrorLevels(NamedTuple):
    """Each is (model,). The errors are relative, and the share is that of the false picks."""

    velocity_error: Floats
    frequency_error: Floats
    false_share: Floats


class Mixture(NamedTuple):
    """The terms of each pick's density, over the uniform one."""

    slowness: Any  # (model, pick, mode): of each mode at the pick's frequency, in s/km
    number: Any  # (model, node, mode)
    scaled_residual: Any  # (model, pick, mode): over the error, and bounded
    of_modes: Any  # (model, pick, mode)
    of_false: Any  # (model, pick)


@dataclass(frozen=True)
class PickDensity:
    """Picks, in Hz and s/km. The modes are solved at the `nodes`, in Hz, and carried to each pick from the nearest."""

    frequency: Floats
    slowness: Floats
    nodes: Floats
    node_of_pick: np.ndarray
    limits: Floats
    """(node, 3): see `slowness_limits`."""
    wave: str
    component: Any

    def modes_at_nodes(self, batch: ModelBatch) -> tuple[Floats, Floats, Floats]:
        velocities = 1 / self.limits[:, ::-2]
        return pyfilo.observable_modes(batch, 1 / self.nodes, velocities, self.wave, self.component)

    def mixture(self, batch: ModelBatch, levels: ErrorLevels) -> Mixture:
        phase, group, number = self.modes_at_nodes(batch)
        if not phase.shape[2]:
            phase = group = number = np.full((*phase.shape[:2], 1), np.nan)
        velocity_error, frequency_error, false_share = (level[:, None, None] for level in levels)
        exists, (least, fringe, most) = np.isfinite(phase), self.limits.T[..., None]
        at_node = np.where(exists, 1 / phase, _NO_MODE)
        slope = np.where(exists, np.clip(phase / group - 1, -_STEEPEST, _STEEPEST), 0)  # dln slowness/dln f
        error = at_node * np.hypot(velocity_error, frequency_error * slope)
        borders = np.concatenate([np.broadcast_to(most, (*phase.shape[:2], 1)), at_node], axis=2)
        cell_width = np.maximum(-np.diff(_trusted_slowness(borders, fringe)) * exists, 0)
        trusted_width = _trusted_slowness(most, fringe) - _trusted_slowness(least, fringe)
        in_cells = np.minimum(cell_width.sum(axis=2) / trusted_width[:, 0], 1)  # no cell lies beyond the fastest mode
        height = (1 - false_share) * PEAK_OF_STUDENT * cell_width / error
        by_pick = np.array([at_node**2, at_node**2 * slope, 1 / error, height], np.float32)[:, :, self.node_of_pick]
        squared, squared_slope, precision, height = by_pick
        # In a uniform waveguide the squared slowness is linear in 1/f², which is nearly so in any other.
        step = (1 - (self.nodes[self.node_of_pick] / self.frequency) ** 2).astype(np.float32)[:, None]
        slowness = np.sqrt(np.maximum(squared + squared_slope * step, 0))
        residual = (slowness - self.slowness.astype(np.float32)[:, None]) * precision
        tail = 1 / (1 + residual * residual * np.float32(1 / DEGREES))
        trust = np.where(self.slowness < fringe[self.node_of_pick, 0], _TRUST_IN_FRINGE, 1)
        of_false = 1 - (1 - false_share[..., 0]) * trust * in_cells[:, self.node_of_pick]
        return Mixture(slowness, number, residual * np.sqrt(tail), height * tail * tail * tail, of_false)


def slowness_limits(slowness: Floats, node_of_pick: np.ndarray) -> Floats:
    """Return (node, 3) in s/km: the least slowness at each node, the end of the fringe, and the most slowness."""
    limits = []
    for node in range(node_of_pick.max() + 1):
        at_node, nearby = slowness[node_of_pick == node], slowness[np.abs(node_of_pick - node) <= 2]
        least, most = max(at_node.min() / _MARGIN, _LEAST_SLOWNESS), at_node.max() * _MARGIN
        limits.append((least, np.clip(np.quantile(nearby, _FRINGE) / 1.03, least, most), most))
    return np.array(limits)


def _trusted_slowness(slowness: Floats, fringe: Floats) -> Floats:
    """Return the integral over slowness of the share of true picks that are gathered onto modes."""
    return slowness - (1 - _TRUST_IN_FRINGE) * np.minimum(slowness - fringe, 0)


def choose_nodes(frequency: Floats, count: int) -> tuple[Floats, np.ndarray]:
    """Return at most `count` of the picks' frequencies, nearly even in their square root, and each pick's nearest."""
    nodes = np.unique(frequency)
    if nodes.size > count:
        edges = np.linspace(nodes[0] ** 0.5, nodes[-1] ** 0.5, count + 1) ** 2
        middles = (edges[1:] + edges[:-1]) / 2
        nodes = np.unique(nodes[np.abs(nodes - middles[:, None]).argmin(axis=1)])
    return nodes, np.searchsorted((nodes[1:] + nodes[:-1]) / 2, frequency)
