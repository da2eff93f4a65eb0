import numpy as np
import pytest

import exact
import pyfilo
import reference
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.waves._plane_wave_forward import PlaneWaveForward

SLOWNESS = {"P": 0.06, "S": 0.11}
WINDOW = (-5, 24.95)
PERIODIC = {"window": WINDOW, "water_level": 0.001, "duration": 102.4}
CRUST = pyfilo.LayeredModel([1, 8, 0], [2, 6, 8], [0.6, 3.5, 4.5], [2, 2.8, 3.3], water_depth=2)


def assert_close(ours, expected, of_peak):
    np.testing.assert_allclose(ours, expected, rtol=0, atol=of_peak * np.abs(expected).max(), equal_nan=False)


@pytest.mark.parametrize("name", reference.MODELS)
@pytest.mark.parametrize("phase", ["P", "S"])
@pytest.mark.parametrize("gauss", [2.5, 8])
def test_reference_traces(shared, name, phase, gauss):
    model = reference.model(shared, name)
    greens = pyfilo.greens_function(model, SLOWNESS[phase], window=WINDOW, gauss=gauss, phase=phase)
    table = reference.table(shared, name, "greens.csv")
    np.testing.assert_allclose(greens.time, table["time_s"], atol=1e-9)
    assert_close(greens.radial, table[f"{phase.lower()}_radial_a{gauss}"], 1e-5)
    assert_close(greens.vertical, table[f"{phase.lower()}_vertical_a{gauss}"], 1e-5)
    ratio = pyfilo.receiver_function(model, SLOWNESS[phase], gauss=gauss, phase=phase, **PERIODIC)
    table = reference.table(shared, name, "receiver_functions.csv")
    assert_close(ratio.amplitude, table[f"{phase.lower()}_rf_a{gauss}"], 2e-5)


@pytest.mark.parametrize("phase", ["P", "S"])
def test_reference_attenuation_and_flattening(shared, phase):
    table = reference.table(shared, "variants", "receiver_functions.csv")
    vp, vs, density, thickness, qp, qs = np.loadtxt(
        shared / "reference/layered/variants/ocean_prism_q_vmod.in", skiprows=3, unpack=True
    )
    lossy = pyfilo.LayeredModel(thickness, vp, np.maximum(vs, 0), density, qp=qp, qs=qs)
    ratio = pyfilo.receiver_function(lossy, SLOWNESS[phase], phase=phase, **PERIODIC)
    assert_close(ratio.amplitude, table[f"ocean_prism_q_{phase.lower()}_rf_a2.5"], 2e-5)
    crust = reference.model(shared, "land_crust")
    ratio = pyfilo.receiver_function(crust, SLOWNESS[phase], phase=phase, flatten=True, **PERIODIC)
    assert_close(ratio.amplitude, table[f"land_crust_sphere_{phase.lower()}_rf_a2.5"], 2e-5)


@pytest.mark.parametrize(("dt", "start"), [(0.05, -1), (0.013, -0.777), (0.4, -1.1), (3, 0)])
def test_half_space_gives_the_apparent_angle_at_any_sampling(dt, start):
    ratio = pyfilo.receiver_function(pyfilo.LayeredModel([0], [6], [3.5], [2.7]), 0.07, dt, (start, 2), gauss=6)
    expected = np.tan(2 * np.arcsin(3.5 * 0.07)) * np.exp(-((6 * ratio.time) ** 2))
    np.testing.assert_allclose(ratio.amplitude, expected, atol=1e-7)


def test_water_echoes_at_vertical_incidence_do_not_wrap_round():
    model = pyfilo.LayeredModel([0], [8], [4.5], [3.3], water_depth=3)
    greens = pyfilo.greens_function(model, 0, window=(-3, 9))
    reflection = (8 * 3.3 - 1.5) / (8 * 3.3 + 1.5)
    heights = (1 + reflection) * np.array([1, 1 - reflection, -reflection * (1 - reflection)])
    expected = heights @ np.exp(-((8 * (greens.time - np.array([[0], [4], [8]]))) ** 2))
    np.testing.assert_allclose(greens.vertical, expected, atol=1e-7)


