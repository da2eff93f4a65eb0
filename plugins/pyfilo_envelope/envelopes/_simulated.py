"""The traces that ``pyfilo simulate`` wrote."""

import json
import math
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import read_text
from pyfilo_envelope.envelopes._records import Place, Record, Records
from pyfilo_envelope.envelopes._series import Series
from pyfilo_envelope.envelopes._settings import RecordSettings


def simulation_folder(path: Path) -> Path | None:
    folder = path.parent if path.name == "traces.nc" else path
    return folder if (folder / "traces.nc").is_file() else None


def read_simulation(folder: Path, settings: RecordSettings) -> Records:
    """Read traces.nc, which unlike the SAC files has every station, with its whole name."""
    import xarray

    try:
        summary = json.loads(read_text(folder / "summary.json"))
        depth, traces = float(summary["source"]["depth_km"]), xarray.load_dataset(folder / "traces.nc")
        origin, dt = datetime.fromisoformat(traces.attrs["origin_time"]), float(traces.attrs["dt_s"])
        keys = "latitude", "longitude", "floor_km", "distance_km", "azimuth_deg", "depth_km"
        places = np.transpose([traces[key].values for key in keys]).tolist()
        resolved = float(summary["resolved_frequency_hz"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} is not as pyfilo simulate wrote it ({error}); run that again") from None
    if "velocity" not in traces:
        raise InputError(f"{folder} holds no velocity; add it to the simulation's output.quantities")
    first, last = settings.window or (-math.inf, math.inf)
    rows = [one for one in traces["component"].values if any(fnmatch(to + one, settings.channels) for to in ("", "BX"))]
    velocity = traces["velocity"].sel(component=rows, time=slice(first, last))
    if not velocity.size:
        raise InputError(f"{folder} has no samples in the window and channels given; its channels are N, E and Z")
    found = Records([], origin.replace(tzinfo=origin.tzinfo or UTC).timestamp(), True, depth, resolved)
    start = float(velocity["time"][0])
    for name, values, (*place, own) in zip(traces["station"].values.tolist(), velocity.values, places, strict=True):
        if fnmatch(name, settings.station):
            motion = Series(values.astype(float), dt, start)
            found.stations.append(
                Record(name, motion, Place(*[*place, depth - own]), physical=True, letters="".join(rows))
            )
    return found
