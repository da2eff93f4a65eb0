import functools

import numpy as np
import obspy
import pytest

import pyfilo
import pyfilo_rf
from pyfilo_rf.methods import _deconvolution as deconvolution
from pyfilo_rf.methods._filters import LowPass

DT, LAGS = 0.05, np.arange(-60, 300)
SPIKES = {0: 0.4, 70: 0.25, 190: -0.15}


def pair(rng, noise=0.0):
    source = np.pad(rng.standard_normal(200) * np.hanning(200), (200, 1200))
    response = sum(height * np.roll(source, lag) for lag, height in SPIKES.items())
    return np.array([source, response]) + noise * rng.standard_normal((2, 1600))


METHODS = {
    "water_level": functools.partial(pyfilo_rf.deconvolve_water_level, water_level=1e-5),
    "iterative": functools.partial(pyfilo_rf.deconvolve_iterative, iterations=100, min_improvement=1e-7),
    "multitaper": pyfilo_rf.deconvolve_multitaper,
}


@pytest.mark.parametrize("method", ["water_level", "iterative", "multitaper"])
@pytest.mark.parametrize("corner", [None, 2.0])
def test_every_method_gives_a_spike_its_height(method, corner):
    def pulse(time):
        if corner is None:
            return np.exp(-((4 * time) ** 2))
        return np.sinc(2 * corner * time) + (np.sinc(2 * corner * time - 1) + np.sinc(2 * corner * time + 1)) / 2

    expected = sum(height * pulse((LAGS - lag) * DT) for lag, height in SPIKES.items())
    source, response = pair(np.random.default_rng(0))
    result = METHODS[method](response, source, DT, window=(-3, 14.95), gauss=4, cosine=corner)
    np.testing.assert_allclose(result.time, LAGS * DT)
    np.testing.assert_allclose(result.amplitude, expected, atol=0.03 if method == "multitaper" else 0.004)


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


def as_trace(samples, **stats):
    return obspy.Trace(samples, {"delta": DT} | stats)


@pytest.mark.parametrize("method", METHODS)
def test_traces_give_what_their_samples_give(method):
    source, response = pair(np.random.default_rng(0), noise=0.01)
    expected = METHODS[method](response, source, DT).amplitude
    stream = obspy.Stream([as_trace(response.copy(), channel="R"), as_trace(-response, channel="T")])
    np.testing.assert_allclose(METHODS[method](stream[0], as_trace(source)).amplitude, expected, atol=1e-12)
    np.testing.assert_allclose(METHODS[method](stream, as_trace(source)).amplitude, [expected, -expected], atol=1e-12)
    np.testing.assert_array_equal(stream[0].data, response)


def test_noise_raises_the_multitaper_variance():
    rng = np.random.default_rng(0)
    source, response = pair(rng)
    noise = {"source_noise": 1e-3 * rng.standard_normal(600), "response_noise": rng.standard_normal(600)}
    quiet, noisy = (pyfilo_rf.deconvolve_multitaper(response, source, DT, **given).variance for given in ({}, noise))
    assert np.median(noisy / quiet) > 10


RAMP = np.arange(1600.0)


@pytest.mark.parametrize(
    ("response", "source", "options", "message"),
    [
        (RAMP, RAMP, {}, "give its sample interval"),
        (RAMP, RAMP, {"dt": -1}, "dt must be positive"),
        (RAMP[1:], RAMP, {"dt": DT}, "1599 and 1600 samples"),
        (RAMP, 0 * RAMP, {"dt": DT}, "source is flat"),
        (RAMP, [RAMP, RAMP], {"dt": DT}, "one record, not 2"),
        (RAMP * np.nan, RAMP, {"dt": DT}, "response has a NaN"),
        ("radial.sac", RAMP, {"dt": DT}, "must be ObsPy traces"),
        (RAMP, RAMP, {"dt": DT, "window": (-5, 100)}, "the records' 80 s"),
        (RAMP, RAMP, {"dt": DT, "gauss": 20}, "gauss at most 16"),
        (as_trace(RAMP, delta=0.1), as_trace(RAMP), {}, "intervals are 0.05, 0.1 s"),
        (as_trace(RAMP, starttime=1), as_trace(RAMP), {}, "1 s apart"),
    ],
)
def test_bad_input_is_refused(response, source, options, message):
    for method in (*METHODS.values(), pyfilo_rf.deconvolve_multichannel):
        with pytest.raises(
            pyfilo.InputError,
            match=message.replace("source", "(source|direct)").replace("response", "(response|converted)"),
        ):
            method(response, source, **options)
