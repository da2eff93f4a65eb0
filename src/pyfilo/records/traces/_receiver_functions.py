"""Receiver functions and Green's functions, with what the SAC headers of pyfilo and of other programs say of them."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from pyfilo._errors import InputError
from pyfilo.earth.layered._model import KM_PER_DEGREE
from pyfilo.records.traces import _conventions as conventions
from pyfilo.records.traces._codes import preference
from pyfilo.records.traces._reading import WaveformSource, find_files, read_waveform, read_waveforms, sources_of
from pyfilo.records.traces._waveform import Waveform

_HEADER_WITH_UNIT = re.compile(r"(user\d|t\d|a|o)(?: (s/km|s/deg|hz))?")
_UNIT_FACTORS = {None: 1.0, "s/km": 1.0, "s/deg": 1 / KM_PER_DEGREE, "hz": math.pi * math.sqrt(2)}
_COMPONENT_LETTERS = {"radial": ("R", "Q", "V"), "vertical": ("Z", "L", "P")}
_DECONVOLUTION_HEADERS = {
    "gauss": "user0",
    "cosine_corner": "user1",
    "water_level": "user2",
    "water_delay": "user5",
    "water_reflection": "user6",
    "water_regularisation": "user7",
}


def _checked_header_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = " ".join(value.lower().split())
    if not _HEADER_WITH_UNIT.fullmatch(name):
        raise ValueError('give a number, or a SAC header with its unit, such as "user4", "user1 s/deg" or "user7 Hz"')
    return name


NumberOrHeader = Annotated[float | str, BeforeValidator(_checked_header_name)]
"""A config key that takes a number, or the name of a SAC header with its unit, such as "user1 s/deg"."""


def header_value(waveform: Waveform, key: str, source: float | str | None) -> float:
    """Return the number that a `NumberOrHeader` key stands for in a trace, in s, s/km, or 1/s for the Gaussian's a.

    `key` is the key's name, for the InputError that is raised if `source` is None or the trace lacks that header.
    """
    if source is not None and not isinstance(source, str):
        return float(source)
    if match := _match_in(waveform, source):
        return waveform.header[match[1]] * _UNIT_FACTORS[match[2]]
    held = ", ".join(f"{name} = {value:g}" for name, value in waveform.header.items() if name.startswith("user"))
    fault = f"has no header {source.split()[0]}" if source else f"does not clearly state its {key}"
    cure = f'give {key} as a number, or name its header, as in {key} = "user1". It has {held}'
    raise InputError(f"{waveform.path} {fault}; {cure if held else f'give {key}'}")


def _match_in(waveform: Waveform, source: str | None) -> re.Match[str] | None:
    """Return the header's name and its unit, if the trace has that header."""
    match = _HEADER_WITH_UNIT.fullmatch(" ".join((source or "").lower().split()))
    return match if match and match[1] in waveform.header else None


@dataclass(frozen=True, kw_only=True)
class Deconvolution:
    """How pyfilo made a trace from records. Its SAC header carries this, so that synthetics can be made alike.

    Attributes
    ----------
    is_greens_function : bool
        Whether the trace is one component of a Green's function, and not a ratio of two components.
    phase : {"P", "S"}
    gauss : float
        The a of the filter exp(-ω²/4a²) in 1/s, or the nearest a to a cosine filter.
    cosine_corner : float or None
        The frequency in Hz at which a squared-cosine filter, used in place of the Gaussian, reaches zero.
    water_level : float or None
        The floor of the denominator's power, as a fraction of its peak.
    water_delay : float or None
        The measured two-way time through the water, in s.
    water_reflection, water_regularisation : float or None
        The coefficients of the inverse filter, if the water's reverberation was removed from the vertical.
    """

    is_greens_function: bool
    phase: str
    gauss: float
    cosine_corner: float | None = None
    water_level: float | None = None
    water_delay: float | None = None
    water_reflection: float | None = None
    water_regularisation: float | None = None

    def sac_header(self, slowness: float, error: float = math.nan, *, moveout: bool = False) -> dict[str, Any]:
        """Return the headers of a trace with this slowness (s/km) and standard error, perhaps stretched by moveout."""
        numbers = {header: getattr(self, name) for name, header in _DECONVOLUTION_HEADERS.items()}
        numbers |= {"user3": error, "user4": slowness, "user8": slowness if moveout else None}
        marks = {"kuser0": "pyfilo", "kuser1": self.phase, "kuser2": "greens" if self.is_greens_function else "rf"}
        return marks | {name: value for name, value in numbers.items() if value is not None and math.isfinite(value)}


