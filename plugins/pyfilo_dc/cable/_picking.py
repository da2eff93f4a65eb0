"""The picks of each window along a cable, from its coherency."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import j0, jv

from pyfilo.plugin_api import Display, Floats, Workers
from pyfilo_dc.cable._coherency import Coherency
from pyfilo_dc.cable._layout import some_of
from pyfilo_dc.cable._plan import LEAST_CYCLES, WindowPlan
from pyfilo_dc.noise._sparse_transform import sparse_wavenumbers

LEAST_PICKS = 10  # for a window to be inverted
_LEAST_OFFSETS = 10
_OFFSETS_PER_WAVELENGTH = 6  # closer offsets are averaged
_UNALIASED = 0.9  # of the Nyquist wavenumber
_STRAIGHT = 0.97  # a window's chord over its length
_RIDGE_ROWS = 3  # frequencies to each side
_IMAGE_VELOCITIES = 200


@dataclass(frozen=True)
class CableWindow:
    """The unlabelled picks of one window along a cable.

    Attributes
    ----------
    name : str
        Such as "W003", counted along the cable.
    distance : float
        Of its centre along the cable, in km.
    latitude, longitude : float
        Of its centre in degrees, or NaN.
    water_depth : float
        Its mean in km, or NaN.
    frequency : numpy.ndarray
        Of each pick, in Hz. A frequency occurs once for each mode that was found there.
    phase_velocity : numpy.ndarray
        Of each pick, in km/s.
    """

    name: str
    distance: float
    latitude: float
    longitude: float
    water_depth: float
    frequency: Floats
    phase_velocity: Floats

    def columns(self) -> dict[str, Floats]:
        """Return the picks by their headings, as the ``dispersion`` data type takes them with ``mode = "any"``."""
        return {"frequency_hz": self.frequency, "phase_velocity_km_s": self.phase_velocity}


@dataclass(frozen=True)
class CableSpectrum:
    """One window's plain transform as (frequency, velocity), in 255ths of each frequency's peak.

    `wavelengths` is the shortest and the longest that can be picked, in km.
    """

    frequency: Floats
    velocity: Floats
    power: Any
    wavelengths: tuple[float, float]


def axial_strain_kernel(phase: Floats) -> Floats:
    """Return the cross-spectrum of axial strain at k r, for Rayleigh waves from all sides.

    Each of two channels weights a wave at the angle a to the cable by cos(a)^2, so this is the mean over a of
    cos(a)^4 cos(k r cos a).
    """
    return np.asarray((3 * j0(phase) - 4 * jv(2, phase) + jv(4, phase)) / 8)


def pick_windows(
    plan: WindowPlan, coherency: Coherency, workers: Workers, display: Display
) -> tuple[list[CableWindow], list[CableSpectrum | None], list[str]]:
    """Return each window's picks and its spectrum, and warnings. A window with too few channels has no spectrum."""

    def tasks() -> Iterator[tuple[Any, ...]]:
        for start, sums, counts in zip(plan.starts, coherency.sums, coherency.counts, strict=True):
            offsets = plan.offsets(start)
            # Channels within a gauge length share their fibre, and so the instrument's noise.
            used = (offsets > (plan.settings.gauge_length or 0)) & counts.any(axis=0)
            stack = coherency.frequency, offsets[used], sums[..., used], counts[:, used]
            yield *stack, plan.settings.velocity, coherency.may_be_scaled

    windows, spectra, layout = [], [], plan.layout
    known = np.isfinite(layout.longitude)
    longitude = layout.longitude.copy()
    longitude[known] = np.unwrap(longitude[known], period=360)
    for index, (frequency, velocity, spectrum) in enumerate(workers.map(_pick_window, tasks())):
        centre, depths = float(coherency.centres[index]), plan.along(plan.starts[index], layout.water_depth)
        north, east = (float(np.interp(centre, layout.distance, values)) for values in (layout.latitude, longitude))
        depth = float(np.nanmean(depths)) if np.isfinite(depths).any() else np.nan
        name = f"W{index + 1:0{max(len(str(len(plan.starts))), 3)}}"
        windows.append(CableWindow(name, centre, north, (east + 180) % 360 - 180, depth, frequency, velocity))
        spectra.append(spectrum)
        display.show("Picking", index + 1, len(plan.starts), f"{index + 1} of {len(plan.starts)} windows")
    display.remove("Picking")
    return windows, spectra, _warnings(plan, windows, spectra)


