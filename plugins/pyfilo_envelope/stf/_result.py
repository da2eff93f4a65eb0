"""The result of `stf`."""

from typing import TYPE_CHECKING, Any

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.runtime import Result
from pyfilo_envelope.envelopes._plots import Overlay, plot_section
from pyfilo_envelope.envelopes._traces import curves_of
from pyfilo_envelope.stf import _plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StfResult(Result):
    """Source time functions from envelopes. As a dict it is the summary, with durations, energy and moment.

    Each ``plot_*`` method draws on `ax`, or on a new figure, and returns the Axes.

    Attributes
    ----------
    time : numpy.ndarray
        The time at the source of each sample of the functions, in s after `reference_time`.
    unit : {"N m/s", "1/s"}
        The functions' unit. Their area is the moment, or 1 if a station's amplitudes have no physical unit.
    conventional : numpy.ndarray
        The function for direct S waves in a uniform medium.
    corrected : numpy.ndarray or None
        The function with the simulated paths removed.
    corrected_band : numpy.ndarray or None
        Its 2.5 and 97.5 percentiles over the bootstrap, as (2, time).
    station_rates : dict of numpy.ndarray
        Each station's conventional function, scaled to the same area.
    stack_time, stack : numpy.ndarray
        The mean of the envelopes, each divided by its peak and moved back by the S travel time, and its times in s.
    envelopes : obspy.Stream
        The observed envelopes that were used, from the nearest station outward.
    predicted : dict of obspy.Stream
        Under "conventional" and "corrected", the envelopes that each function gives along the simulated paths, each
        divided by its peak. It is empty without a ``[correction]``.
    reference_time : float
        The time in POSIX seconds from which all times count.
    from_origin : bool
        Whether that is the origin time. Otherwise it is the time of the first sample.
    """

    kind = "stf"

    time: Floats
    unit: str
    conventional: Floats
    corrected: Floats | None
    corrected_band: Floats | None
    station_rates: dict[str, Floats]
    stack_time: Floats
    stack: Floats
    envelopes: Any
    predicted: dict[str, Any]
    reference_time: float
    from_origin: bool

    def describe(self) -> list[str]:
        """Return the durations and the size, as the command prints them."""
        return list(self["description"])

    def plot_source_time_function(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the conventional and corrected functions, the bootstrap band, and single stations as thin lines."""
        functions = {"conventional": self.conventional}
        if self.corrected is not None:
            functions["corrected"] = self.corrected
        return _plots.plot_functions(
            ax, self.time, functions, self.corrected_band, self.station_rates, self.unit, self.from_origin
        )

    def plot_stack(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the stacked envelopes, and shade the half-value window that the conventional method uses."""
        return _plots.plot_stack(ax, self.stack_time, self.stack, self["window_s"], self.from_origin)

    def plot_section(self, ax: "Axes | None" = None, *, estimate: str | None = None) -> "Axes":
        """Draw up to 17 observed envelopes, with any predicted ones and their correlation coefficients.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        estimate : {"conventional", "corrected"}, optional
            Whose predictions to draw; by default the corrected function's, if there is one.
        """
        if estimate is not None and estimate not in self.predicted:
            raise InputError(f"there are predicted envelopes for {list(self.predicted)}, not for {estimate!r}")
        curves, overlay = curves_of(self.envelopes, self.reference_time), None
        rows = {row["station"]: row for row in self["stations"]}
        if self.predicted:
            label = estimate or self["method"]
            predicted = curves_of(self.predicted[label], self.reference_time)
            curves = {name: curve for name, curve in curves.items() if name in predicted}
            correlations = {name: rows[name][f"correlation_{label}"] for name in predicted}
            overlay = Overlay(label.capitalize(), predicted, _plots.COLOURS[label], correlations)
        distances = {name: row["distance_km"] for name, row in rows.items()}
        return plot_section(ax, curves, distances, self.from_origin, overlay)
