"""Empirical relations among Vp, Vs and density."""

from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats

# Polynomial coefficients from the constant up, for km/s and g/cm³.
BROCHER_VP = (0.9409, 2.0947, -0.8206, 0.2683, -0.0251, 0.0)  # of Vs: Brocher (2005), eq. 9
BROCHER_VS = (0.7858, -1.2344, 0.7949, -0.1238, 0.0064, 0.0)  # of Vp: eq. 6
BROCHER_DENSITY = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)  # of Vp: eq. 1
BIRCH_DENSITY = (0.613, 0.328, 0.0, 0.0, 0.0, 0.0)  # of Vp
_DENSITY_RULES = {"brocher": BROCHER_DENSITY, "birch": BIRCH_DENSITY}


def relation(coefficients: tuple[float, ...], velocity: Floats) -> Floats:
    """Evaluate one of these polynomials at velocities in km/s."""
    return np.asarray(polyval(velocity, coefficients), dtype=float)


def density_polynomial(rule: str | float) -> tuple[float, ...]:
    """Return the coefficients of density in g/cm³ against Vp. A number is a constant density."""
    if not isinstance(rule, str):
        return (rule, 0, 0, 0, 0, 0)
    if rule not in _DENSITY_RULES:
        raise InputError(f"the rule for density is {rule!r}; choose 'brocher' or 'birch', or give a density in g/cm³")
    return _DENSITY_RULES[rule]


def density_from_vp(vp: ArrayLike, rule: Literal["brocher", "birch"] | float = "brocher") -> Floats:
    """Estimate density from the P velocity.

    Parameters
    ----------
    vp : array_like
        In km/s. Below 1.5 km/s, the density is that at 1.5 km/s.
    rule : {"brocher", "birch"} or float
        Equation 1 of Brocher (2005), Birch's linear law 0.613 + 0.328 Vp, or a constant density in g/cm³.

    Returns
    -------
    numpy.ndarray
        In g/cm³.

    Examples
    --------
    >>> density_from_vp([6.0], "birch")
    array([2.581])
    """
    return relation(density_polynomial(rule), np.maximum(vp, 1.5))
