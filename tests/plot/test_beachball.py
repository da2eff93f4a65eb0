"""The beachball, pixel by pixel."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyfilo.plot import plot_beachball
from pyfilo.plugin_api import double_couple
from pyfilo_cmt.compare._plots import seen_from_side


@pytest.mark.parametrize(
    ("tensor", "filled"),  # NE, SE, SW, NW
    [
        (double_couple(0, 90, 0), [1, 0, 1, 0]),
        (double_couple(0, 90, 90), [0, 0, 1, 1]),  # T lies between east (the normal) and up (the slip)
        ([1, 1, 1, 0, 0, 0], [1, 1, 1, 1]),
        ([-1, -1, -1, 0, 0, 0], [0, 0, 0, 0]),
        (seen_from_side(double_couple(30, 5, 90), 120), [0, 1, 0, 1]),  # the top moves left
    ],
)
def test_beachball_is_round_and_filled_where_p_pushes(tensor, filled):
    figure = Figure((2, 2), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1000), ylim=(2, 0))
    axes.set_axis_off()
    plot_beachball(tensor, (500, 1), size=100, ax=axes)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    red = np.asarray(canvas.buffer_rgba())[..., 0]
    assert (red[[50, 94, 94, 50], [94, 94, 50, 50]] < 128).tolist() == filled
    assert [np.ptp(pixels) for pixels in np.nonzero(red < 250)] == pytest.approx([100, 100], abs=2)
