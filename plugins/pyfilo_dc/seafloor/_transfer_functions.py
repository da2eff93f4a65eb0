"""A seafloor station's transfer functions from pressure and the horizontals to the vertical."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo.records import Archive
from pyfilo_dc.seafloor import _plots
from pyfilo_dc.seafloor._cleaning import as_trace, clean_vertical, find_station, noise_filters, spans_to_clean
from pyfilo_dc.seafloor._curves import TransferCurve
from pyfilo_dc.seafloor._ocean_waves import infragravity_cutoff
from pyfilo_dc.seafloor._spectra import remove_tilt

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Stream

CurveName = Literal["admittance", "compliance"]


@dataclass(frozen=True, eq=False, repr=False)
class TransferFunctions:
    """How a seafloor station's vertical follows its pressure and its horizontals.

    The ``dispersion`` data type takes it as ``file``, and inverts its admittance.

    Attributes
    ----------
    network, station : str
        The codes.
    channels : list of str
        The vertical, the pressure and any horizontals, each after its location code if it has one.
    water_depth : float
        In km.
    segments : int
        How many were used.
    admittance : TransferCurve
        Downward displacement over pressure, in km/GPa.
    compliance : TransferCurve
        The same times the ocean wave's wavenumber, in 1/GPa.
    frequency : numpy.ndarray
        Of `cross_spectra` and `filters`, in Hz.
    cross_spectra : numpy.ndarray
        (frequency, channel, channel) in counts²/Hz, one-sided. Element [i, j] is the mean of conj(i) j.
    tilt_below : float
        The frequency in Hz below which tilt is removed.
    least_coherence : float
        The least squared coherence of a point that is kept.
    warnings : list of str
        What was assumed or left out.
    """

    network: str
    station: str
    channels: list[str]
    water_depth: float
    segments: int
    admittance: TransferCurve
    compliance: TransferCurve
    frequency: Floats
    cross_spectra: Any
    tilt_below: float
    least_coherence: float
    warnings: list[str]

    def __repr__(self) -> str:
        return f"<TransferFunctions of {self.station}: {', '.join(self.channels)}, from {self.segments} segments>"

    @property
    def filters(self) -> Any:
        """(frequency, channel after the vertical): in counts per count, and together they predict its noise."""
        return noise_filters(self.cross_spectra, self.frequency, infragravity_cutoff(self.water_depth), self.tilt_below)

    def clean(self, waveforms: Any) -> "Stream":
        """Return the station's vertical less its tilt and compliance noise.

        The least-squares prediction from the horizontals is subtracted below `tilt_below`, and that from pressure too
        where ocean waves reach the floor. Leave a margin of a few hundred seconds at each end of a record.

        Parameters
        ----------
        waveforms : obspy.Stream
            Records of all the `channels`, in the same counts as those that were measured.

        Returns
        -------
        obspy.Stream
            A new trace for each of the vertical's, in pieces of at most a day.

        Raises
        ------
        InputError
            If a channel lacks over 1 % of the time of one of those traces.
        """
        from obspy import Stream

        archive, filters = Archive(waveforms), self.filters
        name = find_station(archive, self.network, self.station, self.channels[0])
        if name is None:
            raise InputError(f"there is no {self.channels[0]} of {self.station} among the records to clean")
        keys = [(name, channel) for channel in self.channels]
        spans = spans_to_clean(archive, keys[0])
        return Stream([as_trace(clean_vertical(archive, keys, span, self.frequency, filters)[0]) for span in spans])

    def plot_admittance(self, ax: "Axes | None" = None) -> "Axes":
        """Draw admittance with two standard errors, on `ax` or a new Axes, and return it."""
        return _plots.plot_transfer_curve(ax, self.admittance)

    def plot_compliance(self, ax: "Axes | None" = None) -> "Axes":
        """Draw compliance with two standard errors, on `ax` or a new Axes, and return it."""
        return _plots.plot_transfer_curve(ax, self.compliance)

    def plot_coherence(self, ax: "Axes | None" = None, *, curve: CurveName = "admittance") -> "Axes":
        """Draw the squared coherence of "admittance" or "compliance", on `ax` or a new Axes, and return it."""
        return _plots.plot_coherence(ax, self._curve(curve), self.least_coherence)

    def plot_phase(self, ax: "Axes | None" = None, *, curve: CurveName = "admittance") -> "Axes":
        """Draw the phase of "admittance" or "compliance", on `ax` or a new Axes, and return it."""
        return _plots.plot_phase(ax, self._curve(curve))

    def plot_noise_reduction(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how far cleaning lowers the power of the measured vertical, on `ax` or a new Axes, and return it."""
        weights = np.pad(-self.filters, ((0, 0), (1, 0)), constant_values=1)
        cleaned = np.einsum("fi,fij,fj->f", weights.conj(), self.cross_spectra, weights)
        powers = {"Compliance removed": cleaned}
        if len(self.channels) > 2:
            without_tilt = remove_tilt(self.cross_spectra, self.frequency, self.tilt_below)[:, 0, 0]
            powers = {"Tilt removed": without_tilt, "Tilt and compliance removed": cleaned}
        recorded = np.maximum(self.cross_spectra[:, 0, 0].real, 1e-300)
        shares = {label: power.real / recorded for label, power in powers.items()}
        return _plots.plot_noise_reduction(ax, self.frequency, shares, infragravity_cutoff(self.water_depth))

    def _curve(self, name: str) -> TransferCurve:
        if name not in ("admittance", "compliance"):
            raise InputError(f"curve is {name!r}; choose admittance or compliance")
        return self.admittance if name == "admittance" else self.compliance
