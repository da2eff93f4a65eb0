import numpy as np
import obspy
import pytest
from obspy.signal.rotate import rotate_rt_ne

import pyfilo
import pyfilo_rf

PHASE = 2 * np.pi * 0.03 * np.arange(600)


@pytest.mark.parametrize(("azimuth", "back_azimuth"), [(20, 300), (200, 300), (335, 75)])
def test_a_retrograde_wave_gives_the_azimuth(azimuth, back_azimuth):
    # At the top of a retrograde ellipse, the ground moves towards the source.
    north, east = rotate_rt_ne(-0.7 * np.sin(PHASE), 0 * PHASE, back_azimuth)
    first, second = (north * np.cos(angle) + east * np.sin(angle) for angle in np.radians([azimuth, azimuth + 90]))
    records = np.cos(PHASE), first, second
    estimate = pyfilo_rf.estimate_sensor_azimuth(*records, 1.0, back_azimuth=back_azimuth)
    assert estimate.azimuth == pytest.approx(azimuth)
    assert estimate.correlation > 0.99
    assert pyfilo_rf.estimate_sensor_azimuth(*map(obspy.Trace, records), back_azimuth=back_azimuth) == estimate


def test_records_that_are_too_short_for_the_band_are_refused():
    with pytest.raises(pyfilo.InputError, match=r"100 s long.*at least 150 s"):
        pyfilo_rf.estimate_sensor_azimuth(*[np.cos(PHASE[:100])] * 3, 1.0, back_azimuth=0)
