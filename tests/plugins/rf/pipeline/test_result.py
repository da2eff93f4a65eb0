import json
import pickle
import tempfile

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure
from obspy.core import event as quakeml, inventory as xml

import pyfilo
import pyfilo_rf
from folders import TESTS
from pyfilo.records import read_events
from pyfilo_rf.pipeline._event_log import network_warnings
from teleseisms import SEAFLOOR, inputs

SETTINGS = {"water": {}, "stack": {"back_azimuths": [[270, 90], [90, 137.5]], "bootstrap": 50}}
FIGURES = ["plot_stack", "plot_traces", "plot_water_autocorrelation", "plot_water_filter"]


@pytest.fixture(scope="module")
def written(seafloor, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    return pyfilo_rf.process({"input": inputs(seafloor)} | SETTINGS, folder, workers=1), folder


def objects(folder, names=("OBS1",)):
    stream, stations = obspy.Stream(), []
    for name in names:
        for trace in obspy.read(folder / "records/*"):
            trace.stats.station = name
            stream.append(trace)
        axes = {"BHZ": (0, -90), "BH1": (217, 0), "BH2": (307, 0)}
        channels = [xml.Channel(code, "", 32, 132, 0, 0, *axis) for code, axis in axes.items()]
        stations.append(xml.Station(name, 32, 132, 0, channels=channels))
    catalog = obspy.Catalog()
    for event in read_events(folder / "events.csv"):
        place = {"latitude": event.latitude, "longitude": event.longitude, "depth": 1000 * event.depth}
        origin = quakeml.Origin(time=obspy.UTCDateTime(event.time), **place)
        catalog.append(quakeml.Event(origins=[origin], magnitudes=[quakeml.Magnitude(mag=event.magnitude)]))
    return {"waveforms": stream, "stations": xml.Inventory([xml.Network("", stations)]), "events": catalog}


def assert_same_streams(result, expected):
    for name in ("stacks", "standard_errors", "traces"):
        assert len(getattr(expected, name))
        assert getattr(result, name).traces == getattr(expected, name).traces


def test_objects_give_the_answer_of_files_and_nothing_is_written(seafloor, written, tmp_path, monkeypatch, capfd):
    given = objects(seafloor)
    before = given["waveforms"].copy()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = pyfilo_rf.process({"input": given} | SETTINGS, workers=1)
    for name in ("stacks", "standard_errors", "traces"):
        for trace, expected in zip(getattr(result, name), getattr(written[0], name), strict=True):
            assert (trace.id, dict(trace.stats.sac)) == (expected.id, pytest.approx(dict(expected.stats.sac), abs=1e-6))
            np.testing.assert_allclose(trace.data, expected.data, atol=1e-6)
    assert given["waveforms"] == before
    with pytest.raises(pyfilo.InputError, match=r"^no event is left\. For example: magnitude 6.5"):
        pyfilo_rf.process({"input": given, "select": {"magnitude": [8, 9]}}, workers=1)
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_the_streams_are_the_files(written):
    result, folder = written
    first_event = result.events[0]["event"]
    pairs = {
        "stack_radial.sac": result.stream().select(component="R", location="")[0],
        "stack_transverse_270-90.sac": result.stacks.select(component="T", location="270-90")[0],
        "stack_radial_error.sac": result.standard_errors.select(component="R")[0],
        f"traces/{first_event}.radial.sac": result.traces[0],
    }
    for name, trace in pairs.items():
        [stored] = obspy.read(folder / name)
        assert (trace.id, trace.stats.starttime, trace.stats.sac) == (
            stored.id,
            stored.stats.starttime,
            stored.stats.sac,
        )
        assert trace.stats.starttime.timestamp == trace.stats.sac.b == -5
        np.testing.assert_array_equal(trace.data, stored.data)
    assert len(result.stacks) == len(result["stacks"]) == 6
    assert len(result.standard_errors) == 4  # the narrow bin has one event
    assert set(result) == set(json.loads((folder / "summary.json").read_text())) - {"versions"}


def test_the_stack_is_that_of_the_public_method(seafloor):
    options = {
        "moveout": 0.08,
        "moveout_model": pyfilo.LayeredModel(SEAFLOOR.thickness, SEAFLOOR.vp, SEAFLOOR.vs, SEAFLOOR.density),
    }
    result = pyfilo_rf.process({"input": inputs(seafloor), "stack": options}, workers=1)
    stack = pyfilo_rf.stack_traces(result.traces.select(component="R"), moveout=0.08, model=options["moveout_model"])
    np.testing.assert_allclose(stack.amplitude, result.stacks[0].data, atol=1e-6)
    np.testing.assert_allclose(stack.standard_error, result.standard_errors[0].data, atol=1e-6)
    with pytest.raises(pyfilo.InputError, match="mixes the components R, T"):
        pyfilo_rf.stack_traces(result.traces)


def test_a_loaded_or_pickled_result_is_equal(written):
    result, folder = written
    for restored in (pyfilo.load(folder), pickle.loads(pickle.dumps(result))):
        np.testing.assert_equal([dict(restored), restored.events], [dict(result), result.events])
        np.testing.assert_equal(vars(restored.water_reverberation), vars(result.water_reverberation))
        assert_same_streams(restored, result)


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_draws_on_the_given_axes_alone(written, name):
    ax, other = Figure().subplots(2)
    assert getattr(written[0], name)(ax) is ax
    assert ax.has_data()
    assert not other.has_data()


def test_the_chosen_stack_is_drawn(written):
    result = written[0]
    time, amplitude = result.plot_stack(Figure().subplots(), component="T", bin="90-137.5").lines[-1].get_data()
    np.testing.assert_array_equal(amplitude, result.stacks[-1].data)
    np.testing.assert_allclose(time, np.arange(-100, 601) * 0.05, atol=1e-6)
    for wrong in ({"component": "Z"}, {"bin": "0-10"}, {"station": "OBS2"}):
        with pytest.raises(pyfilo.InputError, match="choose among"):
            result.plot_stack(Figure().subplots(), **wrong)


def test_a_network_holds_every_station(seafloor, tmp_path, undrawn):
    result = pyfilo_rf.process({"input": objects(seafloor, ["A", "a/long/name"])}, tmp_path, workers=1)
    for network in (result, pyfilo.load(tmp_path)):
        assert [trace.stats.station for trace in network.stacks.select(component="R")] == ["A", "a/long/name"]
        assert len(network.traces) == 2 * len(network.stations["A"].traces) == 2 * len(network.events) == 32
        assert network["stations"]["A"]["kept"] == 8
        assert_same_streams(network, result)
        assert network.plot_stack(Figure().subplots(), station="a/long/name").get_title().startswith("a/long/name")
        assert "not measured" in network.plot_water_filter(Figure().subplots()).texts[0].get_text().replace("\n", " ")
    (tmp_path / "stations/A/stack_radial.sac").write_bytes(b"")
    with pytest.raises(pyfilo.InputError, match=r"stack_radial\.sac is missing or damaged"):
        pyfilo.load(tmp_path)


def test_a_conflict_in_the_metadata_is_reported_by_the_job_and_by_check(seafloor):
    given = objects(seafloor)
    for trace in given["waveforms"].select(channel="BH1"):
        trace.stats.sac = {"cmpaz": 10, "cmpinc": 90}
    [warning] = pyfilo_rf.process({"input": given}, workers=1).warnings
    assert "217" in warning
    assert pyfilo.check({"input": given, "select": {}})[-1] == f"Warning: {warning}"
    assert not pyfilo_rf.orient({"input": given}).warnings


def test_a_warning_that_stations_share_is_given_once():
    by_station = {"A": ["A has no dip.", "All.", "Some."], "B": ["B has no dip.", "All."], "C": ["All.", "Some."]}
    assert network_warnings(by_station) == ["A has no dip. The same holds for B.", "All.", "A, C: Some."]


@pytest.mark.parametrize(("kind", "stations"), [("rf", ["OBS1"]), ("rf_network", ["OBS1", "OBS2"])])
def test_a_stored_result_opens_and_draws(kind, stations):
    result = pyfilo.load(TESTS / "stored/v1/results" / kind)
    assert list(result.stations) == stations
    station = result.stations["OBS1"]
    assert station.water_reverberation.delay == station["water_delay_s"] == 4
    assert [event["status"] for event in station.events] == ["kept", "dropped", "kept"]
    assert len(station.dropped_traces) == 1
    radials = [trace.data for trace in station.traces.select(component="R")]
    np.testing.assert_allclose(station.stacks[0].data, np.mean(radials, axis=0), atol=1e-6)
    for name in FIGURES:
        assert getattr(result, name)(Figure().subplots()).has_data()