def _deconvolution_in(header: Mapping[str, Any]) -> Deconvolution | None:
    is_marked = header.get("kuser0") == "pyfilo" and header.get("kuser2") in ("rf", "greens")
    if not (is_marked and "user0" in header and header.get("kuser1") in ("P", "S")):
        return None
    numbers = {name: header[key] for name, key in _DECONVOLUTION_HEADERS.items() if key in header}
    return Deconvolution(is_greens_function=header["kuser2"] == "greens", phase=header["kuser1"], **numbers)


@dataclass(frozen=True)
class DeconvolvedTrace:
    """A receiver function or a Green's function, as `read_deconvolved` returns it.

    Attributes
    ----------
    waveform : Waveform
        Its time zero is the direct arrival, and it is scaled so that a filtered unit spike has peak 1.
    slowness : float
        In s/km.
    gauss : float
        The a of the filter exp(-ω²/4a²), in 1/s.
    phase : {"P", "S"} or None
        The incident wave, if the header states it.
    deconvolution : Deconvolution or None
        How it was made, if pyfilo made it.
    standard_error : float
        That of a stack that pyfilo made, or else 0.
    is_stretched : bool
        Whether it was corrected for the moveout of Ps, which puts the multiples at the wrong times.
    notes : list of str
        Where each setting was found, and what was assumed.
    sources : list of str
        Marks of the records behind it, by which a run sees that two data sets share them.
    rotation : tuple or None
        The 2 by 2 matrix that takes (radial, vertical) to its components, if those are (Q, L) or (SV, P).
    """

    waveform: Waveform
    slowness: float
    gauss: float
    phase: str | None
    deconvolution: Deconvolution | None
    standard_error: float
    is_stretched: bool
    notes: list[str]
    sources: list[str]
    rotation: conventions.Rotation | None = None


