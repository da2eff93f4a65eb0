"""ObsPy's Traces as waveforms, so that a Stream reads as its files would."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.records.traces._conventions import headers_of_attributes
from pyfilo.records.traces._sac import as_decimal, reference_time, set_headers
from pyfilo.records.traces._waveform import Waveform

_OUTPUTS = ("DISP", "VEL", "ACC")  # of ObsPy's remove_response
_SI_UNITS = ("m", "m/s", "m/s2")
_TIME_OF_DAY = ("nzhour", "nzmin", "nzsec", "nzmsec")
_SAC_DISPLACEMENT = 6  # a value of idep, which velocity and acceleration follow


def has_samples(trace: Any) -> bool:
    """Whether an ObsPy Trace holds sampled numbers. A log channel holds text."""
    return bool(trace.stats.sampling_rate) and trace.data.dtype.kind in "fiu"


def from_trace(trace: Any, path: Path | None = None) -> Waveform:
    """Return an ObsPy Trace as a waveform that shares its samples. `path` is the file that it was read from."""
    stats = trace.stats
    samples = trace.data if trace.data.size else np.broadcast_to(0.0, stats.npts)  # as long, if only headers were read
    if np.ma.isMaskedArray(samples):  # Stream.merge masks the gaps
        samples = np.ma.filled(samples.astype(float), np.nan)
    header, epoch_time = _sac_header(stats)
    if path is None:
        samples = samples.view()
        samples.flags.writeable = False  # they are the caller's
        header |= _coordinates(stats) | _units_after_processing(trace)
        header |= headers_of_attributes(stats, header.get("b", 0.0))
    return Waveform(
        path or Path(f"the trace {trace.id}"),
        samples,
        _sample_interval(stats.delta, header),
        header.get("b"),
        header,
        station=stats.station,
        channel=f"{stats.location}.{stats.channel}".strip("."),
        epoch_time=epoch_time,
        network=stats.network,
        in_memory=path is None,
        response=stats.get("response"),
        annotation=stats.get("pyfilo"),
    )


def _sample_interval(delta: float, header: dict[str, Any]) -> float:
    """ObsPy rounds a SAC file's interval to the microsecond, which at 128 Hz loses 5 s a day. The header is exact."""
    in_header = float(header.get("delta", math.nan))
    return in_header if math.isclose(delta, round(in_header, 6), rel_tol=1e-9) else as_decimal(delta)


def _sac_header(stats: Any) -> tuple[dict[str, Any], float]:
    """Return the SAC headers that are set, and the first sample's time in POSIX seconds."""
    header, epoch_time = {}, stats.starttime.timestamp
    for name, value in set_headers(stats.get("sac", {})).items():
        is_float = isinstance(value, float | np.floating)
        header[name] = as_decimal(value) if is_float else value.item() if isinstance(value, np.generic) else value
    if "sac" in stats:
        zero = reference_time(header)
        if zero is not None and abs(epoch_time) < 86400 and not all(name in stats.sac for name in _TIME_OF_DAY):
            epoch_time += zero  # ObsPy drops the whole date if a part of the time is unset
        # ObsPy moves starttime when a trace is trimmed, and leaves b as it was read.
        begin = epoch_time - (zero or 0.0)
        has_clock = zero is not None or abs(begin) < 86400
        if has_clock and abs(begin - header.get("b", np.inf)) > 0.01 * stats.delta:
            header["b"] = round(begin, 6)
    return header, epoch_time


def _coordinates(stats: Any) -> dict[str, float]:
    """Return ``stats.coordinates``, where ObsPy's array tools keep a position, as SAC headers."""
    coordinates = stats.get("coordinates", {})
    names = {"latitude": "stla", "longitude": "stlo"}
    return {header: float(coordinates[name]) for name, header in names.items() if coordinates.get(name) is not None}


def _units_after_processing(trace: Any) -> dict[str, Any]:
    """Return SAC headers that say what ObsPy's processing made of the counts, lest a response be removed twice."""
    instrument = trace.stats.channel[1:2]
    derivatives, is_si = None, False  # the time derivatives of displacement; None while the samples are counts
    stated_unit = str(trace.stats.get("sac", {}).get("kuser0", "")).strip()
    if stated_unit in _SI_UNITS and instrument != "D":  # ObsPy leaves it as it was when it differentiates
        derivatives, is_si = _SI_UNITS.index(stated_unit), True
    for step in trace.stats.get("processing", ()):
        output = re.search(r"remove_response\(.*output='(\w+)'", step)
        if output and output[1].upper() in _OUTPUTS:
            derivatives, is_si = _OUTPUTS.index(output[1].upper()), True
        elif output or re.search(r"remove_sensitivity\(|simulate\(.*(paz_remove|seedresp)=[{']", step):
            derivatives, is_si = 2 if instrument == "N" else 1, bool(output) and instrument == "D"
        elif derivatives is not None:
            derivatives += ("differentiate(" in step) - ("integrate(" in step)
    if derivatives is None:
        return {}
    if instrument == "D":  # ObsPy treats pressure as it does velocity
        return {"kuser0": "Pa"} if is_si and derivatives == 1 else {"idep": _SAC_DISPLACEMENT + 1}
    if is_si and derivatives in range(len(_SI_UNITS)):
        return {"kuser0": _SI_UNITS[derivatives]}
    stale_unit = {"kuser0": "unknown"} if stated_unit in _SI_UNITS else {}
    return stale_unit | {"idep": _SAC_DISPLACEMENT + min(max(derivatives, 0), 2)}
