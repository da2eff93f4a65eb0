"""Figures draw where they are told to, and leave Matplotlib as it was."""

import io

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from pyfilo import InputError
from pyfilo.plot import drawing, panels


def test_a_users_dollars_stay_text_and_settings_are_left_alone():
    figure, before = Figure(), dict(mpl.rcParams.copy())
    with drawing(figure.subplots()) as ax:
        ax.set(title=r"$\nonsense$", xlabel=r"$\nonsense$")
        ax.set_yticks([0, 1], [r"$\nonsense$"] * 2)
    figure.savefig(io.BytesIO())
    assert figure.axes == [ax]
    assert dict(mpl.rcParams.copy()) == before


def test_panels_take_one_axes_each_or_share_one():
    axes = Figure().subplots(2, 2)
    with panels(axes[0], 2, 1) as grid:
        assert list(grid.flat) == list(axes[0])
    with panels(axes[1, 0], 2, 3, sharey=True) as grid:
        assert list(grid.flat) == axes[1, 0].child_axes
        assert grid[0, 0].get_shared_y_axes().joined(grid[0, 0], grid[1, 2])
    with pytest.raises(InputError, match="3 panels"), panels(axes, 1, 3):
        pass
