"""The samples must not depend on who computed them, or on what happened on the way."""

import contextlib
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pyfilo
from commands import MPIRUN, PYFILO, edit, pyfilo_command, shorten

# The forward model is slow while a file "slow" exists, so that a run can be caught half way.
PHYSICS = """
import os, time
import numpy as np

def s_time(model, depths):
    if os.path.exists("slow"):
        open(f"worker.{os.getpid()}", "w").close()
        time.sleep(0.003)
    return np.interp(depths, model.top_depth, np.cumsum([0, *(model.thickness / model.vs)[:-1]]))
"""


def make_job(folder):
    pyfilo.example("function", folder)
    (folder / "physics.py").write_text(PHYSICS)
    edit(folder / "function.toml", "burn_in = 2000", "burn_in = 300")
    edit(folder / "function.toml", "sigma = 0.05", "sigma = [0.01, 0.2]")
    return shorten(folder / "function.toml", 1500)


@pytest.fixture
def job(tmp_path):
    return make_job(tmp_path)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return pyfilo.invert(make_job(tmp_path_factory.mktemp("unbroken")), workers=1)


def assert_same(posterior, expected):
    for group in ("posterior", "layers", "sample_stats"):
        xr.testing.assert_identical(posterior.groups[group], expected.groups[group])


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("prefix", [[], MPIRUN], ids=["two workers", "two ranks"])
def test_workers_and_ranks_give_the_samples_of_one_process(job, unbroken, prefix):
    result = pyfilo_command("invert", job.name, "--workers", 2, cwd=job.parent, prefix=prefix)
    assert (result.returncode, result.stdout.count("Report:")) == (0, 1), result.stderr
    assert_same(pyfilo.load(job.with_name("out")), unbroken)


def test_bad_input_under_mpi_is_one_message(job):
    edit(job, "max_depth", "max_dept")
    result = pyfilo_command("invert", job, cwd=job.parent, prefix=MPIRUN)
    assert (result.returncode, result.stderr.count("unknown key")) == (2, 1)


def test_a_network_under_mpi_equals_its_stations_alone(tmp_path, station):
    pyfilo.example("network", tmp_path / "net")
    result = pyfilo_command("invert", shorten(tmp_path / "net/network.toml"), cwd=tmp_path, prefix=MPIRUN)
    assert result.returncode == 0, result.stderr
    assert_same(pyfilo.load(tmp_path / "out/stations/OBS1"), pyfilo.invert(shorten(station), workers=1))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill -9"])
