"""Velocities by path and period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pyfilo import InputError
from pyfilo.plot import plot_note
from pyfilo.plugin_api import Floats
from pyfilo_dc.paths import _plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WAVES = {"ZZ": "rayleigh", "RR": "rayleigh", "TT": "love"}


@dataclass(frozen=True, eq=False, repr=False)
class PathDispersion:
    """Phase and group velocities between pairs of stations, with a row for each path and period that was measured.

    Attributes
    ----------
    pairs : list of tuple of str
        Of each path: the stations' names.
    components : list of str
        Of each path: "ZZ" or "RR" for Rayleigh waves, and "TT" for Love waves.
    distances : numpy.ndarray
        Of each path, in km.
    path : numpy.ndarray
        Of each row: an index into those three.
    period : numpy.ndarray
        Of each row, in s. It rises within a path.
    phase_velocity, phase_sigma : numpy.ndarray
        The velocity and its standard error in km/s; NaN where the number of whole cycles on the path is unknown.
    group_velocity, group_sigma : numpy.ndarray
        The velocity and its standard error in km/s; NaN where that error is over 15 %.
    snr : numpy.ndarray
        The peak of the phase-matched wave over the root-mean-square noise, in a band of ±14 % about the period.
    positions : dict
        (latitude, longitude) in degrees, of each station that has them.
    local_positions : dict
        (east, north) in km, of each station that has them.
    notes : list of str
        What was left out or left blank, and why.
    """

    pairs: Sequence[tuple[str, str]]
    components: Sequence[str]
    distances: Floats
    path: Any
    period: Floats
    phase_velocity: Floats
    phase_sigma: Floats
    group_velocity: Floats
    group_sigma: Floats
    snr: Floats
    positions: Mapping[str, tuple[float, float]]
    local_positions: Mapping[str, tuple[float, float]]
    notes: list[str]

    def __repr__(self) -> str:
        return f"<PathDispersion: {self.path.size} rows on {np.unique(self.path).size} of {len(self.pairs)} paths>"

    def columns(self) -> dict[str, Any]:
        """Return the columns of ``paths.csv``, by their headings. ``pandas.DataFrame`` takes them."""
        columns: dict[str, Any] = {}
        positions, headings = self._coordinates()
        for end in (0, 1):
            names = [pair[end] for pair in self.pairs]
            points = np.array([positions.get(name, (np.nan, np.nan)) for name in names])[self.path]
            columns[f"station_{end + 1}"] = [names[path] for path in self.path]
            columns |= {heading.format(end + 1): values for heading, values in zip(headings, points.T, strict=True)}
        return columns | {
            "distance_km": self.distances[self.path],
            "wave": [WAVES[self.components[path]] for path in self.path],
            "component": [self.components[path] for path in self.path],
            "period_s": self.period,
            "phase_velocity_km_s": self.phase_velocity,
            "phase_sigma_km_s": self.phase_sigma,
            "group_velocity_km_s": self.group_velocity,
            "group_sigma_km_s": self.group_sigma,
            "snr": self.snr,
        }

    def plot_velocities(
        self, ax: "Axes | None" = None, *, velocity: Literal["phase", "group"] = "phase", component: str | None = None
    ) -> "Axes":
        """Draw each path's velocity against period, coloured by its length. A few paths get two standard errors.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        velocity : {"phase", "group"}
        component : {"ZZ", "RR", "TT"}, optional
            By default that of the first path.

        Returns
        -------
        matplotlib.axes.Axes
        """
        rows, values, sigma, label = self._select(velocity, component)
        if not rows.size:
            return plot_note(ax, f"No {velocity} velocity was measured.")
        path = self.path[rows]
        return _plots.plot_velocities(ax, path, self.distances[path], self.period[rows], values, sigma, label)

    def plot_map(
        self,
        ax: "Axes | None" = None,
        *,
        period: float | None = None,
        velocity: Literal["phase", "group"] = "phase",
        component: str | None = None,
    ) -> "Axes":
        """Draw the paths between the stations, coloured by their velocity at one period.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        period : float, optional
            In s. The nearest that was measured is drawn, and by default the one with the most paths.
        velocity : {"phase", "group"}
        component : {"ZZ", "RR", "TT"}, optional
            By default that of the first path.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if period is not None and not 0 < period < np.inf:
            raise InputError(f"period is a positive number of seconds; got {period}")
        rows, values, _, label = self._select(velocity, component)
        positions, headings = self._coordinates()
        placed = np.array([set(pair) <= positions.keys() for pair in self.pairs])[self.path[rows]]
        if not placed.any():
            return plot_note(
                ax, "The stations have no positions." if rows.size else f"No {velocity} velocity was measured."
            )
        periods, counts = np.unique(self.period[rows[placed]], return_counts=True)
        shown = periods[counts.argmax() if period is None else np.abs(np.log(periods / period)).argmin()]
        chosen = placed & (self.period[rows] == shown)
        pairs = [self.pairs[path] for path in self.path[rows[chosen]]]
        is_geographic = headings[0].startswith("latitude")
        return _plots.plot_map(ax, positions, is_geographic, pairs, values[chosen], label, shown)

    def _coordinates(self) -> tuple[Mapping[str, tuple[float, float]], tuple[str, str]]:
        if self.local_positions and not self.positions:
            return self.local_positions, ("x_{}_km", "y_{}_km")
        return self.positions, ("latitude_{}_deg", "longitude_{}_deg")

    def _select(self, velocity: str, component: str | None) -> tuple[Any, Floats, Floats, str]:
        """Return the rows that have this velocity, its values and errors there, and its label."""
        if velocity not in ("phase", "group") or component not in (None, *self.components):
            raise InputError(
                f"velocity is phase or group, and component is {' or '.join(dict.fromkeys(self.components))}; "
                f"got {velocity=}, {component=}"
            )
        component = component or self.components[0]
        values, sigma = getattr(self, f"{velocity}_velocity"), getattr(self, f"{velocity}_sigma")
        rows = np.flatnonzero(np.isfinite(values) & (np.array(self.components) == component)[self.path])
        return rows, values[rows], sigma[rows], f"{WAVES[component].title()} {velocity} velocity, {component} (km/s)"
