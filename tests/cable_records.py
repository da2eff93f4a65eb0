"""Axial strain along a straight cable, from plane Scholte waves of several modes that come from all sides."""

import functools

import numpy as np
import obspy

import pyfilo

DT, SPACING, WATER = 0.1, 0.02, 1.0  # s, km, km
CHANNELS, MODES = 240, 3
CHANGE = SPACING * (CHANNELS - 1) / 2  # km along the cable, where the sediment becomes stiffer


def seafloor(side):
    """Return the model before (0) or after (1) the change."""
    vs = np.array([[0.2, 0.4, 0.8, 1.6], [0.28, 0.52, 0.95, 1.6]][side])
    return pyfilo.LayeredModel([0.06, 0.15, 0.3, 0], 1.36 + 1.16 * vs, vs, [1.6, 1.8, 2.0, 2.2], water_depth=WATER)


def true_velocities(side, frequency):
    """Return (mode, frequency) in km/s, with NaN below a mode's cut-off."""
    unique, places = np.unique(frequency, return_inverse=True)
    curves = [pyfilo.dispersion(seafloor(side), 1 / unique, mode=mode).phase_velocity for mode in range(MODES)]
    return np.array(curves)[:, places]


@functools.cache
def strain(samples=24_000, seed=0):
    """Return (channel, sample). At each frequency of the whole record, each mode comes from a direction of its own.

    A wave's phase runs on unbroken across the change. The spectrum is steep, and each channel has its own gain and
    its own noise, of half the signal's amplitude.
    """
    rng = np.random.default_rng(seed)
    frequency, distance = np.fft.rfftfreq(samples, DT), SPACING * np.arange(CHANNELS)[:, None] - CHANGE
    nodes = np.linspace(0.2, 5, 400)
    before, after = (true_velocities(side, nodes) for side in (0, 1))
    spectra = 0.5 * np.exp(2j * np.pi * rng.random((CHANNELS, frequency.size)))
    for mode, amplitude in enumerate([1, 0.8, 0.7]):
        slowness = [np.interp(frequency, nodes, 1 / curves[mode], np.nan) for curves in (before, after)]
        cosine = np.cos(rng.uniform(0, 2 * np.pi, frequency.size))
        cycles = rng.random(frequency.size) - frequency * cosine * distance * np.where(distance < 0, *slowness)
        spectra += np.nan_to_num(amplitude * cosine**2 * np.exp(2j * np.pi * cycles))
    records = np.fft.irfft(spectra / (0.1 + frequency) ** 2) * rng.uniform(0.3, 3, (CHANNELS, 1))
    records = records.astype(np.float32)
    records.flags.writeable = False
    return records


def gathers(sources, lags=300):
    """Return (source, channel, lag): the whole records' whitened correlations, with lag 0 in the middle."""
    spectra = np.fft.rfft(strain() / strain().std(axis=1, keepdims=True))
    spectra *= (0.1 + np.fft.rfftfreq(strain().shape[1], DT)) ** 2
    return np.array(
        [np.fft.irfft(spectra * spectra[source].conj())[:, np.arange(-lags, lags + 1)] for source in sources]
    )


def misfits(window, side):
    """Return each pick's nearest true mode, and its relative distance from that."""
    misses = np.nan_to_num(window.phase_velocity / true_velocities(side, window.frequency) - 1, nan=np.inf)
    modes = np.abs(misses).argmin(axis=0)
    return modes, misses[modes, np.arange(modes.size)]


def stream(records, start=None):
    """Return (channel, sample) as a Stream whose station codes are C0, C1 and so on."""
    header = {"delta": DT, "channel": "HS1", "starttime": start or obspy.UTCDateTime(2024, 1, 1)}
    return obspy.Stream(
        [obspy.Trace(np.array(row), header | {"station": f"C{index}"}) for index, row in enumerate(records)]
    )