@pytest.mark.parametrize(("phase", "slowness"), [("S", 0.15), ("S", 0.2), ("P", 0.12)])
def test_evanescent_layers_match_a_high_precision_solution(phase, slowness):
    model = pyfilo.LayeredModel([1, 2, 0], [3, 8.6, 7], [1.5, 4.9, 4], [2.2, 3.3, 3], water_depth=0.5)
    greens = pyfilo.greens_function(model, slowness, window=(-400, 400), gauss=4, phase=phase)
    speed = model.vp if phase == "P" else model.vs
    delay = np.sum(model.thickness * np.sqrt(np.maximum(1 / speed**2 - slowness**2, 0)))
    for frequency in (0.21, 0.77):
        omega = 2 * np.pi * frequency
        kernel = np.exp(-1j * omega * (greens.time + delay) + omega**2 / 64) * 0.05 * 4 / np.sqrt(np.pi)
        ours = [kernel @ greens.radial, kernel @ greens.vertical]
        np.testing.assert_allclose(ours, exact.plane_wave(model, frequency, slowness, phase), atol=3e-3)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("phase", ["P", "S"])
def test_the_two_methods_agree_on_wild_models(seed, phase):
    model = reference.wild_model(np.random.default_rng(seed))
    elastic = ModelBatch.of([model])
    forward = PlaneWaveForward("radial", 0.07, 0.05, (-2, 10), 6, phase, duration=40)
    assert_close(forward(elastic.with_q(np.inf, np.inf)), forward(elastic), 1e-8)


def test_a_thick_evanescent_layer_stays_finite():
    model = pyfilo.LayeredModel([30, 200, 0], [6, 8.8, 8], [3.5, 4.9, 4.5], [2.8, 3.4, 3.3])
    with pytest.warns(RuntimeWarning, match="rings"):
        assert np.isfinite(pyfilo.receiver_function(model, 0.14, gauss=10, phase="S").amplitude).all()


@pytest.mark.parametrize("name", ["ocean_prism", "ocean_sediment", "ocean_deep", "land_lvz"])
def test_the_short_transform_of_an_inversion_is_accurate(shared, name):
    model = reference.model(shared, name)
    table = reference.table(shared, name, "greens.csv")
    expected = table["p_radial_a8"][100:261] / table["p_vertical_a8"][100]
    assert_close(PlaneWaveForward("radial", 0.06, 0.05, (0, 8), 8)(ModelBatch.of([model]))[0], expected, 1e-3)
    expected = pyfilo.receiver_function(model, 0.06).amplitude
    assert_close(PlaneWaveForward("ratio", 0.06, 0.05, (-5, 25), 2.5)(ModelBatch.of([model]))[0], expected, 1e-3)


def test_a_batch_has_nan_where_no_wave_can_arrive():
    slow = pyfilo.LayeredModel([0], [6], [3.5], [2.8], water_depth=2)
    traces = PlaneWaveForward("ratio", 0.13, 0.05, (0, 5), 2.5)(ModelBatch.of([CRUST, slow]))
    assert np.isnan(traces[0]).all()
    assert np.isfinite(traces[1]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"slowness": 6.5}, "s/deg"),
        ({"slowness": 0.2}, "no P wave"),
        ({"dt": 0}, "dt is 0"),
        ({"dt": 1e-7}, "limit"),
        ({"gauss": 1e7}, "frequencies"),
        ({"window": (5, 1)}, "in that order"),
        ({"phase": "SH"}, "'P' or 'S'"),
        ({"water_level": -1}, "fraction"),
        ({"duration": 3}, "hold the window"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.receiver_function(CRUST, **{"slowness": 0.06} | arguments)
