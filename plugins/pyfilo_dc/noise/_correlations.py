"""An array's noise correlations, stacked over a few stretches of time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats

if TYPE_CHECKING:
    from obspy import Stream

MOST_SUBSTACKS = 24


@dataclass(frozen=True, eq=False, repr=False)
class NoiseCorrelations:
    """Two-sided correlations of station pairs. A wave from the first station to the second has a positive lag.

    The records are stacked in up to 24 consecutive substacks, whose scatter gives `pick_dispersion` its errors.

    Attributes
    ----------
    pairs : list of tuple of str
        The stations' names.
    distances : numpy.ndarray
        Of each pair, in km.
    dt : float
        The sample interval in s.
    sums : numpy.ndarray
        (substack, pair, lag): the sum of the segments' correlations, in units of `scale`.
    counts : numpy.ndarray
        (substack, pair): how many segments are in each sum.
    times : numpy.ndarray
        The middle of each substack in POSIX seconds, or NaN if it is unknown.
    positions : dict
        (latitude, longitude) in degrees, of each station that has them.
    scale : float
        Keeps `sums` within the range of single precision.
    warnings : list of str
        What was assumed or left out.
    components : list of str
        Of each row, such as "RR" or "TT"; horizontal correlations list each pair once for each. It is empty for ZZ.
    """

    pairs: Sequence[tuple[str, str]]
    distances: Floats
    dt: float
    sums: Any
    counts: Floats
    times: Floats
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    scale: float = 1.0
    warnings: list[str] = field(default_factory=list)
    components: Sequence[str] = ()

    def __repr__(self) -> str:
        pairs = len(self.pairs) // max(len(set(self.components)), 1)
        return f"<NoiseCorrelations: {pairs} pairs, lags to {self.lags[-1]:g} s>"

    @property
    def lags(self) -> Floats:
        """In s, as far before zero as after."""
        return self.dt * (np.arange(self.sums.shape[2]) - self.sums.shape[2] // 2)

    @property
    def stacks(self) -> Floats:
        """(pair, lag): the mean correlation over all segments. It is zero for a pair that has none."""
        return self.scale * self.sums.sum(axis=0, dtype=float) / np.maximum(self.counts.sum(axis=0), 1)[:, None]

    def of_component(self, components: str) -> "NoiseCorrelations":
        """Return the rows of one pair of components: "ZZ", "RR" or "TT"."""
        rows = np.flatnonzero(self._picked_as() == components)
        if not rows.size:
            raise InputError(f"the correlations are of {' and '.join(np.unique(self._picked_as()))}, not {components}")
        if rows.size == len(self.pairs):
            return self
        return replace(
            self,
            pairs=[self.pairs[row] for row in rows.tolist()],
            distances=self.distances[rows],
            sums=self.sums[:, rows],
            counts=self.counts[:, rows],
            components=[components] * rows.size,
        )

    def stream(self) -> "Stream":
        """Return the stack of each pair that has one, with SAC headers.

        The first station stands as the event (``kevnm``), ``dist`` is in km, ``b`` is the first lag in s, and
        ``user0`` counts the segments.
        """
        from obspy import Stream, Trace, UTCDateTime

        first_lag, traces = float(self.lags[0]), []
        for pair, stack, header in self._with_sac_headers():
            stats = {"station": pair[1], "delta": self.dt, "starttime": UTCDateTime(first_lag)}
            stats["channel"] = header.get("kcmpnm", "")
            traces.append(Trace(stack.astype(np.float32), stats | {"sac": header | {"b": first_lag}}))
        return Stream(traces)

    def _picked_as(self) -> Any:
        """Return the components of each row."""
        return np.array(self.components or ["ZZ"] * len(self.pairs))

    def _with_sac_headers(self) -> Iterator[tuple[tuple[str, str], Floats, dict[str, Any]]]:
        """Yield each pair that has a stack, with that stack and its SAC header."""
        for pair, components, distance, stack, count in zip(
            self.pairs, self._picked_as().tolist(), self.distances, self.stacks, self.counts.sum(axis=0), strict=True
        ):
            header: dict[str, Any] = {"dist": float(distance), "user0": float(count), "lcalda": False}
            header |= {"kcmpnm": components} if self.components else {}
            for name, (key, width, prefix) in zip(pair, (("kevnm", 16, "ev"), ("kstnm", 8, "st")), strict=True):
                header[key] = name.encode("ascii", "replace").decode()[:width]
                if name in self.positions:
                    header[f"{prefix}la"], header[f"{prefix}lo"] = self.positions[name]
            if count:
                yield pair, stack, header
