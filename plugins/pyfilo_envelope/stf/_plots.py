"""The figures of source time functions. Each draws on one Axes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pyfilo.plot import BLUE, GREY, RED, drawing
from pyfilo.plugin_api import Floats
from pyfilo_envelope.envelopes._plots import shown_stations, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = {"conventional": RED, "corrected": BLUE}


def plot_stack(
    ax: "Axes | None", time: Floats, stack: Floats, window: tuple[float, float], from_origin: bool
) -> "Axes":
    with drawing(ax) as ax:
        ax.plot(time, stack, "k", linewidth=1)
        ax.axvspan(*window, color=COLOURS["conventional"], alpha=0.12, linewidth=0, label="half-value window")
        ax.margins(y=0.15)  # room for the legend
        ax.set(xlabel=time_label(from_origin), ylabel="Mean of the normalised envelopes", ylim=(0, None))
        ax.legend(loc="upper left", fontsize="small")
    return ax


def plot_functions(
    ax: "Axes | None",
    time: Floats,
    functions: Mapping[str, Floats],
    band: Floats | None,
    station_rates: Mapping[str, Floats],
    unit: str,
    from_origin: bool,
) -> "Axes":
    with drawing(ax) as ax:
        for index, name in enumerate(shown_stations(list(station_rates))):
            label = None if index else "single stations"
            ax.plot(time, station_rates[name], color=GREY, linewidth=0.5, alpha=0.6, label=label)
        for label, rate in functions.items():
            ax.plot(time, rate, color=COLOURS[label], linewidth=2.2, label=label)
        if band is not None:
            ax.fill_between(time, *band, color=COLOURS["corrected"], alpha=0.25, linewidth=0, label="95 % of draws")
        quantity = "Shape alone, with unit area" if unit == "1/s" else "Moment rate"
        ax.set(xlabel=time_label(from_origin), ylabel=f"{quantity} ({unit})", ylim=(0, None))
        ax.legend()
    return ax
