"""A store as a result: its path, its data, its figures, and loading it again."""

import os
import re
import shutil
import tomllib

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import ROOT, TESTS
from pyfilo.plugin_api import Event, load_settings
from pyfilo_cmt import GreensStore, StoredGreens, greens
from pyfilo_cmt.store._provider import Store
from stores import SECOND, SMALL, everything, miss

pytestmark = pytest.mark.usefixtures("undrawn")
STORED = TESTS / "stored/v1/results/greens"  # built from SMALL


def test_a_stored_result_opens_and_draws_on_the_axes_given():
    store = pyfilo.load(STORED)
    assert isinstance(store, GreensStore)
    assert store.describe() == [f"1 station(s) and 12 nodes are in {STORED}"]
    assert (store.grid.north.tolist(), store.grid.depth.tolist(), store.times[0]) == ([-1, 0, 1], [1, 3], -1.25)
    assert store.stations["A"] == pytest.approx((3 / 110.6, -2 / 111.3, 0), abs=2e-4)
    figure = Figure()
    axes = figure.subplots(3).tolist()
    for ax, draw in zip(axes, (store.plot_map, store.plot_section, store.plot_traces), strict=True):
        assert draw(ax) is ax
    assert figure.axes == axes
    [station] = [line for line in axes[0].lines if line.get_marker() == "^"]
    np.testing.assert_allclose(station.get_xydata(), [[-2, 3]], atol=1e-6)
    assert axes[1].yaxis_inverted()
    assert [line.get_label() for line in axes[2].lines] == ["xx", "yy", "zz", "yz", "xz", "xy"]
    with pytest.raises(pyfilo.InputError, match="choose from N, E, Z"):
        store.plot_traces(component="R")


def test_a_store_without_a_result_is_extended_and_then_loads(tmp_path):
    shutil.copytree(STORED / "stations", tmp_path / "stations")
    store = greens(tomllib.loads(SMALL + SECOND), tmp_path, workers=1, resume=True)
    assert (store["runs"], set(store.stations)) == (3, {"A", "../ö B"})
    np.testing.assert_array_equal(store.traces("A", range(12)), everything(STORED)[0])
    loaded = pyfilo.load(tmp_path)
    assert (loaded, loaded.stations, loaded.folder) == (store, store.stations, tmp_path)
    np.testing.assert_array_equal(loaded.solid_top, store.solid_top)


def test_a_result_is_the_path_of_its_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = greens(tomllib.loads(SMALL), "store", workers=1)
    monkeypatch.chdir(tmp_path / "store")
    assert os.fspath(store) == str(tmp_path / "store")
    assert miss(1e20 * everything(store), 1e20 * everything(STORED)) < 1e-4
    opened = load_settings({"kind": "store", "path": store}, Store).open(Event(0, 0, 0, 3, 5), (0.1, 0.4), 6)
    assert opened.stations == StoredGreens(store).stations


def test_the_manual_s_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/greens.md").read_text(), re.DOTALL)
    namespace = {}
    exec(code, namespace)
    plt.close("all")
    assert namespace["traces"].shape == (2, 3, 6, namespace["store"].times.size)
