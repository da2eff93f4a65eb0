"""``pyfilo orient``: a sensor's azimuth from the particle motion of Rayleigh waves."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import hilbert
from scipy.stats import t as student

from pyfilo.plugin_api import (
    KM_PER_DEGREE,
    ConfigSource,
    Floats,
    StationEpoch,
    epochs_of,
    load_settings,
    read_stations,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_rf.pipeline._arrivals import Arrival, Unusable, find_arrivals
from pyfilo_rf.pipeline._cutting import axis, band_pass, cut
from pyfilo_rf.pipeline._output import draft_folder, no_event_left, publish, write_arrivals
from pyfilo_rf.pipeline._report import orientation_report
from pyfilo_rf.pipeline._settings import OrientSettings, Rayleigh

_FILES = ("stations.csv", "events.csv", "report.html", "summary.json")
_LEAST_OUTLIER = 20.0  # degrees; paths bend by about half of this


def orient(config: ConfigSource, output: str | Path, *, overwrite: bool = False) -> list[dict[str, Any]]:
    """Find the azimuth of each station's first horizontal, epoch by epoch. Return the rows of stations.csv.

    A station or an epoch with no usable event keeps what the input says of it.
    """
    settings = load_settings(config, OrientSettings)
    by_station, faults = find_arrivals(settings.input)
    epochs = read_stations(settings.input.stations) if settings.input.stations else []
    inputs = {"stations.csv": settings.input.stations, "events.csv": settings.input.events}
    with results_folder(output, () if overwrite else _FILES, inputs=inputs) as folder, draft_folder(folder) as draft:
        rows, groups = [], []
        for name, arrivals in by_station.items():
            measure(arrivals, settings.rayleigh)
            known = [*epochs_of(name, epochs), *(one.epoch for one in arrivals if one.epoch)]
            for start in sorted({epoch.start for epoch in known}):
                groups.append([one for one in arrivals if one.epoch and one.epoch.start == start])
                epoch = next(one for one in known if one.start == start)
                rows.append(_as_given(name, epoch, settings.input.channels) | _combine(groups[-1]))
        every = [arrival for arrivals in by_station.values() for arrival in arrivals]
        write_arrivals(draft / "events.csv", every)
        orientation_report(rows, groups, every, faults).write(draft / "report.html")
        recorded = {id(epoch) for name in by_station for epoch in epochs_of(name, epochs)}
        rows += [_as_given(one.station, one, settings.input.channels) for one in epochs if id(one) not in recorded]
        failed = not any(row["events"] for row in rows)
        if not failed:
            write_table(draft / "stations.csv", {key: [row[key] for row in rows] for key in rows[0]})
            write_summary(draft, {"stations": rows, "warnings": faults, "config": settings.model_dump(mode="json")})
        aside = failed and (folder / "stations.csv").exists()
        place = publish(draft, folder, lambda one: [one / name for name in _FILES], aside=aside)
    if failed:
        raise no_event_left(every, place, aside=aside)
    return rows


def measure(arrivals: Sequence[Arrival], settings: Rayleigh) -> None:
    """Measure each event that passes the selection, and give each other its reason."""
    for arrival in (one for one in arrivals if not one.reason):
        try:
            _measure(arrival, settings)
        except Unusable as reason:
            arrival.reason = str(reason)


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


def _as_given(name: str, epoch: StationEpoch, channels: str) -> dict[str, Any]:
    """Return an epoch's row before any measurement."""
    # StationXML may list several sensors, and pressure gauges, whose second letter is D.
    codes = [code for code in epoch.orientations if code[1:2] != "D"]
    codes.sort(key=lambda code: not fnmatch(code, channels.rpartition(".")[2]))
    first, second, vertical = (
        next((epoch.orientations[code] for code in codes if code.endswith(tuple(letters))), (math.nan, math.nan))
        for letters in ("1N", "2E", "Z3")
    )
    row: dict[str, Any] = {"station": name, "latitude": epoch.latitude, "longitude": epoch.longitude}
    row |= {"water_depth_km": epoch.water_depth, "start": _iso(epoch.start), "end": _iso(epoch.end)}
    row |= {"azimuth_deg": first[0] % 360, "azimuth_2_deg": second[0] % 360, "error_95_deg": math.nan}
    return row | {"vertical_polarity": -int(np.sign(vertical[1])) if abs(vertical[1]) > 45 else math.nan, "events": 0}


def _combine(arrivals: Sequence[Arrival]) -> dict[str, Any]:
    """Return the columns that an epoch's events measure."""
    used = [one for one in arrivals if not one.reason]
    if not used:
        return {}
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
    row: dict[str, Any] = {"azimuth_deg": azimuth, "azimuth_2_deg": (azimuth + 90 * hand) % 360}
    if count > 1:
        row["error_95_deg"] = student.ppf(0.975, count - 1) * offsets[inside].std(ddof=1) / math.sqrt(count)
    return row | {"vertical_polarity": used[0].measured["vertical_polarity"], "events": count}


def _offsets(angles: Floats) -> tuple[float, Floats]:
    """Return the circular median in degrees, and each angle's offset from it."""
    differences = (angles - angles[:, None] + 180) % 360 - 180
    nearest = int(np.abs(differences).sum(axis=1).argmin())
    return angles[nearest], differences[nearest]


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S") if abs(time) < 1e11 else ""
