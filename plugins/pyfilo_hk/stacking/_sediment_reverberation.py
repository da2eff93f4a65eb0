"""The filter that removes the S wave that reverberates in the layers above the one that is sought."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from pyfilo.records import Waveform

_STRONGEST = 0.95


def remove_sediment_reverberation(traces: Sequence[Waveform], delays: Sequence[float]) -> tuple[list[Waveform], float]:
    """Apply the filter 1 + r exp(-iω delay) of Yu et al. (2015), with each trace's two-way time of S in s.

    Return the filtered traces and the strength r, which is chosen to minimise their total power.
    """
    delayed_copies = [
        np.nan_to_num(CubicSpline(trace.time, trace.samples, extrapolate=False)(trace.time - delay))
        for trace, delay in zip(traces, delays, strict=True)
    ]
    pairs = list(zip(traces, delayed_copies, strict=True))
    correlation = sum(delayed @ trace.samples for trace, delayed in pairs)
    power = max(sum(delayed @ delayed for delayed in delayed_copies), 1e-300)
    strength = float(np.clip(-correlation / power, 0, _STRONGEST))
    return [replace(trace, samples=trace.samples + strength * delayed) for trace, delayed in pairs], strength
