"""From a trace to its channel: the one rule for which source of metadata wins.

For each of position, water depth, direction and response, the station metadata (StationXML, an Inventory or a table)
win over the trace's own header, which wins over the convention of its channel code. A conflict between the first two,
and an assumption that may be wrong, are kept with the channel for its user to report.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np

from pyfilo.records._errors import UnusableRecord
from pyfilo.records._geometry import separation
from pyfilo.records.metadata._channel import STEEP, Aspect, Channel, input_units, is_stated
from pyfilo.records.metadata._epochs import EpochIndex, StationEpoch
from pyfilo.records.metadata._sac_headers import channel_in_header, direction_by_code
from pyfilo.records.metadata._stations import StationSource, read_stations
from pyfilo.records.metadata._units import parse_unit
from pyfilo.records.traces._codes import component_of, instrument_of, measurand_of, same_location
from pyfilo.records.traces._waveform import Waveform

_SAME_PLACE = 0.05  # km
_SAME_DEPTH = 0.02  # km
_SAME_ANGLE = 1.0  # degrees
_SAME_GAIN = 0.01  # as a share
_PROBES = np.array([0.02, 0.2])  # Hz, at which two responses are compared
_ASPECTS: tuple[Aspect, ...] = get_args(Aspect)
_Doubt = tuple[Aspect, str]


class StationMetadata:
    """Stations' metadata, which say what each trace recorded, where, and in which direction.

    Parameters
    ----------
    stations : path, obspy.Inventory or list of StationEpoch, optional
        As for `read_stations`. Without it, only the traces' own headers and codes are used.
    columns : sequence of str, optional
        The columns' names, for a table with no header.

    Attributes
    ----------
    epochs : list of StationEpoch

    Examples
    --------
    >>> import obspy
    >>> from pyfilo.records import read_waveform
    >>> metadata = StationMetadata(obspy.read_inventory())
    >>> metadata.channel(read_waveform(obspy.read(), "EHE")).azimuth
    90.0
    """

    def __init__(self, stations: StationSource | None = None, columns: Sequence[str] | None = None) -> None:
        self.epochs = [] if stations is None else read_stations(stations, columns)
        self._has_stations = stations is not None
        self._index = EpochIndex(self.epochs)
        self._by_name: dict[tuple[str, str], list[StationEpoch]] = {}

    def station_epochs(self, station: str, network: str = "") -> list[StationEpoch]:
        """Return a station's epochs. Another network's station of that code serves only if this network lists none."""
        if (network, station) not in self._by_name:
            named = self._index.find(station)
            in_network = [epoch for epoch in named if _network_of(epoch, station) in (network.upper(), "")]
            self._by_name[network, station] = in_network if network and in_network else named
        return self._by_name[network, station]

    def channel(self, trace: Waveform, time: float | None = None, *, station: str = "") -> Channel:
        """Return all that is known of a trace's channel.

        Parameters
        ----------
        trace : Waveform
        time : float, optional
            In POSIX seconds; by default the middle of the trace.
        station : str, optional
            The station of a trace that names none.
        """
        station = trace.station or station
        if time is None:
            time = (trace.first_time + max(trace.last_time, trace.first_time)) / 2
        in_header = channel_in_header(trace, station)
        epochs = self.station_epochs(station, trace.network)
        active = [epoch for epoch in epochs if epoch.start <= time < epoch.end]
        if active:
            listed, doubts = _listed_channel(active, trace, in_header)
        else:
            listed, doubts = replace(in_header, doubts={}), []
            if self._has_stations:
                absence = "has no epoch at the time of its records" if epochs else "is not in stations"
                doubts += [
                    (aspect, f"{station} {absence}, so only its records' headers describe it.") for aspect in _ASPECTS
                ]
        channel = _combined(listed, in_header, trace, doubts)
        return channel if math.isfinite(listed.dip) else _compared_with_namesakes(channel, trace, active)

    def channel_epochs(self, trace: Waveform, start: float, end: float) -> list[Channel]:
        """Return each epoch of a trace's channel between two POSIX times, in order. Unlisted times are one more."""
        epochs = self.station_epochs(trace.station, trace.network)
        inner = {edge for epoch in epochs for edge in (epoch.start, epoch.end) if start < edge < end}
        channels = (self.channel(trace, (first + last) / 2) for first, last in pairwise([start, *sorted(inner), end]))
        return list({(channel.listed, channel.start, channel.end): channel for channel in channels}.values())


def _network_of(epoch: StationEpoch, station: str) -> str:
    """Return an epoch's network, which a table may have written before the station's code."""
    prefix = re.fullmatch(rf"(.+)[._]{re.escape(station)}", epoch.station, re.IGNORECASE)
    return (epoch.network or (prefix[1] if prefix else "")).upper()


