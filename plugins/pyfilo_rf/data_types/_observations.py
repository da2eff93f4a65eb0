"""The observed traces of a ``[[data]]`` table: their names, errors and mean, and their water against the model's."""

import collections
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Site
from pyfilo.records import DeconvolvedTrace
from pyfilo_rf._stack_errors import StackErrors, errors_path

_WIDEST_SLOWNESS_RANGE = 0.02  # s/km; over a wider range, multiples no longer line up in a stack
_WATER_MISMATCH = 0.1  # of the measured two-way time


def trace_names(traces: Sequence[DeconvolvedTrace]) -> list[str]:
    """Return each file's name, or for a trace in memory its codes, with its place if another has the same."""
    waveforms = [trace.waveform for trace in traces]
    codes = [f"{waveform.station}.{waveform.channel}".strip(".") or "trace" for waveform in waveforms]
    counts = collections.Counter(codes)
    return [
        waveform.path.name if not waveform.in_memory else code if counts[code] == 1 else f"{code} {number}"
        for number, (waveform, code) in enumerate(zip(waveforms, codes, strict=True), 1)
    ]


def with_errors(trace: DeconvolvedTrace) -> DeconvolvedTrace:
    """Return a trace whose waveform's annotation is the `StackErrors` that pyfilo rf gave it, or None."""
    waveform = trace.waveform
    errors = None
    if trace.deconvolution and waveform.header.get("user9"):
        errors = waveform.annotation if waveform.in_memory else StackErrors.beside(waveform.path, waveform.samples)
        if isinstance(errors, StackErrors) and math.isclose(errors.dt, waveform.dt, rel_tol=1e-4):
            note = "its noise has the covariance that pyfilo rf measured"
        else:
            lost = (
                "they were lost in processing"
                if waveform.in_memory
                else f"keep {errors_path(waveform.path).name} beside it, and both unchanged"
            )
            errors, note = None, f"Warning: it lacks its covariance and filter, so the result may be biased; {lost}"
        trace = replace(trace, notes=[*trace.notes, note])
    return replace(trace, waveform=replace(waveform, annotation=errors))


def mean_trace(traces: Sequence[DeconvolvedTrace], names: Sequence[str], source: str) -> DeconvolvedTrace:
    """Return the mean of traces that were made alike, at their mean slowness. `source` names them all in errors."""
    stations = sorted({trace.waveform.station for trace in traces if trace.waveform.in_memory} - {""})
    if len(stations) > 1:
        raise InputError(
            f"{source} holds the stations {', '.join(stations)}; give one's traces, "
            f'as from stream.select(station="{stations[0]}")'
        )
    first = traces[0]
    time, dt = first.waveform.time, first.waveform.dt
    for name, trace in zip(names[1:], traces[1:], strict=True):
        if not math.isclose(first.gauss, trace.gauss, rel_tol=1e-3):
            raise InputError(f"{names[0]} has gauss {first.gauss:g} and {name} {trace.gauss:g}; stack each apart")
        is_rotated_alike = (first.rotation is None) == (trace.rotation is None)
        if not is_rotated_alike or (first.phase, first.deconvolution) != (trace.phase, trace.deconvolution):
            raise InputError(f"{names[0]} and {name} were processed differently; set stack = false")
        if time.size != trace.waveform.samples.size or np.abs(time - trace.waveform.time).max() > 0.05 * dt:
            raise InputError(f"{names[0]} and {name} are sampled at different times; set stack = false")
    slowness = np.array([trace.slowness for trace in traces])
    span = f"{slowness.min():.4f} to {slowness.max():.4f} s/km"
    if np.ptp(slowness) > _WIDEST_SLOWNESS_RANGE:
        raise InputError(f"{source} spans {span}, too wide for one stack; split the files, or set stack = false")
    notes = dict.fromkeys(note for trace in traces for note in trace.notes)
    return replace(
        first,
        waveform=replace(
            first.waveform,
            samples=np.mean([trace.waveform.samples for trace in traces], axis=0),
            annotation=_errors_of_mean(traces),
        ),
        rotation=first.rotation and tuple(map(tuple, np.mean([trace.rotation for trace in traces], axis=0).tolist())),  # type: ignore[arg-type]
        slowness=float(slowness.mean()),
        notes=[f"the mean of {len(traces)} traces with slowness {span}", *notes],
        sources=[mark for trace in traces for mark in trace.sources],
    )


def _errors_of_mean(traces: Sequence[DeconvolvedTrace]) -> StackErrors | None:
    """Return what is known of the mean of simultaneous deconvolutions of different events, or else None."""
    parts: list[StackErrors] = [trace.waveform.annotation for trace in traces]
    if not all(part and part.response.size and part.response.size == parts[0].response.size for part in parts):
        return None
    covariance, response, signal_covariance = (
        np.mean([getattr(part, name) for part in parts], axis=0)
        for name in ("covariance", "response", "signal_covariance")
    )
    variance = np.var([trace.slowness for trace in traces]) + np.mean([part.slowness_spread**2 for part in parts])
    return StackErrors(parts[0].dt, covariance / len(parts), response, signal_covariance, math.sqrt(variance))


def component_warnings(trace: DeconvolvedTrace, fitted: str | None) -> list[str]:
    """Return doubts that a trace is what the synthetics are: the `fitted` component, and not stretched."""
    code, warnings = trace.waveform.code.upper(), []
    other_letters = "T" + {"radial": "ZL", "vertical": "RQ"}.get(fitted or "", "")
    if code == "RFH" or (0 < len(code) <= 3 and code[-1] in other_letters):
        warnings.append(f"Warning: its channel is {code}, but it is fitted as a {fitted}; check the file")
    if trace.is_stretched and not trace.deconvolution:
        warnings.append("Warning: it was corrected for moveout, which puts its multiples at the wrong times")
    return warnings


def water_depth_warnings(name: str, trace: DeconvolvedTrace, site: Site) -> list[str]:
    """Compare the model's water with the delay that ``pyfilo rf`` measured. A model with none at all is refused."""
    delay = trace.deconvolution.water_delay if trace.deconvolution else None
    if not delay or trace.slowness * site.water_vp >= 1:
        return []
    depth = delay / (2 * math.sqrt(site.water_vp**-2 - trace.slowness**2))
    measured = f"a water delay of {delay:.2f} s, or {depth:.2f} km of water"
    if not site.water_depth:
        raise InputError(
            f"{name} was made with {measured}, but the model has none; set water_depth in [model], "
            "or for a station on land run pyfilo rf again without [water]"
        )
    if abs(site.water_depth - depth) <= _WATER_MISMATCH * depth:
        return []
    return [f"Warning: pyfilo rf measured {measured}, but water_depth is {site.water_depth:g} km; check both"]
