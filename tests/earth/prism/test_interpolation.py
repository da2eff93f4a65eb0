"""The surfaces between the stations, against their equation and their taper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyfilo
from pyfilo.earth.prism._interpolation import distance_outside, spline_in_tension


def test_the_spline_meets_its_points_and_its_equation():
    known, values = np.array([[0.0, 0], [10, 0], [0, 10], [10, 10]]), np.array([[1.0], [3], [2], [7]])
    assert_allclose(spline_in_tension(known, values, known, 0.4), values)
    step = 0.05
    patch = np.mgrid[-2:3, -2:3].reshape(2, -1).T * step + [3, 6]
    z = spline_in_tension(known, values, patch, 0.4).reshape(5, 5)

    def laplacian(z):
        return (z[2:, 1:-1] + z[:-2, 1:-1] + z[1:-1, 2:] + z[1:-1, :-2] - 4 * z[1:-1, 1:-1]) / step**2

    assert 0.6 * 10**2 * laplacian(laplacian(z))[0, 0] == pytest.approx(0.4 * laplacian(z)[1, 1], rel=0.02)


def test_distance_from_a_concave_polygon():
    ell = np.array([[0.0, 0], [4, 0], [4, 1], [1, 1], [1, 4], [0, 4], [0, 0]])
    points = np.array([[0.5, 3], [3, 0.5], [0.5, 1], [3, 2], [7, 5], [-1, 1]])
    for polygon in (ell, ell[::-1]):
        assert_allclose(distance_outside(polygon, points), [0, 0, 0, 1, 5, 1])


SQUARE = {"stations": [[2, 5], [8, 5]], "bottoms": [[1, 4], [3, 4]], "polygon": [[0, 0], [10, 0], [10, 10], [0, 10]]}


def test_the_layers_meet_the_stations_stay_above_the_bedrock_and_taper():
    points, bedrock = [[2, 5], [8, 5], [5, 5], [5, 12], [5, 17]], [4, 2.5, 4, 4, 4]
    bottoms = pyfilo.interpolate_prism(**SQUARE, points=points, bedrock=bedrock, taper=6)
    assert_allclose(bottoms, [[1, 4], [2.5, 2.5], [2, 4], [0.75 * 2, 0.75 * 4], [0, 0]])
    assert not pyfilo.interpolate_prism(**SQUARE, points=[[99, 99]], bedrock=4).any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stations": [[2, 5], [2, 5]]}, "rows 0 and 1"),
        ({"bottoms": [1, 4]}, "each of 2 stations"),
        ({"polygon": [[0, 0], [1, 1]]}, "polygon needs 3"),
        ({"bedrock": [4, 4]}, "each of 1 points"),
        ({"tension": 1}, "tension=1"),
    ],
)
def test_bad_arrays(keys, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.interpolate_prism(**SQUARE | {"points": [[5, 5]], "bedrock": 4} | keys)
