"""The records of a simulation, in memory or in the folder that ``pyfilo simulate`` wrote."""

import json
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import read_text
from pyfilo_envelope.envelopes._components import WHOLE_RECORD
from pyfilo_envelope.envelopes._inputs import is_simulation, label_of
from pyfilo_envelope.envelopes._records import EventRecords, StationGeometry, StationMotion
from pyfilo_envelope.envelopes._series import TimeSeries
from pyfilo_envelope.envelopes._settings import RecordSettings

_COORDINATES = "latitude", "longitude", "floor_km", "distance_km", "azimuth_deg", "depth_km"


def find_simulation(sources: list[Any]) -> Any:
    """Return the first Simulation, or folder of one, among these sources; or None."""
    for source in sources:
        if is_simulation(source):
            return source
        if isinstance(source, Path):
            folder = source.parent if source.name == "traces.nc" else source
            if (folder / "traces.nc").is_file():
                return folder
    return None


def read_simulated(simulation: Any, settings: RecordSettings) -> EventRecords:
    """Read a Simulation's traces, or its traces.nc, which unlike its SAC files has every station's whole name."""
    label = label_of([simulation])
    try:
        traces, summary = _contents(simulation)
        source_depth, resolved = float(summary["source"]["depth_km"]), float(summary["resolved_frequency_hz"])
        origin, dt = datetime.fromisoformat(traces.attrs["origin_time"]), float(traces.attrs["dt_s"])
        coordinates = np.transpose([traces[name].values for name in _COORDINATES]).tolist()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{label} is not as pyfilo simulate wrote it ({error}); run that again") from None
    if "velocity" not in traces:
        raise InputError(f"{label} holds no velocity; add it to the simulation's output.quantities")
    letters = _matching_components(traces["component"].values.tolist(), settings.channels)
    velocity = traces["velocity"].sel(component=letters, time=slice(*(settings.window or WHOLE_RECORD)))
    if not velocity.size:
        raise InputError(f"{label} has no samples in the window and channels given; its channels are N, E and Z")
    origin_time = origin.replace(tzinfo=origin.tzinfo or UTC).timestamp()
    records = EventRecords(label, [], origin_time, True, source_depth, resolved)
    start, names = float(velocity["time"][0]), traces["station"].values.tolist()
    for name, samples, (*place, station_depth) in zip(names, velocity.values, coordinates, strict=True):
        if fnmatch(name, settings.station):
            motion = TimeSeries(samples.astype(float), dt, start)
            geometry = StationGeometry(*[*place, source_depth - station_depth])
            records.stations.append(StationMotion(name, motion, geometry, True, components="".join(letters)))
    return records


def _contents(simulation: Any) -> tuple[Any, Any]:
    if is_simulation(simulation):
        return simulation.traces, simulation.summary
    import xarray

    summary = json.loads(read_text(simulation / "summary.json"))
    return xarray.load_dataset(simulation / "traces.nc"), summary


def _matching_components(letters: list[str], channels: str | list[str]) -> list[str]:
    """Return the components that match a pattern, as a bare letter or as a channel such as BXZ."""
    patterns = [channels] if isinstance(channels, str) else channels
    return [
        letter
        for letter in letters
        if any(fnmatch(code, pattern) for code in (letter, f"BX{letter}") for pattern in patterns)
    ]
