"""Moment tensors with our own solver's Green's functions: a real earthquake, and two in a subduction zone."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pyfilo
import pyfilo_cmt
from folders import TESTS
from pyfilo.plugin_api import Frame, double_couple, read_stations
from pyfilo.source import kagan_angle

pytestmark = pytest.mark.long


def tensor_of(summary):
    return list(summary["tensor_n_m"].values())


def show(name, summary, truth):
    keys = ("mw", "latitude", "longitude", "depth_km", "variance_reduction_percent", "duration_s")
    angle = kagan_angle(tensor_of(summary), truth)
    print(name, {key: round(summary[key], 2) for key in keys}, np.round(summary["planes"][0], 1), f"Kagan {angle:.1f}")
    return angle


def test_byron_from_unfiltered_records(shared, tmp_path):
    data = shared / "real/cmt-byron-2019"
    config = tomllib.loads((TESTS / "real/byron-cmt.toml").read_text())
    epicentre = {key: config["event"][key] for key in ("latitude", "longitude")}
    stations = [
        {"name": epoch.station, "latitude": epoch.latitude, "longitude": epoch.longitude}
        for epoch in read_stations(data / "station.csv")
        if epoch.station not in config["selection"]["exclude"]
    ]
    cells = {"spacing": 5, "dz": 1, "grow_below": 5, "growth": 1.15, "absorber": 10}
    store = {
        "frame": epicentre,
        "grid": {"x": [-125, 125], "y": [-115, 125], "bottom": 55} | cells,
        "model": {"file": data / "gil7.d"},
        "time": {"duration": 170},
        "station": stations,
        "nodes": epicentre | {"spacing": 0.1, "depth": [10, 20]},
        "store": {"band": [0.02, 0.05]},
    }
    greens = pyfilo_cmt.greens(store, tmp_path / "greens", workers=1)
    config["input"] = {"waveforms": data / "sac", "quantity": "displacement", "unit": "m"}
    config["greens"] = {"kind": "store", "path": greens}
    summary = pyfilo_cmt.cmt(config, tmp_path / "out", workers=1)
    assert show("Byron", summary, double_couple(233, 66, -6)) < 15
    assert summary["mw"] == pytest.approx(4.31, abs=0.1)


@pytest.fixture(scope="module")
def nankai(tmp_path_factory):
    """The example, run as it says."""
    folder = tmp_path_factory.mktemp("nankai")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(
        pyfilo.example("nankai-cmt", folder), shell=True, cwd=folder, env=os.environ | {"PATH": path}, check=True
    )
    return folder


def result(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_thrust_between_nodes(nankai):
    truth = tomllib.loads((nankai / "thrust.toml").read_text())["source"][0]
    tensor, summary = double_couple(truth["strike"], truth["dip"], truth["rake"]), result(nankai / "out")
    angle = show("3-D", summary, tensor)
    if (nankai / "out_1d").exists():
        assert show("1-D", result(nankai / "out_1d"), tensor) > angle
    assert summary["planes"][0][1] == pytest.approx(truth["dip"], abs=5)
    assert summary["depth_km"] == pytest.approx(truth["depth"], abs=2)


def test_a_finite_fault_has_its_centroid_in_the_large_slip(nankai):
    fault, summary = np.genfromtxt(nankai / "fault.csv", delimiter=",", names=True), result(nankai / "out_fault")
    show("Fault", summary, fault["moment"] @ double_couple(fault["strike"], fault["dip"], fault["rake"]))
    distances = np.hypot(*Frame(summary["latitude"], summary["longitude"]).to_xy(fault["latitude"], fault["longitude"]))
    slip = fault["moment"] / fault["moment"].max()
    print(f"Slip there: {slip[distances.argmin()]:.2f} of the peak, {distances[slip.argmax()]:.1f} km from it")
    assert slip[fault["start"].argmin()] < 0.5 < slip[distances.argmin()]
