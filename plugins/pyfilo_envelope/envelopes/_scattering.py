"""How a random medium with an exponential autocorrelation broadens a pulse from a point source.

This is the Markov approximation of the parabolic equation, for scalar waves. The medium's structure function is
replaced by the parabola that gives the same coherence radius, for which the envelope is known in closed form.
"""

import functools
import math

import numpy as np
from scipy import optimize, special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def envelope_broadening(
    distance: float, frequency: float, vs: float, fluctuation: float, correlation_length: float
) -> float:
    """Return t_q, the time in s from the S onset until the RMS envelope has fallen to half its peak.

    Lengths are in km, and `fluctuation` is the RMS fractional change of velocity. The time is 0 where most of the wave
    has not yet been scattered.
    """
    wavenumber = 2 * math.pi * frequency / vs
    mean_free_paths = 2 * (wavenumber * fluctuation) ** 2 * correlation_length * distance

    def coherence_exponent_less_one(log_radius: float) -> float:
        """Coherence across ρ is exp(-mean_free_paths <1 - u K1(u)>), for u from 0 to ρ/correlation_length."""
        u = math.exp(log_radius) * (_NODES + 1) / 2
        return mean_free_paths * float(_WEIGHTS @ (1 - u * special.k1(u))) / 2 - 1

    if not coherence_exponent_less_one(8) > 0:
        return 0.0
    coherence_radius = correlation_length * math.exp(optimize.brentq(coherence_exponent_less_one, -20, 8))
    diffusion = 3 / (wavenumber * coherence_radius) ** 2 / distance  # of a ray's direction, per km
    return _decay_time() * diffusion * distance**2 / (2 * vs)


@functools.cache
def _decay_time() -> float:
    """In units of D r²/2V, the mean square is Σ (-1)ⁿ⁺¹ n² exp(-n²π²t/4). Half the RMS is a quarter of that."""
    time, n = np.linspace(0.05, 3, 3000), np.arange(1, 30)[:, None]
    power = np.sum((-1.0) ** (n + 1) * n**2 * np.exp(-((n * np.pi) ** 2) * time / 4), axis=0)
    return float(time[power > power.max() / 4][-1])
