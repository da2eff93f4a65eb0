"""The errors of a solution, from drawing its stations with replacement."""

import numpy as np

from pyfilo.plugin_api import Floats, random_stream
from pyfilo.source import kagan_angle, magnitude_of, scalar_moment
from pyfilo_cmt.catalogue._solution import ELEMENTS
from pyfilo_cmt.inversion._grid_search import MOMENT_UNIT, Scan
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._tensor_fit import solve_tensors, tensor_basis

_ERROR_KEYS = ("north_km", "east_km", "depth_km", "time_s", "duration_s", "mw", *(f"{name}_n_m" for name in ELEMENTS))
_DOUBLE_COUPLE_FINALISTS = 20  # the best linear fits of a draw, among which its best double couple is sought


def bootstrap(settings: CmtSettings, offsets: Floats, scans: list[Scan]) -> tuple[dict[str, float], Floats]:
    """Return the standard deviations, and each draw's tensor in N m.

    Each draw chooses the node, time, duration and tensor again, among the scans' candidates. The best scan is first.
    """
    station_count, draw_count, kind = len(scans[0].lags), settings.search.bootstrap, settings.search.tensor
    if station_count < 3 or draw_count < 2:
        return {}, np.empty((0, 6))
    normal = np.concatenate([scan.normal for scan in scans], axis=1)
    right_side = np.concatenate([scan.right_side for scan in scans], axis=1)
    energy = np.concatenate([scan.energy for scan in scans], axis=1)
    basis = tensor_basis(kind)
    linear_normal, linear_right_side = basis @ normal @ basis.T, right_side @ basis.T
    damping = 1e-12 * np.einsum("snii->sn", linear_normal) + 1e-100  # so that no draw's matrix is singular
    linear_normal += damping[..., None, None] * np.eye(len(basis))
    finalist_count = _DOUBLE_COUPLE_FINALISTS if kind == "double-couple" else 1
    trials, matrices, vectors, energies = [], [], [], []
    for counts in random_stream(settings.seed).multinomial(
        station_count, [1 / station_count] * station_count, draw_count
    ):
        matrix, vector, total = (np.tensordot(counts, sums, 1) for sums in (linear_normal, linear_right_side, energy))
        shares = np.sum(np.linalg.solve(matrix, vector[..., None])[..., 0] * vector, axis=1) / total
        finalists = np.argsort(-shares)[:finalist_count]
        trials.append(finalists)
        matrices.append(np.tensordot(counts, normal[:, finalists], 1))
        vectors.append(np.tensordot(counts, right_side[:, finalists], 1))
        energies.append(total[finalists])
    tensors, explained = solve_tensors(np.concatenate(matrices), np.concatenate(vectors), kind)
    winners = np.arange(draw_count), (explained.reshape(draw_count, -1) / energies).argmax(axis=1)
    drawn_tensors = MOMENT_UNIT * tensors.reshape(draw_count, -1, 6)[winners]
    centroids = np.vstack([_candidate_centroids(settings, offsets, scan) for scan in scans])[np.array(trials)[winners]]
    draws = np.column_stack([centroids, magnitude_of(scalar_moment(drawn_tensors)), drawn_tensors])
    errors = dict(zip(_ERROR_KEYS, draws.std(axis=0, ddof=1).round(9).tolist(), strict=True))
    angles = kagan_angle(drawn_tensors, scans[0].tensors[scans[0].best])
    return errors | {"kagan_deg": float(np.mean(angles**2) ** 0.5)}, drawn_tensors


def _candidate_centroids(settings: CmtSettings, offsets: Floats, scan: Scan) -> Floats:
    """Return each candidate's km north, east and down, its time and its duration."""
    nodes, times = scan.candidates.T
    return np.column_stack(
        [offsets[scan.nodes[nodes]], settings.trial_times[times], np.full(times.size, scan.duration)]
    )
