"""Moment tensors, as (..., 6) in the order xx, yy, zz, yz, xz, xy, with x north, y east and z down."""

from typing import Any

import numpy as np

from pyfilo._types import Floats

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


def as_matrix(tensor: Any) -> Floats:
    return np.asarray(tensor, float)[..., [[0, 5, 4], [5, 1, 3], [4, 3, 2]]]


def as_six(matrix: Floats) -> Floats:
    return matrix[..., *np.transpose(PAIRS)]


def double_couple(strike: Any, dip: Any, rake: Any) -> Floats:
    """Return the tensor of unit moment, from angles in degrees (Aki and Richards)."""
    strike, dip, rake = np.radians(np.broadcast_arrays(strike, dip, rake))
    along = np.stack([np.cos(strike), np.sin(strike), 0 * strike], axis=-1)
    normal = np.stack([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)], axis=-1)
    slip = np.cos(rake)[..., None] * along + np.sin(rake)[..., None] * np.cross(normal, along)
    return as_six(normal[..., :, None] * slip[..., None, :] + slip[..., :, None] * normal[..., None, :])


def turning(angle: Any) -> Floats:
    """Return the (..., 3, 3) matrices that turn a vector by this many radians, from x towards y."""
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros(np.shape(angle))
    return np.moveaxis(np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]), (0, 1), (-2, -1))


def turned(tensor: Any, angle: Any) -> Floats:
    rotation = turning(angle)
    return as_six(rotation @ as_matrix(tensor) @ rotation.swapaxes(-1, -2))


def scalar_moment(tensor: Any) -> Any:
    return np.linalg.norm(as_matrix(tensor), axis=(-2, -1)) / np.sqrt(2)


def moment_of(magnitude: Any) -> Any:
    """Return N m."""
    return 10 ** (1.5 * magnitude + 9.1)


def magnitude_of(moment: Any) -> Any:
    return (np.log10(moment) - 9.1) / 1.5
