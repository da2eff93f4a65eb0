"""Stores of Green's functions: reciprocity, and building in parts."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import pyfilo
import pyfilo_cmt
from commands import MPIRUN, edit
from folders import ROOT
from pyfilo.plugin_api import Event, Reciprocal, StationEpoch
from pyfilo_cmt.store._provider import Store
from pyfilo_cmt.store._station_file import NODE_STATES
from solver_cases import write_plane
from stores import SECOND, SMALL, TENSOR, everything, miss

pytestmark = pytest.mark.usefixtures("undrawn")
ON_RANKS = """
import matplotlib.figure, pyfilo_cmt, pyfilo.fdm.plan._setup as setup
matplotlib.figure.Figure.savefig = lambda *_, **__: None
print(pyfilo_cmt.greens("greens.toml", "runs").get("spread", ""))
setup._memory_limit = lambda: 3e6  # holds one grid, and not two
print(pyfilo_cmt.greens("greens.toml", "auto").get("spread", ""))
"""


def build(config, **options):
    return pyfilo_cmt.greens(config, config.parent / "store", workers=1, **options)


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
    assert [NODE_STATES[state] for state in greens.layout.states[0, 1]] == ["air", "water", "solid", "solid", "solid"]
    assert NODE_STATES[greens.layout.states[0, 4, 3]] == "absorber"
    for k in (2, 4):  # in the sediment just under the slope, and in the rock
        source = {"latitude": 89.5, "longitude": 21, "depth": greens.grid.depth[k], "tensor": list(TENSOR)}
        tables = {"source": [source | {"duration": 2.5, "start": -1.25}], "output": {"dt": 0.25}}
        forward = pyfilo.simulate(solver | tables | {"time": {"start": -1.25, "duration": 10.25}}, threads=1).traces
        np.testing.assert_allclose(forward.time, greens.start + greens.dt * np.arange(42))
        for name, expected in zip(("LAND", "SEA"), forward["velocity"].values, strict=True):
            stored = TENSOR @ greens.read(StationEpoch(name, *greens.stations[name]), np.array([5 + k]))[0]
            assert max(miss(*pair) for pair in zip(stored, expected, strict=True)) < 0.01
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
    assert made[3:] == [("A", "Z"), *(("../ö B", letter) for letter in "NEZ")]
    assert sorted(path.name for path in folder.rglob("*") if path.is_file()) == [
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
    assert all(text in said for text in ("3 runs", "valid at 0.1-0.483 Hz", "reach A from no node"))


def test_every_key_is_in_the_manual():
    from pyfilo_cmt.store._settings import SourceNodeSettings, StoreSettings

    text = (ROOT / "docs/greens.md").read_text()
    assert [
        key
        for schema in (SourceNodeSettings, StoreSettings, Store)
        for key in schema.model_fields
        if f"`{key}`" not in text
    ] == []
