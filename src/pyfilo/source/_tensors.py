"""Moment tensors, as (..., 6) in the order xx, yy, zz, yz, xz, xy, with x north, y east and z down."""

from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
"""The row and the column of each of the six elements."""


def as_matrix(tensor: Any) -> Floats:
    """Return moment tensors as symmetric matrices.

    Parameters
    ----------
    tensor : array
        (..., 6), in the order xx, yy, zz, yz, xz, xy, with x north, y east and z down.

    Returns
    -------
    numpy.ndarray
        (..., 3, 3), in the same unit.
    """
    tensor = np.asarray(tensor, float)
    if tensor.shape[-1:] != (6,):
        raise InputError(f"a moment tensor has the six elements xx, yy, zz, yz, xz, xy; got the shape {tensor.shape}")
    return tensor[..., [[0, 5, 4], [5, 1, 3], [4, 3, 2]]]


def as_six(matrix: Floats) -> Floats:
    """Return symmetric (..., 3, 3) matrices as their (..., 6) elements. It is the inverse of `as_matrix`."""
    return np.asarray(matrix)[..., *np.transpose(PAIRS)]


def double_couple(strike: Any, dip: Any, rake: Any) -> Floats:
    """Return the moment tensor of slip on a fault, for a scalar moment of 1.

    Parameters
    ----------
    strike, dip, rake : float or array
        In degrees, in the convention of Aki and Richards. Arrays broadcast.

    Returns
    -------
    numpy.ndarray
        (..., 6), in the order xx, yy, zz, yz, xz, xy, with x north, y east and z down.

    Examples
    --------
    >>> float(double_couple(0, 90, 0)[5])
    1.0
    """
    strike, dip, rake = np.radians(np.broadcast_arrays(strike, dip, rake))
    along_strike = np.stack([np.cos(strike), np.sin(strike), 0 * strike], axis=-1)
    normal = np.stack([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)], axis=-1)
    up_dip = np.cross(normal, along_strike)
    slip = np.cos(rake)[..., None] * along_strike + np.sin(rake)[..., None] * up_dip
    return as_six(normal[..., :, None] * slip[..., None, :] + slip[..., :, None] * normal[..., None, :])


def rotation_matrix(angle: Any) -> Floats:
    """Return the (..., 3, 3) matrices that rotate a vector about z by this many radians, from x towards y."""
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros(np.shape(angle))
    return np.moveaxis(np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]), (0, 1), (-2, -1))


def rotate_tensor(tensor: Any, rotation: Any) -> Floats:
    """Return the moment tensor of a rotated source, R M Rᵀ.

    Parameters
    ----------
    tensor : array
        (..., 6), as for `as_matrix`.
    rotation : array
        (..., 3, 3): the matrix R that rotates a vector, as from SciPy's ``Rotation.as_matrix``.

    Examples
    --------
    >>> rotate_tensor([1, 0, 0, 0, 0, 0], [[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    array([0., 1., 0., 0., 0., 0.])
    """
    rotation = np.asarray(rotation, float)
    if rotation.shape[-2:] != (3, 3):
        raise InputError(f"rotation must be a 3 x 3 matrix; got the shape {rotation.shape}")
    return as_six(rotation @ as_matrix(tensor) @ rotation.swapaxes(-1, -2))


def scalar_moment(tensor: Any) -> Any:
    """Return the scalar moment M0 = ‖M‖/√2 of (..., 6) tensors, in their unit."""
    return np.linalg.norm(as_matrix(tensor), axis=(-2, -1)) / np.sqrt(2)


def moment_of(magnitude: Any) -> Any:
    """Return the scalar moment in N m of a moment magnitude, M0 = 10^(1.5 Mw + 9.1).

    Examples
    --------
    >>> f"{moment_of(6):.3g}"
    '1.26e+18'
    """
    return 10 ** (1.5 * magnitude + 9.1)


def magnitude_of(moment: Any) -> Any:
    """Return the moment magnitude of a scalar moment in N m, Mw = (log₁₀ M0 - 9.1)/1.5."""
    return (np.log10(moment) - 9.1) / 1.5
