"""Source time functions, against their pulses in closed form."""

import numpy as np
import pytest

import pyfilo
from pyfilo.source._time_functions import SHAPES, moment_function


@pytest.mark.parametrize("shape", list(SHAPES))
def test_a_pulse_rises_smoothly_to_one(shape):
    values = moment_function(np.linspace(-1, 4, 5001), 1, shape)
    assert [values[0], values[-1]] == pytest.approx([0, 1], abs=1e-8)
    assert -1e-12 <= np.diff(values).min() <= np.diff(values).max() < 0.0035


@pytest.mark.parametrize(
    ("shape", "pulse"),
    [
        ("boxcar", np.ones_like),
        ("triangle", lambda u: 2 - 2 * np.abs(2 * u - 1)),
        (
            "herrmann",
            lambda u: np.where(np.abs(u - 0.5) < 0.25, 2 - 16 * (u - 0.5) ** 2, 16 * np.minimum(u, 1 - u) ** 2),
        ),
        ("cosine", lambda u: 1 - np.cos(2 * np.pi * u)),
        ("kupper", lambda u: 0.75 * np.pi * np.sin(np.pi * u) ** 3),
        ("gaussian", lambda u: 6 / np.sqrt(np.pi) * np.exp(-36 * (u - 0.5) ** 2)),
        ("texp", lambda u: 4 * np.pi**2 * u * np.exp(-2 * np.pi * u)),
    ],
)
def test_the_moment_rate_is_the_named_pulse(shape, pulse):
    time, duration, step = np.linspace(0.1, 2.4, 17) + 0.003, 2.5, 1e-6
    before, after = (pyfilo.source.moment_function(time + lag, duration, shape) for lag in (-step, step))
    np.testing.assert_allclose((after - before) / (2 * step), pulse(time / duration) / duration, rtol=1e-4)


@pytest.mark.parametrize(
    ("duration", "shape", "message"), [(0, "kupper", "duration is 0"), (1, "ricker", "choose from")]
)
def test_bad_pulses(duration, shape, message):
    with pytest.raises(pyfilo.InputError, match=message):
        moment_function([0, 1], duration, shape)
