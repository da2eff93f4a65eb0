"""The traces to stack, read as an inversion would read them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, Floats, Site, load_data, read_waveform
from pyfilo_hk._settings import HkSettings

WATER_VP = 1.5  # km/s
_ASSUMED_GAUSS = 2.5
_BEFORE, _AFTER = 0.08, 1.1  # the window, as shares of the latest delay


@dataclass(frozen=True)
class Traces:
    """Slowness and the water's two-way time, 0 on land, are per trace."""

    sets: list[DataSet]
    slowness: Floats
    water_delay: Floats
    notes: list[str]

    @property
    def half_width(self) -> float:
        """Of the narrowest pulse at half its height, in s."""
        return np.sqrt(np.log(2)) / max(one.details["gauss"] for one in self.sets)


def read_traces(settings: HkSettings) -> Traces:
    paths = list(dict.fromkeys(path for given in settings.files for path in _expanded(given)))
    sets, delays, notes = [], [], []
    for path in paths:
        waveform = read_waveform(path)
        header = waveform.header if waveform.header.get("kuser0") == "pyfilo" else {}
        table: dict[str, Any] = {"file": path, "window": (0, 3 * waveform.dt), "onset": settings.onset}
        table |= {"kind": "greens_function" if header.get("kuser2") == "greens" else "receiver_function"}
        table |= {"slowness": settings.slowness, "gauss": settings.gauss}
        try:
            details = _load(table).details
        except InputError as error:
            if settings.gauss is not None or "give gauss" not in str(error):
                raise
            table["gauss"] = _ASSUMED_GAUSS
            details = _load(table).details
            notes.append(f"the Gaussian's a is not stated, and is taken as {_ASSUMED_GAUSS}; set gauss if it is not")
        slowness = details["slowness"]
        if details["phase"] != "P":
            raise InputError(f"{path} is of an S wave, and the stack is for P")
        if slowness * max([settings.vp, WATER_VP, *(vp for _, vp, _ in settings.above)]) >= 1:
            raise InputError(f"{path} has slowness {slowness:g} s/km, too large for a P wave in these layers")
        delays.append(settings.water_delay or header.get("user5", 0.0))
        if settings.water_depth is not None:
            delays[-1] = 2 * settings.water_depth * np.sqrt(WATER_VP**-2 - slowness**2)
        elif delays[-1] and not settings.water_delay:
            notes.append("the water's two-way time is from the header, as pyfilo rf measured it")
        sets.append(_longest(table, _latest_delay(settings, delays[-1])))
        notes += sets[-1].notes
    if min(delays) == 0 < max(delays):
        raise InputError("only some of the files state the water's delay; give water_depth or water_delay")
    slowness = np.array([one.details["slowness"] for one in sets])
    return Traces(sets, slowness, np.array(delays), list(dict.fromkeys(notes)))


def _expanded(path: Path) -> Iterator[Path]:
    """A folder that ``pyfilo rf`` wrote stands for its radial traces."""
    found = [path]
    if path.is_dir():
        found = sorted([*path.glob("traces/*.radial.sac"), *path.glob("*.radial.sac")])
    elif not path.exists() and set(path.name) & set("*?["):
        found = sorted(path.parent.glob(path.name))
    if not found:
        raise InputError(f"{path} has no radial traces; name the files")
    for one in found:
        if one.name.endswith((".transverse.sac", ".vertical.sac", "_error.sac")) or one.name.startswith(
            ("stack_t", "stack_v")
        ):
            raise InputError(f"{one} is no radial trace; give only those, or the folder that pyfilo rf wrote")
        yield one.resolve()


def _load(table: dict[str, Any]) -> DataSet:
    return load_data(table, Site(0, 1))[0]


def _latest_delay(settings: HkSettings, water_delay: float) -> float:
    """Return a bound on the delay of any phase that is stacked, whatever the slowness."""
    layers = [*settings.above, (settings.thickness[1], settings.vp, settings.vp / settings.vp_vs[1])]
    p_leg, s_leg = (sum(layer[0] / layer[wave] for layer in layers) for wave in (1, 2))
    used = [*(settings.weights or [1, 1, 1] + [bool(water_delay)] * 2), 0, 0]
    return max(2 * s_leg, (3 * s_leg - 0.7 * p_leg) * bool(used[3]), (s_leg + p_leg + water_delay) * bool(used[4]))


def _longest(table: dict[str, Any], latest: float) -> DataSet:
    """Load the trace with as much margin as it has."""
    for window in ((-_BEFORE, _AFTER), (-_BEFORE, 1.01), (0, 1.01)):
        try:
            return _load(table | {"window": (window[0] * latest, window[1] * latest)})
        except InputError as error:
            fault = str(error)
    if "does not hold the window" in fault:
        fault = f"{fault.partition(', so it')[0]}, but phases come up to {1.01 * latest:.3g} s; narrow the ranges"
    raise InputError(fault)
