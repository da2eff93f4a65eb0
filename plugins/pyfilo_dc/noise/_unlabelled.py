"""Picks of every significant wave at each frequency, with no mode numbers, as ``mode = "any"`` reads them."""

from functools import partial
from typing import Any

import numpy as np

from pyfilo_dc.noise._peaks import PeakFitter
from pyfilo_dc.noise._sparse_transform import sparse_wavenumbers
from pyfilo_dc.noise._wavenumbers import WAVE_OF_COMPONENT, VirtualLinearArray, bessel_kernel

_NOISE_SAMPLES = 8


def pick_unlabelled(array: VirtualLinearArray, rng: np.random.Generator) -> dict[str, Any]:
    """Return the columns of ``picks.csv``, by the sparse frequency-Bessel transform.

    Rayleigh waves are picked on ZZ or RR, and Love waves on TT, each once the other wave's fit is taken out.
    """
    settings = array.settings
    assert settings.frequencies
    frequencies = np.geomspace(*settings.frequencies, settings.points)
    least, most = (np.full(frequencies.size, limit) for limit in (array.least_wavenumber, array.aliasing_wavenumber))
    if settings.velocity:
        least = np.maximum(least, 2 * np.pi * frequencies / settings.velocity[1])
        most = np.minimum(most, 2 * np.pi * frequencies / settings.velocity[0])
    fitter, errors = PeakFitter(array, "bessel"), _samples_of_error(array, frequencies, rng)
    picks = []
    for component, rows in array.rows.items():
        wave = WAVE_OF_COMPONENT[component]
        spectra = [fitter.spectrum_of_wave(frequency, wave)[rows] for frequency in frequencies]
        kernel, noise = partial(bessel_kernel, component, wave), None if errors is None else errors[..., rows]
        waves = sparse_wavenumbers(spectra, array.distances[rows], kernel, least, most, noise=noise)
        for frequency, (wavenumbers, _) in zip(frequencies, waves, strict=True):
            picks += [(frequency, 2 * np.pi * frequency / wavenumber, wave) for wavenumber in wavenumbers]
    columns: dict[str, Any] = {
        "frequency_hz": np.array([frequency for frequency, _, _ in picks]),
        "phase_velocity_km_s": np.array([velocity for _, velocity, _ in picks]),
    }
    return columns | ({"wave": [wave for *_, wave in picks]} if array.component == "horizontal" else {})


def _samples_of_error(array: VirtualLinearArray, frequencies: Any, rng: np.random.Generator) -> Any:
    """Return (sample, frequency, row): how resampling the substacks changes the spectra. None if they are too few."""
    if array.substacks < 3:
        return None
    draws = rng.multinomial(array.substacks, np.full(array.substacks, 1 / array.substacks), _NOISE_SAMPLES)
    weights = np.vstack([np.ones(array.substacks), draws])
    spectra = np.stack([array.spectra(frequency, "bessel", weights) for frequency in frequencies], axis=1)
    return spectra[1:] - spectra[0]
