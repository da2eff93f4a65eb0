"""Stores of Green's functions: reciprocity, building in parts, the file format and the import."""

import shutil
import subprocess
import sys
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from scipy.integrate import trapezoid

import pyfilo
import pyfilo_cmt
from commands import MPIRUN, edit
from folders import ROOT, TESTS
from pyfilo.plugin_api import Event, Frame, Reciprocal, StationEpoch, write_sac
from pyfilo.source._tensors import rotate_tensor, rotation_matrix
from pyfilo.source._time_functions import moment_function
from pyfilo_cmt import StoredGreens
from pyfilo_cmt.store._provider import Store
from pyfilo_cmt.store._pulses import PULSE_SPECTRA
from pyfilo_cmt.store._station_file import ELEMENTS, NODE_STATES, StoreStation, write_station
from solver_cases import write_plane

pytestmark = pytest.mark.usefixtures("undrawn")
STORED = TESTS / "stored/v1/greens"
TENSOR = np.array([0.3, -0.8, 0.5, 0.4, -0.6, 0.7])
SMALL = """
grid = { x = [-4, 4], y = [-3, 3], bottom = 4, spacing = 1, absorber = 6 }
time = { duration = 6 }
nodes = { x = [-1, 1], y = [0, 1], spacing = 1, depth = [1, 3] }
store = { band = [0.1, 0.4] }

[[model.layer]]
top = 0
density = 2.6
vp = 5.0
vs = 2.9

[[station]]
name = "A"
x = 3
y = -2
"""
ON_RANKS = """
import matplotlib.figure, pyfilo_cmt, pyfilo.fdm.plan._setup as setup
matplotlib.figure.Figure.savefig = lambda *_, **__: None
print(pyfilo_cmt.greens("greens.toml", "runs").get("spread", ""))
setup._memory_limit = lambda: 3e6  # holds one grid, and not two
print(pyfilo_cmt.greens("greens.toml", "auto").get("spread", ""))
"""
SECOND = '[[station]]\nname = "../ö B"\nx = -3\ny = 2\n'


