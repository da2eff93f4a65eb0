"""What `cmt` returns: its data, its figures and its stored form."""

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS
from pyfilo import InputError
from pyfilo.records import Event
from pyfilo_cmt import CmtResult, cmt
from pyfilo_cmt.inversion._filtering import filter_and_resample
from pyfilo_cmt.inversion._settings import CmtFilter
from whole_space import DELAY, ORIGIN, SOURCE, config_for, stream, velocity

PLOTS = [name for name in dir(CmtResult) if name.startswith("plot_")]


def catalogue_config(*delays):
    events = [Event(ORIGIN + delay, 0, 135, 10, 4.6) for delay in delays]
    return config_for(stream(), input={"events": events}, search={"radius": 21, "widen": False}) | {"event": None}


def assert_draws(result):
    for name in PLOTS:
        figure = Figure()
        ax, neighbour = figure.subplots(1, 2)
        drawn = np.ravel(getattr(result, name)(ax))
        assert all(panel is ax or panel in ax.child_axes for panel in drawn)
        assert all(panel.has_data() for panel in drawn)
        assert figure.axes == [ax, neighbour]
        assert not neighbour.has_data()
        figure.draw_without_rendering()


def test_the_streams_are_the_filtered_records_and_their_fit():
    waveforms = stream(lambda name: velocity(name, late=2.0 * (name == "B")))
    result = cmt(config_for(waveforms, selection={"components": "ZNE"}, search={"shifts": {"B": 2}}))
    assert len(result.observed) == 15
    for observed, predicted in zip(result.observed, result.predicted, strict=True):
        start = DELAY + 2 * (observed.stats.station == "B")
        assert observed.stats.starttime == predicted.stats.starttime == obspy.UTCDateTime(ORIGIN + start)
        (record,) = waveforms.select(id=predicted.id)
        times = 300 + start + observed.times()
        expected = filter_and_resample(record.data, 0.25, times, CmtFilter(band=(0.03, 0.1)), "velocity", False)
        assert observed.data == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())
        assert predicted.data == pytest.approx(expected, abs=0.01 * np.abs(expected).max())
    (event,) = result.catalog
    assert event.preferred_magnitude().mag == pytest.approx(4.6, abs=1e-3)


def test_the_grids_peak_at_the_source():
    grids = cmt(config_for(stream(), search={"durations": [4, 0]})).grids
    north, east, down = np.unravel_index(np.nanargmax(grids.by_node), grids.by_node.shape)
    assert [grids.north[north, east], grids.east[north, east], grids.depths[down]] == pytest.approx(SOURCE)
    duration, time = np.unravel_index(grids.by_time.argmax(), grids.by_time.shape)
    assert (grids.durations[duration], grids.times[time]) == (0, DELAY)
    assert grids.by_mechanism(230, 25, [80, -100]) == pytest.approx([100, 0], abs=0.01)


def test_a_lone_event_is_loaded_and_drawn(tmp_path, undrawn):
    result = cmt(config_for(stream(), search={"bootstrap": 10, "tensor": "double-couple"}), tmp_path)
    loaded = pyfilo.load(tmp_path)
    assert isinstance(loaded, CmtResult)
    assert (loaded, loaded.observed, loaded.predicted) == (result, result.observed, result.predicted)
    assert loaded.solutions[0].as_summary() == result.solutions[0].as_summary()
    np.testing.assert_array_equal(loaded.grids.by_time, result.grids.by_time)
    assert "plot_waveforms()" in loaded._repr_html_()
    assert_draws(loaded)
    assert len(loaded.plot_waveforms(Figure().subplots(1, 3), stations="A")[0].lines) == 2
    legend = loaded.plot_waveforms(Figure().subplots())[-1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Observed", "Predicted"]
    with pytest.raises(InputError, match="among those that were fitted"):
        loaded.plot_waveforms(stations=["Q"])


def test_a_catalogue_leaves_its_events_in_their_folders(tmp_path, undrawn):
    config = catalogue_config(-9000, 0, 1)
    result, in_memory = cmt(config, tmp_path, workers=1), cmt(config, workers=1)
    loaded = pyfilo.load(tmp_path)
    assert result == in_memory == loaded
    assert list(loaded.inversions) == list(in_memory.inversions) == ["20200913T122640", "20200913T122641"]
    assert loaded.inversion(2).observed == in_memory.inversion("20200913T122641").observed
    assert loaded.inversion().solution.name == "20200913T122640"
    assert len(loaded.catalog) == 2
    assert len(np.load(tmp_path / "result.npz").files) < 5  # a tensor for each solution, and no waveforms
    for event, message in ((0, "failed: fewer than three"), (3, "no event 3"), ("x", "no event 'x'")):
        with pytest.raises(InputError, match=message):
            loaded.plot_mechanism(event=event)
    cmt(catalogue_config(0, 2) | {"selection": {"exclude": ["A"]}}, tmp_path, workers=1, overwrite=True)
    for event in (1, 2):
        with pytest.raises(InputError, match="removed or replaced"):
            result.inversion(event)


def test_a_stored_result_of_version_1_opens():
    result = pyfilo.load(TESTS / "stored/v1/results/cmt")
    assert [solution.mw for solution in result.solutions] == pytest.approx([4.6, 4.6], abs=0.01)
    assert [trace.id for trace in result.predicted[:3]] == ["XX.A..BHZ", "XX.A..BHR", "XX.A..BHT"]
    assert np.nanmax(result.grids.by_node) == pytest.approx(100, abs=0.01)
    assert result.inversion(1).other_runs[0].solution.depth == 12
    assert_draws(result)
