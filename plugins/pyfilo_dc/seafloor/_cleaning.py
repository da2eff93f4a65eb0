"""Taking tilt and compliance noise out of a vertical. Channels and spectra are ordered as in `_spectra`."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.fft import irfft, rfft
from scipy.interpolate import make_lsq_spline
from scipy.ndimage import uniform_filter1d

from pyfilo import InputError
from pyfilo.plugin_api import Floats, folder_name, write_sac
from pyfilo.records import Archive, Waveform
from pyfilo_dc.continuous._segments import DROPPED, Key, Segment, SegmentDropped, cut_segment
from pyfilo_dc.continuous._settings import SegmentSettings
from pyfilo_dc.seafloor._spectra import solve_scaled

if TYPE_CHECKING:
    from obspy import Trace

Span = tuple[float, float]
"""From the first sample to after the last, in POSIX seconds."""

_SMOOTHED = 5  # bins
_MARGIN = 8  # segments
_LONGEST = 1.01 * 86400  # s, of one cleaned trace
_UNALTERED = SegmentSettings(glitch=False, max_gap=0.01)  # an earthquake's onset must not pass for a glitch


def noise_filters(cross_spectra: Any, frequency: Floats, pressure_below: float, tilt_below: float) -> Any:
    """Return (frequency, other channel): the filters whose sum predicts the vertical's tilt and compliance noise."""
    scale = 1 / np.maximum(cross_spectra[:, 0, 0].real, 1e-300)
    smooth = uniform_filter1d(cross_spectra * scale[:, None, None], _SMOOTHED, axis=0, mode="nearest")
    with_pressure = solve_scaled(smooth[:, 1:, 1:], smooth[:, 1:, :1])[..., 0]
    tilt_alone = np.pad(solve_scaled(smooth[:, 2:, 2:], smooth[:, 2:, :1])[..., 0], ((0, 0), (1, 0)))
    pressure_weight, tilt_weight = (
        np.clip((1.1 - frequency / end) / 0.2, 0, 1)[:, None] for end in (pressure_below, tilt_below)
    )
    filters = pressure_weight * with_pressure + (1 - pressure_weight) * tilt_weight * tilt_alone
    filters[:2] = 0  # a segment cannot resolve these bins, and the tide would come through them
    return filters


def find_station(archive: Archive, network: str, station: str, vertical: str) -> str | None:
    """Return the name under which an archive holds a station's vertical. A missing network code matches any."""
    for name in archive.stations:
        if archive.extents((name, vertical)):
            trace = archive.describe((name, vertical))
            if trace.station == station and (trace.network == network or not (trace.network and network)):
                return name
    return None


def spans_to_clean(archive: Archive, vertical: Key) -> Iterator[Span]:
    """Yield each of the vertical's traces, in pieces of at most a day. Of two with one start, the longer is last."""
    for start, end, dt in archive.extents(vertical):
        edges = np.linspace(0, round((end - start) / dt), math.ceil((end - start) / _LONGEST) + 1).round()
        yield from pairwise(start + dt * edges)


def clean_vertical(
    archive: Archive, keys: Sequence[Key], span: Span, frequency: Floats, filters: Any
) -> tuple[Waveform, list[str]]:
    """Return the vertical over a span less its predicted noise, with the name of its file as path, and warnings."""
    moment = datetime.fromtimestamp(span[0], UTC)
    try:
        vertical = _read_unbroken(archive, keys[0], *span)
        samples, warnings = vertical.samples.astype(float), list(vertical.warnings)
        for key, response in zip(keys[1:], filters.T, strict=True):
            noise, overlaps = _predict_noise(archive, key, span, vertical, frequency, response)
            samples -= noise
            warnings += overlaps
    except InputError as error:
        raise InputError(f"The vertical from {moment:%Y-%m-%d %H:%M:%S} was not cleaned: {error}.") from None
    recorded = archive.describe(keys[0])
    path = Path(f"{folder_name('.'.join(keys[0]))}.{moment:%Y-%m-%dT%H%M%S}.cleaned.sac")
    codes = {"network": recorded.network, "station": recorded.station, "channel": recorded.channel}
    return Waveform(path, samples, vertical.dt, 0.0, epoch_time=span[0], **codes), warnings  # type: ignore[arg-type]


