"""Green's functions from the SAC files of Computer Programs in Seismology."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeFloat, PositiveFloat

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Greens, GreensType, InputPath, SourceGrid, find_files
from pyfilo.records import Event, StationEpoch, Waveform, geodesic, read_waveform
from pyfilo_cmt.greens._fundamental_faults import TERMS, combine_terms
from pyfilo_cmt.greens._units import METRES, LengthUnit, MotionQuantity


class Cps(GreensType):
    files: InputPath
    """A pattern with {station} and {term}, and * for what else varies. Depths come from the headers."""
    quantity: MotionQuantity
    unit: LengthUnit = "cm"
    moment: PositiveFloat = 1e13
    """N m."""
    pulse: NonNegativeFloat = 0.0
    """The length in s of the triangle that the traces hold, from time zero."""
    filtered: bool = False

    def open(self, event: Event, band: tuple[float, float], duration: float) -> Greens:
        # The duration has a margin of one longest period, and the window may lack its last sample.
        return _CpsGreens(self, event, fitted_end=duration - 1.25 / band[0])


class _CpsGreens(Greens):
    def __init__(self, settings: Cps, event: Event, fitted_end: float) -> None:
        self._settings, self._traces = settings, _read_files(settings.files)
        traces = list(self._traces.values())
        depths = np.unique([depth for _, depth, _ in self._traces])
        self.grid = SourceGrid(
            np.array([event.latitude]), np.array([event.longitude]), depths, np.ones((1, 1, depths.size), bool)
        )
        self.dt, self.start = min(trace.dt for trace in traces), min(trace.time[0] for trace in traces)
        shortest = min(traces, key=lambda trace: trace.time[-1])
        end = shortest.time[-1]
        if end < fitted_end <= max(trace.time[-1] for trace in traces):
            raise InputError(
                f"{shortest.path} ends at {end:g} s, sooner than other Green's functions; compute it again, or "
                "shorten filter.window to that"
            )
        self._time = np.arange(self.start, end + self.dt / 2, self.dt)
        self.quantity, self.unit, self.filtered = settings.quantity, METRES[settings.unit], settings.filtered
        self.band = (0.0, 0.5 / max(trace.dt for trace in traces))
        self.stations = {station: (np.nan, np.nan) for station, _, _ in self._traces}

    def pulse(self, frequencies: Floats) -> Any:
        half_cycles = frequencies * self._settings.pulse / 2
        return np.sinc(half_cycles) ** 2 * np.exp(-2j * np.pi * half_cycles)

    def read(self, station: StationEpoch, nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        epicentre = np.full(nodes.size, self.grid.north[0]), self.grid.east[0]
        distance, azimuth, back_azimuth = geodesic(epicentre, (station.latitude, station.longitude))
        terms = [
            [self._term(station.station, depth, term, distance[0]) for term in TERMS]
            for depth in self.grid.depth[nodes]
        ]
        return combine_terms(np.array(terms) / self._settings.moment, azimuth, back_azimuth)

    def _term(self, station: str, depth: float, term: str, distance: float) -> Floats:
        """Return a term on the time axis that all share."""
        from scipy.interpolate import CubicSpline

        trace = self._traces.get((station, depth, term))
        if trace is None:
            raise InputError(f"{self._settings.files} has no {term} for {station} at {depth:g} km; add that file")
        if abs(trace.header.get("dist", distance) - distance) > max(1.0, 0.02 * distance):
            raise InputError(
                f"{trace.path} is for {trace.header['dist']:g} km, but {station} is {distance:.1f} km from the event; "
                "compute it for this epicentre"
            )
        return np.where(self._time < trace.time[0], 0, CubicSpline(trace.time, trace.samples)(self._time))


def _read_files(pattern: Path) -> dict[tuple[str, float, str], Waveform]:
    """Return the traces that a pattern matches, by station, depth and term."""
    text = str(pattern)
    if text.count("{station}") != 1 or text.count("{term}") != 1:
        raise InputError('greens.files must hold {station} and {term} once each, as in "greens/{station}.*.{term}"')
    fields = {"{station}": "(?P<station>[^/.]+)", "{term}": f"(?P<term>(?i:{'|'.join(TERMS)}))", "*": "[^/]*"}
    parts = re.split(r"({station}|{term}|\*)", text)
    names = re.compile("".join(fields.get(part, re.escape(part)) for part in parts))
    traces: dict[tuple[str, float, str], Waveform] = {}
    for path in find_files([Path(re.sub(r"({station}|{term}|\*)+", "*", text))]):
        if match := names.fullmatch(str(path)):
            trace = read_waveform(path)
            if not -10 < trace.header.get("evdp", np.nan) < 800:
                raise InputError(f"{path} must give the source's depth in km in the SAC header evdp")
            if trace.samples.size < 4 or not np.isfinite(trace.samples).all():
                raise InputError(f"{path} has a NaN, or under four samples; compute it again")
            other = traces.setdefault((match["station"], trace.header["evdp"], match["term"].upper()), trace)
            if other is not trace:
                raise InputError(f"{path} and {other.path} hold the same term and depth; narrow greens.files")
    if not traces:
        raise InputError(f"no file matches {pattern}, where {{term}} is one of {', '.join(TERMS)}")
    return traces
