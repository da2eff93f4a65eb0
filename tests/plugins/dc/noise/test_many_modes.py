"""Modes that an array cannot separate, and picks of many modes that it can."""

import numpy as np
import pytest
from scipy.special import j0

import pyfilo
from array_records import as_correlation_stream
from pyfilo_dc import noise, pick_dispersion

pytestmark = pytest.mark.usefixtures("undrawn")
FREQUENCY = np.fft.rfftfreq(801, 0.1)


def velocity(frequency, mode=0):
    return (0.8 + 0.6 * np.exp(-3 * frequency)) * (1 + 0.4 * mode)


def correlations(distances, shares, noise_level, seed, times=1):
    """Return (time, pair, lag), whose spectra are the sum over modes of a share times J0(k r)."""
    phase = 2 * np.pi * np.outer(distances, FREQUENCY)
    spectra = sum(share * j0(phase / velocity(FREQUENCY, mode)) for mode, share in enumerate(shares))
    spectra = spectra + noise_level * np.random.default_rng(seed).standard_normal((times, *spectra.shape))
    return np.fft.fftshift(np.fft.irfft(spectra * np.exp(-((FREQUENCY / 3) ** 4)), 801), axes=-1)


OVERTONES = {
    "none": 0,
    "weak": 0.04,
    "strong": 0.25,
    "growing": 0.3 * np.clip(FREQUENCY / 0.5, 0, 1) ** 2,
    "fading": 0.15 * np.clip(2 - FREQUENCY / 0.2, 0, 1),
    "cut off": 0.2 * (FREQUENCY > 0.25),
}


@pytest.mark.parametrize("overtone", OVERTONES)
def test_errors_cover_the_bias_from_an_overtone(overtone):
    """The two modes are 0.1-0.7 cycles apart across the array."""
    misses, errors, share = [], [], OVERTONES[overtone]
    for seed in range(3):
        distances = np.random.default_rng(seed).uniform(0.5, 4, 45)
        stacks = correlations(distances, [1 - share, share], 0.03, seed, times=8)
        curve = pick_dispersion(stacks, distances, 0.1, frequencies=(0.15, 0.55), points=16, bootstrap=50)[0]
        assert curve.frequency.size >= 12
        misses += list(curve.phase_velocity / velocity(curve.frequency) - 1)
        errors += list(curve.sigma / velocity(curve.frequency))
    assert np.mean(np.abs(misses) < 2 * np.array(errors)) > 0.85
    assert np.median(errors) < (0.006 if overtone == "none" else 0.03)


def test_picks_of_four_modes_as_an_inversion_reads_them(tmp_path):
    distances = np.linspace(0.1, 20, 120)
    stream = as_correlation_stream(correlations(distances, [0.5, 1, 0.7, 0.4], 0.02, 0)[0], distances)
    config = {"input": {"correlations": stream}, "dispersion": {"frequencies": [0.7, 1.5], "points": 10}}
    result = noise(config, tmp_path, workers=1)
    assert (tmp_path / "picks.csv").read_text().startswith("frequency_hz,phase_velocity_km_s\n")
    frequency, picked = np.loadtxt(tmp_path / "picks.csv", delimiter=",", skiprows=1).T
    misses = np.abs(picked / velocity(frequency, np.arange(4)[:, None]) - 1)
    assert misses.min(axis=0).max() < 0.01
    assert np.bincount(misses.argmin(axis=0)).tolist() == [10] * 4
    assert "Picks without mode numbers: 40, in picks.csv" in result.describe()
    for file in (tmp_path / "picks.csv", pyfilo.load(tmp_path).picks):
        data = {"kind": "dispersion", "file": file, "mode": "any"}
        prior = {"kind": "absolute", "layers": [1, 4], "vs": [0.3, 3]}
        assert pyfilo.check({"model": {"max_depth": 3}, "prior": prior, "data": [data]})


def test_an_array_too_small_for_the_band_says_so(tmp_path):
    distances = np.linspace(0.02, 0.3, 20)
    stream = as_correlation_stream(correlations(distances, [1], 0.002, 0)[0], distances)
    config = {"input": {"correlations": stream}, "dispersion": {"frequencies": [0.1, 0.5], "points": 10}}
    with pytest.raises(pyfilo.InputError, match=r"too small for 0.1-0.5 Hz: it spans 0.3 km.*Raise dispersion.freq"):
        noise(config, tmp_path, workers=1)
    assert not (tmp_path / "picks.csv").exists()
