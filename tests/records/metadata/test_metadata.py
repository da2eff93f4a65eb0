"""Which source of metadata wins, and what is said when they conflict or are silent."""

import math
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core import inventory as xml

import sensors
from pyfilo import InputError
from pyfilo.records import Archive, StationMetadata, UnusableRecord, direction_of, read_stations, read_waveforms
from sensors import ALIGNED, GAUGE, TURNED, UNKNOWN_AZIMUTHS, Axis, Site, changed, channels, inventory, station

SITE = Site("S1", 10.0, 20.0, 1.6e9, 1.0, np.random.default_rng(0).normal(size=(3, 100)), np.arange(100.0))
ASPECTS = ("position", "water_depth", "direction", "response")


def described(code, stations=None, *, network="XX", location="", **header):
    stats = {"network": network, "station": "S1", "location": location, "channel": code, "starttime": SITE.start}
    (trace,) = read_waveforms(obspy.Trace(np.arange(100.0), stats | {"sac": header}))
    return StationMetadata(stations).channel(trace)


def listing(*stations):
    return xml.Inventory([xml.Network("XX", list(stations))])


@pytest.mark.parametrize(
    ("code", "header", "azimuth", "dip"),
    [
        ("BHZ", {}, 0, -90),
        ("U", {}, 0, -90),
        ("wU", {}, 0, -90),
        ("UD2", {}, 0, -90),
        ("EW", {}, 90, 0),
        ("BHU", {}, math.nan, math.nan),
        ("BH1", {}, math.nan, 0),
        ("BHZ", {"cmpinc": 180}, 0, 90),
        ("BH3", {"cmpinc": 0}, 0, -90),
        ("BHN", {"cmpaz": 12}, 12, 0),
        ("BH1", {"cmpaz": 0, "cmpinc": 90}, 0, 0),
        ("BHZ", {"cmpaz": 0, "cmpinc": -90}, 0, -90),  # SEED's dip in place of the incidence
        ("BH2", {"cmpaz": 130, "cmpinc": 0}, 130, 0),
        ("BHE", {"cmpaz": 0, "cmpinc": 0}, 90, 0),  # never set
        ("BH1", {"cmpaz": 0, "cmpinc": 0}, math.nan, 0),
        ("BHV", {"cmpaz": 330, "cmpinc": 54.7}, 330, -35.3),
    ],
)
def test_direction_from_the_header_and_the_code(code, header, azimuth, dip):
    channel = described(code, **header)
    np.testing.assert_allclose([channel.azimuth, channel.dip], [azimuth, dip])
    assert channel.warnings(*ASPECTS) == []


def test_stations_win_over_the_header_and_each_conflict_is_reported():
    channel = described("BH1", inventory([SITE], TURNED), stla=10.5, stlo=20, stel=-3000, cmpaz=10, cmpinc=90)
    assert (channel.latitude, channel.water_depth, channel.azimuth) == (10, 2, 130)
    expected = {"position": ("10.00000", "10.50000"), "water_depth": ("2 km", "3 km"), "direction": ("130°", "10°")}
    for aspect, (used, unused) in expected.items():
        (warning,) = channel.warnings(aspect)
        assert warning.index(used) < warning.index("which is used") < warning.rindex(unused)


def test_sources_that_agree_are_not_reported_and_the_header_fills_what_a_table_lacks():
    table = {"station": ["S1"], "latitude": [10], "longitude": [20]}
    channel = described("BH1", table, stla=10.0001, stlo=380, stel=-2500, cmpaz=77, cmpinc=90)
    assert (channel.latitude, channel.water_depth, channel.azimuth) == (10, 2.5, 77)
    assert channel.warnings(*ASPECTS) == []


def test_an_azimuth_marked_as_unknown_is_not_taken_from_anywhere():
    channel = described("BH2", inventory([SITE], UNKNOWN_AZIMUTHS), cmpaz=90, cmpinc=90)
    assert math.isnan(channel.azimuth)
    assert channel.nominal_azimuth == 90
    with pytest.raises(UnusableRecord, match=r"azimuth of S1 BH2 is unknown.*pyfilo orient"):
        direction_of(channel)
    assert read_stations(inventory([SITE], UNKNOWN_AZIMUTHS))[0].orientations == {}


