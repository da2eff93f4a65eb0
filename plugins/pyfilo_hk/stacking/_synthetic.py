"""The stack's best layer as a whole model, and its synthetic."""

import math
from dataclasses import replace

import numpy as np

from pyfilo import LayeredModel
from pyfilo.plugin_api import DataSet, Floats, ModelBatch, Site, density_from_vp, load_data
from pyfilo.records import DeconvolvedTrace
from pyfilo_hk.stacking._phases import WATER_VP, TargetLayer
from pyfilo_hk.stacking._traces import Gather

_HALF_SPACES = 30  # that are tried
_MOST_SAMPLES = 5000  # of a data set


def fit_half_space(
    thickness: float, vp_vs: float, layer: TargetLayer, gather: Gather
) -> tuple[LayeredModel, dict[str, Floats]]:
    """Return the layer over the half-space that best fits the mean trace, with "time", "observed" and "predicted".

    The synthetic is that of the trace of median slowness.
    """
    median = int(np.argsort(gather.slowness)[len(gather.traces) // 2])
    slowness, layer_vs = gather.slowness[median], layer.vp / vp_vs
    water_depth = gather.water_delay[median] / (2 * np.sqrt(WATER_VP**-2 - slowness**2))
    models = []
    for vs in np.linspace(1.05 * layer_vs, max(4.9, 1.3 * layer_vs), _HALF_SPACES):
        vp = min(max(1.75 * vs, 1.05 * layer.vp), 0.95 / max(slowness, 0.05))  # slow enough for P to travel
        columns = np.array([*layer.above, (thickness, layer.vp, layer_vs), (0, vp, min(vs, vp / 1.5))]).T
        density = density_from_vp(columns[1])
        models.append(LayeredModel(columns[0], columns[1], columns[2], density, water_depth=water_depth))
    data = _as_data_set(gather.traces[median])
    assert data.forward
    synthetics = data.forward(ModelBatch.of(models))
    resampled = [np.interp(data.x, trace.waveform.time, trace.waveform.samples) for trace in gather.traces]
    observed = np.mean(resampled, axis=0)
    best = int(np.argmin(np.nan_to_num(np.sum((synthetics - observed) ** 2, axis=1), nan=np.inf)))
    return models[best], {"time": data.x.copy(), "observed": observed, "predicted": synthetics[best].copy()}


def _as_data_set(trace: DeconvolvedTrace) -> DataSet:
    """Return the trace as an inversion would fit it, for the forward model that processes synthetics alike."""
    deconvolution, step = trace.deconvolution, math.ceil(trace.waveform.samples.size / _MOST_SAMPLES)
    waveform = replace(trace.waveform, samples=trace.waveform.samples[::step], dt=step * trace.waveform.dt)
    table = {
        "kind": "greens_function" if deconvolution and deconvolution.is_greens_function else "receiver_function",
        "file": waveform,
        "window": waveform.time[[0, -1]],
        "slowness": trace.slowness,
        "gauss": trace.gauss,
        "onset": 0.0,
    }
    measured_delay = (deconvolution and deconvolution.water_delay) or 0.0
    return load_data(table, Site(measured_delay * WATER_VP / 2, math.inf))[0]
