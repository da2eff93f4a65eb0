"""Whole inversions of surface waves with default sampler settings. Run with -s to see the figures."""

import time

import numpy as np
import pytest

import pyfilo
import pyfilo_dc
from folders import TESTS
from pyfilo.config._loading import read_config

pytestmark = pytest.mark.long


def table_of(path):
    return dict(read_config(path).table)


def test_the_trench_from_its_unlabelled_picks(shared):
    folder = shared / "reference/stations/trench"
    config, truth = table_of(folder / "invert.toml"), pyfilo.read_model(folder / "true_model.csv")
    config["prior"]["shape"], config["sampler"]["max_iterations"] = "gradient", 60_000
    config["data"] = [{"kind": "dispersion", "file": folder / "picks.csv", "mode": "any"}]
    began = time.process_time()
    posterior = pyfilo.invert(config, workers=1)
    in_sediment, picks = truth.vs < 1, posterior.picks()
    middles = (truth.top_depth + truth.thickness / 2)[in_sediment]
    error = np.abs(np.median(posterior.values("vs", middles), axis=0) / truth.vs[in_sediment] - 1)
    # The picks are of overtones 1-5 with errors of 1 %, so one that is three of those from all of them is false.
    curves = [pyfilo.dispersion(truth, 1 / picks["frequency_hz"], mode=mode).phase_velocity for mode in range(1, 6)]
    distances = np.nan_to_num(np.abs(curves / picks["phase_velocity_km_s"] - 1), nan=1)
    right = np.mean(picks["mode"] == np.where(distances.min(axis=0) < 0.03, distances.argmin(axis=0) + 1, -1))
    print(f"{time.process_time() - began:.0f} s; Vs errs by {error.max():.1%} at most; {right:.1%} labelled rightly")
    assert posterior.converged
    assert error.max() < 0.08
    assert right >= 0.9


def test_wellington_has_no_fast_lid_under_a_wide_prior(tmp_path):
    config = table_of(TESTS / "real/wghs-invert.toml")
    config["data"][0]["file"] = pyfilo_dc.noise(TESTS / "real/wghs-noise.toml", workers=1)
    posterior = pyfilo.invert(config | {"sampler": {"max_iterations": 200_000}}, workers=1)
    vs = posterior.values("vs", np.linspace(0.002, 0.012, 11))
    lids = np.mean(vs.max(axis=1) > 0.4)
    print(f"{lids:.2%} of the models exceed 400 m/s at 2-12 m; the band is {np.percentile(vs, [2.5, 97.5]).round(3)}")
    assert posterior.converged
    assert lids < 0.025
    assert np.median(vs) == pytest.approx(0.21 / 0.94, rel=0.1)  # the authors' phase velocity at 10-12 Hz is 210 m/s


def test_depths_beyond_the_waves_keep_their_prior():
    periods = np.geomspace(0.3, 2, 20)
    truth = pyfilo.LayeredModel([0.25, 0.6, 0], [2.0, 3.2, 4.8], [1.0, 1.6, 2.4], [1.9, 2.3, 2.5])
    velocity = pyfilo.dispersion(truth, periods).phase_velocity * np.random.default_rng(0).lognormal(0, 0.005, 20)
    data = {"kind": "dispersion", "file": {"period": periods, "velocity": velocity}}
    prior = {"kind": "absolute", "layers": [1, 6], "vs": [0.3, 3.0], "vp_vs": 2.0}
    posterior = pyfilo.invert({"model": {"max_depth": 20}, "prior": prior, "data": [data]}, workers=1)
    low, high = np.percentile(posterior.values("vs", [15]), [2.5, 97.5])
    assert posterior.converged
    assert high - low > 0.9 * 0.95 * (3.0 - 0.3)
    assert posterior.summary["resolved_depths_km"][-1][1] < 10
    assert 2 < posterior.summary["surface_wave_reach_km"] < 5
    assert not any("vs presses" in warning for warning in posterior.warnings)


def shallow_gradients(posterior):
    """Return each model's least-squares slope of Vs against depth over the top 400 m, in 1/s."""
    depths = np.linspace(0.002, 0.398, 100)
    return np.polyfit(
        depths, posterior.values("vs", posterior.summary["config"]["model"]["water_depth"] + depths).T, 1
    )[0]


def test_the_sanriku_cable(shared):
    """Viens et al. (2022) give gradients of 0.39, 0.47 and 2.01 1/s."""
    config, gradients = table_of(TESTS / "real/sanriku-invert.toml"), {}
    for channel in (2000, 3000, 5000):
        config["data"][0]["file"] = shared / f"real/das-sanriku/picks_{channel}.csv"
        posterior = pyfilo.invert(config | {"sampler": {"max_iterations": 5000}})
        gradients[channel] = np.median(shallow_gradients(posterior))
        print(channel, np.percentile(shallow_gradients(posterior), [2.5, 50, 97.5]).round(2), posterior.describe())
    assert gradients[5000] == pytest.approx(2.01, rel=0.25)
    assert gradients[5000] > 2 * max(gradients[2000], gradients[3000])
