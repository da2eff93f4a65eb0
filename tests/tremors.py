"""Records whose envelopes are known, as SAC files or ObsPy objects."""

import csv

import numpy as np
import obspy
from obspy.core.event import Event, Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from pyfilo.plugin_api import write_sac

DT = 0.04
TIME = np.arange(-30, 90, DT)
ORIGIN = obspy.UTCDateTime(2020, 5, 1, 12)


def write_station(folder, name, rows, distance=20.0, file=None, start=TIME[0], **header):
    folder.mkdir(exist_ok=True)
    header = {"kstnm": name, "o": 0.0, "dist": distance, "az": 3 * distance, "evdp": 6.0, "kuser0": "m/s"} | header
    header = {key: value for key, value in header.items() if value is not None}
    for component, row in zip("ZNE", rows, strict=False):
        path = folder / f"{file or name}.{component}.sac"
        write_sac(path, row, DT, start, kcmpnm=f"BH{component}", lcalda=False, **header)
    return folder


def tone(amplitude):
    """Three components in the band's middle, whose squares sum to the amplitude's at every instant."""
    return [amplitude * np.sqrt(2 / 3) * np.cos(2 * np.pi * (2.3 * TIME + turn / 3)) for turn in range(3)]


def bell(centre, sigma):
    return np.exp(-0.5 * ((TIME - centre) / sigma) ** 2)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def station_stream(name, rows, network="XX", sensor="BH"):
    """A station's components, with nothing in their headers. Time zero is ORIGIN."""
    stats = {"network": network, "station": name, "delta": DT, "starttime": ORIGIN + TIME[0]}
    return obspy.Stream(
        [
            obspy.Trace(np.array(row), stats | {"channel": sensor + component})
            for component, row in zip("ZNE", rows, strict=False)
        ]
    )


def inventory_of(gains, network="XX"):
    """Stations 0.1° apart along the equator, with flat responses in counts per m/s. A gain of None is no response."""
    stations = []
    for number, (name, gain) in enumerate(gains.items(), 1):
        response = gain and Response.from_paz([], [], gain, input_units="M/S", output_units="COUNTS")
        channels = [Channel(f"BH{component}", "", 0, 0.1 * number, 0, 0, response=response) for component in "ZNE"]
        stations.append(Station(name, 0, 0.1 * number, 0, channels))
    return Inventory([Network(network, stations)])


def catalog():
    """One event at ORIGIN, 6 km under 0°N 0°E."""
    return obspy.Catalog([Event(origins=[Origin(time=ORIGIN, latitude=0, longitude=0, depth=6000)])])
