"""Measuring every pair of one component: ridges, their phases, their branches, and the velocities that follow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.paths._branches import Reference, consensus, possible_branches, wavelengths_of
from pyfilo_dc.paths._ftan import find_ridges, runs
from pyfilo_dc.paths._phase_fit import TAPER, Correlation, PhaseCurve, fit_phase
from pyfilo_dc.paths._settings import PathSettings

_FASTEST_GROUP = 5.5  # km/s
_LARGEST_PHASE_ERROR = 0.35  # radians; beyond it a cycle could be lost between frequencies
_LARGEST_GROUP_ERROR = 0.15  # relative; beyond it a velocity's error is too skewed to be stated as one number
_LEAST_SNR_TO_FOLLOW = 5.0  # across a dip between frequencies that are measured
_NARROWEST_RUN = 1.25  # the ratio of frequencies over which the signal must be strong enough to measure
_GRID_STEP = 1.04


class Substacks(Protocol):
    """The correlations of one component, as `pyfilo_dc.NoiseCorrelations` holds them."""

    @property
    def pairs(self) -> Sequence[tuple[str, str]]: ...
    @property
    def positions(self) -> Mapping[str, tuple[float, float]]: ...
    @property
    def distances(self) -> Floats: ...
    @property
    def dt(self) -> float: ...
    @property
    def lags(self) -> Floats: ...
    @property
    def sums(self) -> Any: ...
    @property
    def counts(self) -> Floats: ...


@dataclass
class Arrival:
    """A pair's wave over frequencies at which it is clear throughout, so that one `branch` serves them all."""

    pair: int
    distance: float
    curve: PhaseCurve
    branch: int | None = None
    fits_reference: bool = True
    """False if no branch does, so that this may be another mode."""


def measure_arrivals(
    correlations: Substacks, frequencies: Floats, settings: PathSettings, reference: Reference | None
) -> list[Arrival]:
    """Return the arrivals of all pairs, in order, with their branches where those can be told."""
    max_lag, nyquist = correlations.lags[-1], 0.5 / correlations.dt
    band = max(frequencies[0] / 4, 3 / max_lag), min(1.3 * frequencies[-1], 0.9 * nyquist)
    steps = np.arange(np.log(band[0] / 2), np.log(band[1]), np.log(_GRID_STEP))
    grid = np.union1d(frequencies, np.exp(steps))
    arrivals = [
        Arrival(pair, float(distance), curve)
        for pair, distance in enumerate(correlations.distances)
        if distance > 0 and (correlation := _correlation_of(correlations, pair))
        for curve in _clear_curves(correlation, distance, band, grid, settings)
    ]
    _choose_branches(arrivals, grid, reference, settings.tolerance)
    return arrivals


def velocities(arrival: Arrival, component: str, settings: PathSettings) -> tuple[Floats, Any]:
    """Return the rows c, its error, U, its error, and the signal-to-noise ratio; and where they may be used."""
    curve, distance = arrival.curve, arrival.distance
    phase_error, delay_error = curve.phase_error, curve.delay_error
    if arrival.branch is None:  # count wavelengths as if there were no dispersion
        wavelengths, slope = wavelengths_of(2 * np.pi * curve.frequency * curve.delay - np.pi / 4, component)
    else:
        wavelengths, slope = wavelengths_of(curve.phase + 2 * np.pi * arrival.branch, component)
    if component != "ZZ":
        # RR holds Love waves too, and TT Rayleigh waves, as J1(kr) / kr. If both are as strong, that turns the phase
        # by up to 1 / kr, at a rate that depends on the difference of their group times.
        leakage = 1 / (np.sqrt(2) * 2 * np.pi * np.maximum(wavelengths, 0.1))
        phase_error, delay_error = np.hypot(phase_error, leakage), np.hypot(delay_error, 0.3 * leakage * curve.delay)
    phase_velocity = np.nan if arrival.branch is None else curve.frequency * distance / wavelengths
    group_error = delay_error / curve.delay
    group_velocity = np.where(group_error < _LARGEST_GROUP_ERROR, distance * slope / curve.delay, np.nan)
    phase_sigma = phase_velocity * phase_error / (2 * np.pi * wavelengths * slope)
    rows = np.broadcast_arrays(phase_velocity, phase_sigma, group_velocity, group_velocity * group_error, curve.snr)
    return np.array(rows), curve.on_ridge & (wavelengths >= settings.min_wavelengths) & (curve.snr >= settings.min_snr)


