"""The marine prior and layers with gradients."""

import numpy as np
import pytest
from scipy.stats import ks_2samp, kstest

import pyfilo
from problems import borehole, ladder_of
from pyfilo.inference.sampler._ladder import Ladder

PRIORS = {
    "marine": {"kind": "marine", "layers": [1, 5]},
    "marine, constant": {"kind": "marine", "layers": [1, 5], "shape": "constant"},
    "absolute": {"kind": "absolute", "layers": [1, 5], "vs": [0.2, 3], "shape": "gradient"},
}


def prior_ladder(prior, chains=1500, **tables):
    sampler = {"chains": chains, "cold_chains": chains, "prior_only": True, "burn_in": 0, "iterations": 400}
    return ladder_of(borehole(**sampler, keep_every=100) | {"prior": prior} | tables)


def features(ladder):
    models = ladder.models()
    deepest = models.layer_values[np.arange(len(models.layer_counts)), models.layer_counts - 1]
    return [models.layer_counts, models.boundaries[:, 1], *models.layer_values[:, 0].T, *deepest.T]


@pytest.fixture(scope="module", params=PRIORS)
def start(request):
    """Two sets of direct draws with no penalties, made by the Python, which the Fortran's moves must agree with."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pyfilo_base._priors._VS_DECREASE", None)
        ladder = prior_ladder(PRIORS[request.param])
    state = dict(ladder.start(0))
    ladder.start(1)
    return ladder.problem, state | {"step_sizes": 3 * state["step_sizes"]}, features(ladder)


@pytest.mark.parametrize(
    "moves", [["value", "depth"], ["stretch", "slide", "seesaw"], ["birth", "death"], ["split", "merge"]], ids="+".join
)
def test_the_moves_keep_the_prior(start, moves):
    problem, state, expected = start
    ladder = Ladder(problem, dict.fromkeys(moves, 1.0))
    proposed, accepted = ladder.advance(0, state, 400)[0]["move_counts"].sum(axis=(0, 1))
    assert accepted > 0.1 * proposed
    pairs = zip(features(ladder), expected, strict=True)
    assert min(ks_2samp(ours, theirs, method="asymp").pvalue for ours, theirs in pairs) > 1e-4


def test_the_marine_prior_is_as_described():
    ladder = prior_ladder({"kind": "marine", "layers": 1, "shape": "constant"}, model={"max_depth": 2.0})
    vp, vs = ladder.advance(0, ladder.start(0), 400)[1][-1]["table"][:, 1:3, 0].T
    assert kstest(vs, "uniform", (0.03, 4.87)).pvalue > 1e-3  # at a mid-depth of 1 km
    assert np.median(vp[vs < 0.15]) == pytest.approx(1.52, abs=0.06)
    assert np.median((vp / vs)[vs > 3]) == pytest.approx(1.73, abs=0.03)


def test_interfaces_crowd_toward_the_seafloor():
    ladder = prior_ladder({"kind": "marine", "layers": 2})
    ladder.start(0)
    fourth_roots = (ladder.models().boundaries[:, 1] - 1 + 0.03) ** 0.25
    assert kstest(fourth_roots, "uniform", (0.03**0.25, 4.03**0.25 - 0.03**0.25)).pvalue > 1e-3


def test_falls_of_vs_and_very_steep_layers_are_less_likely():
    """The chains' models must be distributed as direct draws are, once those are weighted by the penalties."""
    ladder, rng = prior_ladder({"kind": "marine", "layers": [1, 3]}, chains=2000), np.random.default_rng(0)
    kept = []
    for index in range(1, 5):
        ladder.start(index)
        ladder._record_cold_chains(0)
        models, vs = ladder.models(), ladder.arrays["batch_table"][:, 2]
        layer_vs, sampled = np.maximum(models.layer_values[..., 0], 0.01), models.layer_values[..., -1]
        rises = 4 * sampled**3 * np.maximum(1 - (layer_vs / 3.3) ** 2, 0) * np.diff(models.boundaries) / layer_vs
        excess = np.maximum(rises - 2.8, 0) * (np.arange(3) < models.layer_counts[:, None])
        penalty = np.maximum(-np.diff(np.log(vs)), 0).sum(axis=1) / 0.25 + np.sum((excess / 0.25) ** 2, axis=1) / 2
        kept.append(np.array(features(ladder))[:, rng.exponential(size=2000) > penalty])
    state = dict(ladder.start(0))
    ladder.advance(0, state | {"step_sizes": 3 * state["step_sizes"]}, 1500)
    pairs = zip(features(ladder), np.hstack(kept), strict=True)
    assert min(ks_2samp(ours, theirs, method="asymp").pvalue for ours, theirs in pairs) > 1e-4
    assert 0.4 < np.mean(ladder.models().layer_counts == 1) < 0.6


def test_sublayers_are_a_linear_gradient_with_the_sampled_travel_time():
    ladder = prior_ladder(PRIORS["absolute"] | {"layers": 1, "vs": [0.01, 5]}, chains=200)
    samples = ladder.advance(0, ladder.start(0), 100)[1][-1]
    steep = 0
    for sample, (sampled_vs, sampled_gradient) in zip(samples, ladder.models().layer_values[:, 0], strict=True):
        thickness, _, vs, _, gradient = sample["table"][:, : sample["rows"] - 1]
        assert thickness.sum() == pytest.approx(4)
        assert gradient == pytest.approx(4 * sampled_gradient**3 * max(1 - (sampled_vs / 3.3) ** 2, 1e-6))
        if vs.size > 10 and vs.min() > 0.0101 and vs.max() < 5 and abs(gradient[0]) * 4 / sampled_vs < 5:
            steep += 1
            assert np.sum(thickness / vs) == pytest.approx(4 / sampled_vs)
            assert np.diff(vs) / np.diff(thickness.cumsum() - thickness / 2) == pytest.approx(gradient[0], rel=0.01)
    assert steep > 10


@pytest.mark.parametrize(
    "constraint", [{"kind": "minimum_thickness", "thickness": 0.4}, {"kind": "interfaces_below", "depth": 2.0}]
)
def test_constraints_see_layers_and_not_sublayers(constraint):
    ladder = prior_ladder(PRIORS["absolute"] | {"layers": [1, 3]}, chains=600, constraint=[constraint])
    ladder.advance(0, ladder.start(0), 400)
    models = ladder.models()
    assert np.bincount(models.layer_counts)[1:] / 600 == pytest.approx([1 / 3] * 3, abs=0.07)
    assert models.boundaries[:, 1].min() - 1 == pytest.approx(constraint.get("thickness", 1), abs=0.05)


def test_a_gradient_takes_one_layer_and_not_a_staircase(tmp_path):
    config = borehole(chains=8, burn_in=1000) | {"prior": PRIORS["absolute"]}
    config["data"][0] |= {"observed": 0.5 + 0.5 * (config["data"][0]["x"] - 1), "sigma": 0.05}
    pyfilo.invert(config, tmp_path, workers=1)
    posterior = pyfilo.load(tmp_path)
    assert posterior.converged
    assert np.median(posterior.samples["n_layers"]) == 1
    assert np.median(posterior.values("vs_gradient", [3.0])) == pytest.approx(0.5, abs=0.03)
    assert np.trapezoid(posterior.profile()["interfaces_per_km"], dx=0.01) < 1
    model = next(posterior.models())
    assert model.thickness.sum() == pytest.approx(4)
    assert model.vs.size > 10
