"""The coherency of strain against offset in each window, from continuous records."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pyfilo import InputError
from pyfilo.plugin_api import Display, Floats, Workers
from pyfilo_dc.cable._channel_order import check_order
from pyfilo_dc.cable._layout import CableLayout, some_of
from pyfilo_dc.cable._plan import SOFT_VELOCITY, WindowPlan, plan_windows
from pyfilo_dc.cable._records import CableRecords, Stretch
from pyfilo_dc.cable._settings import CableSettings

SUBSTACKS = 4  # whose differences measure the noise
_SEGMENT_PERIODS, _LEAST_PERIODS = 40, 10  # of the band's longest, in a segment
_LEAST_SEGMENTS = 8  # in the records, end to end, for the default segment
_WHITENING_BINS = 21  # whitening each bin alone would mix the modes, and make false ones at 2 k1 - k2
_MOST_SAMPLES = 2**23  # that are read at once
_MOST_GAP = 0.1  # of a segment


@dataclass(frozen=True)
class Coherency:
    """Sums of real cross-spectra as (window, substack, frequency, lag), with the pairs in them by lag.

    `centres` is the mean distance along the cable, in km, of what each window holds. `may_be_scaled` says that
    another program may have scaled each trace by itself.
    """

    frequency: Floats
    sums: Any
    counts: Floats
    centres: Floats
    may_be_scaled: bool
    warnings: list[str]

    @classmethod
    def empty(cls, plan: WindowPlan, frequency: Floats, may_be_scaled: bool = False) -> "Coherency":
        sums = np.zeros((len(plan.starts), SUBSTACKS, frequency.size, plan.lags), np.float32)
        centres = np.array([plan.along(start, plan.layout.distance).mean() for start in plan.starts])
        return cls(frequency, sums, np.zeros((len(plan.starts), SUBSTACKS, plan.lags)), centres, may_be_scaled, [])


@dataclass(frozen=True)
class Correlator:
    """Turns a stretch of records into cross-spectra. Segments of `samples` overlap by half.

    `bins` is (frequency, bin): the bins of a segment's spectrum that are averaged for each frequency.
    """

    plan: WindowPlan
    dt: float
    samples: int
    bins: Any

    @property
    def frequency(self) -> Floats:
        return self.bins.mean(axis=1) / (self.samples * self.dt)

    def whitened(self, stretch: Stretch, segments: int) -> Any:
        """Return spectra as (frequency, segment, bin, channel). They are zero where a segment cannot be used."""
        rows, hop = self.plan.layout.rows, self.samples // 2
        spectra = np.zeros((len(self.bins), segments, self.bins.shape[1], rows.size), np.complex64)
        taper = np.sin(np.pi * np.arange(self.samples) / self.samples) ** 2
        low, high = max(self.bins.min() - _WHITENING_BINS // 2, 2), self.bins.max() + _WHITENING_BINS // 2 + 1
        chunk = max(_MOST_SAMPLES // (hop * (segments + 1)), 1)
        for first in range(0, rows.size, chunk):
            block = stretch.read(rows[first : first + chunk])
            for segment in range(segments):
                strain = _detrended(block[:, segment * hop : segment * hop + self.samples])
                spectrum = fft.rfft(strain * taper)[:, low:high]
                level = uniform_filter1d(np.abs(spectrum), _WHITENING_BINS, axis=1)[:, self.bins - low]
                white = np.divide(spectrum[:, self.bins - low], level, np.zeros(level.shape, complex), where=level > 0)
                spectra[:, segment, :, first : first + chunk] = white.transpose(1, 2, 0)
        return spectra

    def correlate(self, stretch: Stretch, segments: int) -> tuple[Any, Floats, Any]:
        """Return sums as (window, frequency, lag), their counts of pairs, and which channels were used."""
        plan, spectra = self.plan, self.whitened(stretch, segments)
        is_used = spectra.any(axis=(0, 2))
        sums = np.zeros((len(plan.starts), len(self.bins), plan.lags), np.float32)
        counts = np.zeros((len(plan.starts), plan.lags))
        for window, start in enumerate(plan.starts):
            inside = slice(*np.searchsorted(plan.layout.nodes, [start, start + plan.width]))
            nodes = plan.layout.nodes[inside] - start
            sums[window] = _sum_by_lag(spectra[..., inside], nodes, plan) / self.bins.shape[1]
            counts[window] = _sum_by_lag(is_used[None, :, None, inside].astype(complex), nodes, plan)[0].round()
        return sums, counts, is_used.any(axis=0)


def _sum_by_lag(spectra: Any, nodes: Any, plan: WindowPlan) -> Floats:
    """Return (frequency, lag): the sum of Re u(x) u*(x + lag), as the transform of the power along the channels."""
    padded = np.zeros((*spectra.shape[:-1], fft.next_fast_len(plan.width + plan.lags)), spectra.dtype)
    padded[..., nodes] = spectra
    transform = fft.fft(padded, overwrite_x=True)
    return np.asarray(fft.ifft(np.sum(transform.real**2 + transform.imag**2, axis=(1, 2)))[:, : plan.lags].real)


def _detrended(strain: Floats) -> Floats:
    """Return (channel, sample) with short gaps bridged and no trend. A flat or badly broken channel is zero."""
    strain, time = strain.copy(), np.linspace(-1, 1, strain.shape[1])
    is_missing = ~np.isfinite(strain)
    for row in np.flatnonzero(is_missing.any(axis=1)):
        kept = ~is_missing[row]
        strain[row] = np.interp(time, time[kept], strain[row, kept]) if kept.mean() >= 1 - _MOST_GAP else 0
    strain -= strain[:, :1]  # exactly zero if it is constant
    strain -= strain.mean(axis=1, keepdims=True)
    return strain - np.outer(strain @ time / (time @ time), time)


@dataclass(frozen=True)
class RecordPlan:
    """The records and what to do with them. A block is the time of its first sample, and its count of segments."""

    records: CableRecords
    correlator: Correlator
    blocks: list[tuple[float, int]]
    warnings: list[str]

    @property
    def windows(self) -> WindowPlan:
        return self.correlator.plan

    def describe(self) -> str:
        return f"{sum(segments for _, segments in self.blocks):,} segments of {self.windows.settings.segment:.4g} s"

    def stack(self, workers: Workers, display: Display) -> Coherency:
        coherency = Coherency.empty(self.windows, self.correlator.frequency)
        is_live = np.zeros(self.windows.layout.rows.size, bool)
        for block, (sums, counts, is_used) in enumerate(workers.map(self.correlator.correlate, self._tasks())):
            coherency.sums[:, block % SUBSTACKS] += sums
            coherency.counts[:, block % SUBSTACKS] += counts
            is_live |= is_used
            display.show("Correlating", block + 1, len(self.blocks), f"{block + 1} of {len(self.blocks)} blocks")
        display.remove("Correlating")
        if not is_live.any():
            raise InputError("every channel is dead: each segment is constant, or has gaps or NaNs; check the records")
        if not is_live.all():
            dead = some_of(self.windows.layout.names[~is_live])
            coherency.warnings.append(f"These channels are dead (constant, NaN or missing), and are left out: {dead}.")
        return coherency

    def _tasks(self) -> Iterator[tuple[Stretch, int]]:
        for start, segments in self.blocks:
            yield self.records.stretch(start, (segments + 1) * (self.correlator.samples // 2)), segments


def plan_records(records: CableRecords, layout: CableLayout, config: CableSettings) -> RecordPlan:
    """Choose the segments and frequencies, and test the order of the channels on a sample of the records."""
    dt, settings, spans = records.dt, config.cable, _unbroken_spans(records, config)
    duration, longest = sum(end - start for start, end in spans), max(end - start for start, end in spans)
    if (settings.segment or 0) > longest + dt / 2:
        raise InputError(f"the records run unbroken for at most {longest:.4g} s; shorten cable.segment")
    allowed = settings.segment or min(duration / _LEAST_SEGMENTS, longest)
    plan, warnings = plan_windows(layout, settings, dt, allowed / _LEAST_PERIODS)
    assert plan.settings.band
    low, high = plan.settings.band
    crossing = 4 * plan.longest_offset / SOFT_VELOCITY  # s; a wave must stay in one segment while it crosses
    hop = fft.prev_fast_len(int((settings.segment or min(max(_SEGMENT_PERIODS / low, crossing), allowed)) / dt / 2))
    segment = 2 * hop * dt
    plan = replace(plan, settings=plan.settings.model_copy(update={"segment": segment}))

    # Averaging over frequency is a window in lag, which must hold the slow waves at the longest offset.
    first, last = math.ceil(low * segment), min(int(high * segment), hop - 1)
    if last < first:
        raise InputError(f"cable.band is narrower than a segment of {segment:.4g} s resolves; widen it")
    width = max(int(min(2 * segment / crossing, (last - first + 1) / settings.points)), 1)
    lowest_bins = np.unique(np.linspace(first, last - width + 1, settings.points).round().astype(int))
    correlator = Correlator(plan, dt, 2 * hop, lowest_bins[:, None] + np.arange(width))

    counts = [max(int((end - start) / dt + 0.5) // hop - 1, 0) for start, end in spans]
    most = max(min(_MOST_SAMPLES // (hop * layout.rows.size), sum(counts) // (2 * SUBSTACKS)), 1)
    blocks = [
        (start + done * hop * dt, min(most, count - done))
        for (start, _), count in zip(spans, counts, strict=True)
        for done in range(0, count, most)
    ]
    if short := counts.count(0):
        warnings.append(f"{short} stretches of the records are shorter than a segment of {segment:.4g} s, and unused.")
    start, segments = blocks[len(blocks) // 2]
    sample = correlator.whitened(records.stretch(start, (segments + 1) * hop), segments)
    is_in_place, order_warnings = check_order(sample.reshape(-1, layout.rows.size), layout.names)
    kept = {name: column[is_in_place] for name, column in vars(layout).items()}
    correlator = replace(correlator, plan=replace(plan, layout=CableLayout(**kept)))
    return RecordPlan(records, correlator, blocks, [*records.warnings, *warnings, *order_warnings])


def _unbroken_spans(records: CableRecords, config: CableSettings) -> list[tuple[float, float]]:
    """Return the times at which any channel recorded, within input.start and input.end."""
    first = config.input.start.timestamp() if config.input.start else -math.inf
    last = config.input.end.timestamp() if config.input.end else math.inf
    spans: list[tuple[float, float]] = []
    for start, end in records.spans:
        if start < first:
            start += math.ceil((first - start) / records.dt) * records.dt
        if (end := min(end, last)) <= start:
            continue
        if spans and start < spans[-1][1] + 10 * records.dt:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    if not spans:
        raise InputError("there are no records between input.start and input.end")
    return spans
