"""A simulation as a library uses it: objects in, and a result that draws and loads."""

import shutil
import signal

import numpy as np
import obspy
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from obspy.core.inventory import Channel, Inventory, Network, Station

import pyfilo
from folders import TESTS
from pyfilo.fdm.recording._forcing import Forcing

pytestmark = pytest.mark.usefixtures("undrawn")
MODEL = pyfilo.LayeredModel([0.4, 0], [2.5, 5], [1.2, 2.9], [2, 2.6], water_depth=0.5)
TIME = np.linspace(0, 1, 41)
RATE = np.sin(np.pi * TIME) ** 3
SOURCE = {"x": 0, "y": 0.1, "depth": 1.1, "strike": 20, "dip": 40, "rake": 80, "magnitude": 2}
CONFIG = {
    "frame": {"latitude": 33, "longitude": 136},
    "grid": {"x": [-0.8, 0.8], "y": [-0.6, 0.6], "bottom": 1.6, "spacing": 0.2, "absorber": 4},
    "model": {"file": MODEL},
    "time": {"duration": 2.5},
    "source": [SOURCE | {"duration": 1}],
    "station": [{"name": "FAR", "x": 0.7, "y": 0.1}, {"name": "NEAR", "x": 0.3, "y": 0.5}],
    "output": {"quantities": ["velocity", "pressure"]},
    "snapshot": [{"plane": "y", "at": 0.1, "interval": 0.5}, {"plane": "floor", "interval": 1}],
}


@pytest.fixture(scope="module")
def result():
    return pyfilo.simulate(CONFIG, threads=1)


def station(code, *latitudes):
    """A station with a one-year epoch at each latitude."""
    years = [obspy.UTCDateTime(2020 + number, 1, 1) for number in range(len(latitudes) + 1)]
    channels = [
        Channel("BHZ", "", latitude, 136.002, -500, 0, start_date=start, end_date=end)
        for latitude, start, end in zip(latitudes, years, years[1:], strict=False)
    ]
    return Station(code, latitudes[0], 136.002, -500, channels)


def with_inputs(model, stations, pulse):
    return CONFIG | {
        "model": {"file": model},
        "stations": {"table": stations},
        "source": [SOURCE | {"rate_file": pulse}],
    }


def test_objects_give_the_files_traces_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    inventory = Inventory([Network("XX", [station("OBS", 33.003)])])
    from_arrays = pyfilo.simulate(with_inputs(MODEL, inventory, (TIME, RATE)), threads=1)
    from_trace = pyfilo.simulate(with_inputs(MODEL, inventory, obspy.Trace(RATE, {"delta": 0.025})), threads=1)
    assert (list(tmp_path.iterdir()), capsys.readouterr()) == ([], ("", ""))
    pyfilo.write_model("model.csv", MODEL)
    inventory.write("stations.xml", "STATIONXML")
    np.savetxt("rate.txt", np.transpose([TIME, RATE]))
    expected = pyfilo.simulate(with_inputs("model.csv", "stations.xml", "rate.txt"), threads=1).traces
    assert list(expected["station"].values) == ["FAR", "NEAR", "OBS"]
    for computed in (from_arrays, from_trace):
        assert_allclose(
            computed.traces["velocity"], expected["velocity"], atol=1e-6 * float(expected["velocity"].max())
        )


def test_stations_of_one_code_in_two_networks_and_one_that_moved():
    networks = [
        Network("AA", [station("OBS", 33.001), station("M", 33, 33.004)]),
        Network("BB", [station("OBS", 33.002)]),
    ]
    result = pyfilo.simulate(CONFIG | {"station": [], "stations": {"table": Inventory(networks)}}, threads=1)
    latitudes = dict(zip(result.traces["station"].values, result.traces["latitude"].values, strict=True))
    assert latitudes == pytest.approx({"AA.OBS": 33.001, "M": 33.004, "BB.OBS": 33.002}, abs=1e-7)
    assert "These stations moved, and are where their last epoch is: M." in result.warnings


