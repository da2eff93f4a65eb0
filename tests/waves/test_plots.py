import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo

MODEL = pyfilo.LayeredModel([1, 0], [3, 6], [1.5, 3.5], [2.2, 2.7], water_depth=2)


def test_a_greens_function_draws_both_components_on_the_given_axes():
    greens, (ax, untouched) = pyfilo.greens_function(MODEL, 0.06), Figure().subplots(2)
    assert greens.plot(ax) is ax
    greens.plot(ax, label="Again", ls="--")
    assert [line.get_label() for line in ax.lines] == ["Radial", "Vertical", "Again, radial", "Again, vertical"]
    np.testing.assert_array_equal(ax.lines[0].get_data(), [greens.time, greens.radial])
    np.testing.assert_array_equal(ax.lines[1].get_data(), [greens.time, greens.vertical])
    assert not untouched.lines


def test_a_receiver_function_draws_on_the_given_axes():
    receiver_function, ax = pyfilo.receiver_function(MODEL, 0.06), Figure().subplots()
    assert receiver_function.plot(ax, color="green") is ax
    np.testing.assert_array_equal(ax.lines[0].get_data(), [receiver_function.time, receiver_function.amplitude])
    assert ax.lines[0].get_color() == "green"


def test_a_dispersion_curve_draws_the_chosen_quantity_in_order_of_period():
    curves, ax = pyfilo.dispersion(MODEL, [10, 2, 5]), Figure().subplots()
    assert curves.plot(ax, quantity="group_velocity") is ax
    np.testing.assert_array_equal(ax.lines[0].get_data(), [[2, 5, 10], curves.group_velocity[[1, 2, 0]]])
    assert (ax.get_ylabel(), ax.lines[0].get_label()) == ("Group velocity (km/s)", "Rayleigh 0")
    with pytest.raises(pyfilo.InputError, match="choose from phase_velocity"):
        curves.plot(ax, quantity="phase")