def miss(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def build(config, **options):
    return pyfilo_cmt.greens(config, config.parent / "store", workers=1, **options)


def everything(folder):
    store = StoredGreens(folder)
    return np.array([store.traces(name, store.layout.nodes) for name in sorted(store.places)])


@pytest.fixture
def config(tmp_path):
    (tmp_path / "greens.toml").write_text(SMALL)
    return tmp_path / "greens.toml"


def test_the_store_matches_a_forward_run_under_a_sloping_seafloor(tmp_path):
    """So near the pole, north turns by 8° between the stations."""
    sediment = {"density": 2.0, "vp": 3.0, "vs": 1.5, "qp": 100, "qs": 50}
    layers = [
        sediment | {"top": write_plane(tmp_path / "floor.nc", (0.5, 0.05, 0.2), (-9, 9), (-9, 9))},
        {"density": 2.6, "vp": 5.0, "vs": 2.9, "top": write_plane(tmp_path / "rock.nc", (2, 0, 0.1), (-9, 9), (-9, 9))},
    ]
    solver = {
        "frame": {"latitude": 89.5, "longitude": 20, "rotation": 25},
        "grid": {"x": [-4, 4], "y": [-5, 5], "bottom": 5, "spacing": 0.6, "dz": 0.4, "absorber": 6},
        "model": {"layer": layers},
        "attenuation": {"band": [0.1, 0.4]},
        "station": [{"name": "LAND", "x": -2.2, "y": -4.1}, {"name": "SEA", "x": 1.3, "y": 3.7}],
    }
    nodes = {"latitude": [89.5, 89.5], "longitude": [19, 27], "spacing": 2, "depth": [-0.9, 3.3], "depth_spacing": 1.05}
    store = {"time": {"duration": 9}, "nodes": nodes, "store": {"band": [0.1, 0.4], "dt": 0.25}}
    summary = pyfilo_cmt.greens(solver | store, tmp_path / "store", workers=1)
    greens = Store(kind="store", path=tmp_path / "store").open(Event(0, 89.5, 20, 3, 5), (0.1, 0.4), 9)
    assert summary["stations"]["LAND"]["depth_km"] < 0 < 1 < summary["stations"]["SEA"]["depth_km"]
    assert [NODE_STATES[one] for one in greens.layout.states[0, 1]] == ["air", "water", "solid", "solid", "solid"]
    assert NODE_STATES[greens.layout.states[0, 4, 3]] == "absorber"
    for k in (2, 4):  # in the sediment just under the slope, and in the rock
        source = {"latitude": 89.5, "longitude": 21, "depth": greens.grid.depth[k], "tensor": list(TENSOR)}
        tables = {"source": [source | {"duration": 2.5, "start": -1.25}], "output": {"dt": 0.25}}
        forward = pyfilo.simulate(solver | tables | {"time": {"start": -1.25, "duration": 10.25}}, threads=1).traces
        np.testing.assert_allclose(forward.time, greens.start + greens.dt * np.arange(42))
        for name, expected in zip(("LAND", "SEA"), forward["velocity"].values, strict=True):
            found = TENSOR @ greens.read(StationEpoch(name, *greens.stations[name]), np.array([5 + k]))[0]
            assert max(miss(*pair) for pair in zip(found, expected, strict=True)) < 0.01
    with pytest.raises(pyfilo.InputError, match="marked water"):
        greens.traces("SEA", [6, 7])


def test_building_resumes_by_run_and_takes_more_stations(config, monkeypatch):
    made, real, folder = [], Reciprocal.run, config.parent / "store"

    def run(self, *arguments, **options):
        made.append(arguments[:2])
        if len(made) == 3:
            raise KeyboardInterrupt
        return real(self, *arguments, **options)

    monkeypatch.setattr(Reciprocal, "run", run)
    with pytest.raises(KeyboardInterrupt):
        build(config)
    assert not list(folder.glob("*.json")) + list(folder.glob("stations/*"))
    with pytest.raises(pyfilo.InputError, match="--resume or --overwrite"):
        build(config)
    edit(config, "vs = 2.9", "vs = 2.8")
    with pytest.raises(pyfilo.InputError, match="runs of another model"):
        build(config, resume=True)
    config.write_text(SMALL)
    assert build(config, resume=True)["runs"] == 1
    config.write_text(SMALL + SECOND)
    assert set(build(config, resume=True)["stations"]) == {"A", "../ö B"}
    assert made[3:] == [("A", "Z"), *(("../ö B", one) for one in "NEZ")]
    assert sorted(one.name for one in folder.rglob("*") if one.is_file()) == [
        "A.nc",
        "_._ö_B.nc",
        "report.html",
        "result.npz",
        "summary.json",
    ]
    in_parts = everything(folder)
    for old, new, message in [
        ("vs = 2.9", "vs = 2.8", "model changed"),
        ("[1, 3]", "[1, 1]", "nodes changed"),
        ("x = 3", "x = 2", "A has moved"),
        ("../ö B", "_._ö_B", "would replace it"),
    ]:
        config.write_text((SMALL + SECOND).replace(old, new))
        with pytest.raises(pyfilo.InputError, match=message):
            build(config, resume=True)
    config.write_text(SMALL + SECOND)
    assert build(config, overwrite=True)["runs"] == 6
    np.testing.assert_array_equal(everything(folder), in_parts)


@pytest.mark.skipif(not shutil.which("mpirun"), reason="needs MPI")
def test_two_ranks_share_the_runs_or_the_grid(config):
    pytest.importorskip("mpi4py")
    edit(config, "duration = 6", "duration = 2")
    build(config)
    done = subprocess.run(
        [*MPIRUN, "--mca", "mpi_yield_when_idle", "1", "--bind-to", "none", sys.executable, "-c", ON_RANKS],
        cwd=config.parent,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert sorted(done.stdout.split()) == ["grid", "runs"], done.stderr
    for name in ("runs", "auto"):
        assert miss(1e20 * everything(config.parent / name), 1e20 * everything(config.parent / "store")) < 1e-5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.1, 0.4]", "[25, 100]", "dt is 0.00"),
        ("[0.1, 0.4]", "[0.5, 0.6]", "resolves only 0.483 Hz"),
        ("0.4] }", "0.4], rise = 9 }", "line 5, store: rise must be at most 3.75 s"),
        ("0.4] }", "0.4], dt = 1 }", "dt must be at most 0.75 s"),
        ("depth = [1, 3]", "depth = [-5, -1]", "every node is in the air"),
        ("x = [-1, 1], y = [0, 1]", "latitude = 0, longitude = 0", r"need a \[frame\]"),
        ("spacing = 1, depth", "spacing = 1e-5, depth", "over 5,000,000 nodes"),
        ("x = 3", "x = 30", "station A is in the absorber"),
        ("duration = 6", "duration = 6, start = -1", "leave time.start out"),
        ("4, spacing = 1,", "4, spacing = 0.001,", "the run needs"),
    ],
)
def test_bad_configs(config, old, new, message):
    edit(config, old, new)
    with pytest.raises(pyfilo.InputError, match=message):
        build(config)
    assert not (config.parent / "store").exists()


def test_check_warns_of_a_coarse_grid_and_a_short_run(config):
    edit(config, "[0.1, 0.4]", "[0.1, 0.7]")
    edit(config, "duration = 6", "duration = 0.9")
    said = "\n".join(pyfilo.check(config))
    assert all(one in said for one in ("3 runs", "valid at 0.1-0.483 Hz", "reach A from no node"))


