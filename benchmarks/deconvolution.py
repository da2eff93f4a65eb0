"""Deconvolution of one event at the seafloor station F012, against MC3deconv and the rf package."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from pyfilo.plugin_api import load_settings, read_waveform
from pyfilo_rf.methods import _deconvolution as ours
from pyfilo_rf.methods._filters import LowPass
from pyfilo_rf.methods._multichannel import linear_system
from pyfilo_rf.methods._pulse_sampler import PulseSchedule, sample_pulses
from pyfilo_rf.pipeline._event_log import find_events, start_log
from pyfilo_rf.pipeline._event_traces import prior_and_fitted_span
from pyfilo_rf.pipeline._selection import select_events
from pyfilo_rf.pipeline._settings import RfSettings
from speed import best_times

EVENT = "real/obs-f012/141107.033355.28"
ROUNDS = 15  # taken in turn; the medians count
CHAINS, STEPS = 5, 100_000  # pyfilo's default length


def multichannel(options):
    """Multichannel steps per second: a 60 s window, up to 100 pulses over 60 s, 5 chains of 100,000 steps."""
    pulses = {"length": 60, "earliest": 1, "pulses": 100, "amplitude": 0.8}
    config = {
        "input": {"waveforms": f"{options.shared / EVENT}.[rz]", "onset": 195.0, "slowness": "user2"},
        "select": {"snr": 0},
        "deconvolution": {"method": "multichannel", "records": [0, 60], "gauss": 8, "multichannel": pulses},
    }
    settings = load_settings(config, RfSettings)
    [records] = select_events(start_log(find_events(settings.input)[0]["F012"]), settings).values()
    pair, lowpass = (records.converted("P"), records.direct("P")), settings.deconvolution.lowpass
    ours_s, theirs_s, starts = [], [], []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        prior, fitted = prior_and_fitted_span(records, settings)
        system = linear_system(*pair, records.dt, fitted, lowpass, prior)
        trains = sample_pulses(*system, prior, PulseSchedule(STEPS, CHAINS, 20), (1,))
        ours_s.append(time.perf_counter() - began)
        if options.mc3deconv:
            starts.append(_run_peer(options, 2)[0])
            seconds, peer_pulses = _run_peer(options, STEPS)
            theirs_s.append(seconds)
    rate = CHAINS * STEPS / np.median(ours_s)
    yield f"pyfilo: {rate:,.0f} steps/s, its precomputation included, with {trains.pulses:.0f} pulses"
    if not options.mc3deconv:
        yield "no ratio: give the peer, as in make bench MC3DECONV=/path/to/mc3deconv"
        return
    theirs = CHAINS * STEPS / (np.median(theirs_s) - np.median(starts))
    yield f"MC3deconv: {theirs:,.0f} steps/s in its one sampling process, start-up apart, with {peer_pulses:.0f} pulses"
    yield f"ratio: {rate / theirs:.1f} (target: 10)"


def _run_peer(options, steps):
    """Return its time, in which one process samples while the other only waits, and its mean number of pulses."""
    lines = [
        steps // 2,
        steps // 2,
        min(200, steps // 2),
        1,
        CHAINS,
        1,
        20.0,
        "z.sac",
        "r.sac",
        0.05,
        "195 255",
        "1 101",
    ]
    lines += [
        "-0.8 0.8",
        "-0.8 0.8",
        "1 60",
        0.35,
        0.35,
        0.05,
        0.25,
        "0.05 0.05",
        "0.4 0.4",
        0.1,
        63,
        3,
        8,
        "-2.2 2.2",
        0.02,
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for component in "zr":
            (folder / f"{component}.sac").symlink_to(f"{options.shared / EVENT}.{component}")
        (folder / "params.in").write_text("".join(f"{line}\n" for line in lines))
        began = time.perf_counter()
        subprocess.run(["mpirun", "-n", "2", options.mc3deconv], cwd=folder, check=True, capture_output=True)
        counts, shares = np.loadtxt(folder / "dim.ppd").T
        return time.perf_counter() - began, counts @ shares / shares.sum()


def receiver_functions(options):
    """One radial receiver function from 80 s at 20 Hz, against the rf package at the same settings."""
    from rf import deconvolve as theirs

    whole = [read_waveform(f"{options.shared / EVENT}.{component}").samples for component in "zr"]
    (source, response), noise = (
        np.array([record[first:last] for record in whole]) for first, last in ((3800, 5400), (2200, 3800))
    )
    common, hertz = (0.05, np.arange(-200, 1400), LowPass(2.5)), 2.5 / (np.pi * 2**0.5)
    pairs = {
        "water level": (
            lambda: ours.by_water_level(response[None], source, *common, 0.01)[0],
            lambda: theirs.deconv_waterlevel([response], source, 20, 0.01, hertz, 10, normalize=None)[0].real,
        ),
        "iterative": (
            lambda: ours.by_iteration(response[None], source, *common, 400, 1e-5)[0],
            lambda: theirs.deconv_iterative([response], source, 20, 10, hertz, normalize=None)[0][0],
        ),
    }
    for name, (mine, peer) in pairs.items():
        ours_s, theirs_s = best_times(mine, peer, seconds=2)
        alike = np.corrcoef(mine()[:800], peer()[:800])[0, 1]
        times = f"{1e3 * ours_s:.2f} against {1e3 * theirs_s:.2f} ms"
        yield f"{name}: {times}, ratio {theirs_s / ours_s:.1f} (target: 1); correlation {alike:.3f}"
    tapered, peer = best_times(  # rf's wants a source shorter than the response
        lambda: ours.by_multitaper(response[None], source, noise, *common, 10),
        lambda: theirs.deconv_multitaper([response], source[:1200], [noise[0]], 20, 10, hertz, T=10, normalize=None),
        seconds=2,
    )
    yield f"multitaper: {1e3 * tapered:.2f} against {1e3 * peer:.2f} ms, ratio {peer / tapered:.1f} (target: 1)"
