"""Global CMT's two formats: dyne cm, half durations, and r up, t south, p east."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Event, Floats
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, utc_datetime

DYNE_CM = 1e-7  # N m
SPHERICAL = ("rr", "tt", "pp", "rt", "rp", "tp")
_ORDER, _SIGNS = np.array([2, 0, 1, 4, 3, 5]), np.array([1, 1, 1, 1, -1, -1])  # r = -z, t = -x, p = y
_KEYS = ("time shift", "half duration", "latitude", "longitude", "depth", *(f"M{one}" for one in SPHERICAL))
_HYPOCENTRE = re.compile(r"(\d{4})[ /]+(\d+)[ /]+(\d+) +(\d+)[ :]+(\d+)[ :]+([\d.]+)" + r" *(-?\d+\.?\d*)" * 5)


def to_spherical(tensor: Floats) -> Floats:
    return tensor[..., _ORDER] * _SIGNS + 0.0


def from_spherical(elements: Any) -> Floats:
    return (np.asarray(elements, float) * _SIGNS)[..., np.argsort(_ORDER)]


def element_errors(one: Solution) -> Floats:
    """Return those of rr to tp, NaN where unknown."""
    return np.array([one.errors.get(f"{name}_n_m", np.nan) for name in ELEMENTS])[_ORDER]


def centroid_errors(one: Solution) -> Floats:
    """Return those of time, latitude, longitude and depth, in s, degrees and km, NaN where unknown."""
    errors = [one.errors.get(key, np.nan) for key in ("time_s", "north_km", "east_km", "depth_km")]
    return np.array(errors) / [1, KM_PER_DEGREE, KM_PER_DEGREE * np.cos(np.radians(one.latitude)), 1]


def inversion_type(one: Solution) -> int:
    """Return 0 for a general tensor, 1 for one of zero trace, and 2 for a double couple."""
    isotropic, clvd, _ = np.abs(one.parts)
    return 0 if isotropic > 1e-4 else 1 if clvd > 1e-4 else 2


def as_ndk(solutions: list[tuple[str, Solution]]) -> str:
    lines = []
    for code, one in solutions:
        start, when, shift, size = _start(one, 1)
        largest = max(abs(value) for value, _, _ in one.axes.values()) / DYNE_CM
        exponent = math.floor(math.log10(1.001 * largest))  # so that nothing rounds to -10.000 and fills its column
        unit = 10.0**exponent * DYNE_CM
        dt, dy, dx, dz = np.minimum(np.nan_to_num(centroid_errors(one)), [9.9, 9.99, 9.99, 99.9])
        errors = np.minimum(np.nan_to_num(element_errors(one)) / unit, 9.999)
        lines += [
            f"PYFI {when:%Y/%m/%d %H:%M:%S}.{when.microsecond // 100000} {start.latitude:6.2f} {start.longitude:7.2f} "
            f"{start.depth:5.1f} {size:3.1f} 0.0 {code}",
            f"{code:16} B:  0    0   0 S:{min(one.stations, 999):3d}    0   0 M:  0    0   0 "
            f"CMT: {inversion_type(one)} TRIHD:{one.duration / 2:5.1f}",
            f"CENTROID:{shift:9.1f}{dt:4.1f}{one.latitude:7.2f}{dy:5.2f}{one.longitude:8.2f}{dx:5.2f}"
            f"{one.depth:6.1f}{dz:5.1f} FREE O-00000000000000",
            f"{exponent:2d}"
            + "".join(f"{a:7.3f}{b:6.3f}" for a, b in zip(to_spherical(one.tensor) / unit, errors, strict=True)),
            "V10"
            + "".join(f"{value / unit:8.3f}{dip:3.0f}{round(to) % 360:4d}" for value, dip, to in one.axes.values())
            + f"{one.moment / unit:8.3f}"
            + "".join(f"{round(strike) % 360:4d}{dip:3.0f}{round(rake):5d}" for strike, dip, rake in one.planes),
        ]
    return "".join(f"{line:80}\n" for line in lines)


def as_cmtsolution(solutions: list[tuple[str, Solution]]) -> str:
    lines = []
    for code, one in solutions:
        start, when, shift, size = _start(one, 2)
        values = [f"{value:.4f}" for value in (shift, one.duration / 2, one.latitude, one.longitude, one.depth)]
        values += [f"{value:.6E}" for value in to_spherical(one.tensor) / DYNE_CM]
        lines += [
            f"PYFI {when:%Y %m %d %H %M %S}.{when.microsecond // 10000:02d} {start.latitude:9.4f} "
            f"{start.longitude:9.4f} {start.depth:5.1f} {size:3.1f} 0.0 {code}",
            f"event name: {code:>16}",
            *(f"{key}:{value:>{27 - len(key)}}" for key, value in zip(_KEYS, values, strict=True)),
        ]
    return "\n".join(lines) + "\n"


def read_ndk(path: Path, text: str) -> list[tuple[str, Solution]]:
    def event(line: Callable[[], str]) -> Solution:
        start, about = _hypocentre(line()), line()
        name, duration = about[:16].strip(), 2 * float(about[75:])
        stations = max(map(int, re.findall(r"[BSM]: *(\d+)", about[17:61])), default=0)
        centroid = line()
        shift, north, east, depth = (float(centroid[a:b]) for a, b in ((9, 18), (22, 29), (34, 42), (47, 53)))
        row = line()
        tensor = from_spherical([float(row[at : at + 7]) for at in range(2, 80, 13)]) * 10.0 ** int(row[:2]) * DYNE_CM
        float(line()[49:56])  # the moment, which shows that the event is whole
        return Solution(name, start.time + shift, north, east, depth, tensor, np.nan, duration, start, stations)

    return _blocks(path, text, event, "ndk has five lines an event, in fixed columns")


def read_cmtsolution(path: Path, text: str) -> list[tuple[str, Solution]]:
    def event(line: Callable[[], str]) -> Solution:
        def value(key: str) -> str:
            found, rest = line().split(":", 1)
            if not found.strip().lower().startswith(key[:3].lower()):  # SPECFEM also writes latorUTM
                raise ValueError
            return rest.strip()

        start, name = _hypocentre(line()), value("event name")
        shift, half, north, east, depth, *elements = (float(value(key).upper().replace("D", "E")) for key in _KEYS)
        tensor = from_spherical(elements) * DYNE_CM
        return Solution(name, start.time + shift, north, east, depth, tensor, np.nan, 2 * half, start)

    return _blocks(path, text, event, f"CMTSOLUTION has the hypocentre, then event name, {', '.join(_KEYS)}")


def _blocks(
    path: Path, text: str, event: Callable[[Callable[[], str]], Solution], rule: str
) -> list[tuple[str, Solution]]:
    """Read every event or none: ObsPy would skip a damaged one, and name no line."""
    left = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()][::-1]
    taken: list[tuple[int, str]] = []
    found = []

    def line() -> str:
        taken.append(left.pop())
        return taken[-1][1]

    while left:
        try:
            found.append((f"line {left[-1][0]}", event(line)))
        except (ValueError, IndexError, OverflowError) as error:
            fault = "the file ends within an event" if isinstance(error, IndexError) else "cannot be read"
            raise InputError(f"{path}, line {taken[-1][0]}: {fault}; {rule}") from None
    return found


def _hypocentre(line: str) -> Event:
    match = _HYPOCENTRE.search(line)
    if not match:
        raise ValueError
    year, month, day, hour, minute = map(int, match.groups()[:5])
    second, latitude, longitude, depth, body, surface = map(float, match.groups()[5:])
    time = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second
    return Event(time, latitude, longitude, depth, max(body, surface) or np.nan)


def _start(one: Solution, digits: int) -> tuple[Event, datetime, float, float]:
    """Return the hypocentre, its rounded time, the centroid's time after that, and a magnitude that fits 3 columns."""
    start = one.origin or Event(one.time, one.latitude, one.longitude, one.depth, one.mw)
    when = utc_datetime(start.time, digits)
    return start, when, one.time - when.timestamp(), float(np.clip(np.nan_to_num(start.magnitude), 0, 9.9))
