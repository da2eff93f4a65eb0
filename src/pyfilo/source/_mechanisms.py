"""A moment tensor's mechanism: its nodal planes, axes and parts, and how far it lies from another's."""

from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.source._tensors import as_matrix

_ROUNDING = 1e-9
_HALF_TURNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])  # these leave a double couple as it was


def nodal_planes(tensor: Any) -> list[tuple[float, float, float]]:
    """Return the two nodal planes of a moment tensor's best double couple.

    Parameters
    ----------
    tensor : array
        The elements xx, yy, zz, yz, xz, xy, with x north, y east and z down.

    Returns
    -------
    list of tuple
        Each plane's (strike, dip, rake) in degrees, the plane of lesser dip first.

    Examples
    --------
    >>> from pyfilo.source import double_couple
    >>> nodal_planes(double_couple(230, 25, 90))
    [(230.0, 25.0, 90.0), (50.0, 65.0, 90.0)]
    """
    pressure, _, tension = np.linalg.eigh(_single_matrix(tensor))[1].T
    normal, slip = (tension + pressure) / np.sqrt(2), (tension - pressure) / np.sqrt(2)
    planes = [_strike_dip_rake(normal, slip), _strike_dip_rake(slip, normal)]
    return sorted(planes, key=lambda plane: (round(plane[1], 6), plane[0]))


def principal_axes(tensor: Any) -> dict[str, tuple[float, float, float]]:
    """Return a moment tensor's tension, null and pressure axes.

    Parameters
    ----------
    tensor : array
        As for `nodal_planes`.

    Returns
    -------
    dict
        For "T", "N" and "P": the eigenvalue in the tensor's unit, and the plunge and azimuth in degrees.

    Examples
    --------
    >>> principal_axes([0, -2, 2, 0, 0, 0])["T"][:2]
    (2.0, 90.0)
    """
    eigenvalues, eigenvectors = np.linalg.eigh(_single_matrix(tensor))
    axes = {}
    for name, eigenvalue, vector in zip("TNP", eigenvalues[::-1], eigenvectors.T[::-1], strict=True):
        north, east, down = -vector if vector[2] < 0 else vector
        plunge, azimuth = abs(_degrees(down, np.hypot(north, east))), _degrees(east, north) % 360
        axes[name] = (float(eigenvalue), plunge, azimuth)
    return axes


def decompose_tensor(tensor: Any) -> tuple[float, float, float]:
    """Return a moment tensor's isotropic, CLVD and double-couple parts, in per cent.

    With eigenvalues T ≥ N ≥ P, the parts are in proportion to (T + N + P)/3, 2(T + P - 2N)/3 and
    (T - P - |T + P - 2N|)/2, after Vavryčuk. The first two have a sign, and the sizes of all three add to 100.

    Parameters
    ----------
    tensor : array
        As for `nodal_planes`.

    Examples
    --------
    >>> decompose_tensor([-2, 1, 1, 0, 0, 0])
    (0.0, -100.0, 0.0)
    """
    pressure, null, tension = np.linalg.eigvalsh(_single_matrix(tensor))
    asymmetry = tension + pressure - 2 * null
    mean = (tension + null + pressure) / 3
    parts = np.array([mean, 2 * asymmetry / 3, max(tension - pressure - abs(asymmetry), 0) / 2])
    isotropic, clvd, double_couple = (100 * parts / (np.abs(parts).sum() or np.nan)).tolist()
    return isotropic, clvd, double_couple


def kagan_angle(first: Any, second: Any) -> Any:
    """Return the Kagan angle: the least rotation that takes one tensor's principal axes to the other's.

    Parameters
    ----------
    first, second : array
        (..., 6) moment tensors, which broadcast.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 120 degrees. It is NaN for a tensor that has no axes, such as an explosion.

    Examples
    --------
    >>> from pyfilo.source import double_couple
    >>> round(float(kagan_angle(double_couple(0, 20, 90), double_couple(0, 35, 90))))
    15
    """
    first_values, first_axes = np.linalg.eigh(as_matrix(first))
    second_values, second_axes = np.linalg.eigh(as_matrix(second))
    handedness = np.linalg.det(first_axes) * np.linalg.det(second_axes)
    cosines = np.sum(first_axes * second_axes, axis=-2) * handedness[..., None]
    trace = np.max(cosines @ _HALF_TURNS.T, axis=-1)  # a rotation's trace is 1 + 2 cos(angle)
    angle = np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))
    return np.where(_has_axes(first_values) & _has_axes(second_values), angle, np.nan)[()]


def radiation_correlation(first: Any, second: Any) -> Any:
    """Return the correlation of two tensors' P radiation patterns over the focal sphere.

    Parameters
    ----------
    first, second : array
        (..., 6) moment tensors, which broadcast.

    Returns
    -------
    float or numpy.ndarray
        1 for the same mechanism, and -1 for the reversed one.

    Examples
    --------
    >>> float(radiation_correlation([1, -1, 0, 0, 0, 0], [-3, 3, 0, 0, 0, 0]))
    -1.0
    """

    def product(a: Floats, b: Floats) -> Any:  # the mean of (n·An)(n·Bn) over rays n is (tr A tr B + 2 A:B) / 15
        return np.einsum("...ii,...jj", a, b) + 2 * np.sum(a * b, axis=(-2, -1))

    first, second = as_matrix(first), as_matrix(second)
    with np.errstate(invalid="ignore"):
        return np.clip(product(first, second) / np.sqrt(product(first, first) * product(second, second)), -1, 1)


def _single_matrix(tensor: Any) -> Floats:
    matrix = as_matrix(tensor)
    if matrix.ndim != 2:
        raise InputError(f"give one moment tensor at a time; got the shape {np.shape(tensor)}")
    if not np.isfinite(matrix).all():
        raise InputError(f"a moment tensor's elements must be finite; got {np.asarray(tensor).tolist()}")
    return matrix


def _has_axes(eigenvalues: Floats) -> Any:
    return np.ptp(eigenvalues, axis=-1) > _ROUNDING * np.abs(eigenvalues).max(axis=-1)


def _strike_dip_rake(normal: Floats, slip: Floats) -> tuple[float, float, float]:
    if normal[2] > 0:  # the normal points up, into the hanging wall
        normal, slip = -normal, -slip
    sin_dip = np.hypot(normal[0], normal[1])
    # A horizontal plane has no strike of its own, so it gets the one that makes the slip a pure thrust.
    strike = np.arctan2(-normal[0], normal[1]) if sin_dip > _ROUNDING else np.arctan2(slip[1], slip[0]) + np.pi / 2
    along_strike = np.array([np.cos(strike), np.sin(strike), 0])
    rake = _degrees(slip @ np.cross(normal, along_strike), slip @ along_strike)
    return _degrees(along_strike[1], along_strike[0]) % 360, _degrees(sin_dip, -normal[2]), rake


def _degrees(y: float, x: float) -> float:
    """Return arctan2 in degrees, with neither rounding noise nor a negative zero."""
    return round(float(np.degrees(np.arctan2(y, x))), 9) + 0.0
