"""The errors of a trace that is fitted: the level, its change with time, and the correlation."""

import math
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo.records import DeconvolvedTrace
from pyfilo_rf._stack_errors import StackErrors

# Dip, anisotropy, attenuation and fine layers are the same for all events, so their scatter cannot show them. A flat,
# elastic model is taken to miss a share of the trace's amplitude, which grows as the waves reverberate.
_THEORY_ERROR_AT_ZERO, _THEORY_ERROR_PER_SECOND = 0.2, 0.08
_LARGEST_FACTOR = 30.0


def noise_of(trace: DeconvolvedTrace, correlation: float | None, has_sigma: bool) -> dict[str, Any]:
    """Return the fields of a `DataSet` that describe the noise. A stated correlation or sigma wins."""
    waveform, error = trace.waveform, trace.standard_error
    peak = float(np.abs(waveform.samples).max())
    of_filtered_noise = math.exp(-((trace.gauss * waveform.dt) ** 2) / 2)
    noise = {
        "correlation": of_filtered_noise if correlation is None else correlation,
        "sigma": (error, max(10 * error, 0.5 * peak)) if error > 0 else (0.005 * peak, 0.5 * peak),
    }
    errors: StackErrors | None = waveform.annotation
    if errors is None or correlation is not None:
        return noise
    scatter, signal = (_lags(values, waveform.samples.size) for values in (errors.covariance, errors.signal_covariance))
    theory_shares = (_THEORY_ERROR_AT_ZERO + _THEORY_ERROR_PER_SECOND * np.maximum(waveform.time, 0)) ** 2
    covariance = scatter + theory_shares.mean() * signal
    noise["autocorrelation"] = covariance / covariance[0]
    if signal[0] > 0 and not has_sigma:
        noise |= {"errors": np.sqrt(scatter[0] + theory_shares * signal[0]), "sigma": (1.0, _LARGEST_FACTOR)}
    return noise


def _lags(covariance: Floats, count: int) -> Floats:
    return np.pad(covariance, (0, count))[:count]
