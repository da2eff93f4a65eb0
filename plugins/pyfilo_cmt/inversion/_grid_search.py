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
from pyfilo_cmt.inversion._filtering import synthetics
from pyfilo_cmt.inversion._records import Record
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._tensor_fit import fit, whitener

MOMENT = 1e18  # N m; the unit of tensors here, which keeps products within single precision's range
_RANK = 1e-5  # of the largest singular value
_CHUNK = 2048  # nodes at a time
_MAX_BYTES = 8e9
_RIVALS = 1000  # trials that the bootstrap chooses among


@dataclass(frozen=True)
class Scan:
    """Each node's best `reduction` (%), `tensors` (`MOMENT`) and `times` (an index); and the best of all.

    `rivals` are (trial, node and time) with the best first, and `normal`, `right` and `energy` their sums by
    (station, trial). `shifts` are the fitted ones, in samples. `observed` and `predicted` are by station.
    """

    duration: float
    nodes: NDArray[np.intp]
    reduction: Floats
    tensors: Floats
    times: NDArray[np.intp]
    by_time: Floats
    shifts: NDArray[np.intp]
    rivals: NDArray[np.intp]
    normal: Floats
    right: Floats
    energy: Floats
    observed: list[Floats]
    predicted: list[Floats]

    @property
    def best(self) -> int:
        return int(self.rivals[0, 0])


