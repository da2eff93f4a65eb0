"""The beachball: a moment tensor's lower focal hemisphere in equal area, filled where P waves are compressive."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.plot._axes import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RADII, _AZIMUTHS = 20, 81  # of the polar mesh, whose rim is a true circle
_POINTS_PER_INCH = 72


def plot_beachball(
    tensor: Any, position: Any = None, *, size: float = 20, colour: Any = "k", ax: "Axes | None" = None, **style: Any
) -> "Axes":
    """Draw a moment tensor's lower hemisphere in equal area, filled where P waves are compressive.

    Parameters
    ----------
    tensor : array
        The elements xx, yy, zz, yz, xz, xy, with x north, y east and z down.
    position : tuple of float, optional
        The ball's centre in data coordinates. The ball is round whatever the Axes' scales. Without a position,
        it is the unit circle of the Axes, and fills them.
    size : float, default 20
        The diameter in points of a ball that has a `position`.
    colour : Matplotlib colour, default black
    ax : matplotlib.axes.Axes, optional
    **style
        Properties of the ball's patches, such as ``zorder``.

    Examples
    --------
    >>> from pyfilo.source import double_couple
    >>> ax = plot_beachball(double_couple(230, 25, 80))
    """
    from matplotlib.patches import Circle, PathPatch
    from matplotlib.transforms import Affine2D, ScaledTranslation

    tensor = np.asarray(tensor, float)
    if tensor.shape != (6,) or not np.isfinite(tensor).all():
        raise InputError(f"a beachball needs the six finite elements of one moment tensor; got {tensor}")
    with drawing(ax, (3.5, 3.5)) as ax:
        if position is None:
            ax.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
            ax.set_axis_off()
            transform = ax.transData
        else:
            in_inches = Affine2D().scale(size / 2 / _POINTS_PER_INCH)
            centre = ScaledTranslation(position[0], position[1], ax.transData)  # type: ignore[arg-type]
            transform = in_inches + ax.figure.dpi_scale_trans + centre
            ax.update_datalim([position])
            ax.autoscale_view()
        style = {"zorder": 3, "clip_on": False, "linewidth": 0.5, "transform": transform} | style
        ax.add_artist(Circle((0, 0), 1, facecolor="w", edgecolor="none", **style))
        ax.add_artist(PathPatch(_compressive_lobes(tensor), facecolor=colour, edgecolor="none", **style))
        ax.add_artist(Circle((0, 0), 1, facecolor="none", edgecolor="0.15", **style))
    return ax


def _compressive_lobes(tensor: Any) -> Any:
    """Return the outline of the compressive quadrants on the unit disc, whose rim is the horizontal."""
    from contourpy import contour_generator
    from matplotlib.path import Path

    radius, azimuth = np.meshgrid(np.linspace(0, 1, _RADII), np.linspace(0, 2 * np.pi, _AZIMUTHS))
    horizontal = radius * np.sqrt(2 - radius**2)
    x, y, z = horizontal * np.cos(azimuth), horizontal * np.sin(azimuth), 1 - radius**2
    p_amplitude = np.stack([x * x, y * y, z * z, 2 * y * z, 2 * x * z, 2 * x * y], axis=-1) @ tensor
    east, north = radius * np.sin(azimuth), radius * np.cos(azimuth)
    contours: Any = contour_generator(east, north, p_amplitude, fill_type="OuterCode")
    vertices, codes = contours.filled(0, np.inf)
    return Path.make_compound_path(*map(Path, vertices, codes))
