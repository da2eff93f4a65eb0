"""Picking along a cable, as a function of arrays."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo import InputWarning
from pyfilo.plugin_api import Display, Workers, load_settings
from pyfilo_dc.cable._job import measure, plan_cable
from pyfilo_dc.cable._picking import CableWindow
from pyfilo_dc.cable._settings import CableSettings


def pick_cable_dispersion(
    strain: ArrayLike, dt: float, spacing: float | None = None, *, sources: ArrayLike | None = None, **keys: Any
) -> list[CableWindow]:
    """Pick the phase velocities of all clear Rayleigh or Scholte modes, in sliding windows along a cable.

    The coherency against offset in each window is fitted by the fewest waves that explain it, with the kernel
    (3 J0 - 4 J2 + J4) / 8 of axial strain in noise from all sides.

    Parameters
    ----------
    strain : array_like
        Strain or strain rate in any unit, as (channel, sample). With `sources`, it is instead correlations as
        (source, channel, lag), with lag 0 in the middle.
    dt : float
        The sample interval in s.
    spacing : float, optional
        Between channels, in km. Without it, give ``positions``.
    sources : array_like of int, optional
        The channel of each virtual source, counted from 0.
    **keys
        Any other key of the ``[cable]`` table, such as ``window`` and ``step`` in km, or ``band`` in Hz.

    Returns
    -------
    list of CableWindow
        In their order along the cable. Dead or misplaced channels, and other doubts, give an `InputWarning`.

    Examples
    --------
    Plane waves of 0.4 km/s cross 100 channels from all sides.

    >>> rng = np.random.default_rng(0)
    >>> frequency, distance = np.fft.rfftfreq(20_000, 0.05), 0.01 * np.arange(100)[:, None]
    >>> cosine = np.cos(rng.uniform(0, 2 * np.pi, frequency.size))
    >>> phase = rng.random(frequency.size) - frequency * distance * cosine / 0.4
    >>> strain = np.fft.irfft(cosine**2 * np.exp(2j * np.pi * phase))
    >>> (window,) = pick_cable_dispersion(strain, dt=0.05, spacing=0.01)
    >>> print(np.median(window.phase_velocity).round(2))
    0.4
    """
    source = "waveforms" if sources is None else "correlations"
    keys |= {"dt": dt, "spacing": spacing, "sources": None if sources is None else np.atleast_1d(sources)}
    settings = load_settings({"input": {source: np.asanyarray(strain)}, "cable": keys}, CableSettings)
    with Display(False) as display:
        result = measure(plan_cable(settings), settings, Workers(1), display)
    for warning in result.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return result.windows
