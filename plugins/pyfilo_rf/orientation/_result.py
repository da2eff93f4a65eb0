"""What `orient` returns."""

import math
from typing import TYPE_CHECKING

from pyfilo import InputError
from pyfilo.records import StationEpoch, read_stations
from pyfilo.runtime import ResultList
from pyfilo_rf.orientation._plots import plot_azimuths
from pyfilo_rf.pipeline._event_log import EventRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SensorOrientations(ResultList):
    """Sensors' azimuths. As a list it is the rows of ``stations.csv``, one for each station and epoch.

    It can be given as ``stations`` wherever that table can.

    Attributes
    ----------
    station_epochs : list of StationEpoch
        The rows, as `pyfilo.records.read_stations` reads them.
    events : list of dict
        The rows of ``events.csv``: every event, with its estimate or the reason why it was dropped.
    event_indices : list of list of int
        For each row, the places of its events in `events`.
    warnings : list of str
    """

    kind = "orient"

    events: list[EventRow]
    event_indices: list[list[int]]

    @property
    def station_epochs(self) -> list[StationEpoch]:
        """The rows, as `pyfilo.records.read_stations` reads them."""
        return read_stations({heading: [row[heading] for row in self] for heading in self[0]})

    def describe(self) -> list[str]:
        """Return a line for each station and epoch, with its azimuth."""
        lines = []
        for row in self:
            azimuth, events = row["azimuth_deg"], row["events"]
            if events:
                error = f" ± {row['error_95_deg']:.1f}" if events > 1 else ""
                finding = f"{azimuth:.1f}{error}° from {events} event(s)"
            else:
                finding = "no usable event" + (f"; the given {azimuth:.1f}° is kept" if math.isfinite(azimuth) else "")
            lines.append(f"{row['station']} {row['start']}".strip() + f": {finding}")
        return lines

    def plot_azimuths(
        self, ax: "Axes | None" = None, *, station: str | None = None, start: str | None = None
    ) -> "Axes":
        """Draw each event's estimate against its back azimuth, with the mean. A trend would mean bent paths.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        station : str, optional
            By default the first that was measured.
        start : str, optional
            An epoch's start as its row gives it, or the beginning of that, such as "2020-10"; by default the first
            epoch that was measured.
        """
        measured = [(row, indices) for row, indices in zip(self, self.event_indices, strict=True) if row["events"]]
        for row, indices in measured:
            if station in (None, row["station"]) and row["start"].startswith(start or ""):
                return plot_azimuths(ax, row, [self.events[index] for index in indices])
        choices = ", ".join(f"{row['station']} {row['start']}".strip() for row, _ in measured)
        raise InputError(f"no epoch was measured for {station=} and {start=}; there are {choices}")
