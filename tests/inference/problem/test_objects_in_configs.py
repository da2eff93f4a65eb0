"""A config built in Python takes objects where a file's takes paths."""

import json
import subprocess
import sys
from typing import Any

import numpy as np
import obspy
import pytest
import xarray as xr

import pyfilo
from problems import borehole
from pyfilo.config import WaveformInput
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._plain_values import as_plain_values
from pyfilo.inference.problem._problem import build_problem
from pyfilo.plugin_api import DataSet, DataType, ForwardType, Settings, hookimpl
from pyfilo.runtime import Result


def layers(vs=1.0, water_depth=1.0):
    return pyfilo.LayeredModel([2, 0], [2.5, 4], [vs, 2], [2, 2.4], water_depth=water_depth)


def with_reference(reference):
    config = borehole(iterations=600, ladders=1)
    config["model"]["reference"] = reference
    return config | {"prior": {"kind": "anomaly", "layers": [1, 3], "vs_sigma": 0.3}}


def problem_of(config):
    return build_problem(read_config(config))


def test_a_model_as_the_reference_gives_the_samples_of_its_file(tmp_path):
    (tmp_path / "model.csv").write_text("thickness,vp,vs,density\n1,1.5,0,1\n2,2.5,1,2\n0,4,2,2.4\n")
    from_file = pyfilo.invert(with_reference(tmp_path / "model.csv"), workers=1)
    assert pyfilo.invert(with_reference(layers()), workers=1).samples.identical(from_file.samples)


def test_the_digests_follow_the_contents_of_a_reference():
    first, same, other = (problem_of(with_reference(layers(vs))) for vs in (1.0, 1.0, 1.01))
    assert first.identity() == same.identity() != other.identity()
    assert first.config["model"]["reference"] != other.config["model"]["reference"]


@pytest.mark.parametrize(
    ("reference", "message"),
    [(layers(water_depth=3), "the reference model covers 3 km down"), ([1, 2], "model.reference: .* LayeredModel")],
)
def test_a_wrong_reference_is_refused(reference, message):
    with pytest.raises(pyfilo.InputError, match=message):
        problem_of(with_reference(reference))


def test_a_curve_takes_anything_that_makes_an_array():
    config = borehole()
    expected = problem_of(config).identity()
    config["data"][0] |= {key: xr.DataArray(config["data"][0][key]) for key in ("x", "observed")}
    assert problem_of(config).identity() == expected


def test_traces_and_results_are_described_briefly_by_their_contents():
    class Inputs(Settings):
        traces: WaveformInput
        earlier: Any

    def described(last_sample, thickness):
        stream = obspy.Stream([obspy.Trace(np.append(np.zeros(5000), last_sample))])
        return as_plain_values(Inputs(traces=stream, earlier=Result({"thickness": [thickness] * 1000})))

    first, other = described(1, 30), described(2, 31)
    assert first == described(1, 30)
    assert all(first[key] != other[key] for key in ("traces", "earlier"))
    assert len(json.dumps(first)) < 200


def test_a_long_array_is_brief_in_the_summary_and_has_the_digest_of_its_list():
    class Weighted(DataType):
        weights: Any

        def load(self, site):
            return DataSet(name="top", x=[0], observed=[1], sigma=(1, 1), forward=lambda batch: batch.vs[:, :1])

    class Plugin:
        @hookimpl
        def pyfilo_data_types(self):
            return {"weighted": Weighted}

    weights = np.linspace(0, 1, 5000)
    from_array, from_list = (
        problem_of(borehole() | {"plugins": [Plugin()], "data": [{"kind": "weighted", "weights": values}]})
        for values in (weights, weights.tolist())
    )
    assert len(json.dumps(from_array.config["data"])) < 300
    assert from_array.identity() == from_list.identity()


def test_a_function_needs_a_kind_once_two_kinds_take_one():
    class Doubled(ForwardType):
        takes_function = True
        function: Any

        def build(self, data, site):
            return lambda batch: 2 * self.function(batch, data.x)

    class Plugin:
        @hookimpl
        def pyfilo_forward_models(self):
            return {"doubled": Doubled}

    config = borehole()
    assert problem_of(config).config["data"][0]["forward"]["kind"] == "function"
    config["plugins"] = [Plugin()]
    with pytest.raises(pyfilo.InputError, match="doubled and function each take a function"):
        problem_of(config)
    config["data"][0]["forward"] = {"kind": "doubled", "function": config["data"][0]["forward"]["function"]}
    assert problem_of(config).config["data"][0]["forward"]["kind"] == "doubled"


CELL = """
import numpy as np, pyfilo
GAIN = 1.1
def top(batch):
    return batch.vs[:, :1]
def predict(batch, x):
    return GAIN * top(batch) * np.ones(x.size)
data = {"kind": "curve", "observed": np.array([2.2, 2.2]), "sigma": 0.05}
data["forward"] = {"function": predict, "batch": True}
config = {"model": {"max_depth": 2}, "prior": {"kind": "absolute", "layers": 1, "vs": [1, 3]}, "data": [data]}
config["sampler"] = {"ladders": 2, "chains": 2, "iterations": 600}
print(np.median(pyfilo.invert(config, workers=2).values("vs", [1])))
"""


def test_a_function_that_has_no_file_runs_on_workers_with_its_globals():
    """Like a notebook's cell, ``python -c`` defines its functions in a __main__ that no worker can import."""
    printed = subprocess.run([sys.executable, "-c", CELL], capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(2, abs=0.05)
