"""The traces to stack, read as an inversion would read them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, Floats, Site, load_data, read_waveform
from pyfilo_hk.stacking._settings import HkSettings

WATER_VP = 1.5  # km/s
_ASSUMED_GAUSS = 2.5
_BEFORE, _AFTER = 0.08, 1.1  # the window, as shares of the latest delay
_WATER_MISMATCH = 0.1  # of the measured two-way time


@dataclass(frozen=True)
class Traces:
    """Slowness and the water's two-way time, 0 on land, are per trace."""

    sets: list[DataSet]
    slowness: Floats
    water_delay: Floats
    notes: list[str]
    warnings: list[str]
    paths: list[Path]

    @property
    def half_width(self) -> float:
        """Of the narrowest pulse at half its height, in s."""
        return np.sqrt(np.log(2)) / max(one.details["gauss"] for one in self.sets)


def read_traces(settings: HkSettings) -> Traces:
    paths = list(dict.fromkeys(path for given in settings.files for path in _expanded(given)))
    sets, delays, notes, warnings = [], [], [], []
    for path in paths:
        waveform = read_waveform(path)
        header = waveform.header if waveform.header.get("kuser0") == "pyfilo" else {}
        table: dict[str, Any] = {"file": path, "window": (0, 3 * waveform.dt), "onset": settings.onset}
        table |= {"kind": "greens_function" if header.get("kuser2") == "greens" else "receiver_function"}
        table |= {"slowness": settings.slowness, "gauss": settings.gauss}
        # The reader is shown the header's own water, since the options may overrule that.
        measured = header.get("user5", 0.0)
        site = Site(measured * WATER_VP / 2, math.inf)
        try:
            details = _load(table, site).details
        except InputError as error:
            if settings.gauss is not None or "give gauss" not in str(error):
                raise
            table["gauss"] = _ASSUMED_GAUSS
            details = _load(table, site).details
            notes.append(f"the Gaussian's a is not stated, and is taken as {_ASSUMED_GAUSS}; set gauss if it is not")
        slowness = details["slowness"]
        if details["phase"] != "P":
            raise InputError(f"{path} is of an S wave, and the stack is for P")
        if slowness * max([settings.vp, WATER_VP, *(vp for _, vp, _ in settings.above)]) >= 1:
            raise InputError(f"{path} has slowness {slowness:g} s/km, too large for a P wave in these layers")
        delays.append(settings.water_delay or measured)
        if settings.water_depth is not None:
            delays[-1] = 2 * settings.water_depth * np.sqrt(WATER_VP**-2 - slowness**2)
        elif delays[-1] and not settings.water_delay:
            notes.append("the water's two-way time is from the header, as pyfilo rf measured it")
        if measured and abs(delays[-1] - measured) > _WATER_MISMATCH * measured:
            given = (
                f"water_delay is {settings.water_delay:g} s"
                if settings.water_delay
                else f"water_depth is {settings.water_depth:g} km"
            )
            warnings.append(
                f"pyfilo rf measured a water delay of {measured:.2f} s, or about {site.water_depth:.2f} km of water, "
                f"but {given}"
            )
        if "user8" in header:
            warnings.append(
                f"{path.name} was stretched by moveout, which puts its multiples at the wrong times; "
                "give the folder that pyfilo rf wrote, whose single traces are not stretched"
            )
        sets.append(_longest(table, site, _latest_delay(settings, delays[-1])))
        notes += sets[-1].notes
    if min(delays) == 0 < max(delays):
        raise InputError("only some of the files state the water's delay; give water_depth or water_delay")
    slowness = np.array([one.details["slowness"] for one in sets])
    return Traces(sets, slowness, np.array(delays), list(dict.fromkeys(notes)), list(dict.fromkeys(warnings)), paths)


def _expanded(path: Path) -> Iterator[Path]:
    """A folder that ``pyfilo rf`` wrote stands for its radial traces."""
    found = [path]
    if path.is_dir():
        found = sorted([*path.glob("traces/*.radial.sac"), *path.glob("*.radial.sac")])
    elif not path.exists() and set(path.name) & set("*?["):
        found = sorted(path.parent.glob(path.name))
    if not found and (stations := sorted(one.parent for one in path.glob("stations/*/traces"))):
        raise InputError(
            f"{path} holds the traces of {len(stations)} station(s); give one's folder, as in {stations[0]}"
        )
    if not found:
        raise InputError(f"{path} has no radial traces; name the files")
    for one in found:
        if one.name.endswith((".transverse.sac", ".vertical.sac", "_error.sac")) or one.name.startswith(
            ("stack_t", "stack_v")
        ):
            raise InputError(f"{one} is no radial trace; give only those, or the folder that pyfilo rf wrote")
        yield one.resolve()


def _load(table: dict[str, Any], site: Site) -> DataSet:
    return load_data(table, site)[0]


def _latest_delay(settings: HkSettings, water_delay: float) -> float:
    """Return a bound on the delay of any phase that is stacked, whatever the slowness."""
    layers = [*settings.above, (settings.thickness[1], settings.vp, settings.vp / settings.vp_vs[1])]
    p_leg, s_leg = (sum(layer[0] / layer[wave] for layer in layers) for wave in (1, 2))
    used = [*(settings.weights or [1, 1, 1] + [bool(water_delay)] * 2), 0, 0]
    return max(2 * s_leg, (3 * s_leg - 0.7 * p_leg) * bool(used[3]), (s_leg + p_leg + water_delay) * bool(used[4]))


def _longest(table: dict[str, Any], site: Site, latest: float) -> DataSet:
    """Load the trace with as much margin as it has."""
    for window in ((-_BEFORE, _AFTER), (-_BEFORE, 1.01), (0, 1.01)):
        try:
            return _load(table | {"window": (window[0] * latest, window[1] * latest)}, site)
        except InputError as error:
            fault = str(error)
    if "does not hold the window" in fault:
        fault = f"{fault.partition(', so it')[0]}, but phases come up to {1.01 * latest:.3g} s; narrow the ranges"
    raise InputError(fault)
