import json

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS

OPTIONS = {"periods": [2, 10], "dt": 0.25, "window": (-1, 3), "gauss": 2}


def poisson_solid():
    return pyfilo.LayeredModel([0], [3 * 3**0.5], [3], [2.7])


def check_poisson_solid(synthetics):
    """A half-space has closed forms: Rayleigh's root, and a radial to vertical ratio of tan(2 asin(p Vs))."""
    rayleigh, ratio = 3 * np.sqrt(2 - 2 / np.sqrt(3)), np.tan(2 * np.arcsin(0.06 * 3))
    np.testing.assert_allclose(synthetics.dispersion["rayleigh", 0]["phase_velocity_km_s"], rayleigh)
    assert np.isnan(synthetics.dispersion["love", 0]["phase_velocity_km_s"]).all()
    np.testing.assert_allclose([trace.data[4] for trace in synthetics.stream()], [ratio, 1, ratio], rtol=1e-6)
    model, greens, receiver, curves = Figure().subplots(4)
    assert synthetics.plot_model(model).patches[0].get_data().values == [3]
    radial, vertical = (line.get_ydata()[4] for line in synthetics.plot_greens_function(greens).lines)
    assert radial / vertical == pytest.approx(ratio)
    assert synthetics.plot_receiver_function(receiver).lines[0].get_xydata()[4] == pytest.approx([0, ratio])
    line = synthetics.plot_dispersion(curves, quantity="group_velocity").lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[2, rayleigh], [10, rayleigh]], rtol=1e-6)


def test_without_a_folder_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = poisson_solid()
    synthetics = pyfilo.forward(model, **OPTIONS)
    model.vs[0] = 2
    check_poisson_solid(synthetics)
    assert "2 periods from 2 to 10 s" in synthetics._repr_html_()
    assert not list(tmp_path.iterdir())


def test_a_folder_holds_the_result(tmp_path, undrawn):
    pyfilo.write_model(tmp_path / "rock.csv", poisson_solid())
    synthetics = pyfilo.forward(tmp_path / "rock.csv", tmp_path / "out", **OPTIONS)
    loaded = pyfilo.load(tmp_path / "out")
    assert loaded == synthetics == json.loads((tmp_path / "out/summary.json").read_text())
    check_poisson_solid(loaded)
    for name, trace in zip(("radial", "vertical", "receiver_function"), loaded.stream(), strict=True):
        [written] = obspy.read(tmp_path / f"out/{name}.sac")
        np.testing.assert_allclose(written.data, trace.data, atol=1e-7)
        assert (written.stats.starttime, written.stats.sac.user0) == (trace.stats.starttime, trace.stats.sac.user0)


def test_stored_synthetics_open_and_draw():
    check_poisson_solid(pyfilo.load(TESTS / "stored/v1/results/forward"))
