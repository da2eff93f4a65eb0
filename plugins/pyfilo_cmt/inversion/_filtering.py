"""The one band-pass, integration and resampling, for records and Green's functions alike."""

import math
from typing import Any

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq
from scipy.signal import butter, czt, freqs_zpk

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Greens
from pyfilo_cmt.inversion._settings import DERIVATIVES, Filter

_RINGING = 12  # cycles of the band's low edge or of its width, after which the filter has died away


def processed(
    samples: Floats, dt: float, times: Floats, settings: Filter, quantity: str, filtered: bool, factor: Any = None
) -> Floats:
    """Return (..., times) in the fitted quantity and band. The even `times` count from the first sample.

    Motion is zero before the samples, and the ground rests after them. `factor` maps frequencies to a further filter.
    """
    low, high = settings.band
    stepped = quantity == "displacement" and not filtered  # a static offset goes on for ever, but its rate ends
    if stepped:
        samples = np.diff(samples, prepend=0)
    size = next_fast_len(samples.shape[-1] + math.ceil((_RINGING / min(low, high - low) - min(times[0], 0)) / dt), True)
    frequencies = rfftfreq(size, dt)
    frequencies = frequencies[frequencies < (1 - 1e-9) * 0.5 / (dt if filtered else max(dt, settings.step))]
    omega = 2 * np.pi * np.maximum(frequencies, 1e-9 * low)
    transfer = np.exp(1j * omega * times[0]) * (factor(frequencies) if factor else 1)
    if not filtered:
        design = butter(settings.corners, (1, high / low), "bandpass", analog=True, output="zpk")
        passed = freqs_zpk(*design, frequencies / low)[1]
        transfer *= np.abs(passed) ** 2 if settings.zero_phase else passed
        transfer *= (1j * omega) ** (DERIVATIVES[settings.quantity] - DERIVATIVES[quantity])
    if stepped:
        transfer /= -np.expm1(-1j * omega * dt)
    transfer[0] /= 2
    spectrum = rfft(samples, size)[..., : frequencies.size] * transfer
    return czt(spectrum, times.size, np.exp(2j * np.pi * settings.step / (size * dt))).real * 2 / size


def synthetics(greens: Greens, samples: Floats, settings: Filter, duration: float, count: int) -> Floats:
    """Return `count` samples in SI units from the centroid time on, for a triangle in place of the provider's pulse."""

    def factor(frequencies: Floats) -> Any:
        held = greens.pulse(frequencies)
        return np.sinc(frequencies * duration / 2) ** 2 * np.conj(held) / np.maximum(np.abs(held), 0.1) ** 2

    times = settings.step * np.arange(count) - greens.start
    return greens.unit * processed(samples, greens.dt, times, settings, greens.quantity, greens.filtered, factor)


def check_greens(greens: Greens, settings: Filter) -> None:
    low, high = greens.band[0], min(greens.band[1], 0.5 / greens.dt)
    if settings.band[0] < low * 0.999 or settings.band[1] > high * 1.001:
        raise InputError(f"filter.band must lie where the Green's functions are valid, {low:.3g} to {high:.3g} Hz")
    if np.abs(greens.pulse(np.linspace(*settings.band, 20))).min() < 0.1:
        raise InputError("the Green's functions' pulse is too long to be taken out at the top of filter.band; lower it")
    if greens.filtered and greens.quantity != settings.quantity:
        raise InputError(f"the Green's functions are filtered {greens.quantity}, so filter.quantity must be that too")
