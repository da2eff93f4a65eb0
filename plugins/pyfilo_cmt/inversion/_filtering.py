"""The one band-pass, integration and resampling, for records and Green's functions alike."""

import math
from typing import Any

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq
from scipy.signal import butter, czt, freqs_zpk

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Greens
from pyfilo_cmt.greens._units import DERIVATIVES
from pyfilo_cmt.inversion._settings import CmtFilter

_RINGING = 12  # cycles of the band's low edge or of its width, after which the filter has died away
_WEAKEST_PULSE = 0.1  # the least spectral amplitude at which the provider's own pulse can be deconvolved


def filter_and_resample(
    samples: Floats,
    dt: float,
    times: Floats,
    settings: CmtFilter,
    quantity: str,
    filtered: bool,
    correction: Any = None,
) -> Floats:
    """Return samples in the fitted quantity and band, at evenly spaced `times` after the first sample.

    The motion is taken to be zero before the samples, and the ground to be at rest after them. `filtered` says that
    they have band_pass the band-pass already. `correction` maps frequencies to a further filter.
    """
    low, high = settings.band
    # A static offset goes on for ever, but its rate ends, so displacement is transformed as its differences.
    differenced = quantity == "displacement" and not filtered
    if differenced:
        samples = np.diff(samples, prepend=0)
    padding = _RINGING / min(low, high - low) - min(times[0], 0)
    size = next_fast_len(samples.shape[-1] + math.ceil(padding / dt), real=True)
    frequencies = rfftfreq(size, dt)
    nyquist = 0.5 / (dt if filtered else max(dt, settings.step))
    frequencies = frequencies[frequencies < (1 - 1e-9) * nyquist]
    omega = 2 * np.pi * np.maximum(frequencies, 1e-9 * low)
    transfer = np.exp(1j * omega * times[0]) * (correction(frequencies) if correction else 1)
    if not filtered:
        design = butter(settings.corners, (1, high / low), "bandpass", analog=True, output="zpk")
        band_pass = freqs_zpk(*design, frequencies / low)[1]
        transfer *= np.abs(band_pass) ** 2 if settings.zero_phase else band_pass
        transfer *= (1j * omega) ** (DERIVATIVES[settings.quantity] - DERIVATIVES[quantity])
    if differenced:
        transfer /= -np.expm1(-1j * omega * dt)
    transfer[0] /= 2
    spectrum = rfft(samples, size)[..., : frequencies.size] * transfer
    return czt(spectrum, times.size, np.exp(2j * np.pi * settings.step / (size * dt))).real * 2 / size


def filter_greens(greens: Greens, samples: Floats, settings: CmtFilter, duration: float, count: int) -> Floats:
    """Return `count` samples in SI units from the centroid time on, for a triangular moment rate of `duration` s."""

    def correction(frequencies: Floats) -> Any:
        pulse = greens.pulse(frequencies)
        return (
            np.sinc(frequencies * duration / 2) ** 2 * np.conj(pulse) / np.maximum(np.abs(pulse), _WEAKEST_PULSE) ** 2
        )

    times = settings.step * np.arange(count) - greens.start
    return greens.unit * filter_and_resample(
        samples, greens.dt, times, settings, greens.quantity, greens.filtered, correction
    )


def check_greens_band(greens: Greens, settings: CmtFilter) -> None:
    """Refuse Green's functions that cannot be brought to the fitted band and quantity."""
    low, high = greens.band[0], min(greens.band[1], 0.5 / greens.dt)
    if settings.band[0] < low * 0.999 or settings.band[1] > high * 1.001:
        raise InputError(f"filter.band must lie where the Green's functions are valid, {low:.3g} to {high:.3g} Hz")
    if np.abs(greens.pulse(np.linspace(*settings.band, 20))).min() < _WEAKEST_PULSE:
        raise InputError("the Green's functions' pulse is too long to be taken out at the top of filter.band; lower it")
    if greens.filtered and greens.quantity != settings.quantity:
        raise InputError(f"the Green's functions are filtered {greens.quantity}, so filter.quantity must be that too")
