"""``pyfilo seafloor`` on faulty records, several stations and bad input."""

import json

import numpy as np
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

import pyfilo
from commands import pyfilo_command
from folders import ROOT
from pyfilo_dc.seafloor._settings import CleaningSettings, SeafloorInput, SpectraSettings
from seafloor_records import (
    COMPLIANCE,
    DEPTH,
    assert_true,
    curve,
    run,
    write,
)

INVERT = """
model = { water_depth = 2.0, max_depth = 5.0, density = 2.2 }
prior = { kind = "absolute", layers = 1, vs = [0.8, 2.5], vp_vs = 2.143 }
data = [{ kind = "dispersion", file = "out/admittance.csv" }, { kind = "compliance", file = "out/compliance.csv" }]
sampler = { seed = 1, ladders = 2, chains = 4, burn_in = 500, iterations = 800 }
"""


def test_stationxml_gives_what_gains_give(tmp_path, quiet):
    s = 2j * np.pi * np.fft.rfftfreq(quiet["LHZ"].size)
    sensors = {
        "LHZ": ([0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], -6e8, "M/S"),
        "LDH": ([0j], [-0.02 + 0j], 40, "PA"),
    }
    sensors |= dict.fromkeys(("LH1", "LH2"), sensors["LHZ"])
    counts, channels = dict(quiet), []
    for code, (zeros, poles, gain, unit) in sensors.items():
        shape = np.polyval(np.poly(zeros), s) / np.polyval(np.poly(poles), s)
        counts[code] = gain * np.fft.irfft(np.fft.rfft(quiet[code]) * shape)
        response = Response.from_paz(zeros, poles, abs(gain), 1, "M/S", "COUNTS", 1)
        response.response_stages[0].input_units = response.instrument_sensitivity.input_units = unit
        channels.append(Channel(code, "", 33, 136, -DEPTH, 0, azimuth=0, dip=90 * (code == "LHZ"), response=response))
    inventory = Inventory([Network("XX", [Station("OBS", 33, 136, -DEPTH, channels)])])
    inventory.write(str(tmp_path / "stations.xml"), "STATIONXML")
    write(tmp_path / "xml/records", counts, gains=False)
    run(tmp_path / "xml", gains={}, stations=str(tmp_path / "stations.xml"))
    run(tmp_path, quiet)
    assert_true(tmp_path)
    assert_true(tmp_path / "xml")
    for name in ("admittance", "compliance"):
        first, second = curve(tmp_path / "xml", name), curve(tmp_path, name)
        assert (np.abs(first[1] - second[1]) < 2 * np.hypot(first[2], second[2])).all()


def test_gaps_spikes_and_earthquakes_are_counted_and_do_no_harm(tmp_path, quiet):
    channels = {code: samples.copy() for code, samples in quiet.items()}
    channels["LHZ"][2600:2700] = np.nan
    channels["LDH"][7200:9000] = 5
    channels["LDH"][12000] += 1e5
    channels["LHZ"][20400:21000] += 2e-6 * np.hanning(600) * np.sin(0.6 * np.arange(600))
    summary = run(tmp_path, channels)
    vertical, pressure = summary["channels"]["LHZ"], summary["channels"]["LDH"]
    assert (vertical["gaps"], vertical["transient"], pressure["dead"], pressure["glitch"]) == (1, 1, 1, 1)
    assert summary["segments"] == 21
    assert_true(tmp_path)


def test_a_dead_horizontal_is_left_out(tmp_path, quiet):
    channels = quiet | {"LHZ": quiet["LHZ"] + 0.03 * quiet["LH2"], "LH2": 0 * quiet["LH2"]}
    summary = run(tmp_path, channels, clean="records")
    assert "LH2 is mostly unusable" in summary["warnings"][0]
    assert (summary["segments"], summary["channels"]["LH2"]["dead"], len(summary["cleaned"])) == (24, 24, 1)
    assert_true(tmp_path)


