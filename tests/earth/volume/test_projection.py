"""The map projection, against geodesics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy.geodetics.base import calc_vincenty_inverse

from pyfilo.earth.volume._projection import Frame


@pytest.mark.parametrize("rotation", [0, 30])
def test_projection_keeps_geodesic_distance_and_azimuth(rotation):
    frame = Frame(33, 179.9, rotation)
    for place in [(33.4, 179.9), (32.7, -179.7), (33.1, 179.5)]:
        metres, azimuth, _ = calc_vincenty_inverse(33, 179.9, *place)
        x, y = frame.to_xy(*place)
        assert np.hypot(x, y) == pytest.approx(0.9999e-3 * metres, rel=1e-5)
        assert np.cos(np.arctan2(y, x) - np.radians(azimuth - rotation)) == pytest.approx(1, abs=1e-9)
        assert_allclose(frame.to_geographic(x, y), np.mod(place, 360), atol=1e-9)
