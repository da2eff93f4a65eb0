"""Seafloor records with known answers, made in SI units without the product's physics."""

import numpy as np
import obspy
import pytest
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.signal import butter, sosfiltfilt

from pyfilo_dc import seafloor

START, DEPTH, G = 1_600_041_600, 2000.0, 9.81
LAMBDA, MU = 11.2e9, 4.3e9
COMPLIANCE = 1e9 * (LAMBDA + 2 * MU) / (2 * MU * (LAMBDA + MU))  # of a half-space under a slow load, in 1/GPa
GAINS = {"vertical_gain": 1e9, "pressure_gain": 100.0, "water_depth": DEPTH / 1000}


def admittance(frequency):
    return 0.3 + 0.01 / frequency**2


def wavenumber(frequency, depth):
    return brentq(lambda k: G * k * np.tanh(k * depth) - (2 * np.pi * frequency) ** 2, 1e-9, 1e3, xtol=1e-16)


def pull(k, depth):
    """Upward, in m/s² per Pa on the floor: Newton's law, summed over the lines of a wave's mass."""
    lines = 2 * quad(lambda x: 2 * 6.674e-11 / (1 + x**2), 0, np.inf, weight="cos", wvar=k * depth, epsabs=1e-20)[0]
    return lines * np.cosh(k * depth) / G


def records(seed=0, hours=12, depth=DEPTH, rayleigh=admittance, noise=1e-8, gravity=False, microseisms=0.032):
    """Return pressure, velocities, and the rest of the vertical when tilt and compliance are taken away."""
    count, rng = round(3600 * hours), np.random.default_rng(seed)
    f = np.maximum(np.fft.rfftfreq(count), 1e-3)
    nodes = np.geomspace(1e-3, f[-1], 200)
    k = np.exp(CubicSpline(np.log(nodes), np.log([wavenumber(node, depth) for node in nodes]))(np.log(f)))
    waves, shaking, first, second, sensor_noise = np.fft.rfft(rng.standard_normal((5, count))) * (f < 0.45)
    waves *= 30 / np.cosh(np.minimum(k * depth, 40))
    shaking *= 0.3 * np.clip((f - microseisms) / 0.005, 0, 1)
    first, second, derivative = 1e-7 / f * first, 1e-7 / f * second, 2j * np.pi * f
    rest = -derivative * 1e-6 * rayleigh(f) * shaking + noise * sensor_noise
    up = rest - derivative * 1e-9 * COMPLIANCE / k * waves + 0.02 * first - 0.03 * second
    if gravity:  # a seismometer records acceleration less attraction
        felt = nodes[nodes < 0.035]
        up -= np.interp(f, felt, [pull(wavenumber(x, depth), depth) for x in felt]) * waves / derivative
    spectra = {"LDH": waves + shaking, "LHZ": up, "LH1": first, "LH2": second, "rest": rest}
    return {code: np.fft.irfft(values, count) for code, values in spectra.items()}


def write(folder, channels, station="OBS", dt=1.0, start=START, gains=True):
    folder.mkdir(parents=True, exist_ok=True)
    for code in channels.keys() - {"rest"}:
        gain = GAINS["pressure_gain" if code == "LDH" else "vertical_gain"] if gains else 1
        header = {"station": station, "channel": code, "delta": dt, "starttime": obspy.UTCDateTime(start)}
        stream = obspy.Trace(np.ma.masked_invalid(gain * channels[code]), header).split()
        stream.write(str(folder / f"{station}.{code}.{start}.mseed"), "MSEED")


def run(folder, channels=None, spectra=(), clean=None, overwrite=False, gains=GAINS, **source):
    if channels:
        write(folder / "records", channels)
    config = {"input": {"waveforms": str(folder / "records"), **gains, **source}, "spectra": dict(spectra)}
    config |= {"clean": {"waveforms": str(folder / clean)}} if clean else {}
    return seafloor(config, folder / "out", workers=1, overwrite=overwrite)


def curve(folder, name):
    """Return frequency, value, sigma and coherence."""
    return np.loadtxt(folder / "out" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T


def deviations(folder):
    (_, compliance, first, _), (f, value, second, _) = curve(folder, "compliance"), curve(folder, "admittance")
    return (compliance - COMPLIANCE) / first, (value - admittance(f)) / second


def assert_true(folder):
    for scores in deviations(folder):
        assert scores.size >= 15
        assert np.abs(scores).max() < 4
    assert np.median(curve(folder, "compliance")[1]) == pytest.approx(COMPLIANCE, rel=0.005)


def cleaned(folder):
    return obspy.read(folder / "out/cleaned/*").merge()[0].data / GAINS["vertical_gain"]


def low(samples):
    return sosfiltfilt(butter(6, [0.004, 0.025], "band", fs=1, output="sos"), samples)


def as_stream(channels, station="OBS", start=START, **codes):
    """Return records in the counts of `GAINS`."""
    traces = []
    for code in sorted(channels.keys() - {"rest"}):
        gain = GAINS["pressure_gain" if code == "LDH" else "vertical_gain"]
        header = {"station": station, "channel": code, "starttime": obspy.UTCDateTime(start)}
        traces.append(obspy.Trace(gain * channels[code], header | codes))
    return obspy.Stream(traces)