def _correlation_of(correlations: Substacks, pair: int) -> Correlation | None:
    used = correlations.counts[:, pair] > 0
    sums, counts = correlations.sums[used, pair], correlations.counts[used, pair]
    total, middle = sums.sum(axis=0, dtype=float), sums.shape[1] // 2
    if not total.any():
        return None
    scale = np.abs(total).max()
    scatter = (sums - np.outer(counts / counts.sum(), total)) / scale
    scatter *= np.sqrt(counts.size / max(counts.size - 1, 1))
    later, earlier = total[middle:] / scale, total[middle::-1] / scale
    even_scatter = ((scatter[:, middle:] + scatter[:, middle::-1]) / 2).astype(np.float32)
    return Correlation((later + earlier) / 2, (later - earlier) / 2, even_scatter, correlations.dt)


def _clear_curves(
    correlation: Correlation, distance: float, band: tuple[float, float], grid: Floats, settings: PathSettings
) -> Iterator[PhaseCurve]:
    slowest, fastest = settings.group_velocity or (1e-9, _FASTEST_GROUP)
    last_lag = (1 - 2 * TAPER) * correlation.max_lag  # a dispersed wave trails behind its group time
    earliest, latest = distance / fastest, min(distance / slowest, last_lag)
    df, spectrum = correlation.real_spectrum()
    for ridge in find_ridges(spectrum, df, band, (earliest, latest)):
        curve = fit_phase(correlation, ridge, grid)
        if curve is None:
            continue
        clear = (curve.snr >= _LEAST_SNR_TO_FOLLOW) & (curve.phase_error < _LARGEST_PHASE_ERROR)
        clear &= (curve.delay > earliest) & (curve.delay < np.minimum(latest, last_lag - 1 / curve.frequency))
        strong = curve.snr >= settings.min_snr
        widths = np.diff(np.log(curve.frequency), append=np.log(curve.frequency[-1])) * strong
        for run in runs(clear):
            if curve.on_ridge[run.stop - 1] and widths[run][:-1].sum() >= np.log(_NARROWEST_RUN):
                yield curve[run]


def _choose_branches(arrivals: list[Arrival], grid: Floats, reference: Reference | None, tolerance: float) -> None:
    """Set each branch from the reference or from low frequencies, and then from the paths that are known by then."""
    expected = reference.at(grid) if reference else np.full(grid.size, np.nan)
    pending, known = arrivals, list[Floats]()
    while True:
        for arrival in pending:
            curve = arrival.curve
            columns = np.searchsorted(grid, curve.frequency)
            travel = curve.frequency * arrival.distance  # velocity times wavelengths
            branches = possible_branches(curve, travel / expected[columns], tolerance)
            arrival.fits_reference = bool(branches) or bool(np.isnan(expected[columns]).all())
            if len(branches) == 1:
                arrival.branch = branches[0]
                velocity = travel / np.maximum(curve.cycles + arrival.branch, 1e-3)
                known.append(np.full(grid.size, np.nan))
                known[-1][columns[curve.on_ridge]] = velocity[curve.on_ridge]
        pending = [arrival for arrival in pending if arrival.branch is None and arrival.fits_reference]
        extended = np.where(np.isnan(expected), consensus(grid, known, tolerance), expected)
        if not pending or np.isfinite(extended).sum() == np.isfinite(expected).sum():
            return
        expected = extended
