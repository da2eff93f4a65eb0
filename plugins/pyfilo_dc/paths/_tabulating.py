"""From the arrivals of all pairs to one table, with notes on what it lacks."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyfilo.plugin_api import Floats
from pyfilo_dc.paths._branches import Reference
from pyfilo_dc.paths._measuring import Arrival, Substacks, measure_arrivals, velocities
from pyfilo_dc.paths._settings import PathSettings
from pyfilo_dc.paths._table import WAVES, PathDispersion


def tabulate(
    correlations: Mapping[str, Substacks],
    periods: Floats,
    settings: PathSettings,
    references: Mapping[str, Reference],
) -> PathDispersion:
    """Measure the correlations of each component. `references` are by wave, and yield to those in the settings."""
    periods = np.unique(periods)[::-1]
    frequencies = 1 / periods
    pairs, components, notes = list[tuple[str, str]](), list[str](), list[str]()
    rows = [np.empty((7, 0))]
    for component, stacks in correlations.items():
        reference = references.get(WAVES[component])
        if points := getattr(settings, f"{WAVES[component]}_reference"):
            period, velocity = np.array(sorted(points, reverse=True)).T
            reference = Reference(1 / period, velocity)
        measured = []
        for arrival in measure_arrivals(stacks, frequencies, settings, reference):
            values, is_usable = velocities(arrival, component, settings)
            kept = is_usable & np.isin(arrival.curve.frequency, frequencies) & np.isfinite(values[[0, 2]]).any(0)
            if kept.any():
                measured.append(arrival)
                period = periods[np.searchsorted(frequencies, arrival.curve.frequency[kept])]
                rows.append(np.vstack([np.full(period.size, len(pairs) + arrival.pair), period, values[:, kept]]))
        notes += _notes(measured, stacks, component, settings)
        pairs += stacks.pairs
        components += [component] * len(stacks.pairs)
    table = np.hstack(rows)
    path, period, phase, phase_sigma, group, group_sigma, snr = table[:, np.lexsort(table[1::-1])]
    distances = np.concatenate([stacks.distances for stacks in correlations.values()])
    positions = dict(next(iter(correlations.values())).positions)
    measurements = phase, phase_sigma, group, group_sigma, snr
    return PathDispersion(pairs, components, distances, path.astype(int), period, *measurements, positions, {}, notes)


def _notes(arrivals: Sequence[Arrival], correlations: Substacks, component: str, settings: PathSettings) -> list[str]:
    total, notes = len(correlations.pairs), []
    if silent := total - len({arrival.pair for arrival in arrivals}):
        notes.append(
            f"{silent} of {total} {component} paths have no row. A period needs a path of {settings.min_wavelengths:g} "
            f"wavelengths, and one clear arrival with a signal-to-noise ratio of {settings.min_snr:g}, well before the "
            f"longest lag of {correlations.lags[-1]:.3g} s."
        )
    if ambiguous := len({arrival.pair for arrival in arrivals if arrival.branch is None and arrival.fits_reference}):
        notes.append(
            f"{ambiguous} of {total} {component} paths have blank phase velocities, because the number of whole cycles "
            "on the path is ambiguous. A reference curve to longer periods, or a smaller tolerance, would settle it."
        )
    if unlike := len({arrival.pair for arrival in arrivals if not arrival.fits_reference}):
        notes.append(
            f"{unlike} of {total} {component} paths have blank phase velocities, because no number of cycles brings "
            f"them within {100 * settings.tolerance:g} % of the reference. Their group velocities may be those of "
            "another mode; if the structure varies that much, raise tolerance."
        )
    return notes
