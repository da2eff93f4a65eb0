"""One channel's record as filtered ground motion: its unit or its response is taken out here."""

import functools
import math

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Channel, UnusableRecord, Waveform, inverse_response, merge, stretches
from pyfilo_cmt.greens._units import DERIVATIVES, METRES
from pyfilo_cmt.inversion._filtering import filter_and_resample
from pyfilo_cmt.inversion._settings import CmtSettings


class UnknownMetadata(UnusableRecord):
    """A channel is left out because its response or direction is unknown, which the user can mend."""


def ground_motion(
    settings: CmtSettings, channel: Channel, traces: list[Waveform], origin_time: float, span: Floats, times: Floats
) -> tuple[Floats, list[str]]:
    """Return a channel's motion in SI units at `times`, with NaN where it has no record, and any warnings.

    `times` and `span` are in s after the origin time. The record must be unbroken from the start of `span` to its end.
    """
    samples, start, dt, warnings = _unbroken_record(traces, origin_time, span)
    band, filtered = settings.filter.band, settings.input.filtered
    if band[1] > 0.4 / dt:
        raise UnusableRecord(f"a sample every {dt:g} s is too few for filter.band")
    if not np.ptp(samples):
        raise UnusableRecord("the record is flat")
    quantity, correction = _recorded_quantity(settings, channel, traces[0]), None
    if quantity == "counts":
        _require_response(channel, band)
        quantity, correction = "velocity", functools.partial(inverse_response, channel, band=band)
    else:
        samples = samples * _metres_per_unit(settings, channel, traces[0], quantity)
    if not settings.input.quantity or correction:  # else the config has settled what the samples are
        warnings += channel.warnings("response")
    sample_times = start + dt * np.arange(samples.size)
    if not filtered:
        rate = np.diff(samples, prepend=samples[0]) if quantity == "displacement" else samples
        trend = np.polynomial.Polynomial.fit(sample_times, rate, 1 if correction else 0)
        rate = _tapered(rate - trend(sample_times), sample_times, dt, span, 1 / band[0])
        samples = np.cumsum(rate) if quantity == "displacement" else rate
    motion = filter_and_resample(samples, dt, times - start, settings.filter, quantity, filtered, correction)
    first, last = min(sample_times[0], span[0]), max(sample_times[-1], span[1])
    return np.where((times >= first - 1e-6) & (times <= last + 1e-6), motion, np.nan), warnings


def _unbroken_record(
    traces: list[Waveform], origin_time: float, span: Floats
) -> tuple[Floats, float, float, list[str]]:
    """Return the finite samples that cover the span, their start after the origin time, dt, and any warnings."""
    merged = merge(traces)
    start, dt = merged.start - origin_time, merged.dt
    for stretch in stretches(merged.samples):
        first, last = start + dt * stretch.start, start + dt * (stretch.stop - 1)
        if first <= span[0] + dt / 2 and last >= span[1] - dt / 2:
            within = [t for t in traces if t.last_time >= origin_time + first and t.first_time <= origin_time + last]
            if len(within) < len(traces):  # a trace beyond a gap must not decide the times of the samples
                return _unbroken_record(within, origin_time, span)
            return merged.samples[stretch], first, dt, list(merged.warnings)
    raise UnusableRecord(
        f"no unbroken record from {span[0]:g} to {span[1]:g} s after the origin, as search.time and filter.window need"
    )


def _tapered(samples: Floats, times: Floats, dt: float, span: Floats, longest: float) -> Floats:
    """Taper each end over the room that lies outside the span, but over at most `longest` s."""
    for from_end, room in ((times - times[0], span[0] - times[0]), (times[-1] - times, times[-1] - span[1])):
        samples = samples * np.sin(np.pi / 2 * np.minimum(from_end / np.clip(room, 2 * dt, longest), 1)) ** 2
    return samples


def _recorded_quantity(settings: CmtSettings, channel: Channel, trace: Waveform) -> str:
    """Return what the samples are, by the config or else by their header. The two must not contradict each other."""
    config = settings.input
    if channel.quantity == "pressure":
        raise UnusableRecord("it records pressure, by its header")
    if channel.quantity and math.isfinite(channel.unit):
        length = next(
            (name for name, size in METRES.items() if math.isclose(size, channel.unit)), f"{channel.unit:g} m"
        )
        if config.quantity not in (None, channel.quantity) or config.unit not in (None, length):
            unit = length + ("", "/s", "/s²")[DERIVATIVES[channel.quantity]]
            cure = f'set input.quantity to "{channel.quantity}" and input.unit to "{length}", or leave both out'
            raise InputError(f"{trace.path} says that it is in {unit}, but the config differs; {cure}")
    if config.quantity and channel.quantity not in (None, config.quantity):
        raise InputError(
            f"{trace.path} says that it is {channel.quantity}, but input.quantity is {config.quantity}; mend one"
        )
    quantity = config.quantity or channel.quantity
    if quantity is None and (config.unit or not (config.stations or channel.has_response)):
        raise InputError(f"{trace.path} does not say what it records; give input.quantity and input.unit")
    if config.filtered and quantity != settings.filter.quantity:
        raise InputError(f"filtered records must be in filter.quantity, {settings.filter.quantity}; set input.quantity")
    return quantity or "counts"


def _metres_per_unit(settings: CmtSettings, channel: Channel, trace: Waveform, quantity: str) -> float:
    if settings.input.unit:
        return METRES[settings.input.unit]
    if math.isfinite(channel.unit):
        return channel.unit
    raise InputError(f'{trace.path} is {quantity}, in a unit that the config lacks; give input.unit, such as "m"')


def _require_response(channel: Channel, band: tuple[float, float]) -> None:
    if not channel.has_response:
        raise UnknownMetadata("no response in input.stations; give StationXML, or input.quantity and input.unit")
    try:
        inverse_response(channel, np.array(band), band)
    except UnusableRecord as reason:
        raise UnknownMetadata(str(reason)) from None
