"""Receiver functions by water-level, iterative and multitaper deconvolution.

Each public function checks its input and calls a core that takes `responses` as (component, sample) and returns
(component, lag). In all three, the source deconvolved from itself is 1 at time zero.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._arguments import (
    Seismograms,
    as_samples,
    as_simultaneous,
    checked_lags,
    checked_lowpass,
    require_positive,
    single_record,
)
from pyfilo_rf.methods._filters import LowPass, transform_length

MIN_IMPROVEMENT = 1e-5
"""The share of the response's power that one more spike must explain, by default."""
_TAPERS, _TIME_BANDWIDTH = 3, 4


@dataclass(frozen=True)
class ReceiverFunctionEstimate:
    """A receiver function, scaled so that a spike as large as the direct wave has peak 1.

    Attributes
    ----------
    time : numpy.ndarray
        In s after the direct wave.
    amplitude : numpy.ndarray
        (sample,), or (component, sample) if several responses were given.
    variance : numpy.ndarray or None
        From the multitaper method only: the variance of the spectral ratio before the low-pass, at even steps
        from 0 to the Nyquist frequency.
    """

    time: Floats
    amplitude: Floats
    variance: Floats | None = None


def deconvolve_water_level(
    response: Seismograms,
    source: Seismograms,
    dt: float | None = None,
    *,
    window: tuple[float, float] = (-5.0, 30.0),
    gauss: float = 2.5,
    cosine: float | None = None,
    water_level: float = 0.01,
) -> ReceiverFunctionEstimate:
    """Divide spectra, with a floor under the source's power: G R Z* / max(|Z|², `water_level` max |Z|²).

    Parameters
    ----------
    response : array, obspy.Trace or obspy.Stream
        R, such as the radial record of a P wave. Several components may be given together.
    source : array or obspy.Trace
        Z, such as the vertical record, over the same times. Cut and taper both first.
    dt : float, optional
        The sample interval in s, which arrays need.
    window : tuple of float
        The span to return, in s after the direct wave.
    gauss : float
        The a of the low-pass G = exp(-ω²/4a²), in rad/s.
    cosine : float, optional
        If given, G is instead a squared cosine that reaches zero at this frequency in Hz.
    water_level : float
        The floor, as a share of the source's largest power.

    Returns
    -------
    ReceiverFunctionEstimate
        With `time` in s and `amplitude`.

    Examples
    --------
    >>> source = np.exp(-(np.arange(-10, 70, 0.05) / 0.1) ** 2)
    >>> result = deconvolve_water_level(0.3 * np.roll(source, 80), source, 0.05)
    >>> print(result.time[result.amplitude.argmax()], result.amplitude.max().round(2))
    4.0 0.3
    """
    if not 0 < water_level <= 1:
        raise InputError(f"water_level must be above 0 and at most 1, but is {water_level}")
    responses, source, dt, lags, lowpass = _checked(response, source, dt, window, gauss, cosine)
    traces = by_water_level(np.atleast_2d(responses), source, dt, lags, lowpass, water_level)
    return ReceiverFunctionEstimate(dt * lags, traces if responses.ndim == 2 else traces[0])


def deconvolve_iterative(
    response: Seismograms,
    source: Seismograms,
    dt: float | None = None,
    *,
    window: tuple[float, float] = (-5.0, 30.0),
    gauss: float = 2.5,
    cosine: float | None = None,
    iterations: int = 400,
    min_improvement: float = MIN_IMPROVEMENT,
) -> ReceiverFunctionEstimate:
    """Build a spike train by adding the spike that best fits the residual (Ligorría and Ammon 1999).

    Parameters
    ----------
    response, source, dt, window, gauss, cosine
        As for `deconvolve_water_level`.
    iterations : int
        The most spikes to add.
    min_improvement : float
        The iteration ends when a spike explains less than this share of the filtered response's power.

    Returns
    -------
    ReceiverFunctionEstimate
        With `time` in s, and the low-passed spikes as `amplitude`.

    Examples
    --------
    >>> source = np.exp(-(np.arange(-10, 70, 0.05) / 0.1) ** 2)
    >>> result = deconvolve_iterative(0.3 * np.roll(source, 80), source, 0.05)
    >>> print(result.time[result.amplitude.argmax()], result.amplitude.max().round(2))
    4.0 0.3
    """
    require_positive(iterations=iterations, min_improvement=min_improvement)
    responses, source, dt, lags, lowpass = _checked(response, source, dt, window, gauss, cosine)
    traces = by_iteration(np.atleast_2d(responses), source, dt, lags, lowpass, int(iterations), min_improvement)
    return ReceiverFunctionEstimate(dt * lags, traces if responses.ndim == 2 else traces[0])


