"""Tables of stations with columns that are only notes, and with rows for channels."""

import math

import numpy as np
import obspy
import pytest

from pyfilo import InputError
from pyfilo.records import StationMetadata, read_events, read_stations, read_waveform

PLACE = "station,lat,lon"


def channel_of(tmp_path, text, code="BHZ", time="2020-06-01T12:00"):
    (tmp_path / "stations.csv").write_text(text)
    trace = obspy.Trace(np.arange(9.0), {"station": "S1", "channel": code, "starttime": obspy.UTCDateTime(time)})
    return StationMetadata(tmp_path / "stations.csv").channel(read_waveform(trace))


@pytest.mark.parametrize(
    ("headings", "cells", "water_depth"),
    [
        ("start_date,end_date", "25.02.2011,ongoing", math.nan),
        ("start,start_date", "2011-02-25,Feb 2011", math.nan),
        ("loc,location,net,network", "00,Nankai Trough,XX,DONET", math.nan),
        ("elevation_m,elevation_km,depth_m,depth_km", "-2500,-2.5,2500,2.5", 2.5),
        ("elevation", "-99999", math.nan),
    ],
)
def test_notes_do_not_cost_a_table(tmp_path, headings, cells, water_depth):
    channel = channel_of(tmp_path, f"{PLACE},{headings}\nS1,10,20,{cells}\n")
    assert channel.listed
    np.testing.assert_equal([channel.latitude, channel.water_depth], [10, water_depth])


def test_the_last_day_is_included_unless_the_next_epoch_begins_on_it(tmp_path):
    text = f"{PLACE},start_date,end_date\nS1,10,20,2019-01-01,2020-06-01\n"
    assert channel_of(tmp_path, text).listed
    assert not channel_of(tmp_path, text, time="2020-06-02T00:01").listed
    moved = channel_of(tmp_path, f"{text}S1,11,20,2020-06-01,\n")
    assert (moved.latitude, moved.warnings("position")) == (11, [])


@pytest.mark.parametrize("codes", [("BH", "HH"), ("BHZ", "HHZ")])
def test_a_change_of_band_does_not_make_epochs_into_channels(tmp_path, codes):
    rows = f"S1,10,20,{codes[0]},30,1,,2020-01-01\nS1,10,20,{codes[1]},70,-1,2020-01-01,\n"
    text = f"{PLACE},channel,azimuth,vertical_polarity,start,end\n{rows}"
    assert channel_of(tmp_path, text, "HHE").azimuth == 160
    assert channel_of(tmp_path, text, "HHZ").polarity == -1


def test_rows_for_channels_need_no_dip(tmp_path):
    text = f"{PLACE},channel,azimuth,vertical_polarity\nS1,10,20,Z,,-1\nS1,10,20,N,12,\nS1,10,20,E,282,\n"
    assert channel_of(tmp_path, text, "BHZ").polarity == -1
    assert channel_of(tmp_path, text, "BHE").azimuth == 282


@pytest.mark.parametrize(
    ("row", "words"), [(",130,0", "this row's code"), ("BH2,130,180", "dip in degrees"), ("BH2,inf,0", "azimuth in")]
)
def test_a_faulty_row_among_channels_is_refused(tmp_path, row, words):
    with pytest.raises(InputError, match=f"line 4: .*{words}"):
        channel_of(tmp_path, f"{PLACE},channel,azimuth,dip\nS1,10,20,BHZ,0,-90\nS1,10,20,BH1,40,0\nS1,10,20,{row}\n")


def test_columns_may_be_arrays_of_any_kind():
    elevations = np.ma.array([-2000, -1], mask=[False, True])
    columns = {"station": np.array([101.0, 102.0]), "net": np.array([b"XX"] * 2), "elev": elevations}
    first, second = read_stations(columns | {"lat": [1, 2], "lon": [3, 4]})
    assert (first.network, first.station, first.water_depth) == ("XX", "101", 2)
    assert math.isnan(second.water_depth)
    times = np.array(["2020-09-13T12:26:40.5"], "datetime64[ns]")
    assert read_events({"time": times, "lat": [1], "lon": [2], "depth": [3]})[0].time == 1.6e9 + 0.5
