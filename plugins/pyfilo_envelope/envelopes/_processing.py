"""From an event's records to every station's envelope."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.records import Event, UnusableRecord
from pyfilo_envelope.envelopes._filtering import smoothed_envelope
from pyfilo_envelope.envelopes._inputs import label_of
from pyfilo_envelope.envelopes._methods import is_oscillating
from pyfilo_envelope.envelopes._observed import read_observed
from pyfilo_envelope.envelopes._records import EventRecords, StationMotion, short_list, station_warnings
from pyfilo_envelope.envelopes._series import FEWEST_SAMPLES, TimeSeries
from pyfilo_envelope.envelopes._settings import EnvelopeSettings, RecordSettings
from pyfilo_envelope.envelopes._simulated import find_simulation, read_simulated
from pyfilo_envelope.envelopes._traces import envelope_header, envelope_stream

_SAMPLES_PER_WINDOW = 20


@dataclass(frozen=True)
class StationEnvelope:
    record: StationMotion
    curve: TimeSeries


@dataclass(frozen=True)
class EventEnvelopes:
    """The envelopes by station, from the nearest outward."""

    records: EventRecords
    stations: dict[str, StationEnvelope]
    warnings: list[str]

    @property
    def without_unit(self) -> list[str]:
        """The stations whose amplitudes are not in m/s."""
        return [name for name, station in self.stations.items() if not station.record.in_si_units]

    @property
    def in_si_units(self) -> bool:
        return not self.without_unit

    def sac_headers(self) -> dict[str, dict[str, Any]]:
        return {
            name: envelope_header(station.record, station.curve, self.records)
            for name, station in self.stations.items()
        }

    def stream(self) -> Any:
        samples = {name: station.curve.values for name, station in self.stations.items()}
        return envelope_stream(samples, self.sac_headers(), self.records.reference_time)


def load_envelopes(
    record_settings: RecordSettings,
    envelope_settings: EnvelopeSettings,
    event: Event | None = None,
    *,
    reference_time: float | None = None,
    default_unit: str | None = None,
    components_of: EventEnvelopes | None = None,
) -> EventEnvelopes:
    """Read records and make their envelopes. Whatever is not used is in ``records.left_out``, with the reason.

    Stations keep only the components that they have in `components_of`. The other arguments are `read_observed`'s.
    """
    records = _read_records(record_settings, event, reference_time, default_unit)
    records.stations.sort(key=lambda record: (np.nan_to_num(record.geometry.distance, nan=1e9), record.name))
    stations = {}
    for record in records.stations:
        if components_of and record.name in components_of.stations:
            record = record.with_components_of(components_of.stations[record.name].record)
        try:
            _require_distance(record.geometry.distance, record_settings.distance)
            stations[record.name] = StationEnvelope(record, station_envelope(record, envelope_settings))
        except UnusableRecord as reason:
            records.left_out.append((record.name, str(reason)))
    records.require_some(len(stations))
    warnings = records.warnings + station_warnings([station.record for station in stations.values()])
    if envelope_settings.band[1] > records.resolved_frequency:
        source = record_settings.waveforms[0]
        name = source.name if isinstance(source, Path) else "The simulation"
        warnings.append(f"{name} resolves only {records.resolved_frequency:.3g} Hz; lower the band.")
    envelopes = EventEnvelopes(records, stations, warnings)
    if 0 < len(envelopes.without_unit) < len(stations):
        warnings.append(
            f"No response or unit is known for {short_list(envelopes.without_unit)}, whose records stay in counts "
            "while the others are in m/s."
        )
    return envelopes


def station_envelope(record: StationMotion, settings: EnvelopeSettings) -> TimeSeries:
    """Return the envelope of all of a station's components, at about 20 samples per smoothing window."""
    motion = record.motion
    if record.is_envelope:
        if is_oscillating(motion.values):
            raise UnusableRecord("it is often negative, so it is no envelope; leave out ready")
        curve = TimeSeries(np.sqrt(np.sum(np.maximum(motion.values, 0) ** 2, axis=0)), motion.dt, motion.start)
    else:
        envelope = smoothed_envelope(motion.values, motion.dt, settings)
        decimation = max(math.floor(settings.smooth / _SAMPLES_PER_WINDOW / motion.dt + 1e-6), 1)
        curve = TimeSeries(envelope[::decimation].copy(), motion.dt * decimation, motion.start)
    if np.isfinite(curve.values).sum() < FEWEST_SAMPLES:
        raise UnusableRecord("its components share no stretch that is long enough for the band and the smoothing")
    if not curve.peak > 0:
        raise UnusableRecord("it has no motion in the band")
    return curve


def _read_records(
    settings: RecordSettings, event: Event | None, reference_time: float | None, default_unit: str | None
) -> EventRecords:
    simulation = find_simulation(settings.waveforms)
    if simulation is None:
        return read_observed(settings, event, reference_time, default_unit)
    label = label_of([simulation])
    if len(settings.waveforms) > 1:
        raise InputError(f"{label} is a simulation, which must be given alone; overlay others with --compare")
    if event or settings.events or settings.ready or settings.unit:
        raise InputError(f"{label} is a simulation, with its own source and unit; remove those settings, and ready")
    return read_simulated(simulation, settings)


def _require_distance(distance: float, limits: tuple[float, float] | None) -> None:
    if limits and not limits[0] <= distance <= limits[1]:
        stated = "unknown" if math.isnan(distance) else f"{distance:.3g} km"
        raise UnusableRecord(f"its distance, {stated}, is outside the range asked for")