def deconvolve_multitaper(
    response: Seismograms,
    source: Seismograms,
    dt: float | None = None,
    *,
    window: tuple[float, float] = (-5.0, 30.0),
    gauss: float = 2.5,
    cosine: float | None = None,
    taper: float = 50.0,
    source_noise: Seismograms | None = None,
    response_noise: Seismograms | None = None,
) -> ReceiverFunctionEstimate:
    """Divide spectra that are averaged over sliding Slepian tapers (Helffrich 2006; Shibutani et al. 2008).

    Parameters
    ----------
    response, source, dt, window, gauss, cosine
        As for `deconvolve_water_level`.
    taper : float
        The length of each taper in s.
    source_noise : array or obspy.Trace, optional
        The source's channel before the wave arrives. Its power damps the division.
    response_noise : array, obspy.Trace or obspy.Stream, optional
        The responses' channels for as long, which set the least variance. It needs `source_noise`.

    Returns
    -------
    ReceiverFunctionEstimate
        With `time` in s, `amplitude`, and the `variance` by frequency with which `stack_traces` can weight it.

    Examples
    --------
    >>> source = np.exp(-(np.arange(-10, 70, 0.05) / 0.1) ** 2)
    >>> result = deconvolve_multitaper(0.3 * np.roll(source, 80), source, 0.05)
    >>> print(result.time[result.amplitude.argmax()], result.amplitude.max().round(1))
    4.0 0.3
    """
    require_positive(taper=taper)
    responses, source, dt, lags, lowpass = _checked(response, source, dt, window, gauss, cosine)
    noise = _checked_noise(source_noise, response_noise, np.atleast_2d(responses), dt)
    traces, variances = by_multitaper(np.atleast_2d(responses), source, noise, dt, lags, lowpass, taper)
    if responses.ndim == 1:
        traces, variances = traces[0], variances[0]
    return ReceiverFunctionEstimate(dt * lags, traces, variances)


def _checked(
    response: Seismograms,
    source: Seismograms,
    dt: float | None,
    window: tuple[float, float],
    gauss: float,
    cosine: float | None,
) -> tuple[Floats, Floats, float, np.ndarray, LowPass]:
    (responses, source), dt = as_simultaneous(dt, response=response, source=source)
    source = single_record("source", source)
    return responses, source, dt, checked_lags(window, dt, source.size), checked_lowpass(gauss, cosine, dt)


def _checked_noise(source_noise: Seismograms, response_noise: Seismograms, responses: Floats, dt: float) -> Floats:
    """Return the noise of the source and then of each response, with zeros for what was not given."""
    if source_noise is None:
        if response_noise is not None:
            raise InputError("response_noise needs source_noise too")
        return np.zeros((1 + len(responses), responses.shape[1]))
    if response_noise is None:
        samples = as_samples("source_noise", source_noise, dt)[0]
        noise = np.vstack([samples, np.zeros((len(responses), samples.shape[-1]))])
    else:
        noise = np.vstack(as_simultaneous(dt, source_noise=source_noise, response_noise=response_noise)[0])
    if len(noise) != 1 + len(responses):
        raise InputError(f"give noise for the source and for {len(responses)} response(s), not {len(noise)} records")
    return noise


def by_water_level(
    responses: Floats, source: Floats, dt: float, lags: np.ndarray, lowpass: LowPass, water_level: float
) -> Floats:
    length = transform_length(source.size)
    spectra = rfft(np.vstack([source, responses]), length)
    power = spectra[0].real ** 2 + spectra[0].imag ** 2
    weights = lowpass.unit_peak(length, dt) / np.maximum(power, water_level * power.max())
    inverse_source = spectra[0].conj() * (weights / _at_zero_lag(power * weights, length))
    return irfft(spectra[1:] * inverse_source, length)[:, lags]


