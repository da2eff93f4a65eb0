"""The ``receiver_function`` and ``greens_function`` data types."""

import os
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, PositiveFloat, Tag, model_validator

from pyfilo import InputError
from pyfilo.config import WaveformInput, path_of
from pyfilo.plugin_api import (
    DataSet,
    DataType,
    FixedOrRange,
    Floats,
    InputPath,
    PlaneWaveForward,
    Range,
    Site,
    variable_name,
)
from pyfilo.records import DeconvolvedTrace, NumberOrHeader, read_deconvolved
from pyfilo_rf._stack_errors import StackErrors
from pyfilo_rf.data_types._forward import TraceForward, plane_wave_forward, stack_forwards, unknown_or_number
from pyfilo_rf.data_types._noise import noise_of
from pyfilo_rf.data_types._noise_correlation import FEWEST_TRACES, estimate_correlation, samples_of_noise
from pyfilo_rf.data_types._observations import (
    component_warnings,
    mean_trace,
    trace_names,
    water_depth_warnings,
    with_errors,
)

_MARINE_WINDOW, _LAND_WINDOW = (-1.0, 15.0), (-1.0, 25.0)  # s
# The depth in km whose multiples a second of trace holds. Sediment and the water's echoes use up most of it at sea.
_MARINE_REACH, _LAND_REACH = 0.8, 2.2
_UNCERTAIN_SCALE = (0.8, 1.25)
_Component = Literal["radial", "vertical"]
_PathOrTraces = Annotated[
    Annotated[InputPath, Tag("as a path")] | Annotated[WaveformInput, Tag("as objects")],
    Discriminator(lambda source: "as a path" if isinstance(source, str | os.PathLike) else "as objects"),
]