def test_a_stopped_run_leaves_no_worker_and_resumes_exactly(job, unbroken, stop):
    job.with_name("slow").touch()
    process = subprocess.Popen(
        [*PYFILO, "invert", job.name, "--workers", "2"],
        cwd=job.parent,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(job.with_name("out").joinpath("checkpoint.npz").exists)
    with pytest.raises(pyfilo.InputError, match="another run"):
        pyfilo.invert(job, job.with_name("out"), resume=True)
    process.send_signal(stop)
    assert process.wait(60) == (130 if stop == signal.SIGINT else -9)
    workers = [path.suffix[1:] for path in job.parent.glob("worker.*")]
    assert workers
    wait_for(lambda: not any(map(is_running, workers)), 20)
    assert not job.with_name("out").joinpath("summary.json").exists()
    assert_same(pyfilo.invert(job, job.with_name("out"), resume=True, workers=1), unbroken)


@pytest.mark.parametrize("signalled", [slice(None), slice(1, 2)], ids=["every rank", "a serving rank"])
def test_sigterm_to_ranks_saves_and_ends_with_130(job, unbroken, signalled):
    job.with_name("slow").touch()
    launcher = subprocess.Popen(
        [*MPIRUN, *PYFILO, "invert", job.name], cwd=job.parent, stderr=subprocess.PIPE, text=True
    )
    try:
        wait_for(
            lambda: (
                len(list(job.parent.glob("worker.*"))) == 2 and job.with_name("out").joinpath("checkpoint.npz").exists()
            )
        )
        job.with_name("out").joinpath("checkpoint.npz").unlink()
        for rank in sorted(int(path.suffix[1:]) for path in job.parent.glob("worker.*"))[signalled]:
            os.kill(rank, signal.SIGTERM)
        said = launcher.communicate(timeout=60)[1]
    finally:
        launcher.terminate()
    assert (launcher.returncode, said.count("Interrupted"), "Traceback" in said) == (130, 1, False)
    assert job.with_name("out").joinpath("checkpoint.npz").exists()
    job.with_name("slow").unlink()
    assert_same(pyfilo.invert(job, job.with_name("out"), resume=True, workers=1), unbroken)


def test_a_file_system_without_locks(job, tmp_path):
    (tmp_path / "no_locks.c").write_text(
        "#include <errno.h>\nint flock(int fd, int how) { errno = ENOLCK; return -1; }\n"
    )
    subprocess.run(["gfortran", "-shared", "-fPIC", "-o", "no_locks.so", "no_locks.c"], cwd=tmp_path, check=True)
    edit(job, "iterations = 1500", "iterations = 400")
    prefix = ["env", "-u", "HDF5_USE_FILE_LOCKING", f"LD_PRELOAD={tmp_path / 'no_locks.so'}"]
    result = pyfilo_command("invert", job.name, "--workers", 1, cwd=job.parent, prefix=prefix)
    assert result.returncode == 0, result.stderr


@pytest.mark.long
@pytest.mark.parametrize("prefix", [[], MPIRUN], ids=["two workers", "two ranks"])
def test_a_signal_at_any_moment_ends_the_run_and_it_resumes(job, unbroken, prefix):
    command = [*prefix, *PYFILO, "invert", job.name, "--workers", "2", "--resume", "-o"]
    began = time.monotonic()
    subprocess.run([*command, "whole"], cwd=job.parent, check=True)
    for number, delay in enumerate(np.linspace(0.05, 1, 12) * (time.monotonic() - began)):
        process = subprocess.Popen(
            [*command, f"out{number}"], cwd=job.parent, stderr=subprocess.PIPE, text=True, process_group=0
        )
        time.sleep(delay)
        ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split() if prefix else []
        for target in map(int, ranks or [-process.pid]):
            with contextlib.suppress(ProcessLookupError):
                os.kill(target, signal.SIGTERM)
        said = process.communicate(timeout=60)[1]
        assert process.returncode in (0, 130, 143, -signal.SIGTERM), said
        assert_same(pyfilo.invert(job, job.with_name(f"out{number}"), resume=True, workers=1), unbroken)


def test_a_finished_run_is_extended_even_after_a_full_disk(job, unbroken):
    out = job.with_name("out")
    edit(job, "iterations = 1500", "iterations = 777")
    pyfilo.invert(job, out, workers=1)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    edit(job, "iterations = 777", "iterations = 1500")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    result = pyfilo_command("invert", job.name, "--resume", "--workers", 1, cwd=job.parent, preexec_fn=small_disk)
    assert result.returncode == 1
    assert "cannot write" in result.stderr
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert_same(pyfilo.invert(job, out, resume=True, workers=1), unbroken)


def test_a_change_or_damage_is_detected(job):
    out = job.with_name("out")
    edit(job, "iterations = 1500", "iterations = 400")
    job.with_name("constants_of_site.py").write_text("GAIN = 1\n")
    edit(job.with_name("physics.py"), "import os", "import constants_of_site, os")
    pyfilo.invert(job, out, workers=1)
    changes = [
        (job.with_name("constants_of_site.py"), "1", "2", r"\[data\] changed"),
        (job, "[0.3, 3.0]", "[0.3, 3.1]", r"\[prior\] changed"),
        (job.with_name("times.csv"), "\n2.2,", "\n2.21,", "the data of times changed"),
        (job.with_name("physics.py"), "[0, *", "[0.1, *", r"\[data\] changed"),
    ]
    for path, old, new, message in changes:
        edit(path, old, new)
        with pytest.raises(pyfilo.InputError, match=message):
            pyfilo.invert(job, out, resume=True)
        edit(path, new, old)
    (out / "checkpoint.npz").write_bytes((out / "checkpoint.npz").read_bytes()[:5000])
    with pytest.raises(pyfilo.InputError, match="damaged"):
        pyfilo.invert(job, out, resume=True)


def test_thinning_bounds_the_samples_and_survives_a_resume(tmp_path):
    from problems import borehole

    settings = {"ladders": 1, "chains": 8, "cold_chains": 8}
    pyfilo.invert(borehole(iterations=3000, **settings), tmp_path, workers=1)
    resumed = pyfilo.invert(borehole(iterations=20_000, **settings), tmp_path, resume=True, workers=1)
    assert_same(resumed, pyfilo.invert(borehole(iterations=20_000, **settings), workers=1))
    assert 2048 <= resumed.samples.sizes["draw"] <= 4096
