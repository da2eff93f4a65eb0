"""Taking tilt and compliance noise out of a vertical. Channels and spectra are ordered as in `_transfer`."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft
from scipy.interpolate import make_lsq_spline
from scipy.ndimage import uniform_filter1d

from pyfilo import InputError
from pyfilo.plugin_api import Archive, Floats, folder_name, write_sac
from pyfilo_dc.continuous._segments import DROPPED, Dropped, Segment, assemble
from pyfilo_dc.noise._settings import Cutting
from pyfilo_dc.seafloor._spectra import Key, solved

_SMOOTHED = 5  # bins
_MARGIN = 8  # segments
_LONGEST = 1.01 * 86400  # s, of one cleaned trace
_WHOLE = Cutting(glitch=False, max_gap=0.01)  # an earthquake's onset must not pass for a glitch


def noise_filters(total: Any, frequency: Floats, pressure_below: float, tilt_below: float) -> Any:
    """Return (frequency, other channel): the filters whose sum predicts the vertical's tilt and compliance noise."""
    scale = 1 / np.maximum(total[:, 0, 0].real, 1e-300)
    smooth = uniform_filter1d(total * scale[:, None, None], _SMOOTHED, axis=0, mode="nearest")
    with_pressure = solved(smooth[:, 1:, 1:], smooth[:, 1:, :1])[..., 0]
    tilt_alone = np.pad(solved(smooth[:, 2:, 2:], smooth[:, 2:, :1])[..., 0], ((0, 0), (1, 0)))
    first, second = (np.clip((1.1 - frequency / end) / 0.2, 0, 1)[:, None] for end in (pressure_below, tilt_below))
    filters = first * with_pressure + (1 - first) * second * tilt_alone
    filters[:2] = 0  # a segment cannot resolve these bins, and the tide would come through them
    return filters


def clean(
    folder: Path, archive: Archive, keys: Sequence[Key], frequency: Floats, filters: Any
) -> tuple[list[str], list[str]]:
    """Write each of the vertical's traces, at most a day to a file. Return the files' names, and warnings."""
    (station, channel), extents = keys[0], archive.extents(keys[0])
    if not extents:
        return [], [f"There is no {channel} of {station} among the records to clean."]
    location, _, code = channel.rpartition(".")
    codes = {"kstnm": station, "kcmpnm": code} | ({"khole": location} if location else {})
    names: dict[str, None] = {}
    warnings = []
    for begin, end, dt in extents:  # of those that start together, the longest comes last and stays
        edges = np.linspace(0, round((end - begin) / dt), math.ceil((end - begin) / _LONGEST) + 1).round()
        for span in pairwise(begin + dt * edges):
            moment = datetime.fromtimestamp(span[0], UTC)
            try:
                samples, interval = _cleaned(archive, keys, span, frequency, filters)
            except InputError as error:
                warnings.append(f"The vertical from {moment:%Y-%m-%d %H:%M:%S} was not cleaned: {error}.")
                continue
            folder.mkdir(exist_ok=True)
            name = f"{folder_name(f'{station}.{channel}')}.{moment:%Y-%m-%dT%H%M%S}.cleaned.sac"
            write_sac(folder / name, samples, interval, 0, epoch_time=span[0], **codes)
            names[name] = None
    return list(names), warnings


def _cleaned(
    archive: Archive, keys: Sequence[Key], span: tuple[float, float], frequency: Floats, filters: Any
) -> tuple[Floats, float]:
    """Return the vertical over a span with its predicted noise taken out, and its interval."""
    vertical = _stretch(archive, keys[0], *span)
    samples = vertical.samples.astype(float)
    for key, column in zip(keys[1:], filters.T, strict=True):
        # The filter reaches past the ends, so the neighbouring records are used where there are any.
        extents = archive.extents(key)
        earlier = [span[0] - start for start, end, dt in extents if span[0] <= end + dt]
        later = [end - span[1] for start, end, dt in extents if start <= span[1] + dt]
        before, after = (round(min(max([0, *room]), _MARGIN / frequency[1]) / vertical.dt) for room in (earlier, later))
        count = before + samples.size + after
        # Both channels must span the same time, in whole samples.
        step = max((Fraction(dt / vertical.dt).limit_denominator(1000).numerator for _, _, dt in extents), default=1)
        count += -count % step
        start = span[0] - before * vertical.dt
        other = _stretch(archive, key, start, start + count * vertical.dt)
        rest = _without_tide(other.samples, 2 / frequency[1] / other.dt)
        mirrored = np.concatenate([rest, rest[::-1]])  # so that no end is a step
        own = np.arange(min(count, other.samples.size)) / (mirrored.size * other.dt)
        values = rfft(mirrored, norm="forward")[: own.size] * np.exp(-2j * np.pi * own * other.late)
        noise = irfft(values * np.interp(own, frequency, column, right=0), 2 * count, norm="forward")
        samples -= noise[before : before + samples.size]
    return samples, vertical.dt


def _without_tide(samples: Any, spacing: float) -> Any:
    """Take out a spline with knots this many samples apart. The tide's slope would be a kink in a mirrored trace."""
    places, degree = np.arange(samples.size), min(samples.size - 1, 3)
    knots = np.pad(np.linspace(0, places[-1], math.ceil(places[-1] / spacing) + 1), degree, "edge")
    step = max(int(min(spacing, samples.size) / 1000), 1)
    return samples - make_lsq_spline(places[::step], samples[::step].astype(float), knots, degree)(places)


def _stretch(archive: Archive, key: Key, start: float, end: float) -> Segment:
    try:
        return assemble(archive.read(key, start, end), start, end - start, _WHOLE)
    except Dropped as reason:
        raise InputError(f"{key[1]} cannot be used ({DROPPED[str(reason)].lower()})") from None