def _pick_window(
    frequency: Floats, offsets: Floats, sums: Any, counts: Floats, velocity: tuple[float, float], may_be_scaled: bool
) -> tuple[Floats, Floats, CableSpectrum | None]:
    """`sums` is (substack, frequency, offset), and `counts` (substack, offset)."""
    if offsets.size < _LEAST_OFFSETS:
        return np.empty(0), np.empty(0), None
    spacing, angular = float(np.median(np.diff(offsets))), 2 * np.pi * frequency
    wavelengths = 2 * spacing / _UNALIASED, float(offsets[-1]) / LEAST_CYCLES
    least = np.maximum(angular / velocity[1], 2 * np.pi / wavelengths[1])
    most = np.minimum(angular / velocity[0], 2 * np.pi / wavelengths[0])
    width = min(2 * np.pi / most.max() / _OFFSETS_PER_WAVELENGTH, offsets[-1] / 100)
    groups = np.arange(0, offsets.size, max(int(width / spacing), 1))
    offsets = np.add.reduceat(offsets * counts.sum(axis=0), groups)
    sums, counts = np.add.reduceat(sums.astype(float), groups, axis=2), np.add.reduceat(counts, groups, axis=1)
    pairs = counts.sum(axis=0)
    offsets, mean = offsets / pairs, sums.sum(axis=0) / pairs

    # A substack of m pairs in n departs from the mean with (n - m) / m times the mean's own variance.
    is_part = counts.any(axis=1) & (counts.sum(axis=1) < pairs.sum())
    scale = np.sqrt(np.maximum(counts * (pairs - counts), 1))[is_part, None]
    noise = (sums - counts[:, None] * mean)[is_part] / scale if is_part.any() else None
    weights = np.sqrt(pairs)
    if may_be_scaled:
        spreading = _lost_spreading(mean, offsets)
        mean, weights, noise = mean * spreading, weights / spreading, None if noise is None else noise * spreading
    waves = sparse_wavenumbers(mean, offsets, axial_strain_kernel, least, most, weights=weights, noise=noise)
    rows = np.repeat(np.arange(frequency.size), [wavenumbers.size for wavenumbers, _ in waves])
    picked, wavenumbers = frequency[rows], np.concatenate([wavenumbers for wavenumbers, _ in waves])
    on_ridge = _is_on_ridge(rows, picked, wavenumbers, 2 * np.pi / offsets[-1])
    picked, picks = picked[on_ridge], (2 * np.pi * picked / wavenumbers)[on_ridge]

    slowest, fastest = (0.7 * picks.min(), 1.2 * picks.max()) if picks.size else velocity
    shown = np.geomspace(slowest, fastest, _IMAGE_VELOCITIES)
    power = _plain_transform(mean * weights, offsets, weights, angular[:, None] / shown, np.pi / spacing)
    return picked, picks, CableSpectrum(frequency, shown, power, wavelengths)


def _lost_spreading(spectra: Floats, offsets: Floats) -> Floats:
    """Return the factor that makes amplitudes fall as 1 / sqrt(r), if they do not fall at all.

    That shows that each trace was scaled by itself. Amplitudes that fall too slowly may only be sinking into noise.
    """
    power = np.mean(spectra**2 / np.maximum(np.mean(spectra**2, axis=1, keepdims=True), 1e-300), axis=0)
    exponent = np.polyfit(np.log(offsets), np.log(np.maximum(power, 1e-300)), 1)[0] / 2
    return np.asarray(offsets ** -(min(exponent, 1) + 0.5 if exponent > -0.05 else 0))


def _is_on_ridge(rows: Any, frequency: Floats, wavenumbers: Floats, cycle: float) -> Any:
    """Return which picks are continued at two of the nearest frequencies. The rest are single oblique waves, or noise.

    Along a mode, dk / df is 2 pi over the group velocity, which lies between the phase velocity and a third of it.
    """
    is_on_ridge = np.zeros(rows.size, bool)
    for pick, (row, hertz, wavenumber) in enumerate(zip(rows, frequency, wavenumbers, strict=True)):
        near = slice(*np.searchsorted(rows, [row - _RIDGE_ROWS, row + _RIDGE_ROWS + 1]))
        step = wavenumber * (frequency[near] / hertz - 1)
        continues = np.abs(wavenumbers[near] - wavenumber - 2 * step) < np.abs(step) + cycle / 5
        is_on_ridge[pick] = np.unique(rows[near][continues]).size > 2  # the pick itself is one
    return is_on_ridge


def _plain_transform(spectra: Floats, offsets: Floats, weights: Floats, wavenumbers: Floats, most: float) -> Any:
    """Return the overlap with one wave at each (frequency, wavenumber), in 255ths of that frequency's greatest."""
    grid = np.arange(0, min(wavenumbers.max(), most) + 1 / offsets[-1], 0.5 / offsets[-1])
    phases = np.arange(0, grid[-1] * offsets[-1] + 0.1, 0.05)
    atoms = np.interp(np.outer(grid, offsets), phases, axial_strain_kernel(phases)) * weights
    overlap = np.maximum(spectra @ atoms.T / np.linalg.norm(atoms, axis=1), 0)
    power = np.array([np.interp(wanted, grid, row, right=0) for wanted, row in zip(wavenumbers, overlap, strict=True)])
    return np.round(255 * power / np.maximum(power.max(axis=1, keepdims=True), 1e-300)).astype(np.uint8)


def _warnings(plan: WindowPlan, windows: list[CableWindow], spectra: list[CableSpectrum | None]) -> list[str]:
    faults: dict[str, list[str]] = {}
    for start, window, spectrum in zip(plan.starts, windows, spectra, strict=True):
        distance, plane = plan.along(start, plan.layout.distance), plan.along(start, plan.layout.plane)
        even = np.linspace(distance[0], distance[-1], plan.width)
        tests = {
            "have too few live channels or correlations to pick": spectrum is None,
            f"have fewer than {LEAST_PICKS} picks, and are not inverted; longer records or windows may give more": (
                spectrum is not None and window.frequency.size < LEAST_PICKS
            ),
            "are bent or slack, so their velocities are too high": (
                abs(plane[-1] - plane[0]) < _STRAIGHT * (distance[-1] - distance[0])
            ),
            "have unevenly spaced channels, which blurs short waves": np.std(distance - even) > plan.layout.spacing,
        }
        for fault in (fault for fault, holds in tests.items() if holds):
            faults.setdefault(fault, []).append(window.name)
    return [f"These windows {fault}: {some_of(names)}." for fault, names in faults.items()]
