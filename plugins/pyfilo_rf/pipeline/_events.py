"""One event's records, from the archive to deconvolved traces."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, rfft
from scipy.signal.windows import tukey

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods import _deconvolution as deconvolution
from pyfilo_rf.methods._filters import InverseWaterFilter, angular_frequencies, transform_length
from pyfilo_rf.methods._multichannel import DelayedRecords, PulsePrior, delayed_records, sample_pulses
from pyfilo_rf.methods._restoration import common_filter
from pyfilo_rf.methods._water_reverberation import remove_echo
from pyfilo_rf.pipeline._arrivals import Arrival, Unusable
from pyfilo_rf.pipeline._cutting import band_pass, cut, onset_and_slowness, to_zrt
from pyfilo_rf.pipeline._settings import RfSettings

_LEAST_GAIN = 1e-5  # of the power, for one more spike
_MOST_PLACES = 40_000  # lags of both pulse trains
_NEGLIGIBLE_POWER = 1e-3  # of the low-pass, at the Nyquist frequency of the samples that are fitted
_EARLY = 2.0  # s by which a wave may come before its predicted time


@dataclass(frozen=True)
class Records:
    """(vertical, radial and perhaps transverse; sample), with the direct wave at sample `zero`."""

    name: str
    samples: Floats
    dt: float
    zero: int
    slowness: float

    def span(self, first: float, last: float) -> slice:
        return slice(max(self.zero + round(first / self.dt), 0), self.zero + round(last / self.dt) + 1)


@dataclass(frozen=True)
class Traces:
    """By component's name, at the lags of `output_lags`. The first is the converted one."""

    components: dict[str, Floats]
    variances: dict[str, Floats] | None = None
    measured: dict[str, float] | None = None
    trains: Floats | None = None
    """Of Green's functions: the converted and the direct pulse train, unfiltered."""


def prepare(arrival: Arrival, settings: RfSettings, dt: float | None) -> Records:
    """Select, cut and rotate one event, or raise `Unusable`."""
    select = settings.select
    arrival.require_within("magnitude", arrival.magnitude, select.magnitude)
    arrival.require_within("distance", arrival.distance, settings.distance)
    onset, slowness = onset_and_slowness(arrival, settings.input)
    arrival.measured["slowness_s_km"] = slowness
    span = min(settings.records[0], -_EARLY - select.snr_window), max(settings.records[1], select.snr_window)
    samples, segments, dt = cut(arrival, onset, span, dt, settings.deconvolution.lowpass.coarsest)
    samples = to_zrt(arrival, samples, segments)
    if settings.deconvolution.band:
        samples = band_pass(samples, dt, settings.deconvolution.band)
    records = Records(arrival.name, samples, dt, int(np.floor(-span[0] / dt + 1e-6)), slowness)
    direct = samples[int(settings.input.phase == "S")]
    snr = (
        direct[records.span(0, select.snr_window)].std()
        / direct[records.span(-_EARLY - select.snr_window, -_EARLY)].std()
    )
    arrival.measured["snr"] = snr
    if snr < select.snr:
        raise Unusable(f"SNR {snr:.2f} is below {select.snr:g}")
    return records


def output_lags(settings: RfSettings, dt: float) -> np.ndarray:
    first, last = settings.deconvolution.window
    return np.arange(np.ceil(first / dt - 1e-6), np.floor(last / dt + 1e-6) + 1).astype(int)


def deconvolve(records: Records, settings: RfSettings, inverse: InverseWaterFilter | None) -> Traces:
    if settings.is_multichannel:
        return _greens_functions(records, settings)
    options, dt, is_s = settings.deconvolution, records.dt, settings.input.phase == "S"
    samples = records.samples.copy()
    if inverse:
        samples[0] = remove_echo(samples[0], dt, inverse)
    names = ["vertical"] if is_s else ["radial", "transverse"][: len(samples) - 1]
    samples = samples[[1, 0]] if is_s else samples
    signal = samples[:, records.span(*settings.records)]
    signal = signal * tukey(signal.shape[1], 0.1)
    if is_s:  # reversing both records in time reverses their ratio
        signal = signal[:, ::-1] * [[1], [-1]]
    arguments = (dt, output_lags(settings, dt), options.lowpass)
    if options.method == "multitaper":
        noise = samples[:, records.span(-_EARLY - settings.select.snr_window, -_EARLY)]
        traces, variances = deconvolution.by_multitaper(signal[1:], signal[0], noise, *arguments, options.taper)
        return Traces(dict(zip(names, traces, strict=True)), dict(zip(names, variances, strict=True)))
    if options.method == "iterative":
        traces = deconvolution.iteratively(signal[1:], signal[0], *arguments, options.iterations, _LEAST_GAIN)
    else:
        traces = deconvolution.by_water_level(signal[1:], signal[0], *arguments, options.water_level)
    return Traces(dict(zip(names, traces, strict=True)))


