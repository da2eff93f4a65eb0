"""The result of a search: its data, its figures and its folder."""

import shutil
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS
from pyfilo.plugin_api import ParameterisationType, hookimpl

TRUTH = pyfilo.LayeredModel([3, 0], [3, 6], [1.5, 3.4], [2.2, 2.7])
FIGURES = ("plot_profile", "plot_fit", "plot_convergence", "plot_pairs")


def config_of(samples=None, **table):
    samples = pyfilo.receiver_function(TRUTH, 0.06, 0.1, (-6, 9)).amplitude if samples is None else samples
    trace = {"kind": "receiver_function", "file": obspy.Trace(samples, {"delta": 0.1}), "name": "rf"}
    top = {"name": "top", "thickness": [1, 6], "vp": 3, "vs": [0.8, 2.8], "density": 2.2}  # some are no solid
    return {
        "layer": [top, {"name": "base", "vp": 6, "vs": [3.2, 3.6], "density": 2.7}],
        "data": [trace | {"slowness": 0.06, "gauss": 2.5, "onset": 6, "window": [-5, 8]} | table],
        "search": {"initial": 100, "rounds": 10, "cells": 5},
        "preferable": {"percentile": 10, "phase": [{"layer": "base", "time": [0.6, 1.5]}]},
    }


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    return folder, pyfilo.search(config_of(), folder, workers=1)


def test_without_a_folder_nothing_is_written_or_printed(searched, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert pyfilo.search(config_of(), workers=1).summary == searched[1].summary
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr() == ("", "")


def test_the_profiles_and_predictions_are_those_of_preferable_models(searched):
    ensemble = searched[1]
    index = ensemble.profiles["index"]
    assert index[0] == ensemble.columns["misfit"].argmin()
    assert ensemble.columns["preferable"][index[1:]].all()
    np.testing.assert_array_equal(ensemble.profiles["vs"][:, 0], ensemble.columns["top_vs_km_s"][index])
    model = pyfilo.LayeredModel(
        [ensemble.profiles["top_depth"][-1, 1], 0], [3, 6], ensemble.profiles["vs"][-1], [2.2, 2.7]
    )
    expected = pyfilo.receiver_function(model, 0.06, 0.1, (-5, 8)).amplitude
    np.testing.assert_allclose(ensemble.fits["rf"]["predicted"][-1], expected, atol=2e-3)
    assert ensemble.bounds["top_thickness_km"] == (1, 6)


def test_a_folder_loads_as_its_ensemble(searched, tmp_path):
    folder, ensemble = searched
    loaded = pyfilo.load(folder)
    assert type(loaded) is pyfilo.Ensemble
    assert list(loaded.columns) == list(ensemble.columns)
    assert np.isinf(loaded.columns["misfit"]).any()
    for name, column in ensemble.columns.items():
        np.testing.assert_allclose(loaded.columns[name], column, rtol=1e-7, strict=True)
    for name in ("summary", "bounds", "profiles", "fits"):
        np.testing.assert_equal(getattr(loaded, name), getattr(ensemble, name))
    np.testing.assert_array_equal(loaded.best.vs, ensemble.best.vs)
    assert "The best misfit" in loaded._repr_html_()
    shutil.copy(folder / "result.npz", tmp_path)
    with pytest.raises(pyfilo.InputError, match=r"models\.csv is missing"):
        pyfilo.load(tmp_path)


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_on_the_axes_that_it_is_given(searched, name):
    figures = plt.get_fignums()
    ax, other = Figure().subplots(2)
    drawn = np.ravel(getattr(searched[1], name)(ax))[0]
    assert drawn in (ax, *ax.child_axes)
    assert drawn.has_data()
    assert not other.has_data()
    assert plt.get_fignums() == figures


def test_the_options_of_the_figures(searched):
    ensemble = searched[1]
    best = ensemble.plot_profile(Figure().subplots(), quantity="vp").lines[-1]
    assert list(best.get_xdata()) == [3, 3, 6, 6]
    pair = ensemble.plot_pairs(Figure().subplots(), parameters=["top_vs_km_s", "top_thickness_km"])
    assert list(pair.lines[0].get_xydata()[0]) == [ensemble.best.vs[0], ensemble.best.thickness[0]]
    assert ensemble.plot_pairs(Figure().subplots(), parameters=["top_vs_km_s"]).get_ylabel() == "1 - correlation"
    with pytest.raises(pyfilo.InputError, match="did you mean 'top_vs_km_s'"):
        ensemble.plot_pairs(parameters=["top_vs_km"])
    with pytest.raises(pyfilo.InputError, match="no data set"):
        ensemble.plot_fit(data="other")


def test_a_conversion_precedes_the_s_wave_of_a_greens_function():
    greens = pyfilo.greens_function(TRUTH, 0.1, 0.1, (-6, 9), 2.5, "S")
    config = config_of(greens.vertical / greens.radial[60], kind="greens_function", phase="S", slowness=0.1)
    config["preferable"]["phase"] = [{"layer": "base", "time": [-1.6, -0.6]}]
    [phase] = pyfilo.search(config, workers=1).summary["phases"]
    delay = 3 * (np.sqrt(1.5**-2 - 0.01) - np.sqrt(3**-2 - 0.01))
    assert phase["observed_s"] == pytest.approx(-delay, abs=0.03)
    assert phase["best_s"] == pytest.approx(-delay, abs=0.1)


def test_layer_tables_go_to_one_kind_only():
    class Other(ParameterisationType):
        takes_layer_tables = True

    class Plugin:
        @hookimpl
        def pyfilo_parameterisations(self):
            return {"other": Other}

    with pytest.raises(pyfilo.InputError, match="layers and other each take these tables"):
        pyfilo.search(config_of() | {"plugins": [Plugin()]}, workers=1)


def test_the_stored_ensemble_opens_and_draws():
    ensemble = pyfilo.load(TESTS / "stored/v1/results/search")
    assert ensemble.columns["misfit"].size == ensemble.summary["models"] == 100
    assert ensemble.columns["preferable"].sum() == ensemble.summary["preferable"] > 0
    assert ensemble.best.thickness[0] == pytest.approx(3, abs=0.2)
    for name in FIGURES:
        assert getattr(ensemble, name)(Figure().subplots()).has_data()
