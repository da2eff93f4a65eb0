import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
import reference

FIELDS = ("vs", "vp", "density", "thickness")
SEAFLOOR = pyfilo.LayeredModel([0.5, 2, 0], [1.8, 3.5, 6], [0.5, 1.8, 3.4], [1.8, 2.3, 2.7], water_depth=2.4)


def centred_difference(model, field, direction, periods, wave, mode, step=1e-6):
    faster, slower = (
        pyfilo.dispersion(
            model.replace(**{field: getattr(model, field) + sign * step * direction}), periods, wave, mode
        )
        for sign in (1, -1)
    )
    return (faster.phase_velocity - slower.phase_velocity) / (2 * step)


def assert_matches_differences(model, periods, wave, mode):
    """Each derivative of ln c by a logarithm is within 1e-4 of the largest one at its period."""
    result = pyfilo.sensitivity(model, periods, wave, mode)
    np.testing.assert_array_equal(np.isnan(result.vs).any(axis=1), np.isnan(result.phase_velocity))
    trapped = result.phase_velocity < 0.9999 * model.vs[-1]  # a difference cannot straddle the cut-off
    tolerance = 1e-4 * np.abs(result.vs * model.vs).max(axis=1)
    for field in FIELDS:
        for row, direction in enumerate(np.diag(getattr(model, field))):
            expected = centred_difference(model, field, direction, periods, wave, mode)
            error = np.abs(getattr(result, field)[:, row] * direction[row] - expected)
            assert np.all(error[trapped] < tolerance[trapped]), (field, row)
    expected = centred_difference(model, "water_depth", model.water_depth, periods, wave, mode)
    assert np.all(np.abs(result.water_depth * model.water_depth - expected)[trapped] < tolerance[trapped])


@pytest.mark.parametrize("name", reference.MODELS)
@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 2), ("love", 0), ("love", 1)])
def test_derivatives_match_finite_differences_on_the_reference_models(shared, name, wave, mode):
    frequencies = np.unique(reference.table(shared, name, "dispersion.csv")["frequency_hz"])
    assert_matches_differences(reference.model(shared, name), 1 / frequencies[::3], wave, mode)


@pytest.mark.parametrize("seed", range(20))
def test_derivatives_match_finite_differences_with_buried_channels_and_fast_lids(seed):
    rng = np.random.default_rng(seed)
    vs = np.append(np.exp(rng.uniform(np.log(0.1), np.log(4), 5)), 4.5)
    thickness, vp = 10 ** rng.uniform(-2, 0.5, 6), np.maximum(vs * rng.uniform(1.5, 2, 6), 1.5)
    model = pyfilo.LayeredModel(thickness, vp, vs, rng.uniform(1.5, 3, 6), water_depth=seed % 2 * rng.uniform(0, 5))
    for wave in ("rayleigh", "love"):
        assert_matches_differences(model, 10 ** rng.uniform(-0.5, 1.5, 6), wave, seed % 3)


def test_a_layer_of_no_thickness_has_a_derivative_by_it():
    model = SEAFLOOR.replace(thickness=[0, 2, 0])
    thicker = pyfilo.dispersion(model.replace(thickness=[1e-6, 2, 0]), [3, 8]).phase_velocity
    result = pyfilo.sensitivity(model, [3, 8])
    np.testing.assert_allclose(result.thickness[:, 0], (thicker - result.phase_velocity) / 1e-6, rtol=1e-3)
    assert np.abs(result.vs[:, 0]).max() < 1e-6


def test_the_eigenfunctions_of_a_poisson_solid_are_rayleighs():
    result, depths = pyfilo.sensitivity(pyfilo.LayeredModel([0], [3**0.5], [1], [2.7]), [1]), np.linspace(0, 2, 21)
    horizontal, vertical = result.eigenfunctions(depths)
    p_wave, s_wave = np.exp(-np.outer([0.8475, 0.3933], 2 * np.pi / 0.919402 * depths))
    scale = vertical[0, 0] / 0.6204
    np.testing.assert_allclose(horizontal[0] / scale, p_wave - 0.5773 * s_wave, atol=2e-4)
    np.testing.assert_allclose(vertical[0] / scale, 1.4679 * s_wave - 0.8475 * p_wave, atol=2e-4)


@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 1), ("love", 0)])
def test_eigenfunctions_have_unit_energy_with_the_water(wave, mode):
    edges = np.concatenate([np.linspace(0, 4.9, 1471), np.linspace(4.9, 60, 500)[1:]])
    middles = (edges[1:] + edges[:-1]) / 2
    density = np.append(SEAFLOOR.water_density, SEAFLOOR.density)[np.searchsorted(SEAFLOOR.top_depth, middles)]
    horizontal, vertical = pyfilo.sensitivity(SEAFLOOR, [0.7, 2, 4], wave, mode).eigenfunctions(middles)
    np.testing.assert_allclose((horizontal**2 + vertical**2) @ (density * np.diff(edges)), 1, rtol=2e-3)


def test_the_motion_at_the_seafloor_has_the_modes_ellipticity_and_the_water_follows_it():
    periods = [0.01, 2, 5, 20]
    horizontal, vertical = pyfilo.sensitivity(SEAFLOOR, periods).eigenfunctions([2.4, 2.4 - 1e-9, 0])
    np.testing.assert_allclose(
        horizontal[:, 0] / vertical[:, 0], pyfilo.dispersion(SEAFLOOR, periods).ellipticity, 1e-5
    )
    np.testing.assert_allclose(vertical[:, 1], vertical[:, 0], rtol=1e-5)
    assert not horizontal[:, 2].any()


def test_the_drawn_kernel_sums_to_the_layers_derivatives():
    result, ax = pyfilo.sensitivity(SEAFLOOR, [8, 3, 1000], mode=1), Figure().subplots()
    assert result.plot(ax) is ax
    assert [line.get_label() for line in ax.lines[1:]] == ["3 s", "8 s"][: np.isfinite(result.phase_velocity).sum()]
    kernel, depth = ax.lines[1].get_data()
    assert np.trapezoid(kernel, depth) == pytest.approx(result.vs[1].sum(), rel=0.1)


def test_bad_arguments_are_refused_and_no_periods_give_nothing():
    result = pyfilo.sensitivity(SEAFLOOR, [1000], mode=3)
    assert np.isnan(result.eigenfunctions([1, 3])).all()
    with pytest.raises(pyfilo.InputError, match="none of these periods"):
        result.plot()
    with pytest.raises(pyfilo.InputError, match="positive down"):
        result.eigenfunctions([-1])
    with pytest.raises(pyfilo.InputError, match="choose 'rayleigh' or 'love'"):
        pyfilo.sensitivity(SEAFLOOR, [5], wave="scholte")
    assert pyfilo.sensitivity(SEAFLOOR, []).vs.shape == (0, 3)
