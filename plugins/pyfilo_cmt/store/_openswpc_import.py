"""``pyfilo import-greens``: a store from the SAC files of OpenSWPC's Green's mode."""

import functools
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Display, Floats, Frame, as_matrix, as_six
from pyfilo.records import Waveform
from pyfilo_cmt.store._folder import mark_incomplete, store_folder
from pyfilo_cmt.store._openswpc_files import (
    SourcePoints,
    find_stems,
    header_values,
    read_source_points,
    read_station,
    read_trace,
    read_traces,
)
from pyfilo_cmt.store._pulses import PULSE_SPECTRA
from pyfilo_cmt.store._result import GreensStore
from pyfilo_cmt.store._station_file import (
    NODE_STATES,
    SOLID,
    StoreLayout,
    digest,
    read_header,
    station_path,
    station_paths,
    write_station,
)
from pyfilo_cmt.store._summary import complete_store

_NANOMETRE = 1e-9


def import_greens(
    folder: str | Path,
    output: str | os.PathLike[str],
    *,
    rise: float,
    time_step: float,
    band: tuple[float, float],
    shape: str = "kupper",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> GreensStore:
    """Make a store from the SAC files of OpenSWPC's Green's mode.

    Parameters
    ----------
    folder : path
        OpenSWPC's ``odir``, or the ``green`` folder in it.
    output : path
        The store's folder. It is required because a store is its folder: the traces often exceed memory, so they are
        written station by station and read node by node.
    rise, time_step : float
        That run's ``green_trise`` and ``dt`` in s, which the files do not record.
    band : tuple of float
        Where the traces are valid, in Hz.
    shape : str, default "kupper"
        That run's ``stftype``.
    resume : bool, default False
        Keep the stations that the store has, and add the rest.
    overwrite : bool, default False
        Start again in a folder that holds a store.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    GreensStore
        The summary, which also stands for the folder's path.
    """
    if resume and overwrite:
        raise InputError("resume cannot go with overwrite")
    _check_pulse(rise, time_step, band, shape)
    stems_by_station, output = find_stems(Path(folder)), Path(output)
    first_stems = next(iter(stems_by_station.values()))
    first_stem = next(iter(first_stems.values()))
    first = read_trace(first_stem)
    times = _sample_times(first, rise, time_step, band)
    longitude, latitude, rotation = header_values(first, "user6", "user7", "user8")
    frame, points = Frame(latitude, longitude, rotation), read_source_points(first_stems)

    states = np.full([axis.size for axis in points.axes], NODE_STATES.index("absent"), np.int8)
    states.flat[points.node_numbers] = SOLID
    model = {"program": "OpenSWPC", "title": first_stem.name.rsplit("__", 2)[0], "time_step": time_step}
    identity = {
        "program": digest(model),
        "frame": digest([latitude, longitude, rotation]),
        "store": digest([float(band[0]), float(band[1]), float(rise), shape]),
    }
    north, east, depth = points.axes
    node_frame = None if points.is_geographic else frame
    layout = StoreLayout(north, east, depth, states, times, band, rise, shape, node_frame, identity, model)
    node_order = np.argsort(points.node_numbers)
    point_ids = np.array(list(first_stems))[node_order]
    node_rotations = _to_true_north(frame, *frame.to_geographic(*points.cell_centres[node_order, :2].T))

    with store_folder(output, resume, overwrite), Display(progress) as display:
        stored = _stored_stations(output, layout)
        mark_incomplete(output)
        for done, (name, stems) in enumerate(stems_by_station.items()):
            display.show("Importing", done, len(stems_by_station), name)
            if name in stored:
                continue
            if station_path(output, name).exists():
                raise InputError(f"the station {name} would replace {station_path(output, name)}; rename one")
            node_stems = [stems[point_id] for point_id in point_ids]
            station = read_station(name, node_stems[0])
            station_rotation = _to_true_north(frame, station.latitude, station.longitude)
            traces_of = functools.partial(_rotated_traces, node_stems, first, node_rotations, station_rotation)
            write_station(output, layout, station, traces_of)
        config = {"folder": str(Path(folder).absolute()), "rise": rise, "time_step": time_step, "shape": shape}
        warnings = _displacement_warnings(points, layout, frame)
        return complete_store(output, {"warnings": warnings, "config": config | {"band": list(band)}})


def _check_pulse(rise: float, time_step: float, band: tuple[float, float], shape: str) -> None:
    if shape not in PULSE_SPECTRA:
        raise InputError(f"shape is {shape!r}; choose from {', '.join(PULSE_SPECTRA)}")
    if not (0 < rise < math.inf and 0 < time_step < math.inf):
        raise InputError("rise and time_step must be positive, in s")
    if not 0 < band[0] < band[1] < math.inf:
        raise InputError("band must be two rising frequencies above 0, in Hz")
    if rise * band[1] > 1:
        raise InputError("the pulse lacks the band's top, which must be under 1 / rise; band is in Hz")


def _sample_times(trace: Waveform, rise: float, time_step: float, band: tuple[float, float]) -> Floats:
    """Return each sample's time in s after the middle of the pulse."""
    decimation = trace.dt / time_step
    if decimation < 0.999 or abs(decimation - round(decimation)) > 1e-3 * decimation:
        raise InputError(f"{trace.path} has samples of {trace.dt:g} s, no multiple of time_step; give OpenSWPC's dt")
    if band[1] * trace.dt > 0.5:
        raise InputError(f"{trace.path} holds only {0.5 / trace.dt:.3g} Hz; lower the band's top")
    # OpenSWPC's samples are labelled one step early, and its pulse starts at zero.
    return (trace.start or 0.0) + time_step * (1 + round(decimation) * np.arange(trace.samples.size)) - rise / 2


def _stored_stations(store: Path, layout: StoreLayout) -> set[str]:
    """Return the stations that the store has, which must all be of this job."""
    names = set()
    for path in station_paths(store):
        stored_layout, station = read_header(path)
        if changed := stored_layout.differences(layout):
            raise InputError(f"{path} is of another job: {', '.join(changed)} changed. Choose another folder")
        names.add(station.name)
    return names


def _displacement_warnings(points: SourcePoints, layout: StoreLayout, frame: Frame) -> list[str]:
    """Say how far geographic nodes are from the cells that OpenSWPC used for them."""
    if not points.is_geographic:
        return []
    columns = points.node_numbers // layout.depth.size
    latitude, longitude = (coordinates.ravel()[columns] for coordinates in layout.grid.geographic())
    offsets = np.array(frame.to_xy(latitude, longitude)) - points.cell_centres[:, :2].T
    return [f"OpenSWPC moved the nodes to its cells' centres, by up to {np.hypot(*offsets).max():.2g} km sideways."]


def _to_true_north(frame: Frame, latitude: Any, longitude: Any) -> Floats:
    """Return the rotation matrices at these places, as (..., true north or east or down, grid axis)."""
    x, y = np.subtract(frame.to_xy(latitude + 1e-4, longitude), frame.to_xy(latitude, longitude))
    cos, sin, zero = x / np.hypot(x, y), y / np.hypot(x, y), 0 * x
    return np.moveaxis(np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]), (0, 1), (-2, -1))


def _rotated_traces(
    stems: list[Path], first: Waveform, node_rotations: Floats, station_rotation: Floats, nodes: slice
) -> Floats:
    """Return some nodes' traces in m/s, with the station's components and the tensor's elements in true north."""
    traces, rotations = read_traces(stems[nodes], first), node_rotations[nodes]
    # Each true element, written in the grid's axes, weights the grid's traces.
    weights = as_six(np.einsum("nai,eab,nbj->neij", rotations, as_matrix(np.eye(6)), rotations))
    return _NANOMETRE * np.einsum("cd,nef,ndft->ncet", station_rotation, weights, traces, optimize=True)
