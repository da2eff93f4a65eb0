"""Figures that draw on a Matplotlib Axes. They take arrays, and reports only arrange them."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.plot._axes import drawing as drawing, panels as panels, plain_log_axis as plain_log_axis
    from pyfilo.plot._colours import BLUE as BLUE, GREEN as GREEN, GREY as GREY, RED as RED

__getattr__, __dir__ = lazy_exports(__name__)
