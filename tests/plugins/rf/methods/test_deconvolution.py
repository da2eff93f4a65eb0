import numpy as np
import pytest

from pyfilo_rf.methods import _deconvolution as deconvolution
from pyfilo_rf.methods._filters import LowPass

DT, LAGS = 0.05, np.arange(-60, 300)
SPIKES = {0: 0.4, 70: 0.25, 190: -0.15}


def pair(rng, noise=0.0):
    source = np.pad(rng.standard_normal(200) * np.hanning(200), (200, 1200))
    response = sum(height * np.roll(source, lag) for lag, height in SPIKES.items())
    return np.array([source, response]) + noise * rng.standard_normal((2, 1600))


def by(method, records, lowpass, noise=None):
    arguments = (records[1:], records[0], DT, LAGS, lowpass)
    if method == "water_level":
        return deconvolution.by_water_level(*arguments, 1e-5)[0]
    if method == "iterative":
        return deconvolution.by_iteration(*arguments, 100, 1e-7)[0]
    return deconvolution.by_multitaper(
        *arguments[:2], np.zeros((2, 600)) if noise is None else noise, *arguments[2:], 50
    )[0][0]


@pytest.mark.parametrize("method", ["water_level", "iterative", "multitaper"])
@pytest.mark.parametrize("corner", [None, 2.0])
def test_every_method_gives_a_spike_its_height(method, corner):
    def pulse(time):
        if corner is None:
            return np.exp(-((4 * time) ** 2))
        return np.sinc(2 * corner * time) + (np.sinc(2 * corner * time - 1) + np.sinc(2 * corner * time + 1)) / 2

    expected = sum(height * pulse((LAGS - lag) * DT) for lag, height in SPIKES.items())
    ours = by(method, pair(np.random.default_rng(0)), LowPass(4, corner))
    np.testing.assert_allclose(ours, expected, atol=0.03 if method == "multitaper" else 0.004)


def test_the_multitaper_variance_is_the_scatter_of_its_ratio():
    rng, clean = np.random.default_rng(1), pair(np.random.default_rng(0))
    lags, flat = np.arange(-1600, 1600), LowPass(1e6)
    ratios, variances = [], []
    for _ in range(40):
        records = clean + 0.01 * rng.standard_normal((2, 1600))
        trace, variance = deconvolution.by_multitaper(
            records[1:], records[0], 0.01 * rng.standard_normal((2, 600)), DT, lags, flat, 50
        )
        ratios.append(np.fft.rfft(trace[0]))
        variances.append(variance[0])
    predicted, found = np.mean(variances, axis=0), np.var(ratios, axis=0)
    assert 0.4 < np.median(predicted / found) < 2.5
    assert np.corrcoef(np.log(predicted), np.log(found))[0, 1] > 0.7
