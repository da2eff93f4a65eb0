"""Zener bodies for a constant Q."""

import pytest

from pyfilo.fdm.plan._attenuation import fit_zener


@pytest.mark.parametrize(("ratio", "bodies"), [(2, 1), (10, 2), (40, 3), (400, 4)])
def test_as_few_bodies_as_the_band_needs(ratio, bodies):
    zener = fit_zener((1, ratio), 1, (1 / 400, 1 / 100), 0.04)
    assert (zener.shares.size, zener.error <= 0.04) == (bodies, True)
    assert fit_zener((1, ratio), 1, (0, 0), 0.04).shares.size == 0
