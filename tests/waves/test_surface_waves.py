import numpy as np
import pytest
from scipy.optimize import brentq

import exact
import pyfilo
import reference
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.waves._surface_waves import SurfaceWaveForward

COLUMNS = {
    "phase_velocity": ("phase_km_s", 2e-6),
    "group_velocity": ("group_km_s", 5e-5),
    "ellipticity": ("ellipticity_hv", 1e-3),
    "admittance": ("admittance_km_per_gpa", 1e-3),
}
FOLDED = pyfilo.LayeredModel([0.3, 0], [1.6, 6.0], [0.15, 3.4], [1.7, 2.8], water_depth=4)


@pytest.mark.parametrize("name", reference.MODELS)
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("mode", [0, 1, 2])
def test_reference_curves_with_no_mode_missing_or_invented(shared, name, wave, mode):
    table = reference.table(shared, name, "dispersion.csv")
    frequencies = np.unique(table["frequency_hz"])
    rows = table[(np.char.lower(table["wave"]).astype("U1") == wave[0]) & (table["mode"] == mode)]
    curves = pyfilo.dispersion(reference.model(shared, name), 1 / frequencies, wave, mode)
    np.testing.assert_array_equal(np.isfinite(curves.phase_velocity), np.isin(frequencies, rows["frequency_hz"]))
    for quantity, (column, tolerance) in COLUMNS.items():
        if rows[column].dtype.kind == "f":
            known = np.isfinite(rows[column])
            ours = getattr(curves, quantity)[np.searchsorted(frequencies, rows["frequency_hz"])]
            np.testing.assert_allclose(ours[known], rows[column][known], rtol=tolerance, err_msg=quantity)


def test_flattening_matches_the_reference(shared):
    rows = reference.table(shared, "variants", "land_crust_sphere_dispersion.csv")
    model = reference.model(shared, "land_crust")
    for wave in np.unique(rows["wave"]):
        wave_rows = rows[rows["wave"] == wave]
        curves = pyfilo.dispersion(model, wave_rows["period_s"], str(wave), flatten=True)
        np.testing.assert_allclose(curves.phase_velocity, wave_rows["phase_km_s"], atol=1.5e-4)


def test_poisson_solid():
    curves = pyfilo.dispersion(pyfilo.LayeredModel([0], [3**0.5], [1], [2]), [0.02, 200])
    np.testing.assert_allclose([curves.phase_velocity, curves.group_velocity], np.sqrt(2 - 2 / 3**0.5), rtol=1e-8)
    np.testing.assert_allclose(curves.ellipticity, 0.68125, rtol=1e-5)
    assert np.isnan(curves.admittance).all()


@pytest.mark.parametrize("mode", [0, 3, 40])
def test_love_wave_of_one_layer_solves_its_period_equation(mode):
    model = pyfilo.LayeredModel([2, 0], [2, 6], [0.5, 3], [2, 2.8], water_depth=1)

    def equation(c):
        q, nu = np.sqrt(1 / 0.5**2 - 1 / c**2), np.sqrt(1 / c**2 - 1 / 3**2)
        return 2 * np.pi / 0.1 * q * 2 - np.arctan2(2.8 * 3**2 * nu, 2 * 0.5**2 * q) - mode * np.pi

    expected = brentq(equation, 0.5, 3, xtol=1e-14)
    assert pyfilo.dispersion(model, 0.1, "love", mode).phase_velocity[0] == pytest.approx(expected, rel=1e-10)


