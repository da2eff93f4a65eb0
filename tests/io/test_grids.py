"""Grids and volumes, as files and as xarray objects."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from pyfilo import InputError
from pyfilo.earth.volume._projection import Frame
from structure_cases import FACES, KM_DOWN, MUD, ROCK, at, build, grid, settings


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize(("step", "turn"), [(1, 0), (-1, 360)])
def test_a_cubic_through_a_geographic_grid(tmp_path, order, step, turn):
    def depth(lat, lon):
        return 3 + 0.5 * (lat - 45) + 0.3 * (lon - turn + 125) ** 3

    axes = {"lat": np.linspace(44, 46, 7)[::step], "lon": np.linspace(-126, -124, 9)[::step] + turn}
    about = {"units": "m", "positive": "up"}
    path = grid(tmp_path / "g.nc", lambda **at: -1e3 * depth(**at), about, **{name: axes[name] for name in order})
    frame = Frame(45, -125, 20)
    model = build(frame, layer=[ROCK | {"top": path}])
    lat, lon = np.array([44.31, 45.77, 47]), np.array([-124.2, -125.9, -125.5])
    assert_allclose(model.surfaces(*frame.to_xy(lat, lon))[1], depth(np.minimum(lat, 46), lon + turn), atol=1e-8)


def test_cartesian_grids_have_x_east_and_layers_pinch_out(tmp_path):
    path = grid(tmp_path / "g.nc", lambda y, x: 2 + x / 1e4 + 0 * y, y=[-5e4, 5e4], x=[-5e4, 0, 5e4])
    keys = KM_DOWN | {"layer": [MUD | {"top": path, "grid_axes": "m"}, ROCK]}
    east = np.array([-30.0, 5, 20])
    columns = build(**keys).columns(0 * east, east, FACES)
    assert_allclose(columns.top, [[-1, -1, 3], [0, 2.5, 3], [0, 4, 4]])
    assert_allclose(build(Frame(0, 0, 90), **keys).interface("rock", east, 0 * east), [3, 3, 4])
    assert settings(**keys).files() == [path]


def volume():
    axes = {"x": [-10.0, 10], "depth": [6.0, 2, 1, 0], "y": [10.0, 0, -10]}
    data = xr.Dataset(coords={name: (name, nodes, {"units": "km"}) for name, nodes in axes.items()})
    vs = 2 + 0.01 * data.x + 0.1 * data.depth + 0.02 * data.y
    return data.assign(
        Vs=(1e3 * vs).assign_attrs(units="m/s"), vp=(2 * vs).drop_attrs(deep=False), rho=(vs.dims, 0 * vs.values + 2)
    )


def test_a_volume_is_trilinear(tmp_path):
    volume().to_netcdf(tmp_path / "v.nc")
    for source in (volume(), tmp_path / "v.nc"):
        columns = build(volume=source).columns(np.array([3.0, 3]), np.array([-4.0, 50]), np.array([1.0, 4]))
        assert_allclose(columns.vs, np.add.outer([2.02, 2.16], [0.05, 0.25, 0.4]))
        assert np.isinf(columns.qs).all()
    assert settings(volume=volume()).model_dump() != settings(volume=volume() * 2).model_dump()


def test_water_in_a_volume_does_not_soften_the_seafloor():
    data = volume()
    data["Vs"].loc[{"depth": [0, 1]}] = 0
    assert_allclose([at(build(volume=data, seafloor=1.2), depth)[2] for depth in (1.1, 1.3)], [0, 2.2])
    with pytest.raises(InputError, match="give `seafloor`"):
        build(volume=data)


@pytest.mark.parametrize(
    ("value", "keys", "frame", "message"),
    [
        (2, {"grid_unit": None}, None, "set grid_unit"),
        (2, {"grid_positive": None}, None, "set grid_positive"),
        (2, {"grid_axes": None}, None, "set grid_axes"),
        (np.nan, {}, None, "4 blank nodes"),
        (-2000, {}, None, "check grid_unit and grid_positive"),
        (2, {"grid_axes": "degrees"}, None, "the model's origin"),
        (2, {"grid_axes": "degrees"}, Frame(33, 136), "far from the origin"),
    ],
)
def test_bad_grids(tmp_path, value, keys, frame, message):
    path = grid(tmp_path / "g.nc", lambda y, x: value + 0.0 * x, y=[0, 1], x=[0, 1])
    with pytest.raises(InputError, match=f"g.nc.*{message}"):
        build(frame, layer=[ROCK | {"top": path}], **KM_DOWN | keys)


@pytest.mark.parametrize("form", ["dataset", "array", "unnamed"])
def test_a_grid_in_memory_is_read_as_its_file_is(tmp_path, form):
    path = grid(
        tmp_path / "g.nc", lambda y, x: -2000 - 30 * x + y, {"units": "m", "positive": "up"}, y=[9, -9], x=[-9, 9]
    )
    dataset = xr.load_dataset(path)
    top = {"dataset": dataset, "array": dataset["z"], "unnamed": dataset["z"].rename(None)}[form]
    north, east = np.array([3.0, -5]), np.array([1.0, 7])
    floor = build(layer=[ROCK | {"top": top}], grid_axes="km").surfaces(north, east)[1]
    assert_allclose(floor, 2 + 0.03 * east - 0.001 * north)
    xr.testing.assert_identical(dataset, xr.load_dataset(path))
    with pytest.raises(InputError, match=r"the xarray grid z .*set grid_axes"):
        build(layer=[ROCK | {"top": top}])
