"""H-κ stacking against seispy, and the neighbourhood algorithm against neighpy."""

import contextlib
import io
import time

import numpy as np

from pyfilo.inference.neighbourhood._algorithm import explore
from pyfilo.inference.neighbourhood._settings import SearchSchedule
from pyfilo.plugin_api import read_waveform
from pyfilo_hk import h_kappa_stack
from speed import best_times


def h_kappa(options):
    """H-κ on SNU's 17 traces and 301 by 41 nodes: one stack with 2,000 bootstrap draws, against 100 plain ones."""
    try:
        from seispy.hk import hkstack
    except ImportError:
        yield "no ratio: pip install python-seispy"
        return
    waveforms = [read_waveform(path) for path in sorted((options.shared / "real/land-snu/rf").glob("*.2.5"))]
    samples = np.array([waveform.samples for waveform in waveforms])
    slowness = np.array([waveform.header["user4"] for waveform in waveforms])
    grid, weights = (np.linspace(20, 50, 301), np.linspace(1.6, 2, 41)), np.array([0.7, 0.2, 0.1, 0, 0])

    def ours():
        return h_kappa_stack(samples, waveforms[0].time, slowness, 6.3, *grid, weights=weights, bootstrap=2000)

    def theirs():
        return [hkstack(samples, 10, 0.05, slowness, *grid, 6.3, weights[:3]) for _ in range(100)][-1][2]

    ours_s, theirs_s = best_times(ours, theirs, seconds=8)
    column, row = np.unravel_index(theirs().argmax(), (41, 301))
    yield "peaks: {:.1f} km and {:.2f}; seispy's {:.1f} km and {:.2f}".format(
        *ours().best, grid[0][row], grid[1][column]
    )
    yield f"{1e3 * ours_s:.0f} against {1e3 * theirs_s:.0f} ms, ratio {theirs_s / ours_s:.1f} (target: 1)"


def neighbourhood(options):
    """The paper's search, 4,000 models and 400 rounds of 2 in 20 cells, on one cheap function of 6 unknowns."""
    try:
        from neighpy import NASearcher
    except ImportError:
        yield "no ratio: pip install neighpy"
        return

    def objective(point):
        x = 4 * point - 2
        return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))  # Rosenbrock's

    def ours():
        return explore(
            lambda points: [objective(point) for point in points], 6, SearchSchedule(), np.random.default_rng(0)
        )[1]

    def theirs():
        peer = NASearcher(objective, ns=40, nr=20, ni=4000, n=400, bounds=((0, 1),) * 6, seed=0)
        with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
            peer.run(parallel=False)
        return peer.objectives

    seconds = []
    for name, run in (("pyfilo", ours), ("neighpy", theirs)):
        began = time.perf_counter()
        misfits = run()
        seconds.append(time.perf_counter() - began)
        yield f"{name}: {misfits.size:,} models in {seconds[-1]:.2f} s; the least value is {misfits.min():.3g}"
    yield f"ratio: {seconds[1] / seconds[0]:.1f} (target: 10)"
