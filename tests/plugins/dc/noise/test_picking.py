"""Curves from correlations that are sums of Bessel functions, from synthetic noise, and from recorded noise."""

import numpy as np
import pytest
from scipy.special import j0

import pyfilo
from folders import TESTS
from pyfilo.plugin_api import write_sac
from pyfilo_dc import noise

pytestmark = pytest.mark.usefixtures("undrawn")
DT, COUNT = 0.1, 1024
FREQUENCY = np.fft.rfftfreq(COUNT, DT)


def slow(frequency):
    return 0.8 + 0.6 * np.exp(-frequency)


def fast(frequency):
    return 1.5 + 0.6 * np.exp(-frequency)


def curve(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T


def pick(folder, modes, *, one_sided=False, days=4, noise_level=0.02, **dispersion):
    """Write another program's correlations, in which each mode is its share times J0(k r), and pick them."""
    rng = np.random.default_rng(0)
    (folder / "in").mkdir()
    for number, distance in enumerate(np.sort(rng.uniform(0.2, 8, 40))):
        spectrum = sum(share * j0(2 * np.pi * FREQUENCY * distance / speed(FREQUENCY)) for speed, share in modes)
        for day in range(days):
            noisy = (spectrum + noise_level * rng.standard_normal(FREQUENCY.size)) * np.exp(-((FREQUENCY / 3) ** 4))
            both = np.fft.fftshift(np.fft.irfft(noisy))[COUNT // 2 - 400 : COUNT // 2 + 401]
            samples, start = (both[400:], 0) if one_sided else (both, -40)
            write_sac(folder / f"in/{number}.{day}.sac", samples, DT, start, dist=distance, lcalda=False)
    config = {"input": {"correlations": folder / "in"}, "dispersion": {"frequencies": [0.1, 1.5]} | dispersion}
    return noise(config, folder / "out", workers=1)


def test_two_modes_with_errors_that_hold_the_truth(tmp_path):
    summary = pick(tmp_path, [(slow, 1), (fast, 0.5 * np.clip(5 * FREQUENCY - 2, 0, 1))])
    for entry, truth in zip(summary["modes"], (slow, fast), strict=True):
        frequency, velocity, sigma = curve(tmp_path / "out" / entry["file"])
        assert frequency[-1] > 1.2
        np.testing.assert_allclose(velocity, truth(frequency), rtol=0.02)
        assert 0.3 < np.sqrt(np.mean(((velocity - truth(frequency)) / sigma) ** 2)) < 2


def test_the_bessel_form_is_unbiased_where_f_k_is_not(tmp_path):
    misses = {}
    for method in ("bessel", "fk"):
        (tmp_path / method).mkdir()
        pick(tmp_path / method, [(slow, 1)], one_sided=True, days=1, noise_level=0, method=method)
        frequency, velocity, _ = curve(tmp_path / method / "out/dispersion.csv")
        misses[method] = np.abs(velocity / slow(frequency) - 1)
    assert misses["bessel"].max() < 0.003
    assert misses["fk"][-1] < 0.003 < misses["fk"][0] < 0.15


def test_a_ridge_ends_where_another_mode_takes_over(tmp_path):
    pick(tmp_path, [(slow, 1.0 * (FREQUENCY < 0.7)), (fast, 1.0 * (FREQUENCY >= 0.7))])
    frequency, velocity, _ = curve(tmp_path / "out/dispersion.csv")
    assert 0.6 < frequency[-1] < 0.75
    np.testing.assert_allclose(velocity, slow(frequency), rtol=0.02)


def test_a_corridor_chooses_the_mode(tmp_path):
    pick(tmp_path, [(slow, 0.7), (fast, 1)], velocity=[1.45, 3], frequencies=[0.5, 1.5])
    frequency, velocity, _ = curve(tmp_path / "out/dispersion.csv")
    np.testing.assert_allclose(velocity, fast(frequency), rtol=0.01)


def test_noise_alone_gives_no_curve(tmp_path):
    with pytest.raises(pyfilo.InputError, match="no ridge"):
        pick(tmp_path, [(slow, 0)])
    assert not (tmp_path / "out/dispersion.csv").exists()


def test_the_wellington_array(shared, tmp_path):
    noise(TESTS / "real/wghs-noise.toml", tmp_path, workers=1)
    frequency, velocity, _ = curve(tmp_path / "dispersion.csv")
    authors = np.loadtxt(shared / "real/noise-wghs-c50/nz_wghs_rayleigh_0.txt")
    checked = np.linspace(4, 10, 25)
    ours = np.interp(checked, frequency, velocity, np.nan, np.nan)
    np.testing.assert_allclose(ours, np.interp(checked, authors[:, 0], 1e-3 / authors[:, 1]), rtol=0.1)


def test_the_seafloor_array_gives_a_curve_that_an_inversion_reads(tmp_path):
    pyfilo.example("hyuganada", tmp_path / "site")
    summary = noise(tmp_path / "site/noise.toml", tmp_path / "site/noise", workers=1)
    frequency, velocity, sigma = curve(tmp_path / "site/noise/dispersion.csv")
    truth = pyfilo.dispersion(pyfilo.read_model(tmp_path / "site/true_model.csv"), 1 / frequency).phase_velocity
    assert frequency[0] <= 0.2 < 0.5 <= frequency[-1]
    np.testing.assert_allclose(velocity, truth, rtol=0.02)
    separate = frequency > 0.38  # where the overtone is over half a cycle away
    assert np.median((sigma / truth)[separate]) < 0.01
    assert summary["stations"]["OBS7"]["drift_s_per_day"] == pytest.approx(0.3, abs=0.02)
    assert pyfilo.check(tmp_path / "site/hyuganada.toml")
