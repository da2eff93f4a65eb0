"""SAC poles and zeros, RESP and dataless SEED as stations."""

from pathlib import Path

import numpy as np
import obspy
import pytest

from pyfilo import InputError, InputWarning
from pyfilo.records import read_stations

OBSPY_DATA = Path(obspy.__file__).parent / "io/xseed/tests/data"
FREQUENCIES = np.array([0.003, 0.02, 0.5])
ROOTS = "ZEROS 3\nPOLES 2\n-0.222 0.222\n-0.222 -0.222\nCONSTANT 2e9\n"


def per_velocity(frequencies):
    s = 2j * np.pi * frequencies
    return 2e9 * s**2 / ((s + 0.222) ** 2 + 0.222**2)


def test_poles_and_zeros_give_what_the_stationxml_of_the_same_station_gives(tmp_path):
    inventory = obspy.read_inventory().select(station="FUR", channel="BH?")
    inventory.write(str(tmp_path / "all.pz"), "SACPZ")
    ((ours,), (expected,)) = read_stations(tmp_path / "all.pz"), read_stations(inventory)
    assert ours == expected
    for code in ("BHZ", "BHE"):
        assert ours.response(code, FREQUENCIES) == pytest.approx(expected.response(code, FREQUENCIES), rel=0.02)


@pytest.mark.parametrize(
    ("code", "written", "dip"), [("BHZ", 0, -90), ("BHZ", 180, 90), ("BHZ", -90, -90), ("BH1", 90, 0), ("BH1", 0, 0)]
)
def test_a_dip_is_read_in_either_convention(tmp_path, code, written, dip):
    comments = {
        "STATION    (KSTNM)": "A",
        "CHANNEL   (KCMPNM)": code,
        "DIP": written,
        "AZIMUTH": 20,
        "INPUT UNIT": "NM",
    }
    comments |= {"START": "2020,032,00:00:00", "LATITUDE (deg)": 33, "LONGITUDE": 136, "ELEVATION": -2000, "DEPTH": 0}
    (tmp_path / "a.pz").write_text("".join(f"* {key} : {value}\n" for key, value in comments.items()) + ROOTS)
    (epoch,) = read_stations(tmp_path / "a.pz")
    assert (epoch.orientations[code], epoch.water_depth, epoch.latitude) == ((20, dip), 2, 33)
    assert epoch.start == obspy.UTCDateTime(2020, 2, 1).timestamp
    assert epoch.response(code, FREQUENCIES) == pytest.approx(1e9 * per_velocity(FREQUENCIES))


def test_a_folder_of_bare_files_is_one_station(tmp_path):
    for code in ("BHZ", "BHN"):
        (tmp_path / f"SAC_PZs_XX_OBS1_{code}_00_2020.001").write_text(ROOTS)
    with pytest.warns(InputWarning, match="taken to be per M"):
        (epoch,) = read_stations(tmp_path)
    assert [channel.name for channel in epoch.channels] == ["OBS1 00.BHN", "OBS1 00.BHZ"]
    assert epoch.response("BHN", FREQUENCIES) == pytest.approx(per_velocity(FREQUENCIES))
    (tmp_path / "response").write_text(ROOTS)
    with pytest.raises(InputError, match="response does not say which channel"):
        read_stations(tmp_path / "response")


@pytest.mark.parametrize(("name", "form"), [("dataless.seed.BW_FURT", "SEED"), ("RESP.BW.FURT..EH?", "RESP")])
def test_seed_and_resp_are_read_as_obspy_reads_them(name, form):
    if not any(OBSPY_DATA.glob(name)):
        pytest.skip("this ObsPy has no test data")
    (epoch,) = read_stations(OBSPY_DATA / name)
    expected = obspy.read_inventory(next(OBSPY_DATA.glob(name.replace("?", "Z"))), form).select(channel="EHZ")[0][0][0]
    response = expected.response.get_evalresp_response_for_frequencies(FREQUENCIES, "VEL")
    assert epoch.response("EHZ", FREQUENCIES) == pytest.approx(response)
