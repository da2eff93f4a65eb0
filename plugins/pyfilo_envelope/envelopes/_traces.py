"""Envelopes as ObsPy Traces and as SAC files, which have the same samples and headers."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats, folder_name, write_sac
from pyfilo.records import Waveform, read_waveform
from pyfilo_envelope.envelopes._records import EventRecords, StationMotion
from pyfilo_envelope.envelopes._series import TimeSeries

ENVELOPE_MARK = "ENVELOPE"
"""The channel code of an envelope that pyfilo made."""
SacHeaders = Mapping[str, Mapping[str, Any]]
"""Each station's SAC header, by the station's name."""


def is_marked_as_envelope(trace: Waveform) -> bool:
    return trace.header.get("kuser1") == "envelope" or trace.code == ENVELOPE_MARK


def envelope_header(record: StationMotion, curve: TimeSeries, records: EventRecords) -> dict[str, Any]:
    """Return the SAC header of a station's envelope, without its date."""
    geometry = record.geometry
    numbers = {
        "delta": curve.dt,
        "b": curve.start,
        "stla": geometry.latitude,
        "stlo": geometry.longitude,
        "stel": -1e3 * geometry.water_depth,
        "dist": geometry.distance,
        "az": geometry.azimuth,
        "evdp": records.source_depth,
    }
    header: dict[str, Any] = {key: value for key, value in numbers.items() if math.isfinite(value)}
    header |= {"kcmpnm": ENVELOPE_MARK, "kuser1": "envelope", "lcalda": False}
    if record.name.isascii() and len(record.name) <= 8:  # else the file's name tells it from others
        header["kstnm"] = record.name
    if record.in_si_units:
        header["kuser0"] = "m/s"
    if records.from_origin:
        header["o"] = 0.0
    return header


def envelope_stream(samples: Mapping[str, Floats], headers: SacHeaders, reference_time: float) -> Any:
    """Return a Stream in single precision. Each header's ``b`` counts from `reference_time`, in POSIX seconds."""
    from obspy import Stream, Trace, UTCDateTime

    zero = UTCDateTime(round(reference_time, 3))
    date = {"nzyear": zero.year, "nzjday": zero.julday, "nzhour": zero.hour, "nzmin": zero.minute}
    date |= {"nzsec": zero.second, "nzmsec": zero.microsecond // 1000}
    traces = []
    for name, values in samples.items():
        header = headers[name]
        stats = {"station": name, "channel": ENVELOPE_MARK, "delta": header["delta"], "sac": {**header, **date}}
        traces.append(
            Trace(values.astype(np.float32), stats | {"starttime": UTCDateTime(reference_time) + header["b"]})
        )
    return Stream(traces)


def curves_of(stream: Any, reference_time: float) -> dict[str, TimeSeries]:
    """Return a Stream's envelopes by station, with times from `reference_time`."""
    return {
        trace.stats.station: TimeSeries(trace.data, trace.stats.delta, trace.stats.starttime.timestamp - reference_time)
        for trace in stream
    }


def write_envelopes(folder: Path, stream: Any, headers: SacHeaders, reference_time: float) -> None:
    folder.mkdir(exist_ok=True)
    files = _file_names(headers)
    for trace in stream:
        header = dict(headers[trace.stats.station])
        dt, start = header.pop("delta"), header.pop("b")
        write_sac(
            folder / files[trace.stats.station], trace.data, dt, start, epoch_time=reference_time + start, **header
        )


def read_envelopes(folder: Path, headers: SacHeaders, reference_time: float) -> Any:
    """Return the Stream that `write_envelopes` was given."""
    samples = {name: read_waveform(folder / file).samples for name, file in _file_names(headers).items()}
    return envelope_stream(samples, headers, reference_time)


def _file_names(stations: Iterable[str]) -> dict[str, str]:
    """Return each station's file. No two differ only in case, which some file systems ignore."""
    files, taken = {}, set()
    for name in stations:
        stem = folder_name(name)
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        files[name] = f"{stem}.ENV.sac"
    return files