def pulse_problem(records: Records, settings: RfSettings) -> tuple[DelayedRecords, PulsePrior, float]:
    """Return the records of the multichannel misfit, the prior, and the number of independent samples."""
    options, dt, is_s = settings.deconvolution.multichannel, records.dt, settings.input.phase == "S"
    last = round(min(options.length, settings.records[1]) / dt)
    earliest = round(max(settings.deconvolution.window[0], settings.records[0]) / dt) if is_s else 0
    prior = PulsePrior(
        (max(round((options.earliest or dt) / dt), 1), last), (earliest, last), options.pulses, options.amplitude
    )
    if not prior.direct_lags[0] < last or 2 * last - earliest > _MOST_PLACES:
        raise InputError(
            f"multichannel.length must exceed earliest, and hold at most {_MOST_PLACES // 2} samples of {dt:g} s"
        )
    length = transform_length(records.samples.shape[1])
    gain = settings.deconvolution.lowpass(angular_frequencies(length, dt))
    pair = records.samples[[1, 0]] if is_s else records.samples[:2]
    direct, converted = irfft(rfft(pair, length) * gain, length)[:, : pair.shape[1]]
    span = records.span(settings.records[0], settings.records[1] + earliest * dt)
    stride = max(gain.size // int(np.sum(gain**2 > _NEGLIGIBLE_POWER) + 1), 1)
    fitted = range(span.start, min(span.stop, direct.size), stride)
    freedom = (fitted.stop - fitted.start) * np.mean(gain**2) ** 2 / np.mean(gain**4)
    return delayed_records(direct, converted, fitted, prior), prior, float(freedom)


def _greens_functions(records: Records, settings: RfSettings) -> Traces:
    """Average two independent ladders; how well they agree says whether they were long enough."""
    options, dt = settings.deconvolution.multichannel, records.dt
    delayed, prior, freedom = pulse_problem(records, settings)
    sampling = {"steps": options.steps, "chains": options.chains, "max_temperature": options.max_temperature}
    seed = (settings.seed, zlib.crc32(records.name.encode()))
    runs = [sample_pulses(delayed, prior, freedom, **sampling, seed=(*seed, ladder)) for ladder in range(2)]  # type: ignore[arg-type]
    length = 2 * transform_length(records.samples.shape[1])
    spikes = np.zeros((len(runs), 2, length))
    for pair, run in zip(spikes, runs, strict=True):
        pair[0, np.arange(prior.converted_lags[0], prior.converted_lags[1] + 1)] = run.converted
        pair[1, 0], pair[1, prior.direct_lags[0] : prior.direct_lags[1] + 1] = 1, run.direct
    first, second = (_filtered(pair, dt, settings) for pair in spikes)
    with np.errstate(invalid="ignore"):
        agreement = np.corrcoef(next(iter(first.values())), next(iter(second.values())))[0, 1]
    measured = {"ladder_agreement": agreement, "pulses": np.mean([run.pulses for run in runs])}
    measured["unexplained_power"] = np.mean([run.misfit for run in runs])
    return Traces(_filtered(spikes.mean(axis=0), dt, settings), measured=measured, trains=spikes.mean(axis=0))


def restored(records: Sequence[Records], traces: Sequence[Traces], settings: RfSettings) -> list[Traces]:
    """Return P Green's functions with the reverberations that both components share put back."""
    options, dt = settings.deconvolution.multichannel, records[0].dt
    signals = np.array([one.samples[0, one.span(*settings.records)] for one in records])
    noises = np.array([one.samples[0, one.span(-_EARLY - settings.select.snr_window, -_EARLY)] for one in records])
    trains = np.array([one.trains for one in traces])
    common = common_filter(signals, noises, trains[:, 1].mean(axis=0), dt, options.earliest or dt, options.length)
    return [
        replace(one, components=_filtered(pair, dt, settings))
        for one, pair in zip(traces, irfft(rfft(trains) * common), strict=True)
    ]


def _filtered(trains: Floats, dt: float, settings: RfSettings) -> dict[str, Floats]:
    """Return the converted and the direct component, scaled so that the filtered direct wave is 1."""
    traces = irfft(rfft(trains) * settings.deconvolution.lowpass.unit_peak(trains.shape[1], dt))
    names = ["radial", "vertical"][:: 1 if settings.input.phase == "P" else -1]
    return dict(zip(names, traces[:, output_lags(settings, dt)] / traces[1, 0], strict=True))
