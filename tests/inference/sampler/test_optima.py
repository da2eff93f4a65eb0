"""Finding the best optimum, and never calling a poorer one converged."""

import numpy as np
import pytest

import pyfilo
from pyfilo.config._loading import read_config
from pyfilo.inference.posterior._optima import s_delays, separate_optima
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._checkpoint import load_checkpoint, save_checkpoint
from pyfilo.inference.sampler._coarse_data import coarse_term
from pyfilo.inference.sampler._diagnostics import fit_deficits
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._optimum_search import OptimumSearch
from pyfilo.inference.sampler._run import Run, advance_ladder
from pyfilo.plugin_api import ModelBatch


def one_layer(log_likelihood, **sampler):
    """Return a config whose one unknown, Vs from 0.5 to 3 km/s, has this log-likelihood. It must not be positive."""

    def predict(batch, x):
        return np.sqrt(-2 * log_likelihood(batch.vs[:, :1]))

    data = {"kind": "curve", "observed": [0.0], "sigma": 1.0, "forward": {"function": predict, "batch": True}}
    prior = {"kind": "absolute", "layers": [1, 1], "vs": [0.5, 3.0]}
    return {"model": {"max_depth": 1.0}, "prior": prior, "data": [data], "sampler": sampler}


def test_chains_above_a_gap_in_the_ladder_are_not_cooled():
    ladder = Ladder(build_problem(read_config(one_layer(lambda vs: -vs, chains=12, cold_chains=1))))
    ladder.start(0)
    beta, counts = ladder.arrays["beta"], ladder.arrays["swap_counts"]
    gap, vs = beta[4:6].copy(), ladder.models().layer_values[:, 0, 0]
    counts[:, 0], counts[:4, 1], counts[4, 1] = 100, 40, 100  # the six hottest rungs swap freely, but never with others
    ladder._respace_rungs()
    below_gap = np.isin(ladder.models().layer_values[:, 0, 0], vs[:5])
    np.testing.assert_array_equal(below_gap, beta > np.sqrt(gap.prod()))
    assert below_gap.sum() > 5


def test_two_optima_get_their_known_weights_and_are_reported_apart(tmp_path):
    """The narrow optimum fits better, so the search finds only that. It holds 0.02/(0.02 + 0.1 × 0.6) of the mass."""

    def log_likelihood(vs):
        return np.logaddexp(-(((vs - 1) / 0.02) ** 2) / 2, np.log(0.6) - ((vs - 2.4) / 0.1) ** 2 / 2) - 1e-9

    posterior = pyfilo.invert(one_layer(log_likelihood), tmp_path, workers=1)
    wide, narrow = posterior.summary["optima"]
    assert posterior.converged
    assert narrow["share"] == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / posterior.summary["ess_min"]))
    assert (narrow["log_likelihood_below_best"], narrow["ladders"]) == (0, 4)
    assert wide["log_likelihood_below_best"] == pytest.approx(-np.log(0.6), abs=0.1)
    assert any("2 separate optima" in warning for warning in posterior.warnings)
    assert "Separate optima" in (tmp_path / "report.html").read_text()
    medians = [line.get_xdata()[0] for line in pyfilo.load(tmp_path).plot_optima().lines]
    assert medians == pytest.approx([2.4, 1.0], abs=0.02)


def needle(vs):
    """A wide optimum at 2.4 km/s, and at 1 km/s one that is 60 better and holds nearly all the mass."""
    return np.where(np.abs(vs - 1) < 3e-3, 0, -60 - ((vs - 2.4) / 0.1) ** 2 / 2)


def run_to_check(run, seconds=1e9):
    while not run.check_is_due:
        for index in run.waiting():
            run.receive(index, *advance_ladder(*run.segment(index, seconds)))


def test_ladders_that_agree_below_a_fit_that_was_seen_have_not_converged():
    run = Run(build_problem(read_config(one_layer(lambda vs: needle(vs + 10 * (vs < 1.5)), iterations=6000))))
    run_to_check(run)
    run.check_convergence()
    assert run.diagnosis.converged
    run.ladders[2].state["best_log_likelihood"][...] = 0
    run.check_convergence()
    assert not run.diagnosis.converged
    assert run.diagnosis.fit_deficits == pytest.approx([60] * 4, abs=0.1)


