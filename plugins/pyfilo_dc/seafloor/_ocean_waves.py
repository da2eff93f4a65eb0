"""Infragravity waves over water of a given depth in km. Frequencies are in Hz."""

import numpy as np

from pyfilo.plugin_api import Floats

_GRAVITY = 9.81e-3  # km/s²
_SHEET_ATTRACTION = 2 * np.pi * 6.674e-11 / 9.81  # m/s² per Pa: that of the sheet of water that makes a pressure


def infragravity_wavenumber(frequency: Floats, depth: float) -> Floats:
    """Return the wavenumber in rad/km that solves ω² = g k tanh(k depth), by Newton's method."""
    deep_water_kh = (2 * np.pi * np.maximum(frequency, 1e-9)) ** 2 * depth / _GRAVITY
    kh = deep_water_kh / np.sqrt(np.tanh(deep_water_kh))
    for _ in range(6):
        kh -= (kh * np.tanh(kh) - deep_water_kh) / (np.tanh(kh) + kh * (1 - np.tanh(kh) ** 2))
    return kh / depth


def infragravity_cutoff(depth: float) -> float:
    """Return the frequency at which a wave is as long as the water is deep. Shorter waves do not load the seafloor."""
    return float(np.sqrt(_GRAVITY / (2 * np.pi * depth)))


def gravity_correction(frequency: Floats, depth: float) -> Floats:
    """Return the compliance in 1/GPa that the gravitational pull of the wave's own mass hides.

    A crest of height h presses with p = rho g h / cosh(kH), and pulls the sensor's mass up by 2πG rho h exp(-kH). That
    reads as a downward acceleration, whereas the floor, at its lowest under the crest, accelerates upward.
    """
    k = infragravity_wavenumber(frequency, depth)
    return 1e6 * k * _SHEET_ATTRACTION * (1 + np.exp(-2 * k * depth)) / 2 / (2 * np.pi * frequency) ** 2
