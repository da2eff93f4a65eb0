"""The conventional source time function: direct S waves in a uniform medium (Takemura, Yabe and Emoto 2020)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyfilo import InputError
from pyfilo_envelope.envelopes._filtering import zero_phase_filter
from pyfilo_envelope.envelopes._processing import EventEnvelopes, StationEnvelope
from pyfilo_envelope.envelopes._records import EventRecords
from pyfilo_envelope.envelopes._series import TimeSeries, best_correlation
from pyfilo_envelope.stf._energy import energy_factors
from pyfilo_envelope.stf._settings import EnvelopeStackSettings, StfSettings

_NEIGHBOURS = 15  # on each side in distance, so that the work grows only as the number of stations
_MOST_SAMPLES = 5e7


@dataclass(frozen=True)
class ConventionalEstimate:
    """Each station's low-passed energy rate, in W if the records are in m/s. Times are at the source.

    `window` is the half-value window of `stack`, the mean of the normalised envelopes.
    """

    station_rates: dict[str, TimeSeries]
    stack: TimeSeries
    window: tuple[float, float]

    @property
    def rate(self) -> TimeSeries:
        """The mean over the stations."""
        rates = list(self.station_rates.values())
        return replace(rates[0], values=np.mean([rate.values for rate in rates], axis=0))


def conventional_estimate(envelopes: EventEnvelopes, settings: StfSettings) -> ConventionalEstimate:
    factors, records, period = energy_factors(envelopes, settings), envelopes.records, settings.stacking.low_pass
    curves = {name: _at_source_time(envelopes.stations[name], settings.energy.vs) for name in factors}
    curves = _coherent_curves(curves, records, settings.stacking)
    dt = min(max(curve.dt for curve in curves.values()), period / 10)
    stack = _stack(list(curves.values()), dt)
    first, last = stack.half_value_window()
    window_times = first + dt * np.arange(round((last - first) / dt) + 1)
    padding = math.ceil(2 * period / dt)
    rates = {}
    for name, curve in curves.items():
        power = factors[name] * curve.at(window_times) ** 2
        if np.isnan(power).any() or not power.any():
            records.left_out.append((name, f"it has a gap or an end within the window, {first:.1f} to {last:.1f} s"))
            continue
        # The filter's slight undershoot is cut off, and the energy kept.
        smoothed = np.maximum(zero_phase_filter(np.pad(power, padding), dt, (0, 1 / period), 2), 0)
        rates[name] = TimeSeries(smoothed * power.sum() / smoothed.sum(), dt, first - padding * dt)
    records.require_some(len(rates))
    if not envelopes.in_si_units:  # unknown gains must not weight the stations
        rates = {name: replace(rate, values=rate.values / rate.values.sum() / dt) for name, rate in rates.items()}
    return ConventionalEstimate(rates, stack, (first, last))


def _at_source_time(station: StationEnvelope, vs: float) -> TimeSeries:
    travel_time = station.record.geometry.hypocentral_distance / vs
    return replace(station.curve, start=station.curve.start - travel_time)


def _coherent_curves(
    curves: dict[str, TimeSeries], records: EventRecords, settings: EnvelopeStackSettings
) -> dict[str, TimeSeries]:
    """Return the envelopes that correlate with one at a similar distance, and note the others as left out."""
    names, threshold, kept = list(curves), settings.min_correlation, {}
    for index, (name, curve) in enumerate(curves.items()):
        nearest_first = [index + side * step for step in range(1, _NEIGHBOURS + 1) for side in (-1, 1)]
        neighbours = [curves[names[other]] for other in nearest_first if 0 <= other < len(names)]
        if not neighbours or any(best_correlation(curve, other, settings.shift)[0] > threshold for other in neighbours):
            kept[name] = curve
        else:
            records.left_out.append((name, f"it correlates with no other above min_correlation, {threshold:g}"))
    records.require_some(len(kept))
    return kept


def _stack(curves: list[TimeSeries], dt: float) -> TimeSeries:
    """Return the mean of the envelopes, each divided by its peak.

    It is NaN where fewer than half as many stations have data as at the best-recorded time.
    """
    start, end = min(curve.start for curve in curves), max(curve.end for curve in curves)
    if (end - start) / dt > _MOST_SAMPLES:
        raise InputError(f"the stations' records span {(end - start) / 86400:.3g} days; set records.window")
    time = np.arange(start, end, dt)
    total, count = np.zeros((2, time.size))
    for curve in curves:
        normalised = curve.at(time) / curve.peak
        total += np.nan_to_num(normalised)
        count += np.isfinite(normalised)
    return TimeSeries(total / np.where(count >= count.max() / 2, count, np.nan), dt, start)
