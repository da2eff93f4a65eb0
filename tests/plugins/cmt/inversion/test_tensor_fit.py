"""The fit of a tensor to arrays, against NumPy's least squares and a general optimiser."""

import numpy as np
import obspy
import pytest
from scipy.optimize import minimize

from pyfilo import InputError
from pyfilo.plugin_api import (
    as_matrix,
    double_couple,
)
from pyfilo_cmt import fit_moment_tensor
from pyfilo_cmt.inversion._tensor_fit import solve_tensors
from whole_space import (
    THRUST,
)


def test_double_couples_are_as_good_as_a_general_optimiser_finds():
    random = np.random.default_rng(0)
    design, data = random.normal(size=(4, 9, 6)), random.normal(size=(4, 9))
    tensors, gains = solve_tensors(
        design.swapaxes(1, 2) @ design, np.einsum("nte,nt->ne", design, data), "double-couple"
    )
    assert np.abs(np.linalg.eigvalsh(as_matrix(tensors))[:, 1]).max() < 1e-12

    def residual(x, matrix, vector):
        return np.sum((x[3] * matrix @ double_couple(*60 * x[:3]) - vector) ** 2)

    for matrix, vector, gain in zip(design, data, gains, strict=True):
        least = min(minimize(residual, start, (matrix, vector)).fun for start in random.uniform(-3, 3, (6, 4)))
        assert vector @ vector - gain == pytest.approx(least, abs=1e-5)


RANDOM = np.random.default_rng(2)
GREENS = 1e-20 * RANDOM.normal(size=(4, 3, 6, 30))
RECORDS = THRUST @ GREENS + 1e-4 * RANDOM.normal(size=(4, 3, 30))


@pytest.mark.parametrize(
    ("kind", "basis"), [("full", np.eye(6)), ("deviatoric", [[1, 0, -1, 0, 0, 0], [0, 1, -1, 0, 0, 0], *np.eye(6)[3:]])]
)
def test_a_linear_fit_is_weighted_least_squares(kind, basis):
    weights = np.array([[1], [4], [0], [0.5]])
    roots = np.sqrt(np.broadcast_to(weights[..., None], RECORDS.shape)).ravel()
    design, data = roots[:, None] * GREENS.swapaxes(-1, -2).reshape(-1, 6), roots * RECORDS.ravel()
    coefficients, (residual,), *_ = np.linalg.lstsq(design @ np.transpose(basis), data)
    fit = fit_moment_tensor(RECORDS, GREENS, kind=kind, weights=weights)
    assert fit.tensor == pytest.approx(coefficients @ basis, rel=1e-9)
    assert fit.variance_reduction == pytest.approx(100 - 100 * residual / (data @ data))
    assert fit.synthetics == pytest.approx(np.einsum("e,scet->sct", coefficients @ basis, GREENS), rel=1e-8)
    assert fit.constrained


def test_a_double_couple_is_recovered_from_a_stream():
    records = obspy.Stream(obspy.Trace(samples) for samples in (THRUST @ GREENS).reshape(12, 30))
    fit = fit_moment_tensor(records, GREENS.reshape(12, 6, 30), kind="double-couple")
    assert fit.tensor == pytest.approx(THRUST, abs=1e13)


def test_an_element_with_no_effect_is_left_at_zero():
    fit = fit_moment_tensor(RECORDS, GREENS * np.array([1, 1, 1, 1, 0, 1])[:, None], kind="full")
    assert not fit.constrained
    assert abs(fit.tensor[4]) < 1e-9 * np.abs(fit.tensor).max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"greens": GREENS[0]}, r"greens must be \(4, 3, 6, 30\); got \(3, 6, 30\)"),
        ({"records": RECORDS * np.nan}, "360 of the samples"),
        ({"records": 0 * RECORDS}, "records are all zero"),
        ({"weights": [1, 2]}, r"broadcast to \(4, 3\)"),
        ({"weights": -1}, "not negative; got -1"),
        ({"kind": "dc"}, "double-couple; got 'dc'"),
    ],
)
def test_bad_arrays_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        fit_moment_tensor(**{"records": RECORDS, "greens": GREENS} | changes)
