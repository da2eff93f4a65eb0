"""What is kept of one event's inversion. These are plain data, and their fields' names are a stored format."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyfilo.plugin_api import Floats
from pyfilo.source import double_couple
from pyfilo_cmt.catalogue._solution import Solution

if TYPE_CHECKING:
    from obspy import Stream


@dataclass(frozen=True, eq=False)
class StationFit:
    """A station's records beside the best solution's predictions.

    Attributes
    ----------
    name : str
        Its code, after its network's if two networks share the code.
    sensor : str
        Its SEED identifier without the component's letter, such as "BK.SAO.00.BH".
    components : str
    latitude, longitude : float
        In degrees.
    distance, azimuth : float
        From the epicentre, in km and degrees.
    start : float
        The first sample's time in POSIX seconds: the centroid time, plus the station's shift.
    dt : float
        The sample interval in s.
    observed, predicted : numpy.ndarray
        (component, time), in the fitted quantity and in SI units.
    variance_reduction : float
        In per cent.
    """

    name: str
    sensor: str
    components: str
    latitude: float
    longitude: float
    distance: float
    azimuth: float
    start: float
    dt: float
    observed: NDArray[np.float32] = field(repr=False)
    predicted: NDArray[np.float32] = field(repr=False)
    variance_reduction: float


@dataclass(frozen=True, eq=False, repr=False)
class SearchGrids:
    """The variance reduction, in per cent, over all that was searched.

    Attributes
    ----------
    latitude, longitude : numpy.ndarray
        Of the nodes in degrees, as (north, east).
    north, east : numpy.ndarray
        The same in km from the epicentre.
    depths : numpy.ndarray
        In km.
    by_node : numpy.ndarray
        (north, east, depth), at each node's best time and the best duration. It is NaN in water and air.
    durations, times : numpy.ndarray
        The source's durations, and the centroid times after the origin time, in s.
    by_time : numpy.ndarray
        (duration, time), at the best node of each. A double couple is not fitted at times when it cannot be the best
        of all, which leaves NaN.
    normal_matrix, right_side, energy
        GᵀG, Gᵀd and dᵀd at the centroid, for the weighted Green's functions G per N m and the weighted records d.
    """

    latitude: Floats
    longitude: Floats
    north: Floats
    east: Floats
    depths: Floats
    by_node: Floats
    durations: Floats
    times: Floats
    by_time: Floats
    normal_matrix: Floats
    right_side: Floats
    energy: float

    def by_mechanism(self, strike: Any, dip: Any, rake: Any) -> Floats:
        """Return the variance reduction of double couples at the centroid, each with its best positive moment.

        Parameters
        ----------
        strike, dip, rake : float or array
            In degrees. Arrays broadcast.
        """
        tensors = double_couple(strike, dip, rake)
        power = np.sum(tensors @ self.normal_matrix * tensors, axis=-1)
        correlation = np.maximum(tensors @ self.right_side, 0)
        return 100 * correlation**2 / np.maximum(power, 1e-12 * np.trace(self.normal_matrix)) / self.energy

    def __repr__(self) -> str:
        nodes = " x ".join(map(str, self.by_node.shape))
        return f"<SearchGrids of {nodes} nodes, {self.times.size} times and {self.durations.size} durations>"


@dataclass(frozen=True, eq=False)
class OtherRun:
    """Another run's solution for the same event. `by_depth` has rows of depth, variance reduction and tensor."""

    name: str
    solution: Solution
    by_depth: Floats


@dataclass(frozen=True, eq=False)
class EventInversion:
    """One event's solution, with its waveforms and its search.

    Attributes
    ----------
    solution : Solution
    stations : list of StationFit
        Nearest first.
    grids : SearchGrids
    bootstrap_tensors : numpy.ndarray
        (draw, 6), in N m.
    other_runs : list of OtherRun
        From the config's ``compare``.
    """

    solution: Solution
    stations: list[StationFit] = field(repr=False)
    grids: SearchGrids
    bootstrap_tensors: Floats = field(repr=False)
    other_runs: list[OtherRun] = field(repr=False)

    @property
    def observed(self) -> "Stream":
        """The filtered and rotated records in the fitted window, in SI units."""
        return self._stream("observed")

    @property
    def predicted(self) -> "Stream":
        """The solution's synthetics, with the same identifiers and times as `observed`."""
        return self._stream("predicted")

    def _stream(self, which: str) -> "Stream":
        from obspy import Stream, Trace, UTCDateTime

        traces = []
        for fit in self.stations:
            network, codes = fit.sensor.split(".", 1)
            station, location, instrument = codes.rsplit(".", 2)
            stats: dict[str, Any] = {"network": network, "station": station, "location": location}
            stats |= {"starttime": UTCDateTime(fit.start), "delta": fit.dt, "distance": 1000 * fit.distance}
            for letter, samples in zip(fit.components, getattr(fit, which), strict=True):
                traces.append(Trace(samples.astype(float), stats | {"channel": instrument + letter}))
        return Stream(traces)
