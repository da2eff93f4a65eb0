import numpy as np
import pytest
from scipy.signal import lfilter

from pyfilo_rf import estimate_water_reverberation, remove_water_reverberation

DT = 0.05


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
