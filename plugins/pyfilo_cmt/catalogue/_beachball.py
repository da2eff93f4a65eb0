"""The lower focal hemisphere in equal area, filled where P waves push."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import as_matrix

_NODES = 41


def draw_beachball(axes: Any, tensor: Any, xy: Any, size: float = 20, colour: Any = "k", **style: Any) -> None:
    """Draw a ball `size` points across at the data position `xy`, round on any axes. `style` goes to its patches."""
    from contourpy import contour_generator
    from matplotlib.patches import Circle, PathPatch
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D, ScaledTranslation

    # A polar mesh, so that the rim is a circle; radius 1 is horizontal
    radius, azimuth = np.meshgrid(np.linspace(0, 1, _NODES // 2), np.linspace(0, 2 * np.pi, 2 * _NODES - 1))
    level = radius * np.sqrt(2 - radius**2)
    rays = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), 1 - radius**2], axis=-1)
    push = np.einsum("...i,ij,...j", rays, as_matrix(tensor), rays)
    mesh = contour_generator(radius * np.sin(azimuth), radius * np.cos(azimuth), push, fill_type="OuterCode")
    lobes = [Path(*one) for one in zip(*mesh.filled(0, np.inf), strict=True)]
    place = Affine2D().scale(size / 144) + axes.figure.dpi_scale_trans + ScaledTranslation(xy[0], xy[1], axes.transData)
    style = {"zorder": 3, "clip_on": False, "linewidth": 0.5, "transform": place} | style
    for patch in (
        Circle((0, 0), 1, facecolor="w", edgecolor="none", **style),
        PathPatch(Path.make_compound_path(*lobes), facecolor=colour, edgecolor="none", **style),
        Circle((0, 0), 1, facecolor="none", edgecolor="0.15", **style),
    ):
        axes.add_artist(patch)
    axes.update_datalim([xy])
    axes.autoscale_view()
