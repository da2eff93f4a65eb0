"""A layered model's synthetics together, with their figures."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.plot._axes import drawing
from pyfilo.plot._colours import BLUE, RED
from pyfilo.plot._curves import plot_dispersion_curve, plot_trace
from pyfilo.runtime._result import Result
from pyfilo.waves._plane_waves import GreensFunction, ReceiverFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Stream

CURVE_COLUMNS = {
    "phase_velocity": "phase_velocity_km_s",
    "group_velocity": "group_velocity_km_s",
    "ellipticity": "ellipticity",
    "admittance": "admittance_km_per_gpa",
}


class Synthetics(Result):
    """The result of `forward`: a dict of its settings, as in summary.json, with the curves and traces as attributes.

    Each ``plot_*`` method draws on the Matplotlib Axes `ax`, or by default on a new figure, and returns the Axes.

    Attributes
    ----------
    model : LayeredModel
    dispersion : dict
        By (wave, mode), such as ``("rayleigh", 0)``, the columns of dispersion.csv: period_s, phase_velocity_km_s,
        group_velocity_km_s, ellipticity and admittance_km_per_gpa. They are NaN where the mode does not exist.
    greens_function : GreensFunction
        For an incident wave of unit displacement.
    receiver_function : ReceiverFunction
    direct_amplitude : float
        The Green's function at time zero: its vertical for P, and its radial for S.
    stream : obspy.Stream
        The three traces as their SAC files hold them.
    """

    kind = "forward"
    stored_types: ClassVar = {"greens_function": GreensFunction, "receiver_function": ReceiverFunction}

    model: LayeredModel
    dispersion: dict[tuple[str, int], dict[str, Floats]]
    greens_function: GreensFunction
    receiver_function: ReceiverFunction
    direct_amplitude: float

    def stream(self) -> "Stream":
        """Return the radial, vertical and receiver function as channels R, Z and RF, scaled as `invert` reads them."""
        from obspy import Stream, Trace, UTCDateTime

        dt, start = self["config"]["dt_s"], self["config"]["window_s"][0]
        stats = {"delta": dt, "starttime": UTCDateTime(start), "sac": self._sac_header() | {"b": start}}
        traces = zip(("R", "Z", "RF"), self._scaled_traces().values(), strict=True)
        return Stream([Trace(samples, stats | {"channel": channel}) for channel, samples in traces])

    def describe(self) -> list[str]:
        """Return what was computed."""
        config = self["config"]
        modes = "The fundamental mode" if config["modes"] == 1 else f"{config['modes']} modes"
        periods = f"{len(config['periods_s'])} periods"
        if config["periods_s"]:
            periods += f" from {min(config['periods_s']):.3g} to {max(config['periods_s']):.3g} s"
        return [f"{modes} of Rayleigh and Love waves, at {periods}.", f"The response to {self._incident_wave()}."]

    def plot_model(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Vs and Vp against depth."""
        return self.model.plot(ax)

    def plot_greens_function(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the radial and vertical displacement, for an incident wave of unit displacement."""
        greens = self.greens_function
        with drawing(ax, (8.0, 3.0)) as ax:
            plot_trace(greens.time, greens.radial, ax=ax, color=BLUE, label="Radial")
            plot_trace(greens.time, greens.vertical, ax=ax, color=RED, label="Vertical")
            ax.set_ylabel("Displacement over incident")
            ax.legend()
        return ax

    def plot_receiver_function(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the receiver function."""
        with drawing(ax, (8.0, 3.0)) as ax:
            plot_trace(self.receiver_function.time, self.receiver_function.amplitude, ax=ax, color="black")
            ax.set_ylabel("Receiver function")
        return ax

    def plot_dispersion(
        self, ax: "Axes | None" = None, *, quantity: str = "phase_velocity", legend: bool = True
    ) -> "Axes":
        """Draw every mode against period, with Love waves dashed.

        `quantity` is "phase_velocity", "group_velocity", "ellipticity" or "admittance".
        """
        if quantity not in CURVE_COLUMNS:
            raise InputError(f"quantity is {quantity!r}; choose from {', '.join(CURVE_COLUMNS)}")
        with drawing(ax, (6.0, 4.0)) as ax:
            for (wave, mode), columns in self.dispersion.items():
                if wave == "love" and quantity in ("ellipticity", "admittance"):
                    continue
                style = {"color": f"C{mode % 10}", "linestyle": "-" if wave == "rayleigh" else "--"}
                periods, values = columns["period_s"], columns[CURVE_COLUMNS[quantity]]
                plot_dispersion_curve(periods, values, quantity, ax=ax, label=f"{wave.capitalize()} {mode}", **style)
            if legend:
                ax.legend(fontsize="small")
        return ax

    def _incident_wave(self) -> str:
        config = self["config"]
        wave = f"a plane {config['phase'].upper()} wave of slowness {config['slowness_s_km']:g} s/km"
        return f"{wave}, filtered with a = {config['gauss']:g}"

    def _scaled_traces(self) -> dict[str, Floats]:
        """Return the traces by the names of their files, with the direct wave of the Green's function scaled to 1."""
        return {
            "radial": self.greens_function.radial / self.direct_amplitude,
            "vertical": self.greens_function.vertical / self.direct_amplitude,
            "receiver_function": np.array(self.receiver_function.amplitude),
        }

    def _sac_header(self) -> dict[str, Any]:
        config = self["config"]
        gauss, slowness, phase = config["gauss"], config["slowness_s_km"], config["phase"].upper()
        return {"user0": gauss, "user4": slowness, "kuser0": "pyfilo", "kuser1": phase}
