"""Synthetic continuous noise on the seafloor."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import irfft
from scipy.interpolate import CubicSpline

import pyfilo
from pyfilo.plugin_api import Floats

START = 1_600_041_600.0  # a midnight
DAY = 86400.0


def write_miniseed(folder: Path, station: str, channels: Mapping[str, Floats], dt: float, start: float) -> None:
    """Write a file per channel, named by its start. NaN is a gap."""
    import obspy

    folder.mkdir(parents=True, exist_ok=True)
    for code, samples in channels.items():
        header = {"station": station, "channel": code, "delta": dt, "starttime": obspy.UTCDateTime(start)}
        counts = np.ma.masked_array(np.round(np.nan_to_num(samples)).astype(np.int32), np.isnan(samples))
        name = f"{station}.{code}.{header['starttime'].strftime('%Y.%j')}.mseed"
        obspy.Trace(counts, header).split().write(str(folder / name), "MSEED")


def array_noise(
    model: pyfilo.LayeredModel,
    points: Floats,
    dt: float,
    seconds: float,
    rng: np.random.Generator,
    powers: Sequence[float],
) -> Floats:
    """Return (station, sample): Rayleigh modes with these shares of the power, and a fifth as much sensor noise.

    Each Fourier component is a plane wave of its own, and half as many again come from the south as from the north.
    """
    count = round(seconds / dt)
    frequency = np.arange(1, count // 2) / seconds
    frequency = frequency[(frequency > 0.05) & (frequency < 1.0)]
    nodes = np.geomspace(0.05, 1.0, 200)
    spectra = 0.2**0.5 * _gaussian(rng, len(points), frequency.size)
    for mode, power in enumerate(powers):
        speed = pyfilo.dispersion(model, 1 / nodes, mode=mode).phase_velocity
        known = np.isfinite(speed)
        slowness = CubicSpline(nodes[known], 1 / speed[known], extrapolate=False)(frequency)
        heading = rng.vonmises(0, 0.2, frequency.size)
        delay = points @ [np.sin(heading), np.cos(heading)] * np.nan_to_num(slowness)
        amplitude = power**0.5 * np.isfinite(slowness) * _gaussian(rng, frequency.size)
        spectra += amplitude * np.exp(-2j * np.pi * frequency * delay)
    whole = np.zeros((len(points), count // 2 + 1), complex)
    whole[:, np.round(frequency * seconds).astype(int)] = spectra / (1 + (np.log(frequency / 0.2) / 0.5) ** 2)
    records = irfft(whole, count)
    return 2000 * records / records.std()


def station_noise(
    model: pyfilo.LayeredModel, dt: float, seconds: float, rng: np.random.Generator, compliance: float
) -> dict[str, Floats]:
    """Return pressure in mPa and velocities in 0.1 nm/s, from microseisms, infragravity waves and tilt.

    The compliance, in 1/GPa, is the same at all frequencies, as it is for a half-space under a slow load.
    """
    count, depth = round(seconds / dt), model.water_depth
    frequency = np.maximum(np.arange(count // 2 + 1) / seconds, 1e-3)
    k = np.geomspace(1e-3, 1e4, 2000)
    k = np.interp(frequency, np.sqrt(9.81e-3 * k * np.tanh(k * depth)) / (2 * np.pi), k)
    nodes = np.geomspace(0.03, 0.5 / dt, 400)
    admittance = np.interp(frequency, nodes, pyfilo.dispersion(model, 1 / nodes).admittance)
    waves, shaking, first, second, sensor_noise = _gaussian(rng, 5, frequency.size) * np.sqrt(count / (2 * dt))
    waves *= 30 / np.cosh(np.minimum(k * depth, 50))
    shaking *= 10 * np.clip(frequency / 0.02 - 2, 0, 1) / (1 + np.abs(admittance))
    horizontals = 1e-5 * (0.01 / frequency) * np.array([first, second])
    up = -2j * np.pi * frequency * 1e-6 * (compliance / k * waves + admittance * shaking)
    pull = 2 * np.pi * 6.674e-11 / 9.81 * (1 + np.exp(-2 * k * depth)) / 2  # of the wave's mass, in m/s² per Pa
    up -= pull * waves / (2j * np.pi * frequency)
    up += 0.02 * horizontals[0] - 0.01 * horizontals[1] + 1e-8 * sensor_noise
    spectra = {
        "LDH": 1e3 * (waves + shaking),
        "LHZ": 1e10 * up,
        "LH1": 1e10 * horizontals[0],
        "LH2": 1e10 * horizontals[1],
    }
    return {code: irfft(spectrum, count) for code, spectrum in spectra.items()}


def _gaussian(rng: np.random.Generator, *shape: int) -> Any:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5
