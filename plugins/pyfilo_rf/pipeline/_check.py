"""What ``pyfilo check`` says of the configs of rf and orient."""

import collections
from collections.abc import Sequence
from dataclasses import replace

from pyfilo import InputError
from pyfilo_rf.orientation._job import measure
from pyfilo_rf.pipeline._arrivals import Arrival, find_arrivals
from pyfilo_rf.pipeline._settings import OrientSettings, RfSettings, TeleseismicInput
from pyfilo_rf.pipeline._station import select, unmeasured_water, water_search


def describe(settings: RfSettings | OrientSettings) -> list[str]:
    by_station, faults = find_arrivals(settings.input)
    lines = [f"Passed over: {fault}" for fault in faults]
    for name, arrivals in by_station.items():
        if isinstance(settings, RfSettings):
            lines += _for_rf(name, arrivals, settings)
            continue
        untried = [replace(one, measured={}) for one in arrivals]
        measure(arrivals, settings.rayleigh)
        if "rayleigh" in settings.model_fields_set:
            lines.append(f"{name}: {_count(arrivals)}")
            continue
        # [input] alone is a whole config for either command.
        lines.append(f"{name}, for pyfilo orient: {_count(arrivals)}")
        defaults = RfSettings(input=TeleseismicInput.model_construct(**dict(settings.input)))
        try:
            lines += _for_rf(f"{name}, for pyfilo rf", untried, defaults)
        except InputError as error:
            lines.append(f"{name}, for pyfilo rf: {error}")
    return lines


def _for_rf(name: str, arrivals: Sequence[Arrival], settings: RfSettings) -> list[str]:
    records = select(arrivals, settings)
    if records and settings.water:
        water_search(arrivals, next(iter(records.values())), settings)
    return [f"{name}: {_count(arrivals)}", *(f"Warning: {one}" for one in unmeasured_water(arrivals, settings))]


def _count(arrivals: Sequence[Arrival]) -> str:
    reasons = collections.Counter(one.reason for one in arrivals)
    usable = reasons.pop("", 0)
    example = f"; of the rest, for example: {reasons.most_common(1)[0][0]}" if reasons else ""
    return f"{usable} of {len(arrivals)} events can be tried{example}"
