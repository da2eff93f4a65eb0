"""Cross-spectra of a seafloor station's channels.

Channels are in the order vertical, pressure, then any horizontals. Spectra are in counts, at multiples of the inverse
of the segment's length. A matrix of them is (..., frequency, channel, channel), and [i, j] is the sum of conj(i) j.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Floats, Workers
from pyfilo.records import Archive
from pyfilo_dc.continuous._segments import OUTCOMES, USED, Key, SegmentDropped, cut_segment, outcome_columns
from pyfilo_dc.continuous._spectrum import segment_spectrum
from pyfilo_dc.seafloor._settings import SpectraSettings
from pyfilo_dc.seafloor._stations import SeafloorStation

_SUBSTACKS = 32  # runs of segments, for the jackknife
_DAY = 86400.0  # s
_OUTLIER = 4.0  # robust standard deviations of a segment's log power
_LEAST_EXCESS = 1.5  # of the log power, for a segment to be an outlier
_HANN = 1.0  # the share of a segment that is tapered


@dataclass(frozen=True)
class StackedSpectra:
    """`substacks` holds the matrices of up to 32 runs of segments, and `qc_counts` is (channel, `OUTCOMES`)."""

    substacks: Any
    qc_counts: Any
    warnings: list[str]


def stack_cross_spectra(
    station: SeafloorStation, archive: Archive, settings: SpectraSettings, pool: Workers | None, display: Display
) -> StackedSpectra:
    """Sum the cross-spectra of a station's usable segments, reading a day at a time, here or in a pool."""
    keys, starts, bins = station.keys, station.starts, station.frequency.size
    midnights = np.flatnonzero(np.diff(starts // _DAY)) + 1
    days = list(zip(np.split(starts, midnights), np.split(station.uncalibrated, midnights), strict=True))
    tasks = (
        (archive.part(keys, day[0], day[-1] + settings.segment), keys, day, uncalibrated, bins, settings)
        for day, uncalibrated in days
    )
    substacks = np.zeros((_SUBSTACKS, bins, len(keys), len(keys)), complex)
    qc_counts, warnings = np.zeros((len(keys), len(OUTCOMES)), int), list[str]()
    by_day = pool.map(_spectra_of_day, tasks) if pool else starmap(_spectra_of_day, tasks)
    for done, (spectra, day_counts, day_warnings) in enumerate(by_day, 1):
        for number, spectrum in enumerate(spectra, qc_counts[0, USED]):
            substacks[number * _SUBSTACKS // starts.size] += spectrum.conj()[:, :, None] * spectrum[:, None]
        qc_counts += day_counts
        warnings += day_warnings
        display.show(station.name, done, len(days), f"{done} of {len(days)} days")
    display.remove(station.name)
    return StackedSpectra(substacks[substacks.any(axis=(1, 2, 3))], qc_counts, warnings)


def remove_tilt(matrices: Any, frequency: Floats, below: float) -> Any:
    """Return the 2 by 2 matrices of vertical and pressure, less what the horizontals explain below a frequency."""
    pair = matrices[..., :2, :2].copy()
    is_low = frequency < below
    if matrices.shape[-1] > 2:
        low = matrices[..., is_low, :, :]
        pair[..., is_low, :, :] -= low[..., :2, 2:] @ solve_scaled(low[..., 2:, 2:], low[..., 2:, :2])
    return pair


def solve_scaled(matrices: Any, right: Any) -> Any:
    """Solve many small systems of normal equations, whose channels differ in scale and may be nearly alike."""
    scale = np.maximum(np.einsum("...ii->...i", matrices).real, 1e-300)[..., None] ** -0.5
    normalised = matrices * scale * scale.swapaxes(-1, -2) + 1e-9 * np.eye(matrices.shape[-1])
    return scale * np.linalg.solve(normalised, scale * right)


def _spectra_of_day(
    archive: Archive, keys: Sequence[Key], starts: Floats, uncalibrated: Any, bins: int, settings: SpectraSettings
) -> tuple[Any, Any, list[str]]:
    """Return (segment, frequency, channel) for the sound and quiet segments, the counts of outcomes, and warnings."""
    spectra = np.full((starts.size, bins, len(keys)), np.nan, complex)
    qc_counts, warnings = np.zeros((len(keys), len(OUTCOMES)), int), []
    for channel, key in enumerate(keys):
        try:
            traces = archive.read(key, starts[0], starts[-1] + settings.segment)
        except InputError:
            qc_counts[channel, OUTCOMES.index("unreadable")] = starts.size
            continue
        for row, start in enumerate(starts):
            try:
                if uncalibrated[row, channel : channel + 1].any():  # horizontals need no response
                    raise SegmentDropped("no_response")
                segment = cut_segment(traces, start, settings.segment, settings)
                if segment.samples.size < 2 * bins - 2:
                    raise SegmentDropped("slow")
                spectra[row, :, channel], outcomes = segment_spectrum(segment, bins, _HANN), segment.repairs
                warnings += segment.warnings
            except SegmentDropped as dropped:
                outcomes = {dropped.reason}
            qc_counts[channel, outcome_columns(outcomes)] += 1
    spectra = spectra[np.isfinite(spectra[:, 0]).all(axis=1)]
    if len(spectra) >= 8:
        transients = _find_transients(spectra)
        qc_counts[:, OUTCOMES.index("transient")] += transients.sum(axis=0)
        spectra = spectra[~transients.any(axis=1)]
    qc_counts[:, USED] = len(spectra)
    return spectra, qc_counts, list(dict.fromkeys(warnings))


def _find_transients(spectra: Any) -> Any:
    """Return (segment, channel): whether some band is far louder than in the other segments, as in an earthquake."""
    edges = np.unique(np.geomspace(4, spectra.shape[1] - 1, 7).astype(int))
    log_power = np.log(np.add.reduceat(np.abs(spectra) ** 2, edges, axis=1)[:, :-1] + 1e-300)
    excess = log_power - np.median(log_power, axis=0)
    deviation = 1.48 * np.median(np.abs(excess), axis=0)
    return (excess > np.maximum(_OUTLIER * deviation, _LEAST_EXCESS)).any(axis=1)
