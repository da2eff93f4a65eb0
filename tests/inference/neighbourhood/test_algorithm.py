import numpy as np
import pytest
from scipy.stats import ks_2samp

from pyfilo._kernels import fortran
from pyfilo.inference.neighbourhood._algorithm import explore
from pyfilo.inference.neighbourhood._settings import SearchSchedule


def nearest(points, samples):
    return np.linalg.norm(samples[:, None] - points, axis=2).argmin(axis=1)


@pytest.mark.parametrize(("count", "axes"), [(1, 3), (7, 1), (40, 2), (150, 4)])
def test_a_walk_is_uniform_in_its_cell(count, axes):
    rng = np.random.default_rng(count)
    points = np.asfortranarray(rng.random((count + 5, axes)))
    walked = fortran.search.resample(points, count, [1], rng.random((axes, 20_000, 1)))[:, ::20, 0].T
    assert (nearest(points[:count], walked) == 0).all()
    tried = rng.random((400 * count + 1000, axes))
    inside = tried[nearest(points[:count], tried) == 0]
    assert min(ks_2samp(ours, theirs).pvalue for ours, theirs in zip(walked.T, inside.T, strict=True)) > 1e-3


def test_each_round_samples_the_best_cells_so_far():
    def objective(points):
        return np.sum((points - [0.3, 0.99, 0.6]) ** 2, axis=1)

    schedule = SearchSchedule(initial=100, rounds=60, cells=5, per_cell=3)
    points, misfits = explore(objective, 3, schedule, np.random.default_rng(0))
    for count in range(100, 700, 15):
        assert list(nearest(points[:count], points[count : count + 15])) == list(
            np.argsort(misfits[:count])[:5].repeat(3)
        )
    assert misfits.min() < 1e-8


def test_cells_that_shrink_to_nothing_and_models_with_no_answer():
    def objective(points):
        return np.where(points[:, 0] < 0.7, np.inf, np.abs(points[:, 0] - 0.8))

    points, misfits = explore(objective, 1, SearchSchedule(initial=20, rounds=300, cells=10), np.random.default_rng(1))
    assert np.isfinite(points).all()
    assert misfits.min() < 1e-12
