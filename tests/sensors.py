"""Ground motion whose truth is known, and the many ways in which a sensor and its metadata can describe it."""

from dataclasses import dataclass, field, replace

import numpy as np
import obspy
from obspy.core import inventory as xml
from obspy.core.inventory.util import Azimuth

GAIN, PRESSURE_GAIN = 1e9, 1e3  # counts per m/s and per Pa
YEAR = 365 * 86400


@dataclass(frozen=True)
class Site:
    """`motion` is (north, east, up) in m/s, and `pressure` is in Pa."""

    name: str
    latitude: float
    longitude: float
    start: float
    dt: float
    motion: np.ndarray
    pressure: np.ndarray | None = None
    water_depth: float = 2.0


@dataclass(frozen=True)
class Axis:
    """A channel as it truly is. `senses` is a unit of StationXML, and `gain` is counts per that unit."""

    code: str
    azimuth: float
    dip: float
    gain: float = GAIN
    senses: str = "M/S"
    location: str = ""
    stated: dict = field(default_factory=dict)
    """What the StationXML says instead of the truth."""

    def record(self, site):
        if self.code[1:2] == "D":
            return self.gain * site.pressure * (-1 if self.dip > 0 else 1)
        azimuth, dip = np.radians([self.azimuth, self.dip])
        velocity = [np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), -np.sin(dip)] @ site.motion
        if self.senses == "M/(SEC**2)":
            derivative = 2j * np.pi * np.fft.rfftfreq(velocity.size, site.dt)
            return self.gain * np.fft.irfft(np.fft.rfft(velocity) * derivative, velocity.size)
        return self.gain * velocity * {"M/S": 1, "nm/s": 1e9}[self.senses]


GAUGE = Axis("BDH", 0, -90, PRESSURE_GAIN, "PA")
ALIGNED = (Axis("BHZ", 0, -90), Axis("BHN", 0, 0), Axis("BHE", 90, 0), GAUGE)
TURNED = (Axis("BHZ", 0, -90), Axis("BH1", 130, 0), Axis("BH2", 220, 0), GAUGE)
INVERTED = (Axis("BH3", 0, 90), *TURNED[1:])
UNKNOWN_AZIMUTHS = tuple(
    replace(axis, stated={"azimuth": Azimuth(nominal, lower_uncertainty=180, upper_uncertainty=180)})
    for axis, nominal in zip(TURNED[1:3], (0, 90), strict=True)
)


def changed(axes, **changes):
    """Return the axes with the seismometer's changed."""
    return tuple(axis if axis.code[1:2] == "D" else replace(axis, **changes) for axis in axes)


def counts(sites, axes, network="XX"):
    stream = obspy.Stream()
    for site in sites:
        for axis in (axis for axis in axes if axis.code[1:2] != "D" or site.pressure is not None):
            codes = {"network": network, "station": site.name, "location": axis.location, "channel": axis.code}
            stream += obspy.Trace(axis.record(site), codes | {"delta": site.dt, "starttime": site.start})
    return stream


def in_si_units(sites, axes, *, described=False):
    """Return records in m/s and Pa whose SAC headers say so, and if `described` also say where they are and point."""
    stream = counts(sites, [replace(axis, gain=1.0) for axis in axes])
    for trace in stream:
        site = next(site for site in sites if site.name == trace.stats.station)
        axis = next(axis for axis in axes if axis.code == trace.stats.channel)
        header = {"kuser0": "Pa" if axis.senses == "PA" else "m/s"}
        if described:
            header |= {"stla": site.latitude, "stlo": site.longitude, "stel": -1000 * site.water_depth}
            header |= {"cmpaz": axis.azimuth, "cmpinc": axis.dip + 90}
        trace.stats.sac = header
    return stream


def response(axis, *, stages=True):
    stage = xml.PolesZerosResponseStage(
        1, axis.gain, 0.1, axis.senses, "COUNTS", "LAPLACE (RADIANS/SECOND)", 0.1, [], []
    )
    sensitivity = xml.InstrumentSensitivity(axis.gain, 0.1, axis.senses, "COUNTS")
    return xml.Response(instrument_sensitivity=sensitivity, response_stages=[stage] * stages)


def channels(site, axes, **changes):
    place = {"latitude": site.latitude, "longitude": site.longitude, "elevation": -1000 * site.water_depth, "depth": 0}
    return [
        xml.Channel(
            axis.code,
            axis.location,
            **place | {"azimuth": axis.azimuth, "dip": axis.dip, "response": response(axis)} | changes | axis.stated,
        )
        for axis in axes
    ]


def station(site, members, **changes):
    place = {"latitude": site.latitude, "longitude": site.longitude, "elevation": -1000 * site.water_depth}
    return xml.Station(site.name, channels=members, **place | changes)


def inventory(sites, axes, network="XX"):
    return xml.Inventory([xml.Network(network, [station(site, channels(site, axes)) for site in sites])])


def elsewhere(site):
    return replace(site, latitude=site.latitude + 3, longitude=site.longitude - 2, water_depth=4.0)


def saved(folder, waveforms, stations=None, form="MSEED"):
    """Write a file per trace, and the metadata; return their paths."""
    (folder / "records").mkdir()
    for number, trace in enumerate(waveforms):
        trace.write(str(folder / "records" / f"{number}.{form.lower()}"), form)
    path = None if stations is None else folder / "stations"
    if isinstance(stations, str):
        path.write_text(stations)
    elif stations is not None:
        stations.write(str(path), "STATIONXML")
    return folder / "records", path


