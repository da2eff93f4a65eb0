"""Stations' names, from a table to the records that they belong to."""

import pytest

from pyfilo.plugin_api import StationEpoch, epochs_of, read_stations, write_table


def test_names_that_look_like_formulas_come_back_as_they_were(tmp_path):
    names = ["=1+1", "'=1+1", "-A", "@B", "'plain", "<script>", "../x"]
    places = dict.fromkeys(("latitude", "longitude"), [-1.5] * len(names))
    write_table(tmp_path / "stations.csv", {"station": names} | places)
    assert not any(line[0] in "=+-@" for line in (tmp_path / "stations.csv").read_text().splitlines())
    assert [one.station for one in read_stations(tmp_path / "stations.csv")] == names


@pytest.mark.parametrize(
    ("recorded", "listed", "expected"),
    [
        ("OBS.1", ["OBS.1", "1"], ["OBS.1"]),
        ("../x", ["../x"], ["../x"]),
        ("obs1", ["OBS1", "OBS11"], ["OBS1"]),
        ("STN11", ["UT.STN11", "UT_STN11", "STN1"], ["UT.STN11", "UT_STN11"]),
        ("XX.OBS1", ["OBS1", "YY.OBS1"], ["OBS1"]),
        ("OBS1", ["X_2016.OBS1"], ["X_2016.OBS1"]),
        ("A_1", ["B_1", "1"], []),
    ],
)
def test_a_record_finds_its_station(recorded, listed, expected):
    assert [one.station for one in epochs_of(recorded, [StationEpoch(name, 0, 0) for name in listed])] == expected
