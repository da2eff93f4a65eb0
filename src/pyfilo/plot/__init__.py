"""Figures that draw on a Matplotlib Axes. They take arrays, and reports only arrange them."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.plot._axes import drawing as drawing, panels as panels, plain_log_axis as plain_log_axis
    from pyfilo.plot._beachball import plot_beachball as plot_beachball
    from pyfilo.plot._colours import BLUE as BLUE, GREEN as GREEN, GREY as GREY, RED as RED
    from pyfilo.plot._curves import plot_dispersion_curve as plot_dispersion_curve, plot_trace as plot_trace
    from pyfilo.plot._note import plot_note as plot_note
    from pyfilo.plot._profiles import depth_axis as depth_axis, plot_velocity_model as plot_velocity_model

__getattr__, __dir__ = lazy_exports(__name__)
