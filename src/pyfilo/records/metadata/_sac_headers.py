"""What a trace says of its own channel: in its SAC header, and by its code."""

import math

from pyfilo.records.metadata._channel import STEEP, Aspect, Channel
from pyfilo.records.metadata._station_xml import water_depth
from pyfilo.records.metadata._units import Quantity, parse_unit
from pyfilo.records.traces._waveform import Waveform

HEADERS = ("stla", "stlo", "stel", "cmpaz", "cmpinc", "idep", "kuser0")
"""The SAC headers that describe a channel."""
_QUANTITY_BY_IDEP: dict[int, Quantity] = {6: "displacement", 7: "velocity", 8: "acceleration"}


def channel_in_header(trace: Waveform, station: str) -> Channel:
    """Return the channel as the trace's SAC header, and any response attached to it, describe it."""
    header = trace.header
    azimuth, dip, doubts = _direction(trace, f"{station} {trace.channel or trace.component}")
    # SAC's idep names a quantity, but its unit is nm by the manual and m by common use. Ours is in kuser0.
    unit = parse_unit(str(header.get("kuser0", "")))
    quantity = unit.quantity if unit else _QUANTITY_BY_IDEP.get(header.get("idep", 0))
    if quantity and not unit and trace.measurand == "pressure":
        quantity = "pressure"
    return Channel(
        trace.network,
        station,
        trace.location,
        trace.code or trace.component,
        latitude=header.get("stla", math.nan),
        longitude=header.get("stlo", math.nan),
        water_depth=water_depth(header.get("stel", math.nan)),
        azimuth=azimuth,
        dip=dip,
        response=trace.response,
        quantity=quantity,
        unit=unit.size if unit else math.nan,
        listed=False,
        doubts=doubts,
    )


def direction_by_code(trace: Waveform) -> tuple[float, float]:
    """Return the azimuth and dip that a channel's code implies. Either may be NaN."""
    if trace.measurand == "pressure":
        return math.nan, math.nan
    level, unknown = (math.nan, 0.0), (math.nan, math.nan)
    conventions = {"Z": (0.0, -90.0), "3": (0.0, 90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)} | dict.fromkeys(
        "12RT", level
    )
    return conventions.get(trace.component, unknown)


def _direction(trace: Waveform, name: str) -> tuple[float, float, dict[Aspect, tuple[str, ...]]]:
    """Return the azimuth and dip in a SAC header.

    SAC's cmpinc counts from the upward vertical. Many programs write SEED's dip there, which is 90° less, or leave
    a zero for what they never set; the channel's code tells these from the truth.
    """
    azimuth, incidence = trace.header.get("cmpaz", math.nan), trace.header.get("cmpinc", math.nan)
    component = trace.component
    if incidence == -90:  # SEED's upward
        return 0.0, -90.0, {}
    if trace.measurand != "pressure" and component in ("Z", "3") and abs(incidence - 90) < STEEP:
        doubt = f"The SAC header cmpinc calls {name} horizontal, which is ignored; set it to 0 if up or 180 if down."
        return math.nan, math.nan, {"direction": (doubt,)}
    if component in ("N", "E", "1", "2") and not STEEP < incidence < 180 - STEEP:
        return azimuth or math.nan, math.nan, {}
    return azimuth, incidence - 90, {}
