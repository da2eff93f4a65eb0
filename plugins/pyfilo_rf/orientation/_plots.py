"""The figure of a sensor's orientation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyfilo.plot import BLUE, RED, drawing
from pyfilo_rf.orientation._station_table import StationRow
from pyfilo_rf.pipeline._event_log import EventRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_azimuths(ax: "Axes | None", row: StationRow, events: Sequence[EventRow]) -> "Axes":
    mean, error = row["azimuth_deg"], row["error_95_deg"]
    with drawing(ax, (7, 3.4)) as ax:
        ax.axhline(mean, color=BLUE, lw=0.8, label=f"Mean, {mean:.1f}°")
        if np.isfinite(error):
            ax.axhspan(mean - error, mean + error, color=BLUE, alpha=0.2, lw=0, label=f"95 %, ±{error:.1f}°")
        for status, colour, label in (("kept", BLUE, "Kept"), ("dropped", RED, "Outlier")):
            estimates = [event for event in events if "azimuth_deg" in event and event["status"] == status]
            if estimates:
                unwrapped = [mean + (event["azimuth_deg"] - mean + 180) % 360 - 180 for event in estimates]
                back_azimuths = [event["back_azimuth_deg"] for event in estimates]
                ax.plot(back_azimuths, unwrapped, "o", color=colour, label=label, clip_on=False)
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
        ax.set(title=f"{row['station']} from {row['start']}" if row["start"] else row["station"])
        ax.set(xlabel="Back azimuth (°)", xlim=(0, 360), xticks=range(0, 361, 45))
        ax.set(ylabel="Azimuth of the first horizontal (°)")
        ax.legend(loc="upper center", ncols=4, frameon=False)
    return ax
