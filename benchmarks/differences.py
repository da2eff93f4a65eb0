"""The 3-D solver against OpenSWPC, and what its shortcuts gain."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

import pyfilo
import pyfilo_legacy
from efficiency import LAUNCHER

_CELLS, _STEPS = 256 * 256 * 128, 100  # the benchmark's own count, air included
_OURS = """import json, pyfilo, pyfilo_legacy, sys
config = pyfilo_legacy.swpc_config("input.inf")
config["grid"]["skip_quiet"] = False
if result := pyfilo.simulate(config, threads=int(sys.argv[1])):
    print(json.dumps({key: result.summary[key] for key in ("loop_seconds", "cell_updates_per_s", "zener_bodies")}))"""


def _launch(folder, *command):
    """Return what a command printed, and its peak memory in bytes."""
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", LAUNCHER, *command],
        cwd=folder,
        env=environment,
        check=True,
        capture_output=True,
        text=True,
    )
    *printed, peak = done.stdout.splitlines()
    return "\n".join(printed), 1024 * int(peak)


def _ours(folder, threads=1, prefix=()):
    printed, peak = _launch(folder, *prefix, sys.executable, "-c", _OURS, str(threads))
    return json.loads(printed), peak


def _peer(folder, binary):
    """Return the seconds of its time loop, by its own stopwatch, and its peak memory."""
    peak = _launch(folder, binary.resolve(), "-i", "input.inf")[1]
    rows = re.findall(r"__(?:update|comm|stressglut|store)\w* +([\d.]+)", (folder / "out/bench.tim").read_text())
    return sum(map(float, rows)), peak


def _bandwidth(threads):
    """GB/s read and written by a += b on arrays far larger than the caches."""
    arrays = [np.ones((2, 40_000_000), np.float32) for _ in range(threads)]
    seconds = []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(8):
            began = time.perf_counter()
            list(pool.map(lambda pair: np.add(*pair, out=pair[0]), arrays))
            seconds.append(time.perf_counter() - began)
    return threads * 12 * 0.04 / min(seconds)


def against_openswpc(options):
    """256 x 256 x 128 cells for 100 steps, all updated below the air, with three Zener bodies and 3-D materials."""
    with tempfile.TemporaryDirectory() as name:
        folder, ours, peer = Path(name), [], []
        for path in (options.shared / "reference/fdm/benchmark").iterdir():
            shutil.copyfile(path, folder / path.name)
        for _ in range(4):  # in turn, and the best of each, since other users of the memory come and go
            ours.append(_ours(folder))
            peer += [_peer(folder, options.openswpc)] if options.openswpc else []
        best, peak = min(ours, key=lambda trial: trial[0]["loop_seconds"])
        rate = _CELLS * _STEPS / best["loop_seconds"] / 1e6
        yield f"pyfilo: {rate:.1f} million cells a second ({best['cell_updates_per_s'] / 1e6:.1f} without the air)"
        yield f"pyfilo: {peak / _CELLS:.0f} bytes a cell (target: 130)"
        if peer:
            seconds, memory = min(peer)
            yield f"OpenSWPC: {_CELLS * _STEPS / seconds / 1e6:.1f} million, {memory / _CELLS:.0f} bytes"
            yield f"ratio: {seconds / best['loop_seconds']:.2f} (target: 2.5)"
        for label, run in (("threads", (2,)), ("ranks", (1, ("mpirun", "--oversubscribe", "-n", "2")))):
            yield f"two {label}: {best['loop_seconds'] / _ours(folder, *run)[0]['loop_seconds']:.2f} times one"
    yield f"memory bandwidth: {_bandwidth(1):.0f} GB/s on one core, {_bandwidth(2):.0f} on two"


def shortcuts(options):
    """Time to equal accuracy, on the benchmark's model with a 12-cell absorber, for 12 s of record."""
    folder = options.shared / "reference/fdm/benchmark"
    config = pyfilo_legacy.swpc_config(folder / "input.inf", folder)
    grid = {"x": [-20, 20], "y": [-20, 20], "bottom": 22, "spacing": 0.5, "dz": 0.25, "skip_quiet": False}
    config["source"][0]["duration"], config["time"] = 5, {"duration": 12}
    changes = {
        "plain": {},
        "skipping quiet cells": {"skip_quiet": True},
        "thicker cells below 5 km": {"grow_below": 5, "dz_max": 1},
    }
    runs = {name: pyfilo.simulate(config | {"grid": grid | keys}, threads=1) for name, keys in changes.items()}
    low_pass = butter(4, 0.4, fs=1 / config["output"]["dt"], output="sos")
    traces = {name: sosfilt(low_pass, run.traces["velocity"].values) for name, run in runs.items()}
    for name in list(runs)[1:]:
        gain = runs["plain"].summary["loop_seconds"] / runs[name].summary["loop_seconds"]
        change = np.linalg.norm(traces[name] - traces["plain"]) / np.linalg.norm(traces["plain"])
        yield f"{name}: {gain:.2f} times as fast, and the traces change by {change:.2%}"
