"""Global CMT's two formats, which have dyne cm, half durations, and r up, t south, p east."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, numbered_lines
from pyfilo.records import Event
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, utc_datetime

DYNE_CM = 1e-7  # N m
SPHERICAL = ("rr", "tt", "pp", "rt", "rp", "tp")
_ORDER, _SIGNS = np.array([2, 0, 1, 4, 3, 5]), np.array([1, 1, 1, 1, -1, -1])  # r = -z, t = -x, p = y
_KEYS = ("time shift", "half duration", "latitude", "longitude", "depth", *(f"M{name}" for name in SPHERICAL))
_NDK_CENTROID = ((9, 18), (22, 29), (34, 42), (47, 53))  # the columns of time shift, latitude, longitude and depth
_HYPOCENTRE = re.compile(r"(\d{4})[ /]+(\d+)[ /]+(\d+) +(\d+)[ :]+(\d+)[ :]+([\d.]+)" + r" *(-?\d+\.?\d*)" * 5)


def to_spherical(tensor: Floats) -> Floats:
    """Return the elements rr, tt, pp, rt, rp, tp."""
    return tensor[..., _ORDER] * _SIGNS + 0.0


def from_spherical(elements: Any) -> Floats:
    return (np.asarray(elements, float) * _SIGNS)[..., np.argsort(_ORDER)]


def element_errors(solution: Solution) -> Floats:
    """Return the standard deviations of rr to tp in N m, NaN where unknown."""
    return np.array([solution.errors.get(f"{name}_n_m", np.nan) for name in ELEMENTS])[_ORDER]


def centroid_errors(solution: Solution) -> Floats:
    """Return the standard deviations of time (s), latitude, longitude (degrees) and depth (km), NaN where unknown."""
    errors = [solution.errors.get(key, np.nan) for key in ("time_s", "north_km", "east_km", "depth_km")]
    return np.array(errors) / [1, KM_PER_DEGREE, KM_PER_DEGREE * np.cos(np.radians(solution.latitude)), 1]


def inversion_type(solution: Solution) -> int:
    """Return 0 for a general tensor, 1 for one of zero trace, and 2 for a double couple."""
    isotropic, clvd, _ = np.abs(solution.parts)
    return 0 if isotropic > 1e-4 else 1 if clvd > 1e-4 else 2


def as_ndk(solutions: list[tuple[str, Solution]]) -> str:
    lines = []
    for code, solution in solutions:
        origin, origin_time, shift, magnitude = _origin_line(solution, 1)
        largest = max(abs(value) for value, _, _ in solution.axes.values()) / DYNE_CM
        exponent = math.floor(math.log10(1.001 * largest))  # so that nothing rounds to -10.000 and fills its column
        unit = 10.0**exponent * DYNE_CM
        time_error, latitude_error, longitude_error, depth_error = np.minimum(
            np.nan_to_num(centroid_errors(solution)), [9.9, 9.99, 9.99, 99.9]
        )
        errors = np.minimum(np.nan_to_num(element_errors(solution)) / unit, 9.999)
        elements = zip(to_spherical(solution.tensor) / unit, errors, strict=True)
        axes = (
            f"{value / unit:8.3f}{plunge:3.0f}{round(azimuth) % 360:4d}"
            for value, plunge, azimuth in solution.axes.values()
        )
        planes = (f"{round(strike) % 360:4d}{dip:3.0f}{round(rake):5d}" for strike, dip, rake in solution.planes)
        lines += [
            f"PYFI {origin_time:%Y/%m/%d %H:%M:%S}.{origin_time.microsecond // 100000} "
            f"{origin.latitude:6.2f} {origin.longitude:7.2f} {origin.depth:5.1f} {magnitude:3.1f} 0.0 {code}",
            f"{code:16} B:  0    0   0 S:{min(solution.stations, 999):3d}    0   0 M:  0    0   0 "
            f"CMT: {inversion_type(solution)} TRIHD:{solution.duration / 2:5.1f}",
            f"CENTROID:{shift:9.1f}{time_error:4.1f}{solution.latitude:7.2f}{latitude_error:5.2f}"
            f"{solution.longitude:8.2f}{longitude_error:5.2f}{solution.depth:6.1f}{depth_error:5.1f} "
            "FREE O-00000000000000",
            f"{exponent:2d}" + "".join(f"{element:7.3f}{error:6.3f}" for element, error in elements),
            f"V10{''.join(axes)}{solution.moment / unit:8.3f}{''.join(planes)}",
        ]
    return "".join(f"{line:80}\n" for line in lines)


def as_cmtsolution(solutions: list[tuple[str, Solution]]) -> str:
    lines = []
    for code, solution in solutions:
        origin, origin_time, shift, magnitude = _origin_line(solution, 2)
        centroid = shift, solution.duration / 2, solution.latitude, solution.longitude, solution.depth
        values = [f"{value:.4f}" for value in centroid]
        values += [f"{value:.6E}" for value in to_spherical(solution.tensor) / DYNE_CM]
        lines += [
            f"PYFI {origin_time:%Y %m %d %H %M %S}.{origin_time.microsecond // 10000:02d} {origin.latitude:9.4f} "
            f"{origin.longitude:9.4f} {origin.depth:5.1f} {magnitude:3.1f} 0.0 {code}",
            f"event name: {code:>16}",
            *(f"{key}:{value:>{27 - len(key)}}" for key, value in zip(_KEYS, values, strict=True)),
        ]
    return "\n".join(lines) + "\n"


def read_ndk(path: Path, text: str) -> list[tuple[str, Solution]]:
    def read_event(line: Callable[[], str]) -> Solution:
        origin, second_line = _hypocentre(line()), line()
        name, duration = second_line[:16].strip(), 2 * float(second_line[75:])
        stations = max(map(int, re.findall(r"[BSM]: *(\d+)", second_line[17:61])), default=0)
        centroid = line()
        shift, latitude, longitude, depth = (float(centroid[first:stop]) for first, stop in _NDK_CENTROID)
        row = line()
        elements = [float(row[column : column + 7]) for column in range(2, 80, 13)]
        tensor = from_spherical(elements) * 10.0 ** int(row[:2]) * DYNE_CM
        float(line()[49:56])  # the moment, which shows that the event is whole
        return Solution(
            name, origin.time + shift, latitude, longitude, depth, tensor, np.nan, duration, origin, stations
        )

    return _read_events(path, text, read_event, "ndk has five lines an event, in fixed columns")


def read_cmtsolution(path: Path, text: str) -> list[tuple[str, Solution]]:
    def read_event(line: Callable[[], str]) -> Solution:
        def value(key: str) -> str:
            label, rest = line().split(":", 1)
            if not label.strip().lower().startswith(key[:3].lower()):  # SPECFEM also writes latorUTM
                raise ValueError
            return rest.strip()

        origin, name = _hypocentre(line()), value("event name")
        shift, half_duration, latitude, longitude, depth, *elements = (
            float(value(key).upper().replace("D", "E")) for key in _KEYS
        )
        tensor = from_spherical(elements) * DYNE_CM
        return Solution(
            name, origin.time + shift, latitude, longitude, depth, tensor, np.nan, 2 * half_duration, origin
        )

    return _read_events(path, text, read_event, f"CMTSOLUTION has the hypocentre, then event name, {', '.join(_KEYS)}")


def _read_events(
    path: Path, text: str, read_event: Callable[[Callable[[], str]], Solution], rule: str
) -> list[tuple[str, Solution]]:
    """Return each event's line number and solution. ObsPy would skip a damaged event, and name no line."""
    unread = [(number, line) for number, line in numbered_lines(text) if line.strip()][::-1]
    taken: list[tuple[int, str]] = []
    numbered = []

    def line() -> str:
        taken.append(unread.pop())
        return taken[-1][1]

    while unread:
        try:
            numbered.append((f"line {unread[-1][0]}", read_event(line)))
        except (ValueError, IndexError, OverflowError) as error:
            fault = "the file ends within an event" if isinstance(error, IndexError) else "cannot be read"
            raise InputError(f"{path}, line {taken[-1][0]}: {fault}; {rule}") from None
    return numbered


def _hypocentre(line: str) -> Event:
    match = _HYPOCENTRE.search(line)
    if not match:
        raise ValueError
    year, month, day, hour, minute = map(int, match.groups()[:5])
    second, latitude, longitude, depth, mb, ms = map(float, match.groups()[5:])
    time = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second
    return Event(time, latitude, longitude, depth, max(mb, ms) or np.nan)


def _origin_line(solution: Solution, digits: int) -> tuple[Event, datetime, float, float]:
    """Return the hypocentre, its rounded time, the centroid's time after that, and a magnitude that fits 3 columns."""
    origin = solution.origin or Event(solution.time, solution.latitude, solution.longitude, solution.depth, solution.mw)
    origin_time = utc_datetime(origin.time, digits)
    magnitude = float(np.clip(np.nan_to_num(origin.magnitude), 0, 9.9))
    return origin, origin_time, solution.time - origin_time.timestamp(), magnitude
