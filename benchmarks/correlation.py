"""Noise correlation against a plain ObsPy loop, and its growth with the length of a deployment."""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.cross_correlation import correlate

from efficiency import command_cost
from pyfilo.plugin_api import Display, Workers, load_settings
from pyfilo_dc.noise._blocks import blocks_on_disk
from pyfilo_dc.noise._plan import plan_correlation
from pyfilo_dc.noise._settings import NoiseSettings
from pyfilo_examples._ambient import DAY, START, write_miniseed

_STATIONS, _BAND = 10, (0.1, 2.0)
_CONFIG = """[input]
waveforms = "records"
stations = "array.csv"
[correlation]
rate = 10
band = [0.1, 2.0]
max_lag = 40
[dispersion]
frequencies = [0.2, 1.0]
"""


def _write(folder, days, rate):
    """Plane waves at 1 km/s from all sides."""
    rng = np.random.default_rng(0)
    points, count = rng.uniform(-2, 2, (_STATIONS, 2)), round(DAY * rate)
    rows = "".join(f"S{number},{x},{y}\n" for number, (x, y) in enumerate(points))
    (folder / "array.csv").write_text("station,x_km,y_km\n" + rows)
    (folder / "job.toml").write_text(_CONFIG)
    frequency = np.arange(3 * DAY) / DAY
    heading, phase = rng.uniform(0, 2 * np.pi, (2, frequency.size))
    for number, point in enumerate(points):
        delay = point @ [np.sin(heading), np.cos(heading)]
        samples = np.fft.irfft(np.exp(1j * (phase - 2 * np.pi * frequency * delay)), count)
        samples = 1000 * samples / samples.std() + 100 * rng.standard_normal(count)
        for day in range(days):
            write_miniseed(folder / "records", f"S{number}", {"HHZ": samples}, 1 / rate, START + day * DAY)


def _plain(folder):
    """Each station is prepared once per segment, and only the correlation is done pair by pair."""
    days, stacks = [obspy.read(path)[0] for path in sorted((folder / "records").iterdir())], 0
    for hour in range(24):
        prepared = []
        for day in days:
            segment = day.slice(
                day.stats.starttime + 3600 * hour, day.stats.starttime + 3600 * (hour + 1) - day.stats.delta
            )
            segment = segment.copy().detrend("linear").taper(0.025).decimate(4).decimate(5)
            spectrum, frequency = np.fft.rfft(segment.data), np.fft.rfftfreq(segment.stats.npts, segment.stats.delta)
            edges = np.interp(frequency, [0.7 * _BAND[0], *_BAND, 1.25 * _BAND[1]], [0, 1, 1, 0])
            prepared.append(np.sign(np.fft.irfft(np.sin(np.pi / 2 * edges) ** 2 * np.exp(1j * np.angle(spectrum)))))
        pairs = itertools.combinations(prepared, 2)
        stacks += np.array([correlate(second, first, 400, demean=False, normalize=None) for first, second in pairs])
    return stacks


def _ours(folder):
    settings = load_settings(folder / "job.toml", NoiseSettings)
    plan, _ = plan_correlation(settings.input, settings.correlation)
    with tempfile.TemporaryDirectory() as output, Workers(1) as workers:
        read_blocks = blocks_on_disk(plan, settings.input, Path(output), workers, Display(False))
        return sum(block.sums for block in read_blocks())


def station_days(options):
    """From files to stacked correlations: a day of ten stations at 200 Hz, taken to 10 Hz, whitened and one-bit."""
    with tempfile.TemporaryDirectory() as name:
        _write(Path(name), 1, 200)
        seconds, stacks = {_ours: [], _plain: []}, {}
        for method in (_ours, _plain) * 2:
            began = time.perf_counter()
            stacks[method] = method(Path(name))
            seconds[method].append(time.perf_counter() - began)
    ours, plain = (_STATIONS / min(runs) for runs in seconds.values())
    yield f"the stacks correlate at {np.corrcoef(stacks[_ours].ravel(), stacks[_plain].ravel())[0, 1]:.3f}"
    yield f"{ours:.1f} against {plain:.2f} station-days per second, ratio {ours / plain:.1f} (target: 10)"


def growth(options):
    """Ten times the days of ten stations at 20 Hz, for the whole command on one worker."""
    costs = []
    for days in (10, 100):
        with tempfile.TemporaryDirectory() as name:
            _write(Path(name), days, 20)
            costs.append(command_cost(Path(name), "noise", "job.toml"))
    (short, small), (long, large) = costs
    yield f"10 to 100 days: {short:.0f} to {long:.0f} s (×{long / short:.1f}), {small:.0f} to {large:.0f} MB"
