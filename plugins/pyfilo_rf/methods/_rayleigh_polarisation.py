"""A sensor's azimuth from the retrograde particle motion of Rayleigh waves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import hilbert
from scipy.stats import t as student_t

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._arguments import Seismograms, as_simultaneous, single_record
from pyfilo_rf.methods._filters import band_pass

_MIN_OUTLIER = 20.0  # degrees; paths bend by about half of this
_MIN_EVENTS_FOR_HANDEDNESS = 4


class AzimuthEstimate(NamedTuple):
    """A sensor's azimuth from one Rayleigh wave.

    Attributes
    ----------
    azimuth : float
        Of the first horizontal, in degrees clockwise from north.
    correlation : float
        Of the radial motion with the phase-shifted vertical. It is 1 for a pure Rayleigh wave.
    """

    azimuth: float
    correlation: float


@dataclass(frozen=True)
class MeanAzimuth:
    """The first horizontal's azimuth from many events, in degrees."""

    azimuth: float
    error_95: float
    handedness: int
    """1 if the second horizontal is clockwise from the first, and else -1."""
    event_azimuths: Floats
    deviations: Floats
    """Each event's offset from the circular median."""
    is_inlier: np.ndarray


def estimate_sensor_azimuth(
    vertical: Seismograms,
    first: Seismograms,
    second: Seismograms,
    dt: float | None = None,
    *,
    back_azimuth: float,
    band: tuple[float, float] = (0.02, 0.04),
) -> AzimuthEstimate:
    """Find the azimuth of a sensor's first horizontal from one Rayleigh wave.

    The radial motion of a retrograde wave is minus the Hilbert transform of its upward motion. The horizontal
    direction that has the largest covariance with that signal points away from the source, with no 180° ambiguity.

    Parameters
    ----------
    vertical : array or obspy.Trace
        Positive up; a reversed vertical turns the answer by 180°.
    first, second : array or obspy.Trace
        The horizontals, with the second 90° clockwise from the first. All three are detrended and cover the same
        times. The longest period of `band` is left out at each end, where the filter rings.
    dt : float, optional
        The sample interval in s, which arrays need.
    back_azimuth : float
        Of the earthquake, in degrees.
    band : tuple of float
        The band-pass in Hz.

    Returns
    -------
    AzimuthEstimate
        The `azimuth` in degrees, and a `correlation` that should exceed about 0.6.

    Examples
    --------
    >>> phase = 2 * np.pi * 0.03 * np.arange(600)
    >>> away = -0.8 * np.sin(phase)  # along the second horizontal, for a wave from the south
    >>> round(estimate_sensor_azimuth(np.cos(phase), 0 * away, away, 1.0, back_azimuth=180).azimuth)
    270
    """
    records, dt = as_simultaneous(dt, vertical=vertical, first=first, second=second)
    single_record("vertical", records[0])
    samples = np.vstack(records)
    if len(samples) != 3 or not np.ptp(samples[1:], axis=1).any():
        raise InputError("first and second must be one record each, and not both flat")
    if not (math.isfinite(back_azimuth) and 0 < band[0] < band[1]):
        raise InputError(f"need a finite back_azimuth and 0 < band[0] < band[1] Hz; got {back_azimuth=}, {band=}")
    if (duration := samples.shape[1] * dt) < (needed := max(3 / band[0], 16 * dt)):
        raise InputError(f"the records are {duration:g} s long, but this band needs at least {needed:g} s")
    angle, correlation = radial_direction(samples, dt, band)
    return AzimuthEstimate((back_azimuth + 180 - angle) % 360, correlation)


def radial_direction(records: Floats, dt: float, band: tuple[float, float]) -> tuple[float, float]:
    """Return the radial's angle in degrees from the first horizontal towards the second, and the correlation.

    `records` is (up, first horizontal, second horizontal; sample).
    """
    records = band_pass(records, dt, band)
    margin = round(1 / band[0] / dt)
    # With z = cos ωt upward, retrograde motion away from the source is -sin ωt.
    expected_radial, horizontals = -hilbert(records[0]).imag[margin:-margin], records[1:, margin:-margin]
    direction = horizontals @ expected_radial
    radial = direction @ horizontals
    correlation = radial @ expected_radial / (np.linalg.norm(radial) * np.linalg.norm(expected_radial))
    return float(np.degrees(np.arctan2(direction[1], direction[0]))), float(correlation)


def mean_azimuth(back_azimuths: Floats, radial_angles: Floats, handedness: int) -> MeanAzimuth:
    """Average the events without their outliers. `handedness` is kept unless the events clearly contradict it."""
    radial_azimuths = back_azimuths + 180
    # With the wrong handedness, the estimate turns twice as fast as the back azimuth, and so it scatters.
    scatter = {sign: np.abs(_about_median(radial_azimuths - sign * radial_angles)[1]).mean() for sign in (1, -1)}
    if back_azimuths.size >= _MIN_EVENTS_FOR_HANDEDNESS and scatter[-handedness] < scatter[handedness] / 3:
        handedness = -handedness
    median, deviations = _about_median(radial_azimuths - handedness * radial_angles)
    is_inlier = np.abs(deviations) <= max(4.5 * np.median(np.abs(deviations)), _MIN_OUTLIER)
    inliers, error = deviations[is_inlier], math.nan
    if inliers.size > 1:
        error = student_t.ppf(0.975, inliers.size - 1) * inliers.std(ddof=1) / math.sqrt(inliers.size)
    azimuth = (median + inliers.mean()) % 360
    return MeanAzimuth(azimuth, error, handedness, (median + deviations) % 360, deviations, is_inlier)


def _about_median(angles: Floats) -> tuple[float, Floats]:
    """Return the circular median in degrees, and each angle's offset from it."""
    differences = (angles - angles[:, None] + 180) % 360 - 180
    central = int(np.abs(differences).sum(axis=1).argmin())
    return angles[central], differences[central]
