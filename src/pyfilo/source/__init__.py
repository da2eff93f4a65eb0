"""Earthquake sources: moment tensors, mechanisms and time functions.

A moment tensor is an array of the six elements xx, yy, zz, yz, xz, xy in N m, with x north, y east and z down.
"""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.source._mechanisms import (
        decompose_tensor as decompose_tensor,
        kagan_angle as kagan_angle,
        nodal_planes as nodal_planes,
        principal_axes as principal_axes,
        radiation_correlation as radiation_correlation,
    )
    from pyfilo.source._tensors import (
        as_matrix as as_matrix,
        as_six as as_six,
        double_couple as double_couple,
        magnitude_of as magnitude_of,
        moment_of as moment_of,
        rotate_tensor as rotate_tensor,
        scalar_moment as scalar_moment,
    )
    from pyfilo.source._time_functions import moment_function as moment_function

__getattr__, __dir__ = lazy_exports(__name__)
