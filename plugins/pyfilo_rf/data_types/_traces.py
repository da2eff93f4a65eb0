"""The ``receiver_function`` and ``greens_function`` data types."""

import hashlib
import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from pyfilo import InputError
from pyfilo.plugin_api import (
    DataSet,
    DataType,
    FixedOrRange,
    InputPath,
    PlaneWaveForward,
    Range,
    Site,
    Waveform,
    read_waveform,
    variable_name,
)
from pyfilo_rf.data_types._forward import TraceForward, unknown_or_number
from pyfilo_rf.data_types._headers import NumberOrHeader, Treatment, recognise, setting

_STACKED_SPREAD = 0.02  # s/km; over a wider range of slowness, multiples no longer line up
_WATER_MISMATCH = 0.1  # of the measured two-way time


@dataclass(frozen=True)
class _Record:
    name: str
    trace: Waveform
    slowness: float
    gauss: float
    notes: list[str]
    phase: str
    treatment: Treatment | None
    sources: list[str]


class _Trace(DataType):
    file: InputPath
    """A waveform file, or a pattern with * or ? in its last part."""
    window: Range
    """First and last time fitted, in s after the direct arrival."""
    phase: Literal["P", "S"] | None = None
    """By default P, or what pyfilo rf wrote in the file."""
    slowness: NumberOrHeader | None = None
    """s/km, or a SAC header such as "user4" or "user1 s/deg". By default from the headers of CPS, rf or seispy."""
    gauss: NumberOrHeader | None = None
    """The a of exp(-ω²/4a²) in 1/s, or a header such as "user0" or "user7 Hz". The default is as for slowness."""
    onset: NumberOrHeader | None = None
    """The direct arrival's time in the file, in s, or a header. In a format with no zero, from the first sample."""
    normalisation: Literal["peak", "area"] | None = None
    """Whether the filter had unit peak or unit area. By default "peak", unless CPS marked the file as its own."""
    channel: str | None = None
    """Picks from a file with several traces, such as "*R"."""
    stack: bool = True
    """Fit the mean of several files, at their mean slowness. If false, each is a data set."""
    correlation: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Of the noise between neighbouring samples. By default exp(-(a dt)²/2), that of filtered white noise."""
    duration: PositiveFloat | None = None
    """Compute over this many seconds, after which echoes wrap round: that of the data's division, or just long."""
    time_shift: FixedOrRange | None = None
    """How late the trace is, in s; a range is sampled."""
    sediment_q: FixedOrRange | None = None
    """Qs of the sediment, with Qp twice that; a range is sampled, uniformly in its logarithm, and shared by traces."""
    sediment_vs: PositiveFloat = 1.0
    """Layers slower than this, in km/s, are sediment."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.sediment_q and self.sediment_q[0] < 1:
            raise ValueError("sediment_q must be at least 1; give Q, not 1/Q")
        if self.time_shift and max(map(abs, self.time_shift)) > (self.window[1] - self.window[0]) / 10:
            raise ValueError("time_shift must stay within a tenth of the window; correct a larger one with onset")
        return self

    @abstractmethod
    def _label(self, phase: str) -> str: ...

    @abstractmethod
    def _forward(self, record: _Record, window: tuple[float, float]) -> PlaneWaveForward: ...

    def load(self, site: Site) -> list[DataSet]:
        records = [self._read(path) for path in _matches(self.file)]
        if self.stack and len(records) > 1:
            records = [_stack(self.file, records)]
        return [self._data_set(_against_water(record, site)) for record in records]

    def _read(self, path: Path) -> _Record:
        trace = read_waveform(path, self.channel)
        convention = recognise(trace.header)
        treatment = Treatment.of(trace.header)
        sources = [hashlib.sha256(trace.samples.tobytes()).hexdigest()[:16]]
        if treatment:  # a stack and its traces are different files
            sources.append(f"{treatment.phase} waves at {trace.station}")
        if treatment and treatment.kind != self.kind:
            raise InputError(f'{path} was made as a {treatment.kind}; set kind = "{treatment.kind}"')
        if trace.header.get("kuser1") == "S" and not (self.phase or treatment):
            raise InputError(f'{path} says in its header kuser1 that it is of an S wave; set phase = "S"')
        slowness, slowness_note = setting(trace, "slowness", self.slowness, convention)
        gauss, gauss_note = setting(trace, "gauss", self.gauss, convention)
        onset, onset_note = 0.0, ""
        if self.onset is not None or (convention and convention.onset):
            onset, onset_note = setting(trace, "onset", self.onset, convention)
        elif trace.start is None:
            raise InputError(f"{path} has no time zero; set onset to the seconds from its start to the direct arrival")
        if not gauss > 0:
            raise InputError(f"gauss is {gauss:g}; it must be positive")
        normalisation = self.normalisation or (convention.normalisation if convention else "peak")
        scale = math.sqrt(math.pi) / gauss if normalisation == "area" else 1.0
        notes = [slowness_note, gauss_note, onset_note]
        phase = self.phase or (treatment.phase if treatment else "P")
        if treatment:
            notes = ["slowness, filters and water treatment are from its header, as pyfilo rf wrote them"]
        if convention and scale != 1 and not self.normalisation:
            notes.append(f'amplitudes are taken as normalisation = "area", as {convention.program} writes them')
        elif slowness_note and not self.normalisation and convention and convention.program in ("CPS", "seispy"):
            notes.append('a spike is taken to have peak 1; if its area is 1, set normalisation = "area"')
        trace = replace(trace, samples=scale * trace.samples, start=(trace.start or 0.0) - onset).cut(*self.window)
        if not trace.samples.any():
            raise InputError(f"{path} is zero throughout the window")
        return _Record(path.name, trace, slowness, gauss, [note for note in notes if note], phase, treatment, sources)

    def _data_set(self, record: _Record) -> DataSet:
        trace, time = record.trace, record.trace.time
        traces = self._forward(record, (time[0], time[-1]))
        own_name = record.name if not self.name else self.name if self.stack else f"{self.name} {record.name}"
        shift = unknown_or_number(f"time_shift_{variable_name(own_name)}_s", self.time_shift, shared=False)
        quality = unknown_or_number("sediment_q", self.sediment_q, log=True)
        peak = float(np.abs(trace.samples).max())
        error = trace.header.get("user3", 0.0) if record.treatment else 0.0
        filtered = math.exp(-((record.gauss * trace.dt) ** 2) / 2)
        return DataSet(
            name=record.name,
            x=time,
            observed=trace.samples,
            forward=traces
            if shift is None and quality is None
            else TraceForward(traces, quality, self.sediment_vs, shift),
            correlation=filtered if self.correlation is None else self.correlation,
            sigma=(error, max(10 * error, 0.5 * peak)) if error > 0 else (0.005 * peak, 0.5 * peak),
            x_label=f"Time after direct {record.phase} (s)",
            y_label=self._label(record.phase),
            style="trace",
            notes=record.notes,
            sources=record.sources,
            details={"slowness": record.slowness, "gauss": record.gauss, "phase": record.phase, "dt": trace.dt},
        )


class ReceiverFunction(_Trace):
    """A P or S receiver function. One of S is reversed in time and sign."""

    water_level: Annotated[float, Field(gt=0, le=1)] | None = None
    """That of the data's deconvolution, to treat predictions alike. Leave it out for iterative deconvolution."""

    def _label(self, phase: str) -> str:
        return f"{phase} receiver function"

    def _forward(self, record: _Record, window: tuple[float, float]) -> PlaneWaveForward:
        level = self.water_level or (record.treatment.water_level if record.treatment else None)
        return _traces("ratio", record, window, level, self.duration)


