"""What channel codes say: SEED's, and those of Hi-net, K-NET and OpenSWPC."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from typing import Literal

Patterns = str | Sequence[str]
"""A pattern of channels such as "BH?" or "00.BH?", or several in order of preference."""

_KNET = re.compile(r"(UD|NS|EW)(\d?)")
_KNET_COMPONENTS = {"UD": "Z", "NS": "N", "EW": "E"}
_MOTION_INSTRUMENTS = "HLNPXGYZ"  # the middle letter of a SEED code


def component_of(code: str) -> str:
    """Return the orientation letter of a channel code, in upper case."""
    code = code.upper()
    if knet := _KNET.fullmatch(code):
        return _KNET_COMPONENTS[knet[1]]
    if code.endswith("U") and len(code) < 3:  # Hi-net's "up"; in a SEED code, U is an oblique axis
        return "Z"
    return code[-1:]


def instrument_of(code: str) -> str:
    """Return the part of a channel code that a sensor's components share."""
    knet = _KNET.fullmatch(code.upper())
    return knet[2] if knet else code[:-1]


def sensor_pattern(channel: str) -> str:
    """Return the pattern that matches every component of a channel's sensor, such as "00.BH?"."""
    location, dot, code = channel.rpartition(".")
    return location + dot + (f"??{instrument_of(code)}" if _KNET.fullmatch(code.upper()) else f"{code[:-1]}?")


def same_location(first: str, second: str) -> bool:
    """Whether two location codes are one. An empty code may be "--", and a spreadsheet turns "00" into "0"."""
    first, second = (code.strip(" -").upper() for code in (first, second))
    return first == second or (first.isdecimal() and second.isdecimal() and int(first) == int(second))


def measurand_of(code: str) -> Literal["motion", "pressure", "other"]:
    """Return what a channel records. A code that is not SEED's is taken to be of ground motion."""
    if len(code) != 3 or _KNET.fullmatch(code) or not code[1].isalpha() or code[1].upper() in _MOTION_INSTRUMENTS:
        return "motion"
    return "pressure" if code[1].upper() == "D" else "other"


def preference(channel: str, patterns: Patterns) -> int | None:
    """Return the place of the first pattern that a channel matches, with or without its location code, or None."""
    spellings = channel, channel.rpartition(".")[2]
    listed = [patterns] if isinstance(patterns, str) else patterns
    return next(
        (place for place, pattern in enumerate(listed) if any(fnmatch(name, pattern) for name in spellings)), None
    )


def other_verticals(patterns: Patterns) -> list[str]:
    """Return the patterns of the channels that stand for those ending in Z, where a sensor has no Z."""
    stems = [pattern[:-1] for pattern in ([patterns] if isinstance(patterns, str) else patterns) if pattern[-1:] == "Z"]
    return [f"{stem}3" for stem in stems] + ["U", "?U", "UD", "UD?"] * ("*" in stems)


def station_names(codes: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Return a name for each (network, station): its station code, after its network's if two networks share it."""
    codes = set(codes)
    networks: dict[str, set[str]] = {}
    for network, station in codes:
        networks.setdefault(station, set()).update([network] if network else [])
    return {
        (network, station): f"{network}.{station}" if network and len(networks[station]) > 1 else station
        for network, station in codes
    }