@pytest.mark.parametrize(
    ("model", "pulse", "message"),
    [
        (MODEL.vs, (TIME, RATE), "or a LayeredModel"),
        (MODEL, RATE, r"\(time, rate\)"),
        (MODEL, (TIME**2, RATE), "equal steps"),
        (MODEL, (TIME, 0 * RATE), "not all zero"),
    ],
)
def test_bad_objects(model, pulse, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.simulate(with_inputs(model, None, pulse))


def volume(vs):
    axes = {name: (name, [0.0, 2], {"units": "km"}) for name in ("y", "x", "depth")}
    values = {"vp": 5, "vs": vs, "density": 2.6}
    return xr.Dataset({name: (tuple(axes), np.full((2, 2, 2), value)) for name, value in values.items()}, axes)


@pytest.mark.parametrize(
    "changed",
    [
        lambda factor: {"model": {"file": MODEL.replace(vs=factor * MODEL.vs)}},
        lambda factor: {"model": {"volume": volume(2.9 * factor)}},
        lambda factor: {"model": {"volume": volume(2.9), "seafloor": seafloor(0.5 * factor)}},
        lambda factor: {"source": [SOURCE | {"rate_file": (TIME, RATE**factor)}]},
    ],
    ids=["layered model", "volume", "grid", "pulse"],
)
def test_a_checkpoint_knows_objects_by_their_contents(tmp_path, monkeypatch, changed):
    with monkeypatch.context() as patch:
        inject = Forcing.inject
        patch.setattr(Forcing, "inject", lambda *arguments: inject(*arguments) or signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            pyfilo.simulate(CONFIG | changed(1), tmp_path, threads=1)
    with pytest.raises(pyfilo.InputError, match="of another job"):
        pyfilo.simulate(CONFIG | changed(1.01), tmp_path, threads=1, resume=True)
    assert pyfilo.simulate(CONFIG | changed(1), tmp_path, threads=1, resume=True).summary["steps"] > 100


def seafloor(depth):
    axes = {name: (name, [0.0, 2], {"units": "km"}) for name in "yx"}
    return xr.DataArray(np.full((2, 2), depth), axes, ("y", "x"), "depth", {"units": "km"})


@pytest.mark.parametrize("keys", [{}, {"station": []}, {"snapshot": [], "frame": None}])
def test_a_folder_loads_as_the_result_that_wrote_it(tmp_path, keys):
    written, loaded = pyfilo.simulate(CONFIG | keys, tmp_path, threads=1), pyfilo.load(tmp_path)
    xr.testing.assert_identical(loaded.traces, written.traces)
    assert list(loaded.snapshots) == list(written.snapshots)
    for name, snapshots in written.snapshots.items():
        xr.testing.assert_identical(loaded.snapshots[name], snapshots)
    np.testing.assert_equal(loaded.summary, written.summary)
    np.testing.assert_equal(vars(loaded.model), vars(written.model))
    assert "plot_traces()" in loaded._repr_html_()


def test_the_models_figures(result):
    figure = Figure()
    floor_map, section = figure.subplots(2)
    assert (result.plot_map(floor_map), result.plot_section(section, along="y")) == (floor_map, section)
    assert len(figure.axes) == 2
    assert_allclose(floor_map.lines[0].get_xydata(), [[0.1, 0.7], [0.5, 0.3]])
    assert_allclose(section.lines[1].get_xydata(), [[0.1, 1.1]])
    expected = np.select([result.model.depth < 0.5, result.model.depth < 0.9], [0, 1.2], 2.9)
    assert_allclose(section.collections[0].get_array()[:, 0], expected, rtol=1e-6)


def test_the_record_section_is_in_order_of_distance(result):
    axes = Figure().subplots(1, 3)
    assert list(result.plot_traces(axes)) == list(axes)
    near = result.traces["velocity"].sel(station="NEAR").values
    assert_allclose(axes[2].lines[0].get_ydata(), 0.6 * near[2] / np.abs(near).max(), atol=1e-6)
    assert len(result.plot_traces(Figure().subplots(), quantity="pressure")[0].lines) == 2


def test_snapshots_and_energy_are_drawn_on_one_axes(result):
    figure = Figure()
    upper, lower = figure.subplots(2)
    grid = result.plot_snapshots(upper, times=[1, 2])
    assert (grid.shape, grid[0, 0].yaxis_inverted(), len(figure.axes)) == ((2, 2), True, 2)
    assert_array_equal(grid[0, 1].collections[0].get_array(), np.abs(result.snapshots["y0.1"]["divergence"][4]))
    assert_array_equal(result.plot_energy(lower).lines[0].get_ydata(), result.summary["kinetic_energy"]["joules"])


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("plot_section", {"along": "z"}, '"x" or "y"'),
        ("plot_traces", {"quantity": "strain"}, "output.quantities"),
        ("plot_snapshots", {"plane": "x0"}, "choose from y0.1, floor"),
        ("plot_snapshots", {"times": []}, "one or more"),
    ],
)
def test_a_figure_of_what_was_not_recorded(result, method, options, message):
    with pytest.raises(pyfilo.InputError, match=message):
        getattr(result, method)(**options)


def test_a_stored_result_opens_and_draws(tmp_path):
    folder = shutil.copytree(TESTS / "stored/v1/results/simulation", tmp_path / "stored")
    result = pyfilo.load(folder)
    assert result.summary["source"]["mw"] == pytest.approx(2)
    assert [trace.stats.sac["dist"] for trace in result.stream("pressure")] == pytest.approx([0.7, 0.5])
    assert_array_equal(result.model.floor, np.full((9, 7), 0.5))
    for name in ("map", "section", "traces", "snapshots", "energy"):
        assert all(ax.has_data() for ax in np.ravel(getattr(result, f"plot_{name}")(Figure().subplots())))
    (folder / "traces.nc").unlink()
    with pytest.raises(pyfilo.InputError, match=r"traces\.nc is missing"):
        pyfilo.load(folder)
