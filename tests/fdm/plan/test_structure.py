"""3-D models, against closed forms and sums done by hand."""

from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from folders import ROOT
from pyfilo import InputError
from pyfilo.earth.volume._columns import Structure
from pyfilo.fdm.plan._model_settings import SharedRandomSettings, StructureLayerSettings, StructureSettings
from structure_cases import FACES, MUD, ORIGIN, ROCK, at, build, grid, settings


def test_a_layered_file_keeps_its_water_and_q(tmp_path):
    (tmp_path / "m").write_text("2 1.52 0 1.04 0 0\n1 1.7 0.3 1.8 80 40\n0 6 3.5 2.7 0 0\n")
    model = build(file=tmp_path / "m")
    assert isinstance(model, Structure)
    expected = [[0, 2, 3], [1.04, 1.8, 2.7], [1.52, 1.7, 6], [0, 0.3, 3.5], [np.inf, 80, np.inf], [np.inf, 40, np.inf]]
    assert_array_equal(np.concatenate(astuple(model.columns(ORIGIN, ORIGIN, FACES))), expected)
    assert_array_equal(model.surfaces(ORIGIN, ORIGIN), [[0], [2]])
    assert at(build(file=tmp_path / "m", water_vp=1.48), 1)[:2] == [1.04, 1.48]


def test_switches():
    layers = [MUD, ROCK]
    dry = build(layer=layers, sea=False)
    assert_array_equal(dry.columns(ORIGIN, ORIGIN, FACES).top, [[2, 3]])
    assert_array_equal(dry.surfaces(ORIGIN, ORIGIN), [[2], [2]])
    assert at(build(layer=layers, replace={"mud": "rock"}), 2.5) == [2.7, 6, 3.5, np.inf, np.inf]
    assert at(build(layer=layers, min_vs=0.5), 2.5) == [1.8, 1.7, 0.5, 80, 40]
    assert at(build(layer=layers, min_vs=0.5), 1)[2] == 0
    assert_allclose(at(build(layer=layers, min_vs=1.5), 2.5)[1:3], [1.5 * 2**0.5, 1.5])
    munk = build(layer=layers, munk=True)
    assert at(munk, 1.3, [1.2, 1.4])[1] == pytest.approx(1.5)
    assert at(munk, 0.6, [0.6, 0.7])[1] == pytest.approx(1.5 * (1 + 0.00737 * (np.e - 2)))


def test_gradients_are_cut_at_faces_and_interfaces_stay():
    model = build(layer=[MUD | {"top": 2.2, "vs": [0.2, 1.0]}, ROCK])
    assert_allclose([at(model, depth)[2] for depth in (2.19, 2.21, 2.6, 3.01)], [0, 0.35, 0.75, 3.5])


def test_flattening_keeps_vertical_travel_time():
    model = build(layer=[ROCK | {"top": 0}, ROCK | {"name": "deep", "top": 400}], flatten=True)
    base = model.interface("deep", ORIGIN, ORIGIN)[0]
    assert base == pytest.approx(6371 * np.log(6371 / 5971))
    columns = model.columns(ORIGIN, ORIGIN, np.arange(0, 410.0, 2))
    assert np.sum(np.diff(columns.top) / columns.vs[:, :-1]) == pytest.approx(400 / 3.5, rel=1e-7)


def test_a_layer_table_with_units_and_a_gradient(tmp_path):
    path = grid(tmp_path / "sea floor.nc", lambda y, x: -2000 + 0 * x, y=[0, 1], x=[0, 1])
    (tmp_path / "t.csv").write_text(
        "name;top (m);rho (kg/m3);Vp;Vs;Vs bottom;Qp;Qs;grid_unit;grid_positive\n"
        "mud;sea floor.nc;1800;1,7;0,2;0,6;80;40;m;up\nrock;3000;2700;6;3,5\n"
    )
    model = build(layers=tmp_path / "t.csv", grid_axes="km")
    assert_allclose([at(model, 2.1), at(model, 3)], [[1.8, 1.7, 0.3, 80, 40], [2.7, 6, 3.5, np.inf, np.inf]])
    assert settings(layers=tmp_path / "t.csv").files() == [tmp_path / "t.csv", path]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "m"}, "exactly one of"),
        ({"layer": [MUD | {"vp": 1700}]}, r"layer\[1\]: give velocities in km/s"),
        ({"layer": [MUD | {"vs": 0}]}, "leave the sea out"),
        ({"layer": [ROCK | {"qs": 50}]}, "both qp and qs"),
        ({"layer": [MUD | {"top": 2000}]}, "in metres"),
        ({"layer": [MUD | {"top": "absent.nc"}]}, "absent.nc does not exist"),
        ({"layer": [MUD | {"top": __file__}]}, "is not netCDF"),
        ({"layer": [MUD | {"vs": [0.3, 0.5]}]}, "half-space"),
        ({"layer": [ROCK, MUD]}, "from the top down"),
        ({"layer": [MUD, MUD]}, "two layers are named"),
        ({"replace": {"mud": "rok"}}, "did you mean 'rock'"),
        ({"random": {"rms": 3, "lengths": 1}}, "0.03 for 3 %"),
        ({"random": {"rms": 0.03, "lengths": 1, "spectrum": "von_karman"}}, "give hurst"),
        ({"random": {"rms": 0.03, "length": 1}}, "did you mean 'lengths'"),
        ({"random": [{"rms": 0.03, "lengths": 1}] * 2}, "two random media"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(InputError, match=message):
        build(**{"layer": [MUD, ROCK]} | keys)


def test_every_key_is_in_the_manual():
    from pyfilo.jobs.prism._settings import PrismSettings

    text = (ROOT / "docs" / "earth-models.md").read_text()
    schemas = [StructureSettings, StructureLayerSettings, SharedRandomSettings, PrismSettings]
    assert [key for schema in schemas for key in schema.model_fields if f"`{key}`" not in text] == []