def write_cleaned(folder: Path, vertical: Waveform) -> None:
    """Write a cleaned vertical as SAC, with all its codes."""
    codes = {"knetwk": vertical.network, "kstnm": vertical.station, "khole": vertical.location, "kcmpnm": vertical.code}
    header: dict[str, Any] = {name: code for name, code in codes.items() if code}
    folder.mkdir(parents=True, exist_ok=True)
    write_sac(folder / vertical.path, vertical.samples, vertical.dt, 0, epoch_time=vertical.epoch_time, **header)


def as_trace(vertical: Waveform) -> "Trace":
    """Return a cleaned vertical for ObsPy, in the single precision of its file."""
    from obspy import Trace, UTCDateTime

    codes = {"network": vertical.network, "station": vertical.station, "location": vertical.location}
    stats = codes | {"channel": vertical.code, "delta": vertical.dt, "starttime": UTCDateTime(vertical.first_time)}
    return Trace(vertical.samples.astype(np.float32), stats)


def _predict_noise(
    archive: Archive, key: Key, span: Span, vertical: Segment, frequency: Floats, response: Any
) -> tuple[Floats, list[str]]:
    """Return the part of the vertical that one other channel predicts through its filter, and warnings."""
    # The filter reaches past the ends, so the neighbouring records are used where there are any.
    extents, dt = archive.extents(key), vertical.dt
    earlier = [span[0] - start for start, end, interval in extents if span[0] <= end + interval]
    later = [end - span[1] for start, end, interval in extents if start <= span[1] + interval]
    before, after = (round(min(max([0, *room]), _MARGIN / frequency[1]) / dt) for room in (earlier, later))
    count = before + vertical.samples.size + after
    # Both channels must span the same time, in whole samples.
    step = max((Fraction(interval / dt).limit_denominator(1000).numerator for *_, interval in extents), default=1)
    count += -count % step
    start = span[0] - before * dt
    predictor = _read_unbroken(archive, key, start, start + count * dt)
    detided = _remove_tide(predictor.samples, 2 / frequency[1] / predictor.dt)
    mirrored = np.concatenate([detided, detided[::-1]])  # so that no end is a step
    fine_frequency = np.arange(min(count, detided.size)) / (mirrored.size * predictor.dt)
    spectrum = rfft(mirrored, norm="forward")[: fine_frequency.size]
    spectrum *= np.exp(-2j * np.pi * fine_frequency * predictor.offset)
    noise = irfft(spectrum * np.interp(fine_frequency, frequency, response, right=0), 2 * count, norm="forward")
    return noise[before : before + vertical.samples.size], predictor.warnings


def _remove_tide(samples: Any, spacing: float) -> Any:
    """Take out a spline with knots this many samples apart. The tide's slope would be a kink in a mirrored trace."""
    indices, degree = np.arange(samples.size), min(samples.size - 1, 3)
    knots = np.pad(np.linspace(0, indices[-1], math.ceil(indices[-1] / spacing) + 1), degree, "edge")
    step = max(int(min(spacing, samples.size) / 1000), 1)
    return samples - make_lsq_spline(indices[::step], samples[::step].astype(float), knots, degree)(indices)


def _read_unbroken(archive: Archive, key: Key, start: float, end: float) -> Segment:
    try:
        return cut_segment(archive.read(key, start, end), start, end - start, _UNALTERED)
    except SegmentDropped as dropped:
        raise InputError(f"{key[1]} cannot be used ({DROPPED[dropped.reason].lower()})") from None
