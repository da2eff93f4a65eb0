"""Three ways to divide records by a source. In each, the source divided by itself is 1 at time zero.

`responses` is (component, sample), and results are (component, lag), at the sample lags asked for.
"""

import functools

import numpy as np
from scipy.fft import irfft, rfft

from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._filters import LowPass, transform_length

_TAPERS, _BANDWIDTH = 3, 4


def by_water_level(
    responses: Floats, source: Floats, dt: float, lags: np.ndarray, lowpass: LowPass, level: float
) -> Floats:
    length = transform_length(source.size)
    spectra = rfft(np.vstack([source, responses]), length)
    power = spectra[0].real ** 2 + spectra[0].imag ** 2
    weights = lowpass.unit_peak(length, dt) / np.maximum(power, level * power.max())
    return irfft(spectra[1:] * (spectra[0].conj() * (weights / _at_zero(power * weights, length))), length)[:, lags]


def iteratively(
    responses: Floats, source: Floats, dt: float, lags: np.ndarray, lowpass: LowPass, most: int, least_gain: float
) -> Floats:
    """Add the spike that best fits the residual, until one gains under `least_gain` of the power (Ligorría and Ammon).

    The residual's correlation with the source is updated directly, so an iteration needs no transform.
    """
    length = transform_length(source.size)
    gain = lowpass.unit_peak(length, dt)
    spectra = rfft(np.vstack([source, responses]), length) * gain
    correlations = irfft(spectra * spectra[0].conj(), length)
    allowed = np.arange(lags[0], max(lags[-1], source.size // 2) + 1)
    energy = correlations[0, 0]
    shape = correlations[0, np.arange(1 - allowed.size, allowed.size) % length] / energy
    spikes = np.zeros((len(responses), length))
    for train, spectrum, correlation in zip(spikes, spectra[1:], correlations[1:], strict=True):
        best, floor = correlation[allowed] / energy, least_gain * _at_zero(np.abs(spectrum) ** 2, length) / energy
        for _ in range(most):
            place = int(np.abs(best).argmax())
            amplitude = best[place]
            if not amplitude**2 > floor:
                break
            train[allowed[place]] += amplitude
            best -= amplitude * shape[allowed.size - 1 - place : 2 * allowed.size - 1 - place]
    return irfft(rfft(spikes) * gain, length)[:, lags]


def by_multitaper(
    responses: Floats,
    source: Floats,
    noise: Floats,
    dt: float,
    lags: np.ndarray,
    lowpass: LowPass,
    taper_seconds: float,
) -> tuple[Floats, Floats]:
    """Extended-time multitaper deconvolution (Helffrich 2006; Shibutani et al. 2008), damped by earlier noise.

    `noise` is (source and then each response, sample). Also return the variance of the ratio, (component, frequency)
    from 0 to the Nyquist frequency, before the low-pass: from the coherence between tapers or from
    the noise, whichever is larger.
    """
    length, width = transform_length(source.size), max(round(taper_seconds / dt), 4 * _BANDWIDTH)
    signal = rfft(np.vstack([source, responses])[:, None] * _summed_tapers(source.size, width), length)
    quiet = rfft(noise[:, None, -source.size :] * _summed_tapers(min(noise.shape[1], source.size), width), length)
    power = (np.abs(signal) ** 2).sum(axis=1)
    noise_power = (np.abs(quiet) ** 2).sum(axis=1) * max(source.size / noise.shape[1], 1)
    cross = (signal[1:] * signal[0].conj()).sum(axis=1)
    denominator = power[0] + noise_power[0] + 1e-10 * power[0].max()
    ratio, gain = cross / denominator, lowpass.unit_peak(length, dt)
    incoherent = (power[1:] - np.abs(cross) ** 2 / np.maximum(power[0], 1e-300)) / (_TAPERS - 1)
    variance = np.maximum(incoherent, noise_power[1:] + np.abs(ratio) ** 2 * noise_power[0]) / denominator
    peak = _at_zero(gain * power[0] / denominator, length)
    return irfft(ratio * gain / peak, length)[:, lags], variance / peak**2


def _at_zero(spectrum: Floats, length: int) -> float:
    return float(2 * spectrum.sum() - spectrum[0] - spectrum[-1]) / length


@functools.lru_cache(maxsize=8)
def _summed_tapers(samples: int, width: int) -> Floats:
    """Slepian tapers slid along by a quarter of their width. Summing their transforms is transforming their sum."""
    from scipy.signal.windows import dpss

    summed = np.zeros((_TAPERS, samples + 2 * width))
    for start in range(0, samples + width, max(width // 4, 1)):
        summed[:, start : start + width] += dpss(width, _BANDWIDTH, _TAPERS)
    return summed[:, width:-width]