class GreensFunction(_Trace):
    """One component of a Green's function, scaled so that the filtered direct wave is 1 at time zero."""

    component: Literal["radial", "vertical"] | None = None
    """By default the converted one: radial for P, vertical for S."""

    def _component(self, phase: str) -> Literal["radial", "vertical"]:
        return self.component or ("radial" if phase == "P" else "vertical")

    def _label(self, phase: str) -> str:
        return f"{self._component(phase).capitalize()} Green's function"

    def _forward(self, record: _Record, window: tuple[float, float]) -> PlaneWaveForward:
        return _traces(self._component(record.phase), record, window, None, self.duration)


def _traces(
    trace: Literal["radial", "vertical", "ratio"],
    record: _Record,
    window: tuple[float, float],
    level: float | None,
    duration: float | None,
) -> PlaneWaveForward:
    arguments = (record.slowness, record.trace.dt, window, record.gauss, record.phase, level)
    processing = record.treatment.processing if record.treatment else None
    return PlaneWaveForward(trace, *arguments, duration=duration, processing=processing)


def _against_water(record: _Record, site: Site) -> _Record:
    """Compare the model's water with the delay that ``pyfilo rf`` measured, and note a difference."""
    measured = record.treatment.water_delay if record.treatment else None
    if not measured or record.slowness * site.water_vp >= 1:
        return record
    depth = measured / (2 * math.sqrt(site.water_vp**-2 - record.slowness**2))
    found = f"a water delay of {measured:.2f} s, or {depth:.2f} km of water"
    if not site.water_depth:
        raise InputError(
            f"{record.name} was made with {found}, but the model has none; set water_depth in [model], "
            "or for a station on land run pyfilo rf again without [water]"
        )
    if abs(site.water_depth - depth) <= _WATER_MISMATCH * depth:
        return record
    warning = f"Warning: pyfilo rf measured {found}, but water_depth is {site.water_depth:g} km; check both"
    return replace(record, notes=[*record.notes, warning])


def _matches(pattern: Path) -> list[Path]:
    if pattern.exists() or not set(pattern.name) & set("*?["):
        return [pattern]
    paths = sorted(pattern.parent.glob(pattern.name))
    if not paths:
        raise InputError(f"no file matches {pattern}")
    return paths


def _stack(pattern: Path, records: list[_Record]) -> _Record:
    first = records[0]
    for other in records[1:]:
        a, b = first.trace, other.trace
        if not math.isclose(first.gauss, other.gauss, rel_tol=1e-3):
            raise InputError(
                f"{first.name} has gauss {first.gauss:g} and {other.name} {other.gauss:g}; stack each apart"
            )
        if (first.phase, first.treatment) != (other.phase, other.treatment):
            raise InputError(f"{first.name} and {other.name} were processed differently; set stack = false")
        if a.samples.size != b.samples.size or np.abs(a.time - b.time).max() > 0.05 * a.dt:
            raise InputError(f"{first.name} and {other.name} are sampled at different times; set stack = false")
    slowness = np.array([record.slowness for record in records])
    spread = f"{slowness.min():.4f} to {slowness.max():.4f} s/km"
    if np.ptp(slowness) > _STACKED_SPREAD:
        raise InputError(
            f"{pattern.name} spans {spread}, too wide for one stack; split the files, or set stack = false"
        )
    mean = replace(first.trace, samples=np.mean([record.trace.samples for record in records], axis=0))
    notes = [f"the mean of {len(records)} traces with slowness {spread}"]
    notes += dict.fromkeys(note for record in records for note in record.notes)
    sources = [source for record in records for source in record.sources]
    return replace(first, name=pattern.name, trace=mean, slowness=float(slowness.mean()), notes=notes, sources=sources)
