import math
import tempfile

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure
from obspy.core import inventory as xml
from obspy.core.inventory.util import Azimuth

import pyfilo
import pyfilo_rf
from folders import TESTS
from pyfilo.records import read_stations
from teleseisms import inputs, turn


def records(folder, **codes):
    stream = obspy.read(folder / "records/*")
    for trace in stream:
        trace.stats.update(codes)
    return stream


def sensor(first, second, location="", latitude=32, **options):
    axes = {"BHZ": (0, -90), "BH1": (first, 0), "BH2": (second, 0)}
    return [xml.Channel(code, location, latitude, 132, -3000, 0, *axis, **options) for code, axis in axes.items()]


def network(code, channels):
    return xml.Network(code, [xml.Station("OBS1", channels[0].latitude, 132, -3000, channels=channels)])


def radial(given):
    return pyfilo_rf.process({"input": given, "stack": {"bootstrap": 10}}, workers=1).stacks[0].data


def test_the_result_serves_as_stations_and_nothing_is_written(seafloor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    given = inputs(seafloor, "stations.csv", waveforms=records(seafloor))
    result = pyfilo_rf.orient({"input": given})
    assert not list(tmp_path.iterdir())
    assert result == pyfilo_rf.orient({"input": inputs(seafloor, "stations.csv")}, "out")
    from_table = radial(given | {"stations": "out/stations.csv"})
    np.testing.assert_allclose(radial(given | {"stations": result}), from_table, atol=1e-6)
    loaded = pyfilo.load("out")
    assert (loaded, loaded.events, loaded.station_epochs) == (result, result.events, result.station_epochs)
    ax = Figure().subplots()
    assert loaded.plot_azimuths(ax) is ax
    assert ax.lines[-1].get_ydata().mean() == pytest.approx(result[0]["azimuth_deg"])
    with pytest.raises(pyfilo.InputError, match="there are OBS1"):
        result.plot_azimuths(ax, station="OBS2")


def test_the_table_describes_the_network_and_the_sensor_that_were_measured(seafloor, tmp_path, undrawn):
    unknown = [Azimuth(nominal, lower_uncertainty=180, upper_uncertainty=180) for nominal in (0, 90)]
    ours = network("BB", sensor(50, 140, "00", latitude=35) + sensor(*unknown, "10"))
    stations = xml.Inventory([network("AA", sensor(10, 100, latitude=40)), ours])
    given = inputs(seafloor, waveforms=records(seafloor, network="BB", location="10")) | {"stations": stations}
    result = pyfilo_rf.orient({"input": given}, tmp_path)
    assert [(row["station"], row["latitude"]) for row in result] == [("BB.OBS1", 32), ("AA.OBS1", 40)]
    assert [row["azimuth_deg"] for row in result] == [pytest.approx(217, abs=3), 10]
    assert ['channels = "10.BH?"' in warning for warning in result.warnings] == [True]
    expected = radial(inputs(seafloor))
    for table in (result, tmp_path / "stations.csv"):
        assert np.corrcoef(radial(given | {"stations": table}), expected)[0, 1] > 0.999


def test_a_station_that_moved_has_a_row_for_each_place_in_its_headers(seafloor, tmp_path, undrawn):
    stream = obspy.Stream()
    for number, path in enumerate(sorted((seafloor / "records").iterdir())):
        event = obspy.read(path)
        turn(event, 100 * (number >= 4))
        for trace in event:
            trace.stats.sac = {"stla": 32 + 0.01 * (number >= 4), "stlo": 132}
        stream += event if number != 5 else obspy.Stream()
    result = pyfilo_rf.orient({"input": {"waveforms": stream, "events": seafloor / "events.csv"}}, tmp_path)
    assert [(row["latitude"], row["events"]) for row in result] == [(32, 4), (32.01, 3)]
    assert [row["azimuth_deg"] for row in result] == pytest.approx([217, 317], abs=4)
    assert result[0]["end"] == result[1]["start"] != ""
    for epoch, read in zip(result.station_epochs, read_stations(tmp_path / "stations.csv"), strict=True):
        assert (epoch.station, epoch.latitude, epoch.start, epoch.end) == (
            read.station,
            read.latitude,
            read.start,
            read.end,
        )
        assert epoch.orientations == {letter: pytest.approx(axis) for letter, axis in read.orientations.items()}


def test_an_assumed_polarity_is_warned_of_and_stays_unknown(seafloor):
    stream = records(seafloor)
    for trace in stream.select(channel="BHZ"):
        trace.stats.channel, trace.data = "BH3", -trace.data
    given = inputs(seafloor, "stations.csv", waveforms=stream)
    result = pyfilo_rf.orient({"input": given})
    assert result[0]["azimuth_deg"] == pytest.approx(217, abs=3)
    assert math.isnan(result[0]["vertical_polarity"])
    [warning] = result.warnings
    assert "BH3" in warning
    assert warning in pyfilo_rf.process({"input": given | {"stations": result}}, workers=1).warnings


def test_few_events_keep_the_stated_order_of_the_horizontals(seafloor):
    stream = obspy.read(seafloor / "records/0[01].mseed")
    for trace in stream.select(channel="BH2"):
        trace.data = -trace.data
    stations = xml.Inventory([network("", sensor(90, 0))])
    [row] = pyfilo_rf.orient({"input": inputs(seafloor, waveforms=stream) | {"stations": stations}})
    assert [row["azimuth_deg"], row["azimuth_2_deg"]] == pytest.approx([217, 127], abs=6)


def test_unequal_responses_are_matched_and_their_loss_is_warned_of(seafloor):
    stream, channels = records(seafloor), sensor(0, 90)
    for channel, gain in zip(channels, (1, 1, 5), strict=True):
        channel.response = xml.Response(instrument_sensitivity=xml.InstrumentSensitivity(gain, 1, "M/S", "COUNTS"))
        for trace in stream.select(channel=channel.code):
            trace.data = gain * trace.data
    result = pyfilo_rf.orient(
        {"input": inputs(seafloor, waveforms=stream) | {"stations": xml.Inventory([network("", channels)])}}
    )
    assert result[0]["error_95_deg"] < 4
    assert any("different responses" in warning for warning in result.warnings)


def test_a_stored_result_opens_and_draws():
    result = pyfilo.load(TESTS / "stored/v1/results/orient")
    [epoch] = result.station_epochs
    assert epoch.orientations["1"][0] == result[0]["azimuth_deg"] == pytest.approx(217, abs=5)
    assert len(result.plot_azimuths(Figure().subplots()).lines[-1].get_xdata()) == len(result.events) == 3
