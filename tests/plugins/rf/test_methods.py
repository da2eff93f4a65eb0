import numpy as np
import pytest
from scipy.signal import fftconvolve, lfilter
from scipy.stats import ks_2samp

import pyfilo
from pyfilo.plugin_api import Tempering
from pyfilo_rf import estimate_water_reverberation, remove_water_reverberation
from pyfilo_rf.methods import _deconvolution as deconvolution
from pyfilo_rf.methods._filters import LowPass
from pyfilo_rf.methods._pulse_sampler import (
    DelayedRecords,
    PulsePrior,
    PulseSchedule,
    _kernel,
    delayed_records,
    sample_pulses,
)
from pyfilo_rf.methods._stacking import are_coherent, bootstrap_mean, correct_moveout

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


@pytest.mark.parametrize("stride", [1, 2, 7])
def test_the_delayed_records_add_up_to_the_residual_of_the_equation(stride):
    rng = np.random.default_rng(2)
    (direct, converted), prior = rng.standard_normal((2, 120)), PulsePrior((3, 20), (-6, 25), 10, 1.0)
    pulses = np.append(rng.standard_normal(18 + 32), 1)
    g_direct, g_converted = np.zeros((2, 40))
    g_direct[10], g_direct[13:31], g_converted[4:36] = 1, pulses[:18], pulses[18:50]
    residual = (np.convolve(converted, g_direct) - np.convolve(direct, g_converted))[10:][15:100:stride]
    records = delayed_records(direct, converted, range(15, 100, stride), prior)
    columns = records.bank[records.starts[:, None] + np.arange(records.samples)]
    assert pulses @ columns == pytest.approx(residual / np.linalg.norm(converted[15:100:stride]), abs=1e-5)
    assert records.powers == pytest.approx((columns**2).sum(axis=1), rel=1e-5)


def pulse_chains(columns, freedom, most, chains=4000):
    rng, (samples, width) = np.random.default_rng(3), columns.shape
    bank = np.pad(columns.T.ravel(), (0, 32)).astype(np.float32)
    records = DelayedRecords(samples, bank, samples * np.arange(width, dtype=np.int32))
    counts, places = np.ones(chains, np.int32), np.full((chains, most + 1), width, np.int32)
    amplitudes, residuals = np.ones(places.shape), np.empty((chains, 1, 32), np.float32)
    random = rng.random((chains, 600, 2)).T, rng.standard_normal((chains, 600)).T
    state = counts, places.T, amplitudes.T, residuals.T, np.zeros(chains)
    _kernel.advance(samples, bank, records.starts, records.powers, freedom, 1.0, np.ones(chains), *random, *state)
    return counts - 1, places[:, 1:] - 1, amplitudes[:, 1:]


def test_the_pulse_sampler_matches_weighted_draws_from_its_prior():
    rng = np.random.default_rng(4)
    columns = rng.standard_normal((12, 7))
    columns[:, -1] = 0.3 * columns[:, -1] - 0.2 * columns[:, 1]
    draws = 400_000
    counts, places = rng.integers(0, 4, draws), rng.integers(0, 6, (draws, 3))
    amplitudes = np.clip(rng.laplace(0, 0.1, (draws, 3)), -1, 1) * (np.arange(3) < counts[:, None])
    misfit = ((columns[:, -1] + np.einsum("dk,ndk->dn", amplitudes, columns[:, places])) ** 2).sum(axis=1)
    kept = rng.random(draws) < (misfit / misfit.min()) ** -3.0
    ours = pulse_chains(columns, 6.0, 3)
    assert ks_2samp(ours[0], counts[kept], method="asymp").pvalue > 1e-3
    for mine, theirs in zip(ours[1:], (places, amplitudes), strict=True):
        assert ks_2samp(mine[ours[0] > 0, 0], theirs[kept & (counts > 0), 0], method="asymp").pvalue > 1e-3
    assert (
        ks_2samp(pulse_chains(columns, 12.0, 3)[1][:, 0], places[kept & (counts > 0), 0], method="asymp").pvalue < 1e-3
    )


