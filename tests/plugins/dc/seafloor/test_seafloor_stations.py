"""Seafloor stations whose channels have their own epochs, that move, or that have several sensors."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

import pyfilo
from pyfilo_dc import seafloor
from seafloor_records import COMPLIANCE, DEPTH, GAINS, START, as_stream, records

HOUR = 3600


def channel(code, start=None, end=None, dip=-90, latitude=33, depth=DEPTH, gain=1):
    is_gauge = code == "LDH"
    gain *= GAINS["pressure_gain" if is_gauge else "vertical_gain"]
    response = Response.from_paz([], [], gain, 1, "M/S", "COUNTS")
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = "PA" if is_gauge else "M/S"
    dates = [None if hours is None else obspy.UTCDateTime(START + HOUR * hours) for hours in (start, end)]
    return Channel(
        code, "", latitude, 136, -depth, 0, 0, dip, response=response, start_date=dates[0], end_date=dates[1]
    )


def config(stream, *channels, **source):
    stations = Inventory([Network("XX", [Station("OBS", 33, 136, -DEPTH, list(channels))])]) if channels else None
    return {"input": {"waveforms": stream, "stations": stations, **source}}


def assert_compliance(functions, factor=1):
    curve = functions.compliance
    assert np.median(curve.value[curve.kept]) == pytest.approx(factor * COMPLIANCE, rel=0.01)


@pytest.mark.parametrize("gain", [None, GAINS["pressure_gain"]])
def test_a_gauge_that_points_down_is_reversed_even_after_its_epoch(quiet, gain):
    stream = as_stream(quiet | {"LDH": -quiet["LDH"]})
    result = seafloor(config(stream, channel("LHZ"), channel("LDH", end=8, dip=90), pressure_gain=gain), workers=1)
    assert_compliance(result.transfer_functions["OBS"])
    assert (result["segments"], result["channels"]["LDH"]["no_response"]) == ((24, 0) if gain else (16, 8))
    assert any("LDH has no response in 8 segments" in warning for warning in result.warnings) == (gain is None)


def test_a_response_may_change_only_while_the_other_channel_is_silent(quiet):
    verticals = channel("LHZ", end=8), channel("LHZ", start=8, gain=2)
    with pytest.raises(pyfilo.InputError, match="responses of OBS change"):
        seafloor(config(as_stream(quiet), *verticals, channel("LDH")), workers=1)
    stream = as_stream(quiet | {"LDH": quiet["LDH"][: 8 * HOUR]})
    assert_compliance(seafloor(config(stream, *verticals, channel("LDH")), workers=1).transfer_functions["OBS"])


def test_a_station_that_moved_is_measured_and_cleaned_at_each_place(tmp_path):
    shallow = records(1, hours=8, depth=1000, microseisms=0.045)
    stream = as_stream(records(hours=8)) + as_stream(shallow | {"LHZ": 2 * shallow["LHZ"]}, start=START + 10 * HOUR)
    epochs = [channel(code, end=9) for code in ("LHZ", "LDH")]
    epochs += [channel(code, start=9, latitude=33.1, depth=1000) for code in ("LHZ", "LDH")]
    job = config(stream, *epochs) | {"clean": {"waveforms": stream}}
    assert "OBS moved while it recorded" in pyfilo.check(job)[2]
    result = seafloor(job, tmp_path, workers=1)
    assert [summary["water_depth_km"] for summary in result["stations"].values()] == [2, 1]
    assert_compliance(result.transfer_functions["OBS@1"])
    assert_compliance(result.transfer_functions["OBS@2"], 2)
    assert [trace.stats.starttime.timestamp - START for trace in result.cleaned] == [0, 10 * HOUR]
    assert pyfilo.load(tmp_path / "stations/OBS_2").cleaned[0].stats.starttime == START + 10 * HOUR


def test_the_order_of_patterns_chooses_the_sensor(quiet):
    stream = as_stream(quiet, location="00") + as_stream({"LHZ": 2 * quiet["LHZ"]}, location="10")
    by_rank = seafloor(config(stream, **GAINS), workers=1)
    assert_compliance(by_rank.transfer_functions["OBS"])
    assert "OBS has both 00.LHZ and 10.LHZ" in by_rank.warnings[0]
    by_order = seafloor(config(stream, vertical=["10.LHZ", "00.LHZ"], **GAINS), workers=1)
    assert_compliance(by_order.transfer_functions["OBS"], 2)
    assert not any("has both" in warning for warning in by_order.warnings)


def test_cleaned_verticals_keep_their_codes_where_networks_share_a_station(tmp_path, quiet):
    first = as_stream(quiet, network="XX", location="00")
    second = as_stream(quiet | {"LHZ": 2 * quiet["LHZ"]}, network="YY", location="00")
    result = seafloor(config(first + second, **GAINS) | {"clean": {"waveforms": second}}, tmp_path, workers=1)
    assert_compliance(result.transfer_functions["YY.OBS"], 2)
    assert [trace.id for trace in obspy.read(tmp_path / "stations/*/cleaned/*")] == ["YY.OBS.00.LHZ"]
    assert "XX.OBS: There is no 00.LHZ of XX.OBS among the records to clean." in result.warnings
