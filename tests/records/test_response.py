"""Responses and their units, against closed forms."""

import numpy as np
import obspy
import pytest
from obspy.core import inventory as xml

import sensors
from pyfilo.records import Channel, StationMetadata, UnusableRecord, inverse_response, read_waveforms, remove_response
from pyfilo.records._response import match_responses

OMEGA = 2j * np.pi * 0.1
TIME = np.arange(0, 600, 0.02)
VELOCITY = 1e-6 * np.exp(-(((TIME - 300) / 20) ** 2)) * np.sin(2 * np.pi * 0.3 * TIME)


def sensing(unit):
    return Channel("XX", "S1", "", "BHZ", response=sensors.response(sensors.Axis("BHZ", 0, -90, 1.0, unit)))


def geophone(corner, gain):
    """Return a channel with this corner in Hz, and its record of VELOCITY from the equation of motion."""
    poles = 2 * np.pi * corner * np.array([-0.7 + 0.714j, -0.7 - 0.714j])
    at_10_hz = abs((20j * np.pi) ** 2 / np.prod(20j * np.pi - poles))
    stage = xml.PolesZerosResponseStage(
        1, gain * at_10_hz, 10, "M/S", "COUNTS", "LAPLACE (RADIANS/SECOND)", 10, [0, 0], poles, 1 / at_10_hz
    )
    sensitivity = xml.InstrumentSensitivity(gain * at_10_hz, 10, "M/S", "COUNTS")
    response = xml.Response(instrument_sensitivity=sensitivity, response_stages=[stage])
    s = 2j * np.pi * np.fft.rfftfreq(TIME.size, 0.02)
    counts = np.fft.irfft(np.fft.rfft(VELOCITY) * gain * s**2 / (s - poles[0]) / (s - poles[1]))
    return Channel("XX", "S1", "", "EHZ", response=response), counts


@pytest.mark.parametrize(
    ("unit", "per_si_unit"),
    [
        *((unit, 1) for unit in ("M/S", "m/sec", "m s-1", "Meters per second", "M/S - Velocity", "PA", "pascals")),
        *((unit, OMEGA) for unit in ("m/s**2", "M/S/S", "M/(S**2)", "M/(SEC**2)", "m/s²", "m.s^-2")),
        ("nm/s", 1e9),
        ("µm/s", 1e6),
        ("mm", 1e3 / OMEGA),
        ("gal", 100 * OMEGA),
        ("uPa", 1e6),
        ("mPa", 1e3),
        ("MPa", 1e-6),
        ("hPa", 0.01),
        ("mbar", 0.01),
        ("dbar", 1e-4),
    ],
)
def test_units_as_they_are_spelt(unit, per_si_unit):
    assert sensing(unit).frequency_response([0.1]) == pytest.approx(per_si_unit)


@pytest.mark.parametrize("unit", ["V", "COUNTS", "RAD/S", "M/M", "MPA", "M/S**3", "C"])
def test_other_units_are_refused_by_name(unit):
    with pytest.raises(UnusableRecord, match="not to motion or pressure"):
        sensing(unit).frequency_response([0.1])


def test_a_gauge_described_by_a_polynomial():
    polynomial = xml.response.InstrumentPolynomial("hPa", "COUNTS", 0, 1, 0, 1e5, 0, [1013, 0.02])
    channel = Channel("XX", "S1", "", "LDO", response=xml.Response(instrument_polynomial=polynomial))
    assert channel.frequency_response([0.01]) == pytest.approx(1 / 2)


def test_removing_a_response_recovers_the_ground_and_keeps_gaps():
    channel, counts = geophone(1.0, -3e8)
    counts[:100] = np.nan
    velocity = remove_response(counts, 0.02, channel)
    assert np.isnan(velocity[:100]).all()
    np.testing.assert_allclose(velocity[100:], VELOCITY[100:], atol=1e-9)


def test_the_inverse_is_exact_in_its_band():
    channel, frequencies = geophone(4.5, 1e8)[0], np.geomspace(0.01, 0.05, 9)
    inverse = inverse_response(channel, frequencies, (0.01, 0.05))
    np.testing.assert_allclose(inverse * channel.frequency_response(frequencies), 1)
    with pytest.raises(UnusableRecord, match="no response"):
        inverse_response(Channel("XX", "S1", "", "BHZ"), frequencies)


def test_components_with_different_instruments_are_brought_to_one():
    (vertical, first), (horizontal, second) = geophone(1.0, 1e8), geophone(2.0, 5e8)
    matched, warnings = match_responses(np.array([first, second]), 0.02, [vertical, horizontal])
    np.testing.assert_allclose(matched[1], first, atol=2e-3 * first.max())
    assert warnings == []
    assert "no response" in match_responses(matched, 0.02, [vertical, Channel("XX", "S1", "", "EH1")])[1][0]


@pytest.mark.parametrize(
    ("process", "quantity", "unit"),
    [
        (lambda trace, stations: trace.detrend(), None, np.nan),
        (lambda trace, stations: trace.remove_response(stations), "velocity", 1),
        (lambda trace, stations: trace.remove_response(stations, output="ACC").integrate(), "velocity", 1),
        (lambda trace, stations: trace.remove_response(stations, "DISP"), "displacement", 1),
        (lambda trace, stations: trace.remove_sensitivity(stations), "velocity", np.nan),
    ],
)
def test_a_response_that_obspy_removed_is_not_removed_again(process, quantity, unit):
    stations, trace = obspy.read_inventory(), obspy.read()[0]
    del trace.stats.response
    channel = StationMetadata(stations).channel(*read_waveforms(process(trace, stations)))
    np.testing.assert_equal((channel.quantity, channel.unit), (quantity, unit))
    assert bool(channel.warnings("response")) == (not channel.has_response)
