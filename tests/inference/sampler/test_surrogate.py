"""The surrogate: that it is fitted well, that a wrong one does no harm, and that runs with it are repeatable."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ks_2samp
from threadpoolctl import threadpool_limits

import pyfilo
from problems import borehole, ladder_of
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._model_space import ModelSpace
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.problem._settings import ModelSettings
from pyfilo.inference.sampler import _run, _tuning
from pyfilo.inference.sampler._checkpoint import load_checkpoint, save_checkpoint
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._run import Run, advance_ladder
from pyfilo.inference.sampler._surrogate import leading_components
from pyfilo.plugin_api import Unknown


class LinearInTravelTime:
    """Integrals of ln Vs and porosity over S time, up to given times, plus a scalar: the surrogate's own form."""

    unknowns = (Unknown("porosity", 0.0, 0.5, per_layer=True), Unknown("offset", -1.0, 1.0))
    ends = np.linspace(0.1, 1.2, 8)

    def __call__(self, batch):
        crossing = batch.thickness / batch.vs
        tops = crossing.cumsum(axis=1) - crossing
        jumps = np.diff(np.log(batch.vs) + batch["porosity"], axis=1, prepend=0)
        return (jumps[..., None] * np.maximum(self.ends - tops[..., None], 0)).sum(axis=1) + batch["offset"][:, None]


def ladder_with(forward, observed, sigma, **sampler):
    config = borehole(**sampler)
    config["data"][0] |= {"x": np.arange(len(observed)), "observed": observed, "sigma": sigma}
    problem = build_problem(read_config(config))
    space = ModelSpace(ModelSettings(**config["model"]), problem.space.site, problem.space.prior, forward.unknowns)
    return Ladder(replace(problem, space=space, terms=[replace(problem.terms[0], forward=forward)]))


def test_a_linear_forward_model_is_learnt_with_its_own_unknowns():
    ladder = ladder_with(LinearInTravelTime(), 0.4 * LinearInTravelTime.ends, 0.02, burn_in=1500)
    state, _ = ladder.advance(0, ladder.start(0), 2000)
    proposed, accepted = state["walk_counts"][0]
    assert state["walk_lengths"][0] > 50
    assert accepted > 0.8 * proposed > 200


def test_seafloor_data_allow_long_walks(shared):
    """One ladder's acceptance lies anywhere from 0.36 to 0.48, as rounding decides, so all four are counted."""
    with threadpool_limits(1):  # as in a job, whose samples must not depend on the number of cores
        ladder = ladder_of(shared / "reference/stations/outer-ridge/invert.toml")
        states = [ladder.advance(index, ladder.start(index), 2000)[0] for index in range(4)]
    proposed, accepted = sum(state["walk_counts"][:4].sum(axis=0) for state in states)
    assert all(state["walk_lengths"][:4].mean() > 50 for state in states)
    assert accepted > 0.4 * proposed


@pytest.mark.parametrize("corrected", [True, False])
def test_a_wrong_surrogate_leaves_the_posterior_as_it_is(corrected):
    """The data are flat here, so the posterior is the prior. If they share the surrogate's slope, it is not."""
    config = borehole(chains=1500, cold_chains=1500, burn_in=0, iterations=60, keep_every=15)

    def predict(batch, x):
        return np.zeros((len(batch), 1)) if corrected else np.log(batch.vs[:, :1])

    config["data"] = [{"kind": "curve", "observed": [0], "sigma": 1, "forward": {"function": predict, "batch": True}}]
    ladder = ladder_of(config)
    state = dict(ladder.start(0))
    state["walk_lengths"][:], state["surrogate_interval"][:] = 8, 0.01
    state["step_sizes"] *= 6
    state["surrogate_kernels"][2, 0] = 1  # so its one residual is about the top layer's ln Vs
    state, samples = ladder.advance(0, state, 60)
    assert state["walk_counts"][:, 1].mean() > 30
    rng = np.random.default_rng(0)
    top_vs = ks_2samp(samples[-1]["table"][:, 2, 0], rng.uniform(0.5, 3, 8000)).pvalue
    layers = ks_2samp(samples[-1]["rows"] - 1, rng.integers(1, 6, 8000)).pvalue
    assert (min(top_vs, layers) > 1e-3) == corrected


def test_steps_along_the_covariance_keep_the_prior(monkeypatch):
    """The surrogate is rough, so the covariance differs from model to model. The data are flat."""
    config = borehole(chains=1500, cold_chains=1500, burn_in=0, iterations=60, keep_every=15)
    flat = {"function": lambda batch, x, gain: np.zeros((len(batch), 1)), "batch": True, "unknowns": {"gain": [1, 2]}}
    config["data"] = [{"kind": "curve", "observed": [0], "sigma": 1, "forward": flat}]
    config["prior"] |= {"solve_vp": True, "vp": [1.5, 6], "vp_vs": [1.5, 4]}
    ladder = ladder_of(config)
    monkeypatch.setattr(_tuning, "COVARIANCE_SHARES", (1, 1))

    def features():
        models = ladder.models()
        return [models.boundaries[:, 1], *models.layer_values[:, 0].T, models.scalars[:, 0]]

    ladder.start(1)
    expected, state = features(), dict(ladder.start(0))
    state["walk_lengths"][:], state["surrogate_interval"][:], state["step_sizes"][:, 0] = 6, 0.02, 1
    state["surrogate_kernels"][2:, 0] = np.sin(np.arange(len(state["surrogate_kernels"]) - 2) / 5)
    assert ladder.advance(0, state, 60)[0]["walk_counts"][:, 1].mean() > 20
    assert min(ks_2samp(ours, theirs).pvalue for ours, theirs in zip(features(), expected, strict=True)) > 1e-3


def test_leading_components_keep_the_misfit():
    residuals = np.random.default_rng(0).normal(size=(300, 50))
    components = leading_components(residuals, np.ones(300), 8)
    assert components.shape == (300, 8)
    np.testing.assert_allclose((components**2).sum(axis=1), (residuals**2).sum(axis=1))


def test_a_slow_run_tunes_again_whatever_its_interruptions(tmp_path, monkeypatch):
    is_due = _run.is_retuning_due
    monkeypatch.setattr(_run, "is_retuning_due", lambda *arguments: is_due(*arguments[:-1], least_ess=0))
    problem = build_problem(read_config(borehole(ladders=2, burn_in=750, max_iterations=5500)))

    def finished(seconds):
        run = Run(problem)
        while not run.finished:
            for index in run.waiting():
                run.receive(index, *advance_ladder(*run.segment(index, seconds)))
            if run.check_is_due:
                run.check_convergence()
            elif seconds < 1:
                save_checkpoint(tmp_path / "checkpoint.npz", run)
                run = load_checkpoint(tmp_path / "checkpoint.npz", problem)[0]
        return run

    whole, interrupted = finished(1e9), finished(0.03)
    assert whole.samples()["iteration"].min() > whole.states[0]["burn_in_end"] > (2 + 1) * 750  # tuned again
    np.testing.assert_array_equal(interrupted.samples(), whole.samples())


def test_the_summary_says_what_the_surrogate_did():
    sampling = pyfilo.invert(borehole(iterations=1000), workers=1).summary["sampling"]
    assert sampling["surrogate_walk_length"] > 2
    assert 0.1 < sampling["surrogate_acceptance"] < 1
