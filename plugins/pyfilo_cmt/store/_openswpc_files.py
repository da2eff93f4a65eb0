"""The SAC files of OpenSWPC's Green's mode: finding them, and reading their source points and traces."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import StationMetadata, Waveform, event_in_headers, read_waveform
from pyfilo_cmt.store._station_file import ELEMENTS, MOST_NODES, StoreStation

_FILE_NAME = re.compile(r"(?P<title>.*)__(?P<id>\d{8})__(?P<station>.+)__[xyz]__m(xx|yy|zz|yz|xz|xy)__\.sac")
_FIRST_SUFFIX = "__x__mxx__.sac"
Stems = Mapping[str, Path]
"""By a source point's id: the path of its files, less the force and the element."""


class SourcePoints(NamedTuple):
    """OpenSWPC's source points, as nodes of a grid.

    `axes` are north, east and depth, in degrees if `is_geographic` and else in km. `node_numbers` has each point's
    node on them, and `cell_centres` the x, y and depth in km of the cell that OpenSWPC used for it.
    """

    axes: list[Floats]
    node_numbers: Any
    cell_centres: Floats
    is_geographic: bool


def find_stems(folder: Path) -> dict[str, Stems]:
    """Return each station's source points, both in order. All stations must have the same points."""
    stations: dict[str, dict[str, Path]] = {}
    for path in folder.rglob(f"*{_FIRST_SUFFIX}"):
        if match := _FILE_NAME.fullmatch(path.name):
            stem = path.with_name(path.name.removesuffix(_FIRST_SUFFIX))
            if (earlier := stations.setdefault(match["station"], {}).setdefault(match["id"], stem)) != stem:
                raise InputError(f"{stem} and {earlier} are of one station and point; give the folder of one model")
    if not stations:
        raise InputError(f"{folder} holds no *{_FIRST_SUFFIX}; run OpenSWPC with green_cmp = 'x', 'y' and 'z', to SAC")
    first, *others = sorted(stations)
    for other in others:
        if unshared := stations[other].keys() ^ stations[first].keys():
            raise InputError(f"only one of {first} and {other} has the point {min(unshared)}; raise green_maxdist")
    return {name: dict(sorted(stations[name].items())) for name in sorted(stations)}


def read_trace(stem: Path, force: str = "x", element: str = "xx") -> Waveform:
    path = stem.with_name(f"{stem.name}__{force}__m{element}__.sac")
    if not path.exists():
        raise InputError(f"{path} is missing; run OpenSWPC with green_cmp = '{force}' too")
    return read_waveform(path)


def header_values(trace: Waveform, *names: str) -> list[float]:
    """Return SAC headers in which OpenSWPC keeps values of its own."""
    return _required(trace, {name: trace.header.get(name, math.nan) for name in names})


def read_station(name: str, stem: Path) -> StoreStation:
    trace = read_trace(stem)
    channel = StationMetadata().channel(trace)
    latitude, longitude = _required(trace, {"stla": channel.latitude, "stlo": channel.longitude})
    (metres_below_sea_level,) = header_values(trace, "stdp")
    return StoreStation(name, latitude, longitude, metres_below_sea_level / 1000)


def read_source_points(stems: Stems) -> SourcePoints:
    """Put the points on Cartesian or on geographic axes, whichever needs fewer nodes."""
    coordinates = np.array([_point_coordinates(read_trace(stem)) for stem in stems.values()])
    x, y, depth, latitude, longitude = (np.unique(column, return_inverse=True) for column in coordinates.round(4).T)
    cartesian, geographic = (x, y, depth), (latitude, longitude, depth)
    cartesian_size, geographic_size = (math.prod(axis.size for axis, _ in grid) for grid in (cartesian, geographic))
    folder = next(iter(stems.values())).parent
    if min(cartesian_size, geographic_size) > MOST_NODES:
        raise InputError(f"the points of {folder} lie on no grid; list them by x and y, or longitude and latitude")
    is_geographic = geographic_size < cartesian_size
    axes, indices = zip(*(geographic if is_geographic else cartesian), strict=True)
    node_numbers = np.ravel_multi_index(indices, [axis.size for axis in axes])
    if np.unique(node_numbers).size < node_numbers.size:
        raise InputError(f"two points of {folder} fell in one cell; space them by a cell or more")
    return SourcePoints(list(axes), node_numbers, coordinates[:, :3], is_geographic)


def read_traces(stems: Sequence[Path], first: Waveform) -> Floats:
    """Return (point, force, element, time) in nm/s, along the grid's axes. All must be sampled as `first` is."""
    traces = np.empty((len(stems), 3, len(ELEMENTS), first.samples.size))
    for (point, stem), (axis, force), (index, element) in itertools.product(
        enumerate(stems), enumerate("xyz"), enumerate(ELEMENTS)
    ):
        trace = read_trace(stem, force, element)
        if (trace.dt, trace.start, trace.samples.size) != (first.dt, first.start, first.samples.size):
            raise InputError(f"{trace.path} is not sampled as {first.path} is; give the runs of one model")
        if not np.isfinite(trace.samples).all():
            raise InputError(f"{trace.path} holds NaN or infinity; make that run again")
        traces[point, axis, index] = trace.samples
    return traces


def _point_coordinates(trace: Waveform) -> list[float]:
    """Return the x, y and depth in km of a source point's cell, and the latitude and longitude that were asked for."""
    source = event_in_headers([trace])
    cell_centre = header_values(trace, "user3", "user4", "user5")
    return cell_centre + _required(trace, {"evla": source.latitude, "evlo": source.longitude})


def _required(trace: Waveform, values: Mapping[str, float]) -> list[float]:
    """Return values that came from the SAC headers of these names, none of which may be unset."""
    if missing := [name for name, value in values.items() if math.isnan(value)]:
        raise InputError(f"{trace.path} lacks the header {missing[0]}; give the files as OpenSWPC wrote them")
    return [float(value) for value in values.values()]
