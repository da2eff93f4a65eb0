"""All the surface-wave modes that a receiver can record."""

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._kernels import fortran
from pyfilo._limits import MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.waves._surface_waves import Component, _checked_periods, _component_code, _wave_code

_MOST_MODES = 64


def observable_modes(
    models: LayeredModel | ModelBatch,
    periods: ArrayLike,
    velocities: ArrayLike,
    wave: str = "rayleigh",
    component: Component = "motion",
) -> tuple[Floats, Floats, Floats]:
    """Find every mode within a range of phase velocity that shows at a receiver on top of the solid.

    A mode is left out if it is trapped under a lid, or if its medium response is under about a thousandth of the
    largest in the range at that period. At most the slowest 64 are returned. Phase velocities are good to about 1e-4.

    Parameters
    ----------
    models : LayeredModel or ModelBatch
    periods : array_like
        In s.
    velocities : array_like
        The slowest and the fastest phase velocity in km/s, or such a pair for each period.
    wave : {"rayleigh", "love"}
    component : {"motion", "horizontal", "vertical", "pressure", "strain"}
        What was recorded, as in `Dispersion.medium_response`.

    Returns
    -------
    phase_velocity, group_velocity : numpy.ndarray
        In km/s, as (period, mode), or for a batch as (model, period, mode). The slowest mode comes first, and NaN
        follows the last.
    number : numpy.ndarray
        Likewise: each mode's number, which counts the observable modes in the range and all modes below it.

    Examples
    --------
    >>> sediment = LayeredModel([0.5, 0], vp=[1.7, 4.0], vs=[0.3, 2.2], density=[1.8, 2.5], water_depth=2)
    >>> observable_modes(sediment, [1.0], (0.2, 0.6))[2]
    array([[0., 1., 2.]])
    """
    omega = _checked_periods(periods)[1]
    if not omega.size:
        raise InputError("give at least one period")
    try:
        limits = np.broadcast_to(np.asarray(velocities, float), (omega.size, 2)).T
    except (TypeError, ValueError):
        limits = np.zeros((2, 1))
    if not np.all((limits[0] > 0) & (limits[0] < limits[1]) & (limits[1] <= MAX_VELOCITY)):
        raise InputError("velocities must be the slowest and the fastest in km/s, once or for each period")
    codes = _wave_code(wave), _component_code(component)
    properties, slower = fortran.waves.modes_in_range(*models._kernel_arguments, *codes, omega, limits, _MOST_MODES)
    phase, group = properties.T[:2]
    count = np.count_nonzero(np.isfinite(phase).any(axis=(0, 1)))
    phase, group = phase[..., :count], group[..., :count]
    number = slower.T[..., None] + np.arange(count) + 0 * phase
    return (phase, group, number) if isinstance(models, ModelBatch) else (phase[0], group[0], number[0])
