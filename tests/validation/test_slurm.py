"""The manual's batch script, under a Slurm of one node that the test starts. It needs Debian's slurm-wlm, and root."""

import os
import pty
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import pyfilo
from commands import shorten
from folders import TESTS

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("slurmctld") or os.geteuid() != 0, reason="it needs Slurm, and root"),
]
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""
# A plugin that makes the first turn slow, so that it meets its time limit.
SLOW = """
import os, time
from pyfilo.inference.sampler._chains import Chains
iterate = Chains.iterate
def slowly(self, count):
    time.sleep(0 if os.environ.get("SLURM_RESTART_COUNT") else 0.02 * count)
    iterate(self, count)
if "SLURM_JOB_ID" in os.environ:
    Chains.iterate = slowly
"""


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    """The environment in which Slurm's commands find it."""
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(CONFIG.format(host=host, folder=folder, ports=(free_port(), free_port())))
    (folder / "munge.key").write_bytes(os.urandom(64))
    (folder / "state").mkdir()
    environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "OMPI_MCA_btl": "self,vader"}
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munged = ["munged", "--foreground", "--force", *(f"--{key}={folder}/munge.{end}" for key, end in files.items())]
    daemons = []
    try:
        with (folder / "daemons.log").open("w") as log:
            for command in (munged, ["slurmctld", "-D"], ["slurmd", "-D"]):
                daemons.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=folder))
                wait_for((folder / "munge.socket").exists, 10)
        wait_for(
            lambda: b"idle" in subprocess.run(["sinfo"], env=environment, capture_output=True, check=False).stdout, 40
        )
        yield environment
    finally:
        subprocess.run(["scancel", "--user=root"], env=environment, check=False, timeout=60)
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(60)


def test_the_manuals_script_survives_its_time_limit(slurm, tmp_path):
    pyfilo.example("network", tmp_path)
    config = shorten(tmp_path / "network.toml", 3000)
    unbroken = pyfilo.invert_network(config, workers=1)
    (tmp_path / "slow.py").write_text(SLOW)
    config.write_text('plugins = ["slow.py"]\n' + config.read_text())
    script = re.search(r"```sh\n(#!/bin/sh.*?)```", (TESTS.parent / "docs/clusters.md").read_text(), re.DOTALL)[1]
    (tmp_path / "job.sh").write_text(script)
    options = ["--ntasks=2", "--time=3", "--open-mode=append", "--output=job.log"]
    subprocess.run(["sbatch", *options, "job.sh"], env=slurm, cwd=tmp_path, check=True)
    wait_for(lambda: not subprocess.check_output(["squeue", "--noheader"], env=slurm), 600)
    log = (tmp_path / "job.log").read_text()
    assert (log.count("Interrupted"), "Resuming" in log, "Traceback" in log) == (1, True, False), log
    for name, posterior in pyfilo.load(tmp_path / "out").posteriors.items():
        xr.testing.assert_identical(posterior.samples, unbroken.posteriors[name].samples)


def test_the_shell_of_srun_runs_one_process_or_launches_several(slurm, tmp_path):
    ask = "python -c 'from pyfilo.plugin_api import launched_ranks as ranks; print(*ranks())'"
    typed = f"{ask} > alone; srun --overlap -n 2 {ask} > launched; true"
    terminal, its_other_end = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_other_end)
    subprocess.run(
        ["srun", "-n", "2", "--pty", "bash", "-c", f"[ $SLURM_PROCID != 0 ] || {{ {typed}; }}"],
        env=slurm,
        cwd=tmp_path,
        timeout=120,
        check=True,
        **streams,
    )
    os.close(terminal)
    os.close(its_other_end)
    assert (tmp_path / "alone").read_text() == "0 1\n"
    assert sorted((tmp_path / "launched").read_text().splitlines()) == ["0 2", "1 2"]