def _listed_channel(
    active: Sequence[StationEpoch], trace: Waveform, in_header: Channel
) -> tuple[Channel, list[_Doubt]]:
    """Return what the station metadata say of a channel, given the station's epochs at the time."""
    doubts: list[_Doubt] = []
    station = in_header.station
    channels = [channel for epoch in active for channel in epoch.channels]
    same_code = [channel for channel in channels if channel.code.upper() == trace.code.upper()]
    if not same_code and trace.measurand != "pressure":  # a table may name its channels by their last letter
        same_code = [channel for channel in channels if channel.code.upper() == trace.component]
    candidates = [channel for channel in same_code if same_location(channel.location, trace.location)]
    if not candidates and same_code:
        candidates = same_code
        if trace.location.strip("-"):
            doubt = f"{in_header.name} is not in stations, so {same_code[0].name} is taken to be the same sensor."
            doubts += [(aspect, doubt) for aspect in _ASPECTS]
    candidates = candidates or [_channel_of_station(epoch, trace, in_header) for epoch in active]
    chosen = max(candidates, key=lambda channel: channel.start)  # an older epoch was often just left open
    for other in candidates:
        for aspect, used, unused in _differences(chosen, other):
            doubt = f"is in stations more than once at one time, with {used}, which is used, and with {unused}."
            doubts.append((aspect, f"{_subject(in_header, aspect)} {doubt}"))
    network = _network_of(active[0], station)
    if trace.network and network not in (trace.network.upper(), ""):
        doubt = f"{trace.network}.{station} is not in stations, so {network}.{station} is taken to be the same station."
        doubts += [(aspect, doubt) for aspect in _ASPECTS]
    if _contradicts_code(chosen, trace, active):
        doubt = f"{in_header.name} has a dip of {chosen.dip:g}° in stations, which contradicts its code and is ignored."
        doubts.append(("direction", doubt))
        chosen = replace(chosen, azimuth=math.nan, dip=math.nan)
    return chosen, doubts


def _channel_of_station(epoch: StationEpoch, trace: Waveform, in_header: Channel) -> Channel:
    """Return a channel that the metadata do not list, with what they say of its station."""
    by_letter = epoch.orientations.get(trace.component) if trace.measurand != "pressure" else None
    azimuth, dip = epoch.orientations.get(trace.code) or by_letter or (math.nan, math.nan)
    return Channel(
        epoch.network,
        epoch.station,
        in_header.location,
        in_header.code,
        epoch.start,
        epoch.end,
        epoch.latitude,
        epoch.longitude,
        epoch.x,
        epoch.y,
        epoch.water_depth,
        azimuth,
        dip,
        response=epoch._responses.get(trace.channel) or epoch._responses.get(trace.code),
    )


def _compared_with_namesakes(channel: Channel, trace: Waveform, active: Sequence[StationEpoch]) -> Channel:
    """Add a doubt to an unlisted channel if the same component is listed under another code, and points elsewhere."""
    listed = [other for epoch in active for other in epoch.channels if component_of(other.code) == trace.component]
    if trace.measurand == "pressure" or any(other.code.upper() == trace.code.upper() for other in listed):
        return channel
    for other in listed:
        for aspect, used, unused in _differences(channel, other):
            if aspect == "direction" and measurand_of(other.code) == "motion":
                doubt = (
                    f"{channel.name} is not in stations, and is taken to have {used}, but {other.name} has {unused}."
                )
                return replace(channel, doubts={**channel.doubts, aspect: (*channel.warnings(aspect), doubt)})
    return channel


def _contradicts_code(channel: Channel, trace: Waveform, active: Sequence[StationEpoch]) -> bool:
    """Whether a dip is a placeholder: a level Z, or a steep horizontal. Channel 1 may be vertical if there is no Z."""
    if trace.measurand != "motion" or math.isnan(channel.dip):
        return False
    if abs(channel.dip) < STEEP:
        return trace.component == "Z"
    sensor = {
        component_of(other.code)
        for epoch in active
        for other in epoch.channels
        if (other.location, instrument_of(other.code)) == (channel.location, instrument_of(channel.code))
    }
    return trace.component in ("N", "E") or (trace.component in ("1", "2") and "Z" in sensor)


