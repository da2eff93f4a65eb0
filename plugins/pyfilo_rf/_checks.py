"""What ``pyfilo check`` says of the configs of ``pyfilo rf`` and ``pyfilo orient``."""

from collections.abc import Sequence

from pyfilo import InputError
from pyfilo.records import Recording
from pyfilo_rf.orientation._measurement import measure_events
from pyfilo_rf.orientation._settings import OrientSettings
from pyfilo_rf.pipeline._event_log import (
    RecordingOutcome,
    commonest_reason,
    find_events,
    kept,
    metadata_warnings,
    network_warnings,
    start_log,
)
from pyfilo_rf.pipeline._selection import select_events
from pyfilo_rf.pipeline._settings import RfSettings, TeleseismicInput
from pyfilo_rf.pipeline._water import delays_to_search, water_warnings


def check_config(settings: RfSettings | OrientSettings) -> list[str]:
    """Return a line for each station with the number of events that pass the selection, and then the warnings."""
    by_station, faults = find_events(settings.input)
    lines = [f"Passed over: {fault}" for fault in faults]
    warnings = {}
    for name, recordings in by_station.items():
        if isinstance(settings, RfSettings):
            verdict, warnings[name] = _check_rf(recordings, settings)
            lines.append(f"{name}: {verdict}")
            continue
        verdict, warnings[name] = _check_orient(recordings, settings)
        if "rayleigh" in settings.model_fields_set:
            lines.append(f"{name}: {verdict}")
            continue
        # [input] alone is a whole config for either command.
        lines.append(f"{name}, for pyfilo orient: {verdict}")
        defaults = RfSettings(input=TeleseismicInput.model_construct(**dict(settings.input)))
        try:
            verdict, rf_warnings = _check_rf(recordings, defaults)
        except InputError as error:
            verdict, rf_warnings = str(error), []
        lines.append(f"{name}, for pyfilo rf: {verdict}")
        warnings[name] += rf_warnings
    return lines + [f"Warning: {text}" for text in network_warnings(warnings)]


def _check_rf(recordings: Sequence[Recording], settings: RfSettings) -> tuple[str, list[str]]:
    outcomes = start_log(recordings)
    records = select_events(outcomes, settings)
    if records and settings.water:
        delays_to_search(outcomes, records, settings)
    return _verdict(outcomes), water_warnings(outcomes, settings) + metadata_warnings(outcomes)


def _check_orient(recordings: Sequence[Recording], settings: OrientSettings) -> tuple[str, list[str]]:
    outcomes = start_log(recordings)
    measure_events(outcomes, settings.rayleigh)
    return _verdict(outcomes), metadata_warnings(outcomes)


def _verdict(outcomes: Sequence[RecordingOutcome]) -> str:
    dropped = [outcome.row() for outcome in outcomes if outcome.reason]
    example = f"; of the rest, for example: {commonest_reason(dropped)}" if dropped else ""
    return f"{len(kept(outcomes))} of {len(outcomes)} events can be tried{example}"
