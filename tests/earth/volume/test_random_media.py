"""Random media, against their autocorrelations and spectra."""

from dataclasses import astuple

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gamma, kv

from structure_cases import FACES, KM_DOWN, MUD, ROCK, build, grid


def perturbation(x, y, faces, seed=0, **random):
    model = build(layer=[ROCK | {"top": 0, "random": {"rms": 0.03} | random}], seed=seed)
    return model.columns(x, y, faces).vs[:, :-1] / 3.5 - 1


@pytest.mark.parametrize(
    ("random", "correlation"),
    [
        ({"shortest": 0.1}, lambda r: np.exp(-r)),
        ({"spectrum": "gaussian"}, lambda r: np.exp(-(r**2))),
        ({"spectrum": "von_karman", "hurst": 0.3}, lambda r: 2**0.7 / gamma(0.3) * r**0.3 * kv(0.3, r)),
    ],
)
def test_autocorrelation_along_each_axis(random, correlation):
    lengths, lags = np.array([10, 4, 0.5]), np.array([0.25, 0.5, 1, 2])
    centres = np.random.default_rng(0).uniform(-1e5, 1e5, (2, 250))
    faces = lengths[2] * np.arange(1, 200) / 4
    fields = [perturbation(*centres, faces, lengths=list(lengths), **random)[:, 1:] / 0.03]
    for lag in lags:
        measured = [np.mean(fields[0][:, : -int(4 * lag)] * fields[0][:, int(4 * lag) :])]
        for step in lag * np.diag(lengths[:2]) if lag == 1 else ():
            moved = perturbation(*(centres + step[:, None]), faces, lengths=list(lengths), **random)[:, 1:] / 0.03
            measured.append(np.mean(fields[0] * moved))
        # 12,000 correlation lengths leave a standard error of 0.013.
        assert_allclose(measured, correlation(lag), atol=0.04)
    assert abs(fields[0].mean()) < 0.04


def test_the_spectrum_holds_down_to_the_shortest_wavelength():
    from scipy.signal import welch

    x = np.arange(60) * 100.0
    wavenumber, power = welch(perturbation(x, x, np.arange(1, 4097) / 64, lengths=1), fs=64, nperseg=512)
    ratio = power.mean(axis=0) / (4 * 0.03**2 / (1 + (2 * np.pi * wavenumber) ** 2))
    assert_allclose([ratio[(wavenumber > low) & (wavenumber <= 2 * low)].mean() for low in (0.5, 1)], 1, atol=0.1)
    assert ratio[(wavenumber > 2) & (wavenumber <= 4)].mean() > 0.8
    assert ratio[wavenumber > 20].mean() < 0.05


def test_random_media_depend_on_seed_and_position_alone(tmp_path):
    path = grid(tmp_path / "g.nc", lambda y, x: 1 + x / 10 + y / 20, y=[-20, 20], x=[-20, 20])
    keys = KM_DOWN | {"layer": [MUD | {"top": path}, ROCK], "random": {"layers": "mud", "rms": 0.05, "lengths": [2, 1]}}
    model, (x, y) = build(**keys), np.random.default_rng(1).uniform(-20, 20, (2, 600))
    whole = model.columns(x, y, FACES)
    copy = cloudpickle.loads(cloudpickle.dumps(model))
    for part in (slice(0, 1), slice(599, 100, -1), slice(3, None, 7)):
        assert_array_equal(astuple(copy.columns(x[part], y[part], FACES)), np.array(astuple(whole))[:, part])
    assert all(array.flags.c_contiguous and array.dtype == float for array in vars(whole).values())
    assert (np.diff(whole.top) >= 0).all()
    assert (np.diff(np.sign(whole.vs)) >= 0).all()
    mud = whole.qs == 40
    change = whole.vs[mud] / 0.3 - 1
    assert_allclose([whole.vp[mud] / 1.7, whole.density[mud] / 1.8], [1 + change, 1 + 0.8 * change])
    assert 0.1 < np.abs(change).max() < 0.15 + 1e-12
    assert set(whole.vs[~mud]) == {0, 3.5}
    assert abs(np.corrcoef(change, build(**keys, seed=1).columns(x, y, FACES).vs[mud])[0, 1]) < 0.15
