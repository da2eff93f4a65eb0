"""3-D models, against closed forms and sums done by hand."""

from dataclasses import astuple

import cloudpickle
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from obspy.geodetics.base import calc_vincenty_inverse
from scipy.special import gamma, kv

from folders import ROOT
from pyfilo import InputError
from pyfilo.config._loading import load_settings
from pyfilo.earth.volume._columns import Structure
from pyfilo.earth.volume._projection import Frame
from pyfilo.fdm.plan._model_settings import LayerSettings, SharedRandomSettings, StructureSettings
from pyfilo.fdm.plan._structure import build_structure

MUD = {"name": "mud", "top": 2, "density": 1.8, "vp": 1.7, "vs": 0.3, "qp": 80, "qs": 40}
ROCK = {"name": "rock", "top": 3, "density": 2.7, "vp": 6.0, "vs": 3.5}
ORIGIN, FACES = np.zeros(1), np.arange(-1, 6.1, 0.5)
KM_DOWN = {"grid_unit": "km", "grid_positive": "down", "grid_axes": "km"}


def settings(**keys):
    return load_settings(keys, StructureSettings)


def build(frame=None, **keys):
    return build_structure(settings(**keys), frame)


def at(model, depth, faces=FACES):
    """Return density, Vp, Vs, Qp and Qs at a depth beneath the origin."""
    top, *values = astuple(model.columns(ORIGIN, ORIGIN, faces))
    return [one[0, np.sum(top <= depth) - 1] for one in values]


def grid(path, depth, attributes=None, **axes):
    values = depth(**dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)))
    xr.Dataset({"z": (tuple(axes), values, attributes)}, axes).to_netcdf(path)
    return path


@pytest.mark.parametrize("rotation", [0, 30])
def test_projection_keeps_geodesic_distance_and_azimuth(rotation):
    frame = Frame(33, 179.9, rotation)
    for place in [(33.4, 179.9), (32.7, -179.7), (33.1, 179.5)]:
        metres, azimuth, _ = calc_vincenty_inverse(33, 179.9, *place)
        x, y = frame.to_xy(*place)
        assert np.hypot(x, y) == pytest.approx(0.9999e-3 * metres, rel=1e-5)
        assert np.cos(np.arctan2(y, x) - np.radians(azimuth - rotation)) == pytest.approx(1, abs=1e-9)
        assert_allclose(frame.to_geographic(x, y), np.mod(place, 360), atol=1e-9)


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


def test_a_layer_table_with_units_and_a_gradient(tmp_path):
    path = grid(tmp_path / "sea floor.nc", lambda y, x: -2000 + 0 * x, y=[0, 1], x=[0, 1])
    (tmp_path / "t.csv").write_text(
        "name;top (m);rho (kg/m3);Vp;Vs;Vs bottom;Qp;Qs;grid_unit;grid_positive\n"
        "mud;sea floor.nc;1800;1,7;0,2;0,6;80;40;m;up\nrock;3000;2700;6;3,5\n"
    )
    model = build(layers=tmp_path / "t.csv", grid_axes="km")
    assert_allclose([at(model, 2.1), at(model, 3)], [[1.8, 1.7, 0.3, 80, 40], [2.7, 6, 3.5, np.inf, np.inf]])
    assert settings(layers=tmp_path / "t.csv").files() == [tmp_path / "t.csv", path]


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
        found = [np.mean(fields[0][:, : -int(4 * lag)] * fields[0][:, int(4 * lag) :])]
        for step in lag * np.diag(lengths[:2]) if lag == 1 else ():
            moved = perturbation(*(centres + step[:, None]), faces, lengths=list(lengths), **random)[:, 1:] / 0.03
            found.append(np.mean(fields[0] * moved))
        # 12,000 correlation lengths leave a standard error of 0.013.
        assert_allclose(found, correlation(lag), atol=0.04)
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
    assert all(one.flags.c_contiguous and one.dtype == float for one in vars(whole).values())
    assert (np.diff(whole.top) >= 0).all()
    assert (np.diff(np.sign(whole.vs)) >= 0).all()
    mud = whole.qs == 40
    change = whole.vs[mud] / 0.3 - 1
    assert_allclose([whole.vp[mud] / 1.7, whole.density[mud] / 1.8], [1 + change, 1 + 0.8 * change])
    assert 0.1 < np.abs(change).max() < 0.15 + 1e-12
    assert set(whole.vs[~mud]) == {0, 3.5}
    assert abs(np.corrcoef(change, build(**keys, seed=1).columns(x, y, FACES).vs[mud])[0, 1]) < 0.15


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


def test_every_key_is_in_the_manual():
    from pyfilo.jobs.prism._settings import PrismSettings

    text = (ROOT / "docs" / "earth-models.md").read_text()
    schemas = [StructureSettings, LayerSettings, SharedRandomSettings, PrismSettings]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == []
