"""Envelopes and their measures, as functions of arrays or ObsPy objects."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, load_settings
from pyfilo.records import UnusableRecord, read_waveforms
from pyfilo_envelope.envelopes._components import align_components, choose_sensor, group_by_station
from pyfilo_envelope.envelopes._filtering import smoothed_envelope
from pyfilo_envelope.envelopes._series import TimeSeries
from pyfilo_envelope.envelopes._settings import EnvelopeSettings
from pyfilo_envelope.envelopes._traces import ENVELOPE_MARK


class EnvelopeMeasures(NamedTuple):
    """What `measure_envelope` returns.

    Attributes
    ----------
    peak : float
        The largest value, in the envelope's unit.
    peak_time : float
        Its time in s after the first sample.
    half_value_width : float
        The total time in s for which the envelope is above half its peak.
    cut_short : bool
        Whether it is above half its peak at an end or beside a gap, so that the width is only a lower bound.
    """

    peak: float
    peak_time: float
    half_value_width: float
    cut_short: bool


def rms_envelope(
    motion: Any, dt: float | None = None, *, band: tuple[float, float] = (1.0, 5.0), smooth: float = 1.0
) -> Any:
    """Return the root-mean-square envelope of ground motion, summed over its components.

    The envelope is sqrt(<Σ vᵢ²>), where vᵢ is a component after a four-pole Butterworth filter run forward and back,
    and <> is a centred moving average (Takemura, Yabe and Emoto 2020). No instrument response is removed.

    Parameters
    ----------
    motion : array, obspy.Stream or obspy.Trace
        An array is (time,) or (component, time), with NaN in gaps. Of a Stream, each station's seismometer with the
        most components is used.
    dt : float, optional
        The sample interval of an array, in s.
    band : tuple of float, default (1, 5)
        The filter's corners in Hz. A band from 0 is a low-pass.
    smooth : float, default 1
        The length of the moving average in s.

    Returns
    -------
    numpy.ndarray or obspy.Stream
        In the unit and at the sample interval of `motion`, with NaN in its gaps. A Stream has a trace for each station.

    Examples
    --------
    >>> time = np.arange(0, 60, 0.01)
    >>> round(float(rms_envelope(np.sin(2 * np.pi * 2 * time), 0.01)[3000]), 2)
    0.71
    """
    return _envelope(motion, dt, {"band": band, "smooth": smooth, "method": "rms"})


def hilbert_envelope(
    motion: Any, dt: float | None = None, *, band: tuple[float, float] = (1.0, 5.0), smooth: float = 1.0
) -> Any:
    """Return the modulus of the analytic signal of ground motion, summed in power over its components and smoothed.

    Parameters
    ----------
    motion, dt, band
        As for `rms_envelope`.
    smooth : float, default 1
        The corner period in s of the two-pole low-pass that smooths the modulus, forward and back.

    Returns
    -------
    numpy.ndarray or obspy.Stream
        As for `rms_envelope`. For a steady tone it is the amplitude, which is √2 times the RMS.

    Examples
    --------
    >>> time = np.arange(0, 60, 0.01)
    >>> round(float(hilbert_envelope(np.sin(2 * np.pi * 2 * time), 0.01)[3000]), 2)
    1.0
    """
    return _envelope(motion, dt, {"band": band, "smooth": smooth, "method": "hilbert"})


def measure_envelope(envelope: Any, dt: float | None = None) -> Any:
    """Return an envelope's peak and half-value width.

    The half-value width is the total time above half the peak, with linear interpolation between samples. For a
    Gaussian of standard deviation σ it is 2.355 σ.

    Parameters
    ----------
    envelope : array, obspy.Trace or obspy.Stream
        An array is (time,), with NaN in gaps.
    dt : float, optional
        The sample interval of an array, in s.

    Returns
    -------
    EnvelopeMeasures
        For a Stream, a list of them in the order of its traces.

    Examples
    --------
    >>> measure_envelope([0, 1, 2, 1, 0], dt=0.5)
    EnvelopeMeasures(peak=2.0, peak_time=1.0, half_value_width=1.0, cut_short=False)
    """
    if hasattr(envelope, "traces"):
        return [measure_envelope(trace, dt) for trace in envelope]
    if hasattr(envelope, "stats"):
        _refuse_interval(dt)
        envelope, dt = envelope.data, envelope.stats.delta
    curve = TimeSeries(checked_samples(envelope, "envelope", (1,)), checked_interval(dt), 0.0)
    if not (curve.values > 0).any() or is_oscillating(curve.values):
        raise InputError("an envelope must have a peak above 0 and be seldom negative; make one with rms_envelope")
    return EnvelopeMeasures(curve.peak, curve.peak_time, curve.half_value_width(), curve.is_cut_short())


def is_oscillating(values: Floats) -> bool:
    """Say whether samples are negative too often to be an envelope, in which a low-pass leaves only a few so."""
    return bool(np.sum(values < 0) > 0.2 * np.isfinite(values).sum())


def checked_samples(samples: Any, name: str, dimensions: tuple[int, ...]) -> Floats:
    """Return a caller's array in double precision, with NaN where it is masked or infinite."""
    try:
        values: Floats = np.ma.masked_invalid(np.ma.asarray(samples, float)).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with rows of one length") from None
    if values.ndim not in dimensions or not values.size:
        allowed = " or ".join(map(str, dimensions))
        raise InputError(f"{name} must have {allowed} dimension(s), with time last; its shape is {values.shape}")
    return values


def checked_interval(dt: float | None) -> float:
    if dt is None or not 0 < dt < math.inf:
        raise InputError(f"an array needs its sample interval, dt, in s and above 0; got {dt}")
    return float(dt)


def _refuse_interval(dt: float | None) -> None:
    if dt is not None:
        raise InputError(f"ObsPy's traces have their own sample interval; leave out dt = {dt}")


def _envelope(motion: Any, dt: float | None, options: dict[str, Any]) -> Any:
    settings = load_settings(options, EnvelopeSettings)
    if hasattr(motion, "traces") or hasattr(motion, "stats"):
        _refuse_interval(dt)
        return _envelopes_of_stream(motion, settings)
    components = np.atleast_2d(checked_samples(motion, "motion", (1, 2)))
    try:
        return _envelope_of_components(components, checked_interval(dt), settings)
    except UnusableRecord as reason:
        raise InputError(f"motion of shape {components.shape} has no envelope: {reason}") from None


def _envelope_of_components(components: Floats, dt: float, settings: EnvelopeSettings) -> Floats:
    envelope = smoothed_envelope(components, dt, settings)
    if np.isnan(envelope).all():
        raise UnusableRecord("its components share no stretch that is long enough for the band and the smoothing")
    return envelope


def _envelopes_of_stream(stream: Any, settings: EnvelopeSettings) -> Any:
    from obspy import Stream, Trace, UTCDateTime

    envelopes = Stream()
    for name, traces in group_by_station(read_waveforms(stream)).items():
        first = traces[0]
        try:
            _, motion = align_components(choose_sensor(traces).traces, first.first_time)
            samples = _envelope_of_components(motion.values, motion.dt, settings)
        except UnusableRecord as reason:
            raise InputError(f"{name} has no envelope: {reason}") from None
        stats = {"network": first.network, "station": first.station, "channel": ENVELOPE_MARK, "delta": motion.dt}
        envelopes.append(Trace(samples, stats | {"starttime": UTCDateTime(first.first_time + motion.start)}))
    return envelopes
