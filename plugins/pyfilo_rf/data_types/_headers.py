"""Slowness, Gaussian width and onset from the SAC headers of other programs."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Processing, Waveform
from pyfilo_rf.methods._filters import InverseWaterFilter, LowPass

_HEADER = re.compile(r"(user\d|t\d|a|o)(?: (s/km|s/deg|hz))?")
_KIND_CODES = {"receiver_function": "rf", "greens_function": "greens"}
_UNITS = {None: 1.0, "s/km": 1.0, "s/deg": 1 / KM_PER_DEGREE, "hz": math.pi * math.sqrt(2)}


@dataclass(frozen=True)
class Convention:
    """Where a program keeps each setting, as a config would name it."""

    program: str
    slowness: str
    gauss: str
    onset: str | None = None
    normalisation: str = "peak"


@dataclass(frozen=True)
class Treatment:
    """How ``pyfilo rf`` made a trace. Its SAC header carries this, so that synthetics can be made alike."""

    kind: str
    phase: str
    lowpass: LowPass
    water_level: float | None
    water_delay: float | None
    inverse: InverseWaterFilter | None

    def header(self, slowness: float, error: float) -> dict[str, Any]:
        header = {
            "kuser0": "pyfilo",
            "kuser1": self.phase,
            "kuser2": _KIND_CODES[self.kind],
            "user0": self.lowpass.gauss,
        }
        numbers = {"user1": self.lowpass.corner, "user2": self.water_level, "user3": error, "user4": slowness}
        numbers["user5"] = self.water_delay
        if self.inverse:
            numbers |= {"user6": self.inverse.reflection, "user7": self.inverse.regularisation}
        return header | {key: value for key, value in numbers.items() if value is not None}

    @classmethod
    def of(cls, header: Mapping[str, Any]) -> "Treatment | None":
        kind = next((kind for kind, code in _KIND_CODES.items() if header.get("kuser2") == code), None)
        if header.get("kuser0") != "pyfilo" or kind is None:
            return None
        inverse = InverseWaterFilter(header["user5"], header["user6"], header["user7"]) if "user7" in header else None
        lowpass = LowPass(header["user0"], header.get("user1"))
        return cls(kind, header["kuser1"], lowpass, header.get("user2"), header.get("user5"), inverse)

    @property
    def processing(self) -> Processing:
        return Processing(self.lowpass if self.lowpass.corner else None, self.inverse, self.water_level is not None)


def _number_or_header(text: Any) -> Any:
    """Check a header's name with its unit, such as "user1 s/deg"."""
    if not isinstance(text, str):
        return text
    text = " ".join(text.lower().split())
    if not _HEADER.fullmatch(text):
        raise ValueError('give a number, or a SAC header with its unit, such as "user4", "user1 s/deg" or "user7 Hz"')
    return text


NumberOrHeader = Annotated[float | str, BeforeValidator(_number_or_header)]


def recognise(header: Mapping[str, Any]) -> Convention | None:
    """Return the one convention that the headers fit, or None if there is doubt."""

    def holds(name: str, low: float, high: float) -> bool:
        return bool(low <= header.get(name, math.nan) <= high)

    if header.get("kuser0") == "pyfilo":
        return Convention("pyfilo", "user4", "user0")
    if header.get("kuser0") in ("rf", "rfstack") or (header.get("kuser1") in ("P", "S") and holds("user1", 1, 20)):
        return Convention("rf", "user1 s/deg", "user7 hz", "a")
    if header.get("kuser0") == "Rftn":  # only this mark, and never a guess, may rescale the amplitudes
        return Convention("CPS", "user4", "user0", normalisation="area")
    fits = []
    if holds("user4", 0.01, 0.2) and holds("user0", 0.3, 30):
        fits.append(Convention("CPS", "user4", "user0"))
    if holds("user0", 0.01, 0.2) and holds("user1", 0.3, 30):
        fits.append(Convention("seispy", "user0", "user1"))
    return fits[0] if len(fits) == 1 else None


def setting(
    waveform: Waveform, key: str, given: float | str | None, convention: Convention | None
) -> tuple[float, str]:
    """Return a setting, from the config or else from a header, and a note of where it was found."""
    if isinstance(given, int | float):
        return given, ""
    name = given or getattr(convention, key, None)
    match = _HEADER.fullmatch(name or "")
    if match is None or match[1] not in waveform.header:
        held = ", ".join(f"{one} = {value:g}" for one, value in waveform.header.items() if one.startswith("user"))
        cure = f'give {key} as a number, or name its header, as in {key} = "user1"' if held else f"give {key}"
        what = f"has no header {match[1]}" if match else f"does not clearly state its {key}"
        raise InputError(f"{waveform.path} {what}; {cure}" + (f". It has {held}" if held else ""))
    whose = f", as {convention.program} writes it" if convention and not given else ""
    return waveform.header[match[1]] * _UNITS[match[2]], f"{key} is from the header {name}{whose}"
