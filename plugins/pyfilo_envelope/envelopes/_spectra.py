"""Amplitude spectra of an event, and of the noise before it."""

import numpy as np
from scipy import signal

from pyfilo.plugin_api import Floats
from pyfilo_envelope.envelopes._processing import StationEnvelope
from pyfilo_envelope.envelopes._series import TimeSeries, shared_stretches
from pyfilo_envelope.envelopes._settings import EnvelopeSettings


def spectral_frequencies(settings: EnvelopeSettings) -> Floats:
    """Return frequencies in Hz from a decade below the band's centre to a decade above."""
    return np.geomspace(settings.centre_frequency / 10, settings.centre_frequency * 10, 61)


def signal_and_noise_spectra(
    station: StationEnvelope, settings: EnvelopeSettings, from_origin: bool
) -> tuple[Floats, Floats]:
    """Return the root of the power spectral density, summed over components, of the signal and of the noise.

    The signal is the half-value window, widened by five periods on each side. The noise ends at the origin time or,
    if that is not known, when the envelope first passes twice its lower decile. Too short a window gives NaN.
    """
    curve, motion, frequencies = station.curve, station.record.motion, spectral_frequencies(settings)
    first, last = np.add(curve.half_value_window(), np.array([-5, 5]) / settings.centre_frequency)
    onset = curve.time[np.argmax(curve.values > 2 * np.nanquantile(curve.values, 0.1))]
    noise_end = 0.0 if from_origin else min(onset, first)
    return _spectrum(motion, first, last, frequencies), _spectrum(motion, motion.start, noise_end, frequencies)


def _spectrum(motion: TimeSeries, first: float, last: float, frequencies: Floats) -> Floats:
    components = motion.values[:, (motion.time >= first) & (motion.time < last)]
    longest = max(shared_stretches(components), key=lambda stretch: stretch.stop - stretch.start, default=slice(0))
    components = components[:, longest]
    segment_length = min(components.shape[1], round(2 / frequencies[0] / motion.dt))
    if segment_length < 16:
        return np.full(frequencies.size, np.nan)
    axis, power = signal.welch(components, 1 / motion.dt, nperseg=segment_length)
    return np.sqrt(np.interp(frequencies, axis[2:], power.sum(axis=0)[2:], np.nan, np.nan))
