import numpy as np
import obspy
import pytest
from scipy.signal import lfilter

import graded_stations
import pyfilo
import pyfilo_rf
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


def test_a_stream_gives_what_its_samples_give_and_is_not_changed():
    sources = np.pad(np.random.default_rng(0).standard_normal((6, 100)), ((0, 0), (200, 1300)))
    verticals = lfilter([1, *np.zeros(59), 1], [1, *np.zeros(59), 0.4], sources)
    stream = obspy.Stream([obspy.Trace(row.copy(), {"delta": DT, "channel": "BHZ"}) for row in verticals])
    water = estimate_water_reverberation(stream)
    assert water.delay == estimate_water_reverberation(verticals, DT).delay == pytest.approx(3, abs=0.02)
    assert water.peak_before.mean() == pytest.approx((1 - 0.4) / 2, abs=0.05)
    filtered = remove_water_reverberation(stream, delay=3, reflection=0.4)
    expected = remove_water_reverberation(verticals, DT, delay=3, reflection=0.4)
    np.testing.assert_allclose([trace.data for trace in filtered.select(channel="BHZ")], expected, atol=1e-12)
    np.testing.assert_array_equal([trace.data for trace in stream], verticals)
    stream[0].stats.channel = "BH1"
    with pytest.raises(pyfilo.InputError, match="mixes the components 1, Z"):
        estimate_water_reverberation(stream)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 30}, "records three times as long"),
        ({"delay": (5, 2)}, "lower number first"),
        ({"band": (9, 12)}, "usable only below 8 Hz"),
        ({"reflection": 1}, "reflection must be from 0 to below 1"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(pyfilo.InputError, match=message):
        estimate_water_reverberation(np.arange(1600.0), DT, **options)


@pytest.mark.parametrize("seed", [116, 236, 272, 278, 285, 306])
def test_ringing_sediment_and_the_sources_own_echo_are_not_taken_for_the_water(seed):
    """In these records the highest peak of the autocorrelation, or the deepest spectral zeros, are at another delay."""
    rng = np.random.default_rng(seed)
    model = graded_stations.random_model(rng)
    verticals = graded_stations.records(model, rng, rng.integers(20, 41)).select(channel="BHZ")
    measured = pyfilo_rf.estimate_water_reverberation([trace.data[1000:2400] for trace in verticals], 0.05)
    assert measured.delay == pytest.approx(2 * model.water_depth * np.sqrt(1.5**-2 - 0.064**2), abs=0.03)


def test_events_are_kept_when_the_sources_own_echo_cancels_the_waters():
    rng = np.random.default_rng(127)
    model = graded_stations.random_model(rng)
    stream = graded_stations.records(model, rng, rng.integers(20, 41))
    inputs = {"waveforms": stream, "onset": graded_stations.ONSET, "slowness": "user2"}
    result = pyfilo_rf.process({"input": inputs, "water": {}, "deconvolution": {"method": "water_level"}}, workers=1)
    assert result["kept"] >= 0.8 * len(stream) / 2
    assert result["water_delay_s"] == pytest.approx(2 * model.water_depth / 1.5, rel=0.015)