class _TraceData(DataType):
    file: _PathOrTraces
    """A waveform file, or a pattern with * or ?. In Python also a Trace, a Stream, or the result of `process`."""
    window: Range | None = None
    """First and last time fitted, in s after the direct arrival. By default to 15 s under water, and 25 s on land."""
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
    """Picks from several traces, such as "*R". By default a Stream gives its converted component."""
    coordinates: Literal["ZRT", "LQT", "PSV"] | None = None
    """What another program rotated the records to; synthetics are rotated alike. By default the channel says."""
    incidence: NumberOrHeader | None = None
    """The angle of an LQT rotation, in degrees from the vertical, or its header. By default rf's, or IASP91's."""
    surface_velocities: tuple[PositiveFloat, PositiveFloat] | None = None
    """Vp and Vs of a P-SV-SH transform, in km/s. By default RfPy's."""
    stack: bool = True
    """Fit the mean of several traces, at their mean slowness. If false, each is a data set."""
    correlation: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Of the noise between neighbouring samples. By default a stack's own, or else an estimate."""
    duration: PositiveFloat | None = None
    """Compute over this many seconds, after which echoes wrap round: that of the data's division, or just long."""
    time_shift: FixedOrRange | None = None
    """How late the trace is, in s; a range is sampled."""
    scale: FixedOrRange | None = None
    """A factor on the predictions, or its log-uniform range. For a simultaneous deconvolution it is [0.8, 1.25]."""
    sediment_q: FixedOrRange | None = None
    """Qs of the sediment, with Qp twice that; a range is sampled, uniformly in its logarithm, and shared by traces."""
    sediment_vs: PositiveFloat = 1.0
    """Layers slower than this, in km/s, are sediment."""

    _is_greens_function: ClassVar[bool]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.sediment_q and self.sediment_q[0] < 1:
            raise ValueError("sediment_q must be at least 1; give Q, not 1/Q")
        if self.scale and self.scale[0] <= 0:
            raise ValueError("scale must be positive")
        first, last = self.window or _MARINE_WINDOW
        if self.time_shift and max(map(abs, self.time_shift)) > (last - first) / 10:
            raise ValueError("time_shift must stay within a tenth of the window; correct a larger one with onset")
        return self

    @abstractmethod
    def _label(self, phase: str) -> str: ...

    @abstractmethod
    def _forward(self, trace: DeconvolvedTrace) -> PlaneWaveForward: ...

    def load(self, site: Site) -> list[DataSet]:
        reader = read_deconvolved(
            self.file,
            slowness=self.slowness,
            gauss=self.gauss,
            onset=self.onset,
            normalisation=self.normalisation,
            channel=self.channel,
            component=self._component(self.phase),
            coordinates=self.coordinates,
            incidence=self.incidence,
            surface_velocities=self.surface_velocities,
        )
        traces, noises = [], []
        for in_full in reader:
            traces.append(self._windowed(with_errors(in_full), site))
            noises.append(samples_of_noise([replace(in_full, phase=traces[-1].phase)]))
        names = trace_names(traces)
        if self.stack and len(traces) > 1:
            pattern = path_of(self.file)
            name = pattern.name if pattern else f"mean of {len(traces)} traces"
            mean = mean_trace(traces, names, pattern.name if pattern else "the Stream")
            noise = samples_of_noise(traces) if len(traces) >= FEWEST_TRACES else noises[0]
            return [self._data_set(name, mean, noise, site)]
        return [self._data_set(*parts, site) for parts in zip(names, traces, noises, strict=True)]

    def _component(self, phase: str | None) -> _Component | None:
        """Return the component that holds the converted waves, if the incident wave is known."""
        return None if phase is None else "radial" if phase == "P" else "vertical"

    def _windowed(self, trace: DeconvolvedTrace, site: Site) -> DeconvolvedTrace:
        """Return the part of a trace that is fitted, with its phase settled."""
        path, deconvolution = trace.waveform.path, trace.deconvolution
        if deconvolution and deconvolution.is_greens_function != self._is_greens_function:
            kind = "greens_function" if deconvolution.is_greens_function else "receiver_function"
            raise InputError(f'{path} was made as a {kind}; set kind = "{kind}"')
        if trace.phase == "S" and not (self.phase or deconvolution):
            raise InputError(f'{path} says in its header kuser1 that it is of an S wave; set phase = "S"')
        phase, time = self.phase or trace.phase or "P", trace.waveform.time
        first, last = _MARINE_WINDOW if site.water_depth else _LAND_WINDOW
        if self._is_greens_function and phase == "S":  # its conversions come before the direct wave
            first, last = -last, -first
        waveform = trace.waveform.cut(*self.window or (max(first, time[0]), min(last, time[-1])))
        if not waveform.samples.any():
            raise InputError(f"{path} is zero throughout the window")
        return replace(trace, waveform=waveform, phase=phase)

    def _data_set(self, name: str, trace: DeconvolvedTrace, noise_samples: Floats, site: Site) -> DataSet:
        waveform, phase = trace.waveform, trace.phase or "P"
        warnings = water_depth_warnings(name, trace, site) + component_warnings(trace, self._component(phase))
        full_name = name if not self.name else self.name if self.stack else f"{self.name} {name}"
        time_shift = unknown_or_number(f"time_shift_{variable_name(full_name)}_s", self.time_shift, shared=False)
        sediment_q = unknown_or_number("sediment_q", self.sediment_q, log=True)
        errors: StackErrors | None = waveform.annotation
        is_simultaneous = errors is not None and errors.response.size > 0
        plane_waves = [(1.0, self._forward(trace))]
        if errors and is_simultaneous:
            plane_waves = stack_forwards(trace, errors, site, self.duration)
        scale_range = self.scale or (_UNCERTAIN_SCALE if is_simultaneous else None)
        scale = unknown_or_number(f"scale_{variable_name(full_name)}", scale_range, log=True, shared=False)
        is_plain = time_shift is None and sediment_q is None and scale is None
        forward = TraceForward(plane_waves, sediment_q, self.sediment_vs, time_shift, scale)
        noise = noise_of(trace, self.correlation, has_sigma=self.sigma is not None)
        is_settled = (
            "autocorrelation" in noise or self.correlation is not None or "rank_cutoff" in self.model_fields_set
        )
        estimate = (
            None if is_settled else estimate_correlation(noise_samples, trace.gauss, waveform.dt, waveform.samples.size)
        )
        if estimate is not None:
            noise["autocorrelation"] = estimate
            warnings.append("its noise is not white noise through its filter, so the correlation was estimated")
        return DataSet(
            name=name,
            x=waveform.time,
            observed=waveform.samples,
            forward=plane_waves[0][1] if is_plain else forward,
            **noise,
            depth_reach=(_MARINE_REACH if site.water_depth else _LAND_REACH) * float(np.abs(waveform.time).max()),
            x_label=f"Time after direct {phase} (s)",
            y_label=self._label(phase),
            style="trace",
            notes=[*trace.notes, *warnings],
            sources=trace.sources,
            conversions_precede=self._is_greens_function and phase == "S",
            details={"slowness": trace.slowness, "gauss": trace.gauss, "phase": phase, "dt": waveform.dt},
        )


class ReceiverFunctionData(_TraceData):
    """A P or S receiver function. One of S is reversed in time and sign."""

    water_level: Annotated[float, Field(gt=0, le=1)] | None = None
    """That of the data's deconvolution, to treat predictions alike. Leave it out for iterative deconvolution."""

    _is_greens_function: ClassVar[bool] = False

    def _label(self, phase: str) -> str:
        return f"{phase} receiver function"

    def _forward(self, trace: DeconvolvedTrace) -> PlaneWaveForward:
        water_level = self.water_level or (trace.deconvolution.water_level if trace.deconvolution else None)
        return plane_wave_forward("ratio", trace, water_level, self.duration)


class GreensFunctionData(_TraceData):
    """One component of a Green's function, scaled so that the filtered direct wave is 1 at time zero."""

    component: _Component | None = None
    """By default the converted one: radial for P, vertical for S."""

    _is_greens_function: ClassVar[bool] = True

    def _component(self, phase: str | None) -> _Component | None:
        return self.component or super()._component(phase)

    def _label(self, phase: str) -> str:
        return f"{str(self._component(phase)).capitalize()} Green's function"

    def _forward(self, trace: DeconvolvedTrace) -> PlaneWaveForward:
        return plane_wave_forward(self._component(trace.phase) or "radial", trace, None, self.duration)
