"""Whole jobs, with default settings, until they converge."""

import contextlib
import tomllib

import numpy as np
import pytest

import pyfilo
from folders import TESTS

pytestmark = pytest.mark.long


def true_vs(path, depths):
    truth = pyfilo.read_model(path)
    return truth.vs[np.searchsorted(truth.top_depth, depths, "right") - 1]


def converged(posterior):
    print("\n", {key: posterior.summary[key] for key in ("converged", "chain_steps", "r_hat_max", "ess_min")})
    return posterior.converged


def test_prism_joint_with_two_seeds(shared, tmp_path):
    folder = shared / "reference/prism-joint"
    other = tomllib.loads((folder / "invert.toml").read_text()) | {"sampler": {"seed": 2}}
    with contextlib.chdir(folder):
        posteriors = [pyfilo.invert(config, tmp_path / name) for name, config in (("a", "invert.toml"), ("b", other))]
    for posterior in posteriors:
        assert converged(posterior)
        profile = posterior.profile()
        depths, low, high = (profile[name].values for name in ("depth_km", "vs_low_km_s", "vs_high_km_s"))
        truth = true_vs(folder / "true_model.csv", depths)
        zone = float(profile["vs_median_km_s"].sel(depth_km=slice(5.2, 6.0)).median())
        held = np.mean((low <= truth) & (truth <= high))
        width = np.mean(
            ((high - low) / (profile["vs_prior_high_km_s"] - profile["vs_prior_low_km_s"]))[depths < 6.2].values
        )
        print(f"zone {zone:.3f} km/s, truth held at {held:.1%} of depths, {width:.2f} of the prior's width")
        assert posterior.summary["chain_steps"] <= 15e6
        assert zone == pytest.approx(1.33, abs=0.25)
        assert held >= 0.85
        assert width < 0.5
    first, second = (posterior.samples["vs_km_s"].values.reshape(-1, 24) for posterior in posteriors)
    difference = np.abs(first.mean(axis=0) - second.mean(axis=0)) / first.std(axis=0)
    print(f"the seeds' means differ by at most {difference.max():.2f} standard deviations")
    assert difference.max() < 4 * np.sqrt(2 / 400)


def test_the_moho_beneath_snu(shared, tmp_path):
    posterior = pyfilo.invert(TESTS / "real/snu-invert.toml", tmp_path)
    profile = posterior.profile()
    moho = float(profile["depth_km"][np.argmax(profile["vs_mean_km_s"].values > 4.1)])
    assert converged(posterior)
    print(f"Moho at {moho} km")
    assert 28 <= moho <= 32


def test_the_demo(station):
    posterior = pyfilo.invert(station)
    assert converged(posterior)
    depths = [2.25, 3.2, 4.25]
    truth = true_vs(station.with_name("true_model.csv"), depths)
    np.testing.assert_allclose(posterior.profile(depths)["vs_median_km_s"], truth, atol=0.1)


def test_from_noise_to_a_section_across_a_step(tmp_path):
    from pyfilo_dc import noise

    pyfilo.example("hyuganada", tmp_path / "site")
    noise(tmp_path / "site/noise.toml", tmp_path / "site/noise")
    pyfilo.invert_network(tmp_path / "site/hyuganada.toml", tmp_path / "out")
    for name, truth in {"OBS7": 3.9, "OBS3": 3.9, "OBS2": 3.5, "OBS4": 3.5}.items():
        posterior = pyfilo.load(tmp_path / "out/stations" / name)
        [boundary] = posterior.summary["measures"].values()
        assert converged(posterior)
        print(f"{name}: {boundary['median']:.2f} km")
        assert boundary["median"] == pytest.approx(truth, abs=0.15)