def test_nothing_outside_start_and_end_is_used(tmp_path, quiet):
    assert run(tmp_path, quiet, start="2020-09-14T01:05:00", end="2020-09-14T09:55:00")["segments"] == 16


def test_several_stations(tmp_path, quiet):
    write(tmp_path / "records", quiet | {"LHZ": 2 * quiet["LHZ"]}, "SOFT")
    write(tmp_path / "records", quiet | {"LDH": 0 * quiet["LDH"]}, "DEAD")
    write(tmp_path / "records", {"LHZ": quiet["LHZ"]}, "LAND")
    summary = run(tmp_path, quiet)
    assert list(summary["stations"]) == ["DEAD", "OBS", "SOFT"]
    assert "LAND has LHZ; set pressure" in summary["warnings"][0]
    assert "LDH: dead in 24" in summary["stations"]["DEAD"]["warnings"][0]
    for name, factor in (("OBS", 1), ("SOFT", 2)):
        values = np.loadtxt(tmp_path / "out/stations" / name / "compliance.csv", delimiter=",", skiprows=1)[:, 1]
        assert np.median(values) == pytest.approx(factor * COMPLIANCE, rel=0.005)
    assert "stations/SOFT/report.html" in (tmp_path / "out/report.html").read_text()
    run(tmp_path, station="OBS", overwrite=True)
    assert not list(tmp_path.glob("out/stations/*/*"))


def test_results_are_not_lost(tmp_path, quiet):
    def files():
        return {path: path.read_bytes() for path in tmp_path.glob("out/**/*.*")}

    run(tmp_path, quiet, clean="records")
    before = files()
    with pytest.raises(pyfilo.InputError, match="already holds"):
        run(tmp_path)
    with pytest.raises(pyfilo.InputError, match="both a record and an earlier result"):
        run(tmp_path, clean="out/cleaned", overwrite=True)
    with pytest.raises(pyfilo.InputError, match=r"0 usable segments .*LDH: dead in 24"):
        run(tmp_path, quiet | {"LDH": 0 * quiet["LDH"]}, overwrite=True)
    assert files() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"water_depth": None}, "water depth at OBS is not known"),
        ({"pressure_gain": None}, "LDH has no response"),
        ({"vertical_gain": 0}, "cannot be 0"),
        ({"vertical": "LH?"}, "narrower pattern in vertical"),
        ({"station": "X"}, "there are: OBS"),
        ({"end": "2020-09-14T02:00:00"}, "under 8 segments"),
        ({"spectra": {"admittance": [0.1, 2]}}, "allow 0.00167 to 0.45 Hz"),
    ],
)
def test_bad_input(tmp_path, quiet, change, message):
    with pytest.raises(pyfilo.InputError, match=message):
        run(tmp_path, quiet, **change)
    assert not (tmp_path / "out").exists()


def test_the_starter_goes_from_records_to_its_half_space(tmp_path):
    pytest.importorskip("pyfilo_compliance", reason="install plugins/compliance")
    pyfilo.example("seafloor", tmp_path / "site")
    site = tmp_path / "site"
    done = pyfilo_command("seafloor", "seafloor.toml", "-o", "out", "--workers", 1, cwd=site)
    assert done.returncode == 0, done.stderr
    assert json.loads((site / "out/summary.json").read_text())["warnings"] == []
    assert (site / "out/report.html").read_text().count("<figure") == 2
    (site / "invert.toml").write_text(INVERT)
    checked = pyfilo_command("check", "invert.toml", cwd=site)
    assert checked.returncode == 0, checked.stderr
    assert "not understood" not in checked.stdout
    posterior = pyfilo.invert(site / "invert.toml", site / "model", workers=1)
    assert posterior.measure("average", (2, 5))["median"] == pytest.approx(1.4, rel=0.01)


def test_every_key_is_in_the_manual():
    text = (ROOT / "docs/seafloor.md").read_text()
    assert [
        key
        for schema in (SeafloorInput, SpectraSettings, CleaningSettings)
        for key in schema.model_fields
        if f"`{key}`" not in text
    ] == []
