"""Traces in OpenSWPC's SAC files, with its names, units and headers."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

import pyfilo
from pyfilo.plugin_api import write_sac
from pyfilo_legacy.openswpc._translate import Translation

_FILES = {  # the first letter, its unit per SI unit, and idep
    "velocity": ("V", 1e9, "ivel"),
    "displacement": ("U", 1e9, "idisp"),
    "stress": ("S", 1.0, "iunkn"),
    "strain": ("E", 1.0, "iunkn"),
}
_AXES = {"N": "x", "E": "y", "Z": "z"}


def earlier_traces(folder: Path, title: str) -> list[Path]:
    name = re.compile(re.escape(title) + r"\.3d\..+\.[VUSE][xyz]+\.sac")
    return sorted(path for path in folder.glob("wav/*") if name.fullmatch(path.name))


def write_traces(folder: Path, translation: Translation, simulation: "pyfilo.Simulation") -> None:
    job, traces = translation.job, simulation.traces
    if not translation.config["station"]:
        return
    (folder / "wav").mkdir(exist_ok=True)
    count, output = (job["nt"] - 1) // job["ntdec_w"] + 1, translation.config["output"]
    shared, (x, y) = _source_header(translation), (translation.sources[0][axis] for axis in "xy")
    for number, table in enumerate(translation.config["station"]):
        station, north, east = traces.isel(station=number), table["x"] - x, table["y"] - y
        header = shared | {
            "kstnm": table["name"],
            "stla": station["latitude"].item(),
            "stlo": station["longitude"].item(),
        }
        header |= {"stdp": 1e3 * _true_depth(translation, station["depth_km"].item()), "dist": math.hypot(north, east)}
        header |= {"az": math.degrees(math.atan2(east, north)), "baz": math.degrees(math.atan2(-east, -north))}
        for quantity in output["quantities"]:
            (letter, scale, kind), recorded = _FILES[quantity], station[quantity]
            for component, samples in zip(recorded[recorded.dims[0]].values, recorded.values, strict=True):
                name = letter + _AXES.get(component, component)
                about: dict[str, Any] = header | {"kcmpnm": name, "idep": kind}
                if component in _AXES:
                    level = component != "Z"
                    about |= {"cmpinc": 90.0 * level, "cmpaz": (job["phi"] + 90 * (component == "E")) * level}
                path = folder / "wav" / f"{job['title']}.3d.{table['name']}.{name}.sac"
                write_sac(path, scale * samples[:count], output["dt"], job["tbeg"], **about)


def _source_header(translation: Translation) -> dict[str, Any]:
    """The place and mechanism are the first row's, and the magnitude is that of all rows' moments."""
    job, region, first = translation.job, translation.region, translation.sources[0]
    latitude, longitude = region.frame.to_geographic(first["x"], first["y"])
    depth = region.depths(first["on"], np.array([[first["x"], first["y"]]]))[0] if "on" in first else first["depth"]
    header = {"kevnm": job["title"].encode("ascii", "replace").decode()[:16], "o": first["start"], "lcalda": False}
    header |= {"evla": float(latitude), "evlo": float(longitude), "evdp": _true_depth(translation, depth)}
    header |= {f"user{number}": element for number, element in enumerate(first.get("tensor") or first["impulse"])}
    if "moment" in first:
        header["mag"] = (math.log10(sum(source["moment"] for source in translation.sources)) - 9.1) / 1.5
    return header | {"user6": job["clon"], "user7": job["clat"], "user8": job["phi"]}


def _true_depth(translation: Translation, z: float) -> float:
    return -6371 * math.expm1(-z / 6371) if translation.config["model"]["flatten"] else z
