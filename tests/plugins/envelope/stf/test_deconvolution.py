"""The deconvolution of envelopes by itself, on sources whose shape is known."""

import numpy as np
import pytest

from pyfilo import InputError
from pyfilo_envelope import deconvolve_envelopes

DT = 0.25
TIME = np.arange(-20, 120, DT)
SITES = np.array([0.5, 1.0, 2.0])


def gaussian(time):
    return np.exp(-0.5 * ((time - 25) / 8) ** 2) / (8 * np.sqrt(2 * np.pi))


def envelopes():
    codas = np.array([np.maximum(TIME, 0) * np.exp(-np.abs(TIME) / decay) for decay in (3, 5, 8)])
    powers = gaussian(TIME[:, None] - TIME) @ codas.T * DT
    return SITES[:, None] * np.sqrt(powers.T + 0.05), np.sqrt(codas)


def test_a_gaussian_source_and_the_sites_are_recovered_through_codas_and_noise():
    source = deconvolve_envelopes(*envelopes(), DT, (-10, 60), start=TIME[0], bootstrap=5)
    np.testing.assert_allclose(source.rate, gaussian(source.time), atol=0.02 * gaussian(25))
    np.testing.assert_allclose(source.site_factors, SITES, rtol=0.01)
    assert source.bootstrap.shape == (5, source.rate.size)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"simulated": np.ones((2, 50))}, "3 stations and simulated has 2"),
        ({"observed": np.sin(np.ones((3, 1)) * TIME)}, "row 0 of observed is no envelope"),
        ({"span": (60, -10)}, "two rising times"),
        ({"span": (500, 600)}, "empty after a source from 500"),
        ({"span": (-400, 400), "start": -20, "low_pass": 100}, "much longer than low_pass"),
        ({"low_pass": 0}, "low_pass=0"),
        ({"dt": -1}, "sample interval"),
    ],
)
def test_bad_input(change, message):
    observed, simulated = envelopes()
    with pytest.raises(InputError, match=message):
        deconvolve_envelopes(**{"observed": observed, "simulated": simulated, "dt": DT, "span": (-10, 60)} | change)
