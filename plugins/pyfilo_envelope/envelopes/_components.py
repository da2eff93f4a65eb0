"""A station's traces as rows on one time axis, in m/s."""

import math
from collections import defaultdict

import numpy as np
from scipy import fft, signal

from pyfilo import InputError
from pyfilo.plugin_api import StationEpoch, Waveform
from pyfilo_envelope.envelopes._records import UnusableError
from pyfilo_envelope.envelopes._series import Series, stretches

_MOST_SAMPLES = 50_000_000
_WATER_LEVEL = 1e-3


def choose_sensor(traces: list[Waveform]) -> tuple[list[Waveform], dict[str, str]]:
    """Return the seismometer with most live components, then the highest rate; and why other channels are not used.

    An accelerometer comes after a seismometer with as many.
    """
    sensors, others = defaultdict(list), {}
    for one in traces:
        code, finite = one.channel.rpartition(".")[2], one.samples[np.isfinite(one.samples)]
        if len(code) == 3 and code[1] not in "HLNPXG":  # SEED's instrument codes of ground motion
            others[one.channel] = "it records no ground motion"
        elif not finite.size or finite.min() == finite.max():
            others[one.channel] = "a trace of it is constant or NaN"
        else:
            sensors[one.channel[:-1], one.dt].append(one)
    if not sensors:
        raise UnusableError(next(iter(others.values())))
    best = max(sensors, key=lambda key: (len({one.channel for one in sensors[key]}), key[0][-1:] != "N", -key[1]))
    chosen = sensors.pop(best)
    if len({one.channel for one in chosen}) > 3:
        raise UnusableError("it has more than three components; pick them with channels")
    why = f"{best[0]}? at {1 / best[1]:g} Hz is used instead"
    return chosen, others | {one.channel: why for rest in sensors.values() for one in rest}


def join(traces: list[tuple[float, Waveform]], window: tuple[float, float]) -> tuple[list[str], Series]:
    """Lay traces, given with their starts, on the nearest samples of one axis."""
    channels, dt = sorted({one.channel for _, one in traces}), traces[0][1].dt
    start = min(time for time, _ in traces)
    start += dt * math.ceil((max(window[0], start) - start) / dt - 1e-6)
    end = min(window[1], max(time + dt * (one.samples.size - 1) for time, one in traces))
    count = max(math.floor((end - start) / dt + 0.01) + 1, 0)
    if count > _MOST_SAMPLES:
        raise UnusableError(f"its traces span {(end - start) / 86400:.3g} days; pick an event with events, or a window")
    rows = np.full((len(channels), count), np.nan)
    for time, one in traces:
        offset = round((time - start) / dt)
        new = one.samples[max(-offset, 0) : max(count - offset, 0)]
        old = rows[channels.index(one.channel), max(offset, 0) :][: new.size]
        if np.sum(np.isfinite(old) & np.isfinite(new) & (old != new)) > 1:
            raise UnusableError(f"{one.path} overlaps another trace of its channel, with other samples; remove one")
        np.copyto(old, new, where=np.isfinite(new))
    return channels, Series(rows, dt, start)


def remove_response(motion: Series, channels: list[str], epoch: StationEpoch) -> bool:
    """Turn counts into m/s in place, and say whether every channel had a response to do it with."""
    nodes = np.geomspace(1e-5, 1, 1000) * 0.5 / motion.dt
    try:
        responses = [epoch.response(channel, nodes) for channel in channels]
    except InputError as error:
        raise UnusableError(str(error)) from None
    if any(one is None or not np.abs(one).max() > 0 for one in responses):
        return False
    for row, response in zip(motion.values, responses, strict=True):
        gain, phase = np.maximum(np.abs(response), _WATER_LEVEL * np.abs(response).max()), np.unwrap(np.angle(response))
        for part in stretches(row):
            count = part.stop - part.start
            size = fft.next_fast_len(2 * count, real=True)
            frequencies = fft.rfftfreq(size, motion.dt)
            spectrum = fft.rfft(signal.detrend(row[part]) * signal.windows.tukey(count, min(0.02, 200 / count)), size)
            spectrum /= np.interp(frequencies, nodes, gain) * np.exp(1j * np.interp(frequencies, nodes, phase))
            row[part] = fft.irfft(spectrum, size)[:count]
    return True