@pytest.mark.parametrize(
    ("code", "axes", "header", "dip", "words"),
    [
        ("BH3", [Axis("BH3", None, None)], {}, 90, "taken as positive down"),
        ("BHZ", [Axis("BHZ", 0, 0)], {}, -90, "contradicts its code"),
        ("BH1", changed(TURNED, azimuth=0, dip=-90), {}, 0, "contradicts its code"),
        ("BHZ", [Axis("BHZ", None, None)], {"cmpinc": 90}, -90, "cmpinc"),
    ],
)
def test_a_doubtful_dip_is_reported(code, axes, header, dip, words):
    channel = described(code, inventory([SITE], axes), **header)
    assert channel.dip == dip
    assert words in channel.warnings("direction")[0]
    assert channel.warnings("position", "response") == []


def test_channel_1_may_be_the_vertical_of_a_borehole_sensor():
    channel = described("DP1", inventory([SITE], [Axis("DP1", 0, -90), Axis("DP2", 20, 0), Axis("DP3", 110, 0)]))
    assert channel.is_vertical
    assert channel.warnings("direction") == []


def test_rows_that_overlap_in_time_and_disagree_are_reported():
    table = {
        "station": ["S1"] * 2,
        "lat": [10] * 2,
        "lon": [20] * 2,
        "azimuth": [170, 30],
        "start": ["2010-01-01", "2015-01-01"],
    }
    channel = described("BH1", table)
    assert channel.azimuth == 30
    assert "more than once" in channel.warnings("direction")[0]
    assert described("BH1", table | {"end_date": ["2015-01-01", None]}).warnings("direction") == []


@pytest.mark.parametrize("column", [{"network": ["AA", "XX"], "station": ["S1"] * 2}, {"station": ["AA.S1", "XX.S1"]}])
def test_a_table_tells_networks_apart(column):
    table = column | {"lat": [1, 2], "lon": [3, 4]}
    assert (described("BHZ", table).latitude, described("BHZ", table, network="AA").latitude) == (2, 1)
    assert described("BHZ", table).warnings(*ASPECTS) == []
    assert "more than once" in described("BHZ", table, network="").warnings("position")[0]


def test_another_network_or_location_serves_only_with_a_warning():
    stations = inventory([SITE], changed(TURNED, location="00"))
    assert described("BH1", stations).warnings(*ASPECTS) == []  # SAC files often lack the location code
    assert "S1 00.BH1 is taken to be the same" in described("BH1", stations, location="10").warnings("direction")[0]
    assert "XX.S1 is taken to be the same" in described("BH1", stations, network="YY").warnings("direction")[0]


def test_a_station_outside_its_epochs_is_unlisted():
    channel = described("BHZ", listing(station(SITE, channels(SITE, ALIGNED, end_date=SITE.start - 1))), stla=1, stlo=2)
    assert (channel.listed, channel.latitude, channel.has_response) == (False, 1, False)
    assert "no epoch" in channel.warnings("response")[0]


@pytest.mark.parametrize(
    ("of_station", "of_channel", "depth", "conflict"),
    [
        ({"elevation": 300}, {"elevation": -700, "depth": 1000}, 0, False),  # a borehole on land
        ({}, {"depth": 2000}, 2, False),  # the water's depth given as the sensor's
        ({}, {"elevation": 0}, 2, False),
        ({"elevation": 2257}, {"elevation": 2257, "water_level": 2357}, 0.1, False),
        ({}, {"elevation": -2600, "latitude": 10.1}, 2.6, False),
        ({}, {"elevation": -2600}, 2.6, True),
        ({"elevation": -1144, "water_level": 456}, {}, 1.6, True),
    ],
)
def test_water_depth(of_station, of_channel, depth, conflict):
    channel = described("BHZ", listing(station(SITE, channels(SITE, ALIGNED, **of_channel), **of_station)))
    assert channel.water_depth == pytest.approx(depth)
    assert bool(channel.warnings("water_depth")) == conflict


