"""One channel in one epoch, and all that is known of it."""

import copy
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pyfilo._types import Floats
from pyfilo.records._errors import UnusableRecord
from pyfilo.records.metadata._units import Quantity, Unit, parse_unit
from pyfilo.records.traces._codes import measurand_of

Aspect = Literal["position", "water_depth", "direction", "response"]

STEEP = 45.0
"""A channel that dips more than this many degrees is a vertical."""
_TIME_DERIVATIVES = {"displacement": -1, "velocity": 0, "acceleration": 1, "pressure": 0}  # of velocity


@dataclass(frozen=True)
class Channel:
    """A channel while nothing about it changed. A number that is unknown is NaN.

    Attributes
    ----------
    network, station, location, code : str
    start, end : float
        The epoch, in POSIX seconds.
    latitude, longitude : float
        In degrees.
    x, y : float
        East and north in km, if a table gives local coordinates.
    water_depth : float
        The depth of the water over the site in km; 0 on land.
    azimuth : float
        The direction of positive motion, in degrees clockwise from north.
    dip : float
        Its angle in degrees below the horizontal, so that -90 is up. A pressure channel at 90 is reversed.
    nominal_azimuth : float
        The azimuth that the metadata give while marking it as unknown. It still tells the order of the horizontals.
    response : obspy.core.inventory.Response or None
    quantity : str or None
        What the samples already are, if their header says that they are no longer counts: "displacement",
        "velocity", "acceleration" or "pressure".
    unit : float
        The size of those samples' unit, in m, m/s, m/s² or Pa.
    listed : bool
        Whether the station metadata have this station at this time.
    doubts : mapping
        The conflicts and assumptions behind each aspect; see `warnings`.
    """

    network: str
    station: str
    location: str
    code: str
    start: float = -math.inf
    end: float = math.inf
    latitude: float = math.nan
    longitude: float = math.nan
    x: float = math.nan
    y: float = math.nan
    water_depth: float = math.nan
    azimuth: float = math.nan
    dip: float = math.nan
    nominal_azimuth: float = math.nan
    response: Any = field(default=None, repr=False, compare=False)
    quantity: Quantity | None = None
    unit: float = math.nan
    listed: bool = True
    doubts: Mapping[Aspect, tuple[str, ...]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def name(self) -> str:
        """The station and the channel, for messages."""
        return f"{self.station} {f'{self.location}.{self.code}'.strip('.')}".strip()

    @property
    def has_position(self) -> bool:
        """Whether it has a latitude and longitude, or local coordinates."""
        return math.isfinite(self.latitude + self.longitude) or math.isfinite(self.x + self.y)

    @property
    def is_vertical(self) -> bool:
        """Whether it records motion along an axis that is nearer the vertical than the horizontal."""
        return measurand_of(self.code) != "pressure" and abs(self.dip) > STEEP

    @property
    def polarity(self) -> int:
        """-1 for a vertical that points down, or a gauge whose output falls as pressure rises; else 1."""
        return -1 if self.dip > STEEP else 1

    @property
    def direction(self) -> Floats:
        """The unit vector of positive motion as (north, east, up), which holds NaN if it is unknown."""
        if abs(self.dip) == 90:
            return np.array([0.0, 0.0, self.polarity])
        azimuth, dip = math.radians(self.azimuth), math.radians(self.dip)
        return np.array([math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth), -math.sin(dip)])

    @property
    def has_response(self) -> bool:
        """Whether `frequency_response` knows how to bring its samples to SI units."""
        return math.isfinite(self.unit) if self.quantity else is_stated(self.response)

    def frequency_response(self, frequencies: Floats) -> Any:
        """Return the samples' size per m/s of ground velocity, or per Pa if the channel records pressure.

        Parameters
        ----------
        frequencies : array
            In Hz.

        Returns
        -------
        complex array, or None
            With NumPy's sign of the phase, and without `polarity`. It is None if the response is unknown.

        Raises
        ------
        UnusableRecord
            If the response is to something else, or cannot be computed.
        """
        frequencies = np.asarray(frequencies, float)
        if not self.has_response:
            return None
        if self.quantity:
            unit, values = Unit(self.quantity, self.unit), np.ones(frequencies.size, complex)
        else:
            unit, values = self._input_unit(), self._counts_per_input_unit(frequencies)
        derivative = 2j * np.pi * np.maximum(frequencies, 1e-12)
        return values / unit.size * derivative ** _TIME_DERIVATIVES[unit.quantity]

    def warnings(self, *aspects: Aspect) -> list[str]:
        """Return the conflicts and assumptions behind those aspects of the channel that a result depends on.

        Parameters
        ----------
        *aspects : {"position", "water_depth", "direction", "response"}
        """
        return list(dict.fromkeys(doubt for aspect in aspects for doubt in self.doubts.get(aspect, ())))

    def _input_unit(self) -> Unit:
        stated = input_units(self.response)
        unit = parse_unit(stated)
        if unit is None:
            raise UnusableRecord(f"the response of {self.name} is to {stated or 'no unit'}, not to motion or pressure")
        return unit

    def _counts_per_input_unit(self, frequencies: Floats) -> Any:
        response = self.response
        if response.instrument_polynomial:  # the input as a power series in counts, as for absolute pressure gauges
            return np.full(frequencies.size, 1 / response.instrument_polynomial.coefficients[1], complex)
        if not response.response_stages:
            return np.full(frequencies.size, response.instrument_sensitivity.value, complex)
        response = copy.deepcopy(response)
        response.response_stages[0].input_units = "M/S"  # ObsPy rescales some units, but leaves this one alone
        try:
            with warnings.catch_warnings(action="ignore"):
                return response.get_evalresp_response_for_frequencies(
                    frequencies, "VEL", hide_sensitivity_mismatch_warning=True
                )
        except Exception as error:
            raise UnusableRecord(f"the response of {self.name} cannot be computed: {error}") from None


def is_stated(response: Any) -> bool:
    """Whether an ObsPy Response has stages, a sensitivity or a polynomial. StationXML allows an empty one."""
    if response is None:
        return False
    if polynomial := response.instrument_polynomial:
        return len(polynomial.coefficients) > 1 and bool(polynomial.coefficients[1])
    return bool(response.response_stages or getattr(response.instrument_sensitivity, "value", None))


def input_units(response: Any) -> str:
    """Return the unit that an ObsPy Response senses, as it is spelt there."""
    parts = (response.instrument_polynomial, *response.response_stages[:1], response.instrument_sensitivity)
    return next((str(part.input_units) for part in parts if part and part.input_units), "")
