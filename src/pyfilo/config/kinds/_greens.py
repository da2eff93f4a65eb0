"""What a provider of Green's functions for moment tensors must offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationInfo, model_validator

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import Settings
from pyfilo.config._registry import installed
from pyfilo.earth.volume._projection import Frame
from pyfilo.io._text import nearest_name
from pyfilo.records.metadata._epochs import StationEpoch
from pyfilo.records.metadata._events import Event


@dataclass(frozen=True)
class SourceGrid:
    """The nodes at which sources are tried. A node's number is its index in ``usable.ravel()``.

    Attributes
    ----------
    north, east, depth : numpy.ndarray
        Rising axes. The first two are latitude and longitude in degrees, or with a `frame` its x and y in km.
        Depth is in km below sea level.
    usable : numpy.ndarray
        (north, east, depth); false in water and air.
    frame : Frame, optional
        The map projection of a Cartesian grid.
    """

    north: Floats
    east: Floats
    depth: Floats
    usable: NDArray[np.bool_]
    frame: Frame | None = None

    def geographic(self) -> tuple[Floats, Floats]:
        """Return the nodes' latitude and longitude in degrees, each as (north, east)."""
        north, east = np.meshgrid(self.north, self.east, indexing="ij")
        return self.frame.to_geographic(north, east) if self.frame else (north, east)


class Greens(ABC):
    """The Green's functions that serve one event. A subclass sets these attributes.

    Attributes
    ----------
    grid : SourceGrid
    dt, start : float
        The sample interval, and the first sample's time after the source's time zero, in s.
    quantity : str
        What the traces are, for a moment that steps up by 1 N m at the rate `pulse`.
    unit : float
        Their unit of length, in m.
    band : tuple
        Where they are valid, in Hz.
    filtered : bool
        Whether they have already passed the inversion's band-pass.
    stations : mapping
        (latitude, longitude) by code, NaN if unknown; or None if any station can be served.
    """

    grid: SourceGrid
    dt: float
    start: float = 0.0
    quantity: Literal["displacement", "velocity", "acceleration"] = "displacement"
    unit: float = 1.0
    band: tuple[float, float] = (0.0, np.inf)
    filtered: bool = False
    stations: Mapping[str, tuple[float, float]] | None = None

    def pulse(self, frequencies: Floats) -> Any:
        """Return the spectrum, ∫ s(t) exp(-2πift) dt, of the moment rate s that the traces hold. Its area is 1."""
        return np.ones(frequencies.size)

    @abstractmethod
    def read(self, station: StationEpoch, nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        """Return a station's motion for each element of a moment tensor at some nodes.

        Parameters
        ----------
        station : StationEpoch
            With its name as in `stations`, and its position.
        nodes : numpy.ndarray
            The rising numbers of usable nodes.

        Returns
        -------
        numpy.ndarray
            (node, component, element, time). Components are true north, east and up. Elements are xx, yy, zz, yz, xz,
            xy, with x true north, y east and z down; the last three hold both symmetric terms, so that motion is the
            plain sum over the six.
        """


class GreensType(Settings):
    """The ``[greens]`` table. Subclass it, add fields, and offer the class through ``pyfilo_greens_functions``."""

    kind: str

    @model_validator(mode="wrap")
    @classmethod
    def _validate_as_its_kind(cls, table: Any, handler: Any, info: ValidationInfo) -> Any:
        if cls is not GreensType or not isinstance(table, Mapping):
            return handler(table)
        if not isinstance(table.get("kind"), str):
            raise ValueError(f"give kind, one of {', '.join(installed().offers('pyfilo_greens_functions'))}")
        try:
            schema = installed().find("pyfilo_greens_functions", table["kind"]).value
        except InputError as error:
            raise ValueError(str(error)) from None
        for key in table.keys() - schema.model_fields.keys():
            raise ValueError(f"unknown key {key!r}; {nearest_name(key, schema.model_fields)}")
        return schema.model_validate(table, context=info.context)

    def open(self, event: Event, band: tuple[float, float], duration: float) -> Greens:
        """Return the Green's functions for an event.

        Parameters
        ----------
        event : Event
        band : tuple of float
            The fitted band in Hz.
        duration : float
            The length in s that is needed. A provider that computes on demand needs no more than this and `band`.
        """
        raise NotImplementedError(f"the Green's functions {self.kind!r} do not define open")