def test_sparse_pulses_are_found_on_both_components():
    rng = np.random.default_rng(5)
    source, g = np.pad(rng.standard_normal(200), (50, 400)), np.zeros((2, 100))
    g[0, [0, 60]], g[1, [0, 11, 37]] = [1, 0.6], [0.2, 0.5, -0.3]
    direct, converted = fftconvolve(g, source[None], axes=1) + 0.01 * rng.standard_normal((2, 749))
    prior = PulsePrior((10, 99), (0, 99), 30, 1.0)
    trains = sample_pulses(
        delayed_records(direct, converted, range(700), prior), 700, prior, PulseSchedule(20_000, 4, 20), (1,)
    )
    np.testing.assert_allclose(np.concatenate([trains.direct, trains.converted]), [*g[0, 10:], *g[1]], atol=0.01)


def test_tempering_brings_the_best_chain_to_the_cold_rung():
    tempering, rng = Tempering(4, 100), np.random.default_rng(0)
    for _ in range(6):
        tempering.swap(np.array([-1e6, -1e5, -1e4, 0.0]), rng)
    assert list(tempering.order) == [3, 2, 1, 0]


@pytest.mark.parametrize("reflection", [0.2, 0.6])
def test_the_water_echo_is_measured_and_removed(reflection):
    rng = np.random.default_rng(6)
    sources = np.pad(lfilter([1], [1, -0.8], rng.standard_normal((20, 100))), ((0, 0), (200, 1300)))
    verticals = lfilter([1, *np.zeros(76), 1], [1, *np.zeros(76), reflection], sources)
    echo = estimate_water_reverberation(
        verticals + 0.02 * rng.standard_normal(verticals.shape), DT, band=(0.1, 3), regularisation=0.01
    )
    assert echo.is_clear
    assert echo.delay == pytest.approx(3.85, abs=0.02)
    assert echo.reflection == pytest.approx(reflection, abs=0.1)
    before, after = echo.peak_before, echo.peak_after
    assert np.abs(after).mean() < before.mean() / 2
    filtered = remove_water_reverberation(
        verticals[0], DT, delay=echo.delay, reflection=echo.reflection, regularisation=0.01
    )
    assert np.corrcoef(filtered, sources[0])[0, 1] > 0.97
    assert not estimate_water_reverberation(
        rng.standard_normal((20, 1600)), DT, band=(0.1, 3), regularisation=0.01
    ).is_clear


def test_moveout_brings_ps_to_its_time_at_the_other_slowness():
    crust = pyfilo.LayeredModel([40, 0], [6.3, 8], [3.6, 4.5], [2.8, 3.3])
    steep, flat = (pyfilo.receiver_function(crust, p, 0.01, (2, 8)) for p in (0.04, 0.08))
    moved = correct_moveout(flat.amplitude, flat.time, 0.08, 0.04, crust)
    assert flat.amplitude.argmax() - steep.amplitude.argmax() > 30
    assert abs(moved.argmax() - steep.amplitude.argmax()) <= 1


def test_stacks_their_errors_and_the_coherence_test():
    rng = np.random.default_rng(7)
    signal, scales = np.sin(np.arange(200) / 5), np.repeat([0.1, 1.0], 20)[:, None]
    traces = signal + scales * rng.standard_normal((40, 200))
    mean, error = bootstrap_mean(traces, None, 2000, rng)
    np.testing.assert_allclose(mean, traces.mean(axis=0), atol=1e-12)
    assert error.mean() == pytest.approx(np.sqrt(0.505 / 40), rel=0.05)
    weighted = bootstrap_mean(traces, scales**2 * np.ones((1, 9)), 100, rng)[0]
    assert np.std(weighted - signal) == pytest.approx(2020**-0.5, rel=0.15)
    assert list(are_coherent(traces[:25], 0.65)) == [True] * 20 + [False] * 5
