"""``pyfilo simulate`` as users run it: files, ranks, checkpoints and refusals."""

import json
import shutil
import signal
import tomllib

import numpy as np
import obspy
import pytest
import xarray

import pyfilo
from commands import MPIRUN, edit, pyfilo_command
from folders import TESTS
from pyfilo.fdm import _time_loop
from solver_cases import write_plane

pytestmark = pytest.mark.usefixtures("undrawn")
STORED = TESTS / "stored/v1/wavefield"
CONFIG = """
frame = { latitude = 33.0, longitude = 136.0 }
grid = { x = [-1.2, 1.2], y = [-1.0, 1.0], bottom = 2.0, spacing = 0.15, absorber = 7 }
time = { duration = 3.0, origin = 2020-05-01T12:00:00.25Z }
stations = { spacing = 1.0 }
output = { quantities = ["velocity", "pressure", "displacement"], dt = 0.1 }
snapshot = [{ plane = "floor", interval = 1.0 }, { plane = "y", at = 0.0, interval = 1.0 }]
station = [{ name = "../<b>", x = 0.02, y = 0.77 }]
source = [{ x = 0.03, y = 0.05, depth = 1.3, magnitude = 3.0, strike = 20, dip = 40, rake = 80, duration = 1.0 }]
[model]
layer = [
  { top = "floor.nc", density = 1.9, vp = 2.1, vs = 0.9, qp = 100, qs = 50 },
  { top = 1.0, density = 2.6, vp = 5.0, vs = 2.9, random = { rms = 0.04, lengths = 0.5 } },
]
"""


@pytest.fixture
def job(tmp_path):
    write_plane(tmp_path / "floor.nc", (0.25, 0.3, 0.1), [-2, 2], [-2, 2])  # it crosses the coast
    (tmp_path / "job.toml").write_text(CONFIG)
    return tmp_path / "job.toml"


def test_the_files(job):
    result = pyfilo.simulate(job, job.parent / "out", threads=1)
    trace = obspy.read(job.parent / "out/velocity/_.__b_.BXE.sac")[0]
    station, header = result.traces.sel(station="../<b>"), trace.stats.sac
    np.testing.assert_array_equal(trace.data, station["velocity"].sel(component="E"))
    assert trace.stats.starttime == obspy.UTCDateTime("2020-05-01T12:00:00.25")
    assert [header[key] for key in ("cmpaz", "cmpinc", "stdp", "stel", "mag")] == pytest.approx(
        [90, 90, 0, -333, 3], abs=0.01
    )
    distance, azimuth, _ = obspy.geodetics.gps2dist_azimuth(*(header[key] for key in ("evla", "evlo", "stla", "stlo")))
    assert [header["dist"], header["az"]] == pytest.approx([distance / 1000, azimuth], rel=0.005)
    assert "<b>" not in (job.parent / "out/report.html").read_text()
    assert json.loads((job.parent / "out/summary.json").read_text())["cell_updates_per_s"] > 0
    section = xarray.load_dataset(job.parent / "out/snapshots/y0.nc")
    assert np.isnan(section["divergence"][1, 0, -1])  # air above the sea
    water = section.sel(x=1.2, depth=0.2, time=1, method="nearest")
    assert abs(water["rotation_e"]) < 0.1 * np.abs(section["rotation_e"][1]).max()
    with pytest.raises(pyfilo.InputError, match="--overwrite"):
        pyfilo.simulate(job, job.parent / "out")


def test_snapshots_agree_with_traces(job):
    config = tomllib.loads(CONFIG.replace("floor.nc", str(job.parent / "floor.nc")))
    config |= {"snapshot": [{"plane": "z", "at": 1.7, "interval": 0.3}], "stations": {}, "output": {"dt": 0.02}}
    config["station"] = [{"name": "A", "x": 0.9, "y": 0.5, "depth": 1.7}]
    result = pyfilo.simulate(config, threads=1)
    snapshots = result.snapshots["z1.7"]["velocity_z"].sel(x=0.9, y=0.5, method="nearest")[:-1]
    trace = result.traces["velocity"].sel(station="A", component="Z").interp(time=snapshots["time"])
    assert np.abs(snapshots - trace).max() < 0.05 * np.abs(trace).max()


@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_and_threads_give_one_ranks_traces(job, ranks):
    serial = pyfilo.simulate(job, threads=1)
    xarray.testing.assert_equal(pyfilo.simulate(job, threads=ranks).traces, serial.traces)
    done = pyfilo_command("simulate", job, "-o", job.parent / "out", "--threads", 1, prefix=[*MPIRUN[:-1], str(ranks)])
    assert done.stdout.count("Report") == 1, done.stderr
    for file, whole in (("traces.nc", serial.traces), ("snapshots/floor.nc", serial.snapshots["floor"])):
        for name, values in xarray.load_dataset(job.parent / "out" / file).items():
            np.testing.assert_allclose(values, whole[name], atol=1e-5 * float(np.abs(whole[name]).max()))


