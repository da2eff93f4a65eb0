"""The layers beneath a station, against the rule worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyfilo
from pyfilo.earth.prism._layering import depths_of_average_vs


def test_the_rule():
    top, vs = np.array([0, 1, 2.0]), np.array([0.4, 1.0, 2.0])
    assert_allclose(depths_of_average_vs(top, vs, [0.3, 0.4, 0.5, 0.7, 1, 2, 3]), [0, 0, 1.2, 2, 2.6, np.inf, np.inf])
    assert_allclose(depths_of_average_vs(top, np.array([0.4, 1.0, 0.2]), [0.5, 0.8]), [1.2, np.inf])


def test_a_fast_skin_ends_no_layer():
    top, vs = np.array([0, 0.05, 1.05]), np.array([1.8, 0.6, 1.6])
    assert_allclose(
        depths_of_average_vs(top, vs, [0.5, 0.8, 1.0, 2.0]), [0, 1.05 + 0.15 / 0.8, 1.05 + 0.36 / 0.6, np.inf]
    )


def test_a_layered_model_is_measured_from_its_seafloor():
    model = pyfilo.LayeredModel([1.5, 0], [1.7, 4], [0.3, 2.3], [1.8, 2.4], water_depth=2)
    # With h km of Vs 0.3 over Vs 2.3, the average reaches v at 2h / (2.3 - v).
    assert_allclose(pyfilo.prism_bottoms(model, bedrock=3), [3 / 1.8, 3 / 1.5, 3 / 1.3, 3, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((([0, 1], [0.3]), 4), "one Vs for each top"),
        ((([2, 3], [0.3, 1]), 4), "from 0 km"),
        ((([0, 1], [0.3, np.nan]), 4), "must be positive"),
        ((([0, 1], [0.3, 1]), -4), "bedrock is -4"),
        ((([0, 1], [0.3, 1]), 4, [1, 0.5]), "rise from each layer"),
    ],
)
def test_bad_profiles(arguments, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.prism_bottoms(*arguments)