def test_a_store_of_version_1_opens():
    store = StoredGreens(STORED)
    assert (store.dt, store.start, store.band, store.grid.frame) == (0.5, -1, (0.1, 0.4), Frame(33, 136, 60))
    assert (store.stations, store.layout.nodes.tolist()) == ({"OLD": (33.1, 136.2)}, [1, 2, 3])
    np.testing.assert_array_equal(store.traces("OLD", [1, 3]), np.arange(3 * 18 * 8).reshape(3, 3, 6, 8)[::2])


def test_damaged_newer_and_mixed_stores_are_refused(tmp_path):
    with pytest.raises(pyfilo.InputError, match="holds no Green's functions"):
        StoredGreens(tmp_path)
    store = StoredGreens(shutil.copytree(STORED, tmp_path / "store"))
    with pytest.raises(pyfilo.InputError, match="no station NEW"):
        store.traces("NEW", [1])
    path = tmp_path / "store/stations/NEW.nc"
    write_station(
        path.parents[1], replace(store.layout, identity={"model": "other"}), StoreStation("NEW", 0, 0), lambda _: 0
    )
    with pytest.raises(pyfilo.InputError, match="differ in model"):
        StoredGreens(tmp_path / "store")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 2
    with pytest.raises(pyfilo.InputError, match=r"NEW\.nc was written by a newer"):
        StoredGreens(tmp_path / "store")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(pyfilo.InputError, match=r"NEW\.nc is damaged"):
        StoredGreens(tmp_path / "store")


@pytest.mark.parametrize("shape", PULSE_SPECTRA)
def test_pulse_spectra_are_those_of_the_solver(shape):
    share, cycles = np.linspace(-0.1, 4, 8201), np.array([0, 0.5, 1, 1.5, 2.2])
    rate = np.gradient(moment_function(share, 1, shape), share)
    expected = trapezoid(rate * np.exp(-2j * np.pi * cycles[:, None] * (share - 0.5)), share)
    np.testing.assert_allclose(PULSE_SPECTRA[shape](cycles), expected, atol=1e-4)


def test_importing_turns_scales_and_delays(tmp_path):
    """Files as OpenSWPC names them, on a grid turned by 30°, with one point dropped."""
    traces, green = np.random.default_rng(0).normal(size=(3, 3, 6, 20)), tmp_path / "green"
    green.mkdir()
    for point, force, element in np.ndindex(3, 3, 6):
        x, depth = [(0.5, 3.5), (-0.5, 1.5), (-0.5, 3.5)][point]
        header = {"user3": x, "user4": 0.5, "user5": depth, "user6": 10, "user7": 0, "user8": 30, "evla": point}
        path = green / f"a__b__{point:08d}__ST__{'xyz'[force]}__m{ELEMENTS[element]}__.sac"
        write_sac(path, traces[point, force, element], 0.2, 0, **header, evlo=point, stla=0, stlo=10, stdp=250)
    options = {"rise": 2, "time_step": 0.05, "band": (0.1, 0.4)}
    summary = pyfilo_cmt.import_greens(green, tmp_path / "store", **options)
    store = StoredGreens(tmp_path / "store")
    assert (summary["nodes"]["absent"], store.start, store.grid.frame) == (1, -0.95, Frame(0, 10, 30))
    x, y, up = 1e-9 * rotate_tensor(TENSOR, rotation_matrix(np.radians(-30))) @ traces[0]
    expected = [x * 3**0.5 / 2 - y / 2, x / 2 + y * 3**0.5 / 2, up]
    assert miss(TENSOR @ store.traces("ST", [3])[0], expected) < 1e-5
    with pytest.raises(pyfilo.InputError, match="store changed"):
        pyfilo_cmt.import_greens(green, tmp_path / "store", **options | {"shape": "cosine"}, resume=True)
    with pytest.raises(pyfilo.InputError, match="no multiple of time_step"):
        pyfilo_cmt.import_greens(green, tmp_path / "other", **options | {"time_step": 0.03})
    path.unlink()
    with pytest.raises(pyfilo.InputError, match="green_cmp = 'z'"):
        pyfilo_cmt.import_greens(green, tmp_path / "other", **options)
    assert not list((tmp_path / "other").rglob("*.nc*"))


def test_every_key_is_in_the_manual():
    from pyfilo_cmt.store._settings import SourceNodeSettings, StoreSettings

    text = (ROOT / "docs/greens.md").read_text()
    assert [
        key for one in (SourceNodeSettings, StoreSettings, Store) for key in one.model_fields if f"`{key}`" not in text
    ] == []
