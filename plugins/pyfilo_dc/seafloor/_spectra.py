"""Cross-spectra of a seafloor station's channels, and what follows from them.

Channels are in the order vertical, pressure, then any horizontals. Spectra are in counts, at multiples of one over
the segment's length, as (..., frequency, channel, channel) with element [i, j] the sum of conj(i) j.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Archive, Floats
from pyfilo_dc.continuous._segments import FATES, Dropped, assemble, spectrum
from pyfilo_dc.seafloor._settings import Spectra

GRAVITY = 9.81e-3  # km/s²
_ATTRACTION = 2 * np.pi * 6.674e-11 / 9.81  # m/s² per Pa: that of the sheet of water that makes a pressure
_OUTLIER = 4.0  # robust deviations of a segment's log power
_LEAST_ERROR = 1e-3  # relative; what is left of the window's bias
Key = tuple[str, str]


@dataclass(frozen=True)
class Curve:
    """Downward displacement over pressure, or a multiple of it. `coherence` is squared."""

    frequency: Floats
    value: Floats
    error: Floats
    coherence: Floats
    phase: Floats
    """In degrees, from the nearer of 0 and 180."""


def cross_spectra(
    archive: Archive, keys: Sequence[Key], starts: Floats, bins: int, settings: Spectra
) -> tuple[Any, Any]:
    """Return (segment, frequency, channel) for the segments that are sound and quiet, and (channel, `FATES`) counts."""
    spectra = np.full((starts.size, bins, len(keys)), np.nan, complex)
    fates = np.zeros((len(keys), len(FATES)), int)
    for channel, key in enumerate(keys):
        try:
            traces = archive.read(key, starts[0], starts[-1] + settings.segment)
        except InputError:
            fates[channel, FATES.index("unreadable")] = starts.size
            continue
        for row, start in enumerate(starts):
            try:
                segment = assemble(traces, start, settings.segment, settings)
                if segment.samples.size < 2 * bins - 2:
                    raise Dropped("slow")
                spectra[row, :, channel], happened = spectrum(segment, bins, 1.0), segment.mended
            except Dropped as reason:
                happened = {str(reason)}
            fates[channel, [FATES.index(one) for one in happened]] += 1
    spectra = spectra[np.isfinite(spectra[:, 0]).all(axis=1)]
    if len(spectra) >= 8:  # an earthquake raises the power in some octave
        edges = np.unique(np.geomspace(4, bins - 1, 7).astype(int))
        power = np.log(np.add.reduceat(np.abs(spectra) ** 2, edges, axis=1)[:, :-1] + 1e-300)
        excess = power - np.median(power, axis=0)
        loud = (excess > np.maximum(_OUTLIER * 1.48 * np.median(np.abs(excess), axis=0), 1.5)).any(axis=1)
        fates[:, FATES.index("transient")] += loud.sum(axis=0)
        spectra = spectra[~loud.any(axis=1)]
    fates[:, FATES.index("used")] = len(spectra)
    return spectra, fates


def without_tilt(matrices: Any, frequency: Floats, below: float) -> Any:
    """Return the vertical's and the pressure's 2 by 2 spectra, less what the horizontals explain below a frequency."""
    pair = matrices[..., :2, :2].copy()
    low = frequency < below
    if matrices.shape[-1] > 2:
        part = matrices[..., low, :, :]
        pair[..., low, :, :] -= part[..., :2, 2:] @ solved(part[..., 2:, 2:], part[..., 2:, :2])
    return pair


def measure(
    epochs: Any, frequency: Floats, factor: Any, band: tuple[float, float], settings: Spectra, segments: int
) -> Curve:
    """Average `factor` times vertical over pressure in bands, with errors from leaving out each epoch in turn."""
    total = epochs.sum(axis=0)
    sums = np.concatenate([total[None], total - epochs]) if len(epochs) > 3 else total[None]
    pair = without_tilt(sums, frequency, settings.tilt_below)
    vertical, pressure = (np.maximum(pair[..., index, index].real, 1e-300) for index in (0, 1))
    # On a sloping spectrum a bin's power is off centre, by the window's variance (1/3 bin²) times the log slope.
    centre = frequency + frequency[1] * np.clip(np.gradient(np.log(pressure[0])) / 3, -0.5, 0.5)
    factor = np.interp(centre, frequency, factor * frequency) / np.maximum(centre, frequency[1])
    edges = np.unique(np.searchsorted(frequency, np.geomspace(*band, settings.points + 1)))
    counts = np.diff(edges)

    def mean(values: Any) -> Any:
        return np.add.reduceat(values[..., : edges[-1]], edges[:-1], axis=-1) / counts

    ratio, middle = mean(factor * pair[..., 1, 0] / pressure), mean(centre)
    coherence = mean(np.abs(pair[0, :, 1, 0]) ** 2 / np.maximum(vertical * pressure, 1e-300)[0]).clip(1e-9, 1)
    size = np.abs(ratio)
    value = np.copysign(size[0], ratio[0].real)
    # Bendat and Piersol's error of a gain; a Hann window leaves every other bin independent.
    error = size[0] * np.sqrt((1 - coherence) / (2 * coherence * segments * np.maximum(counts / 2, 1)))
    if len(size) > 1:
        error = np.maximum(error, size[1:].std(axis=0) * np.sqrt(len(epochs) - 1))
    if middle.size > 2:  # a band's mean misses its middle's value by half the curvature times the band's variance
        curvature = 2 * np.diff(np.diff(value) / np.diff(middle)) / (middle[2:] - middle[:-2])
        bias = np.pad(curvature, 1, "edge") / 2 * ((counts**2 - 1) / 12 + 1 / 3) * frequency[1] ** 2
        value, error = value - bias, np.hypot(error, bias)
    phase = (np.degrees(np.angle(ratio[0])) + 90) % 180 - 90
    return Curve(middle, value, np.hypot(error, _LEAST_ERROR * value), coherence, phase)


def wavenumber(frequency: Floats, depth: float) -> Floats:
    """Return an infragravity wave's, in rad/km, from ω² = g k tanh(k depth)."""
    deep = (2 * np.pi * np.maximum(frequency, 1e-9)) ** 2 * depth / GRAVITY
    phase = deep / np.sqrt(np.tanh(deep))
    for _ in range(6):
        phase -= (phase * np.tanh(phase) - deep) / (np.tanh(phase) + phase * (1 - np.tanh(phase) ** 2))
    return phase / depth


def highest_infragravity(depth: float) -> float:
    """Return the frequency in Hz at which the wave is as long as the water is deep, and no longer felt below."""
    return float(np.sqrt(GRAVITY / (2 * np.pi * depth)))


def attraction(frequency: Floats, depth: float) -> Floats:
    """Return the compliance in 1/GPa that the pull of the wave's own mass hides.

    A crest of height h presses with p = rho g h / cosh(kH), and pulls the sensor's mass up by 2πG rho h exp(-kH). That
    reads as a downward acceleration, whereas the floor, at its lowest under the crest, accelerates upward.
    """
    k = wavenumber(frequency, depth)
    return 1e6 * k * _ATTRACTION * (1 + np.exp(-2 * k * depth)) / 2 / (2 * np.pi * frequency) ** 2


def solved(matrices: Any, right: Any) -> Any:
    """Solve many small systems whose channels differ in scale, and may be alike."""
    scale = np.maximum(np.einsum("...ii->...i", matrices).real, 1e-300)[..., None] ** -0.5
    unit = matrices * scale * scale.swapaxes(-1, -2) + 1e-9 * np.eye(matrices.shape[-1])
    return scale * np.linalg.solve(unit, scale * right)
