"""One sensor's components, cut on one time axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyfilo._types import Floats
from pyfilo.records._errors import UnusableRecord
from pyfilo.records._rotation import direction_of, rotate
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.traces._merging import merge
from pyfilo.records.traces._waveform import Waveform


@dataclass(frozen=True)
class Components:
    """A sensor's records on one time axis, detrended, and with one response.

    Attributes
    ----------
    samples : numpy.ndarray
        (channel, sample), as they were recorded: the vertical, then one or two horizontals.
    dt : float
        The sample interval in s.
    channels : list of Channel
    warnings : list of str
        What was chosen or assumed, apart from the channels' directions; see `Channel.warnings` for those.
    """

    samples: Floats
    dt: float
    channels: list[Channel]
    warnings: list[str]

    @property
    def is_rotated(self) -> bool:
        """Whether the horizontals are already radial and transverse."""
        return self.channels[1].code[-1:].upper() == "R"

    def to_zrt(self, back_azimuth: float) -> Floats:
        """Return the motion upward, away from the source, and (if it is recorded) 90° clockwise from that.

        Parameters
        ----------
        back_azimuth : float
            In degrees. Records that are already rotated need none.

        Raises
        ------
        UnusableRecord
            If a direction is unknown.
        """
        if self.is_rotated:
            return np.vstack([self.channels[0].polarity * self.samples[0], self.samples[1:]])
        directions = [direction_of(channel) for channel in self.channels]
        return np.array(list(rotate(self.samples, directions, "ZRT", back_azimuth).values()))


def resample(traces: Sequence[Waveform], times: Floats, dt: float) -> tuple[Floats, list[str]]:
    """Return one channel, detrended, at times `dt` s apart, and any warnings. A faster record is low-passed."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import butter, detrend, sosfiltfilt

    first, component = traces[0], traces[0].component
    if any(not math.isclose(trace.dt, first.dt, rel_tol=1e-6) for trace in traces):
        raise UnusableRecord(f"{component} changes its sample interval from {first.dt:g} s")
    start = first.first_time + first.dt * math.floor((times[0] - first.first_time) / first.dt + 1e-3)
    merged = merge(traces, start, start + first.dt * math.ceil((times[-1] - start) / first.dt - 1e-3))
    if not np.isfinite(merged.samples).all():
        raise UnusableRecord(
            f"{component} has a gap or a NaN, or does not cover the {times[-1] - times[0]:.0f} s that are needed"
        )
    if not np.ptp(merged.samples):
        raise UnusableRecord(f"{component} is flat")
    samples = detrend(merged.samples)
    if dt > 1.01 * first.dt:
        samples = sosfiltfilt(butter(8, 0.4 / dt, fs=1 / first.dt, output="sos"), samples)
    return CubicSpline(first.dt * np.arange(samples.size), samples)(times - merged.start), merged.warnings
