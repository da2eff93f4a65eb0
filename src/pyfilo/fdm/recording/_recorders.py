"""What is read from the wavefield as it runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import i0

from pyfilo._types import Floats
from pyfilo.fdm.plan._grid import STRESS_OF, Subdomain
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.fdm.recording._interpolation import FieldTerm, Points, near_subdomain, sampling_matrix
from pyfilo.source._tensors import PAIRS, rotation_matrix

_VECTOR, _TENSOR = ("N", "E", "Z"), ("xx", "yy", "zz", "yz", "xz", "xy")
QUANTITIES = {  # components, unit, and its size in the solver's units
    "velocity": (_VECTOR, "m/s", 1e3),
    "displacement": (_VECTOR, "m", 1e3),
    "pressure": (("P",), "Pa", 1e9),
    "strain": (_TENSOR, "1", 1.0),
    "strain_rate": (_TENSOR, "1/s", 1.0),
    "stress": (_TENSOR, "Pa", 1e9),
    "divergence": (("",), "1/s", 1.0),
    "rotation": (_VECTOR, "rad/s", 1.0),
}
_LAGS = {"displacement": 0.5, "strain": 0.5, "pressure": -0.5, "stress": -0.5}  # in steps, after the velocities
# The anti-alias filter is a windowed sinc, flat to 0.65 of the Nyquist frequency and 70 dB down beyond it.
_HALF_WIDTH = 12  # output samples
_KAISER_BETA = 7.0
_CUTOFF = 0.82  # of the Nyquist frequency


@dataclass(frozen=True)
class RecordingRequest:
    """A quantity at points and times. Vectors are north, east and up, and tensors north, east and down.

    The wavefield is read every `stride` steps and low-passed, or else at the nearest step if the times are `instants`.
    """

    quantity: str
    points: Points
    times: Floats
    instants: bool = False
    stride: int = 1

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.points), len(QUANTITIES[self.quantity][0]), self.times.size


class Recorder:
    """One subdomain's part of a request. The subdomains' results add up, each at its own `points`."""

    def __init__(self, setup: SolverSetup, subdomain: Subdomain, request: RecordingRequest) -> None:
        self.points = near_subdomain(setup, subdomain, request.points)
        points, self._request, self._setup = request.points[self.points], request, setup
        options = {"width": (2 if request.quantity == "velocity" else 4) if request.instants else 6}
        top, floor = setup.surfaces(points.x, points.y)
        wet = (top < floor) & (points.depth <= floor + 1e-9)
        components = _terms_of(request.quantity, rotation_matrix(setup.north_angle(points.x, points.y)), wet)
        parts = [
            sampling_matrix(setup, subdomain, points, terms, wet=request.quantity == "pressure", **options)
            for terms in components
        ]
        self._matrix = sparse.vstack(parts, format="csr")
        rows = self._matrix.shape[0]
        self.state = {"values": np.zeros((request.times.size, rows), np.float32), "sum": np.zeros(rows)}
        self._steps = (request.times - setup.settings.time.start) / setup.dt - _LAGS.get(request.quantity, 0)
        self._nearest = np.round(self._steps).astype(int)
        self._pending: dict[int, Any] = {}

    def read(self, step: int, field: Any) -> None:
        """Take the field after this many steps."""
        if self._request.instants:
            if (due := self._nearest == step).any():
                self.state["values"][due] = self._matrix @ field
        elif (self._setup.steps - step) % self._request.stride == 0:
            self._pending[step] = self._matrix @ field
            if _LAGS.get(self._request.quantity, 0) > 0:
                self.state["sum"] += self._setup.dt * self._pending[step]
                self._pending[step] = self.state["sum"].astype(np.float32)

    def flush(self) -> None:
        """Filter the pending steps into the output samples that they contribute to."""
        if not self._pending:
            return
        steps, stride, end = np.array(list(self._pending)), self._request.stride, self._setup.steps
        interval = max(self._steps[1] - self._steps[0] if self._steps.size > 1 else 1, stride)
        near = np.flatnonzero(np.abs(self._steps - np.clip(self._steps, steps[0], steps[-1])) < _HALF_WIDTH * interval)

        def taps(at: Any) -> Floats:
            lag = (self._steps[near, None] - at) / interval
            window = i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lag / _HALF_WIDTH) ** 2, 0))) / i0(_KAISER_BETA)
            return _CUTOFF * np.sinc(_CUTOFF * lag) * window * (np.abs(lag) < _HALF_WIDTH) * stride / interval

        # Beyond its end, a trace is continued by odd reflection about its last sample.
        weights = taps(steps) - taps(2 * end - steps) * (steps < end)
        if steps[-1] == end:
            weights[:, -1] += 2 * taps(end + np.arange(stride, (_HALF_WIDTH + 1) * interval, stride)).sum(axis=1)
        self.state["values"][near] += weights.astype(np.float32) @ np.array(list(self._pending.values()))
        self._pending.clear()

    def result(self, unit: float) -> Any:
        """Return (point in `points`, component, time) in SI units."""
        _, components, samples = self._request.shape
        values = self.state["values"].reshape(samples, components, self.points.size).T
        return values * np.float64(unit * QUANTITIES[self._request.quantity][2]).astype(np.float32)


def _terms_of(quantity: str, axes: Floats, wet: Any) -> list[list[FieldTerm]]:
    """Return the terms of each of a quantity's components. `axes` is (point, grid axis, north or east or down)."""
    upward, pairs = axes * [1, 1, -1], list(np.ndindex(3, 3))
    if quantity in ("velocity", "displacement"):
        components: list[list[FieldTerm]] = [[(i, None, upward[:, i, a]) for i in range(3)] for a in range(3)]
    elif quantity == "pressure":
        components = [[(STRESS_OF[i][i], None, np.where(wet, -1.0 * (i == 2), -1 / 3)) for i in range(3)]]
    elif quantity == "divergence":
        components = [[(i, i, 1) for i in range(3)]]
    elif quantity == "rotation":  # half the curl
        curl = np.cross(np.eye(3)[:, None], np.eye(3)) / 2
        components = [[(i, j, upward[:, :, a] @ curl[j, i]) for i, j in pairs] for a in range(3)]
    elif quantity == "stress":
        components = [[(STRESS_OF[i][j], None, axes[:, i, a] * axes[:, j, b]) for i, j in pairs] for a, b in PAIRS]
    else:
        components = [
            [(i, j, (axes[:, i, a] * axes[:, j, b] + axes[:, i, b] * axes[:, j, a]) / 2) for i, j in pairs]
            for a, b in PAIRS
        ]
    return components
