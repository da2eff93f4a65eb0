import csv
import json
import time

import numpy as np
import pytest

import pyfilo
from commands import MPIRUN, pyfilo_command
from pyfilo.config._loading import read_config
from pyfilo.inference.neighbourhood._problem import build_search
from pyfilo.plugin_api import ParameterisationType, Unknown, hookimpl, write_sac

TRUTH = pyfilo.LayeredModel([3, 0], [3, 6], [1.5, 3.4], [2.2, 2.7])
TOP = {"name": "top", "thickness": [1, 6], "vp": 3, "vs": [0.8, 2.2], "density": 2.2}
BASE = {"name": "base", "vp": 6, "vs": 3.4, "density": 2.7}
QUICK = {"initial": 200, "rounds": 40, "cells": 5}


@pytest.fixture
def config(tmp_path):
    write_sac(tmp_path / "rf.sac", pyfilo.receiver_function(TRUTH, 0.06, 0.1, (-2, 12)).amplitude, 0.1, -2)
    trace = {
        "kind": "receiver_function",
        "file": tmp_path / "rf.sac",
        "slowness": 0.06,
        "gauss": 2.5,
        "window": [-1, 9],
    }
    return {"layer": [TOP, BASE], "data": [trace], "search": QUICK}


@pytest.mark.parametrize("misfit", ["correlation", "likelihood"])
def test_both_misfits_find_the_truth(config, misfit):
    best = pyfilo.search(config | {"search": QUICK | {"misfit": misfit}}, workers=1).best
    assert [best.thickness[0], best.vs[0]] == pytest.approx([3, 1.5], rel=0.01)


def test_the_misfits_are_their_formulas(config):
    point, observed = np.array([[0.5, 0.5]]), pyfilo.receiver_function(TRUTH, 0.06, 0.1, (-1, 9)).amplitude
    model = pyfilo.LayeredModel([3.5, 0], TRUTH.vp, TRUTH.vs, TRUTH.density)
    predicted = pyfilo.receiver_function(model, 0.06, 0.1, (-1, 9)).amplitude
    cosine = predicted @ observed / np.sqrt((predicted @ predicted) * (observed @ observed))
    assert build_search(read_config(config)).misfits(point) == pytest.approx(1 - cosine, rel=2e-3)
    config["data"][0] |= {"sigma": 0.1, "correlation": 0}
    expected = np.sum((predicted - observed) ** 2) / 0.02 + 101 * np.log(0.1)
    problem = build_search(read_config(config | {"search": {"misfit": "likelihood"}}))
    assert problem.misfits(point) == pytest.approx(expected, abs=0.1)


def test_the_six_parameter_model(config):
    layers = [
        {"thickness": 0.8, "vp": 1.7, "vp_vs": 4},
        {"bottom": [15, 19], "vp": 5.8, "vp_vs": [1.6, 1.8]},
        {"thickness_fraction": [0, 0.5], "vs_fraction": [0.1, 0.8]},
        {"bottom": [22, 26], "vp": 6.8, "vp_vs": [1.6, 2.0]},
        {"vp": 8.1, "vs": 4.7, "density": 3.4},
    ]
    problem = build_search(read_config(config | {"layer": layers, "model": {"water_depth": 2, "density": "birch"}}))
    [model] = problem.space.models(np.array([[0.5, 0.5, 0.2, 4 / 7, 0.5, 0.5]]))[0]
    assert model.top_depth == pytest.approx([2, 2.8, 17, 17.7, 24])
    assert model.vs == pytest.approx([0.425, 5.8 / 1.7, 3.4 / 1.8, 6.8 / 1.8, 4.7])
    assert model.density == pytest.approx([*(0.328 * np.array([1.7, 5.8, 3.4, 6.8]) + 0.613), 3.4])