def test_each_channel_has_its_own_epochs():
    moved = SITE.start + 50
    members = channels(SITE, ALIGNED[:1]) + channels(SITE, [GAUGE], end_date=moved)
    members += channels(replace(SITE, latitude=11), [GAUGE], start_date=moved)
    archive, metadata = Archive(sensors.counts([SITE], ALIGNED)), StationMetadata(listing(station(SITE, members)))
    assert [channel.latitude for channel in archive.channel_epochs(("S1", "BHZ"), metadata)] == [10]
    assert [channel.latitude for channel in archive.channel_epochs(("S1", "BDH"), metadata)] == [10, 11]
    assert [channel.latitude for channel in archive.channel_epochs(("S1", "BDH"), metadata, end=moved)] == [10]


def test_an_inventory_reads_as_its_files_do(tmp_path):
    stations = inventory([SITE], sensors.INVERTED)
    stations.write(str(tmp_path / "stations.xml"), "STATIONXML")
    stations.write(str(tmp_path / "stations.txt"), "STATIONTXT", level="channel")
    for name in ("stations.xml", "stations.txt"):
        assert repr(read_stations(tmp_path / name)) == repr(read_stations(stations))
    channel = described("BH3", tmp_path / "stations.txt")
    assert channel.frequency_response([0.1]) == pytest.approx(sensors.GAIN)
    assert "taken as flat" in channel.warnings("response")[0]


@pytest.mark.parametrize("stations", [3, [1, 2], obspy.Stream(), {"station": ["A", "B"], "lat": [1], "lon": [2]}])
def test_what_is_no_stations_is_refused(stations):
    with pytest.raises(InputError, match="stations"):
        read_stations(stations)


@pytest.mark.parametrize(("listed", "recorded"), [("", "--"), ("0", "00")])
def test_a_location_code_has_several_spellings(listed, recorded):
    axes = [Axis("BH1", 10, 0, location="10"), Axis("BH1", 130, 0, location=listed)]
    channel = described("BH1", inventory([SITE], axes), location=recorded)
    assert (channel.azimuth, channel.warnings(*ASPECTS)) == (130, [])


def test_an_unlisted_channel_is_reported_if_its_namesake_points_elsewhere():
    stations = inventory([SITE], [Axis("BHZ", 0, -90), Axis("BHN", 12, 0)])
    (warning,) = described("HHN", stations).warnings("direction")
    assert "an azimuth of 0°, but S1 BHN has an azimuth of 12°" in warning
    assert described("HHZ", stations).warnings(*ASPECTS) == []


def test_an_empty_inventory_is_reported():
    assert (
        "not in stations" in described("BHZ", inventory([SITE], ALIGNED).select(station="S2")).warnings("position")[0]
    )


def test_the_placeholders_of_a_resp_file_are_no_position():
    unset = {"latitude": 0, "longitude": 0, "elevation": 123456}
    stations = listing(station(SITE, channels(SITE, ALIGNED, depth=123456, **unset), **unset))
    channel = described("BHZ", stations, stla=10, stlo=20, stel=-2500)
    assert (channel.latitude, channel.water_depth, channel.has_response) == (10, 2.5, True)
    assert channel.warnings(*ASPECTS) == []


def test_a_table_reverses_a_vertical_whose_code_is_not_seeds():
    channel = described("BBZ", {"station": ["S1"], "lat": [10], "lon": [20], "vertical_polarity": [-1]})
    assert (channel.is_vertical, channel.polarity) == (True, -1)


def test_attached_responses_that_differ_are_separate_epochs():
    stream = obspy.Stream()
    for day, gain in enumerate([1e9, 1e9, 2e9]):
        stream += sensors.counts([replace(SITE, start=SITE.start + 86400 * day)], ALIGNED[:1])
        stream[-1].stats.response = sensors.response(replace(ALIGNED[0], gain=gain))
    epochs = Archive(stream).channel_epochs(("S1", "BHZ"), StationMetadata())
    assert [abs(epoch.frequency_response([0.1])[0]) for epoch in epochs] == pytest.approx([1e9, 2e9])
