"""Picks with no mode numbers: their density, their labels, and a short inversion."""

from dataclasses import replace

import numpy as np
import pytest

import pyfilo
from pyfilo import InputError, LayeredModel
from pyfilo.plugin_api import ModelBatch, Site, load_data
from pyfilo_dc.data_types._pick_density import ErrorLevels

SITE = Site(1.0, 2.0)


def sediment(thickness=0.4, vs=0.35):
    return LayeredModel([thickness, 0], [2 * vs, 3.0], [vs, 1.5], [2.0, 2.0], water_depth=1.0)


def picks(seed=0, count=120, false=12):
    """Return the columns of picks on overtones 1-3 with errors of 1 %, and their modes. The last ones are false."""
    rng = np.random.default_rng(seed)
    frequency, mode = rng.choice(np.linspace(1.5, 3, 12), count), rng.integers(1, 4, count)
    curves = np.array([pyfilo.dispersion(sediment(), 1 / frequency, mode=number).phase_velocity for number in range(4)])
    velocity = curves[mode, np.arange(count)] * rng.lognormal(0, 0.01, count)
    velocity[count - false :], mode[count - false :] = rng.uniform(0.35, 0.8, false), -1
    return {"frequency_hz": frequency, "phase_velocity_km_s": velocity}, mode


def load(columns, **keys):
    return load_data({"kind": "dispersion", "file": columns, "mode": "any"} | keys, SITE)[0]


@pytest.mark.parametrize("model", [sediment(), sediment(0.9, 0.1), sediment(0.01, 1.4)])
def test_the_density_integrates_to_one_however_many_modes_there_are(model):
    density = load(picks()[0]).noise.density
    least, _, most = density.limits[5]
    slowness = np.linspace(least - 0.5, most + 0.5, 20_001)
    at_one_node = replace(
        density, slowness=slowness, frequency=np.full(20_001, density.nodes[5]), node_of_pick=np.full(20_001, 5)
    )
    mixture = at_one_node.mixture(ModelBatch.of([model]), ErrorLevels(*np.array([[0.01], [0.005], [0.2]])))
    total = mixture.of_modes[0].sum(axis=1) + mixture.of_false[0] * ((slowness > least) & (slowness < most))
    assert np.trapezoid(total, slowness) / (most - least) == pytest.approx(1, abs=2e-3)


def test_a_model_does_not_win_by_having_many_modes():
    noise = load(picks()[0]).noise
    batch = ModelBatch.of([sediment(), sediment(0.8), sediment(1.0, 0.1), sediment(0.01, 1.4)])
    truth, twice_the_modes, dense_modes, no_modes = noise.log_likelihood(None, batch)
    assert truth > twice_the_modes + 50
    assert truth > dense_modes + 100
    assert no_modes == 0
    squares = np.sum(noise.scaled_residuals(batch) ** 2, axis=1)
    np.testing.assert_allclose((squares[3] - squares) / 2, noise.log_likelihood(None, batch), atol=1e-3)


def test_picks_between_the_solved_frequencies_are_predicted():
    frequency = np.linspace(1.5, 3, 100)
    velocity = pyfilo.dispersion(sediment(), 1 / frequency, mode=2).phase_velocity
    density = load({"frequency": frequency, "velocity": velocity}).noise.density
    mixture = density.mixture(ModelBatch.of([sediment()]), ErrorLevels(*np.array([[0.01], [0.0], [0.1]])))
    assert np.abs(mixture.slowness[0] * velocity[:, None] - 1).min(axis=1).max() < 0.002


def test_thousands_of_picks_are_thinned_with_a_note_and_all_labelled():
    columns, modes = picks(count=6000, false=0)
    data = load(columns)
    assert data.noise.count == 251
    assert "250 picks" in data.notes[-1]
    assert np.mean(data.forward.modes(ModelBatch.of([sediment()]))[0] == modes) > 0.98


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mode": "all"}, 'or "any"'),
        ({"sigma": 20}, "relative"),
        ({"quantity": "group_velocity"}, "phase velocities"),
        ({"wave": "love", "component": "vertical"}, "does not show"),
        ({"noise": "student"}, "likelihood of their own"),
        ({"periods": [0.33, 0.34]}, "10 picks or more"),
        ({"mode": 1, "max_picks": 50}, "goes with"),
        ({"mode": 0, "buried_modes": True, "component": "vertical"}, "leave out one"),
    ],
)
def test_bad_keys(keys, message):
    frequency, velocity = picks(count=60)[0].values()
    with pytest.raises(InputError, match=message):
        load({"frequency": frequency, "velocity": velocity}, **keys)


def config(columns):
    return {
        "model": {"water_depth": 1.0, "max_depth": 1.4, "density": 2.0, "half_space": {"vs": 1.5, "vp": 3.0}},
        "prior": {"kind": "absolute", "layers": 1, "vs": [0.2, 0.8], "vp_vs": 2.0},
        "data": [{"kind": "dispersion", "file": columns, "mode": "any"}],
        "sampler": {"ladders": 2, "chains": 12, "cold_chains": 1, "burn_in": 750, "iterations": 1150},
    }


def test_an_inversion_finds_the_layer_the_errors_and_the_modes(tmp_path):
    columns, modes = picks()
    pyfilo.invert(config(columns), tmp_path, workers=1)
    posterior = pyfilo.load(tmp_path)
    assert np.median(posterior.values("vs", [1.2])) == pytest.approx(0.35, rel=0.005)
    assert np.median(posterior.samples["velocity_error_rayleigh_picks"]) == pytest.approx(0.01, rel=0.3)
    assert np.mean(posterior.picks()["mode"] == modes) > 0.93
    written = np.genfromtxt(tmp_path / "modes_of_rayleigh_picks.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(written["mode"], posterior.picks()["mode"])
    assert {"Mode 1", "Mode 3", "Outlier"} <= set(posterior.plot_fit().get_legend_handles_labels()[1])
    assert posterior.plot_sensitivity().has_data()
    assert 1.2 < posterior.summary["surface_wave_reach_km"] <= 1.4
    assert not any("picks" in warning for warning in posterior.warnings)


def test_picks_that_no_model_explains_get_a_warning():
    posterior = pyfilo.invert(config(picks(count=200, false=200)[0]), workers=1)
    assert any("No model explains Rayleigh picks" in warning for warning in posterior.warnings)
