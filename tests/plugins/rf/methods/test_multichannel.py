import numpy as np
import obspy
import pytest
from scipy.signal import fftconvolve
from scipy.stats import ks_2samp

import pyfilo_rf
from pyfilo.plugin_api import Tempering
from pyfilo_rf.methods._pulse_sampler import (
    DelayedRecords,
    PulsePrior,
    PulseSchedule,
    _kernel,
    delayed_records,
    sample_pulses,
)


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


@pytest.mark.parametrize(("phase", "conversion"), [("P", 2.0), ("S", -2.0)])
def test_the_greens_functions_are_the_filtered_pulses(phase, conversion):
    rng = np.random.default_rng(5)
    source = np.pad(rng.standard_normal(150), (100, 350))
    direct = source + 0.5 * np.roll(source, 45) + 0.01 * rng.standard_normal(600)
    converted = 0.3 * np.roll(source, round(conversion / 0.1)) + 0.2 * source + 0.01 * rng.standard_normal(600)
    options = {"phase": phase, "window": (-4, 8), "gauss": 4, "length": 6, "earliest": 1, "steps": 20_000}
    result = pyfilo_rf.deconvolve_multichannel(converted, direct, 0.1, **options)

    def pulse(time):
        return np.exp(-((4 * (result.time - time)) ** 2))

    np.testing.assert_allclose(result.direct, pulse(0) + 0.5 * pulse(4.5), atol=0.03)
    np.testing.assert_allclose(result.converted, 0.2 * pulse(0) + 0.3 * pulse(conversion), atol=0.03)
    assert result.ladder_agreement > 0.99
    traces = [obspy.Trace(samples, {"delta": 0.1}) for samples in (converted, direct)]
    np.testing.assert_array_equal(pyfilo_rf.deconvolve_multichannel(*traces, **options).converted, result.converted)
