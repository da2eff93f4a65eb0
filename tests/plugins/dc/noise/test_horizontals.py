"""Rayleigh and Love waves from the horizontals of sensors that are turned every way."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station
from scipy.special import jv

import pyfilo
from array_records import START
from pyfilo.plugin_api import write_sac
from pyfilo_dc import correlate_noise, noise, pick_dispersion
from pyfilo_dc.data_types._curve_tables import read_curve

pytestmark = pytest.mark.usefixtures("undrawn")
DT, SECONDS = 0.4, 24 * 1000
POINTS = np.random.default_rng(3).uniform(-2, 2, (8, 2))  # km east and north
TURNS = np.random.default_rng(4).uniform(0, 360, 8)
VELOCITIES = {
    "rayleigh": lambda hertz: 0.9 + 0.6 * np.exp(-2 * hertz),
    "love": lambda hertz: 0.7 + 0.5 * np.exp(-hertz),
}
SAMPLING = {"segment": 250.0, "band": (0.15, 0.9), "max_lag": 25.0}
PICKING = {"frequencies": (0.25, 0.7), "points": 10}


def ground_motion(seed=0, powers=(1, 1)):
    """Return (station, east or north, sample). Each Fourier component is one plane wave of each kind."""
    rng, frequency = np.random.default_rng(seed), np.fft.rfftfreq(round(SECONDS / DT), DT)

    def gaussian(*shape):
        return rng.standard_normal((*shape, frequency.size)) + 1j * rng.standard_normal((*shape, frequency.size))

    spectra = 0.3 * gaussian(len(POINTS), 2)
    for (wave, velocity), power in zip(VELOCITIES.items(), powers, strict=True):
        heading = rng.uniform(0, 2 * np.pi, frequency.size)
        along = np.array([np.sin(heading), np.cos(heading)])
        motion = along if wave == "rayleigh" else np.array([along[1], -along[0]])
        delay = POINTS @ along / velocity(frequency)
        spectra += power**0.5 * gaussian() * np.exp(-2j * np.pi * frequency * delay)[:, None] * motion
    return np.fft.irfft(spectra)


def recorded(motion, turns=TURNS, unknown=()):
    """Return a Stream and an Inventory. Every other sensor has its second axis anticlockwise from the first."""
    stream, stations = obspy.Stream(), []
    for number, ((east, north), turn) in enumerate(zip(POINTS, turns, strict=True)):
        place, channels = (north / 110.574, east / 111.3195, 0), []
        for code, azimuth in (("BH1", turn), ("BH2", (turn + 90 * (-1) ** number) % 360)):
            samples = [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))] @ motion[number]
            header = {"network": "XX", "station": f"S{number}", "channel": code, "delta": DT, "starttime": START}
            stream += obspy.Trace(samples, header)
            channels.append(Channel(code, "", *place, 0, azimuth=None if number in unknown else azimuth, dip=0))
        stream += obspy.Trace(motion[0, 0], header | {"channel": "BDH"})
        stations.append(Station(f"S{number}", *place, channels))
    return stream, Inventory([Network("XX", stations)])


def job(stream, stations):
    source = {"waveforms": stream, "stations": stations, "component": "horizontal"}
    return {"input": source, "correlation": SAMPLING, "dispersion": PICKING}


def assert_true(curves, waves, rtol=0.02):
    assert [(curve.wave, curve.mode) for curve in curves] == [(wave, 0) for wave in waves]
    for curve in curves:
        assert curve.frequency.size >= 8
        np.testing.assert_allclose(curve.phase_velocity, VELOCITIES[curve.wave](curve.frequency), rtol=rtol)


def test_both_waves_from_turned_sensors_as_files_that_say_their_wave(tmp_path):
    result = noise(job(*recorded(ground_motion())), tmp_path, workers=1)
    assert (result["pairs"], result.warnings) == (28, [])
    assert_true(result.curves, VELOCITIES)
    for name, wave in (("dispersion.csv", "rayleigh"), ("dispersion_love.csv", "love")):
        assert read_curve(tmp_path / name, None, None, None, None).wave == wave
        picks = read_curve(tmp_path / "picks.csv", None, wave, None, None)
        assert picks.value.size >= 8
        np.testing.assert_allclose(picks.value, VELOCITIES[wave](1 / picks.period), rtol=0.03)
    stored = pyfilo.load(tmp_path)
    np.testing.assert_array_equal(stored.stacks, result.stacks)
    assert stored.describe()[1].startswith("Love mode 0")
    assert stored.plot_spectrum(wave="love").has_data()
    assert stored.plot_correlations(components="TT").has_data()
    assert_true(pick_dispersion(stored.correlations, **PICKING), VELOCITIES)
    files = {"correlations": tmp_path / "correlations", "component": "horizontal"}
    assert_true(noise({"input": files, "dispersion": PICKING}, workers=1).curves, VELOCITIES)
    with pytest.raises(pyfilo.InputError, match="azimuths changed"):
        noise(job(*recorded(ground_motion(), TURNS / 2)), tmp_path, workers=1, resume=True)


def test_the_correlations_do_not_depend_on_how_the_sensors_are_turned():
    motion = ground_motion()[..., :5000]
    turned, aligned = (
        correlate_noise(*recorded(motion, turns), component="horizontal", **SAMPLING).stacks
        for turns in (TURNS, 0 * TURNS)
    )
    np.testing.assert_allclose(turned, aligned, atol=1e-4 * aligned.max())


def test_errors_cover_and_an_absent_wave_gives_no_curve():
    misses = []
    for seed, powers in enumerate([(1, 0), (0, 1), (1, 2), (2, 1)], 1):
        correlations = correlate_noise(*recorded(ground_motion(seed, powers)), component="horizontal", **SAMPLING)
        curves = pick_dispersion(correlations, **PICKING)
        assert_true(curves, [wave for wave, power in zip(VELOCITIES, powers, strict=True) if power], rtol=0.04)
        misses += [(curve.phase_velocity - VELOCITIES[curve.wave](curve.frequency)) / curve.sigma for curve in curves]
    assert 0.3 < np.sqrt(np.mean(np.concatenate(misses) ** 2)) < 1.3


def test_unknown_azimuths_are_never_guessed():
    motion = ground_motion()[..., :2500]
    correlations = correlate_noise(*recorded(motion, unknown=[2]), component="horizontal", **SAMPLING)
    assert "S2 was left out: the azimuth of BH1 is unknown" in correlations.warnings[0]
    assert not any("S2" in pair for pair in correlations.pairs)
    with pytest.raises(pyfilo.InputError, match="run pyfilo orient"):
        noise(job(*recorded(motion, unknown=range(8))), workers=1)


@pytest.mark.parametrize(("keys", "waves"), [({"component": "horizontal"}, VELOCITIES), ({"channels": "TT"}, ["love"])])
def test_another_programs_rr_and_tt(tmp_path, keys, waves):
    frequency = np.fft.rfftfreq(401, 0.2)
    for number, distance in enumerate(np.linspace(0.2, 4, 25)):
        rayleigh, love = (2 * np.pi * frequency * distance / velocity(frequency) for velocity in VELOCITIES.values())
        for components, sign in (("RR", -1), ("TT", 1)):
            spectrum = jv(0, rayleigh) + sign * jv(2, rayleigh) + 0.7 * (jv(0, love) - sign * jv(2, love))
            samples = np.fft.fftshift(np.fft.irfft(spectrum * np.exp(-((frequency / 1.5) ** 4)), 401))
            write_sac(tmp_path / f"{number}_{components}.sac", samples, 0.2, -40, dist=distance, lcalda=False)
    result = noise({"input": {"correlations": tmp_path, **keys}, "dispersion": PICKING}, workers=1)
    assert_true(
        result.curves, waves, rtol=0.003 if len(waves) == 2 else 0.02
    )  # TT alone barely shows the Rayleigh wave
    for curve in result.curves:
        assert np.all(np.abs(curve.phase_velocity - VELOCITIES[curve.wave](curve.frequency)) < 2 * curve.sigma)
