"""From correlations to curves of phase velocity."""

from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, random_stream
from pyfilo_dc.noise._correlations import NoiseCorrelations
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
    """

    frequency: Floats
    phase_velocity: Floats
    sigma: Floats
    mode: int | None
    ends_because: list[str]

    def columns(self) -> dict[str, Floats]:
        """Return the columns of ``dispersion.csv``, by their headings."""
        return {"frequency_hz": self.frequency, "phase_velocity_km_s": self.phase_velocity, "sigma_km_s": self.sigma}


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
) -> tuple[list[PickedCurve], list[PickedCurve]]:
    """Return the curves of the modes in order, and those whose mode is unknown. Either list may be empty."""
    assert settings.frequencies
    frequencies = np.geomspace(*settings.frequencies, settings.points)
    array = VirtualLinearArray(correlations, settings)
    peaks = [array.peaks(frequency, random_stream(seed)) for frequency in frequencies]
    ridges = follow_ridges(frequencies, peaks, array.resolution)
    modes = number_modes(ridges)[: settings.modes]

    def as_curve(ridge: Ridge, mode: int | None) -> PickedCurve:
        frequency = frequencies[list(ridge.peaks)]
        wavenumber, error = np.array([(peak.wavenumber, peak.error) for peak in ridge.peaks.values()]).T
        omega = 2 * np.pi * frequency
        sigma = omega * error / wavenumber**2
        return PickedCurve(frequency, omega / wavenumber, sigma, mode, reasons_for_ending(ridge, peaks))

    unassigned = [as_curve(ridge, None) for ridge in ridges if not any(ridge is mode for mode in modes)]
    return [as_curve(ridge, mode) for mode, ridge in enumerate(modes)], unassigned
