"""Turn the simulated traces into records, with noise at a tenth of the network's signal in the fitted band."""

import numpy as np
import obspy

signal = obspy.read("earthquake/velocity/*.sac").sort().taper(0.05, side="right")
origin = signal[0].stats.starttime
signal.trim(origin - 200, origin + 300, pad=True, fill_value=0)
noise, rng = signal.copy(), np.random.default_rng(1)
for trace in noise:
    trace.data = rng.standard_normal(trace.stats.npts)
passed = (stream.copy().filter("bandpass", freqmin=0.04, freqmax=0.08, zerophase=True) for stream in (signal, noise))
wanted, unwanted = (np.std([trace.data for trace in stream.slice(origin, origin + 60)]) for stream in passed)
for trace, added in zip(signal, noise, strict=True):
    trace.data = (trace.data + 0.1 * wanted / unwanted * added.data).astype(np.float32)
signal.write("earthquake.mseed", "MSEED")
