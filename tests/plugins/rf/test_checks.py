import pytest

import pyfilo
from teleseisms import inputs, run


def test_check_applies_the_selection_of_each_command(seafloor):
    assert "0 of 8" in pyfilo.check({"input": inputs(seafloor), "rayleigh": {"max_depth": 10}})[0]
    orient, rf, warning = pyfilo.check({"input": inputs(seafloor, "stations.csv")})
    assert orient.startswith("OBS1, for pyfilo orient: 8 of 8")
    assert rf.startswith("OBS1, for pyfilo rf: 0 of 8")
    assert "no [water]" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deconvolution": {"gauss": 20}}, "gauss at most 16"),
        ({"deconvolution": {"cosine": 9}}, "cosine at most 8 Hz"),
        ({"water": {"band": [9, 12]}}, "usable only below 8 Hz"),
        ({"water": {"delay": 30}}, "records three times as long$"),
        ({"select": {"snr_window": 0.01}}, "snr_window .* at least 0.2"),
    ],
)
def test_limits_of_the_records_are_named_by_check_and_by_the_run(seafloor, tmp_path, change, message):
    config = {"input": inputs(seafloor)} | change
    for job in (pyfilo.check, lambda config: run(config, tmp_path)):
        with pytest.raises(pyfilo.InputError, match=message):
            job(config)
    assert not list(tmp_path.iterdir())


def test_a_station_that_moved_to_other_water_gets_a_warning(seafloor):
    epochs = {"start": [None, "2020-10-20"], "end": ["2020-10-20", None], "water_depth": [3, 3.4]}
    stations = {"station": ["OBS1"] * 2, "lat": [32] * 2, "lon": [132] * 2, "azimuth": [217] * 2} | epochs
    assert "from 3 to 3.4 km" in pyfilo.check({"input": inputs(seafloor) | {"stations": stations}, "water": {}})[-1]