def _differences(used: Channel, unused: Channel) -> Iterator[tuple[Aspect, str, str]]:
    """Yield each aspect that both descriptions give and on which they disagree, with the two values."""
    if unused is used:
        return
    if not abs(unused.latitude) > 90 and separation(used, unused) > _SAME_PLACE:
        yield "position", _position(used), _position(unused)
    if abs(used.water_depth - unused.water_depth) > _SAME_DEPTH:
        yield "water_depth", f"{used.water_depth:g} km of water", f"{unused.water_depth:g} km of water"
    if abs(used.dip - unused.dip) > _SAME_ANGLE:
        yield "direction", f"a dip of {used.dip:g}°", f"a dip of {unused.dip:g}°"
    elif not abs(used.dip) > STEEP and abs((used.azimuth - unused.azimuth + 180) % 360 - 180) > _SAME_ANGLE:
        yield "direction", f"an azimuth of {used.azimuth:g}°", f"an azimuth of {unused.azimuth:g}°"
    if _responses_differ(used, unused):
        yield "response", "one response", "another"


def _responses_differ(first: Channel, second: Channel) -> bool:
    if not (is_stated(first.response) and is_stated(second.response)) or first.response == second.response:
        return False
    try:
        gains = [replace(channel, quantity=None).frequency_response(_PROBES) for channel in (first, second)]
    except UnusableRecord:
        return True
    return not np.allclose(gains[0], gains[1], rtol=_SAME_GAIN, atol=0)


def _subject(channel: Channel, aspect: Aspect) -> str:
    """Return whom a warning is about. One about the site names the station, so that its channels share it."""
    return channel.name if aspect in ("direction", "response") else channel.station


def _position(channel: Channel) -> str:
    if math.isfinite(channel.latitude):
        return f"the position {channel.latitude:.5f}, {channel.longitude:.5f}"
    return f"the position {channel.x:g}, {channel.y:g} km"


def _combined(listed: Channel, in_header: Channel, trace: Waveform, doubts: list[_Doubt]) -> Channel:
    """Return the channel with each aspect from the first source that knows it."""
    doubts = [*doubts, *((aspect, doubt) for aspect in _ASPECTS for doubt in listed.warnings(aspect))]
    for aspect, used, unused in _differences(listed, in_header):
        doubt = f"has {used} in stations, which is used, but {unused} in its records' headers."
        doubts.append((aspect, f"{_subject(in_header, aspect)} {doubt}"))
    site = listed if math.isfinite(listed.latitude + listed.longitude) else in_header
    code_azimuth, code_dip = direction_by_code(trace)
    # If stations marks the azimuth as unknown, one in a header is only a copy of the placeholder.
    is_marked_unknown = math.isfinite(listed.nominal_azimuth)
    azimuth = math.nan if is_marked_unknown else _first_known(listed.azimuth, in_header.azimuth, code_azimuth)
    dip = _first_known(listed.dip, in_header.dip, code_dip)
    if math.isnan(listed.dip):
        doubts += [("direction", doubt) for doubt in in_header.warnings("direction")]
        if math.isnan(in_header.dip) and trace.component == "3" and trace.measurand != "pressure":
            doubt = (
                f"The dip of {in_header.name} is unknown, so it is taken as positive down, as in the FDSN's marine "
                "standard. If that is wrong, signs are reversed; give its dip or vertical_polarity in stations."
            )
            doubts.append(("direction", doubt))
    channel = replace(
        listed,
        network=in_header.network or listed.network,
        station=in_header.station,
        location=in_header.location,
        code=in_header.code,
        latitude=site.latitude,
        longitude=site.longitude,
        water_depth=_first_known(listed.water_depth, in_header.water_depth),
        azimuth=_first_known(azimuth, 0.0) if abs(dip) > STEEP else azimuth,
        dip=dip,
        response=listed.response if is_stated(listed.response) else in_header.response,
        quantity=in_header.quantity,
        unit=in_header.unit,
    )
    doubts += [("response", doubt) for doubt in _response_doubts(channel, trace)]
    by_aspect = {aspect: tuple(text for about, text in doubts if about == aspect) for aspect, _ in doubts}
    return replace(channel, doubts=by_aspect)


def _response_doubts(channel: Channel, trace: Waveform) -> Iterator[str]:
    response = channel.response
    if not is_stated(response):
        return
    if channel.quantity:
        if not channel.has_response:
            yield f"{channel.name} is already {channel.quantity} by its header, so its response is not removed."
        return
    if not (response.response_stages or response.instrument_polynomial):
        yield (
            f"The response of {channel.name} has a sensitivity but no stages, so it is taken as flat. Amplitudes and "
            "phases are wrong outside the sensor's flat band; give StationXML at level=response."
        )
    unit = parse_unit(input_units(response))
    if unit and len(trace.code) == 3 and (unit.quantity == "pressure") != (trace.measurand == "pressure"):
        yield f"The response of {channel.name} is to {input_units(response)}, which contradicts its code."


def _first_known(*values: float) -> float:
    return next((float(value) for value in values if not math.isnan(value)), math.nan)
