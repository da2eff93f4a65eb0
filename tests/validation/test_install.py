"""The main job runs from each kind of install, in an empty environment outside the checkout. These use git's HEAD."""

import os
import subprocess
import venv

import pytest

from commands import shorten
from folders import ROOT

pytestmark = pytest.mark.long
CLEAN = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "VIRTUAL_ENV"))}


def run(*command, cwd, **environment):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=CLEAN | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def install(folder, *requirements):
    venv.create(folder, with_pip=True)
    run(folder / "bin/pip", "install", *requirements, cwd=folder)
    return folder / "bin"


def run_the_main_job(programs):
    """With no compiler on the path, and without mpi4py."""
    alone = {"cwd": programs.parent, "PATH": str(programs)}
    run(programs / "pyfilo", "example", "invert", "site", **alone)
    shorten(programs.parent / "site/invert.toml")
    assert "Report" in run(programs / "pyfilo", "invert", "site/invert.toml", **alone)
    assert "failed" not in run(programs / "pyfilo", "plugins", **alone)
    assert not list(programs.parent.glob("lib/*/site-packages/mpi4py"))


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    run("git", "clone", ROOT, "source", cwd=folder)
    programs = install(folder / "tools", "build", "auditwheel", "patchelf")
    run(programs / "python", "-m", "build", "--sdist", "--wheel", "-o", folder / "dist", cwd=folder / "source")
    return programs


def test_a_repaired_wheel_needs_no_fortran_runtime(tools, tmp_path):
    wheel = next(tools.parents[1].glob("dist/*.whl"))
    run(tools / "auditwheel", "repair", wheel, "-w", tmp_path, cwd=tmp_path, PATH=f"{tools}:{os.environ['PATH']}")
    programs = install(tmp_path / "empty", next(tmp_path.glob("*.whl")))
    run_the_main_job(programs)
    job = str(ROOT / "tests/stored/v1/wavefield/job.toml")
    code = f"import pyfilo; pyfilo.simulate({job!r}); print(open('/proc/self/maps').read())"
    loaded = {line.split()[-1] for line in run(programs / "python", "-c", code, cwd=tmp_path).splitlines() if line}
    runtimes = [one for one in loaded if any(name in one for name in ("libgfortran", "libgomp", "libquadmath"))]
    assert any("pyfilo" in one.partition("site-packages")[2] for one in runtimes)
    assert all(one.startswith(str(tmp_path)) for one in runtimes)


def test_the_sdist(tools, tmp_path):
    run_the_main_job(install(tmp_path, next(tools.parents[1].glob("dist/*.tar.gz"))))


def test_straight_from_git(tmp_path):
    run_the_main_job(install(tmp_path, f"git+file://{ROOT}"))
