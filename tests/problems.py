"""Small inverse problems, built in Python."""

import numpy as np

from pyfilo.config._loading import read_config
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._ladder import Ladder


def borehole(**sampler):
    """Noisy Vs readings down a hole: cheap, with every part of a real job."""

    def predict(batch, x):  # local, so that it travels to workers whole
        rows = (batch.top_depth[:, :, None] <= x).sum(axis=1) - 1
        return np.take_along_axis(batch.vs, rows, axis=1)

    depths = np.linspace(1.1, 4.9, 12)
    observed = np.where(depths < 3, 1.0, 2.0) + 0.2 * np.sin(7 * depths)
    data = {"kind": "curve", "x": depths, "observed": observed, "sigma": [0.05, 0.5]}
    return {
        "model": {"water_depth": 1.0, "max_depth": 5.0},
        "prior": {"kind": "absolute", "layers": [1, 5], "vs": [0.5, 3.0]},
        "data": [data | {"forward": {"function": predict, "batch": True}}],
        "sampler": {"chains": 4, "max_temperature": 10, "burn_in": 500} | sampler,
    }


def ladder_of(config, moves=None):
    return Ladder(build_problem(read_config(config)), moves)
