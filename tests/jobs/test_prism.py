"""The prism builder, against its rule worked by hand."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyfilo
from commands import pyfilo_command
from problems import borehole
from pyfilo.config._loading import load_settings
from pyfilo.earth.prism._interpolation import distance_outside, spline_in_tension
from pyfilo.earth.prism._layering import depths_of_average_vs
from pyfilo.earth.volume._projection import Frame
from pyfilo.fdm.plan._model_settings import StructureSettings
from pyfilo.fdm.plan._structure import build_structure

pytestmark = pytest.mark.usefixtures("undrawn")
FRAME = Frame(33.2, 136.6)
BEDROCK = {"name": "basement", "top": 8, "density": 2.65, "vp": [5.5, 5.8], "vs": 3.2, "qp": 680, "qs": 400}
MANTLE = {"name": "mantle", "top": 20, "density": 3.2, "vp": 8, "vs": 4.7}
# With h km of Vs 0.3 over Vs 2.3, the average reaches v at 2h / (2.3 - v).
PER_KM = 2 / (2.3 - np.array([0.5, 0.8, 1.0, 1.5]))


def seafloor(lat, lon):
    return 2 - (lat - 33.2) + 0.5 * (lon - 136.6)


@pytest.fixture
def config(tmp_path):
    rows = ["station,latitude,longitude,profile"]
    for name, lat, lon, mud in [
        ("A", 33.1, 136.5, 0.5),
        ("B", 33.3, 136.6, 1),
        ("C", 33.1, 136.7, 3),
        ("D", 34, 136, 1),
    ]:
        (tmp_path / name).write_text(f"{seafloor(lat, lon)} 1.5 0 1\n{mud} 1.7 0.3 1.8\n0 4 2.3 2.4\n")
        rows.append(f"{name},{lat},{lon},{name}")
    (tmp_path / "stations.csv").write_text("\n".join(rows))
    (tmp_path / "outline").write_text("> prism\n136.4 33\n136.8 33\n136.8 33.4\n136.4 33.4\n")
    axes = xr.Dataset(coords={"lat": np.linspace(32.6, 33.8, 13), "lon": np.linspace(136, 137.2, 13)})
    axes.assign(z=-1e3 * seafloor(axes.lat, axes.lon)).to_netcdf(tmp_path / "floor.nc")
    files = {"stations": tmp_path / "stations.csv", "polygon": tmp_path / "outline", "seafloor": tmp_path / "floor.nc"}
    return files | {"grid_unit": "m", "grid_positive": "up", "spacing": 1, "layer": [BEDROCK, MANTLE]}


def model_in(folder, frame=FRAME):
    return build_structure(load_settings({"layers": folder / "layers.csv"}, StructureSettings), frame)


def test_the_rule():
    top, vs = np.array([0, 1, 2.0]), np.array([0.4, 1.0, 2.0])
    assert_allclose(depths_of_average_vs(top, vs, [0.3, 0.4, 0.5, 0.7, 1, 2, 3]), [0, 0, 1.2, 2, 2.6, np.inf, np.inf])
    assert_allclose(depths_of_average_vs(top, np.array([0.4, 1.0, 0.2]), [0.5, 0.8]), [1.2, np.inf])


def test_a_fast_skin_ends_no_layer():
    top, vs = np.array([0, 0.05, 1.05]), np.array([1.8, 0.6, 1.6])
    assert_allclose(
        depths_of_average_vs(top, vs, [0.5, 0.8, 1.0, 2.0]), [0, 1.05 + 0.15 / 0.8, 1.05 + 0.36 / 0.6, np.inf]
    )


def test_the_spline_meets_its_points_and_its_equation():
    known, values = np.array([[0.0, 0], [10, 0], [0, 10], [10, 10]]), np.array([[1.0], [3], [2], [7]])
    assert_allclose(spline_in_tension(known, values, known, 0.4), values)
    step = 0.05
    patch = np.mgrid[-2:3, -2:3].reshape(2, -1).T * step + [3, 6]
    z = spline_in_tension(known, values, patch, 0.4).reshape(5, 5)

    def laplacian(z):
        return (z[2:, 1:-1] + z[:-2, 1:-1] + z[1:-1, 2:] + z[1:-1, :-2] - 4 * z[1:-1, 1:-1]) / step**2

    assert 0.6 * 10**2 * laplacian(laplacian(z))[0, 0] == pytest.approx(0.4 * laplacian(z)[1, 1], rel=0.02)


def test_distance_from_a_concave_polygon():
    ell = np.array([[0.0, 0], [4, 0], [4, 1], [1, 1], [1, 4], [0, 4], [0, 0]])
    points = np.array([[0.5, 3], [3, 0.5], [0.5, 1], [3, 2], [7, 5], [-1, 1]])
    for polygon in (ell, ell[::-1]):
        assert_allclose(distance_outside(polygon, points), [0, 0, 0, 1, 5, 1])


def test_the_simulation_reads_what_the_builder_writes(config, tmp_path):
    summary = pyfilo.prism(config, tmp_path / "out")
    assert summary["warnings"] == ["D is outside the polygon and is left out"]
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["layers"] == summary["layers"]
    lat, lon = np.array([33.1, 33.3, 33.1, 33.7, 32.7]), np.array([136.5, 136.6, 136.7, 136.1, 137.1])
    model, floor = model_in(tmp_path / "out"), seafloor(lat, lon)
    tops = np.column_stack([model.interface(name, *FRAME.to_xy(lat, lon)) for name in summary["layers"]])
    assert_allclose(tops[:, 0], floor, atol=1e-9)
    assert_allclose(tops[:3, 1:5], np.minimum(floor[:3, None] + np.outer([0.5, 1, 3], PER_KM), 8), atol=1e-5)
    assert_allclose(tops[:3, 5:], [[8, 20]] * 3)
    assert_allclose(tops[3:, 5], floor[3:], atol=1e-9)
    columns = model.columns(*FRAME.to_xy(lat[:1], lon[:1]), np.empty(0))
    assert_allclose(columns.vp[0], [1.5, 1.8, 2.2, 2.4, 3, 3.5, 5.65, 8])
    assert_allclose(columns.qs[0], [np.inf, 100, 160, 200, 300, 400, 400, np.inf])
    with pytest.raises(pyfilo.InputError, match="already holds"):
        pyfilo.prism(config, tmp_path / "out")


def test_the_command_with_one_station_in_km(tmp_path):
    (tmp_path / "m").write_text("1 1.7 0.3 1.8\n0 4 2.3 2.4\n")
    (tmp_path / "s.csv").write_text("station,x,y,profile\nA,15,2,m\n")
    (tmp_path / "layers.csv").write_text("name top density vp vs\nrock 6 2.7 6 3.5\n")
    (tmp_path / "p.toml").write_text(
        'stations = "s.csv"\nlayers = "layers.csv"\nseafloor = 2\ntaper = 4\nspacing = 0.5\n'
        "polygon = [[0, 0], [20, 0], [20, 5], [0, 5]]\n"
    )
    assert "1 stations" in pyfilo.check(tmp_path / "p.toml")[0]
    assert pyfilo_command("prism", "p.toml", cwd=tmp_path).returncode == 0
    north, east = np.array([3, 7, 3, 99.0]), np.array([18, 10, 25, 99.0])
    assert_allclose(model_in(tmp_path / "out", None).interface("rock", north, east), [6, 4, 2, 2])
    with pytest.raises(pyfilo.InputError, match="would replace the job's input"):
        pyfilo.prism(tmp_path / "p.toml", tmp_path, overwrite=True)


def test_a_network_of_posteriors(config, tmp_path):
    (tmp_path / "net.csv").write_text("station,latitude,longitude,water_depth\nA,33.1,136.5,1\nB,33.3,136.6,99\n")
    network = borehole(iterations=700) | {"stations": {"table": str(tmp_path / "net.csv")}, "model": {"max_depth": 5.0}}
    pyfilo.invert_network(network, tmp_path / "net", workers=1)
    summary = pyfilo.prism(config | {"stations": tmp_path / "net"}, tmp_path / "out")
    assert "B failed in the inversion and is left out" in summary["warnings"]
    assert any("A has 1 km of water" in warning for warning in summary["warnings"])
    depth = np.arange(1.001, 5, 0.002)
    average = np.cumsum(pyfilo.load(tmp_path / "net/stations/A").values("vs", depth).mean(axis=0)) / np.arange(1, 2001)
    assert sum(summary["thickness_km"]["A"][:4]) == pytest.approx(depth[np.argmax(average >= 1.5)] - 1, abs=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"polygon": [[33, 136], [34, 136], [34, 137]]}, "longitude and then latitude"),
        ({"polygon": [[130, 30], [131, 30], [131, 31]]}, "no station is inside"),
        ({"polygon": [[136, 33], [137, 34]]}, "three corners"),
        ({"layer": [MANTLE | {"top": 1}]}, "not below the seafloor"),
        ({"layer": [MANTLE | {"name": "prism2"}]}, "a name of its own"),
        ({"layer": None}, "from the bedrock down"),
        ({"prism": [{"vp": 3, "vs": vs, "density": 2} for vs in (1, 0.5)]}, "vs must rise"),
        ({"spacing": 0.001}, "raise spacing"),
        ({"seafloor": 2000}, "in metres"),
    ],
)
def test_bad_input_writes_nothing(config, tmp_path, keys, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.prism(config | keys, tmp_path / "out")
    assert not (tmp_path / "out").exists()