def test_preferable_models_beat_the_percentile_and_have_the_phase(config, tmp_path):
    config["preferable"] = {"percentile": 10, "phase": [{"layer": "base", "time": [0.6, 1.5], "tolerance": 0.05}]}
    ensemble = pyfilo.search(config, tmp_path / "out", workers=1)
    columns, summary = ensemble.columns, ensemble.summary
    delay = columns["top_thickness_km"] * (np.sqrt(columns["top_vs_km_s"] ** -2 - 0.06**2) - np.sqrt(1 / 9 - 0.06**2))
    assert summary["phases"][0]["observed_s"] == pytest.approx(1.008, abs=0.02)
    fits = columns["misfit"] <= np.sort(columns["misfit"][:200])[19]
    expected = fits & (np.abs(delay - summary["phases"][0]["observed_s"]) <= 0.05)
    assert list(columns["preferable"]) == list(expected) != list(fits)
    assert summary["ranges"]["top_vs_km_s"]["high"] == columns["top_vs_km_s"][expected].max()
    rows = list(csv.DictReader((tmp_path / "out/models.csv").read_text().splitlines()))
    assert sum(int(row["preferable"]) for row in rows) == summary["preferable"]
    assert json.loads((tmp_path / "out/summary.json").read_text())["best_misfit"] == columns["misfit"].min()


def test_a_plugin_supplies_the_parameterisation_and_the_data_an_unknown(config):
    class Scaled(ParameterisationType):
        def build(self, water_depth):
            def models(values):
                return {"thickness": [values["size_km"], 0], "vp": TRUTH.vp, "vs": TRUTH.vs, "density": TRUTH.density}

            models.unknowns = [Unknown("size_km", 0.1, 30, log=True)]
            return models

    class Plugin:
        @hookimpl
        def pyfilo_parameterisations(self):
            return {"scaled": Scaled}

    config["data"][0]["time_shift"] = [-0.3, 0.5]
    config |= {"layer": None, "parameterisation": {"kind": "scaled"}, "plugins": [Plugin()]}
    best = [one["best"] for one in pyfilo.search(config, workers=1).summary["ranges"].values()]
    assert best == pytest.approx([3, 0], abs=0.05)


def test_workers_take_a_slow_forward_model_and_change_nothing(tmp_path):
    def slow(model, x):
        import os

        time.sleep(0.003)
        (tmp_path / str(os.getpid())).touch()
        return model.thickness[0] / model.vs[0]

    data = [{"kind": "curve", "observed": [2.0], "sigma": 0.1, "forward": slow}]
    config = {"layer": [TOP, BASE], "data": data, "search": {"initial": 60, "rounds": 4}}
    one, two = (pyfilo.search(config, workers=workers).columns for workers in (1, 2))
    assert all(np.array_equal(one[name], two[name]) for name in one)
    assert len(list(tmp_path.iterdir())) == 3


def test_the_command_under_mpi(config, tmp_path):
    text = "[[layer]]\nthickness = [1, 6]\nvp = 3\nvs = 1.5\n[[layer]]\nvp = 6\nvs = 3.4\n"
    text += "[search]\ninitial = 50\nrounds = 5\n"
    trace = '[[data]]\nkind = "receiver_function"\nfile = "rf.sac"\nslowness = 0.06\ngauss = 2.5\nwindow = [-1, 9]\n'
    (tmp_path / "job.toml").write_text(text + trace)
    assert "Next: pyfilo search" in pyfilo_command("check", "job.toml", cwd=tmp_path).stdout
    done = pyfilo_command("search", "job.toml", cwd=tmp_path, prefix=MPIRUN)
    assert done.stdout.count("The best misfit") == 1, done.stderr
    assert pyfilo.read_model(tmp_path / "out/best_model.csv").thickness[0] == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"layer": [TOP | {"thicknes": 1}, BASE]}, r"layer\[1\].thicknes: unknown key; did you mean 'thickness'"),
        ({"layer": [TOP | {"vp": 3000}, BASE]}, "vp must be from"),
        ({"layer": [TOP | {"vp_vs": 2}, BASE]}, "two of vp, vs and vp_vs"),
        ({"layer": [TOP | {"vs": [2.9, 3.5]}, BASE]}, "no model in these ranges"),
        ({"layer": [TOP, TOP | {"name": "other"}]}, "is the half-space"),
        ({"layer": [TOP | {"thickness": 1, "vs": 1}, BASE]}, "0 unknowns"),
        ({"layer": None}, "either"),
        ({"search": {"rounds": 10**7}}, "the limit"),
        ({"preferable": {"phase": [{"layer": "bas", "time": 1}]}}, "did you mean 'base'"),
        ({"preferable": {"phase": [{"layer": "top", "time": 1}]}}, "no interface"),
        ({"preferable": {"phase": [{"layer": "base", "time": [20, 30]}]}}, "three samples"),
    ],
)
def test_faults_are_named_before_any_file_is_written(config, tmp_path, change, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.search(config | change, tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()