def read_deconvolved(
    source: WaveformSource,
    *,
    slowness: float | str | None = None,
    gauss: float | str | None = None,
    onset: float | str | None = None,
    normalisation: Literal["peak", "area"] | None = None,
    assumed_gauss: float | None = None,
    channel: str | None = None,
    component: Literal["radial", "vertical"] | None = None,
    coordinates: Literal["ZRT", "LQT", "PSV"] | None = None,
    incidence: float | str | None = None,
    surface_velocities: tuple[float, float] | None = None,
) -> Iterator[DeconvolvedTrace]:
    """Read receiver functions or Green's functions, one at a time, in the conventions of pyfilo.

    Parameters
    ----------
    source : path, pattern, obspy.Stream, obspy.Trace or result with a ``stream()`` method, or a list of those
        Each file gives one trace. Traces in memory keep their headers in ``stats.sac``.
    slowness, gauss, onset : float or str, optional
        The slowness in s/km, the Gaussian's a in 1/s, and the direct arrival's time in s; or the SAC header that
        holds each, such as "user1 s/deg". By default they are where pyfilo, CPS, rf, RfPy or seispy puts them.
    normalisation : {"peak", "area"}, optional
        Whether the filter had unit peak or unit area. By default "peak", unless CPS marked the trace as its own.
    assumed_gauss : float, optional
        The a of a trace that states none. By default such a trace is refused.
    channel : str, optional
        Picks from a Stream or a file with several traces: "*R", or for a back-azimuth bin's stack "80-170.R".
    component : {"radial", "vertical"}, optional
        Without `channel`, the one to take from a Stream of several. By default radial for P and vertical for S.
    coordinates : {"ZRT", "LQT", "PSV"}, optional
        What the records were rotated to. By default the channel's last letter says.
    incidence : float or str, optional
        The angle of an LQT rotation in degrees, or its header. By default rf's header, or else IASP91's angle.
    surface_velocities : tuple of float, optional
        Vp and Vs in km/s of a P-SV-SH transform. By default RfPy's.

    Examples
    --------
    >>> import numpy, obspy
    >>> trace = obspy.Trace(numpy.ones(100), {"delta": 0.1, "sac": {"b": 0, "user0": 0.06, "user1": 2.5}})
    >>> next(read_deconvolved(trace)).notes[0]
    'slowness is from the header user0, as seispy writes it'
    """
    items = sources_of(source)
    patterns = [item for item in items if isinstance(item, Path)]
    paths = [path for pattern in patterns for path in (find_files([pattern]) if _is_pattern(pattern) else [pattern])]
    given = [item for item in items if isinstance(item, Waveform)]
    in_memory = _without_bins(_select(given, channel, component))
    if gauss is None and len(given) > len(in_memory):  # a component that was deconvolved by itself shows the filter
        widths = (conventions.gauss_of_pulse(trace) for trace in given if trace.component in ("Z", "L", "P"))
        assumed_gauss = next(filter(None, widths), assumed_gauss)
    for item in (*paths, *in_memory):
        waveform = read_waveform(item, channel) if isinstance(item, Path) else read_waveforms(item)[0]
        trace = _interpret(waveform, slowness, gauss, onset, normalisation, assumed_gauss)
        yield _with_rotation(trace, coordinates, incidence, surface_velocities)


def _is_pattern(path: Path) -> bool:
    return not path.exists() and bool(set(path.name) & set("*?["))


def _select(traces: list[Waveform], channel: str | None, component: str | None) -> list[Waveform]:
    """Return the traces that match `channel`, or else those of one component."""

    def is_wanted(trace: Waveform) -> bool:
        if channel:
            return preference(trace.channel, channel) is not None
        converted = "vertical" if trace.header.get("kuser1") == "S" else "radial"
        return trace.component in _COMPONENT_LETTERS[component or converted]

    if not channel and len({trace.component for trace in traces if trace.code}) < 2:
        return traces
    chosen = [trace for trace in traces if not trace.code or is_wanted(trace)]
    if traces and not chosen:
        codes = ", ".join(sorted({trace.channel for trace in traces}))
        raise InputError(f"the Stream holds {codes}; set channel to pick one, or select the traces first")
    return chosen


def _without_bins(traces: list[Waveform]) -> list[Waveform]:
    """Leave out pyfilo's stacks of back-azimuth bins, whose location is the bin, if the stack of all is there too."""
    whole = [trace for trace in traces if not (trace.location and _deconvolution_in(trace.header))]
    return whole or traces


