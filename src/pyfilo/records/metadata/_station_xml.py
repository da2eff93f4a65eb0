"""StationXML, as ObsPy's Inventory holds it. The conventions are the schema's and the FDSN's for marine data."""

import math
from collections import Counter
from typing import Any

from pyfilo.records.metadata._channel import STEEP, Aspect, Channel
from pyfilo.records.metadata._epochs import StationEpoch, epochs_from_channels
from pyfilo.records.metadata._text_formats import number_or_nan

DEEPEST_WATER = 12.0  # km
_UNSET_ELEVATION = 123456.0  # m; what ObsPy gives a channel of a RESP file, along with the position 0, 0
_UNKNOWN_AZIMUTH_ERROR = 90.0  # degrees; the marine standard marks an unknown azimuth with errors of 180°
_SAME_ELEVATION = 20.0  # m
_SAME_PLACE = 1e-5  # degrees, or about a metre


def epochs_of_inventory(inventory: Any) -> list[StationEpoch]:
    """Return the epochs of every station of an ObsPy Inventory."""
    stations = [(network.code, station) for network in inventory for station in network]
    deployments = Counter((network, station.code) for network, station in stations)
    epochs = []
    for network, station in stations:
        if station.channels:
            # Only the station's dates can tell the undated channels of one deployment from those of another.
            default = _span(station) if deployments[network, station.code] > 1 else (-math.inf, math.inf)
            epochs += epochs_from_channels([_channel(network, station, channel, default) for channel in station])
        else:
            depth = water_depth(float(station.elevation), station.water_level)
            place = float(station.latitude), float(station.longitude)
            epochs.append(StationEpoch(station.code, *place, depth, *_span(station), network=network))
    return epochs


def water_depth(ground_elevation: float, water_level: float | None = None) -> float:
    """Return the depth in km of the water over ground at this elevation in m. The level is by default the sea's.

    An elevation that is not on Earth, such as -99999, is a placeholder and gives NaN.
    """
    if abs(ground_elevation) > 1000 * DEEPEST_WATER:
        return math.nan
    depth = (float(water_level or 0.0) - ground_elevation) / 1000
    return 0.0 if depth <= 0 else depth


def ground_elevation(sensor_elevation: float, burial: float) -> float:
    """Return the elevation in m of the ground above a sensor that lies `burial` m below it."""
    holds_water_depth = abs(sensor_elevation + burial) < _SAME_ELEVATION < burial  # a common misuse of the field
    return sensor_elevation if holds_water_depth or math.isnan(burial) else sensor_elevation + burial


def _span(node: Any, default: tuple[float, float] = (-math.inf, math.inf)) -> tuple[float, float]:
    from obspy import UTCDateTime

    return (
        default[0] if node.start_date is None else UTCDateTime(node.start_date).timestamp,
        default[1] if node.end_date is None else UTCDateTime(node.end_date).timestamp,
    )


def _channel(network: str, station: Any, channel: Any, default_span: tuple[float, float]) -> Channel:
    site = station if channel.latitude == channel.longitude == 0 else channel  # zeros stand for a place never entered
    depth, doubts = _water_depth(station, channel, site)
    latitude, longitude = float(site.latitude), float(site.longitude)
    if latitude == longitude == 0 and site.elevation == _UNSET_ELEVATION:
        latitude = longitude = math.nan
    azimuth, dip, nominal_azimuth = number_or_nan(channel.azimuth), number_or_nan(channel.dip), math.nan
    errors = (getattr(channel.azimuth, f"{side}_uncertainty", None) or 0 for side in ("lower", "upper"))
    if max(map(abs, errors)) >= _UNKNOWN_AZIMUTH_ERROR and not abs(dip) > STEEP:
        azimuth, nominal_azimuth = math.nan, azimuth
    return Channel(
        network,
        station.code,
        channel.location_code.strip(" -"),  # an empty code is often written as "--"
        channel.code,
        *_span(channel, default_span),
        latitude=latitude,
        longitude=longitude,
        water_depth=depth,
        azimuth=azimuth,
        dip=dip,
        nominal_azimuth=nominal_azimuth,
        response=channel.response,
        doubts=doubts,
    )


def _water_depth(station: Any, channel: Any, site: Any) -> tuple[float, dict[Aspect, tuple[str, ...]]]:
    """Return a channel's water depth in km. A station's elevation is the ground's, and a channel's the sensor's."""
    level = station.water_level if channel.water_level is None else channel.water_level
    at_station = water_depth(float(station.elevation), level)
    elevation, burial = float(channel.elevation), float(channel.depth)
    ground = ground_elevation(elevation, burial)
    agrees = min(abs(candidate - station.elevation) for candidate in (elevation, elevation + burial)) < _SAME_ELEVATION
    moved = max(abs(site.latitude - station.latitude), abs(site.longitude - station.longitude)) > _SAME_PLACE
    at_channel = water_depth(ground, level)
    if elevation == 0 or math.isnan(at_channel) or (agrees and not moved):
        return at_station, {}
    if moved or math.isnan(at_station) or at_channel == at_station:
        return at_channel, {}
    # A water level is measured against the elevation that is given beside it.
    depth = at_station if channel.water_level is None and station.water_level else at_channel
    conflict = (
        f"The elevation of {station.code} is {float(station.elevation):g} m, but that of its channels is "
        f"{elevation:g} m; the water is taken to be {depth:g} km deep."
    )
    return depth, {"water_depth": (conflict,)}
