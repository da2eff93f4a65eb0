"""From ground motion to its envelope: the band-pass and the smoothing."""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft, signal

from pyfilo.plugin_api import Floats
from pyfilo.records import UnusableRecord
from pyfilo_envelope.envelopes._series import FEWEST_SAMPLES, moving_average, shared_stretches
from pyfilo_envelope.envelopes._settings import EnvelopeSettings


def smoothed_envelope(components: Floats, dt: float, settings: EnvelopeSettings) -> Floats:
    """Return the envelope of (component, time) at every sample. It is NaN in gaps and in too short stretches."""
    nyquist = 0.5 / dt
    if settings.band[1] >= nyquist:
        raise UnusableRecord(
            f"its Nyquist frequency is {nyquist:g} Hz; lower the band (--band) from {settings.band[1]:g} Hz"
        )
    if settings.method == "hilbert" and settings.smooth <= 2 * dt:
        raise UnusableRecord("smooth must be over two of its samples")
    shortest = max(2 / settings.centre_frequency, settings.smooth, FEWEST_SAMPLES * dt)
    envelope = np.full(components.shape[1], np.nan)
    for stretch in shared_stretches(components):
        if (stretch.stop - stretch.start) * dt >= shortest:
            envelope[stretch] = _envelope_of_stretch(components[:, stretch], dt, settings)
    return envelope


def zero_phase_filter(values: Floats, dt: float, band: tuple[float, float], poles: int) -> Floats:
    """Apply a Butterworth filter forward and back. A band from 0 Hz is a low-pass."""
    padding = min(values.shape[-1] - 1, math.ceil(3 / (band[0] or band[1]) / dt))
    # An odd extension about one noisy sample would be a step.
    return np.asarray(signal.sosfiltfilt(_butterworth(dt, band, poles), values, padtype="even", padlen=padding))


@functools.lru_cache(64)
def _butterworth(dt: float, band: tuple[float, float], poles: int) -> Any:
    return signal.butter(poles, band if band[0] else band[1], "band" if band[0] else "low", fs=1 / dt, output="sos")


def _envelope_of_stretch(components: Floats, dt: float, settings: EnvelopeSettings) -> Floats:
    filtered = zero_phase_filter(components - components.mean(axis=1, keepdims=True), dt, settings.band, 4)
    if settings.method == "rms":
        return np.sqrt(moving_average(np.sum(filtered**2, axis=0), settings.smooth / dt))
    count = filtered.shape[1]
    analytic = signal.hilbert(filtered, fft.next_fast_len(count))[:, :count]
    return np.maximum(zero_phase_filter(np.linalg.norm(analytic, axis=0), dt, (0, 1 / settings.smooth), 2), 0)
