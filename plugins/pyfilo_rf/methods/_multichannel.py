"""Green's functions by multichannel deconvolution (Akuhara et al. 2019)."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.fft import irfft, rfft

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._arguments import (
    Seismograms,
    as_simultaneous,
    checked_lags,
    checked_lowpass,
    require_positive,
    single_record,
)
from pyfilo_rf.methods._filters import LowPass, angular_frequencies, transform_length
from pyfilo_rf.methods._pulse_sampler import DelayedRecords, PulsePrior, PulseSchedule, delayed_records, sample_pulses
from pyfilo_rf.methods._restoration import correlation_time

_MAX_COLUMNS = 40_000  # lags of both pulse trains
_NEGLIGIBLE_POWER = 1e-3  # of the low-pass, at the Nyquist frequency of the samples that are fitted


@dataclass(frozen=True)
class MultichannelEstimate:
    """Both components' Green's functions, scaled so that the filtered direct wave is 1 at time zero.

    Attributes
    ----------
    time : numpy.ndarray
        In s after the direct wave.
    converted, direct : numpy.ndarray
        For a P wave, the radial and the vertical; for an S wave, the vertical and the radial.
    ladder_agreement : float
        The correlation of two independent runs' `converted`. Below about 0.8, take more steps.
    pulses : float
        The mean number of pulses.
    unexplained_power : float
        The misfit, as a share of the converted record's power.
    pulse_trains : numpy.ndarray
        The converted and the direct train before the low-pass, from lag 0. Negative lags wrap round to the end.
    """

    time: Floats
    converted: Floats
    direct: Floats
    ladder_agreement: float
    pulses: float
    unexplained_power: float
    pulse_trains: Floats = field(repr=False)


def deconvolve_multichannel(
    converted: Seismograms,
    direct: Seismograms,
    dt: float | None = None,
    *,
    phase: Literal["P", "S"] = "P",
    window: tuple[float, float] = (-5.0, 30.0),
    gauss: float = 2.5,
    cosine: float | None = None,
    length: float = 30.0,
    earliest: float | None = None,
    pulses: int = 200,
    amplitude: float = 1.5,
    steps: int = 100_000,
    chains: int = 6,
    max_temperature: float = 20.0,
    seed: int = 0,
) -> MultichannelEstimate:
    """Sample two pulse trains g such that converted * g_direct = direct * g_converted (Akuhara et al. 2019).

    No spectrum is divided, so the water reverberation's spectral zeros do no harm. One event cannot show a filter
    that is common to both trains; `process` restores it from eight or more events.

    Parameters
    ----------
    converted, direct : array or obspy.Trace
        For a P wave the radial and the vertical record, and for an S wave the vertical and the radial. They cover the
        same times, begin before the wave arrives, and are not tapered.
    dt : float, optional
        The sample interval in s, which arrays need.
    phase : {"P", "S"}
        For S, converted pulses may come before the direct wave, from the start of `window`.
    window : tuple of float
        The span to return, in s after the direct wave.
    gauss : float
        The a of the low-pass exp(-ω²/4a²), in rad/s.
    cosine : float, optional
        If given, the low-pass is instead a squared cosine that reaches zero at this frequency in Hz.
    length : float
        The time of the latest pulse in s.
    earliest : float, optional
        The time of the direct component's first free pulse in s; by default one over that record's bandwidth.
    pulses : int
        The most pulses of both trains together.
    amplitude : float
        The largest pulse, relative to the direct wave. A tenth of it is the scale of their Laplace prior.
    steps, chains, max_temperature
        The steps of each chain, and the chains and the highest temperature of each of two independent ladders.
    seed : int

    Returns
    -------
    MultichannelEstimate
        With `time` in s, the posterior means `converted` and `direct`, and `ladder_agreement`.

    Examples
    --------
    >>> vertical = np.pad(np.random.default_rng(0).standard_normal(100), (50, 450))
    >>> result = deconvolve_multichannel(0.3 * np.roll(vertical, 40), vertical, 0.1, length=8, steps=4000)
    >>> print(result.time[result.converted.argmax()], result.converted.max().round(2))
    4.0 0.3
    """
    (converted, direct), dt = as_simultaneous(dt, converted=converted, direct=direct)
    converted, direct = single_record("converted", converted), single_record("direct", direct)
    lags, lowpass = checked_lags(window, dt, direct.size), checked_lowpass(gauss, cosine, dt)
    if earliest is None:
        earliest = correlation_time(direct[None], dt, lowpass)
    require_positive(length=length, earliest=earliest, pulses=pulses, amplitude=amplitude, steps=steps, chains=chains)
    if phase not in ("P", "S") or not max_temperature > 1 or seed < 0:
        raise InputError(
            f"need phase P or S, max_temperature > 1, seed >= 0; got {phase=}, {max_temperature=}, {seed=}"
        )
    first_conversion = window[0] if phase == "S" else 0.0
    prior = pulse_prior(dt, earliest, first_conversion, min(length, dt * (direct.size - 1)), int(pulses), amplitude)
    fitted = slice(0, direct.size + prior.converted_lags[0])
    schedule = PulseSchedule(int(steps), int(chains), max_temperature)
    return by_multichannel(converted, direct, dt, fitted, lags, lowpass, prior, schedule, (seed,))


def pulse_prior(
    dt: float, earliest: float, first_conversion: float, length: float, pulses: int, amplitude: float
) -> PulsePrior:
    """Return the prior of direct pulses from `earliest` and converted ones from `first_conversion`, to `length` s."""
    first_direct, first_converted, last = max(round(earliest / dt), 1), round(first_conversion / dt), round(length / dt)
    if not first_direct < last or 2 * last - first_converted > _MAX_COLUMNS:
        raise InputError(
            f"multichannel.length must exceed earliest, and hold at most {_MAX_COLUMNS // 2} samples of {dt:g} s; "
            f"they are {length:g} and {earliest:.3g} s"
        )
    return PulsePrior((first_direct, last), (first_converted, last), pulses, amplitude)


def linear_system(
    converted: Floats, direct: Floats, dt: float, fitted: slice, lowpass: LowPass, prior: PulsePrior
) -> tuple[DelayedRecords, float]:
    """Return the low-passed records as the columns of the misfit, and its number of independent samples.

    They are fitted at the coarsest interval that the low-pass allows.
    """
    length = transform_length(direct.size)
    gain = lowpass(angular_frequencies(length, dt))
    direct, converted = irfft(rfft(np.array([direct, converted]), length) * gain, length)[:, : direct.size]
    stride = max(gain.size // int(np.sum(gain**2 > _NEGLIGIBLE_POWER) + 1), 1)
    samples = range(fitted.start, min(fitted.stop, direct.size), stride)
    effective_samples = (samples.stop - samples.start) * np.mean(gain**2) ** 2 / np.mean(gain**4)
    return delayed_records(direct, converted, samples, prior), float(effective_samples)


def by_multichannel(
    converted: Floats,
    direct: Floats,
    dt: float,
    fitted: slice,
    lags: np.ndarray,
    lowpass: LowPass,
    prior: PulsePrior,
    schedule: PulseSchedule,
    seed: tuple[int, ...],
) -> MultichannelEstimate:
    """Average two independent ladders. How well they agree says whether they were long enough."""
    records, effective_samples = linear_system(converted, direct, dt, fitted, lowpass, prior)
    runs = [sample_pulses(records, effective_samples, prior, schedule, (*seed, ladder)) for ladder in range(2)]
    trains = np.zeros((len(runs), 2, 2 * transform_length(direct.size)))
    for (converted_train, direct_train), run in zip(trains, runs, strict=True):
        converted_train[np.arange(prior.converted_lags[0], prior.converted_lags[1] + 1)] = run.converted
        direct_train[0] = 1
        direct_train[prior.direct_lags[0] : prior.direct_lags[1] + 1] = run.direct
    with np.errstate(invalid="ignore"):
        agreement = float(np.corrcoef([filter_pulse_trains(pair, dt, lags, lowpass)[0] for pair in trains])[0, 1])
    mean_trains = trains.mean(axis=0)
    converted, direct = filter_pulse_trains(mean_trains, dt, lags, lowpass)
    pulses, misfit = np.mean([run.pulses for run in runs]), np.mean([run.misfit for run in runs])
    return MultichannelEstimate(dt * lags, converted, direct, agreement, float(pulses), float(misfit), mean_trains)


def filter_pulse_trains(trains: Floats, dt: float, lags: np.ndarray, lowpass: LowPass) -> Floats:
    """Return the converted and the direct train low-passed, and scaled so that the filtered direct wave is 1."""
    traces = irfft(rfft(trains) * lowpass.unit_peak(trains.shape[1], dt))
    return traces[:, lags] / traces[1, 0]
