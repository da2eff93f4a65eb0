"""From correlations to curves of phase velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, random_stream
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._hidden_mode import estimate_along_ridge
from pyfilo_dc.noise._peaks import TOO_LONG, PeakFitter, WavenumberPeak
from pyfilo_dc.noise._ridges import Ridge, follow_ridges, number_modes, reasons_for_ending
from pyfilo_dc.noise._settings import PickingSettings
from pyfilo_dc.noise._wavenumbers import VirtualLinearArray


@dataclass(frozen=True, eq=False)
class PickedCurve:
    """Phase velocity along one ridge of an array's spectrum. The ``dispersion`` data type takes it as ``file``.

    Attributes
    ----------
    frequency : numpy.ndarray
        In Hz, rising.
    phase_velocity, sigma : numpy.ndarray
        The velocity and its standard error, in km/s.
    mode : int or None
        0 for the slowest clear ridge, which is taken as the fundamental; None if nothing tells the mode.
    ends_because : list of str
        Why the ridge ends at its lowest frequency, and why at its highest.
    wave : {"rayleigh", "love"}
    component : {"vertical", "horizontal"}
        What the sensors recorded.
    """

    frequency: Floats
    phase_velocity: Floats
    sigma: Floats
    mode: int | None
    ends_because: list[str]
    wave: str = "rayleigh"
    component: str = "vertical"

    def columns(self) -> dict[str, Any]:
        """Return the columns of its file, by their headings. A curve from horizontals also states its wave and mode."""
        columns = {"frequency_hz": self.frequency, "phase_velocity_km_s": self.phase_velocity, "sigma_km_s": self.sigma}
        labels = {"wave": self.wave, "mode": self.mode} if self.component == "horizontal" else {}
        return columns | {
            key: np.full(self.frequency.size, label) for key, label in labels.items() if label is not None
        }


def with_frequencies(
    settings: PickingSettings, band: tuple[float, float], default: tuple[float, float]
) -> PickingSettings:
    """Return the settings with `frequencies` filled in, or refuse those that lie outside the correlations' band."""
    low, high = settings.frequencies or default
    if not band[0] * (1 - 1e-9) <= low < high <= band[1] * (1 + 1e-9):
        raise InputError(
            f"dispersion.frequencies must lie within the correlations' band, {band[0]:.3g} to {band[1]:.3g} Hz"
        )
    return settings.model_copy(update={"frequencies": (low, high)})


def for_sampling(settings: PickingSettings, correlations: NoiseCorrelations) -> PickingSettings:
    """Return `with_frequencies` for correlations whose band is known only from their sampling."""
    lowest, nyquist = 1 / correlations.lags[-1], 0.5 / correlations.dt
    return with_frequencies(settings, (lowest, nyquist), (3 * lowest, 0.5 * nyquist))


def pick_curves(
    correlations: NoiseCorrelations, settings: PickingSettings, seed: int
) -> tuple[list[PickedCurve], list[PickedCurve], str]:
    """Return the curves of each wave's modes in order, those whose mode is unknown, and why there are none, if so."""
    assert settings.frequencies
    frequencies = np.geomspace(*settings.frequencies, settings.points)
    array = VirtualLinearArray(correlations, settings)
    fitter = PeakFitter(array, settings.method)
    peaks = [fitter.peaks(frequency, random_stream(seed)) for frequency in frequencies]
    curves = [
        curve for wave in array.waves for curve in _curves_of_wave(array, wave, frequencies, peaks, fitter.corrects)
    ]
    numbered = [curve for curve in curves if curve.mode is not None]
    failure = "" if numbered else _reason_for_no_curve(array, frequencies, peaks)
    return numbered, [curve for curve in curves if curve.mode is None], failure


def _curves_of_wave(
    array: VirtualLinearArray,
    wave: str,
    frequencies: Floats,
    all_peaks: Sequence[Sequence[WavenumberPeak]],
    corrects: bool,
) -> list[PickedCurve]:
    peaks = [[peak for peak in candidates if peak.wave == wave] for candidates in all_peaks]
    ridges = follow_ridges(frequencies, peaks, array.resolution)
    modes = number_modes(ridges)[: array.settings.modes]

    def as_curve(ridge: Ridge, mode: int | None) -> PickedCurve:
        frequency = frequencies[list(ridge.peaks)]
        hidden = [peak.hidden_mode for peak in ridge.peaks.values() if peak.hidden_mode]
        wavenumber, error = estimate_along_ridge(frequency, hidden, corrects=corrects)
        omega, reasons = 2 * np.pi * frequency, reasons_for_ending(ridge, peaks)
        sigma = omega * error / wavenumber**2
        return PickedCurve(frequency, omega / wavenumber, sigma, mode, reasons, wave, array.component)

    unassigned = [as_curve(ridge, None) for ridge in ridges if not any(ridge is mode for mode in modes)]
    return [as_curve(ridge, mode) for mode, ridge in enumerate(modes)] + unassigned


def _reason_for_no_curve(
    array: VirtualLinearArray, frequencies: Floats, peaks: Sequence[Sequence[WavenumberPeak]]
) -> str:
    """Say why there is no ridge. The array's size is to blame if most frequencies' strongest wave is beyond it."""
    strongest = [max(candidates, key=lambda peak: peak.share) for candidates in peaks if candidates]
    failure, band = "no ridge is clear enough to pick", f"{frequencies[0]:.3g}-{frequencies[-1]:.3g} Hz"
    if sum(peak.rejection == TOO_LONG for peak in strongest) > frequencies.size / 2:
        return (
            f"{failure}, because the array is too small for {band}: it spans {array.distances.max():.3g} km, and the "
            f"waves are longer than {2 * np.pi / array.least_wavenumber:.3g} km. Raise dispersion.frequencies, with "
            "correlation.band if need be, or add stations farther away"
        )
    return failure
