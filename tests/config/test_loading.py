import pytest

import pyfilo
from commands import edit


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_depth", "max_dpeth", r"line 5, model\.max_dpeth: unknown key; did you mean 'max_depth'"),
        ("[sampler]", "[sampeler]", "did you mean 'sampler'"),
        ("{ vs =", "{ vss =", r"line 6, model\.half_space\.vss: unknown key; did you mean 'vs'"),
        ("sigma = [0.005", "sigmas = [0.005", r"line 24, data\[2\]\.sigmas: unknown key"),
        ('"dispersion"', '"dispersoin"', "did you mean 'dispersion'"),
        ('kind = "absolute"', "", r"prior\.kind: this key is required"),
        ('kind = "absolute"', 'kind = "anomaly"\nvs_sigma = 0.2', "need a reference"),
        ("water_depth = 2.0", "water_depth = 2000", "give it in km"),
        ("water_depth = 2.0", "water_depth = 7", "must exceed water_depth"),
        ("water_depth = 2.0", "water_depth = nan", "finite"),
        ("water_depth = 2.0", "water_depth = 2,0", "decimal point"),
        ("[0.3, 3.0]", "[300, 3000]", "km/s"),
        ("[0.3, 3.0]", "[3, 0.3]", r"prior\.vs: the first number"),
        ("[0.3, 3.0]", "[0.3, 3]\nvp = [0.1, 0.2]", "almost no model"),
        ("[1, 10]", "[1, 100000]", "from 1 to 500"),
        ("0.06", "6.7", "s/deg"),
        ("0.06", "0.3", r"no starting model.*radial\.sac"),
        ("[0.0, 7.0]", "[0, 70]", "does not hold the window"),
        ("radial.sac", "radail.sac", r"does not exist; did you mean 'radial\.sac'"),
        ("[0.02, 0.2]", "0", "positive noise level"),
        ('"rayleigh.csv"', "rayleigh.csv", "put text in quotes"),
        ('"rayleigh.csv"', '"rayleigh.csv"\nmode = 40', "no starting model"),
        ("seed = 1", "iterations = 10\nburn_in = 20", "fewer than 4 samples"),
        ("[3.0, 5.0]", "[30, 50]", "miss the layers"),
    ],
)
def test_a_fault_is_named_with_its_place(station, old, new, message):
    edit(station, old, new)
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.check(station)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_config_reads_the_same_however_it_was_saved(station, encoding):
    expected = pyfilo.check(station)
    text = "# 観測点\n" + station.read_text().replace("2.0 ", "2.d0 ").replace("[0.0, 7.0]", "[.0, 7.]")
    station.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert pyfilo.check(station) == expected