def _interpret(
    waveform: Waveform,
    slowness: float | str | None,
    gauss: float | str | None,
    onset: float | str | None,
    normalisation: str | None,
    assumed_gauss: float | None,
) -> DeconvolvedTrace:
    header, notes = waveform.header, []
    convention, deconvolution = conventions.convention_of(waveform), _deconvolution_in(header)

    def setting(key: str, stated: float | str | None) -> float:
        source = getattr(convention, key) if stated is None else stated
        if isinstance(source, str):
            whose = f", as {convention.program} writes it" if stated is None else ""
            notes.append(f"{key} is from the header {source}{whose}")
        return header_value(waveform, key, source)

    if gauss is None and assumed_gauss and not _match_in(waveform, convention.gauss):
        gauss = assumed_gauss
        notes.append(f"the Gaussian's a is not stated, and is taken as {gauss:g}; set gauss if it is not")
    if gauss is None and convention.program == "rf" and "user7" not in header:
        raise InputError(
            f"{waveform.path} is from rf, which does not store its filter; set gauss to 4.443 times the gauss that rf "
            "was given, which is in Hz"
        )
    if onset is None and convention.program == "RfPy" and abs(waveform.start or 0) < waveform.dt:
        onset = waveform.samples.size // 2 * waveform.dt
        notes.append("the direct arrival is taken to be in the middle, where RfPy puts it; set onset if it was cut")
    is_guessed = not isinstance(slowness, int | float) and convention.program in ("CPS", "seispy")
    slowness, gauss = setting("slowness", slowness), setting("gauss", gauss)
    if onset is None and not convention.onset and waveform.start is None:
        raise InputError(
            f"{waveform.path} has no time zero; set onset to the seconds from its start to the direct arrival"
        )
    onset = 0.0 if onset is None and not convention.onset else setting("onset", onset)
    if not gauss > 0:
        raise InputError(f"gauss is {gauss:g}; it must be positive")
    if deconvolution:
        notes = ["slowness, filters and water treatment are from its header, as pyfilo rf wrote them"]
    if not normalisation and convention.normalisation == "area":
        notes.append(f'amplitudes are taken as normalisation = "area", as {convention.program} writes them')
    elif not normalisation and is_guessed:
        notes.append('a spike is taken to have peak 1; if its area is 1, set normalisation = "area"')
    scale = math.sqrt(math.pi) / gauss if (normalisation or convention.normalisation) == "area" else 1.0
    if convention.program == "rf" and header.get("kuser1") == "S":
        scale = -scale
        notes.append("its sign is reversed, since rf mirrors an S receiver function in time alone")
    is_stretched = "user8" in header if deconvolution else convention.program == "rf" and "kuser2" in header
    sources = [hashlib.sha256(waveform.samples.tobytes()).hexdigest()[:16]]
    if deconvolution:  # a stack and its single traces have different samples
        sources.append(f"{deconvolution.phase} waves at {waveform.station}")
    return DeconvolvedTrace(
        waveform=replace(waveform, samples=scale * waveform.samples, start=(waveform.start or 0.0) - onset),
        slowness=slowness,
        gauss=gauss,
        phase=header["kuser1"] if header.get("kuser1") in ("P", "S") else None,
        deconvolution=deconvolution,
        standard_error=header.get("user3", 0.0) if deconvolution else 0.0,
        is_stretched=is_stretched,
        notes=notes,
        sources=sources,
    )


def _with_rotation(
    trace: DeconvolvedTrace,
    coordinates: str | None,
    incidence: float | str | None,
    surface_velocities: tuple[float, float] | None,
) -> DeconvolvedTrace:
    waveform, convention = trace.waveform, conventions.convention_of(trace.waveform)
    by_keys = "LQT" if incidence is not None else "PSV" if surface_velocities else None
    coordinates = coordinates or by_keys or conventions.coordinates_of(waveform)
    if coordinates == "LQT":
        source = convention.incidence if incidence is None and _match_in(waveform, convention.incidence) else incidence
        sine = trace.slowness * conventions.IASP91_SURFACE[trace.phase or "P"]
        angle = math.degrees(math.asin(min(sine, 1))) if source is None else header_value(waveform, "incidence", source)
        rotation = conventions.ray_rotation(angle)
        note = f"it is in LQT, so synthetics are rotated by {angle:.1f}°"
        note += ", as in IASP91; set incidence if that is wrong" if source is None else ""
    elif coordinates == "PSV":
        vp, vs = surface_velocities or conventions.surface_velocities_of(waveform)
        rotation = conventions.free_surface_transform(trace.slowness, vp, vs)
        note = f"it is in P-SV-SH, so synthetics are too, with surface_velocities = [{vp:g}, {vs:g}]"
    else:
        return trace
    return replace(trace, rotation=rotation, notes=[*trace.notes, note])