def table(sites, **columns):
    rows = [(site.name, site.latitude, site.longitude, site.water_depth, *columns.values()) for site in sites]
    return "\n".join(",".join(map(str, row)) for row in [("station", "lat", "lon", "water_depth", *columns), *rows])


def _objects(axes):
    return lambda sites, folder: (counts(sites, axes), inventory(sites, axes))


def _listed_as(axes, stations_of):
    def describe(sites, folder):
        stations = [listed for site in sites for listed in stations_of(site)]
        return counts(sites, axes), xml.Inventory([xml.Network("XX", stations)])

    return describe


def _fdsn_text(sites, folder):
    inventory(sites, INVERTED).write(str(folder / "channels.txt"), "STATIONTXT", level="channel")
    return in_si_units(sites, INVERTED), folder / "channels.txt"


def _another_network(sites, folder):
    decoy = inventory([elsewhere(site) for site in sites], changed(TURNED, azimuth=10, gain=-3 * GAIN), "AA")
    return counts(sites, TURNED), decoy + inventory(sites, TURNED)


def _two_locations(site):
    other = changed(TURNED, location="10", azimuth=10, gain=-3 * GAIN)[:3]
    return [station(site, channels(site, changed(TURNED, location="00")) + channels(elsewhere(site), other))]


def _redeployed(site):
    change = obspy.UTCDateTime(site.start - YEAR)
    before = channels(elsewhere(site), changed(TURNED, azimuth=10, gain=-3 * GAIN), end_date=change)
    return [station(elsewhere(site), before + channels(site, TURNED, start_date=change))]


def _deployments_dated_by_station(site):
    change = obspy.UTCDateTime(site.start - YEAR)
    before = station(elsewhere(site), channels(elsewhere(site), changed(TURNED, azimuth=10)), end_date=change)
    return [before, station(site, channels(site, TURNED), start_date=change)]


def _in_a_lake(site):
    floor = 456 - 1000 * site.water_depth
    return [station(site, channels(site, ALIGNED, elevation=floor), elevation=floor, water_level=456)]


def _buried(site):
    return [station(site, channels(site, ALIGNED, elevation=-1000 * site.water_depth - 300, depth=300))]


def _overlapping_pieces(sites, folder):
    pieces = obspy.Stream()
    for trace in counts(sites, TURNED):
        first, length = trace.stats.starttime, trace.stats.endtime - trace.stats.starttime
        pieces.extend([trace.slice(first + 0.45 * length), trace.slice(first, first + 0.55 * length)])
    return saved(folder, pieces, inventory(sites, TURNED))


def _corrected_by_obspy(sites, folder):
    stream, stations = counts(sites, TURNED), inventory(sites, TURNED)
    return stream.remove_response(stations, water_level=None, taper=False, zero_mean=False), stations


def _hi_net(sites, folder):
    stream = in_si_units(sites, ALIGNED, described=True)
    for trace in stream.select(channel="BH?"):
        trace.stats.channel = trace.stats.channel[-1].replace("Z", "U")
    return saved(folder, stream, form="SAC")


DESCRIPTIONS = {
    "miniSEED and StationXML": lambda sites, folder: saved(folder, counts(sites, TURNED), inventory(sites, TURNED)),
    "SAC headers": lambda sites, folder: saved(folder, in_si_units(sites, INVERTED, described=True), form="SAC"),
    "SAC headers in a Stream": lambda sites, folder: (in_si_units(sites, TURNED, described=True), None),
    "table": lambda sites, folder: saved(
        folder, in_si_units(sites, INVERTED), table(sites, azimuth=130, vertical_polarity=-1), "SAC"
    ),
    "FDSN text": _fdsn_text,
    "Hi-net's U": _hi_net,
    "Z points down": _objects((Axis("BHZ", 0, 90), *ALIGNED[1:])),
    "channel 3": _objects(INVERTED),
    "vertical with no azimuth": _objects((Axis("BHZ", 0, 90, stated={"azimuth": None}), *ALIGNED[1:])),
    "negative gain": _objects((Axis("BHZ", 0, -90, -GAIN), *ALIGNED[1:])),
    "unequal gains": _objects((Axis("BHZ", 0, -90, 4 * GAIN), TURNED[1], replace(TURNED[2], gain=GAIN / 3), GAUGE)),
    "left-handed": _objects((*TURNED[:2], Axis("BH2", 40, 0), GAUGE)),
    "reversed gauge": _objects((*ALIGNED[:3], replace(GAUGE, dip=90))),
    "nanometres": _objects(changed(TURNED, senses="nm/s", gain=1.0)),
    "another network": _another_network,
    "two locations": _listed_as(changed(TURNED, location="00"), _two_locations),
    "redeployed": _listed_as(TURNED, _redeployed),
    "deployments dated by station": _listed_as(TURNED, _deployments_dated_by_station),
    "lake": _listed_as(ALIGNED, _in_a_lake),
    "borehole": _listed_as(ALIGNED, _buried),
    "overlapping pieces": _overlapping_pieces,
    "corrected by ObsPy": _corrected_by_obspy,
}
"""Each takes sites and a folder, and returns waveforms and stations that describe the same ground motion."""
plainly = _objects(ALIGNED)
