"""With the likelihood off, every move must leave the prior as it is.

Many independent chains are run, and their last models are compared with direct draws made here, so the two-sample
tests are exact and need no allowance for autocorrelation.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ks_2samp

from problems import borehole, ladder_of
from pyfilo.inference.sampler import _tuning
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.plugin_api import Unknown

CHAINS = 2000
TOP, BOTTOM = 1.0, 5.0
DEPTHS = np.array([1.1, 2.0, 3.5, 4.9])
LEVEL = 1e-4  # of each comparison; the seeds are fixed
PRIORS = {
    "anomaly": {"kind": "anomaly", "vs_sigma": 0.4, "vs": [0.4, 2.6], "vp_vs": [1.5, 5]},
    "anomaly with vp": {"kind": "anomaly", "vs_sigma": 0.3, "vp_sigma": 0.5, "vs": [0.4, 2.6], "vp_vs": [1.6, 4]},
    "absolute with vp": {"kind": "absolute", "vs": [0.5, 3], "vp": [1.5, 5], "vp_vs": [1.5, 4], "solve_vp": True},
}
WALKS = ["value", "depth", "stretch", "slide", "seesaw", "shift", "ps_stretch", "ps_slide"]
MOVE_SETS = [[walk] for walk in WALKS] + [["birth", "death"], ["split", "merge"]]


def config_of(tmp_path, prior, **changes):
    (tmp_path / "reference.txt").write_text("1 1.8 0.5\n5 4.6 2.5\n")
    config = borehole(chains=CHAINS, cold_chains=CHAINS, prior_only=True, burn_in=0, iterations=400, keep_every=100)
    config["model"]["reference"] = tmp_path / "reference.txt"
    return config | {"prior": {"layers": [1, 6], **prior}} | changes


def direct_draws(prior, count=8000):
    """Return (n_layers, boundaries, vs, vp) by rejection, layer by layer."""
    rng = np.random.default_rng(7)
    layers = rng.integers(1, 7, count)
    inner = np.sort(np.where(np.arange(5) < layers[:, None] - 1, rng.uniform(TOP, BOTTOM, (count, 5)), BOTTOM))
    edges = np.pad(inner, ((0, 0), (1, 1)), constant_values=(TOP, BOTTOM))
    edges[:, 0] = TOP
    share = ((edges[:, 1:] + edges[:, :-1]) / 2 - TOP) / (BOTTOM - TOP)
    vs, vp, pending = np.zeros_like(share), np.zeros_like(share), np.ones(share.shape, bool)
    while pending.any():
        if prior["kind"] == "anomaly":
            vs[pending] = rng.normal(0.5 + 2 * share[pending], prior["vs_sigma"])
            vp[pending] = rng.normal(1.8 + 2.8 * share[pending], prior.get("vp_sigma", 0))
        else:
            vs[pending], vp[pending] = (rng.uniform(*prior[name], pending.sum()) for name in ("vs", "vp"))
        pending = (vs < prior["vs"][0]) | (vs > prior["vs"][1]) | (vp < prior["vp_vs"][0] * vs)
        pending |= vp > prior["vp_vs"][1] * vs
    return layers, np.diff(edges), vs, vp


def statistics(layers, thickness, vs, vp):
    tops = TOP + thickness.cumsum(axis=1) - thickness
    rows = np.minimum((tops[:, :, None] <= DEPTHS).sum(axis=1), layers[:, None]) - 1
    at_depths = [np.take_along_axis(values, rows, axis=1).T for values in (thickness, vs, vp)]
    return [layers, thickness[:, 0].round(9), vs[:, 0], *np.concatenate(at_depths).round(9)]


def final_models(ladder, state=None):
    state = dict(state or ladder.start(0))
    jump_counts = np.stack([np.full(12, 100), np.geomspace(2, 90, 12)], axis=-1)[None]
    state["depth_proposal_weights"] = _tuning.depth_proposal_weights(jump_counts)
    state["step_sizes"] = state["step_sizes"] * np.geomspace(1, 6, 12)  # uneven, so that their Hastings ratios matter
    state, samples = ladder.advance(0, state, ladder.problem.sampler.iterations)
    return samples[-1], state["move_counts"].sum(axis=(0, 1))


def least_p_value(models, expected):
    thickness, vp, vs = models["table"][:, :3].transpose(1, 0, 2)
    pairs = zip(statistics(models["rows"] - 1, thickness, vs, vp), statistics(*expected), strict=True)
    return min(ks_2samp(ours, theirs, method="asymp").pvalue for ours, theirs in pairs)


@pytest.fixture(scope="module", params=PRIORS)
def case(request, tmp_path_factory):
    prior = PRIORS[request.param]
    ladder = ladder_of(config_of(tmp_path_factory.mktemp("prior"), prior))
    return ladder.problem, ladder.start(0), direct_draws(prior)


@pytest.mark.parametrize("moves", MOVE_SETS, ids="+".join)
def test_each_move_keeps_the_prior(case, moves):
    problem, start, expected = case
    models, (proposed, accepted) = final_models(Ladder(problem, dict.fromkeys(moves, 1.0)), start)
    assert accepted > 0.1 * proposed
    assert least_p_value(models, expected) > LEVEL


@pytest.mark.parametrize("kind", ["tuned", "plain"])
def test_the_prior_is_reached_from_one_layer(case, kind):
    problem, start, expected = case
    steps = problem.sampler.steps.model_copy(update={"depth": 0.3, "vs": 0.3, "vp": 0.3})
    sampler = problem.sampler.model_copy(update={"kind": kind, "iterations": 1000, "steps": steps})
    state = {name: array.copy() for name, array in start.items()}
    state["layer_counts"][:], state["boundaries"][:, 1] = 1, BOTTOM
    state["layer_values"][:] = [1.5, 3.2][: state["layer_values"].shape[2]]
    state["log_prior"][:] = -1e3  # so that the first move is taken, and brings its own density
    assert least_p_value(final_models(Ladder(replace(problem, sampler=sampler)), state)[0], expected) > LEVEL


@pytest.mark.parametrize("moves", [{"birth": 1.2, "death": 1}, {"split": 1, "merge": 1.2}])
def test_a_wrong_acceptance_ratio_fails_the_same_check(case, moves):
    """The ratio assumes that a jump and its reverse are tried equally often."""
    problem, start, expected = case
    assert least_p_value(final_models(Ladder(problem, moves), start)[0], expected) < LEVEL


def test_a_missing_jacobian_fails_the_same_check(case):
    class Tilt:
        def log_density(self, batch):
            return np.log(batch.vs[:, 0])

    problem, _, expected = case
    assert least_p_value(final_models(Ladder(replace(problem, constraints={"tilt": Tilt()})))[0], expected) < LEVEL


def test_declared_unknowns_and_the_half_space_keep_their_priors(tmp_path):
    class Declares:
        unknowns = (
            Unknown("gain", 2, 5),
            Unknown("porosity", 0.1, 0.6, per_layer=True),
            Unknown("q", 10, 1000, True, True),
        )

        def __call__(self, batch):
            return np.zeros((len(batch), 12))

    from pyfilo.plugin_api import ForwardType, hookimpl

    class Kind(ForwardType):
        def build(self, data, site):
            return Declares()

    class Plugin:
        @hookimpl
        def pyfilo_forward_models(self):
            return {"declares": Kind}

    config = config_of(tmp_path, PRIORS["anomaly"], plugins=[Plugin()])
    config["data"][0]["forward"] = "declares"
    config["model"]["half_space"] = {"vs": [3, 4]}
    models = final_models(ladder_of(config))[0]
    assert least_p_value(models, direct_draws(PRIORS["anomaly"])) > LEVEL
    shares = [(models["scalars"][:, 0] - 2) / 3, models["table"][:, 2, -1] - 3]
    shares += [(models["table"][:, 4, 0] - 0.1) / 0.5, np.log10(models["table"][:, 5, 1] / 10) / 2]
    assert min(ks_2samp(share, np.linspace(0, 1, 5000)).pvalue for share in shares) > LEVEL


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ({"kind": "minimum_thickness", "thickness": 0.3}, lambda h: ((h == 0) | (h >= 0.3)).all()),
        ({"kind": "interfaces_below", "depth": 2.0}, lambda h: (h[:, 0] >= 1).all()),
        (
            {"kind": "interface", "depth": 3.0, "sigma": 0.1},
            lambda h: np.abs(1 + h.cumsum(axis=1) - 3).min(axis=1).std() < 0.07,
        ),
    ],
)
def test_constraints_on_depth_hold_and_keep_the_count_uniform(tmp_path, constraint, holds):
    config = config_of(tmp_path, PRIORS["anomaly"] | {"layers": [2, 6]}, constraint=[constraint])
    config["sampler"]["iterations"] = 1000
    models = final_models(ladder_of(config))[0]
    assert holds(models["table"][:, 0])
    assert ks_2samp(models["rows"] - 1, np.repeat(np.arange(2, 7), 2000), method="asymp").pvalue > LEVEL


@pytest.mark.parametrize("drop", [0, 0.2])
def test_velocity_rises_or_drops_by_a_limited_amount(tmp_path, drop):
    config = config_of(tmp_path, {"kind": "absolute", "vs": [0.5, 3], "layers": 12})
    config["constraint"] = [{"kind": "rising", "max_drop": drop}]
    config["sampler"] |= {"chains": 100, "cold_chains": 100}
    steps = np.diff(final_models(ladder_of(config))[0]["table"][:, 2])
    assert -drop <= steps.min() <= -0.9 * drop
