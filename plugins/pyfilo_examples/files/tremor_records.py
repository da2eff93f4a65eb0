"""Make records of a tremor that lasts 15 s, from the run with random heterogeneity: make_tremor.py [SEED [FOLDER]]."""

import sys
from pathlib import Path

import numpy as np
import obspy
from scipy import signal

DURATION, BAND, DT = 15.0, (0.2, 0.7), 0.1
QUIET = 40.0  # s of noise before the simulation starts

rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
folder = Path(sys.argv[2] if sys.argv[2:] else "tremor")
folder.mkdir()
band_pass = signal.butter(4, BAND, "bandpass", fs=1 / DT, output="sos")

# The phase is random and the power steady: so few cycles of Gaussian noise would have no definite duration.
phase = np.angle(signal.hilbert(signal.sosfiltfilt(band_pass, rng.normal(size=4000))))
source = 0.01 * np.cos(phase[2000 : 2000 + round(DURATION / DT)])

traces = [obspy.read(path, "SAC")[0] for path in sorted(Path("random/velocity").glob("*.sac"))]
for trace in traces:
    trace.data = np.pad(signal.fftconvolve(trace.data, source), (round(QUIET / DT), 0))
    trace.stats.starttime -= QUIET
weakest = min(np.abs(signal.sosfiltfilt(band_pass, trace.data)).max() for trace in traces)
gains = {name: np.exp(rng.normal(0, 0.3)) for name in sorted({trace.stats.station for trace in traces})}  # the sites
for trace in traces:
    noisy = trace.data + rng.normal(0, 0.3 * weakest, trace.data.size)
    trace.data = np.float32(gains[trace.stats.station] * noisy)
    trace.write(str(folder / f"{trace.stats.station}.{trace.stats.channel}.sac"), "SAC")
