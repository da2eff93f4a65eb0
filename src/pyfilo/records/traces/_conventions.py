"""Where other programs keep a receiver function's settings, and how they rotate its components."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.records.traces._waveform import Waveform

Rotation = tuple[tuple[float, float], tuple[float, float]]
"""Takes (radial, vertical) to the components that stand in their place."""

_RFPY_CHANNELS = ("RFR", "RFQ", "RFV", "RFZ", "RFL", "RFP", "RFT", "RFH")
IASP91_SURFACE = {"P": 5.8, "S": 3.36}  # km/s, from which programs compute the angle of incidence
_RFPY_SURFACE = (6.0, 3.5)  # km/s, its default Vp and Vs


@dataclass(frozen=True)
class Convention:
    """The headers in which a program keeps each setting, as a config would name them."""

    program: str = ""
    slowness: str | None = None
    gauss: str | None = None
    onset: str | None = None
    normalisation: str = "peak"
    incidence: str | None = None


def convention_of(waveform: Waveform) -> Convention:
    """Return the one convention that the headers fit, or an empty one if there is doubt."""
    header = waveform.header

    def holds(name: str, low: float, high: float) -> bool:
        return bool(low <= header.get(name, math.nan) <= high)

    if header.get("kuser0") == "pyfilo":
        return Convention("pyfilo", "user4", "user0")
    if header.get("kuser0") in ("rf", "rfstack") or (header.get("kuser1") in ("P", "S") and holds("user1", 1, 20)):
        return Convention("rf", "user1 s/deg", "user7 hz", "a", incidence="user0")
    if header.get("kuser0") == "RfPy" or waveform.code in _RFPY_CHANNELS:
        return Convention("RfPy", "user4" if header.get("kuser0") == "RfPy" else None)
    if header.get("kuser0") == "Rftn":  # only this mark, and never a guess, may rescale the amplitudes
        return Convention("CPS", "user4", "user0", normalisation="area")
    candidates = []
    if holds("user4", 0.01, 0.2) and holds("user0", 0.3, 30):
        candidates.append(Convention("CPS", "user4", "user0"))
    if holds("user0", 0.01, 0.2) and holds("user1", 0.3, 30):
        candidates.append(Convention("seispy", "user0", "user1"))
    return candidates[0] if len(candidates) == 1 else Convention()


def headers_of_attributes(stats: Any, begin: float) -> dict[str, Any]:
    """Return what rf or RfPy attached to a Trace in memory, as SAC headers. `begin` is its b so far."""
    if stats.get("is_rf") and "slow" in stats:
        lags = stats.get("taxis", ())
        header = {"kuser0": "RfPy", "user4": stats.slow, "user1": stats.get("vp"), "user2": stats.get("vs")}
        header["b"] = float(lags[0]) if len(lags) == stats.npts else None
    elif stats.get("type") in ("rf", "rfstack") and "onset" in stats:
        filters = re.findall(r"\bgauss=(\d[\d.]*(?:e[-+]?\d+)?)", " ".join(stats.get("processing", ())))
        header = {"kuser0": "rf", "kuser1": str(stats.get("phase", "P"))[-1].upper(), "kuser2": stats.get("moveout")}
        header |= {"user0": stats.get("inclination"), "user1": stats.get("slowness")}
        header |= {"b": begin, "a": begin + (stats.onset - stats.starttime)}
        header["user7"] = float(filters[-1]) if filters else None
    else:
        return {}
    return {name: value for name, value in header.items() if value is not None}


def coordinates_of(waveform: Waveform) -> str:
    """Return "ZRT", "LQT" or "PSV", by a trace's channel or else by the end of its file's name."""
    code = waveform.code.upper() or ("Q" if re.search(r"[._]Q(\.\w+)?$", waveform.path.name) else "")
    if len(code) <= 3 and code.endswith(("Q", "L")):
        return "LQT"
    return "PSV" if code in ("RFV", "RFP", "V", "SV") else "ZRT"


def surface_velocities_of(waveform: Waveform) -> tuple[float, float]:
    """Return the Vp and Vs in km/s that RfPy attached to a trace, or else its defaults."""
    header = waveform.header if waveform.header.get("kuser0") == "RfPy" else {}
    return header.get("user1", _RFPY_SURFACE[0]), header.get("user2", _RFPY_SURFACE[1])


def gauss_of_pulse(direct: Waveform) -> float | None:
    """Return the a of exp(-a²t²) that is as wide at half height as a component deconvolved by itself, or None."""
    heights = direct.samples / (direct.samples.max() or 1)
    after = heights[heights.argmax() :]
    below = int(np.argmax(after < 0.5))
    if not (below > 1 and abs(direct.samples.max() - 1) < 0.02):
        return None
    half_width = direct.dt * np.interp(0.5, after[[below, below - 1]], [below, below - 1])
    return float(f"{math.sqrt(math.log(2)) / half_width:.3g}")


def ray_rotation(incidence: float) -> Rotation:
    """Return the rotation to (Q, L) for an angle in degrees from the vertical. Q is positive away from the source."""
    if not 0 <= incidence < 90:
        raise InputError(f"the angle of incidence is {incidence:g}; give incidence in degrees from the vertical")
    cosine, sine = math.cos(math.radians(incidence)), math.sin(math.radians(incidence))
    return (cosine, -sine), (sine, cosine)


def free_surface_transform(slowness: float, vp: float, vs: float) -> Rotation:
    """Return the matrix that gives the upgoing (SV, P) under a free surface with these velocities (Kennett 1991)."""
    if not (0 < vs < vp and slowness * vp < 1):
        raise InputError(f"surface_velocities is [{vp:g}, {vs:g}]; give Vp and then Vs in km/s, below 1/slowness")
    cosine_p, cosine_s = (math.sqrt(1 - (slowness * speed) ** 2) for speed in (vp, vs))
    half_cosine = 0.5 - (slowness * vs) ** 2  # of twice the S wave's angle
    return (half_cosine / cosine_s, -slowness * vs), (slowness * vs**2 / vp, half_cosine / cosine_p)
