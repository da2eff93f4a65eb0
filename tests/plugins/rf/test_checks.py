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
