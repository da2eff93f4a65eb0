"""The 3-D solver on the reference cases, and over long runs."""

import numpy as np
import pytest
from scipy.optimize import newton

import pyfilo
from solver_cases import config_of, describe, misfits, table

pytestmark = pytest.mark.long


def velocity(config):
    return pyfilo.simulate(config).traces["velocity"].values


@pytest.mark.parametrize("name", ["case1_layer_elastic", "case2_layer_q", "case3_ocean_flat"])
def test_flat_layers_on_the_peers_grid(shared, name):
    case = describe(shared, name)
    errors = misfits(
        velocity(config_of(shared, name, absorber=20)), table(shared, name), case["dt_s"], case["lowpass_hz"]
    )
    print("\n", name, errors.round(2))
    assert errors.max() < 3


def test_a_sloping_seafloor_converges(shared, tmp_path):
    name = "case4_ocean_wedge"
    runs = [
        velocity(config_of(shared, name, tmp_path, spacing=size, absorber=cells))
        for size, cells in ((0.2, 10), (0.1, 20), (0.05, 20))
    ]
    coarse, fine = (misfits(*pair, 0.048, 0.6) for pair in (runs[:2], runs[1:]))
    peer = misfits(table(shared, name, "openswpc_100m.csv"), table(shared, name), 0.048, 0.6)
    print("\n200 to 100 m", coarse.round(1), "\n100 to 50 m", fine.round(1), "\nthe peer's", peer.round(1))
    print("from the peer at 50 m", misfits(runs[2], table(shared, name), 0.048, 0.6).round(1))
    assert (fine < coarse).all()
    assert (fine < peer).all()


@pytest.mark.parametrize("q", [30, 100])
def test_the_measured_q(q):
    """With one Q for all waves, the response at ω is the elastic one at ω c0/c, which gives the complex c."""
    band, duration = (0.2, 3.0), 0.6

    def response(**loss):
        config = {
            "grid": {"x": [-1.5, 13.5], "y": [-1.5, 1.5], "bottom": 3, "spacing": 0.125},
            "model": {"layer": [{"top": 0, "density": 2.6, "vp": 5, "vs": 2.9} | loss]},
            "attenuation": {"band": band},
            "time": {"duration": 10, "dt": 0.008},
            "source": [{"x": 0, "y": 0, "depth": 0, "impulse": [0, 1, 0], "duration": duration, "shape": "gaussian"}],
            "station": [{"name": "A", "x": 12, "y": 0}],
            "output": {"dt": 0.04},
        }
        trace = pyfilo.simulate(config).traces["velocity"][0, 1]
        time = trace["time"].values - duration / 2
        return lambda omega: (
            trace.values @ np.exp(-1j * omega * time) / (omega * np.exp(-((omega * duration / 12) ** 2)))
        )

    elastic, lossy, frequency = response(), response(qp=q, qs=q), np.geomspace(*band, 12)
    slowing = np.array(
        [newton(lambda s, w=w: s**2 * elastic(w * s) - lossy(w), 1 + 0j, x1=1 - 0.01j) for w in 2 * np.pi * frequency]
    )
    measured = -slowing.real / (2 * slowing.imag)
    print("\nQ", measured.round(1))
    np.testing.assert_allclose(measured, q, rtol=0.05)
    np.testing.assert_allclose(1 / slowing.real, 1 + np.log(frequency) / (np.pi * q), rtol=2e-3)


@pytest.mark.parametrize(("vs", "q"), [(0.7, None), (0.7, 50), (0.3, None)])
def test_energy_falls_for_20000_steps_with_water_and_sediment_in_the_absorber(vs, q):
    sediment = {"top": 1, "density": 1.9, "vp": 2, "vs": vs} | ({"qp": 2 * q, "qs": q} if q else {})
    config = {
        "grid": {"x": [-1, 1], "y": [-0.8, 0.8], "bottom": 2.6, "spacing": 0.1},
        "model": {"layer": [sediment, {"top": 1.6, "density": 2.6, "vp": 5.5, "vs": 3.2}]},
        "time": {"duration": 160, "dt": 0.008},
        "source": [{"x": 0, "y": 0, "depth": 1.3, "tensor": [0.3, -0.8, 0.5, 0.4, -0.6, 0.7], "duration": 2}],
        "stations": {"spacing": 1},
    }
    energy = np.array(pyfilo.simulate(config).summary["kinetic_energy"]["joules"])
    fifths = energy.reshape(5, -1).mean(axis=1) / energy.max()
    print("\n", vs, q, fifths)
    assert (np.diff(np.maximum(fifths, 1e-9)) <= 0).all()  # below that is the rounding of the static stress
    assert fifths[-1] < 1e-4
