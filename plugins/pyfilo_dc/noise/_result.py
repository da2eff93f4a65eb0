"""What ``pyfilo noise`` returns."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from pyfilo import InputError
from pyfilo.plot import plot_note
from pyfilo.plugin_api import Floats
from pyfilo.records import read_waveform
from pyfilo.runtime import Result
from pyfilo_dc.noise import _plots
from pyfilo_dc.noise._clock import ClockDrift
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._picking import PickedCurve
from pyfilo_dc.noise._settings import PickingSettings
from pyfilo_dc.noise._stacking import StackConvergence
from pyfilo_dc.noise._traces import sac_name
from pyfilo_dc.noise._wavenumbers import WAVE_OF_COMPONENT, VirtualLinearArray
from pyfilo_dc.paths._table import PathDispersion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Stream

_NO_RECORDS = "The job was given correlations, and no records."


class NoiseResult(Result):
    """The summary of `noise` as a dict, with its correlations, curves and figures.

    `noise` takes it as ``correlations``, and the ``dispersion`` data type as ``file``.

    Attributes
    ----------
    curves : list of PickedCurve
        By wave and mode. It is empty if nothing could be picked, and `failure` then says why.
    unassigned_curves : list of PickedCurve
        Clear ridges whose mode is unknown.
    picks : dict
        The columns of ``picks.csv``: every significant wave at each frequency, with no mode numbers. The
        ``dispersion`` data type takes it as ``file``, with ``mode = "any"``.
    paths : PathDispersion or None
        The velocities of each pair of stations, with their figures; None if they were not asked for.
    failure : str
    pairs : list of tuple of str
        The stations' names. A wave from the first to the second has a positive lag.
    components : list of str
        "RR" or "TT" for each of `pairs`, which then lists each pair once for each. It is empty for verticals.
    distances : numpy.ndarray
        Of each pair, in km.
    stacks : numpy.ndarray
        (pair, lag): the mean correlations. A pair with no segment in common has zeros.
    dt : float
        Their sample interval in s.
    segments : numpy.ndarray
        How many are in each pair's stack.
    positions : dict
        (latitude, longitude) in degrees, of each station that has them.
    band : tuple of float
        In Hz: that of the fundamental's picks, or else that which was searched.
    convergence : StackConvergence or None
        How the stacks converge in that band.
    times : numpy.ndarray
        The middle of each of up to 24 substacks, in POSIX seconds.
    availability : numpy.ndarray or None
        (substack, station): the share of the segments that were used.
    clock_drift : ClockDrift or None
        By station. This and `availability` are None if the job was given correlations.
    """

    kind = "noise"
    stored_types: ClassVar = {
        "curve": PickedCurve,
        "convergence": StackConvergence,
        "clock_drift": ClockDrift,
        "paths": PathDispersion,
    }

    curves: list[PickedCurve]
    unassigned_curves: list[PickedCurve]
    picks: Mapping[str, Any] = MappingProxyType({})
    paths: PathDispersion | None = None
    failure: str
    pairs: list[tuple[str, str]]
    components: Sequence[str] = ()
    distances: Floats
    stacks: Any
    dt: float
    segments: Floats
    positions: dict[str, tuple[float, float]]
    band: tuple[float, float]
    convergence: StackConvergence | None
    times: Floats
    availability: Floats | None
    clock_drift: ClockDrift | None
    _has_files = False

    @property
    def correlations(self) -> "Stream":
        """A new ObsPy Stream of the stacks, with the headers of the SAC files."""
        return self._as_one_substack().stream()

    @property
    def lags(self) -> Floats:
        """Of `stacks`, in s."""
        return self._as_one_substack().lags

    def stream(self) -> "Stream":
        """Return `correlations`, so that the result serves wherever a Stream does."""
        return self.correlations

    def describe(self) -> list[str]:
        """Return a line for each mode, and one each for the picks and the paths."""
        line = "{name}: {points} points, {from_hz:.3g}-{to_hz:.3g} Hz" + ", in {file}" * self._has_files
        curves = zip(self.get("modes", ()), getattr(self, "curves", ()), strict=True)
        lines = [line.format(name=_plots.curve_name(curve), **mode) for mode, curve in curves]
        lines = lines or ["No curve was picked."]
        if self.get("picks"):
            lines.append(f"Picks without mode numbers: {self['picks']}" + ", in picks.csv" * self._has_files)
        if self.get("paths"):
            lines.append(f"Paths between pairs of stations: {self['paths']}" + ", in paths.csv" * self._has_files)
        return lines

    def plot_dispersion(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the picked phase velocities with two standard errors, on `ax` or a new Axes, and return it."""
        if not self.curves:
            return plot_note(ax, f"There is no curve: {self.failure}.")
        return _plots.plot_curves(ax, [*self.curves, *self.unassigned_curves], self.distances.max())

    def plot_picks(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the picks that have no mode numbers over the curves, on `ax` or a new Axes, and return it."""
        if not self.get("picks"):
            return plot_note(ax, "No wave is significant at any frequency.")
        return _plots.plot_picks(ax, self.picks, self.curves, self.distances.max())

    def plot_spectrum(
        self,
        ax: "Axes | None" = None,
        *,
        method: Literal["bessel", "fk"] | None = None,
        domain: Literal["velocity", "wavenumber"] = "velocity",
        wave: Literal["rayleigh", "love"] | None = None,
        legend: bool = True,
    ) -> "Axes":
        """Draw the array's spectrum, normalised at each frequency, with the picks and the array's limits.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        method : {"bessel", "fk"}, optional
            By default that of the picks.
        domain : {"velocity", "wavenumber"}
            What is drawn against frequency.
        wave : {"rayleigh", "love"}, optional
            By default the first that the correlations have. Love waves need horizontals.
        legend : bool
            Whether to add a legend and a colour bar.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if method not in (None, "bessel", "fk") or domain not in ("velocity", "wavenumber"):
            raise InputError(f"method is bessel or fk, and domain is velocity or wavenumber; got {method=}, {domain=}")
        array = self._linear_array()
        if array is None:
            return plot_note(ax, f"There is no spectrum: {self.failure}.")
        shown = wave or array.waves[0]
        if shown not in array.waves:
            raise InputError(f"these correlations give {' and '.join(array.waves)} waves; got {wave=}")
        curves = [curve for curve in (*self.curves, *self.unassigned_curves) if curve.wave == shown]
        return _plots.plot_spectrum(ax, array, shown, curves, method or array.settings.method, domain, legend)

    def plot_correlations(
        self, ax: "Axes | None" = None, *, band: tuple[float, float] | None = None, components: str | None = None
    ) -> "Axes":
        """Draw the stacks against distance, each scaled to its own peak.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        band : tuple of float, optional
            To filter them to, in Hz; by default the attribute `band`.
        components : {"ZZ", "RR", "TT"}, optional
            By default the first that the correlations have.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if band is not None and not (len(band) == 2 and 0 < band[0] < min(band[1], 0.5 / self.dt)):
            raise InputError(f"band is two rising frequencies in Hz, from below {0.5 / self.dt:g}; got {band}")
        if not self.segments.any():
            return plot_note(ax, "No pair of stations has a segment in common.")
        components = components or min(self.components, default="ZZ")
        correlations = self._as_one_substack().of_component(components)
        curves = [curve for curve in self.curves if curve.wave == WAVE_OF_COMPONENT[components]]
        slowest = curves[0].phase_velocity.min() if curves else None
        return _plots.plot_record_section(ax, correlations, self.band if band is None else band, slowest)

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how well two stacks with no time in common agree as they grow, on `ax` or a new Axes, and return it."""
        if self.convergence is None:
            return plot_note(ax, "There are too few times to show convergence.")
        return _plots.plot_stack_convergence(ax, self.convergence)

    def plot_availability(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the share of each station's segments that were used over time, on `ax` or a new Axes, and return it."""
        if self.availability is None:
            return plot_note(ax, _NO_RECORDS)
        return _plots.plot_availability(ax, list(self["stations"]), self.times, self.availability)

    def plot_clock_drift(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how far ahead each clock ran before any correction, on `ax` or a new Axes, and return it."""
        if self.clock_drift is None:
            return plot_note(ax, _NO_RECORDS)
        if np.isnan(self.clock_drift.rate).all():
            return plot_note(ax, "The records are too short or too incoherent to show a drift.")
        return _plots.plot_clock_offsets(ax, list(self["stations"]), self.times, self.clock_drift)

    def _picking(self) -> PickingSettings:
        return PickingSettings.model_validate(self["config"]["dispersion"])

    def _as_one_substack(self) -> NoiseCorrelations:
        scale = float(np.abs(self.stacks).max()) or 1.0
        sums = (self.stacks * (self.segments[:, None] / scale))[None]
        middle = self.times.mean(keepdims=True)
        return NoiseCorrelations(
            self.pairs,
            self.distances,
            self.dt,
            sums,
            self.segments[None],
            middle,
            self.positions,
            scale,
            [],
            self.components,
        )

    def _linear_array(self) -> VirtualLinearArray | None:
        """Return None if there are too few distances."""
        try:
            return VirtualLinearArray(self._as_one_substack(), self._picking())
        except InputError:
            return None

    def _store(self, folder: Path) -> None:
        stored = copy.copy(self)
        if "stations" in self:  # the job correlated records, and wrote the stacks as SAC files
            stored.stacks = None
        Result._store(stored, folder)

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result = super()._restore(contents, data, folder)
        result._has_files = True
        if result.stacks is None:
            lags = 2 * round(result["config"]["correlation"]["max_lag"] / result.dt) + 1
            result.stacks = np.zeros((len(result.pairs), lags), np.float32)
            for row in np.flatnonzero(result.segments).tolist():
                path = (
                    folder
                    / "correlations"
                    / sac_name(result.pairs[row], result.components[row] if result.components else "")
                )
                samples = read_waveform(path).samples
                if samples.size != lags:
                    raise InputError(f"{path} has {samples.size} samples, not {lags}; run the job again with --resume")
                result.stacks[row] = samples
        return result
