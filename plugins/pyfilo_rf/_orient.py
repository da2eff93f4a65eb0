"""``pyfilo orient``: a sensor's azimuth from the particle motion of Rayleigh waves."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import hilbert
from scipy.stats import t as student

from pyfilo import InputError
from pyfilo.plugin_api import (
    KM_PER_DEGREE,
    ConfigSource,
    Floats,
    load_settings,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_rf._archive import Arrival, Unusable, find_arrivals
from pyfilo_rf._figures import orientation_report
from pyfilo_rf._process import write_arrivals
from pyfilo_rf._records import axis, band_pass, cut
from pyfilo_rf._settings import OrientSettings, Rayleigh

_FILES = ("stations.csv", "events.csv", "report.html", "summary.json")
_LEAST_OUTLIER = 20.0  # degrees; paths bend by about half of this


def orient(config: ConfigSource, output: str | Path, *, overwrite: bool = False) -> list[dict[str, Any]]:
    """Find the azimuth of each station's first horizontal, epoch by epoch. Return the rows of stations.csv."""
    settings = load_settings(config, OrientSettings)
    by_station, faults = find_arrivals(settings.input)
    with results_folder(
        output,
        () if overwrite else _FILES,
        inputs={"stations.csv": settings.input.stations, "events.csv": settings.input.events},
    ) as folder:
        rows, groups = [], []
        for arrivals in by_station.values():
            for arrival in (one for one in arrivals if not one.reason):
                try:
                    _measure(arrival, settings.rayleigh)
                except Unusable as reason:
                    arrival.reason = str(reason)
            for start in sorted({one.epoch.start for one in arrivals if one.epoch}):
                groups.append([one for one in arrivals if one.epoch and one.epoch.start == start])
                rows.append(_combine(groups[-1]))
        every = [arrival for arrivals in by_station.values() for arrival in arrivals]
        write_arrivals(folder / "events.csv", every)
        orientation_report(rows, groups, every, faults).write(folder / "report.html")
        if not any(row["events"] for row in rows):
            example = every[0].reason or "the station has no position"
            raise InputError(f"no event is left; {folder / 'report.html'} lists why. For example: {example}")
        write_table(folder / "stations.csv", {key: [row[key] for row in rows] for key in rows[0]})
        write_summary(folder, {"stations": rows, "warnings": faults, "config": settings.model_dump(mode="json")})
    return rows


def _measure(arrival: Arrival, settings: Rayleigh) -> None:
    """Find the direction, clockwise from the first horizontal, in which the motion is retrograde."""
    arrival.require_within("magnitude", arrival.magnitude, settings.magnitude)
    arrival.require_within("distance", arrival.distance, settings.distance)
    arrival.require_within("depth", arrival.depth, (-10, settings.max_depth))
    if math.isnan(arrival.origin + arrival.distance + arrival.back_azimuth):
        raise Unusable("its origin time or position is unknown; give events")
    period = 1 / settings.band[0]
    first, last = (arrival.distance * KM_PER_DEGREE / speed for speed in settings.group_velocity[::-1])
    dt = max([1 / (10 * settings.band[1]), *(one.trace.dt for one in arrival.segments)])
    records, segments, dt = cut(arrival, arrival.origin, (first - 2 * period, last + 2 * period), dt)
    if segments[1].letter == "R":
        raise Unusable("the records are already rotated")
    polarity = -int(np.sign((axis(arrival, segments[0]) or (0, -90))[1]))
    records = band_pass(records, dt, settings.band)
    inner = slice(round(period / dt), -round(period / dt))
    # With z = cos ωt upward, retrograde motion away from the source is -sin ωt. That sign leaves no 180° ambiguity.
    expected, horizontals = -hilbert(polarity * records[0]).imag[inner], records[1:, inner]
    direction = horizontals @ expected
    radial = direction @ horizontals
    correlation = radial @ expected / (np.linalg.norm(radial) * np.linalg.norm(expected))
    arrival.measured |= {"correlation": correlation, "vertical_polarity": polarity}
    arrival.measured["radial_from_first_deg"] = np.degrees(np.arctan2(direction[1], direction[0]))
    if not correlation >= settings.correlation:
        raise Unusable(
            f"its motion correlates with a Rayleigh wave's at {correlation:.2f}, below {settings.correlation:g}"
        )


def _combine(arrivals: Sequence[Arrival]) -> dict[str, Any]:
    epoch, used = arrivals[0].epoch, [one for one in arrivals if not one.reason]
    assert epoch
    row: dict[str, Any] = {"station": arrivals[0].station, "latitude": epoch.latitude, "longitude": epoch.longitude}
    row |= {"water_depth_km": epoch.water_depth, "start": _iso(epoch.start), "end": _iso(epoch.end)}
    row |= dict.fromkeys(("azimuth_deg", "azimuth_2_deg", "error_95_deg", "vertical_polarity"), math.nan)
    if not used:
        return row | {"events": 0}
    away = np.array([one.back_azimuth + 180 for one in used])
    seen = np.array([one.measured["radial_from_first_deg"] for one in used])
    # If the second horizontal is anticlockwise from the first, the estimate turns twice as fast as the back azimuth.
    scatter = {hand: np.abs(_offsets(away - hand * seen)[1]).mean() for hand in (1, -1)}
    hand = -1 if len(used) >= 4 and scatter[-1] < scatter[1] / 3 else 1
    centre, offsets = _offsets(away - hand * seen)
    inside = np.abs(offsets) <= max(4.5 * np.median(np.abs(offsets)), _LEAST_OUTLIER)
    for arrival, offset, is_inside in zip(used, offsets, inside, strict=True):
        arrival.measured["azimuth_deg"] = (centre + offset) % 360
        arrival.reason = "" if is_inside else f"it is {abs(offset):.0f}° from the others"
    count, azimuth = int(inside.sum()), (centre + offsets[inside].mean()) % 360
    if count > 1:
        row["error_95_deg"] = student.ppf(0.975, count - 1) * offsets[inside].std(ddof=1) / math.sqrt(count)
    row |= {"azimuth_deg": azimuth, "azimuth_2_deg": (azimuth + 90 * hand) % 360}
    return row | {"vertical_polarity": used[0].measured["vertical_polarity"], "events": count}


def _offsets(angles: Floats) -> tuple[float, Floats]:
    """Return the circular median in degrees, and each angle's offset from it."""
    differences = (angles - angles[:, None] + 180) % 360 - 180
    nearest = int(np.abs(differences).sum(axis=1).argmin())
    return angles[nearest], differences[nearest]


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S") if abs(time) < 1e11 else ""
