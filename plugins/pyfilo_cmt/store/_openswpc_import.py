"""A store from the SAC files of OpenSWPC's Green's mode."""

import functools
import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Floats, Frame, Waveform, as_matrix, as_six, read_waveform
from pyfilo_cmt.store._job import store_folder
from pyfilo_cmt.store._plan import mark
from pyfilo_cmt.store._report import finish
from pyfilo_cmt.store._station_file import (
    ELEMENTS,
    MOST_NODES,
    PULSES,
    STATES,
    Layout,
    Station,
    read_header,
    station_path,
    station_paths,
    write_station,
)

_NAME = re.compile(r"(?P<title>.*)__(?P<id>\d{8})__(?P<station>.+)__[xyz]__m(xx|yy|zz|yz|xz|xy)__\.sac")
_NANOMETRE = 1e-9
_Stems = Mapping[str, Path]
"""By a point's id: its files' path, less the force and the element."""


def import_greens(
    folder: str | Path,
    output: str | Path,
    *,
    rise: float,
    time_step: float,
    band: tuple[float, float],
    shape: str = "kupper",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Make a store in `output` from OpenSWPC's files under `folder`, and return its summary.

    Parameters
    ----------
    rise, time_step, shape
        Its ``green_trise``, ``dt`` and ``stftype``, which the files do not record.
    band : tuple
        Where the traces are valid, in Hz.
    resume : bool
        Keep the stations that the store has, and add the rest.
    """
    faults = {
        "resume cannot go with overwrite": resume and overwrite,
        f"shape is {shape!r}; choose from {', '.join(PULSES)}": shape not in PULSES,
        "rise and time_step must be positive, in s": not (0 < rise < math.inf and 0 < time_step < math.inf),
        "band must be two rising frequencies above 0, in Hz": not 0 < band[0] < band[1] < math.inf,
        "the pulse lacks the band's top, which must be under 1 / rise; band is in Hz": rise * band[1] > 1,
    }
    for fault in (fault for fault, found in faults.items() if found):
        raise InputError(fault)
    found, output = _find(Path(folder)), Path(output)
    stems = next(iter(found.values()))
    first = _read(next(iter(stems.values())))
    ratio = first.dt / time_step
    if ratio < 0.999 or abs(ratio - round(ratio)) > 1e-3 * ratio:
        raise InputError(f"{first.path} has samples of {first.dt:g} s, no multiple of time_step; give OpenSWPC's dt")
    if band[1] * first.dt > 0.5:
        raise InputError(f"{first.path} holds only {0.5 / first.dt:.3g} Hz; lower the band's top")
    longitude, latitude, rotation = _headers(first, "user6", "user7", "user8")
    frame = Frame(latitude, longitude, rotation)
    axes, numbers, centres, geographic = _nodes(stems)
    states = np.full([one.size for one in axes], STATES.index("absent"), np.int8)
    states.flat[numbers] = 0
    # OpenSWPC's samples are labelled one step early, and its pulse starts at zero.
    times = (first.start or 0.0) + time_step * (1 + round(ratio) * np.arange(first.samples.size)) - rise / 2
    model = {"program": "OpenSWPC", "title": next(iter(stems.values())).name.rsplit("__", 2)[0], "time_step": time_step}
    identity = {"program": mark(model), "frame": mark([latitude, longitude, rotation])}
    identity |= {"store": mark([float(band[0]), float(band[1]), float(rise), shape])}
    own = None if geographic else frame
    layout = Layout(axes[0], axes[1], axes[2], states, times, band, rise, shape, own, identity, model)
    order, warnings = np.argsort(numbers), []
    ids, turns = np.array(list(stems))[order], _turns(frame, *frame.to_geographic(*centres[order, :2].T))
    if geographic:
        asked = np.array(frame.to_xy(*(one.ravel()[numbers // axes[2].size] for one in layout.grid.geographic())))
        moved = np.hypot(*(asked - centres[:, :2].T)).max()
        warnings.append(f"OpenSWPC moved the nodes to its cells' centres, by up to {moved:.2g} km sideways.")
    with store_folder(output, resume, overwrite), Display(progress) as display:
        kept = set()
        for path in station_paths(output):
            other, station = read_header(path)
            if changed := other.differences(layout):
                raise InputError(f"{path} is of another job: {', '.join(changed)} changed. Choose another folder")
            kept.add(station.name)
        (output / "summary.json").unlink(missing_ok=True)
        for done, (name, listed) in enumerate(found.items()):
            display.show("Importing", done, len(found), name)
            if name in kept:
                continue
            if station_path(output, name).exists():
                raise InputError(f"the station {name} would replace {station_path(output, name)}; rename one")
            latitude, longitude, depth = _headers(_read(listed[ids[0]]), "stla", "stlo", "stdp")
            traces = functools.partial(
                _traces, [listed[one] for one in ids], first, turns, _turns(frame, latitude, longitude)
            )
            write_station(output, layout, Station(name, latitude, longitude, depth / 1000), traces)
        config = {"folder": str(Path(folder).absolute()), "rise": rise, "time_step": time_step, "shape": shape}
        return finish(output, {"warnings": warnings, "config": config | {"band": list(band)}})


def _find(folder: Path) -> dict[str, dict[str, Path]]:
    found: dict[str, dict[str, Path]] = {}
    for path in folder.rglob("*__x__mxx__.sac"):
        if match := _NAME.fullmatch(path.name):
            stem = path.with_name(path.name.removesuffix("__x__mxx__.sac"))
            if (other := found.setdefault(match["station"], {}).setdefault(match["id"], stem)) != stem:
                raise InputError(f"{stem} and {other} are of one station and point; give the folder of one model")
    if not found:
        raise InputError(f"{folder} holds no *__x__mxx__.sac; run OpenSWPC with green_cmp = 'x', 'y' and 'z', to SAC")
    (name, stems), *others = sorted(found.items())
    for second, own in others:
        if odd := own.keys() ^ stems.keys():
            raise InputError(f"only one of {name} and {second} has the point {min(odd)}; raise green_maxdist")
    return {name: dict(sorted(own.items())) for name, own in sorted(found.items())}


def _read(stem: Path, force: str = "x", element: str = "xx") -> Waveform:
    path = stem.with_name(f"{stem.name}__{force}__m{element}__.sac")
    if not path.exists():
        raise InputError(f"{path} is missing; run OpenSWPC with green_cmp = '{force}' too")
    return read_waveform(path)


def _headers(trace: Waveform, *names: str) -> list[float]:
    if missing := [name for name in names if name not in trace.header]:
        raise InputError(f"{trace.path} lacks the header {missing[0]}; give the files as OpenSWPC wrote them")
    return [float(trace.header[name]) for name in names]


def _nodes(stems: _Stems) -> tuple[list[Floats], Any, Floats, bool]:
    """Return the axes, each point's number on them, its cell's centre, and whether the axes are geographic."""
    places = np.array([_headers(_read(one), "user3", "user4", "user5", "evla", "evlo") for one in stems.values()])
    options = [
        [np.unique(one, return_inverse=True) for one in places.round(4).T[own]] for own in ([0, 1, 2], [3, 4, 2])
    ]
    sizes = [math.prod(axis.size for axis, _ in one) for one in options]
    geographic, where = sizes[1] < sizes[0], next(iter(stems.values())).parent
    if min(sizes) > MOST_NODES:
        raise InputError(f"the points of {where} lie on no grid; list them by x and y, or longitude and latitude")
    axes, indices = zip(*options[geographic], strict=True)
    numbers = np.ravel_multi_index(indices, [one.size for one in axes])
    if np.unique(numbers).size < numbers.size:
        raise InputError(f"two points of {where} fell in one cell; space them by a cell or more")
    return list(axes), numbers, places[:, :3], geographic


def _turns(frame: Frame, latitude: Any, longitude: Any) -> Floats:
    """Return (..., true north or east or down, grid axis)."""
    x, y = np.subtract(frame.to_xy(latitude + 1e-4, longitude), frame.to_xy(latitude, longitude))
    cos, sin, zero = x / np.hypot(x, y), y / np.hypot(x, y), 0 * x
    return np.moveaxis(np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]), (0, 1), (-2, -1))


def _traces(stems: list[Path], first: Waveform, turns: Floats, at_station: Floats, own: slice) -> Floats:
    values = np.empty((own.stop - own.start, 3, 6, first.samples.size))
    for (row, stem), (c, force), (e, element) in itertools.product(
        enumerate(stems[own]), enumerate("xyz"), enumerate(ELEMENTS)
    ):
        one = _read(stem, force, element)
        if (one.dt, one.start, one.samples.size) != (first.dt, first.start, first.samples.size):
            raise InputError(f"{one.path} is not sampled as {first.path} is; give the runs of one model")
        if not np.isfinite(one.samples).all():
            raise InputError(f"{one.path} holds NaN or infinity; make that run again")
        values[row, c, e] = one.samples
    # Each true element, written in the grid's axes, weights the grid's traces.
    weights = as_six(np.einsum("nai,eab,nbj->neij", turns[own], as_matrix(np.eye(6)), turns[own]))
    return _NANOMETRE * np.einsum("cd,nef,ndft->ncet", at_station, weights, values, optimize=True)
