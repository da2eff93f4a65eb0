"""Amplitude spectra of an event, and of the noise before it."""

import numpy as np
from scipy import signal

from pyfilo.plugin_api import Floats
from pyfilo_envelope.envelopes._processing import Envelope
from pyfilo_envelope.envelopes._series import Series, stretches
from pyfilo_envelope.envelopes._settings import Recipe


def spectral_axis(recipe: Recipe) -> Floats:
    return np.geomspace(recipe.centre / 10, recipe.centre * 10, 61)


def spectra(envelope: Envelope, recipe: Recipe, timed: bool) -> tuple[Floats, Floats]:
    """Return the root of the power density, summed over components, of signal and noise; NaN where there is none.

    The signal is the half-value window, widened by five periods a side. The noise ends at the origin, or if that is
    not known, when the envelope first passes twice its lower decile.
    """
    curve, motion, frequencies = envelope.curve, envelope.record.motion, spectral_axis(recipe)
    first, last = np.add(curve.half_value_window(), np.array([-5, 5]) / recipe.centre)
    rises = curve.time[np.argmax(curve.values > 2 * np.nanquantile(curve.values, 0.1))]
    quiet = 0.0 if timed else min(rises, first)
    return _density(motion, first, last, frequencies), _density(motion, motion.start, quiet, frequencies)


def _density(motion: Series, first: float, last: float, frequencies: Floats) -> Floats:
    rows = motion.values[:, (motion.time >= first) & (motion.time < last)]
    rows = rows[:, max(stretches(rows), key=lambda one: one.stop - one.start, default=slice(0))]
    length = min(rows.shape[1], round(2 / frequencies[0] / motion.dt))
    if length < 16:
        return np.full(frequencies.size, np.nan)
    axis, power = signal.welch(rows, 1 / motion.dt, nperseg=length)
    return np.sqrt(np.interp(frequencies, axis[2:], power.sum(axis=0)[2:], np.nan, np.nan))