def test_a_ladder_that_lags_searches_again_and_the_samples_do_not_depend_on_interruptions(tmp_path):
    problem = build_problem(
        read_config(one_layer(needle, chains=4, cold_chains=4, burn_in=8000, max_iterations=200_000, seed=3))
    )

    def finished(interrupt):
        run = Run(problem)
        while not run.finished:
            if interrupt:  # work that runs ahead of the check, as idle workers do, and arrives after it
                run_to_check(run, 0.05)
                ahead = [(index, advance_ladder(*run.segment(index, 0.01))) for index in run.waiting(ahead=True)]
                run.check_convergence()
                for index, outcome in ahead:
                    run.receive(index, *outcome)
                if not run.finished:
                    save_checkpoint(tmp_path / "checkpoint.npz", run)
                    run = load_checkpoint(tmp_path / "checkpoint.npz", problem)[0]
            else:
                run_to_check(run)
                run.check_convergence()
        return run

    whole, interrupted = finished(False), finished(True)
    assert whole.diagnosis.converged
    assert max(state["burn_in_end"] for state in whole.states) > 8000
    assert np.abs(whole.samples()["table"][..., 2, 0] - 1).max() < 3e-3
    np.testing.assert_array_equal(interrupted.samples(), whole.samples())


def test_one_stuck_cold_chain_is_a_deficit_and_scatter_is_none():
    fits = -np.random.default_rng(0).chisquare(20, (4, 500, 4)) / 2
    assert not fit_deficits(fits.reshape(4, -1), fits.max() + 3).any()
    assert not fit_deficits(fits.reshape(4, -1), -np.inf).any()  # a checkpoint of format 1 knows no best fit
    fits[1, :, 2] -= 40
    assert np.flatnonzero(fit_deficits(fits.reshape(4, -1), fits.max())).tolist() == [1]


@pytest.mark.parametrize("seed", range(20))
def test_one_optimum_is_never_split_however_skewed(seed):
    rng = np.random.default_rng(seed)
    features = np.column_stack([rng.lognormal(size=2000), rng.uniform(size=2000), -rng.chisquare(3, 2000)])
    assert len(separate_optima(features)) == 1
    features[:300, 1] += 2
    assert separate_optima(features)[1].tolist() == list(range(300))


def test_s_delays():
    delays = s_delays(np.array([[2.0, 3.0, 5.0]]), np.array([[0.5, 2.0, 4.0]]), np.array([2.5, 4.0, 7.0]))
    np.testing.assert_allclose(delays, [[1, 2.5, 3.5]])


@pytest.fixture
def soft_sediment(shared):
    folder = shared / "reference/stations/soft-sediment"
    return build_problem(read_config(folder / "invert.toml")), pyfilo.read_model(folder / "true_model.csv")


def test_a_coarse_trace_has_a_wider_minimum_at_the_truth(soft_sediment):
    problem, truth = soft_sediment
    thicker = truth.replace(thickness=truth.thickness * [1.08, 1, 1])

    def growth(term):
        residuals = term.forward(ModelBatch.of([truth, thicker])) - term.data.observed
        at_truth, beside_it = (term.noise.whiten(residuals) ** 2).sum(axis=1)
        return (beside_it - at_truth) / np.sum(term.noise.whiten(term.data.observed) ** 2)

    assert 0 < growth(coarse_term(problem.terms[0], 0.15, 1)) < growth(problem.terms[0]) / 2


@pytest.mark.parametrize("number", [0, 1])
def test_either_kind_of_round_finds_soft_sediment(soft_sediment, number):
    problem, _ = soft_sediment
    ladder = Ladder(problem)
    ladder.start(0)
    best = OptimumSearch(problem).run(number, ladder.models(), np.random.default_rng(0)).models
    assert np.median(best.layer_values[:, 0, 0]) == pytest.approx(0.34, abs=0.04)


@pytest.mark.parametrize(("informative", "expected"), [(False, 0), (True, 1)])
def test_only_the_data_resolve_a_depth_and_not_a_forward_model_that_has_no_answer(informative, expected):
    def log_likelihood(vs):
        return np.where(vs < 1.2, -(((vs - 0.8) / 0.02) ** 2) * informative, np.nan)

    summary = pyfilo.invert(one_layer(log_likelihood, iterations=1500), workers=1).summary
    assert len(summary["resolved_depths_km"]) == expected


def test_tempering_alone_misses_soft_sediment_and_is_not_called_converged(shared, monkeypatch):
    """A burn-in this short has no search, which leaves the chains in poor optima."""
    monkeypatch.chdir(shared / "reference/stations/soft-sediment")
    config = dict(read_config("invert.toml").table)
    posterior = pyfilo.invert(config | {"sampler": {"burn_in": 1000, "max_iterations": 3000}}, workers=1)
    assert np.mean(np.abs(posterior.values("vs", [3.3]) - 0.34) > 0.1) > 0.3
    assert not posterior.converged