def interrupt(job, monkeypatch):
    with monkeypatch.context() as patch:
        inject = _time_loop.Forcing.inject
        patch.setattr(
            _time_loop.Forcing, "inject", lambda *arguments: inject(*arguments) or signal.raise_signal(signal.SIGTERM)
        )
        with pytest.raises(KeyboardInterrupt):
            pyfilo.simulate(job, job.parent / "out", threads=1)


def test_a_stopped_run_resumes_exactly_and_only_as_the_same_job(job, monkeypatch):
    interrupt(job, monkeypatch)
    with pytest.raises(pyfilo.InputError, match="--resume or --overwrite"):
        pyfilo.simulate(job, job.parent / "out")
    done = pyfilo_command("simulate", job, "-o", job.parent / "out", "--resume", prefix=MPIRUN)
    assert done.stderr.count("resume on as many") == 1
    edit(job, "rake = 80", "rake = 81")
    with pytest.raises(pyfilo.InputError, match="source changed"):
        pyfilo.simulate(job, job.parent / "out", resume=True)
    edit(job, "rake = 81", "rake = 80")
    resumed, whole = pyfilo.simulate(job, job.parent / "out", resume=True), pyfilo.simulate(job, threads=1)
    xarray.testing.assert_equal(resumed.traces, whole.traces)
    xarray.testing.assert_equal(resumed.snapshots["y0"], whole.snapshots["y0"])
    assert not (job.parent / "out/checkpoint").exists()


def test_a_stored_checkpoint_of_format_1_resumes(tmp_path):
    shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    stored = json.loads(str(np.load(STORED / "checkpoint/100-0.npz")["header"]))["progress"]
    resumed, whole = pyfilo.simulate(STORED / "job.toml", tmp_path, resume=True), pyfilo.simulate(STORED / "job.toml")
    assert resumed.summary["kinetic_energy"]["joules"][0] == stored["energy"][0][1]
    assert resumed.summary["loop_seconds"] > stored["seconds"]
    np.testing.assert_allclose(
        resumed.traces["velocity"], whole.traces["velocity"], atol=1e-3 * float(whole.traces["velocity"].max())
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing = 0.15", "spacing = 0.0005", "GB on this machine"),
        ("duration = 3.0", "duration = 3.0, dt = 0.02", "unstable"),
        ("depth = 1.3", "depth = -0.2", "in the air"),
        ("depth = 1.3", "depth = 2.5", "in the absorber"),
        ("depth = 1.3", "depth = 0.1", "in the sea"),
        ("x = 0.03", "x = 1.5", "in the absorber"),
        ("y = 0.77", "y = 77", "the station"),
        ("bottom = 2.0", "bottom = 0.8", "below the deepest seafloor"),
        ("magnitude = 3.0, ", "", "moment or magnitude"),
        ("qs = 50", "qs = 2", "Q"),
        ("at = 0.0", "at = 9.0", "outside the grid"),
        ("dt = 0.1", "dt = 0.001", "output.dt"),
    ],
)
def test_bad_input_is_refused_before_anything_is_allocated(job, monkeypatch, old, new, message):
    monkeypatch.delattr(_time_loop, "Wavefield")
    edit(job, old, new)
    with pytest.raises(pyfilo.InputError, match=message):
        pyfilo.simulate(job, job.parent / "out")
    assert not (job.parent / "out").exists()


def test_a_blow_up_stops_the_run_with_its_cause():
    layers = [{"top": 0, "density": 1.9, "vp": 2, "vs": 0.7}, {"top": 0.6, "density": 2.6, "vp": 5.5, "vs": 3.2}]
    config = {
        "grid": {
            "x": [-0.6, 0.6],
            "y": [-0.6, 0.6],
            "bottom": 1.4,
            "spacing": 0.2,
            "dz": 0.1,
            "sponge": 0,
            "absorber": 8,
        },
        "model": {"layer": layers},
        "time": {"duration": 300},
        "source": [{"x": 0, "y": 0, "depth": 0.3, "force": [1, 0, 1], "duration": 3}],
        "stations": {"spacing": 1},
    }
    with pytest.raises(pyfilo.PyfiloError, match=r"grows without bound.*raise grid\.sponge"):
        pyfilo.simulate(config, threads=1)
