"""The spectra of the moment rates that a store's traces may hold."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats

PULSE_SPECTRA: dict[str, Callable[[Floats], Any]] = {
    "kupper": lambda cycles: 3 * np.pi / 32 * (3 * _sinc_pair(cycles, 0.5) + _sinc_pair(cycles, 1.5)),
    "boxcar": np.sinc,
    "triangle": lambda cycles: np.sinc(cycles / 2) ** 2,
    "herrmann": lambda cycles: np.sinc(cycles / 4) ** 2 * np.sinc(cycles / 2),
    "cosine": lambda cycles: np.sinc(cycles) + _sinc_pair(cycles, 1) / 2,
    "texp": lambda cycles: np.exp(1j * np.pi * cycles) / (1 + 1j * cycles) ** 2,
}
"""Each takes frequency times duration. The pulses have unit area, and begin half their duration before time zero."""


def _sinc_pair(cycles: Floats, offset: float) -> Floats:
    return np.sinc(cycles - offset) + np.sinc(cycles + offset)