def test_scholte_wave_under_deep_water():
    def equation(c):
        nu_p, nu_s, nu_w = (np.sqrt(1 - (c / v) ** 2) for v in (1.6, 0.05, 1.5))
        return (1 + nu_s**2) ** 2 - 4 * nu_p * nu_s + (c / 0.05) ** 4 * nu_p / (1.4 * nu_w)

    model = pyfilo.LayeredModel([0], [1.6], [0.05], [1.4], water_depth=5)
    expected = brentq(equation, 0.02, 0.05, xtol=1e-15)
    assert pyfilo.dispersion(model, 0.02).phase_velocity[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_wild_models_match_a_high_precision_solution(seed):
    rng = np.random.default_rng(seed)
    model = reference.wild_model(rng)
    period = rng.uniform(0.3, 2) * np.sum(model.thickness / model.vs)
    for mode in (0, 1):
        curves = pyfilo.dispersion(model, period, mode=mode)
        if mode == 0 or np.isfinite(curves.phase_velocity[0]):
            c, ellipticity = exact.rayleigh_root(model, period, curves.phase_velocity[0])
            assert curves.phase_velocity[0] == pytest.approx(c, rel=1e-8)
            assert curves.ellipticity[0] == pytest.approx(ellipticity, rel=1e-4)


def test_ellipticity_of_a_mode_under_a_fast_lid():
    model = pyfilo.LayeredModel([3, 0.5, 0], [6, 1.7, 7], [3.5, 0.3, 4], [2.7, 1.9, 3])
    curves = pyfilo.dispersion(model, 0.5)
    assert curves.ellipticity[0] == pytest.approx(
        exact.rayleigh_root(model, 0.5, curves.phase_velocity[0])[1], rel=1e-5
    )


def test_a_folded_branch_is_one_mode_and_gives_its_slowest_root():
    backward = exact.rayleigh_root(FOLDED, 1 / 0.36, 0.92)[0]
    assert backward == pytest.approx(0.92, abs=0.02)
    assert exact.rayleigh_root(FOLDED, 1 / 0.36001, backward)[0] / 0.36001 > backward / 0.36  # k falls as f rises
    curves = [pyfilo.dispersion(FOLDED, 1 / 0.36, mode=mode) for mode in range(5)]
    c = np.array([curve.phase_velocity[0] for curve in curves])
    c = c[np.isfinite(c)]
    assert (np.diff(c) > 0).all()
    assert all(curve.group_velocity[0] > 0 for curve in curves[: c.size])
    np.testing.assert_allclose(c, [exact.rayleigh_root(FOLDED, 1 / 0.36, root)[0] for root in c], rtol=1e-9)
    assert 0.3 < c[c < backward][-1] < 0.9


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_values_do_not_depend_on_other_periods_or_on_splitting_layers(seed, wave):
    rng = np.random.default_rng(seed)
    model, mode = reference.wild_model(rng), seed % 3
    periods = 10 ** rng.uniform(-1.7, 2.3, 70)
    together = pyfilo.dispersion(model, periods, wave, mode)
    some = rng.permutation(70)[:5]
    apart = pyfilo.dispersion(model, periods[some], wave, mode)
    for quantity in COLUMNS:
        np.testing.assert_array_equal(getattr(apart, quantity), getattr(together, quantity)[some])
    columns = [np.repeat(column, 3) for column in (model.thickness / 3, model.vp, model.vs, model.density)]
    split = pyfilo.dispersion(pyfilo.LayeredModel(*columns, water_depth=model.water_depth), periods, wave, mode)
    np.testing.assert_allclose(split.phase_velocity, together.phase_velocity, rtol=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_group_velocity_is_the_slope_of_the_curve(seed):
    rng = np.random.default_rng(seed)
    model, periods = reference.wild_model(rng), 10 ** rng.uniform(-1, 2, 20)
    low, centre, high = (pyfilo.dispersion(model, periods / (1 + step)) for step in (-1e-5, 0, 1e-5))
    slope = 2e-5 / ((1 + 1e-5) / high.phase_velocity - (1 - 1e-5) / low.phase_velocity)
    np.testing.assert_allclose(centre.group_velocity, slope, rtol=1e-3)


def test_a_thousand_contrasting_layers_do_not_overflow():
    vs = np.tile([0.1, 3.0], 500)
    model = pyfilo.LayeredModel(np.full(1000, 0.2), 2 * vs, vs, np.full(1000, 2.0))
    top = pyfilo.LayeredModel(model.thickness[:8], model.vp[:8], vs[:8], model.density[:8])
    deep, shallow = pyfilo.dispersion(model, 0.5), pyfilo.dispersion(top, 0.5)
    np.testing.assert_allclose(deep.phase_velocity, shallow.phase_velocity, rtol=1e-9)
    np.testing.assert_allclose(deep.group_velocity, shallow.group_velocity, rtol=1e-5)


@pytest.mark.parametrize("quantity", list(COLUMNS))
def test_the_batch_form_agrees_whatever_the_guess(shared, quantity):
    model = reference.model(shared, "ocean_prism")
    rng = np.random.default_rng(1)
    periods = np.repeat(rng.uniform(1, 20, 30), 2)
    expected = getattr(pyfilo.dispersion(model, periods), quantity)
    forward = SurfaceWaveForward(periods, quantity, guess=rng.uniform(0.1, 6, 60))
    np.testing.assert_allclose(forward(ModelBatch.of([model, model])), [expected] * 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.0],), "period is 0"),
        (([np.nan],), "period is nan"),
        ((["x"],), "must be numbers"),
        (([1], "stoneley"), "rayleigh"),
        (([1], "love", -1), "mode is -1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.dispersion(FOLDED, *arguments)


@pytest.mark.parametrize(("name", "value"), [("period", [20.0]), ("wave", "love"), ("mode", 1)])
def test_an_assignment_that_the_curves_would_ignore_is_refused(name, value):
    curves = pyfilo.dispersion(pyfilo.LayeredModel([0], [6], [3.5], [2.7]), [10])
    with pytest.raises(AttributeError, match=f"new {name}"):
        setattr(curves, name, value)
