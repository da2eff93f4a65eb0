"""Least squares at every node and centroid time of a region, for one source duration.

Filtering is a matrix, and a narrow band makes its rank low. So each Green's function is kept as a few coefficients on
an orthonormal basis of the window; the normal matrix is formed once per node; and one product correlates all times.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Greens
from pyfilo_cmt.inversion._filtering import filter_greens
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._stations import FilteredRecord
from pyfilo_cmt.inversion._tensor_fit import normal_matrix, solve_tensors, whitening_matrix

Indices = NDArray[np.intp]

MOMENT_UNIT = 1e18  # N m; the unit of tensors here, which keeps products within single precision's range
_RANK = 1e-5  # of the largest singular value
_CHUNK = 2048  # nodes that are read at a time
_MAX_BYTES = 8e9
_CANDIDATES = 1000  # trials that the bootstrap chooses among


@dataclass(frozen=True)
class Scan:
    """The fits at all nodes and times, for one duration.

    Attributes
    ----------
    duration : float
        In s.
    nodes : numpy.ndarray
        The numbers of the nodes that were searched. Other attributes refer to a node by its index here.
    reduction, tensors, times : numpy.ndarray
        Each node's best variance reduction in per cent, its tensor in `MOMENT_UNIT`, and the index of its time.
    reduction_by_time : numpy.ndarray
        The best variance reduction at each time.
    lags : numpy.ndarray
        Each station's fitted shift, in samples.
    candidates : numpy.ndarray
        (trial, node and time) of the best trials, with the best first.
    normal, right_side, energy : numpy.ndarray
        The candidates' normal equations and data energy, as (station, trial, ...).
    observed, predicted : list of numpy.ndarray
        Each station's (component, time) at the best trial.
    """

    duration: float
    nodes: Indices
    reduction: Floats
    tensors: Floats
    times: Indices
    reduction_by_time: Floats
    lags: Indices
    candidates: Indices
    normal: Floats
    right_side: Floats
    energy: Floats
    observed: list[Floats]
    predicted: list[Floats]

    @property
    def best(self) -> int:
        """The index of the best node."""
        return int(self.candidates[0, 0])


class GridSearch:
    """The Green's functions of some nodes and the records of all trial times, on the basis of the filtered window."""

    def __init__(
        self, settings: CmtSettings, greens: Greens, records: list[FilteredRecord], nodes: Indices, duration: float
    ) -> None:
        self._settings, self._nodes, self._duration, self._records = settings, nodes, duration, records
        self._kind, window_length = settings.search.tensor, settings.filter.sample_count
        greens_length = greens.read(records[-1].station, nodes[:1]).shape[-1]
        operator = filter_greens(greens, np.eye(greens_length), settings.filter, duration, window_length)
        left_vectors, singular_values, right_vectors = np.linalg.svd(operator, full_matrices=False)
        rank = np.count_nonzero(singular_values > _RANK * singular_values[0])
        self._basis = right_vectors[:rank]
        edges = rank * np.cumsum([0, *(len(record.components) for record in records)])
        self._station_columns = [slice(*pair) for pair in pairwise(edges)]
        if nodes.size * (24 * edges[-1] + 16 * settings.trial_times.size) > _MAX_BYTES:
            raise InputError(f"{nodes.size:,} nodes need over 8 GB; narrow search.radius, search.depth or search.time")
        projection = MOMENT_UNIT * left_vectors[:, :rank] * singular_values[:rank]
        self._design = self._read_design(greens, projection.astype(np.float32))
        blocks = (self._design[first : first + 32] for first in range(0, nodes.size, 32))
        self._normal = np.concatenate([normal_matrix(block) for block in blocks])
        if not np.isfinite(self._normal).all():
            raise InputError(
                "the Green's functions hold NaN or absurd values; check their units, or compute them again"
            )
        self._whitening = whitening_matrix(self._normal, self._kind)
        self._windows = [sliding_window_view(record.samples, window_length, axis=1) for record in records]
        self._data, self._energy = [], []  # by station, as (start of the window, coefficient) and (start,)
        for record, windows in zip(records, self._windows, strict=True):
            weighted = np.sqrt(record.weight) * windows
            self._data.append((weighted @ self._basis.T).swapaxes(0, 1).reshape(weighted.shape[1], -1))
            self._energy.append(np.einsum("cts,cts->t", weighted, weighted))

    def run(self) -> Scan:
        """Search. If shifts are to be fitted, fit them to the best source and search again, until they settle."""
        max_lag, lags = self._settings.max_lag, np.zeros(len(self._records), np.intp)
        for _ in range(10):
            scan = self._scan(lags)
            node, time = scan.candidates[0]
            share, starts = scan.reduction[node] / 100, time + np.arange(2 * max_lag + 1)
            # At the best shifts, no station can raise the explained energy minus this share of the data's energy.
            merits = [
                2 * data[starts] @ (scan.tensors[node] @ self._design[node, :, columns]) - share * energy[starts]
                for data, energy, columns in zip(self._data, self._energy, self._station_columns, strict=True)
            ]
            lags = np.argmax(merits, axis=1) - max_lag
            if np.array_equal(lags, scan.lags):
                break
        return scan

    def _read_design(self, greens: Greens, projection: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return the weighted Green's functions of the fitted components, as (node, element, coefficient)."""
        nodes, (length, rank) = self._nodes, projection.shape
        design = np.empty((nodes.size, 6, self._station_columns[-1].stop), np.float32)
        # The farthest station is read first, so that a provider that tabulates against distance does so once.
        for record, columns in reversed(list(zip(self._records, self._station_columns, strict=True))):
            weighted_directions = (np.sqrt(record.weight) * record.directions).astype(np.float32)
            for first in range(0, nodes.size, _CHUNK):
                traces = greens.read(record.station, nodes[first : first + _CHUNK])
                if traces.shape[-1] != length:
                    raise InputError(f"the Green's functions of {record.name} differ in length from others")
                coefficients = (traces.reshape(-1, length) @ projection).reshape(len(traces), 3, -1)
                rotated = (weighted_directions @ coefficients).reshape(len(traces), -1, 6, rank).swapaxes(1, 2)
                design[first : first + _CHUNK, :, columns] = rotated.reshape(len(traces), 6, -1)
        return design

    def _scan(self, lags: Indices) -> Scan:
        """Fit every node and time, with the stations shifted by these samples."""
        time_count, starts = self._settings.trial_times.size, self._settings.max_lag + lags
        trials = [slice(start, start + time_count) for start in starts]
        data = np.hstack([windows[trial] for windows, trial in zip(self._data, trials, strict=True)])
        energy = np.array([windows[trial] for windows, trial in zip(self._energy, trials, strict=True)])
        total_energy = np.maximum(energy.sum(axis=0), 1e-12 * energy.max())
        linear_shares = self._linear_shares(data, total_energy)
        times = linear_shares.argmax(axis=1)
        tensors, best_shares = self._fit(np.arange(self._nodes.size), times, data, total_energy)
        shares = linear_shares
        if self._kind == "double-couple":
            shares = self._improve_double_couples(linear_shares, tensors, best_shares, times, data, total_energy)
        best_nodes = np.argsort(-best_shares, kind="stable")[: _CANDIDATES // 4]
        ranking = linear_shares[best_nodes] + (np.arange(time_count) == times[best_nodes, None])  # its best time first
        best_times = np.argsort(-ranking, axis=1)[:, : _CANDIDATES // best_nodes.size]
        candidates = np.column_stack([np.repeat(best_nodes, best_times.shape[1]), best_times.ravel()])
        node, time = candidates[0]
        normal, right_side, predicted = [], [], []
        for record, columns in zip(self._records, self._station_columns, strict=True):
            design = self._design[best_nodes, :, columns].astype(float)
            normal.append(np.repeat(normal_matrix(design), best_times.shape[1], axis=0))
            right_side.append((data[:, columns][best_times] @ design.swapaxes(1, 2)).reshape(-1, 6))
            coefficients = (tensors[node] @ self._design[node, :, columns]).reshape(-1, len(self._basis))
            predicted.append(coefficients @ self._basis / record.weight**0.5)
        return Scan(
            duration=self._duration,
            nodes=self._nodes,
            reduction=100 * best_shares,
            tensors=tensors,
            times=times,
            reduction_by_time=100 * shares.max(axis=0),
            lags=lags,
            candidates=candidates,
            normal=np.array(normal),
            right_side=np.array(right_side),
            energy=energy[:, candidates[:, 1]],
            observed=[windows[:, start + time] for windows, start in zip(self._windows, starts, strict=True)],
            predicted=predicted,
        )

    def _linear_shares(self, data: Floats, total_energy: Floats) -> Floats:
        """Return the share of the energy that a linear fit explains, as (node, time), in single precision."""
        normalised = (data / np.sqrt(total_energy)[:, None]).T.astype(np.float32)
        shares = np.empty((self._nodes.size, len(data)))
        for first in range(0, self._nodes.size, 256):
            block = slice(first, first + 256)
            right_side = (self._design[block].reshape(-1, len(normalised)) @ normalised).reshape(-1, 6, len(data))
            whitened = self._whitening[block].astype(np.float32) @ right_side
            shares[block] = np.einsum("nit,nit->nt", whitened, whitened)
        return shares

    def _fit(self, nodes: Any, times: Any, data: Floats, total_energy: Floats) -> tuple[Floats, Floats]:
        """Return the tensors of some trials, and the share of the energy that each explains, in double precision."""
        right_side = np.array([self._design[node] @ data[time] for node, time in zip(nodes, times, strict=True)])
        tensors, explained = solve_tensors(self._normal[nodes], right_side, self._kind)
        return tensors, explained / total_energy[times]

    def _improve_double_couples(
        self, bounds: Floats, tensors: Floats, best_shares: Floats, times: Indices, data: Floats, total_energy: Floats
    ) -> Floats:
        """Try other times, and update each node's `tensors`, `best_shares` and `times`. Return all shares found.

        A trial whose linear fit, in `bounds`, is worse than the best double couple cannot win, and is not fitted.
        """
        shares, order = np.full_like(bounds, -np.inf), np.argsort(-bounds, axis=None)
        shares[np.arange(times.size), times] = best_shares
        for first in range(0, order.size, 1000):
            if bounds.flat[order[first]] < best_shares.max():
                break
            trial_nodes, trial_times = np.divmod(order[first : first + 1000], len(data))
            fits = self._fit(trial_nodes, trial_times, data, total_energy)
            for node, time, tensor, share in zip(trial_nodes, trial_times, *fits, strict=True):
                shares[node, time] = share
                if share > best_shares[node]:
                    tensors[node], best_shares[node], times[node] = tensor, share, time
        return shares
