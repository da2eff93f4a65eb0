"""The result of `envelope`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.runtime import Result
from pyfilo_envelope.envelopes import _plots
from pyfilo_envelope.envelopes._scattering import envelope_broadening
from pyfilo_envelope.envelopes._traces import curves_of, read_envelopes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

THEORY_FREQUENCY = 0.8
"""The frequency of the scattering curve, as a fraction of the band's top: the paper's 4 Hz for 1-5 Hz."""


class EnvelopeResult(Result):
    """One event's envelopes. As a dict it is the summary, whose ``stations`` are the rows of durations.csv.

    It can be given to `envelope` or `stf` in place of records. Each ``plot_*`` method draws on `ax`, or on a new
    figure, and returns the Axes.

    Attributes
    ----------
    envelopes : obspy.Stream
        A trace for each station, from the nearest outward, in m/s where the unit is known and with NaN in gaps.
    sac_headers : dict
        Each station's SAC header, with its position, distance and azimuth.
    reference_time : float
        The time in POSIX seconds from which the summary's times count.
    from_origin : bool
        Whether that is the origin time. Otherwise it is the time of the first sample.
    compared : dict of obspy.Stream
        The envelopes that were compared, by label.
    compared_reference_times : dict of float
        The time in each of those that is aligned with `reference_time`.
    frequencies : numpy.ndarray
        Of the spectra, in Hz.
    signal_spectra, noise_spectra : dict of numpy.ndarray
        By station, the root of the power spectral density of the half-value window and of the noise before the event,
        in m/s/√Hz where the unit is known. Records that were envelopes already have none.
    source_below_stations : float
        The median depth of the source under the stations, in km.
    """

    kind = "envelope"

    sac_headers: dict[str, dict[str, Any]]
    reference_time: float
    from_origin: bool
    compared: dict[str, Any]
    compared_reference_times: dict[str, float]
    frequencies: Floats
    signal_spectra: dict[str, Floats]
    noise_spectra: dict[str, Floats]
    source_below_stations: float
    _envelopes: Any

    @property
    def envelopes(self) -> Any:
        """The envelopes as an ObsPy Stream."""
        return self._envelopes

    def stream(self) -> Any:
        """Return a copy of `envelopes`."""
        return self._envelopes.copy()

    def describe(self) -> list[str]:
        """Return the median widths and correlations, as the command prints them."""
        return list(self["description"])

    def plot_section(self, ax: "Axes | None" = None, *, model: str | None = None) -> "Axes":
        """Draw up to 17 envelopes in order of distance, each divided by its peak.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        model : str, optional
            The label of the compared envelopes that are drawn over them; by default the first, if there are any.
        """
        curves, labels = curves_of(self.envelopes, self.reference_time), list(self.compared)
        distances = {row["station"]: row["distance_km"] for row in self["stations"]}
        overlay = None
        if model is not None and model not in labels:
            raise InputError(f"nothing was compared under the label {model!r}; the labels are {labels}")
        if labels:
            label = labels[0] if model is None else model
            model_curves = curves_of(self.compared[label], self.compared_reference_times[label])
            overlay = _plots.Overlay(label[-30:], model_curves, _plots.model_colour(labels.index(label)))
        return _plots.plot_section(ax, curves, distances, self.from_origin, overlay)

    def plot_widths(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the half-value widths against distance, with the broadening that scattering theory predicts."""
        config = self["config"]
        frequency = THEORY_FREQUENCY * config["envelope"]["band"][1]
        distances = np.linspace(0, np.nan_to_num(self._column("distance_km")).max(), 60)
        theory = [
            envelope_broadening(path_length, frequency, config["vs"], *config["medium"])
            for path_length in np.hypot(distances, self.source_below_stations).tolist()
        ]
        waveforms = config["records"]["waveforms"]
        label = Path(waveforms[0]).name if isinstance(waveforms, list) and len(waveforms) == 1 else "input"
        return _plots.plot_widths(ax, self["stations"], label, self._comparison_by_model(), (distances, theory))

    def plot_peak_delays(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each peak's delay after the direct S wave, against distance."""
        return _plots.plot_peak_delays(ax, self["stations"], self["config"]["vs"])

    def plot_correlations(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each compared envelope's correlation coefficient with the input's, against distance."""
        return _plots.plot_correlations(ax, self._comparison_by_model(), self["config"]["shift"])

    def plot_peak_map(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each station's peak on a map, about the epicentre if that is known."""
        label = "Peak (m/s)" if self._in_si_units() else "Peak"
        return _plots.plot_map(ax, list(self.sac_headers.values()), self._column("peak"), label, logarithmic=True)

    def plot_width_map(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each station's half-value width on a map, about the epicentre if that is known."""
        widths = self._column("half_value_width_s")
        return _plots.plot_map(ax, list(self.sac_headers.values()), widths, "Half-value width (s)")

    def plot_spectra(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the amplitude spectra of signal and noise at up to 17 stations, with the band shaded."""
        spectra = {"signal": self.signal_spectra, "noise": self.noise_spectra}
        band = self["config"]["envelope"]["band"]
        return _plots.plot_spectra(ax, self.frequencies, spectra, band, self._in_si_units())

    def _column(self, key: str) -> Floats:
        return np.array([row[key] for row in self["stations"]], float)

    def _in_si_units(self) -> bool:
        return all(row["unit"] == "m/s" for row in self["stations"])

    def _comparison_by_model(self) -> dict[str, list[dict[str, Any]]]:
        return {label: [row for row in self["comparison"] if row["model"] == label] for label in self["models"]}

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result = super()._restore(contents, data, folder)
        result._envelopes = read_envelopes(folder / "envelopes", result.sac_headers, result.reference_time)
        return result
