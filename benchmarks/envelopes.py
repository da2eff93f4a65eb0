"""How the time of envelopes and source time functions grows with the records."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import pyfilo_envelope
from pyfilo.plugin_api import write_sac

DT = 0.02


def _write(folder, stations, seconds, source):
    """Write noise under a tremor's envelope, which broadens with distance."""
    rng, t = np.random.default_rng(0), np.arange(-20, seconds - 20, DT)
    folder.mkdir()
    for index, distance in enumerate(np.linspace(5, 40, stations)):
        late = np.maximum(t - distance / 3.5, 0) / (1 + distance / 10)
        power = np.convolve(late * np.exp(-late), np.ones(round(source / DT)))[: t.size]
        for component in "ZNE":
            samples = np.sqrt(power / power.max() + 1e-3) * rng.normal(size=t.size)
            header = {"kstnm": f"S{index}", "kcmpnm": f"BH{component}", "o": 0.0, "dist": distance, "evdp": 6.0}
            write_sac(folder / f"{index}{component}.sac", samples, DT, t[0], lcalda=False, **header)
    return folder


def _seconds(folder, stations, seconds):
    folder.mkdir()
    records, paths = _write(folder / "records", stations, seconds, 20), _write(folder / "paths", stations, 80, DT)
    config = {"records": {"waveforms": records}, "correction": {"simulation": paths}}
    times = [time.process_time()]
    pyfilo_envelope.envelope(records, folder / "envelopes")
    times.append(time.process_time())
    pyfilo_envelope.stf(config, folder / "stf")
    return np.diff([*times, time.process_time()])


def growth(options):
    """Envelopes and a corrected source from 20 stations for 5 minutes at 50 Hz, against ten times either."""
    # Drawing costs the same at any size, and would flatter the ratios.
    with tempfile.TemporaryDirectory() as name, mock.patch("matplotlib.figure.Figure.savefig"):
        _seconds(Path(name) / "imports", 3, 100)
        usual = _seconds(Path(name) / "usual", 20, 300)
        yield "usual size, undrawn: envelope {:.2f} s, stf {:.2f} s".format(*usual)
        for label, size in (("length", (20, 3000)), ("stations", (200, 300))):
            ratios = _seconds(Path(name) / label, *size) / usual
            yield f"10 times the {label}: envelope {ratios[0]:.1f} times as long, stf {ratios[1]:.1f} (target: 10)"
