"""Cutting an arrival's components on one time grid, and turning them."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, detrend, sosfiltfilt
from scipy.signal.windows import tukey

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats
from pyfilo_rf.data_types._headers import setting
from pyfilo_rf.pipeline._arrivals import Arrival, Segment, Unusable
from pyfilo_rf.pipeline._settings import TeleseismicInput

_DEFAULT_AXES = {"Z": (0.0, -90.0), "3": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
_SETS = ("ZRT", "ZR", "ZNE", "Z12", "312")


def onset_and_slowness(arrival: Arrival, settings: TeleseismicInput) -> tuple[float, float]:
    """Return the direct wave's time, on the segments' clock, and its slowness: as the config says, or by iasp91."""
    onset, slowness = (_given(arrival, key, getattr(settings, key)) for key in ("onset", "slowness"))
    if settings.onset is None and math.isnan(arrival.origin):
        onset = _given(arrival, "onset", "a")
    if math.isnan(onset) or math.isnan(slowness):
        if math.isnan(arrival.distance + arrival.depth):
            raise Unusable("no distance and depth to predict the wave from; give events, or onset and slowness")
        waves = _earth().get_travel_times(min(max(arrival.depth, 0), 800), arrival.distance, [settings.phase])
        if not waves:
            raise Unusable(f"there is no direct {settings.phase} at {arrival.distance:.1f}°")
        onset = arrival.origin + waves[0].time if math.isnan(onset) else onset
        slowness = waves[0].ray_param_sec_degree / KM_PER_DEGREE if math.isnan(slowness) else slowness
    if not 0 <= slowness < 0.5:
        raise Unusable(f'the slowness is {slowness:g}; if that is in s/deg, say so, as in "user1 s/deg"')
    return onset, slowness


def _given(arrival: Arrival, key: str, given: float | str | None) -> float:
    if given is None:
        return math.nan
    fault = "there are no records of it"
    for segment in sorted(arrival.segments, key=lambda one: one.letter != "Z"):
        try:
            value = setting(segment.trace, key, given, None)[0]
        except InputError as error:
            fault = str(error)
            continue
        zero = segment.trace.header.get("b", 0.0) if isinstance(given, str) else 0.0
        return segment.start + value - zero if key == "onset" else value
    raise Unusable(fault)


@functools.cache
def _earth() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def cut(
    arrival: Arrival, zero: float, span: tuple[float, float], dt: float | None, coarsest: float = 0.0
) -> tuple[Floats, list[Segment], float]:
    """Return (component, sample) at the whole multiples of `dt` in `span`, each component's segment, and that `dt`.

    The vertical comes first. A faster record is decimated, and a slower one is interpolated if its interval is
    within `coarsest`. With no `dt`, the vertical's is taken.
    """
    near = [one for one in arrival.segments if one.end > zero + span[0] and one.start < zero + span[1]]
    held = {one.letter for one in near}
    letters = next((one for one in _SETS if set(one) <= held), None)
    if letters is None:
        raise Unusable(
            f"only the components {', '.join(sorted(held))} are recorded" if held else "there are no records of it"
        )
    groups = [[one for one in near if one.letter == letter] for letter in letters]
    for group in groups:
        if len(codes := sorted({one.trace.channel for one in group})) > 1:
            raise InputError(
                f'{arrival.station} has both {codes[0]} and {codes[1]}; choose with channels, as in "{codes[0][:-1]}?"'
            )
    dt = dt or groups[0][0].trace.dt
    slowest = max((one for group in groups for one in group), key=lambda one: one.trace.dt)
    if slowest.trace.dt > max(dt, coarsest) * (1 + 1e-4):
        raise Unusable(f"{slowest.letter} is sampled every {slowest.trace.dt:g} s, too slowly for the low-pass")
    times = zero + dt * np.arange(math.ceil(span[0] / dt - 1e-6), math.floor(span[1] / dt + 1e-6) + 1)
    return np.array([_sampled(group, times, dt) for group in groups]), [group[0] for group in groups], dt


def _sampled(segments: Sequence[Segment], times: Floats, dt: float) -> Floats:
    own, letter = segments[0].trace.dt, segments[0].letter
    if any(not math.isclose(one.trace.dt, own, rel_tol=1e-6) for one in segments):
        raise Unusable(f"{letter} changes its sample interval from {own:g} s")
    start = segments[0].start + own * math.floor((times[0] - segments[0].start) / own + 1e-3)
    joined = np.full(math.ceil((times[-1] - start) / own - 1e-3) + 1, np.nan)
    for segment in segments:
        samples, offset = segment.load().samples, round((segment.start - start) / own)
        part = samples[max(-offset, 0) : max(joined.size - offset, 0)]
        joined[max(offset, 0) : max(offset, 0) + part.size] = part
    if not np.isfinite(joined).all():
        raise Unusable(
            f"{letter} has a gap or a NaN, or does not cover the {times[-1] - times[0]:.0f} s that are needed"
        )
    if not np.ptp(joined):
        raise Unusable(f"{letter} is flat")
    joined = detrend(joined)
    if dt > 1.01 * own:
        joined = sosfiltfilt(butter(8, 0.4 / dt, fs=1 / own, output="sos"), joined)
    return CubicSpline(own * np.arange(joined.size), joined)(times - start)


def axis(arrival: Arrival, segment: Segment) -> tuple[float, float] | None:
    """Return a channel's azimuth and dip: from the station file, else its SAC header, else its letter."""
    known = arrival.epoch.orientations if arrival.epoch else {}
    header = segment.trace.header
    stated = (
        (header.get("cmpaz", 0.0), header["cmpinc"] - 90)
        if "cmpinc" in header and ("cmpaz" in header or segment.letter in "Z3")
        else None
    )
    if stated and segment.letter in "Z3" and abs(stated[1]) < 45:
        stated = None  # a vertical's header that says horizontal was never set
    code = segment.trace.channel.rpartition(".")[2]
    return known.get(code) or known.get(segment.letter) or stated or _DEFAULT_AXES.get(segment.letter)


def to_zrt(arrival: Arrival, records: Floats, segments: Sequence[Segment]) -> Floats:
    """Return up, away from the source, and (if it is recorded) 90° clockwise from that."""
    axes = [axis(arrival, segment) for segment in segments]
    if segments[1].letter == "R":
        return np.vstack([records[0] * (1 if axes[0] is None or axes[0][1] < 0 else -1), records[1:]])
    if None in axes:
        raise Unusable("the horizontals' azimuth is unknown; run pyfilo orient, and give its table as stations")
    if math.isnan(arrival.back_azimuth):
        raise Unusable("there is no back azimuth to rotate to")
    azimuth, dip = np.radians(np.array(axes).T)
    turn = azimuth - np.radians(arrival.back_azimuth + 180)
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(turn), np.cos(dip) * np.sin(turn)])
    if abs(np.linalg.det(directions)) < 0.5:
        raise Unusable("the channels' stated directions are nearly alike; mend them, or run pyfilo orient")
    return np.linalg.solve(directions, records)


def band_pass(records: Floats, dt: float, band: tuple[float, float]) -> Floats:
    if band[1] >= 0.5 / dt:
        raise InputError(f"band reaches {band[1]:g} Hz, but the records' Nyquist frequency is {0.5 / dt:g} Hz")
    return sosfiltfilt(butter(2, band, "bandpass", fs=1 / dt, output="sos"), records * tukey(records.shape[-1], 0.05))
