"""Removing instrument responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from pyfilo._types import Floats
from pyfilo.records._errors import UnusableRecord
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.traces._merging import stretches

_WATER_LEVEL = 1e-3  # of the largest gain
_WATER_LEVEL_UNDER_BAND = 0.01  # of the least gain in the band
_ALIKE = 1e-3  # responses that differ by less than this share are one response
_LARGEST_CORRECTION = 100.0  # of one response's ratio to another, away from its median


def inverse_response(channel: Channel, frequencies: Floats, band: tuple[float, float] | None = None) -> Any:
    """Return the factor that takes a channel's spectrum to m/s, or to Pa.

    The factor is conj(R) / max(|R|, w)², where R is the response and w a water level.

    Parameters
    ----------
    channel : Channel
    frequencies : array
        In Hz.
    band : tuple of float, optional
        The band of interest in Hz. The water level is then 1 % of the least gain in it, which leaves the band exact.
        By default it is 0.1 % of the largest gain at `frequencies`.

    Raises
    ------
    UnusableRecord
        If the channel's response is unknown, zero or not to motion or pressure.
    """
    response = _known_response(channel, frequencies)
    if band:
        water_level = _WATER_LEVEL_UNDER_BAND * np.abs(_known_response(channel, np.geomspace(*band, 8))).min()
    else:
        water_level = _WATER_LEVEL * np.abs(response).max()
    if not water_level > 0:
        raise UnusableRecord(f"the response of {channel.name} is zero")
    return np.conj(response) / np.maximum(np.abs(response), water_level) ** 2


def remove_response(samples: Floats, dt: float, channel: Channel) -> Floats:
    """Return a record as ground velocity in m/s, or as pressure in Pa.

    Each stretch between gaps is detrended, tapered over at most 100 samples at each end, and multiplied by
    `inverse_response`. The channel's polarity is not applied.

    Parameters
    ----------
    samples : array
        With NaN in the gaps, which stay.
    dt : float
        The sample interval in s.
    channel : Channel

    Raises
    ------
    UnusableRecord
        If the response is unknown.
    """
    from scipy.signal import detrend
    from scipy.signal.windows import tukey

    corrected: Floats = np.ma.filled(np.ma.array(samples, float, copy=True), np.nan)
    if channel.has_response and channel.quantity in ("velocity", "pressure"):
        return corrected * channel.unit
    nodes = _nodes(dt)
    inverse = inverse_response(channel, nodes)
    for stretch in stretches(corrected):
        count = stretch.stop - stretch.start
        tapered = detrend(corrected[stretch]) * tukey(count, min(0.02, 200 / count))
        corrected[stretch] = _filtered(tapered, dt, nodes, inverse)
    return corrected


def match_responses(samples: Floats, dt: float, channels: Sequence[Channel]) -> tuple[Floats, list[str]]:
    """Return components as the first one's instrument would have recorded them, and any warnings.

    A method that takes ratios of components needs no more than this. Channels with no response are taken as alike.
    """
    first = channels[0]
    known = [channel.has_response for channel in channels]
    if any(known) and not all(known):
        lacking = channels[known.index(False)].name
        return samples, [f"{lacking} has no response, so its gain is taken to be that of the other components."]
    if not any(known):
        if len({channel.quantity for channel in channels} - {None}) < 2:
            return samples, []
        held = ", ".join(f"{channel.code} is {channel.quantity or 'counts'}" for channel in channels)
        return samples, [f"The components of {first.station} are taken to be alike, though by their headers {held}."]
    matched, nodes = samples.copy(), _nodes(dt)
    for row, channel in enumerate(channels[1:], 1):
        if _description(channel) == _description(first):
            continue
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = _known_response(first, nodes) / _known_response(channel, nodes)
        except UnusableRecord as reason:
            return samples, [f"The components' gains are taken to be alike, since {reason}."]
        with np.errstate(divide="ignore", invalid="ignore"):
            sound = np.abs(np.log(np.abs(ratio) / np.median(np.abs(ratio)))) < np.log(_LARGEST_CORRECTION)
        if not sound.any():
            return samples, [f"The gains of {first.name} and {channel.code} are taken to be alike, since one is zero."]
        if np.abs(ratio[sound] - 1).max() > _ALIKE:
            matched[row] = _filtered(samples[row], dt, nodes[sound], ratio[sound])
    # A doubt that all the components share cancels in their ratios.
    doubts = [channel.warnings("response") for channel in channels]
    return matched, [] if all(doubts) else [doubt for channel_doubts in doubts for doubt in channel_doubts]


def _description(channel: Channel) -> Any:
    return (channel.quantity, channel.unit) if channel.quantity else channel.response


def _known_response(channel: Channel, frequencies: Floats) -> Any:
    response = channel.frequency_response(frequencies)
    if response is None:
        raise UnusableRecord(f"{channel.name} has no response; give StationXML that has it")
    return response


def _nodes(dt: float) -> Floats:
    """Return the frequencies at which a response is computed; it is smooth enough to interpolate between them."""
    return np.geomspace(1e-5, 1, 1000) * 0.5 / dt


def _filtered(samples: Floats, dt: float, nodes: Floats, factor: Any) -> Floats:
    size = fft.next_fast_len(2 * samples.size, real=True)
    frequencies = fft.rfftfreq(size, dt)
    gain = np.interp(frequencies, nodes, np.abs(factor))
    phase = np.interp(frequencies, nodes, np.unwrap(np.angle(factor)))
    return fft.irfft(fft.rfft(samples, size) * gain * np.exp(1j * phase), size)[: samples.size]
