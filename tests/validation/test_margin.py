"""The tutorial's chain. PYFILO_MARGIN may name a folder in which it has run."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pyfilo
from pyfilo.plugin_api import double_couple
from pyfilo.source import kagan_angle
from pyfilo_examples._margin import margin as write_margin

pytestmark = pytest.mark.long


def run(commands, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command in commands:
        before = os.times().children_user
        subprocess.run(command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, check=True)
        print(f"{command}: {os.times().children_user - before:.0f} s of CPU", flush=True)


def result(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def margin(tmp_path_factory):
    folder = Path(os.environ.get("PYFILO_MARGIN") or tmp_path_factory.mktemp("margin"))
    if not (folder / "cmt").exists():
        run(pyfilo.example("margin", folder).split(" && "), folder)
    return folder


@pytest.mark.parametrize("station", ["OBS1", "OBS2", "OBS3"])
def test_a_posterior_converges_and_has_the_true_delay(margin, station):
    posterior = pyfilo.load(margin / "posteriors/stations" / station)
    truth = pyfilo.read_model(margin / f"truth/{station}.csv")
    delay = np.mean([np.sum(model.thickness / model.vs) for model in posterior.models()])
    print(f"{station}: S takes {delay:.2f} s through the prism (true: {np.sum(truth.thickness / truth.vs):.2f})")
    assert posterior.summary["converged"]
    assert delay == pytest.approx(np.sum(truth.thickness / truth.vs), rel=0.01)
    depths = [truth.water_depth + 0.005, *(truth.top_depth + truth.thickness / 2)[:2]]
    low, high = np.percentile(posterior.values("vs", depths), [2.5, 97.5], axis=0)
    assert all((low < truth.vs[[0, 0, 1]]) & (truth.vs[[0, 0, 1]] < high))


def test_the_tutorials_intervals_cover_over_ten_seeds_of_its_records(tmp_path):
    held = []
    for seed in range(1, 11):
        folder = tmp_path / str(seed)
        folder.mkdir()
        run(write_margin(folder, seed).split(" && ")[:5], folder)
        for station, posterior in pyfilo.load(folder / "posteriors").posteriors.items():
            truth = pyfilo.read_model(folder / f"truth/{station}.csv")
            values = posterior.values("vs", (truth.top_depth + truth.thickness / 2)[:2])
            low, high = np.percentile(values, [2.5, 97.5], axis=0)
            print(seed, station, posterior.converged, low.round(3), high.round(3), flush=True)
            held += list((low < truth.vs[:2]) & (truth.vs[:2] < high))
    print(f"{sum(held)} of {len(held)} intervals hold the truth")
    assert np.mean(held) >= 0.88


def test_the_prism_keeps_the_sediment(margin):
    summary = result(margin / "prism")
    assert summary["warnings"] == []
    for station, thickness in summary["thickness_km"].items():
        assert sum(thickness[:3]) > pyfilo.read_model(margin / f"truth/{station}.csv").thickness[0]


def test_the_thrust_is_recovered(margin):
    truth, found = tomllib.loads((margin / "earthquake.toml").read_text())["source"][0], result(margin / "cmt")
    angle = kagan_angle(list(found["tensor_n_m"].values()), double_couple(truth["strike"], truth["dip"], truth["rake"]))
    print(np.round(found["planes"][0], 1), f"Kagan {angle:.1f}, Mw {found['mw']:.2f}, {found['depth_km']} km")
    assert found["planes"][0][1] == pytest.approx(truth["dip"], abs=5)
    assert angle < 15
    assert found["depth_km"] == pytest.approx(truth["depth"], abs=2)
    assert found["mw"] == pytest.approx(truth["magnitude"], abs=0.1)
