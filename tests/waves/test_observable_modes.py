"""The medium response, and the modes that it lets a receiver see."""

import numpy as np
import pytest

import pyfilo
from pyfilo import InputError, LayeredModel
from pyfilo.plugin_api import ModelBatch, SurfaceWaveForward

PERIODS = np.geomspace(0.3, 2, 12)


def solid(thickness, vs, water_depth=0.0):
    vs = np.array(vs, float)
    return LayeredModel(thickness, 1.4 + 1.3 * vs, vs, 1.6 + 0.3 * vs, water_depth=water_depth)


def observable(model, quantity="phase_velocity", wave="rayleigh", mode=0, periods=PERIODS, **options):
    options = {"component": "motion"} | options
    return SurfaceWaveForward(periods, quantity, wave, mode, **options)(ModelBatch.of([model]))[0]


def random_model(rng, *, rising):
    vs = rng.uniform(0.2, 2.5, rng.integers(2, 9))
    thickness = np.append(rng.uniform(0.03, 0.6, vs.size), 0)
    return solid(thickness, [*(np.sort(vs) if rising else vs), 2.6], rng.choice([0, 0.2, 3]))


def test_the_response_of_a_half_space_is_lambs():
    """The Rayleigh pole of a vertical point force's displacement, in closed form (Lamb 1904)."""
    vp, vs, density, period = 3**0.5, 1.0, 2.0, 4.0
    curve = pyfilo.dispersion(LayeredModel([0], [vp], [vs], [density]), [period])
    omega = 2 * np.pi / period
    pole = omega / curve.phase_velocity[0]

    def rayleigh_function(k):
        nu_p, nu_s = np.sqrt(k**2 - (omega / np.array([vp, vs])) ** 2)
        return (2 * k**2 - (omega / vs) ** 2) ** 2 - 4 * k**2 * nu_p * nu_s

    slope = (rayleigh_function(pole + 1e-6) - rayleigh_function(pole - 1e-6)) / 2e-6
    residue = (omega / vs) ** 2 * np.sqrt(pole**2 - (omega / vp) ** 2) / (density * vs**2 * -slope)
    vertical, horizontal = curve.medium_response("vertical"), curve.medium_response("horizontal")
    np.testing.assert_allclose(vertical, pole * residue, rtol=1e-6)
    np.testing.assert_allclose(horizontal, 0.68125**2 * vertical, rtol=1e-4)
    np.testing.assert_allclose(curve.medium_response("strain"), pole**2 * horizontal)
    np.testing.assert_allclose(curve.medium_response(), vertical + horizontal)
    assert curve.medium_response("pressure") == 0


def test_the_response_of_a_layer_on_a_rigid_base():
    """A Love wave's motion is a cosine, and c U is the square of Vs."""
    layer = LayeredModel([0.5, 0], [1.0, 19.0], [0.3, 10.0], [1.8, 20.0])
    curve = pyfilo.dispersion(layer, [0.5, 1], "love", 1)
    np.testing.assert_allclose(curve.medium_response("horizontal"), 1 / (1.8 * 0.3**2 * 0.5), rtol=1e-3)
    assert not curve.medium_response("vertical").any()


def test_the_pressure_is_that_of_the_water_above_a_moving_floor():
    curve = pyfilo.dispersion(solid([0], [1.0], water_depth=5), [0.5])
    omega, velocity = 2 * np.pi / 0.5, curve.phase_velocity
    decay_rate = omega * np.sqrt(velocity**-2 - 1.5**-2)
    expected = (omega**2 / decay_rate) ** 2 * curve.medium_response("vertical")
    np.testing.assert_allclose(curve.medium_response("pressure"), expected, rtol=1e-6)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_every_mode_of_a_rising_model_keeps_its_number(wave):
    rng = np.random.default_rng(0)
    for mode in [0, 1, 3] * 10:
        model = random_model(rng, rising=True)
        expected = observable(model, wave=wave, mode=mode, component=None)
        np.testing.assert_array_equal(observable(model, wave=wave, mode=mode), expected)


@pytest.mark.parametrize("quantity", ["phase_velocity", "group_velocity", "ellipticity", "admittance"])
@pytest.mark.parametrize(("thickness", "vs"), [([0], [0.4]), ([5, 0], [0.3, 3.0]), ([0.5, 0], [0.3, 0.5])])
def test_what_is_far_below_the_waves_changes_nothing(quantity, thickness, vs):
    top, whole = solid([0.3, 0], [0.6, 1.6], 1.0), solid([0.3, 12, *thickness], [0.6, 1.6, *vs], 1.0)
    expected = getattr(pyfilo.dispersion(top, PERIODS), quantity)
    assert not np.allclose(getattr(pyfilo.dispersion(whole, PERIODS), quantity), expected, rtol=0.1)
    np.testing.assert_allclose(observable(whole, quantity), expected, rtol=1e-4)


