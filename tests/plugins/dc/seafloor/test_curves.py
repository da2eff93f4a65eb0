"""Admittance and compliance against known answers."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import pyfilo
import reference
from pyfilo_dc.seafloor._ocean_waves import gravity_correction, infragravity_cutoff
from seafloor_records import (
    COMPLIANCE,
    G,
    admittance,
    assert_true,
    curve,
    deviations,
    pull,
    records,
    run,
    wavenumber,
)


def test_errors_cover_the_truth(tmp_path):
    by_seed = []
    for seed in range(12):
        run(tmp_path / str(seed), records(seed, noise=3e-8))
        by_seed.append(deviations(tmp_path / str(seed)))
    for of_curve in zip(*by_seed, strict=True):
        scores = np.concatenate(of_curve)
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
    k = np.array([wavenumber(value, depth) for value in f])
    expected = [1e9 * value * pull(value, depth) for value in k] / (2 * np.pi * f) ** 2
    np.testing.assert_allclose(gravity_correction(f, depth / 1000), expected, rtol=1e-5)


def test_gravity_is_pointed_out_and_corrected(tmp_path):
    summary = run(tmp_path, records(gravity=True))
    assert "set gravity = true" in summary["warnings"][0]
    assert curve(tmp_path, "compliance")[1, 0] < 0.96 * COMPLIANCE
    assert run(tmp_path, spectra={"gravity": True}, overwrite=True)["warnings"] == []
    assert_true(tmp_path)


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


def test_unrelated_channels_give_no_curve(tmp_path, quiet):
    summary = run(tmp_path, quiet | {"LDH": records(1)["LDH"]})
    assert ["coherence stays below" in warning for warning in summary["warnings"]] == [True, True]
    assert not list(tmp_path.glob("out/*.csv"))


def test_ocean_waves_in_shallow_water_do_not_pass_for_admittance(tmp_path):
    summary = run(tmp_path, records(depth=100, microseisms=0.13), water_depth=0.1)
    assert "ocean waves load the floor" in summary["warnings"][0]
    assert curve(tmp_path, "admittance")[0].min() > np.sqrt(G / (2 * np.pi * 100))
