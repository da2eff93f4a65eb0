"""The traces to stack, each cut to the delays of its phases, with the two-way time of its water."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, find_files
from pyfilo.records import DeconvolvedTrace, Waveform, read_deconvolved
from pyfilo_hk.stacking._phases import WATER_VP, TargetLayer
from pyfilo_hk.stacking._settings import HkSettings

_ASSUMED_GAUSS = 2.5
_WINDOWS = ((-0.08, 1.1), (-0.08, 1.01), (0, 1.01))  # as shares of the latest delay, in order of preference
_WATER_MISMATCH = 0.1  # of the measured two-way time


@dataclass(frozen=True)
class Gather:
    """One station's traces. `water_delay` is each one's two-way time in s, and 0 on land."""

    traces: list[DeconvolvedTrace]
    water_delay: Floats
    notes: list[str]
    warnings: list[str]

    @property
    def slowness(self) -> Floats:
        """Of each trace, in s/km."""
        return np.array([trace.slowness for trace in self.traces])

    @property
    def mean_ray(self) -> tuple[float, float]:
        """The mean slowness and the mean water delay, for which the summary's delays are given."""
        return float(self.slowness.mean()), float(self.water_delay.mean())

    @property
    def half_width(self) -> float:
        """Of the narrowest pulse at half its height, in s."""
        return np.sqrt(np.log(2)) / max(trace.gauss for trace in self.traces)


def read_gather(settings: HkSettings) -> Gather:
    paths = dict.fromkeys(path for source in settings.files if isinstance(source, Path) for path in _radials(source))
    in_memory = [source for source in settings.files if isinstance(source, Waveform)]
    in_full = read_deconvolved(
        [*paths, *in_memory],
        slowness=settings.slowness,
        gauss=settings.gauss,
        onset=settings.onset,
        assumed_gauss=_ASSUMED_GAUSS,
    )
    traces, water_delays, notes, warnings = [], [], [], []
    for trace in in_full:
        _check_wave(trace, settings)
        measured = (trace.deconvolution and trace.deconvolution.water_delay) or 0.0
        if settings.water_depth is not None:
            water_delay = 2 * settings.water_depth * np.sqrt(WATER_VP**-2 - trace.slowness**2)
        else:
            water_delay = settings.water_delay or measured
            if measured and not settings.water_delay:
                notes.append("the water's two-way time is from the header, as pyfilo rf measured it")
        if measured and abs(water_delay - measured) > _WATER_MISMATCH * measured:
            warnings.append(_water_warning(measured, settings))
        if trace.is_stretched:
            warnings.append(
                f"{trace.waveform.path.name} was stretched by moveout, which puts its multiples at the wrong times; "
                "give the folder that pyfilo rf wrote, whose single traces are not stretched"
            )
        latest, end = _latest_delay(settings, water_delay), trace.waveform.time[-1]
        if end < _WINDOWS[-1][1] * latest - trace.waveform.dt:
            notes.append(
                f"the traces end at {end:.3g} s, before the last multiples of the thickest layers, which are stacked "
                "without those; in pyfilo rf, deconvolution.window makes longer traces"
            )
        traces.append(replace(trace, waveform=_windowed(trace.waveform, latest)))
        water_delays.append(water_delay)
        notes += trace.notes
    stations = sorted({trace.waveform.station for trace in traces if trace.waveform.in_memory} - {""})
    if len(stations) > 1:
        raise InputError(
            f"the Stream holds the stations {', '.join(stations)}; give one's traces, "
            f'as from stream.select(station="{stations[0]}")'
        )
    if min(water_delays) == 0 < max(water_delays):
        raise InputError("only some of the files state the water's delay; give water_depth or water_delay")
    return Gather(traces, np.array(water_delays), list(dict.fromkeys(notes)), list(dict.fromkeys(warnings)))


def _radials(source: Path) -> Iterator[Path]:
    """Yield the files that a path stands for. A folder that ``pyfilo rf`` wrote stands for its radial traces."""
    paths = [source]
    if source.is_dir():
        paths = sorted([*source.glob("traces/*.radial.sac"), *source.glob("*.radial.sac")])
    elif not source.exists() and set(source.name) & set("*?["):
        paths = find_files([source])
    if not paths and (stations := sorted(folder.parent for folder in source.glob("stations/*/traces"))):
        raise InputError(
            f"{source} holds the traces of {len(stations)} station(s); give one's folder, as in {stations[0]}"
        )
    if not paths:
        raise InputError(f"{source} has no radial traces; name the files")
    for path in paths:
        is_other_component = path.name.endswith((".transverse.sac", ".vertical.sac", "_error.sac"))
        if is_other_component or path.name.startswith(("stack_t", "stack_v")):
            raise InputError(f"{path} is no radial trace; give only those, or the folder that pyfilo rf wrote")
        yield path.resolve()


def _check_wave(trace: DeconvolvedTrace, settings: HkSettings) -> None:
    """Refuse all but the radial of a P wave that can travel in the layers and the water."""
    path = trace.waveform.path
    if trace.phase == "S":
        raise InputError(f"{path} is of an S wave, and the stack is for P")
    if trace.waveform.code.endswith(("T", "Z") if trace.deconvolution else ("HT", "RFT", "RFH")):
        raise InputError(f"{path} is no radial trace; give only those")
    fastest = max(TargetLayer(settings.vp, settings.above).fastest_vp, WATER_VP)
    if not 0 <= trace.slowness * fastest < 1:
        raise InputError(
            f"{path} has slowness {trace.slowness:g} s/km, which no P wave has in these layers; "
            f'if it is in s/deg, divide it by {KM_PER_DEGREE:g}, or name its header as in "user1 s/deg"'
        )


def _water_warning(measured: float, settings: HkSettings) -> str:
    if settings.water_delay:
        stated = f"water_delay is {settings.water_delay:g} s"
    else:
        stated = f"water_depth is {settings.water_depth:g} km"
    depth = measured * WATER_VP / 2
    return f"pyfilo rf measured a water delay of {measured:.2f} s, or about {depth:.2f} km of water, but {stated}"


def _latest_delay(settings: HkSettings, water_delay: float) -> float:
    """Return a bound on the delay of any phase that is stacked, whatever the slowness."""
    layers = [*settings.above, (settings.thickness[1], settings.vp, settings.vp / settings.vp_vs[1])]
    p_leg = sum(thickness / vp for thickness, vp, _ in layers)
    s_leg = sum(thickness / vs for thickness, _, vs in layers)
    weights = [*(settings.weights or [1, 1, 1, water_delay, water_delay]), 0, 0]
    psss_delay = 3 * s_leg - 0.7 * p_leg if weights[3] else 0.0  # an oblique ray spends less time in its P leg
    water_multiple_delay = s_leg + p_leg + water_delay if weights[4] else 0.0
    return max(2 * s_leg, psss_delay, water_multiple_delay)


def _windowed(waveform: Waveform, latest: float) -> Waveform:
    """Return the trace from time zero to the latest delay or its end, with as much margin as it has."""
    first, last = waveform.time[[0, -1]]
    if first > 0.99 * waveform.dt or last <= 0:
        raise InputError(f"{waveform.path} runs from {first:g} to {last:g} s, so it lacks the direct wave; check onset")
    latest = min(latest, last / _WINDOWS[-1][1])
    for start, end in _WINDOWS:
        try:
            window = waveform.cut(start * latest, end * latest)
            break
        except InputError:  # the margin is missing, or has a gap
            if (start, end) == _WINDOWS[-1]:
                raise
    if not window.samples.any():
        raise InputError(f"{waveform.path} is zero throughout the window")
    return window
