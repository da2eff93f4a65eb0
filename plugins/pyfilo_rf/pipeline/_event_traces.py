"""Deconvolving one event's records by the method that the config names."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.fft import irfft, rfft
from scipy.signal.windows import tukey

from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._arguments import lags_within
from pyfilo_rf.methods._deconvolution import MIN_IMPROVEMENT, by_iteration, by_multitaper, by_water_level
from pyfilo_rf.methods._filters import InverseWaterFilter
from pyfilo_rf.methods._multichannel import by_multichannel, filter_pulse_trains, pulse_prior
from pyfilo_rf.methods._pulse_sampler import PulsePrior, PulseSchedule
from pyfilo_rf.methods._restoration import common_filter
from pyfilo_rf.methods._water_reverberation import remove_water_reverberation
from pyfilo_rf.pipeline._selection import RotatedRecords
from pyfilo_rf.pipeline._settings import RfSettings

COMPONENTS = {"P": ("radial", "transverse", "vertical"), "S": ("vertical", "radial")}
"""The components that each phase may give, with the converted one first."""


@dataclass(frozen=True)
class EventTraces:
    """One event's deconvolved traces by the component's name, in the order of `COMPONENTS`."""

    components: dict[str, Floats]
    variances: dict[str, Floats] | None = None
    """Of the multitaper method, by frequency."""
    measured: dict[str, float] = field(default_factory=dict)
    pulse_trains: Floats | None = None
    """Of the multichannel method: the converted and the direct train, unfiltered."""

    @property
    def converted(self) -> Floats:
        return next(iter(self.components.values()))


def deconvolve_event(
    records: RotatedRecords, settings: RfSettings, water_filter: InverseWaterFilter | None
) -> EventTraces:
    """Return an event's Green's functions, or its receiver functions after any inverse water filter."""
    if settings.is_multichannel:
        return _greens_functions(records, settings)
    options, dt, is_s = settings.deconvolution, records.dt, settings.input.phase == "S"
    samples = records.samples[[1, 0]] if is_s else records.samples.copy()  # the source comes first
    if water_filter:
        samples[0] = remove_water_reverberation(samples[0], dt, **vars(water_filter))
    names = COMPONENTS[settings.input.phase][: len(samples) - 1]
    signal = samples[:, records.span(*settings.records)]
    signal = signal * tukey(signal.shape[1], 0.1)
    if is_s:  # reversing both records in time reverses their ratio
        signal = signal[:, ::-1] * [[1], [-1]]
    source, responses = signal[0], signal[1:]
    lags, lowpass = lags_within(options.window, dt), options.lowpass
    if options.method == "multitaper":
        noise = samples[:, records.noise_span(settings.select.snr_window)]
        traces, variances = by_multitaper(responses, source, noise, dt, lags, lowpass, options.taper)
        return EventTraces(dict(zip(names, traces, strict=True)), dict(zip(names, variances, strict=True)))
    if options.method == "iterative":
        traces = by_iteration(responses, source, dt, lags, lowpass, options.iterations, MIN_IMPROVEMENT)
    else:
        traces = by_water_level(responses, source, dt, lags, lowpass, options.water_level)
    return EventTraces(dict(zip(names, traces, strict=True)))


def prior_and_fitted_span(records: RotatedRecords, settings: RfSettings) -> tuple[PulsePrior, slice]:
    """Return the multichannel prior, and the samples for which every delayed record lies inside `records`."""
    options, dt = settings.deconvolution.multichannel, records.dt
    first, last = settings.records
    first_conversion = max(settings.deconvolution.window[0], first) if settings.input.phase == "S" else 0.0
    length = min(options.length, last)
    prior = pulse_prior(dt, options.earliest or dt, first_conversion, length, options.pulses, options.amplitude)
    return prior, records.span(first, last + prior.converted_lags[0] * dt)


def restore_shared_reverberations(
    records: Sequence[RotatedRecords], traces: Sequence[EventTraces], settings: RfSettings
) -> list[EventTraces]:
    """Return P Green's functions with the reverberations that both components share put back."""
    options, dt = settings.deconvolution, records[0].dt
    signals = np.array([event.direct("P")[event.span(*settings.records)] for event in records])
    noises = np.array([event.direct("P")[event.noise_span(settings.select.snr_window)] for event in records])
    trains = np.array([event.pulse_trains for event in traces])
    earliest, length = options.multichannel.earliest or dt, options.multichannel.length
    spectrum = common_filter(signals, noises, trains[:, 1].mean(axis=0), dt, earliest, length)
    lags, restored = lags_within(options.window, dt), []
    for event, pair in zip(traces, irfft(rfft(trains) * spectrum), strict=True):
        radial, vertical = filter_pulse_trains(pair, dt, lags, options.lowpass)
        restored.append(replace(event, components={"radial": radial, "vertical": vertical}))
    return restored


def _greens_functions(records: RotatedRecords, settings: RfSettings) -> EventTraces:
    options, phase, dt = settings.deconvolution, settings.input.phase, records.dt
    prior, fitted = prior_and_fitted_span(records, settings)
    sampling = options.multichannel
    schedule = PulseSchedule(sampling.steps, sampling.chains, sampling.max_temperature)
    seed = (settings.seed, zlib.crc32(records.event.encode()))
    lags = lags_within(options.window, dt)
    estimate = by_multichannel(
        records.converted(phase), records.direct(phase), dt, fitted, lags, options.lowpass, prior, schedule, seed
    )
    converted, direct = ("radial", "vertical") if phase == "P" else ("vertical", "radial")
    measured = {
        "ladder_agreement": estimate.ladder_agreement,
        "pulses": estimate.pulses,
        "unexplained_power": estimate.unexplained_power,
    }
    components = {converted: estimate.converted, direct: estimate.direct}
    return EventTraces(components, measured=measured, pulse_trains=estimate.pulse_trains)
