"""The sparse frequency-Bessel transform, on sums of known waves."""

import numpy as np
import pytest
from scipy.special import j0

from pyfilo_dc.noise._sparse_transform import sparse_wavenumbers

APERTURE = 2.0  # km
CYCLE = 2 * np.pi / APERTURE


@pytest.mark.parametrize(("count", "cycles"), [(10, 3), (45, 10), (200, 80)])
def test_noise_alone_gives_almost_no_waves(count, cycles):
    rng = np.random.default_rng(count)
    waves = sparse_wavenumbers(rng.normal(size=(1000, count)), rng.uniform(0.1, APERTURE, count), j0, 0, cycles * CYCLE)
    assert sum(wavenumbers.size for wavenumbers, _ in waves) <= 5


@pytest.mark.parametrize(
    ("count", "cycles", "modes", "decay", "sigma", "found"),
    [
        (10, 3, 1, 1, 0.01, 0.95),
        (15, 4, 2, 0, 0.01, 0.95),
        (45, 10, 3, 2, 0.005, 0.95),
        (45, 10, 3, 3, 0, 0.99),
        (300, 120, 30, 1, 0.002, 0.75),
    ],
)
def test_attenuated_modes_are_found_without_side_lobes(count, cycles, modes, decay, sigma, found):
    rng = np.random.default_rng(0)
    distances = APERTURE * (np.arange(count) + rng.uniform(0.2, 1, count)) / count
    shape = (600 // count + 4, modes, 1)
    true = cycles * CYCLE * (0.1 + 0.85 * (np.arange(modes)[:, None] + rng.uniform(0.3, 0.7, shape)) / modes)
    amplitudes = rng.uniform(0.5, 1, shape) * np.sqrt(true / true.max())
    waves = amplitudes * j0(true * distances) * np.exp(-decay * rng.uniform(0.5, 1, shape) * distances / APERTURE)
    spectra = waves.sum(axis=1) + sigma * rng.normal(size=(shape[0], count))
    fits = sparse_wavenumbers(spectra, distances, j0, 0, cycles * CYCLE)
    misses = np.concatenate([np.abs(fit[0] - row).min(axis=0) for fit, row in zip(fits, true, strict=True)])
    assert np.sum(misses < CYCLE / 4) >= found * true.size
    assert np.mean(misses > CYCLE / 4) < 0.02


def test_amplitudes_bounds_and_blank_rows():
    distances = np.linspace(0.05, APERTURE, 40)
    spectrum = 3 * j0(2 * distances) + 2 * j0(12 * distances) + j0(25 * distances)
    both, one, zero, blank = sparse_wavenumbers(
        [spectrum, spectrum, 0 * spectrum, np.nan * spectrum], distances, j0, [5, 20, 5, 5], 40
    )
    np.testing.assert_allclose(both, [[12, 25], [2, 1]], rtol=1e-3)
    np.testing.assert_allclose(one, [[25], [1]], rtol=1e-3)
    assert zero[0].size == blank[0].size == 0


def test_a_wave_no_larger_than_the_given_noise_is_refused():
    distances = np.linspace(0.05, APERTURE, 40)
    spectrum, noise = j0(10 * distances) + j0(30 * distances), j0(30.5 * distances)
    ((wavenumbers, _),) = sparse_wavenumbers([spectrum], distances, j0, 1, 40, noise=[[noise]])
    np.testing.assert_allclose(wavenumbers, [10], rtol=1e-3)
