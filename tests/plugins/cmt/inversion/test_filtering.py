"""The band-pass that records and Green's functions share."""

import numpy as np
import pytest

from pyfilo_cmt.inversion._filtering import filter_and_resample
from pyfilo_cmt.inversion._settings import CmtFilter


@pytest.mark.parametrize(("zero_phase", "gain"), [(True, 0.5), (False, 0.5**0.5)])
def test_a_corner_of_the_band_has_butterworth_s_gain_and_is_integrated(zero_phase, gain):
    band_pass, time = CmtFilter(band=(0.02, 0.05), zero_phase=zero_phase), np.arange(0, 3000, 0.2)
    motion = filter_and_resample(
        np.cos(0.1 * np.pi * time), 0.2, 1400.3 + np.arange(200.0), band_pass, "velocity", False
    )
    assert np.sqrt(2 * np.mean(motion**2)) == pytest.approx(gain / (0.1 * np.pi), rel=1e-4)
