"""Velocities by path, as a function of correlations and as a step of ``pyfilo noise``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyfilo import InputError
from pyfilo.plugin_api import load_settings
from pyfilo.records import StationMetadata
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._methods import _from_arrays
from pyfilo_dc.noise._picking import PickedCurve
from pyfilo_dc.noise._settings import ArrayInput, PickingSettings
from pyfilo_dc.noise._traces import read_correlations
from pyfilo_dc.paths._branches import Reference
from pyfilo_dc.paths._settings import PathSettings
from pyfilo_dc.paths._table import WAVES, PathDispersion
from pyfilo_dc.paths._tabulating import tabulate


def pair_dispersion(
    correlations: Any,
    distances: ArrayLike | None = None,
    dt: float | None = None,
    *,
    periods: ArrayLike,
    component: Literal["ZZ", "RR", "TT"] = "ZZ",
    reference: Any = None,
    tolerance: float = 0.2,
    group_velocity: tuple[float, float] | None = None,
    min_wavelengths: float = 2.0,
    min_snr: float = 8.0,
) -> PathDispersion:
    """Measure phase and group velocity between a pair of stations, or each of many, from its noise correlation.

    Frequency-time analysis follows the strongest arrival. Along it, the real spectrum is fitted by A cos θ, where θ
    is the phase of the Hankel function H0(kr) for ZZ, and of the derivative of H1(kr) for RR and TT.

    Parameters
    ----------
    correlations : array_like, obspy.Trace, obspy.Stream or NoiseCorrelations
        Correlations, not their time derivatives. An array is (lag), (pair, lag), or (time, pair, lag) with
        independent stacks, and has lag 0 at its middle sample. Traces need the SAC header ``dist`` in km, or both
        positions; several of one pair count as times.
    distances : float or array_like, optional
        Of each pair in km, for an array.
    dt : float, optional
        The sample interval in s, for an array.
    periods : array_like
        In s.
    component : {"ZZ", "RR", "TT"}
        What was correlated. TT gives Love waves, and the others Rayleigh waves.
    reference : array_like or PickedCurve, optional
        Rows of a period in s and a rough phase velocity in km/s, which tell how many whole cycles lie on a path.
        Without it, a wave must be followed down to about one wavelength, on this path or on several others.
    tolerance : float
        The share by which a path's phase velocity may differ from the reference.
    group_velocity : tuple of float, optional
        A corridor for the arrival, in km/s.
    min_wavelengths : float
        The shortest path that is measured, in wavelengths.
    min_snr : float
        The least signal-to-noise ratio, 6 or more.

    Returns
    -------
    PathDispersion
        It has no row for a period with no clear wave, and no phase velocity where the number of cycles is ambiguous.
        Its ``notes`` say so.

    See Also
    --------
    pick_dispersion : One curve for a whole array, which needs no path to be longer than the waves.

    Examples
    --------
    Over 12 km, the slowness is 1 + f s/km at the frequency f, so the group slowness is 1 + 2f.

    >>> import numpy as np
    >>> from scipy.special import j0
    >>> frequency = np.fft.rfftfreq(1601, 0.25)
    >>> spectrum = j0(2 * np.pi * frequency * 12 * (1 + frequency)) * np.exp(-(frequency**4))
    >>> correlation = np.fft.fftshift(np.fft.irfft(spectrum, 1601))
    >>> path = pair_dispersion(correlation, 12, 0.25, periods=[2, 4])
    >>> path.phase_velocity.round(2), path.group_velocity.round(2)
    (array([0.67, 0.8 ]), array([0.5 , 0.67]))
    """
    if component not in WAVES:
        raise InputError(f"component is ZZ, RR or TT; got {component!r}")
    if isinstance(reference, PickedCurve):
        reference = np.column_stack([1 / reference.frequency, reference.phase_velocity])
    keys = {"periods": np.atleast_1d(periods).tolist(), f"{WAVES[component]}_reference": reference}
    keys |= {"tolerance": tolerance, "group_velocity": group_velocity}
    settings = load_settings(keys | {"min_wavelengths": min_wavelengths, "min_snr": min_snr}, PathSettings)
    correlations = _as_correlations(correlations, distances, dt, component)
    assert settings.periods
    check_periods(settings, correlations.dt, correlations.lags[-1])
    paths = tabulate({component: correlations}, np.array(settings.periods), settings, {})
    return replace(paths, notes=[*correlations.warnings, *paths.notes])


def check_periods(settings: PathSettings, dt: float, max_lag: float) -> None:
    """Refuse periods that correlations with this sample interval and longest lag, in s, cannot hold."""
    if settings.periods and not 2 * dt < min(settings.periods) <= max(settings.periods) < max_lag:
        raise InputError(
            f"the periods of paths must lie between two samples and the longest lag, {2 * dt:.3g} to {max_lag:.3g} s; "
            f"got {min(settings.periods):.3g} to {max(settings.periods):.3g} s"
        )


def measure_paths(
    correlations: NoiseCorrelations,
    settings: PathSettings,
    source: ArrayInput,
    picking: PickingSettings,
    curves: Sequence[PickedCurve],
) -> PathDispersion | None:
    """Return the job's paths, if it asks for them. The array's fundamental modes are the default references."""
    if not settings.measure:
        return None
    assert picking.frequencies
    periods = np.array(settings.periods or 1 / np.geomspace(*picking.frequencies, picking.points))
    references = {curve.wave: Reference(curve.frequency, curve.phase_velocity) for curve in curves if curve.mode == 0}
    components = dict.fromkeys(correlations.components or ["ZZ"])
    paths = tabulate({name: correlations.of_component(name) for name in components}, periods, settings, references)
    positions, local_positions = dict(paths.positions), dict(paths.local_positions)
    metadata = StationMetadata(source.stations, source.columns)
    for name in dict.fromkeys(name for pair in paths.pairs for name in pair if name):
        epochs = metadata.station_epochs(name)
        for known, points in (
            (positions, [(epoch.latitude, epoch.longitude) for epoch in epochs]),
            (local_positions, [(epoch.x, epoch.y) for epoch in epochs]),
        ):
            if len(set(points)) == 1 and np.isfinite(points).all():
                known.setdefault(name, points[0])
    return replace(paths, positions=positions, local_positions=local_positions)


def _as_correlations(given: Any, distances: ArrayLike | None, dt: float | None, component: str) -> NoiseCorrelations:
    if not any(hasattr(given, name) for name in ("stats", "traces", "stream")):
        if distances is not None and np.ndim(distances) == 0:
            given, distances = [given], np.atleast_1d(distances)
        return _from_arrays(given, distances, dt)
    if distances is not None or dt is not None:
        raise InputError("distances and dt go with an array of correlations; traces carry their own")
    if isinstance(given, NoiseCorrelations):
        return given.of_component(component)
    return read_correlations(load_settings({"correlations": given, "channels": component}, ArrayInput))
