"""A simulation's traces as an ObsPy Stream, with SAC headers."""

import math
from typing import Any

_BAND_CODES = (("H", 80), ("B", 10), ("M", 1.01), ("L", 0.3), ("V", 0))  # SEED's, each from a sample rate in Hz
_CHANNEL_CODES = {"P": "DH", "N": "XN", "E": "XE", "Z": "XZ"}


def as_stream(traces: Any, quantity: str, source: dict[str, Any]) -> Any:
    """Return one quantity of the Dataset `traces`. `source` is that entry of the summary."""
    import obspy

    recorded, first_time = traces[quantity], traces["time"].values[0]
    dt, origin = traces.attrs["dt_s"], obspy.UTCDateTime(traces.attrs["origin_time"])
    band = next(code for code, lowest_rate in _BAND_CODES if 1 / dt >= lowest_rate)
    shared = {"nzyear": origin.year, "nzjday": origin.julday, "nzhour": origin.hour, "nzmin": origin.minute}
    shared |= {"nzsec": origin.second, "nzmsec": origin.microsecond // 1000, "o": origin.microsecond % 1000 / 1e6}
    shared |= {"kuser0": recorded.attrs["units"], "b": first_time + shared["o"]}
    azimuth_of_n = traces.attrs["azimuth_of_n"]
    directions = {
        "N": {"cmpinc": 90.0, "cmpaz": azimuth_of_n % 360},
        "E": {"cmpinc": 90.0, "cmpaz": (azimuth_of_n + 90) % 360},
        "Z": {"cmpinc": 0.0, "cmpaz": 0.0},
    }
    stream, components = obspy.Stream(), recorded[recorded.dims[1]].values
    for station, samples, header in zip(
        traces["station"].values, recorded.values, _station_headers(traces, source), strict=True
    ):
        for component, values in zip(components, samples, strict=True):
            stats = {
                "station": str(station),
                "channel": band + _CHANNEL_CODES.get(component, component.upper()),
                "delta": dt,
                "starttime": origin + first_time,
                "sac": header | shared | directions.get(component, {}),
            }
            stream.append(obspy.Trace(values.copy(), stats))
    return stream


def _station_headers(traces: Any, source: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {name: column.values.tolist() for name, column in traces.coords.items() if column.dims == ("station",)}
    headers = []
    for row in zip(*columns.values(), strict=True):
        station = dict(zip(columns, row, strict=True))
        header = {
            "user0": station["x_km"],
            "user1": station["y_km"],
            "stla": station["latitude"],
            "stlo": station["longitude"],
            "stel": -1e3 * station["floor_km"],
            "stdp": 1e3 * (station["depth_km"] - station["floor_km"]),
            "dist": station["distance_km"],
            "az": station["azimuth_deg"],
            "baz": station["back_azimuth_deg"],
            "evla": source["latitude"],
            "evlo": source["longitude"],
            "evdp": source["depth_km"],
            "mag": source["mw"],
            "lcalda": False,
        }
        headers.append({key: value for key, value in header.items() if not math.isnan(value)})
    return headers
