"""Curves of admittance and compliance from cross-spectra, and which of their points can be trusted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.seafloor._ocean_waves import gravity_correction, infragravity_cutoff, infragravity_wavenumber
from pyfilo_dc.seafloor._settings import SpectraSettings
from pyfilo_dc.seafloor._spectra import remove_tilt
from pyfilo_dc.seafloor._stations import SeafloorStation

MOST_PHASE = 30.0  # degrees
_UNITS = {"admittance": "km_per_gpa", "compliance": "per_gpa"}
_NOTABLE_GRAVITY = 0.02  # of the compliance
_LEAST_ERROR = 1e-3  # relative; what is left of the window's bias
_WINDOW_VARIANCE = 1 / 3  # of the Hann window's spectrum, in bins²


@dataclass(frozen=True, eq=False)
class TransferCurve:
    """Admittance or compliance, at every frequency that was measured.

    Attributes
    ----------
    quantity : {"admittance", "compliance"}
    frequency : numpy.ndarray
        In Hz, rising.
    value, sigma : numpy.ndarray
        The value and its standard error: in km/GPa for admittance, and in 1/GPa for compliance.
    coherence : numpy.ndarray
        The squared coherence of pressure and the vertical.
    phase : numpy.ndarray
        In degrees, from the nearer of 0 and 180.
    kept : numpy.ndarray of bool
        The points that pass every check. Only these are written and inverted.
    """

    quantity: str
    frequency: Floats
    value: Floats
    sigma: Floats
    coherence: Floats
    phase: Floats
    kept: Any

    def columns(self) -> dict[str, Floats]:
        """Return the points that are kept, as the columns of the curve's file by their headings."""
        unit = _UNITS[self.quantity]
        return {
            "frequency_hz": self.frequency[self.kept],
            f"{self.quantity}_{unit}": self.value[self.kept],
            f"sigma_{unit}": self.sigma[self.kept],
            "coherence": self.coherence[self.kept],
        }


def measure_curves(
    station: SeafloorStation, substacks: Any, settings: SpectraSettings, segments: int
) -> tuple[TransferCurve, TransferCurve, list[str]]:
    """Return admittance, compliance, and a warning for each reason for which points are left out."""
    admittance, recorded = (
        _regress(quantity, station, substacks, settings, segments) for quantity in ("admittance", "compliance")
    )
    correction = gravity_correction(recorded.frequency, station.water_depth)
    compliance = replace(recorded, value=recorded.value + correction) if settings.gravity else recorded
    curves = admittance, compliance
    warnings = [
        f"No {curve.quantity} is written: the coherence stays below {settings.coherence:g}."
        for curve in curves
        if not curve.kept.any()
    ]

    def leave_out(curve: TransferCurve, is_bad: Any, reason: str) -> None:
        if count := np.count_nonzero(curve.kept & is_bad):
            warnings.append(f"{count} of {curve.kept.sum()} points of {curve.quantity} are left out: {reason}.")
            curve.kept[is_bad] = False

    cutoff = infragravity_cutoff(station.water_depth)
    leave_out(admittance, admittance.frequency < cutoff, f"below {cutoff:.3g} Hz, ocean waves load the floor")
    leave_out(compliance, compliance.frequency > cutoff, f"above {cutoff:.3g} Hz, ocean waves do not reach the floor")
    for curve in curves:
        reason = "pressure and displacement are out of phase; check the responses, vertical_quantity and the clocks"
        leave_out(curve, np.abs(curve.phase) > MOST_PHASE, reason)
    # The sign is surest where the waves' gravity matters least, and where there is no overtone.
    surest = recorded.value[compliance.kept][-3:] if compliance.kept.any() else admittance.value[admittance.kept][:3]
    if surest.size and np.median(surest) < 0:
        warnings.append(
            "No curve is written: the floor rises under pressure, so a channel's polarity is wrong; "
            "change flip in [input]."
        )
        admittance.kept[:] = compliance.kept[:] = False
    leave_out(admittance, admittance.value <= 0, "they are negative, which the fundamental mode's are not")
    leave_out(compliance, compliance.value <= 0, "they are negative")
    hidden_share = (correction / (np.abs(recorded.value) + correction))[compliance.kept].max(initial=0)
    if hidden_share > _NOTABLE_GRAVITY and not settings.gravity:
        warnings.append(
            f"The waves' own gravity lowers recorded compliance, here by up to {hidden_share:.0%}; set gravity = true."
        )
    return admittance, compliance, warnings


def _regress(
    quantity: str, station: SeafloorStation, substacks: Any, settings: SpectraSettings, segments: int
) -> TransferCurve:
    """Regress the vertical on pressure and average in bands, with errors from leaving out each substack in turn."""
    frequency, factor = station.frequency, station.counts_to_admittance
    if quantity == "compliance":
        factor = infragravity_wavenumber(frequency, station.water_depth) * factor
    total = substacks.sum(axis=0)
    stacks = np.concatenate([total[None], total - substacks]) if len(substacks) > 3 else total[None]
    pair = remove_tilt(stacks, frequency, settings.tilt_below)
    vertical_power, pressure_power = (np.maximum(pair[..., index, index].real, 1e-300) for index in (0, 1))
    # On a sloping spectrum a bin's power is off centre, by the window's variance times the logarithmic slope.
    centroid = frequency + frequency[1] * np.clip(np.gradient(np.log(pressure_power[0])) * _WINDOW_VARIANCE, -0.5, 0.5)
    factor = np.interp(centroid, frequency, factor * frequency) / np.maximum(centroid, frequency[1])
    edges = np.unique(np.searchsorted(frequency, np.geomspace(*station.bands[quantity], settings.points + 1)))
    bins = np.diff(edges)

    def band_means(values: Any) -> Any:
        return np.add.reduceat(values[..., : edges[-1]], edges[:-1], axis=-1) / bins

    ratio, middle = band_means(factor * pair[..., 1, 0] / pressure_power), band_means(centroid)
    coherence = np.abs(pair[0, :, 1, 0]) ** 2 / np.maximum(vertical_power[0] * pressure_power[0], 1e-300)
    coherence = band_means(coherence).clip(1e-9, 1)
    gain = np.abs(ratio)
    value = np.copysign(gain[0], ratio[0].real)
    # Bendat and Piersol's error of a gain; a Hann window leaves every other bin independent.
    sigma = gain[0] * np.sqrt((1 - coherence) / (2 * coherence * segments * np.maximum(bins / 2, 1)))
    if len(gain) > 1:
        sigma = np.maximum(sigma, gain[1:].std(axis=0) * np.sqrt(len(substacks) - 1))
    if middle.size > 2:  # a band's mean misses its middle's value by half the curvature times the band's variance
        curvature = 2 * np.diff(np.diff(value) / np.diff(middle)) / (middle[2:] - middle[:-2])
        bias = np.pad(curvature, 1, "edge") / 2 * ((bins**2 - 1) / 12 + _WINDOW_VARIANCE) * frequency[1] ** 2
        value, sigma = value - bias, np.hypot(sigma, bias)
    phase = (np.degrees(np.angle(ratio[0])) + 90) % 180 - 90
    sigma = np.hypot(sigma, _LEAST_ERROR * value)
    return TransferCurve(quantity, middle, value, sigma, coherence, phase, coherence >= settings.coherence)
