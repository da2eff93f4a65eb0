import numpy as np
import pytest

import pyfilo
from pyfilo_rf.methods._stacking import are_coherent, bootstrap_mean, correct_moveout


def test_moveout_brings_ps_to_its_time_at_the_other_slowness():
    crust = pyfilo.LayeredModel([40, 0], [6.3, 8], [3.6, 4.5], [2.8, 3.3])
    steep, flat = (pyfilo.receiver_function(crust, p, 0.01, (2, 8)) for p in (0.04, 0.08))
    moved = correct_moveout(flat.amplitude, flat.time, 0.08, 0.04, crust)
    assert flat.amplitude.argmax() - steep.amplitude.argmax() > 30
    assert abs(moved.argmax() - steep.amplitude.argmax()) <= 1


def test_stacks_their_errors_and_the_coherence_test():
    rng = np.random.default_rng(7)
    signal, scales = np.sin(np.arange(200) / 5), np.repeat([0.1, 1.0], 20)[:, None]
    traces = signal + scales * rng.standard_normal((40, 200))
    mean, error = bootstrap_mean(traces, None, 2000, rng)
    np.testing.assert_allclose(mean, traces.mean(axis=0), atol=1e-12)
    assert error.mean() == pytest.approx(np.sqrt(0.505 / 40), rel=0.05)
    weighted = bootstrap_mean(traces, scales**2 * np.ones((1, 9)), 100, rng)[0]
    assert np.std(weighted - signal) == pytest.approx(2020**-0.5, rel=0.15)
    assert list(are_coherent(traces[:25], 0.65)) == [True] * 20 + [False] * 5
