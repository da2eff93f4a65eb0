"""``pyfilo seafloor`` on records that are made here, in SI units, without the product's physics."""

import json

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.signal import butter, sosfiltfilt

import pyfilo
import reference
from commands import pyfilo_command
from folders import ROOT
from pyfilo.plugin_api import Report
from pyfilo_dc import seafloor
from pyfilo_dc.seafloor import _report as _seafloor_report
from pyfilo_dc.seafloor._ocean_waves import gravity_correction, infragravity_cutoff
from pyfilo_dc.seafloor._settings import CleaningSettings, SeafloorInput, SpectraSettings

START, DEPTH, G = 1_600_041_600, 2000.0, 9.81
LAMBDA, MU = 11.2e9, 4.3e9
COMPLIANCE = 1e9 * (LAMBDA + 2 * MU) / (2 * MU * (LAMBDA + MU))  # of a half-space under a slow load, in 1/GPa
GAINS = {"vertical_gain": 1e9, "pressure_gain": 100.0, "water_depth": DEPTH / 1000}

INVERT = """
model = { water_depth = 2.0, max_depth = 5.0, density = 2.2 }
prior = { kind = "absolute", layers = 1, vs = [0.8, 2.5], vp_vs = 2.143 }
data = [{ kind = "dispersion", file = "out/admittance.csv" }, { kind = "compliance", file = "out/compliance.csv" }]
sampler = { seed = 1, ladders = 2, chains = 4, burn_in = 500, iterations = 800 }
"""


def admittance(frequency):
    return 0.3 + 0.01 / frequency**2


def wavenumber(frequency, depth):
    return brentq(lambda k: G * k * np.tanh(k * depth) - (2 * np.pi * frequency) ** 2, 1e-9, 1e3, xtol=1e-16)


def pull(k, depth):
    """Upward, in m/s² per Pa on the floor: Newton's law, summed over the lines of a wave's mass."""
    lines = 2 * quad(lambda x: 2 * 6.674e-11 / (1 + x**2), 0, np.inf, weight="cos", wvar=k * depth, epsabs=1e-20)[0]
    return lines * np.cosh(k * depth) / G


def records(seed=0, hours=12, depth=DEPTH, rayleigh=admittance, noise=1e-8, gravity=False, microseisms=0.032):
    """Return pressure, velocities, and the rest of the vertical when tilt and compliance are taken away."""
    count, rng = round(3600 * hours), np.random.default_rng(seed)
    f = np.maximum(np.fft.rfftfreq(count), 1e-3)
    nodes = np.geomspace(1e-3, f[-1], 200)
    k = np.exp(CubicSpline(np.log(nodes), np.log([wavenumber(one, depth) for one in nodes]))(np.log(f)))
    waves, shaking, one, two, own = np.fft.rfft(rng.standard_normal((5, count))) * (f < 0.45)
    waves *= 30 / np.cosh(np.minimum(k * depth, 40))
    shaking *= 0.3 * np.clip((f - microseisms) / 0.005, 0, 1)
    one, two, derivative = 1e-7 / f * one, 1e-7 / f * two, 2j * np.pi * f
    rest = -derivative * 1e-6 * rayleigh(f) * shaking + noise * own
    up = rest - derivative * 1e-9 * COMPLIANCE / k * waves + 0.02 * one - 0.03 * two
    if gravity:  # a seismometer records acceleration less attraction
        felt = nodes[nodes < 0.035]
        up -= np.interp(f, felt, [pull(wavenumber(x, depth), depth) for x in felt]) * waves / derivative
    spectra = {"LDH": waves + shaking, "LHZ": up, "LH1": one, "LH2": two, "rest": rest}
    return {code: np.fft.irfft(values, count) for code, values in spectra.items()}


def write(folder, channels, station="OBS", dt=1.0, start=START, gains=True):
    folder.mkdir(parents=True, exist_ok=True)
    for code in channels.keys() - {"rest"}:
        gain = GAINS["pressure_gain" if code == "LDH" else "vertical_gain"] if gains else 1
        header = {"station": station, "channel": code, "delta": dt, "starttime": obspy.UTCDateTime(start)}
        stream = obspy.Trace(np.ma.masked_invalid(gain * channels[code]), header).split()
        stream.write(str(folder / f"{station}.{code}.{start}.mseed"), "MSEED")


def run(folder, channels=None, spectra=(), clean=None, overwrite=False, gains=GAINS, **source):
    if channels:
        write(folder / "records", channels)
    config = {"input": {"waveforms": str(folder / "records"), **gains, **source}, "spectra": dict(spectra)}
    config |= {"clean": {"waveforms": str(folder / clean)}} if clean else {}
    return seafloor(config, folder / "out", workers=1, overwrite=overwrite)


