import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from pyfilo.plot import plot_dispersion_curve, plot_trace, plot_velocity_model


def test_an_ellipticity_is_sorted_and_broken_at_its_pole():
    ax = Figure().subplots()
    plot_dispersion_curve([1, 2], [0.7, 0.8], "ellipticity", ax=ax)
    plot_dispersion_curve([4, 1, 3, 2], [-1, 1, -90, 90], "ellipticity", ax=ax, lw=3)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), [1, 90, np.nan, -90, -1])
    assert (ax.get_ylim(), ax.lines[1].get_linewidth()) == ((-5, 5), 3)


def test_a_shallow_model_is_labelled_in_metres():
    ax = plot_velocity_model([0, 0.02], [0.2, 0.5], ax=Figure().subplots())
    assert (ax.get_ylabel(), ax.yaxis.get_major_formatter()(0.02)) == ("Depth (m)", "20")


@pytest.mark.parametrize("plot", [plot_dispersion_curve, plot_trace, plot_velocity_model])
def test_lengths_that_differ_are_refused(plot):
    with pytest.raises(pyfilo.InputError, match=r"3.* and .*2"):
        plot([1, 2, 3], [1, 2])
