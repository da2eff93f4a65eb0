"""Envelopes and their measures, against closed forms and independent calculations."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from pyfilo_envelope.envelopes._processing import StationEnvelope, station_envelope
from pyfilo_envelope.envelopes._records import StationGeometry, StationMotion
from pyfilo_envelope.envelopes._scattering import envelope_broadening
from pyfilo_envelope.envelopes._series import TimeSeries, best_correlation, moving_average
from pyfilo_envelope.envelopes._settings import EnvelopeSettings
from pyfilo_envelope.envelopes._spectra import signal_and_noise_spectra, spectral_frequencies
from tremors import DT, TIME, bell, tone


def record(rows):
    return StationMotion("A", TimeSeries(np.array(rows), DT, TIME[0]), StationGeometry(), in_si_units=True)


@pytest.mark.parametrize("seed", range(5))
def test_a_gaussian_packet_has_its_peak_and_width(seed):
    size, centre, sigma = np.random.default_rng(seed).uniform([-9, 10, 3], [6, 50, 8])
    curve = station_envelope(record(tone(10**size * bell(centre, sigma))), EnvelopeSettings())
    assert curve.peak == pytest.approx(10**size, rel=0.01)
    assert curve.peak_time == pytest.approx(centre, abs=0.05)
    assert curve.half_value_width() == pytest.approx(2 * np.sqrt(2 * np.log(2)) * sigma, rel=0.01)


def test_one_component_has_its_rms_or_its_amplitude_and_nothing_from_outside_the_band():
    rows = [bell(20, 6) * np.cos(2 * np.pi * 2 * TIME) + 5 * bell(30, 12) * np.sin(2 * np.pi * 0.2 * TIME) + 1e3]
    assert station_envelope(record(rows), EnvelopeSettings()).peak == pytest.approx(0.5**0.5, rel=0.01)
    assert station_envelope(record(rows), EnvelopeSettings(method="hilbert")).peak == pytest.approx(1, rel=0.01)


def test_the_width_is_the_whole_time_above_half():
    curve = TimeSeries(np.array([0, 4, 0, 0, 3, 3, 0.0]), 2.0, 0.0)
    assert curve.half_value_width() == pytest.approx(2 * (1 + 1 + 2 / 3))
    assert not curve.is_cut_short()
    assert TimeSeries(np.array([0, 4, np.nan, 1, 0]), 1.0, 0.0).is_cut_short()


@pytest.mark.parametrize("seed", range(5))
def test_average_and_correlation_match_numpy_across_a_gap(seed):
    rng = np.random.default_rng(seed)
    values, lag = rng.random(400), rng.integers(-6, 7)
    np.testing.assert_allclose(moving_average(values, 7)[3:-3], np.convolve(values, np.ones(7) / 7, "valid"))
    other = np.where(np.arange(400) // 20 == 5, np.nan, 3 * values + rng.random(400))
    coefficient, shift = best_correlation(TimeSeries(values, 0.5, 0.5 * lag), TimeSeries(other, 0.5, 0.0), 3)
    shared = np.isfinite(other) & (np.arange(400) >= lag) & (np.arange(400) < 400 + lag)
    assert shift == 0.5 * lag
    assert coefficient == pytest.approx(np.corrcoef(values[shared], other[shared])[0, 1])
    assert best_correlation(TimeSeries(values, 0.5, 4.0), TimeSeries(other, 0.5, 0.0), 3)[0] < 0.3


def test_white_noise_has_its_density():
    made = record(np.random.default_rng(0).normal(size=(3, TIME.size)) * np.where(abs(TIME - 40) < 25, 10, 1))
    signal, noise = signal_and_noise_spectra(
        StationEnvelope(made, station_envelope(made, EnvelopeSettings())), EnvelopeSettings(), from_origin=True
    )
    band = (spectral_frequencies(EnvelopeSettings()) > 1) & (spectral_frequencies(EnvelopeSettings()) < 10)
    assert np.mean(noise[band]) == pytest.approx(np.sqrt(3 * 2 * DT), rel=0.1)
    assert np.mean(signal[band]) == pytest.approx(10 * np.sqrt(3 * 2 * DT), rel=0.1)


def traced_broadening(distance, frequency, vs, rms, length, rays=60_000):
    """Follow rays that Born scattering turns by the exponential medium's own spectrum, with no parabola."""
    rng, k = np.random.default_rng(0), 2 * np.pi * frequency / vs
    rate = 2 * (k * rms) ** 2 * length
    left, extra = np.full(rays, float(distance)), np.zeros(rays)
    slope, offset = np.zeros((2, rays), complex)
    while left.any():
        step = np.minimum(rng.exponential(1 / rate, rays), left)
        left, offset, extra = left - step, offset + slope * step, extra + abs(slope) ** 2 * step / 2
        turn = np.sqrt(1 / rng.random(rays) - 1) / (k * length)  # drawn from (1 + a²q²)⁻² in the plane
        slope += turn * np.exp(2j * np.pi * rng.random(rays))
    delays = (extra - abs(offset) ** 2 / (2 * distance)) / vs
    counts, edges = np.histogram(delays, 300, (0, 5 * np.median(delays)))
    power = gaussian_filter1d(counts.astype(float), 2)
    return edges[1:][power > power.max() / 4][-1]


@pytest.mark.parametrize("case", [(100, 4, 3.5, 0.03, 1), (200, 4, 3.5, 0.03, 1), (100, 4, 3.5, 0.05, 5)])
def test_the_scattering_curve_matches_traced_rays(case):
    assert envelope_broadening(*case) == pytest.approx(traced_broadening(*case), rel=0.2)


def test_no_broadening_within_a_mean_free_path():
    path = 1 / (2 * (2 * np.pi * 4 / 3.5 * 0.03) ** 2)
    assert envelope_broadening(0, 4, 3.5, 0.03, 1) == envelope_broadening(0.99 * path, 4, 3.5, 0.03, 1) == 0
    assert envelope_broadening(1.1 * path, 4, 3.5, 0.03, 1) > 0
