"""Whole runs: cores, effective samples, and growth with the size of the job."""

import contextlib
import functools
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import pyfilo
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._run import advance_ladder
from pyfilo.plugin_api import Workers
from pyfilo.runtime._tasks import Shared

# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


@functools.cache
def _prism(job, workers, **sampler):
    """Return the summary and the seconds of a run of prism-joint."""
    config = tomllib.loads((job / "invert.toml").read_text())
    config["sampler"] |= sampler
    began = time.perf_counter()
    with contextlib.chdir(job):
        return pyfilo.invert(config, workers=workers).summary, time.perf_counter() - began


def two_cores(options):
    """Two workers against one, for a whole call of pyfilo.invert on prism-joint with its defaults.

    The run on one worker stands between two on two, so that a drift of the machine's speed cancels.
    """
    _prism(options.job, 1, iterations=100)  # imports
    before, serial, after = (
        _prism.__wrapped__(options.job, 2)[1],
        _prism(options.job, 1)[1],
        _prism(options.job, 2)[1],
    )
    ratio = 2 * serial / (before + after)
    yield f"{serial:.1f} against {before:.1f} and {after:.1f} s, ratio {ratio:.2f} (target: 1.8)"
    yield f"the machine's own limit, from bare stretches of sampling taken in turn: {_limit_of_two(options.job):.2f}"


def _limit_of_two(job):
    problem, seconds = Shared(build_problem(read_config(job / "invert.toml"))), np.zeros((21, 2))
    with Workers(2) as pool:
        [(state, _, _), _] = pool.map(advance_ladder, [(problem, 0, None, 2000)] * 2)
        for turn, copies in np.ndindex(seconds.shape):
            done = pool.map(advance_ladder, [(problem, 0, state, 3000)] * (copies + 1))
            seconds[turn, copies] = np.mean([outcome[2] for outcome in done])
    return 2 * seconds[:, 0].sum() / seconds[:, 1].sum()


def effective_samples(options):
    """Effective samples per million chain steps on prism-joint, burn-in and all temperatures counted.

    The default sampler runs until it has converged, and the plain one then gets as many steps. Each drops half.
    """
    tuned = _prism(options.job, 2)[0]
    plain = _prism(options.job, 2, kind="plain", iterations=tuned["chain_steps"] // 400)[0]
    rates = []
    for kind, summary in (("tuned", tuned), ("plain", plain)):
        ess = [diagnostic["ess"] for diagnostic in summary["diagnostics"].values()]
        rates.append(np.array([min(ess), np.median(ess)]) / (summary["chain_steps"] / 1e6))
        reached = f"R-hat {summary['r_hat_max']:.3f} after {summary['chain_steps']:,} steps"
        yield f"{kind}: least {rates[-1][0]:.1f}, median {rates[-1][1]:.1f}; {reached}"
    least, median = rates[0] / rates[1]
    yield f"ratio: {least:.1f} for the least, {median:.1f} for the median (target: 3)"


def command_cost(folder, *arguments):
    """Return the seconds and the peak memory in MB of a command on one worker."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "pyfilo", *arguments, "--workers", "1", "-o", tempfile.mkdtemp(dir=folder)]
    printed = subprocess.run([sys.executable, "-c", LAUNCHER, *command], cwd=folder, check=True, capture_output=True)
    return np.array([time.perf_counter() - began, int(printed.stdout.split()[-1]) / 1024])


def scaling(options):
    """Ten times the iterations, and ten times the stations, of the bundled network, from the command line."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pyfilo.example("network", folder)
        text = (folder / "network.toml").read_text().replace("{station}", "OBS1")

        def cost(stations, iterations):
            rows = "".join(f"S{number},2\n" for number in range(stations))
            (folder / "stations.csv").write_text("station,water_depth\n" + rows)
            (folder / "job.toml").write_text(text + f"iterations = {iterations}\nburn_in = 1000\nchains = 8\n")
            return command_cost(folder, "invert", "job.toml")

        small = cost(1, 8000)
        for label, large in (("iterations", cost(1, 80_000)), ("stations", cost(10, 8000))):
            memory = f"{small[1]:.0f} to {large[1]:.0f} MB"
            yield f"{label}: {small[0]:.0f} to {large[0]:.0f} s (×{large[0] / small[0]:.1f}), {memory}"
