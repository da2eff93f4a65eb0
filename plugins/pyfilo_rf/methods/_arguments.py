"""Checks of what the public methods are given: arrays or ObsPy traces, and their settings."""

import math
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Waveform, read_waveforms
from pyfilo_rf.methods._filters import LowPass

Seismograms = Any
"""An array of samples, an ObsPy Trace, or for several records a 2-D array, a Stream or a list of Traces."""


def waveforms_of(records: Seismograms) -> list[Waveform]:
    """Return the traces of an ObsPy Trace, Stream or list of Traces. An array has none."""
    if hasattr(records, "stats"):
        return read_waveforms(records)
    is_sequence = hasattr(records, "traces") or isinstance(records, list | tuple)
    if is_sequence and all(hasattr(trace, "stats") for trace in records):
        return [waveform for trace in records for waveform in read_waveforms(trace)]
    return []


def as_samples(name: str, records: Seismograms, dt: float | None) -> tuple[Floats, float]:
    """Return finite samples, as (sample,) or (record, sample), and their interval in s. `name` is for messages."""
    waveforms = waveforms_of(records)
    if waveforms:
        dt = dt or waveforms[0].dt
        if any(not math.isclose(waveform.dt, dt, rel_tol=1e-6) for waveform in waveforms):
            intervals = ", ".join(f"{value:g}" for value in sorted({dt, *(waveform.dt for waveform in waveforms)}))
            raise InputError(f"{name} does not fit: the sample intervals are {intervals} s; resample to one")
        if len(sizes := sorted({waveform.samples.size for waveform in waveforms})) > 1:
            raise InputError(f"the traces of {name} have from {sizes[0]} to {sizes[-1]} samples; trim them alike")
        records = waveforms[0].samples if hasattr(records, "stats") else [waveform.samples for waveform in waveforms]
    try:
        samples: Floats = np.ma.filled(np.ma.asarray(records, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be ObsPy traces, or an array of numbers whose rows are equally long") from None
    if samples.ndim not in (1, 2) or samples.shape[-1] < 2 or not samples.size:
        raise InputError(f"{name} must be (sample,) or (record, sample), but its shape is {samples.shape}")
    if not np.isfinite(samples).all():
        raise InputError(f"{name} has a NaN or a gap; fill it, or cut a window without it")
    if dt is None:
        raise InputError(f"{name} is an array, so give its sample interval dt in s")
    require_positive(dt=dt)
    return samples, dt


def as_simultaneous(dt: float | None, **records: Seismograms) -> tuple[list[Floats], float]:
    """Return the samples of records that must cover the same times, and their interval in s."""
    waveforms = [waveform for record in records.values() for waveform in waveforms_of(record)]
    dt = dt or (waveforms[0].dt if waveforms else None)
    checked = [as_samples(name, record, dt) for name, record in records.items()]
    arrays, interval, names = [samples for samples, _ in checked], checked[0][1], " and ".join(records)
    sizes = [samples.shape[-1] for samples in arrays]
    if len(set(sizes)) > 1:
        raise InputError(f"{names} must be equally long, but have {' and '.join(map(str, sizes))} samples")
    if waveforms and (offset := np.ptp([waveform.first_time for waveform in waveforms])) > 0.1 * interval:
        raise InputError(f"{names} must start together, but are {offset:.3g} s apart; trim or interpolate them alike")
    return arrays, interval


def single_record(name: str, samples: Floats) -> Floats:
    """Return the one record of (sample,) or (1, sample), which must not be flat."""
    if samples.size != samples.shape[-1]:
        raise InputError(f"{name} must be one record, not {len(samples)}")
    if not np.ptp(samples):
        raise InputError(f"{name} is flat: every sample is {samples.flat[0]:g}")
    return samples.ravel()


def require_one_component(name: str, records: Seismograms) -> None:
    """Refuse a Stream that mixes components."""
    components = sorted({waveform.component for waveform in waveforms_of(records)})
    if len(components) > 1:
        raise InputError(f"{name} mixes the components {', '.join(components)}; choose one with select(component=...)")


def require_positive(**values: float) -> None:
    """Refuse any of these that is not a positive, finite number."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be positive, but is {value}")


def checked_lowpass(gauss: float, cosine: float | None, dt: float) -> LowPass:
    """Return the squared cosine if it is given and else the Gaussian, if records at this interval can carry it."""
    require_positive(**({"gauss": gauss} if cosine is None else {"cosine": cosine}))
    lowpass = LowPass.of(gauss, cosine)
    if dt > lowpass.coarsest * (1 + 1e-9):
        raise InputError(f"records sampled every {dt:g} s cannot carry this low-pass; keep {lowpass.limit(dt)}")
    return lowpass


def checked_lags(window: tuple[float, float], dt: float, samples: int) -> np.ndarray:
    """Return the lags in a window that holds time zero and is no longer than records of this many samples."""
    duration = samples * dt
    if not (window[0] <= 0 < window[1] and window[1] - window[0] <= duration):
        raise InputError(f"window is {window}, but must hold 0 and be no longer than the records' {duration:g} s")
    return lags_within(window, dt)


def lags_within(window: tuple[float, float], dt: float) -> np.ndarray:
    """Return the whole numbers of samples from a window's start to its end in s, both included."""
    return np.arange(math.ceil(window[0] / dt - 1e-6), math.floor(window[1] / dt + 1e-6) + 1)