@pytest.mark.parametrize(("wave", "mode"), [("love", 0), ("love", 1), ("rayleigh", 1)])
def test_nor_does_it_for_love_waves_and_overtones(wave, mode):
    top, whole = solid([0.6, 0], [0.5, 1.6]), solid([0.6, 30, 2, 0], [0.5, 1.6, 0.3, 0.6])
    expected = pyfilo.dispersion(top, PERIODS[:9], wave, mode).phase_velocity
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(observable(whole, wave=wave, mode=mode, periods=PERIODS[:9]), expected, rtol=1e-4)


def test_a_wave_that_leaks_into_a_near_half_space_is_no_mode():
    assert np.isnan(observable(solid([0.2, 0], [1.5, 0.4]), wave="love", periods=[1.0]))


def test_a_channel_under_a_fast_lid_does_not_stand_for_the_curve():
    model = solid([0.6, 0.3, 0], [1.5, 0.4, 2.0])
    channel = pyfilo.dispersion(model, [0.2])
    assert channel.phase_velocity < 0.5
    assert channel.medium_response() < 1e-20
    lid = pyfilo.dispersion(solid([0], [1.5]), [0.2]).phase_velocity
    np.testing.assert_allclose(observable(model, periods=[0.2]), lid, rtol=0.02)


def test_a_low_velocity_zone_that_the_wave_feels_still_counts():
    with_zone, without = solid([0.5, 0.3, 0], [0.9, 0.6, 1.5], 2.0), solid([0.8, 0], [0.9, 1.5], 2.0)
    periods = np.geomspace(1, 5, 8)
    expected = pyfilo.dispersion(with_zone, periods).phase_velocity
    np.testing.assert_allclose(observable(with_zone, periods=periods), expected, rtol=1e-5)
    assert np.max(observable(without, periods=periods) / expected) > 1.1


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_the_chosen_mode_shows_at_the_surface_and_no_slower_one_does(wave):
    """The choice is made from the residue of the compliance, and checked here by the eigenfunctions' energy."""
    rng, passed_over = np.random.default_rng(1), 0
    for _ in range(40):
        model = random_model(rng, rising=False)
        curves = [pyfilo.dispersion(model, PERIODS, wave, mode) for mode in range(8)]
        velocity = np.array([curve.phase_velocity for curve in curves])
        response = np.array([curve.medium_response() for curve in curves])
        visibility = response * model.density[0] * velocity**3 * PERIODS / (2 * np.pi)
        chosen = observable(model, wave=wave)
        np.testing.assert_allclose(observable(model, wave=wave, guess=rng.uniform(0.2, 2, 12)), chosen, rtol=2e-3)
        is_slower = velocity < 0.97 * chosen  # a channel's mode that is any closer shares the chosen one's energy
        passed_over += is_slower.sum()
        assert visibility[is_slower].max(initial=0) < 0.0105
    assert passed_over > 50


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_all_modes_in_a_range_are_the_numbered_ones(wave):
    rng, errors = np.random.default_rng(2), []
    for _ in range(20):
        model = random_model(rng, rising=True)
        phase, group, _ = pyfilo.observable_modes(model, PERIODS, (0.25, 1.4), wave)
        curves = [pyfilo.dispersion(model, PERIODS, wave, mode) for mode in range(30)]
        for place, period in enumerate(PERIODS):
            velocity, group_velocity, response = np.array(
                [(c.phase_velocity[place], c.group_velocity[place], c.medium_response()[place]) for c in curves]
            ).T
            in_range = (velocity > 0.25) & (velocity < 1.4)
            strength = np.where(in_range, response * velocity**3, 0)
            for mode in np.flatnonzero(strength > 2e-3 * strength.max()):
                nearest = np.nanargmin(np.abs(phase[place] - velocity[mode]))
                errors.append([phase[place, nearest] / velocity[mode], group[place, nearest] / group_velocity[mode]])
            assert np.isfinite(phase[place]).sum() <= in_range.sum() + 2, period  # a folded branch has three roots
    phase_error, group_error = np.percentile(np.abs(np.array(errors) - 1), 99, axis=0)
    assert len(errors) > 300
    assert phase_error < 2e-4
    assert group_error < 0.05


def test_modes_are_numbered_from_below_the_range_and_buried_ones_are_left_out():
    sediment = solid([0.5, 0], [0.3, 2.2], 2.0)
    phase, _, number = pyfilo.observable_modes(sediment, [0.5], (0.33, 0.6))
    assert number[0, 0] > 0
    for velocity, mode in zip(phase[0], number[0], strict=True):
        assert velocity == pytest.approx(pyfilo.dispersion(sediment, [0.5], mode=int(mode)).phase_velocity, rel=2e-4)
    with_channel = solid([0.5, 1, 1, 0], [0.3, 2.2, 0.35, 2.2], 2.0)
    np.testing.assert_allclose(pyfilo.observable_modes(with_channel, [0.5], (0.33, 0.6))[0], phase, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"velocities": (2, 1)}, "slowest"), ({"velocities": (200, 900)}, "km/s"), ({"component": "Z"}, "choose from")],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        pyfilo.observable_modes(solid([0], [1.0]), [1.0], **{"velocities": (0.5, 1)} | options)
