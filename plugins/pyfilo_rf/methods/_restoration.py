"""The filter that multichannel deconvolution cannot see.

Convolving both pulse trains with one filter leaves their equation true, and the sparsest pair is the one from which
the reverberations that both components share have been divided out. Many events together show that filter: their
sources differ, so what their power spectra have in common is the structure's.
"""

from typing import Any

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._filters import LowPass, angular_frequencies


def correlation_time(signals: Floats, dt: float, lowpass: LowPass) -> float:
    """Return one over the bandwidth of (event, sample), in s. An earlier pulse cannot be told from the source."""
    samples = signals.shape[1]
    power = np.abs(rfft(signals * tukey(samples, 0.1)) * lowpass(angular_frequencies(samples, dt))) ** 2
    mean = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    smooth = uniform_filter1d(mean, max(round(samples * dt / 3), 1), mode="mirror")
    return float(samples * dt * np.sum(smooth**2) / smooth.sum() ** 2)


def common_filter(signals: Floats, noises: Floats, train: Floats, dt: float, earliest: float, longest: float) -> Any:
    """Return the spectrum of the minimum-phase filter that gives the pulse train the records' mean power spectrum.

    `signals` and `noises` are the verticals, (event, sample), and `train` is their mean pulse train, whose length is
    the transform's. Only lags from `earliest` to `longest` s are restored; shorter ones belong to the sources.
    """
    length = train.size
    lag = dt * np.minimum(np.arange(length), length - np.arange(length))
    lifter = np.sin(np.pi / 2 * np.clip(2 * lag / earliest - 1, 0, 1)) ** 2

    def power(records: Floats) -> Floats:
        samples = records.shape[-1]
        return np.abs(rfft(records * tukey(samples, 0.1), length)) ** 2 / samples

    def fine_structure(spectra: Floats) -> Floats:
        """Return the log spectrum without its smooth part, by keeping the cepstrum's long lags."""
        return rfft(irfft(np.log(spectra + 1e-14 * spectra.max(axis=-1, keepdims=True))) * lifter).real

    signal, noise = power(signals), power(noises)
    # Each event's signal and noise are first divided by the smooth part of its spectrum.
    whitened = np.exp(fine_structure(signal))
    observed = whitened.mean(axis=0)
    width = round(length * dt / 3)
    noise_level = uniform_filter1d((noise * whitened / signal).mean(axis=0), width, mode="mirror")
    total_level = uniform_filter1d(observed, width, mode="mirror")
    reliability = np.clip(2 * (1 - noise_level / total_level), 0, 1)
    observed = np.maximum(observed - noise_level, np.maximum(noise_level, 0.2 * observed) / 2)
    cepstrum = irfft(reliability * fine_structure(observed / np.abs(rfft(train)) ** 2))
    end_taper = np.cos(np.pi / 2 * np.clip(2 * lag / longest - 1, 0, 1)) ** 2
    causal = (np.arange(length) < length // 2) * lifter * end_taper
    return np.exp(rfft(cepstrum * causal))