def by_iteration(
    responses: Floats,
    source: Floats,
    dt: float,
    lags: np.ndarray,
    lowpass: LowPass,
    iterations: int,
    min_improvement: float,
) -> Floats:
    """The residual's correlation with the source is updated directly, so an iteration needs no transform."""
    length = transform_length(source.size)
    gain = lowpass.unit_peak(length, dt)
    spectra = rfft(np.vstack([source, responses]), length) * gain
    correlations = irfft(spectra * spectra[0].conj(), length)
    spike_lags = np.arange(lags[0], max(lags[-1], source.size // 2) + 1)
    count, energy = spike_lags.size, correlations[0, 0]
    autocorrelation = correlations[0, np.arange(1 - count, count) % length] / energy
    spikes = np.zeros((len(responses), length))
    for train, spectrum, correlation in zip(spikes, spectra[1:], correlations[1:], strict=True):
        best_amplitudes = correlation[spike_lags] / energy
        threshold = min_improvement * _at_zero_lag(np.abs(spectrum) ** 2, length) / energy
        for _ in range(iterations):
            index = int(np.abs(best_amplitudes).argmax())
            amplitude = best_amplitudes[index]
            if not amplitude**2 > threshold:
                break
            train[spike_lags[index]] += amplitude
            best_amplitudes -= amplitude * autocorrelation[count - 1 - index : 2 * count - 1 - index]
    return irfft(rfft(spikes) * gain, length)[:, lags]


def by_multitaper(
    responses: Floats, source: Floats, noise: Floats, dt: float, lags: np.ndarray, lowpass: LowPass, taper: float
) -> tuple[Floats, Floats]:
    """Also return the ratio's variance, from the coherence between tapers or from the noise, whichever is larger.

    `noise` is (the source and then each response, sample), and the variance is (component, frequency).
    """
    length, width = transform_length(source.size), max(round(taper / dt), 4 * _TIME_BANDWIDTH)
    spectra = rfft(np.vstack([source, responses])[:, None] * _summed_tapers(source.size, width), length)
    noise_tapers = _summed_tapers(min(noise.shape[1], source.size), width)
    noise_spectra = rfft(noise[:, None, -source.size :] * noise_tapers, length)
    power = (np.abs(spectra) ** 2).sum(axis=1)
    noise_power = (np.abs(noise_spectra) ** 2).sum(axis=1) * max(source.size / noise.shape[1], 1)
    cross_spectra = (spectra[1:] * spectra[0].conj()).sum(axis=1)
    denominator = power[0] + noise_power[0] + 1e-10 * power[0].max()
    ratio, gain = cross_spectra / denominator, lowpass.unit_peak(length, dt)
    incoherent = (power[1:] - np.abs(cross_spectra) ** 2 / np.maximum(power[0], 1e-300)) / (_TAPERS - 1)
    variance = np.maximum(incoherent, noise_power[1:] + np.abs(ratio) ** 2 * noise_power[0]) / denominator
    peak = _at_zero_lag(gain * power[0] / denominator, length)
    return irfft(ratio * gain / peak, length)[:, lags], variance / peak**2


def _at_zero_lag(spectrum: Floats, length: int) -> float:
    """Return the first sample of a real spectrum's inverse transform."""
    return float(2 * spectrum.sum() - spectrum[0] - spectrum[-1]) / length


@functools.lru_cache(maxsize=8)
def _summed_tapers(samples: int, width: int) -> Floats:
    """Return Slepian tapers summed over shifts of a quarter of their width, so that one transform serves all shifts."""
    from scipy.signal.windows import dpss

    summed = np.zeros((_TAPERS, samples + 2 * width))
    for start in range(0, samples + width, max(width // 4, 1)):
        summed[:, start : start + width] += dpss(width, _TIME_BANDWIDTH, _TAPERS)
    return summed[:, width:-width]
