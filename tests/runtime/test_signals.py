"""Signals at awkward moments, and what a launcher's variables mean."""

import signal
import subprocess
import sys

import pytest
import xarray as xr

from pyfilo.io._netcdf import write_netcdf
from pyfilo.plugin_api import launched_ranks


def test_an_interruption_waits_until_a_netcdf_file_is_whole(tmp_path):
    class Interrupted:
        def to_netcdf(self, path, **options):
            signal.raise_signal(signal.SIGTERM)
            xr.Dataset({"a": 1}).to_netcdf(path, **options)

    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_netcdf(tmp_path / "a.nc", Interrupted())
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert xr.load_dataset(tmp_path / "a.nc")["a"] == 1


def test_a_stop_is_not_lost_in_a_finaliser_and_a_second_one_spares_the_saving():
    program = """
import signal, time
from pyfilo._signals import StopRequest
StopRequest()
class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
try:
    Finalised()
    for _ in range(2000):
        time.sleep(0.01)
except KeyboardInterrupt:
    signal.raise_signal(signal.SIGTERM)
    print("saved")
"""
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "saved\n"
    )


def test_a_process_in_the_shell_of_srun_is_alone(monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "0")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    assert launched_ranks() == (0, 4)
    monkeypatch.setenv("SLURM_PTY_PORT", "40000")
    assert launched_ranks() == (0, 1)
