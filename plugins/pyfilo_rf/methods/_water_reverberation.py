"""The reverberation of the water column on seafloor verticals: measuring it, and removing it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks
from scipy.signal.windows import tukey

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._arguments import Seismograms, as_samples, require_one_component, require_positive
from pyfilo_rf.methods._filters import InverseWaterFilter, angular_frequencies, transform_length

ANY_DELAY = (1.0, 10.0)
"""The two-way times, in s, of 0.75 to 7.5 km of water."""
_WHITENING_PERIODS = 2  # of the reverberation's spectral comb
_MOST_CANDIDATES = 6  # peaks of the autocorrelation
_OVERSAMPLING = 8  # lags per sample


@dataclass(frozen=True)
class WaterReverberation:
    """The water column's reverberation at one station, and the evidence for it.

    Attributes
    ----------
    delay : float
        The two-way time through the water in s.
    reflection : float
        The seafloor's reflection coefficient.
    regularisation : float
        That of the inverse filter which was tried.
    is_clear : bool
        Whether the autocorrelation's peak or the spectral zeros stand out, inside the range that was searched.
    lag : numpy.ndarray
        In s.
    autocorrelation_before, autocorrelation_after : numpy.ndarray
        The whitened autocorrelations, (event, lag), before and after the inverse filter.
    peak_before, peak_after : numpy.ndarray
        Each event's autocorrelation at the delay.
    """

    delay: float
    reflection: float
    regularisation: float
    is_clear: bool
    lag: Floats
    autocorrelation_before: Floats
    autocorrelation_after: Floats
    peak_before: Floats
    peak_after: Floats

    def __repr__(self) -> str:
        return f"WaterReverberation(delay={self.delay:.3f}, reflection={self.reflection:.2f}, is_clear={self.is_clear})"


def estimate_water_reverberation(
    verticals: Seismograms,
    dt: float | None = None,
    *,
    delay: float | tuple[float, float] = ANY_DELAY,
    reflection: float | None = None,
    band: tuple[float, float] = (0.1, 2.0),
    regularisation: float = 0.05,
) -> WaterReverberation:
    """Measure the water's two-way time τ and the seafloor's reflection coefficient R from teleseismic P waves.

    A seafloor vertical is the incident wave filtered by (1 + z)/(1 + R z), with z = exp(-iωτ). The events' whitened
    autocorrelation therefore has a peak at τ and a trough at 2τ. The spectral zeros of 1 + z choose among its
    highest peaks, and refine the estimate. R is chosen to minimise the autocorrelation that remains at τ, 2τ and 3τ
    after the inverse filter.

    Parameters
    ----------
    verticals : array, obspy.Trace or obspy.Stream
        One record for each event, as (event, sample), detrended and cut round the P wave. They must be at least
        three times as long as the longest delay.
    dt : float, optional
        The sample interval in s, which an array needs.
    delay : float or tuple of float
        The range of two-way times to search in s, or the time itself if it is known.
    reflection : float, optional
        R, if it is known.
    band : tuple of float
        The frequencies to use in Hz. The upper one is lowered to 0.4/`dt` if need be.
    regularisation : float
        As for `remove_water_reverberation`.

    Returns
    -------
    WaterReverberation
        With `delay` in s, `reflection`, and `is_clear`, which is false if the estimate should not be trusted.

    Examples
    --------
    >>> from scipy.signal import lfilter
    >>> sources = np.pad(np.random.default_rng(0).standard_normal((20, 50)), ((0, 0), (100, 650)))
    >>> verticals = lfilter([1, *[0] * 39, 1], [1, *[0] * 39, 0.4], sources)
    >>> round(estimate_water_reverberation(verticals, 0.1).delay, 1)
    4.0
    """
    require_one_component("verticals", verticals)
    samples, dt = as_samples("verticals", verticals, dt)
    samples = np.atleast_2d(samples)
    delays = np.ravel(delay).astype(float)
    if delays.size not in (1, 2) or not (0 < delays[0] <= delays[-1] and 0 <= band[0] < band[1]):
        raise InputError(f"delay and band must be positive, with the lower number first; got {delay=}, {band=}")
    _check_filter(0.0 if reflection is None else reflection, regularisation)
    if not np.ptp(samples, axis=1).all():
        raise InputError(f"record {np.ptp(samples, axis=1).argmin()} of verticals is flat; leave it out")
    band = usable_band(band, delays[-1], dt, samples.shape[1], names=("band", "records"))
    return _estimate(samples, dt, (delays[0], delays[-1]), reflection, band, regularisation)


def remove_water_reverberation(
    vertical: Seismograms, dt: float | None = None, *, delay: float, reflection: float, regularisation: float = 0.05
) -> Any:
    """Apply the inverse filter W*/(|W|² + ε) of the reverberation W = (1 + z)/(1 + R z), with z = exp(-iωτ).

    Parameters
    ----------
    vertical : array, obspy.Trace or obspy.Stream
        A seafloor vertical, or several. It is not changed.
    dt : float, optional
        The sample interval in s, which an array needs.
    delay : float
        τ, the two-way time through the water in s.
    reflection : float
        R, the seafloor's reflection coefficient, from 0 to below 1.
    regularisation : float
        ε, which bounds the gain at the zeros of W.

    Returns
    -------
    array, obspy.Trace or obspy.Stream
        The filtered records, of the type that was given.

    Examples
    --------
    >>> vertical = np.zeros(800)
    >>> vertical[[100, 140]] = 1  # the direct wave and its reflection from the sea surface
    >>> filtered = remove_water_reverberation(vertical, 0.1, delay=4, reflection=0, regularisation=0.001)
    >>> print(filtered[[100, 140]].round(1))
    [1. 0.]
    """
    require_positive(delay=delay)
    _check_filter(reflection, regularisation)
    if hasattr(vertical, "traces"):  # a Stream's traces may differ in length and interval
        parameters = {"delay": delay, "reflection": reflection, "regularisation": regularisation}
        return type(vertical)([remove_water_reverberation(trace, dt, **parameters) for trace in vertical])
    samples, dt = as_samples("vertical", vertical, dt)
    length = 2 * transform_length(samples.shape[-1])
    inverse = InverseWaterFilter(delay, reflection, regularisation)(angular_frequencies(length, dt))
    filtered = irfft(rfft(samples, length) * inverse, length)[..., : samples.shape[-1]].copy()
    if not hasattr(vertical, "stats"):
        return filtered
    trace = vertical.copy()
    trace.data = filtered
    return trace


def usable_band(
    band: tuple[float, float], delay: float, dt: float, samples: int, *, names: tuple[str, str]
) -> tuple[float, float]:
    """Return the part of a band that the records hold, if they can show a reverberation with this delay.

    `names` is what the caller calls the band and the records, for messages.
    """
    if 3 * delay > samples * dt:
        raise InputError(f"a water delay of up to {delay:.3g} s needs {names[1]} three times as long")
    highest = min(band[1], 0.4 / dt)
    if (highest - band[0]) * delay < 1:
        need = f"a water delay of up to {delay:.3g} s needs a {names[0]} at least {1 / delay:.2g} Hz wide"
        if highest < band[1]:
            need = f"records at {dt:g} s are usable only below {highest:.3g} Hz, and there {need}"
        raise InputError(need)
    return band[0], highest


def _check_filter(reflection: float, regularisation: float) -> None:
    require_positive(regularisation=regularisation)
    if not 0 <= reflection < 1:
        raise InputError(f"reflection must be from 0 to below 1, but is {reflection}")


def _estimate(
    verticals: Floats,
    dt: float,
    delays: tuple[float, float],
    reflection: float | None,
    band: tuple[float, float],
    regularisation: float,
) -> WaterReverberation:
    length = transform_length(verticals.shape[1])
    omega = angular_frequencies(length, dt)
    power = np.abs(rfft(verticals * tukey(verticals.shape[1], 0.1), length)) ** 2
    lag = np.arange(length * _OVERSAMPLING // 2) * dt / _OVERSAMPLING
    in_band = np.flatnonzero((omega >= 2 * np.pi * band[0]) & (omega <= 2 * np.pi * band[1]))
    band_taper = np.zeros(omega.size)
    band_taper[in_band] = tukey(in_band.size, 0.5)

    def whitened(spectra: Floats, delay: float) -> Floats:
        # Averaging over whole periods of the comb gives the source's spectrum, so dividing by it leaves the comb.
        smooth = uniform_filter1d(spectra, max(round(_WHITENING_PERIODS * length * dt / delay), 1), mode="mirror")
        return spectra / np.maximum(smooth, 1e-12 * smooth.max(axis=1, keepdims=True))

    def autocorrelation(spectra: Floats, delay: float) -> Floats:
        unscaled = irfft(band_taper * whitened(spectra, delay), length * _OVERSAMPLING)
        return unscaled[:, : lag.size] / unscaled[:, :1]

    def after_filter(trial_reflection: float) -> Floats:
        inverse = InverseWaterFilter(delay, trial_reflection, regularisation)
        return autocorrelation(power * np.abs(inverse(omega)) ** 2, delay)

    def remaining_multiples(trial_reflection: float) -> float:
        return float(np.sum(np.interp(delay * np.arange(1, 4), lag, after_filter(trial_reflection).mean(axis=0)) ** 2))

    delay, has_notches, is_interior = float(delays[0] + delays[1]) / 2, False, True
    if delays[0] < delays[1]:
        searched = np.flatnonzero((lag >= delays[0] - dt / _OVERSAMPLING) & (lag <= delays[1] + dt / _OVERSAMPLING))
        for _ in range(2):  # the whitening depends on the delay
            mean = autocorrelation(power, delay).mean(axis=0)
            score = mean[searched] - mean[2 * searched] / 2
            delay = float(lag[searched[score.argmax()]])
        # Ringing sediment, or an echo that the sources share, can make a higher peak than the water's.
        peaks = find_peaks(np.pad(score, 1, constant_values=-np.inf), height=min(score.max() / 2, score.max()))[0] - 1
        candidates = []
        for peak in lag[searched[peaks[np.argsort(-score[peaks])][:_MOST_CANDIDATES]]]:
            comb, periods_away = whitened(power, peak)[:, in_band], np.abs(lag[searched] - peak) * band[1]
            near, far = (_deepest_notches(omega[in_band], comb, lag[searched][periods_away <= n]) for n in (0.25, 1))
            # The resonance of thin sediment moves the peak further, but only clear zeros may overrule it so much.
            candidates.append(far if far.stand_out and abs(far.delay - near.delay) * band[1] > 0.05 else near)
        others = [notches for notches in candidates[1:] if notches.stand_out]
        delay, _, has_notches = max([candidates[0], *others], key=lambda notches: notches.significance)
        is_interior = delays[0] + dt < delay < delays[1] - dt
    if reflection is None:
        best = minimize_scalar(remaining_multiples, bounds=(0, 0.95), method="bounded", options={"xatol": 0.005})
        reflection = float(best.x)
    before, after = autocorrelation(power, delay), after_filter(reflection)
    mean, early = before.mean(axis=0), lag <= 3.5 * delay
    scatter = 1.48 * np.median(np.abs(mean[early & (lag > delay / 2)]))  # a robust standard deviation
    is_clear = bool(is_interior and (has_notches or np.interp(delay, lag, mean) > 4 * scatter))
    kept = np.flatnonzero(early)[:: max(int(0.5 / (band[1] * dt)), 1)]  # at least 16 lags to the shortest period
    at_delay = np.argmin(np.abs(lag - delay))
    curves = lag[kept], before[:, kept], after[:, kept]
    heights = before[:, at_delay].copy(), after[:, at_delay].copy()
    return WaterReverberation(delay, reflection, regularisation, is_clear, *curves, *heights)


class _Notches(NamedTuple):
    delay: float
    significance: float  # their mean depth, in standard deviations of chance
    stand_out: bool


def _deepest_notches(omega: Floats, power: Floats, delays: Floats) -> _Notches:
    """Return the delay whose spectral zeros, at ω delay = π, 3π..., are deepest.

    Unlike the autocorrelation's peak, they are not moved by reverberations in the sediment.
    """
    log_power = np.log(power + 1e-12).mean(axis=0)
    zero_phases = np.pi * np.arange(1, omega[-1] * delays.min() / np.pi + 1e-9, 2)
    zero_phases = zero_phases[zero_phases >= omega[0] * delays.max()]
    if not zero_phases.size:
        return _Notches(float(np.median(delays)), 0, False)
    depth = log_power.mean() - np.interp(zero_phases / delays[:, None], omega, log_power).mean(axis=1)
    chance_depth = 1.3 / np.sqrt(zero_phases.size * len(power))  # the scatter of the logarithm of a random power
    significance = float(depth.max() / chance_depth)
    return _Notches(float(delays[depth.argmax()]), significance, bool(depth.max() > 1.5 and significance > 5))
