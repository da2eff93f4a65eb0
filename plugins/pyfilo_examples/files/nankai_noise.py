"""Turn the simulated traces into records: quiet before and after, and noise throughout."""

from pathlib import Path

import numpy as np
import obspy

NOISE = 0.1  # of the network's RMS signal, at 25-100 s
MARGIN = 200  # s


def rms(stream: obspy.Stream) -> float:
    passed = stream.copy().filter("bandpass", freqmin=0.01, freqmax=0.04, zerophase=True)
    return float(np.sqrt(np.mean([trace.slice(origin, origin + 110).data.var() for trace in passed])))


rng = np.random.default_rng(1)
for name in ("thrust", "fault"):
    signal = obspy.read(f"{name}/velocity/*.sac").sort().taper(0.05, side="right")
    origin, end = signal[0].stats.starttime, signal[0].stats.endtime
    signal.trim(origin - MARGIN, end + MARGIN, pad=True, fill_value=0)
    noise = signal.copy()
    for trace in noise:
        trace.data = rng.standard_normal(trace.stats.npts)
    scale = NOISE * rms(signal) / rms(noise)
    folder = Path("records", name)
    folder.mkdir(parents=True, exist_ok=True)
    for trace, added in zip(signal, noise, strict=True):
        trace.data = (trace.data + scale * added.data).astype(np.float32)
        trace.write(str(folder / f"{trace.stats.station}.{trace.stats.channel}.mseed"), "MSEED")
