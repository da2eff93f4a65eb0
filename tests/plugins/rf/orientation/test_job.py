import numpy as np
import pytest

import pyfilo_rf
from pyfilo.plugin_api import read_stations
from teleseisms import TABLE, inputs, radial, rewrite, turn


def test_any_orientation_gives_the_result_of_zne(seafloor, tmp_path):
    def redeploy(number, stream):
        if number >= 4:
            turn(stream, 100)
            stream.select(channel="BHZ")[0].data *= -1
            stream.select(channel="BH2")[0].data *= -1

    rewrite(seafloor, tmp_path / "zne", lambda _, stream: turn(stream, -217, ("BHN", "BHE")))
    rewrite(seafloor, tmp_path / "odd", redeploy)
    epochs = "OBS1,32,132,{},,,,2020-10-20\nOBS1,32,132,{},{},-1,2020-10-20,\n"
    (tmp_path / "odd/known.csv").write_text(TABLE + epochs.format(217, 317, 227))
    expected = radial({"input": inputs(tmp_path / "zne", "stations.csv")}, tmp_path / "a")
    for folder in (seafloor, tmp_path / "odd"):
        np.testing.assert_allclose(radial({"input": inputs(folder)}, tmp_path / "b"), expected, atol=1e-5)
    (tmp_path / "odd/unknown.csv").write_text(TABLE + epochs.format("", "", ""))
    rows = pyfilo_rf.orient({"input": inputs(tmp_path / "odd", "unknown.csv")}, tmp_path / "found")
    found = [[row["azimuth_deg"], row["azimuth_2_deg"]] for row in rows]
    np.testing.assert_allclose(found, [[217, 307], [317, 227]], atol=4)
    assert (
        np.corrcoef(
            radial({"input": inputs(tmp_path / "odd", tmp_path / "found/stations.csv")}, tmp_path / "c"), expected
        )[0, 1]
        > 0.99
    )


@pytest.mark.parametrize("azimuth", [37, 217, 359])
def test_a_hidden_rotation_is_recovered_with_no_ambiguity(seafloor, tmp_path, azimuth):
    rewrite(seafloor, tmp_path, lambda _, stream: turn(stream, azimuth - 217))
    [row] = pyfilo_rf.orient({"input": inputs(tmp_path, "stations.csv")}, tmp_path / "out")
    assert abs((row["azimuth_deg"] - azimuth + 180) % 360 - 180) < min(3, row["error_95_deg"])


def test_orient_keeps_what_it_cannot_measure(seafloor, tmp_path):
    rows = ["OBS1,32,132,10,280,-1,,2020-01-01", "OBS1,32,132,,,,2020-01-01,2021-01-01"]
    rows += ["OBS1,32,132,20,,,2021-01-01,", "OBS2,33,133,30,,,,"]
    (tmp_path / "given.csv").write_text(TABLE + "\n".join(rows))
    (tmp_path / "events.csv").write_text((seafloor / "events.csv").read_text() + "2021-06-01,0,80,10,7\n")
    pyfilo_rf.orient(
        {"input": inputs(seafloor, tmp_path / "given.csv", events=tmp_path / "events.csv")}, tmp_path / "a"
    )
    given, written = read_stations(tmp_path / "given.csv"), read_stations(tmp_path / "a/stations.csv")
    assert written.pop(1).orientations["1"][0] == pytest.approx(217, abs=3)
    del given[1]
    assert [(one.station, one.start, one.end, one.orientations) for one in written] == [
        (one.station, one.start, one.end, one.orientations) for one in given
    ]


def test_only_a_seismometers_directions_are_copied(seafloor):
    axes = [("VM1", 5, 0), ("VM2", 95, 0), ("VM3", 0, 90), ("BH1", 30, 0), ("BH2", 120, 0), ("BHZ", 0, -90)]
    rows = [("OBS1", 32, 132, "BHZ", 0, -90), *(("OBS2", 33, 133, *axis) for axis in axes)]
    stations = dict(zip(("station", "lat", "lon", "channel", "azimuth", "dip"), zip(*rows, strict=True), strict=True))
    _, copied = pyfilo_rf.orient({"input": inputs(seafloor) | {"stations": stations}})
    assert (copied["azimuth_deg"], copied["azimuth_2_deg"], copied["vertical_polarity"]) == (30, 120, 1)
