"""How deep the surface waves of an inversion reach, from their sensitivity kernels in the sampled models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pyfilo.config.kinds._protocols import Site
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.waves._sensitivity import vs_kernels

_CELLS, _MOST_WAVES = 120, 60
_SHARE_ABOVE_REACH = 0.95


def depth_reach(terms: Sequence[LikelihoodTerm], models: ModelBatch, site: Site) -> xr.Dataset | None:
    """Return the mean kernel of all the waves and that of the deepest wave, or None if the data have no such waves.

    The attribute ``reach_km`` is the depth above which 95 % of the deepest wave's sensitivity to Vs lies, as a median
    over the models; it is the half-space's top if they reach further.
    """
    forwards: list[Any] = [term.forward for term in terms if hasattr(term.forward, "surface_waves")]
    tops = site.water_depth + (site.max_depth - site.water_depth) * np.linspace(0, 1, _CELLS + 1) ** 2
    means, deepest, reaches = [], [], []
    for model in models.singly() if forwards else ():
        parts = [np.empty((0, tops.size))]
        for wave, periods, velocities in (forward.surface_waves(model) for forward in forwards):
            longest_first = np.argsort(-periods * velocities)
            chosen = longest_first[:: 1 + periods.size // _MOST_WAVES]
            if chosen.size:
                parts.append(vs_kernels(model, wave, periods[chosen], velocities[chosen], tops))
        kernels = np.concatenate(parts)
        kernels = kernels[kernels.sum(axis=1) > 0]
        if len(kernels):
            kernels /= kernels.sum(axis=1, keepdims=True)
            cells_reached = np.sum(kernels.cumsum(axis=1) < _SHARE_ABOVE_REACH, axis=1) + 1
            means.append(kernels.mean(axis=0))
            deepest.append(kernels[cells_reached.argmax()])
            reaches.append(tops[min(cells_reached.max(), _CELLS)])
    if not reaches:
        return None
    axis = "kernel_depth_km"
    profiles = {
        name: (axis, np.mean(kernels, axis=0)[:-1] / np.diff(tops))
        for name, kernels in (("mean_per_km", means), ("deepest_per_km", deepest))
    }
    return xr.Dataset(profiles, {axis: (tops[1:] + tops[:-1]) / 2}, {"reach_km": float(np.median(reaches))})