def curve(folder, name):
    """Return frequency, value, sigma and coherence."""
    return np.loadtxt(folder / "out" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T


def deviations(folder):
    (_, compliance, first, _), (f, value, second, _) = curve(folder, "compliance"), curve(folder, "admittance")
    return (compliance - COMPLIANCE) / first, (value - admittance(f)) / second


def assert_true(folder):
    for found in deviations(folder):
        assert found.size >= 15
        assert np.abs(found).max() < 4
    assert np.median(curve(folder, "compliance")[1]) == pytest.approx(COMPLIANCE, rel=0.005)


def cleaned(folder):
    return obspy.read(folder / "out/cleaned/*").merge()[0].data / GAINS["vertical_gain"]


def low(samples):
    return sosfiltfilt(butter(6, [0.004, 0.025], "band", fs=1, output="sos"), samples)


@pytest.fixture(scope="module")
def quiet():
    return records()


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """They take most of a run's time. The test of the command line draws them."""
    monkeypatch.setattr(_seafloor_report, "station_report", lambda *_: Report(""))


def test_errors_cover_the_truth(tmp_path):
    found = []
    for seed in range(12):
        run(tmp_path / str(seed), records(seed, noise=3e-8))
        found.append(deviations(tmp_path / str(seed)))
    for each in zip(*found, strict=True):
        scores = np.concatenate(each)
        assert scores.size > 150
        assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.2
        assert 0.92 < np.mean(np.abs(scores) < 2) < 1


def test_windows_and_bands_leave_no_bias(tmp_path):
    run(tmp_path, records(noise=0), {"tilt_below": 0.4})
    f, value, _, _ = curve(tmp_path, "compliance")
    np.testing.assert_allclose(value[f < 0.025], COMPLIANCE, rtol=1.5e-3)
    f, value, _, _ = curve(tmp_path, "admittance")
    np.testing.assert_allclose(value, admittance(f), rtol=1e-3)


def test_reference_admittance_is_measured_and_fits_its_model(tmp_path, shared):
    rows = reference.table(shared, "ocean_deep", "dispersion.csv")
    rows = np.sort(rows[(rows["wave"] == "rayleigh") & (rows["mode"] == 0)], order="frequency_hz")
    spline = CubicSpline(np.log(rows["frequency_hz"]), np.log(rows["admittance_km_per_gpa"]))
    channels = records(depth=5500, rayleigh=lambda f: np.exp(spline(np.log(f.clip(0.03, 0.3)))), noise=1e-9)
    run(tmp_path, channels, {"admittance": [0.04, 0.135], "points": 30, "tilt_below": 0.2}, water_depth=5.5)
    f, value, sigma, _ = curve(tmp_path, "admittance")
    assert f.size == 30
    assert np.median(sigma / value) < 0.005
    model = reference.model(shared, "ocean_deep")
    for truth in (np.exp(spline(np.log(f))), pyfilo.dispersion(model, 1 / f).admittance):
        assert np.abs((value - truth) / sigma).max() < 4


@pytest.mark.parametrize("depth", [100, 2000, 6000])
def test_attraction_is_newtons(depth):
    f = np.array([0.1, 0.4, 1.0]) * infragravity_cutoff(depth / 1000)
    k = np.array([wavenumber(one, depth) for one in f])
    expected = [1e9 * one * pull(one, depth) for one in k] / (2 * np.pi * f) ** 2
    np.testing.assert_allclose(gravity_correction(f, depth / 1000), expected, rtol=1e-5)


def test_gravity_is_pointed_out_and_corrected(tmp_path):
    summary = run(tmp_path, records(gravity=True))
    assert "set gravity = true" in summary["warnings"][0]
    assert curve(tmp_path, "compliance")[1, 0] < 0.96 * COMPLIANCE
    assert run(tmp_path, spectra={"gravity": True}, overwrite=True)["warnings"] == []
    assert_true(tmp_path)


@pytest.mark.parametrize("pressure_dt", [1.0, 0.5])
def test_cleaning_removes_the_noise_and_leaves_an_earthquake(tmp_path, quiet, pressure_dt):
    event, time = records(1, hours=2), np.arange(7200) - 3600
    phase, envelope = 2 * np.pi * 0.012 * time, np.exp(-((time / 200) ** 2))
    quake = 2e-7 * envelope * np.cos(phase)
    event["LHZ"] += quake
    event["LH1"] += 0.7 * 2e-7 * envelope * np.sin(phase)
    event["LDH"] += -1000 * DEPTH * 2e-7 * 2 * np.pi * 0.012 * envelope * np.sin(phase)  # the water's inertia
    pressure = np.fft.irfft(np.fft.rfft(event.pop("LDH")), round(7200 / pressure_dt)) / pressure_dt
    tide = 1e4 * np.sin(1.4e-4 * pressure_dt * np.arange(pressure.size))
    write(tmp_path / "event", event, start=START + 10**6)
    write(tmp_path / "event", {"LDH": pressure + tide}, dt=pressure_dt, start=START + 10**6)
    run(tmp_path, quiet, clean="event")
    assert obspy.read(tmp_path / "out/cleaned/*")[0].stats.starttime == obspy.UTCDateTime(START + 10**6)
    before, after = (low(one - quake - event["rest"])[600:-600] for one in (event["LHZ"], cleaned(tmp_path)))
    assert np.abs(before).max() > quake.max()
    assert after.std() < 0.03 * before.std()
    assert low(cleaned(tmp_path)) @ quake / (quake @ quake) == pytest.approx(1, abs=0.03)
    with_tide = cleaned(tmp_path)
    write(tmp_path / "event", {"LDH": pressure}, dt=pressure_dt, start=START + 10**6)
    run(tmp_path, clean="event", overwrite=True)
    assert (with_tide - cleaned(tmp_path))[600:-600].std() < 0.03 * before.std()


def test_days_of_a_cleaned_vertical_join(tmp_path):
    channels = records(hours=30)
    assert len(run(tmp_path, channels, clean="records")["cleaned"]) == 2
    left = low(cleaned(tmp_path) - channels["rest"])[1000:-1000]
    assert np.abs(left).max() < 5 * left.std() < 0.1 * low(channels["LHZ"]).std()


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


@pytest.mark.parametrize(("quantity", "order"), [("displacement", -1), ("acceleration", 1)])
def test_other_quantities(tmp_path, quiet, quantity, order):
    s = 2j * np.pi * np.maximum(np.fft.rfftfreq(quiet["LHZ"].size), 1e-3)
    summary = run(
        tmp_path, quiet | {code: np.fft.irfft(np.fft.rfft(quiet[code]) * s**order) for code in ("LHZ", "LH1", "LH2")}
    )
    assert summary["admittance_points"] == summary["compliance_points"] == 0
    assert "out of phase" in summary["warnings"][0]
    run(tmp_path, vertical_quantity=quantity, overwrite=True)
    assert_true(tmp_path)


@pytest.mark.parametrize("code", ["LHZ", "LDH"])
def test_wrong_polarity_writes_no_curve(tmp_path, quiet, code):
    assert "polarity" in run(tmp_path, quiet | {code: -quiet[code]})["warnings"][0]
    assert not list(tmp_path.glob("out/*.csv"))
    run(tmp_path, flip=True, overwrite=True)
    assert_true(tmp_path)


def test_gaps_spikes_and_earthquakes_are_counted_and_do_no_harm(tmp_path, quiet):
    channels = {code: one.copy() for code, one in quiet.items()}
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


def test_no_horizontals(tmp_path, quiet):
    run(
        tmp_path,
        {"LDH": quiet["LDH"], "LHZ": quiet["LHZ"] - 0.02 * quiet["LH1"] + 0.03 * quiet["LH2"]},
        clean="records",
    )
    assert_true(tmp_path)
    assert low(cleaned(tmp_path) - quiet["rest"]).std() < 0.05 * low(quiet["LHZ"]).std()


def test_unrelated_channels_give_no_curve(tmp_path, quiet):
    summary = run(tmp_path, quiet | {"LDH": records(1)["LDH"]})
    assert ["coherence stays below" in one for one in summary["warnings"]] == [True, True]
    assert not list(tmp_path.glob("out/*.csv"))


def test_ocean_waves_in_shallow_water_do_not_pass_for_admittance(tmp_path):
    summary = run(tmp_path, records(depth=100, microseisms=0.13), water_depth=0.1)
    assert "ocean waves load the floor" in summary["warnings"][0]
    assert curve(tmp_path, "admittance")[0].min() > np.sqrt(G / (2 * np.pi * 100))


def test_a_record_that_cannot_be_cleaned_is_named(tmp_path, quiet):
    write(tmp_path / "event", {code: quiet[code][:3000] for code in ("LHZ", "LH1", "LH2")})
    summary = run(tmp_path, quiet, clean="event")
    assert summary["cleaned"] == []
    assert "not cleaned: LDH cannot be used" in summary["warnings"][-1]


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
        for one in (SeafloorInput, SpectraSettings, CleaningSettings)
        for key in one.model_fields
        if f"`{key}`" not in text
    ] == []
