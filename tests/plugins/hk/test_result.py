"""The H-κ job on objects, and its result."""

import re
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
import pyfilo_hk
from folders import TESTS
from pyfilo.plugin_api import Site, load_data, write_sac

CRUST = pyfilo.LayeredModel([32, 0], [6.3, 8.1], [3.6, 4.6], [2.8, 3.3])
RANGES = {"vp": 6.3, "thickness": (28, 36), "vp_vs": (1.65, 1.85), "bootstrap": 50}
FIGURES = ("plot_stack", "plot_traces", "plot_fit")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Six receiver functions, and their stack in hk/."""
    folder, rng = tmp_path_factory.mktemp("station"), np.random.default_rng(0)
    for number, slowness in enumerate(np.linspace(0.05, 0.07, 6)):
        samples = pyfilo.receiver_function(CRUST, slowness, 0.1, (-5, 30)).amplitude + rng.normal(0, 0.01, 351)
        write_sac(folder / f"{number}.sac", samples, 0.1, -5, user0=2.5, user4=slowness, kstnm="A", kcmpnm="BHR")
    pyfilo_hk.stack(folder / "*.sac", folder / "hk", **RANGES)
    return folder


@pytest.fixture
def stream(folder):
    return obspy.read(folder / "*.sac")


@pytest.fixture(scope="module")
def result(folder):
    return pyfilo_hk.stack(folder / "*.sac", **RANGES)


def without_config(result):
    return {key: value for key, value in result.items() if key != "config"}


def test_a_stream_gives_the_answer_of_its_files_and_nothing_is_written(result, stream, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    transverse = stream[0].copy()
    transverse.stats.channel = "BHT"
    stream += transverse
    before = stream.copy()
    in_memory = pyfilo_hk.stack(stream, **RANGES)
    assert without_config(in_memory) == without_config(result)
    np.testing.assert_array_equal(in_memory.amplitude, result.amplitude)
    assert "in memory" in in_memory["config"]["files"]
    assert stream == before
    assert not list(tmp_path.iterdir())


def test_the_job_is_the_method_on_the_traces_that_it_keeps(result):
    samples, time = [trace.data for trace in result.traces], result.traces[0].times("timestamp")
    grids = result.thickness_grid, result.vp_vs_grid
    stack = pyfilo_hk.h_kappa_stack(samples, time, result.slowness, 6.3, *grids, bootstrap=50)
    np.testing.assert_allclose(stack.amplitude, result.amplitude, atol=1e-6)
    np.testing.assert_array_equal(stack.bootstrap, result.bootstrap)
    np.testing.assert_allclose(pyfilo_hk.stack(result.traces, **RANGES).amplitude, result.amplitude, atol=1e-6)
    ps_delay = 32 * (np.sqrt(3.6**-2 - result.slowness**2) - np.sqrt(6.3**-2 - result.slowness**2))
    np.testing.assert_allclose(result.delays["Ps"], ps_delay, atol=0.05)


def test_a_stream_with_no_headers_is_told_its_settings(stream):
    bare = obspy.Trace(stream[0].data, {"delta": 0.1})
    with pytest.raises(pyfilo.InputError, match="set onset"):
        pyfilo_hk.stack(bare, slowness=0.05, **RANGES)
    told = pyfilo_hk.stack(bare, slowness=0.05, onset=5, **RANGES)
    np.testing.assert_array_equal(told.amplitude, pyfilo_hk.stack(stream[0], **RANGES).amplitude)
    assert "is taken as 2.5" in told["notes"][0]


def test_two_stations_and_s_waves_are_refused(stream):
    stream[0].stats.station = "B"
    with pytest.raises(pyfilo.InputError, match="the stations A, B"):
        pyfilo_hk.stack(stream, **RANGES)
    stream[0].stats.sac.kuser1 = "S"
    with pytest.raises(pyfilo.InputError, match="the stack is for P"):
        pyfilo_hk.stack(stream[0], **RANGES)


@pytest.mark.parametrize(
    ("source", "message"), [(obspy.Stream(), "at least one path or trace"), (3, "paths or an ObsPy Stream, not int")]
)
def test_what_holds_no_traces_is_refused(source, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo_hk.stack(source, **RANGES)
    with pytest.raises(pyfilo.InputError, match=message):
        load_data({"kind": "receiver_function", "file": source, "window": [0, 5]}, Site(0, 60))


def test_a_result_stands_for_its_folder(result, folder, stream):
    delays = [
        load_data({"kind": "hk", "file": source, "depths": [20, 40]}, Site(0, 60))[0]
        for source in (result, folder / "hk")
    ]
    np.testing.assert_array_equal([delays[0].observed, delays[0].errors], [delays[1].observed, delays[1].errors])
    config = {"data": [{"kind": "receiver_function", "file": stream[0], "window": [-1, 9]}]}
    config["search"] = {"initial": 20, "rounds": 0}
    layers = [{"hk": result}, {"vp": 8.1, "vs": [4, 5]}]
    best = pyfilo.search(config | {"layer": layers}, workers=1).best
    assert [best.thickness[0], best.vs[0]] == pytest.approx([result["thickness_km"], result["vs_km_s"]])
    deeper = pyfilo_hk.stack(stream, **RANGES | {"thickness": (1, 3), "above": [result]})
    assert deeper["config"]["above"] == [[result["thickness_km"], 6.3, result["vs_km_s"]]]
    unresolved = pyfilo_hk.stack(stream[:2], **RANGES)
    for source, message in ((unresolved, "not resolved"), ({"station": "A"}, "the result of pyfilo_hk.stack")):
        with pytest.raises(pyfilo.InputError, match=message):
            load_data({"kind": "hk", "file": source, "depths": [20, 40]}, Site(0, 60))


def test_a_folder_loads_as_its_result(result, folder):
    loaded = pyfilo.load(folder / "hk")
    assert type(loaded) is pyfilo_hk.HKappaResult
    assert loaded == result
    assert loaded.traces == result.traces
    np.testing.assert_allclose(loaded.amplitude, result.amplitude, rtol=1e-7)
    for name in ("thickness_grid", "vp_vs_grid", "bootstrap", "slowness", "delays", "fit"):
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    np.testing.assert_array_equal(loaded.best_model.vs, result.best_model.vs)
    assert "km thick" in loaded._repr_html_()


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_on_the_axes_that_it_is_given(result, name):
    figures = plt.get_fignums()
    ax, other = Figure().subplots(2)
    assert getattr(result, name)(ax) is ax
    assert ax.has_data()
    assert not other.has_data()
    assert plt.get_fignums() == figures


def test_the_stored_result_opens_and_draws():
    result = pyfilo.load(TESTS / "stored/v1/results/hk")
    assert (result["thickness_km"], result["vp_vs"]) == pytest.approx((32, 1.75))
    assert np.unravel_index(result.amplitude.argmax(), (11, 11)) == (5, 5)
    assert len(result.traces) == 5
    for name in FIGURES:
        assert getattr(result, name)(Figure().subplots()).has_data()


def test_the_manual():
    [code] = re.findall(r"```python\n(.*?)```", (TESTS.parent / "docs/layers.md").read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    plt.close(names["figure"])
    assert names["stack"].best == pytest.approx((32, 1.75), abs=0.1)
    assert names["hk"]["resolved"]
    assert names["ensemble"].best.vs[-1] == pytest.approx(4.6, abs=0.15)
