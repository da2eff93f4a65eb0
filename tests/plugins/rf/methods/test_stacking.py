import numpy as np
import pytest

import pyfilo
import pyfilo_rf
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


def test_a_stack_with_moveout_puts_ps_at_its_closed_form_time():
    crust = pyfilo.LayeredModel([40, 0], [6.3, 8], [3.6, 4.5], [2.8, 3.3])
    time, slownesses = np.arange(-2, 10, 0.02), [0.04, 0.07, 0.08]

    def ps(p):
        return np.exp(-((5 * (time - 40 * (np.sqrt(3.6**-2 - p**2) - np.sqrt(6.3**-2 - p**2)))) ** 2))

    traces = [ps(p) for p in slownesses]
    stack = pyfilo_rf.stack_traces(traces, time, moveout=0.06, slowness=slownesses, model=crust)
    np.testing.assert_allclose(stack.amplitude, ps(0.06), atol=0.05)
    assert pyfilo_rf.stack_traces(traces, time).amplitude.max() < 0.8
    with pytest.raises(pyfilo.InputError, match="moveout needs slowness"):
        pyfilo_rf.stack_traces(traces, time, moveout=0.06)
    with pytest.raises(pyfilo.InputError, match="give time"):
        pyfilo_rf.stack_traces(traces)


def test_deconvolved_traces_stack_with_their_own_times_and_weights():
    source = np.exp(-((np.arange(-10, 70, 0.05) / 0.1) ** 2))
    results = [pyfilo_rf.deconvolve_iterative(height * np.roll(source, 80), source, 0.05) for height in (0.2, 0.5)]
    stack = pyfilo_rf.stack_traces(results, variances=[1, 2])
    assert stack.time[stack.amplitude.argmax()] == pytest.approx(4)
    assert stack.amplitude.max() == pytest.approx((0.2 + 0.5 / 2) / 1.5)