class Scanner:
    def __init__(
        self, settings: CmtSettings, greens: Greens, records: list[Record], nodes: NDArray[np.intp], duration: float
    ) -> None:
        self._settings, self._nodes, self._duration, self._records = settings, nodes, duration, records
        length = greens.read(records[-1].station, nodes[:1]).shape[-1]
        operator = synthetics(greens, np.eye(length), settings.filter, duration, settings.filter.count)
        left, values, right = np.linalg.svd(operator, full_matrices=False)
        rank = np.count_nonzero(values > _RANK * values[0])
        self._basis, reduce = right[:rank], MOMENT * left[:, :rank] * values[:rank]
        edges = rank * np.cumsum([0, *(len(one.components) for one in records)])
        self._parts = [slice(*pair) for pair in pairwise(edges)]
        if nodes.size * (24 * edges[-1] + 16 * settings.trial_times.size) > _MAX_BYTES:
            raise InputError(f"{nodes.size:,} nodes need over 8 GB; narrow search.radius, search.depth or search.time")
        self._design = np.empty((nodes.size, 6, edges[-1]), np.float32)
        for record, part in reversed(list(zip(records, self._parts, strict=True))):
            mix = (np.sqrt(record.weight) * record.directions).astype(np.float32)
            for first in range(0, nodes.size, _CHUNK):
                traces = greens.read(record.station, nodes[first : first + _CHUNK])
                if traces.shape[-1] != length:
                    raise InputError(f"the Green's functions of {record.station.station} differ in length from others")
                reduced = (traces.reshape(-1, length) @ reduce.astype(np.float32)).reshape(len(traces), 3, -1)
                turned = (mix @ reduced).reshape(len(traces), -1, 6, rank).swapaxes(1, 2)
                self._design[first : first + _CHUNK, :, part] = turned.reshape(len(traces), 6, -1)
        self._normal = np.concatenate([_gram(self._design[first : first + 32]) for first in range(0, nodes.size, 32)])
        if not np.isfinite(self._normal).all():
            raise InputError(
                "the Green's functions hold NaN or absurd values; check their units, or compute them again"
            )
        self._white = whitener(self._normal, settings.search.tensor)
        self._windows = [sliding_window_view(one.samples, settings.filter.count, axis=1) for one in records]
        weighted = [np.sqrt(one.weight) * windows for one, windows in zip(records, self._windows, strict=True)]
        self._data = [(one @ self._basis.T).swapaxes(0, 1).reshape(one.shape[1], -1) for one in weighted]
        self._energy = [np.einsum("cts,cts->t", one, one) for one in weighted]

    def run(self) -> Scan:
        """Search; and if shifts are to be fitted, fit them to the best source and search again, until they settle."""
        slack, shifts = self._settings.slack, np.zeros(len(self._records), np.intp)
        for _ in range(10):
            scan = self._search(shifts)
            node, time = scan.rivals[0]
            reduction, lags = scan.reduction[node] / 100, time + np.arange(2 * slack + 1)
            # At the best shifts, no station can raise gain - reduction × energy
            gains = [
                2 * data[lags] @ (scan.tensors[node] @ self._design[node, :, part]) - reduction * energy[lags]
                for data, energy, part in zip(self._data, self._energy, self._parts, strict=True)
            ]
            shifts = np.argmax(gains, axis=1) - slack
            if np.array_equal(shifts, scan.shifts):
                break
        return scan

    def _search(self, shifts: NDArray[np.intp]) -> Scan:
        kind, count, starts = (
            self._settings.search.tensor,
            self._settings.trial_times.size,
            self._settings.slack + shifts,
        )
        data = np.hstack([one[start : start + count] for one, start in zip(self._data, starts, strict=True)])
        energy = np.array([one[start : start + count] for one, start in zip(self._energy, starts, strict=True)])
        total = np.maximum(energy.sum(axis=0), 1e-12 * energy.max())
        scaled = (data / np.sqrt(total)[:, None]).T.astype(np.float32)
        shares, every = np.empty((self._nodes.size, count)), np.arange(self._nodes.size)
        for first in range(0, self._nodes.size, 256):
            block = slice(first, first + 256)
            right = (self._design[block].reshape(-1, len(scaled)) @ scaled).reshape(-1, 6, count)
            white = self._white[block].astype(np.float32) @ right
            shares[block] = np.einsum("nit,nit->nt", white, white)

        def exact(nodes: Any, times: Any) -> tuple[Floats, Floats]:
            right = np.array([self._design[node] @ data[time] for node, time in zip(nodes, times, strict=True)])
            tensors, gains = fit(self._normal[nodes], right, kind)
            return tensors, gains / total[times]

        times = shares.argmax(axis=1)
        tensors, best = exact(every, times)
        bounds = shares.copy() if kind == "double-couple" else shares
        if kind == "double-couple":  # no trial whose linear fit is worse than the best double couple can win
            shares[:], order = -np.inf, np.argsort(-bounds, axis=None)
            shares[every, times] = best
            for first in range(0, order.size, 1000):
                if bounds.flat[order[first]] < best.max():
                    break
                trials = np.divmod(order[first : first + 1000], count)
                for node, time, tensor, share in zip(*trials, *exact(*trials), strict=True):
                    shares[node, time] = share
                    if share > best[node]:
                        tensors[node], best[node], times[node] = tensor, share, time
        leaders = np.argsort(-best, kind="stable")[: _RIVALS // 4]
        bounds = bounds + (np.arange(count) == times[:, None])  # each node's own best time comes first
        later = np.argsort(-bounds[leaders], axis=1)[:, : _RIVALS // leaders.size]
        rivals = np.column_stack([np.repeat(leaders, later.shape[1]), later.ravel()])
        node, time = rivals[0]
        normal, right = [], []
        for part in self._parts:
            design = self._design[leaders, :, part].astype(float)
            normal.append(np.repeat(_gram(design), later.shape[1], axis=0))
            right.append((data[:, part][later] @ design.swapaxes(1, 2)).reshape(-1, 6))
        observed = [one[:, start + time] for one, start in zip(self._windows, starts, strict=True)]
        predicted = [
            (tensors[node] @ self._design[node, :, part]).reshape(-1, len(self._basis)) @ self._basis / one.weight**0.5
            for one, part in zip(self._records, self._parts, strict=True)
        ]
        by_node = (self._nodes, 100 * best, tensors, times)
        sums = (np.array(normal), np.array(right), energy[:, rivals[:, 1]])
        return Scan(self._duration, *by_node, 100 * shares.max(axis=0), shifts, rivals, *sums, observed, predicted)


def _gram(design: Any) -> Floats:
    design = np.asarray(design, float)
    return design @ design.swapaxes(-1, -2)
