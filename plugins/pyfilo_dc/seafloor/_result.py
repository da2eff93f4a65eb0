"""What ``pyfilo seafloor`` returns."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pyfilo import InputError
from pyfilo.plot import plot_note
from pyfilo.plugin_api import folder_name
from pyfilo.records import read_waveform
from pyfilo.runtime import Result
from pyfilo_dc.seafloor._cleaning import as_trace
from pyfilo_dc.seafloor._curves import TransferCurve
from pyfilo_dc.seafloor._transfer_functions import CurveName, TransferFunctions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Stream, Trace


def station_folder(folder: Path, name: str) -> Path:
    """Return where one of several stations has its results."""
    return folder / "stations" / folder_name(name)


class SeafloorResult(Result):
    """The summary of `seafloor` as a dict, with each station's transfer functions and cleaned verticals.

    Each figure is drawn on `ax` or a new Axes, which is returned, for the named `station` or else the first. With one
    station, the ``dispersion`` data type takes the result as ``file``, and inverts its admittance.

    Attributes
    ----------
    transfer_functions : dict of TransferFunctions
        The curves and spectra of each station that had enough usable segments, by its name.
    """

    kind = "seafloor"
    stored_types: ClassVar = {"transfer_functions": TransferFunctions, "curve": TransferCurve}

    transfer_functions: dict[str, TransferFunctions]
    _folder: Path | None = None
    _cleaned: Sequence["Trace"] = ()  # held only if there is no folder

    @property
    def cleaned(self) -> "Stream":
        """The cleaned verticals of all stations, in counts. With a folder, they are read from it at each use."""
        from obspy import Stream

        if self._folder is None:
            return Stream(list(self._cleaned))
        paths = [
            (station_folder(self._folder, name) if "stations" in self else self._folder) / "cleaned" / file
            for name, summary in self._summaries().items()
            for file in summary["cleaned"]
        ]
        return Stream([as_trace(read_waveform(path)) for path in paths])

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the result, with that of each station of a network."""
        of_stations = [
            f"{name}: {warning}"
            for name, summary in self.get("stations", {}).items()
            for warning in summary["warnings"]
        ]
        return [*of_stations, *self.get("warnings", ())]

    def describe(self) -> list[str]:
        """Return a line for each station."""
        line = "{station}: {admittance_points} points of admittance, {compliance_points} of compliance"
        return [line.format(**summary) for summary in self._summaries().values()]

    def plot_admittance(self, ax: "Axes | None" = None, *, station: str | None = None) -> "Axes":
        """Draw a station's admittance with two standard errors."""
        return self._plot(TransferFunctions.plot_admittance, ax, station)

    def plot_compliance(self, ax: "Axes | None" = None, *, station: str | None = None) -> "Axes":
        """Draw a station's compliance with two standard errors."""
        return self._plot(TransferFunctions.plot_compliance, ax, station)

    def plot_coherence(
        self, ax: "Axes | None" = None, *, station: str | None = None, curve: CurveName = "admittance"
    ) -> "Axes":
        """Draw the squared coherence of a station's "admittance" or "compliance"."""
        return self._plot(TransferFunctions.plot_coherence, ax, station, curve=curve)

    def plot_phase(
        self, ax: "Axes | None" = None, *, station: str | None = None, curve: CurveName = "admittance"
    ) -> "Axes":
        """Draw the phase of a station's "admittance" or "compliance"."""
        return self._plot(TransferFunctions.plot_phase, ax, station, curve=curve)

    def plot_noise_reduction(self, ax: "Axes | None" = None, *, station: str | None = None) -> "Axes":
        """Draw how far cleaning lowers the power of a station's measured vertical."""
        return self._plot(TransferFunctions.plot_noise_reduction, ax, station)

    def _summaries(self) -> Mapping[str, Mapping[str, Any]]:
        """Return each station's summary, by its name."""
        return {self["station"]: self} if "station" in self else self.get("stations", {})

    def _plot(self, method: Callable[..., "Axes"], ax: "Axes | None", station: str | None, **options: Any) -> "Axes":
        names = list(self._summaries())
        if station is None:
            station = next(iter(self.transfer_functions), names[0])
        if station not in names:
            raise InputError(f"there is no station {station!r}; choose from {', '.join(names)}")
        if station not in self.transfer_functions:
            return plot_note(ax, f"{station} has too few usable segments.")
        return method(self.transfer_functions[station], ax, **options)

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result = super()._restore(contents, data, folder)
        result._folder = folder.absolute()
        return result
