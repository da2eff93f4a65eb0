"""Choosing a station's events, and cutting their records round the direct wave."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Recording, UnusableRecord, direct_wave, header_value
from pyfilo_rf.methods._filters import band_pass
from pyfilo_rf.pipeline._event_log import RecordingOutcome, require_within, try_each
from pyfilo_rf.pipeline._settings import RfSettings, TeleseismicInput

_ONSET_MARGIN = 2.0  # s by which a wave may come before its predicted time
_MIN_SNR_SAMPLES = 4


@dataclass(frozen=True)
class RotatedRecords:
    """One event's (vertical, radial and perhaps transverse; sample), with the direct wave at the sample `onset`."""

    event: str
    samples: Floats
    dt: float
    onset: int

    def span(self, first: float, last: float) -> slice:
        """Return the samples from `first` to `last` s after the direct wave."""
        return slice(max(self.onset + round(first / self.dt), 0), self.onset + round(last / self.dt) + 1)

    def noise_span(self, duration: float) -> slice:
        """Return the samples of this many s that end safely before the direct wave."""
        return self.span(-_ONSET_MARGIN - duration, -_ONSET_MARGIN)

    def direct(self, phase: str) -> Floats:
        """Return the component that carries the direct wave: the vertical for P, and the radial for S."""
        return self.samples[int(phase == "S")]

    def converted(self, phase: str) -> Floats:
        """Return the component that carries the conversions: the radial for P, and the vertical for S."""
        return self.samples[int(phase == "P")]


def select_events(
    outcomes: Sequence[RecordingOutcome], settings: RfSettings, advance: Callable[[int, int], None] | None = None
) -> dict[str, RotatedRecords]:
    """Return the usable events' records by name, all at one sample interval, and drop the other events."""
    dt, records = _sample_interval([outcome.recording for outcome in outcomes], settings), {}

    def cut(outcome: RecordingOutcome) -> None:
        records[outcome.name] = _cut_and_rotate(outcome, settings, dt)

    try_each(outcomes, cut, advance)
    return records


def _sample_interval(recordings: Sequence[Recording], settings: RfSettings) -> float | None:
    """Return the median of the verticals' intervals that can carry the low-pass, decimated above 20 Hz."""
    lowpass = settings.deconvolution.lowpass
    intervals = [interval for recording in recordings for interval in _vertical_intervals(recording)]
    if not intervals:
        return None
    usable = [interval for interval in intervals if interval <= lowpass.coarsest * (1 + 1e-9)]
    if not usable:
        raise InputError(
            f"{recordings[0].station}'s records, sampled every {min(intervals):g} s, cannot carry this low-pass; "
            f"keep {lowpass.limit(min(intervals))}"
        )
    dt = statistics.median_high(usable)
    if dt < 0.05:
        dt *= max(math.floor(lowpass.coarsest / (2 * dt) + 1e-6), 1)
    if settings.select.snr_window < (shortest := _MIN_SNR_SAMPLES * dt):
        raise InputError(
            f"select.snr_window is in s, and must hold {_MIN_SNR_SAMPLES} samples; give at least {shortest:g}"
        )
    return dt


def _vertical_intervals(recording: Recording) -> list[float]:
    """Return the sample interval of each trace of the best vertical. Of three oblique axes, the first serves."""
    traces = recording.traces
    verticals = [trace for trace in traces if trace.component in ("Z", "3", "U")]
    return [trace.dt for trace in verticals if trace.channel == verticals[0].channel]


def _cut_and_rotate(outcome: RecordingOutcome, settings: RfSettings, dt: float | None) -> RotatedRecords:
    """Return an event's records, or raise `UnusableRecord` if it fails the selection."""
    recording, select = outcome.recording, settings.select
    require_within("magnitude", recording.event.magnitude, select.magnitude)
    require_within("distance", recording.distance, settings.distance)
    onset, outcome.measured["slowness_s_km"] = _onset_and_slowness(recording, settings.input)
    span = min(settings.records[0], -_ONSET_MARGIN - select.snr_window), max(settings.records[1], select.snr_window)
    components = recording.cut(onset, span, dt, settings.deconvolution.lowpass.coarsest)
    outcome.record_warnings += components.warnings
    outcome.channel_warnings += [text for channel in components.channels for text in channel.warnings("direction")]
    samples, dt = components.to_zrt(recording.back_azimuth), components.dt
    if settings.deconvolution.band:
        samples = band_pass(samples, dt, settings.deconvolution.band)
    records = RotatedRecords(recording.name, samples, dt, math.floor(-span[0] / dt + 1e-6))
    direct = records.direct(settings.input.phase)
    snr = direct[records.span(0, select.snr_window)].std() / direct[records.noise_span(select.snr_window)].std()
    outcome.measured["snr"] = float(snr)
    if snr < select.snr:
        raise UnusableRecord(f"SNR {snr:.2f} is below {select.snr:g}")
    return records


def _onset_and_slowness(recording: Recording, settings: TeleseismicInput) -> tuple[float, float]:
    """Return the direct wave's time, on the records' clock, and its slowness: as the config says, or by iasp91."""
    event = recording.event
    has_no_origin = settings.onset is None and math.isnan(event.time)
    onset = _configured(recording, "onset", "a" if has_no_origin else settings.onset)
    slowness = _configured(recording, "slowness", settings.slowness)
    if math.isnan(onset) or math.isnan(slowness):
        if math.isnan(recording.distance + event.depth):
            raise UnusableRecord("no distance and depth to predict the wave from; give events, or onset and slowness")
        travel_time, predicted_slowness = direct_wave(settings.phase, event.depth, recording.distance)
        onset = event.time + travel_time if math.isnan(onset) else onset
        slowness = predicted_slowness if math.isnan(slowness) else slowness
    if not 0 <= slowness < 0.5:
        raise UnusableRecord(f'the slowness is {slowness:g}; if that is in s/deg, say so, as in "user1 s/deg"')
    return onset, float(slowness)


def _configured(recording: Recording, key: str, number_or_header: float | str | None) -> float:
    """Return the onset or the slowness that the config gives, from the first trace that has it; or NaN."""
    if number_or_header is None:
        return math.nan
    fault = "there are no records of it"
    for trace in recording.traces:
        try:
            value = header_value(trace, key, number_or_header)
        except InputError as error:
            fault = str(error)
            continue
        if key != "onset":
            return value
        # A header counts from SAC's reference time, and a number from the first sample.
        begin = trace.header.get("b", 0.0) if isinstance(number_or_header, str) else 0.0
        return trace.first_time + value - begin
    raise UnusableRecord(fault)
