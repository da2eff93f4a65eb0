"""What ``pyfilo check`` says of the configs of rf and orient."""

import collections

from pyfilo_rf._archive import find_arrivals
from pyfilo_rf._settings import OrientSettings, RfSettings
from pyfilo_rf._station import select


def describe(settings: RfSettings | OrientSettings) -> list[str]:
    by_station, faults = find_arrivals(settings.input)
    lines = [f"Passed over: {fault}" for fault in faults]
    for name, arrivals in by_station.items():
        if isinstance(settings, RfSettings):
            select(arrivals, settings)
        reasons = collections.Counter(one.reason or ("" if one.segments else "it has no records") for one in arrivals)
        usable = reasons.pop("", 0)
        example = f"; of the rest, for example: {reasons.most_common(1)[0][0]}" if reasons else ""
        lines.append(f"{name}: {usable} of {len(arrivals)} events can be tried{example}")
    return lines
