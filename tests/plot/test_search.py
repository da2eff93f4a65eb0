"""The figures of a search."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from pyfilo.plot._search import ParameterAxis, plot_pairs


def test_the_labels_of_many_pairs_do_not_overlap_inside_one_small_axes():
    values = np.random.default_rng(0).random((7, 40))
    parameters = [ParameterAxis("zone thickness fraction", row, 0.5, None, None) for row in values[1:]]
    figure = Figure((6.4, 4.8))
    grid = plot_pairs(figure.subplots(), parameters, np.arange(40) // 10, values[0], "Misfit")
    figure.draw_without_rendering()
    for labels in ([ax.xaxis.label for ax in grid[-1]], [ax.yaxis.label for ax in grid[:, 0]]):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(first.overlaps(second) for first, second in itertools.pairwise(boxes))
